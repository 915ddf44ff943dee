"""The limits that tie markets together, as arrays in the form ``usage <= capacity``.

``lilienrao/shared_rows.py`` lists a problem's rows. Here they are prepared for the search: a
minimum is negated, a limit is tightened where other limits imply that, money is counted in whole
units where it can be, and a row that no plan could break is left out.
"""

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.problem import Problem
from lilienrao.shared_rows import MONEY_ROUNDING, SharedRow, shared_rows

from .graph import Corridor, built_by_year
from .limits import TooLargeError

_MOST_DECIMALS = 6
# Money that is not whole is summed in floats, and the checker has the last word on each plan.
_ROUNDING_OF_SUMS = 1e-12
_BYTES_PER_WEIGHT = 24


@dataclass(frozen=True)
class Rows:
    """The rows that could bind. Arrays are by row unless another shape is given.

    Attributes
    ----------
    weights
        Markets x years x rows: what one outlet built there and then uses of the row. If all
        markets are alike in this, the first axis has length 1.
    capacity
        The limit. Money is counted in the costs' greatest common divisor, where they have one.
    allowance
        The part of the capacity that was added only to allow for the rounding of long sums.
    unit
        A typical outlet's weight. Dividing by it turns an amount of money into outlets.
    largest_usage
        No plan's usage is larger in size. This sets the allowance for rounding in the bound.
    counts_outlets
        Whether the row counts outlets, and not money.
    breadth
        The part of all markets and years in which the row limits building.
    origin
        Rows x the problem's shared rows: each row as a multiple or a sum of those. It turns our
        prices into the user's.
    """

    weights: Floats
    capacity: Floats
    allowance: Floats
    unit: Floats
    largest_usage: Floats
    counts_outlets: Bools
    breadth: Floats
    origin: Floats

    @cached_property
    def has_money(self) -> bool:
        """Whether any row counts outlets at their cost."""
        return not self.counts_outlets.all()

    @cached_property
    def weights_standing(self) -> Floats:
        """As ``weights``, but for each outlet *standing* in a year."""
        return -np.diff(self.weights, axis=1, append=0.0)

    def with_row(self, by_year: Floats, capacity: int, corridor: Corridor) -> "Rows":
        """These rows and one more, which limits the outlets that all markets build in some years.

        ``by_year`` is 1 in those years and 0 in the others. For a minimum, it and the capacity are
        negated.
        """
        weights = np.broadcast_to(by_year[:, None], (*self.weights.shape[:2], 1))
        return Rows(
            weights=np.concatenate([self.weights, weights], axis=2),
            capacity=np.append(self.capacity, capacity),
            allowance=np.append(self.allowance, 0.0),
            unit=np.append(self.unit, 1.0),
            largest_usage=np.append(self.largest_usage, abs(capacity) + corridor.ceiling.sum()),
            counts_outlets=np.append(self.counts_outlets, True),
            breadth=np.append(self.breadth, (by_year > 0).mean()),
            origin=np.pad(self.origin, ((0, 1), (0, 0))),
        )

    def prices_from_shared(self, shared: Floats) -> Floats:
        """These rows' prices from those of the problem's shared rows. A derived row gets none."""
        source, own = np.unique(self.origin.argmax(axis=1), return_index=True)
        prices = np.zeros(len(self.capacity))
        prices[own] = shared[source] / self.origin[own, source]
        return prices

    def charges(self, prices: Floats) -> Floats:
        """Markets (or one for all) x years: the price of one more outlet standing in that year."""
        charges: Floats = self.weights @ prices
        charges[:, :-1] -= charges[:, 1:]
        return charges

    def usage(self, market: Ints, standing: Ints) -> Floats:
        """Rows x schedules: what each of these schedules, in its market, uses of each row."""
        built = built_by_year(standing).astype(float)
        if len(self.weights) == 1:
            return np.asarray(self.weights[0].T @ built.T)
        usage = np.zeros((len(built), len(self.capacity)))
        for year, count in enumerate(built.T):
            usage += self.weights[market, year] * count[:, None]
        return np.ascontiguousarray(usage.T)

    def slack(self, standing: Ints) -> Floats:
        """What a whole plan leaves unused."""
        if len(self.weights) == 1:
            standing = np.einsum("iy->y", standing)[None]
        built = built_by_year(standing).ravel()
        return self.capacity - built @ self.weights.reshape(len(built), -1)

    def strict_slack(self, standing: Ints) -> Floats:
        """As ``slack``, but summed without error, and so without the allowance for that."""
        spent = self.weights * built_by_year(standing)[:, :, None]
        by_row = spent.reshape(-1, len(self.capacity)).T
        used = np.array([math.fsum(terms[terms != 0].tolist()) for terms in by_row])
        return np.asarray(self.capacity - self.allowance - used)


def binding_rows(problem: Problem, corridor: Corridor, memory: float) -> Rows:
    """The problem's shared rows, without those that every plan in the corridor keeps."""
    listed = shared_rows(problem)
    weights = _weights(problem, listed, memory)
    limits, origin = _with_implied_limits(listed)
    _limit_to_affordable(problem, corridor, listed, limits, origin)
    in_money = np.array([row.in_money for row in listed])
    sign = np.where([row.at_least for row in listed], -1.0, 1.0)

    # Money is restated in whole units, whose sums are exact. Failing that, it gets an allowance.
    allowance = np.zeros(len(listed))
    for k in in_money.nonzero()[0]:
        factor = _factor_to_whole_units(weights[:, :, k], limits[k])
        limits[k] *= 1 + sign[k] * 3 * MONEY_ROUNDING
        if factor is None:
            allowance[k] = _ROUNDING_OF_SUMS * limits[k]
            limits[k] += sign[k] * allowance[k]
        else:
            weights[:, :, k] = (weights[:, :, k] * factor).round()
            limits[k] = sign[k] * np.floor(sign[k] * limits[k] * factor)
            origin[k] *= factor
    weights *= sign

    most_usage = _most_usage(weights, corridor)
    binding = sign * limits < most_usage
    binding[-1] |= not binding.any()  # The searches need at least one row to tell states apart.
    weights = weights.compress(binding, axis=2)
    capacity = np.minimum(sign * limits, most_usage)[binding]

    sizes = np.abs(weights)
    weighted = (weights != 0).sum(axis=(0, 1))
    all_standing = corridor.ceiling.sum(axis=1)[:, None]
    return Rows(
        weights=weights,
        capacity=capacity,
        allowance=allowance[binding],
        unit=np.where(weighted, sizes.sum(axis=(0, 1)) / np.maximum(weighted, 1), 1.0),
        largest_usage=np.abs(capacity) + (all_standing * sizes.max(axis=1)).sum(axis=0),
        counts_outlets=~in_money[binding],
        breadth=(weights > 0).sum(axis=(0, 1)) / (len(weights) * problem.n_years),
        origin=origin[binding],
    )


def _weights(problem: Problem, listed: list[SharedRow], memory: float) -> Floats:
    alike = not any(row.in_money or row.region is not None for row in listed)
    markets = 1 if alike else problem.n_markets
    if len(listed) * (markets * problem.n_years + len(listed)) * _BYTES_PER_WEIGHT > memory:
        raise TooLargeError
    weights = np.empty((markets, problem.n_years, len(listed)))
    for position, row in enumerate(listed):
        weights[:, :, position] = row.weights(problem)[:markets]
    return weights


def _with_implied_limits(listed: list[SharedRow]) -> tuple[Floats, Floats]:
    """The limits and their ``origin``, with no budget above the sum of the annual limits so far."""
    limits = np.array([float(row.limit) for row in listed])
    origin = np.eye(len(listed))
    annual = [k for k, row in enumerate(listed) if row.constraint == "annual limit"]
    budget = [k for k, row in enumerate(listed) if row.constraint == "budget"]
    for year, row in enumerate(budget[: len(annual)]):
        so_far = annual[: year + 1]
        if limits[so_far].sum() <= limits[row]:
            limits[row], origin[row] = limits[so_far].sum(), origin[so_far].sum(axis=0)
    return limits, origin


def _limit_to_affordable(
    problem: Problem, corridor: Corridor, listed: list[SharedRow], limits: Floats, origin: Floats
) -> None:
    """Cut each year's budget to the number of cheapest outlets that its capital pays for.

    If the money buys 3.8 of them, a plan can build 3. Where values are in proportion to costs, the
    relaxation would otherwise use the other 0.8, and its bound would be that much too high.
    ``limits`` and ``origin`` are changed in place.
    """
    budget = [k for k, row in enumerate(listed) if row.constraint == "budget"]
    capital = [k for k, row in enumerate(listed) if row.constraint == "capital budget"]
    if problem.cost is None or not capital:
        return
    cheapest = np.minimum.accumulate(problem.cost, axis=1)
    for year, (count_row, money_row) in enumerate(zip(budget, capital, strict=True)):
        costs = np.sort(cheapest[:, year].repeat(corridor.ceiling[:, year]))
        most = int(costs.cumsum().searchsorted(limits[money_row] * (1 + 1e-9), side="right"))
        if most < min(limits[count_row], len(costs)):
            limits[count_row], origin[count_row] = most, origin[money_row] / costs[most]


def _factor_to_whole_units(costs: Floats, limit: float) -> float | None:
    """The least factor that makes all costs whole numbers with exact sums, if there is one."""
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = costs * 10.0**decimals
        whole = scaled.round()
        if max(whole.max(), limit * 10.0**decimals) > 2**46:
            break
        if (np.abs(scaled - whole) <= 2 * sys.float_info.epsilon * whole).all():
            divisor = max(int(np.gcd.reduce(whole.astype(np.int64), axis=None)), 1)
            return 10.0**decimals / divisor
    return None


def _most_usage(weights: Floats, corridor: Corridor) -> Floats:
    """By row, an upper limit on any plan's usage."""
    positive = np.broadcast_to(np.maximum(weights, 0), (*corridor.floor.shape, weights.shape[2]))
    by_year = np.einsum("iyr,iy->ir", positive, corridor.most_built.astype(float))
    in_all = np.maximum(weights.max(axis=1), 0) * corridor.ceiling[:, -1:]
    return np.asarray(np.minimum(by_year, in_all).sum(axis=0))
