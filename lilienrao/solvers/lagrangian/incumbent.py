"""The incumbent: the best plan so far, and the lowest bound that is proven beside it.

Every method offers its plans and its bounds here. So this is the one place that decides whether a
plan is better, whether the search is over, and which status the answer has.
"""

import copy
import math
from typing import Any

from lilienrao.base.arrays import Floats, Ints
from lilienrao.problem import Problem
from lilienrao.scoring import OPTIMALITY_TOLERANCE, check, plan_value, proves
from lilienrao.solution import Solution, Status
from lilienrao.solvers.progress import SoFar, current_listener

from .exact_values import value_step
from .graph import built_by_year


class Incumbent:
    """The best plan and bound of one search, which may stop at the relative ``gap``.

    Values here are the checker's, so they include ``base_npv``; the graph's values leave it out.
    ``step`` is the values' common divisor, or 0 if they have none.
    """

    def __init__(self, problem: Problem, gap: float) -> None:
        self.problem, self.gap = problem, gap
        self.step = value_step(problem)
        self.base = math.fsum(problem.base_npv.tolist())
        self.standing: Ints | None = None
        self.value, self._bound = -math.inf, math.inf
        self.least_value = -math.inf  # A bound below this shows that there is no plan.
        self._listener = current_listener()

    @property
    def bound(self) -> float:
        """No plan is worth more. Where values come in steps, it is rounded down to one."""
        bound = max(self._bound, self.value)
        if self.standing is None or bound == math.inf or self.step <= abs(self.value) * 1e-12:
            return bound
        whole_steps = math.floor((bound - self.value) / self.step + 1e-4)
        return self.value + whole_steps * self.step

    @property
    def infeasible(self) -> bool:
        return self.standing is None and self._bound <= self.least_value

    @property
    def settled(self) -> bool:
        """Whether the search is over: there is no plan, or none that would matter."""
        if self.standing is None:
            return self.infeasible
        return proves(self.bound, self.value) or self.relative_gap <= self.gap

    @property
    def gap_left(self) -> float:
        """The bound less the value; infinite while there is no plan."""
        return self.bound - self.value

    @property
    def relative_gap(self) -> float:
        """The gap that is left, as a part of the bound."""
        bound = self.bound
        if not math.isfinite(bound - self.value) or bound == 0:
            return 0.0 if bound == self.value else math.inf
        return (bound - self.value) / abs(bound)

    def margin(self, value: float) -> float:
        """By how much a plan must beat this value to matter."""
        part = max(OPTIMALITY_TOLERANCE / 2, 0.999 * self.gap / (1 + self.gap))
        return max(part * abs(value), 0.999 * self.step)

    def target(self, value: float = -math.inf) -> float:
        """What a plan must be worth to matter, given the incumbent and a plan of this value."""
        value = max(value, self.value)
        return self.least_value if value == -math.inf else value + self.margin(value)

    def offer(self, standing: Ints, *, keeps_rows: bool = False) -> float:
        """Keep this plan if it is feasible and the best so far. Returns its value in any case.

        With ``keeps_rows`` the caller vouches that the plan lies in the graph and breaks no row,
        so the checker is skipped. A plan with costs is checked all the same, since its sums of
        money may have been rounded in its favour.
        """
        value = plan_value(self.problem, standing)
        trusted = keeps_rows and self.problem.cost is None
        if value > self.value and (trusted or self._passes_the_checker(standing)):
            self.standing, self.value = standing, value
            self._report()
        return value

    def take_plan_of(self, other: "Incumbent") -> None:
        """Keep the plan of another search on the same problem, if it is better."""
        if other.value > self.value:
            self.standing, self.value = other.standing, other.value
            self._report()

    def tighten(self, bound: float) -> None:
        """Record a proof that no plan beats both the incumbent and this bound."""
        if bound < self._bound:
            self._bound = bound
            self._report()

    def without_bound(self) -> "Incumbent":
        """A copy for a search on a part of the problem, such as a branch.

        Its bounds hold only for that part, so it starts without one and reports no progress.
        """
        part = copy.copy(self)
        part._bound, part._listener = math.inf, None
        return part

    def solution(self, unsettled: Status, prices: Floats | None, **details: Any) -> Solution:
        """The answer. ``unsettled`` is its status if the search is not over."""
        if self.standing is None:
            status = "infeasible" if self.infeasible else unsettled
            return Solution(
                None, status=status, bound=None if self.infeasible else self.bound, details=details
            )
        optimal = proves(self.bound, self.value)
        return Solution(
            built_by_year(self.standing),
            status="optimal" if optimal else "feasible" if self.settled else unsettled,
            bound=self.value if optimal else self.bound,
            prices=prices,
            details=details,
        )

    def _passes_the_checker(self, standing: Ints) -> bool:
        return check(self.problem, built_by_year(standing)).feasible

    def _report(self) -> None:
        if self._listener is not None:
            bound = self.bound if math.isfinite(self.bound) else None
            if self.standing is None:
                self._listener(SoFar(None, None, bound))
            else:
                self._listener(SoFar(built_by_year(self.standing), self.value, bound))
