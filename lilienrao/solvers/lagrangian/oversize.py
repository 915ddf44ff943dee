"""A plan and a valid bound when the whole graph does not fit in the memory or the time allowed.

For the plan, we solve in a narrow corridor around the incumbent, and move the corridor along with
each better plan. That proves nothing, so the bound comes from an easier problem whose values are
never lower. It is usually loose.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.objective import LaggedObjective
from lilienrao.solvers.deadline import OutOfTimeError
from lilienrao.solvers.paths import ramps

from .graph import BYTES_PER_NODE, Corridor, check_plain_size, plain_graph, schedule_graph
from .incumbent import Incumbent
from .limits import QUICK_SIZE, Limits, TooLargeError
from .portfolio import Portfolio
from .prices import relaxations
from .rows import binding_rows
from .search import Search
from .worths import Worths

_LEAST_MEMORY = QUICK_SIZE * BYTES_PER_NODE  # This is taken whatever the limit, to have a plan.
_WORTHWHILE_GAIN = 1e-5  # A corridor that gains less than this part of the value is the last.
_STEPS_PER_BOUND = 3


def do_without_the_graph(incumbent: Incumbent, whole: Corridor, limits: Limits) -> None:
    """Give the incumbent a loose bound, and the best plan that corridors around it lead to."""
    looks_back = incumbent.problem.objective is not None
    if looks_back:
        _bound_by_plain_graph(incumbent, whole, limits)
    else:
        _bound_by_best_years(incumbent)
    for step, last in enumerate(_search_corridors(incumbent, whole, limits), start=1):
        # That bound is only as good as the plan that it is drawn around, and time may run out.
        if looks_back and (last or step % _STEPS_PER_BOUND == 0) and not limits.deadline.passed:
            _bound_by_plain_graph(incumbent, whole, limits)


def _search_corridors(incumbent: Incumbent, whole: Corridor, limits: Limits) -> Iterator[bool]:
    """Solve in a corridor around the incumbent, again and again while that helps.

    After each step it yields whether that was the last. A corridor's bounds prove nothing.
    """
    deadline = limits.deadline
    limits = Limits(deadline, max(0.0 if deadline.passed else limits.memory / 4, _LEAST_MEMORY))
    radius = max(int(limits.memory / BYTES_PER_NODE / whole.floor.size / 2), 1)
    if incumbent.problem.objective is not None:
        radius = min(radius, 2)  # Each count that a state remembers multiplies the nodes.
    while True:
        before = incumbent.value
        centre = whole.floor if incumbent.standing is None else incumbent.standing
        try:
            _search_within(incumbent, whole.within(centre - radius, centre + radius), limits)
        except TooLargeError:
            radius //= 2
            if not radius:
                return
            continue
        gain = incumbent.value - before
        last = deadline.passed or not gain > _WORTHWHILE_GAIN * abs(incumbent.value)
        yield last
        if last:
            return


def _bound_by_plain_graph(incumbent: Incumbent, whole: Corridor, limits: Limits) -> None:
    """Bound the cash flow by a plain graph, whose values are never below the true ones."""
    problem = incumbent.problem
    assert problem.objective is not None
    centre = whole.floor if incumbent.standing is None else incumbent.standing
    deadline, memory = limits.deadline, max(limits.memory, _LEAST_MEMORY)
    limits = Limits(deadline, memory)
    with suppress(TooLargeError, OutOfTimeError):
        check_plain_size(whole, memory)
        worths = _overestimates(problem.objective, whole, centre, memory)
        graph = plain_graph(whole, worths, deadline)
        for relaxation in relaxations(graph, binding_rows(problem, whole, memory), limits):
            incumbent.tighten(relaxation.bound + incumbent.base + 4 * relaxation.rounding)
            if relaxation.converged:
                break


def _bound_by_best_years(incumbent: Incumbent) -> None:
    """No plan beats every paying outlet built in its best year."""
    outlets = incumbent.problem.incremental_npv.reshape(-1, incumbent.problem.n_years)
    parts = np.array_split(outlets, 1 + outlets.size // QUICK_SIZE)
    total = math.fsum(part.max(axis=1, initial=0.0).sum() for part in parts)
    incumbent.tighten(total + incumbent.base + 1e-12 * (total + abs(incumbent.base)))


def _search_within(incumbent: Incumbent, corridor: Corridor, limits: Limits) -> None:
    """Find prices within the corridor, take one step of the portfolio, and keep its plan."""
    local = incumbent.without_bound()
    with suppress(OutOfTimeError):
        graph = schedule_graph(local.problem, corridor, limits)
        rows = binding_rows(local.problem, corridor, limits.memory)
        Portfolio(Search(local, graph, rows, limits)).open()
    incumbent.take_plan_of(local)


def _overestimates(
    objective: LaggedObjective, whole: Corridor, centre: Ints, memory: float
) -> Worths:
    """Worths for a plain graph, under which no schedule is worth less than its cash flow.

    Year t's true value g_t(c, e) depends on its own count c, and on the count e of ``lag`` years
    before. We replace it by a sum a_t(c) + b_t(e), so that each term needs only one count:

    - b_t(e) is g_t with c held at the count of the plan ``centre``, or at e if that is more;
    - a_t(c) is the most that g_t(c, e) - b_t(e) can be, over every e that can precede c.

    The sum is never below g_t, and is close to it near the centre. A count in year t is then worth
    a_t plus the b of year t + lag.
    """
    years, lag = centre.shape[1], objective.lag
    worths = Worths.zeros(whole.ceiling[:, -1], years)
    line = worths.first_line

    def counts_in(year: int) -> tuple[Ints, Ints]:
        market, above_floor = ramps(whole.ceiling[:, year] - whole.floor[:, year] + 1)
        return market, whole.floor[market, year] + above_floor

    def effect_of_earlier(year: int) -> Floats:
        """The term b of this year, by market and earlier count."""
        effect = np.zeros(len(worths.lines))
        if lag <= year < years:
            market, earlier = counts_in(year - lag)
            count = np.maximum(centre[market, year], earlier)
            effect[line[market] + earlier] = objective.year_values(year, market, count, earlier)
        return effect

    for year in range(years):
        market, count = counts_in(year)
        least = most = np.zeros_like(count)
        if year >= lag:
            built_since = whole.most_built[:, year - lag + 1 : year + 1].sum(axis=1)[market]
            most = np.minimum(whole.ceiling[market, year - lag], count)
            least = np.clip(count - built_since, whole.floor[market, year - lag], most)
        widths = most - least + 1
        if widths.sum() * BYTES_PER_NODE > memory:
            raise TooLargeError
        node, step = ramps(widths)
        earlier = least[node] + step
        rest = objective.year_values(year, market[node], count[node], earlier)
        rest = rest - effect_of_earlier(year)[line[market[node]] + earlier]
        worth = effect_of_earlier(year + lag)
        worth[line[market] + count] += np.maximum.reduceat(rest, widths.cumsum() - widths)
        worths.lines[:, year] = worth
    return worths
