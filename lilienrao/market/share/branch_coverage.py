"""Whether a branch file is a whole survey, as far as its own rows can show.

A share is a bank's deposits over everyone's, so a missing row makes every share in its metro area
wrong. Two columns give an extract away. A metro area's name lists its states, and ``DEPDOM`` has
the whole bank's deposits, to which its rows should add up.
"""

import re
from collections import Counter, defaultdict

import numpy as np

from lilienrao.errors import counted, some_of
from lilienrao.files.tables.table import Table

from .branch_rows import numbers_if_any, texts_if_any

# In the surveys of 2018 and 2023, each bank's rows add up to between 0.96 and 1.34 of its DEPDOM.
_TOO_LITTLE, _TOO_MUCH = 0.9, 2.0
_ALL_BUT_ROUNDING = 0.999
# Those surveys have 5,551 and 4,655 banks, in rising order of CERT, and end above this number.
_FEWEST_BANKS, _LAST_CERTS = 3_000, 90_000
# Real metro areas have many banks that also trade elsewhere. So if fewer than this part of an
# extract's banks lack rows, it was chosen by bank and not by place.
_CUT_BY_PLACE = 0.05
_STATES_IN_NAME = re.compile(r", ([A-Z]{2}(?:-[A-Z]{2})+)\b")


def signs_of_missing_rows(table: Table) -> list[str]:
    """A sentence for each sign, in the rows of one survey, with offices of every type."""
    found = _cut_at_state_lines(table), _without_rivals(table), *_against_bank_totals(table)
    return [sign for sign in found if sign]


def _cut_at_state_lines(table: Table) -> str:
    states = texts_if_any(table, "STALPBR")
    if not any(states):  # A county's code is its state's, and three more digits.
        codes = numbers_if_any(table, "STCNTYBR", 0) // 1000
        states = [str(code) if code else "" for code in codes.tolist()]
    metros = texts_if_any(table, "MSANAMB")
    present = Counter(metro for metro, state in set(zip(metros, states, strict=True)) if state)
    cut = []
    for metro, _ in Counter(metros).most_common():
        named = _STATES_IN_NAME.search(metro)
        if named and 0 < present[metro] < len(named[1].split("-")):
            cut.append(repr(metro))
    if not cut:
        return ""
    return (
        "metro areas are cut at a state line, so their branches and shares are only those of the "
        f"states in the file: {some_of(cut)}. Use the national file, or add the other states"
    )


def _without_rivals(table: Table) -> str:
    metros, banks = (numbers_if_any(table, heading, 0).tolist() for heading in ("MSABR", "CERT"))
    banks_in = defaultdict(set)
    for metro, bank in zip(metros, banks, strict=True):
        banks_in[metro].add(bank)
    names = dict(zip(metros, texts_if_any(table, "MSANAMB"), strict=True))
    alone = [names[m] or f"{m:.0f}" for m, present in banks_in.items() if m and len(present) == 1]
    if not alone:
        return ""
    return (
        f"the rivals' branches seem to be missing in {counted(len(alone), 'metro area')}, where "
        f"one bank has a share of 100%: {some_of(map(repr, alone), 3)}"
    )


def _against_bank_totals(table: Table) -> tuple[str, str]:
    """What is missing by ``DEPDOM``, and what is too much."""
    banks, bank = np.unique(numbers_if_any(table, "CERT", 0), return_inverse=True)
    stated = np.zeros(len(banks))
    np.maximum.at(stated, bank, numbers_if_any(table, "DEPDOM", 0))
    if not stated.any():
        return "", ""
    listed = np.bincount(bank, numbers_if_any(table, "DEPSUMBR", 0))
    part = np.divide(listed, stated, out=np.ones(len(banks)), where=stated > 0)
    names = dict(zip(bank.tolist(), texts_if_any(table, "NAMEFULL"), strict=True))

    def largest(chosen: list[int]) -> str:
        by_size = sorted(chosen, key=lambda k: -stated[k])
        return some_of((f"{names[k] or int(banks[k])} {part[k]:.1%}" for k in by_size), 3)

    too_much = np.flatnonzero(part > _TOO_MUCH).tolist()
    excess = (
        f"some banks' rows add up to far more than their deposits in DEPDOM: {largest(too_much)}. "
        "Look for a wrong DEPSUMBR, which is in thousands of dollars"
    )
    short = np.flatnonzero(part < _TOO_LITTLE).tolist()
    ends_inside_a_bank = part[bank[-1]] < _ALL_BUT_ROUNDING and (np.diff(bank) >= 0).all()
    if len(short) > max(_CUT_BY_PLACE * len(banks), 1):
        missing = (
            f"it is an extract: for {len(short):,} of its {len(banks):,} banks, the rows hold only "
            "part of the deposits in DEPDOM. A metro area's shares are right only if the file has "
            "all of its counties and banks"
        )
    elif len(banks) < _FEWEST_BANKS or banks[-1] < _LAST_CERTS or ends_inside_a_bank:
        missing = (
            f"it seems to be cut short, or cut to some banks: it has {len(banks):,}, and ends at "
            f"row {table.row_numbers[-1]} with CERT {banks[bank[-1]]:.0f}. Where rivals' branches "
            "are missing, every share is too high"
        )
    elif short:
        missing = (
            "rows seem to be missing, since some banks' rows hold only part of their deposits in "
            f"DEPDOM: {largest(short)}"
        )
    else:
        missing = ""
    return missing, excess if too_much else ""
