"""A workbook's sheet, and the rules for its cells that hold in every format.

The readers of ``.xlsx``, ``.ods`` and ``.xls`` only report what their file stores. What that means
is decided here, so that a cell is read as its user sees it: a number displayed as 12% is a
percentage, one displayed as a date is no number, and a cell that is merged downwards counts in each
of its rows.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple

from lilienrao.base.limits import MAX_TABLE_CELLS
from lilienrao.errors import InputError, counted, notify, some_of

from .cells import (
    UNCALCULATED,
    Cell,
    Row,
    ShownAsPercent,
    Unreadable,
    as_numeral,
    as_text,
    first_filled,
)

_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
# Days, months, hours and so on, before any digit. Letters after a digit are a unit, as in 0.0 bps.
_DATE_CODES = re.compile(r"(?!Standard)[^;#0]*[dmhys]", re.IGNORECASE)
_RECALCULATE = (
    "recalculate the workbook in a spreadsheet program (in LibreOffice, Ctrl+Shift+F9) and save it"
)
_DAY_ZERO = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}


class Merge(NamedTuple):
    """Merged cells: their rows, numbered from 1, and their columns, counted from 0."""

    rows: range
    columns: range


class CellCount:
    """Counts a workbook's cells before they are made, to refuse too many."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, cells: int) -> None:
        """Count these, empty ones to the left of a filled one included."""
        self._count += cells
        if self._count > MAX_TABLE_CELLS:
            raise InputError(f"more than the limit of {MAX_TABLE_CELLS:,} cells")


@dataclass
class SheetCells:
    """One sheet's content.

    Attributes
    ----------
    rows
        The rows that hold anything, numbered from 1 as the spreadsheet shows them.
    hidden_rows
        The numbers of the hidden rows.
    hidden_columns
        The positions of the hidden columns, counted from 0.
    merges
        The merged cells, which ``fill_merged`` applies to the rows.
    comments
        The cells that have a comment, such as "C4".
    has_text_box
        Whether there are words in a box or another shape, which floats above the cells.
    formulas
        The stored result of each formula that gives a number, by its row and column.
    may_be_stale
        Whether the workbook was saved with calculation switched off.
    """

    rows: list[Row] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    has_text_box: bool = False
    formulas: dict[tuple[int, int], float] = field(default_factory=dict)
    may_be_stale: bool = False
    # What merging did that the user may not expect: a row's number, the notice, and the cell.
    _merged: list[tuple[int, str, str]] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        """Whether it has no cells, and no words outside them either."""
        return not (self.rows or self.comments or self.has_text_box)

    def fill_merged(self, count: CellCount) -> None:
        """Repeat each merged cell down its rows."""
        numbers = [number for number, _ in self.rows]
        for rows, columns in self.merges:
            spanned = self.rows[bisect_left(numbers, rows.start) : bisect_right(numbers, rows[-1])]
            count.add(len(spanned) * (columns.start + 1))
            if spanned and spanned[0][0] == rows.start and len(spanned[0][1]) > columns.start:
                self._fill(spanned, columns)

    def _fill(self, spanned: list[Row], columns: range) -> None:
        (top, first_row), column = spanned[0], columns.start
        content, corner = first_row[column], address(top, column)
        is_number = not isinstance(content, str)
        if is_number and len(columns) > 1:
            self._merged.append((top, "a merged number counts in its first column only", corner))
        for number, cells in spanned[1:]:
            cells += [""] * (column + 1 - len(cells))
            if cells[column] not in ("", content):
                covered = address(number, column)
                self._merged.append((number, "what a merged cell covers is not read", covered))
            if is_number:
                self._merged.append((number, "a merged number counts in each of its rows", corner))
            cells[column] = content

    def note_unseen(self, source: str, used_rows: Collection[int]) -> None:
        """Give notice of what a reader of the sheet could overlook, or expect to count."""
        used = set(used_rows)
        if hidden := used & self.hidden_rows:
            named = [_row_in_words(*row) for row in self.rows if row[0] in hidden]
            notify(
                f"{source}: {counted(len(hidden), 'hidden row')} read like the others: "
                f"{some_of(named)}. To leave a row out, delete it"
            )
        merged = dict.fromkeys((what, cell) for row, what, cell in self._merged if row in used)
        for kind in dict.fromkeys(what for what, _ in merged):
            notify(f"{source}: {kind}: {some_of(cell for what, cell in merged if what == kind)}")
        if self.comments:
            notify(f"{source}: comments are not read: {some_of(self.comments)}")
        if self.has_text_box:
            notify(f"{source}: what its text boxes say is not read")
        # LibreOffice keeps the zeros of formulas that were never calculated, and saves them as
        # results. All that then gives them away is that no formula has any other.
        if self.formulas and (self.may_be_stale or not any(self.formulas.values())):
            cause = "calculation is switched off" if self.may_be_stale else "every formula gives 0"
            notify(
                f"{source}: {cause}, so these results may be wrong: "
                f"{some_of(address(*cell) for cell in self.formulas)}. To be sure, {_RECALCULATE}"
            )

    def note_hidden_numbers(self, source: str) -> None:
        """Give notice of the numbers in hidden columns, on a sheet that has no header."""
        hidden = [
            address(number, column)
            for number, cells in self.rows
            for column, cell in enumerate(cells)
            if any(column in span for span in self.hidden_columns) and as_numeral(cell)
        ]
        if hidden:
            notify(f"{source}: hidden columns are read like the others: {some_of(hidden)}")


def _row_in_words(number: int, cells: list[Cell]) -> str:
    return f"row {number} ({as_text(cells[first_filled(cells)]):.40})"


@dataclass(frozen=True)
class Sheet:
    """A sheet, whose cells are read only when they are asked for.

    Attributes
    ----------
    title
        The name on its tab.
    hidden
        Whether it is hidden, or "very hidden" so that only a macro can show it.
    read
        Reads its cells.
    is_chart
        Whether it holds a chart in place of cells.
    """

    title: str
    hidden: bool
    read: Callable[[], SheetCells]
    is_chart: bool = False

    @cached_property
    def cells(self) -> SheetCells:
        """Its content."""
        return self.read()


# Cells


def address(row: int, column: int) -> str:
    """A cell's name, such as "C4", from its row's number and its column counted from 0."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def error_cell(shown: str, row: int, column: int) -> Unreadable:
    """A cell that holds an error value, such as ``#N/A``."""
    shown = shown or "#ERROR!"
    return Unreadable(shown, f"cell {address(row, column)} holds the error {shown:.40}")


def uncalculated_cell(row: int, column: int) -> Unreadable:
    """A formula that the program which wrote it did not calculate."""
    return Unreadable(
        UNCALCULATED,
        f"cell {address(row, column)} holds a formula that was never calculated; {_RECALCULATE}",
    )


@lru_cache(maxsize=1024)
def number_reader(number_format: str, from_1904: bool = False) -> Callable[[float], Cell]:
    """What makes a cell of a stored number that is displayed in this format of Excel's.

    ``from_1904`` says that the workbook counts days from 1904, as old ones from a Mac do.
    """
    codes = _LITERALS.sub("", number_format)
    if re.fullmatch("00+", number_format):  # a name such as 007, stored as 7
        width = len(number_format)
        return lambda number: f"{number:0{width}.0f}" if number.is_integer() else number
    if _DATE_CODES.match(codes):
        return lambda days: _date_in_words(days, from_1904)
    if "%" in codes:
        return ShownAsPercent
    if re.search(r'"\s*%|\\%', number_format):  # 6.5, displayed as 6.5% or 6.5 % a year
        return lambda number: ShownAsPercent(f"{number / 100:.15g}")
    return float


def _date_in_words(days: float, from_1904: bool) -> str:
    """A date as text, so that it is refused where a number belongs."""
    if not from_1904 and days < 60:  # Excel takes 1900 for a leap year
        days += 1
    try:
        return str(_DAY_ZERO[from_1904] + timedelta(seconds=round(days * 86_400)))
    except (OverflowError, ValueError):
        return "#####"  # as a spreadsheet shows it
