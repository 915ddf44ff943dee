"""Hand HiGHS what is left after pruning, for when our own methods have stalled.

The *reduced program* holds only what a better plan could still use, in one of two forms:

- ``_built_by_year`` has a variable for each outlet and year that the surviving corridor leaves
  open. Identical markets are *merged*: they share their variables, which then count markets.
- ``_multiple_choice`` has a variable for each move of a complete core. It is the only form that
  can hold the cash flow.

HiGHS's bound covers that program only. So it is always paired with ``outside``, a bound on the
plans that were left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.solvers.integer_programs import certifying
from lilienrao.solvers.integer_programs.highs import run_highs
from lilienrao.solvers.integer_programs.program import Outcome, Program
from lilienrao.solvers.integer_programs.repricing import ExactObjective
from lilienrao.solvers.paths import ramps

from .core import Core
from .exact_values import exact_gains, exact_plan_value
from .graph import Corridor
from .limits import TooLargeError
from .portfolio import Portfolio
from .search import FEW_VARIABLES, FIRST_AIM, Search

_BYTES_PER_VARIABLE = 8000  # roughly, in HiGHS
# HiGHS's cuts work better on outlets and years, so schedules serve only where they are far fewer.
_MOVES_PER_OUTLET = 0.5
_WORK_PER_SCHEDULE = 40  # for listing it and handing it over
# HiGHS's work between two checks on its limits, for each entry of the matrix.
_WORK_AT_THE_ROOT, _WORK_IN_THE_TREE = 2.5, 0.25

# The plan search does the work of these heuristics, which would take much of HiGHS's time.
_FEWER_HEURISTICS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# On a tiny program of merged markets HiGHS spends most of its time on cuts, so it first gets a few
# nodes without them.
_QUICK_TRY = {
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_max_nodes": 200,
    "mip_pool_soft_limit": 1,
}


def finish_with_highs(portfolio: Portfolio) -> None:
    """Solve what is left, with a variable for each outlet and year, or else for each schedule.

    The portfolio's methods go on beside HiGHS.
    """
    search, incumbent = portfolio.search, portfolio.search.incumbent
    most_variables = int(search.limits.memory / _BYTES_PER_VARIABLE)
    if (
        incumbent.problem.objective is not None
    ):  # In the cash flow no outlet has a value of its own.
        _solve_by_schedule(portfolio, most_variables)
        return
    if search.merges_into_small_program:
        _solve_merged(portfolio)
        return
    corridor = search.surviving_corridor(search.threshold)
    open_outlets = search.open_outlets(corridor)
    if open_outlets > most_variables:
        _solve_by_schedule(portfolio, most_variables)
        return
    core, outside = search.core(int(_MOVES_PER_OUTLET * open_outlets))
    if outside <= incumbent.target() and 0 < len(core.cost) <= _MOVES_PER_OUTLET * open_outlets:
        _solve_reduced(_multiple_choice(search, core), outside, portfolio)
    else:
        _solve_reduced(_built_by_year(search, corridor), incumbent.target(), portfolio)


def _solve_by_schedule(portfolio: Portfolio, most_variables: int) -> None:
    """Give HiGHS a complete core, as soon as we can afford to list one.

    Listing is costly, so we try a list that takes about as much work as our own methods have spent
    without result. If it is not complete, they go on for four times as long, and we try again.
    """
    search, patience = portfolio.search, portfolio.patience
    while not search.over:
        listed = min(int(patience / _WORK_PER_SCHEDULE), most_variables)
        portfolio.count(listed * _WORK_PER_SCHEDULE)
        if search.out_of_work:
            return
        core, outside = search.core(listed)
        if outside <= search.incumbent.target() and len(core.cost) <= most_variables:
            if len(core.cost):
                _solve_reduced(_multiple_choice(search, core), outside, portfolio)
            else:  # No market has a choice, and the one plan that is left has been offered.
                search.incumbent.tighten(outside)
            return
        if listed == most_variables:
            raise TooLargeError
        patience *= 4
        portfolio.run(patience)


def _solve_merged(portfolio: Portfolio) -> None:
    """Solve merged programs that admit ever larger reduced costs, up to ``aim``.

    The optimum is usually near the bound, so the first and smallest is often enough.
    """
    search = portfolio.search
    aim, complete = FIRST_AIM * search.relaxation.scale, False
    while not (complete or search.over):
        complete = aim >= search.threshold
        corridor = search.surviving_corridor(min(aim, search.threshold))
        _solve_reduced(_built_by_year(search, corridor), search.bound_beyond(aim), portfolio)
        aim *= 4


@dataclass(frozen=True)
class _OwnRows:
    """The rows within markets, each an upper limit, listed one after another."""

    lengths: Ints
    columns: Ints
    coefficients: Floats
    limits: Floats


@dataclass(frozen=True)
class _Reduced:
    """Maximise ``gains @ x + constant``: x whole and up to ``most``, ``usage @ x <= slack``."""

    gains: list[Fraction]
    constant: Fraction
    most: Ints
    own_rows: _OwnRows
    usage: Floats
    slack: Floats
    point_at: Callable[[Ints], Floats | None]  # a plan's x; None if the program lacks that plan
    plan_at: Callable[[Ints], Ints]  # the outlets standing for an x


def _multiple_choice(search: Search, core: Core) -> _Reduced:
    """The program with x[m] = 1 if move m is taken. A market takes at most one, or else stays."""
    problem = search.incumbent.problem
    move, reference = np.delete(np.arange(len(core.cost)), core.starts), core.reference.standing
    lengths = np.bincount(core.stage[move])

    def point_at(standing: Ints) -> Floats | None:
        taken = (core.standing == standing[core.market]).all(axis=1)[move]
        return taken.astype(float) if (core.plan(move[taken]) == standing).all() else None

    return _Reduced(
        gains=exact_gains(problem, core.market[move], core.standing[move], reference),
        constant=exact_plan_value(problem, reference),
        most=np.ones_like(move),
        own_rows=_OwnRows(lengths, np.arange(len(move)), np.ones(len(move)), np.ones(len(lengths))),
        usage=core.usage[:, move],
        slack=search.rows.strict_slack(reference),
        point_at=point_at,
        plan_at=lambda x: core.plan(move[x > 0]),
    )


def _built_by_year(search: Search, corridor: Corridor) -> _Reduced:
    """The program whose x[i, j, t] counts the markets like i in which outlet j stands by year t.

    Each of a market's own rows only says that one variable is at most another. So any solution can
    be dealt out among identical markets: the k-th of them gets every outlet whose x is at least k.
    """
    problem, rows, first_identical = search.incumbent.problem, search.rows, search.first_identical
    floor, ceiling, years = corridor.floor, corridor.ceiling, problem.n_years
    copies = np.bincount(first_identical, minlength=len(floor))
    widths = ((ceiling - floor) * (copies > 0)[:, None]).ravel()
    cell, above_floor = ramps(widths)
    market, year = np.divmod(cell, years)
    outlet = floor[market, year] + above_floor + 1
    first_column = (widths.cumsum() - widths).reshape(floor.shape)

    # To deal a solution out, we list every variable once for each market that shares it.
    variable, turn = ramps(copies[market])
    members = first_identical.argsort(kind="stable")
    member = members[first_identical[members].searchsorted(market[variable]) + turn]

    def plan_at(x: Ints) -> Ints:
        standing = floor.copy()
        np.add.at(standing, (member, year[variable]), x[variable] > turn)
        return standing

    def point_at(standing: Ints) -> Floats | None:
        if not ((floor <= standing) & (standing <= ceiling)).all():
            return None
        stands = outlet[variable] <= standing[member, year[variable]]
        return np.bincount(variable, stands, len(cell)).astype(float)

    def implications(other_year: Ints, other_outlet: Ints) -> Ints:
        """Pairs of columns: an outlet that stands needs this other one, unless that is certain."""
        within = other_year.clip(0, years - 1)
        above = other_outlet - floor[market, within]
        needed = ((other_year == within) & (above > 0)).nonzero()[0]
        return np.column_stack([needed, (first_column[market, within] + above - 1)[needed]])

    # If an outlet stands, so does the one before it. It still stands next year, along with that
    # year's commitments. And enough stood last year for this year's sites to reach it.
    next_year = np.minimum(year + 1, years - 1)
    pairs = np.concatenate(
        [
            implications(year, outlet - 1),
            implications(year + 1, outlet + corridor.least_built[market, next_year]),
            implications(year - 1, outlet - corridor.most_built[market, year]),
        ]
    )
    now = problem.incremental_npv[market, outlet - 1, year].tolist()
    later = (problem.incremental_npv[market, outlet - 1, next_year] * (year < next_year)).tolist()
    return _Reduced(
        gains=[Fraction(a) - Fraction(b) for a, b in zip(now, later, strict=True)],
        constant=exact_plan_value(problem, floor),
        most=copies[market],
        own_rows=_OwnRows(
            np.full(len(pairs), 2),
            pairs.ravel(),
            np.tile([1.0, -1.0], len(pairs)),
            np.zeros(len(pairs)),
        ),
        usage=rows.usage(market, (np.arange(years) == year[:, None]).astype(np.int64)),
        slack=rows.strict_slack(floor),
        point_at=point_at,
        plan_at=plan_at,
    )


def _solve_reduced(reduced: _Reduced, outside: float, portfolio: Portfolio) -> None:
    """Give the incumbent HiGHS's plans and bounds. ``outside`` bounds the plans left out."""
    incumbent, deadline = portfolio.search.incumbent, portfolio.search.limits.deadline
    portfolio.called_highs = True

    def record(point: Floats | None, bound: float | None) -> None:
        if point is not None:
            incumbent.offer(reduced.plan_at(point[: len(reduced.most)].round().astype(np.int64)))
        if bound is not None:
            incumbent.tighten(max(bound, outside))

    # If a row is broken and no variable can change it, the program has no solution.
    if (reduced.slack[~reduced.usage.any(axis=1)] < 0).any():
        record(None, -math.inf)
        return

    def driver(program: Program, time_limit: float, **options: Any) -> Outcome:
        turns = _Turns(portfolio, reduced, program)
        start = turns.news()
        if len(program.costs) <= FEW_VARIABLES and program.upper.max() > 1:
            outcome = run_highs(program, time_limit, _QUICK_TRY, start=start, **options)
            if outcome.proven or outcome.infeasible or deadline.passed:
                return outcome
            start = start if outcome.point is None else outcome.point
        return run_highs(
            program,
            deadline.seconds_left,
            _FEWER_HEURISTICS,
            start=start,
            companion=turns,
            **options,
        )

    exact = ExactObjective(reduced.gains, reduced.constant)
    gap = incumbent.gap / (1 + incumbent.gap)
    program = _as_program(reduced)
    cost_error = _cost_error(program, reduced)
    runs = certifying.Search(program, driver, deadline, gap, lambda: exact, cost_error, record)
    runs.run()
    record(runs.point, -math.inf if runs.infeasible else runs.bound)


class _Turns:
    """HiGHS's ``Companion``: it lets our own methods take turns while HiGHS is under way."""

    def __init__(self, portfolio: Portfolio, reduced: _Reduced, program: Program) -> None:
        self._portfolio, self._reduced = portfolio, reduced
        self._entries = len(program.coefficients)
        # ``certifying`` may restate the program with more columns, and our plans then do not fit.
        self._same_columns = len(program.costs) == len(reduced.most)
        self._told = -math.inf  # the value of the last plan that HiGHS was given

    def wants_a_turn(self, at_root: bool) -> bool:
        per_entry = _WORK_AT_THE_ROOT if at_root else _WORK_IN_THE_TREE
        return self._portfolio.book_highs_work(per_entry * self._entries)

    def take_turn(self) -> bool:
        self._portfolio.run_beside_highs()
        return not self._portfolio.search.over

    def news(self) -> Floats | None:
        """The incumbent as a point of the program, if HiGHS has not had it yet."""
        incumbent = self._portfolio.search.incumbent
        if incumbent.standing is None or incumbent.value <= self._told or not self._same_columns:
            return None
        self._told = incumbent.value
        return self._reduced.point_at(incumbent.standing)


def _cost_error(program: Program, reduced: _Reduced) -> float:
    """The most by which rounding the gains to floats can misstate a point's value."""
    pairs = zip(reduced.gains, program.costs.tolist(), strict=True)
    errors = np.array([float(abs(gain - Fraction(cost))) for gain, cost in pairs])
    return float(errors @ program.upper) + math.ulp(program.constant)


def _as_program(reduced: _Reduced) -> Program:
    """The program as arrays, with the markets' own rows first and then the shared ones."""
    shared_row, column = reduced.usage.nonzero()
    own = reduced.own_rows
    lengths = np.concatenate([own.lengths, np.bincount(shared_row, minlength=len(reduced.slack))])
    return Program(
        costs=np.array(reduced.gains, dtype=float),
        constant=float(reduced.constant),
        lower=np.zeros(len(reduced.most)),
        upper=reduced.most.astype(float),
        integer=np.ones(len(reduced.most), dtype=bool),
        row_lower=np.full(len(lengths), -np.inf),
        row_upper=np.concatenate([own.limits, reduced.slack]),
        row_starts=np.concatenate([[0], lengths.cumsum()]),
        columns=np.concatenate([own.columns, column]),
        coefficients=np.concatenate([own.coefficients, reduced.usage[shared_row, column]]),
    )
