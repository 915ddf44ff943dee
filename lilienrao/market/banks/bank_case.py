"""One bank's table of markets and assumptions, from the FDIC's branch files.

The files give outlets, deposits and shares, and the share curve is fitted on all banks in them.
They give no costs or margins, so those are *placeholders* until the user gives the bank's own. As a
check, the deposits that the model expects of a new branch are set beside the bank's real ones.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, unknown_name
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.share_paths import share_paths
from lilienrao.market.markets import COUNT_COLUMNS, Markets
from lilienrao.market.share.branches import RECENT_YEARS, Branches
from lilienrao.market.share.curve import AttractionCurve, Curve
from lilienrao.market.share.succession import follow, note_unmatched

from .bank_curve import bank_curve, own_factors
from .find_bank import find_bank
from .history import rival_openings, totals, trends

# Round figures of our choosing, in the file's thousands of dollars. They are from no bank's books.
PLACEHOLDERS = {
    "margin": 0.02,
    "land": 1000.0,
    "improvements": 1500.0,
    "equipment": 400.0,
    "working_capital": 200.0,
    "running_cost": 700.0,
}
# Round figures too: deposits that grow a point faster than prices.
LONG_RUN_GROWTH, INFLATION = 0.03, 0.02
_UNKNOWN_TRENDS = {"growth": LONG_RUN_GROWTH, "rival_building": 0.0}
_PLAN_YEARS = 5
_BRANCHES_PER_NEW_ONE = 50  # The stand-in budget adds 2% a year.
_BRANCHES_PER_SITE = 100
_MOST_SITES = 10
# Few real banks grow faster in a metro area. Without it, a plan heaps its whole budget on one or
# two rich ones where the bank is hardly known.
_OWN_BRANCHES_PER_SITE = 10
FEWEST_IN_A_METRO = 5  # Fewer may all have opened just before the survey, and hold nothing yet.


@dataclass(frozen=True)
class BranchCheck:
    """Mean deposits, expected and real, over a bank's ``branches`` of one age.

    Each real branch is paired with what one more would add in its own metro area.
    ``metro_ratios`` has the ratio for each metro area with five or more of them.
    """

    age: str
    branches: int
    expected: float
    real: float
    ratio: float
    metro_ratios: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class BankCase:
    """What ``make_plan`` needs for one bank, and how the model compares with its real branches.

    Attributes
    ----------
    bank, name
        The bank's FDIC certificate number and name.
    markets, assumptions
        The arguments of ``make_plan``.
    checks
        The deposits that the model expects of young branches, against the real ones. Each check has
        an ``age``, the mean deposits ``expected`` and ``real``, and their ``ratio``.
    sources
        The surveys, the latest first.
    """

    bank: int
    name: str
    markets: Markets
    assumptions: Assumptions
    checks: tuple[BranchCheck, ...]
    sources: tuple[Branches, ...]


def bank_case(
    branches: Branches,
    firm: int | str,
    *,
    since: Branches | None = None,
    curve: Curve | None = None,
    budget: Sequence[float] | None = None,
    sites: int | None = None,
    **figures: float | None,
) -> BankCase:
    """A market for each metro area in which the bank has a full-service branch.

    Whatever is not given gets a stand-in, which is named in ``assumptions.placeholders``.

    Parameters
    ----------
    branches
        The latest survey, from ``read_branches``.
    firm
        The bank's FDIC certificate number, or its name.
    since
        An earlier survey, for the markets' growth, the change in rivals' branches and the curve.
    curve
        The share curve, which is used as it is. By default it is the attraction curve, fitted on
        all banks' change ``since`` then and with this bank's own factor. From one survey alone it
        is the effective-share curve. With an attraction curve, nobody builds after the plan, costs
        inflate, and the markets' growth fades to a common rate.
    budget
        The branches that may be built up to each year. Its length is that of the plan.
    sites
        The branches that may be built in each market and year.
    **figures
        ``margin``, ``growth``, ``land``, ``improvements``, ``equipment``, ``working_capital`` and
        ``running_cost``, the same in every market. Money is in thousands of dollars.

    Returns
    -------
    BankCase
        The markets and assumptions, for ``make_plan`` or ``write_bank_case``.

    Raises
    ------
    InputError
        If ``firm`` fits no bank or several, a survey holds more than one year, or a figure
        is out of range.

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
    >>> branches, curve = market.read_branches("2023.csv"), market.AttractionCurve(0.4, 0.8, 0.3)
    >>> case = market.bank_case(branches, 1, curve=curve, margin=0.025, budget=[1, 2])
    >>> case.markets.outlets.tolist(), case.markets.market_share.tolist()
    ([2], [0.4])
    """
    given = _checked(figures)
    if sites is not None:
        check_number("sites", sites, 0, 1000, whole=True)
    bank = find_bank(branches, firm)
    metros, columns = _as_surveyed(branches, bank)
    columns |= _changes(branches, since, bank, metros)
    sources = (branches,) if since is None else (branches, since)
    if curve is None:
        curve = bank_curve(branches, since)
        if isinstance(curve, AttractionCurve):
            curve = own_factors(*sources)[bank].applied_to(curve)
    elif since is not None:  # A fit would have given these notices.
        note_unmatched(follow(since, branches))
    outlook: dict[str, Any] = {"after_plan": "hold-outlet-share"}
    if isinstance(curve, AttractionCurve):
        outlook = {"after_plan": "no-more-building", "inflation": INFLATION}
        if "growth" in columns and "growth" not in given:
            # A metro area's growth does not last. This is the mean of an even fade over the plan.
            columns["growth"] = ((columns["growth"] + LONG_RUN_GROWTH) / 2).round(5)
            outlook["long_run_growth"] = LONG_RUN_GROWTH
    columns |= given
    stand_ins = {k: v for k, v in (PLACEHOLDERS | _UNKNOWN_TRENDS).items() if k not in columns}
    unset = [name for name, value in (("sites", sites), ("budget", budget)) if value is None]

    if budget is None:
        yearly = math.ceil(columns["outlets"].sum() / _BRANCHES_PER_NEW_ONE)
        budget = [yearly * year for year in range(1, _PLAN_YEARS + 1)]
    assumptions = Assumptions(
        budget=tuple(budget),  # type: ignore[arg-type]
        first_year=branches.survey_year + 1,
        recent_years=RECENT_YEARS,
        curve=curve,
        money_unit="thousands of dollars",
        placeholders=(*stand_ins, *unset),
        **outlook,
    )
    columns |= stand_ins | _room(columns, sites, assumptions)
    by_market: dict[str, Any] = {k: np.full(len(metros), v) for k, v in columns.items()}
    markets = Markets(**_labels(branches, metros), **by_market)
    checks = _branch_checks(branches, bank, metros, markets, assumptions)
    return BankCase(bank, branches.bank_names[bank], markets, assumptions, checks, sources)


def _checked(figures: dict[str, float | None]) -> dict[str, float]:
    ranges = dict.fromkeys(PLACEHOLDERS, (0.0, 1e12)) | {"margin": (0, 1), "growth": (-0.5, 0.5)}
    given = {name: value for name, value in figures.items() if value is not None}
    for name, value in given.items():
        if name not in ranges:
            raise unknown_name("figure", name, ranges)
        check_number(name, value, *ranges[name])
    return given


def _as_surveyed(branches: Branches, bank: int) -> tuple[Ints, dict[str, Any]]:
    """The bank's metro areas, and the columns that one survey gives."""
    counts = branches.counts()
    own = (counts["bank"] == bank) & (counts["industry_volume"] > 0)
    if not own.any():
        raise InputError(
            f"{branches.source}: {branches.bank_names[bank]} has no full-service branch "
            "in a metro area with deposits"
        )
    demand = counts["industry_volume"][own]
    columns = {"demand": demand, "market_share": counts["volume"][own] / demand}
    return counts["market"][own], columns | {name: counts[name][own] for name in COUNT_COLUMNS}


def _changes(branches: Branches, since: Branches | None, bank: int, metros: Ints) -> dict[str, Any]:
    """Opening dates tell of rivals' openings even without an earlier survey."""
    if since is None:
        return {"rival_openings": rival_openings(branches, bank, metros, RECENT_YEARS)}
    succession = follow(since, branches)
    columns = trends(succession, bank, metros)
    opened = rival_openings(branches, bank, metros, succession.years)
    return columns | {"rival_openings": np.maximum(opened, columns["rival_building"])}


def _room(
    columns: Mapping[str, Any], sites: int | None, assumptions: Assumptions
) -> dict[str, Any]:
    yearly = np.minimum(np.ceil(columns["industry_outlets"] / _BRANCHES_PER_SITE), _MOST_SITES)
    if isinstance(assumptions.curve, AttractionCurve):
        yearly = np.minimum(yearly, np.ceil(columns["outlets"] / _OWN_BRANCHES_PER_SITE))
    if sites is not None:
        yearly = np.full(len(yearly), sites)
    return {"sites": yearly, "market_limit": yearly * assumptions.n_years}


def _labels(branches: Branches, metros: Ints) -> dict[str, Any]:
    """Names as in "Memphis, TN-MS-AR", whose first state is taken as the region."""
    titles = [branches.metro_names[metro] for metro in metros.tolist()]
    times = Counter(title.casefold() for title in titles)
    names = [
        t if times[t.casefold()] == 1 else f"{t} {m}" for t, m in zip(titles, metros, strict=True)
    ]
    states = tuple(title.partition(", ")[2][:2] for title in titles)
    return {"names": tuple(names), "regions": states if all(states) else None}


def _branch_checks(
    branches: Branches, bank: int, metros: Ints, markets: Markets, assumptions: Assumptions
) -> tuple[BranchCheck, ...]:
    """A check for young branches, and one for those just come of age, if the bank has any."""
    expected = _added_deposits(markets, assumptions)
    young = branches.opened_within(RECENT_YEARS)
    grown = branches.opened_within(2 * RECENT_YEARS) & ~young

    def check(age: str, of_age: Bools, year: int) -> BranchCheck | None:
        own = of_age & (branches.bank == bank)
        count = totals(branches.metro, own, metros)
        real = totals(branches.metro, own * branches.deposits, metros)
        if not real.any():
            return None
        modelled = count * expected[:, year]
        telling = np.flatnonzero((count >= FEWEST_IN_A_METRO) & (real > 0))
        return BranchCheck(
            age=age,
            branches=int(count.sum()),
            expected=float(modelled.sum() / count.sum()),
            real=float(real.sum() / count.sum()),
            ratio=float(modelled.sum() / real.sum()),
            metro_ratios={markets.names[i]: float(modelled[i] / real[i]) for i in telling},
        )

    checks = (
        check(f"under {RECENT_YEARS} years", young, 0),
        check(f"{RECENT_YEARS} to {2 * RECENT_YEARS} years", grown, RECENT_YEARS),
    )
    return tuple(filter(None, checks))


def _added_deposits(markets: Markets, assumptions: Assumptions) -> Floats:
    """By market and year, what a branch built in the first year adds, at today's demand."""
    everywhere = np.arange(len(markets.names))
    one = np.ones((len(everywhere), assumptions.n_years), dtype=np.int64)
    built, idle = (share_paths(markets, assumptions, everywhere, n) for n in (one, 0 * one))
    return (built.market_share - idle.market_share) * markets.demand[:, None]
