"""Find the table among the rows of a file or sheet.

People put more on a sheet than the table: a title above it, empty columns to its left (the
*margin*), and notes beside or below it. The *header* is the row of headings. It may take two rows,
as where "Sites" stands above "2027" and "2028", or a row of units below the names. The *body* is
the rows below the header. ``detect_table`` finds both, and gives notice of all that it leaves out.

Throughout, ``known`` holds the keys of every spelling of the columns that the caller expects.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, pairwise, zip_longest

from lilienrao.errors import InputError, notify, some_of

from .cells import UNCALCULATED, Cell, Row, as_numeral, as_text, fault_in, first_filled, heading_key
from .headings import is_calendar_year, is_unit, nearly_means, spellings, split_unit, year_in
from .numerals import is_dash
from .table import Table, unheaded_column

_ROWS_SEARCHED = 50  # for the header, not counting empty rows
# Above a row of years these words are part of each heading. Any other word there is a caption.
_BY_YEAR = ("sites", "committed")


def detect_table(
    source: str,
    rows: Iterable[Row],
    expected: Collection[str],
    only_expected: bool,
    decimal: str | None,
    delimiter: str = "",
    hidden: Collection[range] = (),
) -> Table:
    """The table in these rows.

    Parameters
    ----------
    source
        The file, and the sheet if there is one, for messages.
    rows
        All rows of the file or sheet.
    expected
        Names of columns that the table may have. They help to tell the header from a title.
    only_expected
        Whether to drop all other columns, which saves memory on a wide file.
    decimal
        The decimal mark, if the user has stated it.
    delimiter
        What separated the cells in a text file; "" for a workbook.
    hidden
        The positions of a workbook's hidden columns, counted from 0.
    """
    known = _known_keys(expected)
    rest = iter(rows)
    not_empty = (row for row in rest if row[1].count("") < len(row[1]))
    padded = list(islice(not_empty, _ROWS_SEARCHED))  # still with their trailing empty cells
    top = list(_filled_rows(padded))
    found = _find_header(top, known)
    if found is None:
        raise _no_table_error(source, top, delimiter)
    header, span = found
    _check_headings(source, top[span.start : span.stop])
    _note_title(source, top[: span.start])

    margin = min(first_filled(cells) for _, cells in top[span.start :])
    inside = range(margin, len(header))
    kept = [k for k in inside if not only_expected or heading_key(header[k]) in known]
    below = _without_footnotes(chain(top[span.stop :], _filled_rows(rest)), source)
    # A spreadsheet pads every line to the same width, which a stray separator would exceed.
    padded_width = max(len(padded[position][1]) for position in span) if delimiter else None
    header_rows = [top[position][1] for position in span]
    dropped = sorted(set(inside) - set(kept))
    passed_over = {k: as_text(header[k]) for k in dropped}
    unheaded = [k for k in dropped if header[k] == ""]
    is_whole = len(kept) == len(header)

    body: list[Cell] = []  # flat, since a list per row would keep the garbage collector busy
    row_numbers = []
    for number, cells in _without_side_notes(below, inside, padded_width, source):
        if cells not in header_rows:  # as where files were joined, or pages repeat it
            if len(cells) < len(header):
                cells = cells + [""] * (len(header) - len(cells))
            body += cells if is_whole else map(cells.__getitem__, kept)
            for k in unheaded:
                if cells[k] != "" and not passed_over[k]:
                    passed_over[k] = unheaded_column(number, cells[k])
            row_numbers.append(number)
    if not row_numbers:
        raise InputError(f"{source}: there are no rows below the header")

    columns = [body[k :: len(kept)] for k in range(len(kept))]
    # A column with neither a heading nor any content only spaces the others out.
    used = [k for k, column in enumerate(kept) if header[column] != "" or set(columns[k]) != {""}]
    headings = [as_text(header[kept[k]]) for k in used]
    hidden_headings = {
        as_text(heading) for span in hidden for heading in header[span.start : span.stop]
    }
    return Table(
        source,
        headings,
        [columns[k] for k in used],
        row_numbers,
        decimal,
        comma_separated=delimiter == ",",
        hidden=hidden_headings,
        passed_over=list(filter(None, passed_over.values())),
    )


def _no_table_error(source: str, rows: list[Row], delimiter: str) -> InputError:
    """Why no table was found: its numbers may all be formulas that have failed."""
    for number, cells in rows:
        for fault in filter(None, map(fault_in, cells)):
            return InputError(f"{source}: row {number}: {fault}")
    return InputError(
        f"{source}: no table found. It needs a header row and rows of numbers below it"
        + (", in columns separated by commas, semicolons or tabs" if delimiter else "")
    )


def is_only_header(cells: list[Cell], expected: Collection[str]) -> bool:
    """Whether this row holds some of the expected headings, and no number but years."""
    numbers = [as_text(cell) for cell in cells if as_numeral(cell)]
    has_heading = not _known_keys(expected).isdisjoint(map(heading_key, cells))
    return has_heading and None not in map(year_in, numbers)


def unexpected_headings(cells: list[Cell], expected: Collection[str]) -> list[str]:
    """The texts in this row that are no year, and no expected heading with or without one."""
    known = _known_keys(expected)
    return [
        as_text(cell)
        for cell in cells
        if cell != ""
        and year_in(as_text(cell)) is None
        and heading_key(cell).rstrip("0123456789") not in known
    ]


def has_header(rows: list[Row], expected: Collection[str]) -> bool:
    """Whether these rows begin like a table."""
    return _header_position(rows[:_ROWS_SEARCHED], _known_keys(expected)) is not None


def _known_keys(expected: Collection[str]) -> set[str]:
    """Every spelling of the expected columns."""
    return {spelling for name in expected for spelling in spellings(name)}


def _filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that hold anything, without their trailing empty cells."""
    for number, cells in rows:
        end = len(cells)
        while end and cells[end - 1] == "":
            end -= 1
        if end:
            yield number, cells if end == len(cells) else cells[:end]


# The header


def _find_header(rows: list[Row], known: set[str]) -> tuple[list[Cell], range] | None:
    """The headings, and the positions of the one or two rows that hold them."""
    position = _header_position(rows, known)
    if position is None:
        return None
    number, header = rows[position]
    if rows[position + 1][0] == number + 1 and _is_lower_half(header, rows[position + 1][1]):
        return _joined_headings(header, rows[position + 1][1], known), range(position, position + 2)
    if position and rows[position - 1][0] == number - 1:
        above = rows[position - 1][1]
        if first_filled(above) or heading_key(above[0]) in known:  # else it is a title
            joined = _joined_headings(above, header, known, upper_is_header=False)
            if joined != header and not any(map(as_numeral, above)):
                return joined, range(position - 1, position + 1)
            header = joined
    return header, range(position, position + 1)


def _check_headings(source: str, header_rows: list[Row]) -> None:
    """Refuse a heading that was never calculated. An error may head a column that is not needed."""
    for number, cells in header_rows:
        for cell in filter(fault_in, cells):
            message = f"{source}: row {number}, among the headings: {fault_in(cell)}"
            if cell == UNCALCULATED:
                raise InputError(message)
            notify(message)


def _header_position(rows: list[Row], known: set[str]) -> int | None:
    """Which row is the header; None if no row has numbers below it.

    The candidates stand above the first row that starts with a number. The one with the most known
    headings wins, and of those the widest.
    """
    wide = {k: cells for k, (_, cells) in enumerate(rows) if len(cells) > first_filled(cells) + 1}
    margin = min(map(first_filled, wide.values()), default=0)
    # A table of one market may have no heading above its counts, and so a header of one cell.
    wide |= {k: cells for k, (_, cells) in enumerate(rows) if len(cells) == margin + 2}
    first_numbered = min(
        (k for k, cells in wide.items() if as_numeral(cells[margin])), default=None
    )
    above = [k for k in sorted(wide) if first_numbered is None or k < first_numbered]
    position = max(
        above,
        key=lambda k: (len(known.intersection(map(heading_key, wide[k][:200]))), len(wide[k])),
        default=first_numbered,
    )
    if position is None or not any(
        any(map(as_numeral, cells)) for _, cells in rows[position + 1 :]
    ):
        return None
    return position


def _is_lower_half(upper: list[Cell], lower: list[Cell]) -> bool:
    """Whether ``lower`` is a second row of the header, which adds years, units or words."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    added = [(above, as_text(cell)) for above, cell in pairs if cell not in ("", above)]
    first = first_filled(upper)
    if not added or pairs[first][1] not in ("", upper[first]):
        return False
    if all(is_unit(text) or is_dash(text) for _, text in added):
        return True
    if any(as_numeral(text) and year_in(text) is None for _, text in added):
        return False
    # Numbers in the row are years only if some are consecutive, or all are like 2027.
    years = [year for _, text in added if (year := year_in(text)) is not None]
    in_turn = sum(later == year + 1 for year, later in pairwise(years))
    if years and not in_turn and not is_calendar_year(min(years)):
        return False
    merged_down = pairs[first][1] == upper[first] and not as_numeral(upper[first])
    spans_columns = any(above == "" for above, _ in added)
    return merged_down or (len(added) > 1 and (spans_columns or not years))


def _joined_headings(
    upper: list[Cell], lower: list[Cell], known: set[str], upper_is_header: bool = True
) -> list[Cell]:
    """One row of headings from two. An upper cell also covers the empty ones to its right.

    ``upper_is_header`` says which of the two rows was found as the header.
    """
    headings: list[Cell] = []
    group, pairs = "", list(zip_longest(upper, lower, fillvalue=""))
    for (top, bottom), (next_top, next_bottom) in pairwise([*pairs, ("", "")]):
        is_caption = next_top == "" and next_bottom != ""
        group, text = as_text(top) or group, as_text(bottom)
        both = f"{group} {text}"
        if not text or is_dash(text):
            headings.append(top if upper_is_header or heading_key(top) in known else "")
        elif year_in(text) is not None:
            headings.append(both if heading_key(group) in _BY_YEAR else bottom)
        elif heading_key(both) in known and heading_key(both) != heading_key(group):
            headings.append(both)
        elif upper_is_header and top not in ("", bottom) and not is_caption:
            headings.append(_with_unit(group, text, known))
        else:
            headings.append(bottom)
    while headings[-1] == "":
        headings.pop()
    return headings


def _with_unit(heading: str, below: str, known: set[str]) -> str:
    """The heading, with the text below it as its unit if it is a column that we know.

    Any other heading may be a market's name, and stays as it is.
    """
    is_ours = heading_key(heading) in known or any(nearly_means(heading, key) for key in known)
    if split_unit(heading)[1] or not is_ours:
        return heading
    return f"{heading} ({re.sub(r'[][()]', '', below)})"


# Notes above, beside and below the body


def _note_title(source: str, rows: list[Row]) -> None:
    texts = [
        f"{' '.join(as_text(cell) for cell in cells if cell != '')!r:.60} in row {number}"
        for number, cells in rows
    ]
    if texts:
        notify(f"{source}: what stands above the header is read as a title: {some_of(texts, 3)}")


def _without_footnotes(rows: Iterable[Row], source: str) -> Iterator[Row]:
    """Leave out last rows that hold one text each, after an empty row or marked by : or #."""
    held: list[Row] = []  # these are notes, unless the table goes on below them
    previous = 0
    for number, cells in rows:
        text = cells[-1]
        lone = isinstance(text, str) and cells.count("") == len(cells) - 1 and not as_numeral(text)
        after_empty_row = previous > 0 and number > previous + 1
        if lone and (held or after_empty_row or ":" in str(text) or str(text).startswith("#")):
            held.append((number, cells))
        else:
            if held:
                yield from held
                held.clear()
            yield number, cells
        previous = number
    if held:
        notify(f"{source}: from row {held[0][0]} on is read as a note: {held[0][1][-1]!r:.60}")


def _without_side_notes(
    rows: Iterable[Row], inside: range, padded_width: int | None, source: str
) -> Iterator[Row]:
    """Leave out notes to the right of the columns ``inside`` the table.

    Cells there may also be data that an unquoted delimiter has pushed to the right. That would put
    the row's numbers in the wrong columns, so whatever is not plainly a note is refused.
    ``padded_width`` is the length of the header's line in a text file, and None in a workbook.
    """
    noted = []
    for number, cells in rows:
        if inside.start and cells[: inside.start].count("") < inside.start:
            raise _stray_cell_error(source, number, inside, padded_width)
        if len(cells) > inside.stop:
            beside = cells[inside.stop :]
            is_apart = beside[0] == ""
            is_words = not any(map(as_numeral, beside))
            if padded_width is None:
                is_note = is_apart or is_words
            else:
                is_note = is_words and (is_apart or len(cells) <= padded_width)
            if not is_note:
                raise _stray_cell_error(source, number, inside, padded_width)
            noted.append(f"{beside[first_filled(beside)]!r:.40} in row {number}")
            cells = cells[: inside.stop]
            if cells.count("") == inside.stop:
                continue
        yield number, cells
    if noted:
        notify(f"{source}: notes beside the table are not read: {some_of(noted, 3)}")


def _stray_cell_error(
    source: str, number: int, inside: range, padded_width: int | None
) -> InputError:
    remedy = "a name or number that contains the separator needs quotes"
    return InputError(
        f"{source}: row {number} has a cell outside the header's {len(inside)} columns; "
        + ("give its column a heading, or clear it" if padded_width is None else remedy)
    )
