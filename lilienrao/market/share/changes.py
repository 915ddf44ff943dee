"""What each firm did in each market between two dates, and what became of its share.

This is the data of a fit on change and of the back-test. It comes from two branch files of the
FDIC, or from two tables of counts. A *case* is one firm in one market. Only firms that grew by
their own means are kept, since a bought outlet brings its customers with it.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, counted, notify, some_of
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import without_total_rows

from .branches import RECENT_YEARS, Branches
from .observations import count_columns, source_in_words
from .succession import follow, note_unmatched

FIRM_COLUMNS = ("firm", "brand", "bank", "company", "chain")
_LONGEST_SPAN = 100
Counts: TypeAlias = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Changes:
    """An entry per case in each array.

    Attributes
    ----------
    before, after
        The columns of a table of counts, at the two dates.
    opened, rivals_opened
        The outlets opened between the dates that stand at the later one. The rest of the change in
        a count is closings.
    market
        Numbers from 0. The cases of one market are held out of a fit together.
    years
        The two dates. Tables that name no year count from 0.
    recent_years
        How long an outlet counts as recent.
    left_out
        The number of cases in which outlets changed hands or markets.
    notes
        What else was set aside, and how often.
    source
        The data in words, for a fitted curve's origin.
    """

    before: Counts
    after: Counts
    opened: Floats
    rivals_opened: Floats
    market: Ints
    years: tuple[int, int]
    recent_years: int
    left_out: int
    notes: Mapping[str, int]
    source: str

    @property
    def span(self) -> int:
        """The years between the two dates."""
        return self.years[1] - self.years[0]

    @property
    def share_before(self) -> Floats:
        return np.asarray(self.before["volume"] / self.before["industry_volume"])

    @property
    def share_after(self) -> Floats:
        return np.asarray(self.after["volume"] / self.after["industry_volume"])

    @property
    def builders(self) -> Bools:
        """The cases that added outlets on net."""
        return np.asarray(self.after["outlets"] > self.before["outlets"])


def period_in_words(years: tuple[int, int]) -> str:
    """As in "from 2018 to 2023", or "over 5 years" where the dates are not known."""
    return "from {} to {}".format(*years) if years[0] else f"over {counted(years[1], 'year')}"


def period_in(source: str) -> tuple[int, int] | None:
    """The two dates that a ``Changes.source`` names, if it names any."""
    found = re.match(r"the change from (\d+) to (\d+) ", source)
    return (int(found[1]), int(found[2])) if found else None


def changes_between(
    earlier: Branches | Table,
    later: Branches | Table,
    min_outlets: int = 0,
    years: int | None = None,
    recent_years: int | None = None,
) -> Changes:
    """The cases that are in both of two branch files, or of two tables of counts.

    Only tables take ``years``, the time between them, and ``recent_years``.
    """
    if isinstance(earlier, Table) and isinstance(later, Table):
        return _between_tables(earlier, later, min_outlets, years, recent_years)
    if isinstance(earlier, Table) or isinstance(later, Table):
        raise InputError(
            f"{earlier.source} and {later.source} must both be branch files, "
            "or both tables of counts"
        )
    if years is not None or recent_years is not None:
        raise InputError(
            f"{later.source}: a branch file has its own dates; "
            "--years and --recent-years are for tables of counts"
        )
    return _between_surveys(earlier, later, min_outlets)


# Two branch files


def _between_surveys(earlier: Branches, later: Branches, min_outlets: int) -> Changes:
    succession = follow(earlier, later)
    note_unmatched(succession)
    # On the old boundaries, the branches of a county that joined a metro area would pass for new.
    redrawn = replace(earlier, metro=succession.todays_metros())
    was = np.column_stack([redrawn.metro, earlier.bank])[succession.was]
    now = np.column_stack([later.metro, later.bank])[succession.now]
    moved = (was != now).any(axis=1)
    transfers = {(metro, bank) for metro, bank in np.vstack([was[moved], now[moved]]).tolist()}

    since = later.counts(recent_years=succession.years)
    after = later.counts() | {
        "opened": since["recent_outlets"],
        "industry_opened": since["industry_recent_outlets"],
    }
    before, after, notes = _paired(redrawn.counts(), after, "bank", min_outlets)
    cases = zip(after["market"].tolist(), after["bank"].tolist(), strict=True)
    traded = np.array([case in transfers for case in cases], dtype=bool)
    if traded.all():
        raise InputError(
            f"{later.source}: no bank is in the same metro area as in {earlier.source} without "
            f"having bought or sold a branch there{_among(min_outlets)}"
        )
    for note, count in (Counter(earlier.notes()) + Counter(later.notes())).items():
        notes[f"{note}, in the two files"] = count
    years = earlier.survey_year, later.survey_year
    files = f"{Path(earlier.source).name} and "
    files += source_in_words(later.source, min_outlets, later.cap)
    return _changes(before, after, traded, years, RECENT_YEARS, notes, files)


# Two tables of counts


def _between_tables(
    earlier: Table, later: Table, min_outlets: int, years: int | None, recent_years: int | None
) -> Changes:
    window = RECENT_YEARS if recent_years is None else recent_years
    check_number("recent_years", window, 1, _LONGEST_SPAN, whole=True)
    earlier, later = _without_totals(earlier), _without_totals(later)
    first, last = _table_counts(earlier), _table_counts(later)
    if (first["firm"][0] == "") != (last["firm"][0] == ""):
        lacking, other = (earlier, later) if first["firm"][0] == "" else (later, earlier)
        raise InputError(f"{lacking.source}: it needs a column 'firm', as {other.source} has")
    before, after, notes = _paired(first, last, "firm", min_outlets)
    if not after["market"].size:
        raise InputError(
            f"{later.source}: no firm has outlets and rivals in the same market as in "
            f"{earlier.source}{_among(min_outlets)}. Markets and firms are matched by name"
        )
    _note_unmatched(later, last, first)
    dates = _dates(earlier, later, years, window)
    span = dates[1] - dates[0]

    # Those that were recent are taken to have opened evenly, as the plan takes them.
    still_recent = max(1 - span / window, 0)
    for prefix in ("", "industry_"):
        recent = f"{prefix}recent_outlets"
        after[f"{prefix}opened"] = after[recent] - still_recent * before[recent]
    # Tables do not show openings that have come of age, so rivals are taken to have kept one pace.
    rivals_opened = (after["industry_opened"] - after["opened"]) * max(span / window, 1)
    after["industry_opened"] = after["opened"] + rivals_opened
    # An added outlet that is not recent was bought, unless it has had the time to come of age.
    added = after["outlets"] - before["outlets"]
    traded = (added > after["recent_outlets"]) & (span <= window)
    if traded.all():
        raise InputError(
            f"{later.source}: every firm added more outlets than it has recent ones, as if it had "
            "bought them. Check recent_outlets, and the years between the tables"
        )
    files = f"{Path(earlier.source).name} and {source_in_words(later.source, min_outlets)}"
    return _changes(before, after, traded, dates, int(window), notes, files)


def _without_totals(table: Table) -> Table:
    return without_total_rows(table, table.require("market")[0])


def _table_counts(table: Table) -> dict[str, NDArray[Any]]:
    """A table's counts, with the names of each row's market and firm as they are compared."""
    markets = table.labels(table.require("market")[0])
    found = [column for column in map(table.find, FIRM_COLUMNS) if column is not None]
    firms = table.labels(found[0]) if found else [""] * len(markets)
    cases = list(zip(map(_compared, markets), map(_compared, firms), strict=True))
    times = Counter(cases)
    for row, case in enumerate(cases):
        if times[case] > 1:
            place = table.place(cases.index(case, row + 1), table.require("market")[0])
            if found:
                raise InputError(f"{place}: {firms[row]!r} is in {markets[row]!r} twice")
            raise InputError(
                f"{place}: {markets[row]!r} has several rows, so the column 'firm' is needed"
            )
    market, firm = (np.array([case[part] for case in cases]) for part in (0, 1))
    return {"market": market, "firm": firm, **count_columns(table)}


def _compared(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _note_unmatched(later: Table, last: Counts, first: Counts) -> None:
    """A name that only the later table has may be an earlier one, spelt another way."""
    for kind in ("market", "firm"):
        new, gone = (
            set(a[kind].tolist()) - set(b[kind].tolist()) for a, b in ((last, first), (first, last))
        )
        if new and gone:
            notify(
                f"{later.source}: {kind}s that are in one table only are left out. Check their "
                f"spelling: {some_of(map(repr, sorted(new)), 3)} here, and "
                f"{some_of(map(repr, sorted(gone)), 3)} in the earlier table"
            )


def _dates(earlier: Table, later: Table, years: int | None, window: int) -> tuple[int, int]:
    """The tables' own years if they name them, and otherwise 0 and the years between them."""
    if years is not None:
        check_number("years", years, 1, _LONGEST_SPAN, whole=True)
    first, last = _year_of(earlier), _year_of(later)
    if first is None or last is None:
        if years is None:
            notify(
                f"{earlier.source} and {later.source} are taken to be {counted(window, 'year')} "
                "apart, the time for which an outlet is recent; if not, give --years"
            )
        return 0, int(years or window)
    if not 0 < last - first <= _LONGEST_SPAN:
        raise InputError(
            f"{later.source} is for {last}, and must be 1 to {_LONGEST_SPAN} years later than "
            f"{earlier.source}, which is for {first}"
        )
    if years not in (None, last - first):
        raise InputError(f"--years is {years}, but the tables are for {first} and {last}")
    return first, last


def _year_of(table: Table) -> int | None:
    column = table.find("year")
    if column is None:
        return None
    years = table.counts(column)
    if np.ptp(years):
        raise InputError(
            f"{table.source}: it holds the years {years.min()} to {years.max()}; "
            "give a file of one year"
        )
    return int(years[0])


# Either


def _paired(
    before: Counts, after: Counts, firm: str, min_outlets: int
) -> tuple[dict[str, Any], dict[str, Any], dict[str, int]]:
    """The rows of the cases that can be used at both dates, in one order, and what was not."""
    first, second = _rows_by_case(before, firm), _rows_by_case(after, firm)
    in_both = sorted(first.keys() & second.keys())
    before = _rows(before, np.array([first[case] for case in in_both], dtype=np.int64))
    after = _rows(after, np.array([second[case] for case in in_both], dtype=np.int64))

    large = np.minimum(before["industry_outlets"], after["industry_outlets"]) >= min_outlets
    kept = large & _contested(before) & _contested(after)
    notes = {
        "cases left out, as the firm is in the market at one date only": len(
            first.keys() ^ second.keys()
        ),
        f"cases left out, in markets of fewer than {min_outlets} outlets": int((~large).sum()),
        "cases left out, in markets without rivals or volume": int((large & ~kept).sum()),
    }
    return _rows(before, kept), _rows(after, kept), notes


def _rows_by_case(counts: Counts, firm: str) -> dict[tuple[Any, Any], int]:
    cases = zip(counts["market"].tolist(), counts[firm].tolist(), strict=True)
    return {case: row for row, case in enumerate(cases) if counts["outlets"][row] > 0}


def _contested(counts: Counts) -> Bools:
    """Whether there is a share to win: some volume, and a rival."""
    has_rivals = counts["outlets"] < counts["industry_outlets"]
    return np.asarray(has_rivals & (counts["industry_volume"] > 0))


def _rows(counts: Counts, rows: Ints | Bools) -> dict[str, Any]:
    return {name: column[rows] for name, column in counts.items()}


def _changes(
    before: Counts,
    after: Counts,
    traded: Bools,
    years: tuple[int, int],
    recent_years: int,
    notes: dict[str, int],
    files: str,
) -> Changes:
    before, after = _rows(before, ~traded), _rows(after, ~traded)
    added = after["outlets"] - before["outlets"]
    rivals_added = after["industry_outlets"] - before["industry_outlets"] - added
    rivals_opened = after["industry_opened"] - after["opened"]
    return Changes(
        before=before,
        after=after,
        # Whatever the opening dates say, nobody opened fewer outlets than they added.
        opened=np.maximum(after["opened"], added).clip(0, after["outlets"]),
        rivals_opened=np.maximum(rivals_opened, rivals_added).clip(0),
        market=np.unique(after["market"], return_inverse=True)[1],
        years=years,
        recent_years=recent_years,
        left_out=int(traded.sum()),
        notes={note: count for note, count in notes.items() if count},
        source=f"the change {period_in_words(years)} in {files}",
    )


def _among(min_outlets: int) -> str:
    return f", among markets of {min_outlets} or more outlets" if min_outlets else ""
