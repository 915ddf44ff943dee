"""Numbers as people type them: "1,200", "1.234,50 EUR", "12%", "50 bps", or "(300)" for a loss.

A *numeral* is such a text, parsed. Its value can depend on the *decimal mark*, which is a point or
a comma: "1,200" is 1200 with a decimal point and 1.2 with a decimal comma. ``parse_numeral`` gives
both values, and leaves the choice to a caller who can see the rest of the column.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats

# Bare digits that can mean only one thing. "1.234" is not among them, since it could be 1234.
_PLAIN = re.compile(r"-?(?:\d+|\d*\.(?!\d{3}$)\d+|(?:0|\d{4,})\.\d{3})", re.ASCII)
_DIGITS = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
CURRENCY = re.compile(
    r"(?:US|[ACRS]|AU|CA|HK|NZ)?\$|[€£¥₹₩₽₺₪₫฿₴]|zł|Kč|kr\.?|Fr\.|Ft|"
    r"USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR"
)
_SIGNED = re.compile(r"\((?P<loss>[^()+-]+)\)|(?P<sign>[+-]?)(?P<body>.+?)(?P<after>-?)")
_RATE_IN_WORDS = re.compile(r"(?:(?P<percent>per ?cent|pct)|bps?)(?=\)?$)", re.IGNORECASE)
# Typographic dashes and the curly apostrophe, with what a keyboard has in their place.
_LOOKALIKES = str.maketrans("\u2212\u2010\u2012\u2013\u2014\u2019", "-----'")
# For each decimal mark, a number whose digits may be grouped by the other mark, a space or '.
_FORMS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} '])(?:\d{{3}}(?P=group))*\d{{3}}"
        rf"|[1-9]\d?(?:{re.escape(other)}\d\d)+{re.escape(other)}\d{{3}})"  # Indian grouping
        rf"(?:{re.escape(mark)}(?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class Numeral(NamedTuple):
    """What a text is worth under each decimal mark.

    Attributes
    ----------
    with_point, with_comma
        The value if the decimal mark is a point, and if it is a comma. None where the text is no
        number under that mark.
    percent
        Whether the text was in percent or basis points. The values are fractions even so.
    """

    with_point: float | None
    with_comma: float | None
    percent: bool = False

    @property
    def mark(self) -> str | None:
        """The only decimal mark under which the text is a number; None if both will do."""
        if self.with_comma is None:
            return "."
        return "," if self.with_point is None else None


def parse_numeral(text: str) -> Numeral | None:
    """The possible values of ``text``, or None if it is no number at all."""
    if _PLAIN.fullmatch(text):
        return Numeral(float(text), None if "." in text else float(text))
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip().removeprefix("'")
    text, currencies = CURRENCY.subn("", text, count=1)
    if currencies and text.strip() == "-":  # how the accounting format shows 0
        return Numeral(0.0, 0.0)
    text, rate = _without_rate(text)
    signed = _SIGNED.fullmatch(text.strip())
    if not signed or (signed["sign"] and signed["after"]):
        return None
    negative = bool(signed["loss"] or signed["sign"] == "-" or signed["after"])
    body = (signed["loss"] or signed["body"]).strip()
    with_point, with_comma = (_value(body, mark, negative, rate) for mark in ".,")
    if with_point is None and with_comma is None:
        return None
    return Numeral(with_point, with_comma, bool(rate))


def plain_numbers(cells: Sequence[str | float]) -> list[float] | None:
    """A fast way to read a column of bare digits. None if the column needs ``parse_numeral``."""
    kinds = set(map(type, cells))
    if kinds == {float}:
        return list(map(float, cells))
    texts = list(map(str, cells))
    if not all(map(_DIGITS.fullmatch, texts)) or not kinds <= {str, float}:
        return None
    pointed = [text for text in texts if "." in text]
    return list(map(float, texts)) if not pointed or any(map(_PLAIN.fullmatch, pointed)) else None


def without_rounding_error(numbers: ArrayLike) -> Floats:
    """Whole numbers, where these miss one only as a formula can: 50 * 1.1 is 55.00000000000001."""
    whole = np.rint(numbers)
    return np.where(np.isclose(numbers, whole, rtol=1e-14, atol=1e-9), whole + 0.0, numbers)


def is_dash(cell: object) -> bool:
    """Whether the cell holds only the dash that accountants write for 0."""
    return isinstance(cell, str) and cell.translate(_LOOKALIKES) in ("-", "--", "-%", "- %")


def _without_rate(text: str) -> tuple[str, int]:
    """The text without % or bps, and the power of ten that these divide by."""
    if re.search(r"%\)?$|^%", text):
        return text.replace("%", "", 1), 2
    if found := _RATE_IN_WORDS.search(text):
        return text[: found.start()] + text[found.end() :], 2 if found["percent"] else 4
    return text, 0


def _value(body: str, mark: str, negative: bool, rate: int) -> float | None:
    """An unsigned text's value under this decimal mark, divided by ten to the power ``rate``."""
    parts = _FORMS[mark].fullmatch(body)
    if not parts or not (parts["whole"] or parts["fraction"]):
        return None
    if parts["exponent"] and (parts["group"] or len(parts["exponent"]) > 6):
        return None
    # Shifting the exponent, where dividing by 100 would round twice, makes 12.3% equal 0.123.
    exponent = int((parts["exponent"] or "e0")[1:]) - rate
    digits = re.sub(r"\D", "", parts["whole"])
    return float(f"{'-' * negative}0{digits}.{parts['fraction'] or 0}e{exponent}")
