import dataclasses
import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lilienrao import InputError, market
from support.market_cases import ATTRACTION

EFFECTIVE = {"kind": "effective-share", "intercept": 0.3, "slope": 1.1, "recent_weight": 0.4}
ORIGIN = market.Origin("a survey", (0.0, 12.5), "It overstated.")


def test_the_effective_share_curve_by_hand():
    curve = market.EffectiveShareCurve(intercept=0.0, slope=2.0, recent_weight=0.5)
    r = curve.weighted(4, 2) / curve.weighted(14, 4)  # 3 of 12, so the odds are (1/3)**2
    assert curve.market_share([0, r, 1]) == pytest.approx([0, 0.1, 1])
    assert curve.effective_share([0, 0.1, 1]) == pytest.approx([0, 0.25, 1])


@settings(max_examples=30)
@given(st.floats(0.3, 3), st.floats(0.01, 10), st.lists(st.integers(0, 30), min_size=4, max_size=4))
def test_an_added_outlet_always_raises_the_effective_share_curve(slope, weight, counts):
    curve, (old, recent, rival_old, rival_recent) = (
        market.EffectiveShareCurve(0, slope, weight),
        counts,
    )
    before, after = (
        curve.market_share(market.effective_share(n, old, rival_recent, rival_old + 1, weight))
        for n in (recent, recent + 1)
    )
    assert after > before


@pytest.mark.parametrize(
    ("curve", "version"),
    [
        (market.ShareCurve(0.1, 1.2, -0.3), 1),
        (market.ShareCurve(0.1, 1.2, -0.3).with_origin(ORIGIN), 2),
        (market.EffectiveShareCurve(0.1, 1.2, 0.3), 2),
        (market.EffectiveShareCurve(0.1, 1.2, 0.3).with_origin(ORIGIN), 2),
        (ATTRACTION.with_origin(market.Origin(mature_weight_interval=(0.7, 0.9))), 3),
    ],
)
def test_a_curve_file_is_of_the_oldest_format_that_holds_it(curve, version, tmp_path):
    market.write_curve(curve, tmp_path / "curve.json")
    assert json.loads((tmp_path / "curve.json").read_text())["format"] == version
    read = market.read_curve(tmp_path / "curve.json")
    assert (read, read.origin) == (curve, curve.origin)


def test_an_origin_changes_no_equality_and_does_not_outlive_an_edit():
    plain = market.ShareCurve(0.1, 1.2, -0.3)
    fitted = plain.with_origin(ORIGIN)
    assert (fitted, hash(fitted), dataclasses.astuple(fitted)) == (
        plain,
        hash(plain),
        (0.1, 1.2, -0.3),
    )
    assert pickle.loads(pickle.dumps(fitted)).origin == ORIGIN
    assert (plain.origin, dataclasses.replace(fitted, slope=2.0).origin) == (None, None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "effective"}, "Did you mean 'effective-share'"),
        ({"kind": None}, 'needs kind = "effective-share"'),
        ({"recent_weight": 0}, "recent_weight is 0"),
        ({"slope": None}, "'slope' is missing"),
        ({"aggressiveness_effect": 0.1}, "unknown key"),
        ({"aggressiveness_range": [3, 1]}, "the end of aggressiveness_range"),
        ({"aggressiveness_range": 3}, "as in"),
        ({"fitted_on": 7}, "must be text"),
        ({"format": 4}, "a later release"),
    ],
)
def test_a_bad_curve_file_is_refused(change, message, tmp_path):
    document = {key: value for key, value in (EFFECTIVE | change).items() if value is not None}
    (tmp_path / "curve.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"curve.json: .*{message}"):
        market.read_curve(tmp_path / "curve.json")


def test_a_curve_file_may_be_typed_loosely(tmp_path):
    path = tmp_path / "curve.json"
    path.write_text(
        '{"kind": " Effective share", "intercept": "-0.5", "slope": "1,25", '
        '"recent_weight": "40%", "fitted_on": null}'
    )
    assert market.read_curve(path) == market.EffectiveShareCurve(-0.5, 1.25, 0.4)
