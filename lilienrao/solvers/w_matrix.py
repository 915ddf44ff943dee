"""The paper's W matrix: the average NPV of each market's next 1, 2, ... outlets."""

import heapq
import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from lilienrao.problem import Problem


class WMatrix:
    """W for a plan that grows group by group.

    Only each row's largest entry is kept, in a heap. As capacity runs out, a row's outlets move to
    later years. Where later is never better (A5) that can only lower the row, so it is brought up
    to date when it reaches the top of the heap. Other rows are brought up to date at once.
    """

    def __init__(self, problem: Problem) -> None:
        years, annual = problem.n_years, problem.annual_limit
        self.plan = [[0] * years for _ in problem.markets]
        self.left = int(problem.budget[-1])  # the paper's T - S
        self._values: list[list[list[float]]] = problem.incremental_npv.swapaxes(1, 2).tolist()
        self._limits: list[int] = problem.market_limit.tolist()
        self._built = [0] * problem.n_markets
        self._free_sites: list[list[int]] = problem.sites.tolist()
        # The last year's budget does not shape W: a group may be larger than what is left of it.
        self._free_budget: list[float] = [*problem.budget[:-1].tolist(), math.inf]
        self._free_annual: list[float] = [math.inf] * years if annual is None else annual.tolist()
        self._longest_row = int(problem.market_limit.max())
        rises = np.diff(problem.incremental_npv, axis=2) > 0
        self._rising: list[int] = np.flatnonzero(rises.any(axis=(1, 2))).tolist()
        self._open_years = self._find_open_years()
        self._heap: list[tuple[float, int, int, int]] = []  # -average, market, size, epoch
        self._epoch = 0  # moves on whenever other markets' rows may have changed
        self._row_epoch = [0] * problem.n_markets
        for market in range(problem.n_markets):
            self._push(market)

    def row(self, market: int) -> list[float]:
        """The average value of the market's next 1, 2, ... outlets."""
        totals = accumulate(self._next_values(market))
        return [total / size for size, total in enumerate(totals, 1)]

    def pop_largest(self) -> tuple[int, int] | None:
        """The market and size of the largest positive entry: the first market, smallest group."""
        while self._heap:
            _, market, size, epoch = heapq.heappop(self._heap)
            if epoch == self._epoch:
                return market, size
            if epoch == self._row_epoch[market]:
                self._push(market)
        return None

    def build(self, market: int, size: int) -> None:
        """Add the market's next ``size`` outlets to the plan."""
        self._built[market] += size
        self.left -= size
        for year, count in list(self._placement(market, size)):
            self.plan[market][year] += count
            self._free_sites[market][year] -= count
            self._free_annual[year] -= count
            for later in range(year, len(self._free_budget)):
                self._free_budget[later] -= count
        before, self._open_years = self._open_years, self._find_open_years()
        if self._open_years != before:
            self._epoch += 1
            for rising in self._rising:
                if rising != market:
                    self._push(rising)
        self._push(market)

    def keep_only_groups_that_fit(self) -> None:
        """From now on, leave out of W every group that is larger than the budget left."""
        self._free_budget[-1] = self.left
        self._open_years = self._find_open_years()
        self._epoch += 1
        self._heap.clear()
        for market in range(len(self.plan)):
            self._push(market)

    def _find_open_years(self) -> list[tuple[int, float, float]]:
        """Each year that can take an outlet, its room by then and its room in that year."""
        open_years = []
        room: float = self._longest_row  # more room than this makes no difference to any row
        for year in range(len(self._free_budget) - 1, -1, -1):
            if self._free_budget[year] < room:
                room = self._free_budget[year]
            annual = self._free_annual[year]
            if room > 0 and annual > 0:
                open_years.append((year, room, annual if annual < room else room))
        return open_years[::-1]

    def _placement(self, market: int, most: int) -> Iterator[tuple[int, int]]:
        """Years and counts for the market's next outlets, each as early as it can be."""
        sites, placed = self._free_sites[market], 0
        for year, room, annual in self._open_years:
            if count := int(min(sites[year], room - placed, annual, most - placed)):
                yield year, count
                placed += count
                if placed == most:
                    return

    def _next_values(self, market: int) -> list[float]:
        by_year, first = self._values[market], self._built[market]
        values: list[float] = []
        for year, count in self._placement(market, self._limits[market] - first):
            values += by_year[year][first : first + count]
            first += count
        return values

    def _push(self, market: int) -> None:
        best, best_size, total, size = 0.0, 0, 0.0, 0
        for value in self._next_values(market):
            total += value
            size += 1
            if total / size > best:
                best, best_size = total / size, size
        self._row_epoch[market] = self._epoch
        if best_size:
            heapq.heappush(self._heap, (-best, market, best_size, self._epoch))
