"""The meeting's one baseline: counted work, given plans, and no answer worse than a known plan."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lilienrao
from lilienrao import InputError, Problem, market, meeting
from lilienrao.benchmarks.generators import random_source, usual_settings
from lilienrao.benchmarks.generators.money import draw_chain
from lilienrao.market.planning.effort import solve_with_effort
from lilienrao.meeting import cores
from lilienrao.meeting.planner import Planner, problem_of
from lilienrao.meeting.sensitivity import WORK_OF_A_DRAW
from lilienrao.meeting.sensitivity_draws import UncertainCase, checked_ranges
from lilienrao.meeting.what_if import budget_table
from support.enumeration import enumerated_optimum
from support.strategies import problems_with_rules

# With 10 to spend, B and C give 12. The heuristic takes A for its ratio, and gets 8.
KNAPSACK = Problem([[8], [6], [6]], cost=[6, 5, 5], capital_budget=[10], markets=["A", "B", "C"])
PAPER = Problem([[5, 3, 4, 2, 1], [4, 5, 7, 4.5, 1.5]], budget=5, markets=["A", "B"])


def chain(markets, years, outlets):
    size = replace(usual_settings("chain"), markets=markets, years=years, outlets=outlets)
    return draw_chain(size, random_source("chain", 1))


@pytest.fixture(scope="module")
def hard():
    """A problem that a little work does not settle."""
    return problem_of(chain(12, 3, 18))


@settings(max_examples=30)
@given(problems_with_rules(), st.sampled_from([1, 3000, 30_000]))
def test_with_any_work_the_optimum_lies_between_plan_and_bound(problem, work):
    optimum, found = enumerated_optimum(problem), lilienrao.solve(problem, work=work)
    if found.plan is None:
        assert optimum is None or found.details["out_of_work"]
    else:
        margin = 1e-9 * abs(float(optimum)) + 1e-12
        assert found.value - margin <= optimum <= found.bound + margin


def test_counted_work_repeats_and_a_looser_gap_changes_nothing(hard):
    usual, again, loose = (
        solve_with_effort(hard, "exact", None, gap, work=5000) for gap in (None, None, 0.2)
    )
    assert (usual.status, usual.details["out_of_work"]) == ("feasible", True)
    assert usual.plan.tolist() == again.plan.tolist() == loose.plan.tolist()
    assert usual.bound == again.bound


@pytest.mark.parametrize(
    "asked", [{"gap": 1e-4, "time_limit": None}, {"gap": None, "time_limit": 600}]
)
def test_a_gap_or_a_time_limit_asks_for_more(hard, asked):
    usual = solve_with_effort(hard, "exact", None, None, work=1)
    more = solve_with_effort(hard, "exact", **asked, work=1)
    assert lilienrao.gap(usual.value, usual.bound) > 1e-4 >= lilienrao.gap(more.value, more.bound)
    assert more.value >= usual.value


def test_planning_again_is_never_worse_than_the_old_plan():
    compared = meeting.what_if(KNAPSACK, "A:npv*=1.1", "greedy", plan=[[0], [1], [1]])
    assert (compared.first.value, compared.adopted.value, compared.second.value) == (12, 12, 12)
    assert compared.better_plan is None


def test_npv_never_falls_as_the_budget_rises():
    def worse_with_more(problem, time_limit):
        return [[0], [1], [1]] if problem.capital_budget[0] == 10.5 else [[0], [1], [0]]

    curve = meeting.budget_curve(KNAPSACK, [11, 10.5, 5], worse_with_more, plan=[[0], [0], [0]])
    assert {total: found.value for total, found in curve.items()} == {11: 12, 10.5: 12, 5: 6}


@pytest.mark.parametrize(
    "solver", ["greedy", lambda problem, time_limit: lilienrao.solve(problem, "greedy").plan]
)
def test_a_heuristics_curve_shows_its_end_effect_but_the_meetings_table_does_not(solver):
    # With a budget of 2 or 3, step 2a needs a group of that size, and only A has one.
    problem = Problem([[1, 1, 1, 37], [9]], budget=2, markets=["A", "B"])
    curve = meeting.budget_curve(problem, range(6), solver)
    assert [found.value for found in curve.values()] == [0, 9, 2, 3, 40, 49]
    table = budget_table(problem, solver)
    assert [found.value for found in table.curve.values()] == [0, 9, 9, 9, 40]


def test_a_question_that_turns_up_a_better_plan_says_so():
    found = meeting.why(KNAPSACK, "A", "greedy")
    assert (found.chosen.npv, found.better_plan.value) == (8, 12)
    assert found.to_dict()["better_plan"] == {"value": 12, "plan": {"A": [0], "B": [1], "C": [1]}}
    assert any("its NPV is 12" in note and "is 4" in note for note in found.notes)
    assert meeting.why(KNAPSACK, "A").better_plan is None


def test_why_discusses_a_given_plan_and_compares_like_with_like():
    # A builds 1 and B only 2, for 5 + 9. With A at 1, B's four would give 5 + 20.5.
    found = meeting.why(PAPER, "A", totals=[2], plan=[[1], [2]])
    assert (found.outlets, found.chosen.npv, found.replanned.npv) == (1, 14, 25.5)
    assert found.chosen.status == "feasible"
    assert "so the plan's falls by 1.50" in found.to_dict()["reason"]  # 5 + 3 and 16 make 24


def test_a_given_plan_may_break_rules_but_must_fit_the_problem():
    found = meeting.why(PAPER, "A", totals=[0], plan=[[6], [4]])
    assert found.outlets == 6
    assert "was given" in found.notes[0]
    assert "It breaks" in found.notes[0]
    with pytest.raises(InputError, match=r"^plan: "):
        meeting.why(PAPER, "A", plan=[[1]])


def test_a_rule_that_a_given_plan_already_breaks_binds_only_if_it_is_broken_further():
    found = meeting.why(PAPER, "A", totals=[1, 3], plan=[[2], [5]])
    fewer, _, more = found.options
    assert (fewer.rules, more.rules) == ([], ["the budget allows 5 by year 1"])
    assert "budget through year 1: 7 built, 5 allowed" in found.notes[0]


def test_what_if_tells_its_change_from_what_a_given_plan_gives_up():
    # The given plan has 14. The best has 25.5, and a sixth outlet adds A's second for 3.
    compared = meeting.what_if(PAPER, "budget=6", plan=[[1], [2]])
    assert compared.notes[0].startswith(
        "The revision itself makes +3 of the change. The other +11.50 "
    )
    assert compared.report().decision == "In year 1, build 6 outlets: 4 in B and 2 in A."
    assert not meeting.what_if(PAPER, "budget=6").notes


def test_a_difference_is_real_only_if_a_plan_reaches_the_others_bound():
    def loosely(problem, time_limit):
        best = lilienrao.solve(problem)
        return lilienrao.Solution(best.plan, bound=best.value + 2)

    # By hand, the best NPVs at A's totals of 0 to 3 are 22, 25.5, 24 and 21.
    found = meeting.why(PAPER, "A", loosely, totals=[0, 2, 3])
    assert [option.real for option in found.options] == [True, None, False, True]
    assert found.to_frame("options")["difference"][2] == "too small to tell"
    small, large = (meeting.what_if(PAPER, f"A:npv*={by}", loosely) for by in (1.1, 2))
    assert "too small" in small.notes[0]
    assert "is real" in large.notes[-1]


def test_leases_are_not_counted_as_safe():
    markets, firm = chain(6, 2, 10)
    leases = int(markets.committed[:, 0].sum())
    ranges = {"demand": (-0.9, 0.0), "curve": 0}
    found = meeting.sensitivity((markets, firm), ranges, draws=4, common=1)
    free = int(found.plan.plan[:, 0].sum()) - leases
    assert leases > 0
    assert found.to_frame("first year")["committed"].sum() == leases
    assert f"{leases} are already committed. Of the other {free}, " in repr(found)


def test_outlets_moved_by_an_input_do_not_count_those_that_a_given_plan_lacks():
    markets, firm = chain(6, 2, 10)
    ranges = dict.fromkeys(["growth", "margin", "costs", "rival_building", "curve"], 0)
    ranges["demand"] = 1e-9
    found = meeting.sensitivity((markets, firm), ranges, draws=1, plan=markets.committed)
    assert found.plans.sum() > markets.committed.sum()
    assert found.swings[0].outlets_moved == 0
    assert "going by only 1 draw." in repr(found)


def test_workers_give_the_results_of_one_process(hard, monkeypatch):
    monkeypatch.setattr(cores, "WORTH_WORKERS", 0)
    here = Planner("exact", None, None, jobs=1, work=5000)
    problems = [hard.replace(annual_capital=hard.annual_capital * by) for by in (1.1, 1.2, 1.3)]

    def solve_one(problem):
        found = here.attempt(problem)
        return os.getpid(), found.plan.tolist(), found.bound

    alone, shared = (
        replace(here, jobs=jobs).solve_each(solve_one, problems, "case") for jobs in (1, 2)
    )
    assert [found[1:] for found in alone] == [found[1:] for found in shared]
    assert {found[0] for found in alone} == {os.getpid()} != {found[0] for found in shared}


def test_a_split_run_of_outlets_does_not_leave_a_draw_far_from_its_bound(public_data):
    case = market.read_case(public_data.parent / "cases" / "money" / "chain.xlsx")
    uncertain = UncertainCase(*case, checked_ranges(None, case[1].curve), common=0.5, seed=0)
    found = lilienrao.solve(problem_of(uncertain.draw(112)), work=WORK_OF_A_DRAW)
    assert lilienrao.gap(found.value, found.bound) < 0.0025


def test_the_commands_take_a_plan_and_keep_a_revised_case(cli, tmp_path):
    markets, firm = chain(4, 2, 6)
    market.write_case(markets, firm, "case.xlsx")
    (tmp_path / "leases.json").write_text(
        json.dumps(dict(zip(markets.names, markets.committed.tolist(), strict=True)))
    )
    value = market.full_npv(markets, firm, markets.committed).sum()

    def answer(*words):
        return json.loads(cli(*words, "--plan", "leases.json", "--json").stdout)

    assert answer("why", "case.xlsx", markets.names[0])["npv"] == pytest.approx(value)
    assert answer("sensitivity", "case.xlsx", "--draws", 1)["value"] == pytest.approx(value)
    saving = "--save-case", "new.xlsx", "--save-better", "better.json", "--save-plan", "new.csv"
    changed = answer("what-if", "case.xlsx", "--set", "demand*=2", *saving)
    assert changed["before"]["value"] == pytest.approx(value)
    assert np.allclose(market.read_case("new.xlsx")[0].demand, 2 * markets.demand)
    assert json.loads((tmp_path / "better.json").read_text())["value"] > value
    printed = json.loads(cli("plan", "new.xlsx", "--plan", "new.csv", "--json").stdout)
    assert (printed["npv"], printed["gives_up"]) == (pytest.approx(changed["after"]["value"]), 0)
    refused = cli("what-if", "case.xlsx", "--set", "demand*=2", "--save-case", "case.xlsx")
    assert (refused.returncode, "input file" in refused.stderr) == (2, True)
