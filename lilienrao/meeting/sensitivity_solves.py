"""The solves of ``sensitivity``: at the ends of each input's range, and for each draw."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import (
    InfeasibleError,
    counted,
    located,
)
from lilienrao.market.finance.valuation import Objective
from lilienrao.problem import Problem
from lilienrao.rules import BY_CONSTRAINT
from lilienrao.scoring import Violation, check
from lilienrao.solution import Solution
from lilienrao.solving import no_worse_than

from .planner import Baseline, Planner, problem_of
from .sensitivity_draws import (
    MeanProblem,
    UncertainCase,
)


@dataclass(frozen=True)
class Swing:
    """The plan's NPV at each end of one input's range, and the outlets that a new plan moves."""

    name: str
    at_low: float
    at_high: float
    outlets_moved: int | None

    @property
    def width(self) -> float:
        return abs(self.at_high - self.at_low)


@dataclass(frozen=True)
class Replanning:
    """The solves of one sensitivity analysis. Workers get a copy, and make their own draws."""

    uncertain: UncertainCase
    planner: Planner
    objective: Objective | None
    baseline: Baseline

    def swings(self) -> tuple[Swing, ...]:
        in_doubt = [name for name, ends in self.uncertain.ranges.items() if any(ends)]
        swings = self.planner.solve_each(self._swing, in_doubt, "input")
        return tuple(sorted(swings, key=lambda swing: -swing.width))

    def plan_each_draw(self, draws: int) -> tuple[dict[int, Solution], list[str]]:
        """The solution of each draw that has a plan, by its number, and a note on the others."""
        solutions = self.planner.solve_each(self._plan_draw, range(draws), "draw")
        planned = {n: found for n, found in enumerate(solutions) if found.plan is not None}
        failures = [found for found in solutions if found.plan is None]
        if not failures:
            return planned, []
        first = failures[0].details.get("message", failures[0].status)
        if not planned:
            raise InfeasibleError(f"no draw has a plan; in the first, {first}")
        left_out = counted(len(failures), "draw")
        return planned, [f"Left out for want of a plan: {left_out}. In the first, {first}."]

    def mean_of(self, numbers: Iterable[int]) -> Problem:
        """The problem in which any plan's value is its mean over these draws."""
        mean = MeanProblem()
        for number in self.planner.each(list(numbers), "averaging draw"):
            mean.add(self._drawn(number))
        return mean.problem(self.baseline.problem)

    def value_in_draws(
        self, planned: dict[int, Solution], average_plan: Ints
    ) -> tuple[Floats, list[str]]:
        """By draw, the NPVs of the baseline and of the average plan, and a note if they overspend.

        In ``planned``, the average plan replaces a draw's own if it is better and keeps the rules.
        """
        plans = [self.baseline.subject.plan, average_plan]
        values = np.zeros((len(plans), len(planned)))
        overspent = [0] * len(plans)
        for column, number in enumerate(self.planner.each(list(planned), "valuing draw")):
            problem = self._drawn(number)
            for row, plan in enumerate(plans):
                checked = check(problem, plan)
                values[row, column] = checked.value
                overspent[row] += any(map(_is_in_money, checked.violations))
            better = no_worse_than(average_plan, replace(planned[number], problem=problem))
            planned[number] = replace(better, problem=None)
        if not any(overspent):
            return values, []
        first, second = overspent
        return values, [
            f"Higher costs take the plan past its capital in {counted(first, 'draw')}, and the "
            f"plan that is best on average in {second}. They are valued as if the money were "
            "found, which lowers their regret and can make it negative."
        ]

    def _swing(self, name: str) -> Swing:
        plan, npvs, moved = self.baseline.subject.plan, [], []
        # What a given plan would move on any inputs says nothing of this one.
        unmoved = plan if self.baseline.solution.plan is None else self.baseline.solution.plan
        for end in self.uncertain.ranges[name]:
            with located(f"at an end of the range of {name}"):
                problem = problem_of(self.uncertain.moved({name: end}), self.objective)
            npvs.append(check(problem, plan).value)
            replanned = self.planner.attempt(problem, self.baseline).plan
            if replanned is not None:
                gained = (replanned - unmoved).sum(axis=1)
                moved.append(int(max(gained[gained > 0].sum(), -gained[gained < 0].sum())))
        return Swing(name, npvs[0], npvs[1], max(moved, default=None))

    def _plan_draw(self, number: int) -> Solution:
        # The problem is dropped, since keeping one for every draw would fill the memory. To make a
        # draw again costs little.
        return replace(self.planner.attempt(self._drawn(number), self.baseline), problem=None)

    def _drawn(self, number: int) -> Problem:
        return problem_of(self.uncertain.draw(number), self.objective)


def _is_in_money(broken: Violation) -> bool:
    kind = BY_CONSTRAINT.get(broken.constraint)
    return kind is not None and kind.in_money
