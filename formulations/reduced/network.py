"""Every market's schedules as the paths of a network, and the best of them at given prices.

The network has a layer of *arcs* for each year. An arc builds some outlets in one market, and leads
from its *tail*, a node of the year before, to its *head*. A node stands for a market and its new
outlets so far. Under a full cash flow it also remembers the counts of the last few years, since
the value of an arc depends on them. Market i's paths start at node i of the first layer.
"""

import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import InfeasibleError
from lilienrao.problem import Problem
from lilienrao.solvers.deadline import Deadline, OutOfTimeError
from lilienrao.solvers.paths import most_per_year, most_standing, ramps, values_that_matter

_MOST_ENTRIES = 20_000_000  # With as many arcs, the arrays take about 2 GB.


class TooLargeError(Exception):
    """The arrays would not fit in a reasonable amount of memory."""


def check_room(entries: float) -> None:
    """Refuse to make arrays of this many entries, if they are too many."""
    if entries > _MOST_ENTRIES:
        raise TooLargeError


@dataclass(frozen=True)
class Layer:
    """One year's arcs, in the order of their tails."""

    first_arc: Ints  # for each tail
    n_arcs: Ints  # for each tail, at least 1
    market: Ints
    head: Ints
    standing: Ints  # at the end of the year
    built: Floats
    value: Floats

    def tails(self, arcs: Ints) -> Ints:
        """The nodes that these arcs leave."""
        return self.first_arc.searchsorted(arcs, side="right") - 1

    def arcs_from(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The arcs that leave these nodes: each one's place in ``nodes``, and its number."""
        owner, offset = ramps(self.n_arcs[nodes])
        return owner, self.first_arc[nodes][owner] + offset


@dataclass(frozen=True)
class Schedules:
    """Some schedules, of any markets."""

    market: Ints
    built: Floats  # schedules x years
    value: Floats

    def __getitem__(self, which: Ints) -> "Schedules":
        return Schedules(self.market[which], self.built[which], self.value[which])


def joined(parts: list[Schedules]) -> Schedules:
    """These lists of schedules, one after another."""
    return Schedules(
        np.concatenate([part.market for part in parts]),
        np.concatenate([part.built for part in parts]),
        np.concatenate([part.value for part in parts]),
    )


@dataclass(frozen=True)
class Network:
    """The layers, and the most by which rounding can misstate the value of a plan in them."""

    layers: list[Layer]
    rounding: float

    def along(self, arcs: list[Ints]) -> Schedules:
        """The schedules that take these arcs, which are given year by year."""
        steps = list(zip(self.layers, arcs, strict=True))
        built = np.column_stack([layer.built[taken] for layer, taken in steps])
        value = np.sum([layer.value[taken] for layer, taken in steps], axis=0)
        return Schedules(self.layers[0].market[arcs[0]], built, value)

    def following(self, plan: Ints) -> Schedules:
        """A plan's schedules, in the order of the markets."""
        return self.along(self.arcs_of(plan))

    def arcs_of(self, plan: Ints) -> list[Ints]:
        """Year by year, the arcs that a plan takes. It must keep each market's own limits."""
        nodes, arcs = np.arange(len(plan)), []
        for layer, built in zip(self.layers, plan.T, strict=True):
            first = layer.first_arc[nodes]
            arcs.append(first + built - layer.built[first].astype(np.int64))
            nodes = layer.head[arcs[-1]]
        return arcs


def commitments(problem: Problem) -> Ints:
    """The plan that builds only what is committed."""
    return np.zeros_like(problem.sites) if problem.committed is None else problem.committed


def build_network(problem: Problem, deadline: Deadline) -> Network:
    """The network of all schedules that keep to their own market's sites, limit and commitments."""
    fewest, most, ceiling = _market_limits(problem)
    objective = problem.objective
    totals, largest_totals = _running_totals(problem)

    # A node's history is its outlets standing in the last years, with the latest at the end.
    remembered = 1 if objective is None else min(objective.lag, problem.n_years)
    node_market = np.arange(problem.n_markets)
    history = np.zeros((problem.n_markets, remembered), dtype=np.int64)
    layers: list[Layer] = []
    for year in range(problem.n_years):
        if deadline.passed:
            raise OutOfTimeError
        room = np.minimum(most[node_market, year], ceiling[node_market, year] - history[:, -1])
        n_arcs = room - fewest[node_market, year] + 1
        check_room(n_arcs.sum() * remembered + sum(len(layer.head) for layer in layers))

        tail, offset = ramps(n_arcs)
        market, before = node_market[tail], history[tail]
        built = fewest[market, year] + offset
        standing = before[:, -1] + built
        if objective is None:
            value = totals[year][market, standing] - totals[year][market, before[:, -1]]
        else:
            value = objective.year_values(year, market, standing, before[:, 0])
        after = np.column_stack([before[:, 1:], standing])
        head, examples = _number_nodes(market, after, ceiling[:, year])
        first_arc = n_arcs.cumsum() - n_arcs
        layers.append(Layer(first_arc, n_arcs, market, head, standing, built.astype(float), value))
        node_market, history = market[examples], after[examples]

    # Rounding enters in the running totals, and in the few sums that each year of a path takes.
    largest_values = sum(_largest_by_market(layer, problem.n_markets) for layer in layers)
    in_totals = 2 * (totals.shape[2] - 1) * largest_totals if objective is None else 0.0
    in_paths = 8 * problem.n_years * largest_values
    return Network(layers, sys.float_info.epsilon * (in_totals + in_paths))


def _running_totals(problem: Problem) -> tuple[Floats, float]:
    """Years x markets x n: what a market's first n outlets add. Also the sum of their largest."""
    values = values_that_matter(problem).transpose(2, 0, 1)
    totals = np.zeros((problem.n_years, problem.n_markets, values.shape[2] + 1))
    np.cumsum(values, axis=2, out=totals[:, :, 1:])
    return totals, float(np.abs(totals).max(axis=2).sum())


def _largest_by_market(layer: Layer, n_markets: int) -> float:
    """The sum, over the markets, of the largest size of an arc's value."""
    starts = layer.market.searchsorted(np.arange(n_markets))
    return float(np.maximum.reduceat(np.abs(layer.value), starts).sum())


def _market_limits(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """Markets x years: the fewest and most outlets built, and the most that may stand."""
    fewest, most, ceiling = commitments(problem), most_per_year(problem), most_standing(problem)
    for year in reversed(range(1, problem.n_years)):  # Leave room for later commitments.
        ceiling[:, year - 1] = np.minimum(ceiling[:, year - 1], ceiling[:, year] - fewest[:, year])
    if (fewest > most).any() or (fewest.cumsum(axis=1) > ceiling).any():
        raise InfeasibleError("a market cannot keep its commitments")
    return fewest, most, ceiling


def _number_nodes(market: Ints, history: Ints, ceiling: Ints) -> tuple[Ints, Ints]:
    """A number for each distinct market and history, in order, and one arc that leads to each."""
    node, widths = market, ceiling + 1
    for counts in history.T:
        check_room(widths.sum())
        slot = (widths.cumsum() - widths)[node] + counts
        arc_in_slot = np.full(widths.sum(), -1)
        arc_in_slot[slot] = np.arange(len(slot))
        used = arc_in_slot >= 0
        node, examples = (used.cumsum() - 1)[slot], arc_in_slot[used]
        widths = ceiling[market[examples]] + 1
    return node, examples


class Priced:
    """The network when an outlet is charged ``charges[year, market]``.

    Attributes
    ----------
    earnings
        Each market's best earnings.
    losses
        For each layer and arc, how much less is earned by taking that arc from its tail than by
        taking the best. A schedule's loss is the sum of those of its arcs.
    """

    def __init__(self, network: Network, charges: Floats) -> None:
        self.network = network
        self.losses: list[Floats] = []
        to_come = np.zeros(network.layers[-1].head.max() + 1)
        for layer, charge in zip(network.layers[::-1], charges[::-1], strict=True):
            earned = layer.value - charge[layer.market] * layer.built + to_come[layer.head]
            to_come = np.maximum.reduceat(earned, layer.first_arc)
            self.losses.insert(0, to_come.repeat(layer.n_arcs) - earned)
        self.earnings: Floats = to_come

    def best(self) -> Schedules:
        """A best schedule of each market, in the order of the markets."""
        nodes, arcs = np.arange(len(self.earnings)), []
        for layer, losses in zip(self.network.layers, self.losses, strict=True):
            lossless = np.flatnonzero(losses == 0)
            arcs.append(lossless[lossless.searchsorted(layer.first_arc[nodes])])
            nodes = layer.head[arcs[-1]]
        return self.network.along(arcs)

    def cheapest(self, count: int, within: float) -> tuple[Schedules, float]:
        """The ``count`` schedules of least loss up to ``within``, and the least loss left out.

        A path can always be finished without further loss. So the cheapest schedules begin with
        the cheapest beginnings, and no more than ``count`` of those need be kept in any year.
        """
        nodes = np.arange(len(self.earnings))
        lost, left_out = np.zeros(len(nodes)), np.inf
        paths: list[Ints] = []
        shuffler = np.random.default_rng(0)
        for layer, losses in zip(self.network.layers, self.losses, strict=True):
            check_room(layer.n_arcs[nodes].sum())
            parent, arcs = layer.arcs_from(nodes)
            lost = lost[parent] + losses[arcs]
            kept = np.flatnonzero(lost <= min(within, left_out))
            if len(kept) > count:  # Ties are broken at random, so as to favour no market.
                kept = shuffler.permutation(kept)
                kept = kept[lost[kept].argpartition(count)[:count]]
            left_out = min(left_out, np.delete(lost, kept).min(initial=np.inf))
            paths = [*(path[parent[kept]] for path in paths), arcs[kept]]
            nodes, lost = layer.head[arcs[kept]], lost[kept]
        return self.network.along(paths), float(left_out)

    def cheapest_by_total(self, count: int, within: float) -> Schedules:
        """Each market's cheapest schedule to each last node: the ``count`` that lose least."""
        arcs_into = []  # for each layer and head, the last arc of the cheapest path to it
        for layer, losses in zip(self.network.layers, self.least_losses, strict=True):
            order = np.lexsort((losses, layer.head))
            arcs_into.append(order[np.diff(layer.head[order], prepend=-1) > 0])
        lost = self.least_losses[-1][arcs_into[-1]]
        nodes, paths = lost.argsort()[: min(count, int((lost <= within).sum()))], []
        for layer, arcs in zip(self.network.layers[::-1], arcs_into[::-1], strict=True):
            paths.append(arcs[nodes])
            nodes = layer.tails(paths[-1])
        return self.network.along(paths[::-1])

    @cached_property
    def least_losses(self) -> list[Floats]:
        """For each layer and arc, the least loss of a schedule that takes the arc."""
        so_far, through = np.zeros(len(self.earnings)), []
        for layer, losses in zip(self.network.layers, self.losses, strict=True):
            through.append(so_far.repeat(layer.n_arcs) + losses)
            so_far = np.full(layer.head.max() + 1, np.inf)
            np.minimum.at(so_far, layer.head, through[-1])
        return through
