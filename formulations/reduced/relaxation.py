"""The LP relaxation, solved by column generation, and the prices and bound that it gives.

The markets are divided into groups. A *column* gives each market of one group a schedule, and the
*master* LP lets each group mix the columns that are known so far. Its duals are prices, at which
the network gives each market's best schedule. Those make new columns, until none would improve the
master. Its value is then that of the LP of the path formulation.

Groups keep the master small. With a group for each market it takes fewer solves, but slower ones.
"""

import math
import sys
import threading
from dataclasses import dataclass
from functools import partial
from typing import Any

import highspy
import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.problem import Problem
from lilienrao.shared_rows import shared_rows
from lilienrao.solvers.deadline import Deadline
from lilienrao.solvers.integer_programs.interruptible import run_interruptibly

from .network import Network, Priced, Schedules, check_room, commitments, joined

_GROUPS = 64
_LARGEST_VALUE = 1e3  # HiGHS's tolerances are absolute, so a market's values are scaled to this.
_COST_OF_BREACH = 1e8  # in those units, for breaking a row by as much as one outlet can use of it
_WORTH_ADDING = 1e-7
_PRIMAL_SIMPLEX = 4  # New columns leave the last basis feasible, and it starts from there.
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": _PRIMAL_SIMPLEX,
}


@dataclass(frozen=True)
class Rows:
    """The shared rows that can bind, each as an upper limit: a lower one has its signs changed."""

    weights: Floats  # years x markets x rows: what one outlet uses
    limits: Floats
    rounding: Floats  # the most by which rounding can misstate a plan's use of each row

    def used_by(self, schedules: Schedules) -> Floats:
        """Schedules x rows."""
        check_room(len(schedules.market) * len(self.limits))
        used = np.zeros((len(schedules.market), len(self.limits)))
        for built, weights in zip(schedules.built.T, self.weights, strict=True):
            used += built[:, None] * weights[schedules.market]
        return used


def rows_of(problem: Problem) -> Rows:
    """The problem's shared rows as arrays."""
    stated = shared_rows(problem)
    check_room(len(stated) * problem.sites.size)
    signs = np.array([-1.0 if row.at_least else 1.0 for row in stated])
    weights = np.stack([row.weights(problem).T for row in stated], axis=2)
    limits = np.array([row.limit for row in stated], dtype=float)
    most_used = problem.market_limit @ weights.max(axis=0)
    in_money = np.array([row.in_money for row in stated])
    rounding = in_money * most_used * sys.float_info.epsilon * (2 * problem.n_years + 32)
    binds = np.where(signs > 0, most_used + rounding > limits, limits > 0)
    return Rows((weights * signs)[:, :, binds], (limits * signs)[binds], rounding[binds])


@dataclass(frozen=True)
class Relaxation:
    """The LP's solution, or as much of it as there was time for."""

    priced: Priced
    bound: float  # the priced bound, widened by ``rounding``
    rounding: float  # the most by which rounding can misstate that bound, or a plan's losses
    mixed: Schedules  # those that the LP uses, by market and with the largest share first
    keeps_rows: bool  # whether the LP found a mix within all the rows

    def largest_shares(self) -> Schedules:
        """For each market, the schedule of which the LP takes the most."""
        return self.mixed[np.flatnonzero(np.diff(self.mixed.market, prepend=-1))]


def relax(problem: Problem, network: Network, rows: Rows, deadline: Deadline) -> Relaxation:
    """Solve the LP relaxation. The bound holds however early the deadline ends this."""
    stopped = threading.Event()
    # HiGHS fixes its number of threads for each thread that calls it, so it is given a new one.
    work = partial(_generate_columns, problem, network, rows, deadline, stopped)
    return run_interruptibly(work, stopped.set)


def _generate_columns(
    problem: Problem, network: Network, rows: Rows, deadline: Deadline, stopped: threading.Event
) -> Relaxation:
    prices = np.zeros(len(rows.limits))
    priced = Priced(network, rows.weights @ prices)
    master = _Master(rows, network.following(commitments(problem)), priced.best())
    lowest = priced.earnings.sum()
    while not stopped.is_set() and master.solve(deadline):
        trial = Priced(network, rows.weights @ master.prices)
        bound = trial.earnings.sum() + master.prices @ rows.limits
        if bound <= lowest:
            lowest, prices, priced = bound, master.prices, trial
        if not master.add_improving(trial.best()):
            break

    terms = np.concatenate([priced.earnings, prices * rows.limits, problem.base_npv])
    most_charged = problem.market_limit @ np.abs(rows.weights).max(axis=0) @ prices
    operations = 2 * len(prices) + 8 * problem.n_years
    rounding = network.rounding + prices @ rows.rounding
    rounding += 2 * sys.float_info.epsilon * (operations * most_charged + np.abs(terms).sum())
    bound = math.fsum(terms.tolist()) + rounding
    return Relaxation(priced, float(bound), float(rounding), master.mixed(), master.keeps_rows)


class _Master:
    """The LP over the columns known so far. HiGHS keeps its basis from one solve to the next.

    Its rows are the shared ones, and then one for each group, whose shares add up to 1. Its first
    columns let each shared row be broken at a high cost, so that there is always a solution.
    """

    def __init__(self, rows: Rows, fewest: Schedules, unpriced: Schedules) -> None:
        n_markets, n_rows = len(fewest.market), len(rows.limits)
        self._rows = rows
        self._groups = np.array_split(np.arange(n_markets), min(n_markets, _GROUPS))
        self._starts = np.array([group[0] for group in self._groups])
        self._columns: list[tuple[Schedules, int]] = []  # every market's schedule, and the group
        self._seen: set[bytes] = set()
        self._shares = np.zeros(0)
        self.prices, self.keeps_rows = np.zeros(n_rows), False

        heaviest = np.abs(rows.weights).max(axis=(0, 1))
        self._row_scales = 1 / np.where(heaviest > 0, heaviest, 1.0)
        largest = max(np.abs(unpriced.value).max(), np.abs(fewest.value).max())
        self._scale = _LARGEST_VALUE / (largest if largest > 1e-200 else 1.0)

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        ones = np.ones(len(self._groups))
        lower = np.concatenate([np.full(n_rows, -np.inf), ones])
        upper = np.concatenate([(rows.limits + rows.rounding) * self._row_scales, ones])
        self._highs.addRows(len(upper), lower, upper, 0, [], [], [])
        each = np.arange(n_rows)
        self._add_columns(np.full(n_rows, -_COST_OF_BREACH), each, each, -np.ones(n_rows))
        self._to_beat = np.full(len(self._groups), -np.inf)
        self.add_improving(fewest)
        self.add_improving(unpriced)

    def solve(self, deadline: Deadline) -> bool:
        """Solve the LP again, and say whether that succeeded."""
        if deadline.passed:
            return False
        highs, n_rows = self._highs, len(self.prices)
        # HiGHS's clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.seconds_left)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        duals, columns = np.array(solution.row_dual) / self._scale, np.array(solution.col_value)
        self.prices = np.maximum(duals[:n_rows], 0.0) * self._row_scales
        self._to_beat = duals[n_rows:] + _WORTH_ADDING / self._scale
        self._shares, self.keeps_rows = columns[n_rows:], bool((columns[:n_rows] < 1e-6).all())
        return True

    def add_improving(self, schedules: Schedules) -> bool:
        """Add a column for each group that earns more by these schedules. Says whether any does."""
        values = np.add.reduceat(schedules.value, self._starts)
        used = np.add.reduceat(self._rows.used_by(schedules), self._starts)
        new = []
        for group in np.flatnonzero(values - used @ self.prices > self._to_beat).tolist():
            key = np.array([group, values[group], *used[group]]).tobytes()
            if key not in self._seen:  # HiGHS's tolerances can make a known column look better.
                self._seen.add(key)
                self._columns.append((schedules, group))
                new.append(group)

        in_group = np.eye(len(self._groups))[new]
        entries = np.column_stack([used[new] * self._row_scales, in_group])
        column, row = entries.nonzero()
        starts = column.searchsorted(np.arange(len(new)))
        self._add_columns(values[new] * self._scale, starts, row, entries[column, row])
        return bool(new)

    def mixed(self) -> Schedules:
        """The schedules in the last solution, by market and with the largest share first."""
        if len(self._shares) == 0:
            return self._columns[0][0]
        in_use = (-self._shares).argsort()[: (self._shares > 1e-9).sum()]
        columns = (self._columns[number] for number in in_use)
        mixed = joined([schedules[self._groups[group]] for schedules, group in columns])
        return mixed[mixed.market.argsort(kind="stable")]

    def _add_columns(self, costs: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, *bounds, len(rows), starts, rows, entries)
