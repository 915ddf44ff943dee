"""A bank's ``markets.csv`` and ``assumptions.toml``, and what the planner is told about them.

Both files are written, or neither. The last line of the assumptions is a *seal*, a checksum of the
two, by which a later run knows that nobody has edited them.
"""

import hashlib
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

from lilienrao.errors import InputError, counted
from lilienrao.files.reading import FilePath, read_bytes
from lilienrao.files.tables.delimited import csv_text
from lilienrao.files.writing import replacing
from lilienrao.market.case import write_assumptions
from lilienrao.market.markets import FIGURES
from lilienrao.market.share.curve import AttractionCurve
from lilienrao.market.share.published import PUBLISHED_BACK_TEST

from .bank_case import FEWEST_IN_A_METRO, BankCase, BranchCheck

FILE_NAMES = ("markets.csv", "assumptions.toml")
_SEAL = b"\n# `lilienrao markets` replaces these two files only while they match "
_TOO_HOPEFUL = 1.5


def write_bank_case(case: BankCase, folder: FilePath) -> None:
    """Write ``markets.csv`` and ``assumptions.toml``.

    Parameters
    ----------
    case
        What ``bank_case`` gave.
    folder
        Where they go. Earlier files there are replaced only if nobody has edited them.

    Raises
    ------
    InputError
        If the folder holds edited files of those names, or cannot be written. Nothing
        changes then.
    """
    table, settings = (Path(folder).resolve() / name for name in FILE_NAMES)
    refuse_edited(folder)
    # The reader's notices are seen once, but whoever opens the case later should know of them too.
    doubts = [f"{Path(s.source).name}: {doubt}." for s in case.sources for doubt in s.doubts]
    comment = "\n\n".join(
        textwrap.fill(paragraph, 96, break_on_hyphens=False)
        for paragraph in (*describe(case), *map(_printable, doubts))
    )
    with replacing(settings) as settings_draft, replacing(table) as table_draft:
        table_draft.write_text(_table_text(case), encoding="utf-8", newline="")
        write_assumptions(
            replace(case.assumptions, markets=table), settings_draft, comment + "\n\n"
        )
        settings_draft.write_bytes(_sealed(settings_draft.read_bytes(), table_draft.read_bytes()))


def refuse_edited(folder: FilePath) -> None:
    """Refuse a folder in which a planner's own figures would be lost."""
    table, settings = (Path(folder) / name for name in FILE_NAMES)
    if not (table.exists() or settings.exists()):
        return
    if table.is_file() and settings.is_file():
        written = read_bytes(settings)
        if written == _sealed(written.partition(_SEAL)[0], read_bytes(table)):
            return
    raise InputError(
        f"{folder}: its {' or '.join(FILE_NAMES)} was edited, or is not from this command; "
        "move them, or choose another --out"
    )


def _table_text(case: BankCase) -> str:
    markets = case.markets
    columns: dict[str, Any] = {"market": markets.names}
    if markets.regions:
        columns["region"] = markets.regions
    for name in (*FIGURES, "rival_openings", "sites"):
        numbers = getattr(markets, name).ravel().tolist()
        columns[name] = [int(number) if number % 1 == 0 else number for number in numbers]
    stand_ins = [name for name in case.assumptions.placeholders if name in columns]
    if stand_ins:
        columns["placeholders"] = ["PLACEHOLDERS: " + " ".join(stand_ins)] * len(markets.names)
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])


def _sealed(settings: bytes, table: bytes) -> bytes:
    return settings + _SEAL + hashlib.sha256(settings + table).hexdigest()[:16].encode() + b"\n"


def describe(case: BankCase) -> list[str]:
    """Where the figures come from and how far to trust them, in paragraphs."""
    markets, assumptions, latest = case.markets, case.assumptions, case.sources[0]
    files = " and ".join(f"{Path(s.source).name} ({s.survey_year})" for s in case.sources)
    branches = counted(int(markets.outlets.sum()), "full-service branch", "full-service branches")
    origin = assumptions.curve.origin
    paragraphs = [
        f"{case.name} (CERT {case.bank}): {branches} in {counted(len(markets.names), 'metro area')}"
        f", from {files}. Money is in {assumptions.money_unit}.",
        _left_out(case),
        "Deposits are as filed, so head offices can dominate a metro area and draw the plan to it. "
        "--cap 500000 counts at most $500 million for each branch."
        if latest.cap is None
        else f"Each branch's deposits count up to {latest.cap:,.0f}.",
        _curve_in_words(case),
        *map(_compared, case.checks),
        _advice(case),
        _outlook(case),
        (origin and origin.back_test) or PUBLISHED_BACK_TEST,
    ]
    if assumptions.placeholders:
        paragraphs.append(
            f"PLACEHOLDERS, not this bank's figures: {', '.join(assumptions.placeholders)}. "
            "Give them as options (see --help), or edit the files and take their names out of "
            "`placeholders`. Until then a plan is only an illustration."
        )
    return [_printable(paragraph) for paragraph in paragraphs if paragraph]


def _left_out(case: BankCase) -> str:
    latest = case.sources[0]
    elsewhere = int((latest.bank == case.bank).sum() - case.markets.outlets.sum())
    parts = []
    if elsewhere:
        parts.append(f"{counted(elsewhere, 'branch', 'branches')} of this bank outside those areas")
    if latest.not_full_service:
        parts.append(
            f"{counted(latest.not_full_service, 'office')} of any bank without full service"
        )
    return f"Left out: {', and '.join(parts)}." if parts else ""


def _curve_in_words(case: BankCase) -> str:
    curve = case.assumptions.curve
    if not isinstance(curve, AttractionCurve):
        return (
            "The share curve compares banks at one date, and so expects too much of a new branch. "
            "--since, with an earlier year's file, fits one on what new branches really did."
        )
    judged = ""
    if curve.origin and curve.origin.own_factor_interval:
        judged = (
            " That is judged from its own young branches, as likely {:.2f} to {:.2f}, so a "
            "comparison with them is no independent test."
        ).format(*curve.origin.own_factor_interval)
    return (
        f"For all banks, a new branch adds {curve.young_weight:.0%} of its metro area's average "
        f"branch for {counted(case.assumptions.recent_years, 'year')}, and then "
        f"{curve.mature_weight:.0%}. This bank's are taken to do {curve.own_factor:.2f} times that "
        f"(own_factor).{judged}"
    )


def _advice(case: BankCase) -> str:
    if not case.checks:
        return "The bank has no young branch with deposits to compare a new one with."
    telling = (check for check in case.checks if check.branches >= FEWEST_IN_A_METRO)
    worst = max(telling, key=lambda check: check.ratio, default=None)
    if worst is None or worst.ratio <= _TOO_HOPEFUL:
        return ""
    has_factor = isinstance(case.assumptions.curve, AttractionCurve)
    return (
        f"So the plan expects more of a branch aged {worst.age} than this bank gets. To allow for "
        f"that, divide {'own_factor' if has_factor else 'the margin'} by {worst.ratio:.1f}."
    )


def _outlook(case: BankCase) -> str:
    markets, assumptions = case.markets, case.assumptions
    if "growth" in assumptions.placeholders:
        return ""
    growth = markets.growth @ markets.demand / markets.demand.sum()
    period = f"for {assumptions.horizon} years"
    if assumptions.long_run_growth is not None:
        period = (
            "during the plan, which is halfway from each metro area's past growth to the "
            f"{assumptions.long_run_growth:.1%} of all later years (long_run_growth)"
        )
    costs = f"rise by {assumptions.inflation:.1%} a year" if assumptions.inflation else "stay level"
    return (
        f"The plan takes deposits to grow by {growth:.1%} a year on average {period}. "
        f"--growth sets another rate. Costs {costs} (inflation)."
    )


def _compared(check: BranchCheck) -> str:
    overall = (
        f"Of a branch aged {check.age} the model expects deposits of {check.expected:,.0f}. "
        f"The bank has {check.branches:,}, with {check.real:,.0f} on average: "
        f"a ratio of {check.ratio:.2f}."
    )
    ratios = check.metro_ratios
    if not ratios:
        return overall
    highest = max(ratios, key=ratios.__getitem__)
    return (
        f"{overall} Among metro areas with {FEWEST_IN_A_METRO} or more, the ratio is highest in "
        f"{highest}, at {ratios[highest]:.1f}."
    )


def _printable(text: str) -> str:
    """A bank's name could hold a character that no TOML comment may."""
    return "".join(character if character.isprintable() else " " for character in text)
