"""One step of the plan search: the best plan that a beam finds, going through the years in order.

At the prices, every market has a best way on from wherever it stands. A *detour* leaves that way
in one year, and then follows the best way from where it lands. It costs some earnings and changes
the use of the rows by known amounts. A year's detours are combined until they fit the rows that no
later detour can change. We say that those rows *close* in that year, and that the others are still
*open*. The plans that have lost least go on to the next year.

Fitting one year's budget at a time is what makes this strong with money. The core search has to
fit all years at once, and so needs far more states to leave little unspent in each.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.solvers.deadline import OutOfTimeError
from lilienrao.solvers.paths import ramps

from .graph import Labels, ScheduleGraph
from .rows import Rows
from .symmetry import places_within

_MOST_DETOURS_TAKEN = 40  # in one year
_WORK_OF_A_STEP = 270  # NumPy spends this on the calls of one step, whatever their size.
_WORK_OF_A_CANDIDATE = 0.025


@dataclass(frozen=True)
class Tuning:
    """How one sweep looks for plans.

    Attributes
    ----------
    width
        How many plans are kept at each step.
    detours
        How many detours are on offer in each year.
    of_all_sizes
        Whether those come evenly from outlets of all sizes. Where costs differ a thousandfold, the
        cheapest detours are all too small to fill a budget.
    backwards
        Whether to decide the last year first. That sees what it costs to put an outlet off, as
        going forwards sees what it costs to build one early.
    urge_to_fit, foresight
        The part of a row's slack or excess, at its price, that counts against an unfinished plan:
        for the rows that this year must fit, and for those that other years can still mend.
    grain
        Of unfinished plans whose slack differs by less than ``grain`` outlets, only the best goes
        on. Near copies would otherwise fill the beam.
    """

    width: int
    detours: int
    of_all_sizes: bool
    backwards: bool
    urge_to_fit: float
    foresight: float
    grain: float


@dataclass(frozen=True)
class _Arcs:
    """The ways into one year, from the states that markets can be in before it is decided."""

    year: int
    market: Ints  # by state reached
    count: Ints  # by state reached: the outlets standing
    source: Ints  # by arc
    target: Ints
    cost: Floats  # by arc: the earnings given up, against the best way on from its source


@dataclass(frozen=True)
class _Year:
    """A year's arcs as the best way on from each state, and the detours."""

    arcs: _Arcs
    best_next: Ints  # by state before the year
    source: Ints  # by detour
    target: Ints
    cost: Floats
    usage: Floats  # rows x detours: the change in use, in this year and all that are still open


@dataclass(frozen=True)
class _Plans:
    """Plans that are decided up to one year, and follow the best ways from there."""

    state: Ints  # plans x the markets that have detours
    slack: Floats  # rows x plans
    loss: Floats  # the cost of the detours so far, and the priced slack in rows that are closed
    parent: Ints  # the plan of the year before

    def take(self, kept: Ints) -> _Plans:
        slack = self.slack.take(kept, axis=1)
        return _Plans(self.state[kept], slack, self.loss[kept], self.parent[kept])

    def joined(self, other: _Plans) -> _Plans:
        return _Plans(
            np.concatenate([self.state, other.state]),
            np.concatenate([self.slack, other.slack], axis=1),
            np.concatenate([self.loss, other.loss]),
            np.concatenate([self.parent, other.parent]),
        )


@dataclass(frozen=True)
class _Detours:
    """A year's detours, with what is needed to apply them to ``_Plans``."""

    year: _Year
    column: Ints  # by detour: its market's place in a plan's states
    closing: Ints  # the rows that close in this year
    still_open: Bools  # by row: whether the detours of a year to come can change it

    def taken(self, plans: _Plans, parent: Ints, detour: Ints, loss: Floats) -> _Plans:
        """Each of these plans after one detour."""
        state = plans.state[parent]
        state[np.arange(len(parent)), self.column[detour]] = self.year.target[detour]
        slack = plans.slack.take(parent, axis=1) - self.year.usage.take(detour, axis=1)
        return _Plans(state, slack, loss, plans.parent[parent])


class Sweep:
    """One pass through the years. ``work`` counts what it has done."""

    def __init__(
        self, graph: ScheduleGraph, rows: Rows, prices: Floats, tuning: Tuning, random: Generator
    ) -> None:
        self._graph, self._rows, self._prices = graph, rows, prices
        self._tuning, self._random = tuning, random
        # An excess counts for more than slack does, and counts even in a row that has no price.
        dearest = float((prices * rows.unit).max()) or 1.0
        self._excess_prices = 1.5 * np.maximum(prices, 0.3 * dearest / rows.unit)
        self.work = 0.0

    def best_plan(self, labels: Labels, threshold: float) -> Ints | None:
        """The best plan found that ``labels`` allow and that loses less than ``threshold``."""
        years, slack = self._with_usage(self._cheap_arcs(labels, threshold))
        changed = np.array([year.usage.any(axis=1) for year in years])
        changed_later = np.zeros_like(changed)
        changed_later[:-1] = np.logical_or.accumulate(changed[:0:-1])[::-1]
        fixed = ~changed.any(axis=0)
        if (slack[fixed] < 0).any():  # A row is broken, and no detour can mend it.
            return None

        # Only the markets that have a detour are tracked. The others follow their best ways.
        movers = np.concatenate([year.arcs.market[year.target] for year in years])
        free = np.bincount(movers).nonzero()[0]
        loss = np.array([self._prices[fixed] @ slack[fixed]])
        plans = _Plans(free[None], slack[:, None], loss, np.zeros(1, np.int64))
        trail = []
        for year, now, later in zip(years, changed, changed_later, strict=True):
            column = free.searchsorted(year.arcs.market[year.target])
            on_offer = plans.state[:, column] == year.source
            numbers = np.arange(len(plans.loss))
            plans = _Plans(year.best_next[plans.state], plans.slack, plans.loss, numbers)
            if len(year.cost):
                detours = _Detours(year, column, (now & ~later).nonzero()[0], later)
                plans = self._fit(plans, on_offer, detours, threshold)
            if not len(plans.loss):
                return None
            trail.append(plans)
        return self._traced(years, trail, free)

    def _cheap_arcs(self, labels: Labels, threshold: float) -> list[_Arcs]:
        """By year, the best ways and the cheapest detours, in the order of the sweep."""
        graph = self._graph
        state, cost_so_far = graph.markets, np.zeros(len(graph.markets))
        forwards: list[_Arcs] = []
        backwards: list[_Arcs] = []
        for year, layer in enumerate(graph.layers):
            first = layer.choices.first[state]
            source, step = ramps(layer.choices.last[state] - first + 1)
            node = first[source] + step
            cost = labels.from_state[year][state][source] - labels.from_node[year][node]
            total = cost_so_far[source] + cost
            self.work += _WORK_OF_A_STEP + _WORK_OF_A_CANDIDATE * (len(layer.count) + len(cost))

            best = _best_arcs(source, cost, len(state))
            wanted = total < threshold
            wanted[best] = False
            detours = wanted.nonzero()[0]
            chosen = self._choose(layer.market[node[detours]], year, total[detours])
            kept = np.concatenate([best, detours[chosen]])
            source, node, cost, total = source[kept], node[kept], cost[kept], total[kept]

            reached = node if layer.state is None else layer.state[node]
            state, example, target = np.unique(reached, return_index=True, return_inverse=True)
            cost_so_far = np.full(len(state), np.inf)
            np.minimum.at(cost_so_far, target, total)
            if forwards:
                # Going backwards, an arc costs what it loses against the best way to its target.
                back_cost = total - cost_so_far[target]
                backwards.append(
                    replace(forwards[-1], source=target, target=source, cost=back_cost)
                )
            node = node[example]
            forwards.append(
                _Arcs(year, layer.market[node], layer.count[node], source, target, cost)
            )
        if not self._tuning.backwards:
            return forwards
        last = forwards[-1]
        into_last = replace(
            last, source=last.market, target=np.arange(len(state)), cost=cost_so_far
        )
        return [into_last, *reversed(backwards)]

    def _choose(self, market: Ints, year: int, cost: Floats) -> Ints:
        """Which of these detours to offer: the cheapest, after each cost is scaled at random."""
        most, weights = self._tuning.detours, self._rows.weights
        merit = cost * self._random.uniform(0.3, 1, len(cost))
        if self._tuning.of_all_sizes and len(cost) > most and len(weights) > 1:
            power_of_two = np.frexp(weights[market, year] @ self._prices)[1]
            merit = places_within(power_of_two, merit).astype(float)
        return _least(merit, most)

    def _with_usage(self, by_year: list[_Arcs]) -> tuple[list[_Year], Floats]:
        """The detours with their usage, and the slack that the best ways leave."""
        weights, years = self._rows.weights_standing, list[_Year]()
        from_state = np.zeros((len(by_year[-1].count), weights.shape[2]))
        for arcs in reversed(by_year):
            owner = arcs.market if len(weights) > 1 else [0]
            from_target = from_state + weights[owner, arcs.year] * arcs.count[:, None]
            best = _best_arcs(arcs.source, arcs.cost, int(arcs.source.max()) + 1)
            from_state = from_target[arcs.target[best]]
            detour = np.delete(np.arange(len(arcs.cost)), best)
            source, target = arcs.source[detour], arcs.target[detour]
            usage = np.ascontiguousarray((from_target[target] - from_state[source]).T)
            years.append(_Year(arcs, arcs.target[best], source, target, arcs.cost[detour], usage))
        return years[::-1], self._rows.capacity - self._rows.allowance - from_state.sum(axis=0)

    def _fit(self, plans: _Plans, on_offer: Bools, detours: _Detours, threshold: float) -> _Plans:
        """The best plans that keep the closing rows, after any number of this year's detours.

        Each step tries every plan with every detour that is still ``on_offer`` to it. The results
        that fit are candidates, and the most promising results go on, whether they fit or not.
        """
        width, closing = self._tuning.width, detours.closing
        wanted = width if detours.still_open.any() else 1
        fingerprint = self._random.random(len(detours.year.arcs.count))

        loss = plans.loss + self._prices[closing] @ plans.slack[closing]
        fits = (plans.slack[closing] >= 0).all(axis=0) & (loss < threshold)
        fitted, idle_steps = replace(plans, loss=loss).take(fits.nonzero()[0]), 0
        for _ in range(_MOST_DETOURS_TAKEN):
            if self._graph.deadline.passed:
                raise OutOfTimeError
            losses = plans.loss[:, None] + detours.year.cost
            parent, detour = (on_offer & (losses < threshold)).nonzero()
            self.work += _WORK_OF_A_STEP + len(losses) + _WORK_OF_A_CANDIDATE * len(parent)
            if not len(parent):
                break
            loss = losses[parent, detour]
            closed_loss, promise, kind = self._appraise(plans, parent, detours, detour, loss)

            good = _least(closed_loss, 3 * wanted, threshold)
            newcomers = 0
            if len(good):
                found = detours.taken(plans, parent[good], detour[good], closed_loss[good])
                both = fitted.joined(found)
                score = both.loss + self._imbalance(both, detours.still_open)
                kept = _best_distinct(score, fingerprint[both.state].sum(axis=1), wanted)
                newcomers = int((kept >= len(fitted.loss)).sum())
                fitted = both.take(kept)
                if len(kept) == wanted:
                    threshold = min(threshold, float(score[kept].max()))
            # The year ends after a few steps in a row that each replace at most an eighth of the
            # plans that fit. Where no row stays open only one plan is kept, and it takes more
            # steps to show that the search is stuck.
            if len(fitted.loss):
                idle_steps = 0 if newcomers > len(fitted.loss) // 8 else idle_steps + 1
                if idle_steps == (2 if wanted > 1 else 6):
                    break

            promise[loss >= threshold] = np.inf
            going = _best_of_each_kind(promise, kind, 2 * width)
            plans = detours.taken(plans, parent[going], detour[going], loss[going])
            kept = _least(promise[going] + self._imbalance(plans, detours.still_open), width)
            plans, going = plans.take(kept), going[kept]
            # A market takes at most one detour in a year.
            other_market = detours.column[detour[going], None] != detours.column
            on_offer = on_offer[parent[going]] & other_market
        return fitted

    def _appraise(
        self, plans: _Plans, parent: Ints, detours: _Detours, detour: Ints, loss: Floats
    ) -> tuple[Floats, Floats, Ints]:
        """Three figures for each pair of a plan and a detour.

        They are its loss if the year ends there, which is infinite if a closing row is broken; a
        score for going on from it, lower being better; and its *kind*, a hash of its slack in
        units of ``grain``.
        """
        tuning, closed_loss, promise = self._tuning, loss.copy(), loss.copy()
        mixers = self._random.integers(1, 2**31, len(self._prices))
        kind = np.zeros_like(parent)
        for row in detours.closing.tolist():
            slack = plans.slack[row][parent] - detours.year.usage[row][detour]
            unused = self._prices[row] * slack
            closed_loss += np.where(slack < 0, np.inf, unused)
            promise += tuning.urge_to_fit * np.maximum(unused, -self._excess_prices[row] * slack)
            kind += (slack / (tuning.grain * self._rows.unit[row])).astype(np.int64) * mixers[row]
        return closed_loss, promise, kind

    def _imbalance(self, plans: _Plans, still_open: Bools) -> Floats:
        """A guess at what the other years must lose in fitting the rows that are still open."""
        unused = (self._prices * still_open) @ np.maximum(plans.slack, 0)
        excess = (self._excess_prices * still_open) @ np.maximum(-plans.slack, 0)
        return np.asarray(self._tuning.foresight * (unused + excess))

    def _traced(self, years: list[_Year], trail: list[_Plans], free: Ints) -> Ints:
        """The outlets standing in the plan that ended with the least loss."""
        standing = np.empty((len(self._graph.markets), len(years)), dtype=np.int64)
        state = self._graph.markets
        for year in years:
            state = year.best_next[state]
            standing[:, year.arcs.year] = year.arcs.count[state]
        plan = int(trail[-1].loss.argmin())
        for year, plans in zip(years[::-1], trail[::-1], strict=True):
            standing[free, year.arcs.year] = year.arcs.count[plans.state[plan]]
            plan = plans.parent[plan]
        return standing


def _best_arcs(source: Ints, cost: Floats, states: int) -> Ints:
    """For each state, the first of its arcs that costs nothing."""
    free_of_cost = (cost == 0).nonzero()[0][::-1]
    best = np.empty(states, dtype=np.int64)
    best[source[free_of_cost]] = free_of_cost
    return best


def _least(scores: Floats, most: int, below: float = np.inf) -> Ints:
    """The positions of the ``most`` lowest scores below a limit, in no order."""
    positions = (scores < below).nonzero()[0]
    if len(positions) <= most:
        return positions
    return positions[scores[positions].argpartition(most)[:most]]


def _best_distinct(scores: Floats, fingerprints: Floats, most: int) -> Ints:
    """The ``most`` lowest scores, with no fingerprint twice."""
    order = scores.argsort(kind="stable")
    firsts = np.unique(fingerprints[order], return_index=True)[1]
    firsts.sort()
    return order[firsts[:most]]


def _best_of_each_kind(scores: Floats, kinds: Ints, most: int) -> Ints:
    """The ``most`` lowest scores, with no kind twice. Kinds are hashed, so a few may be lost."""
    size = 1 << (16 * most).bit_length()
    slots = (kinds >> 8) & (size - 1)
    lowest, holder = np.full(size, np.inf), np.empty(size, dtype=np.int64)
    np.minimum.at(lowest, slots, scores)
    winners = (scores == lowest[slots]).nonzero()[0]
    holder[slots[winners]] = winners
    return holder[_least(lowest, most)]
