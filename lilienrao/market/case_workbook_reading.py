"""Read the assumptions of a case's workbook, whose sheets ``case_workbook.py`` describes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, takewhile
from typing import Any

import numpy as np

from lilienrao.errors import InputError, located, notify, some_of, unknown_name
from lilienrao.files.formats.yearly_tables import (
    figures_in_column,
    note_rows_without_limits,
    refuse_repeats,
    year_positions,
    years_in_column,
)
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.cells import (
    Cell,
    Row,
    as_numeral,
    as_text,
    fault_in,
    first_filled,
    heading_key,
)
from lilienrao.files.tables.headings import split_unit, unit_of
from lilienrao.files.tables.numerals import without_rounding_error
from lilienrao.files.tables.reader import TableFile
from lilienrao.files.tables.sheets import address
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import without_total_rows
from lilienrao.market.assumptions import (
    CHOICES,
    FORMAT,
    RATES,
    Assumptions,
    assumptions_from_document,
)
from lilienrao.market.case_workbook import CURVE_MEANINGS, MEANINGS
from lilienrao.market.markets import COLUMNS
from lilienrao.market.markets_table import OTHER_SHEETS
from lilienrao.market.rolled import rolled_in_workbook
from lilienrao.market.share.origin import INTERVALS
from lilienrao.rules import (
    ANY_REGION_LIMIT,
    BUDGETS,
    BY_NAME,
    REGION_KINDS,
    REGION_LIMITS,
    YEARLY_LIMITS,
    Figures,
    RuleKind,
)

_REGION_COLUMNS = ("region", "year", *REGION_LIMITS)

_Keys = tuple[str, ...]  # a setting's keys in the document, from the outside in

_SETTINGS: dict[str, _Keys] = {
    **{key: (key,) for key in (*MEANINGS, *YEARLY_LIMITS, "format", "years")},
    **{f"curve {key}": ("curve", key) for key in CURVE_MEANINGS},
    **{f"column {name}": ("columns", name) for name in COLUMNS},
}
_BY_KEY = {heading_key(name): keys for name, keys in _SETTINGS.items()} | {
    **{heading_key(key): ("curve", key) for key in CURVE_MEANINGS},
    "curve": ("curve", "kind"),
}
_HEADINGS = ("setting", "assumption", "parameter", "name", "key", "item")
_LOW_RATES = ("inflation", "long_run_growth")  # which may well be 1%, 0.5% or -1%
_WEIGHTS = tuple(name.removesuffix("_interval") for name in INTERVALS)
_RANGES = ("aggressiveness_range", *INTERVALS)
_LISTS = (*_RANGES, *YEARLY_LIMITS)
_CHOSEN = (*CHOICES, "kind")
_TEXTS = (*_CHOSEN, "title", "money_unit", "fitted_on", "back_test")


def assumptions_in_workbook(
    file: TableFile, path: FilePath, overrides: dict[str, Any]
) -> Assumptions:
    """The assumptions on the workbook's sheets, with ``overrides`` in place of theirs."""
    sheet = file.read_rows("assumptions")
    if sheet is None:
        raise InputError(f"{path}: it has no sheet 'assumptions' with anything on it")
    document = _settings_from_rows(*sheet, file.dialect.decimal)
    if budget := file.sheet("budget", ("year", *YEARLY_LIMITS)):
        _add_limits(document, _yearly_limits(budget), budget.source)
    if not any((document | overrides).get(key) is not None for key in BUDGETS):
        # That is about to be refused, and the cause may be a sheet under another title.
        file.note_unread(spared=("markets", *OTHER_SHEETS))
    with located(path):
        assumptions = assumptions_from_document(document | overrides)
    if table := file.sheet("region limits", _REGION_COLUMNS):
        given = _region_limits(table, assumptions.years)
        with located(table.source):
            assumptions = assumptions_from_document(document | overrides | {"region_limits": given})
    return replace(assumptions, rolled=rolled_in_workbook(file))


def _add_limits(document: dict[str, Any], by_year: dict[str, Any], source: str) -> None:
    if by_year["first_year"] == 1:  # years that are only counted fit any first year
        del by_year["first_year"]
    for key, given in by_year.items():
        if document.setdefault(key, given) != given:
            raise InputError(f"{source}: its {key} differs from that on the sheet of assumptions")


def _settings_from_rows(source: str, rows: list[Row], decimal: str | None) -> dict[str, Any]:
    """A row holds a setting's name and then its value. A setting left empty keeps its default."""
    document: dict[str, Any] = {}
    seen: dict[_Keys, int] = {}
    header: list[Cell] = []
    unread: list[str] = []
    for number, cells in rows:
        start = first_filled(cells)
        name, *values = cells[start:]
        key = heading_key(name)
        keys = _BY_KEY.get(key) or _BY_KEY.get(heading_key(split_unit(as_text(name))[0]))
        is_words = not any(map(as_numeral, values))
        if key.removesuffix("s") in _HEADINGS and (cells == header or not (header or seen)):
            header = cells
            is_usual = heading_key(values[0] if values else "") in ("value", "values")
            unread += _remarks(number, cells, start + 1 + is_usual, header)
            continue
        with located(f"{source}: row {number}"):
            if values and (keys or fault_in(name)):
                _refuse_fault(values[0] if keys else name)
            is_caption = not _has_value(values) or key.removesuffix("s") in _HEADINGS
            if keys is None and (is_caption or (is_words and not seen)):
                unread.append(f"{as_text(name)!r:.40} in row {number}")
                continue
            if keys is None:
                raise unknown_name("setting", as_text(name), _SETTINGS)
            if _has_value(values):
                if seen.setdefault(keys, number) != number:
                    raise InputError(f"{' '.join(keys)} is also set in row {seen[keys]}")
                within = document.setdefault(keys[0], {}) if len(keys) > 1 else document
                within[keys[-1]] = _value(keys, as_text(name), values, decimal)
        taken = len([*takewhile(as_numeral, values[1:])]) if keys[-1] in _LISTS else 0
        unread += _remarks(number, cells, start + 2 + taken, header)
    if unread:
        notify(f"{source}: these are no settings, and are read as notes: {some_of(unread)}")
    return {"format": FORMAT} | document


def _refuse_fault(cell: Cell) -> None:
    if fault := fault_in(cell):
        raise InputError(fault)


def _remarks(number: int, cells: list[Cell], start: int, header: list[Cell]) -> list[str]:
    """The cells from ``start`` on, in words, but for the explanations that we write there."""
    ours = header.index("meaning") if "meaning" in header else None
    return [
        f"{as_text(cell)!r:.40} in {address(number, column)}"
        for column, cell in enumerate(cells[start:], start)
        if cell != "" and (column != ours or as_numeral(cell))
    ]


def _has_value(values: list[Cell]) -> bool:
    return bool(values) and (values[0] != "" or any(map(as_numeral, values)))


def _value(keys: _Keys, name: str, cells: list[Cell], decimal: str | None) -> Any:
    key = keys[-1]
    if cells[0] == "":
        raise InputError(f"the value of {name} must stand in the cell next to its name")
    if key in _TEXTS or keys[0] == "columns":
        text = as_text(cells[0])
        return re.sub(r"[\s_]+", "-", text.casefold()) if key in _CHOSEN else text
    if key == "placeholders":
        return re.findall(r"[^\s,;]+", as_text(cells[0]))
    if key in _RANGES:  # which a fit gave, and so has decimal points
        return [_number(name, cell, ".") for cell in _list(key, name, cells)]
    if key in YEARLY_LIMITS:
        return [_number(name, cell, decimal) for cell in _list(key, name, cells)]
    if len(cells) > 1 and as_numeral(cells[1]):
        raise InputError(f"{name} takes one value, but the row has more")
    number = _number(name, cells[0], decimal)
    rate = unit_of(name).rate
    if rate and _is_in_its_names_unit(key, cells[0], number):
        return float(f"{number / 10**rate:.15g}")
    return number


def _is_in_its_names_unit(key: str, cell: Cell, number: float) -> bool:
    """Whether a number beside a name such as "tax rate (%)" is a percentage, and no fraction."""
    numeral = as_numeral(cell)
    if numeral is None or numeral.percent:
        return False
    return key in _LOW_RATES or (key in (*RATES, *_WEIGHTS) and number > 1)


def _list(key: str, name: str, cells: list[Cell]) -> list[Cell]:
    """A cell for each year, or all in one as in "3, 6, 9"."""
    given = [cells[0], *takewhile(as_numeral, cells[1:])]
    if len(cells) > len(given):
        _refuse_fault(cells[len(given)])
    if any(map(as_numeral, cells[len(given) :])):
        raise InputError(f"{name} needs a number for each year, with no cell between them")
    if len(given) > 1 or not isinstance(given[0], str):
        return given
    # In other figures than whole outlets, a comma with no space after it may be part of a number.
    whole = key in BY_NAME and not BY_NAME[key].in_money
    between = r"[;,]\s*" if whole else r";\s*|,\s+"
    return list(re.split(between, given[0].strip("[] ")))


def _number(name: str, cell: Cell, decimal: str | None) -> float:
    if (numeral := as_numeral(cell)) is None:
        raise InputError(f"{name}: {cell!r:.60} is not a number")
    readings = {".": numeral.with_point, ",": numeral.with_comma}
    mark = numeral.mark or decimal
    if mark is None and numeral.with_point != numeral.with_comma:
        raise InputError(f"{name}: {cell!r} could mean two numbers; enter it as a number, not text")
    number = readings[mark or "."] or 0.0
    if abs(number) > 0.5:  # a smaller one is a rate, which may be as small as it likes
        number = float(without_rounding_error(number))
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _yearly_limits(table: Table) -> dict[str, Any]:
    """The first year and the limits on a budget sheet. An empty annual limit is no limit."""
    [year_column] = table.require("year")
    table = without_total_rows(table, year_column)
    years = years_in_column(table, year_column)
    refuse_repeats(table, np.arange(len(years)), years, "year")
    if years.max() - years.min() >= len(years):
        raise InputError(f"{table.source}: it needs a row for each year in turn")
    found = {key: column for key in YEARLY_LIMITS if (column := table.find(key)) is not None}
    table.note_unused([year_column, *found.values()])
    limits: dict[str, Any] = {"first_year": int(years.min())}
    for key, column in found.items():
        if set(table.columns[column]) != {""}:
            kind = BY_NAME[key]
            amounts = table.numbers(column, blank=None if kind.cumulative else kind.no_limit)
            amounts = amounts if kind.in_money else without_rounding_error(amounts)
            limits[key] = amounts[years.argsort()].tolist()
    return limits


def _region_limits(table: Table, years: range) -> list[dict[str, Any]]:
    """The limits on that sheet. A row without a year means what a single number does elsewhere."""
    [region_column] = table.require("region")
    columns = {kind: k for kind in REGION_KINDS if (k := table.find(kind.name)) is not None}
    if not columns:
        raise InputError(f"{table.source}: it needs a column {ANY_REGION_LIMIT}")
    table.note_unused([region_column, table.find("year"), *columns.values()])
    note_rows_without_limits(table, [*columns.values()])
    regions, positions = table.labels(region_column), _year_positions(table, years)

    limits: dict[str, dict[str, Any]] = {}
    for kind, column in columns.items():
        given: dict[str, list[tuple[int | None, float]]] = {}
        figures = figures_in_column(table, column, money=kind.in_money, blank=0.0)
        for row, figure in enumerate(figures.tolist()):
            if table.columns[column][row] != "":
                given.setdefault(regions[row], []).append((positions[row], figure))
        for region, dated in given.items():
            limit = limits.setdefault(region, {"region": region})
            limit[kind.name] = _by_year(kind, dated, len(years))
    return [limits[region] for region in dict.fromkeys(regions) if region in limits]


def _year_positions(table: Table, years: range) -> list[int | None]:
    """For each row, the position of its year in the plan, or None if it has no year."""
    positions: dict[int, int] = {}
    column = table.find("year")
    if column is not None:
        rows = [row for row, cell in enumerate(table.columns[column]) if cell != ""]
        if rows:
            given = years_in_column(table.keep_rows(rows), column)
            positions.update(zip(rows, year_positions(table, given, years).tolist(), strict=True))
    return [positions.get(row) for row in range(len(table.row_numbers))]


def _by_year(kind: RuleKind, dated: Sequence[tuple[int | None, float]], n_years: int) -> Figures:
    """One region's figures of one kind, from pairs of a year's position and a figure."""
    tightest = max if kind.at_least else min
    last_year = n_years - 1
    undated = [last_year] if kind.cumulative else range(n_years)
    figures = [kind.no_limit] * n_years
    for position, figure in dated:
        for year in undated if position is None else [position]:
            figures[year] = tightest(figures[year], figure)
    if not kind.cumulative:
        return figures
    if all(position in (None, last_year) for position, _ in dated):
        return figures[-1]
    # A minimum also holds in later years, and a maximum in earlier ones.
    step = 1 if kind.at_least else -1
    return list(accumulate(figures[::step], tightest))[::step]
