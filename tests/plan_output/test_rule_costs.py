"""What each binding rule costs, against enumeration of the loosened problem."""

from dataclasses import replace

import pytest

from lilienrao import Problem, solve
from lilienrao.plan_output.rule_costs import rule_costs
from support.enumeration import enumerated_optimum

FIRM = Problem(
    [[30, 25, 24], [-4], [2, 1], [10, 9, 8]],
    budget=5,
    markets=["Leeds", "Bath", "Hull", "Ely"],
    regions=["North", "South", "West", "East"],
    committed=[0, 0, 1, 0],
    region_limits=[{"region": "North", "at_most": 2}, {"region": "South", "at_least": 1}],
)


def test_each_rule_is_solved_again_one_outlet_looser():
    north, south = FIRM.region_limits
    looser = {
        "North may have at most 2 by year 1": {
            "region_limits": [{"region": "North", "at_most": 3}, south]
        },
        "South needs 1 by year 1": {"region_limits": [north]},
        "Hull is committed to 1 in year 1": {"committed": None},
    }
    optimum = enumerated_optimum(FIRM)
    _, *rows = rule_costs(solve(FIRM))
    assert {rule: again for rule, _, _, again in rows} == {
        rule: enumerated_optimum(FIRM.replace(**change)) - optimum
        for rule, change in looser.items()
    }
    # Values fall in every market, so the prices can be off by no more than one step between them.
    assert all(estimate >= again - 1 for _, _, estimate, again in rows)


def test_capital_is_priced_at_the_rate_of_the_last_outlets_that_it_buys():
    """Two outlets fit. Any price between the second's rate and the third's is a fair one."""
    problem = Problem([[10], [6.5], [6], [2]], cost=100, capital_budget=[299])
    [_, (rule, _, estimate, again)] = rule_costs(solve(problem))
    assert (rule, again) == ("the capital budget allows 299 by year 1", 6)
    assert 0.06 - 1e-4 <= estimate <= 0.065


def test_nothing_is_said_without_a_binding_rule_or_without_prices():
    assert rule_costs(solve(Problem([[10], [6]], cost=1, capital_budget=[9]))) is None
    assert rule_costs(solve(FIRM, "greedy")) is None


def test_a_slow_first_solve_changes_nothing():
    solution = solve(FIRM)
    assert rule_costs(replace(solution, seconds=60.0)) == rule_costs(solution)


def test_giving_up_empties_the_whole_column_and_says_so(monkeypatch):
    def without_a_proof(problem, work):
        return replace(solve(problem, work=work), status="feasible")

    monkeypatch.setattr("lilienrao.plan_output.rule_costs.solve", without_a_proof)
    with pytest.warns(UserWarning, match="only estimated"):
        _, *rows = rule_costs(solve(FIRM))
    assert {again for *_, again in rows} == {None}
