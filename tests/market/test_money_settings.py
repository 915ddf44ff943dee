"""Inflation, long-run growth, the timing of earnings and no more building, with every curve."""

from dataclasses import replace
from importlib.resources import files
from itertools import product

import numpy as np
import pytest

from lilienrao import check, market, solve
from lilienrao.market.finance.cash_flow import plan_statement, statement_return
from lilienrao.market.finance.share_paths import ShareModel
from lilienrao.market.markets import FIGURES
from lilienrao.market.share.curve import AttractionCurve
from support import line_by_line
from support.market_cases import ATTRACTION, FIRM, TOWN, markets_of, town

SETTINGS = {
    "inflation": 0.04,
    "long_run_growth": -0.01,
    "earnings_timing": "middle",
    "after_plan": "no-more-building",
}
ALONE_AND_TOGETHER = {key: {key: value} for key, value in SETTINGS.items()} | {"all": SETTINGS}
CURVES = [FIRM.curve, market.EffectiveShareCurve(0.4, 1.2, 0.3), ATTRACTION]
STOPPING = replace(FIRM, after_plan="no-more-building", curve=ATTRACTION)
pytestmark = pytest.mark.filterwarnings("error")
every_curve = pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.kind)


@every_curve
@pytest.mark.parametrize("recent_years", [2, 5], ids=["plan longer", "plan shorter"])
@pytest.mark.parametrize("settings", ALONE_AND_TOGETHER.values(), ids=ALONE_AND_TOGETHER)
def test_exact_equals_enumeration_of_line_by_line_cash_flows(settings, recent_years, curve):
    budget = (1200, 2400, 3600)  # three outlets at the first year's prices, but not at later ones
    firm = market.Assumptions(
        capital_budget=budget, horizon=12, recent_years=recent_years, curve=curve, **settings
    )
    rich = TOWN | {"demand": 900_000, "sites": [1, 1, 1]}
    rows = [rich, rich | {"demand": 700_000, "growth": 0.09, "land": 630}]
    schedules = list(product([0, 1], repeat=3))
    values = [{s: line_by_line.npv(row, firm, s) for s in schedules} for row in rows]
    prices = (1 + firm.inflation) ** np.arange(3)
    best = max(
        values[0][a] + values[1][b]
        for a, b in product(schedules, repeat=2)
        if ((prices * (1150 * np.array(a) + 1180 * np.array(b))).cumsum() <= budget).all()
    )
    markets = markets_of(*rows)
    problem = market.npv_problem(markets, firm, objective="cash-flow")
    assert (problem.objective is None) == (recent_years == 5)
    for plan in zip(schedules, reversed(schedules), strict=True):
        expected = [value[schedule] for value, schedule in zip(values, plan, strict=True)]
        assert market.full_npv(markets, firm, plan) == pytest.approx(expected, rel=1e-9)
        assert check(problem, plan).market_values == pytest.approx(expected, rel=1e-9)
    solution = solve(problem, "exact")
    assert best > 0
    assert (solution.status, solution.value) == ("optimal", pytest.approx(best, rel=1e-9))


def test_inflation_raises_costs_from_year_2_and_leaves_margins_alone():
    flat, inflated = (
        market.cash_flow(town(), replace(STOPPING, inflation=rate), "A", [1, 0, 1, 0, 0])
        for rate in (0, 0.1)
    )
    assert inflated["margin"].equals(flat["margin"])
    assert inflated.loc[:3, "running cost"].tolist() == pytest.approx([200, 220, 484])
    assert inflated.loc[:3, "capital"].tolist() == pytest.approx([1150, 0, 1391.5])
    assert inflated.loc[:3, "working capital"].tolist() == pytest.approx([50, 0, 60.5])


def test_long_run_growth_starts_in_the_year_after_the_plan():
    firm = replace(FIRM, long_run_growth=0)
    lines = market.cash_flow(town(), firm, "A", [1, 0, 0, 0, 0])
    demand = lines["margin"] / (lines["share"] - lines["share without"]) / TOWN["margin"]
    assert demand.loc[4:7].tolist() == pytest.approx([300_000 * 1.03**k for k in (3, 4, 4, 4)])


@pytest.mark.parametrize("timing", ["start", "middle", "end"])
def test_at_the_rate_of_return_the_npv_is_0_whenever_earnings_arrive(timing):
    firm, row = replace(STOPPING, earnings_timing=timing), TOWN | {"demand": 600_000}
    schedule = [1, 2, 0, 0, 1]
    rate, _ = statement_return(plan_statement(markets_of(row), firm, np.array([schedule])), firm)
    at_that_rate = line_by_line.npv(row, replace(firm, discount_rate=rate), schedule)
    assert at_that_rate == pytest.approx(0, abs=1e-6)


def test_with_no_more_building_outlets_ramp_up_and_then_nothing_moves():
    markets = town(recent_outlets=0, industry_recent_outlets=0, rival_building=0)
    lines = market.cash_flow(markets, STOPPING, "A", [0, 0, 0, 2, 0])
    assert lines.loc[4:8, "share"].tolist() == pytest.approx([9.8 / 100.8] * 5)
    assert lines.loc[9:, "share"].tolist() == pytest.approx([10.6 / 101.6] * 12)
    assert not lines.loc[6:, "built"].any()


@every_curve
@pytest.mark.parametrize("schedule", [[0, 0, 3, 0, 0], [2, 0, 0, 0, 3], [0, 1, 1, 1, 1]], ids=str)
def test_the_ramp_up_is_exact_in_years_when_all_new_outlets_are_recent_or_none_is(schedule, curve):
    firm = replace(STOPPING, curve=curve)
    shares = market.cash_flow(town(), firm, "A", schedule)["share"]
    exact = line_by_line.shares_and_building(TOWN, firm, schedule, exact_ramp_up=True)
    for year, (share, _) in enumerate(exact, 1):
        mixed = year > 5 and 0 < sum(schedule[: year - 5]) < sum(schedule)
        assert (shares.loc[year] == pytest.approx(share, rel=1e-10)) != mixed


@pytest.mark.parametrize(
    ("curve", "on_the_example", "in_small_markets"),
    [
        (AttractionCurve(0.38, 0.77, 0.26), 0.6, [1, 2, 5]),
        (market.EffectiveShareCurve(0.55, 1.3, 0.4), 0.2, [0, 1, 6]),
        (market.ShareCurve(), -3.4, [26, 15, 8]),
    ],
    ids=["attraction", "effective-share", "aggressiveness"],
)
def test_the_documented_distance_from_the_exact_ramp_up(curve, on_the_example, in_small_markets):
    markets, firm = market.read_case(str(files("lilienrao") / "examples/markets/assumptions.toml"))
    made = market.make_plan(markets, replace(firm, curve=curve, after_plan="no-more-building"))
    rows = [{name: getattr(markets, name)[i] for name in FIGURES} for i in range(170)]
    exact = sum(
        line_by_line.npv(row, made.assumptions, schedule, exact_ramp_up=True)
        for row, schedule in zip(rows, made.plan.tolist(), strict=True)
    )
    assert round(100 * (made.npv / exact - 1), 1) == on_the_example

    firm, worst = replace(STOPPING, curve=curve), []
    for size in (100, 30, 10):
        tenth = dict.fromkeys(["outlets", "industry_recent_outlets"], size // 10)
        row = TOWN | tenth | {"industry_outlets": size, "recent_outlets": 0}
        row["rival_building"] = size / 100
        lines = market.cash_flow(markets_of(row), firm, "A", [1] * 5)
        exact = [share for share, _ in line_by_line.shares_and_building(row, firm, [1] * 5, True)]
        errors = (lines["share"] - exact) / (exact - lines["share without"])
        worst.append(round(100 * errors.abs().max()))
    assert worst == in_small_markets


# A town with one rival outlet, which the firm has yet to enter.
VILLAGE = TOWN | dict.fromkeys(["outlets", "recent_outlets", "industry_recent_outlets"], 0)
VILLAGE |= {"market_share": 0, "industry_outlets": 1, "rival_building": 0}
VILLAGE |= {"sites": [20, 20, 20], "market_limit": 60}


def test_new_outlets_that_are_nearly_the_whole_market_take_no_more_than_all_of_it():
    """20 young outlets hold 8/9. On their own, 2 would go from 4/9 to 8/13: together 106%."""
    firm = replace(STOPPING, budget=(60,) * 3, curve=AttractionCurve(0.4, 0.8, 0.3))
    markets, schedule = markets_of(VILLAGE), [2, 0, 18]
    shares = market.cash_flow(markets, firm, "A", schedule)["share"]
    assert shares.loc[4:8].tolist() == pytest.approx([8 / 9, 8 / 9, 1, 1, 16 / 17])
    error = ShareModel(markets, firm).ramp_up_error(np.array([0]), np.cumsum([schedule], axis=1))
    assert error == pytest.approx(1 - 8.8 / 9.8)


@pytest.mark.parametrize("recent_years", [2, 5])
@pytest.mark.parametrize(
    "curve",
    [*CURVES, AttractionCurve(0.01, 2), AttractionCurve(3, 0.2), market.ShareCurve(0, 1.2, -0.8)],
    ids=str,
)
def test_in_a_tiny_market_no_share_passes_1_and_the_solver_sees_the_same_npv(curve, recent_years):
    firm = replace(STOPPING, budget=(10_000,) * 3, curve=curve, recent_years=recent_years)
    plan = np.array(list(product([0, 1, 3, 20], repeat=3)))
    markets = markets_of(*[VILLAGE] * len(plan), names=tuple(map(str, plan)))
    paths = ShareModel(markets, firm).paths(np.arange(len(plan)), plan.cumsum(axis=1))
    assert 0 <= paths.market_share.min() <= paths.market_share.max() <= 1
    problem = market.npv_problem(markets, firm, objective="cash-flow")
    assert check(problem, plan).market_values == pytest.approx(market.full_npv(markets, firm, plan))
