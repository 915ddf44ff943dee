"""The meeting's commands, as a planner types them."""

import json

import openpyxl
import pytest

from lilienrao import market

MARKETS = """market,region,demand,growth,margin,market_share,outlets,recent_outlets,\
industry_outlets,industry_recent_outlets,rival_building,land,improvements,equipment,running_cost,\
working_capital,sites,market_limit
"Portland, ME",East,200000,2%,0.15,8%,5,1,50,5,1,400,300,100,200,50,2,3
<b>Bath,East,150000,1%,0.15,9%,4,0,40,4,1,400,300,100,200,50,2,3
"Portland, OR",West,900000,3%,0.15,10%,10,1,100,9,2,500,300,100,200,50,2,4
"""


@pytest.fixture
def case(tmp_path):
    (tmp_path / "m.csv").write_text(MARKETS)
    (tmp_path / "a.toml").write_text('markets = "m.csv"\nbudget = [2, 4, 5]\nrecent_years = 1\n')
    (tmp_path / "east.csv").write_text('market,1,2,3\n"Portland, ME",0,0,2\n')
    return tmp_path


def test_the_examples_changes_are_echoed_and_equal_editing_the_files(cli, case):
    asked = ("what-if", "a.toml", "--set", "discount_rate=12%", "--set", "growth=-1%")
    said = " ".join(cli(*asked).stdout.split())
    assert "growth in all 3 markets is replaced: was 1% to 3%, now -1%" in said
    found = json.loads(cli(*asked, "--json").stdout)

    (case / "a.toml").write_text((case / "a.toml").read_text() + "discount_rate = 0.12")
    edited = MARKETS.replace(",1%,", ",-1%,").replace(",2%,", ",-1%,").replace(",3%,", ",-1%,")
    (case / "m.csv").write_text(edited)
    planned = market.make_plan(market.read_markets("m.csv"), market.read_assumptions("a.toml"))
    assert found["after"]["value"] == pytest.approx(planned.cash_flow_npv)


def test_why_gives_a_total_and_an_npv_for_each_option(cli, case):
    found = json.loads(cli("why", "a.toml", "portland, or", "--json", "--budget", "1,2,3").stdout)
    assert found["market"] == "Portland, OR"
    assert [(o["outlets"], o["npv"] is None) for o in found["options"]] == [
        (total, total == 4) for total in range(5)
    ]


def test_review_ranks_the_proposing_regions_markets_alone(cli, case):
    done = cli("review", "a.toml", "east.csv", "--json")
    assert {row["region"] for row in json.loads(done.stdout)["tables"]["market"]} == {"East"}
    assert "Portland, OR" not in done.stderr


@pytest.mark.parametrize(
    ("command", "sheet"),
    [
        (["why", "a.toml", "<b>Bath"], "options"),
        (["what-if", "a.toml", "--set", "East:demand*=4"], "markets"),
        (["review", "a.toml", "east.csv"], "regions"),
        (["sensitivity", "a.toml", "--draws", "4", "--range", "demand=50%"], "first year"),
    ],
)
def test_each_command_fits_a_screen_and_writes_every_form(cli, case, command, sheet):
    done = cli(*command, *(f"--out=o.{form}" for form in ("xlsx", "html", "json", "csv")))
    lines = done.stdout.splitlines()
    assert (done.returncode, len(lines) <= 36, max(map(len, lines)) <= 100) == (0, True, True)
    assert {sheet, "assumptions"} <= set(openpyxl.load_workbook("o.xlsx").sheetnames)
    assert "<b>Bath" not in (case / "o.html").read_text()
    assert json.loads((case / "o.json").read_text())["format"] == 1
    assert "input file" in cli(*command, "--out", "m.csv").stderr


def test_rules_that_conflict_exit_1_and_say_so_in_json(cli, case):
    done = cli("what-if", "a.toml", "--set", "West:at_least=5", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "infeasible")
    assert "West needs 5" in done.stderr


def test_roll_writes_a_case_that_review_looks_back_from_and_spares_its_inputs(cli, case):
    (case / "plan.csv").write_text('market,1,2,3\n"Portland, OR",2,1,0\n')
    (case / "built.csv").write_text('market,outlets\n"Portland, OR",1\n')
    asked = ("roll", "a.toml", "plan.csv", "--built", "built.csv", "--out", "next.xlsx")
    assert "against 2 planned: Portland, OR -1" in " ".join(cli(*asked).stdout.split())
    (case / "new.csv").write_text('market,2,3,4\n"Portland, OR",2,0,0\n')
    found = json.loads(cli("review", "next.xlsx", "plan.csv", "--plan", "new.csv", "--json").stdout)
    one, two = (
        market.full_npv(*market.read_case("next.xlsx", note_placeholders=False), plan).sum()
        for plan in ([[0] * 3, [0] * 3, [count, 0, 0]] for count in (1, 2))
    )
    assert (found["split"]["revised_inputs"], found["is_given"]) == (0, True)
    assert found["split"]["new_plan"] == pytest.approx(two - one)

    before = (case / "next.xlsx").read_bytes()
    assert "input file" in cli("roll", "next.xlsx", "new.csv", "--out", "next.xlsx").stderr
    assert (case / "next.xlsx").read_bytes() == before
