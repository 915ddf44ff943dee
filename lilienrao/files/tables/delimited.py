"""Read and write delimited text: CSV, and its variants with semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from lilienrao.base.limits import MAX_TABLE_CELLS
from lilienrao.errors import InputError

from .cells import Cell, Row, guard_formula

_DELIMITERS = "\t;|,"  # the comma last, since it also stands inside numbers and names
_SEP_LINE = re.compile(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', re.IGNORECASE)
# Some systems export these under the name of a workbook.
_MARKUP = re.compile(
    r"\s*(?:<\?xml|<!doctype|<html|<table|<head|<meta|MIME-Version:)", re.IGNORECASE
)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # exports write ="007" to keep the zeros


def delimited_rows(text: str, source: str) -> tuple[Iterator[Row], str]:
    """Split text into rows of cells.

    Parameters
    ----------
    text
        The file's text. Excel's first line ``sep=;`` declares the delimiter; else it is detected.
    source
        The file's name, for messages.

    Returns
    -------
    rows, delimiter
        The rows, which are split only as they are asked for, and the delimiter.
    """
    if _MARKUP.match(text):
        raise InputError(
            f"{source}: this is a web page or an XML file, whatever its name says; open it in a "
            "spreadsheet program and save it as .xlsx"
        )
    if declared := _SEP_LINE.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _detect_delimiter(text[:200_000])
    if text.count(delimiter) + text.count("\n") > MAX_TABLE_CELLS:
        raise InputError(f"{source}: more than the limit of {MAX_TABLE_CELLS:,} cells")
    return _rows(text, delimiter, source), delimiter


def _detect_delimiter(sample: str) -> str:
    """The first of ``_DELIMITERS`` that splits at least 60% as many lines as any other does."""
    unquoted = re.sub(r'"[^"]*"', "x", sample)
    filled = (line for line in unquoted.splitlines() if line.strip(_DELIMITERS + " "))
    lines = list(islice(filled, 200))
    split = {mark: sum(mark in line.strip(" ") for line in lines) for mark in _DELIMITERS}
    most = max(split.values())
    if most == 0:
        return ","
    return next(mark for mark in _DELIMITERS if split[mark] >= max(0.6 * most, min(most, 2)))


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    # A space after a closing quote is harmless; strict mode is for quotes that never close.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\r|\n|$)', '"', text) if '" ' in text else text
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
    has_text_formulas, line = '="' in text, 1
    try:
        for fields in reader:
            cells: list[Cell] = list(map(str.strip, fields))
            if has_text_formulas:
                cells = [m[1] if (m := _TEXT_FORMULA.fullmatch(str(c))) else c for c in cells]
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: row {line}: {error}; look for a stray quote") from None


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Comma-separated text in which no cell can run as a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guard_formula(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Excel takes a file without this mark to be in the local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()
