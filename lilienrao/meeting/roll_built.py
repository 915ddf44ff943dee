"""What was really built in the year gone by: the table of ``roll --built``, or the same in Python.

The table has a row for each market, and one column of the outlets that opened.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lilienrao.base import validation
from lilienrao.base.arrays import Ints
from lilienrao.errors import InputError, located, notify, some_of
from lilienrao.files.formats.yearly_tables import (
    MarketIndex,
    refuse_repeats,
    year_columns,
    years_in_column,
)
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.cells import heading_key
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import without_totals_among
from lilienrao.market.markets import Markets
from lilienrao.problem import Problem

# Headings that can only mean the year's new outlets. Beside one of them, "outlets" is not read.
_NOUNS = ("outlets", "stores", "shops", "branches")
_OPENED = (
    *("built", "opened", "openings", "actual", "actually built"),
    *(f"{noun} {verb}" for noun in _NOUNS for verb in ("built", "opened")),
    *(f"new {noun}" for noun in _NOUNS),
)
_ENOUGH_TO_TELL = 3  # markets whose figures all look like totals


def read_built(
    path: FilePath, markets: Markets, problem: Problem, planned: Ints, dialect: Dialect
) -> Ints:
    """Each market's openings in the problem's first year, for which ``planned`` were planned."""
    table = TableFile(path, dialect).main(
        "built", ("market", "region", "year", "outlets", *_OPENED)
    )
    [market_column] = table.require("market")
    table = without_totals_among(table, market_column, problem.markets)
    column = _column_of_openings(table, problem)
    table.note_unused([market_column, column, table.find("year"), table.find("region")])
    _refuse_other_years(table, problem)

    index, positions = MarketIndex(problem.markets), []
    for row, name in enumerate(table.labels(market_column)):
        with located(table.place(row, market_column)):
            positions.append(index.position(name))
        if table.columns[column][row] == "" and planned[positions[-1]]:
            raise InputError(
                f"{table.place(row, column)}: the cell is empty, and the plan builds there; "
                "write how many opened, or 0"
            )
    named = np.array(positions, dtype=np.int64)
    refuse_repeats(table, np.arange(len(named)), named, "market")
    counts = table.counts(column, blank=0.0)
    with located(table.source):
        _refuse_totals(counts, markets.outlets[named], problem.sites[named, 0])
    return _for_every_market(counts, named, problem, planned, table.source)


def as_built(given: Any, problem: Problem, planned: Ints) -> Ints:
    """The same from a number for each market, or from numbers by name, as in a dict or a Series."""
    named = np.arange(problem.n_markets)
    is_series_by_name = hasattr(given, "keys") and all(isinstance(k, str) for k in given.keys())  # noqa: SIM118
    if isinstance(given, Mapping) or is_series_by_name:
        index, entries = MarketIndex(problem.markets), list(given.items())
        with located("built"):
            named = np.array([index.position(str(name)) for name, _ in entries], dtype=np.int64)
        if len(set(named.tolist())) < len(named):
            raise InputError("built: a market appears twice")
        given = [count for _, count in entries]
    numbers = validation.as_numbers(given, "built")
    if numbers.shape != named.shape:
        raise InputError(f"built needs one number for each market: {len(named)}")
    counts = validation.as_counts(numbers, lambda k: f"built in {problem.markets[named[k]]!r}")
    return _for_every_market(counts, named, problem, planned, "built")


def _for_every_market(
    counts: Ints, named: Ints, problem: Problem, planned: Ints, source: str
) -> Ints:
    built = np.zeros(problem.n_markets, dtype=np.int64)
    built[named] = counts
    missed = [problem.markets[i] for i in np.setdiff1d(np.flatnonzero(planned), named)]
    if missed:
        notify(
            f"{source}: markets that are left out opened nothing, though the plan builds there: "
            f"{some_of(missed)}"
        )
    return built


def _column_of_openings(table: Table, problem: Problem) -> int:
    """The one column that is headed as openings or by the year, or else "outlets"."""
    keys = set(map(heading_key, _OPENED))
    found = [column for column, key in enumerate(table.keys) if key in keys]
    dated = [year_columns(table, name) for name in ("", "outlets", *sorted(keys))]
    for columns in dated:
        found += [columns[year] for year in columns if _is_year_gone(year, problem)]
    if len(found) > 1:
        twins = " and ".join(repr(table.headings[column]) for column in found)
        raise InputError(f"{table.source}: the columns {twins} could each be what was built")
    if found:
        return found[0]
    other_years = sorted({year for columns in dated for year in columns})
    if other_years:
        raise InputError(f"{table.source}: {_not_the_year_gone(some_of(other_years), problem)}")
    return table.require("outlets", hint="It holds the outlets that opened in the year. ")[0]


def _refuse_other_years(table: Table, problem: Problem) -> None:
    column = table.find("year")
    if column is not None:
        for row, year in enumerate(years_in_column(table, column).tolist()):
            if not _is_year_gone(year, problem):
                raise InputError(f"{table.place(row, column)}: {_not_the_year_gone(year, problem)}")


def _is_year_gone(year: int, problem: Problem) -> bool:
    """Beside calendar years, a table may also count its years from 1, as a plan may."""
    return year == problem.first_year or (year == 1 and problem.first_year > 1000)


def _not_the_year_gone(given: object, problem: Problem) -> str:
    return f"it is for {given}, but the year gone by is the plan's first, {problem.year_name(0)}"


def _refuse_totals(counts: Ints, standing: Ints, sites: Ints) -> None:
    """Refuse figures that are each market's outlets in all, such as those of a table of markets."""
    like_totals = (counts > sites) & (standing > 0)
    if (counts >= standing).all() and like_totals.sum() >= max(_ENOUGH_TO_TELL, len(counts) / 2):
        raise InputError(
            "these look like all of the firm's outlets, since every market has at least as many as "
            "it had before; give only those that opened in the year"
        )
