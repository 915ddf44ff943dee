"""The published timings that come from no suite.

``example_tables`` has what planning costs and gains on the example of 170 markets.
``overhead_tables`` has the work around the solvers: generating, NPV tables, reading files, and the
harness itself.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from importlib.resources import files
from pathlib import Path

import numpy as np

from lilienrao import read, solve, write
from lilienrao.market import Assumptions, Markets, brand_shares, npv_problem
from lilienrao.market.case import read_case
from lilienrao.meeting import revise, sensitivity
from lilienrao.problem import Problem
from lilienrao.scoring import gap
from lilienrao.solving import solve_for_plan
from lilienrao.views.numbers import duration, money, percent
from lilienrao.views.progress import Progress
from lilienrao.views.tables import TextTable

from ..generators import Settings, generate, random_source, usual_settings
from ..generators.money import draw_chain
from ..generators.retail import draw_markets
from ..generators.settings import released
from ..harness.dispatch import Dispatcher
from ..harness.execution import LocalPool
from ..harness.schedule import InstanceCache, Pairing, Run, code_by_label
from ..harness.store import writing
from ..harness.suite_files import Protocol
from ..harness.tasks import SolverSpec
from ..reporting.tables import ratio
from ..runner import bench
from .money_tables import GAP

_DRAWS, _OUTLETS = 200, 600
_CHAIN_SEEDS, _AT_ONCE, _AT_LEISURE = (1000, 1001, 1002), 0.3, 3.0

_CHANGES = ("demand*=1.2", "annual_capital*=0.85", "discount_rate=13%", "improvements*=1.1")

_SIZES = (Settings(), Settings(markets=1700, outlets=6000))
_LARGEST = {"markets": 170_000, "outlets": 600_000}
_REPEATS = 3


def example_tables() -> dict[str, TextTable]:
    return {
        "example": _planning_times(),
        "counting-outlets": _counting_outlets(),
        "after-a-change": _after_a_change(),
    }


def overhead_tables() -> dict[str, TextTable]:
    """Medians, with ratios taken within this call."""
    return {"overheads": _around_the_solvers(), "generating": _generating()}


@cache
def _case() -> tuple[Markets, Assumptions]:
    return read_case(str(files("lilienrao") / "examples" / "markets" / "assumptions.toml"))


def _planning_times() -> TextTable:
    five_years = npv_problem(*_case())
    highs = statistics.median(solve(five_years, "milp").details["solve_seconds"] for _ in range(3))
    works = [("HiGHS alone, five years", highs, "", "")]
    works += [_by_cash_flow(years) for years in (7, 10)]
    started = time.perf_counter()
    sensitivity(_case(), draws=_DRAWS)
    works.append((f"sensitivity, {_DRAWS} draws", time.perf_counter() - started, "", ""))
    rows = [[what, duration(took), ratio(took / highs), *rest] for what, took, *rest in works]
    return TextTable(["", "time", "in HiGHS solves", "status", "peak memory"], rows)


def _by_cash_flow(years: int) -> tuple[str, float, str, str]:
    """In the harness, whose fresh process shows the memory."""
    markets, assumptions = _case()
    sites = np.repeat(markets.sites[:, :1], years, axis=1)
    budget = released(_OUTLETS, years, 0.0)
    longer = replace(markets, sites=sites), replace(assumptions, budget=tuple(budget.tolist()))
    problem = npv_problem(*longer, f"example-{years}-years", objective="cash-flow")
    with tempfile.TemporaryDirectory() as folder:
        [run] = bench(problem, folder, solvers=["exact"]).to_dict("records")
    what = f"exact by cash flow, {years} years"
    return what, run["seconds"], run["status"], f"{run['peak_megabytes']:.0f} MB"


def _counting_outlets() -> TextTable:
    """The best plan under the budget in outlets, against the best use of its capital."""
    markets, assumptions = _case()
    by_count, plan = solve_for_plan(npv_problem(markets, assumptions), "exact", None)
    spent = (markets.capital @ plan).cumsum()
    evenly = spent[-1] * np.arange(1, len(spent) + 1) / len(spent)
    counted = by_count.value or 0.0
    rows = [["outlets", plan.sum(), money(spent[-1]), money(counted), ""]]
    for name, budget in (("as that plan spends it", spent), ("released evenly", evenly)):
        in_money = replace(assumptions, budget=None, capital_budget=tuple(budget.tolist()))
        best, plan = solve_for_plan(npv_problem(markets, in_money), "exact", 60, gap=GAP)
        amounts = (markets.capital @ plan).sum(), best.value or 0.0
        loss = percent(gap(counted, amounts[1]))
        rows.append([f"its capital, {name}", plan.sum(), *map(money, amounts), loss])
    return TextTable(["budget in", "outlets", "capital", "NPV", "counting outlets loses"], rows)


def _after_a_change() -> TextTable:
    """How far a quick solve of a changed chain falls short of the best plan that is known."""
    shortfalls: dict[str, list[tuple[float, float]]] = {}
    for seed in _CHAIN_SEEDS:
        case = draw_chain(usual_settings("chain"), random_source("chain", seed))
        old = solve(npv_problem(*case, objective="cash-flow"), time_limit=1)
        for change in _CHANGES:
            changed, _ = revise(case, [change])
            assert isinstance(changed, tuple)
            problem = npv_problem(*changed, objective="cash-flow")
            warm = solve(problem, time_limit=_AT_ONCE, start=old)
            cold = solve(problem, time_limit=_AT_ONCE)
            values = warm.value or 0.0, cold.value or 0.0
            best = max(*values, solve(problem, time_limit=_AT_LEISURE, start=warm).value or 0.0)
            shortfalls.setdefault(change, []).append((gap(values[0], best), gap(values[1], best)))
    rows = [
        [change, *map(percent, np.max(found, axis=0).tolist())]
        for change, found in shortfalls.items()
    ]
    return TextTable(["change", "from the old plan", "from nothing"], rows)


def _generating() -> TextTable:
    draw = partial(generate, "retail", **_LARGEST)
    problem, statuses = draw(), set[str]()
    drawing, solving = _median_seconds(
        draw, lambda: statuses.add(solve(problem, "exact", 60).status)
    )
    times = duration(drawing), duration(solving), ", ".join(sorted(statuses))
    header = ["markets", "generate", "exact", "status", "generate / exact"]
    return TextTable(header, [[f"{problem.n_markets:,}", *times, ratio(drawing / solving)]])


def _around_the_solvers() -> TextTable:
    cases = [draw_markets(size, random_source("retail", 0)) for size in _SIZES]
    problems = [npv_problem(*case) for case in cases]
    highs = statistics.median(
        solve(problems[0], "milp").details["solve_seconds"] for _ in range(_REPEATS)
    )
    times = {"NPV tables": _median_seconds(*(partial(npv_problem, *case) for case in cases))}
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".json", ".csv", ".xlsx"):
            paths = [Path(folder, f"{problem.n_markets}{suffix}") for problem in problems]
            for problem, path in zip(problems, paths, strict=True):
                write(problem, path)
            times[f"reading {suffix}"] = _median_seconds(*(partial(read, path) for path in paths))
        per_run = _harness_seconds_per_run(problems[0], Path(folder))
    rows = [
        [what, duration(small), duration(large), ratio(large / small), ratio(highs / small)]
        for what, (small, large) in times.items()
    ]
    [brands] = _median_seconds(partial(brand_shares, np.arange(1, 101) / 5050))
    for what, seconds in (("harness, per run", per_run), ("shares of 100 unequal brands", brands)):
        rows.append([what, duration(seconds), "", "", ratio(highs / seconds)])
    return TextTable(["", "170 markets", "1,700", "1,700 / 170", "one HiGHS solve / 170"], rows)


def _median_seconds(*works: Callable[[], object]) -> list[float]:
    """The works take turns, so that a drift in the machine's speed reaches them alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(_REPEATS):
        for work, own in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in times]


def _harness_seconds_per_run(problem: Problem, folder: Path, runs: int = 200) -> float:
    """Wall time per run, less the solver's own: sending, checking and committing."""
    solver, protocol = SolverSpec("greedy", "greedy"), Protocol(repeats=1)
    with (
        writing(folder, lambda: None) as store,
        closing(InstanceCache()) as instances,
        closing(LocalPool(1)) as pool,
    ):
        pairing = Pairing(instances.put(problem), solver, protocol.limits(), protocol)
        dispatcher = Dispatcher(
            store, instances, code_by_label({solver.label: solver}), Progress(False)
        )
        warm_up, *timed = (Run(pairing, 0, str(number)) for number in range(runs + 1))
        dispatcher.execute([warm_up], pool)
        started = time.perf_counter()
        dispatcher.execute(timed, pool)
        seconds = time.perf_counter() - started
        solving: float = sum(stored["seconds"] for run in timed if (stored := store.run(run.key)))
    return (seconds - solving) / runs
