"""How the meeting solves: one baseline, and many small changes to it.

A *case* is what a question is asked of: a ``Problem``, or the markets and assumptions behind one.
The *baseline* is the plan under discussion: the one that ``plan`` prints, or one that the user
gives. Every other solve starts from it, and so is never worse than it where it keeps the rules.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

from numpy.typing import ArrayLike

from lilienrao.base.arrays import Ints
from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, located
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.valuation import Objective, npv_problem
from lilienrao.market.forecasts import remaining_forecasts
from lilienrao.market.markets import Markets
from lilienrao.market.planning.effort import WORK_OF_A_PLAN, solve_with_effort
from lilienrao.market.planning.outlet import NewOutlets
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check, proves
from lilienrao.solution import Solution
from lilienrao.solvers.registry import is_built_in
from lilienrao.solving import no_worse_than, required_plan, verified
from lilienrao.views.progress import Progress

from .cores import on_all_cores

Case: TypeAlias = Problem | tuple[Markets, Assumptions]
Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_JOBS = 1024


def problem_of(case: Case, objective: Objective | None = None) -> Problem:
    """The problem itself, or that of markets and assumptions, by default valued by cash flow."""
    if isinstance(case, Problem):
        return case
    if not isinstance(case, tuple) or tuple(map(type, case)) != (Markets, Assumptions):
        raise InputError(f"give a Problem or (markets, assumptions), not {type(case).__name__}")
    return npv_problem(*case, objective=objective or "cash-flow")


def assumptions_of(case: Case) -> Assumptions | None:
    """The case's assumptions; a bare problem has none."""
    return None if isinstance(case, Problem) else case[1]


def has_forecasts(case: Case) -> bool:
    """Whether the case was rolled, and some of its figures have not been confirmed since."""
    return not isinstance(case, Problem) and bool(remaining_forecasts(*case))


def new_outlets_of(case: Case, plan: Ints) -> NewOutlets | None:
    """What a plan's outlets sell and cost. A bare problem does not say."""
    return None if isinstance(case, Problem) else NewOutlets.of_plan(*case, plan)


def checked_plan(problem: Problem, plan: ArrayLike) -> PlanCheck:
    """A plan that the user gives as the subject of a question. It may break rules."""
    with located("plan"):
        return check(problem, plan)


@dataclass(frozen=True)
class Baseline:
    """The plan under discussion.

    Attributes
    ----------
    problem
        The case as it stands.
    subject
        The plan under discussion, which may break rules if it was given.
    solution
        The solver's answer to ``problem``. Its plan is the subject unless that was given.
    given
        Whether the user gave the subject.
    """

    problem: Problem
    subject: PlanCheck
    solution: Solution
    given: bool

    def better_among(self, plans: Iterable[Ints | None]) -> Solution | None:
        """The best of these plans and the solver's, if it keeps the rules and beats the subject."""
        best = self.solution
        for plan in plans:
            best = no_worse_than(plan, best)
        if best.value is None or proves(best.value, self.subject.value):
            return None
        return verified(self.problem, replace(best, details={}))


@dataclass(frozen=True)
class Planner:
    """A solver with its limits, as ``solve_with_effort`` takes them.

    ``work`` is for each solve but the baseline's, which always gets what ``plan`` does. ``jobs`` is
    the most processes to use, and None means one for each core.
    """

    solver: str
    time_limit: float | None
    gap: float | None
    progress: bool = False
    jobs: int | None = None
    work: float = WORK_OF_A_PLAN

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_number("jobs", self.jobs, 1, _MOST_JOBS, whole=True)

    def baseline(self, problem: Problem, plan: ArrayLike | None = None) -> Baseline:
        """The solver's plan, or the one given. If the rules cannot all hold, this raises."""
        given = None if plan is None else checked_plan(problem, plan)
        solution = self._solve(problem, None if given is None else given.plan, WORK_OF_A_PLAN)
        solved = check(problem, required_plan(solution))
        return Baseline(problem, given or solved, solution, given is not None)

    def attempt(self, problem: Problem, baseline: Baseline | None = None) -> Solution:
        """The solution of a changed problem, with or without a plan."""
        if baseline is None:
            return self._solve(problem, None, self.work)
        found = self._solve(problem, baseline.solution, self.work)
        return no_worse_than(baseline.subject.plan, found) if baseline.given else found

    def plan(
        self, problem: Problem, baseline: Baseline | None = None
    ) -> tuple[Solution, PlanCheck]:
        """The solution and its checked plan. Without a plan, this raises."""
        solution = self.attempt(problem, baseline)
        return solution, check(problem, required_plan(solution))

    def solve_each(
        self, solve_one: Callable[[Item], Result], items: Sequence[Item], what: str
    ) -> list[Result]:
        """The results of independent solves, in the order of the items.

        A user's own solver stays in this process, since it may keep a state or write files.
        """
        jobs = self.jobs if self._solver_is_ours else 1
        with on_all_cores(solve_one, items, jobs) as results:
            return [next(results) for _ in self.each(items, what)]

    def each(self, items: Sequence[Item], what: str) -> Iterator[Item]:
        """The items, counted on the line of progress as in "draw 17 of 200"."""
        return Progress(self.progress).track(items, what)

    @property
    def solver_is_under_study(self) -> bool:
        """Whether it is a form of the paper's heuristic or a user's own, whose faults matter."""
        return not self._solver_is_ours or self.solver.startswith("greedy")

    @property
    def _solver_is_ours(self) -> bool:
        return isinstance(self.solver, str) and is_built_in(self.solver)  # It may be a function.

    def _solve(self, problem: Problem, start: Ints | Solution | None, work: float) -> Solution:
        limits = self.solver, self.time_limit, self.gap
        if self._solver_is_ours:
            return solve_with_effort(problem, *limits, start, work)
        # A user's solver did not ask for a start, and may mean something else by that name.
        return no_worse_than(start, solve_with_effort(problem, *limits))
