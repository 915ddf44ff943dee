"""Where the heuristic's gap comes from: the end effect, the choice of markets, or the timing."""

from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Ints
from lilienrao.errors import InputError
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check
from lilienrao.solving import solve, solve_for_plan


@dataclass(frozen=True)
class GapParts:
    """The heuristic's gap, and its three causes. Each is a fraction of the optimum's value.

    Attributes
    ----------
    gap : float
        What the heuristic loses in all: the sum of the other three.
    end_effect : float
        The part lost because the last group of outlets does not fit the budget.
    choice : float
        The part lost by building in the wrong markets.
    timing : float
        The part lost by building the chosen outlets in the wrong years.
    """

    gap: float
    end_effect: float
    choice: float
    timing: float


def split_gap(problem: Problem) -> GapParts:
    """Split the gap of the paper's heuristic, ``greedy``, by its causes.

    ``greedy-overshoot`` has no end effect for the budget that it really spends. At that budget,
    *timing* is what it gains if its outlets are rescheduled with each market's total kept, and
    *choice* is the rest of its loss. The *end effect* is how much more ``greedy`` loses at the true
    budget; with several years that can come out slightly below 0.

    Parameters
    ----------
    problem
        An instance whose optimum is not 0, and which ``exact`` can prove. Its budget must be
        in outlets.

    Returns
    -------
    GapParts
        The gap and its parts, as fractions of the optimum.

    Raises
    ------
    InputError
        If the optimum is 0 or cannot be proven, or if the budget is in money.

    Examples
    --------
    Here the heuristic builds the right two outlets in the wrong order, for 11 instead of 17:

    >>> from lilienrao.benchmarks import end_effects, findings
    >>> parts = findings.split_gap(end_effects.case("timing").problem)
    >>> print(f"{parts.gap:.0%} in all, {parts.timing:.0%} by timing")
    35% in all, 35% by timing
    """
    return split_known_gap(problem, proven_optimum(problem).value, run(problem, "greedy").value)


def split_known_gap(problem: Problem, optimum: float, heuristic: float) -> GapParts:
    """As ``split_gap``, for a caller that has both values already."""
    if optimum == 0:
        raise InputError("a gap against an optimum of 0 cannot be split")
    loss = optimum - heuristic
    landed = run(problem, "greedy-overshoot")
    budget = np.maximum(problem.budget, landed.plan.sum(axis=0).cumsum())
    spent = problem.replace(budget=budget)
    overshot = (budget != problem.budget).any()
    loss_when_landed = (proven_optimum(spent).value if overshot else optimum) - landed.value
    timing = 0.0
    if problem.n_years > 1:
        timing = _best_timing(spent, landed.plan.sum(axis=1)) - landed.value
    parts = loss, loss - loss_when_landed, loss_when_landed - timing, timing
    return GapParts(*(part / abs(optimum) for part in parts))


def run(problem: Problem, solver: str) -> PlanCheck:
    """A solver's plan and its value."""
    return check(problem, solve_for_plan(problem, solver, None)[1])


def proven_optimum(problem: Problem) -> PlanCheck:
    """An optimal plan and its value. A finding never rests on anything less than a proof."""
    solution = solve(problem)
    if solution.status != "optimal" or solution.plan is None:
        raise InputError(f"{problem.name}: no optimum was proven ({solution.status})")
    return check(problem, solution.plan)


def _best_timing(problem: Problem, totals: Ints) -> float:
    """The best value with exactly these totals, which a large enough bonus per outlet enforces."""
    bonus = 2 * float(np.abs(problem.incremental_npv).max()) + 1
    while True:
        forced = problem.replace(
            incremental_npv=problem.incremental_npv + bonus, market_limit=totals
        )
        plan = proven_optimum(forced).plan
        if (plan.sum(axis=1) == totals).all():
            return check(problem, plan).value
        bonus *= 4
