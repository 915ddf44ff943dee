"""The NPV of equation (10) as a sum over the plan's years, each on a pair of counts.

A year's share depends on the outlets standing and on those that stood ``recent_years`` earlier.
Every cost is linear in the outlets standing. The years after the plan follow from year Y alone,
but for a ramp-up that outlasts the plan: see ``ShareModel.ramp_up_terms``.
"""

import hashlib
from dataclasses import astuple

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.market.assumptions import Assumptions, settings_in_use
from lilienrao.market.markets import FIGURES, Markets
from lilienrao.market.share.curve import AttractionCurve, EffectiveShareCurve

from .cash_flow import discount_factors, price_levels, write_offs
from .share_paths import Position, ShareModel


class CashFlowObjective:
    """A ``LaggedObjective`` whose sum over the years is ``full_npv``. Years count from 0."""

    def __init__(self, markets: Markets, assumptions: Assumptions) -> None:
        self._shares, self._last_year = ShareModel(markets, assumptions), assumptions.n_years - 1
        plan_years = assumptions.n_years

        whole_market = _whole_market_values(markets, assumptions)
        self._whole_market = whole_market[:plan_years].copy()
        self._whole_market_after = whole_market[plan_years:].sum(axis=0)
        if self._shares.building_stops:
            # A row for each year in which a new outlet may still be recent, and one for the rest.
            settled = plan_years + self.lag - 1
            rest = whole_market[settled:].sum(axis=0)
            self._whole_market_ramping = np.vstack([whole_market[plan_years:settled], rest])

        costs = np.array(
            [
                markets.land + markets.working_capital,
                markets.improvements,
                markets.equipment,
                markets.running_cost,
            ]
        )
        per_unit = _standing_costs(assumptions)
        after = per_unit[plan_years:]
        self._standing_cost = per_unit[:plan_years] @ costs
        self._cost_from = _sums_from(after) @ costs
        self._growing_cost_from = _sums_from(after * np.arange(len(after))[:, None]) @ costs

    @property
    def lag(self) -> int:
        return self._shares.assumptions.recent_years

    @property
    def table_is_exact(self) -> bool:
        """A4: whether no year's value depends on when the outlets standing were built.

        A ramp-up that outlasts the plan does not spoil that. Each of its terms rests on one year's
        count alone, and the table holds any sum of such terms.
        """
        curve = self._shares.assumptions.curve
        if isinstance(curve, AttractionCurve):
            return self._last_year < self.lag or curve.young_weight == curve.mature_weight
        if isinstance(curve, EffectiveShareCurve):
            return self._last_year < self.lag or curve.recent_weight == 1
        return self._last_year < self.lag or curve.aggressiveness_effect == 0

    def year_values(self, year: int, market: Ints, standing: Ints, earlier: Ints) -> Floats:
        """What this year adds to the NPV, against building nothing."""
        everyone, nothing = np.arange(len(self._whole_market_after)), np.zeros(1, dtype=np.int64)
        idle = self.gross_values(year, everyone, nothing, nothing)
        added = self.gross_values(year, market, standing, earlier) - idle[market]
        return np.where(standing > 0, added, 0.0)

    def gross_values(self, year: int, market: Ints, standing: Ints, earlier: Ints) -> Floats:
        """As ``year_values``, before taking off the value of building nothing. It broadcasts."""
        position = self._shares.in_plan(year + 1, market, standing, standing - earlier)
        values: Floats = self._whole_market[year, market] * position.market_share
        values -= self._standing_cost[year, market] * standing
        if self._shares.building_stops:
            values += self._without_more_building(year, market, standing)
        elif year == self._last_year:
            values += self._holding_share(market, standing, position)
        return values

    def checksum(self) -> str:
        """A digest of the figures and assumptions that the values come from."""
        markets, firm = self._shares.markets, self._shares.assumptions
        rates = (firm.discount_rate, firm.tax_rate, firm.salvage, *astuple(firm.curve))
        spans = (firm.n_years, firm.horizon, self.lag, firm.improvements_life, firm.equipment_life)
        digest = hashlib.sha256(f"{firm.curve.kind} {firm.depreciation} {firm.after_plan}".encode())
        columns = [getattr(markets, name) for name in FIGURES]
        for numbers in (rates, spans, self._shares.rival_openings, *columns):
            digest.update((np.asarray(numbers, dtype="<f8") + 0.0).tobytes())
        # These count only where they are used, so that no checksum of release 0.2 changes.
        later = settings_in_use(firm, ("inflation", "long_run_growth", "earnings_timing"))
        for name, value in later.items():
            digest.update(f"{name} {value if isinstance(value, str) else value + 0.0}".encode())
        return digest.hexdigest()

    def _without_more_building(self, year: int, market: Ints, standing: Ints) -> Floats | float:
        """The part of the years after the plan that rests on this year's count."""
        shares, whole_market = self._shares, self._whole_market_ramping
        first_after = self._last_year + 2  # as the share model counts years
        if year < self._last_year:
            row = year + self.lag - self._last_year - 1  # when this year's outlets come of age
            if not 0 <= row < len(whole_market) - 1:
                return 0.0
            _, gain = shares.ramp_up_terms(first_after + row, market, standing)
            return np.asarray(whole_market[row, market] * gain)

        settled = shares.in_plan(shares.settled_year, market, standing, np.zeros_like(standing))
        values: Floats = whole_market[-1, market] * settled.market_share
        for row in range(len(whole_market) - 1):
            all_young, _ = shares.ramp_up_terms(first_after + row, market, standing)
            values += whole_market[row, market] * all_young
        return np.asarray(values - self._cost_from[0, market] * standing)

    def _holding_share(self, market: Ints, standing: Ints, last: Position) -> Floats:
        """k years into the rest of the horizon, the upkeep is max(short + step k, 0) outlets."""
        held = self._shares.held(market, standing, last)
        short = held.needed(self._last_year + 2) - held.own
        step = held.per_rival * np.maximum(held.rival_pace, 0)
        never = len(self._cost_from) - 1
        with np.errstate(all="ignore"):  # where step is 0, the upkeep starts at once or never
            first = np.fmin(np.fmax(np.ceil(-short / step), 0), never).astype(np.intp)
        upkeep = short * self._cost_from[first, market]
        upkeep += step * self._growing_cost_from[first, market]
        margin = self._whole_market_after[market] * held.share
        return np.asarray(margin - self._cost_from[0, market] * standing - upkeep)


def _whole_market_values(markets: Markets, assumptions: Assumptions) -> Floats:
    """Years x markets: the present value, after tax, of the margin on a share of 100%."""
    factors = np.empty((assumptions.horizon, len(markets.names)))
    factors[0] = (1 - assumptions.tax_rate) * markets.demand * markets.margin
    factors[0] *= discount_factors(assumptions)[1][0]
    factors[1:] = (1 + markets.growth) / (1 + assumptions.discount_rate)
    if assumptions.long_run_growth is not None:
        long_run = (1 + assumptions.long_run_growth) / (1 + assumptions.discount_rate)
        factors[assumptions.n_years :] = long_run
    return np.cumprod(factors, axis=0, out=factors)


def _standing_costs(assumptions: Assumptions) -> Floats:
    """Years x (land, improvements, equipment, running cost): the present cost of one unit of each
    standing in a year. For an asset, that is buying it in this year and not in the next."""
    paid, earned = discount_factors(assumptions)
    prices, tax = price_levels(assumptions), assumptions.tax_rate
    bought = [prices * (paid - earned[-1])]
    for life in (assumptions.improvements_life, assumptions.equipment_life):
        written_off = write_offs(assumptions, life)
        salvage = (1 - written_off.sum(axis=1)) * earned[-1]
        bought.append(prices * (paid - tax * written_off @ earned - salvage))
    return np.column_stack([*-np.diff(bought, axis=1, append=0), (1 - tax) * earned * prices])


def _sums_from(rows: Floats) -> Floats:
    """Row k is the sum of the rows from k on; one more row holds zeros."""
    return np.pad(rows[::-1].cumsum(axis=0)[::-1], ((0, 1), (0, 0)))
