"""The integer program that chooses a schedule for each market, among those of least loss.

Where such schedules are few, each is a column (``among_schedules``). Where they are too many to
list, the program is the built-by-year formulation, with a column for each outlet that they leave in
doubt (``among_outlets``). That form cannot hold a full cash flow, for which the columns are the
arcs that the schedules take, as in the path formulation (``among_arcs``).

Each program states only the differences from a *base*, which is one schedule for each market.
Markets that have no other choice are thus left out, and the numbers stay small.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.problem import Problem
from lilienrao.solvers.integer_programs.program import Program
from lilienrao.solvers.integer_programs.repricing import ExactObjective
from lilienrao.solvers.paths import ramps, values_that_matter

from .network import Priced, Schedules, check_room, commitments, joined
from .relaxation import Rows


@dataclass(frozen=True)
class Choice:
    """A program, and how to read a plan from its points.

    Markets that have the same choices are merged, so that HiGHS need not try them in every order.
    Their columns then count markets.
    """

    program: Program
    base: Schedules
    columns: Schedules  # what each column adds to its market's base
    members: dict[int, list[int]]  # for the first of some merged markets, all of them
    start: Floats | None  # the point of the best plan so far, if the program has it

    def plan_at(self, point: Floats) -> Ints:
        """The outlets that a point of whole numbers builds in each market and year."""
        plan = self.base.built.copy()
        unused = {first: iter(group) for first, group in self.members.items()}
        for column in np.arange(len(point)).repeat(point.astype(np.int64)).tolist():
            market = int(self.columns.market[column])
            plan[next(unused[market]) if market in unused else market] += self.columns.built[column]
        return plan.astype(np.int64)

    def exact_objective(self) -> ExactObjective:
        """The program's objective in fractions."""
        costs = list(map(Fraction, self.program.costs.tolist()))
        return ExactObjective(costs, Fraction(self.program.constant))


def among_schedules(listed: Schedules, base: Schedules, rows: Rows, base_npv: float) -> Choice:
    """The choice between the base and these schedules. HiGHS starts from the base, if it holds."""
    change = listed.built - base.built[listed.market]
    keys, first = np.unique(np.column_stack([listed.market, change]), axis=0, return_index=True)
    kept = first[keys[:, 1:].any(axis=1)]
    market = listed.market[kept]
    columns = Schedules(market, change[kept], listed.value[kept] - base.value[market])
    used = rows.used_by(columns)

    # The first of some alike markets stands for them all, and the others' columns are dropped.
    members = _alike(market, np.column_stack([columns.built, columns.value, used]))
    copies = np.ones(len(base.market))
    for group in members.values():
        copies[group], copies[group[0]] = 0, len(group)
    kept = np.flatnonzero(copies[market])
    columns, used = columns[kept], used[kept]

    markets, row = np.unique(columns.market, return_inverse=True)
    column, ones = np.arange(len(row)), np.ones(len(row))
    one_each = _Block(row, column, ones, np.zeros(len(markets)), copies[markets])
    program = _program(columns.value, copies[columns.market], used, one_each, base, rows, base_npv)
    start = np.zeros(len(row)) if (program.row_upper >= 0).all() else None
    return Choice(program, base, columns, members, start)


def _alike(market: Ints, facts: Floats) -> dict[int, list[int]]:
    """The groups of two or more markets whose columns agree in all these facts."""
    markets, starts = np.unique(market, return_index=True)
    groups: dict[bytes, list[int]] = {}
    for number, own in zip(markets.tolist(), np.split(facts + 0.0, starts)[1:], strict=True):
        groups.setdefault(own.tobytes(), []).append(number)
    return {group[0]: group for group in groups.values() if len(group) > 1}


def among_outlets(
    problem: Problem, priced: Priced, within: float, plan: Ints | None, rows: Rows, base_npv: float
) -> Choice:
    """The choice of which outlets stand by each year, within the range of the cheap schedules.

    Those are the ones that lose ``within`` at most, and those of ``plan``. The fewest outlets that
    they leave standing in each year make a schedule too, which is the base, and so do the most.
    """
    low, high = np.full(problem.sites.shape, np.iinfo(np.int64).max), np.zeros_like(problem.sites)
    cheap = _cheap_arcs(priced, within, plan)
    for layer, arcs, fewest, most in zip(priced.network.layers, cheap, low.T, high.T, strict=True):
        np.minimum.at(fewest, layer.market[arcs], layer.standing[arcs])
        np.maximum.at(most, layer.market[arcs], layer.standing[arcs])
    base = priced.network.following(np.diff(low, axis=1, prepend=0))

    # A column says that an outlet stands by a year, and so moves it there from the year after.
    in_doubt = high - low
    check_room(in_doubt.sum() * problem.n_years)
    cell, offset = ramps(in_doubt.ravel())
    market, year = np.divmod(cell, problem.n_years)
    outlet = low[market, year] + offset + 1
    moves = np.eye(problem.n_years) - np.eye(problem.n_years, k=1)
    values = (values_that_matter(problem)[market, outlet - 1] * moves[year]).sum(axis=1)
    columns = Schedules(market, moves[year], values)

    # If it stands, so does the one before it, and so do those that sites and commitments imply.
    earlier, later = np.maximum(year - 1, 0), np.minimum(year + 1, problem.n_years - 1)
    implied = (
        (year, outlet - 1),
        (earlier, np.where(earlier < year, outlet - problem.sites[market, year], 0)),
        (later, np.where(later > year, outlet + commitments(problem)[market, later], 0)),
    )
    first_column = (in_doubt.cumsum() - in_doubt.ravel()).reshape(in_doubt.shape)
    pairs = []
    for other_year, other_outlet in implied:
        place = other_outlet - low[market, other_year] - 1
        other_column = first_column[market, other_year] + place
        pairs.append(np.column_stack([np.arange(len(cell)), other_column])[place >= 0])
    column = np.concatenate(pairs).ravel()
    count = len(column) // 2
    row, signs = np.arange(count).repeat(2), np.tile([1.0, -1.0], count)
    implications = _Block(row, column, signs, np.full(count, -np.inf), np.zeros(count))

    used = rows.used_by(columns)
    program = _program(values, np.ones(len(cell)), used, implications, base, rows, base_npv)
    start = None if plan is None else (plan.cumsum(axis=1)[market, year] >= outlet).astype(float)
    return Choice(program, base, columns, {}, start)


def _cheap_arcs(priced: Priced, within: float, plan: Ints | None) -> list[Ints]:
    """Year by year, the arcs of the schedules that lose ``within`` at most, and of ``plan``."""
    cheap = [np.flatnonzero(losses <= within) for losses in priced.least_losses]
    return cheap if plan is None else list(map(np.union1d, cheap, priced.network.arcs_of(plan)))


def among_arcs(
    priced: Priced, within: float, plan: Ints | None, rows: Rows, base_npv: float
) -> Choice:
    """The choice among the arcs of all schedules that lose ``within`` at most, and of ``plan``."""
    base, layers = priced.best(), priced.network.layers
    kept = _cheap_arcs(priced, within, plan)
    path = [arcs[:0] for arcs in kept] if plan is None else priced.network.arcs_of(plan)
    owners = np.concatenate([layer.market[arcs] for layer, arcs in zip(layers, kept, strict=True)])
    check_room(len(owners) * len(layers))
    has_choice: Bools = np.bincount(owners) > len(layers)

    parts, tails, heads, on_path, nodes_before = [], [], [], [], 0
    for year, (layer, arcs) in enumerate(zip(layers, kept, strict=True)):
        arcs = arcs[has_choice[layer.market[arcs]]]
        market, value = layer.market[arcs], layer.value[arcs]
        built = np.zeros((len(arcs), len(layers)))
        built[:, year] = layer.built[arcs]
        parts.append(Schedules(market, built, value))
        on_path.append(np.isin(arcs, path[year]))
        tails.append(nodes_before + layer.tails(arcs))
        nodes_before += len(layer.first_arc)
        if year < len(layers) - 1:
            heads.append(nodes_before + layer.head[arcs])
    columns = joined(parts)

    # What leaves a node is what enters it, and one path leaves each market's first node.
    tail, head = np.concatenate(tails), np.concatenate([tails[0][:0], *heads])
    nodes, row = np.unique(np.concatenate([tail, head]), return_inverse=True)
    column = np.concatenate([np.arange(len(tail)), np.arange(len(head))])
    signs = np.concatenate([np.ones(len(tail)), -np.ones(len(head))])
    supply = (nodes < len(base.market)).astype(float)
    flow = _Block(row, column, signs, supply, supply)

    base = Schedules(base.market, base.built * ~has_choice[:, None], base.value * ~has_choice)
    used = rows.used_by(columns)
    program = _program(columns.value, np.ones(len(tail)), used, flow, base, rows, base_npv)
    start = None if plan is None else np.concatenate(on_path).astype(float)
    return Choice(program, base, columns, {}, start)


@dataclass(frozen=True)
class _Block:
    """Some rows: each entry's row, column and coefficient, and each row's limits."""

    row: Ints
    column: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats


def _program(
    costs: Floats,
    most: Floats,
    used: Floats,
    own: _Block,
    base: Schedules,
    rows: Rows,
    base_npv: float,
) -> Program:
    """The program with the shared rows, of which the columns have ``used``, and then its own."""
    room = rows.limits + rows.rounding - [math.fsum(u) for u in rows.used_by(base).T.tolist()]
    shared_row, shared_column = used.T.nonzero()
    order = own.row.argsort(kind="stable")
    row = np.concatenate([shared_row, len(room) + own.row[order]])
    return Program(
        costs=costs,
        constant=math.fsum([*base.value.tolist(), base_npv]),
        lower=np.zeros(len(costs)),
        upper=most,
        integer=np.ones(len(costs), dtype=bool),
        row_lower=np.concatenate([np.full(len(room), -np.inf), own.lower]),
        row_upper=np.concatenate([room, own.upper]),
        row_starts=row.searchsorted(np.arange(len(room) + len(own.upper) + 1)),
        columns=np.concatenate([shared_column, own.column[order]]),
        coefficients=np.concatenate([used[shared_column, shared_row], own.coefficient[order]]),
    )
