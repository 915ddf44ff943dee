"""Run a solver, and check and value what it returns."""

import inspect
import math
import time
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from numpy.typing import ArrayLike

from lilienrao.base.arrays import Ints
from lilienrao.base.validation import check_gap
from lilienrao.errors import (
    InfeasibleError,
    InputError,
    InvalidPlanError,
    described,
    located,
    notify,
)
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check, proves
from lilienrao.solution import Solution, Status
from lilienrao.solvers.anytime import best_yielded, keeping_the_best_plan
from lilienrao.solvers.claims import exceeds
from lilienrao.solvers.deadline import Deadline
from lilienrao.solvers.progress import current_listener, watching
from lilienrao.solvers.registry import (
    DEFAULT_SOLVER,
    Solver,
    is_built_in,
    is_program,
    label_and_name,
    load_solver,
    sees_objective,
)
from lilienrao.solvers.rule_conflicts import evident_conflict

__all__ = [
    "as_asked",
    "no_worse_than",
    "proves",
    "required_plan",
    "solve",
    "solve_for_plan",
    "takes_gap",
    "verified",
    "with_bound",
    "without_claims",
]


def solve(
    problem: Problem,
    solver: str | Solver = DEFAULT_SOLVER,
    time_limit: float | None = None,
    **options: Any,
) -> Solution:
    """Find a plan, by default one that is proven to be the best.

    Every plan is checked against the rules, and the value reported is ``check``'s, never the
    solver's own.

    Parameters
    ----------
    problem
        The markets' values and the limits, as from ``Problem``, ``read`` or ``generate``.
    solver
        One of ``solver_names()``, ``file.py:function``, ``module:function``, ``pyomo:NAME``, a
        program as ``[LABEL=]exec:COMMAND``, or a function ``(problem, time_limit)`` that
        returns a plan or a ``Solution``, or yields several.
    time_limit
        Seconds; None for no limit. It is handed to the solver, not enforced from outside.
        Only a program is stopped at it, and gets 60 if there is none.
    options
        Further keyword arguments for the solver. The exact solvers take ``gap``, such as 1e-4, and
        stop as ``feasible`` once their bound certifies it. ``exact`` also takes ``work``, a limit
        that is counted and not timed, so that a run which it ends can be repeated.

        Every solver takes ``start``: a plan, or an earlier ``Solution``. The answer is never worse
        than a start that keeps the rules. ``exact`` and ``priced`` search from it, repair it if it
        breaks a rule, and begin at a ``Solution``'s prices.

    Returns
    -------
    Solution
        The plan with its value, its status and any bound. The plan is None if the rules cannot all
        hold, or if the solver found none in time.

    Raises
    ------
    InvalidPlanError
        If the solver's plan breaks a constraint.
    UnsupportedRuleError
        If the solver cannot keep to one of the problem's rules.

    Examples
    --------
    Two markets have one site each, and the budget allows one outlet a year. The paper's heuristic
    builds the more valuable one first, though the other loses more by waiting.

    >>> from lilienrao import Problem, solve
    >>> problem = Problem([[[10, 9]], [[8, 1]]], budget=[1, 2])
    >>> best = solve(problem)
    >>> best.status, best.value, best.plan.tolist()
    ('optimal', 17.0, [[0, 1], [1, 0]])
    >>> solve(problem, "greedy").value
    11.0
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {type(problem).__name__}; see lilienrao.read")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be more than 0 seconds, not {time_limit}")
    if isinstance(solver, str):
        name, function = solver, load_solver(solver)
    else:
        name, function = getattr(solver, "__name__", type(solver).__name__), solver
    if (gap := options.pop("gap", None)) is not None:
        options["gap"] = check_gap(gap)
        if not takes_gap(function):
            raise InputError(f"solver {name!r} takes no gap; exact and the MILP solvers do")
    start = _take_start(problem, name, function, options)

    started, deadline = time.perf_counter(), Deadline(time_limit)
    if conflict := evident_conflict(problem):
        answer: object = Solution(None, status="infeasible", details={"message": conflict})
    else:
        try:
            answer = _run(problem, name, function, time_limit, options)
        except Exception as error:
            if isinstance(error, InputError) or not isinstance(solver, str) or is_built_in(solver):
                raise
            raise InputError(f"solver {name!r} failed: {described(error)}") from error
    seconds = time.perf_counter() - started
    solution = _verified_for(problem, name, answer)
    if start is not None:
        solution = _no_worse_than(start, solution, problem)
    if solution.status == "infeasible" and not conflict:
        solution = _with_conflict_named(problem, solution, deadline)
    if is_program(name):  # Its own clock leaves out the writing and reading of the instance.
        return replace(solution, solver=label_and_name(name)[0])
    return replace(solution, solver=name, seconds=seconds)


def takes_gap(solver: str | Solver) -> bool:
    """Whether the solver can stop at a certified gap."""
    return _takes(load_solver(solver) if isinstance(solver, str) else solver, "gap")


def solve_for_plan(
    problem: Problem, solver: str, time_limit: float | None, **options: Any
) -> tuple[Solution, Ints]:
    """As ``solve``, for callers that cannot go on without a plan."""
    solution = solve(problem, solver, time_limit, **options)
    return solution, required_plan(solution)


def required_plan(solution: Solution) -> Ints:
    """The solution's plan, for callers that cannot go on without one."""
    solver = solution.solver
    if solution.status == "infeasible":
        raise InfeasibleError(solution.details.get("message", "the rules cannot all hold"))
    if solution.plan is None and solution.details.get("out_of_work"):
        raise InputError(
            "the search found no plan that keeps every rule, and no proof that there is none; "
            "--time-limit lets it go on for longer"
        )
    if solution.plan is None:
        raise InputError(f"solver {solver!r} gave no plan: its status is {solution.status}")
    if solution.status in ("time-limit", "too-large"):
        notify(f"solver {solver!r} stopped early ({solution.status}); its plan may not be the best")
    return solution.plan


def no_worse_than(known: ArrayLike | Solution | None, solution: Solution) -> Solution:
    """A result of ``solve``, with the known plan if that keeps the rules and is worth more."""
    plan, problem = _as_solution(known).plan, solution.problem
    if plan is None or problem is None:
        return solution
    return _no_worse_than(check(problem, plan), solution, problem)


def with_bound(solution: Solution, bound: float | None) -> Solution:
    """A result of ``solve``, with a bound that is known from elsewhere if that is lower."""
    if bound is None or solution.value is None or solution.problem is None:
        return solution
    if solution.bound is not None and solution.bound <= bound:
        return solution
    status = "optimal" if proves(bound, solution.value) else solution.status
    return verified(solution.problem, replace(solution, bound=bound, status=status))


def verified(problem: Problem, answer: object) -> Solution:
    """A solver's answer (a plan or a ``Solution``) with its plan checked and valued.

    This is the one place that decides ``optimal``: the claim stands only if the solver's bound
    comes within the tolerance of the checked value. A claim without a bound is its own bound,
    and a bound that the plan itself beats is set aside as ``details["refuted_bound"]``.
    """
    claimed = _as_solution(answer)
    if claimed.status not in get_args(Status):
        raise InvalidPlanError(f"status {claimed.status!r} is not one of {get_args(Status)}")
    bound = None if claimed.bound is None else float(claimed.bound)
    if bound is not None and not math.isfinite(bound):
        bound = None
    if claimed.plan is None:
        if claimed.status not in ("time-limit", "too-large", "infeasible"):
            raise InvalidPlanError("no plan was returned")
        return replace(claimed, value=None, bound=bound, problem=problem)

    checked = check(problem, claimed.plan)
    broken, excess, status = checked.violations, 0, claimed.status
    if status == "over-budget":
        if broken and (broken[-1].constraint, broken[-1].year) == ("budget", problem.years[-1]):
            broken, excess = broken[:-1], int(broken[-1].used - broken[-1].allowed)
        else:
            status = "feasible"
    if broken:
        others = f" (and {len(broken) - 1} more)" if len(broken) > 1 else ""
        raise InvalidPlanError(f"the plan breaks the {broken[0]}{others}")
    if status == "optimal" and bound is None:
        bound = checked.value
    details = claimed.details
    if bound is not None and bound < checked.value and not excess:
        if exceeds(checked.value, bound):
            message = f"the solver's bound of {bound:.12g} is false: its own plan is worth more"
            details, bound = {**details, "refuted_bound": bound, "message": message}, None
        else:
            bound = checked.value  # below it by rounding alone
    if status == "infeasible" or (status == "optimal" and not proves(bound, checked.value)):
        status = "feasible"
    return replace(
        claimed,
        plan=checked.plan,
        status=status,
        value=checked.value,
        bound=bound,
        excess=excess,
        details=details,
        problem=problem,
    )


def as_asked(function: Solver, problem: Problem) -> Problem:
    """The problem to hand a solver: without the cash flow, unless it says that it reads that."""
    by_table = problem.objective is not None and not sees_objective(function)
    return problem.replace(objective=None) if by_table else problem


def without_claims(answer: object) -> Solution:
    """A solver's answer about the table: what it proved there says nothing about the cash flow."""
    claimed = _as_solution(answer)
    status = "feasible" if claimed.status == "optimal" else claimed.status
    details = {**claimed.details, "objective": "table"}
    return replace(claimed, status=status, bound=None, details=details)


def _takes(function: Solver, option: str) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(p.name == option or p.kind is p.VAR_KEYWORD for p in parameters)


def _take_start(
    problem: Problem, name: str, function: Solver, options: dict[str, Any]
) -> PlanCheck | None:
    """The checked ``start``. It stays among the options only if the solver takes one."""
    if "start" not in options:
        return None
    given, takes_start = options.pop("start"), _takes(function, "start")
    if takes_start:
        options["start"] = given
    plan = _as_solution(given).plan
    if plan is None:
        return None
    try:
        with located("start"):
            return check(problem, plan)
    except InvalidPlanError:
        if takes_start and not is_built_in(name):
            return None  # a user's solver may mean something else by an option of this name
        raise


def _no_worse_than(start: PlanCheck, solution: Solution, problem: Problem) -> Solution:
    """The solution, with the start as its plan if that keeps the rules and is worth more."""
    if not start.feasible or (solution.value is not None and solution.value >= start.value):
        return solution
    details = {**solution.details, "start": "kept"}
    return verified(problem, replace(solution, plan=start.plan, details=details))


def _as_solution(answer: Any) -> Solution:
    return answer.about_npv() if isinstance(answer, Solution) else Solution(answer)


def _run(
    problem: Problem, name: str, function: Solver, time_limit: float | None, options: dict[str, Any]
) -> object:
    """The solver's answer, as claims about ``problem``."""
    deadline, listener, asked = (
        Deadline(None if is_program(name) else time_limit),  # A program is stopped by its clock.
        current_listener(),
        as_asked(function, problem),
    )
    about_problem = _as_solution if asked is problem else without_claims

    def answer() -> object:
        # Another's solver may itself call solve, on problems that are not the one being watched.
        with watching(listener if is_built_in(name) else None):
            found = function(asked, time_limit, **options)
            if not inspect.isgenerator(found):
                return found
            verify = partial(_verified_for, problem, name)
            return best_yielded(found, lambda item: verify(about_problem(item)), deadline, listener)

    return about_problem(keeping_the_best_plan(answer, by_table=asked is not problem))


def _verified_for(problem: Problem, name: str, answer: object) -> Solution:
    with located(f"solver {name!r}"):
        return verified(problem, answer)


def _with_conflict_named(problem: Problem, solution: Solution, deadline: Deadline) -> Solution:
    from lilienrao.solvers.rule_conflicts import smallest_conflict

    message = smallest_conflict(problem, deadline)
    return replace(solution, details={**solution.details, "message": message})


def _certified(solution: Solution) -> dict[str, Any]:
    """The keys of a plan's JSON that certify a bound, if it can have one."""
    from lilienrao.solvers.certificates import certificate_of

    found = certificate_of(solution)
    return {} if found is None else found.to_dict()


Solution._certified = _certified
