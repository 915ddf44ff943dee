"""Equation (10): a building schedule's cash flow, and its NPV, rate of return and payback.

All money is the change from building nothing. A *schedule* is one market's outlets by year.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base import validation
from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import InputError
from lilienrao.files.formats.yearly_tables import MarketIndex
from lilienrao.market.assumptions import EARNINGS_DELAY, Assumptions
from lilienrao.market.markets import Markets

from .share_paths import ShareModel, SharePaths, share_paths

if TYPE_CHECKING:
    import pandas as pd

_BATCH_CELLS = 40_000  # stays in the processor's cache, so that time grows linearly
_NEGLIGIBLE = 1e-12  # of the largest flow: what is left when two equal flows are subtracted


def full_npv(markets: Markets, assumptions: Assumptions, plan: ArrayLike) -> Floats:
    """Each market's NPV under a plan, by its full cash flow.

    Parameters
    ----------
    markets, assumptions
        The case.
    plan
        Markets x years: the outlets built.

    Returns
    -------
    numpy.ndarray
        One NPV per market, against building nothing there. No limit or budget is checked.

    Raises
    ------
    InputError
        If the plan has another shape, or an entry is not a whole number of 0 or more.
    """
    standing = _standing(plan, (len(markets.names), assumptions.n_years))
    return added_npv(ShareModel(markets, assumptions), np.arange(len(standing)), standing)


def cash_flow(
    markets: Markets, assumptions: Assumptions, market: str, schedule: ArrayLike
) -> pd.DataFrame:
    """One market's statement, a row per year. Money is the change from building nothing.

    Parameters
    ----------
    markets, assumptions
        The case.
    market
        The market's name.
    schedule
        The outlets built there in each year of the plan.

    Returns
    -------
    pandas.DataFrame
        By year of the horizon: the outlets ``built``, ``aggressiveness``, the ``share`` and
        the ``share without`` building, then each line of money down to ``cash flow`` and
        ``present value``. The last column adds up to the NPV.

    Raises
    ------
    InputError
        If there is no such market, or the schedule is not one count for each year of the
        plan.

    Examples
    --------
    A third outlet among ten takes the share from 2/10 to 3/11:

    >>> from lilienrao import market
    >>> town = market.Markets(
    ...     names=["Ayr"], demand=[100_000], growth=[0], margin=[0.1], market_share=[0.2],
    ...     outlets=[2], recent_outlets=[0], industry_outlets=[10], industry_recent_outlets=[0],
    ...     rival_building=[0], land=[500], improvements=[0], equipment=[0], working_capital=[0],
    ...     running_cost=[200], market_limit=[2], sites=[1],
    ... )
    >>> firm = market.Assumptions(budget=[1, 2], curve=market.AttractionCurve())
    >>> statement = market.cash_flow(town, firm, "Ayr", [1, 0])
    >>> statement.loc[1, ["share", "share without", "margin", "capital"]].round(2).tolist()
    [0.27, 0.2, 727.27, 500.0]
    """
    import pandas as pd

    position = MarketIndex(markets.names).position(market)
    standing = _standing(schedule, (assumptions.n_years,))
    both = np.array([position, position]), np.array([standing, np.zeros_like(standing)])
    paths = share_paths(markets, assumptions, *both)
    lines = _summed_changes(markets, assumptions, both[0][:1], both[1][:1])
    columns = {
        "built": lines.pop("built"),
        "aggressiveness": paths.aggressiveness[0],
        "share": paths.market_share[0],
        "share without": paths.market_share[1],
        **lines,
    }
    years = range(assumptions.first_year, assumptions.first_year + assumptions.horizon)
    return pd.DataFrame(columns, index=pd.Index(years, name="year"))


def plan_statement(markets: Markets, assumptions: Assumptions, plan: Ints) -> dict[str, Floats]:
    """The whole plan's statement: ``built`` and the money lines of ``cash_flow``, by year."""
    building = np.flatnonzero(plan.any(axis=1))
    return _summed_changes(markets, assumptions, building, plan[building].cumsum(axis=1))


def added_npv(shares: ShareModel, market: Ints, standing: Ints) -> Floats:
    """The NPV of many schedules, each in its own market, against building nothing there."""
    npv = _npv(shares, market, standing) - _npv(shares, market, np.zeros_like(standing))
    return np.where(standing[:, -1] > 0, npv, 0.0)


def _npv(shares: ShareModel, market: Ints, standing: Ints) -> Floats:
    markets, assumptions = shares.markets, shares.assumptions
    paid, earned = discount_factors(assumptions)
    npv = np.empty(len(market))
    for rows in _batches(len(market), assumptions):
        paths = shares.paths(market[rows], standing[rows])
        lines = _lines(markets, assumptions, market[rows], paths)
        npv[rows] = lines["cash flow"] @ earned - _paid_at_start(lines) @ (paid - earned)
    return npv


def _summed_changes(
    markets: Markets, assumptions: Assumptions, market: Ints, standing: Ints
) -> dict[str, Floats]:
    """Each line's change from building nothing, summed over these schedules."""
    shares, totals = ShareModel(markets, assumptions), dict[str, Floats]()
    for rows in _batches(len(market), assumptions):
        planned, idle = (
            _lines(markets, assumptions, market[rows], shares.paths(market[rows], schedules))
            for schedules in (standing[rows], np.zeros_like(standing[rows]))
        )
        for name in planned:
            totals[name] = totals.get(name, 0.0) + (planned[name] - idle[name]).sum(axis=0)
    paid, earned = discount_factors(assumptions)
    present_value = totals["cash flow"] * earned - _paid_at_start(totals) * (paid - earned)
    return totals | {"present value": present_value}


def _paid_at_start(lines: Mapping[str, Floats]) -> Floats:
    """What is paid at a year's start. The rest of its cash flow follows ``earnings_timing``."""
    return lines["capital"] + lines["working capital"]


def _batches(count: int, assumptions: Assumptions) -> list[slice]:
    """At least one, so that a plan of nothing has its lines too."""
    size = _BATCH_CELLS // assumptions.horizon
    return [slice(first, first + size) for first in range(0, max(count, 1), size)]


def _lines(
    markets: Markets, assumptions: Assumptions, market: Ints, paths: SharePaths
) -> dict[str, Floats]:
    """The statement's lines. The costs of today's outlets are left out: no plan changes them."""
    land, improvements, equipment, working_capital = (
        cost[market, None]
        for cost in (markets.land, markets.improvements, markets.equipment, markets.working_capital)
    )
    built = np.diff(paths.standing, axis=1, prepend=0)
    prices = price_levels(assumptions)
    bought = built * prices  # in outlets at the first year's prices
    growth = demand_levels(markets.growth[market], assumptions)
    margin = (
        markets.demand[market, None] * markets.margin[market, None] * growth * paths.market_share
    )
    running_cost = markets.running_cost[market, None] * paths.standing * prices
    depreciation = improvements * (bought @ write_offs(assumptions, assumptions.improvements_life))
    depreciation += equipment * (bought @ write_offs(assumptions, assumptions.equipment_life))
    tax = assumptions.tax_rate * (margin - running_cost - depreciation)
    capital, tied_up = (land + improvements + equipment) * bought, working_capital * bought
    salvage = np.zeros_like(margin)  # at book value, so it is not taxed
    salvage[:, -1] = (capital + tied_up - depreciation).sum(axis=1)
    return {
        "built": built,
        "margin": margin,
        "running cost": running_cost,
        "depreciation": depreciation,
        "tax": tax,
        "capital": capital,
        "working capital": tied_up,
        "salvage": salvage,
        "cash flow": margin - running_cost - tax - capital - tied_up + salvage,
    }


def write_offs(assumptions: Assumptions, life: int) -> Floats:
    """[k, t]: the share of its cost that an asset bought in year k has written off in year t."""
    year = np.arange(assumptions.horizon)
    years_used = np.maximum(year - year[:, None] + 1, 0)
    book = 1 - (1 - assumptions.salvage) * years_used / life
    if assumptions.depreciation == "declining-balance":
        book = np.where(years_used < life, max(1 - 2 / life, 0.0) ** years_used, 0.0)
    return -np.diff(np.maximum(book, assumptions.salvage), axis=1, prepend=1.0)


def discount_factors(assumptions: Assumptions) -> tuple[Floats, Floats]:
    """For each year of the horizon: the factor on capital, and that on earnings and salvage.

    Capital is paid at a year's start, and the start of the first is not discounted.
    """
    a_year = 1.0 + assumptions.discount_rate
    at_start = np.asarray(a_year ** -np.arange(assumptions.horizon))
    return at_start, at_start / a_year ** EARNINGS_DELAY[assumptions.earnings_timing]


def price_levels(assumptions: Assumptions) -> Floats:
    """For each year of the horizon, costs over the first year's."""
    return np.asarray((1.0 + assumptions.inflation) ** np.arange(assumptions.horizon))


def demand_levels(growth: Floats, assumptions: Assumptions) -> Floats:
    """Markets x years of the horizon: demand over the first year's, from each market's growth."""
    levels = (1 + growth[:, None]) ** np.arange(assumptions.horizon)
    if assumptions.long_run_growth is not None:
        last = assumptions.n_years - 1
        long_run = (1.0 + assumptions.long_run_growth) ** np.arange(assumptions.horizon - last)
        levels[:, last:] = levels[:, last, None] * long_run
    return levels


def outlet_capital(markets: Markets, assumptions: Assumptions) -> Floats:
    """Markets x years of the plan: what an outlet costs to build there and then."""
    return markets.capital[:, None] * price_levels(assumptions)[: assumptions.n_years]


def _standing(plan: ArrayLike, shape: tuple[int, ...]) -> Ints:
    numbers = validation.as_numbers(plan, "a plan")
    if numbers.shape != shape:
        raise InputError(f"the plan has shape {numbers.shape}, where {shape} is needed")
    return validation.as_counts(numbers, lambda *_: "an entry of the plan").cumsum(axis=-1)


def statement_return(
    statement: Mapping[str, Floats], assumptions: Assumptions
) -> tuple[float | None, str]:
    """``rate_of_return`` of a statement whose earnings arrive as ``earnings_timing`` says."""
    delay = EARNINGS_DELAY[assumptions.earnings_timing]
    if not delay:
        return rate_of_return(statement["cash flow"])
    steps_a_year = round(1 / delay)  # so that earnings arrive one step after the capital is paid
    paid = _paid_at_start(statement)
    flows = np.zeros(steps_a_year * len(paid) + 1)
    flows[:-1:steps_a_year] -= paid
    flows[1::steps_a_year] += statement["cash flow"] + paid
    return rate_of_return(flows, steps_a_year)


def internal_rates(cash_flow: Floats, steps_a_year: int = 1) -> list[float]:
    """Every yearly rate above -100% at which the NPV changes sign, lowest first.

    The NPV is a polynomial in 1 / (1 + rate), so there may be none, or several.
    """
    flows = _without_dust(cash_flow)
    roots = np.roots(flows[::-1])
    factors = roots.real[(roots.imag == 0) & (roots.real > 0)]
    return sorted((1 / factors**steps_a_year - 1).tolist())


def rate_of_return(cash_flow: Floats, steps_a_year: int = 1) -> tuple[float | None, str]:
    """The IRR if the cash flow has one that means something, and the same in words."""
    rates = internal_rates(cash_flow, steps_a_year)
    flows = np.trim_zeros(_without_dust(cash_flow))
    if not flows.size:
        return None, "none: no cash flows"
    if (flows >= 0).all():
        return None, "none: no year's cash flow is negative"
    if not rates:
        return None, f"none: the plan {'pays' if flows[0] > 0 else 'loses money'} at every rate"
    if len(rates) > 1:
        listed = " and at ".join(f"{rate:.1%}" for rate in rates)
        return None, f"no single rate: the NPV is 0 at {listed}; go by the NPV"
    if flows[0] > 0:
        return None, f"none: cash comes in before it goes out, like a loan at {rates[0]:.1%}"
    return rates[0], f"{rates[0]:.1%}"


def years_to_pay_back(cash_flow: Floats) -> int | None:
    """The year, from 0, after which the undiscounted total is never below 0. None if there is no
    such year, or no cash flows."""
    flows = _without_dust(cash_flow)
    behind = np.flatnonzero(_without_dust(flows.cumsum()) < 0)
    if not flows.any() or len(flows) - 1 in behind:
        return None
    return int(behind[-1] + 1 if behind.size else np.flatnonzero(flows)[0])


def _without_dust(amounts: Floats) -> Floats:
    return np.where(np.abs(amounts) > _NEGLIGIBLE * np.abs(amounts).max(), amounts, 0.0)
