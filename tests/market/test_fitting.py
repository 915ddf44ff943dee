import json
import zipfile
from dataclasses import astuple

import numpy as np
import pytest

from lilienrao import InputError, InputNotice, market
from support.branch_files import branch, ramping_world, write_survey

TRUTH = {"intercept": 0.5, "slope": 1.4, "aggressiveness_effect": 0.3}


def simulated(seed, rows=600):
    random = np.random.default_rng(seed)
    s, a = random.uniform(0.02, 0.5, rows), random.uniform(0, 3, rows)
    odds = np.exp(0.5) * (s / (1 - s)) ** 1.4 * ((1 + a) / 2) ** 0.3
    m = odds / (1 + odds) * (1 + random.normal(0, 0.08, rows))
    return market.Observations(s, m, a, np.arange(rows) // 4)


def test_known_parameters_are_recovered_and_the_intervals_cover_them():
    fits = [market.fit_curve(simulated(seed)) for seed in range(20)]
    for name, true in TRUTH.items():
        estimates = [fit.parameters[name] for fit in fits]
        assert np.mean([e.value for e in estimates]) == pytest.approx(true, abs=0.01)
        assert sum(e.low <= true <= e.high for e in estimates) >= 16
        spread = np.std([e.value for e in estimates])
        assert np.mean([e.standard_error for e in estimates]) == pytest.approx(spread, rel=0.45)
    score = fits[0].scores["curve"]
    assert score.r_squared > score.held_out_r_squared > fits[0].scores["m = s"].r_squared


def test_a_table_of_shares_is_fitted_plotted_and_saved(cli, tmp_path):
    data = simulated(0)
    rows = [
        f"{100 * s:.4f}%;{m:.6f};{a:.4f}"
        for s, m, a in zip(data.outlet_share, data.market_share, data.aggressiveness, strict=True)
    ]
    text = "\n".join(["Outlet Share;Market Share;Aggressiveness", *rows, "10%;0.07;"])
    (tmp_path / "shares.csv").write_text(text.replace(".", ","))
    found = json.loads(
        cli("fit", "shares.csv", "--json", "--out", "curve.json", "--plot", "fit.png").stdout
    )
    assert (found["rows"], found["undefined_aggressiveness"]) == (601, 1)
    assert market.read_curve(tmp_path / "curve.json").slope == pytest.approx(1.4, abs=0.05)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert "aggressiveness is positive, and significant" in cli("fit", "shares.csv").stdout


def test_a_branch_file_as_downloaded(tmp_path):
    text = """YEAR,CERT,NAMEFULL,MSABR,BRSERTYP,DEPSUMBR,SIMS_ESTABLISHED_DATE
2023,1,Peña Bank,10180,11,"1,000,000",07/01/2018
2023,1,Peña Bank,10180,12,"500,000",06/30/2018
2023,2,Other,10180,11,"500,000",
2023,2,Other,10180,23,"900,000",01/01/2020
2023,2,Other,0,11,"700,000",01/01/2020
"""
    with zipfile.ZipFile(tmp_path / "ALL_2023.zip", "w") as archive:
        archive.writestr("ALL_2023.csv", text.encode("cp1252"))
    with pytest.warns(InputNotice, match="row 4, .* no opening date"):
        data = market.read_observations(tmp_path / "ALL_2023.zip", encoding="cp1252")
    assert data.outlet_share == pytest.approx([2 / 3, 1 / 3])
    assert (data.market_share.tolist(), data.aggressiveness.tolist()) == ([0.75, 0.25], [1.5, 0])
    assert list(data.notes.values()) == [1, 1, 1]


def test_too_little_data_is_refused():
    with pytest.raises(InputError, match="at least 6 rows"):
        market.fit_curve(simulated(0, rows=3))


@pytest.mark.parametrize("weight", [0.3, 2.5])
def test_the_weight_of_a_recent_outlet_is_recovered(weight, tmp_path):
    path = write_survey(tmp_path / "2023.csv", 2023, ramping_world(2023, weight))
    fit = market.fit_curve(market.read_observations(path), "effective-share")
    assert astuple(fit.curve) == pytest.approx((0, 1, weight), abs=1e-4)
    assert fit.curve.origin.fitted_on == "2023.csv"


def test_a_weight_that_runs_to_its_bound_gets_a_notice(tmp_path):
    path = write_survey(tmp_path / "2023.csv", 2023, ramping_world(2023, weight=0.001))
    with pytest.warns(InputNotice, match="stopped at its bound of 0.1"):
        market.fit_curve(market.read_observations(path), "effective-share")


def test_without_counts_a_recent_outlet_weighs_1():
    fit = market.fit_curve(simulated(0, rows=40), "effective-share")
    assert (fit.curve.recent_weight, list(fit.parameters)) == (1, ["intercept", "slope"])


def test_a_cap_holds_each_branch_and_needs_a_branch_file(tmp_path):
    branches = [branch(1, 1, 7, 9000), branch(2, 1, 7, 100), branch(3, 2, 7, 400)]
    path = write_survey(tmp_path / "2023.csv", 2023, branches)
    assert market.read_observations(path, cap=500).market_share.tolist() == [0.6, 0.4]
    with pytest.warns(InputNotice, match="in thousands of dollars"):
        market.read_observations(path, cap=500_000_000)
    (tmp_path / "shares.csv").write_text("outlet_share,market_share\n0.1,0.2\n")
    with pytest.raises(InputError, match="no branch file"):
        market.read_observations(tmp_path / "shares.csv", cap=500)


def test_the_bank_data_gives_its_published_figures(public_data):
    path = public_data / "banks" / "metro_shares_2023.csv"
    everything = market.read_observations(path)
    assert (len(everything.market), np.isnan(everything.aggressiveness).sum()) == (9017, 391)
    large = market.read_observations(path, min_outlets=20)
    fit, effective = market.fit_curve(large), market.fit_curve(large, "effective-share")
    found = [fit.scores["m = s"].r_squared, fit.r_squared, effective.r_squared]
    assert found == pytest.approx([0.609, 0.628, 0.631], abs=5e-4)
    assert fit.parameters["aggressiveness_effect"].high < 0
    assert effective.curve.recent_weight == pytest.approx(0.29, abs=5e-3)
