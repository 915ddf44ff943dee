"""The instances on which the heuristic's laws and our advice stop holding."""

from pathlib import Path

import pandas as pd
import pytest

from lilienrao import Problem, check, gap, solve
from lilienrao.benchmarks.findings import counter_examples
from lilienrao.benchmarks.generators import FAMILIES, Settings
from lilienrao.rules import RULE_KINDS
from support.enumeration import enumerated_optimum

ROOT = Path(__file__).parents[2]
ADVICE = {advice.name: advice for advice in counter_examples.ADVICE}
CHANGES = {change.name: change for change in counter_examples.CHANGES}

UNEQUAL_WAITING = [[[10, 9]], [[8, 1]]]
WITHOUT_A_CONDITION = {  # the last table of docs/laws.md: the problem, greedy, the optimum
    "an annual limit": (Problem([[7], [2, 2, 14]], budget=10, annual_limit=3), 11, 18),
    "a budget in money": (Problem([[7], [5], [5]], cost=[6, 5, 5], capital_budget=10), 7, 10),
    "unequal costs of waiting": (Problem(UNEQUAL_WAITING, budget=[1, 2]), 11, 17),
    "scarce sites": (Problem([[[10, 5]], [[8, 4]]], budget=[1, 2], sites=[[1, 1], [1, 0]]), 10, 13),
    "a regional minimum": (
        Problem(
            [[[10, 5], [10, 5]], [[2, 1]]],
            budget=[1, 2],
            regions=["North", "South"],
            region_limits=[{"region": "South", "at_least": 1}],
        ),
        7,
        11,
    ),
    "annual limits": (Problem(UNEQUAL_WAITING, budget=[2, 2], annual_limit=[1, 1]), 11, 17),
    "more sites than the first budget": (
        Problem([[[7, 0]], [[2, 0], [2, 0], [14, 0]]], budget=[3, 3]),
        11,
        18,
    ),
    "an outlet worth more later": (Problem([[[5, 9]]], budget=[1, 1]), 5, 9),
}


@pytest.mark.parametrize("but_with", WITHOUT_A_CONDITION)
def test_a_law_fails_without_its_condition(but_with):
    problem, heuristic, optimum = WITHOUT_A_CONDITION[but_with]
    solution = solve(problem, "greedy")
    assert (solution.value, enumerated_optimum(problem)) == (heuristic, optimum)
    assert solution.end_effect == (but_with == "a budget in money")

    page = (ROOT / "docs/laws.md").read_text("utf-8").splitlines()
    [row] = [line for line in page if f"| {but_with} |" in line]
    assert row.endswith(f"| {heuristic} | {optimum} |")


@pytest.mark.parametrize(
    ("advice", "change", "family"),
    [
        ("all in year 1", "annual_limit 1", "concave"),
        ("all in year 1", "annual_limit 1", "lumpy"),
        ("all in year 1", "annual capital", "lumpy"),
        ("all in year 1", "years 10", "retail"),
        ("all in year 1", "families that break A5", "growth"),
        ("one year", "170 markets, 20 outlets", "lumpy"),
        ("evenly, nearly concave", "waiting_spread 1", "concave"),
        ("evenly, nearly concave", "regional minimums", "retail"),
        ("evenly, concave, one cost of waiting", "tightness 1", "concave"),
    ],
)
def test_a_checked_plan_beats_the_heuristic_by_more_than_the_advice_allows(advice, change, family):
    problem = counter_examples.instance(ADVICE[advice], CHANGES[change], family, seed=0)
    better = check(problem, solve(problem, "priced").plan)
    assert better.feasible
    assert gap(solve(problem, "greedy").value, better.value) > ADVICE[advice].promise


def test_the_search_meets_every_family_and_setting():
    tried = [trial.args for trial in counter_examples.search(10)]
    assert {family for _, _, family, _ in tried} == set(FAMILIES)
    varied = {name for advice, change, *_ in tried for name in advice.settings | change.settings}
    assert varied == set(vars(Settings()))


def test_the_search_meets_every_kind_of_rule():
    changes = [c for c in CHANGES.values() if c.rule or "annual_limit" in c.settings]
    drawn = [counter_examples.instance(ADVICE["all in year 1"], c, "lumpy", 0) for c in changes]
    # Building nothing breaks every lower limit, and building on every site every upper one.
    broken = {
        violation.constraint
        for problem in drawn
        for plan in (0 * problem.sites, problem.sites)
        for violation in check(problem, plan).violations
    }
    assert broken >= {kind.constraint for kind in RULE_KINDS}


@pytest.mark.parametrize(
    ("at_least", "at_most", "cell"),
    [
        (0.001, 0.00201, "0.21%"),
        (0.009, 0.011, "unproven: 0.90% to 1.10%"),
        (0.011, 0.5, "fails: 1.10% on lumpy"),
    ],
)
def test_advice_holds_only_by_a_bound_and_fails_only_by_a_plan(at_least, at_most, cell):
    rows = pd.DataFrame(
        {
            "advice": "one year",
            "change": "none",
            "family": ["concave", "lumpy"],
            "gap_at_least": [0, at_least],
            "gap_at_most": [0, at_most],
        }
    )
    assert counter_examples.table(rows).rows == [["none", cell, "-", "-", "-", "-"]]
