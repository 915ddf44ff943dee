"""The cells of a table, whichever kind of file they came from.

A cell is a text or a float. Delimited text has only texts, so its "1,200" stays a text until it is
read with ``as_numeral``. A workbook also has floats. Two subclasses of float say how a number is
displayed, both when it is read and when it is written.

A cell with an error or an uncalculated formula has a *fault*. It is refused only if it is needed,
so that a broken formula in a column of the user's own does no harm.
"""

import re
import unicodedata
from functools import lru_cache
from typing import Self, TypeAlias

from .numerals import Numeral, parse_numeral

Cell: TypeAlias = str | float  # "" is an empty cell
Row: TypeAlias = tuple[int, list[Cell]]  # the row's number in its file, and its cells

UNCALCULATED = "#FORMULA!"  # stands for a formula that has no result

_FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
# A line break or tab of Excel's, where a program has passed it on without decoding it.
_ESCAPED_SPACE = re.compile("_x000[9AD]_", re.IGNORECASE)
# Error values as text: Excel's, as in #REF! or its German #BEZUG!, and LibreOffice's.
_ERROR = re.compile(
    r"#(?:N/[ABD]|N[BV]|GETTING_DATA|#{2,}|¿?[A-Z]{3,6}\?|¡?[A-ZÀ-Ü_/0]{3,16}!)|Err:\d{3}"
)


class Unreadable(str):
    """A workbook's cell with a fault, which its ``cause`` puts into words."""

    cause: str

    def __new__(cls, shown: str, cause: str) -> Self:
        cell = super().__new__(cls, shown)
        cell.cause = cause
        return cell


class ShownAsPercent(float):
    """A fraction that is displayed as a percentage: 0.12 as 12%."""


class ShownAsRate(float):
    """An amount per unit, which is displayed with decimals even in a column of large amounts."""


def fault_in(cell: Cell) -> str | None:
    """Why the cell is neither a name nor a number, if it has a fault."""
    if isinstance(cell, Unreadable):
        return cell.cause
    if isinstance(cell, str) and _ERROR.fullmatch(cell):
        return f"{cell} is a spreadsheet's error value"
    return None


def as_numeral(cell: Cell) -> Numeral | None:
    """The cell's possible values, or None if it holds no number."""
    if isinstance(cell, str):
        return parse_numeral(cell)
    return Numeral(float(cell), float(cell), isinstance(cell, ShownAsPercent))


def as_text(cell: Cell) -> str:
    """The cell as a name: tidied, and without the apostrophe that ``guard_formula`` adds."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    text = tidy(_ESCAPED_SPACE.sub(" ", cell) if "_x" in cell else cell)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def tidy(text: str) -> str:
    """The text with single spaces, one form of each accent, and no invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def guard_formula(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return "'" + text if _FORMULA.match(text.lstrip()) else text


@lru_cache(maxsize=4096)
def heading_key(heading: Cell) -> str:
    """The form in which headings are compared: "Market Share (%)" has the key "marketshare".

    Case, spacing, punctuation and a closing unit in brackets are dropped.
    """
    words = re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]$", "", as_text(heading).rstrip("*: "))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", words).casefold())


def first_filled(cells: list[Cell]) -> int:
    """The position of the first cell that is not empty. The row must have one."""
    return next(column for column, cell in enumerate(cells) if cell != "")
