"""A table with a header: find its columns by name, and read them as names or as numbers.

The cells are kept as they were typed until a column is asked for. Only the caller knows whether
"007" is a name, and only the whole column shows whether "1,200" has a decimal comma.

Rows and columns are given by position, counted from 0. Messages use the file's own row numbers.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.validation import as_counts, check_money
from lilienrao.errors import InputError, notify, some_of, unknown_name

from .cells import Cell, as_numeral, as_text, fault_in, heading_key, tidy
from .headings import NAME_COLUMNS, column_keys, nearly_means, spellings, unit_of, year_in
from .numerals import Numeral, is_dash, plain_numbers, without_rounding_error

_ZERO = Numeral(0.0, 0.0)
# Among percentages, a number without % that is this many times the largest has likely lost its %.
_FAR_ABOVE = 5


@dataclass(frozen=True)
class Table:
    """Cells by column. Every error names the file, the row and the column.

    Attributes
    ----------
    source
        The file, and the sheet if there is one, for messages.
    headings, columns
        Each column's heading, and its cells from top to bottom.
    row_numbers
        Each row's number in the file.
    decimal
        The decimal mark, if the user has stated it.
    comma_separated
        Whether commas separated the cells, which makes a decimal point likely.
    hidden
        The headings of a workbook's hidden columns.
    passed_over
        The columns that were dropped unread, as a notice would name them.
    written_by_us
        Whether it stands on a sheet that we wrote, though the user may have edited it since.
    mapped_keys
        The keys by which the columns are found, once ``mapped`` has changed them.
    """

    source: str
    headings: list[str]
    columns: list[list[Cell]]
    row_numbers: list[int]
    decimal: str | None = None
    comma_separated: bool = False
    hidden: Collection[str] = ()
    passed_over: Sequence[str] = ()
    written_by_us: bool = False
    mapped_keys: list[str] | None = None

    def place(self, row: int, column: int) -> str:
        """A cell's place in words."""
        heading = repr(self.headings[column]) if self.headings[column] else column + 1
        return f"{self.source}: row {self.row_numbers[row]}, column {heading}"

    def find(self, name: str) -> int | None:
        """The position of the column with this name, in any of its spellings; None if absent."""
        found = [column for column, key in enumerate(self.keys) if key in spellings(name)]
        if len(found) > 1:
            twins = " and ".join(repr(self.headings[column]) for column in found)
            raise InputError(f"{self.source}: the columns {twins} both stand for {name!r}")
        return found[0] if found else None

    def require(self, *names: str, hint: str = "") -> list[int]:
        """The positions of columns that must be there.

        Parameters
        ----------
        *names
            Our names for the columns. For one that ``find`` misses, a looser wording is accepted
            with a notice, such as "Land Cost" for ``land``.
        hint
            Advice to put into the error if a column is missing. It ends in a space.
        """
        found = {name: self.find(name) for name in names}
        near = {name: self._find_near(name) for name, column in found.items() if column is None}
        near = {name: None if column in found.values() else column for name, column in near.items()}
        found |= near
        if missing := [name for name, column in found.items() if column is None]:
            raise self._missing(missing, found.values(), hint)
        if taken := [f"{self.headings[k]!r} as {n}" for n, k in near.items() if k is not None]:
            notify(f"{self.source}: reading {', '.join(taken)}")
        return [column for column in found.values() if column is not None]

    def note_unused(self, used: Collection[int | None]) -> None:
        """Give notice of the columns that are not among the ``used``, in case one is misspelt."""
        others = sorted(set(range(len(self.headings))) - set(used))
        unused = [*filter(None, map(self._column_in_words, others)), *self.passed_over]
        if unused:
            noun = "columns" if len(unused) > 1 else "column"
            notify(f"{self.source}: {noun} not used: {some_of((h[:80] for h in unused), 25)}")

    def note_if_hidden(self, column: int) -> None:
        """Give notice that this column is read, if the user cannot see it."""
        heading = self.headings[column]
        if heading in self.hidden:
            notify(f"{self.source}: the hidden column {heading!r} is read like the others")

    def keep_rows(self, rows: Sequence[int]) -> "Table":
        """The table with only these rows."""
        return replace(
            self,
            columns=[[cells[row] for row in rows] for cells in self.columns],
            row_numbers=[self.row_numbers[row] for row in rows],
        )

    def labels(self, column: int, *, blank: bool = False) -> list[str]:
        """The column as names. "NA" and "007" stay as typed; "" is an error unless ``blank``."""
        if not blank:  # the search for totals takes several looks at a column, with blanks allowed
            self.note_if_hidden(column)
        texts = {cell: as_text(cell) for cell in set(self.columns[column])}
        if any(map(fault_in, texts)):
            self.refuse_faults(column)
        labels = [texts[cell] for cell in self.columns[column]]
        if not blank and "" in labels:
            raise InputError(f"{self.place(labels.index(''), column)}: the cell is empty")
        return labels

    def refuse_faults(self, column: int) -> None:
        """Refuse the first error value or uncalculated formula in the column, if there is one."""
        for row, cell in enumerate(self.columns[column]):
            if fault := fault_in(cell):
                raise InputError(f"{self.place(row, column)}: {fault}")

    def counts(self, column: int, *, blank: float | None = None) -> Ints:
        """The column as whole numbers of 0 or more. ``blank`` is as in ``numbers``."""
        numbers = without_rounding_error(self.numbers(column, blank=blank))
        return as_counts(numbers, lambda row: self.place(row, column))

    def numbers(
        self,
        column: int,
        *,
        blank: float | None = None,
        percent: bool = False,
        note_scale: bool = True,
    ) -> Floats:
        """The column as numbers.

        Parameters
        ----------
        column
            The column's position.
        blank
            The value of an empty cell. With None, an empty cell is an error.
        percent
            Whether percentages are allowed, in the cells or by the heading. 12% is read as 0.12.
        note_scale
            Whether to give notice that a heading's scale, as in "NPV ($m)", is not applied. A
            caller that applies it turns this off.
        """
        heading = self.headings[column]
        ends_in_letter = heading[-2:-1].isspace()  # "Zone B" is not in billions
        if note_scale and unit_of(heading).scale and not ends_in_letter:
            notify(f"{self.source}: {heading!r} is read as it stands, not rescaled")
        self.note_if_hidden(column)
        return _column_numbers(self, column, blank, percent)

    @cached_property
    def keys(self) -> list[str]:
        """The headings as ``column_keys`` gives them, or as they were mapped."""
        return self.mapped_keys or column_keys(self.headings)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that some number in the table needs, as "1,5" needs the comma."""
        names = {spelling for name in NAME_COLUMNS for spelling in spellings(name)}
        columns = zip(self.keys, self.columns, strict=True)
        cells = {cell for key, cells in columns if key not in names for cell in cells}
        return {n.mark for n in map(as_numeral, cells) if n and n.mark}

    def _column_in_words(self, column: int) -> str:
        """Its heading or, failing that, its first cell; "" if it has neither."""
        filled = zip(self.row_numbers, self.columns[column], strict=True)
        examples = (unheaded_column(number, cell) for number, cell in filled if cell != "")
        return self.headings[column] or next(examples, "")

    def _find_near(self, name: str) -> int | None:
        found = [k for k, heading in enumerate(self.headings) if nearly_means(heading, name)]
        return found[0] if len(found) == 1 else None

    def _missing(self, names: list[str], used: Collection[int | None], hint: str) -> InputError:
        spare = {self.keys[k][:80]: h for k, h in enumerate(self.headings) if k not in used}
        guesses = [
            f"Is {spare[near]!r} the column {name}? "
            for name in names
            for near in get_close_matches(heading_key(name), spare, n=1, cutoff=0.7)
        ]
        return InputError(
            f"{self.source}: missing column{'s' * (len(names) > 1)}: {', '.join(names)}. "
            f"{''.join(guesses)}{hint}The header has: {', '.join(self.headings)[:300]}"
        )


def unheaded_column(row_number: int, cell: Cell) -> str:
    """How a notice names a column without a heading: by one of its cells."""
    return f"one without a heading ({as_text(cell)!r:.30} in row {row_number})"


# Columns that the user names


def mapped(table: Table, headings: Mapping[str, str]) -> Table:
    """The table, with its columns found under the headings that the user has given for them.

    Parameters
    ----------
    table
        The table as it was read.
    headings
        The user's heading for each of our names, such as ``{"sites": "Plots"}``. That name then
        finds no other column. A heading also stands for itself followed by a year, as in
        "Plots 2027".
    """
    taken = {spelling for name in headings for spelling in spellings(name)}
    keys = ["" if key in taken else key for key in table.keys]
    chosen: dict[int, str] = {}
    for name, heading in headings.items():
        for column, year in _columns_headed(table, heading).items():
            if chosen.setdefault(column, name) != name:
                raise InputError(
                    f"{table.source}: {heading!r} is given for both {chosen[column]} and {name}"
                )
            keys[column] = heading_key(name) + year
    return replace(table, mapped_keys=keys)


def _columns_headed(table: Table, heading: str) -> dict[int, str]:
    """The positions of the columns with this heading, each with the year after it, or ""."""
    key = heading_key(heading)
    exact = {k: "" for k, own in enumerate(table.headings) if own == tidy(heading)}
    alike = {k: "" for k, own in enumerate(table.keys) if own == key}
    rests = {k: own.removeprefix(key) for k, own in enumerate(table.keys) if own.startswith(key)}
    yearly = {k: rest for k, rest in rests.items() if year_in(rest) is not None}
    found = exact or alike or yearly
    if not found:
        raise InputError(f"{table.source}: {unknown_name('heading', heading, table.headings)}")
    return found


# A column as numbers


def _column_numbers(table: Table, column: int, blank: float | None, percent: bool) -> Floats:
    """Parse the cells, choose the decimal mark, and turn percentages into fractions."""
    rate = unit_of(table.headings[column]).rate if percent else 0
    plain = None if rate else plain_numbers(table.columns[column])
    if plain is not None:
        numbers = np.array(plain)
        check_money(numbers, lambda row: table.place(row, column))
        return numbers

    numerals = _numerals(table, column, blank is not None, percent)
    numbers = _values(table, column, numerals)
    check_money(numbers, lambda row: table.place(row, column))
    bare = np.array([numeral is not None and not numeral.percent for numeral in numerals])
    if rate:
        numbers = _as_fractions(table, column, numbers, bare, rate)
    elif percent:
        _refuse_missing_percent_sign(table, column, numbers, bare)
    numbers[[numeral is None for numeral in numerals]] = blank
    return numbers


def _numerals(table: Table, column: int, blank: bool, percent: bool) -> list[Numeral | None]:
    """Each cell parsed, with 0 for a dash and None for an empty cell."""
    cells = table.columns[column]
    numerals, dashes = list(map(as_numeral, cells)), []
    for row, (cell, numeral) in enumerate(zip(cells, numerals, strict=True)):
        if numeral is None and is_dash(cell):
            numerals[row] = _ZERO
            dashes.append(row)
        elif numeral is None and (cell != "" or not blank):
            cause = f"{cell!r:.60} is not a number" if cell else "the cell is empty"
            raise InputError(f"{table.place(row, column)}: {fault_in(cell) or cause}")
        elif numeral and numeral.percent and not percent:
            raise InputError(f"{table.place(row, column)}: {cell!r} is a percentage")
    if dashes:
        others = f", as are {len(dashes) - 1} more below it" if len(dashes) > 2 else ""
        others = ", as is one more below it" if len(dashes) == 2 else others
        notify(f"{table.place(dashes[0], column)}: the dash is read as 0{others}")
    return numerals


def _values(table: Table, column: int, numerals: list[Numeral | None]) -> Floats:
    """Each numeral's value under the column's decimal mark, with 0 for an empty cell."""
    values, mark = [], None
    for row, numeral in enumerate(numeral or _ZERO for numeral in numerals):
        if numeral.with_point != numeral.with_comma:
            mark = mark or _decimal_mark(table, column, numerals, row)
        value = numeral.with_comma if mark == "," else numeral.with_point
        if value is None:
            raise InputError(
                f"{table.place(row, column)}: {table.columns[column][row]!r} does not fit "
                f"the decimal mark {mark!r} that this column uses elsewhere"
            )
        values.append(value)
    return np.array(values)


def _decimal_mark(table: Table, column: int, numerals: list[Numeral | None], row: int) -> str:
    """The decimal mark of a column in which the value in ``row`` depends on it.

    The column's other numbers decide; failing that, the user's option; then the other columns.
    """
    if proven := next((n.mark for n in numerals if n and n.mark), None):
        return proven
    if table.decimal:
        return table.decimal
    if len(table.decimal_marks) == 1:
        return next(iter(table.decimal_marks))
    cell, numeral = str(table.columns[column][row]), numerals[row]
    if table.comma_separated and not table.decimal_marks:
        if "," in cell:
            notify(f"{table.place(row, column)}: the comma in {cell!r} is read as thousands")
        return "."
    assert numeral is not None
    raise InputError(
        f"{table.place(row, column)}: {cell!r} could mean {numeral.with_point:g} or "
        f"{numeral.with_comma:g}; give the decimal mark with --decimal . or --decimal ,"
    )


def _as_fractions(table: Table, column: int, numbers: Floats, bare: Bools, rate: int) -> Floats:
    """Apply the heading's unit to the ``bare`` numbers, which have no % of their own.

    Under a heading in percent 12 is 12%, and under one in basis points 0.12%. If no bare number is
    above 1, they may be fractions already, and the column is refused.
    """
    if 0 < np.abs(numbers[bare]).max(initial=0) <= 1:
        row = int((bare & (numbers != 0)).argmax())
        raise InputError(
            f"{table.place(row, column)}: {numbers[row]:g} could mean "
            f"{numbers[row] / 10 ** (rate - 2):g}% or {100 * numbers[row]:g}%; "
            "put the % in the cells, or take the unit out of the heading"
        )
    return np.where(bare, [float(f"{number / 10**rate:.15g}") for number in numbers], numbers)


def _refuse_missing_percent_sign(table: Table, column: int, numbers: Floats, bare: Bools) -> None:
    """Refuse a number that seems to have lost its %: among percentages, 6.5 is hardly 650%."""
    signed = ~bare & np.array([cell != "" for cell in table.columns[column]])
    if not signed.any():
        return
    largest = float(np.abs(numbers[signed]).max())
    plausible = max(largest, min(1.0, _FAR_ABOVE * largest or 1.0))
    if (doubtful := bare & (np.abs(numbers) > plausible)).any():
        row = int(doubtful.argmax())
        number = numbers[row]
        raise InputError(
            f"{table.place(row, column)}: {number:g} stands among percentages, and would mean "
            f"{100 * number:g}%; write {number:g}% or {100 * number:g}%"
        )
