"""Each warning appears where it bears on the plan, and nowhere else."""

import re
from dataclasses import replace

import pytest

from lilienrao import market
from support.market_cases import EMPTY, FIRM, TOWN, markets_of, town

TESTED = market.Origin("our shops", (0, 6), "It was right to within 5%.")
SOUND = replace(FIRM, curve=FIRM.curve.with_origin(TESTED), horizon=6)
ROOMY = {"market_limit": 9}
IDLE_RIVALS = {
    **{"demand": 1e6, "growth": 0, "margin": 0.2, "market_share": 0.1, "rival_building": 0},
    **{"outlets": 50, "recent_outlets": 5, "industry_outlets": 500, "industry_recent_outlets": 50},
    **{"market_limit": 1, "sites": 1},
}


def warnings(markets, firm=SOUND, options=(), **changes):
    found = market.make_plan(markets, replace(firm, **changes), **dict(options)).warnings
    # The paper's S-shape makes this town's new outlets outsell today's; test_outlet.py has that.
    usual = "It was right to within 5%|far more than today's"
    return [warning for warning in found if not re.search(usual, warning)]


def test_a_sound_plan_is_told_only_how_its_curve_did_in_a_test():
    firm = replace(SOUND, curve=market.EffectiveShareCurve().with_origin(TESTED))
    assert market.make_plan(town(**ROOMY), firm).warnings == ["It was right to within 5%"]


@pytest.mark.parametrize(
    ("figures", "changes", "words"),
    [
        ({}, {"placeholders": ("margin", "land")}, "PLACEHOLDERS.*: margin, land"),
        ({}, {"budget": (4000, 8000, 9000, 9500, 12000)}, "allows 12,000.*capital_budget"),
        ({}, {"budget": (2,) * 5}, r"cumulative.* 2 in all.*\[2, 4, 6, 8, 10\]"),
        ({}, {"budget": None, "capital_budget": (2400,) * 5}, r"capital_budget = \[2400, 4800"),
        ({"demand": 300}, {}, "No outlet pays.*different units"),
        ({"running_cost": 2000}, {}, "No outlet pays.*Check the margin"),
        ({"margin": 150}, {}, r"hard to believe in 1 market \('A'\)"),
        ({"market_share": 0.2}, {}, r"builds in 1 market.*\(A-1\)"),
        ({"market_limit": 4}, {"horizon": 20}, "market's limit.*no-more-building"),
        (EMPTY | {"rival_building": 0}, {"horizon": 5, "tax_rate": 0.9}, "whole demand"),
    ],
)
def test_a_doubtful_input_gets_its_warning_and_no_other(figures, changes, words):
    [warning] = warnings(town(**ROOMY | figures), **changes)
    assert re.search(words, warning)


def test_a_level_budget_is_not_questioned_if_it_does_not_run_out():
    assert warnings(town(**ROOMY), budget=(7,) * 5) == []


def test_only_markets_that_the_plan_builds_in_are_questioned_and_names_stay_distinct():
    odd = TOWN | ROOMY | {"market_share": 0.2}
    markets = markets_of(odd, odd, odd | {"sites": [0] * 5}, names=("Akron, OH", "Erie, PA", "X"))
    [warning] = warnings(markets)
    assert "2 markets ('Akron, OH'; 'Erie, PA')" in warning


def test_an_untested_curve_carries_the_published_test_and_the_illustrative_one_is_named():
    [untested] = warnings(town(**ROOMY), curve=market.EffectiveShareCurve(0.5, 1.3, 2))
    illustrative = warnings(town(**ROOMY), curve=market.ShareCurve())[0]
    assert "US banks" in untested
    assert "illustrative one, fitted on no data" not in untested
    assert re.search("illustrative one, fitted on no data.*lilienrao fit.*US banks", illustrative)


def test_idle_rivals_are_warned_of_unless_the_curve_was_fitted_on_such_a_pace():
    def found(curve):
        return " ".join(warnings(town(**IDLE_RIVALS | {"rival_building": 1e-4}), FIRM, curve=curve))

    assert re.search(r"Much of the NPV.*aggressiveness.* 7\.6 more", found(market.ShareCurve()))
    wide = market.ShareCurve().with_origin(market.Origin("our shops", (0, 12)))
    assert "Much of the NPV" not in found(wide)
    assert "Much of the NPV" not in found(market.EffectiveShareCurve(0.5, 1.3, 2))


def test_an_outlet_that_lowers_the_share_is_warned_of_though_none_is_built():
    found = warnings(town(**IDLE_RIVALS), curve=market.ShareCurve(0.341, 1.17, -0.215))
    assert re.search(r"lowers.*from 10\.0% today to 7\.3%.*--curve attraction", found[-1])


def test_the_table_is_warned_of_only_where_it_chose_the_plan_and_misjudges_it():
    def found(window, objective):
        options = {"objective": objective}
        return [
            w for w in warnings(town(**ROOMY), SOUND, options, recent_years=window) if "A4" in w
        ]

    assert "--objective cash-flow" in found(2, "table")[0]
    assert found(2, "cash-flow") == found(5, "table") == []


def test_a_ramp_up_that_the_end_of_the_plan_cuts_short_is_warned_of():
    def found(weight):
        curve = market.EffectiveShareCurve(0.5, 1.3, weight).with_origin(TESTED)
        markets = town(demand=200_000, market_limit=2, sites=2, rival_building=0)
        return warnings(markets, curve=curve, after_plan="hold-outlet-share", horizon=20)

    jump, warning = found(0.1)
    assert "The share jumps" in jump
    assert "leaves 2 of its 2 outlets to the last year" in warning
    assert found(1) == []


def test_building_too_soon_is_warned_of_for_a_solver_that_does_not_weigh_waiting():
    growing = town(demand=30_000, growth=0.3, market_limit=1, sites=1)
    greedy, exact = (
        [w for w in warnings(growing, SOUND, {"solver": solver}, horizon=20) if "(A5)" in w]
        for solver in ("greedy", "exact")
    )
    assert (len(greedy), exact) == (1, [])


def test_a_rough_ramp_up_is_warned_of_where_new_outlets_are_most_of_a_market():
    """The model gives the whole market where the curve gives 8.8 / 9.8, which is 10 points less."""
    firm = market.Assumptions(
        budget=(60,) * 3, after_plan="no-more-building", curve=market.AttractionCurve(0.4, 0.8, 0.3)
    )
    room = {"sites": 20, "market_limit": 60, "rival_building": 0}

    def found(rivals):
        village = town(**EMPTY | room | {"industry_outlets": rivals})
        return " ".join(market.value_plan(village, firm, [[2, 0, 18]]).warnings)

    assert "up to 10 points off the curve in 1 market" in found(1)
    assert "off the curve" not in found(500)
