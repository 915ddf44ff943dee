"""``what-if``: the plan before and after a change, and NPV against the size of the budget.

``revise`` makes the changes, and ``comparison.py`` shows the two plans.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.errors import (
    InfeasibleError,
    InputError,
    located,
)
from lilienrao.market.finance.valuation import Objective
from lilienrao.meeting.revision import Change
from lilienrao.plan_output.decision import Decision
from lilienrao.problem import Problem
from lilienrao.rules import BY_NAME, FIRM_KINDS
from lilienrao.scoring import check, proves
from lilienrao.solution import Solution
from lilienrao.solvers.paths import most_standing
from lilienrao.solvers.registry import DEFAULT_SOLVER
from lilienrao.solving import no_worse_than
from lilienrao.views.numbers import in_full, money, money_beside, shown
from lilienrao.views.report import Chart, ForAppendix, Part, Report
from lilienrao.views.tables import Sheet, sheet_of
from lilienrao.views.terminal import say, say_remarks, say_rows, say_wrapped

from .answer import Answer, how_far_proven, is_real, on_the_baseline
from .comparison import Comparison, comparison_sheets
from .planner import (
    Baseline,
    Case,
    Planner,
    assumptions_of,
    checked_plan,
    has_forecasts,
    new_outlets_of,
    problem_of,
)
from .revision import revise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 21  # on a budget curve
# A changed case starts from the baseline, and so needs only half of the baseline's work. On 80
# changes to chains with yearly capital, that came within 0.02% of a search ten times as long.
WORK_OF_A_CHANGE = 600_000
_WORK_OF_A_BUDGET = 300_000
_TITLE = "NPV against the budget"


def what_if(
    before: Case,
    after: Case | str | Sequence[str | Change],
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    *,
    objective: Objective | None = None,
    gap: float | None = None,
    plan: ArrayLike | None = None,
) -> Comparison:
    """Solve a problem as it was (``first``) and as revised (``second``), and show what moves.

    Parameters
    ----------
    before
        A ``Problem``, or ``(markets, assumptions)``.
    after
        Another such case, or a list of changes as ``revise`` takes them, such as
        ``["discount_rate=12%", "North:growth-=1%"]``.
    solver
        The solver's name, as for ``lilienrao.solve``.
    time_limit
        Seconds for each solve. It asks for more than the usual effort, as for ``make_plan``.
    objective
        How plans for markets and assumptions are valued: ``"cash-flow"`` (the default) or
        ``"table"``.
    gap
        Each solve goes on until no plan can be better by more than this fraction; 0 asks for a
        proof. By default it stops after a counted amount of work, as for ``make_plan``.
    plan
        Markets x years: the plan as it was, in place of the solver's own.

    Returns
    -------
    Comparison
        The two plans and their differences. The new plan is never worth less than the old one would
        be under the revised figures, if that still keeps the rules.

    Raises
    ------
    InfeasibleError
        If the revised rules cannot all hold. If only the old ones could not, a note says so.

    Examples
    --------
    >>> from lilienrao import Problem, meeting
    >>> problem = Problem([[[9], [4]], [[6], [1]]], budget=[2], markets=["A", "B"])
    >>> compared = meeting.what_if(problem, "budget=3")
    >>> compared.first.value, compared.second.value
    (15.0, 19.0)
    """
    revised, changes = _revised(before, after)
    old_problem, new_problem = problem_of(before, objective), problem_of(revised, objective)
    if (old_problem.markets, old_problem.n_years) != (new_problem.markets, new_problem.n_years):
        raise InputError("a what-if needs the same markets and years before and after")
    planner = Planner(solver, time_limit, gap, work=WORK_OF_A_CHANGE)
    try:
        baseline = planner.baseline(old_problem, plan)
    except InfeasibleError as conflict:
        baseline, planner = None, Planner(solver, time_limit, gap)
        old = checked_plan(old_problem, np.zeros_like(old_problem.sites) if plan is None else plan)
        shown_as = "building nothing" if plan is None else "the given plan"
        notes = [f"Before, there was no plan, so it is shown as {shown_as}: {conflict}."]
    with located("after the change"):
        solution, new = planner.plan(new_problem, baseline)
    better = None
    if baseline is None:
        notes += how_far_proven([solution])
    else:
        old, better = baseline.subject, baseline.better_among([new.plan])
        notes = [*_on_the_given_plan(baseline, solution), *on_the_baseline(baseline, better)]
        notes += _on_the_change(baseline, solution)

    ranked = np.argsort(-abs(new.market_values - old.market_values), kind="stable").tolist()
    sides = {"before": (old_problem, old), "after": (new_problem, new)}
    return Comparison(
        old,
        new,
        comparison_sheets(sides, ranked, np.ones(new_problem.n_markets, dtype=bool), {}),
        names=("before", "after"),
        adopted=check(new_problem, old.plan) if baseline or plan is not None else None,
        changes=tuple(changes),
        decision=Decision(new_problem, new.plan, new_problem.cost).in_words(),
        notes=tuple(notes),
        better_plan=better,
        assumptions=assumptions_of(revised),
        _has_forecasts=has_forecasts(revised),
        new_outlets=new_outlets_of(revised, new.plan),
    )


def _on_the_given_plan(baseline: Baseline, after: Solution) -> list[str]:
    """What the change itself does, where leaving a given plan would move the NPV in any case."""
    best, given = baseline.solution.value, baseline.subject.value
    if best is None or after.value is None or (proves(best, given) and proves(given, best)):
        return []

    def signed(amount: float) -> str:
        return "+" * (amount > 0) + money_beside(amount, given)

    return [
        f"The revision itself makes {signed(after.value - best)} of the change. The other "
        f"{signed(best - given)} would come from planning again in any case."
    ]


def _on_the_change(baseline: Baseline, after: Solution) -> list[str]:
    """Whether the change in NPV is larger than what the two searches may have left unfound."""
    before = baseline.solution
    proven = list(how_far_proven([before, after]))
    if not proven or before.bound is None or after.bound is None or before.value == after.value:
        return proven
    if is_real(before, after):
        return [*proven, ForAppendix("The change between the best plans before and after is real.")]
    return ["The change between the best plans is too small to be sure of.", *proven]


def _revised(before: Case, after: Case | str | Sequence[str | Change]) -> tuple[Case, list[str]]:
    if isinstance(after, Sequence) and all(isinstance(entry, str | Change) for entry in after):
        return revise(before, after)  # type: ignore[arg-type]
    return after, []  # type: ignore[return-value]


# NPV against the budget


def budget_curve(
    problem: Case,
    totals: Iterable[int] | None = None,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    *,
    objective: Objective | None = None,
    gap: float | None = None,
    progress: bool = False,
    plan: ArrayLike | None = None,
    jobs: int | None = None,
) -> dict[float, Solution]:
    """The solution at each total budget, with earlier years in proportion.

    The budget is ``capital_budget`` if there is one; else ``budget``; else ``annual_capital``.
    A total that is too small for the other rules has the status ``infeasible``.

    Parameters
    ----------
    problem
        A ``Problem``, or ``(markets, assumptions)``.
    totals
        By default they run from 0 to twice the present one, or to all that could be built.
    solver
        The solver's name, as for ``lilienrao.solve``.
    time_limit
        Seconds for each solve. It asks for more than the usual effort, as for ``make_plan``.
    objective
        How plans for markets and assumptions are valued: ``"cash-flow"`` (the default) or
        ``"table"``.
    gap
        Each solve goes on until no plan can be better by more than this fraction; 0 asks for a
        proof. By default it stops after a counted amount of work, as for ``make_plan``.
    progress
        Whether to count the solves on stderr.
    plan
        Markets x years: a known plan. No solution is worse than it where it keeps the rules.
    jobs
        The most processes to use; by default one for each core. The results do not depend on it.

    Returns
    -------
    dict
        The solution at each total. Its NPV never falls as the total rises, with one exception:
        unless ``plan`` is given, the paper's heuristic, its variants and your own solver keep
        their own answers, so that the curve shows their end effects.

    Examples
    --------
    >>> from lilienrao import Problem, meeting
    >>> problem = Problem([[[9], [4]], [[6], [1]]], budget=[2], markets=["A", "B"])
    >>> curve = meeting.budget_curve(problem, [1, 2, 3])
    >>> {total: solution.value for total, solution in curve.items()}
    {1: 9.0, 2: 15.0, 3: 19.0}
    """
    problem = problem_of(problem, objective)
    planner = Planner(solver, time_limit, gap, progress, jobs, _WORK_OF_A_BUDGET)
    wanted = _usual_totals(problem) if totals is None else list(totals)
    if plan is None and planner.solver_is_under_study:
        problems = [_with_total(problem, total) for total in wanted]
        solved = planner.solve_each(planner.attempt, problems, "budget")
        return dict(zip(wanted, solved, strict=True))
    return _solve_budgets(planner, problem, wanted, plan)[0]


def _solve_budgets(
    planner: Planner, problem: Problem, totals: Sequence[float], plan: ArrayLike | None
) -> tuple[dict[float, Solution], Baseline | None]:
    """The solution at each total, and the baseline unless the present budget has no plan."""
    problems = {total: _with_total(problem, total) for total in totals}
    try:
        baseline = planner.baseline(problem, plan)
    except InfeasibleError:
        baseline = None
    curve = {_present_total(problem): baseline.solution} if baseline else {}
    others = [total for total in problems if total not in curve]
    attempt = partial(planner.attempt, baseline=baseline)
    solved = planner.solve_each(attempt, [problems[total] for total in others], "budget")
    curve |= dict(zip(others, solved, strict=True))

    # A plan that keeps to one budget keeps to any larger one, so the NPV cannot fall.
    for smaller, larger in pairwise(sorted(curve)):
        curve[larger] = no_worse_than(curve[smaller], curve[larger])
    return {total: curve[total] for total in problems}, baseline


def _varied_limit(problem: Problem) -> str:
    """The name of the limit that a budget curve varies."""
    if problem.capital_budget is not None:
        return "capital_budget"
    return "budget" if problem.has_budget or problem.annual_capital is None else "annual_capital"


def _present_total(problem: Problem) -> float:
    name = _varied_limit(problem)
    limits = getattr(problem, name)
    total: float = (limits[-1] if BY_NAME[name].cumulative else limits.sum()).item()
    return total


def _usual_totals(problem: Problem) -> list[float]:
    """Even steps from 0 to twice the present total, or to all that could be built if less."""
    unlimited = np.full(problem.n_years, np.inf)
    no_capital_limits = {kind.name: None for kind in FIRM_KINDS if kind.in_money}
    free = problem.replace(budget=unlimited, **no_capital_limits)
    most, present = most_standing(free)[:, -1], _present_total(problem)
    if problem.cost is None or _varied_limit(problem) == "budget":
        top = min(max(2 * present, 4), most.sum())
        totals = np.append(np.linspace(0, top, _POINTS).round(), min(present, top)).astype(int)
    else:
        everything = most @ problem.cost.max(axis=1)
        top = min(2 * present, everything) or everything
        steps = np.arange(_POINTS) / (_POINTS - 1) * top
        totals = np.append(steps, min(present, top))
    return list(np.unique(totals).tolist())


def _with_total(problem: Problem, total: float) -> Problem:
    name = _varied_limit(problem)
    present = _present_total(problem)
    if total == present:
        return problem
    shape = getattr(problem, name).tolist()
    if not present:
        # A budget of 0 has no proportions to keep, so the total comes evenly over the years.
        present = years = problem.n_years
        shape = range(1, years + 1) if BY_NAME[name].cumulative else [1] * years
    if name == "budget":
        return problem.replace(budget=[total * part // present for part in shape])
    return problem.replace(**{name: [total * (part / present) for part in shape]})


# The budget curve's figure, table and report


def budget_figure(curve: dict[float, Solution], present: float | None = None) -> Figure:
    """Plot NPV against the total budget. A total that has no plan gets a cross on the axis.

    Parameters
    ----------
    curve
        What ``budget_curve`` returned.
    present
        The total to mark as the present budget.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.
    """
    from lilienrao.views.plots import new_figure, style

    solved = [solution.problem for solution in curve.values() if solution.problem]
    unit = "outlets" if not solved or _varied_limit(solved[0]) == "budget" else "capital"
    planned = {total: found.value for total, found in curve.items() if found.value is not None}
    without = [total for total in curve if total not in planned]
    with style():
        figure, axes = new_figure(_TITLE, f"total budget ({unit})", "NPV")
        axes.plot(list(planned), list(planned.values()), "o-", markersize=4)
        if without:
            along_the_axis = axes.get_xaxis_transform()
            axes.plot(
                without, [0.02] * len(without), "x", transform=along_the_axis, label="no plan"
            )
        if present is not None and present in curve:
            label = f"present budget: {shown(present)}"
            axes.axvline(present, color="#555555", linestyle=":", label=label)
        if without or present in curve:
            axes.legend(loc="lower right")
        axes.locator_params(axis="x", integer=unit == "outlets", nbins=6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda value, _: in_full(value))
    return figure


@dataclass(frozen=True, eq=False, repr=False)
class BudgetTable(Answer):
    """A budget curve as the command shows and writes it."""

    curve: dict[float, Solution]
    present: float
    sheets: dict[str, Sheet] = field()

    def figure(self) -> Figure:
        return budget_figure(self.curve, self.present)

    def _figures(self) -> dict[str, Any]:
        return {"budget": list(self.curve), "NPV": [s.value for s in self.curve.values()]}

    def _report(self) -> Report:
        npv = self.curve[self.present].value if self.present in self.curve else None
        worth = "" if npv is None else f", which gives an NPV of {money(npv)}"
        lead = (
            "The best plan at each total budget, with earlier years in proportion. "
            f"The present total is {shown(self.present)}{worth}."
        )
        lacks_a_plan = any(solution.plan is None for solution in self.curve.values())
        part = Part(
            "budgets",
            "The best plan at each total",
            self.sheets["budget"],
            "Where there is no NPV, no plan was found that keeps the rules." * lacks_a_plan,
            figure=self.figure,
            chart=Chart(_TITLE, bars=["NPV"]),
            hidden=["status"],
        )
        return Report(_TITLE, lead, [part])


def budget_table(
    case: Case,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    *,
    objective: Objective | None = None,
    gap: float | None = None,
    plan: ArrayLike | None = None,
    jobs: int | None = None,
) -> BudgetTable:
    """The best plan known at each of the usual totals, with any solver, ready to show."""
    problem = problem_of(case, objective)
    planner = Planner(solver, time_limit, gap, jobs=jobs, work=_WORK_OF_A_BUDGET)
    curve, baseline = _solve_budgets(planner, problem, _usual_totals(problem), plan)
    plans = [solution.plan for solution in curve.values()]
    better = baseline.better_among(plans) if baseline else None
    notes = on_the_baseline(baseline, better) if baseline else ()
    columns = {
        "budget": list(curve),
        "NPV": [solution.value for solution in curve.values()],
        "outlets": [None if s.plan is None else int(s.plan.sum()) for s in curve.values()],
        "status": [solution.status for solution in curve.values()],
    }
    return BudgetTable(
        curve,
        _present_total(problem),
        {"budget": sheet_of(columns)},
        notes=(*notes, *how_far_proven(curve.values())),
        better_plan=better,
        assumptions=assumptions_of(case),
        _has_forecasts=has_forecasts(case),
    )


def say_budgets(table: BudgetTable) -> None:
    """The table of budgets in the terminal."""
    report = table.report()
    say_wrapped(report.lead)
    say()
    say_rows(report.main_part.sheet, None, "budget")
    say_remarks(report)
