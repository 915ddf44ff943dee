"""What a column's heading says: which of our columns it is, for which year, and in what unit.

A *name* is what our code calls a column, such as ``market_share``. A *heading* is what the user
typed above it, such as "Share of Market (%)". They are compared by their *keys*, which
``cells.heading_key`` makes by dropping case, spacing and punctuation.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from .cells import heading_key
from .numerals import CURRENCY

# Spellings

NAME_COLUMNS = ("market", "region", "brand")  # these hold names, even if they look like numbers
# The keys that always stand for a name, beside its own.
_OTHER_SPELLINGS = {
    "market": ("markets", "marketname", "marketarea", "name"),
    "outlets": ("outlet", "numberofoutlets", "noofoutlets", "outletcount", "count"),
    "year": ("years", "calendaryear"),
    "cumulative_npv": ("cumnpv", "npvcumulative"),
    "incremental_npv": ("marginalnpv", "npvincremental"),
    "budget": ("cumulativebudget",),
    "market_share": ("share", "shareofmarket"),
    "outlet_share": ("shareofoutlets",),
    "market_limit": ("limit",),
}
# Looser wordings. They are tried only for a required column that is missing, and with a notice.
_NEAR_SPELLINGS = {
    "market": ("city", "town", "metro", "metro area", "location", "trade area"),
    "demand": ("market demand", "market size", "market volume"),
    "growth": ("demand growth", "market growth"),
    "margin": ("gross margin", "unit margin", "margin per unit"),
    "industry_outlets": ("outlet in industry", "outlet in market"),
    "industry_recent_outlets": ("recent industry outlet",),
    "rival_building": ("rival build", "rival net growth"),
    "land": ("land cost", "cost of land", "land price"),
    "improvements": ("improvement cost", "cost of improvement"),
    "equipment": ("equipment cost", "cost of equipment"),
    "running_cost": ("operating cost", "opex"),
    "market_limit": ("max new outlet", "maximum new outlet"),
    "sites": ("available site", "site available"),
}
_FILLERS = re.compile(r"\b(rate|annual|yearly|current|our|(number|no) of|per (outlet|year))\b")
_SYNONYMS = {"store": "outlet", "shop": "outlet", "branch": "outlet", "competitor": "rival"}


@cache
def spellings(name: str) -> frozenset[str]:
    """The keys that stand for the column ``name``."""
    return frozenset((heading_key(name), *_OTHER_SPELLINGS.get(name, ())))


def nearly_means(heading: str, name: str) -> bool:
    """Whether a heading such as ``Land Cost`` or ``Stores`` can only mean the column ``name``."""
    meanings = {*map(_plain_words, (name, *_NEAR_SPELLINGS.get(name, ()))), *spellings(name)}
    return _plain_words(split_unit(heading)[0]) in meanings


def _plain_words(heading: str) -> str:
    """The key of a heading, in the singular, in our own terms and without filling words."""
    words = re.findall(r"[^\W_]+", heading.casefold().replace("branches", "branch"))
    singular = (word.removesuffix("s") for word in words)
    return heading_key(_FILLERS.sub("", " ".join(_SYNONYMS.get(w, w) for w in singular)))


# Years

_YEAR = re.compile(r"(?:year|yr|y|fy)?(\d{1,4})")
_LAST_YEAR = re.compile(rf"{_YEAR.pattern}$")
_FIRST_CALENDAR_YEAR = 1900


def year_in(text: str) -> int | None:
    """The year in ``2027``, ``FY 2027`` or ``Year 1``."""
    text = text.removesuffix(".0")
    named = None if re.search(r"^-|\d\W\d", text) else _YEAR.fullmatch(heading_key(text))
    return int(named[1]) if named else None


def bracketed_year(heading: str) -> int | None:
    """The year in a heading such as ``Sites (2027)``, which stands where a unit would."""
    unit = _BRACKETED_UNIT.search(heading.rstrip("*: ")[-_LONGEST_HEADING:])
    return year_in(unit[1]) or None if unit else None


def column_keys(headings: Sequence[str]) -> list[str]:
    """The keys of a table's headings.

    A year in brackets stays in the key where it tells columns apart, as in "Sites (2027)" and
    "Sites (2028)". A lone "Demand (2026)" is simply the demand.
    """
    keys = list(map(heading_key, headings))
    years = list(map(bracketed_year, headings))
    stems = [
        key if year else _LAST_YEAR.sub("", key) for key, year in zip(keys, years, strict=True)
    ]
    dated = Counter(
        stem for stem, key, year in zip(stems, keys, years, strict=True) if year or stem != key
    )
    return [
        f"{key}{year}" if year and dated[key] > 1 and year_in(key) is None else key
        for key, year in zip(keys, years, strict=True)
    ]


def is_calendar_year(year: int) -> bool:
    """Whether this is a year such as 2027, and not one counted from the plan's start."""
    return year >= _FIRST_CALENDAR_YEAR


# Units, as in "Margin (bps)", "growth %" or "Demand $m"

_MONEY = rf"{CURRENCY.pattern}|(?i:dollars?|euros?|pounds?|usd|eur|gbp)"
_RATES = {  # by the power of ten that a number is divided by
    2: r"%|per ?cent(?:age)?(?: points)?|pct|prozent",
    3: r"‰|per ?mille",
    4: r"bps?|basis points?",
}
_SCALES = {  # by the power of ten that a number is multiplied by
    9: r"billions?|bn|b|mrd",
    6: r"millions?|mm|mn|mln|mio|mil|m|['\u2019]?000[ ,.']?000s?",
    3: r"thousands?|tsd|k|['\u2019]?000['\u2019]?s?|1[ ,.']?000s?",
}
_SCALE_NAMES = {0: "", 3: "thousands", 6: "millions", 9: "billions"}
_BRACKETED_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
_ANY_UNIT = "|".join([*_RATES.values(), *_SCALES.values()])
_TRAILING_UNIT = re.compile(
    rf"(?:[\s_,/-]+(?:in[\s_]+)?|(?=[%‰$€£]))"
    rf"((?:{_MONEY})[\s_]*(?i:{_ANY_UNIT})?|(?i:{_ANY_UNIT})(?:[\s_]*(?:of )?(?:{_MONEY}))?)\.?$"
)
_LONGEST_HEADING = 200  # characters; longer text is no heading with a unit


@dataclass(frozen=True)
class Unit:
    """The unit that a heading states.

    Attributes
    ----------
    text
        The unit as it was typed.
    rate
        The power of ten that it divides by: 2 for percent, 4 for basis points, else 0.
    scale
        The power of ten that it multiplies by: 3 for thousands, 6 for "$m", else 0.
    currency
        The currency's sign or name, as it was typed.
    """

    text: str = ""
    rate: int = 0
    scale: int = 0
    currency: str = ""

    @property
    def in_words(self) -> str:
        """As in "thousands of $"; empty if the heading names neither scale nor currency."""
        return " of ".join(filter(None, [_SCALE_NAMES[self.scale], self.currency]))


@lru_cache(maxsize=4096)
def unit_of(heading: str) -> Unit:
    """What the heading says about the numbers below it."""
    text = split_unit(heading)[1]
    currency = re.search(_MONEY, text)
    words = re.sub(_MONEY, " ", text).replace("_", " ")
    rate = 2 if "%" in heading else _power_named(_RATES, words)
    return Unit(text, rate, _power_named(_SCALES, words), currency[0] if currency else "")


def split_unit(heading: str) -> tuple[str, str]:
    """The heading's name and its unit, which stands last, in brackets or not."""
    heading = heading.rstrip("*: ")
    found = len(heading) <= _LONGEST_HEADING and (
        _BRACKETED_UNIT.search(heading) or _TRAILING_UNIT.search(heading)
    )
    return (heading[: found.start()], found[1]) if found and found.start() else (heading, "")


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, as in a row of units below the header."""
    return bool(text) and split_unit(f"name {text}")[0] == "name"


def _power_named(patterns: dict[int, str], words: str) -> int:
    """The power of ten of the first pattern that stands among the words; 0 if none does."""
    for power, pattern in patterns.items():
        if re.search(rf"(?<![^\W_])(?:{pattern})(?!\w)", words, re.IGNORECASE):
            return power
    return 0
