"""Values without rounding error, for plans that floats cannot tell apart.

Every float is a fraction, so a sum of them can be taken exactly. That is slow, and is done only for
a core's moves or for HiGHS's program. ``value_step`` finds whether the values lie on a grid, as
whole numbers do: a better plan must then be better by a whole step.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.objective import yearly_values
from lilienrao.problem import Problem

_FINEST_STEP = 2.0**-10


def value_step(problem: Problem) -> float:
    """The values' greatest common divisor, if all are multiples of 2**-10; otherwise 0."""
    values = problem.incremental_npv
    if problem.objective is not None or not _on_the_grid(values[0]):
        return 0.0
    step = 0
    for part in np.array_split(values, min(len(values), 1 + values.size // 2**18)):
        if step and _on_the_grid(part, step * _FINEST_STEP):
            continue
        if not _on_the_grid(part):
            return 0.0
        in_finest_steps = (part / _FINEST_STEP).astype(np.int64)
        step = math.gcd(step, int(np.gcd.reduce(in_finest_steps, axis=None)))
    return step * _FINEST_STEP if step < 2**53 else 0.0


def exact_gains(problem: Problem, market: Ints, standing: Ints, plan: Ints) -> list[Fraction]:
    """What each schedule gains over the one that its market has in ``plan``, without rounding."""
    markets = np.unique(market)
    own = dict(zip(markets.tolist(), _terms(problem, markets, plan[markets]), strict=True))
    return [
        _exact_sum([*terms, *(-term for term in own[i])])
        for i, terms in zip(market.tolist(), _terms(problem, market, standing), strict=True)
    ]


def exact_plan_value(problem: Problem, plan: Ints) -> Fraction:
    """A plan's value with no rounding at all."""
    terms = _terms(problem, np.arange(problem.n_markets), plan)
    return _exact_sum([*chain.from_iterable(terms), *problem.base_npv.tolist()])


def _terms(problem: Problem, market: Ints, standing: Ints) -> Iterator[list[float]]:
    """For each schedule, the numbers that its value is the sum of."""
    if problem.objective is not None:
        yield from yearly_values(problem.objective, market, standing).tolist()
        return
    for i, counts in zip(market.tolist(), standing.tolist(), strict=True):
        spans = enumerate(pairwise([0, *counts]))
        values = problem.incremental_npv[i]
        yield [
            v
            for year, (start, end) in spans
            if end > start
            for v in values[start:end, year].tolist()
        ]


def _exact_sum(terms: list[float]) -> Fraction:
    """The sum as a fraction. ``fsum`` rounds only once, so we repeat it on what it left over."""
    total = Fraction(0)
    while rest := math.fsum(terms):
        total += Fraction(rest)
        terms.append(-rest)
    return total


def _on_the_grid(values: Floats, step: float = _FINEST_STEP) -> bool:
    """Whether all values are whole multiples of the step."""
    steps = (values / step).round()
    # Past this, the multiples would overflow an integer, or their products would be rounded.
    most = 2**62 if step == _FINEST_STEP else 2**53 * _FINEST_STEP / step
    return bool((steps * step == values).all() and np.abs(steps).max(initial=0.0) < most)
