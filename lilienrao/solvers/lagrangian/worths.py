"""Restate the table V as values on the graph's nodes, so that a path adds up to its schedule.

V values an outlet in the year in which it is built, but a node knows only how many outlets stand.
So let F[c, t] be V summed over the first c outlets, with F = 0 after the last year. The *worth* of
c outlets standing in year t is F[c, t] - F[c, t + 1].

For example, an outlet that adds 10 if built in year 1, or 9 in year 2, has the worths 1 and 9.
Standing in both years it collects 10, and standing only in the second it collects 9.
"""

import sys
from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.problem import Problem
from lilienrao.solvers import paths
from lilienrao.solvers.deadline import Deadline

from .limits import QUICK_SIZE, keep_time


@dataclass
class Worths:
    """A line for each market and count, from 0 to the market's most, and a column for each year."""

    lines: Floats
    first_line: Ints  # by market
    # How large the sums were that had to be rounded. This widens the allowance for rounding.
    rounded_sums: float = 0.0

    @classmethod
    def zeros(cls, most: Ints, years: int) -> "Worths":
        ends = (most + 1).cumsum()
        return cls(np.zeros((ends[-1], years)), ends - most - 1)


def table_worths(problem: Problem, most: Ints, deadline: Deadline) -> Worths:
    """The worths of all counts up to ``most`` in each market.

    A loss so large that no good plan would take it is capped, so that it cannot swamp the other
    values. A final count that no best plan needs is barred, by a worth of minus infinity.
    """
    values = problem.incremental_npv
    worths = Worths.zeros(most, problem.n_years)
    if not most.any():
        return worths
    worst = paths.worst_losses(problem, values)
    may_build_less = paths.may_build_less(problem)
    batches = min(1 + worths.lines.size // QUICK_SIZE, len(most))
    for markets in np.array_split(np.arange(len(most)), batches):
        keep_time(deadline, worths.lines.size)
        owner, count = paths.ramps(most[markets] + 1)
        market, starts = markets[owner], (count == 0).nonzero()[0]
        added = np.maximum(values[market, count - 1].T, worst[market], order="C")
        added[:, starts] = 0.0
        sums, rounded_sums = _sums_without_error(added, starts, owner)
        # A schedule whose last outlet pays in no year is no better than the same one without it.
        never_pays = (added.max(axis=0) <= 0) & (count > 0)
        sums[-1, never_pays & may_build_less[market]] = -np.inf
        first = worths.first_line[markets[0]]
        worths.lines[first : first + len(count)] = sums.T
        worths.rounded_sums += rounded_sums
    return worths


def _sums_without_error(added: Floats, starts: Ints, owner: Ints) -> tuple[Floats, float]:
    """Years x counts: each market's running sum of this year's values less the next year's.

    Values are split into a coarse part, whose sums are exact, and a fine rest. So values that
    cancel leave no error behind, except that of the rests' sums, whose size is returned too.
    """
    outlets = np.bincount(owner).astype(float)
    splitter = 8 * outlets * np.maximum.reduceat(np.abs(added).max(axis=0), starts)
    parts = np.empty((2, *added.shape))
    # Adding a large number and taking it away again rounds off a value's low bits.
    np.subtract(added + splitter[owner], splitter[owner], out=parts[0])
    np.subtract(added, parts[0], out=parts[1])
    parts[:, :-1] -= parts[:, 1:]
    # One running sum serves all markets, so each market begins by taking the last one's total off.
    parts[:, :, starts[1:]] = -np.add.reduceat(parts, starts, axis=2)[:, :, :-1]
    coarse, fine = parts.cumsum(axis=2, out=parts)
    fine -= fine[:, starts].take(owner, axis=1)
    return coarse + fine, 4 * sys.float_info.epsilon * float(outlets**2 @ splitter)
