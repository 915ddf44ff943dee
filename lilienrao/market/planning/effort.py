"""How hard ``plan`` and the meeting try: until the usual goal, or for a counted amount of work.

A planner needs a good plan and its certified gap in seconds, while a proof can take hours. So the
search stops at the *goal* (a proof, or a gap of 0.01% with a budget in money) or when its work is
used up. Work is counted and not timed, so the same case gives the same plan on every run.

A gap or a time limit that the user gives asks for more: the search goes on from where the usual one
stopped. A loose gap therefore never changes the plan that the meeting discusses.
"""

from dataclasses import replace
from functools import cache
from typing import Any

from numpy.typing import ArrayLike

from lilienrao.base.validation import check_gap
from lilienrao.problem import Problem
from lilienrao.scoring import gap as gap_between
from lilienrao.solution import Solution
from lilienrao.solvers.deadline import Deadline
from lilienrao.solving import solve, takes_gap, with_bound

# In the units of ``exact``'s option ``work``. A million take about as long as HiGHS needs for the
# five-year example.
WORK_OF_A_PLAN = 1_200_000
_MORE_FOR_A_PROOF = 10  # With a budget in outlets the goal is a proof, and nearly always in reach.
_MONEY_GAP = 1e-4


def solve_with_effort(
    problem: Problem,
    solver: str,
    time_limit: float | None,
    gap: float | None,
    start: ArrayLike | Solution | None = None,
    work: float = WORK_OF_A_PLAN,
) -> Solution:
    """The solution, with or without a plan, and no worse than a ``start`` that keeps the rules.

    A ``gap`` of None is the usual goal, and 0 asks for a proof. Only ``exact`` counts its work, so
    any other solver runs until the gap or the time limit.
    """
    usual = default_gap(problem, solver)
    asked = usual if gap is None else check_gap(gap) or None
    if solver != "exact":
        options = {} if start is None else {"start": start}
        return solve(problem, solver, time_limit, gap=asked, **options)

    deadline = Deadline(time_limit)
    allowed = work if problem.limits_capital else work * _MORE_FOR_A_PROOF
    # A sum that is shared between threads rounds otherwise, which can lead to another plan.
    with _thread_pools().limit(limits=1, user_api="blas"):
        goal = min(usual or 0.0, asked or 0.0)
        first = solve(problem, solver, time_limit, gap=goal, start=start, work=allowed)
        asks_for_more = gap is not None or time_limit is not None
        if not (asks_for_more and _falls_short(first, asked)):
            return first
        seconds_left = None if time_limit is None else deadline.seconds_left
        if seconds_left == 0:
            return replace(first, status="time-limit")
        second = solve(problem, solver, seconds_left, gap=asked, start=first)
    return replace(with_bound(second, first.bound), seconds=first.seconds + second.seconds)


def default_gap(problem: Problem, solver: str) -> float | None:
    """The usual goal as a gap. It is short of a proof only with a budget in money."""
    return _MONEY_GAP if problem.limits_capital and takes_gap(solver) else None


def _falls_short(solution: Solution, gap: float | None) -> bool:
    """Whether the work ran out before this gap was reached."""
    if not solution.details.get("out_of_work"):
        return False
    if solution.value is None or solution.bound is None:
        return True
    return gap_between(solution.value, solution.bound) > (gap or 0.0)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

    return ThreadpoolController()
