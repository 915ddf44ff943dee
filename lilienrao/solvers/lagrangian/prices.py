"""The prices of the shared rows that give the lowest bound (Lagrangian relaxation).

At any prices, each market takes its best schedule, and their slack says which way to move: a row
that they exceed needs a higher price. The search has two phases.

1. With many markets the bound is nearly smooth in the prices, so a few quasi-Newton steps come
   close.
2. Column generation then finds them exactly. The ``master`` mixes the schedules met so far and
   proposes prices, the graph supplies the best schedules at those prices, and so on in turn.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.solvers.deadline import Deadline

from .graph import Labels, ScheduleGraph
from .limits import Limits, TooLargeError
from .master import Columns, Mix, best_mix, distinct_columns
from .reduced_cost_fixing import Variety, shortlist
from .rows import Rows

_LEAST_STEPS, _MOST_STEPS = 5, 24  # of the quasi-Newton method
_STEPS_KEPT = 3  # The schedules of the last so many steps are the master's first columns.
_LISTED = 3  # A round of column generation adds so many schedules per market, on average.
_BYTES_PER_ENTRY = 50  # of a column, in the master

# All the rest are multiples of a typical outlet's value.
_HIGHEST_PRICE = 1e30  # If no plan is feasible, the prices would otherwise rise for ever.
_WORTH_A_STEP = 0.15  # The steps go on while the last two have lowered the bound by this much.
_NEAR = 0.1  # Schedules up to this reduced cost may be added as columns.
_ACCURACIES = (2e-3, 1e-9)  # of the bound: first enough for a search, then all that floats allow
_PRICE_OF_BUILDING = 0.9  # the first guess for the tightest row that limits all building
_PRICE_OF_A_YEAR = 0.13  # the first guess for the other exceeded rows that cover all markets

_LARGEST_CHANGE = 0.5  # A step changes a price by at most this part of itself, unless it is small.


@dataclass(frozen=True)
class Relaxation:
    """Prices, their bound, and what the markets do at them."""

    prices: Floats
    labels: Labels
    standing: Ints  # each market's best schedule
    bound: float  # U: no plan is worth more, leaving out ``base_npv`` and rounding
    rounding: float  # what floats may have lost in the bound, or in any plan's reduced costs
    scale: float  # a typical outlet's value
    mix: Mix | None = None  # the best fractional plan known
    converged: bool = False


def relaxations(
    graph: ScheduleGraph, rows: Rows, limits: Limits, guess: Floats | None = None
) -> Iterator[Relaxation]:
    """Yield ever better relaxations, so that the caller can stop at any time.

    The first has no prices and comes at once. One is marked ``converged`` each time that the bound
    reaches the next of ``_ACCURACIES``.
    """
    free = _at_prices(graph, rows, np.zeros_like(rows.capacity), scale=1.0)
    free = replace(free, scale=_typical_value(graph, free))
    yield free
    slack = rows.slack(free.standing)
    if (slack >= 0).all():
        return
    best, tried = _rough_prices(graph, rows, QuasiNewton(rows, slack, free.scale, guess))
    best = free if free.bound < best.bound else best
    yield best
    columns = (len(tried) + _LISTED) * len(graph.markets)
    if columns * (len(rows.capacity) + len(graph.layers)) * _BYTES_PER_ENTRY > limits.memory:
        raise TooLargeError
    yield from _column_generation(graph, rows, best, tried, limits.deadline)


def _at_prices(graph: ScheduleGraph, rows: Rows, prices: Floats, scale: float) -> Relaxation:
    labels = graph.labels(rows.charges(prices))
    bound = float(labels.best_earnings.sum() + prices @ rows.capacity)
    # A path's negative terms are no larger than its positive ones and its earnings together.
    sizes = 2 * graph.gains + np.abs(labels.best_earnings).sum() + prices @ rows.largest_usage
    rounding = sys.float_info.epsilon * (len(graph.layers) + len(prices) + 32) * float(sizes)
    return Relaxation(prices, labels, graph.best_schedules(labels), bound, rounding, scale)


def _typical_value(graph: ScheduleGraph, free: Relaxation) -> float:
    """The median, over markets, of an outlet's average value if nothing were shared."""
    per_outlet = np.abs(free.labels.best_earnings) / np.maximum(free.standing[:, -1], 1)
    paying = np.sort(per_outlet[per_outlet > 0])
    if not len(paying):
        return -graph.least_value / max(int(graph.corridor.ceiling[:, -1].sum()), 1)
    return float(paying[len(paying) // 2])


def _rough_prices(
    graph: ScheduleGraph, rows: Rows, method: QuasiNewton
) -> tuple[Relaxation, list[Ints]]:
    """Take the quasi-Newton steps. Returns the best relaxation, and the latest schedules."""
    best = trial = _at_prices(graph, rows, method.prices, method.scale)
    bounds, tried = [trial.bound], [trial.standing]
    while _worth_another_step(bounds, method.scale):
        method.step(rows.slack(trial.standing), improved=trial is best)
        trial = _at_prices(graph, rows, method.prices, method.scale)
        best = trial if trial.bound < best.bound else best
        bounds.append(trial.bound)
        tried = [*tried, trial.standing][-_STEPS_KEPT:]
    return best, tried


def _worth_another_step(bounds: list[float], scale: float) -> bool:
    if len(bounds) < _LEAST_STEPS:
        return True
    return len(bounds) < _MOST_STEPS and min(bounds[:-2]) - min(bounds[-2:]) > _WORTH_A_STEP * scale


def _column_generation(
    graph: ScheduleGraph, rows: Rows, best: Relaxation, tried: list[Ints], deadline: Deadline
) -> Iterator[Relaxation]:
    """Solve the master on the schedules seen so far, until its prices bring no better one.

    The prices have converged when the bound is measured to be near the value of the mix. That takes
    two things: the master's own gap is small, and so is what its missing schedules would earn.
    """
    market, standing = np.tile(graph.markets, len(tried)), np.concatenate(tried)
    scale = best.scale
    latest = best
    accuracies = list(_ACCURACIES)
    # The master may exceed a row at this price, which is raised if it turns out to be too low.
    highest_price = 4 * max(scale, float((best.prices * rows.unit).max()))
    columns_before = 0
    while accuracies:
        columns = _with_new_columns(graph, rows, market, standing, latest)
        mix = best_mix(
            columns, rows, best.prices, scale, highest_price, accuracies[0] / 10, deadline
        )
        latest = _at_prices(graph, rows, mix.prices, scale)
        best = latest if latest.bound <= best.bound + latest.rounding else best

        missed = float((latest.labels.best_earnings - columns.best_earnings(mix.prices)).sum())
        capped = (mix.prices * rows.unit).max() > 0.9 * highest_price
        tolerance = max(accuracies[0] * scale, latest.rounding)
        converged = not capped and missed + mix.gap <= tolerance
        yield replace(best, mix=mix, converged=converged)

        if converged:
            accuracies.pop(0)
        elif capped and highest_price < _HIGHEST_PRICE * scale:
            highest_price *= 10
        elif capped or missed <= tolerance / 2 or len(columns.market) == columns_before:
            return  # No schedule is lacking, so another master would only end in the same place.
        market, standing, columns_before = columns.market, columns.standing, len(columns.market)


def _with_new_columns(
    graph: ScheduleGraph, rows: Rows, market: Ints, standing: Ints, latest: Relaxation
) -> Columns:
    """The schedules so far, and the best and nearly best at the latest prices."""
    everyone, variety = graph.markets, Variety(latest.standing, latest.scale)
    near = shortlist(
        graph, latest.labels, everyone, _NEAR * latest.scale, _LISTED * len(everyone), variety
    )
    market = np.concatenate([market, near.market, everyone])
    return distinct_columns(
        graph, rows, market, np.concatenate([standing, near.standing, latest.standing])
    )


class QuasiNewton:
    """BFGS with Powell's damping, projected onto prices of 0 or more.

    The gradient of the bound is the slack that the markets' best schedules leave. Inside, prices
    are in typical outlets' values and slack is in outlets, so that all rows are on one scale.
    """

    def __init__(
        self, rows: Rows, slack_at_no_price: Floats, scale: float, guess: Floats | None
    ) -> None:
        """``scale`` is a typical outlet's value."""
        self.scale, self._unit = scale, rows.unit
        self._point = _first_guess(rows, slack_at_no_price / rows.unit)
        if guess is not None:
            self._point = guess * rows.unit / scale
        outlets = np.maximum(np.abs(rows.capacity) / rows.unit, 1)
        self._curvature = np.diag(outlets / np.maximum(self._point, _PRICE_OF_A_YEAR))
        self._base: tuple[Floats, Floats] | None = None  # the best point so far, and its slack

    @property
    def prices(self) -> Floats:
        """The prices to try next, in the rows' own units."""
        return self._point * self.scale / self._unit

    def step(self, slack: Floats, improved: bool) -> None:
        """Take in the slack at ``prices``, and move those on from the best point so far."""
        slack = slack / self._unit
        if self._base is not None:
            self._learn(self._point - self._base[0], slack - self._base[1])
        if improved or self._base is None:
            self._base = self._point, slack
        prices, slack = self._base
        free = (prices > 0) | (slack < 0)
        if free.all():
            change = np.linalg.solve(self._curvature, slack)
        else:
            change = np.zeros_like(prices)
            change[free] = np.linalg.solve(self._curvature[free][:, free], slack[free])
        most = _LARGEST_CHANGE * np.maximum(prices, 2 * _PRICE_OF_A_YEAR)
        self._point = np.maximum(prices - np.maximum(np.minimum(change, most), -most), 0.0)

    def _learn(self, step: Floats, response: Floats) -> None:
        """Update the curvature from how the slack responded to a step in the prices."""
        expected = self._curvature @ step
        curved, seen = float(step @ expected), float(step @ response)
        if curved > 1e-12:
            trust = 1.0 if seen >= 0.2 * curved else 0.8 * curved / (curved - seen)
            response = trust * response + (1 - trust) * expected
            self._curvature += response[:, None] * (response / (step @ response))
            self._curvature -= expected[:, None] * (expected / curved)


def _first_guess(rows: Rows, slack: Floats) -> Floats:
    """The tightest row on all building takes most of an outlet's value, and each year a little."""
    on_all_markets = (rows.weights.max(axis=1) > 0).all(axis=0)
    guess = np.where((slack < 0) & on_all_markets, _PRICE_OF_A_YEAR, 0.0)
    shortfall = np.where(rows.breadth == 1, -slack, 0.0)
    if shortfall.max() > 0:
        guess[shortfall.argmax()] = _PRICE_OF_BUILDING
    return guess
