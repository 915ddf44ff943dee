"""The core problem: the markets that still have a choice, as moves away from a reference plan.

A move changes the use of the rows and *gains* some value. Its *cost* is the change in use at the
prices, less that gain. A plan's loss is the sum of its moves' costs plus its slack at the prices,
and its value is the reference's ``top`` less that loss, whatever the prices are.

The reference need not give each market its best schedule, so a cost can be below 0.
"""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.problem import Problem

from .exact_values import exact_gains
from .graph import ScheduleGraph
from .reduced_cost_fixing import Shortlist
from .rows import Rows


@dataclass(frozen=True)
class Reference:
    """A plan to move from, which may break rows, and the prices that moves are charged at."""

    standing: Ints
    value: float
    slack: Floats
    prices: Floats

    @property
    def top(self) -> float:
        """The value of a plan without loss."""
        return self.value + float(self.prices @ self.slack)


@dataclass(frozen=True)
class Core:
    """The moves, grouped into a *stage* for each market. The arrays are by move.

    Each stage's first move is to stay, which changes nothing and costs nothing.
    """

    reference: Reference
    market: Ints
    standing: Ints
    usage: Floats  # rows x moves: the change in each row's use
    cost: Floats  # the charge for that usage, less the gain
    gain: NDArray[Any]  # in value: floats, or Python's exact integers in some unit

    @cached_property
    def starts(self) -> Ints:
        """Each stage's first move."""
        return np.flatnonzero(np.diff(self.market, prepend=-1))

    @cached_property
    def stages(self) -> list[tuple[int, int]]:
        """Each stage's first move, and the one after its last."""
        return list(pairwise([*self.starts.tolist(), len(self.market)]))

    @cached_property
    def stage(self) -> Ints:
        """By move, the number of its stage."""
        return np.arange(len(self.starts)).repeat(np.diff(self.starts, append=len(self.market)))

    @cached_property
    def rounding(self) -> float:
        """What floats may lose in any sum of costs and priced slack."""
        reference = self.reference
        sizes = np.abs(self.cost) + reference.prices @ np.abs(self.usage)
        total = abs(reference.value) + float(reference.prices @ np.abs(reference.slack))
        total += float(np.maximum.reduceat(sizes, self.starts).sum()) if len(sizes) else 0.0
        return sys.float_info.epsilon * 4 * (len(self.starts) + len(reference.slack) + 8) * total

    def surviving(self, wanted: Bools) -> Ints:
        """The positions of the wanted moves. A stage keeps its first only if it keeps another."""
        wanted = wanted.copy()
        wanted[self.starts] = False
        wanted[self.starts] = np.logical_or.reduceat(wanted, self.starts)
        return wanted.nonzero()[0]

    def take(self, moves: Ints) -> "Core":
        """The core with these moves only."""
        return Core(
            self.reference,
            self.market[moves],
            self.standing[moves],
            self.usage.take(moves, axis=1),
            self.cost[moves],
            self.gain[moves],
        )

    def plan(self, moves: Ints | list[int]) -> Ints:
        """The reference after these moves."""
        standing = self.reference.standing.copy()
        standing[self.market[moves]] = self.standing[moves]
        return standing


def core_of(listed: Shortlist, reference: Reference, graph: ScheduleGraph, rows: Rows) -> Core:
    """The core whose moves are the listed schedules. A market without a move gets no stage."""
    moving = (listed.standing != reference.standing[listed.market]).any(axis=1).nonzero()[0]
    free = np.bincount(listed.market[moving]).nonzero()[0]
    market = np.concatenate([free, listed.market[moving]])
    standing = np.concatenate([reference.standing[free], listed.standing[moving]])
    values = graph.values(market, standing)
    gain = values - values[free.searchsorted(market)]
    usage = rows.usage(market, standing - reference.standing[market])
    core = Core(reference, market, standing, usage, reference.prices @ usage - gain, gain)
    return core.take(_in_stage_order(core, free)) if len(free) else core


def with_exact_gains(core: Core, problem: Problem) -> Core:
    """The core with gains that hold no rounding error, for values that cancel."""
    gains = exact_gains(problem, core.market, core.standing, core.reference.standing)
    unit = math.lcm(*(gain.denominator for gain in gains))
    cost = core.reference.prices @ core.usage - np.array(gains, dtype=float)
    return replace(core, cost=cost, gain=np.array([int(g * unit) for g in gains], dtype=object))


def _in_stage_order(core: Core, free: Ints) -> Ints:
    """An order of the moves that settles each row early, which makes later bounds tight.

    First come the markets that can change the row with the highest price, usually the last year's
    budget: it has few moves and decides most of the loss. Then come those that can change year 1,
    and so on. On entry the core begins with one move to stay for each of the ``free`` markets.
    """
    moves = slice(len(free), None)
    firsts = core.market[moves].searchsorted(free)
    cheapest = np.minimum.reduceat(core.cost[moves], firsts)
    changes = core.usage[:, moves] != 0
    dearest = np.logical_or.reduceat(changes[core.reference.prices.argmax()], firsts)
    moved = core.standing[moves] != core.reference.standing[core.market[moves]]
    first_year = np.minimum.reduceat(moved.argmax(axis=1), firsts)
    position = np.lexsort((cheapest, first_year, ~dearest)).argsort()
    return position[free.searchsorted(core.market)].argsort(kind="stable")


def sums_after(by_stage: Floats) -> Floats:
    """For each stage, the sum over the stages that follow it."""
    sums = np.zeros_like(by_stage)
    sums[:-1] = by_stage[:0:-1].cumsum(axis=0)[::-1]
    return sums
