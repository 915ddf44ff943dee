"""What each binding rule costs, as a sheet and in the terminal.

A rule *binds* if the plan uses all that it allows. Its cost is the NPV that loosening it would
add. That is estimated from the solver's prices, and on a small problem also found by solving again.
"""

import textwrap

from lilienrao.errors import counted, notify
from lilienrao.files.tables.cells import ShownAsRate
from lilienrao.problem import Problem
from lilienrao.scoring import OPTIMALITY_TOLERANCE
from lilienrao.solution import Solution
from lilienrao.solvers.anytime import holding_back_ctrl_c
from lilienrao.solvers.loosening import Loosening, loosenings
from lilienrao.solvers.paths import count_schedules
from lilienrao.solvers.progress import watching
from lilienrao.solving import solve
from lilienrao.views.numbers import money, rough
from lilienrao.views.tables import Sheet, TextTable
from lilienrao.views.terminal import say, say_table, screen_width

# Sizes and counted work, not the clock, limit the solves, so a busy machine shows the same table.
_MOST_RULES = 24
_MOST_SCHEDULES = 2_000_000
_MOST_SCHEDULES_WITH_MONEY = 300  # With money it is a knapsack, whose proof soon gets long.
_MOST_WORK = 15_000_000  # for all the solves together, in the units of ``exact``'s option ``work``
_HEADER = ["rule", "loosened by", "adds about", "adds when solved again"]
_NARROWEST_RULE = 24

_MOST_SHOWN = 12


def rule_costs(solution: Solution) -> Sheet | None:
    """A row for each binding rule; None if there is none, or the solver gave no prices."""
    problem, plan, prices = solution.problem, solution.plan, solution.details.get("row_prices")
    if problem is None or plan is None or prices is None:
        return None
    found = loosenings(problem, plan, prices)
    proven = _solved_again(solution, problem, found[:_MOST_RULES])
    rows = [
        [loosening.rule, loosening.change, _estimate(loosening), proven.get(k)]
        for k, loosening in enumerate(found)
        if loosening.estimate > 0 or proven.get(k)
    ]
    return [list(_HEADER), *rows] if rows else None


def _estimate(loosening: Loosening) -> float:
    return ShownAsRate(loosening.estimate) if loosening.in_money else loosening.estimate


def _solved_again(solution: Solution, problem: Problem, found: list[Loosening]) -> dict[int, float]:
    """By position, the difference between two proven optima: for all of these rules, or none."""
    if not found or not _is_worth_solving_again(solution, problem):
        return {}
    work = max(_MOST_WORK / (len(found) + 1), 1)
    with holding_back_ctrl_c(), watching(None):
        is_proven = solution.status == "optimal"
        optima = [solution.value if is_proven else _optimum(problem, work)]
        for loosening in found:
            if optima[-1] is not None:
                optima.append(_optimum(loosening.problem(), work))
        values = [value for value in optima if value is not None]
        if len(values) > len(found):
            return {k: _gain(values[0], value) for k, value in enumerate(values[1:])}
        notify("solving again for each binding rule took too long, so its cost is only estimated")
    return {}


def _is_worth_solving_again(solution: Solution, problem: Problem) -> bool:
    if not problem.limits_capital:
        return solution.status == "optimal" and count_schedules(problem) <= _MOST_SCHEDULES
    has_finished = solution.status in ("optimal", "feasible")  # perhaps at the gap asked for
    return has_finished and count_schedules(problem) <= _MOST_SCHEDULES_WITH_MONEY


def _optimum(problem: Problem, work: float) -> float | None:
    solution = solve(problem, work=work)
    return solution.value if solution.status == "optimal" else None


def _gain(before: float, after: float) -> float:
    return after - before if after - before > OPTIMALITY_TOLERANCE * abs(after) else 0.0


def say_rule_costs(sheet: Sheet | None) -> None:
    """The first of the rules in ``rule_costs``'s sheet, and how to read their figures."""
    if not sheet:
        return
    header, *rows = sheet
    shown = [
        [rule, change, rough(estimate), money(proven)]
        for rule, change, estimate, proven in rows[:_MOST_SHOWN]
    ]
    width = 4 if any(row[3] is not None for row in rows[:_MOST_SHOWN]) else 3
    narrow = [*header[:2], *(h.replace(" ", "\n").replace("s\nwhen", "s when") for h in header[2:])]
    narrow, *shown = _first_column_wrapped([row[:width] for row in (narrow, *shown)])
    say_table(TextTable(narrow, shown, 2))
    more = len(rows) - len(shown)
    if more > 0:
        say(f"{counted(more, 'more rule binds', 'more rules bind')}; --json lists all.")
    say('"Adds about" is a rough rate, in NPV, from the prices that the solver used.')
    say("Outlets come whole, so one unit alone may add more, or nothing.\n")


def _first_column_wrapped(rows: list[list[str]]) -> list[list[str]]:
    """The first column gets what room the others leave on the screen."""
    _, *others = zip(*rows, strict=True)
    taken = sum(2 + max(map(len, "\n".join(cells).split("\n"))) for cells in others)
    room = max(screen_width() - taken, _NARROWEST_RULE)
    return [[textwrap.fill(first, room, subsequent_indent="  "), *rest] for first, *rest in rows]
