"""The master problem of column generation: the best fractional mix of the schedules met so far.

A *column* is one schedule of one market. The master is the linear program that weights each
market's columns so that the shared rows hold, and its dual values are the next prices to try.

We solve it by a primal-dual interior-point method. Each market's own row, that its weights sum to
1, is eliminated by hand. That leaves one equation per shared row, and takes a fraction of the time
of a call to a general solver. No bound rests on its accuracy, since any prices of 0 or more give a
valid one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.solvers.deadline import Deadline

from .graph import ScheduleGraph
from .rows import Rows
from .symmetry import hash_weights

# Some rows say the same, as annual limits and their sum do, and could share a price in any way.
# This much extra room in the narrower ones puts the whole price on the broadest. There it serves
# the completion bounds that look at one row at a time.
_ROOM_IN_NARROW_ROWS = 1e-3

_BARRIER_PER_GAP = 0.03  # of the starting point's duality gap for each column
_PATIENCE = 50  # If so many steps do not shrink the error by a tenth, floats allow no better.
_FIRST_BARRIER = 0.005  # in the units of the prices, which are near 1
_TO_THE_BOUNDARY = 0.995  # A step goes at most this part of the way to where an entry would be 0.


@dataclass(frozen=True)
class Columns:
    """Schedules in the order of their markets, at least one for each."""

    starts: Ints  # by market: its first column
    market: Ints
    standing: Ints
    values: Floats
    usage: Floats  # rows x columns

    def earnings(self, prices: Floats) -> Floats:
        return self.values - prices @ self.usage

    def best_earnings(self, prices: Floats) -> Floats:
        """By market, the earnings of its best column."""
        return np.maximum.reduceat(self.earnings(prices), self.starts)


@dataclass(frozen=True)
class Mix:
    """A weight for each column, summing to 1 in every market, and the prices that support it."""

    columns: Columns
    weights: Floats
    prices: Floats
    gap: float = 0.0  # the master's duality gap, in value; at 0 the mix and the prices are optimal

    def mean(self, by_column: Floats | Ints) -> Floats:
        """By market, the weighted mean of a line of figures for each column."""
        return np.add.reduceat(by_column * self.weights[:, None], self.columns.starts)


def distinct_columns(graph: ScheduleGraph, rows: Rows, market: Ints, standing: Ints) -> Columns:
    """These schedules, each once. A clash of hashes could drop one, but no bound relies on them."""
    hashes = np.einsum("iy,y->i", standing, hash_weights(standing.shape[1])) % 1
    distinct = np.unique(market + hashes * 0.99, return_index=True)[1]
    market, standing = market[distinct], standing[distinct]
    values, usage = graph.values(market, standing), rows.usage(market, standing)
    return Columns(market.searchsorted(graph.markets), market, standing, values, usage)


def best_mix(
    columns: Columns,
    rows: Rows,
    guess: Floats,
    scale: float,
    highest_price: float,
    accuracy: float,
    deadline: Deadline,
) -> Mix:
    """The best mix of these columns, searched for from a ``guess`` at the prices.

    The master gets only the markets that have several columns, with each column as a change from
    its market's first. Usage is in outlets and value in ``scale``, so that numbers are near 1.
    """
    sizes = np.bincount(columns.market)
    choice = (sizes > 1)[columns.market].nonzero()[0]
    sizes = sizes[sizes > 1]
    first = columns.starts[columns.market[choice]]
    weights = np.ones(len(columns.market))
    to_outlets = rows.unit / scale
    if not len(choice):
        # There is nothing to mix. A row that is exceeded gets the highest price, and the rest none.
        exceeded = columns.usage.sum(axis=1) > rows.capacity
        return Mix(columns, weights, exceeded * highest_price / rows.unit)
    slack = (rows.capacity - columns.usage[:, columns.starts].sum(axis=1)) / rows.unit
    usage = columns.usage.take(choice, axis=1) - columns.usage.take(first, axis=1)
    master = Master(
        starts=sizes.cumsum() - sizes,
        market=np.arange(len(sizes)).repeat(sizes),
        values=(columns.values[choice] - columns.values[first]) / scale,
        usage=usage / rows.unit[:, None],
        capacity=slack + _ROOM_IN_NARROW_ROWS * (1 - rows.breadth),
        highest_price=highest_price / scale,
    )
    with np.errstate(all="ignore"):
        weights[choice], prices, gap = master.solve(guess * to_outlets, accuracy, deadline)
    weights /= np.add.reduceat(weights, columns.starts)[columns.market]
    prices = np.where(prices > accuracy / 10, prices, 0.0) / to_outlets
    return Mix(columns, weights, prices, gap * scale)


@dataclass(frozen=True)
class Master:
    """Maximise ``values @ x``, each market's x summing to 1, with ``usage @ x <= capacity``.

    A row may be exceeded at the price ``highest_price``, so there always is a solution.
    """

    starts: Ints  # where each market's columns begin
    market: Ints  # numbered from 0, without gaps
    values: Floats
    usage: Floats  # rows x columns
    capacity: Floats
    highest_price: float

    def solve(
        self, prices: Floats, accuracy: float, deadline: Deadline
    ) -> tuple[Floats, Floats, float]:
        """The mix, the prices and their duality gap, starting near these prices.

        It ends at a gap of ``accuracy``, or when it can get no further. The gap that it returns is
        worked out afresh from the mix and the prices, so a caller can tell which.
        """
        primal, dual = self._starting_point(prices)
        centring = 0.3  # the part of the present gap that the next step aims for
        infeasibility = 1.0  # the part of the starting point's error in the rows that is left
        errors: list[float] = []
        while not deadline.passed:
            gap = float(primal @ dual)
            if max(gap, infeasibility) <= accuracy:
                break
            errors.append(gap + infeasibility)
            if len(errors) > _PATIENCE and not errors[-1] < 0.9 * max(errors[-_PATIENCE:]):
                break
            try:
                primal_step, dual_step = self._newton_step(primal, dual, centring * gap / len(dual))
            except np.linalg.LinAlgError:
                break
            primal_length, dual_length = _length(primal, primal_step), _length(dual, dual_step)
            if not primal_length * dual_length > 0:
                break
            primal += primal_length * primal_step
            dual += dual_length * dual_step
            infeasibility *= 1 - primal_length
            centring = min(max((1 - min(primal_length, dual_length)) ** 2, 0.03), 0.5)
        mix, prices = self._parts(primal)[0], self._parts(dual)[1]
        return mix, prices, self._duality_gap(mix, prices)

    def _duality_gap(self, mix: Floats, prices: Floats) -> float:
        """The bound at these prices, less the value of this mix after paying for any excess."""
        best_earnings = np.maximum.reduceat(self.values - prices @ self.usage, self.starts)
        excess = np.maximum(self.usage @ mix - self.capacity, 0.0)
        value = self.values @ mix - self.highest_price * excess.sum()
        return float(best_earnings.sum() + prices @ self.capacity - value)

    def _parts(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Split a point into its entries for the columns, and its two sets for the rows.

        A primal point holds the mix, the slack and the excess. A dual point holds the reduced
        costs, the prices, and how far each price is below the highest.
        """
        columns, rows = len(self.values), len(self.capacity)
        return point[:columns], point[columns : columns + rows], point[columns + rows :]

    def _starting_point(self, prices: Floats) -> tuple[Floats, Floats]:
        """A well centred point near these prices.

        The *barrier* is what each primal entry times its dual should equal, and keeps the point
        away from the boundary. The worse the prices, the higher we set it. With a low one the
        steps would be short, and each would let only a few markets change their schedules.
        """
        point = self._centred(prices, _FIRST_BARRIER)
        gap = self._duality_gap(self._parts(point[0])[0], self._parts(point[1])[1])
        barrier = _BARRIER_PER_GAP * gap / len(self.values)
        return self._centred(prices, barrier) if barrier > _FIRST_BARRIER else point

    def _centred(self, prices: Floats, barrier: float) -> tuple[Floats, Floats]:
        prices = np.clip(prices, barrier / np.maximum(self.capacity, 1), self.highest_price / 2)
        earnings = self.values - prices @ self.usage
        costs = np.maximum.reduceat(earnings, self.starts)[self.market] - earnings + barrier
        mix = 1 / costs
        mix /= np.add.reduceat(mix, self.starts)[self.market]
        room = self.highest_price - prices
        primal = np.concatenate([mix, barrier / prices, barrier / room])
        return primal, np.concatenate([costs, prices, room])

    def _newton_step(self, primal: Floats, dual: Floats, barrier: float) -> tuple[Floats, Floats]:
        """The primal and dual steps towards making each entry times its dual equal the barrier."""
        mix, slack, excess = self._parts(primal)
        stiffness, pull = primal / dual, barrier / dual - primal
        weight, slack_weight, excess_weight = self._parts(stiffness)
        mix_pull, slack_pull, excess_pull = self._parts(pull)

        # Measuring each column's usage from its market's mean eliminates the market's own row.
        market_weight = np.add.reduceat(weight, self.starts)
        mean_usage = np.add.reduceat(self.usage * weight, self.starts, axis=1) / market_weight
        centred = self.usage - mean_usage.take(self.market, axis=1)
        system = (centred * weight) @ centred.T + np.diag(slack_weight + excess_weight)
        overshoot = self.usage @ mix + slack - excess - self.capacity
        price_step = np.linalg.solve(
            system, centred @ mix_pull + slack_pull - excess_pull + overshoot
        )

        market_step = np.add.reduceat(mix_pull, self.starts) / market_weight
        cost_step = price_step @ centred + market_step[self.market]
        dual_step = np.concatenate([cost_step, price_step, -price_step])
        return pull - stiffness * dual_step, np.asarray(dual_step)


def _length(point: Floats, step: Floats) -> float:
    """How much of the step keeps every entry above 0."""
    return _TO_THE_BOUNDARY / max(float((-step / point).max()), _TO_THE_BOUNDARY)
