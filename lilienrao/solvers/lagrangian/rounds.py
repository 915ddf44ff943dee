"""The proof by rounds: each lists the cheapest moves, and searches the core that they make.

A round is limited in the length of its list, and in how many moves and states it keeps. It ends
with a bound on whatever it left out. The next round is larger in the respect that held this one
back, until one leaves out nothing that could matter. That round is the proof.
"""

import math
from dataclasses import dataclass

from .reduced_cost_fixing import TIE
from .search import Search

_LONG_LIST = 40_000  # Past this length a list only doubles from one round to the next.
_MOVES_PER_LARGE_MARKET = 12  # With more on average, a few large markets are filling the list.
_WORK_OF_LISTING = 0.5  # for each move and year
_WORK_OF_A_FIRST_ROUND = 20_000  # at most, for each year
_GROWTH = 2  # We expect a round to take this many times the work of the one before.
_MOST_ROUNDS = 20  # By then a round's size is set by the memory, and the next would be the same.


@dataclass(frozen=True)
class Round:
    """How much a round may look at."""

    listed: int  # the schedules that it lists, besides each market's best
    passes: int  # how often the row knapsacks go over the list, to thin it out
    moves: int  # the most moves that go on to the dynamic program
    width: int  # the most states that this keeps at each stage

    def with_longer_list(self, reach: float) -> "Round":
        """The next round, if the last list ended at this part of the threshold."""
        longer = min(self.listed * (7 if reach > 0.1 else 15), max(2 * self.listed, _LONG_LIST))
        return Round(longer, self.passes + 1, 3 * self.moves, 2 * self.width)

    def with_more_ties(self) -> "Round":
        """The next round, if the last list held only schedules with zero reduced cost.

        A longer one cannot give a proof, but offers more ways to fit the budget.
        """
        return Round(4 * self.listed, 0, 4 * self.moves, 2 * self.width)

    def with_wider_beam(self) -> "Round":
        """The next round, if the last list was complete but gave too many moves or states."""
        return Round(2 * self.listed, self.passes + 1, 3 * self.moves, 4 * self.width)


def first_round(rows: int) -> Round:
    """The first round's size. A plan needs a few moves for each row that it must fit."""
    listed = 20 * min(max(rows, 4), 12)
    return Round(listed, passes=0, moves=2 * listed, width=80)


class Rounds:
    """A ``Method`` of the portfolio, whose every step is one round."""

    def __init__(self, search: Search) -> None:
        self.search, self.size = search, first_round(len(search.rows.capacity))
        self.done = 0
        # A guess for the first round. With money, its tables grow with the years.
        years = len(search.graph.layers) if search.rows.has_money else 1
        self.next_work = min(search.work / 2, _WORK_OF_A_FIRST_ROUND) * years
        self.concentrated = False  # whether a few large markets filled the last list

    def step(self) -> float:
        """List the cheapest moves, search their core, and choose the size of the next round.

        Where most markets are identical, the first round lets only a sample of them move.
        """
        search, incumbent, size = self.search, self.search.incumbent, self.size
        sample = self.done == 0 and search.mostly_identical
        self.done += 1

        # ``outside`` bounds the plans with a move that is not listed, so the list is complete up to
        # a reduced cost of ``reach``.
        core, outside = search.core(size.listed, sample)
        reach = search.top - outside
        all_ties = outside > incumbent.target() and reach < TIE * search.relaxation.scale

        inside = search.core_search(core, size.width)
        inside.thin_out(size.passes, size.moves)
        inside.run(-math.inf if all_ties else outside)
        incumbent.tighten(max(inside.bound, outside))
        if all_ties and self.done <= 2 and not (search.over or sample):
            search.bound_despite_ties()

        work = inside.work + _WORK_OF_LISTING * core.standing.size + search.graph.nodes / 50
        self.concentrated = False
        if all_ties:
            self.size = size.with_more_ties()
        elif outside > incumbent.target():
            self.concentrated = len(core.cost) > _MOVES_PER_LARGE_MARKET * len(core.stages)
            self.size = size.with_longer_list(reach / search.threshold)
        else:
            self.size = size.with_wider_beam()
        self.next_work = _GROWTH * work if self.done < _MOST_ROUNDS else math.inf
        return work
