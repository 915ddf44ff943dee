"""Lower bounds on what a partial plan must still lose, given its slack.

Prices alone cannot see that whole outlets do not fit a row. If the slack is 3 and every move that
is left uses 2, then 1 stays unused, and its price is lost. These bounds tabulate such losses for
every stage and slack, so that the search of a core can look them up.

- ``RowKnapsacks`` treats each row by itself, and adds up their losses. It also serves money.
- ``GroupRelaxation`` treats all the rows that count outlets at once.
- ``one_row_loss`` treats one row, and works on the graph where no core can hold all the moves.

All three know the slack only modulo the size of a table. That can only make more plans look
feasible, so the bounds stay valid.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lilienrao.base.arrays import Floats, Ints
from lilienrao.solvers.deadline import Deadline

from .core import Core, Reference
from .graph import ScheduleGraph
from .limits import Limits, keep_time
from .rows import Rows

# The row knapsacks' tables.
_MODULUS_FOR_OUTLETS = 64  # where all rows count outlets
_OUTLETS_IN_MONEY = 4  # A table in money spans at least the cost of so many typical outlets.
_CELLS_PER_STATE = 16  # It has so many cells for each state of the beam.
_MOST_CELLS = 2**13
_BYTES_PER_CELL = 200

# The group relaxation's tables.
_LEVELS = 16_000  # Losses are rounded down to so many levels. The sum of two fits in 16 bits.
_MOST_ENTRIES = 2**21
# An entry takes 2 bytes, the size may double as it is rounded up, and a quarter of the memory is
# for these tables.
_BYTES_PER_ENTRY = 16

_ONE_ROW_MODULUS = 256


@dataclass(frozen=True)
class Grid:
    """The rows that get a table, and how it holds their slack: in *cells*, modulo ``modulus``."""

    rows: Ints
    cell: Floats  # by row: a power of two, and 1 where the row counts outlets
    modulus: int

    def cells(self, amounts: Floats) -> Floats:
        """These rows' amounts in cells, from those of all rows."""
        return amounts.take(self.rows, axis=0) / self.cell[:, None]

    def residues(self, amounts: Floats) -> Ints:
        """The entries that the amounts fall in."""
        return np.floor(self.cells(amounts)).astype(np.int64) & (self.modulus - 1)


def grid_for(core: Core, rows: Rows, scale: float, width: int, memory: float) -> Grid:
    """Give a table to each row whose price makes its slack matter beside costs of this scale.

    Cells of money get finer as the beam gets wider, as far as the memory allows.
    """
    prices = core.reference.prices * rows.unit
    dear = (2 * _MODULUS_FOR_OUTLETS * prices > max(scale, 1e-3 * prices.max())).nonzero()[0]
    in_money, modulus = ~rows.counts_outlets[dear], _MODULUS_FOR_OUTLETS
    if in_money.any():
        room = memory / _BYTES_PER_CELL / (len(core.stages) + 1) / len(dear)
        wanted = int(min(_CELLS_PER_STATE * width, room, _MOST_CELLS - 1))
        modulus = max(1 << wanted.bit_length(), _MODULUS_FOR_OUTLETS)
    cell = 2.0 ** np.ceil(np.log2(_OUTLETS_IN_MONEY * rows.unit[dear] / modulus))
    return Grid(dear, np.where(in_money, cell, 1.0), modulus)


class RowKnapsacks:
    """Lagrangian decomposition of the core into one knapsack per row, each solved exactly.

    Each move's cost is shared out among the rows, and each row finds its own least loss by dynamic
    programming on its slack. The rows' losses then add up to a bound. Slack is taken modulo a power
    of two, which keeps the tables small and the bound valid.

    Seen from one row, the moves of a stage that change it by the same amount are one *item*, which
    costs the least of their shares. A change that is not a whole number of cells may count as the
    whole number below or the one above, whichever loses less.
    """

    def __init__(self, core: Core, grid: Grid, shares: Floats | None = None) -> None:
        """``shares`` is rows x moves, and sums to no more than each move's cost."""
        self._core, self._grid = core, grid
        count, stages, modulus = len(grid.rows), len(core.stages), grid.modulus

        # Number the items, in the order of stage, row and change. A change is coded as twice its
        # whole cells, plus 1 if a part of a cell is left over.
        change = 2 * grid.residues(core.usage) + (grid.cells(core.usage) % 1 > 0)
        slot = (core.stage * count + np.arange(count)[:, None]) * 2 * modulus + change
        slots, item_of = np.unique(slot, return_inverse=True)
        self._item_of = item_of.reshape(slot.shape)
        stage_and_row, item_change = np.divmod(slots, 2 * modulus)
        self._row = stage_and_row % count
        self._changes = [item_change // 2]
        if (item_change % 2).any():
            self._changes.append((item_change + 1) // 2)
        self._undone = [modulus - change for change in self._changes]
        row_starts = stage_and_row.searchsorted(np.arange(stages * count)).reshape(stages, count)
        self._items = [slice(*ends) for ends in pairwise([*row_starts[:, 0].tolist(), len(slots)])]
        self._row_starts = row_starts - row_starts[:, :1]

        self._share = np.full(len(slots), np.inf)
        shares = _even_shares(core.cost, change != 0) if shares is None else shares
        np.minimum.at(self._share, self._item_of.ravel(), shares.ravel())

        # The least loss to come, by stage, row and slack. Each line is held twice in a row, so
        # that a cyclic shift of it is a plain slice and needs no copy.
        self._to_come = np.empty((stages + 1, count, 2, modulus))
        price_of_cell = core.reference.prices[grid.rows] * grid.cell
        self._to_come[-1] = price_of_cell[:, None, None] * np.arange(modulus)
        self._to_come_shifted = _windows(self._to_come)
        self._line_starts = 2 * modulus * np.arange(count)[:, None]
        for stage in reversed(range(stages)):
            self._step_back(stage)

    @property
    def work(self) -> float:
        """The work of setting up the tables. Improving the shares takes about twice as much."""
        entries = len(self._share) * len(self._changes) * self._grid.modulus + self._to_come.size
        return 20 * len(self._items) + entries / 250 + self._item_of.size / 13

    @property
    def shares(self) -> Floats:
        """Rows x moves: the part of each move's cost that each row bears."""
        return self._share.take(self._item_of)

    @property
    def least_loss(self) -> float:
        """No plan in the core loses less."""
        return float(self.after(-1, self._core.reference.slack[:, None])[0])

    def after(self, stage: int, slack: Floats) -> Floats:
        """For each state (a column), the least loss to come after this stage."""
        cells = self._grid.residues(slack) + self._line_starts
        least: Floats = self._to_come[stage + 1].take(cells).sum(axis=0)
        return least

    def improve_shares(self, deadline: Deadline) -> Floats:
        """Raise the bound by a pass each way, and return the least loss of a plan with each move.

        At every stage we add up, over the rows, the least loss of a plan with each move. The costs
        are then shared out anew, so that the rows agree on which moves are good. This is
        min-marginal averaging, a block coordinate ascent.
        """
        stages, count = len(self._items), len(self._grid.rows)
        so_far = np.full((stages + 1, count, 2, self._grid.modulus), np.inf)
        first_slack = self._grid.residues(self._core.reference.slack[:, None])[:, 0]
        so_far[0, np.arange(count), :, first_slack] = 0.0
        shifted, least = _windows(so_far), np.empty(len(self._core.cost))
        for stage, items in enumerate(self._items):
            keep_time(deadline, so_far.size + self._item_of.size)
            self._share_out(stage, so_far[stage, :, 0], least)
            reached = self._shifted(shifted[stage], items, self._changes)
            so_far[stage + 1] = self._cheapest_by_row(stage, reached)
        for stage in reversed(range(stages)):
            self._share_out(stage, so_far[stage, :, 0], least)
            self._step_back(stage)
        return least

    def _step_back(self, stage: int) -> None:
        self._to_come[stage] = self._cheapest_by_row(stage, self._onward(stage))

    def _onward(self, stage: int) -> Floats:
        """Items x slack before the stage: the row's least loss after taking the item."""
        return self._shifted(self._to_come_shifted[stage + 1], self._items[stage], self._undone)

    def _shifted(self, windows: Floats, items: slice, shifts: list[Ints]) -> Floats:
        """Each item's line of the table, at the best of the shifts that it may count as."""
        lines: Floats = windows[self._row[items], shifts[0][items]]
        for other in shifts[1:]:
            np.minimum(lines, windows[self._row[items], other[items]], out=lines)
        return lines

    def _cheapest_by_row(self, stage: int, by_item: Floats) -> Floats:
        by_item += self._share[self._items[stage], None]
        starts = self._row_starts[stage]
        if self._grid.modulus <= _MODULUS_FOR_OUTLETS:
            return np.minimum.reduceat(by_item, starts)[:, None]
        # On long lines reduceat is several times slower than a call for each row.
        cheapest = np.empty((len(starts), 1, self._grid.modulus))
        for row, (first, end) in enumerate(pairwise([*starts.tolist(), len(by_item)])):
            np.minimum.reduce(by_item[first:end], out=cheapest[row, 0])
        return cheapest

    def _share_out(self, stage: int, so_far: Floats, least: Floats) -> None:
        """Share this stage's costs out anew, and write each move's least loss into ``least``."""
        items, moves = self._items[stage], slice(*self._core.stages[stage])
        # By item: the least that its row loses in all other stages, if the item is taken.
        elsewhere = (so_far[self._row[items]] + self._onward(stage)).min(axis=1)
        item_of = self._item_of[:, moves] - items.start
        total = least[moves] = self._core.cost[moves] + elsewhere[item_of].sum(axis=0)
        best = total.argmin()
        # What a move loses beyond the best one is split among the rows in which the two differ.
        differs = item_of != item_of[:, best, None]
        parts = differs * ((total - total[best]) / np.maximum(differs.sum(axis=0), 1))
        share = np.full(len(elsewhere), np.inf)
        np.minimum.at(share, item_of.ravel(), parts.ravel())
        self._share[items] = share - elsewhere + total[best] / len(so_far)


def _even_shares(cost: Floats, changes: Ints) -> Floats:
    """Split each cost evenly among the rows that its move changes, or among all if negative."""
    part = np.maximum(cost, 0.0) / np.maximum(changes.sum(axis=0), 1)
    shares: Floats = changes * part + np.minimum(cost, 0.0) / len(changes)
    return shares


def _windows(table: Floats) -> Floats:
    """A view of a table of doubled lines, by stage, row, cyclic shift and slack."""
    return sliding_window_view(table.reshape(*table.shape[:2], -1), table.shape[-1], axis=2)


class GroupRelaxation:
    """Gomory's group relaxation of the core: all rows at once, folded into one cyclic table.

    Each row gets an arbitrary multiplier, and a state is known only by the sum of its slack times
    those, modulo the table's size. States that share an entry share the least loss of any of them,
    so the bound is valid. It is nearly exact while there are fewer cheap completions than entries.
    Losses past the threshold are not told apart.
    """

    def __init__(
        self, core: Core, rows: Ints, entries: int, threshold: float, limits: Limits
    ) -> None:
        """``rows`` count outlets. The size is the power of two after ``entries``, if it fits."""
        room = limits.memory / _BYTES_PER_ENTRY / (len(core.stages) + 1)
        self._rows = rows
        self.size = size = 1 << int(min(entries, room, _MOST_ENTRIES)).bit_length()
        # The multipliers are odd and look random, but are the same in every run.
        multipliers = [pow(48271, 97 * row + 13, 2**31 - 1) | 1 for row in rows.tolist()]
        self._multipliers = np.array(multipliers) % size
        # The tables hold only what is lost beyond each later stage's cheapest move.
        cheapest = np.minimum.reduceat(core.cost, core.starts)
        self._offsets = np.append(cheapest[::-1].cumsum()[::-1], 0.0)
        self._step = 1.01 * max(threshold - self._offsets[0], core.rounding, 1e-300) / _LEVELS
        self._tables = np.empty((len(core.stages) + 1, size), dtype=np.int16)
        self._scratch = np.empty(size, dtype=np.int16)

        self._fill_with_priced_slack(core.reference.prices[rows])
        levels = self._levels(core.cost - cheapest[core.stage]).tolist()
        entries = self._entries(core.usage).tolist()
        for stage, (first, end) in reversed(list(enumerate(core.stages))):
            keep_time(limits.deadline, size * (end - first))
            later, table = self._tables[stage + 1], self._tables[stage]
            table[:] = later  # Staying is taken to be free, which can only lower the bound.
            for move in range(first + 1, end):
                self._allow_move(table, later, entries[move], levels[move])

    def after(self, stage: int, slack: Floats) -> Floats:
        """For each state (a column), the least loss to come after this stage."""
        levels = self._tables[stage + 1].take(self._entries(slack))
        least: Floats = levels * self._step + self._offsets[stage + 1]
        return least

    def _fill_with_priced_slack(self, prices: Floats) -> None:
        """Fill the table for after the last stage, where the loss is the slack at the prices.

        Any slack is a sum of powers of two, so each of those is allowed once, like a move.
        """
        table = self._tables[-1]
        table[:], table[0] = _LEVELS, 0
        amounts = 2 ** np.arange(self.size.bit_length())
        for multiplier, price in zip(self._multipliers.tolist(), prices.tolist(), strict=True):
            levels = self._levels(price * amounts)
            for amount, level in zip(amounts.tolist(), levels.tolist(), strict=True):
                self._allow_move(table, table, amount * multiplier % self.size, level)

    def _allow_move(self, table: Ints, later: Ints, entry: int, level: int) -> None:
        """Lower ``table`` where it pays to take this move and then go on as in ``later``."""
        if level < _LEVELS:
            rest = self.size - entry
            np.add(later[:rest], level, out=self._scratch[entry:])
            np.add(later[rest:], level, out=self._scratch[:entry])
            np.minimum(table, self._scratch, out=table)

    def _entries(self, amounts: Floats) -> Ints:
        folded = self._multipliers @ amounts.take(self._rows, axis=0).astype(np.int64)
        return np.asarray(folded & (self.size - 1))

    def _levels(self, losses: Floats) -> Ints:
        return np.minimum(losses / self._step, _LEVELS).astype(np.int64)


def one_row_loss(
    graph: ScheduleGraph, rows: Rows, reference: Reference, node_costs: list[Floats]
) -> float:
    """The least loss of any plan through the nodes that have a finite cost, judged by one row.

    The row must count the outlets standing in one year, so that each node has its own usage. Of
    such rows we take the one with the highest price. If there is none, the result is 0.
    """
    changes = np.diff(rows.weights, axis=1, append=0.0) != 0
    suitable = rows.counts_outlets & (changes.any(axis=0).sum(axis=0) == 1)
    if not suitable.any():
        return 0.0
    row = int(np.where(suitable, reference.prices, -1.0).argmax())
    year = int(changes[:, :, row].any(axis=0).argmax())
    layer, costs = graph.layers[year], node_costs[year]
    weight = np.broadcast_to(rows.weights[:, year, row], len(graph.markets)).astype(np.int64)
    node = np.isfinite(costs).nonzero()[0]
    market = layer.market[node]
    usage = weight[market] * layer.count[node]

    slack = np.arange(_ONE_ROW_MODULUS)
    to_come = reference.prices[row] * slack
    starts = market.searchsorted(graph.markets)
    alone = np.diff(starts, append=len(node)) == 1
    for first, end in zip(starts[~alone], np.append(starts[1:], len(node))[~alone], strict=True):
        left = (slack - usage[first:end, None]) % _ONE_ROW_MODULUS
        to_come = (to_come[left] + costs[node[first:end], None]).min(axis=0)
    # The markets with only one node had no choice, and just use up some of the capacity.
    capacity_left = int(rows.capacity[row]) - usage[starts[alone]].sum()
    return float(to_come[capacity_left % _ONE_ROW_MODULUS])
