"""A market's schedule as a path through (year, outlets standing): what the exact methods share."""

from collections.abc import Sequence

import numpy as np

from lilienrao.arrays import Floats, Ints
from lilienrao.problem import Problem


def most_per_year(problem: Problem) -> Ints:
    """The most outlets that each market could build in each year if it had the budget to itself."""
    most = np.minimum(np.minimum(problem.sites, problem.budget), problem.market_limit[:, None])
    return most if problem.annual_limit is None else np.minimum(most, problem.annual_limit)


def most_standing(problem: Problem) -> Ints:
    """The most outlets that could stand in each market by the end of each year."""
    standing = most_per_year(problem)
    for year in range(1, problem.n_years):
        ceiling = np.minimum(problem.market_limit, problem.budget[year])
        standing[:, year] = np.minimum(standing[:, year - 1] + standing[:, year], ceiling)
    return standing


def cumulative_values(values: Floats) -> Floats:
    """F[i, c, t]: the sum of market i's first c values in year t, from c = 0."""
    markets, outlets, years = values.shape
    totals = np.zeros((markets, outlets + 1, years))
    np.cumsum(values, axis=1, out=totals[:, 1:])
    return totals


def values_that_matter(problem: Problem) -> Floats:
    """The values, rid of extremes that would only drown the others in rounding error.

    An outlet that cannot stand by a year gets 0 there. A loss larger than all that its market can
    earn is capped: the market does better with nothing, before and after. So no optimal plan
    changes, nor its value, and no feasible plan is undervalued.
    """
    outlets = np.arange(problem.incremental_npv.shape[1])
    values = problem.incremental_npv * (outlets[:, None] < most_standing(problem)[:, None, :])
    most_earned = values.max(initial=0.0) * len(outlets)
    capped: Floats = np.maximum(values, -2 * most_earned if most_earned else -1.0)
    return capped


def improving_counts(totals: Floats) -> Ints:
    """With one year: 0 and each count that is worth more than every smaller one."""
    beats_smaller = totals[1:] > np.maximum.accumulate(totals)[:-1]
    return np.flatnonzero(np.concatenate([[True], beats_smaller]))


def ramps(lengths: Ints) -> tuple[Ints, Ints]:
    """For lengths (2, 3): the owners (0, 0, 1, 1, 1) and the positions (0, 1, 0, 1, 2)."""
    owner = np.arange(len(lengths)).repeat(lengths)
    return owner, np.arange(len(owner)) - (lengths.cumsum() - lengths)[owner]


def all_schedules(per_year: Sequence[int], standing: Sequence[int]) -> Ints:
    """A row for every schedule of one market within its rows of the two tables of maxima."""
    schedules = np.zeros((1, 0), dtype=np.int64)
    for most, ceiling in zip(per_year, standing, strict=True):
        parent, built = ramps(np.minimum(most, ceiling - schedules.sum(axis=1)) + 1)
        schedules = np.column_stack([schedules[parent], built])
    return schedules


def count_schedules(per_year: Sequence[int], standing: Sequence[int]) -> float:
    """How many rows ``all_schedules`` would return."""
    ways = np.zeros(standing[-1] + 1)
    ways[0] = 1
    for most, ceiling in zip(per_year, standing, strict=True):
        ways = ways.cumsum()
        ways[most + 1 :] -= ways[: max(len(ways) - most - 1, 0)].copy()
        ways[ceiling + 1 :] = 0
    return float(ways.sum())
