"""Write tables as an Excel workbook that is fit to read, filter and print.

Each table gets a sheet with a frozen header, filters, and a number format and width for each
column. An overview and an appendix may be added. Numbers are stored in full, and only
their display is rounded. Text is never stored as a formula.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import openpyxl
from openpyxl.formatting.rule import Rule
from openpyxl.styles import Alignment, PatternFill
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.utils import get_column_letter

from lilienrao.errors import InputError
from lilienrao.files.reading import FilePath
from lilienrao.files.writing import replacing

from .cells import ShownAsPercent
from .workbook_cover import fill_cover
from .workbook_layout import MAX_SHEET_ROWS, Appendix, Cover, Extras, lists_settings
from .workbook_style import (
    BOLD,
    HEADER_FILL,
    LARGE,
    RULE_ABOVE,
    fit_to_page,
    lines_needed,
    make_room,
    number_format,
    put,
    text_width,
)

_WIDEST = 70  # digits; longer text wraps
_MARGIN = 3  # digits beside a heading, which keep it apart from the next
_INDENT = 1.5
_WIDEST_UPRIGHT = 125  # digits; a wider table is printed sideways
_APPENDIX_TAB = "999999"  # grey
_SHADE = PatternFill("solid", bgColor="FFF2CC")


def write_workbook(
    path: FilePath,
    sheets: Mapping[str, Sequence[Sequence[Any]]],
    extras: Mapping[str, Extras] | None = None,
    cover: Cover | None = None,
    appendix: Appendix | None = None,
) -> None:
    """Write a sheet for each table.

    Parameters
    ----------
    path
        The file, which is replaced whole or not at all.
    sheets
        Each table's rows, the header first, by the title of its sheet.
    extras
        Totals, headings and what is hidden, by the title of their sheet.
    cover
        What to show on the sheet "overview". Without it there is no such sheet.
    appendix
        What to show on the sheet "appendix", and which sheets follow it, at the end.
    """
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        if len(rows) >= MAX_SHEET_ROWS:
            raise InputError(f"{path}: {len(rows):,} rows do not fit a sheet; write .csv or .json")
        _fill_sheet(book.create_sheet(title), rows, (extras or {}).get(title, Extras()))
    if cover:
        _add_overview(book, cover, sheets)
    if appendix:
        _add_appendix(book, appendix)
    with replacing(path) as draft:
        book.save(draft)


def _add_overview(book: Any, cover: Cover, tables: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    """The workbook opens on it. Yet it comes second, since programs read the first sheet."""
    sheet = book.create_sheet("overview", 1)
    book.worksheets[0].sheet_view.tabSelected = False
    book.active, sheet.sheet_view.tabSelected = sheet, True
    fill_cover(sheet, cover, tables)


def _add_appendix(book: Any, appendix: Appendix) -> None:
    fill_cover(book.create_sheet("appendix"), appendix.cover, {})
    for title in ("appendix", *appendix.sheets):
        book.move_sheet(title, len(book.sheetnames))
        book[title].sheet_properties.tabColor = _APPENDIX_TAB


def _fill_sheet(sheet: Any, table: Sequence[Sequence[Any]], extras: Extras) -> None:
    total = extras.total
    header, *rows = [*table, *([total] if total else [])]
    has_large = any(isinstance(c, float) and abs(c) >= LARGE for row in rows for c in row)
    across = 0.0
    for column, heading in enumerate(header, 1):
        width = _fill_column(sheet, column, heading, [row[column - 1] for row in rows], has_large)
        if column > 1:
            width += _set_off_from_numbers(sheet, column)
        layout = sheet.column_dimensions[get_column_letter(column)]
        layout.width, layout.hidden = width, heading in extras.hidden
        across += 0 if layout.hidden else width
    if total:
        for cell in sheet[len(rows) + 1]:
            cell.font, cell.border = BOLD, RULE_ABOVE
    last_cell = f"{get_column_letter(len(header))}{len(table)}"
    if extras.shaded_if:
        rule = Rule("expression", formula=[extras.shaded_if], dxf=DifferentialStyle(fill=_SHADE))
        sheet.conditional_formatting.add(f"B2:{last_cell}", rule)
    if len(table) > 2:  # The total stays outside, so that sorting leaves it at the foot.
        sheet.auto_filter.ref = f"A1:{last_cell}"
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    if extras.is_hidden:
        sheet.sheet_state = "hidden"
    fit_to_page(sheet, extras.heading, landscape=across > _WIDEST_UPRIGHT)


def _set_off_from_numbers(sheet: Any, column: int) -> float:
    """Indent a column of text that would touch the numbers on its left. Returns the width added."""
    left, cells = sheet.iter_cols(min_col=column - 1, max_col=column)
    if (left[0].alignment.horizontal, cells[0].alignment.horizontal) != ("right", "left"):
        return 0.0
    for cell in cells:
        old = cell.alignment
        cell.alignment = Alignment("left", old.vertical, wrap_text=old.wrap_text, indent=1)
    return _INDENT


def _fill_column(sheet: Any, column: int, heading: Any, cells: list[Any], has_large: bool) -> float:
    """Fill a column, and return the width that it needs."""
    texts = {cell: text_width(cell) + 2 for cell in cells if isinstance(cell, str)}
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    shown_as = number_format(heading, numbers, has_large)
    decimals = 0 if shown_as == "#,##0" else 2
    widths = [
        max(map(text_width, str(heading).split()), default=0) + _MARGIN,
        text_width(str(heading)) * 0.6 + _MARGIN,
        len(f"-{max(map(abs, numbers), default=0):,.{decimals}f}"[:22]) + 2,
        *texts.values(),
    ]
    width = round(min(max(widths), _WIDEST), 1)

    is_settings = lists_settings(heading, cells)
    for row, value in enumerate(cells, 2):
        cell = put(sheet, row, column, value, _setting_format(value) if is_settings else shown_as)
        wraps = value in texts and (texts[value] > _WIDEST or "\n" in value)
        if wraps:
            make_room(sheet, row, lines_needed(value, width))
        if wraps or is_settings:
            cell.alignment = Alignment(horizontal="left", wrap_text=wraps)
        elif value == "no limit":
            cell.alignment = Alignment(horizontal="right")

    top = put(sheet, 1, column, heading)
    top.font, top.fill = BOLD, HEADER_FILL
    side = "right" if numbers and not is_settings else "left"
    top.alignment = Alignment(horizontal=side, vertical="top", wrap_text=True)
    make_room(sheet, 1, lines_needed(str(heading), width) + 1)  # The filter's button takes a line.
    return width


def _setting_format(value: Any) -> str:
    return number_format("", [value]) if isinstance(value, ShownAsPercent) else "General"
