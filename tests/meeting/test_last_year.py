"""``review`` of last year's plan, and the split of the change in NPV."""

import json
from dataclasses import replace

import openpyxl
import pytest

from lilienrao import market, meeting
from lilienrao.files.tables.reader import Dialect
from lilienrao.meeting.review import review_files
from tests.support.market_cases import ATTRACTION, TOWN, markets_of

pytestmark = pytest.mark.filterwarnings("ignore::lilienrao.InputNotice")

ROW = TOWN | {"sites": 2}
MARKETS = markets_of(ROW, ROW | {"demand": 500_000}, committed=[[1], [0]])
FIRM = market.Assumptions(budget=(2, 4, 5), first_year=2027, inflation=0.03, curve=ATTRACTION)
PLAN, REST = [[1, 0, 1], [1, 2, 0]], [[0, 1, 0], [2, 0, 0]]
NEXT, _ = meeting.roll((MARKETS, FIRM), PLAN)


def npv(case, plan):
    return market.full_npv(*case, plan).sum()


def reviewed(case, tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    return review_files(case, [tmp_path / "plan.csv"], Dialect())


def test_each_part_is_the_difference_of_two_cash_flows():
    revised, _ = meeting.revise(NEXT, ["B:demand*=1.2", "discount_rate=12%"])
    compared = meeting.review(revised, PLAN)
    then, expected = npv((MARKETS, FIRM), PLAN), npv(NEXT, REST)
    kept, now = npv(revised, REST), npv(revised, compared.second.plan)
    assert compared.first.plan.tolist() == REST
    assert list(compared.split.values()) == pytest.approx(
        [then, expected - then, kept - expected, now - kept, now]
    )
    by_market = compared.to_frame("change by market")
    assert by_market.sum().tolist() == pytest.approx(list(compared.split.values()))


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("first_year", [1, 2027])
def test_untouched_inputs_revise_nothing_whatever_the_plans_file(first_year, suffix, tmp_path):
    firm, plan = replace(FIRM, first_year=first_year), tmp_path / f"plan.{suffix}"
    market.value_plan(MARKETS, firm, PLAN).write(plan)
    market.write_case(*meeting.roll((MARKETS, firm), plan)[0], tmp_path / "next.xlsx")
    compared = review_files(market.read_case(tmp_path / "next.xlsx"), [plan], Dialect())
    assert compared.first.plan.tolist() == REST
    assert compared.split["revised_inputs"] == 0


@pytest.mark.parametrize(("first_year", "name"), [(2027, "plan.json"), (1, "plan.csv")])
def test_plan_does_not_print_last_years_plan_as_this_years(cli, first_year, name):
    """Each of these files would fit the new case, with every outlet a year late."""
    firm = replace(FIRM, first_year=first_year)
    market.value_plan(MARKETS, firm, PLAN).write(name)
    market.write_case(*meeting.roll((MARKETS, firm), PLAN)[0], "next.xlsx")
    done = cli("plan", "next.xlsx", "--plan", name)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{first_year}, but the case in " in done.stderr


def test_an_answer_warns_of_forecasts_only_while_there_are_some():
    def warns(case):
        return "FORECASTS" in " ".join(meeting.review(case, REST).to_dict()["warnings"])

    confirmed = replace(NEXT[1], rolled=replace(NEXT[1].rolled, forecasts={}))
    assert (warns(NEXT), warns((NEXT[0], confirmed))) == (True, False)
    assert "FORECASTS" in " ".join(meeting.sensitivity(NEXT, draws=1).to_dict()["warnings"])


def test_the_parts_add_up_as_they_are_shown(tmp_path):
    compared = meeting.review(meeting.revise(NEXT, "margin*=1.07")[0], PLAN)
    for name in ("review.xlsx", "review.json"):
        compared.write(tmp_path / name)
    rows = list(openpyxl.load_workbook(tmp_path / "review.xlsx")["change"].values)[1:]
    shown, in_full = [row[1] for row in rows], [row[2] for row in rows]
    assert shown == [round(amount, 2) for amount in shown]
    assert sum(shown[:4]) == pytest.approx(shown[4], abs=1e-9)
    split = json.loads((tmp_path / "review.json").read_text())["split"]
    assert list(split.values()) == pytest.approx(in_full)


def test_a_slipped_lease_joins_the_rest_but_other_missed_outlets_do_not():
    compared = meeting.review(meeting.roll((MARKETS, FIRM), PLAN, built=[0, 0])[0], PLAN)
    assert compared.first.plan.tolist() == [[1, 1, 0], [2, 0, 0]]
    assert compared.first.feasible
    assert compared.split["revised_inputs"] == 0


def test_a_market_that_was_replaced_counts_as_a_revised_input(tmp_path):
    case = replace(NEXT[0], names=("C", "B")), NEXT[1]
    compared = reviewed(case, tmp_path, "market,2027,2028,2029\nA,1,0,1\nB,1,2,0\n")
    assert compared.split["revised_inputs"] == pytest.approx(-market.full_npv(*NEXT, REST)[0])
    assert compared.split["this_year"] == pytest.approx(compared.second.value)


def test_without_a_record_of_the_plan_it_is_compared_but_not_split(tmp_path):
    text = "market,year,outlets\nA,2027,1\nA,2029,2\nB,2028,1\n"
    by_hand = NEXT[0], replace(NEXT[1], rolled=None)
    for case, cause in ((NEXT, "not the plan with which"), (by_hand, "only a case that `roll`")):
        compared = reviewed(case, tmp_path, text)
        assert (compared.first.plan.tolist(), compared.split) == ([[0, 2, 0], [1, 0, 0]], None)
        assert any(cause in note for note in compared.notes)
    assert meeting.review(by_hand, PLAN, first_year=2027).first.plan.tolist() == REST


def test_this_years_proposal_is_not_taken_for_last_years_though_its_numbers_are(tmp_path):
    compared = reviewed(NEXT, tmp_path, "market,2028,2029,2030\nA,1,0,1\nB,1,2,0\n")
    assert (compared.first.plan.tolist(), compared.is_earlier) == (PLAN, False)
    assert meeting.review(NEXT, PLAN, first_year=2028).first.plan.tolist() == PLAN


def test_a_one_year_plan_leaves_nothing_but_is_still_split(tmp_path):
    case = MARKETS, replace(FIRM, budget=(2,))
    compared = reviewed(meeting.roll(case, [1, 1])[0], tmp_path, "market,2027\nA,1\nB,1\n")
    assert compared.split["year_gone_by"] == pytest.approx(-npv(case, [[1], [1]]))
    assert compared.split["new_plan"] == pytest.approx(compared.second.value)
