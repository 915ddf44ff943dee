"""The best plan in a core, by dynamic programming with a stage per market.

A *state* is the slack in every row after the moves so far. A state is dropped if a bound from
``completion_bounds`` shows that it must lose too much, or if it is *dominated*: another has the
same slack and more value. Neither can lose the optimum.

The *beam* is the most states that may go on from a stage. If more are left, the most promising go
on, and the search records how little the others could have lost, so that its bound stays true.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.solvers.deadline import Deadline

from .completion_bounds import GroupRelaxation, RowKnapsacks, grid_for
from .core import Core, sums_after
from .incumbent import Incumbent
from .limits import Limits
from .rows import Rows
from .symmetry import hash_weights

# The group relaxation's table has so many entries for each state of the beam. With more than
# _MANY_MOVES it gets fewer, since each move takes a pass over the table.
_ENTRIES_PER_STATE = 256
_MANY_MOVES = 500
_FEW_CHANGES = 1000  # Up to so many moves x rows, the group relaxation alone is sharp enough.
_TIE_BREAK = 0.002  # In the beam, an outlet of slack counts as this part of the largest cost.

_FEW_STATES = 120  # Below this, pruning takes longer than carrying the states along.
_MOST_CANDIDATES = 1_000_000  # states x moves in one stage


class CoreSearch:
    """One round's search of a core: call ``thin_out``, then ``run``, and read ``bound``.

    Plans go to the incumbent as they are found. ``width`` is the beam's, and ``error`` is the most
    by which the core's gains can misstate a plan's value.
    """

    def __init__(
        self, core: Core, error: float, incumbent: Incumbent, rows: Rows, limits: Limits, width: int
    ) -> None:
        self.core, self.work = core, 0.0
        self._incumbent, self._rows, self._limits, self._width = incumbent, rows, limits, width
        self._error, self._rounding = error, error + core.rounding
        # The least loss of a plan through any move, and any state, that there was no room for.
        self._cut = self._dropped = math.inf
        self._best = -math.inf  # the value of the best plan found in this core
        self._scale = min(self._threshold, max(float(core.cost.max(initial=0.0)), incumbent.step))
        self._grid = grid_for(core, rows, self._scale, width, limits.memory)
        self._knapsacks = None
        in_money = not rows.counts_outlets[self._grid.rows].all()
        changes = len(core.cost) * len(self._grid.rows)
        if changes > (0 if in_money else _FEW_CHANGES):
            self._knapsacks = RowKnapsacks(core, self._grid)
            self.work += self._knapsacks.work

    @property
    def bound(self) -> float:
        """No plan in the core is worth more. This holds only once ``run`` has ended."""
        left_out = self.core.reference.top - min(self._cut, self._dropped) + self._rounding
        return max(self._incumbent.target(self._best), self._best + 2 * self._error, left_out)

    def thin_out(self, passes: int, most: int) -> None:
        """Drop the moves that the row knapsacks rule out, and then all but the ``most`` best."""
        least = self.core.cost + np.minimum(self.core.cost, 0.0).sum()
        for _ in range(passes):
            if self._knapsacks is None or self._limits.deadline.passed:
                break
            least = self._knapsacks.improve_shares(self._limits.deadline)
            self.work += 3 * self._knapsacks.work
            least = least[self._keep(least <= self._threshold)]
        if len(least) > most:
            wanted = np.zeros(len(least), dtype=bool)
            wanted[least.argsort(kind="stable")[:most]] = True
            self._cut = float(least[~wanted].min())
            self._keep(wanted)

    def run(self, outside: float) -> None:
        """Search with a narrow beam, whose plan then prunes most states of the full one.

        ``outside`` bounds the plans that are not in the core. The full search is skipped unless
        the narrow beam's dropped states are what keeps the overall bound high.
        """
        if self._nothing_can_matter():
            return
        bounds = self._bounds()
        self._dropped = self._search(bounds, max(self._width // 4, 1))
        if self._dropped <= min(self._threshold, self._cut, self.core.reference.top - outside):
            self._dropped = max(self._dropped, self._search(bounds, self._width))

    def _search(self, bounds: list[CompletionBound], width: int) -> float:
        """Offer the best plan found, and return the least loss of any state that was dropped."""
        per_unit = _TIE_BREAK * (self._scale or 1.0) / self._rows.unit
        priced = self.core.reference.prices > 0
        beam = Beam(width, per_unit * priced, 2 * per_unit, self._limits.memory)
        program = _DynamicProgram(self.core, bounds, self._threshold_after, beam)
        found = program.run(self._limits.deadline)
        self.work += found.work * (6 + len(per_unit)) / 36 + 25 * len(self.core.stages)
        if found.standing is not None:
            self._best = max(self._best, self._incumbent.offer(found.standing, keeps_rows=True))
        return found.unexplored

    @property
    def _threshold(self) -> float:
        return self._threshold_after(math.inf)

    def _threshold_after(self, loss: float) -> float:
        """The most that a plan may lose and still matter, once one with this loss is known."""
        top = self.core.reference.top
        return top - self._incumbent.target(top - loss - self._rounding) + self._rounding

    def _nothing_can_matter(self) -> bool:
        if self._knapsacks is not None and self._knapsacks.least_loss > self._threshold:
            return True
        cheapest_moves = np.minimum.reduceat(self.core.cost, self.core.starts)
        return not len(cheapest_moves) or cheapest_moves.sum() > self._threshold

    def _keep(self, wanted: Bools) -> Ints:
        kept = self.core.surviving(wanted)
        if len(kept) < len(wanted):
            self.core = self.core.take(kept)
            if self._knapsacks is not None:
                shares = self._knapsacks.shares[:, kept]
                self._knapsacks = RowKnapsacks(self.core, self._grid, shares) if len(kept) else None
        return kept

    def _bounds(self) -> list[CompletionBound]:
        """The completion bounds that suit this core, with the quickest to look up first."""
        core, rows = self.core, self._rows
        bounds: list[CompletionBound] = []
        counting = self._grid.rows[rows.counts_outlets[self._grid.rows]]
        if len(counting):
            # The table need not be larger than the number of states that are likely to be met,
            # which we guess both from the moves and from the rows.
            affordable = (
                _ENTRIES_PER_STATE * self._width * _MANY_MOVES // max(len(core.cost), _MANY_MOVES)
            )
            by_moves = len(core.cost) ** 2
            by_rows = 8 * self._width * 16 ** (len(counting) - 1)
            entries = min(affordable, by_moves, by_rows)
            group = GroupRelaxation(core, counting, entries, self._threshold, self._limits)
            self.work += len(core.cost) * (4 + group.size / 10_000)
            bounds.append(group)
        if self._knapsacks is not None:
            bounds.append(self._knapsacks)
        return bounds


class CompletionBound(Protocol):
    def after(self, stage: int, slack: Floats) -> Floats:
        """For each state (a column), the least loss to come after this stage."""


@dataclass(frozen=True)
class Beam:
    """How many states may go on, and what ranks them besides their bounds."""

    width: int
    per_slack: Floats  # by row: how much a unit left over counts against a state
    per_excess: Floats  # by row: how much a unit too many counts against it
    memory: float


@dataclass(frozen=True)
class Found:
    """The best feasible plan met, if any."""

    standing: Ints | None
    unexplored: float  # No state that was dropped for want of room can lose less than this.
    work: int  # candidate states looked at


@dataclass(slots=True)
class _States:
    slack: Floats  # rows x states
    cost: Floats
    gain: NDArray[Any]
    move: Ints  # the last move that the state took
    parent: Ints  # its position among the states of the stage before

    def take(self, kept: Ints) -> _States:
        slack = self.slack.take(kept, axis=1)
        return _States(slack, self.cost[kept], self.gain[kept], self.move[kept], self.parent[kept])


class _DynamicProgram:
    """One pass over the core's stages.

    ``threshold_after(loss)`` is the most that a plan may lose and still matter, once a plan with
    that loss is known.
    """

    def __init__(
        self,
        core: Core,
        bounds: Sequence[CompletionBound],
        threshold_after: Callable[[float], float],
        beam: Beam,
    ) -> None:
        self._core, self._bounds, self._beam = core, bounds, beam
        self._prices = core.reference.prices
        self._threshold_after, self._threshold = threshold_after, threshold_after(math.inf)
        self._trail: list[tuple[Ints, Ints]] = []  # by stage: each state's last move and parent
        self._best: tuple[int, int, int] | None = None  # stage, move and parent
        self._best_gain: Any = -math.inf
        self._unexplored, self._work = math.inf, 0

        # The trail may take a third of the memory, and one stage's candidates another third.
        self._width = min(beam.width, int(beam.memory / 3 / 16 / len(core.stages)))
        per_candidate = 32 * len(self._prices) + 100
        self._most_candidates = min(_MOST_CANDIDATES, int(beam.memory / 3 / per_candidate))

        # For each stage, what the later stages can do: the most that they can use of each row,
        # the least that they can cost together, and the cost of their cheapest real move.
        self._most_use_after = sums_after(np.maximum.reduceat(core.usage, core.starts, axis=1).T)
        self._least_after = sums_after(np.minimum.reduceat(core.cost, core.starts)).tolist()
        moving = core.cost.copy()
        moving[core.starts] = np.inf
        cheapest = np.maximum(np.minimum.reduceat(moving, core.starts), 0.0)
        self._cheapest_after = [*np.minimum.accumulate(cheapest[:0:-1])[::-1].tolist(), math.inf]

    def run(self, deadline: Deadline) -> Found:
        core, none = self._core, np.zeros(1, dtype=np.int64)
        states = _States(core.reference.slack[:, None], np.zeros(1), core.gain[:1], none, none)
        sizes = [end - first for first, end in core.stages[1:]]
        for stage, next_moves in enumerate([*sizes, 0]):
            if deadline.passed:
                self._unexplored = -math.inf
                break
            states = self._extended(stage, states)
            if len(states.cost) >= _FEW_STATES or (len(states.cost) and not next_moves):
                self._note_finished_plans(stage, states)
                states = self._pruned(stage, states, next_moves)
            if not len(states.cost):
                break
            self._trail.append((states.move, states.parent))
        return Found(self._best_plan(), self._unexplored, self._work)

    def _extended(self, stage: int, states: _States) -> _States:
        """Every state after every move of this stage that its cost alone does not rule out."""
        core, (first, end) = self._core, self._core.stages[stage]
        cost = core.cost[first:end, None] + states.cost
        move, parent = (cost <= self._threshold - self._least_after[stage]).nonzero()
        cost = cost[move, parent]
        move += first
        self._work += len(move)
        slack = states.slack.take(parent, axis=1) - core.usage.take(move, axis=1)
        return _States(slack, cost, states.gain[parent] + core.gain[move], move, parent)

    def _note_finished_plans(self, stage: int, states: _States) -> None:
        """Keep the best state that breaks no row. It is a whole plan if all later markets stay."""
        feasible = (states.slack.min(axis=0) >= 0).nonzero()[0]
        if len(feasible):
            best = feasible[states.gain[feasible].argmax()]
            if states.gain[best] > self._best_gain:
                self._best = stage, states.move[best], states.parent[best]
                self._best_gain = states.gain[best]
                loss = float(states.cost[best] + self._prices @ states.slack[:, best])
                self._threshold = min(self._threshold, self._threshold_after(loss))

    def _pruned(self, stage: int, states: _States, next_moves: int) -> _States:
        """The states that go on: those that pass the bounds, dominance and then the beam."""
        # Each state has been tried as a finished plan, so going on takes one more move at least.
        least = states.cost + (self._least_after[stage] + self._cheapest_after[stage])
        kept = (least <= self._threshold).nonzero()[0]
        for bound in self._bounds:
            slack = states.slack.take(kept, axis=1)
            least[kept] = np.maximum(least[kept], states.cost[kept] + bound.after(stage, slack))
            kept = kept[least[kept] <= self._threshold]
        if not len(kept):
            return states.take(kept)

        # Slack beyond what the later stages can use makes no difference between two states.
        usable = np.minimum(states.slack.take(kept, axis=1), self._most_use_after[stage, :, None])
        kept = kept[_undominated(usable, states.gain[kept])]

        room = max(min(self._width, self._most_candidates // next_moves), 1)
        if len(kept) > room:
            slack, beam = states.slack.take(kept, axis=1), self._beam
            excess = np.maximum(-slack, 0.0)
            promise = least[kept] + beam.per_slack @ (slack + excess) + beam.per_excess @ excess
            ranked = kept[promise.argpartition(room)]
            kept, dropped = ranked[:room], ranked[room:]
            self._unexplored = min(self._unexplored, float(least[dropped].min()))
        return states.take(kept)

    def _best_plan(self) -> Ints | None:
        if self._best is None:
            return None
        stage, last_move, state = self._best
        chosen = [last_move]
        for move, parent in reversed(self._trail[:stage]):
            chosen.append(move[state])
            state = parent[state]
        return self._core.plan(chosen)


def _undominated(slack: Floats, gain: NDArray[Any]) -> Ints:
    """The states that no other with the same slack beats; with one row, with as much slack."""
    if len(slack) == 1:
        order = (-gain).argsort()
        order = order[(-slack[0, order]).argsort(kind="stable")]
        gain = gain[order]
        beats_all_before: Bools = np.append(True, gain[1:] > np.maximum.accumulate(gain)[:-1])
        return np.asarray(order[beats_all_before])
    order = (-gain).argsort()
    order = order[(hash_weights(len(slack)) @ slack)[order].argsort(kind="stable")]
    slack, gain = slack.take(order, axis=1), gain[order]
    # The hashes only bring equal states together. They are compared exactly, so a clash is safe.
    keep = np.ones(len(order), dtype=bool)
    keep[1:] = (slack[:, 1:] != slack[:, :-1]).any(axis=0) | (gain[1:] > gain[:-1])
    return order[keep]
