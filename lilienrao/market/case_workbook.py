"""Write a whole planning case as one workbook.

Its sheets are "markets", with a row per market; "assumptions", with a row per setting; "budget",
with a row per year; and "region limits", with a row per limit. A case that ``roll`` made has
two more: see ``rolled.py``. ``case_workbook_reading.py`` reads them all back.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lilienrao.errors import InputError
from lilienrao.files.formats.instance_tables import region_cells
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.cells import ShownAsPercent
from lilienrao.files.tables.workbook_layout import Cover, Extras
from lilienrao.market.assumptions import (
    RATES,
    SINCE_FORMAT_3,
    Assumptions,
    assumptions_document,
)
from lilienrao.market.forecasts import forecast_notice
from lilienrao.market.markets import Markets
from lilienrao.market.markets_table import markets_as_rows
from lilienrao.market.rolled import FIRM, FORECASTS_SHEET, LAST_YEAR_SHEET, rolled_sheets
from lilienrao.market.share.origin import INTERVALS
from lilienrao.rules import (
    BY_NAME,
    FIRM_KINDS,
    kinds_with_columns,
)
from lilienrao.views.tables import Sheet, sheet_of

_SHEETS = (
    "markets: a row per market. Costs are per outlet, and the industry includes the firm. Add "
    "columns such as 'committed 2027' for outlets that must be built.",
    "assumptions: a row per setting. One that is left empty keeps its default.",
    "budget: a row per year of the plan. Fill in a budget in outlets, one in money, or both.",
    "region limits: optionally, a region's least and most new outlets by the end of a year.",
)
_ROLLED_SHEETS = {
    FORECASTS_SHEET: "the figures that were forecast from last year's case, which are shaded on "
    "their own sheets. One stops being a forecast when you type over it, or delete its row here.",
    LAST_YEAR_SHEET: "what last year's meeting agreed and expected, for `review` and the next "
    "`roll`. It is not for editing.",
}
# For each sheet, a formula that says whether its cell B2 is still a forecast. It looks for the
# cell's figure, place and value on the sheet of forecasts, so typing over it ends its shading.
_LISTED = (
    'AND(B2<>"",COUNTIFS(forecasts!$A:$A,{figure},forecasts!$B:$B,{place},forecasts!$C:$C,B2)>0)'
)
_IS_FORECAST = {
    "markets": _LISTED.format(figure="B$1", place="$A2"),
    "budget": _LISTED.format(figure='LEFT(B$1,FIND(" ",B$1))&$A2', place=f'"{FIRM}"'),
    "region limits": _LISTED.format(figure='B$1&" "&$B2', place="$A2"),
}
MEANINGS = {
    "title": "the case's name, for pages and workbooks",
    "money_unit": "the unit of all money, in words",
    "first_year": "the plan's first year",
    "horizon": "years of cash flow that are counted",
    "discount_rate": "a year, from the start of the first",
    "earnings_timing": "start, middle or end of the year; capital is paid at its start",
    "inflation": "a year, on running cost, capital and working capital; not on margins",
    "long_run_growth": "every market's growth a year, once the plan has ended",
    "tax_rate": "on margin less running cost and depreciation",
    "depreciation": "straight-line or declining-balance",
    "improvements_life": "years over which improvements are written off",
    "equipment_life": "years over which equipment is written off",
    "salvage": "the part of their cost that is never written off",
    "recent_years": "years for which an outlet counts as recent",
    "after_plan": "hold-market-share, hold-outlet-share or no-more-building",
    "share_tolerance": "how far a market may lie from the curve before it is listed",
    "placeholders": "columns and settings whose figures are only stand-ins",
}
CURVE_MEANINGS = {
    "kind": "aggressiveness, effective-share or attraction",
    "intercept": "the level of the curve from outlet share to market share",
    "slope": "above 1, outlets reinforce each other",
    "aggressiveness_effect": "the lift from building faster than the industry",
    "recent_weight": "how many old outlets a recent one counts for",
    "young_weight": "what a new outlet draws while it is recent; 1 is the market's average outlet",
    "mature_weight": "what it draws afterwards",
    "closed_weight": "what a closing takes away",
    "own_factor": "multiplies the weights for the firm's own outlets",
    **dict.fromkeys(INTERVALS, "its low and high end, between which sensitivity draws it"),
    "fitted_on": "the data behind the curve",
    "aggressiveness_range": "where nearly all of that data lay",
    "back_test": "how the curve did against later data",
}


def write_case(markets: Markets, assumptions: Assumptions, path: FilePath) -> None:
    """Write one workbook that any command takes in place of a table and its assumptions.

    Parameters
    ----------
    markets, assumptions
        The case. If ``roll`` made it, its forecasts are shaded and last year's plan is kept.
    path
        A name that ends in ``.xlsx``.

    Raises
    ------
    InputError
        If the name has another ending, or the file cannot be written.
    """
    from lilienrao.files.tables.workbook_writer import write_workbook

    check_case_name(path)
    settings = [row for row in settings_sheet(assumptions) if row[0] != "first_year"]
    if assumptions.file_format >= 3:  # an older case is written as release 0.2 wrote it
        stated = {row[0] for row in settings}
        settings += [[key, None, MEANINGS[key]] for key in SINCE_FORMAT_3 if key not in stated]
        settings.append(["format", assumptions.file_format, "the version of this file's layout"])
    sheets = {
        "markets": markets_as_rows(markets, assumptions.years),
        "assumptions": settings,
        "budget": _budget_sheet(assumptions),
        "region limits": region_limits_sheet(assumptions),
        **rolled_sheets(assumptions.rolled),
    }
    lead = f"Edit the other sheets, save, and run: lilienrao plan {Path(path).name} --out plan.xlsx"
    notices = assumptions.placeholder_notice, forecast_notice(markets, assumptions)
    warnings = [notice for notice in notices if notice]
    more = [f"{name}: {text}" for name, text in _ROLLED_SHEETS.items() if name in sheets]
    title = assumptions.title or "A planning case"
    cover = Cover(title, lead, remarks={"Warnings": warnings, "Sheets": [*_SHEETS, *more]})
    filled = [name for name in _IS_FORECAST if len(sheets[name]) > 1]
    shaded = {name: Extras(shaded_if=_IS_FORECAST[name]) for name in filled}
    write_workbook(path, sheets, shaded if FORECASTS_SHEET in sheets else None, cover)


def check_case_name(path: FilePath) -> None:
    """Refuse a name under which no case can be written."""
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the name of a case's workbook must end in .xlsx")


def settings_sheet(assumptions: Assumptions) -> Sheet:
    """Every setting in force but the limits, which have sheets of their own."""
    return [["setting", "value", "meaning"], *_setting_rows(assumptions)]


def _setting_rows(assumptions: Assumptions) -> Iterator[list[Any]]:
    document = assumptions_document(assumptions)
    for key, meaning in MEANINGS.items():
        if key in document or key == "money_unit":
            value = ShownAsPercent(document[key]) if key in RATES else _cell(document.get(key))
            mark = "PLACEHOLDER: " * (key in assumptions.placeholders)
            yield [key, value, mark + meaning]
    for key, value in ({"kind": assumptions.curve.kind} | document["curve"]).items():
        yield [f"curve {key}", _cell(value), CURVE_MEANINGS[key]]


def _cell(value: Any) -> Any:
    return "; ".join(map(str, value)) if isinstance(value, list) else value


def _budget_sheet(assumptions: Assumptions) -> Sheet:
    """The limits by year. One that is not set has an empty column."""
    columns: dict[str, Any] = {"year": assumptions.years}
    for kind in kinds_with_columns(FIRM_KINDS, assumptions):
        unit = "money" if kind.in_money else "outlets"
        span = "to date" if kind.cumulative else "in the year"
        figures = getattr(assumptions, kind.name) or [None] * assumptions.n_years
        columns[f"{kind.name} ({unit} {span})"] = figures
    return sheet_of(columns)


def region_limits_sheet(assumptions: Assumptions) -> Sheet:
    """Each region's limits, with a row for each year in which it has any."""
    names, cells = region_cells(assumptions, assumptions.years, empty=None)
    if assumptions.rolled:
        _blank_implied(names, cells)
    rows: Sheet = [["region", "year", *names]]
    for limit in assumptions.region_limits:
        for position, year in enumerate(assumptions.years):
            if any(cell is not None for cell in cells.get((limit.region, position), ())):
                rows.append([limit.region, year, *cells[limit.region, position]])
    return rows


def _blank_implied(names: list[str], cells: dict[tuple[str, int], list[Any]]) -> None:
    """Empty the cells that another year implies, so that a deadline has one cell to edit.

    A cumulative minimum also holds in later years, and a maximum in earlier ones.
    """
    stated = {key: list(row) for key, row in cells.items()}
    for (region, year), row in cells.items():
        for column, kind in enumerate(BY_NAME[name] for name in names):
            beside = stated.get((region, year - 1 if kind.at_least else year + 1))
            is_implied = kind.cumulative and beside is not None and beside[column] == row[column]
            if is_implied or row[column] == kind.no_limit:
                row[column] = None
