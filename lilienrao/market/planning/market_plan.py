"""Make a building plan from markets and assumptions, or value one that was made elsewhere."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from lilienrao.base.arrays import Ints
from lilienrao.errors import InfeasibleError
from lilienrao.files.reading import FilePath
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.cash_flow import full_npv
from lilienrao.market.finance.valuation import Objective, npv_problem
from lilienrao.market.markets import Markets
from lilienrao.problem import Problem
from lilienrao.scoring import check
from lilienrao.solution import Solution
from lilienrao.solvers.paths import count_schedules
from lilienrao.solvers.registry import DEFAULT_SOLVER
from lilienrao.solving import required_plan, verified

from .effort import default_gap, solve_with_effort
from .notes import plan_notes
from .npv_range import HasDocument, read_sensitivity
from .outputs import PlanOutputs
from .valued_plan import ValuedPlan


@dataclass(frozen=True, eq=False)
class MarketPlan(ValuedPlan):
    """A building plan with its figures, warnings and files.

    Money and outlets are the change from building nothing.

    Attributes
    ----------
    markets, assumptions
        What the plan was made from.
    problem, solution
        The allocation problem that they give, and the solver's answer to it.
    plan
        The outlets to build in each market and year.
    gap
        The certified gap at which the solver was to stop, if any.
    is_imposed
        Whether the plan was given to ``make_plan``, and not found by it.
    best
        For an imposed plan, the best plan found, as a ``MarketPlan``. It is None for any other
        plan, and if the rules cannot all hold.
    npv_range
        After ``with_sensitivity``: its ``low`` and ``high`` hold the NPV in nine draws of ten.
    """

    @property
    def notes(self) -> list[str]:
        """What a reader of the NPV must know: what it assumes, and where the search stopped."""
        return plan_notes(self)

    @property
    def warnings(self) -> list[str]:
        """The doubts that bear on this plan, gravest first, each with its remedy."""
        return list(self._outputs.warnings)

    def with_sensitivity(self, sensitivity: FilePath | HasDocument) -> Self:
        """The same plan with the range of its NPV, which its page and workbook then lead with.

        Parameters
        ----------
        sensitivity
            What ``meeting.sensitivity`` returned for this plan, or the ``.json`` file that it
            wrote.

        Returns
        -------
        MarketPlan
            A copy whose ``npv_range`` is set.

        Raises
        ------
        InputError
            If the analysis was made for another plan, or on figures that give it another NPV.
        """
        problem = npv_problem(self.markets, self.assumptions, objective="cash-flow")
        found = read_sensitivity(sensitivity, problem)
        return replace(self, npv_range=found.range_for(problem, self.plan))

    def to_dict(self) -> dict[str, Any]:
        """The plan as JSON values.

        Returns
        -------
        dict
            The solution's keys, the figures here, the warnings, and every table under ``tables``.
        """
        return self._outputs.to_dict()

    def write(self, path: FilePath) -> None:
        """Write the plan to a file, which is replaced whole or not at all.

        Parameters
        ----------
        path
            A name that ends in ``.html`` for a page, ``.xlsx`` for a workbook, ``.json`` for every
            figure, or ``.csv`` for the plan by market.

        Raises
        ------
        InputError
            If the name has another ending, or the file cannot be written.
        """
        PlanOutputs.of(self).write(path)

    @cached_property
    def _outputs(self) -> PlanOutputs:
        return PlanOutputs(self, market=None, rule_costs=None)


def make_plan(
    markets: Markets,
    assumptions: Assumptions,
    *,
    solver: str = DEFAULT_SOLVER,
    objective: Objective = "cash-flow",
    time_limit: float | None = None,
    gap: float | None = None,
    start: ArrayLike | Solution | MarketPlan | None = None,
    plan: ArrayLike | Solution | MarketPlan | None = None,
) -> MarketPlan:
    """Value every outlet and allocate the budget.

    Parameters
    ----------
    markets, assumptions
        The firm's markets, and its budget, finance and share curve.
    solver
        A solver's name, as for ``solve``.
    objective
        ``"table"`` chooses the plan by the table V, as the paper does. So does any solver that can
        only read the table. ``npv`` is the cash flow's either way.
    time_limit
        In seconds. The search goes on until then, unless it reaches the gap.
    gap
        Go on until no plan can be better by more than this part; 0 asks for a proof. With neither
        this nor a time limit, the search stops at a proof (at 0.01% where capital is limited in
        money) or after a few seconds' work. That work is counted, so every run gives the same plan.
    start
        An earlier plan to search from, as for ``solve``.
    plan
        A plan to impose: the outlets to build in each market and year. The result is then about
        this plan, whatever rules it breaks. The search starts from it, and gives ``best``.

    Returns
    -------
    MarketPlan
        The best plan found; or the imposed one, with its ``violations`` and what it ``gives_up``.

    Raises
    ------
    InfeasibleError
        If the rules cannot all hold, and no plan is imposed.
    InvalidPlanError
        If ``plan`` or ``start`` has the wrong shape, or holds anything but whole numbers.

    Examples
    --------
    >>> from lilienrao.market import Assumptions, Markets, make_plan
    >>> town = Markets(
    ...     names=["Ashby"], demand=[200_000], growth=[0.02], margin=[0.15], market_share=[0.1],
    ...     outlets=[6], recent_outlets=[1], industry_outlets=[55], industry_recent_outlets=[6],
    ...     rival_building=[1], land=[450], improvements=[400], equipment=[180],
    ...     running_cost=[210], working_capital=[50], market_limit=[3], sites=[2],
    ... )
    >>> firm = Assumptions(budget=[1, 2], first_year=2027)
    >>> make_plan(town, firm).decision
    'In 2027, build 1 outlet in Ashby for 1,030 of capital.'
    >>> agreed = make_plan(town, firm, plan=[[2, 0]])
    >>> print(*agreed.violations)
    budget through year 2027: 2 built, 1 allowed
    """
    problem = npv_problem(markets, assumptions, objective=objective)

    def search(start: ArrayLike | Solution | None) -> MarketPlan:
        solution = solve_with_effort(problem, solver, time_limit, gap, start)
        found = required_plan(solution)
        if objective == "cash-flow":
            facts = {"schedules": int(count_schedules(problem)), "cash_flow_bound": solution.bound}
            solution = replace(solution, details={**solution.details, **facts})
        goal = default_gap(problem, solver) if gap is None else gap
        return MarketPlan(markets, assumptions, problem, solution, found, goal or None)

    earlier = start.solution if isinstance(start, MarketPlan) else start
    if plan is None:
        return search(earlier)

    imposed = _imposed(markets, assumptions, plan)
    try:
        best = search(_better_start(problem, imposed.plan, earlier))
    except InfeasibleError as conflict:
        solution = replace(imposed.solution, details={"message": str(conflict).removesuffix(".")})
        return replace(imposed, solution=solution)
    # A search by the table can end at a plan whose cash flow is worth less than its start's.
    if not imposed.violations and best.npv < imposed.npv:
        best = replace(best, plan=imposed.plan, solution=imposed.solution)
    return replace(imposed, best=best)


def _imposed(
    markets: Markets, assumptions: Assumptions, plan: ArrayLike | Solution | MarketPlan
) -> MarketPlan:
    """The plan with its full cash flow, and with none of a solver's bounds or prices."""
    problem = npv_problem(markets, assumptions, objective="cash-flow")
    checked = check(problem, _outlets_of(plan))
    solution = Solution(
        checked.plan,
        status="feasible" if checked.feasible else "infeasible",
        value=float(full_npv(markets, assumptions, checked.plan).sum()),
        solver="given",
        problem=problem,
    )
    return MarketPlan(markets, assumptions, problem, solution, checked.plan, is_imposed=True)


def _better_start(
    problem: Problem, imposed: Ints, start: ArrayLike | Solution | None
) -> ArrayLike | Solution:
    """The imposed plan, unless ``start`` keeps the rules and that breaks one or is worth less."""
    if start is None or _outlets_of(start) is None:
        return imposed
    given, other = check(problem, imposed), check(problem, _outlets_of(start))
    is_better = other.feasible and (not given.feasible or other.value > given.value)
    return start if is_better else imposed


def _outlets_of(plan: ArrayLike | Solution | MarketPlan) -> Any:
    return plan.plan if isinstance(plan, Solution | MarketPlan) else plan


def value_plan(markets: Markets, assumptions: Assumptions, plan: ArrayLike) -> MarketPlan:
    """The figures and warnings for a plan that was made elsewhere, and keeps the rules.

    Nothing is solved. To compare a plan with the best, or to value one that breaks rules, give it
    to ``make_plan`` as ``plan``.

    Parameters
    ----------
    markets, assumptions
        The firm's markets, and its budget, finance and share curve.
    plan
        The outlets to build in each market and year.

    Returns
    -------
    MarketPlan
        That plan, valued by its cash flow.

    Raises
    ------
    InvalidPlanError
        If the plan breaks a rule, has the wrong shape, or holds anything but whole numbers.
    """
    problem = npv_problem(markets, assumptions, objective="cash-flow")
    checked = check(problem, plan).plan
    solution = replace(verified(problem, checked), solver="given")
    return MarketPlan(markets, assumptions, problem, solution, checked)
