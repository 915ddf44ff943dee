"""Leave out rows and columns of totals, and keep a market that only looks like one.

An *entry* is whatever might be a total: a row, a column, or all rows of one market. Its *figures*
are its numbers. There are two steps:

1. The entry's name makes a *claim* to be a total. "Total" is a certain claim, while "Total Wine"
   could be a market.
2. The figures settle the claim. They must add up the entries just above, those just below, the
   entry's region, or all others.

A total is left out with a notice. A certain claim that does not add up is refused, since it could
be a stale sum or a market. Any other entry stays.
"""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.base.limits import MAX_TABLE_CELLS
from lilienrao.errors import InputError, InputNotice, notify, some_of

from .cells import as_numeral, heading_key
from .table import Table

_ROUNDING = 0.005  # a sum of rounded figures may be off by this share of its terms
_MANY_FIGURES = 8  # a row with this many correct sums is a total, whatever it is called


def without_total_rows(table: Table, label_column: int, real_names: Collection[str] = ()) -> Table:
    """The table without its rows of totals.

    Parameters
    ----------
    table
        A table with a row for each market, count or year.
    label_column
        The position of the column that names the rows.
    real_names
        Names that are known to be no totals, whatever they look like.
    """
    labels = table.labels(label_column, blank=True)
    names, regions = _row_names(table, label_column, labels), _region_keys(table, label_column)
    claims = _row_claims(names, labels, regions, set(real_names))
    if len(claims) == len(labels) and set(claims.values()) == {_Claim.CERTAIN}:
        return table
    if all(as_numeral(label) for row, label in enumerate(labels) if row not in claims):
        # Among counts or years, "Total" cannot be a name.
        sure = [row for row, claim in claims.items() if claim is _Claim.CERTAIN]
        if len(sure) == len(claims) or table.keys[label_column] != "market":
            named = [row for row in claims if names[row]]
            return _without_rows(table, names, named if len(named) < len(labels) else [])

    # In a wide table, the first or last row may be a total under a name that makes no claim.
    ends = [row for row in {0, len(labels) - 1} if labels[row] not in real_names]
    unsuspected = set(ends) - set(claims) if len(table.columns) > 1.5 * _MANY_FIGURES else set()
    if not claims and not unsuspected:
        return table
    figures = _figures(table, [k for k in range(len(table.columns)) if k != label_column])
    totals = _proven_totals(
        names, claims, figures, regions, lambda row: table.place(row, label_column), "row"
    )
    rest = sorted(set(range(len(labels))) - set(totals))
    totals += [row for row in unsuspected if _sums_all_others(figures, row, rest)]
    return _without_rows(table, names, sorted(totals))


def without_totals_among(table: Table, label_column: int, markets: Collection[str]) -> Table:
    """The table without its rows of totals, where all ``markets`` are known beforehand.

    A "Total" that is none of them can be nothing else, so it is left out even if its sum is stale.
    """
    labels, known = table.labels(label_column, blank=True), {name.casefold() for name in markets}
    unknown = {label for label in set(labels) if label.casefold() not in known}
    certain = {label for label in unknown if _claim_of(label) is _Claim.CERTAIN}
    totals = [row for row, label in enumerate(labels) if label in certain]
    if table.written_by_us and len(labels) > 1 and totals == [len(labels) - 1]:
        # That is the total which we put below a plan, so it needs no notice.
        rest = table.keep_rows(range(len(labels) - 1))
    else:
        rest = _without_rows(table, labels, totals if len(totals) < len(labels) else [])
    return without_total_rows(rest, label_column, set(labels) - unknown)


def without_total_columns(table: Table, summed: Sequence[int]) -> Table:
    """The table without the columns of totals among those at the positions ``summed``."""
    names = [table.headings[column] for column in summed]
    claims = {k: claim for k, name in enumerate(names) if (claim := _claim_of(name))}
    if not claims or len(claims) == len(names):
        return table
    figures = _figures(table, summed).T

    def place(k: int) -> str:
        return f"{table.source}: column {summed[k] + 1}"

    totals = {summed[k] for k in _proven_totals(names, claims, figures, [], place, "column")}
    _note_left_out(table, [f"column {table.headings[column]!r}" for column in sorted(totals)])
    kept = [column for column in range(len(table.columns)) if column not in totals]
    return replace(
        table, headings=[table.headings[k] for k in kept], columns=[table.columns[k] for k in kept]
    )


def without_long_totals(
    table: Table,
    label_column: int,
    key_columns: Sequence[int],
    value_columns: Sequence[int],
    real_names: Collection[str] = (),
) -> Table:
    """A long table without its totals. In a long table each market, or total, takes many rows.

    Parameters
    ----------
    table
        A table with a row for each market and count, or market and year.
    label_column
        The position of the column that names the markets.
    key_columns
        The positions of the columns that tell one market's rows apart, such as the year.
    value_columns
        The positions of the columns that a total would add up.
    real_names
        Names that are known to be no totals, whatever they look like.
    """
    labels = table.labels(label_column, blank=True)
    keys = zip(*(table.columns[column] for column in key_columns), strict=True)
    keyed = [row for row, key in enumerate(keys) if "" not in key]
    if (
        keyed
        and _claim_of(labels[keyed[-1]]) is _Claim.CERTAIN
        and labels.count(labels[keyed[-1]]) == 1
    ):
        # A last row that sums every column has summed the counts too, and so has no key.
        counts = _figures(table, key_columns[:1])[keyed, 0]
        keyed = keyed[:-1] if len(keyed) > 2 and counts[-1] == counts[:-1].sum() else keyed
    names = list(dict.fromkeys(labels[row] for row in keyed))
    known = set(real_names)
    claims = {k: claim for k, n in enumerate(names) if n not in known and (claim := _claim_of(n))}
    if claims and len(claims) < len(names):
        figures = _pivoted(table.keep_rows(keyed), label_column, key_columns, value_columns)

        def place(k: int) -> str:
            return table.place(labels.index(names[k]), label_column)

        totals = {names[k] for k in _proven_totals(names, claims, figures, [], place, "market")}
        _note_left_out(table, [repr(name) for name in names if name in totals])
        table = table.keep_rows([row for row, label in enumerate(labels) if label not in totals])
    return without_total_rows(table, label_column, [*known, *filter(None, names)])


def _without_rows(table: Table, names: list[str], totals: list[int]) -> Table:
    if not totals:
        return table
    named = [f" ({names[row]})" if names[row] else "" for row in totals]
    _note_left_out(
        table, [f"row {table.row_numbers[r]}{n}" for r, n in zip(totals, named, strict=True)]
    )
    return table.keep_rows(sorted(set(range(len(names))) - set(totals)))


def _note_left_out(table: Table, places: list[str]) -> None:
    if places:
        verb = "holds totals and is" if len(places) == 1 else "hold totals and are"
        notify(f"{table.source}: {some_of(places, 10)} {verb} left out")


# Step 1: what the names claim

_TOTAL = r"(?:grand|sub|zwischen|sous)?[ -]?(?:totals?|totale|totaal|summe|gesamt|sum)"
_ONLY_TOTAL = re.compile(rf"{_TOTAL}|allmarkets")
_TOTAL_WORD = re.compile(rf"(?<![^\W_])(?:{_TOTAL})(?![^\W_])", re.IGNORECASE)
_VAGUE = re.compile(r"^(?:all|overall|combined|insgesamt)\b|\((?:all)\)|^[Σ∑]", re.IGNORECASE)
_MEAN = re.compile(r"\b(?:average|avg|mean)\b", re.IGNORECASE)
# Every name that the patterns above can match has one of these, so most need no closer look.
_HINT = re.compile("tot|sum|gesamt|all|comb|av|mean|[Σ∑]", re.IGNORECASE)


class _Claim(Enum):
    """How firmly a name says that it is a total."""

    CERTAIN = auto()  # "Total", or "North Total" where North is a region
    LIKELY = auto()  # "Total Wine" may be a market
    POSSIBLE = auto()  # "All regions", a region's own name, or no name
    MEAN = auto()  # "Average", which is compared with the mean instead of the sum


def _claim_of(name: str, regions: Collection[str] = ()) -> _Claim | None:
    """What the name suggests, if anything. ``regions`` are as ``heading_key`` gives them."""
    if not _HINT.search(name):
        return None
    if _ONLY_TOTAL.fullmatch(heading_key(name)):
        return _Claim.CERTAIN
    if _TOTAL_WORD.search(name):
        return _Claim.CERTAIN if _subject_of(name) in regions else _Claim.LIKELY
    if _MEAN.search(name):
        return _Claim.MEAN
    return _Claim.POSSIBLE if _VAGUE.search(name) else None


def _subject_of(name: str) -> str:
    """The key of what a total is of: "north" for "Total for North"."""
    words = re.sub(r"\b(?:of|for|region)\b|[()]", "", _TOTAL_WORD.sub("", name), flags=re.I)
    return heading_key(words)


def _row_names(table: Table, label_column: int, labels: list[str]) -> list[str]:
    """Each row's label or, where it has none, the word "Total" from a column nearby."""
    if "" not in labels:
        return labels
    nearby = dict.fromkeys(k for k in (0, table.find("region")) if k is not None)
    columns = [table.labels(column, blank=True) for column in nearby]
    return [
        label or next((texts[row] for texts in columns if _claim_of(texts[row])), "")
        for row, label in enumerate(labels)
    ]


def _region_keys(table: Table, label_column: int) -> list[str]:
    """Each row's region, as ``heading_key`` gives it; empty if the table has none."""
    column = table.find("region")
    if column is None or column == label_column:
        return []
    keys = {cell: heading_key(cell) for cell in set(table.columns[column])}
    return [keys[cell] for cell in table.columns[column]]


def _row_claims(
    names: list[str], labels: list[str], regions: list[str], real_names: set[str]
) -> dict[int, _Claim]:
    """The claim of each row that makes one. A row without a label cannot be a market."""
    sizes = Counter(filter(None, regions))
    by_name = {name: _claim_of(name, sizes) for name in set(names) - real_names}
    for name in [name for name, claim in by_name.items() if claim is None]:
        if not name or (sizes and sizes[heading_key(name)] > 1):
            by_name[name] = _Claim.POSSIBLE
    claims = {row: claim for row, name in enumerate(names) if (claim := by_name.get(name))}
    unlabelled = [
        row for row, claim in claims.items() if claim is _Claim.LIKELY and not labels[row]
    ]
    return claims | dict.fromkeys(unlabelled, _Claim.CERTAIN)


# Step 2: whether the figures bear a claim out


class _Evidence(Enum):
    SUM = auto()  # it adds other entries up
    REPEAT = auto()  # it equals another entry, as the total of a region with one market does


class _Match(NamedTuple):
    """How one entry's figures compare with the sums of some others, in counts of figures."""

    given: int  # figures that the entry has
    agreeing: int  # those that equal the sum
    nonzero: int  # figures that are not 0
    sums: int  # those that equal a sum of two terms or more
    most_terms: int  # the most terms in any sum that agrees
    members: int  # entries that were added up


def _proven_totals(
    names: Sequence[str],
    claims: dict[int, _Claim],
    figures: Floats,
    regions: Sequence[str],
    place: Callable[[int], str],
    what: str,
) -> list[int]:
    """The entries whose claims the figures bear out. A certain claim that fails is refused.

    ``figures`` has a row for each of the ``names``. ``place`` puts an entry's position into words,
    and ``what`` is the kind of entry: "row", "column" or "market".
    """
    found = _evidence_for(names, claims, figures, regions, all_must_agree=what != "row")
    if all(evidence is _Evidence.REPEAT for evidence in found.values()):
        # Two markets can be equal by chance. Unless the table has a true sum as well, a repeat
        # therefore counts only if its name is certain.
        found = {entry: found[entry] for entry in found if claims[entry] is _Claim.CERTAIN}
    for entry in sorted(claims.keys() - found.keys()):
        if claims[entry] is _Claim.CERTAIN:
            raise InputError(
                f"{place(entry)}: {names[entry]!r} is not the sum of the other {what}s. "
                "Remove it or, if it is a market, rename it"
            )
        if claims[entry] is _Claim.LIKELY:
            notify(f"{place(entry)}: {names[entry]!r} adds nothing up, so it is read as a market")
    return list(found)


def _evidence_for(
    names: Sequence[str],
    claims: dict[int, _Claim],
    figures: Floats,
    regions: Sequence[str],
    all_must_agree: bool,
) -> dict[int, _Evidence]:
    """The evidence for each claim that has any."""
    sums, found = _RunningSums(figures, sorted(claims), regions), {}
    for entry, claim in sorted(claims.items()):
        group = _subject_of(names[entry]) or (regions[entry] if regions else "")
        matches = list(sums.matches(entry, group, mean=claim is _Claim.MEAN))
        may_repeat = claim in (_Claim.CERTAIN, _Claim.LIKELY) or not names[entry]
        is_blank = claim is _Claim.CERTAIN and np.isnan(figures[entry]).all()
        if is_blank or any(_adds_up(match, claim, all_must_agree) for match in matches):
            found[entry] = _Evidence.SUM
        elif may_repeat and any(m.agreeing == m.given and m.nonzero for m in matches):
            found[entry] = _Evidence.REPEAT
        sums.settle(entry, entry in found)
    return found


def _adds_up(match: _Match, claim: _Claim, all_must_agree: bool) -> bool:
    """Whether the match is good enough for a total with this claim.

    A row's figures need not all agree, since a row of totals may hold averages of rates. But one
    figure can agree by chance, so most of them must, unless the claim is certain.
    """
    if all_must_agree:
        return match.agreeing == match.given and (match.sums > 0 or claim is _Claim.CERTAIN)
    if claim is _Claim.CERTAIN:
        return 2 * match.agreeing > match.given or match.most_terms >= 3
    return match.sums > 0 and 2 * (match.given - match.agreeing) < match.nonzero


def _sums_all_others(figures: Floats, row: int, rest: list[int]) -> bool:
    """Whether the row, whatever its name, adds up the ``rest`` in very many figures."""
    entry = rest.index(row)
    matches = _RunningSums(figures[rest], [entry], []).matches(entry, "")
    return any(match.sums >= _MANY_FIGURES and match.members > 2 for match in matches)


def _figures(table: Table, columns: Sequence[int]) -> Floats:
    """Rows x columns, NaN where blank. A column that is not numbers proves nothing."""
    figures = np.full((len(table.row_numbers), len(columns)), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)  # the caller gets them on its own reading
        for position, column in enumerate(columns):
            with suppress(InputError):
                figures[:, position] = table.numbers(column, blank=np.nan, percent=True)
    return figures


def _pivoted(
    table: Table, label_column: int, key_columns: Sequence[int], value_columns: Sequence[int]
) -> Floats:
    """A row per name, with its values for each key side by side."""
    names = _positions(table.labels(label_column, blank=True))
    keys = _positions(list(zip(*(table.columns[k] for k in key_columns), strict=True)))
    if (max(names) + 1) * (max(keys) + 1) * len(value_columns) > MAX_TABLE_CELLS:
        raise InputError(f"{table.source}: more than the limit of {MAX_TABLE_CELLS:,} cells")
    figures = np.full((max(names) + 1, max(keys) + 1, len(value_columns)), np.nan)
    figures[names, keys] = _figures(table, value_columns)
    return figures.reshape(len(figures), -1)


def _positions(items: Sequence[object]) -> list[int]:
    first_seen = {item: position for position, item in enumerate(dict.fromkeys(items))}
    return [first_seen[item] for item in items]


# For a set of entries and each figure, four things are added up: the values, their absolute
# values, how many are not 0, and how many there are. These are their positions in the arrays.
_SUM, _SIZE, _TERMS, _MEMBERS = range(4)


class _RunningSums:
    """Sums of the entries that a total could stand for, prepared in one pass over the table.

    ``figures`` is entries x figures, with NaN where blank. ``candidates`` are the entries that make
    a claim, and ``groups`` gives each entry's region. Ask for the ``matches`` of each candidate in
    order, and ``settle`` it before the next, since a subtotal must stay out of later sums.
    """

    def __init__(self, figures: Floats, candidates: Sequence[int], groups: Sequence[str]) -> None:
        self._figures, known = figures, np.nan_to_num(figures)
        self._parts = np.stack([known, np.abs(known), known != 0, np.ones_like(known)], axis=1)
        others = self._parts.copy()
        others[list(candidates)] = 0
        self._before = np.concatenate([np.zeros_like(others[:1]), others.cumsum(axis=0)])
        self._next = dict(zip(candidates, [*candidates[1:], len(figures)], strict=False))
        self._groups: Mapping[str, Floats] = _by_group(others, groups)
        self._kept = np.zeros_like(others[0])  # candidates so far that proved to be no total
        self._at_last_total = self._kept

    def matches(self, entry: int, group: str, mean: bool = False) -> Iterator[_Match]:
        """Compare the entry with the run above it, the run below, all above, all, and its group."""
        above = self._before[entry] + self._kept
        below = self._before[self._next[entry]] - self._before[entry]
        sets = [above - self._at_last_total, below, above, self._before[-1] + self._kept]
        for parts in [*sets, *([self._groups[group]] if group in self._groups else [])]:
            if parts[_MEMBERS].any():
                yield _match(self._figures[entry] * (parts[_MEMBERS] if mean else 1), parts)

    def settle(self, entry: int, is_total: bool) -> None:
        """A total closes the run of entries above it; any other entry joins that run."""
        if is_total:
            self._at_last_total = self._before[entry] + self._kept
        else:
            self._kept = self._kept + self._parts[entry]


def _by_group(parts: Floats, groups: Sequence[str]) -> dict[str, Floats]:
    if not groups:
        return {}
    names, position = np.unique(groups, return_inverse=True)
    sums = np.zeros((len(names), *parts.shape[1:]))
    np.add.at(sums, position, parts)
    return {name: sums[k] for k, name in enumerate(names.tolist()) if name}


def _match(claimed: Floats, parts: Floats) -> _Match:
    agrees = np.abs(claimed - parts[_SUM]) <= _ROUNDING * parts[_SIZE]
    nonzero = np.nan_to_num(claimed) != 0
    return _Match(
        given=int((~np.isnan(claimed)).sum()),
        agreeing=int(agrees.sum()),
        nonzero=int(nonzero.sum()),
        sums=int((agrees & nonzero & (parts[_TERMS] > 1)).sum()),
        most_terms=int(parts[_TERMS][agrees].max(initial=0)),
        members=int(parts[_MEMBERS].max()),
    )
