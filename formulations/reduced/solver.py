"""The steps of ``milp-reduced``: the LP, and then HiGHS on ever longer lists of schedules."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import InfeasibleError
from lilienrao.problem import Problem
from lilienrao.scoring import OPTIMALITY_TOLERANCE, check, proves
from lilienrao.solution import Solution, Status
from lilienrao.solvers.deadline import Deadline, OutOfTimeError
from lilienrao.solvers.integer_programs.certifying import Search
from lilienrao.solvers.integer_programs.highs import run_highs
from lilienrao.solvers.progress import SoFar, current_listener, watching
from lilienrao.solvers.registry import reads_objective

from .choice import Choice, among_arcs, among_outlets, among_schedules
from .network import TooLargeError, build_network, commitments, joined
from .relaxation import Relaxation, Rows, relax, rows_of

# The most columns in each round, besides one schedule for each market. The last has no limit.
_GROWTH = 4
ROUND_SIZES = (*(80 * _GROWTH**step for step in range(5)), math.inf)
_LONGEST_LIST = 2000  # where the table of values allows a choice among outlets instead
_LONGEST_LIST_OF_CASH_FLOWS = 25_000
_NODES_WITHOUT_PROOF = 500  # for a round that can only find a plan, since it leaves out too much
# In a small round, HiGHS's heuristics and restarts cost more time than they save.
_SMALL_ROUND, _SMALL_ROUND_IN_MONEY = 1000, 300
_WITHOUT_HEURISTICS = {
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_ARCS_ADVANTAGE = 4  # Arcs take the place of a list if they reach this many times its loss.
_TIE = 1e-12  # A loss below this share of the bound is rounding error.
_UNRESOLVED = "the problem is too large, or its values differ too much in size, to prove more"


@reads_objective
def solve(
    problem: Problem,
    time_limit: float | None,
    gap: float = 0.0,
    start: ArrayLike | Solution | None = None,
) -> Solution:
    """``milp-reduced``: the optimum, or a plan within ``gap`` of it, or else its best by the limit.

    A ``start`` that keeps the rules is the first plan to beat. The details give the ``lp_bound``,
    how many ``rounds`` of HiGHS followed it, and whether ``milp`` was needed as a ``fallback``.
    """
    deadline, best = Deadline(time_limit), _Best(problem, gap)
    details: dict[str, Any] = {"rounds": 0, "fallback": False}
    best.record(start.plan if isinstance(start, Solution) else start, None)
    try:
        with suppress(OutOfTimeError, TooLargeError):
            network, rows = build_network(problem, deadline), rows_of(problem)
            relaxation = relax(problem, network, rows, deadline)
            best.record(relaxation.largest_shares().built.astype(np.int64), relaxation.bound)
            details["lp_bound"] = relaxation.bound
            # Where values cancel, rounding in the network is too coarse for a proof.
            tolerance = max(gap, OPTIMALITY_TOLERANCE) * abs(relaxation.bound)
            too_coarse = problem.objective is None and network.rounding > tolerance
            if relaxation.keeps_rows and not too_coarse:
                _choose_in_rounds(best, relaxation, rows, deadline, details)
        if not (best.good_enough or deadline.passed):
            details["fallback"] = True
            _solve_whole_model(best, deadline)
    except InfeasibleError:
        return Solution(None, status="infeasible")

    if best.plan is None:
        best.record(commitments(problem), None)
    status: Status
    if best.good_enough:
        status = "optimal" if proves(best.bound, best.value) else "feasible"
    elif deadline.passed:
        status = "time-limit"
    else:
        status = "too-large" if best.plan is None else "feasible"
        details["message"] = _UNRESOLVED
    return Solution(best.plan, status=status, bound=best.bound, details=details)


class _Best:
    """The best plan that the checker has passed, and the lowest bound."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self.problem, self.gap = problem, gap
        self.plan: Ints | None = None
        self.value, self.bound = -math.inf, math.inf
        self._listener = current_listener()
        figures = problem.incremental_npv, problem.base_npv
        self._whole = problem.objective is None and all((f == f.round()).all() for f in figures)

    @property
    def good_enough(self) -> bool:
        """Whether the bound shows the plan to be optimal, or within the gap."""
        if self.plan is None:
            return False
        within_gap = self.bound - self.value <= self.gap * abs(self.value)
        return within_gap or proves(self.bound, self.value)

    @property
    def worth_finding(self) -> float:
        """The value below which no plan matters. Among whole numbers, a better one gains 1."""
        if self.plan is None:
            return -math.inf
        return self.value + max(self.gap * abs(self.value), 1.0 if self._whole else 0.0)

    def record(self, plan: ArrayLike | None, bound: float | None) -> None:
        """Keep a plan if it holds and is better, and a bound if it is lower."""
        if plan is not None:
            checked = check(self.problem, plan)
            if checked.feasible and checked.value > self.value:
                self.plan, self.value = checked.plan, checked.value
        if bound is not None and math.isfinite(bound):
            self.bound = min(self.bound, float(math.floor(bound)) if self._whole else bound)
        if self._listener is not None:
            value = None if self.plan is None else self.value
            known_bound = max(self.bound, self.value) if math.isfinite(self.bound) else None
            self._listener(SoFar(self.plan, value, known_bound))


def _choose_in_rounds(
    best: _Best, relaxation: Relaxation, rows: Rows, deadline: Deadline, details: dict[str, Any]
) -> None:
    """Give HiGHS ever larger choices, until one has every schedule that a better plan could use."""
    for size in ROUND_SIZES:
        if best.good_enough or deadline.passed:
            return
        within = max(relaxation.bound - best.worth_finding + 2 * relaxation.rounding, 0.0)
        choice, left_out = _widest_choice(best, relaxation, rows, size, within)
        complete = left_out > within or left_out == math.inf
        details["rounds"] += 1
        _run_round(best, choice, complete, relaxation, left_out, deadline)
        if complete:
            return


def _widest_choice(
    best: _Best, relaxation: Relaxation, rows: Rows, size: float, within: float
) -> tuple[Choice, float]:
    """A choice of about ``size`` columns, and the least loss of a schedule that it leaves out."""
    problem, priced = best.problem, relaxation.priced
    base_npv = math.fsum(problem.base_npv.tolist())
    by_outlets = problem.objective is None
    # HiGHS does best on a short list. With money it needs the cuts that it finds among outlets.
    if not by_outlets:
        longest_list = _LONGEST_LIST_OF_CASH_FLOWS
    else:
        longest_list = 0 if problem.limits_capital else _LONGEST_LIST
    left_out = -math.inf
    if size <= longest_list:
        listed, left_out = priced.cheapest(problem.n_markets + int(size), within)

    # Where many schedules tie, a list hardly gets past them, and as many arcs reach much further.
    if size > longest_list or (size > _SMALL_ROUND and left_out <= within):
        losses = np.concatenate(priced.least_losses)
        reach = _reach(losses, problem.sites.size, size, within)
        if reach == within or reach > _ARCS_ADVANTAGE * left_out:
            among = partial(among_outlets, problem) if by_outlets else among_arcs
            beyond = float(losses[losses > reach].min(initial=math.inf))
            return among(priced, reach, best.plan, rows, base_npv), beyond

    # Ties can fill the list. It may then lack the LP's own schedules, and any of another size.
    listed = joined([listed, relaxation.mixed])
    if left_out <= _TIE * abs(relaxation.bound):
        listed = joined([listed, priced.cheapest_by_total(problem.n_markets + int(size), within)])
    base = relaxation.largest_shares() if best.plan is None else priced.network.following(best.plan)
    return among_schedules(listed, base, rows, base_npv), left_out


def _reach(losses: Floats, lossless: int, size: float, within: float) -> float:
    """The loss that admits ``size`` arcs beyond the best ones, or ``within`` if that is near."""
    if (losses <= within).sum() - lossless <= _GROWTH * size:
        return within
    count = lossless + int(size)
    return float(np.partition(losses, count)[count])


def _run_round(
    best: _Best,
    choice: Choice,
    complete: bool,
    relaxation: Relaxation,
    left_out: float,
    deadline: Deadline,
) -> None:
    """Let HiGHS make the choice. Any schedule that it is not offered loses ``left_out`` or more."""

    def record(point: Floats | None, bound: float | None) -> None:
        if bound is not None:
            bound = max(bound + relaxation.priced.network.rounding, relaxation.bound - left_out)
        best.record(None if point is None else choice.plan_at(point), bound)

    small = _SMALL_ROUND_IN_MONEY if best.problem.limits_capital else _SMALL_ROUND
    is_small = len(choice.program.costs) <= small
    options: dict[str, Any] = dict(_WITHOUT_HEURISTICS) if is_small else {}
    if not complete:
        options["mip_max_nodes"] = _NODES_WITHOUT_PROOF
    driver = partial(run_highs, options=options, start=choice.start)
    on_progress = None if current_listener() is None else record
    search = Search(
        choice.program, driver, deadline, best.gap, choice.exact_objective, 0.0, on_progress
    )
    search.run()
    record(search.point, -math.inf if search.infeasible else search.bound)


def _solve_whole_model(best: _Best, deadline: Deadline) -> None:
    """Hand the problem to ``milp``, which needs no network and can restate awkward values.

    It also settles whether rules that the LP could not keep are truly in conflict. It works on the
    table of values, so under a full cash flow its plan counts and its bound does not.
    """
    from .. import milp  # Pyomo is loaded only when it is needed.

    by_table = best.problem.objective is None

    def record(found: SoFar | Solution) -> None:
        best.record(found.plan, found.bound if by_table else None)

    with watching(None if current_listener() is None else record):
        table = best.problem.replace(objective=None)
        solution = milp.solve(table, deadline.seconds_left, gap=best.gap)
    if solution.status == "infeasible" and best.plan is None:
        raise InfeasibleError("the rules cannot all hold")
    record(solution)
