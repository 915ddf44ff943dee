"""Assumptions A-1 to A-3: how a building schedule moves a market's share over the horizon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.markets import Markets
from lilienrao.market.share.curve import (
    AttractionCurve,
    EffectiveShareCurve,
    OutletChanges,
    ShareCurve,
    aggressiveness,
    part_of,
)

_NEARLY_ALL = 1 - 1e-12  # no number of outlets holds a whole market against a rival
_MOST_COUNTS_SEARCHED = 100_000  # far more outlets than any market has


@dataclass(frozen=True)
class SharePaths:
    """A row per schedule and a column per year of the horizon."""

    standing: Floats  # new outlets; after year Y, with those of the upkeep
    aggressiveness: Floats
    outlet_share: Floats
    market_share: Floats


class Position(NamedTuple):
    """The firm in a year of the plan. ``own`` is its outlets, the new ones included."""

    own: Floats
    outlet_share: Floats
    market_share: Floats
    aggressiveness: Floats | None  # None if the curve has no use for it


class Held(NamedTuple):
    """A share held after the plan. The firm has ``own`` outlets, and needs ``per_rival`` for each
    of its rivals', which number ``rival_start`` in year 0 and change by ``rival_pace`` a year."""

    share: Floats
    own: Floats
    per_rival: Floats
    rival_start: Floats
    rival_pace: Floats

    def needed(self, year: int | Ints) -> Floats:
        """The outlets that the firm needs in this year."""
        return self.per_rival * np.maximum(self.rival_start + self.rival_pace * year, 0)


class ShareModel:
    """A market's share in any year, from the new outlets standing and how many are still recent.

    Years count from 1. Arguments are broadcast, and ``market`` holds positions in ``markets``.
    """

    def __init__(self, markets: Markets, assumptions: Assumptions) -> None:
        self.markets, self.assumptions = markets, assumptions
        if isinstance(assumptions.curve, AttractionCurve):  # it starts from today's share itself
            self.own_today = markets.outlets.astype(np.float64)
        else:
            self.own_today = implied_outlet_share(markets, assumptions) * markets.industry_outlets
        self.rivals_today = markets.industry_outlets - self.own_today
        self.rival_growth = np.maximum(markets.rival_building, 0)
        given = markets.rival_openings
        self.rival_openings = self.rival_growth if given is None else given
        own_part, rival_part = _recent_parts(markets)
        self.own_recent, self.rival_recent = (
            self.own_today * own_part,
            self.rivals_today * rival_part,
        )

    @property
    def building_stops(self) -> bool:
        """Whether nobody builds or closes after the plan."""
        return self.assumptions.after_plan == "no-more-building"

    @property
    def settled_year(self) -> int:
        """The first year in which no outlet built during the plan is recent."""
        return self.assumptions.n_years + self.assumptions.recent_years

    def rivals(self, year: int | Ints, market: Ints) -> Floats:
        """The rivals' outlets, which can shrink to none."""
        return np.maximum(self.rivals_today[market] + self.markets.rival_building[market] * year, 0)

    def in_plan(self, year: int | Ints, market: Ints, standing: Ints, recent: Ints) -> Position:
        """Equation (9), or another curve. A year past Y has only the outlets of year Y, older."""
        curve = self.assumptions.curve
        own = self.own_today[market] + standing
        rivals = self.rivals(np.minimum(year, self.assumptions.n_years), market)
        everyone = own + rivals
        outlet_share = part_of(own, everyone)
        if isinstance(curve, AttractionCurve):
            share = curve.share_after(*self._changes(year, market, standing, recent))
            return Position(own, outlet_share, share, None)
        if isinstance(curve, ShareCurve):
            building = self.aggressiveness(year, market, standing, recent, everyone)
            return Position(own, outlet_share, curve.market_share(building, outlet_share), building)
        still_recent, rivals_new = self._ageing(year, market)
        rival_recent = np.minimum(self.rival_recent[market] * still_recent + rivals_new, rivals)
        own_weight = curve.weighted(own, self.own_recent[market] * still_recent + recent)
        effective = part_of(own_weight, own_weight + curve.weighted(rivals, rival_recent))
        return Position(own, outlet_share, curve.market_share(effective), None)

    def aggressiveness(
        self, year: int | Ints, market: Ints, standing: Ints, recent: Ints, everyone: Floats
    ) -> Floats:
        """A-2: the paper's a, where the industry has ``everyone`` outlets."""
        markets, (still_recent, rivals_new) = self.markets, self._ageing(year, market)
        all_recent = markets.industry_recent_outlets[market] * still_recent + recent + rivals_new
        return aggressiveness(
            markets.recent_outlets[market] * still_recent + recent,
            markets.outlets[market] + standing,
            np.minimum(all_recent, everyone),
            everyone,
        )

    def held(self, market: Ints, standing: Ints, last: Position) -> Held:
        """The share that the firm holds after year Y, where it ends the plan at ``last``.

        The firm then builds as the industry does, so a is 1, r is s, and all outlets are mature.
        """
        curve = self.assumptions.curve
        holds_market_share = self.assumptions.after_plan == "hold-market-share"
        rivals = self.rivals_today[market], self.markets.rival_building[market]
        if not isinstance(curve, AttractionCurve):
            if holds_market_share:
                share, needed = last.market_share, _settled_outlet_share(curve, last.market_share)
            else:
                share, needed = _settled_market_share(curve, last.outlet_share), last.outlet_share
            return Held(share, last.own, _odds(needed), *rivals)

        settled = self._changes(self.settled_year, market, standing, np.zeros_like(standing))
        if not holds_market_share:
            return Held(curve.share_after(*settled), last.own, _odds(last.outlet_share), *rivals)
        # Both sides' attraction is counted here in mature outlets of the firm's.
        outlet = curve.own_factor * curve.mature_weight
        ours, theirs = curve.attractions(*settled)
        opened, closed = self._rival_turnover(market)
        pace = curve.gain(OutletChanges(mature=opened, closed=closed)) / outlet
        start = theirs / outlet - pace * self.assumptions.n_years
        return Held(last.market_share, ours / outlet, _odds(last.market_share), start, pace)

    def ramp_up_terms(self, year: int | Ints, market: Ints, new: Ints) -> tuple[Floats, Floats]:
        """In a year after the plan: the share while ``new`` outlets are all recent, and their gain.

        The gain is what they add by coming of age. The share in such a year is the first term for
        all new outlets, plus the second for those that are of age. Each term thus rests on one
        year's count, as a solver needs, and the sum is exact if all are recent or none is.

        In between, the gain is taken as if the firm had built no others. A few outlets on their own
        have more of the market left to win than they do among many, so the sum could pass 1. The
        first term is therefore held low enough to leave room for the gain of any smaller count.
        """
        young, of_age = self._young_and_of_age(year, market, new)
        some_of_age = (year > self.assumptions.recent_years) & (year < self.settled_year)
        # No smaller count gains more than the whole share of this one, so most need no search.
        crowded = some_of_age & (young + of_age > 1)
        if crowded.any():
            cases = (np.broadcast_to(part, crowded.shape)[crowded] for part in (year, market, new))
            young[crowded] = np.minimum(young[crowded], 1 - self._largest_gain(*cases))
        return young, of_age - young

    def _young_and_of_age(self, year: int | Ints, market: Ints, new: Ints) -> tuple[Floats, Floats]:
        """The curve's own share if the new outlets are all recent, and if none is."""
        young = self.in_plan(year, market, new, new)
        of_age = self.in_plan(year, market, new, np.zeros_like(new))
        return young.market_share, of_age.market_share

    def _largest_gain(self, year: Ints, market: Ints, new: Ints) -> Floats:
        """For each entry, the most that any count up to ``new`` gains by coming of age."""
        new = np.minimum(new, _MOST_COUNTS_SEARCHED)
        counts, largest = np.arange(new.max() + 1), np.empty(len(new))
        for this_year in np.unique(year).tolist():
            chosen = year == this_year
            markets, row = np.unique(market[chosen], return_inverse=True)
            young, of_age = self._young_and_of_age(this_year, markets[:, None], counts)
            largest[chosen] = np.maximum.accumulate(of_age - young, axis=1)[row, new[chosen]]
        return largest

    def ramp_up_error(self, market: Ints, standing: Ints) -> Floats:
        """For each schedule, how far its share after the plan strays from the curve's own."""
        if not self.building_stops:
            return np.zeros(len(market))
        after = np.arange(self.assumptions.n_years, self.assumptions.horizon) + 1
        final, mature = standing[:, -1:], self._of_age(after, standing)
        exact = self.in_plan(after, market[:, None], final, final - mature).market_share
        taken, _ = self._ramp_up(after, market[:, None], standing)
        return np.asarray(np.abs(taken - exact).max(axis=1, initial=0))

    def paths(self, market: Ints, standing: Ints) -> SharePaths:
        """Follow each schedule, given as new outlets standing by year, in its market."""
        plan_years, window = self.assumptions.n_years, self.assumptions.recent_years
        year, market = np.arange(1, self.assumptions.horizon + 1), market[:, None]
        during, after = year[:plan_years], year[plan_years:]
        recent = standing.copy()
        recent[:, window:] -= standing[:, :-window]
        own, outlet_share, share, building = self.in_plan(during, market, standing, recent)
        if building is None:
            everyone = own + self.rivals(during, market)
            building = self.aggressiveness(during, market, standing, recent, everyone)

        final = standing[:, -1:]
        if self.building_stops:
            upkeep = np.zeros((len(standing), len(after)))
            later_share, later_building = self._ramp_up(after, market, standing)
        else:
            last = Position(own[:, -1:], outlet_share[:, -1:], share[:, -1:], None)
            held = self.held(market, final, last)
            # The firm closes nothing, so shrinking rivals end its building and do not undo it.
            upkeep = np.maximum(np.maximum.accumulate(held.needed(after), axis=1) - held.own, 0)
            later_share = np.broadcast_to(held.share, upkeep.shape)
            later_building = np.ones_like(upkeep)
        return SharePaths(
            standing=np.hstack([standing, final + upkeep]),
            aggressiveness=np.hstack([building, later_building]),
            outlet_share=outlet_share,
            market_share=np.hstack([share, later_share]),
        )

    def _ramp_up(self, after: Ints, market: Ints, standing: Ints) -> tuple[Floats, Floats]:
        """The share and the aggressiveness in the years after the plan, if nobody builds then."""
        final, mature = standing[:, -1:], self._of_age(after, standing)
        all_young, _ = self.ramp_up_terms(after, market, final)
        _, gain = self.ramp_up_terms(after, market, mature)
        share = np.minimum(all_young + gain, 1.0)  # Only rounding can take it past 1.
        everyone = self.own_today[market] + final + self.rivals(self.assumptions.n_years, market)
        return share, self.aggressiveness(after, market, final, final - mature, everyone)

    def _of_age(self, after: Ints, standing: Ints) -> Ints:
        """Each schedule's new outlets that have come of age, in these years after the plan."""
        from_year_0 = np.pad(standing, ((0, 0), (1, 0)))
        built_by = np.clip(after - self.assumptions.recent_years, 0, self.assumptions.n_years)
        return from_year_0[:, built_by]

    def _ageing(self, year: int | Ints, market: Ints) -> tuple[Floats, Floats]:
        """The part of today's recent outlets that still is, and the rivals' recent openings since.

        Today's recent outlets are taken to have opened evenly over the window.
        """
        still_recent = np.maximum(1 - year / self.assumptions.recent_years, 0)
        return still_recent, self.rival_openings[market] * self._building_years(year)[1]

    def _building_years(self, year: int | Ints) -> tuple[Ints, Ints]:
        """How many of the plan's years have passed by this year, and how many are still recent."""
        passed = np.minimum(year, self.assumptions.n_years)
        return passed, passed - np.clip(year - self.assumptions.recent_years, 0, passed)

    def _rival_turnover(self, market: Ints) -> tuple[Floats, Floats]:
        """The rivals' openings and closings a year. They open at least their net growth."""
        opened = np.maximum(self.rival_openings[market], self.rival_growth[market])
        return opened, opened - self.markets.rival_building[market]

    def _changes(
        self, year: int | Ints, market: Ints, standing: Ints, recent: Ints
    ) -> tuple[Floats, Ints, OutletChanges, OutletChanges]:
        """The arguments of ``AttractionCurve.share_after`` for this year."""
        of_age = 1 - self._ageing(year, market)[0]
        passed, recent_years = self._building_years(year)
        opened, closed = self._rival_turnover(market)
        own = OutletChanges(recent, standing - recent, self.own_recent[market] * of_age)
        rivals = OutletChanges(
            young=opened * recent_years,
            mature=opened * (passed - recent_years),
            matured=self.rival_recent[market] * of_age,
            closed=closed * passed,
        )
        return self.markets.market_share[market], self.markets.industry_outlets[market], own, rivals


def share_paths(
    markets: Markets, assumptions: Assumptions, market: Ints, standing: Ints
) -> SharePaths:
    """``ShareModel.paths``, for a single use."""
    return ShareModel(markets, assumptions).paths(market, standing)


def implied_outlet_share(markets: Markets, assumptions: Assumptions) -> Floats:
    """A-1: the outlet share that the curve needs to give today's market share."""
    curve = assumptions.curve
    if isinstance(curve, AttractionCurve):
        own = markets.market_share / curve.own_factor
        return own / (own + 1 - markets.market_share)
    if isinstance(curve, EffectiveShareCurve):
        effective = curve.effective_share(markets.market_share)
        own_weight, rival_weight = (curve.weighted(1.0, part) for part in _recent_parts(markets))
        own, rivals = effective / own_weight, (1 - effective) / rival_weight
        return own / (own + rivals)
    today = aggressiveness(
        markets.recent_outlets,
        markets.outlets,
        markets.industry_recent_outlets,
        markets.industry_outlets,
    )
    return curve.outlet_share(today, markets.market_share)


def _recent_parts(markets: Markets) -> tuple[Floats, Floats]:
    """The part of the firm's outlets that is recent today, and of the rivals'."""
    rivals = markets.industry_outlets - markets.outlets
    rival_recent = np.minimum(markets.industry_recent_outlets - markets.recent_outlets, rivals)
    return part_of(markets.recent_outlets, markets.outlets), part_of(rival_recent, rivals)


def _settled_market_share(curve: ShareCurve | EffectiveShareCurve, outlet_share: Floats) -> Floats:
    if isinstance(curve, EffectiveShareCurve):
        return curve.market_share(outlet_share)
    return curve.market_share(1.0, outlet_share)


def _settled_outlet_share(curve: ShareCurve | EffectiveShareCurve, market_share: Floats) -> Floats:
    if isinstance(curve, EffectiveShareCurve):
        return curve.effective_share(market_share)
    return curve.outlet_share(1.0, market_share)


def _odds(share: Floats) -> Floats:
    share = np.minimum(share, _NEARLY_ALL)
    return share / (1 - share)
