"""A whole problem as tables: one long table, or the sheets of a workbook.

The values stand in a table of their own (see ``value_table``). Sites, costs and rules stand either
in columns beside them or on further sheets. Reading comes first here, and then writing.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lilienrao import rules
from lilienrao.base.arrays import Ints
from lilienrao.errors import InputError, counted, located, notify, some_of
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import without_total_rows
from lilienrao.problem import Problem
from lilienrao.rules import (
    BUDGETS,
    FIRM_KINDS,
    REGION_KINDS,
    REGION_LIMITS,
    YEARLY_LIMITS,
    RuleKind,
)
from lilienrao.views.tables import Sheet, sheet_of

from .instance_json import yearly_limits
from .value_table import Entries, incremental_values, read_entries
from .yearly_tables import (
    NOT_GIVEN,
    counts_by_market_and_year,
    note_one_for_all_years,
    note_rows_without_limits,
    one_per_key,
    year_positions,
    years_in_column,
)

_REGION_SHEET = "region limits"
SHEET_COLUMNS = {
    "sites": ("market", "year", "sites"),
    "budget": ("year", *YEARLY_LIMITS),
    "cost": ("market", "year", "cost"),
    "committed": ("market", "year", "committed"),
    _REGION_SHEET: ("region", "year", *REGION_LIMITS),
}
Sheets = Callable[[str], Table | None]  # the table on the sheet with one of those titles


def problem_from_tables(
    values: Table, sheet: Sheets, given: Mapping[str, Any], npv: str | None, name: str
) -> Problem:
    """What is ``given`` comes before sheets, and those before columns beside the values."""
    entries = read_entries(values, npv)
    incremental, limits, base = incremental_values(entries)
    years, regions = entries.years, _regions(entries)
    found = dict(given)
    budget = sheet("budget")
    if budget is not None:
        budget.note_unused([*map(budget.find, SHEET_COLUMNS["budget"])])
    for kind in FIRM_KINDS:
        if kind.name not in found:
            limit = _yearly_limit(budget, kind, years)
            if limit is not None:
                _note_replaced(entries, [kind.name], budget)
            elif entries.long:
                limit = _yearly_limit(entries.table, kind, years)
            found[kind.name] = limit
    if "region_limits" not in found:
        found["region_limits"] = _region_limits(entries, sheet(_REGION_SHEET), regions)
    for key in ("sites", "committed", "cost"):
        try:
            found[key] = _by_market_and_year(
                entries, key, found[key] if key in found else sheet(key)
            )
        except InputError as error:
            if key != "cost" or _limits_capital(found) or key in given:
                raise
            notify(f"{error}. Nothing limits capital, so cost is left out")
    with located(values.source):
        _check_budget(found, len(years))
        return Problem(
            incremental,
            market_limit=limits,
            base_npv=base,
            markets=entries.markets,
            regions=regions,
            name=name,
            first_year=years.start,
            **found,
        )


def from_table(table: Table, name: str, markets: Sequence[str], years: range) -> NDArray[Any]:
    """Markets x years: ``sites``, ``cost`` or ``committed``, from a table of its own."""
    figures = counts_by_market_and_year(table, name, markets, years, money=name == "cost")
    return _complete(table, name, figures, markets, years)


def _note_replaced(entries: Entries, names: Iterable[str], other: Table | None) -> None:
    """Give notice of columns beside the values for which the ``other`` table is read."""
    table = entries.table
    columns = [k for k in map(table.find, names) if k is not None] if entries.long else []
    if other is not None and columns:
        headings = some_of(repr(table.headings[column]) for column in columns)
        notify(f"{table.source}: {headings} is not used, since {other.source} takes its place")


def _limits_capital(found: Mapping[str, Any]) -> bool:
    by_region = found["region_limits"] if isinstance(found["region_limits"], list | tuple) else ()
    documents = [limit.to_dict() if hasattr(limit, "to_dict") else limit for limit in by_region]
    stated = [(found, FIRM_KINDS), *((limit, REGION_KINDS) for limit in documents)]
    return any(
        isinstance(limits, Mapping) and kind.in_money and limits.get(kind.name) is not None
        for limits, kinds in stated
        for kind in kinds
    )


def _check_budget(found: Mapping[str, Any], years: int) -> None:
    budgets = [key for key in BUDGETS if found[key] is not None]
    if not budgets:
        example = ",".join(str(5 * year) for year in range(1, years + 1))
        in_money = ", or --capital-budget in money" if found.get("cost") is not None else ""
        raise InputError(f"a table of values needs a budget, as in --budget {example}{in_money}")
    for key in budgets:
        if (size := np.size(found[key])) != years:
            raise InputError(f"the table has {counted(years, 'year')}, but the {key} has {size}")


def _by_market_and_year(entries: Entries, name: str, given: Any) -> Any:
    table, markets, years = entries.table, entries.markets, entries.years
    if isinstance(given, Table):
        _note_replaced(entries, [name], given)
        return from_table(given, name, markets, years)
    if given is not None or not entries.long or (column := table.find(name)) is None:
        return given
    rows, money = len(table.row_numbers), name == "cost"
    if len(entries.row) > rows:  # the years run across, so one figure serves them all
        if name == "committed" and len(years) > 1:
            raise InputError(
                f"{table.source}: the column 'committed' does not say in which year; give the "
                "table a column 'year', or put the commitments on a sheet 'committed'"
            )
        note_one_for_all_years(table, column, years)
        keys = entries.market[:rows]
        figures = one_per_key(table, column, keys, len(markets), "market", money=money)
        figures = figures.repeat(len(years))
    else:
        keys, size = (
            entries.market * len(years) + entries.year - years.start,
            len(markets) * len(years),
        )
        figures = one_per_key(table, column, keys, size, "market and year", money=money)
    return _complete(table, name, figures.reshape(len(markets), -1), markets, years)


def _complete(
    table: Table, name: str, figures: NDArray[Any], markets: Sequence[str], years: range
) -> NDArray[Any]:
    if name == "committed":
        return np.where(figures == NOT_GIVEN, 0, figures)
    for market, year in np.argwhere(figures == NOT_GIVEN):
        raise InputError(
            f"{table.source}: market {markets[market]!r} has no {name} for year {years[year]}"
        )
    return figures


def _yearly_limit(table: Table | None, kind: RuleKind, years: range) -> NDArray[Any] | None:
    """The column of a limit on all markets. Only a cumulative one must fill every year."""
    if table is None or (column := table.find(kind.name)) is None:
        return None
    year = np.zeros(len(table.row_numbers), dtype=np.int64)
    if len(years) > 1:
        [year_column] = table.require("year")
        table = without_total_rows(table, year_column)
        year = year_positions(table, years_in_column(table, year_column), years)
    limits = one_per_key(table, column, year, len(years), "year", money=kind.in_money)
    missing = limits == NOT_GIVEN
    if missing.all():
        return None
    if kind.cumulative and missing.any():
        first_missing = years[missing.argmax()]
        raise InputError(f"{table.source}: there is no {kind.name} for year {first_missing}")
    return np.where(missing, kind.no_limit, limits)


def _region_limits(entries: Entries, sheet: Table | None, regions: list[str] | None) -> Any:
    if sheet is not None:
        [column] = sheet.require("region")
        sheet.note_if_hidden(column)
        named = sheet.labels(column, blank=True)
        sheet.note_unused([*map(sheet.find, SHEET_COLUMNS[_REGION_SHEET])])
        note_rows_without_limits(sheet, [*map(sheet.find, REGION_LIMITS)])
        _note_replaced(entries, [f"region_{side}" for side in REGION_LIMITS], sheet)
        return _limits_in_rows(sheet, named, entries.years)
    if not entries.long or all(
        entries.table.find(f"region_{side}") is None for side in REGION_LIMITS
    ):
        return None
    markets = entries.market[: len(entries.table.row_numbers)].tolist()
    by_row = [regions[market] if regions else "" for market in markets]
    return _limits_in_rows(entries.table, by_row, entries.years, "region_")


def _limits_in_rows(
    table: Table, regions: list[str], years: range, prefix: str = ""
) -> list[dict[str, Any]]:
    """The limits in a table whose rows are for ``regions``, each for its row's year.

    Without a column of years, a figure means what a single number means to ``RegionLimit``.
    """
    numbers = {region: number for number, region in enumerate(dict.fromkeys(regions))}
    year_column = table.find("year")
    year: Ints | int = len(years) - 1
    if year_column is not None:
        year = year_positions(table, years_in_column(table, year_column), years)
    keys = np.array([numbers[region] for region in regions]) * len(years) + year
    size = len(numbers) * len(years)

    limits: dict[str, dict[str, Any]] = {region: {} for region in numbers}
    for kind in REGION_KINDS:
        column = table.find(prefix + kind.name)
        if column is None:
            continue
        figures = one_per_key(table, column, keys, size, "region and year", money=kind.in_money)
        for region, by_year in zip(numbers, figures.reshape(-1, len(years)).tolist(), strict=True):
            if set(by_year) != {NOT_GIVEN}:
                stated = by_year[-1] if year_column is None else _with_gaps_filled(by_year, kind)
                limits[region][kind.name] = stated
    return [{"region": region, **stated} for region, stated in limits.items() if stated]


def _with_gaps_filled(figures: list[float], kind: RuleKind) -> rules.Figures:
    """A year without a limit gets the one that the other years imply."""
    if not kind.cumulative:
        return [_unless_given(kind.no_limit, figure) for figure in figures]
    if set(figures[:-1]) <= {NOT_GIVEN}:
        return figures[-1]
    # A minimum also holds in later years, and a maximum in earlier ones.
    step = 1 if kind.at_least else -1
    filled = list(accumulate(figures[::step], _unless_given, initial=kind.no_limit))[1:]
    return filled[::step]


def _unless_given(implied: float, figure: float) -> float:
    return implied if figure == NOT_GIVEN else figure


def _regions(entries: Entries) -> list[str] | None:
    table = entries.table
    if not entries.long or (column := table.find("region")) is None:
        return None
    regions = [""] * len(entries.markets)
    for row, region in enumerate(table.labels(column, blank=True)):
        market = entries.market[row]
        if region and regions[market] not in ("", region):
            raise InputError(f"{table.place(row, column)}: the market was in {regions[market]!r}")
        regions[market] = regions[market] or region
    if len({region.casefold() for region in regions}) < len(set(regions)):
        notify(f"{table.source}: regions that differ only in case are read as different regions")
    return regions


def as_sheets(problem: Problem) -> dict[str, Sheet]:
    """Sheets of values, sites and budget, and one for each further rule."""
    sheets = {"values": [row for _, row in _value_rows(problem)]}
    for title, table in _market_tables(problem).items():
        rows = ([name, *row] for name, row in zip(problem.markets, table, strict=True))
        sheets[title] = [["market", *problem.years], *rows]
    sheets["budget"] = sheet_of({"year": problem.years, **yearly_limits(problem)})
    if problem.region_limits:
        names, cells = region_cells(problem, problem.years, empty="")
        rows_by_region = ([region, problem.years[t], *row] for (region, t), row in cells.items())
        sheets[_REGION_SHEET] = [["region", "year", *names], *rows_by_region]
    return sheets


def as_long_table(problem: Problem) -> Iterator[list[Any]]:
    """One table, with sites, budget and rules in columns beside the values."""
    tables, by_year = _market_tables(problem), yearly_limits(problem)
    names, cells = region_cells(problem, problem.years, empty="")
    if not cells:
        names = []
    rows = _value_rows(problem)
    _, header = next(rows)
    yield [*header, *tables, *by_year, *(f"region_{name}" for name in names)]
    for (market, year), row in rows:
        row += [table[market][year] for table in tables.values()]
        row += [column[year] for column in by_year.values()]
        if cells and problem.regions:
            row += cells.get((problem.regions[market], year), [""] * len(names))
        yield row


def region_cells(
    holder: rules.HasLimits, years: range, empty: str | None
) -> tuple[list[str], dict[tuple[str, int], list[Any]]]:
    """The regional limits as a table: its columns, and its cells by region and year's position.

    A single number stands in the last year.
    """
    names = [kind.name for kind in rules.kinds_with_columns(REGION_KINDS, holder)]
    cells: dict[tuple[str, int], list[Any]] = {}
    for kind, region, stated in rules.stated_limits(holder):
        if region is not None:
            figures = [stated] if isinstance(stated, int | float) else stated
            for year, figure in enumerate(figures, len(years) - len(figures)):
                row = cells.setdefault((region, year), [empty] * len(names))
                row[names.index(kind.name)] = figure
    return names, cells


def _value_rows(problem: Problem) -> Iterator[tuple[tuple[int, int], list[Any]]]:
    """The header and then the rows of values, each with the positions of its market and year."""
    regions = problem.regions
    yield (0, 0), ["market", *(["region"] if regions else []), "outlets", "year", "incremental_npv"]
    for i, name in enumerate(problem.markets):
        labels = [name, *([regions[i]] if regions else [])]
        rows = [*enumerate(problem.incremental_npv[i, : problem.market_limit[i]].tolist(), 1)]
        if problem.base_npv[i] or not rows:
            rows.insert(0, (0, [float(problem.base_npv[i])] * problem.n_years))
        for count, values in rows:
            for t, value in enumerate(values):
                yield (i, t), [*labels, count, problem.years[t], value]


def _market_tables(problem: Problem) -> dict[str, list[list[float]]]:
    tables = {name: getattr(problem, name) for name in ("sites", "cost", "committed")}
    return {name: table.tolist() for name, table in tables.items() if table is not None}
