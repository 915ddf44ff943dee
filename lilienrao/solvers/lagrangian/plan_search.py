"""Large-neighbourhood search for good plans. It proves nothing.

Each step holds a part of the best plan fixed, and chooses the rest again by a ``Sweep``. What is
set free is a window of years, or some of the markets, or everything.

The plan that a step starts from is its *centre*. A small penalty, the *pull*, is charged for each
outlet by which a count differs from the centre's, so that of equal plans the nearest is found.

No way of sweeping suits all problems, so each step draws its own ``Tuning``. The draws come from a
fixed seed, so runs repeat.
"""

import math
from functools import cached_property

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints

from .graph import ScheduleGraph, schedule_graph
from .limits import QUICK_SIZE
from .search import Search
from .sweep import Sweep, Tuning

_SEED = 0
_FIRST_WIDTH, _MOST_WIDTH = 70, 3000  # The beam widens with each step that finds nothing.
_MARKETS_IN_A_LARGE_GRAPH = 60  # There, one step sets no more than this many free.
# The pull, in typical outlets' values. The least only settles ties, and the last keeps a sweep near
# a user's start that it is to repair.
_LEAST_PULL, _MOST_PULL, _PULL_OF_A_START = 1e-7, 1e-4, 1e-3


class PlanSearch:
    """A ``Method`` of the portfolio, whose every step is one sweep."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._steps = self._idle_steps = 0
        self.next_work = search.work

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(_SEED)

    def step(self) -> float:
        """Sweep one neighbourhood, and offer its best plan."""
        search, incumbent = self._search, self._search.incumbent
        centre, held, pull = self._neighbourhood()
        graph, prices = self._graph_around(centre, held), search.relaxation.prices
        charges = search.rows.charges(prices)
        labels = graph.labels(charges, _penalties(graph, centre, held, pull))
        top = float(labels.best_earnings.sum() + prices @ search.rows.capacity) + incumbent.base
        # The pull counts as a loss in the sweep, so there is some room for it.
        threshold = top - incumbent.value + 100 * _LEAST_PULL * search.relaxation.scale

        sweep = Sweep(graph, search.rows, prices, self._tuning(), self._random)
        standing, value_before = sweep.best_plan(labels, threshold), incumbent.value
        if standing is not None:
            incumbent.offer(standing, keeps_rows=True)
        self._steps += 1
        self._idle_steps = 0 if incumbent.value > value_before else self._idle_steps + 1
        self.next_work = sweep.work + (0 if graph is search.graph else graph.nodes)
        return self.next_work

    def _neighbourhood(self) -> tuple[Ints, Bools, float]:
        """The centre, which of its counts are held (markets x years), and the pull on the others.

        The first step sets everything free around the reference, and the second around the user's
        start if there is one. Later steps start from the incumbent.
        """
        search, random = self._search, self._random
        scale = search.relaxation.scale
        held = np.zeros(search.reference.standing.shape, dtype=bool)
        if self._steps == 1 and search.start is not None:
            return search.start, held, _PULL_OF_A_START * scale
        if self._steps == 0 or search.incumbent.standing is None:
            return search.reference.standing, held, _LEAST_PULL * scale

        markets, years = search.reference.standing.shape
        if years > 1 and random.random() < 0.7:
            length = int(random.integers(1, max(years // 2, min(years - 1, 4)) + 1))
            first = int(np.clip(random.integers(-1, years - length + 2), 0, years - length))
            held[:, :first] = held[:, first + length :] = True
        elif random.random() < 0.7:
            held[random.random(markets) < random.uniform(0.2, 0.8)] = True
        centre = search.in_graph(search.incumbent.standing)
        return centre, held, self._between(_LEAST_PULL, _MOST_PULL) * scale

    def _graph_around(self, centre: Ints, held: Bools) -> ScheduleGraph:
        """The whole graph; or, where a pass over that is slow, a few markets near the centre."""
        search, problem = self._search, self._search.incumbent.problem
        if search.graph.nodes <= QUICK_SIZE:
            return search.graph
        # Each count that a node remembers multiplies the nodes.
        radius = np.where(held, 0, 3 if problem.objective is None else 1)
        radius[self._random.permutation(len(centre))[_MARKETS_IN_A_LARGE_GRAPH:]] = 0
        corridor = search.graph.corridor.within(centre - radius, centre + radius)
        return schedule_graph(problem, corridor, search.limits)

    def _tuning(self) -> Tuning:
        random, idle = self._random, self._idle_steps
        # Each plan in the beam takes memory for every market, and for every detour that it tries.
        affordable = self._search.limits.memory / 100 / (len(self._search.graph.markets) + 400)
        width = min(_FIRST_WIDTH * (1 + idle / 10), _MOST_WIDTH, max(affordable, 1))
        return Tuning(
            width=int(width),
            detours=int(self._between(60, 240)),
            of_all_sizes=self._steps % 3 == 1,
            backwards=self._steps > 0 and random.random() < min(0.2 + 0.04 * idle, 0.5),
            urge_to_fit=self._between(0.003, 0.3),
            foresight=self._between(0.002, 0.06),
            grain=self._between(3e-4, 0.1),
        )

    def _between(self, least: float, most: float) -> float:
        """A draw that is uniform in its logarithm."""
        return math.exp(self._random.uniform(math.log(least), math.log(most)))


def _penalties(graph: ScheduleGraph, centre: Ints, held: Bools, pull: float) -> list[Floats]:
    """By year and node: the pull towards the centre, and a bar on leaving a count that is held."""
    penalties = []
    for year, layer in enumerate(graph.layers):
        distance = np.abs(layer.count - centre[:, year][layer.market])
        barred = (distance > 0) & held[:, year][layer.market]
        penalties.append(np.where(barred, np.inf, pull * distance))
    return penalties
