"""Make a building plan from markets and assumptions, or value one that was made elsewhere."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from lilienrao.files.reading import FilePath
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.valuation import Objective, npv_problem
from lilienrao.market.markets import Markets
from lilienrao.scoring import check
from lilienrao.solution import Solution
from lilienrao.solvers.paths import count_schedules
from lilienrao.solvers.registry import DEFAULT_SOLVER
from lilienrao.solving import required_plan, verified

from .effort import default_gap, solve_with_effort
from .report import PlanOutputs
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
    """

    @property
    def warnings(self) -> list[str]:
        """The doubts that bear on this plan, gravest first, each with its remedy."""
        return list(self._outputs.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The solution's JSON values, with the figures here, the warnings and every table."""
        return self._outputs.to_dict()

    def write(self, path: FilePath) -> None:
        """Write the plan to ``path``, as ``.csv``, ``.json``, ``.xlsx`` or ``.html``."""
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
    """
    problem = npv_problem(markets, assumptions, objective=objective)
    earlier = start.solution if isinstance(start, MarketPlan) else start
    solution = solve_with_effort(problem, solver, time_limit, gap, earlier)
    plan = required_plan(solution)
    if gap is None:
        gap = default_gap(problem, solver)
    if objective == "cash-flow":
        facts = {"schedules": int(count_schedules(problem)), "cash_flow_bound": solution.bound}
        solution = replace(solution, details={**solution.details, **facts})
    return MarketPlan(markets, assumptions, problem, solution, plan, gap or None)


def value_plan(markets: Markets, assumptions: Assumptions, plan: ArrayLike) -> MarketPlan:
    """The figures and warnings for a markets x years plan that was made elsewhere.

    Parameters
    ----------
    markets, assumptions
        The firm's markets, and its budget, finance and share curve.
    plan
        The outlets to build in each market and year.

    Raises
    ------
    InvalidPlanError
        If the plan breaks a rule.
    """
    problem = npv_problem(markets, assumptions, objective="cash-flow")
    checked = check(problem, plan).plan
    solution = replace(verified(problem, checked), solver="given")
    return MarketPlan(markets, assumptions, problem, solution, checked)
