"""The warnings that bear on a plan: each in plain words, with its remedy.

Each check returns a ``Doubt``, or None if it finds nothing. Those on the share model are in
``share_warnings.py``. A new one is listed in ``plan_doubts``.
"""

from __future__ import annotations

import numpy as np

from lilienrao.base.limits import NO_LIMIT
from lilienrao.errors import counted
from lilienrao.market.finance.cash_flow import outlet_capital
from lilienrao.market.finance.valuation import better_later
from lilienrao.market.forecasts import forecast_notice
from lilienrao.market.share.curve import (
    AttractionCurve,
    Curve,
    EffectiveShareCurve,
)
from lilienrao.rules import FIRM_KINDS
from lilienrao.views.numbers import money

from . import share_warnings
from .doubt import Doubt, named, worst_first
from .outlet import NewOutlets
from .valued_plan import ValuedPlan

STILL_FORECASTS = (
    "Some inputs are still FORECASTS from last year's case, and nobody has yet confirmed or "
    "replaced them"
)
_ABSURD_RETURN = 40  # NPV over outlay. A percentage that was read as a fraction gives hundreds.
_TABLE_TOLERANCE = 0.01  # The table may misjudge a plan by this part without a warning.
_CROWDED_YEAR = 1.5  # A year is crowded if it builds this many times the mean.
_BUDGETS_TO_DATE = [kind for kind in FIRM_KINDS if kind.cumulative and not kind.at_least]


def plan_doubts(made: ValuedPlan, *, brief: bool = False) -> list[Doubt]:
    """The doubts, gravest first. If ``brief``, the least grave are in fewer words."""
    placeholders = made.assumptions.placeholder_notice
    forecasts = forecast_notice(made.markets, made.assumptions)
    found = [
        Doubt(placeholders) if placeholders else None,
        Doubt(forecasts, plain=STILL_FORECASTS) if forecasts else None,
        _budget_in_money(made),
        _budget_per_year(made),
        _nothing_pays(made),
        _too_good(made),
        *_outlet_doubts(made.new_outlets, brief=brief),
        _chosen_by_table(made),
        _built_too_soon(made),
        share_warnings.outlet_lowers_share(made),
        share_warnings.no_rivals(made),
        share_warnings.curve_overstates(made, brief=brief),
        share_warnings.far_aggressiveness(made),
        _ramp_up_skipped(made),
        share_warnings.rough_ramp_up(made),
        share_warnings.upkeep_past_limit(made, brief=brief),
        share_warnings.share_unlike_outlets(made, brief=brief),
    ]
    return [doubt for doubt in found if doubt]


def plan_warnings(made: ValuedPlan, *, brief: bool = False) -> list[str]:
    """The same for the planner, each with its remedy and without its last full stop."""
    return [doubt.in_full for doubt in plan_doubts(made, brief=brief)]


def outlet_warnings(new: NewOutlets) -> list[str]:
    """Those of the warnings that bear on any schedule, whether or not a plan chose it."""
    return [doubt.in_full for doubt in _outlet_doubts(new, brief=False)]


def _outlet_doubts(new: NewOutlets, *, brief: bool) -> list[Doubt]:
    found = share_warnings.sales_far_above_today(new, brief=brief), share_warnings.share_jumps(new)
    return [doubt for doubt in found if doubt]


# The figures given may not mean what their author meant.


def _budget_in_money(made: ValuedPlan) -> Doubt | None:
    """A budget far above the room for outlets was probably meant as money."""
    budget, room = made.assumptions.budget, int(made.markets.market_limit.sum())
    if budget is None or made.assumptions.limits_capital:
        return None
    if not max(10 * room, made.markets.capital.min()) < budget[-1] < NO_LIMIT:
        return None
    in_money = next(kind.name for kind in _BUDGETS_TO_DATE if kind.in_money)
    return Doubt(
        f"The budget counts outlets, and allows {budget[-1]:,} where the markets have room for "
        f"{room:,}",
        f"If it is money, call it {in_money}",
    )


def _budget_per_year(made: ValuedPlan) -> Doubt | None:
    """A budget that runs out and hardly rises was probably meant for each year, not to date."""
    capital, problem = outlet_capital(made.markets, made.assumptions), made.problem
    if made.plan.sum() == np.minimum(problem.market_limit, problem.sites.sum(axis=1)).sum():
        return None
    for kind in _BUDGETS_TO_DATE:
        name, limits = kind.name, getattr(made.assumptions, kind.name)
        one_more_uses = made.capital + capital.max() if kind.in_money else made.plan.sum() + 1
        if limits is None or one_more_uses <= limits[-1]:
            continue
        if limits[-1] - limits[0] < limits[0] * (len(limits) - 1) / 8:
            running = ", ".join(f"{total:.15g}" for total in np.cumsum(limits))
            return Doubt(
                f"The {name} is cumulative, so it allows {limits[-1]:,.15g} in all over the "
                f"{counted(len(limits), 'year')}",
                f"If its figures are for each year, write {name} = [{running}]",
            )
    return None


def _nothing_pays(made: ValuedPlan) -> Doubt | None:
    markets, values = made.markets, made.problem.incremental_npv
    if made.npv > 0 or not values.size or (values.cumsum(axis=1) > 0).any():
        return None
    if np.median(markets.demand * markets.margin - markets.running_cost) < 0:
        return Doubt(
            "No outlet pays: a whole market's margin would not cover one outlet's running cost",
            "Demand and the costs seem to be in different units; give all money in one unit",
        )
    return Doubt(
        "No outlet pays, in any market or year",
        "Check the margin, the discount rate, and that demand and the costs are in the same unit",
    )


def _too_good(made: ValuedPlan) -> Doubt | None:
    markets = made.markets
    each = markets.capital + markets.working_capital + markets.running_cost
    outlay = each * made.plan.sum(axis=1)
    times = np.divide(made.market_npv, outlay, out=np.zeros(len(outlay)), where=outlay > 0)
    absurd = worst_first(times > _ABSURD_RETURN, times)
    if not absurd.size:
        return None
    return Doubt(
        f"The NPV is hard to believe in {named(markets, absurd)}: up to {times.max():,.0f} times "
        "the outlets' capital and a year's costs",
        "Check that the margin is a fraction of demand (6% is 0.06), and that demand and the costs "
        "are in the same unit",
    )


# The way in which the plan was chosen rests on an assumption that fails here.


def _chosen_by_table(made: ValuedPlan) -> Doubt | None:
    if made.problem.objective is not None or made.is_imposed:
        return None
    if abs(made.table_npv - made.npv) <= _TABLE_TOLERANCE * abs(made.npv):
        return None
    return Doubt(
        f"This plan was chosen by the paper's table, which ignores that outlets age (A4) and puts "
        f"it at {money(made.table_npv)}, where its cash flow is worth {money(made.npv)}",
        "A better plan may exist: look for it with --objective cash-flow",
        "This plan was chosen by a shortcut that ignores that outlets age, so a better one may "
        "exist. The NPV shown is its full cash flow's",
    )


def _ramp_up_skipped(made: ValuedPlan) -> Doubt | None:
    """Every outlet counts as mature once the plan ends, so a late one skips its ramp-up."""
    firm, built = made.assumptions, made.plan.sum(axis=0)
    settles = firm.after_plan == "hold-outlet-share" and firm.horizon > firm.n_years
    if not (_has_ramp_up(firm.curve) and settles and firm.recent_years > 1):
        return None
    if built[-1] <= _CROWDED_YEAR * built.mean():
        return None
    return Doubt(
        f"The plan leaves {built[-1]:,} of its {counted(int(built.sum()), 'outlet')} to the last "
        "year. The model flatters that, as it counts every outlet as mature once the plan ends",
        'Set after_plan = "no-more-building" to see whether the wait is real',
    )


def _has_ramp_up(curve: Curve) -> bool:
    if isinstance(curve, AttractionCurve):
        return curve.young_weight < curve.mature_weight
    return isinstance(curve, EffectiveShareCurve) and curve.recent_weight < 1


def _built_too_soon(made: ValuedPlan) -> Doubt | None:
    """A heuristic, which gives no bound, takes earlier to be better. Sometimes it is not."""
    if made.solution.bound is not None or made.is_imposed:
        return None
    standing = made.plan.cumsum(axis=1)[:, None, :-1]
    outlet = np.arange(made.problem.incremental_npv.shape[1])[:, None]
    built_then = (outlet < standing) & (outlet >= standing - made.plan[:, None, :-1])
    early = np.flatnonzero((built_then & better_later(made.problem)).any(axis=(1, 2)))
    if not early.size:
        return None
    plain = f"In {named(made.markets, early)} an outlet would be worth more if built a year later"
    return Doubt(f"{plain} (A5)", "The default solver, exact, weighs that", plain)
