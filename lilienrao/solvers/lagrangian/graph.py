"""Every market's schedules as the paths of a graph with a layer per year, and the longest paths.

A *node* is a market with some number of outlets standing in one year, and a path's value is the sum
of its nodes' *worths*. Commitments and sites remove arcs. At given prices a market's best schedule
is its longest path, and one pass backwards through the years finds it for all markets at once.

A *state* is all that later years need to know of a path so far. For a table of values that is the
node itself, and the graph is *plain*. The cash flow also depends on the count of ``lag`` years
before, so there a state *remembers* the earlier counts that are still needed.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.objective import LaggedObjective
from lilienrao.problem import Problem
from lilienrao.solvers import paths
from lilienrao.solvers.deadline import Deadline

from .limits import Limits, TooLargeError, keep_time
from .worths import Worths, table_worths

BYTES_PER_NODE = 130  # at the peak of building or of a pass


class Ranges:
    """Ranges of positions in an array, from ``first`` to ``last`` with both included.

    Their maxima are needed in every pass. Where ranges overlap, we tabulate the maxima of all
    blocks of 1, 2, 4, ... entries (a sparse table), so that each range takes only two look-ups.
    """

    def __init__(self, first: Ints, last: Ints, length: int) -> None:
        self.first, self.last = first, last
        widths = last - first + 1
        self._side_by_side = last[-1] + 1 == length and bool((first[1:] == last[:-1] + 1).all())
        if not self._side_by_side:
            # Two blocks of 2**level entries, one from each end, cover a range.
            level = np.frexp(widths)[1] - np.int64(1)
            self._levels = int(level.max()) + 1
            self._left = level * length + first
            self._right = self._left + widths - (1 << level)

    def maximum(self, values: Floats) -> Floats:
        """For each range, the largest of the values in it."""
        if self._side_by_side:
            return np.maximum.reduceat(values, self.first)
        table = np.empty((self._levels, len(values)))
        table[0] = blocks = values
        for level in range(1, self._levels):
            half = 1 << (level - 1)
            blocks = np.maximum(
                blocks[:-half], blocks[half:], out=table[level, : len(blocks) - half]
            )
        return np.asarray(np.maximum(table.take(self._left), table.take(self._right)))


@dataclass(frozen=True)
class Corridor:
    """Markets x years: the least and the most outlets built in each year, and standing by it."""

    least_built: Ints
    most_built: Ints
    floor: Ints
    ceiling: Ints

    @property
    def is_empty(self) -> bool:
        """Whether some market has no schedule at all."""
        return bool((self.least_built > self.most_built).any() or (self.floor > self.ceiling).any())

    def nearest(self, plan: Ints) -> Ints:
        """The outlets standing if each year builds as near to the plan as the corridor allows."""
        standing, so_far = np.empty_like(self.floor), 0
        for year, built in enumerate(np.clip(plan, self.least_built, self.most_built).T):
            so_far = np.clip(so_far + built, self.floor[:, year], self.ceiling[:, year])
            standing[:, year] = so_far
        return standing

    def within(self, floor: Ints, ceiling: Ints) -> "Corridor":
        """The part between these counts, without counts that no whole schedule passes through."""
        floor, ceiling = np.maximum(self.floor, floor), np.minimum(self.ceiling, ceiling)
        least, most = self.least_built, self.most_built
        for year in range(1, floor.shape[1]):
            floor[:, year] = np.maximum(floor[:, year], floor[:, year - 1] + least[:, year])
            ceiling[:, year] = np.minimum(ceiling[:, year], ceiling[:, year - 1] + most[:, year])
        for year in range(floor.shape[1] - 1, 0, -1):
            floor[:, year - 1] = np.maximum(floor[:, year - 1], floor[:, year] - most[:, year])
            ceiling[:, year - 1] = np.minimum(
                ceiling[:, year - 1], ceiling[:, year] - least[:, year]
            )
        return replace(self, floor=floor, ceiling=ceiling)


@dataclass(frozen=True)
class Layer:
    """One year's nodes, market after market. The arrays are by node."""

    market: Ints
    count: Ints
    worth: Floats
    choices: Ranges  # for each state before this year, the nodes that it can move to
    state: Ints | None  # the state that each node leads to; None if every node is its own


def whole_corridor(problem: Problem) -> Corridor:
    """The widest corridor: all that sites, limits and commitments allow each market by itself."""
    floor, ceiling = paths.least_standing(problem), paths.most_standing(problem)
    corridor = Corridor(built_by_year(floor), paths.most_per_year(problem), floor, ceiling)
    return corridor if problem.committed is None else corridor.within(floor, ceiling)


def built_by_year(standing: Ints) -> Ints:
    """Outlets built in each year, from those standing."""
    built = standing.copy()
    built[:, 1:] -= standing[:, :-1]
    return built


def check_plain_size(corridor: Corridor, memory: float) -> None:
    """Raise ``TooLargeError`` if the corridor's plain graph would not fit in so many bytes."""
    if int((corridor.ceiling - corridor.floor + 1).sum()) * BYTES_PER_NODE > memory:
        raise TooLargeError


def plain_layers(corridor: Corridor, worths: Worths) -> Iterator[Layer]:
    """The layers of a plain graph, with one node for each count in the corridor."""
    widths = corridor.ceiling - corridor.floor + 1
    market = np.arange(len(widths))
    count = np.zeros_like(market)
    for year, worth in enumerate(worths.lines.T):
        floor, width = corridor.floor[:, year], widths[:, year]
        least, most = _next_counts(corridor, year, market, count)
        node_of_zero = (width.cumsum() - width - floor)[market]
        market, above_floor = paths.ramps(width)
        count = floor[market] + above_floor
        choices = Ranges(node_of_zero + least, node_of_zero + most, len(market))
        yield Layer(market, count, worth[worths.first_line[market] + count], choices, None)


def remembering_layers(
    corridor: Corridor, objective: LaggedObjective, memory: float
) -> Iterator[Layer]:
    """Layers in which a state is a market and the counts that it must still remember."""
    markets, years = corridor.floor.shape
    market = np.arange(markets)
    nodes = 0
    remembered = {-1: np.zeros_like(market)}  # for each year that is remembered, the count by state
    for year in range(years):
        least, most = _next_counts(corridor, year, market, remembered[year - 1])
        widths = most - least + 1
        nodes += int(widths.sum())
        if nodes * BYTES_PER_NODE > memory:
            raise TooLargeError

        # There is a node for each state before this year and each count that it can go on to.
        # Many of them have the same two counts, so each such pair is valued only once.
        before, above_least = paths.ramps(widths)
        market, count = market[before], least[before] + above_least
        lagged = year - objective.lag
        earlier = remembered[lagged][before] if lagged >= 0 else np.zeros_like(count)
        pairs, pair = _distinct(market, count, earlier)
        worth = objective.year_values(year, market[pairs], count[pairs], earlier[pairs])[pair]

        # Nodes that agree on all the counts that later years need lead to the same state.
        needed = [past for past in range(max(lagged + 1, 0), year) if past + objective.lag < years]
        remembered = {past: remembered[past][before] for past in needed} | {year: count}
        states, state = _distinct(market, *remembered.values())
        last = widths.cumsum() - 1
        yield Layer(market, count, worth, Ranges(last - widths + 1, last, len(market)), state)
        market = market[states]
        remembered = {past: counts[states] for past, counts in remembered.items()}


def _next_counts(corridor: Corridor, year: int, market: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The least and the most that can stand by this year, after ``count`` the year before."""
    least = count + corridor.least_built[:, year][market]
    most = count + corridor.most_built[:, year][market]
    return (
        np.maximum(least, corridor.floor[:, year][market]),
        np.minimum(most, corridor.ceiling[:, year][market]),
    )


def _distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """As ``np.unique`` on the lines of a table: where each distinct one is, and which each line is.

    It is faster, since it packs each line into a single integer.
    """
    key = columns[0]
    for column in columns[1:]:
        radix = int(column.max()) + 1
        if int(key.max()) * radix > 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * radix + column
    _, positions, numbers = np.unique(key, return_index=True, return_inverse=True)
    return positions, numbers


@dataclass(frozen=True)
class Labels:
    """The result of a backward pass: the most that can be earned from each point to the end."""

    from_node: list[Floats]  # by year: the most earned from each node on
    from_state: list[Floats]  # by year: the best of that among each earlier state's choices

    @property
    def best_earnings(self) -> Floats:
        """By market."""
        return self.from_state[0]


class ScheduleGraph:
    """Every market's schedules within a corridor."""

    def __init__(self, corridor: Corridor, layers: Iterable[Layer], deadline: Deadline) -> None:
        self.corridor, self.deadline = corridor, deadline
        self.markets = np.arange(len(corridor.floor))
        self.layers: list[Layer] = []
        for layer in layers:
            self.layers.append(layer)
            keep_time(deadline, len(layer.count))
        self._counts = [layer.count.astype(float) for layer in self.layers]
        self.nodes = sum(len(layer.count) for layer in self.layers)
        # No plan's positive terms add up to more. This sets the allowance for rounding.
        self.gains = self._sum_of_largest(layer.worth for layer in self.layers)

    @cached_property
    def least_value(self) -> float:
        """A value that every plan clearly exceeds. If the bound is below it, there is no plan."""
        losses = (np.where(np.isfinite(layer.worth), -layer.worth, 0.0) for layer in self.layers)
        return -1.01 * self._sum_of_largest(losses) - (0.01 * self.gains or 1.0)

    def labels(self, charges: Floats, penalties: Sequence[Floats] = ()) -> Labels:
        """A backward pass, at these charges per outlet standing and any penalties by node."""
        from_node: list[Floats] = []
        from_state: list[Floats] = []
        for year in reversed(range(len(self.layers))):
            layer, count, charge = self.layers[year], self._counts[year], charges[:, year]
            keep_time(self.deadline, len(layer.count))
            per_outlet = charge[0] if len(charge) == 1 else charge[layer.market]
            earnings = layer.worth - count * per_outlet
            if penalties:
                earnings -= penalties[year]
            if from_state:
                earnings += from_state[-1] if layer.state is None else from_state[-1][layer.state]
            from_node.append(earnings)
            from_state.append(layer.choices.maximum(earnings))
        return Labels(from_node[::-1], from_state[::-1])

    def best_schedules(self, labels: Labels) -> Ints:
        """Each market's longest path; of equals, the one that builds latest."""
        standing = np.empty((len(self.layers), len(self.markets)), dtype=np.int64)
        state = self.markets
        for year, layer in enumerate(self.layers):
            wanted = labels.from_state[year][state]
            matching = (labels.from_node[year] == wanted.take(layer.market)).nonzero()[0]
            node = matching[matching.searchsorted(layer.choices.first[state])]
            standing[year] = layer.count[node]
            state = node if layer.state is None else layer.state[node]
        return standing.T

    def values(self, market: Ints, standing: Ints) -> Floats:
        """The values of schedules that lie in the graph."""
        values, state = np.zeros(len(market)), market
        for layer, count in zip(self.layers, standing.T, strict=True):
            first = layer.choices.first[state]
            node = first + count - layer.count[first]
            values += layer.worth[node]
            state = node if layer.state is None else layer.state[node]
        return values

    def _sum_of_largest(self, by_year: Iterable[Floats]) -> float:
        """Over markets and years, the sum of the largest positive figure among the nodes."""
        largest = (
            np.maximum.reduceat(figures, layer.market.searchsorted(self.markets))
            for layer, figures in zip(self.layers, by_year, strict=True)
        )
        return float(np.maximum(list(largest), 0.0).sum())


def schedule_graph(problem: Problem, corridor: Corridor, limits: Limits) -> ScheduleGraph:
    """The graph whose paths have the problem's own values."""
    deadline, memory = limits.deadline, limits.memory
    if problem.objective is not None:
        layers = remembering_layers(corridor, problem.objective, memory)
        return ScheduleGraph(corridor, layers, deadline)
    check_plain_size(corridor, memory)
    worths = table_worths(problem, corridor.ceiling[:, -1], deadline)
    return plain_graph(corridor, worths, deadline)


def plain_graph(corridor: Corridor, worths: Worths, deadline: Deadline) -> ScheduleGraph:
    """The graph of these worths, in which no node remembers."""
    graph = ScheduleGraph(corridor, plain_layers(corridor, worths), deadline)
    graph.gains += worths.rounded_sums
    return graph
