"""Read a workbook of Excel 97 to 2003, ``.xls``, with xlrd."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd
from xlrd import compdoc

from lilienrao.errors import InputError

from .cells import Cell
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

# An encrypted .xlsx file is kept in the same kind of container as an .xls file, under this name.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# A sheet is a series of records, each with its kind and its length. These are three of the kinds.
_START, _END, _FORMULA = 0x809, 0x0A, 0x06
_NO_RESULT = b"\x03" + b"\xff" * 7  # what the library xlwt stores with a formula


def xls_sheets(content: bytes, count: CellCount) -> list[Sheet]:
    """The workbook's sheets of cells, in the order of their tabs."""
    if content.startswith(compdoc.SIGNATURE):
        _refuse_endless_streams(compdoc.CompDoc(content, logfile=io.StringIO()))
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),  # it would print its warnings among our results
        )
    except xlrd.XLRDError as error:
        if _ENCRYPTED in content or "encrypted" in str(error):
            raise InputError("the workbook is encrypted; save it without a password") from None
        raise
    # xlrd has no public way to tell that a sheet is hidden without reading all of it.
    tabs = enumerate(zip(book.sheet_names(), book._sheet_visibility, strict=True))
    return [
        Sheet(title, bool(hidden), partial(_read_sheet, book, position, count))
        for position, (title, hidden) in tabs
    ]


def _refuse_endless_streams(container: Any) -> None:
    """Refuse a short stream whose blocks form a ring, which xlrd would follow for ever."""
    for stream in container.dirlist:
        is_short = stream.tot_size < container.min_size_std_stream
        if is_short and stream.name.lower() in ("workbook", "book"):
            block, seen = stream.first_SID, set()
            while block >= 0:
                if block in seen:
                    raise ValueError("its blocks form a ring")
                seen.add(block)
                block = container.SSAT[block]


def _read_sheet(book: Any, position: int, count: CellCount) -> SheetCells:
    stored = book.sheet_by_index(position)
    sheet = SheetCells(
        hidden_rows={row + 1 for row, style in stored.rowinfo_map.items() if style.hidden},
        hidden_columns=[range(k, k + 1) for k, style in stored.colinfo_map.items() if style.hidden],
        merges=[
            Merge(range(top + 1, bottom + 1), range(left, right))
            for top, bottom, left, right in stored.merged_cells
        ],
        comments=[address(row + 1, column) for row, column in sorted(stored.cell_note_map)],
    )
    results = dict(_formula_results(book, position))
    for number, row in enumerate(stored.get_rows(), 1):
        count.add(len(row))
        cells = [_content(book, cell, number, column) for column, cell in enumerate(row)]
        for column, cell in enumerate(cells):
            if results.get((number, column)) == _NO_RESULT:
                cells[column] = uncalculated_cell(number, column)
            elif (number, column) in results and isinstance(cell, float):
                sheet.formulas[number, column] = cell
        if cells.count("") < len(cells):
            sheet.rows.append((number, cells))
    book.unload_sheet(position)
    return sheet


def _formula_results(book: Any, position: int) -> Iterator[tuple[tuple[int, int], bytes]]:
    """Each formula's row, column and stored result. xlrd does not tell formulas from values."""
    at = book._sh_abs_posn[position]
    depth = 0  # a chart on the sheet has a start and an end of its own
    while True:
        kind, length = struct.unpack_from("<HH", book.mem, at)
        if kind == _FORMULA:
            row, column, _style, result = struct.unpack_from("<HHH8s", book.mem, at + 4)
            yield (row + 1, column), result
        depth += (kind == _START) - (kind == _END)
        if depth <= 0:
            return
        at += 4 + length


def _content(book: Any, cell: Any, row: int, column: int) -> Cell:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        code = "yyyy-mm-dd" if cell.ctype == xlrd.XL_CELL_DATE else shown_as and shown_as.format_str
        return number_reader(code or "", bool(book.datemode))(float(cell.value))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, ""), row, column)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    return str(cell.value).strip()
