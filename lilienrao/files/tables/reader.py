"""The way in for every table: open a file and choose its sheet, or take a DataFrame."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from numbers import Real
from typing import Any

from lilienrao.errors import InputError, notify, some_of, unknown_name
from lilienrao.files.reading import FilePath, decode, holds_workbook, is_workbook, read_bytes

from .cells import Cell, Row, as_numeral, as_text, fault_in, heading_key
from .delimited import delimited_rows
from .detection import detect_table, has_header, is_only_header, unexpected_headings
from .sheets import Sheet
from .table import Table
from .workbook_reader import workbook_sheets

# Our workbooks list their sheets on one of these, in lines such as "years: By year." that stand
# below a cell "Sheets". Cells survive whatever program saves the file again, in whatever format.
_COVERS = ("overview", "appendix")
# Release 0.1 wrote no such list. Its plans are known by the headings of their sheet "summary".
_FIRST_RELEASE_SHEETS = ("regions", "years", "summary", "A-1", "A5")


@dataclass(frozen=True)
class Dialect:
    """What a file cannot always say about itself, and the user may therefore state.

    Attributes
    ----------
    encoding
        The encoding of text that is not Unicode, such as "cp1252".
    decimal
        The decimal mark: "." or ",".
    sheet
        The exact title of the sheet that holds a workbook's main table.
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be . or , and not {self.decimal!r}")


class TableFile:
    """A delimited file, which holds one table, or a workbook, which holds one per sheet.

    A ``title`` finds its sheet in any case, spacing or number: "region limits" also finds
    "Region_Limit". The file remembers which sheets have been read, to give notice of the others.

    Parameters
    ----------
    path
        The file, which is read at once.
    dialect
        What the user has stated about it.
    """

    def __init__(self, path: FilePath, dialect: Dialect) -> None:
        self._path, self.dialect = path, dialect
        content = read_bytes(path)
        self._sheets = workbook_sheets(content, path) if is_workbook(content) else {}
        self._text = None if is_workbook(content) else decode(content, path, dialect.encoding)
        self._accounted_for: set[str] = set()  # the sheets that were read, or named in a notice
        self._inputs: list[str] = []  # the titles of the sheets that the caller can read

    def rows(self, title: str) -> tuple[str, list[Row]] | None:
        """A look at the sheet with this title, if there is one: its name for messages, its rows.

        That does not count as reading it.
        """
        sheet = self._titled(title)
        return None if sheet is None else (self._source(sheet), sheet.cells.rows)

    def read_rows(self, title: str) -> tuple[str, list[Row]] | None:
        """As ``rows``, for a caller that reads them all, or gives notice of those it does not."""
        sheet = self._titled(title)
        if sheet is None:
            return None
        self._note_reading(sheet)
        sheet.cells.note_unseen(self._source(sheet), [number for number, _ in sheet.cells.rows])
        sheet.cells.note_hidden_numbers(self._source(sheet))
        return self.rows(title)

    def pass_over(self, title: str, reason: str) -> None:
        """Give notice of why the sheet with this title, if there is one, is not read."""
        sheet = self._titled(title)
        if sheet is not None:
            self._accounted_for.add(sheet.title)
            notify(f"{self._path}: sheet not read: {sheet.title!r}, since {reason}")

    def sheet(self, title: str, expected: Collection[str]) -> Table | None:
        """The table on the sheet with this title; None if there is none beside the main one.

        A sheet with only its header, or only a remark such as "none yet", holds no table.
        """
        sheet = self._titled(title)
        if sheet is None or not any(s.cells.rows for s in self._sheets.values() if s is not sheet):
            return None
        if len(sheet.cells.rows) > 1:
            return self._on_sheet(sheet, expected)
        self._accounted_for.add(sheet.title)
        [(number, cells)] = sheet.cells.rows
        sheet.cells.note_unseen(self._source(sheet), used_rows=())
        if is_only_header(cells, expected):
            if others := unexpected_headings(cells, expected):
                notify(
                    f"{self._source(sheet)}: row {number} is read as a header with no rows below "
                    f"it, so these are not used: {some_of(f'{text!r:.40}' for text in others)}"
                )
            return None
        if any(map(as_numeral, cells)) or any(map(fault_in, cells)):
            raise InputError(
                f"{self._source(sheet)}: row {number} needs a header above it, with headings "
                f"such as {', '.join(list(expected)[:4])}"
            )
        notify(f"{self._source(sheet)}: it holds no table, so row {number} is read as a note")
        return None

    def main(
        self,
        title: str,
        expected: Collection[str],
        *,
        beside: Collection[str] = (),
        only_expected: bool = False,
    ) -> Table:
        """The file's main table, with a notice of the sheets that nobody will read.

        In a workbook that is on the sheet that the user has asked for; failing that, on the one
        with this title; failing that, on the only one that holds a table.

        Parameters
        ----------
        title
            The usual title of the main sheet, such as "markets".
        expected
            Names of columns that the table may have. They help to find the header.
        beside
            The titles of sheets that hold other tables, which the caller sees to.
        only_expected
            Whether to drop the columns that are not ``expected``.
        """
        if self._text is not None:
            source, decimal = str(self._path), self.dialect.decimal
            rows, delimiter = delimited_rows(self._text, source)
            return detect_table(source, rows, expected, only_expected, decimal, delimiter)
        sheet = self._main_sheet(title, expected, beside)
        table = self._on_sheet(sheet, expected, only_expected)
        self._inputs = [title, *beside]
        self.note_unread(spared=beside)
        return table

    def note_unread(self, spared: Collection[str] = ()) -> None:
        """Give notice, once, of each sheet that holds anything and has not been read.

        Our own explanatory sheets need none, nor do those with the ``spared`` titles, which the
        caller has yet to read or was not asked for.
        """
        passed = self._accounted_for | {sheet.title for sheet in map(self._titled, spared) if sheet}
        inputs = {*map(_title_key, self._inputs)}
        passed |= {title for title in self._ours if _title_key(title) not in inputs}
        unread = [
            sheet
            for title, sheet in self._sheets.items()
            if title not in passed and (sheet.is_chart or not sheet.cells.is_empty)
        ]
        if not unread:
            return
        self._accounted_for.update(sheet.title for sheet in unread)
        lacking = [title for title in spared if self._titled(title) is None]
        hint = "".join(
            f". If {sheet.title!r} is meant as {near!r}, give it that title"
            for sheet in unread[:25]
            if sheet.cells.rows
            for near in get_close_matches(sheet.title.casefold(), lacking, n=1, cutoff=0.55)
        )
        noun = "sheets" if len(unread) > 1 else "sheet"
        notify(f"{self._path}: {noun} not read: {some_of(map(_described, unread), 25)}{hint}")

    def _main_sheet(self, title: str, expected: Collection[str], beside: Collection[str]) -> Sheet:
        if asked := self.dialect.sheet:
            if asked not in self._sheets:
                raise InputError(f"{self._path}: {unknown_name('sheet', asked, self._sheets)}")
            return self._sheets[asked]
        titled = [
            s for s in self._sheets.values() if heading_key(s.title) == title and s.cells.rows
        ]
        found = [sheet for sheet in titled if not sheet.hidden]
        if not found:
            others = {*map(_title_key, beside)}
            tables = [
                sheet
                for sheet in self._sheets.values()
                if _title_key(sheet.title) not in others and has_header(sheet.cells.rows, expected)
            ]
            visible = [sheet for sheet in tables if not sheet.hidden]
            users = [sheet for sheet in visible if sheet.title not in self._ours]
            found = users or titled or visible or tables or self._lone_sheet()
        if len(found) > 1:
            raise InputError(
                f"{self._path}: the sheets {', '.join(repr(s.title) for s in found)} all hold "
                f"tables; choose one with --sheet, or name it {title!r}"
            )
        if not found:
            raise InputError(f"{self._path}: no sheet holds a table of {title} with a header")
        return found[0]

    def _lone_sheet(self) -> list[Sheet]:
        """The only sheet with cells, if there is one. Reading it will show what it lacks."""
        filled = [sheet for sheet in self._sheets.values() if sheet.cells.rows]
        return filled if len(filled) == 1 else []

    def _titled(self, title: str) -> Sheet | None:
        """The sheet with this title. Of several, a visible one wins, and then the plainest."""
        key = _title_key(title)
        alike = [s for s in self._sheets.values() if _title_key(s.title) == key and s.cells.rows]
        return min(
            alike, key=lambda s: (s.hidden, "(" in s.title, s.title.lower() != title), default=None
        )

    @cached_property
    def _ours(self) -> set[str]:
        """The titles of the sheets that we wrote, if we wrote the workbook."""
        ours: set[str] = set()
        for cover in (self._sheets[title] for title in _COVERS if title in self._sheets):
            lines = [str(cells[0]) for _, cells in cover.cells.rows]
            if "Sheets" in lines:
                listed = lines[lines.index("Sheets") + 1 :]
                ours |= {cover.title, *(line.partition(": ")[0] for line in listed)}
        summary = self._sheets["summary"].cells.rows if "summary" in self._sheets else []
        if summary and {"solver", "status", "outlets"} <= set(summary[0][1]):
            ours.update(_FIRST_RELEASE_SHEETS)
        return ours

    def _source(self, sheet: Sheet) -> str:
        return f"{self._path}, sheet {sheet.title!r}"

    def _note_reading(self, sheet: Sheet) -> None:
        if sheet.hidden:
            notify(
                f"{self._source(sheet)}: the sheet is hidden, and is read like the others. "
                "To leave it out, delete or rename it"
            )
        self._accounted_for.add(sheet.title)

    def _on_sheet(
        self, sheet: Sheet, expected: Collection[str], only_expected: bool = False
    ) -> Table:
        self._note_reading(sheet)
        table = detect_table(
            self._source(sheet),
            sheet.cells.rows,
            expected,
            only_expected,
            self.dialect.decimal,
            hidden=sheet.cells.hidden_columns,
        )
        sheet.cells.note_unseen(table.source, table.row_numbers)
        return replace(table, written_by_us=sheet.title in self._ours)


def has_sheets(path: FilePath, titles: Collection[str]) -> bool:
    """Whether the file is a workbook with sheets of all these titles. It is not read further."""
    try:
        sheets = workbook_sheets(read_bytes(path), path) if holds_workbook(path) else {}
    except InputError:
        return False  # the reader that is tried next says what is wrong
    return {*map(_title_key, titles)} <= {*map(_title_key, sheets)}


def _described(sheet: Sheet) -> str:
    """The title of a sheet that is not read, and why its user may see no table there."""
    name = repr(sheet.title) + " (hidden)" * sheet.hidden
    if sheet.cells.rows:
        return name
    return f"{name} (a chart)" if sheet.is_chart else f"{name} (only comments or text boxes)"


def _title_key(title: str) -> str:
    return heading_key(title).removesuffix("s")


def table_from_frame(frame: Any, dialect: Dialect) -> Table:
    """A DataFrame as a table. An index that is named, or holds text, is its first column."""
    if not hasattr(frame, "columns"):
        raise InputError(f"a DataFrame is needed, not {type(frame).__name__}")
    if frame.empty:
        raise InputError("the DataFrame is empty")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)

    def content(value: Any) -> Cell:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        return float(value) if is_number else str(value).strip()

    filled = frame.astype(object).where(frame.notna(), "")
    columns = [list(map(content, column)) for _, column in filled.items()]
    headings = [as_text(content(heading)) for heading in frame.columns]
    return Table("the DataFrame", headings, columns, [*range(1, len(frame) + 1)], dialect.decimal)
