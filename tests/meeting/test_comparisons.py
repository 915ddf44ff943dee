"""``review``, ``what_if`` and the budget curve."""

import pytest

from lilienrao import Problem, meeting
from lilienrao.errors import InfeasibleError

PAPER = Problem(
    [[5, 3, 4, 2, 1], [4, 5, 7, 4.5, 1.5]], budget=5, markets=["A", "B"], regions=["East", "West"]
)
IN_MONEY = PAPER.replace(budget=None, cost=10, capital_budget=[50])


def test_a_proposal_is_valued_checked_and_compared_by_region():
    compared = meeting.review(PAPER, [[4], [2]])
    assert (compared.first.value, compared.second.value) == (14 + 9, 25.5)
    assert [v.constraint for v in compared.first.violations] == ["budget"]
    assert compared.to_frame("region")["difference"].to_dict() == {"East": -9, "West": 11.5}


def test_overbuilding_counts_as_a_cost_once_the_budget_is_priced():
    costs = meeting.review(PAPER, [[5], [4]]).to_frame()
    assert list(costs.index) == ["A"]
    assert costs.loc["A", "difference"] == -10
    # The price lies between the best outlets left out (3.5 each) and the last one taken (4.5).
    assert 4 * 3.5 - 10 - 1e-6 <= costs.loc["A", "cost at budget prices"] <= 4 * 4.5 - 10 + 1e-6


def test_what_if_shows_what_moves_when_sites_are_lost():
    moved = meeting.what_if(PAPER, PAPER.replace(sites=[5, 2]))
    assert moved.second.plan.tolist() == [[3], [2]]
    assert moved.to_frame().loc["B", ["before", "after"]].tolist() == ["4", "2"]


def test_npv_against_budget_is_the_optimum_at_each_budget():
    values = [solution.value for solution in meeting.budget_curve(PAPER).values()]
    assert values == pytest.approx([0, 5, 9, 16, 21, 25.5, 28.5, 32.5, 34.5, 36, 37])


def test_one_regions_proposal_is_compared_in_that_region_and_the_rest_planned_around_it():
    promised = PAPER.replace(region_limits=[{"region": "West", "at_least": 1}])
    compared = meeting.review(promised, [[3], [0]], regions=["East"])
    assert list(compared.to_frame().index) == ["A"]
    assert compared.first.feasible
    assert (compared.adopted.plan.tolist(), compared.adopted.value) == ([[3], [2]], 12 + 9)
    assert "costs the firm 4.5" in compared.report().lead
    assert list(meeting.review(PAPER, [[2], [0]]).to_frame().index) == ["A", "B"]


def test_a_proposal_that_leaves_too_little_for_the_others_is_told_so():
    promised = PAPER.replace(region_limits=[{"region": "West", "at_least": 2}])
    compared = meeting.review(promised, [[4], [0]], regions=["East"])
    assert compared.adopted is None
    assert "West needs 2" in compared.notes[0]


def test_overspending_counts_as_a_cost_once_capital_is_priced():
    compared = meeting.review(IN_MONEY, [[5], [4]], gap=0)
    assert compared.to_frame("year").loc[1].tolist() == [9, 5, 90, 50, 50]
    assert compared.to_frame().loc["A", "cost at budget prices"] >= 4 * 3.5 - 10 - 1e-3


def test_what_if_values_the_old_plan_under_the_new_figures():
    moved = meeting.what_if(PAPER, ["East:npv*=2"])
    assert (moved.adopted.value, moved.second.value) == (10 + 20.5, 24 + 9)
    assert "planning again adds 2.5" in moved.report().lead


def test_what_if_can_mend_rules_that_conflict_and_refuses_to_break_them():
    with pytest.raises(InfeasibleError, match="after the change: East needs 6"):
        meeting.what_if(PAPER, "East:at_least=6")
    stuck = PAPER.replace(committed=[[3], [3]])
    mended = meeting.what_if(stuck, "budget=6")
    assert (mended.first.feasible, mended.second.value) == (False, 28)
    assert "there was no plan" in mended.notes[0]


def test_npv_against_a_budget_in_money_marks_totals_without_a_plan():
    curve = meeting.budget_curve(IN_MONEY.replace(committed=[[1], [0]]))
    assert (len(curve), curve[5].status) == (21, "infeasible")
    assert [curve[total].value for total in (10, 15, 50, 100)] == [5, 5, 25.5, 37]
    [axes] = meeting.budget_figure(curve, 50).axes
    assert axes.get_xlabel() == "total budget (capital)"
    assert axes.lines[0].get_xdata()[0] == 10


def test_a_rule_that_is_broken_in_several_years_counts_once_and_a_lease_comes_first():
    problem = Problem(
        [[[5] * 4] * 3] * 2,
        capital_budget=[20_000] * 4,
        cost=10_000.123456,
        sites=1,
        committed=[[0] * 4, [0, 1, 0, 0]],
        markets=["A", "B"],
    )
    lead = meeting.review(problem, [[2, 0, 0, 0], [0] * 4]).report().lead
    assert lead.endswith(
        "breaks 3 rules: commitment of market 'B' in year 2: 0 built, 1 needed; capital budget "
        "through year 1: 20,000.2 spent, 20,000 allowed (also in years 2 to 4); sites of market "
        "'A' in year 1: 2 built, 1 allowed."
    )


def test_the_tables_show_whichever_limits_the_case_has():
    limited = IN_MONEY.replace(
        annual_capital=[40], annual_limit=[6], region_limits=[{"region": "West", "at_most": 3}]
    )
    compared = meeting.review(limited, [[1], [2]])
    year = compared.to_frame("year").loc[1]
    assert year[["annual limit", "annual capital", "capital budget"]].tolist() == [6, 40, 50]
    assert year["capital proposal, in year"] == 30
    assert compared.to_frame("region").loc["West", "region maximum"] == 3


def test_a_given_plan_takes_the_models_place_and_is_not_called_that():
    compared = meeting.review(PAPER, [[2], [1]], regions=["East"], plan=[[1], [2]])
    assert (compared.second.value, compared.adopted.plan.tolist()) == (5 + 9, [[2], [2]])
    assert compared.better_plan.value == 25.5
    report = compared.report()
    assert report.lead.endswith("Adopting it there adds 3.")
    words = [report.title, report.lead, *report.facts, *report.notes]
    words += [str(cell) for part in report.parts for cell in (part.text, *part.sheet[0])]
    assert not any("model" in text or "best" in text for text in words)


def test_a_proposal_that_beats_the_solvers_plan_is_handed_back_as_the_better_one(tmp_path):
    (tmp_path / "poor.py").write_text("def solve(problem, time_limit):\n    return [[1], [0]]\n")
    compared = meeting.review(PAPER, [[0], [3]], f"{tmp_path / 'poor.py'}:solve")
    assert (compared.second.value, compared.better_plan.value) == (5, 16)
    assert "A better plan" in compared.notes[0]
