"""The checks on the share that a plan's outlets are taken to win. ``warnings.py`` lists them."""

from __future__ import annotations

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import counted
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.cash_flow import added_npv
from lilienrao.market.finance.share_paths import ShareModel
from lilienrao.market.finance.valuation import far_from_counted_share
from lilienrao.market.markets import Markets
from lilienrao.market.share.curve import (
    AttractionCurve,
    ShareCurve,
)
from lilienrao.market.share.published import PUBLISHED_BACK_TEST
from lilienrao.views.numbers import rough

from .doubt import Doubt, named, worst_first
from .outlet import FIRM_TODAY, MARKET_TODAY, MATURE, YOUNG, NewOutlets
from .valued_plan import ValuedPlan, is_dated

# The paper draws curves for an aggressiveness of 0.85 and 1.25. This is about twice as wide.
_NEAR_THE_PAPER = (0.4, 2.5)
_MUCH_OF_THE_NPV = 0.2
_FAR_ABOVE_TODAY = 1.5  # times the sales of today's average outlet
_MUCH_GROWTH = 1.2  # times today's demand
# The part of itself by which the share must move in a year to be a jump. Where outlets finish their
# ramp-up after the plan, a moderate step is what the user asked for.
_JUMP, _JUMP_IN_A_RAMP_UP = 0.05, 0.25
_SMALLEST_JUMP = 0.001  # of the market; a smaller one would not show in a table
_ROUGH_RAMP_UP = 0.02  # of the market
_FIT_ON_CHANGE = "`lilienrao fit LATER --since EARLIER --curve attraction`"


# The NPV rests on outlets that do better than any that the firm knows.


def sales_far_above_today(new: NewOutlets, *, brief: bool) -> Doubt | None:
    """New outlets may sell as the firm's do in that market. Where those are weak or missing, they
    may sell as the market's do, though not beyond the firm's average over all its markets."""
    figures, firm_overall = new.figures, new.average[FIRM_TODAY] or np.nan
    usual = np.fmax(figures[FIRM_TODAY], np.fmin(figures[MARKET_TODAY], firm_overall))
    sales = np.fmax(figures[YOUNG], figures[MATURE])
    far = worst_first(sales > _FAR_ABOVE_TODAY * usual, (sales - usual) * new.built.sum(axis=1))
    if not far.size:
        return None
    if brief:
        where = counted(len(far), "market")
        return Doubt(f"New outlets far outsell today's in {where}", "Check curve and growth")
    worst = far[0]
    todays = {"the firm's there": figures[FIRM_TODAY][worst]}
    if np.isnan(figures[FIRM_TODAY][worst]):
        todays = {"the firm's elsewhere": firm_overall}
    todays["the market's"] = figures[MARKET_TODAY][worst]
    today = " and ".join(
        f"{rough(amount)} for {whose}" for whose, amount in todays.items() if not np.isnan(amount)
    )
    grown = new.demand_growth[worst] if figures[MATURE][worst] == sales[worst] else 1
    suspects = ["the share curve"] if sales[worst] / grown > _FAR_ABOVE_TODAY * usual[worst] else []
    if grown > _MUCH_GROWTH or not suspects:
        suspects.append(
            f"growth and inflation: demand has by then outgrown costs by {grown - 1:.0%}"
        )
    return Doubt(
        f"The NPV needs new outlets to sell far more than today's in "
        f"{named(new.markets, new.positions[far])}: {'in the first, ' * (len(far) > 1)}"
        f"{rough(sales[worst])} each, against {today}",
        f"Check {', and '.join(suspects)}",
    )


def share_jumps(new: NewOutlets) -> Doubt | None:
    """The share moves in one year after the plan, up or down, with nothing of the plan's built."""
    firm = new.assumptions
    share = new.paths.market_share[:, firm.n_years - 1 :]
    ramps_up = firm.after_plan == "no-more-building"
    least = (_JUMP_IN_A_RAMP_UP if ramps_up else _JUMP) * share[:, :-1]
    steps = abs(np.diff(share, axis=1))
    jumps = np.where(steps > np.maximum(least, _SMALLEST_JUMP), steps, 0)
    largest = jumps.max(axis=1, initial=0)
    jumping = worst_first(largest > 0, largest * new.markets.demand[new.positions])
    if not jumping.size:
        return None
    worst = jumping[0]
    step = jumps[worst].argmax()
    year = firm.years[-1] + 1 + step
    move = (
        f"{'in the first, ' * (len(jumping) > 1)}from {share[worst, step]:.1%} to "
        f"{share[worst, step + 1]:.1%} in {year if is_dated(firm) else f'year {year}'}"
    )
    if ramps_up:
        cause, remedy = "come of age", "Check the curve's weights and recent_years"
    else:
        cause, remedy = "all count as mature at once", 'Set after_plan = "no-more-building"'
    return Doubt(
        f"The share jumps after the plan in {named(new.markets, new.positions[jumping])}: "
        f"{move}, only because recent outlets {cause}",
        remedy,
    )


# The share model is used where it should not be trusted.


def outlet_lowers_share(made: ValuedPlan) -> Doubt | None:
    """The curve may make an added outlet lose share.

    Besides the plan, a first outlet is tried in every market, since this may be why one gets none.
    """
    has_room = made.problem.market_limit[:, None] > 0
    first_outlet = ((made.problem.sites.cumsum(axis=1) > 0) & has_room).astype(np.int64)
    shares, everyone = ShareModel(made.markets, made.assumptions), np.arange(len(made.plan))
    years = made.problem.n_years
    without = made.idle_paths.market_share[:, :years]
    with_more = np.minimum(
        shares.paths(everyone, first_outlet).market_share, made.paths.market_share
    )[:, :years]
    fall = (without - with_more).max(axis=1)
    lowered = worst_first(fall > 1e-9, fall)
    if not lowered.size:
        return None
    worst = lowered[0], (without - with_more)[lowered[0]].argmax()
    return Doubt(
        f"By this curve an added outlet lowers the firm's share in {named(made.markets, lowered)}"
        f", in the first from {made.markets.market_share[lowered[0]]:.1%} today to "
        f"{with_more[worst]:.1%}, against {without[worst]:.1%} without it",
        "The curve marks down recent building (aggressiveness); fit one that cannot do this with "
        f"{_FIT_ON_CHANGE}",
    )


def no_rivals(made: ValuedPlan) -> Doubt | None:
    alone = (made.paths.outlet_share[:, -1] == 1) & (made.idle_paths.outlet_share[:, -1] == 0)
    taken = worst_first(alone, made.market_npv)
    if not taken.size:
        return None
    return Doubt(
        f"In {named(made.markets, taken)} the firm's first outlet takes the whole demand for "
        "good, as no rival stands there",
        "Give the rival_building that you expect",
    )


def curve_overstates(made: ValuedPlan, *, brief: bool) -> Doubt | None:
    """The curve's own back-test, or else the published one of the curves that overstated."""
    curve = made.assumptions.curve
    published = "" if isinstance(curve, AttractionCurve) else PUBLISHED_BACK_TEST
    evidence = ((curve.origin and curve.origin.back_test) or published).removesuffix(".")
    if made.assumptions.curve_is_illustrative:
        if brief:
            return Doubt("The share curve is illustrative: expect less, and fit your own")
        return Doubt(
            "The share curve is the illustrative one, fitted on no data: fit your own with "
            f"{_FIT_ON_CHANGE}. {evidence}",
            plain="The curve from outlets to market share is only illustrative, and was fitted on "
            "no data. Where it was tested it overstated the gain from building, so expect less",
        )
    if not evidence or not made.plan.any():
        return None
    if evidence != PUBLISHED_BACK_TEST.removesuffix("."):
        return Doubt(evidence)
    return Doubt(
        evidence,
        plain="The curve from outlets to market share comes with no test against what new outlets "
        "really gained. Curves of its kind have overstated that elsewhere, so expect less",
    )


def far_aggressiveness(made: ValuedPlan) -> Doubt | None:
    """Values the plan again with aggressiveness held to the range that there is evidence for."""
    curve = made.assumptions.curve
    if not isinstance(curve, ShareCurve):
        return None
    fitted = curve.origin and curve.origin.aggressiveness_range
    low, high = fitted or _NEAR_THE_PAPER
    held = _HeldAggressiveness(made.markets, made.assumptions, low, high)
    npv = added_npv(held, np.arange(len(made.plan)), made.plan.cumsum(axis=1)).sum()
    if abs(made.npv - npv) <= _MUCH_OF_THE_NPV * abs(made.npv):
        return None
    change = f"{(npv - made.npv) / abs(made.npv or npv):+.0%}"
    evidence = "as in the curve's data" if fitted else "near the paper's own range"
    return Doubt(
        "Much of the NPV rests on building at a pace far from the industry's (aggressiveness). "
        f"With that pace counted as {low:.3g} to {high:.3g} times the industry's, {evidence}, the "
        f"NPV would change by {change}",
        "Check rival_building, or use the attraction curve",
        "Much of the NPV rests on building at a pace far from the industry's. Counted as a more "
        f"usual pace, the NPV would change by {change}",
    )


def rough_ramp_up(made: ValuedPlan) -> Doubt | None:
    """The shares just after the plan are a sum of two terms, which is close in large markets."""
    everywhere, standing = np.arange(len(made.plan)), made.plan.cumsum(axis=1)
    error = ShareModel(made.markets, made.assumptions).ramp_up_error(everywhere, standing)
    affected = worst_first(error > _ROUGH_RAMP_UP, error)
    if not affected.size:
        return None
    return Doubt(
        "While new outlets come of age after the plan, the share is up to "
        f"{100 * error.max():.0f} points off the curve in {named(made.markets, affected)}",
        "That happens where they are much of the market: check the rivals' outlets there, or lower "
        "market_limit",
    )


def upkeep_past_limit(made: ValuedPlan, *, brief: bool = False) -> Doubt | None:
    """Holding the share after the plan may take more outlets than a market allows."""
    added = made.paths.standing[:, -1] - made.idle_paths.standing[:, -1]
    # Where an imposed plan itself passes a limit, that is a broken rule and is told as one.
    over = added - np.maximum(made.markets.market_limit, made.plan.sum(axis=1))
    crowded = worst_first(over >= 0.5, over)
    if not crowded.size:
        return None
    is_a3 = made.assumptions.after_plan == "hold-market-share"
    cause = "(A-3)" if is_a3 else "against the rivals' building"
    remedy = 'Check the limits, or set after_plan = "no-more-building"'
    if brief:
        where = counted(len(crowded), "market")
        return Doubt(f"After the plan the NPV assumes outlets past the limit in {where}", remedy)
    plain = (
        f"After the plan the NPV assumes more outlets than the market's limit in "
        f"{named(made.markets, crowded)}, up to {over.max():,.1f} more, to hold the share"
    )
    return Doubt(f"{plain} {cause}", remedy, plain)


def share_unlike_outlets(made: ValuedPlan, *, brief: bool = False) -> Doubt | None:
    far = far_from_counted_share(made.markets, made.assumptions)
    built_in = far[made.plan[far].any(axis=1)]
    if not built_in.size:
        return None
    if isinstance(made.assumptions.curve, AttractionCurve):
        where = counted(len(built_in), "market") if brief else named(made.markets, built_in)
        return Doubt(
            f"The plan builds in {where} where the firm's outlets today are far stronger or weaker "
            "than the curve takes its new ones to be",
            "Check their figures, and the curve's own_factor",
        )
    if brief:
        return Doubt(
            f"The plan builds in {counted(len(built_in), 'market')} where today's share is far "
            "from what the outlets suggest (A-1)",
            "Check their figures",
        )
    return Doubt(
        f"The plan builds in {named(made.markets, built_in)} where today's market share implies "
        f"an outlet share more than {made.assumptions.share_tolerance:.0%} from the counted one "
        "(A-1)",
        "Check their figures, and ask why the outlets there sell so much or so little",
        f"The plan builds in {named(made.markets, built_in)} where today's share is far from what "
        "the firm's outlets there would suggest",
    )


class _HeldAggressiveness(ShareModel):
    """The share model, with aggressiveness kept between ``low`` and ``high``."""

    def __init__(self, markets: Markets, assumptions: Assumptions, low: float, high: float) -> None:
        super().__init__(markets, assumptions)
        self.low, self.high = low, high

    def aggressiveness(
        self, year: int | Ints, market: Ints, standing: Ints, recent: Ints, everyone: Floats
    ) -> Floats:
        free = super().aggressiveness(year, market, standing, recent, everyone)
        return np.clip(free, self.low, self.high)
