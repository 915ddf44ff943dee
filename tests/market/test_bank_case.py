import json

import numpy as np
import pytest

from lilienrao import InputError, InputNotice, market
from lilienrao.market.banks.bank_curve import own_factors
from lilienrao.market.markets import FIGURES
from support.branch_files import branch, ramping_world, write_survey

CURVE = market.EffectiveShareCurve(0.0, 1.0, 0.5)
OWN_FIGURES = (
    *("--margin", "2.5%", "--land", 5, "--improvements", 6, "--equipment", 7),
    *("--working-capital", 0, "--running-cost", 9, "--budget", "1,2,3", "--sites", 2),
)


@pytest.fixture
def survey(tmp_path):
    def read(year, branches):
        return market.read_branches(write_survey(tmp_path / f"{year}.csv", year, branches))

    return read


@pytest.fixture
def markets_command(cli, tmp_path):
    for year in (2018, 2023):
        write_survey(tmp_path / f"{year}.csv", year, ramping_world(year))
    return lambda *options: cli("markets", "2023.csv", "--firm", 1, "--out", "case", *options)


def test_a_purchase_is_no_closing_by_rivals(survey):
    """Bank 1 takes over bank 2 and closes one of its branches. Bank 3 closes two and opens one."""
    earlier = [branch(n, bank, 7, 100) for n, bank in enumerate([1, 2, 2, 3, 3, 3], 1)]
    later = [branch(1, 1, 7, 300), branch(2, 1, 7, 200), branch(4, 3, 7, 200)]
    later.append(branch(9, 3, 7, 26, opened=2022))
    found = market.bank_case(
        survey(2023, later), 1, since=survey(2021, earlier), curve=CURVE
    ).markets
    assert (found.names, found.regions) == (("Town 7, OH-IN",), ("OH",))
    assert (found.demand, found.market_share, found.growth) == (726, 500 / 726, 0.1)
    assert (found.outlets, found.industry_outlets, found.industry_recent_outlets) == (2, 4, 1)
    assert (found.rival_building, found.rival_openings) == (-0.5, 0.5)


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ([(7, 0), (7, 0), (7, 0)], [(8, 0), (8, 0), (8, 0)]),  # a new code, and no counties given
        ([(7, 1), (7, 1), (0, 2)], [(7, 1), (7, 1), (7, 2)]),  # a county joins
        ([(7, 1), (7, 1), (7, 2)], [(7, 1), (7, 1), (0, 2)]),  # a county leaves
        ([(7, 1), (7, 1), (7, 2)], [(7, 5), (7, 5), (7, 6)]),  # the counties are renumbered
    ],
)
def test_a_new_boundary_is_no_growth(then, now, survey):
    earlier, later = (
        survey(year, [branch(n, n, m, 100, county=c) for n, (m, c) in enumerate(places, 1)])
        for year, places in ((2018, then), (2023, now))
    )
    found = market.bank_case(later, 1, since=earlier, curve=CURVE).markets
    assert (found.growth, found.rival_building) == (0, 0)


@pytest.mark.filterwarnings("ignore:.*a share of 100%")
def test_growth_that_cannot_be_believed_or_known_gets_a_notice(survey):
    earlier = survey(2018, [branch(1, 1, 7, 10), branch(2, 2, 7, 10)])
    later = survey(2023, [branch(1, 1, 7, 10), branch(2, 2, 7, 990), branch(3, 1, 8, 5)])
    with pytest.warns(InputNotice) as notices:
        found = market.bank_case(later, 1, since=earlier, curve=CURVE).markets
    assert found.growth.tolist() == [0.15, 0]
    assert [str(n.message)[-15:] for n in notices] == ["'Town 8, OH-IN'", "'Town 7, OH-IN'"]


def test_a_new_branch_is_compared_with_the_young_ones(survey):
    """Among 8 old branches and 1 recent, a recent one takes bank 1 from 1.5 of 8.5 to 2 of 9."""
    rivals = [branch(n, 2, 7, 100) for n in range(3, 10)]
    today = survey(2023, [branch(1, 1, 7, 125), branch(2, 1, 7, 25, opened=2022), *rivals])
    [young] = market.bank_case(today, 1, curve=CURVE).checks
    aged = 1.5 + 0.5 / 5  # a fifth of today's recent branches comes of age in the first year
    expected = 850 * ((aged + 0.5) / (aged + 7.5) - aged / (aged + 7))
    assert (young.branches, young.real) == (1, 25)
    assert (young.expected, young.ratio) == pytest.approx((expected, expected / 25))


def test_with_an_attraction_curve_growth_is_halfway_to_the_common_rate(survey):
    earlier = survey(2021, [branch(1, 1, 7, 100), branch(2, 2, 7, 100)])
    later = survey(2023, [branch(1, 1, 7, 121), branch(2, 2, 7, 121)])
    with pytest.warns(InputNotice, match="at least 6 cases.* published for all US banks"):
        case = market.bank_case(later, 1, since=earlier)
    assert case.markets.growth == pytest.approx((0.1 + 0.03) / 2)
    assert "not on the files given" in case.assumptions.curve_origin


def test_a_banks_factor_weighs_its_young_branches_against_all_of_them(survey):
    """The average branch holds 100. Young ones hold 50 on average, and bank 1's hold 25."""
    young = [branch(n, 1 + n % 2, 7, 25 + 50 * (n % 2), opened=2022) for n in range(1, 41)]
    old = [branch(n, 1 + n % 2, 7, 150) for n in range(41, 81)]
    factor, low, high = own_factors(survey(2023, young + old))[1]
    overall = (20 * 0.25 + 20 * 1.5 + 1) / (20 * 0.5 + 20 * 1.5 + 1)
    assert factor == pytest.approx((20 * 0.25 + 10 * overall) / (10 + 10), abs=5e-4)
    assert high / low == pytest.approx(np.exp(2 * 1.96 * 0.5 / 30**0.5), rel=5e-3)


def test_the_stand_in_for_sites_grows_with_the_metro_and_with_the_banks_presence(survey):
    today = survey(2023, [branch(n, 1 if n <= 11 else 2, 7, 100) for n in range(1, 451)])
    cases = [market.bank_case(today, bank, curve=market.AttractionCurve()) for bank in (1, 2)]
    assert [case.markets.sites.item() for case in cases] == [2, 5]


def test_from_one_survey_the_case_is_as_release_0_2_wrote_it(markets_command, tmp_path):
    assert "--since" in markets_command().stdout
    written = market.read_assumptions(tmp_path / "case" / "assumptions.toml")
    assert (written.curve.kind, written.after_plan) == ("effective-share", "hold-outlet-share")
    assert written.file_format == 2


def test_a_bank_is_found_by_number_or_name_and_doubt_is_answered_with_candidates(survey):
    names = ["First Bank, N.A.", "First Bank of Peña", "Second State Bank", "Second State Bank"]
    today = survey(2023, [branch(n, n, 7, 10, name=name) for n, name in enumerate(names, 1)])
    for firm, bank in ((3, 3), (" 4 ", 4), ("first bank", 1), ("PEÑA", 2)):
        assert market.bank_case(today, firm, curve=CURVE).bank == bank
    for firm, message in (
        ("second state bank", r"fits 2 banks.*\n +3 +Second State Bank.*\n +4 "),
        ("Frist Bank", r"nearest are:\n +1 +First Bank, N.A."),
        (5, "no full-service branch has the CERT 5"),
        ("?", "number .* or its name"),
    ):
        with pytest.raises(InputError, match=message):
            market.bank_case(today, firm, curve=CURVE)


def test_from_branch_files_to_a_plan_in_two_commands(markets_command, cli, tmp_path):
    shown = markets_command("--since", "2018.csv").stdout
    assumptions = market.read_assumptions(tmp_path / "case" / "assumptions.toml")
    assert (assumptions.after_plan, assumptions.first_year) == ("no-more-building", 2024)
    assert (assumptions.long_run_growth, assumptions.inflation) == (0.03, 0.02)
    curve = assumptions.curve
    # The weights count in 2018's average branch, of which some were still young.
    assert curve.young_weight / curve.mature_weight == pytest.approx(0.4, abs=0.03)
    assert curve.own_factor == pytest.approx(1, abs=0.02)
    assert list(curve.origin.intervals) == ["young_weight", "mature_weight", "own_factor"]
    assert "growth" not in assumptions.placeholders
    told = "a ratio of", assumptions.curve.origin.back_test
    assert all(text in " ".join(shown.split()) for text in told)

    earlier, later = (market.read_branches(tmp_path / f"{year}.csv") for year in (2018, 2023))
    built = market.bank_case(later, 1, since=earlier, curve=assumptions.curve).markets
    read = market.read_markets(tmp_path / "case" / "markets.csv")
    for name in (*FIGURES, "rival_openings", "sites"):
        assert np.array_equal(getattr(read, name), getattr(built, name)), name

    planned = cli("plan", "case/assumptions.toml")
    notices = [line for line in planned.stderr.splitlines() if not line.startswith("planning")]
    assert (planned.returncode, notices) == (0, [])
    files = [path.read_text() for path in (tmp_path / "case").iterdir()]
    assert all("PLACEHOLDER" in text for text in (shown, planned.stdout, *files))


def test_the_firms_own_figures_leave_no_placeholder(markets_command, cli, tmp_path):
    assert "growth, rival_building" in markets_command(*OWN_FIGURES).stdout
    shown = markets_command(*OWN_FIGURES, "--since", "2018.csv", "--growth=-1%").stdout
    files = [path.read_text() for path in (tmp_path / "case").iterdir()]
    assert not any("PLACEHOLDER" in text for text in (shown, *files))
    read = market.read_markets(tmp_path / "case" / "markets.csv")
    firsts = [column[0] for column in (read.margin, read.growth, read.capital, read.market_limit)]
    assert firsts == [0.025, -0.01, 18, 6]
    assert market.read_assumptions(tmp_path / "case" / "assumptions.toml").long_run_growth is None
    assert json.loads(cli("plan", "case/assumptions.toml", "--json").stdout)["status"] == "optimal"


@pytest.mark.parametrize("name", ["markets.csv", "assumptions.toml"])
def test_a_planners_edits_are_never_overwritten(name, survey, tmp_path):
    case = market.bank_case(survey(2023, ramping_world(2023)), 1, curve=CURVE)
    market.write_bank_case(case, tmp_path / "case")
    edited = tmp_path / "case" / name
    edited.write_text(text := edited.read_text().replace("0.", "0.0", 1))
    with pytest.raises(InputError, match="was edited"):
        market.write_bank_case(case, tmp_path / "case")
    assert edited.read_text() == text


def test_a_failed_write_leaves_neither_file(survey, tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    case = market.bank_case(survey(2023, ramping_world(2023)), 1, curve=CURVE)
    monkeypatch.setattr("lilienrao.market.banks.case_files.write_assumptions", disk_full)
    with pytest.raises(InputError, match="No space left"):
        market.write_bank_case(case, tmp_path / "case")
    assert list((tmp_path / "case").iterdir()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--margin", "2"), "write 2.5% or 0.025"),
        (("--land", "nan"), "land is nan"),
        (("--budget", "5,3"), "budget"),
        (("--sites", "-1"), "sites is -1"),
        (("--since", "2023.csv"), "must be later"),
    ],
)
def test_a_bad_option_writes_nothing(options, message, markets_command, tmp_path):
    done = markets_command(*options)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "case").exists()
