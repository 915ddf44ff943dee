"""The branch files of the FDIC's Summary of Deposits: read one, and count it.

A *survey* lists every branch of every US bank on 30 June of one year, with its deposits. A *metro*
is a metropolitan area, which we take as a market.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.errors import InputError, notify, some_of
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.files.tables.table import Table

from .branch_coverage import signs_of_missing_rows
from .branch_rows import (
    note_rows,
    numbers_if_any,
    opening_dates,
    texts_if_any,
    without_later_headers,
    without_repeats,
    without_rows,
)

RECENT_YEARS = 5
_REQUIRED = ("YEAR", "CERT", "MSABR", "BRSERTYP", "DEPSUMBR", "SIMS_ESTABLISHED_DATE")
BRANCH_COLUMNS = (
    *_REQUIRED,
    *("UNINUMBR", "STCNTYBR", "NAMEFULL", "MSANAMB", "CITY", "STALP"),
    *("BRNUM", "STALPBR", "DEPDOM"),  # These serve only to find repeated and missing rows.
)
_FULL_SERVICE = (11, 12)
_SERVICE_TYPES = (*_FULL_SERVICE, 13, *range(21, 31))


@dataclass(frozen=True, eq=False)
class Branches:
    """The full-service branches of a file, with an entry per branch in each array.

    Attributes
    ----------
    source
        The file, for messages.
    year
        The year of each branch's survey.
    bank, metro, county
        The FDIC's codes. A metro of 0 is none, and a county of 0 is unknown.
    number
        Follows a branch across years and owners. None if the file lacks ``UNINUMBR``.
    deposits
        In thousands of dollars, at most ``cap``.
    opened
        As yyyymmdd; NaN if unknown.
    bank_names, head_offices, metro_names
        By the code of the bank or metro area.
    not_full_service
        How many other offices the file has, such as drive-throughs.
    cap
        The most deposits that a branch counts for, if there is a limit.
    doubts
        The signs that the file is no whole survey, in words.
    """

    source: str
    year: Ints
    bank: Ints
    metro: Ints
    county: Ints
    number: Ints | None
    deposits: Floats
    opened: Floats
    bank_names: Mapping[int, str]
    head_offices: Mapping[int, str]
    metro_names: Mapping[int, str]
    not_full_service: int
    cap: float | None = None
    doubts: tuple[str, ...] = ()

    @property
    def survey_year(self) -> int:
        """The year of a file that must hold one survey only."""
        if np.ptp(self.year):
            raise InputError(
                f"{self.source}: it holds the years {self.year.min()} to {self.year.max()}; "
                "give a file of one year"
            )
        return int(self.year[0])

    def opened_within(self, years: int) -> Bools:
        """The branches that opened in the last ``years`` before the survey, on 30 June."""
        return self.opened > (self.year - years) * 10_000 + 630

    def capped(self, cap: float | None) -> "Branches":
        """The branches with deposits of at most ``cap`` each, so that head offices weigh less."""
        if cap is None:
            return self
        if not 0 < cap < np.inf:
            raise InputError(f"the cap is {cap:g}; it must be above 0, in thousands of dollars")
        over = (self.deposits > cap).mean()
        if not 0 < over < 0.5:
            notify(
                f"{self.source}: {over:.0%} of the branches are above the cap of {cap:,.0f}. "
                "It is in thousands of dollars, as the file is: 500000 is $500 million"
            )
        return replace(self, deposits=np.minimum(self.deposits, cap), cap=cap)

    def counts(self, recent_years: int = RECENT_YEARS) -> dict[str, NDArray[Any]]:
        """The columns of a table of counts, with a row per metro area, year and bank."""
        inside = self.metro > 0
        firms, firm = _groups(np.column_stack([self.metro, self.year, self.bank])[inside])
        _, survey = _groups(firms[:, :2])
        counts: dict[str, NDArray[Any]] = {"market": firms[:, 0], "bank": firms[:, 2]}
        for name, by_branch in (
            ("outlets", np.ones(len(inside))),
            ("recent_outlets", self.opened_within(recent_years)),
            ("volume", self.deposits),
        ):
            counts[name] = np.bincount(firm, by_branch[inside])
            counts[f"industry_{name}"] = np.bincount(survey, counts[name])[survey]
        return counts

    def notes(self) -> dict[str, int]:
        """How many branches ``counts`` sets aside or alters, and why."""
        inside = self.metro > 0
        return {
            "branches left out as not full-service": self.not_full_service,
            "branches left out as outside any metro area": int((~inside).sum()),
            "branches without an opening date, counted as old": int(
                np.isnan(self.opened[inside]).sum()
            ),
            "branches held at the cap": int((self.deposits[inside] == self.cap).sum()),
        }


def _groups(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and which of them each row is."""
    distinct, group = np.unique(keys, axis=0, return_inverse=True)
    return distinct, group.reshape(-1)  # NumPy 2.0.0 alone returns a column


def read_branches(
    path: FilePath,
    *,
    cap: float | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> Branches:
    """Read a branch file of the FDIC's Summary of Deposits, as downloaded.

    Only full-service branches are kept, and a repeated row counts once. An ``InputNotice`` tells of
    repeats, of doubtful cells, and of signs that the file is an extract, whose shares may be wrong.

    Parameters
    ----------
    path
        The file.
    cap
        The most deposits that one branch counts for, in thousands of dollars. It keeps head
        offices from dominating.
    encoding, decimal, sheet
        The text's encoding, the decimal mark and the workbook's sheet, where they cannot be told
        from the file.

    Returns
    -------
    Branches
        The survey, for ``bank_case``, ``fit_attraction`` and ``back_test``. It has an entry
        per branch in the arrays ``bank``, ``metro`` and ``deposits``.

    Raises
    ------
    InputError
        If a column is missing, a cell is spoiled, two rows disagree about one branch, or
        the file has one bank alone.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lilienrao import market
    >>> _ = Path("2023.csv").write_text(
    ...     "YEAR,CERT,UNINUMBR,MSABR,BRSERTYP,DEPSUMBR,SIMS_ESTABLISHED_DATE\\n"
    ...     "2023,1,101,13820,11,60000,03/01/1990\\n"
    ...     "2023,1,102,13820,11,20000,05/01/2021\\n"
    ...     "2023,2,201,13820,11,120000,09/01/1975\\n"
    ... )
    >>> market.read_branches("2023.csv", cap=100_000).deposits.tolist()
    [60000.0, 20000.0, 100000.0]
    """
    file = TableFile(path, Dialect(encoding, decimal, sheet))
    table = file.main("branches", BRANCH_COLUMNS, only_expected=True)
    if table.find("DEPSUMBR") is None:
        raise InputError(
            f"{path}: not a branch file of the FDIC's Summary of Deposits, "
            f"which has the columns {', '.join(_REQUIRED)}"
        )
    return branches_in(table).capped(cap)


def branches_in(table: Table) -> Branches:
    """The branches of a table that has the FDIC's columns, with notice of all that is doubtful."""
    year, bank, metro, service, deposits, opened = table.require(*_REQUIRED)
    offices = _known_offices(without_repeats(without_later_headers(table, service)), service)
    full_service = np.isin(offices.counts(service), _FULL_SERVICE)
    table = offices.keep_rows(np.flatnonzero(full_service).tolist())
    if not (full_service.any() and (metros := table.counts(metro, blank=0)).any()):
        raise InputError(f"{table.source}: it has no full-service branch in a metro area")
    banks, county = table.counts(bank), _codes(table, "STCNTYBR")
    branches = Branches(
        source=table.source,
        year=_years(table, year),
        bank=banks,
        metro=metros,
        county=np.zeros_like(metros) if county is None else county,
        number=_codes(table, "UNINUMBR"),
        deposits=table.counts(deposits).astype(float),
        opened=opening_dates(table, opened),
        bank_names=_names(table, "NAMEFULL", banks),
        head_offices=_head_offices(table, banks),
        metro_names=_names(table, "MSANAMB", metros),
        not_full_service=int((~full_service).sum()),
    )
    _refuse_one_bank(branches)
    _note_doubtful_dates(table, opened, branches)
    _note_stray_metros(table, metro, branches)
    _note_shared_numbers(table, branches)
    return replace(branches, doubts=_note_missing_rows(offices, branches))


def _known_offices(table: Table, column: int) -> Table:
    """Any other row is spoiled or no office at all, such as a spreadsheet's row of totals."""
    unknown = np.flatnonzero(~np.isin(table.counts(column), _SERVICE_TYPES)).tolist()
    note_rows(table, unknown, column, "not one of the FDIC's types of office, so it is left out")
    return without_rows(table, set(unknown))


def _years(table: Table, column: int) -> Ints:
    years = table.counts(column)
    strange = (years < 1900) | (years > 2200)
    if strange.any():
        row = int(strange.argmax())
        raise InputError(f"{table.place(row, column)}: {years[row]} is not a year as in 2023")
    others = np.flatnonzero(years != np.bincount(years).argmax()).tolist()
    listed = some_of(np.unique(years))
    note_rows(table, others, column, f"the file mixes the years {listed}, each a survey of its own")
    return years


def _codes(table: Table, heading: str) -> Ints | None:
    return None if (column := table.find(heading)) is None else table.counts(column, blank=0)


def _names(table: Table, heading: str, codes: Ints) -> dict[int, str]:
    """A name for each code: the code itself, where the file has none."""
    return {code: name or str(code) for code, name in _texts(table, heading, codes).items()}


def _head_offices(table: Table, banks: Ints) -> dict[int, str]:
    cities, states = _texts(table, "CITY", banks), _texts(table, "STALP", banks)
    return {bank: f"{city} {states[bank]}".strip() for bank, city in cities.items()}


def _texts(table: Table, heading: str, codes: Ints) -> dict[int, str]:
    """For each code, the last text that is not empty."""
    rows = list(zip(codes.tolist(), texts_if_any(table, heading), strict=True))
    return dict(rows) | {code: text for code, text in rows if text}


# What is doubtful in the branches that were read


def _refuse_one_bank(branches: Branches) -> None:
    banks = np.unique(branches.bank[branches.metro > 0]).tolist()
    if len(banks) == 1:
        raise InputError(
            f"{branches.source}: the rivals' branches are missing. Its metro areas have only "
            f"{branches.bank_names[banks[0]]} (CERT {banks[0]}), and a share needs every bank's "
            "branches there; download all institutions"
        )


def _note_doubtful_dates(table: Table, column: int, branches: Branches) -> None:
    inside = branches.metro > 0
    for doubtful, finding in (
        (np.isnan(branches.opened), "no opening date, so the branch counts as old"),
        (branches.opened_within(0), "opened after the survey, so the branch counts as recent"),
    ):
        note_rows(table, np.flatnonzero(doubtful & inside).tolist(), column, finding)


def _note_stray_metros(table: Table, column: int, branches: Branches) -> None:
    """Metro areas are made of whole counties, so a county's branches all have one code."""
    counties = list(zip(branches.year.tolist(), branches.county.tolist(), strict=True))
    places = list(zip(counties, branches.metro.tolist(), strict=True))
    usual = dict(place for place, _ in reversed(Counter(places).most_common()))
    stray = [row for row, (key, metro) in enumerate(places) if key[1] and metro != usual[key]]
    finding = "other branches in this county have another metro area; it is read as it stands"
    note_rows(table, stray, column, finding)


def _note_shared_numbers(table: Table, branches: Branches) -> None:
    """Repeats are gone by now, so rows with one UNINUMBR differ in the bank's own number."""
    column = table.find("UNINUMBR")
    if column is None or branches.number is None:
        return
    keys = list(zip(branches.year.tolist(), branches.number.tolist(), strict=True))
    times = Counter(keys)
    shared = [row for row, key in enumerate(keys) if key[1] and times[key] > 1]
    finding = "rows with the same UNINUMBR differ in BRNUM, so each counts as a branch"
    note_rows(table, shared, column, finding)


def _note_missing_rows(offices: Table, branches: Branches) -> tuple[str, ...]:
    """Give notice of each sign that the file is no whole survey, and return them."""
    if np.ptp(branches.year):
        years = numbers_if_any(offices, "YEAR", 0)
        signs = [
            f"for {year}, {sign}"
            for year in np.unique(branches.year).tolist()
            for sign in signs_of_missing_rows(
                offices.keep_rows(np.flatnonzero(years == year).tolist())
            )
        ]
    else:
        signs = signs_of_missing_rows(offices)
    for sign in signs:
        notify(f"{offices.source}: {sign}")
    return tuple(signs)
