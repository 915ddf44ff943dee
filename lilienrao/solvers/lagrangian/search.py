"""What all methods share: the graph and its prices, the reference plan, and the incumbent.

A ``Search`` is made for the whole problem, and again for each branch. It does not search by itself.
It answers the methods' questions, such as how much a better plan could lose and which moves or
counts are therefore left.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.scoring import plan_value
from lilienrao.solvers.deadline import OutOfTimeError

from .completion_bounds import one_row_loss
from .core import Core, Reference, core_of, with_exact_gains
from .core_search import CoreSearch
from .graph import Corridor, ScheduleGraph
from .incumbent import Incumbent
from .limits import QUICK_SIZE, Limits, TooLargeError
from .prices import relaxations
from .reduced_cost_fixing import BYTES_PER_SCHEDULE, Variety, node_reduced_costs, shortlist
from .rounding import repair, round_mix
from .rows import Rows
from .symmetry import first_equal, places_within

_SAMPLED = 2  # In a sample, so many of the identical markets that share a schedule may move.
_MOST_FOR_VARIETY = 2000  # A sample's list gets at most so many further schedules for variety.
# HiGHS solves a program of merged markets in milliseconds if it has no more variables than this.
FEW_VARIABLES = 300
# That program first admits only reduced costs up to this part of a typical outlet's value.
FIRST_AIM = 0.06


class Search:
    """Making one finds the prices, from a ``guess`` if there is one, and offers a first plan.

    ``start`` is a user's plan within the graph's corridor, which may break the shared rows.
    ``work`` is what finding the prices took. The portfolio sets ``out_of_work`` once the methods
    have done all the work that they were allowed.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        graph: ScheduleGraph,
        rows: Rows,
        limits: Limits,
        guess: Floats | None = None,
        start: Ints | None = None,
    ) -> None:
        self.incumbent, self.graph, self.rows, self.limits = incumbent, graph, rows, limits
        self._relaxations = relaxations(graph, rows, limits, guess)
        self.relaxation = next(self._relaxations)
        self.work = 1500.0
        self.out_of_work = False
        self._improve_prices()
        self.start = None if start is None else self.in_graph(start)
        if self.start is not None:
            self._offer_repaired(self.start)

    @property
    def top(self) -> float:
        """The bound that the prices give, with ``base_npv`` and an allowance for rounding."""
        return self.relaxation.bound + self.incumbent.base + self.relaxation.rounding

    @property
    def threshold(self) -> float:
        """The largest reduced cost that a schedule in a better plan could have."""
        return self.top + self.relaxation.rounding - self.incumbent.target()

    @property
    def over(self) -> bool:
        """Whether there is nothing left to find, or no time or work left to find it."""
        return self.incumbent.settled or self.out_of_work or self.limits.deadline.passed

    @cached_property
    def first_identical(self) -> Ints:
        """For each market, the first that is like it in every way."""
        problem, corridor = self.incumbent.problem, self.graph.corridor
        if problem.objective is not None:
            return self.graph.markets
        weights = [self.rows.weights] if len(self.rows.weights) > 1 else []
        return first_equal(problem.incremental_npv, *vars(corridor).values(), *weights)

    @cached_property
    def mostly_identical(self) -> bool:
        """Whether merging identical markets would leave half of them or fewer."""
        distinct = int((self.first_identical == self.graph.markets).sum())
        return 2 * distinct <= len(self.graph.markets)

    @property
    def merges_into_small_program(self) -> bool:
        """Whether identical markets merge into a program that HiGHS solves in milliseconds."""
        if not self.mostly_identical:
            return False
        aim = min(FIRST_AIM * self.relaxation.scale, self.threshold)
        return self.open_outlets(self.surviving_corridor(aim)) <= FEW_VARIABLES

    def in_graph(self, standing: Ints) -> Ints:
        """This plan, but with the best schedule for any market whose own the graph has barred."""
        barred = np.isinf(self.graph.values(self.graph.markets, standing))
        return np.where(barred[:, None], self.relaxation.standing, standing)

    def core(self, listed: int, sample: bool = False) -> tuple[Core, float]:
        """The core of about ``listed`` cheapest moves, and a bound on the plans that use any other.

        In a ``sample`` only a few of any identical markets move. That finds plans but no proof.
        """
        relaxation, threshold, markets = self.relaxation, self.threshold, self.graph.markets
        if sample:
            alike = first_equal(self.first_identical, self.reference.standing)
            markets = (places_within(alike) < _SAMPLED).nonzero()[0]
        most = len(markets) + int(min(listed, self.limits.memory / BYTES_PER_SCHEDULE))
        extra = min(listed, _MOST_FOR_VARIETY) if sample else 0
        variety = Variety(self.reference.standing, relaxation.scale, extra)
        found = shortlist(self.graph, relaxation.labels, markets, threshold, most, variety)
        complete_below = found.complete_below if len(markets) == len(self.graph.markets) else 0.0
        core = core_of(found, self.reference, self.graph, self.rows)
        return core, self.bound_beyond(complete_below)

    def bound_beyond(self, reduced_cost: float) -> float:
        """A bound on the plans that have a schedule with more than this reduced cost."""
        if reduced_cost >= self.threshold:
            return self.incumbent.target()
        return self.top + self.relaxation.rounding - reduced_cost

    def core_search(self, core: Core, width: int) -> CoreSearch:
        """A search on the core, in exact arithmetic if rounding could decide it."""
        incumbent, error = self.incumbent, 2 * self.relaxation.rounding
        if len(core.cost) and 4 * (error + core.rounding) > incumbent.margin(incumbent.bound):
            core, error = with_exact_gains(core, incumbent.problem), 0.0
        return CoreSearch(core, error, incumbent, self.rows, self.limits, width)

    def node_reduced_costs(self, threshold: float) -> list[Floats] | None:
        """By year and node, the least reduced cost of a schedule through it.

        It is infinite past the threshold. The result is None if there are too many arcs to look at.
        """
        most_arcs = int(min(100 * self.graph.nodes, self.limits.memory / 100, 2**22))
        return node_reduced_costs(self.graph, self.relaxation.labels, threshold, most_arcs)

    def surviving_corridor(self, threshold: float) -> Corridor:
        """A corridor around all schedules within the threshold, the same for identical markets."""
        graph, by_year = self.graph, self.node_reduced_costs(threshold)
        if by_year is None:
            return graph.corridor
        kind = self.first_identical
        # The two start out swapped, and each surviving node then pushes them apart.
        floor, ceiling = graph.corridor.ceiling.copy(), graph.corridor.floor.copy()
        for year, (layer, costs) in enumerate(zip(graph.layers, by_year, strict=True)):
            survives = np.isfinite(costs)
            np.minimum.at(floor[:, year], kind[layer.market[survives]], layer.count[survives])
            np.maximum.at(ceiling[:, year], kind[layer.market[survives]], layer.count[survives])
        return graph.corridor.within(floor[kind], ceiling[kind])

    def open_outlets(self, corridor: Corridor) -> int:
        """How many outlets and years a corridor leaves undecided, with identical markets as one."""
        distinct = self.first_identical == self.graph.markets
        return int((corridor.ceiling - corridor.floor)[distinct].sum())

    def bound_despite_ties(self) -> None:
        """Tighten the bound where too many schedules tie for any core to hold them all.

        We make the prices as exact as floats allow, and then work on the graph itself.
        """
        self._improve_prices()
        if self.over:
            return
        by_year = self.node_reduced_costs(self.threshold)
        if by_year is not None:
            loss = one_row_loss(self.graph, self.rows, self.reference, by_year)
            bound = self.top + 2 * self.relaxation.rounding - loss
            self.incumbent.tighten(max(bound, self.incumbent.target()))

    def _improve_prices(self) -> None:
        """Improve the prices until they reach their next level of accuracy, or no longer matter."""
        with suppress(OutOfTimeError, TooLargeError):
            for relaxation in self._relaxations:
                self.relaxation = relaxation
                self.work += 200 * len(self.graph.layers) + self.graph.nodes / 30
                self.work += 1.2 * len(self.graph.markets) * len(self.rows.capacity)
                shows_no_plan = relaxation.bound < 0 and self.top <= self._least_value
                beaten = self.top < self.incumbent.value
                if relaxation.converged or shows_no_plan or beaten or self.limits.deadline.passed:
                    break
                if self.graph.nodes > QUICK_SIZE:  # This is slow, so offer a plan meanwhile.
                    self._take_reference()
        self._take_reference()

    def _take_reference(self) -> None:
        """Round the relaxation to the plan that moves start from, and offer a repair of that."""
        incumbent, graph, rows = self.incumbent, self.graph, self.rows
        mix, prices = self.relaxation.mix, self.relaxation.prices
        standing = self.relaxation.standing if mix is None else round_mix(graph, rows, mix)
        value = plan_value(incumbent.problem, standing)
        self.reference = Reference(standing, value, rows.slack(standing), prices)
        incumbent.tighten(self.top)
        self._offer_repaired(standing)
        if incumbent.standing is None:
            incumbent.least_value = self._least_value

    def _offer_repaired(self, standing: Ints) -> None:
        repaired = repair(self.graph, self.rows, standing, self.relaxation.prices)
        if repaired is not None:
            self.incumbent.offer(repaired, keeps_rows=True)

    @property
    def _least_value(self) -> float:
        base = self.incumbent.base
        return self.graph.least_value + base - 1e-6 * abs(base)
