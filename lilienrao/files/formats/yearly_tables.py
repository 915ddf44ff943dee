"""Match a table's rows and columns to a problem's markets and years.

Plans, sites, costs, commitments and limits are all read with these functions.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lilienrao.base.arrays import Ints
from lilienrao.errors import InputError, notify, some_of, unknown_name
from lilienrao.files.tables.cells import tidy
from lilienrao.files.tables.headings import bracketed_year, year_in
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import without_long_totals, without_totals_among
from lilienrao.plan_output.sheets import COLUMNS

NOT_GIVEN = -1  # stands for a figure that the table does not have
# What we write beside a plan. It follows from the plan, so leaving it unread needs no notice.
_BESIDE_A_PLAN = ("placeholders", *(column.heading for column in COLUMNS))


def years_in_column(table: Table, column: int) -> Ints:
    """A column of years, counted from 1 or as in the calendar."""
    labels = table.labels(column)
    years = {label: year_in(label) for label in dict.fromkeys(labels)}
    for label, year in years.items():
        if year is None:
            raise InputError(f"{table.place(labels.index(label), column)}: {label!r} is not a year")
    return np.array([years[label] for label in labels])


def year_columns(table: Table, name: str = "") -> dict[int, int]:
    """The columns that are headed by a year, or by ``name`` and a year, as year -> position."""
    columns: dict[int, int] = {}
    for column, heading in enumerate(table.headings):
        if name:
            key = table.keys[column]
            if key == name == "committed":  # which, unlike sites, is always for one year
                key += str(bracketed_year(heading) or "")
            heading = key.removeprefix(name).removesuffix(name) if name in key else ""
        if (year := year_in(heading)) is not None and columns.setdefault(year, column) != column:
            raise InputError(f"{table.source}: two columns are headed by the year {year}")
    return columns


def year_positions(table: Table, given: Ints, years: range) -> Ints:
    """Where the table's years fall among the problem's. Either may count from 1."""
    distinct = np.unique(given).tolist()
    if set(distinct) <= set(years):
        return given - years.start
    if set(distinct) <= set(range(1, len(years) + 1)):
        return given - 1
    if years.start == 1 and distinct == list(range(distinct[0], distinct[0] + len(years))):
        notify(f"{table.source}: {distinct[0]} is taken as the first year")
        return given - int(distinct[0])
    raise InputError(
        f"{table.source}: it is for {some_of(distinct, 12)}, "
        f"but the problem has {years[0]} to {years[-1]}"
    )


class MarketIndex:
    """Finds a problem's market by a name that may differ in spacing or case."""

    def __init__(self, markets: Sequence[str]) -> None:
        self._markets = markets
        self._exact = {name: position for position, name in enumerate(markets)}
        self._loose: dict[str, list[int]] = {}
        for position, name in enumerate(markets):
            self._loose.setdefault(tidy(name).casefold(), []).append(position)

    def position(self, name: str) -> int:
        if name in self._exact:
            return self._exact[name]
        if len(near := self._loose.get(tidy(name).casefold(), [])) == 1:
            return near[0]
        raise unknown_place("market", name, self._markets)


def unknown_place(kind: str, name: str, known: Sequence[str]) -> InputError:
    """As ``unknown_name``, but a word or more of a long name, such as "Miami", finds it too."""
    words = re.compile(rf"\b{re.escape(tidy(name))}\b", re.IGNORECASE)
    if tidy(name) and (holding := [repr(place) for place in known if words.search(place)]):
        return InputError(f"unknown {kind} {name[:80]!r}. Did you mean {some_of(holding, 3)}?")
    return unknown_name(kind, name, known)


def counts_by_market_and_year(
    table: Table, count_name: str, markets: Sequence[str], years: range, *, money: bool = False
) -> NDArray[Any]:
    """A markets x years table, with ``NOT_GIVEN`` where the file has nothing.

    The file has a column per year, or the columns ``year`` and ``count_name``. The figures are
    whole numbers unless they are ``money``.
    """
    [market_column] = table.require("market")
    across = year_columns(table) or year_columns(table, count_name)
    by_year = table.find("year")
    counted_in = None if across else table.find(count_name)
    if across or by_year is None or counted_in is None:
        table = without_totals_among(table, market_column, markets)
    else:
        table = without_long_totals(table, market_column, [by_year], [counted_in], markets)
    index, rows = MarketIndex(markets), np.arange(len(table.row_numbers))
    market = np.empty_like(rows)
    for row, name in enumerate(table.labels(market_column)):
        try:
            market[row] = index.position(name)
        except InputError as error:
            raise InputError(f"{table.place(row, market_column)}: {error}") from None

    is_complete = money or count_name == "sites"  # a plan may leave cells and markets out
    if across:
        used = list(across.values())
        positions = year_positions(table, np.array(list(across)), years)
        if len(across) < len(years) and count_name != "committed":
            missing = years[min(set(range(len(years))) - set(positions.tolist()))]
            raise InputError(f"{table.source}: there is no column for year {missing}")
        year, rows = positions.repeat(len(rows)), np.tile(rows, len(used))
    elif by_year is not None or (len(years) > 1 and not is_complete):
        year_column, *used = table.require("year", count_name)
        year = year_positions(table, years_in_column(table, year_column), years)
    else:  # one figure for every year
        used = table.require(count_name) * len(years)
        note_one_for_all_years(table, used[0], years)
        year, rows = np.arange(len(years)).repeat(len(rows)), np.tile(rows, len(years))

    refuse_repeats(table, rows, market[rows] * len(years) + year, "market and year")
    counts = np.full((len(markets), len(years)), NOT_GIVEN, dtype=float if money else np.int64)
    blank = None if is_complete else 0.0
    figures = [figures_in_column(table, column, money=money, blank=blank) for column in used]
    counts[market[rows], year] = np.concatenate(figures)
    ours = _BESIDE_A_PLAN if count_name == "outlets" else ()
    beside = [column for column, heading in enumerate(table.headings) if heading in ours]
    regions = [column for column, key in enumerate(table.keys) if key == "region"]
    table.note_unused([*used, *beside, *regions, market_column, None if across else by_year])
    return counts


def note_one_for_all_years(table: Table, column: int, years: range) -> None:
    """Give notice that a lone column such as "Sites (2027)" also serves the other years."""
    if len(years) > 1 and bracketed_year(table.headings[column]):
        notify(f"{table.source}: {table.headings[column]!r} is read as the figure for every year")


def note_rows_without_limits(table: Table, columns: Sequence[int | None]) -> None:
    """Give notice of rows of regional limits that have nothing in any of the limits' columns."""
    limits = [table.columns[column] for column in columns if column is not None]
    idle = [n for row, n in enumerate(table.row_numbers) if all(c[row] == "" for c in limits)]
    if idle:
        notify(f"{table.source}: no limit is given in row{'s' * (len(idle) > 1)} {some_of(idle)}")


def refuse_repeats(table: Table, rows: Ints, keys: Ints, what: str) -> None:
    """Refuse two entries with the same key, naming both rows."""
    order = keys.argsort(kind="stable")
    if (repeats := (np.diff(keys[order]) == 0).nonzero()[0]).size:
        first, second = (table.row_numbers[rows[order[repeats[0] + k]]] for k in (0, 1))
        raise InputError(f"{table.source}: row {second} repeats the {what} of row {first}")


def one_per_key(
    table: Table, column: int, keys: Ints, size: int, what: str, *, money: bool = False
) -> NDArray[Any]:
    """For each key from 0 to ``size``, its count in this column: given once, or always the same."""
    filled = [row for row, cell in enumerate(table.columns[column]) if cell != ""]
    counts = np.full(size, NOT_GIVEN, dtype=float if money else np.int64)
    if filled:
        given = figures_in_column(table.keep_rows(filled), column, money=money)
        counts[keys[filled][::-1]] = given[::-1]
        if (differs := counts[keys[filled]] != given).any():
            place = table.place(filled[differs.argmax()], column)
            raise InputError(f"{place}: this differs from an earlier row for the same {what}")
    return counts


def figures_in_column(
    table: Table, column: int, *, money: bool, blank: float | None = None
) -> NDArray[Any]:
    """Amounts of 0 or more, or else whole numbers. An empty cell is ``blank``, if that is given."""
    if not money:
        return table.counts(column, blank=blank)
    amounts = table.numbers(column, blank=blank)
    if (amounts < 0).any():
        row = int(amounts.argmin())
        raise InputError(f"{table.place(row, column)} is {amounts[row]:g}; it must be 0 or more")
    return amounts
