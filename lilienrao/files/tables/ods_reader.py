"""Read an OpenDocument workbook, ``.ods``, as LibreOffice saves it.

All sheets are in one XML file. A cell stores its value and also the text that is displayed, and a
run of equal cells or rows is stored once, with the number of times that it repeats.
"""

import re
from zipfile import ZipFile

from lilienrao.errors import InputError

from .cells import Cell, fault_in
from .sheets import (
    CellCount,
    Merge,
    Sheet,
    SheetCells,
    address,
    error_cell,
    number_reader,
    uncalculated_cell,
)
from .workbook_layout import MAX_SHEET_ROWS
from .zipped_xml import Attributes, LocalNames, elements, parse

_OFFICE, _TABLE, _STYLE, _DRAWING = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 "
    for name in ("office", "table", "style", "drawing")
)
_LIBREOFFICE_TYPE = (
    "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
)
_FORMULA = _TABLE + "formula"
_CELLS = ("table-cell", "covered-table-cell")
# These may hold paragraphs or cells that are no part of any sheet's table.
_PASSED_OVER = ("annotation", "shapes", "tracked-changes", "dde-links", "content-validations")


def ods_sheets(archive: ZipFile, count: CellCount) -> list[Sheet]:
    """The workbook's sheets, in the order of their tabs."""
    if "META-INF/manifest.xml" in archive.namelist():
        manifest = elements(archive.open("META-INF/manifest.xml"))
        if any(name == "encryption-data" for name, _ in manifest):
            raise InputError("the workbook is encrypted; save it without a password")
    reader = _Reader(count)
    parse(archive.read("content.xml"), reader.start, reader.end, reader.text, namespaces=True)
    return reader.sheets


class _Reader:
    """Follows the XML, and keeps the sheet, the row and the cell that it is in."""

    def __init__(self, count: CellCount) -> None:
        self.sheets: list[Sheet] = []
        self._count, self._local = count, LocalNames()
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._sheet = SheetCells()
        self._row_number = 1
        self._column = 0
        self._row: Attributes = {}
        self._cells: list[Cell] = []
        self._cell: Attributes = {}
        self._shown: list[str] = []
        self._in_paragraph = False
        self._depth_passed_over = 0
        self._in_shape = False

    def start(self, qualified: str, attributes: Attributes) -> None:
        name = self._local[qualified]
        if self._depth_passed_over or name in _PASSED_OVER or qualified.startswith(_DRAWING):
            if name == "annotation":
                self._sheet.comments.append(address(self._row_number, self._column))
            if not self._depth_passed_over:
                self._in_shape = name == "shapes" or qualified.startswith(_DRAWING)
            self._depth_passed_over += 1
        elif name in _CELLS:
            self._cell, self._shown = attributes, []
        elif name in ("p", "h"):
            self._in_paragraph = True
            self._shown.append("\n")
        elif name in ("s", "tab", "line-break"):
            self._shown.append(" ")
        elif name == "table-row":
            self._row, self._cells, self._column = attributes, [], 0
        elif name == "table-column":
            first = self._column
            self._column += _number(attributes, "columns-repeated")
            if _is_hidden(attributes):
                self._sheet.hidden_columns.append(range(first, self._column))
        elif name == "table":
            self._start_sheet(attributes)
        elif name == "style":
            self._style = attributes.get(_STYLE + "name", "")
        elif name == "table-properties" and attributes.get(_TABLE + "display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, characters: str) -> None:
        if self._depth_passed_over:
            self._sheet.has_text_box |= self._in_shape and not characters.isspace()
        elif self._in_paragraph:
            self._shown.append(characters)

    def end(self, qualified: str) -> None:
        name = self._local[qualified]
        if self._depth_passed_over:
            self._depth_passed_over -= 1
        elif name in _CELLS:
            self._end_cell()
        elif name in ("p", "h"):
            self._in_paragraph = False
        elif name == "table-row":
            self._end_row()

    def _start_sheet(self, attributes: Attributes) -> None:
        cells = SheetCells()
        self._sheet, self._row_number, self._column = cells, 1, 0
        hidden = attributes.get(_TABLE + "style-name") in self._hidden_styles
        self.sheets.append(Sheet(attributes.get(_TABLE + "name", ""), hidden, lambda: cells))

    def _end_cell(self) -> None:
        row, column = self._row_number, self._column
        repeats = _number(self._cell, "columns-repeated")
        content = _content(self._cell, self._shown, row, column)
        if _FORMULA in self._cell and isinstance(content, float):
            self._sheet.formulas[row, column] = content
        if content != "":
            gap = column - len(self._cells)
            self._count.add(gap + repeats)
            self._cells += [""] * gap + [content] * repeats
        down, across = _number(self._cell, "rows-spanned"), _number(self._cell, "columns-spanned")
        if down * across > 1:
            self._sheet.merges.append(Merge(range(row, row + down), range(column, column + across)))
        self._column += repeats

    def _end_row(self) -> None:
        first = self._row_number
        self._row_number += _number(self._row, "rows-repeated")
        if not self._cells:
            return
        numbers = range(first, self._row_number)
        self._count.add((len(numbers) - 1) * len(self._cells))
        if len(numbers) > MAX_SHEET_ROWS:
            raise InputError(f"row {first} repeats past the limit of {MAX_SHEET_ROWS:,} rows")
        self._sheet.rows += [(number, self._cells.copy()) for number in numbers]
        if _is_hidden(self._row):
            self._sheet.hidden_rows.update(numbers)


def _number(attributes: Attributes, of: str) -> int:
    return max(int(attributes.get(f"{_TABLE}number-{of}", 1)), 1)


def _is_hidden(attributes: Attributes) -> bool:
    return attributes.get(_TABLE + "visibility", "visible") != "visible"


def _content(cell: Attributes, pieces: list[str], row: int, column: int) -> Cell:
    """The cell, from its attributes and the ``pieces`` of the text that it displays."""
    kind, shown = cell.get(_OFFICE + "value-type"), "".join(pieces).strip()
    stored = cell.get(_OFFICE + "value")
    has_formula = _FORMULA in cell
    if cell.get(_LIBREOFFICE_TYPE) == "error" or (has_formula and fault_in(shown)):
        return error_cell(shown, row, column)
    # Only a program that has calculated a formula can say what it displays.
    if (
        has_formula
        and not pieces
        and not cell.get(_OFFICE + "string-value")
        and not float(stored or 0)
    ):
        return uncalculated_cell(row, column)
    # LibreOffice may store a truth value as a number. It displays a word, in the user's language.
    is_constant = cell.get(_FORMULA, "").endswith((":=TRUE()", ":=FALSE()"))
    if has_formula and stored in ("0", "1") and (shown.isalpha() or is_constant):
        return str(stored == "1")
    if kind in ("float", "currency", "percentage") and stored:
        return number_reader(_number_format(kind, shown))(float(stored))
    if kind == "boolean":
        return str(cell.get(_OFFICE + "boolean-value") == "true")
    if kind == "date":
        day, _, time = cell.get(_OFFICE + "date-value", shown).partition("T")
        return f"{day} {time or '00:00:00'}"
    if kind == "time":
        return cell.get(_OFFICE + "time-value", shown)
    return cell.get(_OFFICE + "string-value", "").strip() or shown


def _number_format(kind: str, shown: str) -> str:
    """The format of Excel's that would display a number like this."""
    if kind == "percentage":
        return "0%"
    if re.match(r"[-+\u2212(]?[\d\s.,']*%", shown):  # but not "940 (at 10%)"
        return '0"%"'
    return "0" * len(shown) if re.fullmatch(r"0\d+", shown) else ""
