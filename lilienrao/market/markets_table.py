"""The table of markets, as a CSV file or a sheet.

It has a row per market and a column per figure of ``Markets``. A heading may state its column's
unit, as in "land ($000)". Sites and commitments may have a column per year, as in "sites 2027".
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.limits import check_size
from lilienrao.errors import InputError, located, notify, some_of, unknown_name
from lilienrao.files.formats.yearly_tables import (
    counts_by_market_and_year,
    note_one_for_all_years,
    refuse_repeats,
    year_columns,
    years_in_column,
)
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.cells import ShownAsPercent
from lilienrao.files.tables.headings import Unit, is_calendar_year, unit_of
from lilienrao.files.tables.names import note_case_twins, region_names
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.files.tables.table import Table, mapped
from lilienrao.files.tables.totals import without_total_rows
from lilienrao.views.tables import sheet_of

from .markets import (
    COLUMNS,
    FIGURES,
    OPTIONAL_FIGURES,
    PERCENT_HINT,
    RANGES,
    Markets,
    checked_figures,
)

OTHER_SHEETS = ("assumptions", "budget", "region limits", "committed", "forecasts", "last year")
_HOW_TO_MAP = (
    "To say which is which, give `plan` --column NAME=HEADING, or set columns in the assumptions. "
)
_RATES = (*RANGES, "margin")
_MONEY = ("demand", "land", "improvements", "equipment", "running_cost", "working_capital")
_OUT_OF_LINE = 30  # times the usual margin, at which one above 1 is likelier to lack its %


def read_markets(
    path: FilePath,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> Markets:
    """Read a table with a row per market and the columns that ``Markets`` has.

    Parameters
    ----------
    path
        Delimited text or a workbook.
    columns
        The table's own heading for any of the columns, as in ``{"outlets": "Filialen"}``.
    encoding, decimal, sheet
        The code page, decimal mark and sheet, where the file leaves them in doubt.

    Returns
    -------
    Markets
        The markets, checked. A column or sheet that is not used is named in an ``InputNotice``.

    Raises
    ------
    InputError
        Naming the file, the row, the column and the cause.
    """
    file = TableFile(path, Dialect(encoding, decimal, sheet))
    markets = markets_from_table(table_of_markets(file, columns or {}))
    return with_sheet_of_commitments(markets, file)


def table_of_markets(file: TableFile, columns: Mapping[str, str]) -> Table:
    """The file's table of markets, whose own headings for some columns are ``columns``."""
    for name in columns.keys() - set(COLUMNS):
        raise unknown_name("column", name, COLUMNS)
    table = file.main("markets", (*COLUMNS, *columns.values()), beside=OTHER_SHEETS)
    return mapped(table, columns) if columns else table


def markets_from_table(
    table: Table, years: range | None = None, skip_sites: bool = False
) -> Markets:
    """The markets, with the sites and commitments of the plan's ``years`` if these are known.

    A caller that has sites of its own can ``skip_sites``, which leaves none.
    """
    yearly = _YearlyColumns.of(table)
    needed = ("market", *FIGURES, *(() if yearly.sites else ("sites",)))
    found = dict(zip(needed, table.require(*needed, hint=_HOW_TO_MAP), strict=True))
    found |= {key: k for key in ("region", *OPTIONAL_FIGURES) if (k := table.find(key)) is not None}
    table = without_total_rows(table, found["market"])
    names = _names(table, found["market"])
    columns = {key: found[key] for key in (*FIGURES, *OPTIONAL_FIGURES) if key in found}
    given = _figures_in_one_unit(table, columns)
    figures = checked_figures(given, lambda key, row: table.place(row, columns[key]))
    dated = replace(yearly, sites={}) if skip_sites else yearly
    figures |= dated.read(table, None if skip_sites else found.get("sites"), years)
    regions = tuple(region_names(table, found["region"])) if "region" in found else None
    by_year = [*yearly.sites.values(), *yearly.committed.values()]
    table.note_unused([*found.values(), *by_year, table.find("placeholders")])
    with located(table.source):
        return Markets(names=names, regions=regions, **figures)


def with_sheet_of_commitments(
    markets: Markets, file: TableFile, years: range | None = None
) -> Markets:
    """The markets, with the commitments on the sheet "committed" if their own table has none.

    That sheet is laid out as a plan is. ``years`` are the plan's, if they are known.
    """
    if markets.committed is not None and markets.committed.any():
        file.pass_over("committed", "the table of markets has commitments of its own")
        return markets
    table = file.sheet("committed", ("market", "year", "committed"))
    if table is None:
        return markets
    years = years or _years_to_last_commitment(table, markets.first_year)
    counts = counts_by_market_and_year(table, "committed", markets.names, years)
    first_year = years.start if is_calendar_year(years.start) else markets.first_year
    with located(table.source):
        return replace(markets, committed=np.maximum(counts, 0), first_year=first_year)


def _years_to_last_commitment(table: Table, first_year: int | None) -> range:
    given = [*(year_columns(table) or year_columns(table, "committed"))]
    if not given:
        given = years_in_column(table, *table.require("year")).tolist()
    start = first_year or min(given) if is_calendar_year(min(given)) else 1
    years = range(start, max(start, *given) + 1)
    with located(table.source):
        check_size(0, 0, len(years))
    return years


def markets_as_rows(markets: Markets, years: range) -> list[list[Any]]:
    """The table that reads back as these markets."""
    columns: dict[str, Any] = {"market": markets.names, "region": markets.regions}
    columns |= {key: getattr(markets, key) for key in (*FIGURES, *OPTIONAL_FIGURES)}
    columns = {key: np.asarray(c).tolist() for key, c in columns.items() if c is not None}
    for key in RANGES:
        columns[key] = list(map(ShownAsPercent, columns[key]))
    by_year = {
        "sites": markets.sites_by_year(len(years)),
        "committed": markets.committed_by_year(len(years)),
    }
    for name, counts in by_year.items():
        if counts is not None:
            columns |= {f"{name} {year}": counts[:, t] for t, year in enumerate(years)}
    return sheet_of(columns)


def refuse_rows(table: Table, column: int, wrong: Bools, cause: str) -> None:
    """Refuse the first of the ``wrong`` cells in this column."""
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(f"{table.place(row, column)}: {table.columns[column][row]!r}: {cause}")


def share_column(table: Table, column: int) -> Floats:
    """A column of shares, as fractions or percentages."""
    shares = table.numbers(column, percent=True)
    refuse_rows(
        table, column, (shares < 0) | (shares > 1), f"a share is from 0 to 1; {PERCENT_HINT}"
    )
    return shares


def _names(table: Table, column: int) -> tuple[str, ...]:
    names = table.labels(column)
    refuse_repeats(table, np.arange(len(names)), np.unique(names, return_inverse=True)[1], "market")
    note_case_twins(table.source, names, "market")
    return tuple(names)


def _figures_in_one_unit(table: Table, columns: Mapping[str, int]) -> dict[str, Floats]:
    """Each column's numbers: rates as fractions and, if every unit is stated, money in land's."""
    units = {key: unit_of(table.headings[column]) for key, column in columns.items()}
    for key, column in columns.items():
        if units[key].rate and key not in _RATES:
            raise InputError(
                f"{table.source}: {table.headings[column]!r} is headed as a percentage, "
                f"but {key} is {'an amount of money' if key in _MONEY else 'a number of outlets'}"
            )
    figures = {
        key: table.numbers(column, percent=key in _RATES, note_scale=key not in _MONEY)
        for key, column in columns.items()
    }
    _note_stray_margin(table, columns["margin"], figures["margin"])
    headings = {key: repr(table.headings[columns[key]]) for key in _MONEY}
    for key, power in _rescaling(table.source, headings, units).items():
        figures[key] = figures[key] * 10.0**power if power > 0 else figures[key] / 10.0**-power
    return figures


def stated_money_unit(table: Table) -> str:
    """The unit that the heading of ``land`` states, in words; empty if it states none."""
    column = table.find("land")
    return "" if column is None else unit_of(table.headings[column]).in_words


def _rescaling(source: str, headings: dict[str, str], units: dict[str, Unit]) -> dict[str, int]:
    """The powers of ten that bring the money columns to one unit, where that is beyond doubt."""
    signs = {key: units[key].currency for key in _MONEY if len(units[key].currency) == 1}
    codes = {key: units[key].currency.upper() for key in _MONEY if len(units[key].currency) == 3}
    for currencies in (signs, codes):
        if len(by_currency := {name: headings[key] for key, name in currencies.items()}) > 1:
            listed = " and ".join(by_currency.values())
            raise InputError(f"{source}: {listed} are in different currencies; convert them to one")
    powers = {key: units[key].scale - units["land"].scale for key in _MONEY}
    if not (powers := {key: power for key, power in powers.items() if power}):
        return {}
    if all(units[key].in_words for key in _MONEY) and not units["margin"].currency:
        converted = some_of(headings[key] for key in powers)
        notify(
            f"{source}: the money columns' units differ; converted {converted} to "
            f"{units['land'].in_words}, the unit of {headings['land']} and of all results"
        )
        return powers
    scaled = some_of(f"{headings[k]} is in {units[k].in_words}" for k in _MONEY if units[k].scale)
    notify(
        f"{source}: the money columns' units differ: {scaled}, and not all the others say so. "
        "Nothing is rescaled: demand times margin must be in the unit of the costs. Use one unit, "
        "or state it in each of these headings, as in 'land ($)', to have them converted"
    )
    return {}


def _note_stray_margin(table: Table, column: int, margins: Floats) -> None:
    """A margin per unit may be above 1, but hardly where the others are a few percent."""
    usual = float(np.sort(np.abs(margins))[(len(margins) - 1) // 2])
    if 0 < usual < 1 and (stray := np.abs(margins) > max(1, _OUT_OF_LINE * usual)).any():
        margin = margins[row := int(stray.argmax())]
        notify(
            f"{table.place(row, column)}: the margin is read as {100 * margin:g}%, where "
            f"{100 * usual:g}% is usual. If {margin:g}% is meant, write {margin / 100:g}"
        )


@dataclass(frozen=True)
class _YearlyColumns:
    """The positions of the columns "sites 2027", "committed 2027" and so on, by their year."""

    sites: dict[int, int]
    committed: dict[int, int]

    @classmethod
    def of(cls, table: Table) -> Self:
        """Find them in a table of markets."""
        sites, committed = (year_columns(table, name) for name in ("sites", "committed"))
        if sites and (table.find("sites") is not None or len(_span(sites)) > len(sites)):
            raise InputError(
                f"{table.source}: give one column 'sites', or one for each year in turn"
            )
        if table.find("committed") not in (None, *committed.values()):
            raise InputError(
                f"{table.source}: the column 'committed' needs a year, as in 'committed 2027'"
            )
        return cls(sites, committed)

    def read(self, table: Table, every_year: int | None, years: range | None) -> dict[str, Any]:
        """The fields of ``Markets`` that go by year. ``every_year`` is a single column of sites."""
        headed = self._headed_years(table, years)
        columns = (
            [every_year]
            if every_year is not None
            else [self.sites[y] for y in headed if self.sites]
        )
        if every_year is not None and years is not None:
            note_one_for_all_years(table, every_year, years)
        nothing = np.zeros(len(table.row_numbers), dtype=np.int64)
        dated = [year for year in (*self.sites, *self.committed) if is_calendar_year(year)]
        return {
            "sites": np.column_stack([table.counts(column) for column in columns] or [nothing]),
            "committed": self._commitments(table, headed) if self.committed else None,
            "first_year": headed.start if dated and is_calendar_year(headed.start) else None,
        }

    def _headed_years(self, table: Table, years: range | None) -> range:
        """The plan's years, as the headings call them."""
        if not self.sites:
            return self._years_of_commitments(table, years)
        given = _span(self.sites)
        if years is None:
            return given
        # Where either side only counts its years, the first column is the first year.
        start = years.start if given.start != 1 and years.start != 1 else given.start
        if given.start in range(10, 100) and is_calendar_year(start):  # as in FY27
            start %= 100
        wanted = range(start, start + len(years))
        if wanted.start not in given or wanted[-1] not in given:
            raise InputError(
                f"{table.source}: the sites are for {_in_words(given)}, but the plan is for "
                f"{_in_words(years)}; change the headings, or first_year and the budget"
            )
        if other := [year for year in given if year not in wanted]:
            notify(f"{table.source}: the plan's years leave out the sites of {some_of(other)}")
        return wanted

    def _years_of_commitments(self, table: Table, years: range | None) -> range:
        given = _span(self.committed) if self.committed else range(1, 2)
        if not is_calendar_year(given.start) and (years is None or given.start not in years):
            return range(1, given.stop if years is None else len(years) + 1)
        if years is None:
            with located(table.source):
                check_size(0, 0, len(given))
            return given
        if years.start == 1 and is_calendar_year(given.start):
            raise InputError(
                f"{table.source}: outlets are committed for {given.start}, but the plan's years "
                "are only counted; give first_year in the assumptions"
            )
        return years

    def _commitments(self, table: Table, headed: range) -> Ints:
        committed = np.zeros((len(table.row_numbers), len(headed)), dtype=np.int64)
        for year, column in self.committed.items():
            counts = table.counts(column, blank=0.0)
            if year in headed:
                committed[:, year - headed.start] = counts
            elif counts.any():
                raise InputError(
                    f"{table.place(int(counts.argmax()), column)}: an outlet is committed outside "
                    f"the plan, which is for {_in_words(headed)}"
                )
        return committed


def _span(columns: dict[int, int]) -> range:
    return range(min(columns), max(columns) + 1)


def _in_words(years: range) -> str:
    span = f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])
    return span if is_calendar_year(years[0]) else f"year{'s' * (len(years) > 1)} {span}"
