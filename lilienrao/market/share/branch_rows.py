"""The rows of a branch file: read their dates, and keep one row for each branch.

Downloads that were pasted together repeat the header, and repeat every branch in which they
overlap. A branch is known by the FDIC's numbers for it, and never by its figures: a whole survey
has dozens of distinct branches with the same bank, county, opening date and deposits.
"""

from collections.abc import Hashable
from datetime import datetime
from functools import cache

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.errors import InputError, counted, notify
from lilienrao.files.tables.cells import Cell, as_numeral, as_text, heading_key
from lilienrao.files.tables.table import Table

_DATE_FORMS = ("%m/%d/%Y", "%Y-%m-%d", "%Y/%m/%d")  # the FDIC puts the month first
# What a repeated row must agree on. Names may be spelt another way in another download.
_FIGURES = ("CERT", "BRSERTYP", "DEPSUMBR", "MSABR", "STCNTYBR", "SIMS_ESTABLISHED_DATE")
_NO_NUMBER = -1


def opening_dates(table: Table, column: int) -> Floats:
    """Dates as numbers of the form yyyymmdd; NaN where there is none."""
    texts = table.labels(column, blank=True)
    numbers = {"": np.nan}
    for text in dict.fromkeys(filter(None, texts)):
        day = _date_number(text)
        if day is None:
            raise InputError(
                f"{table.place(texts.index(text), column)}: {text[:40]!r} is not a date as in "
                "06/30/2023 or 2023-06-30, with the month before the day and the year in full"
            )
        numbers[text] = day
    return np.array([numbers[text] for text in texts])


def _date_number(text: str) -> int | None:
    for form in _DATE_FORMS:
        try:
            day = datetime.strptime(text.replace("T", " ").partition(" ")[0], form)
        except ValueError:
            continue
        return day.year * 10_000 + day.month * 100 + day.day
    return None


def numbers_if_any(table: Table, heading: str, otherwise: float) -> Floats:
    """A column for the checks alone, where a missing or spoiled number is no reason to stop."""
    column = table.find(heading)
    if column is None:
        return np.full(len(table.row_numbers), float(otherwise))
    cells = table.columns[column]
    try:  # Bare digits, as downloaded, need no parser.
        return np.array(list(map(int, map(str, cells))), dtype=float)
    except (ValueError, OverflowError):
        numbers = {cell: _number(cell) for cell in set(cells)}
        return np.array([otherwise if numbers[cell] is None else numbers[cell] for cell in cells])


def _number(cell: Cell) -> float | None:
    """Every figure in the file is whole, which settles what "1.234" and "1,234" mean."""
    numeral = as_numeral(cell)
    readings = (numeral.with_point, numeral.with_comma) if numeral else ()
    return next((value for value in readings if value is not None and value % 1 == 0), None)


def texts_if_any(table: Table, heading: str) -> list[str]:
    """A column of names, which are empty if the table lacks it."""
    column = table.find(heading)
    return [""] * len(table.row_numbers) if column is None else table.labels(column, blank=True)


def note_rows(table: Table, rows: list[int], column: int, finding: str) -> None:
    """Give notice of the first of these rows, if there is one, and say how many are like it."""
    if rows:
        more = f" (and {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
        notify(f"{table.place(rows[0], column)}{more}: {finding}")


def without_later_headers(table: Table, column: int) -> Table:
    """The table without headers that differ from the first in case or by a byte-order mark.

    ``column`` is any column of numbers. A header with other columns is refused, since the rows
    below it would be misread.
    """
    words = {cell for cell in set(table.columns[column]) if as_numeral(cell) is None}
    headers = set()
    for row in (row for row, cell in enumerate(table.columns[column]) if cell in words):
        keys = [heading_key(cells[row]) for cells in table.columns]
        if keys == table.keys:
            headers.add(row)
        elif len(set(keys) & set(table.keys)) > 1:
            raise InputError(
                f"{table.source}: row {table.row_numbers[row]} is a second header, with other "
                "columns than the first; give both parts the same columns, in the same order"
            )
    return without_rows(table, headers)


def without_repeats(table: Table) -> Table:
    """The table with each branch once a year. Rows that disagree about one are refused."""
    year, bank, number, at_bank = (
        numbers_if_any(table, heading, _NO_NUMBER).tolist()
        for heading in ("YEAR", "CERT", "UNINUMBR", "BRNUM")
    )
    first_rows: dict[Hashable, int] = {}
    repeats: dict[int, int] = {}
    unnumbered = []
    for row in range(len(year)):
        if number[row] > 0:
            identity = year[row], "UNINUMBR", number[row], at_bank[row]
        elif at_bank[row] != _NO_NUMBER:  # BRNUM counts within one bank, from 0.
            identity = year[row], "CERT", bank[row], at_bank[row]
        else:
            unnumbered.append(row)
            continue
        if first_rows.setdefault(identity, row) != row:
            repeats[row] = first_rows[identity]

    _refuse_disagreement(table, repeats)
    if repeats:
        row, first = (table.row_numbers[row] for row in next(iter(repeats.items())))
        notify(
            f"{table.source}: {counted(len(repeats), 'repeated row')} left out, so that each "
            f"branch counts once. The first is row {row}, which repeats row {first}"
        )
    _note_lookalikes(table, unnumbered)
    return without_rows(table, set(repeats))


def _refuse_disagreement(table: Table, repeats: dict[int, int]) -> None:
    """Cells are compared by meaning, since a spreadsheet rewrites 01073 and 06/30/2023."""

    @cache
    def meaning(cell: Cell) -> float | str:
        number = _number(cell or "0")
        return (_date_number(as_text(cell)) or cell) if number is None else number

    columns = [column for column in map(table.find, _FIGURES) if column is not None]
    for row, first in repeats.items():
        for column in columns:
            here, there = table.columns[column][row], table.columns[column][first]
            if here != there and meaning(here) != meaning(there):
                raise InputError(
                    f"{table.place(row, column)}: {as_text(here)[:40]!r}, but row "
                    f"{table.row_numbers[first]} has {as_text(there)[:40]!r} for the same branch "
                    "and year; delete the wrong row"
                )


def _note_lookalikes(table: Table, unnumbered: list[int]) -> None:
    first_rows: dict[tuple[Cell, ...], int] = {}
    alike = [
        row
        for row in unnumbered
        if first_rows.setdefault(tuple(cells[row] for cells in table.columns), row) != row
    ]
    if alike:
        notify(
            f"{table.source}: {counted(len(alike), 'row')} alike to an earlier one, from row "
            f"{table.row_numbers[alike[0]]} on. Each counts as a branch of its own, since without "
            "UNINUMBR or BRNUM a repeated row cannot be told from a similar branch"
        )


def without_rows(table: Table, rows: set[int]) -> Table:
    """The table without these rows. A large one is copied only if there are any."""
    if not rows:
        return table
    return table.keep_rows([row for row in range(len(table.row_numbers)) if row not in rows])
