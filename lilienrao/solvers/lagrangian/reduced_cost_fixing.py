"""Reduced-cost fixing: list the schedules, or the nodes, that a better plan could still use.

A schedule whose reduced cost is above the threshold is in no plan that matters. ``shortlist`` lists
the cheapest of the others, and says up to which reduced cost its list is complete.
``node_reduced_costs`` lists no schedules, and so also serves where there are too many.

The cheapest schedules are often only a few markets' changes of timing, which cannot make a plan fit
its budget. ``Variety`` therefore picks schedules that differ from each other, to add to a list.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.solvers.paths import ramps

from .graph import Labels, Layer, ScheduleGraph
from .limits import keep_time
from .symmetry import hash_weights, places_within

# These two are parts of a typical outlet's value.
TIE = 1e-3  # A schedule with a lower reduced cost ties with its market's best.
_CHEAP = 1e-2  # In choosing for variety, reduced costs are compared in steps of this size.

_ARCS_PER_SCHEDULE = 32  # looked at in one year, for each schedule wanted
BYTES_PER_SCHEDULE = 100 * _ARCS_PER_SCHEDULE

_Trail: TypeAlias = list[tuple[Ints, Ints]]  # by year: each path's parent and count


@dataclass(frozen=True)
class Variety:
    """How to choose a varied list of schedules around the plan ``near``."""

    near: Ints
    scale: float  # a typical outlet's value
    extra: int = 0  # how many to add to the cheapest; if those are all ties, they are replaced

    def is_wanted(self, cut_off: float) -> bool:
        """Whether to vary a list of the cheapest schedules that ends at this reduced cost."""
        return self.extra > 0 or cut_off <= TIE * self.scale

    def choose(
        self, cheapest: Ints, cut_off: float, market: Ints, paths: Ints, node: Ints, cost: Floats
    ) -> tuple[Ints, float]:
        """Which of these partial paths to keep, and the cost below which none is missing.

        Paths are ranked in two ways, and those that do well in either are kept. One favours small
        changes from ``near`` that few other paths make. The other favours the first few paths into
        each node. Both favour a low reduced cost.
        """
        change = paths - self.near[market, : paths.shape[1]]
        distance = np.einsum("iy->i", np.abs(change))
        kind = np.einsum("iy,y->i", change, hash_weights(paths.shape[1]))
        dearness = 1 + cost / (_CHEAP * self.scale)
        grade: Floats = np.floor(dearness + TIE)
        shuffled = np.fmod(np.arange(len(node)) * math.tau, 1.0, dtype=np.float64)
        by_change = distance * dearness * (1 + places_within(kind, shuffled, grade))
        by_node = dearness * (1 + places_within(node, distance, grade)) ** 4
        order = np.minimum(_ranks(by_change), _ranks(by_node)).argsort()
        if cut_off <= TIE * self.scale:
            return order[: len(cheapest) + self.extra], 0.0
        kept = np.zeros(len(node), dtype=bool)
        kept[cheapest] = kept[order[: self.extra]] = True
        return kept.nonzero()[0], cut_off


def _ranks(keys: Floats) -> Ints:
    ranks = np.empty(len(keys), dtype=np.int64)
    ranks[keys.argsort(kind="stable")] = np.arange(len(keys))
    return ranks


@dataclass(frozen=True)
class Shortlist:
    """Schedules that are nearly best at some prices, in the order of their markets."""

    market: Ints
    standing: Ints
    complete_below: float  # no schedule of these markets with a smaller reduced cost is missing


def shortlist(
    graph: ScheduleGraph,
    labels: Labels,
    markets: Ints,
    threshold: float,
    most: int,
    variety: Variety,
) -> Shortlist:
    """These markets' ``most`` cheapest schedules within the threshold, and those for variety.

    Paths grow year by year. A partial path's reduced cost is that of its best completion, so one
    that is dropped cannot have led to a cheaper schedule.
    """
    state = markets
    cost = np.zeros(len(markets))
    complete_below = threshold
    trail: _Trail = []
    for year, layer in enumerate(graph.layers):
        first, last = layer.choices.first[state], layer.choices.last[state]
        if (last - first).sum() > _ARCS_PER_SCHEDULE * most:
            first, last = _closest_choices(layer, first, last, variety.near[:, year], most)
            complete_below = 0.0
        parent, node, cost = _extended(labels, year, state, cost, first, last, threshold)
        keep_time(graph.deadline, len(node))
        if len(node) > most:
            order = cost.argpartition(most)
            kept, cut_off = order[:most], float(cost[order[most]])
            if variety.is_wanted(cut_off):
                paths = _traced([*trail, (parent, layer.count[node])])[1]
                kept, cut_off = variety.choose(kept, cut_off, layer.market[node], paths, node, cost)
            kept.sort()
            parent, node, cost = parent[kept], node[kept], cost[kept]
            complete_below = min(complete_below, cut_off)
        trail.append((parent, layer.count[node]))
        state = node if layer.state is None else layer.state[node]
    position, standing = _traced(trail)
    return Shortlist(markets[position], standing, complete_below)


def node_reduced_costs(
    graph: ScheduleGraph, labels: Labels, threshold: float, most_arcs: int
) -> list[Floats] | None:
    """By year, the least reduced cost of a schedule through each node; inf past the threshold.

    None if that takes more than ``most_arcs`` arcs in some year.
    """
    by_state, by_year = np.zeros(len(graph.markets)), []
    for year, layer in enumerate(graph.layers):
        state = (by_state <= threshold).nonzero()[0]
        first, last = layer.choices.first[state], layer.choices.last[state]
        if (last - first + 1).sum() > most_arcs:
            return None
        _, node, cost = _extended(labels, year, state, by_state[state], first, last, threshold)
        by_state = by_node = _least_by(node, cost, len(layer.count))
        if layer.state is not None:
            by_state = _least_by(layer.state, by_node, int(layer.state.max()) + 1)
        by_year.append(by_node)
    return by_year


def _extended(
    labels: Labels, year: int, state: Ints, cost: Floats, first: Ints, last: Ints, threshold: float
) -> tuple[Ints, Ints, Floats]:
    """Paths after one more year, within the threshold: their parents, nodes and reduced costs."""
    parent, step = ramps(last - first + 1)
    node = first[parent] + step
    cost = (cost + labels.from_state[year][state])[parent] - labels.from_node[year][node]
    kept = (cost <= threshold).nonzero()[0]
    return parent[kept], node[kept], cost[kept]


def _least_by(group: Ints, costs: Floats, groups: int) -> Floats:
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, costs)
    return least


def _closest_choices(
    layer: Layer, first: Ints, last: Ints, wanted: Ints, most: int
) -> tuple[Ints, Ints]:
    """Each range of choices, cut to the few around the wanted count."""
    reach = _ARCS_PER_SCHEDULE * most // (2 * len(first))
    centre = np.clip(first + wanted[layer.market[first]] - layer.count[first], first, last)
    return np.maximum(first, centre - reach), np.minimum(last, centre + reach)


def _traced(trail: _Trail) -> tuple[Ints, Ints]:
    """Follow each path back: its position among the markets that were listed, and its counts."""
    position = np.arange(len(trail[-1][0]))
    standing = np.empty((len(position), len(trail)), dtype=np.int64)
    for column, (parent, count) in zip(standing.T[::-1], trail[::-1], strict=True):
        column[:] = count[position]
        position = parent[position]
    return position, standing
