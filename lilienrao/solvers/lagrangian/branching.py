"""Branch and bound, for where the relaxation is too weak for a list of schedules to close the gap.

The fractional plan can do two things that no real plan can, and each gives a way to divide the
problem into two *branches*:

- With a budget in money it may build, say, 3.8 outlets by some year. We then divide on the *total*
  of all markets' outlets: one branch builds at most 3, and the other at least 4.
- It may take a part of a long run of outlets that only pays as a whole. We then divide on that
  *market's* count in the same way.

Each branch has its own prices and its own rounds. The highest of their bounds holds for the whole.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from lilienrao.base.arrays import Floats

from .graph import Corridor, schedule_graph
from .master import Mix
from .plan_search import PlanSearch
from .rounds import Rounds
from .rows import Rows
from .search import Search

_LEAST_FRACTION = 0.002  # of an outlet; a total that is nearer a whole number counts as whole
_LEAST_SPREAD = 0.05  # in outlets, for a market's count
# A spread this wide shows that the mix takes a part of a long run. No good plan is then near the
# mix, and sweeps find none, until that market has been divided.
_SPREAD_OF_A_LONG_RUN = 1.5
_BYTES_PER_KEPT_NODE = 200  # of a branch that keeps its rounds


@dataclass(order=True)
class _Branch:
    """A part of the problem, and the two ways to divide it, each of which may be None.

    ``total`` is a weight of 0 or 1 for each year, and a number of outlets built in those years.
    ``market`` is a market, a year and a count. ``rounds`` is None if the branch is settled, or if
    there was no memory to keep them. If the mix ``splits_a_run``, the market is divided first.
    """

    priority: float  # the negated bound, so that the highest comes first
    corridor: Corridor = field(compare=False)
    rows: Rows = field(compare=False)
    prices: Floats = field(compare=False)
    total: tuple[Floats, int] | None = field(compare=False)
    market: tuple[int, int, int] | None = field(compare=False)
    rounds: Rounds | None = field(compare=False)
    splits_a_run: bool = field(default=False, compare=False)


class Branching:
    """A ``Method`` of the portfolio, which always works on the branch with the highest bound."""

    def __init__(self, root: Rounds) -> None:
        self._root = root
        self._branches: list[_Branch] = []

    @property
    def next_work(self) -> float:
        search = self._root.search
        if not self._branches:
            can_help = search.rows.has_money or self._root.concentrated
            return 2 * search.work if can_help else math.inf
        highest = self._branches[0]
        if highest.total or self._divides_by_market(highest):
            return 2 * search.work
        return math.inf if highest.rounds is None else highest.rounds.next_work

    def step(self) -> float:
        """Divide the highest branch in two or, if it cannot be divided, give it another round."""
        if not self._branches:
            self._branches = [_branch_of(self._root.search, None)]
            return 0.0
        highest, work = self._branches[0], 0.0
        if highest.total or self._divides_by_market(highest):
            following = []
            for corridor, rows in _halves(highest):
                rounds = self._priced_half(highest, corridor, rows)
                work += rounds.search.work
                if not rows.has_money:  # A round is then cheap, and closes most branches.
                    work += self._take_round(rounds)
                elif not rounds.search.over:
                    work += PlanSearch(rounds.search).step()
                    self._root.search.incumbent.take_plan_of(rounds.search.incumbent)
                following.append(_branch_of(rounds.search, rounds if self._has_room() else None))
        else:
            assert highest.rounds is not None
            work = self._take_round(highest.rounds)
            following = [_branch_of(highest.rounds.search, highest.rounds)]
        # The branch leaves the heap only now, so that a limit in between loses no part of it.
        heapq.heappop(self._branches)
        for branch in following:
            heapq.heappush(self._branches, branch)
        self._root.search.incumbent.tighten(-self._branches[0].priority)
        return work

    def _divides_by_market(self, branch: _Branch) -> bool:
        """Whether to divide on a market: for a long run, or if a few large ones fill the core."""
        rounds = branch.rounds if branch.rounds and branch.rounds.done else self._root
        return branch.market is not None and (branch.splits_a_run or rounds.concentrated)

    def _has_room(self) -> bool:
        """Whether two more branches can keep their rounds, within a quarter of the memory."""
        search = self._root.search
        kept = sum(branch.rounds is not None for branch in self._branches)
        return (kept + 2) * search.graph.nodes * _BYTES_PER_KEPT_NODE < search.limits.memory / 4

    def _priced_half(self, parent: _Branch, corridor: Corridor, rows: Rows) -> Rounds:
        """The rounds of one half of a branch, whose prices are found from its parent's."""
        root = self._root.search
        part = root.incumbent.without_bound()
        part.tighten(-parent.priority)
        graph, building = root.graph, 0.0
        if corridor is not root.graph.corridor:
            graph = schedule_graph(part.problem, corridor, root.limits)
            building = graph.nodes / 2
        guess = np.pad(parent.prices, (0, len(rows.capacity) - len(parent.prices)))
        search = Search(part, graph, rows, root.limits, guess)
        search.work += building
        root.incumbent.take_plan_of(part)
        return Rounds(search)

    def _take_round(self, rounds: Rounds) -> float:
        """Give a branch a round, with the best plan of all branches, and return the work."""
        whole, part = self._root.search.incumbent, rounds.search.incumbent
        part.take_plan_of(whole)
        work = 0.0 if part.settled else rounds.step()
        whole.take_plan_of(part)
        return work


def _branch_of(search: Search, rounds: Rounds | None) -> _Branch:
    incumbent, rows, mix = search.incumbent, search.rows, search.relaxation.mix
    bound = -math.inf if incumbent.infeasible else incumbent.bound
    prices, corridor = search.relaxation.prices, search.graph.corridor
    if mix is None or incumbent.settled:
        kept = None if incumbent.settled else rounds
        return _Branch(-bound, corridor, rows, prices, total=None, market=None, rounds=kept)
    market, spread = _widest_market(mix)
    splits_a_run = rows.has_money and spread > _SPREAD_OF_A_LONG_RUN
    total = None if splits_a_run else _fractional_total(mix, rows)
    return _Branch(-bound, corridor, rows, prices, total, market, rounds, splits_a_run)


def _halves(branch: _Branch) -> list[tuple[Corridor, Rows]]:
    """The two halves of a branch: one with at most the dividing count, and one with more."""
    whole, rows = branch.corridor, branch.rows
    if branch.total is not None:
        years, count = branch.total
        fewer, more = rows.with_row(years, count, whole), rows.with_row(-years, -count - 1, whole)
        return [(whole, fewer), (whole, more)]
    assert branch.market is not None
    market, year, count = branch.market
    ceiling, floor = whole.ceiling.copy(), whole.floor.copy()
    ceiling[market, year], floor[market, year] = count, count + 1
    return [(whole.within(whole.floor, ceiling), rows), (whole.within(floor, whole.ceiling), rows)]


def _fractional_total(mix: Mix, rows: Rows) -> tuple[Floats, int] | None:
    """Where to divide on a total, if the mix builds a fractional number of outlets anywhere.

    Each limit in money spans some years. We take the limit whose fraction of an outlet is worth
    most at its price, and return its years and the mix's total in them, rounded down.
    """
    if not rows.has_money:
        return None
    in_money = ~rows.counts_outlets
    spans = (rows.weights[:, :, in_money] > 0).any(axis=0).astype(float)
    built = np.diff(mix.mean(mix.columns.standing).sum(axis=0), prepend=0)
    totals = built @ spans
    fraction = np.abs(totals - totals.round())
    worth = np.where(fraction > _LEAST_FRACTION, fraction * (mix.prices * rows.unit)[in_money], 0)
    if not worth.max() > 0:
        return None
    return spans[:, worth.argmax()], math.floor(totals[worth.argmax()])


def _widest_market(mix: Mix) -> tuple[tuple[int, int, int] | None, float]:
    """The market and year whose count varies most within the mix, and a count that divides it.

    With them comes the *spread*: how far that count lies from its mean, on average.
    """
    standing, market = mix.columns.standing, mix.columns.market
    mean = mix.mean(standing)
    spread = mix.mean(np.abs(standing - mean[market]))
    if not spread.max() > _LEAST_SPREAD:
        return None, 0.0
    widest, year = np.unravel_index(spread.argmax(), spread.shape)
    return (int(widest), int(year), int(mean[widest, year])), float(spread.max())
