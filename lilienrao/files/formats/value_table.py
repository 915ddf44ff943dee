"""A table of NPVs, wide or long, as each market's incremental values.

A *wide* table has a row for each number of outlets and a column for each market, as the paper's
Table 1 has. A *long* one has the columns ``market`` and ``outlets``, and a row for each pair.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.limits import MAX_OUTLETS_PER_MARKET, check_size
from lilienrao.errors import InputError, located, notify, some_of
from lilienrao.files.tables.cells import Cell, as_numeral, fault_in, heading_key
from lilienrao.files.tables.names import note_case_twins
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import (
    without_long_totals,
    without_total_columns,
    without_total_rows,
)
from lilienrao.rules import RULE_KINDS

from .yearly_tables import refuse_repeats, year_columns, years_in_column

NPV_COLUMNS = {"cumulative_npv": "cumulative", "incremental_npv": "incremental", "npv": None}
_BESIDE_VALUES = (
    *("region", "sites", "cost"),
    *(f"region_{kind.name}" if kind.scope == "region" else kind.name for kind in RULE_KINDS),
)
VALUE_COLUMNS = ("market", "outlets", "year", *NPV_COLUMNS, *_BESIDE_VALUES)


@dataclass(frozen=True)
class Entries:
    """The table's values, one entry each, whatever its layout."""

    table: Table
    long: bool
    markets: list[str]
    cumulative: bool
    row: Ints
    market: Ints
    outlets: Ints
    year: Ints  # as labelled
    value: Floats

    @property
    def years(self) -> range:
        return range(int(self.year.min()), int(self.year.max()) + 1)


def read_entries(table: Table, npv: str | None) -> Entries:
    """Recognise the layout and read every value."""
    if npv not in (None, "cumulative", "incremental"):
        raise InputError(f"npv must be 'cumulative' or 'incremental', not {npv!r}")
    has_npv_column = any(table.find(name) is not None for name in NPV_COLUMNS)
    if has_npv_column or None not in (table.find("market"), table.find("outlets")):
        return _long_entries(table, npv)
    return _wide_entries(table, npv)


def incremental_values(entries: Entries) -> tuple[Floats, Ints, Floats]:
    """The markets x outlets x years values, each market's limit, and its value at count 0."""
    table, years = entries.table, entries.years
    limits = np.zeros(len(entries.markets), dtype=np.int64)
    np.maximum.at(limits, entries.market, entries.outlets)
    with located(table.source):
        if missing := sorted(set(years) - set(entries.year.tolist())):
            raise InputError(f"the years must follow on, but {missing[0]} is missing")
        check_size(len(limits), int(limits.max()), len(years))
    grid = np.full((len(limits), limits.max() + 1, len(years)), np.nan)
    where = entries.market, entries.outlets, entries.year - years.start
    keys = np.asarray(np.ravel_multi_index(where, grid.shape))
    refuse_repeats(table, entries.row, keys, "market, count and year" if entries.long else "count")
    grid[where] = entries.value

    base = np.nan_to_num(np.fmax.reduce(grid[:, 0], axis=1))
    if (varies := (~np.isnan(grid[:, 0]) & (grid[:, 0] != base[:, None])).any(axis=1)).any():
        name = entries.markets[varies.argmax()]
        raise InputError(f"{table.source}: market {name!r}: the value at 0 outlets differs by year")
    grid[:, 0] = base[:, None]
    counts = np.arange(grid.shape[1])
    if (absent := np.isnan(grid) & (counts <= limits[:, None])[:, :, None]).any():
        _allow_gaps(entries, absent)
        last_given = np.maximum.accumulate(np.where(absent[:, :, 0], 0, counts), axis=1)
        grid = np.take_along_axis(grid, last_given[:, :, None], axis=1)
    return np.diff(grid, axis=1) if entries.cumulative else grid[:, 1:], limits, base


def _allow_gaps(entries: Entries, absent: Bools) -> None:
    source = entries.table.source
    if not entries.cumulative or len(entries.years) > 1:
        market, count, year = np.argwhere(absent)[0]
        when = f" in year {entries.years[year]}" if len(entries.years) > 1 else ""
        raise InputError(
            f"{source}: market {entries.markets[market]!r} has no value for outlet {count}{when}"
        )
    if not entries.long and entries.table.find("outlets") is None:
        raise InputError(
            f"{source}: the first column, {entries.table.headings[0]!r}, should count outlets but "
            "skips some. If it does count them, head it 'outlets'"
        )
    names = some_of(np.array(entries.markets)[absent.any(axis=(1, 2))], 3)
    notify(f"{source}: counts that are left out add nothing (in {names})")


def _outlet_counts(table: Table, column: int) -> Ints:
    counts = table.counts(column)
    if counts.max() > MAX_OUTLETS_PER_MARKET:
        with located(table.place(int(counts.argmax()), column)):
            check_size(0, int(counts.max()), 0)
    return counts


def _years_by_row(table: Table) -> Ints:
    column = table.find("year")
    if column is None:
        return np.ones(len(table.row_numbers), dtype=np.int64)
    return years_in_column(table, column)


def _refuse_table_of_markets(table: Table) -> None:
    if all(table.find(name) is None for name in NPV_COLUMNS) and all(
        table.find(name) is not None for name in ("demand", "margin", "market_share")
    ):
        raise InputError(
            f"{table.source}: this is a table of markets, which needs assumptions. Give the .toml "
            "file that names it, or a workbook with both, which `lilienrao plan TABLE "
            "--assumptions FILE.toml --save-case case.xlsx` writes"
        )


def _long_entries(table: Table, npv: str | None) -> Entries:
    _refuse_table_of_markets(table)
    market_column, count_column = table.require("market", "outlets")
    with located(table.source):
        check_size(len(set(table.columns[market_column])), 0, 0)
    kinds = {name: column for name in NPV_COLUMNS if (column := table.find(name)) is not None}
    if npv and f"{npv}_npv" in kinds:
        kinds = {f"{npv}_npv": kinds[f"{npv}_npv"]}
    named_by_year = {} if kinds else _npv_by_year(table)
    across = {} if kinds else year_columns(table) or next(iter(named_by_year.values()), {})
    if len(kinds) != 1 and not across:
        raise InputError(
            f"{table.source}: it needs exactly one column cumulative_npv or incremental_npv"
            + (
                "; choose with --npv"
                if kinds
                else f". The header has: {some_of(table.headings, 9)}"
            )
        )
    stated = NPV_COLUMNS[next(iter(kinds or named_by_year), "npv")]
    if stated is None and npv is None:
        raise InputError(
            f"{table.source}: the NPV could be cumulative or incremental. Say which with "
            "--npv cumulative or --npv incremental, or head the column cumulative_npv or "
            "incremental_npv"
        )
    if stated and npv and stated != npv:
        raise InputError(f"{table.source}: its column is {stated}_npv, but --npv says {npv}")

    columns = list((across or kinds).values())
    keys = [column for column in (count_column, table.find("year")) if column is not None]
    table = without_long_totals(table, market_column, keys, columns)
    labels = table.labels(market_column)
    positions = {name: position for position, name in enumerate(dict.fromkeys(labels))}
    note_case_twins(table.source, positions, "market")
    if (region_column := table.find("region")) is not None:
        table.note_if_hidden(region_column)
        note_case_twins(table.source, table.labels(region_column, blank=True), "region")
    rows = np.tile(np.arange(len(labels)), len(columns))
    beside = _BESIDE_VALUES if across else ("year", *_BESIDE_VALUES)
    table.note_unused([*columns, market_column, count_column, *map(table.find, beside)])
    return Entries(
        table,
        long=True,
        markets=list(positions),
        cumulative=(stated or npv) == "cumulative",
        row=rows,
        market=np.array([positions[name] for name in labels])[rows],
        outlets=_outlet_counts(table, count_column)[rows],
        year=np.repeat(list(across), len(labels)) if across else _years_by_row(table),
        value=np.concatenate([table.numbers(column) for column in columns]),
    )


def _npv_by_year(table: Table) -> dict[str, dict[int, int]]:
    """Columns such as "NPV (2027)", by their name and year."""
    found = {name: year_columns(table, heading_key(name)) for name in NPV_COLUMNS}
    return {name: columns for name, columns in found.items() if columns}


def _wide_entries(table: Table, npv: str | None) -> Entries:
    count_column = table.find("outlets") or 0
    if as_numeral(table.headings[count_column]):
        raise InputError(f"{table.source}: the header row is missing; it starts with a number")
    table = without_total_rows(table, count_column)
    table = without_total_columns(table, _market_columns(table))
    columns = _market_columns(table)
    table.note_unused([*columns, table.find("outlets") or 0, table.find("year")])
    names = [table.headings[column] for column in columns]
    if not columns or "" in names:
        place = f"column {columns[names.index('')] + 1}" if columns else "the header"
        raise InputError(f"{table.source}: {place} names no market")
    for column in columns:
        if fault := fault_in(table.headings[column]):
            raise InputError(f"{table.source}: the heading of column {column + 1}: {fault}")
    [(name, times)] = Counter(names).most_common(1)
    if times > 1:
        raise InputError(f"{table.source}: duplicate market {name!r} in the header")
    note_case_twins(table.source, names, "market")
    with located(table.source):
        check_size(len(columns), 0, 0)

    counts = _outlet_counts(table, table.find("outlets") or 0)
    values = np.array([table.numbers(column, blank=np.nan) for column in columns])
    given = ~np.isnan(values)
    if (holes := ~given & (counts > 0) & (counts < (given * counts).max(axis=1)[:, None])).any():
        market, row = np.argwhere(holes)[0]
        raise InputError(
            f"{table.place(row, columns[market])}: the cell is empty, but the market goes on"
        )
    if empty := [name for name, cells in zip(names, given, strict=True) if not cells.any()]:
        notify(f"{table.source}: markets without values can take no outlet: {some_of(empty)}")
    idle = [table.row_numbers[row] for row in np.flatnonzero(~given.any(axis=0) & (counts > 0))]
    if idle:
        notify(
            f"{table.source}: no market has a value in row{'s' * (len(idle) > 1)} {some_of(idle)}"
        )
    market, row = given.nonzero()
    if not len(row):
        raise InputError(f"{table.source}: it holds no values")
    cumulative, years = npv != "incremental", _years_by_row(table)
    return Entries(
        table, False, names, cumulative, row, market, counts[row], years[row], values[given]
    )


def _market_columns(table: Table) -> list[int]:
    count_column = table.find("outlets") or 0
    saved_index = 0 if count_column and not table.headings[0] else None
    other = (count_column, table.find("year"), saved_index)
    return [
        column
        for column, cells in enumerate(table.columns)
        if column not in other and not _is_remarks(cells)
    ]


def _is_remarks(cells: list[Cell]) -> bool:
    """Whether a column holds words and no digit at all. Failed numbers are not remarks."""
    text = " ".join(map(str, cells)).strip()
    return bool(text) and not re.search(r"\d|#|\b(nan|inf|n/?a|null)\b", text, re.IGNORECASE)
