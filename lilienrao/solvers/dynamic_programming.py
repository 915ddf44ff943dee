"""The textbook dynamic program that the authors gave up: a stage per market, unpruned.

The state is the number of outlets built so far in each year, so the table has a dimension per year.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lilienrao.arrays import Floats, Ints
from lilienrao.problem import Problem
from lilienrao.solution import Solution
from lilienrao.solvers import paths
from lilienrao.solvers.deadline import Deadline

MAX_CELLS = 100_000_000  # states x stages, 8 bytes each
MAX_UPDATES = 10_000_000_000  # states x schedules
_BATCH_CELLS = 2**18  # stays in the processor's cache


def solve(problem: Problem, time_limit: float | None) -> Solution:
    """The optimum, or ``too-large`` at once if the work would be past the limits above."""
    deadline = Deadline(time_limit)
    per_year, standing = paths.most_per_year(problem), paths.most_standing(problem)
    most_built = np.minimum(per_year.sum(axis=0), problem.budget)
    if problem.annual_limit is not None:
        most_built = np.minimum(most_built, problem.annual_limit)
    # A margin of impossible states before each axis lets every schedule be a plain shift.
    margin = per_year.max(axis=0)
    shape = tuple((most_built + 1).tolist())
    padded_shape = tuple((most_built + 1 + margin).tolist())
    cells = (problem.n_markets + 1) * math.prod(padded_shape)
    if cells > MAX_CELLS:
        return _too_large(f"{cells:.3g} table cells", MAX_CELLS)

    totals = paths.cumulative_values(paths.values_that_matter(problem))
    maxima = list(zip(per_year.tolist(), standing.tolist(), strict=True))
    if problem.n_years == 1:
        schedules = [
            paths.improving_counts(market_totals[: most + 1, 0])[:, None]
            for market_totals, most in zip(totals, standing[:, 0], strict=True)
        ]
        choices = float(sum(map(len, schedules)))
    else:
        choices = sum(paths.count_schedules(*market) for market in maxima)
    if (updates := choices * math.prod(shape)) > MAX_UPDATES:
        return _too_large(f"{updates:.3g} updates", MAX_UPDATES)
    if problem.n_years > 1:
        schedules = [paths.all_schedules(*market) for market in maxima]
    values = list(map(_schedule_values, totals, schedules))

    tables = np.full((problem.n_markets + 1, *padded_shape), -np.inf)
    tables[(0, *margin)] = 0.0
    shifted = sliding_window_view(tables, shape, axis=tuple(range(1, tables.ndim)))
    best = tables[(slice(None), *(slice(start, None) for start in margin))]
    batch = max(_BATCH_CELLS // math.prod(shape), 1)
    for market, (own_schedules, own_values) in enumerate(zip(schedules, values, strict=True)):
        starts = (margin - own_schedules).T
        gains = own_values.reshape(-1, *(1 for _ in shape))
        for first in range(0, len(gains), batch):
            if deadline.passed:
                return Solution(None, status="time-limit")
            candidates = shifted[market][tuple(starts[:, first : first + batch])]
            candidates += gains[first : first + batch]
            np.maximum(best[market + 1], candidates.max(axis=0), out=best[market + 1])

    state = margin + _best_final_state(best[-1], problem.budget)
    plan = np.zeros_like(problem.sites)
    for market in reversed(range(problem.n_markets)):
        earlier = tables[market][tuple((state - schedules[market]).T)]
        plan[market] = schedules[market][(earlier + values[market]).argmax()]
        state -= plan[market]
    return Solution(plan, status="optimal")


def _schedule_values(totals: Floats, schedules: Ints) -> Floats:
    if schedules.shape[1] == 1:
        return totals[:, 0].take(schedules[:, 0])
    after, years = schedules.cumsum(axis=1), np.arange(schedules.shape[1])
    values: Floats = (totals[after, years] - totals[after - schedules, years]).sum(axis=1)
    return values


def _best_final_state(table: Floats, budget: Ints) -> Ints:
    spent: Ints | int = 0
    for built, allowed in zip(np.ix_(*map(np.arange, table.shape)), budget, strict=True):
        spent = spent + built
        table = np.where(spent <= allowed, table, -np.inf)
    return np.array(np.unravel_index(table.argmax(), table.shape))


def _too_large(need: str, limit: int) -> Solution:
    message = f"dp would need {need}; its limit is {limit:.3g}. The solver 'exact' prunes them."
    return Solution(None, status="too-large", details={"message": message})
