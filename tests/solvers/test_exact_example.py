"""The worked example of docs/exact.md, against an enumeration that uses none of the solver.

The tables are read from the page. The page's own snippets show that the solver agrees.
"""

import re
from ast import literal_eval
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parents[2] / "docs/exact.md").read_text("utf-8")
PROSE = " ".join(PAGE.split())
SCHEDULES = [(0, 0), (0, 1), (1, 1), (1, 2)]
BUDGET, PRICES = (2, 4), (3, 6)
FIRST_PLAN = {"A": (0, 0), "B": (1, 1), "C": (1, 2), "D": (0, 0)}
IN_OUTLETS = dict.fromkeys("ABCD", 1)


def table(heading):
    """The rows of the page's table whose first column has this heading."""
    lines = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", PAGE, re.M)[1].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def by_schedule(heading):
    return {
        (market, schedule): int(cell.strip("*"))
        for market, *cells in table(heading)
        for schedule, cell in zip(SCHEDULES, cells, strict=True)
        if cell
    }


def schedule_values():
    values = {}
    for market, early, late, second in table("market"):
        values |= {(market, (0, 0)): 0, (market, (0, 1)): int(late), (market, (1, 1)): int(early)}
        if second:
            values[market, (1, 2)] = int(early) + int(second)
    return values


VALUES = schedule_values()
PLANS = [
    dict(choice) for choice in product(*([key for key in VALUES if key[0] == m] for m in "ABCD"))
]


def value(plan):
    return sum(VALUES[key] for key in plan.items())


def slack(plan, budget=BUDGET, cost=IN_OUTLETS):
    return np.array(budget) - sum(cost[market] * np.array(plan[market]) for market in plan)


def best_plan(budget=BUDGET, cost=IN_OUTLETS):
    return max((plan for plan in PLANS if min(slack(plan, budget, cost)) >= 0), key=value)


def earnings(prices=PRICES, cost=IN_OUTLETS):
    return {key: worth - cost[key[0]] * np.dot(prices, key[1]) for key, worth in VALUES.items()}


def best_earnings(earned):
    return {market: max(earned[key] for key in earned if key[0] == market) for market in "ABCD"}


def reduced_costs(earned):
    return {key: best_earnings(earned)[key[0]] - earned[key] for key in earned}


def bound(prices=PRICES, budget=BUDGET, cost=IN_OUTLETS):
    return sum(best_earnings(earnings(prices, cost)).values()) + np.dot(prices, budget)


def fractional_plan(part_of_a, cost):
    """The value and the use of the plan in which A takes this part of its pair."""
    half = Fraction(1, 2)
    parts = {("A", (1, 2)): part_of_a, ("B", (0, 1)): half, ("B", (1, 1)): half, ("C", (1, 2)): 1}
    use = sum(part * cost[market] * np.array(counts) for (market, counts), part in parts.items())
    return sum(part * VALUES[key] for key, part in parts.items()), tuple(use)


def moves_in(text):
    return {market: literal_eval(to) for market, to in re.findall(r"(\w) to (\(.*?\))", text)}


def test_the_tables_of_schedules_follow_from_the_outlets():
    assert by_schedule("value") == VALUES
    assert by_schedule("earnings") == earnings()
    assert by_schedule("reduced cost") == reduced_costs(earnings())


def test_a_fractional_plan_shows_that_no_prices_give_a_lower_bound():
    assert fractional_plan(Fraction(1, 2), IN_OUTLETS) == (bound(), BUDGET)
    assert f"19 + 30 = **{bound()}**" in PROSE
    assert f"prices of 0 give {bound((0, 0))}." in PROSE


def test_every_plan_loses_its_reduced_costs_and_its_slack():
    costs = reduced_costs(earnings())
    for plan in PLANS:
        loss = sum(costs[key] for key in plan.items()) + np.dot(PRICES, slack(plan))
        assert bound() - value(plan) == loss
    assert f"49 \N{MINUS SIGN} 6 = {value(FIRST_PLAN)}." in PROSE


def test_the_core_holds_exactly_the_moves_that_survive():
    costs, first_loss = reduced_costs(earnings()), bound() - value(FIRST_PLAN)
    surviving = {key for key in costs if costs[key] < first_loss}
    assert (len(costs) - len(surviving), len(costs)) == (5, 14)

    left_to_b, left_to_c = (sorted(key[1] for key in surviving if key[0] == m) for m in "BC")
    assert "B's now runs from {} to {},".format(*left_to_b) in PROSE
    assert left_to_c == [(1, 2)]

    listed = set()
    for move, cost, change in table("move"):
        (key,) = moves_in(move).items()
        listed.add(key)
        assert int(cost) == costs[key]
        assert literal_eval(change) == tuple(slack(FIRST_PLAN | dict([key])) - slack(FIRST_PLAN))
    assert listed == surviving - FIRST_PLAN.items()


@pytest.mark.parametrize("row", table("stage"), ids=lambda row: row[1])
def test_each_state_of_the_search_is_as_shown(row):
    _, moves, shown_slack, cost, loss, _ = row
    plan = FIRST_PLAN | moves_in(moves)
    assert literal_eval(shown_slack) == tuple(slack(plan))
    assert int(cost) == sum(reduced_costs(earnings())[key] for key in plan.items())
    assert loss == (str(bound() - value(plan)) if min(slack(plan)) >= 0 else "over budget")


def test_the_search_ends_at_the_optimum():
    assert FIRST_PLAN | moves_in(table("stage")[-1][1]) == best_plan()
    assert f"so it is worth **{value(best_plan())}**" in PROSE


def test_a_larger_budget_adds_about_its_price():
    early, late = (value(best_plan(budget)) - value(best_plan()) for budget in [(3, 4), (2, 5)])
    assert f"(3, 4) or (2, 5) adds {early} or {late}." in PROSE


def test_with_money_the_whole_loss_is_money_left_over():
    cost, capital = {"A": 100, "B": 100, "C": 110, "D": 100}, (200, 400)
    prices = Fraction("0.03"), Fraction("0.06")
    top, best = bound(prices, capital, cost), best_plan(capital, cost)
    assert fractional_plan(Fraction("0.4"), cost) == (top, capital)
    assert fractional_plan(Fraction("0.4"), IN_OUTLETS)[1][1] == Fraction("3.8")
    assert best == {"A": (0, 0), "B": (0, 1), "C": (1, 2), "D": (0, 0)}
    assert f"falls only to {float(top)}:" in PROSE
    assert f"the optimum falls to {value(best)}." in PROSE

    early, late = slack(best, capital, cost)
    loss = top - value(best)
    assert np.dot(prices, (early, late)) == loss
    assert f"{float(loss)} is money left over: {early} in year 1 and {late} in year 2" in PROSE
    assert sum(lost >= loss for lost in reduced_costs(earnings(prices, cost)).values()) == 2
