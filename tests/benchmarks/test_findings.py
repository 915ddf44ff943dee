"""The split of the gap, and the experiments behind docs/findings.md."""

from dataclasses import astuple
from pathlib import Path

import pandas as pd
import pytest
from release import outputs
from release.pins import lost, pinned

from lilienrao.benchmarks import end_effects, findings, generate
from lilienrao.benchmarks.findings import read_findings, tables
from lilienrao.benchmarks.findings.experiments import with_error

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "benchmarks/results/findings"


@pytest.mark.parametrize(
    ("name", "parts"),
    [("timing", (6 / 17, 0, 0, 6 / 17)), ("step-2a-suboptimal", (7 / 18, 7 / 18, 0, 0))],
)
def test_a_gap_with_one_cause_is_put_down_to_it(name, parts):
    assert astuple(findings.split_gap(end_effects.case(name).problem)) == pytest.approx(parts)


def test_building_in_the_wrong_market_counts_as_choice():
    problem = end_effects.case("timing").problem.replace(
        incremental_npv=[[[5, 4]], [[4, 9]]], budget=[1, 1]
    )
    assert astuple(findings.split_gap(problem)) == pytest.approx((4 / 9, 0, 4 / 9, 0))


def test_a_share_has_wilsons_interval():
    z_squared = 1.959964**2
    assert tables.share([False] * 200) == pytest.approx((0, 0, z_squared / (200 + z_squared)))
    assert tables.in_words(tables.share_close([0.01, 0.0101])) == "50.0% (9.5 to 90.5)"


def test_a_ratio_resamples_both_of_its_means_together():
    assert tables.ratio_of_means([1, 2, 30], [2, 4, 60]) == pytest.approx((0.5, 0.5, 0.5))


@pytest.mark.parametrize(
    ("optimal", "verdict"), [(80, "holds"), (55, "too few seeds to say"), (20, "fails")]
)
def test_a_verdict_needs_its_whole_interval_and_leaves_out_what_breaks_a5(optimal, verdict):
    gaps = [0.0] * optimal + [0.02] * (100 - optimal)
    standard = pd.concat(
        pd.DataFrame({"family": family, "years": years, "gap": sample, "end_effect": sample})
        for family, sample in (("concave", gaps), ("growth", [0.5] * 100))
        for years in (1, 5)
    )
    situations = tables.by_situation(standard, pd.DataFrame(), pd.DataFrame())
    table = tables.verdicts(standard, situations)
    assert {row[3] for row in table.rows if row[0] == "optimal in most cases"} == {verdict}
    assert {row[2] for row in table.rows if "worst" in row[2]} == {"worst loss 2.00%"}


def test_input_error_has_its_stated_size():
    assert with_error("retail", 3, 0.0).checksum() == generate("retail", seed=3).checksum()
    true, wrong = generate("s-curve", seed=3), with_error("s-curve", 3, 0.2)
    factors = wrong.incremental_npv[:, 1, 0] / true.incremental_npv[:, 1, 0]
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.2), abs=0.04)


def test_the_page_shows_the_published_rows():
    page, published = (ROOT / "docs/findings.md").read_text("utf-8"), read_findings(PUBLISHED)
    assert [name for name, t in published.tables().items() if t.markdown() not in page] == []
    assert len(published.standard) == 2 * 7 * 200


def test_the_four_experiments_of_release_0_1_still_make_findings():
    frames = (pd.read_csv(PUBLISHED / f"{name}.csv") for name in list(pinned("findings"))[:4])
    old = findings.Findings(*(frame[::7] for frame in frames))
    assert lost(pinned("findings"), outputs.findings_layout(old)) == {}


def test_the_findings_command_reproduces_the_published_rows(cli, tmp_path):
    assert "not testable" in cli("findings", "--out", "found", "--seeds", 1).stdout
    measured = {"gap", "end_effect", "table_optimal_loss", "greedy_loss", "optimum_loss"}
    measured |= {"refill_gain", "yearly_gain"}
    labels = {"instance", "family", "markets", "years", "seed", "budget", "factor", "level"}
    labels |= {"release", "waiting_spread", "recent_years", "aggressiveness_effect", "error"}
    labels |= {"annual_limit", "advice", "change"}
    for file in PUBLISHED.glob("*.csv"):
        fresh, old = pd.read_csv(tmp_path / "found" / file.name), pd.read_csv(file)
        assert list(fresh) == list(old)
        keys, values = sorted(labels & set(old)), sorted(measured & set(old))
        again = fresh[keys].merge(old, how="left")
        assert fresh[values].to_numpy() == pytest.approx(again[values].to_numpy(), abs=1e-6), file
        if "gap_at_least" in old:
            # A change to priced may move both ends, but the true gap lies in both ranges.
            assert (fresh["gap_at_least"] <= again["gap_at_most"] + 1e-9).all()
            assert (again["gap_at_least"] <= fresh["gap_at_most"] + 1e-9).all()
