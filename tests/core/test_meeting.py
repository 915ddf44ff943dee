import pytest

from lilienrao import Problem, meeting

PAPER = Problem(
    [[5, 3, 4, 2, 1], [4, 5, 7, 4.5, 1.5]], budget=5, markets=["A", "B"], regions=["East", "West"]
)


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
