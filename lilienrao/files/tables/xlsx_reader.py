"""Read an Office Open XML workbook: ``.xlsx`` or ``.xlsm``, in its usual form or the strict one.

The two forms differ in their namespaces, which are ignored here. The XML is read directly, since
no library gives a cell's stored result, formula, format and error together: openpyxl needs two
slow passes, and calamine shows an error as an empty cell.
"""

import posixpath
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import IO
from zipfile import ZipFile

from lilienrao.base.limits import MAX_FILE_BYTES
from lilienrao.errors import InputError

from .cells import Cell
from .sheets import (
    CellCount,
    Merge,
    Sheet,
    SheetCells,
    error_cell,
    number_reader,
    uncalculated_cell,
)
from .zipped_xml import Attributes, LocalNames, elements, parse

_YES = ("1", "true")
_DIGITS = "0123456789"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_IN_UTF8 = re.compile(rb"""(?:\xef\xbb\xbf)?<(?:work|\?xml[^>]*["']utf-8["'])""", re.IGNORECASE)
_PLAIN_ROW = re.compile(r'<row r="(\d+)"(?: (?!hidden="[1t]|ht="0")[\w:]+="[^"<]*")*>(?=<c )')
_PLAIN_CELL = re.compile(
    r'<c r="([A-Z]{1,3})\d+"(?: s="(\d+)")?(?: t="(n|s|inlineStr)")?'
    r"(?:>(?:<v>|<is><t>)([^<&]*)(?:</v>|</t></is>)</c>| ?/>|></c>)"
)
# Formats that a file gives by number alone. The others among them show a plain number.
_BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)), "yyyy-mm-dd"),
}


def xlsx_sheets(archive: ZipFile, count: CellCount) -> list[Sheet]:
    """The workbook's sheets, in the order of their tabs."""
    return _Workbook(archive, count).sheets


class _Workbook:
    """What the sheets share: texts, number formats and settings. A *part* is a file in the zip."""

    def __init__(self, archive: ZipFile, count: CellCount) -> None:
        self.count = count
        self._archive = archive
        self._parts = {m.filename.replace("\\", "/").lower(): m for m in archive.infolist()}
        self._bytes_opened = 0
        main = next(iter(self._linked("", "officeDocument")), "xl/workbook.xml")
        if "xl/workbook.bin" in self._parts:
            raise InputError("an .xlsb workbook is not read; save it as .xlsx")
        self._main, self._settings = main, dict[str, str]()
        self.sheets: list[Sheet] = []
        links = self._links(main)
        for name, attributes in elements(self.open(main)):
            if name in ("workbookPr", "calcPr"):
                self._settings |= attributes
            elif name == "sheet":
                [link] = (value for key, value in attributes.items() if key.endswith(":id"))
                self._add_sheet(attributes, *links.get(link, ("", "")))
        # A program that writes formulas without calculating them asks for that to be done later.
        self.awaits_calculation = self._settings.get("fullCalcOnLoad") in _YES
        self.may_be_stale = self._settings.get("calcCompleted", "1") not in _YES or (
            self._settings.get("calcMode") == "manual"
            and self._settings.get("calcOnSave", "1") not in _YES
        )

    def _add_sheet(self, attributes: Attributes, kind: str, part: str) -> None:
        title = _unescaped(attributes["name"])
        hidden = attributes.get("state", "visible") != "visible"
        read = partial(self._read_sheet, part) if kind == "worksheet" else SheetCells
        self.sheets.append(Sheet(title, hidden, read, is_chart=kind != "worksheet"))

    def _read_sheet(self, part: str) -> SheetCells:
        sheet = _read_cells(self.open(part).read(), self)
        for comments in self._linked(part, "comments"):
            found = elements(self.open(comments))
            sheet.comments += [at["ref"] for name, at in found if name == "comment"]
        for drawing in self._linked(part, "drawing"):
            sheet.has_text_box |= any(name == "t" for name, _ in elements(self.open(drawing)))
        return sheet

    def open(self, part: str) -> IO[bytes]:
        """The part's content."""
        if part.lower() not in self._parts:
            raise ValueError(f"it has no {part}")
        member = self._parts[part.lower()]
        self._bytes_opened += member.file_size  # a thousand sheets could all name one large part
        if self._bytes_opened > MAX_FILE_BYTES:
            raise InputError(f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB (unpacked)")
        return self._archive.open(member)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing.lower() not in self._parts:
            return {}
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for element, link in elements(self.open(listing))
            if element == "Relationship"
        }

    def _linked(self, part: str, kind: str) -> list[str]:
        named = (name for its_kind, name in self._links(part).values() if its_kind == kind)
        return [name for name in named if name.lower() in self._parts]

    def value_reader(self, style: str, kind: str) -> Callable[[str], Cell]:
        """What makes a cell of the value that is stored with this style and kind."""
        if kind == "n":
            shown = self._number_readers.get(style)
            return float if shown is None else lambda stored: shown(float(stored))
        if kind == "s":
            return lambda position: self._texts[int(position)]
        if kind == "b":
            return lambda stored: str(stored.strip() in _YES)
        return _text

    @cached_property
    def _texts(self) -> list[str]:
        """The texts that cells refer to by position."""
        parts = self._linked(self._main, "sharedStrings")
        return _shared_texts(self.open(parts[0])) if parts else []

    @cached_property
    def _number_readers(self) -> dict[str, Callable[[float], Cell]]:
        """For each style that shows more than a plain number, by its position, how to read one."""
        formats, styles, section = dict(_BUILT_IN_FORMATS), [], ""
        for part in self._linked(self._main, "styles"):
            for name, attributes in elements(self.open(part)):
                if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                    section = name
                elif (section, name) == ("numFmts", "numFmt"):
                    formats[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
                elif (section, name) == ("cellXfs", "xf"):
                    styles.append(int(attributes.get("numFmtId", 0)))
        from_1904 = self._settings.get("date1904") in _YES
        readers = (number_reader(formats.get(style, ""), from_1904) for style in styles)
        return {str(k): reader for k, reader in enumerate(readers) if reader is not float}


def _shared_texts(stream: IO[bytes]) -> list[str]:
    texts: list[str] = []
    runs: list[str] = []  # a text has several where its font changes
    characters: list[str] = []
    local = LocalNames()

    def end(name: str) -> None:
        name = local[name]
        if name == "t":
            runs.append("".join(characters))
        elif name == "rPh":  # a guide to pronunciation, which is no part of the text
            del runs[-1:]
        elif name == "si":
            texts.append(_text("".join(runs)))
            runs.clear()

    parse(stream.read(), lambda *_: characters.clear(), end, characters.append)
    return texts


def _read_cells(xml: bytes, book: _Workbook) -> SheetCells:
    """One sheet. The handlers run several times for each cell, so they share plain variables."""
    sheet = SheetCells(may_be_stale=book.may_be_stale)
    local, columns = LocalNames(), _ColumnPositions()
    rows, rest = _take_plain_rows(xml, book, columns)
    cells: list[Cell] = []
    cell: Attributes = {}
    characters: list[str] = []
    runs: list[str] = []  # the cell's stored value, in one piece unless it is a text of its own
    row, column, has_formula = 0, -1, False

    def start(name: str, attributes: Attributes) -> None:
        nonlocal cell, cells, row, column, has_formula
        name = local[name]
        if name == "c":
            cell, has_formula = attributes, False
            column = columns[cell["r"].rstrip(_DIGITS)] if "r" in cell else column + 1
            runs.clear()
        elif name == "v" or name == "t":
            characters.clear()
        elif name == "row":
            row, column = int(float(attributes.get("r", row + 1))), -1
            cells = rows.get(row, [])
            if attributes.get("hidden") in _YES or attributes.get("ht") == "0":
                sheet.hidden_rows.add(row)
        elif name == "f":
            has_formula = True
        elif name == "col" and (attributes.get("hidden") in _YES or attributes.get("width") == "0"):
            sheet.hidden_columns.append(range(int(attributes["min"]) - 1, int(attributes["max"])))
        elif name == "mergeCell":
            sheet.merges.append(_merge(attributes["ref"], columns))

    def end(name: str) -> None:
        name = local[name]
        if name == "v" or name == "t":
            runs.append("".join(characters))
        elif name == "c":
            kind, stored = cell.get("t", "n"), "".join(runs)
            content: Cell
            if has_formula and _was_never_calculated(kind, runs, book):
                content = uncalculated_cell(row, column)
            elif kind == "e":
                content = error_cell(stored, row, column)
            else:
                content = book.value_reader(cell.get("s", "0"), kind)(stored) if stored else ""
            if has_formula and isinstance(content, float):
                sheet.formulas[row, column] = content
            _put(cells, column, content)
        elif name == "row" and cells:
            book.count.add(len(cells))
            rows[row] = cells
        elif name == "rPh":
            del runs[-1:]

    parse(rest, start, end, characters.append)
    sheet.rows = sorted(rows.items())
    return sheet


def _take_plain_rows(
    xml: bytes, book: _Workbook, columns: "_ColumnPositions"
) -> tuple[dict[int, list[Cell]], bytes]:
    """The plain rows by their numbers, and the XML without them.

    A *plain* row is visible, has only bare numbers and texts, and is spelt as the usual programs
    spell it. Nearly every row of a large sheet is, and a pattern reads it twice as fast as
    the XML parser does.
    """
    are_numbered = xml.count(b"<row") - xml.count(b"<rowBreaks") == xml.count(b'<row r="')
    if not are_numbered or b"<!" in xml or not _IN_UTF8.match(xml):
        return {}, xml
    readers = cache(lambda style, kind: book.value_reader(style or "0", kind or "n"))
    rows: dict[int, list[Cell]] = {}
    rest = []
    *pieces, tail = xml.decode().split("</row>")
    for piece in pieces:
        head, found = _PLAIN_ROW.match(piece), _PLAIN_CELL.findall(piece)
        if not head or len(found) != piece.count("<c") or int(head[1]) in rows:
            rest.append(piece)
            continue
        cells: list[Cell] = []
        for letters, style, kind, stored in found:
            content = readers(style, kind)(stored) if stored else ""
            if content != "" and columns[letters] == len(cells):
                cells.append(content)
            else:
                _put(cells, columns[letters], content)
        if cells:
            book.count.add(len(cells))
            rows[int(head[1])] = cells
    return rows, "</row>".join([*rest, tail]).encode()


def _was_never_calculated(kind: str, runs: list[str], book: _Workbook) -> bool:
    """Whether a formula has no stored result, or only the 0 that XlsxWriter puts in its place."""
    stored = "".join(runs).strip()
    if kind in ("str", "inlineStr"):  # an empty text is a result
        return not runs
    return not stored or (book.awaits_calculation and kind == "n" and float(stored) == 0)


def _put(cells: list[Cell], column: int, content: Cell) -> None:
    if content == "":
        return
    cells += [""] * (column + 1 - len(cells))
    if cells[column] != "":
        raise ValueError("a cell is stored twice")
    cells[column] = content


class _ColumnPositions(dict[str, int]):
    """Columns counted from 0, by their letters."""

    def __missing__(self, letters: str) -> int:
        if not re.fullmatch("[A-Za-z]{1,3}", letters):
            raise ValueError(f"{letters!r:.20} is no column")
        number = 0
        for letter in letters.upper():
            number = 26 * number + ord(letter) - ord("A") + 1
        self[letters] = number - 1
        return number - 1


def _merge(corners: str, columns: _ColumnPositions) -> Merge:
    """The cells that a text such as "A2:B4" stands for."""
    found = re.findall(r"([A-Za-z]+)\$?(\d+)", corners)
    numbers = [int(number) for _, number in found]
    positions = [columns[letters] for letters, _ in found]
    return Merge(range(min(numbers), max(numbers) + 1), range(min(positions), max(positions) + 1))


def _text(stored: str) -> str:
    return (_unescaped(stored) if "_x" in stored else stored).strip()


def _unescaped(text: str) -> str:
    """The text with the characters that XML cannot hold, such as ``_x000D_`` for a line's end."""
    decoded = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return decoded.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
