import json
import math
from dataclasses import astuple, replace
from pathlib import Path

import pandas as pd
import pytest

from lilienrao import InputError, InputNotice, market
from lilienrao.market.back_testing import replayed_shares
from lilienrao.market.share.changes import changes_between
from lilienrao.market.share.observations import observe_branches
from lilienrao.market.share.published import PUBLISHED_BACK_TEST, PUBLISHED_CURVE
from support.branch_files import branch, ramping_world, write_survey

RESULTS = Path(__file__).parents[2] / "benchmarks" / "results" / "banks"


def test_a_back_test_by_hand(tmp_path):
    """Bank 1 goes from 1 of 4 branches to 2 of 5. Bank 4 buys bank 3's branch, so is left out."""
    earlier = [branch(1, 1, 7, 20), branch(2, 2, 7, 40), branch(3, 3, 7, 30), branch(4, 4, 7, 10)]
    later = [branch(1, 1, 7, 20), branch(2, 2, 7, 36), branch(3, 4, 7, 30), branch(4, 4, 7, 10)]
    later.append(branch(5, 1, 7, 4, opened=2022))
    tested = market.back_test(
        market.EffectiveShareCurve(intercept=0.7, slope=1, recent_weight=0.5),
        market.read_branches(write_survey(tmp_path / "old.csv", 2018, earlier)),
        market.read_branches(write_survey(tmp_path / "new.csv", 2023, later)),
    )
    assert (tested.years, tested.rows, tested.builders, tested.left_out) == ((2018, 2023), 2, 1, 1)
    assert tested.builders_gain == pytest.approx(0.04)
    gains = {name: forecast.builders_gain for name, forecast in tested.forecasts.items()}
    assert gains["no change"] == 0
    assert gains["in proportion to outlets"] == pytest.approx(0.2 * (2 / 5) / (1 / 4) - 0.2)
    credited = 4 / (1 + 4 * math.exp(0.7))  # by A-1, of the 4 branches
    share = 1 / (1 + math.exp(-0.7) * (4 - credited) / (credited + 0.5))
    assert gains["fitted curve"] == pytest.approx(share - 0.2)
    assert tested.forecasts["no change"].error == pytest.approx(0.04)
    assert f"overstated {(share - 0.2) / 0.04:.1f}-fold" in tested.verdict()


@pytest.mark.parametrize("span", [2, 5, 8])
@pytest.mark.parametrize(
    "curve",
    [
        market.ShareCurve(0.3, 1.2, -0.2),
        market.EffectiveShareCurve(0.3, 1.2, 0.4),
        market.AttractionCurve(0.4, 0.8, 0.3, own_factor=1.5),
    ],
    ids=lambda curve: curve.kind,
)
def test_the_back_test_predicts_what_a_plan_of_the_same_branches_would(curve, span, tmp_path):
    """Bank 1 opens a branch in the first year and the last. Bank 2 opens one a year, closes two."""
    earlier = [branch(1, 1, 7, 30), branch(2, 1, 7, 5, opened=2008), branch(3, 2, 7, 9, 2008)]
    earlier += [branch(number, 2, 7, 20) for number in range(4, 12)]
    later = [*earlier[:-2], branch(20, 1, 7, 8, opened=2011), branch(21, 1, 7, 4, 2010 + span)]
    later += [branch(30 + year, 2, 7, 6, opened=2011 + year) for year in range(span)]
    surveys = [
        market.read_branches(write_survey(tmp_path / f"{year}.csv", year, branches))
        for year, branches in ((2010, earlier), (2010 + span, later))
    ]
    changes = changes_between(*surveys)

    today = market.bank_case(surveys[0], 1, curve=curve, budget=[2] * span)
    rivals = {"rival_building": [(span - 2) / span], "rival_openings": [1]}
    schedule = [1, *[0] * (span - 2), 1]
    planned = market.cash_flow(
        replace(today.markets, **rivals), today.assumptions, "Town 7, OH-IN", schedule
    )
    assert replayed_shares(changes, curve)[0] == pytest.approx(planned["share"].iloc[span - 1])


def test_a_firms_closing_takes_away_its_weight_and_a_new_county_is_no_building(tmp_path):
    """Bank 1 holds 2 of 5 average branches and closes one. Bank 2's county 2 joins the metro."""
    places = [(1, 7, 1), (1, 7, 1), (2, 7, 1), (2, 7, 1), (2, 0, 2)]
    earlier = [branch(n, bank, m, 10, county=c) for n, (bank, m, c) in enumerate(places, 1)]
    later = [row | {"MSABR": 7} for row in earlier[1:]]
    changes = changes_between(
        market.read_branches(write_survey(tmp_path / "old.csv", 2018, earlier)),
        market.read_branches(write_survey(tmp_path / "new.csv", 2023, later)),
    )
    assert not changes.builders.any()
    predicted = replayed_shares(changes, market.AttractionCurve(0.4, 0.8, 0.25))
    assert predicted == pytest.approx([1.75 / 4.75, 3 / 4.75])


def test_a_curve_that_is_true_predicts_exactly_and_its_file_says_so(cli, tmp_path):
    for year in (2018, 2023):
        write_survey(tmp_path / f"{year}.csv", year, ramping_world(year))
    command = ("fit", "2018.csv", "--curve", "effective-share", "--test-on", "2023.csv")
    found = json.loads(cli(*command, "--json", "--out", "curve.json").stdout)
    truth = {"intercept": 0, "slope": 1, "recent_weight": 0.4}
    assert found["curve"] == pytest.approx(truth, abs=1e-4)
    errors = {name: f["error"] for name, f in found["back_test"]["forecasts"].items()}
    assert errors.pop("fitted curve") < 1e-5 < 0.005 < min(errors.values())
    verdict = market.read_curve(tmp_path / "curve.json").origin.back_test
    assert "came closer" in verdict
    assert "overstated" not in verdict
    shown = cli(*command).stdout
    assert all(text in shown for text in (verdict, "no change", "in proportion to outlets"))


def test_a_curve_is_never_judged_on_the_change_that_it_was_fitted_on(tmp_path):
    surveys = {
        year: market.read_branches(
            write_survey(tmp_path / f"{year}.csv", year, ramping_world(year))
        )
        for year in (2013, 2018, 2020, 2023)
    }
    with pytest.warns(InputNotice, match="only 4 markets"):
        fit = market.fit_attraction(surveys[2023], since=surveys[2018])
    market.write_curve(fit.curve, tmp_path / "curve.json")
    saved = market.read_curve(tmp_path / "curve.json")
    assert market.back_test(saved, surveys[2018], surveys[2023]) == fit.back_test
    assert market.back_test(saved, surveys[2020], surveys[2023]).held_out
    assert not market.back_test(saved, surveys[2013], surveys[2018]).held_out
    typed = market.back_test(saved.with_origin(None), surveys[2018], surveys[2023])
    assert typed.forecasts["fitted curve"].error < fit.back_test.forecasts["fitted curve"].error


@pytest.mark.parametrize(
    ("year", "without", "cap", "message"),
    [
        (2018, (), None, "must be later than"),
        (2023, ("UNINUMBR",), None, "new.csv: the column UNINUMBR is missing"),
        (2023, ("DEPSUMBR",), None, "new.csv: not a branch file"),
        (2023, (), 0, "must be above 0"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rows alike")
def test_surveys_that_cannot_be_compared_are_refused(year, without, cap, message, tmp_path):
    earlier = market.read_branches(write_survey(tmp_path / "old.csv", 2018, ramping_world(2018)))
    later = write_survey(tmp_path / "new.csv", year, ramping_world(year), without)
    with pytest.raises(InputError, match=message):
        market.back_test(market.ShareCurve(), earlier, market.read_branches(later, cap=cap))


def test_the_warning_and_the_stand_in_curve_quote_the_published_results():
    tests = pd.read_csv(RESULTS / "back-test.csv", index_col="prediction")
    times = tests["builders_gain"] / tests["real_gain"]
    fitted = times[["aggressiveness curve", "effective-share curve"]]
    assert f"{fitted.min():.1f} to {fitted.max():.1f} times" in PUBLISHED_BACK_TEST
    assert f"curve {times['illustrative curve'].max():.1f} times" in PUBLISHED_BACK_TEST
    assert all(f"predicted {t:.1f} times" in PUBLISHED_BACK_TEST for t in times["attraction curve"])
    weights = pd.read_csv(RESULTS / "weights.csv").query("deposits == 'capped'").round(2)
    for row in weights.itertuples():
        assert getattr(PUBLISHED_CURVE, row.weight) == row.value
        assert PUBLISHED_CURVE.origin.intervals[row.weight] == (row.low, row.high)


@pytest.mark.filterwarnings("error::lilienrao.InputNotice")  # A whole survey needs no notice.
def test_the_bank_files_give_the_figures_of_a_separate_calculation(public_data):
    earlier, later = (
        market.read_branches(public_data / "banks" / f"sod_{year}.csv.xz").capped(500_000)
        for year in (2018, 2023)
    )
    effective = market.fit_curve(observe_branches(later, 20), "effective-share")
    assert effective.scores["m = s"].r_squared == pytest.approx(0.759, abs=5e-4)
    assert effective.r_squared == pytest.approx(0.780, abs=5e-4)
    assert effective.curve.recent_weight == pytest.approx(0.33, abs=5e-3)

    fit = market.fit_attraction(later, since=earlier, min_outlets=20)
    assert astuple(fit.curve)[:3] == pytest.approx((0.38, 0.77, 0.26), abs=0.015)
    tested = fit.back_test
    # That calculation kept a few more cases: 6,707, with 829 builders.
    assert (tested.rows, tested.builders) == pytest.approx((6707, 829), rel=0.015)
    assert tested.builders_gain == pytest.approx(0.0062, abs=1.5e-4)
    for name, figures in (("no change", (0, 1.35, 1.41)), ("fitted curve", (0.49, 1.01, 1.33))):
        found = [100 * figure for figure in astuple(tested.forecasts[name])]
        assert found == pytest.approx(figures, abs=0.015)

    regions = market.bank_case(later, "Regions Bank", since=earlier, curve=effective.curve)
    assert (regions.bank, len(regions.markets.names)) == (12368, 97)
