"""What a case remembers of the ``roll`` that made it, and the two sheets that hold that.

The sheet "forecasts" lists each figure that was forecast, with its value. A figure is a forecast
for as long as the case still has that value (see ``forecasts.py``), so nobody has to unmark one.
The sheet "last year" holds what the last meeting agreed and expected. Either may be deleted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import InputError
from lilienrao.files.formats.yearly_tables import refuse_repeats, year_columns
from lilienrao.files.tables.cells import ShownAsRate, heading_key
from lilienrao.files.tables.reader import TableFile
from lilienrao.files.tables.table import Table
from lilienrao.views.tables import Sheet, sheet_of

FORECASTS_SHEET, LAST_YEAR_SHEET = "forecasts", "last year"
FIRM = "the firm"  # the place of a limit on all markets together

# Values by figure and place, as in {("demand", "Boise"): 91.5, ("budget 2034", FIRM): 40}.
Forecasts: TypeAlias = Mapping[tuple[str, str], float]

_FORECAST_COLUMNS = ("figure", "place", "forecast")
# The headings on the sheet "last year", by their field of ``LastYear``.
_COUNTS = {"built": "built", "slipped": "slipped leases"}
_AMOUNTS = {
    "npv": "NPV agreed",
    "npv_of_first_year": "NPV of its first year",
    "npv_expected": "NPV expected of the rest",
    "rivals": "rivals unrounded",
}
_BY_YEAR = {"plan": "agreed", "own_openings": "own openings", "rival_openings": "rival openings"}


@dataclass(frozen=True, kw_only=True, eq=False)
class LastYear:
    """What last year's meeting agreed and expected, with an entry or a row for each of its markets.

    Attributes
    ----------
    year
        The year gone by, which was the agreed plan's first.
    markets, plan
        Last year's markets, and the agreed plan by year.
    built, slipped
        The outlets that were built in that year, and the plan's leases that were not.
    npv, npv_of_first_year
        What the plan was worth in last year's case, and its first year's outlets alone.
    npv_expected
        What ``rest`` was worth in this year's case, before anyone edited that.
    rivals, own_openings, rival_openings
        The rivals' outlets before rounding, and each side's recent outlets by the year in which
        they opened, up to ``year``. A table of markets has only whole totals, and the next roll
        needs more: one recent outlet, less a fifth and rounded, would stay recent for ever.
    """

    year: int
    markets: tuple[str, ...]
    plan: Ints
    built: Ints
    slipped: Ints
    npv: Floats
    npv_of_first_year: Floats
    npv_expected: Floats
    rivals: Floats
    own_openings: Floats
    rival_openings: Floats

    @property
    def years(self) -> range:
        """The years of the agreed plan."""
        return range(self.year, self.year + self.plan.shape[1])

    def rows_in(self, markets: Sequence[str]) -> tuple[Ints, Ints]:
        """The markets that are in both years: their positions among these, and last year."""
        rows = {name: row for row, name in enumerate(self.markets)}
        pairs = [(position, rows[name]) for position, name in enumerate(markets) if name in rows]
        here, there = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return here, there


@dataclass(frozen=True, eq=False)
class Rolled:
    """The forecasts that ``roll`` made, and what the meeting before it agreed."""

    forecasts: Forecasts = field(default_factory=dict)
    last_year: LastYear | None = None


def rolled_sheets(rolled: Rolled | None) -> dict[str, Sheet]:
    """The sheets that ``rolled_in_workbook`` reads back, by their titles."""
    sheets: dict[str, Sheet] = {}
    if rolled and rolled.forecasts:
        # Beside large amounts, a share would be displayed as 0.
        rows = (
            [*key, ShownAsRate(value) if 0 < value < 1 else value]
            for key, value in rolled.forecasts.items()
        )
        sheets[FORECASTS_SHEET] = [list(_FORECAST_COLUMNS), *rows]
    if rolled and rolled.last_year:
        sheets[LAST_YEAR_SHEET] = _last_year_sheet(rolled.last_year)
    return sheets


def _last_year_sheet(last: LastYear) -> Sheet:
    def by_year(name: str, first_year: int) -> dict[str, Any]:
        columns = enumerate(getattr(last, name).T, first_year)
        return {f"{_BY_YEAR[name]} {year}": column for year, column in columns}

    columns: dict[str, Any] = {"market": last.markets, **by_year("plan", last.year)}
    columns |= {heading: getattr(last, name) for name, heading in (_COUNTS | _AMOUNTS).items()}
    # Openings are numbered from the oldest, since a plan that starts in year 1 has no earlier ones.
    return sheet_of(columns | by_year("own_openings", 1) | by_year("rival_openings", 1))


def rolled_in_workbook(file: TableFile) -> Rolled | None:
    """What the workbook remembers of a roll; None if it has neither sheet.

    A sheet of the user's own that only shares a title with one of them is left alone.
    """
    forecasts = _own_table(file, "forecast", _FORECAST_COLUMNS)
    last_year = _own_table(file, "lastyear", ("market", *_AMOUNTS.values()))
    if forecasts is None and last_year is None:
        return None
    return Rolled(
        _forecasts(forecasts) if forecasts else {}, _last_year(last_year) if last_year else None
    )


def _own_table(file: TableFile, title: str, headings: tuple[str, ...]) -> Table | None:
    """The table on this sheet, if it has rows below a header with most of these headings."""
    _, rows = file.rows(title) or ("", [])
    is_ours = any(len(set(headings) & set(cells)) > len(headings) / 2 for _, cells in rows[:-1])
    return file.sheet(title, headings) if is_ours else None


def _forecasts(table: Table) -> Forecasts:
    figure, place, forecast = table.require(*_FORECAST_COLUMNS)
    table.note_unused([figure, place, forecast])
    filled = [row for row, cell in enumerate(table.columns[forecast]) if cell != ""]
    if not filled:
        return {}
    table = table.keep_rows(filled)
    keys = zip(table.labels(figure), table.labels(place), strict=True)
    return dict(zip(keys, table.numbers(forecast).tolist(), strict=True))


def _last_year(table: Table) -> LastYear:
    hint = "This sheet is not for editing: restore it, or delete it. "
    headings = {"markets": "market"} | _COUNTS | _AMOUNTS
    found = dict(zip(headings, table.require(*headings.values(), hint=hint), strict=True))
    markets = table.labels(found["markets"])
    rows = np.arange(len(markets))
    refuse_repeats(table, rows, np.unique(markets, return_inverse=True)[1], "market")

    figures: dict[str, Any] = {name: table.counts(found[name]) for name in _COUNTS}
    figures |= {name: table.numbers(found[name]) for name in _AMOUNTS}
    used = [*found.values()]
    for name, heading in _BY_YEAR.items():
        columns = year_columns(table, heading_key(heading))
        if not columns or max(columns) - min(columns) >= len(columns):
            raise InputError(f"{table.source}: a column {heading!r} is missing. {hint.strip()}")
        read = table.counts if name == "plan" else table.numbers
        figures[name] = np.column_stack([read(columns[year]) for year in sorted(columns)])
        used += columns.values()
    table.note_unused(used)
    year = min(year_columns(table, _BY_YEAR["plan"]))
    return LastYear(year=year, markets=tuple(markets), **figures)
