"""The solvers ``exact`` and ``priced``: the order of their steps, their limits and their answer.

Both build the graph, find the prices and a first plan, and take one step of the portfolio. They
differ only in how they go on from there: ``_prove`` or ``_search_briefly``. The package's
``__init__.py`` defines the terms.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats, Ints
from lilienrao.base.validation import check_number
from lilienrao.errors import InputError
from lilienrao.problem import Problem
from lilienrao.scoring import check, proves
from lilienrao.solution import Solution, Status
from lilienrao.solvers import greedy
from lilienrao.solvers.deadline import Deadline, OutOfTimeError
from lilienrao.solvers.progress import watching
from lilienrao.solvers.registry import reads_objective

from . import oversize
from .graph import Corridor, schedule_graph, whole_corridor
from .incumbent import Incumbent
from .limits import QUICK_SIZE, Limits, TooLargeError
from .portfolio import Portfolio
from .rows import Rows, binding_rows
from .search import Search

_USUAL_MEMORY_LIMIT = 2000  # megabytes
_SMALL_GAP = 2e-4  # ``priced`` stops here, and on a large problem greedy is not worth its time.
_POOR_GAP = 0.01  # If the first plan is further than this from the bound, greedy runs at once.
_LEAST_WORK_OF_PRICED = 300_000
_SHORT_LIMIT = 2.0  # Under a limit of fewer seconds greedy runs first, or it would visibly overrun.
_BYTES_PER_GREEDY_VALUE = 60
_UNRESOLVED = "the values or costs differ too much in size to prove more"


@reads_objective
def solve(
    problem: Problem,
    time_limit: float | None,
    memory_limit: float = _USUAL_MEMORY_LIMIT,
    gap: float = 0.0,
    start: ArrayLike | Solution | None = None,
    work: float = math.inf,
) -> Solution:
    """``exact``: the optimum, or a plan within ``gap`` of it. At a limit, its best plan and bound.

    ``memory_limit`` is in megabytes, beyond what the problem itself takes. ``work`` limits the
    search by a count of its steps, in units of a microsecond or two, so that it stops at the same
    plan however fast the machine is. The status is then ``feasible``, with ``out_of_work`` among
    the details. With a budget in money, such a limit also shifts the work from proof to plans.
    """
    check_number("memory_limit", memory_limit, 0, math.inf)
    check_number("work", work, 1, math.inf)
    return _solve_by(_prove, problem, time_limit, start, memory_limit, gap, work, fallback=False)


@reads_objective
def solve_priced(
    problem: Problem, time_limit: float | None, start: ArrayLike | Solution | None = None
) -> Solution:
    """``priced``: ``exact`` without HiGHS, until its gap is small or its allowance is used up."""
    return _solve_by(_search_briefly, problem, time_limit, start)


def _prove(portfolio: Portfolio, details: dict[str, Any]) -> None:
    """Let our own methods take turns until they stall, and then call in HiGHS."""
    search = portfolio.search
    if not search.over and not search.merges_into_small_program:
        portfolio.run(portfolio.patience)
    if search.over:
        return
    from .fallback import finish_with_highs  # HiGHS is loaded only when it is needed.

    try:
        finish_with_highs(portfolio)
    finally:
        details["fallback"] = portfolio.called_highs
    if not search.over:
        details["message"] = _UNRESOLVED


def _search_briefly(portfolio: Portfolio, _details: dict[str, Any]) -> None:
    most_work = portfolio.patience + _LEAST_WORK_OF_PRICED
    portfolio.run(portfolio.patience, _SMALL_GAP, most_work)


def _solve_by(
    method: Callable[[Portfolio, dict[str, Any]], None],
    problem: Problem,
    time_limit: float | None,
    start: ArrayLike | Solution | None,
    memory_limit: float = _USUAL_MEMORY_LIMIT,
    gap: float = 0.0,
    work: float = math.inf,
    **details: Any,
) -> Solution:
    """Take the steps that both solvers share, with ``method`` for the search itself.

    The method may add to the details. Whatever limit stops it, the plan and the bound are valid.
    """
    limits = Limits(Deadline(time_limit), min(memory_limit * 1e6, 1e15))
    whole = whole_corridor(problem)
    if whole.is_empty:
        return Solution(None, status="infeasible")

    incumbent = Incumbent(problem, gap)
    near = _start_within(whole, problem, start)
    if near is not None:
        incumbent.offer(near)
    hurried = time_limit is not None and time_limit < _SHORT_LIMIT
    greedy_done = hurried and problem.incremental_npv.size <= QUICK_SIZE
    if greedy_done:
        _offer_greedy(incumbent, _SHORT_LIMIT, limits.memory)

    portfolio, out_of_room = None, False
    try:
        rows = binding_rows(problem, whole, limits.memory)
        graph = schedule_graph(problem, whole, limits)
        search = Search(incumbent, graph, rows, limits, _prices_of(start, rows), near)
        portfolio = Portfolio(search, work)
        portfolio.open()
        # The heuristic is optimal on some problems that are hard for prices, such as vast ties.
        is_poor = not incumbent.settled and incumbent.relative_gap > _POOR_GAP
        if is_poor and not (greedy_done or limits.deadline.passed):
            _offer_greedy(incumbent, time_limit, limits.memory)
            greedy_done = True
        method(portfolio, details)
    except (OutOfTimeError, TooLargeError, MemoryError):
        out_of_room = True
    timed_out = limits.deadline.passed

    # Without a proof, the answer must still be as good as building only what is committed, and as
    # good as the paper's heuristic.
    if not (incumbent.infeasible or proves(incumbent.bound, incumbent.value)):
        incumbent.offer(whole.floor)
        if not greedy_done:
            _offer_greedy(incumbent, time_limit, limits.memory)
    if portfolio is None:  # The graph did not fit in the memory or the time.
        oversize.do_without_the_graph(incumbent, whole, limits)
        timed_out = limits.deadline.passed
    elif portfolio.search.out_of_work and not incumbent.settled:
        details["out_of_work"] = True
        timed_out = timed_out or incumbent.standing is None

    unsettled: Status = "too-large" if out_of_room or incumbent.standing is None else "feasible"
    return _answer(incumbent, portfolio, "time-limit" if timed_out else unsettled, details)


def _start_within(
    whole: Corridor, problem: Problem, start: ArrayLike | Solution | None
) -> Ints | None:
    """The start's outlets standing, moved as little as each market's own limits demand."""
    plan = start.plan if isinstance(start, Solution) else start
    return None if plan is None else whole.nearest(check(problem, plan).plan)


def _prices_of(start: ArrayLike | Solution | None, rows: Rows) -> Floats | None:
    """An earlier solution's prices as a guess, if they suit these rows."""
    if not isinstance(start, Solution):
        return None
    try:
        given = np.array(start.details.get("row_prices", start.prices), dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    shared, years = rows.origin.shape[1], rows.weights.shape[1]
    if given.shape not in ((shared,), (years,)) or not ((given >= 0) & (given < 1e30)).all():
        return None
    return rows.prices_from_shared(np.pad(given, (shared - len(given), 0)))


def _offer_greedy(incumbent: Incumbent, time_limit: float | None, memory: float) -> None:
    """Offer the plan of the paper's heuristic, which gets a time limit of its own."""
    problem = incumbent.problem
    size = problem.incremental_npv.size
    needless = incumbent.relative_gap <= _SMALL_GAP
    if size > QUICK_SIZE and (needless or size * _BYTES_PER_GREEDY_VALUE > memory):
        return
    with suppress(InputError), watching(None):  # It may find no way to meet regional minimums.
        plan = greedy.solve(problem.replace(objective=None), time_limit).plan
        if plan is not None:
            incumbent.offer(plan.cumsum(axis=1))


def _answer(
    incumbent: Incumbent, portfolio: Portfolio | None, unsettled: Status, details: dict[str, Any]
) -> Solution:
    """The solution, with its prices restated for the problem's own rows."""
    if portfolio is None:
        bound = incumbent.bound if math.isfinite(incumbent.bound) else None
        return incumbent.solution(unsettled, None, **details, priced_bound=bound, rounds=0)
    problem, search = incumbent.problem, portfolio.search
    prices = search.relaxation.prices @ search.rows.origin
    details |= {"priced_bound": search.top, "rounds": portfolio.rounds.done}
    if problem.rules:
        details["row_prices"] = prices.tolist()
    return incumbent.solution(unsettled, prices[-problem.n_years :], **details)
