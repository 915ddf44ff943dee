"""How a written workbook's cells and pages look, on the sheets of tables and on the covers.

Widths are in Excel's unit, the width of a digit. A spreadsheet program cannot be relied on to make
a row as high as its wrapped text, so the heights are worked out here.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Border, Font, PatternFill, Side

from lilienrao.base.limits import NO_LIMIT

from .cells import ShownAsPercent, ShownAsRate, guard_formula

BOLD = Font(name="Calibri", size=11, bold=True)
HEADER_FILL = PatternFill("solid", fgColor="DDE5EC")
RULE_ABOVE = Border(top=Side(style="thin"))
LARGE = 10_000  # Amounts of this size are displayed without decimals.
LINE_HEIGHT = 15  # points

_TALLEST_ROW = 409  # points; Excel's own limit
_LONGEST_HEADING = 110  # Excel allows a page's header 255 characters, and an & takes two.


def put(sheet: Any, row: int, column: int, value: Any, shown_as: str = "General") -> Any:
    """Fill a cell, and return it. Text is never stored as a formula."""
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        text = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
        text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # or _x0041_ would be read as A
        cell.value = guard_formula(text) if text.startswith("'") else text
        cell.data_type, cell.quotePrefix = "s", text.startswith(tuple("=+-@"))
    elif isinstance(value, ShownAsRate):
        cell.value, cell.number_format = value, "#,##0.000" if abs(value) >= 0.01 else "General"
    elif value is not None:
        cell.value, cell.number_format = value, shown_as
    return cell


def number_format(heading: Any, cells: Sequence[Any], beside_large: bool = False) -> str:
    """One Excel format for these cells: shares as percentages, amounts with equal decimals.

    Amounts lose their decimals from ``LARGE`` up, or from 100 up if they stand ``beside_large``
    amounts on the same sheet.
    """
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    amounts = [abs(number) for number in numbers if isinstance(number, float)]
    if not amounts:
        if NO_LIMIT in numbers:
            return f'[>={NO_LIMIT}]"no limit";#,##0'
        return "0" if "year" in str(heading) else "#,##0"
    if "share" in str(heading) or any(isinstance(n, ShownAsPercent) for n in numbers):
        return "0.0%" if all(round(n, 3) == n for n in amounts) else "0.00%"
    if max(amounts) >= 1e15 or 0 < max(amounts) < 1:
        return "General"
    whole = max(amounts) >= (100 if beside_large else LARGE) or all(
        amount.is_integer() for amount in amounts
    )
    return "#,##0" if whole else "#,##0.00"


def text_width(text: str) -> float:
    """About how wide the text is on one line, erring on the wide side."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in " .,:;'()-fijlrtI":
        return 0.65
    if letter in "mwMW@%":
        return 1.8
    if not letter.isascii() and unicodedata.east_asian_width(letter) in "WF":
        return 2.2
    return 1.3 if letter.isupper() else 1.05


def lines_needed(text: str, width: float) -> int:
    """The lines that the text takes when it is wrapped in a cell of this width."""
    lines, room = 0, width - 1
    for paragraph in text.split("\n"):
        used = math.inf
        for word in paragraph.split(" "):
            size = text_width(word + " ")
            if used + size <= room:
                used += size
            else:  # The word starts a new line, and is broken if it is longer than one.
                lines, used = lines + math.ceil(size / room), size % room
    return lines


def make_room(sheet: Any, row: int, lines: float) -> None:
    """Make the row high enough for so many lines, unless it is already."""
    height = min(LINE_HEIGHT * lines + 3, _TALLEST_ROW)
    sheet.row_dimensions[row].height = max(sheet.row_dimensions[row].height or 0, height)


def fit_to_page(sheet: Any, heading: str = "", *, landscape: bool = False) -> None:
    """Print the sheet one page wide, under ``heading``, with its name and the page's number."""
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.orientation = "landscape" if landscape else "portrait"
    sheet.oddFooter.center.text = "&A, page &P"
    text = " ".join(ILLEGAL_CHARACTERS_RE.sub(" ", heading).split())
    if len(text) > _LONGEST_HEADING:
        text = f"{text[: _LONGEST_HEADING // 2]}...{text[-_LONGEST_HEADING // 2 :]}"
    if text:
        sheet.oddHeader.center.text = text.replace("&", "&&")  # A lone & starts a code.
