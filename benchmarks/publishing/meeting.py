"""How long the meeting's commands take at their defaults, and how good their plans are.

python -m lilienrao.benchmarks.publishing.meeting CASE.xlsx
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path

from lilienrao import solve, write_plan
from lilienrao.market import npv_problem, read_case, write_case
from lilienrao.meeting import revise
from lilienrao.meeting.planner import Baseline, Planner, problem_of
from lilienrao.meeting.sensitivity import WORK_OF_A_DRAW
from lilienrao.meeting.sensitivity_draws import UncertainCase, checked_ranges
from lilienrao.meeting.what_if import WORK_OF_A_CHANGE
from lilienrao.meeting.why import WORK_OF_A_TOTAL
from lilienrao.meeting.why_held_total import best_with_total
from lilienrao.scoring import gap
from lilienrao.solution import Solution
from lilienrao.views.numbers import duration, percent
from lilienrao.views.tables import TextTable

from ..generators import random_source, usual_settings
from ..generators.money import draw_chain
from ..reporting.tables import ratio

_SEED = 1000
_REPEATS = 3
_CHANGE = "demand*=1.2"
_DRAWS, _DRAWS_SEARCHED_FURTHER = 200, 20
_USUAL = Planner("exact", None, None)
_FURTHER = Planner("exact", None, None, work=4_000_000)

# Each answer at the usual effort, with that of the further search.
_Pairs = Sequence[tuple[Solution, Solution]]


def meeting_tables() -> dict[str, TextTable]:
    """The published table, which is for a generated chain."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "chain.xlsx")
        write_case(*draw_chain(usual_settings("chain"), random_source("chain", _SEED)), file)
        return {"meeting": meeting_table(file)}


def meeting_table(file: Path) -> TextTable:
    """Time each command on this case. Its solves repeat here, where their plans can be judged."""
    case = read_case(file)
    baseline = _USUAL.baseline(problem_of(case))
    problem = baseline.problem
    best = [(baseline.solution, _FURTHER.attempt(problem, baseline))]
    changed = problem_of(revise(case, [_CHANGE])[0])
    of_a_change = Planner("exact", None, None, work=WORK_OF_A_CHANGE)
    after = [(of_a_change.attempt(changed, baseline), _FURTHER.attempt(changed, baseline))]
    room = problem.market_limit.clip(max=problem.sites.sum(axis=1))
    market = int(room.argmax())
    totals = range(int(room[market]) + 1)
    uncertain = UncertainCase(*case, checked_ranges(None, case[1].curve), common=0.5, seed=0)

    with tempfile.TemporaryDirectory() as folder:
        proposal = Path(folder, "proposal.csv")
        write_plan(solve(problem, "priced"), proposal)
        commands = {
            "plan": (["plan", file], best),
            f"what-if {_CHANGE}": (["what-if", file, "--set", _CHANGE], after),
            "review": (["review", file, proposal], best),
            f"why, {len(totals)} totals": (
                ["why", file, problem.markets[market]],
                _totals(baseline, market, totals),
            ),
            f"sensitivity, {_DRAWS} draws": (["sensitivity", file], _draws(baseline, uncertain)),
        }
        rows = []
        for name, (arguments, pairs) in commands.items():
            # HiGHS is timed beside each run, since the speed of a shared machine drifts.
            runs = [(_seconds_of_highs(), _seconds_of(arguments)) for _ in range(_REPEATS)]
            highs, seconds = map(statistics.median, zip(*runs, strict=True))
            rows.append([name, duration(seconds), ratio(seconds / highs), *_worst_gaps(pairs)])
    header = ["command", "time", "in HiGHS solves", "most short of the best known"]
    return TextTable([*header, "widest certified gap"], rows)


def _totals(baseline: Baseline, market: int, totals: range) -> _Pairs:
    usual, further = (
        planner.solve_each(partial(best_with_total, planner, baseline, market), totals, "total")
        for planner in (Planner("exact", None, None, work=WORK_OF_A_TOTAL), _FURTHER)
    )
    return list(zip(usual, further, strict=True))


def _draws(baseline: Baseline, uncertain: UncertainCase) -> _Pairs:
    """The draws whose plans could be furthest from the best."""
    planner = Planner("exact", None, None, work=WORK_OF_A_DRAW)
    problems = [problem_of(uncertain.draw(number)) for number in range(_DRAWS)]
    usual = planner.solve_each(partial(planner.attempt, baseline=baseline), problems, "draw")
    widest = sorted(range(_DRAWS), key=lambda number: -_gap(usual[number], usual[number].bound))
    widest = widest[:_DRAWS_SEARCHED_FURTHER]
    attempt = partial(_FURTHER.attempt, baseline=baseline)
    further = _FURTHER.solve_each(attempt, [problems[number] for number in widest], "draw")
    return list(zip((usual[number] for number in widest), further, strict=True))


def _worst_gaps(pairs: _Pairs) -> list[str]:
    shortfall = max(_gap(usual, further.value) for usual, further in pairs)
    certified = max(_gap(usual, usual.bound) for usual, _ in pairs)
    return [percent(max(shortfall, 0.0)), percent(certified)]


def _gap(solution: Solution, best: float | None) -> float:
    return 0.0 if solution.value is None or best is None else gap(solution.value, best)


def _seconds_of_highs() -> float:
    example = files("lilienrao") / "examples" / "markets" / "assumptions.toml"
    problem = npv_problem(*read_case(str(example)))
    return float(solve(problem, "milp").details["solve_seconds"])


def _seconds_of(arguments: Sequence[object]) -> float:
    command = [sys.executable, "-m", "lilienrao", *map(str, arguments)]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(meeting_table(Path(sys.argv[1])).markdown())
