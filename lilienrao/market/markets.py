"""What is known about each market, and the checks on those figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lilienrao.base import validation
from lilienrao.base.arrays import Floats, Ints
from lilienrao.base.limits import check_size
from lilienrao.errors import InputError, counted, located

COUNT_COLUMNS = ("outlets", "recent_outlets", "industry_outlets", "industry_recent_outlets")
PERCENT_HINT = "write 12% or 0.12 for twelve percent"


@dataclass(frozen=True, kw_only=True, eq=False)
class Markets:
    """An array per column of the table of markets, with an entry per market.

    Money is in any one unit, and the industry includes the firm.

    Parameters
    ----------
    names, regions
        Each market's name, and its region.
    demand, growth
        The whole market's volume in the first year, and its growth a year as a fraction.
    margin
        What the firm earns on a unit of that volume.
    market_share
        The firm's share of the volume today, from 0 to 1.
    outlets, recent_outlets
        The firm's outlets today, and how many of them are recent.
    industry_outlets, industry_recent_outlets
        The same for all firms together.
    rival_building
        The rivals' net growth in outlets a year, below 0 if they shrink.
    land, improvements, equipment, running_cost, working_capital
        The costs of one outlet.
    market_limit
        The most new outlets that the market can take in all.
    sites
        The most that it can take in a year: a column per year, or one for every year.
    rival_openings
        How many outlets the rivals open a year, which are the ones that count as recent. By
        default they open only their net growth.
    committed
        Outlets that must be built: a column for each of the plan's first years. Nothing is
        committed in the rest.
    first_year
        The calendar year of the first column of ``sites`` and ``committed``, where their headings
        say.

    Raises
    ------
    InputError
        If a figure is out of its range, or a market's counts contradict each other.
    """

    names: tuple[str, ...]
    regions: tuple[str, ...] | None = None
    demand: Floats
    growth: Floats
    margin: Floats
    market_share: Floats
    outlets: Ints
    recent_outlets: Ints
    industry_outlets: Ints
    industry_recent_outlets: Ints
    rival_building: Floats
    land: Floats
    improvements: Floats
    equipment: Floats
    running_cost: Floats
    working_capital: Floats
    market_limit: Ints
    sites: Ints
    rival_openings: Floats | None = None
    committed: Ints | None = None
    first_year: int | None = None

    def __post_init__(self) -> None:
        count = len(self.names)
        names = vars(self)["names"] = validation.as_market_names(self.names, count)
        keys = [*FIGURES, *(key for key in OPTIONAL_FIGURES if getattr(self, key) is not None)]
        given = {key: validation.as_per_market(getattr(self, key), key, count) for key in keys}
        vars(self).update(checked_figures(given, lambda key, row: f"market {names[row]!r}: {key}"))
        sites = validation.as_numbers(self.sites, "sites")
        years = sites.shape[1] if sites.ndim == 2 else 1
        vars(self)["sites"] = validation.as_sites(sites, names, years, 1)
        check_size(count, int(self.market_limit.max(initial=0)), years)
        if self.committed is not None:
            vars(self)["committed"] = _as_committed(self.committed, names)

    @property
    def capital(self) -> Floats:
        """What an outlet costs to build: land, improvements and equipment."""
        return self.land + self.improvements + self.equipment

    @property
    def outlet_share(self) -> Floats:
        """The firm's counted share of today's outlets; 0 where there are none."""
        return self.outlets / np.maximum(self.industry_outlets, 1)

    def sites_by_year(self, years: int) -> Ints:
        """The sites in each year of a plan.

        Parameters
        ----------
        years
            How many years the plan has.

        Returns
        -------
        numpy.ndarray
            Markets x years.

        Raises
        ------
        InputError
            If the sites are given by year, for another number of years.
        """
        if self.sites.shape[1] not in (1, years):
            raise InputError(
                f"there are sites for {self.sites.shape[1]} years, but a budget for {years}"
            )
        return np.broadcast_to(self.sites, (len(self.names), years))

    def committed_by_year(self, years: int) -> Ints | None:
        """The commitments in each year of a plan.

        Parameters
        ----------
        years
            How many years the plan has.

        Returns
        -------
        numpy.ndarray or None
            Markets x years, or None if the table has no column of commitments.

        Raises
        ------
        InputError
            If an outlet is committed after those years.
        """
        if self.committed is None:
            return None
        if (late := self.committed[:, years:].any(axis=1)).any():
            raise InputError(
                f"market {self.names[late.argmax()]!r} has an outlet committed after the plan's "
                f"{counted(years, 'year')}; lengthen the budget, or take the commitment out"
            )
        within_plan = self.committed[:, :years]
        return np.pad(within_plan, ((0, 0), (0, years - within_plan.shape[1])))


FIGURES = tuple(field.name for field in fields(Markets)[2:-4])
OPTIONAL_FIGURES = ("rival_openings",)
COLUMNS = ("market", "region", *FIGURES, "sites", *OPTIONAL_FIGURES, "committed")
_SIGNED = ("margin", "rival_building")
_COUNTS = (*COUNT_COLUMNS, "market_limit")
RANGES = {"market_share": (0.0, 1.0), "growth": (-0.5, 0.5)}


def checked_figures(
    given: Mapping[str, Floats], place: Callable[[str, int], str]
) -> dict[str, Any]:
    """The figures, counts as integers. ``place(column, row)`` says where a wrong one stands."""
    figures: dict[str, Any] = dict(given)
    for key, numbers in given.items():
        at = partial(place, key)
        validation.check_money(numbers, at)
        low, high = RANGES.get(key, (-np.inf if key in _SIGNED else 0.0, np.inf))
        if key in _COUNTS:
            figures[key] = validation.as_counts(numbers, at)
        elif (outside := (numbers < low) | (numbers > high)).any():
            row = int(outside.argmax())
            allowed = f"from {low:g} to {high:g}; {PERCENT_HINT}" if key in RANGES else "0 or more"
            raise InputError(f"{at(row)} is {numbers[row]:g}; it must be {allowed}")
    check_outlet_counts(figures, place, may_be_empty=True)
    if (unserved := (figures["industry_outlets"] == 0) & (figures["market_share"] > 0)).any():
        at_fault = place("industry_outlets", int(unserved.argmax()))
        raise InputError(f"{at_fault}: it must be 1 or more where the firm has a market share")
    with located(place("market_limit", int(given["market_limit"].argmax()))):
        check_size(0, int(figures["market_limit"].max()), 0)
    return figures


def check_outlet_counts(
    counts: Mapping[str, NDArray[Any]],
    place: Callable[[str, int], str],
    *,
    may_be_empty: bool = False,
) -> None:
    """Refuse counts of outlets that contradict each other. The industry includes the firm."""
    outlets, recent, industry, industry_recent = (counts[name] for name in COUNT_COLUMNS)
    for name, part, whole, cause in (
        ("recent_outlets", recent, outlets, "more recent outlets than outlets"),
        ("industry_recent_outlets", industry_recent, industry, "more recent outlets than outlets"),
        ("outlets", outlets, industry, "more than the industry, which includes the firm"),
        (
            "recent_outlets",
            recent,
            industry_recent,
            "more than the industry, which includes the firm",
        ),
    ):
        if (part > whole).any():
            row = int((part > whole).argmax())
            raise InputError(f"{place(name, row)}: {cause} ({part[row]:g} against {whole[row]:g})")
    if not may_be_empty and (industry == 0).any():
        raise InputError(
            f"{place('industry_outlets', int(industry.argmin()))}: it must be 1 or more"
        )


def _as_committed(given: Any, names: tuple[str, ...]) -> Ints:
    numbers = validation.as_numbers(given, "committed")
    years = numbers.shape[1] if numbers.ndim == 2 else 1
    return validation.as_counts(
        validation.as_market_years(numbers, "committed", names, years),
        lambda i, t: f"market {names[i]!r}: committed in year {t + 1} of the plan",
    )
