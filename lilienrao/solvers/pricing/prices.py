"""Stage 1: prices on the shared rows, and the upper bound that they give."""

from dataclasses import dataclass

import numpy as np

from lilienrao.arrays import Floats, Ints
from lilienrao.solvers.deadline import Deadline

from .likeness import hash_weights, rank_among_equals
from .master import Master
from .rows import Rows
from .schedules import Schedules

_ROUNDS_PER_ROW = 100
_DAMPING = 0.7  # the best prices' share in the next trial; it halves the number of rounds
_ACCURACY = 1e-5  # of the bound, in outlets of average value


@dataclass(frozen=True)
class Relaxation:
    """Prices, their bound, and a plan near the relaxation's optimum that may exceed the rows."""

    prices: Floats
    bound: float  # U: no plan within the rows is worth more
    best_earnings: Floats  # by market: the most that value less charges can be
    standing: Ints
    reduced_costs: Floats  # by market, of that plan; all but 0
    slack: Floats  # of that plan; negative where a row is exceeded


@dataclass(frozen=True)
class _Trial:
    """What the markets do at some prices if they share no budget."""

    prices: Floats
    standing: Ints
    earnings: Floats
    bound: float


def find_prices(schedules: Schedules, rows: Rows, deadline: Deadline) -> Relaxation:
    """Minimise the bound over prices by cutting planes, damped towards the best prices so far."""
    years = rows.matrix.shape[1]
    prices = np.zeros(len(rows.capacity))
    prices[:years] = schedules.first_guess(rows.capacity[:years].astype(np.int64))
    rounds = _ROUNDS_PER_ROW * len(prices)
    master = Master(rows.capacity, rounds)
    nothing = np.zeros_like(schedules.most_standing)
    best = _Trial(prices, nothing, np.zeros(len(nothing)), np.inf)
    trials = [best]
    outlets = max(rows.capacity[years - 1], 1)
    for _ in range(rounds):
        standing, earnings = schedules.best(prices @ rows.matrix)
        bound = float(earnings.sum() + prices @ rows.capacity)
        trials.append(_Trial(prices, standing, earnings, bound))
        if bound < best.bound:
            best = trials[-1]
        slack = rows.slack(standing)
        helped = master.add(bound - float(prices @ slack), slack, 1e-14 * best.bound)
        if best.bound - master.value <= _ACCURACY * best.bound / outlets or deadline.passed:
            break
        damping = _DAMPING if helped else 0.0
        prices = damping * best.prices + (1 - damping) * master.prices
    return _round_the_mix(
        [(trials[plan], weight) for plan, weight in master.mix.items()], best, rows
    )


def _round_the_mix(mix: list[tuple[_Trial, float]], best: _Trial, rows: Rows) -> Relaxation:
    """Give each market one plan of the mix; markets that behave alike are split by the weights."""
    plans = np.array([trial.standing for trial, _ in mix])
    earnings_at_best_prices = np.array(
        [
            trial.earnings + trial.standing @ ((trial.prices - best.prices) @ rows.matrix)
            for trial, _ in mix
        ]
    )
    weights = hash_weights(plans[:, 0].size).reshape(plans[:, 0].shape)
    rank, alike = rank_among_equals(np.einsum("kiy,ky->i", plans - plans[0], weights))
    shares = np.cumsum([weight for _, weight in mix])
    choice = shares[:-1].searchsorted((rank + 0.5) / alike), np.arange(len(rank))
    return Relaxation(
        prices=best.prices,
        bound=best.bound,
        best_earnings=best.earnings,
        standing=plans[choice],
        reduced_costs=np.maximum(best.earnings - earnings_at_best_prices[choice], 0.0),
        slack=rows.slack(plans[choice]),
    )
