"""One set of assertions over all solvers."""

import csv
import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings

from lilienrao import Problem, UnsupportedRuleError, solve
from lilienrao.benchmarks import generate
from support.enumeration import enumerated_optimum
from support.strategies import awkward_values, problems_with_rules, small_problems

WITH_RULES = ["exact", "milp-built-by-year", "milp-path", "milp-reduced"]
OWN_EXACT = [*WITH_RULES, "dp"]
HEURISTICS = ["priced", "greedy", "greedy-refill", "greedy-yearly"]


def allowance(problem):
    """Values that cancel leave rounding error in proportion to their own size."""
    return 1e-13 * (np.abs(problem.incremental_npv).sum() + np.abs(problem.base_npv).sum())


def assert_find_the_optimum(solvers, problem):
    optimum = enumerated_optimum(problem)
    for solver in solvers:
        solution = solve(problem, solver)
        if optimum is None:
            assert (solution.status, solution.plan) == ("infeasible", None), solver
        else:
            assert solution.status == "optimal", solver
            assert solution.value == pytest.approx(optimum, rel=1e-9, abs=allowance(problem)), (
                solver
            )


def assert_claim_nothing_false(solvers, problem):
    """``solve`` has checked each plan. What is left to be false is a status or a bound."""
    optimum = enumerated_optimum(problem)
    for solver in solvers:
        try:
            solution = solve(problem, solver)
        except UnsupportedRuleError:
            assert problem.rules, solver
            continue
        assert (solution.status == "infeasible") == (optimum is None), solver
        assert "refuted_bound" not in solution.details, solver
        if solution.bound is not None and optimum is not None:
            assert solution.bound >= optimum - 1e-9 * abs(optimum), solver
        if solution.status == "optimal":
            assert solution.value == pytest.approx(optimum, rel=1e-9, abs=0), solver


@settings(max_examples=250)
@given(problem=small_problems())
def test_exact_methods_equal_enumeration(problem):
    assert_find_the_optimum(OWN_EXACT, problem)


@settings(max_examples=120)
@given(problem=problems_with_rules())
def test_exact_methods_equal_enumeration_under_all_rules(problem):
    assert_find_the_optimum(WITH_RULES, problem)


@settings(max_examples=70)
@given(problem=small_problems() | problems_with_rules())
def test_peers_equal_enumeration(problem):
    assert_find_the_optimum(["scip", "cp-sat"], problem)


@settings(max_examples=200)
@given(problem=small_problems() | problems_with_rules())
def test_heuristics_are_feasible_and_their_bounds_hold(problem):
    assert_claim_nothing_false([*HEURISTICS, "greedy-overshoot"], problem)


@settings(max_examples=60)
@given(problem=awkward_values() | problems_with_rules(awkward_values()))
def test_no_claim_is_false_on_values_that_cancel(problem):
    assert_claim_nothing_false([*OWN_EXACT, "priced", "greedy"], problem)


@pytest.mark.parametrize("solver", [*WITH_RULES, *HEURISTICS, "scip", "cp-sat"])
def test_one_unit_over_a_budget_of_millions_is_over(solver):
    cost = [2_500_001, 2_500_000, 2_500_000]
    problem = Problem([[10], [9], [8]], cost=cost, capital_budget=[7_500_000])
    assert solve(problem, solver).plan.tolist() == [[1], [1], [0]]


def test_dp_proves_the_optimum_where_floats_cannot_tell_plans_apart():
    problem = Problem([[1e17], [1.5], [2.5], [0.5]], budget=2, base_npv=[-1e17, 0, 0, 0])
    solution = solve(problem, "dp", gap=1e-4)
    assert (solution.status, solution.value) == ("optimal", 2.5)


def test_dp_gives_a_safe_bound_where_exact_arithmetic_is_too_much(monkeypatch):
    monkeypatch.setattr("lilienrao.solvers.dynamic_programming.MAX_CELLS", 100)
    problem = Problem([[1e17], [1.5], [2.5], [0.5]], budget=2, base_npv=[-1e17, 0, 0, 0])
    solution = solve(problem, "dp")
    assert (solution.status, solution.bound >= 2.5) == ("feasible", True)
    assert "cancel" in solution.details["message"]


@pytest.mark.parametrize("solver", ["dp", "greedy-overshoot"])
def test_a_solver_that_cannot_keep_to_a_rule_says_so(solver):
    with pytest.raises(UnsupportedRuleError, match=solver):
        solve(Problem([[3], [2]], cost=5, capital_budget=[5]), solver)


@pytest.mark.parametrize("solver", [*OWN_EXACT, *HEURISTICS, "greedy-overshoot", "scip", "cp-sat"])
@pytest.mark.parametrize(
    "changes",
    [
        {"budget": [0, 0]},
        {"sites": 0},
        {"incremental_npv": [[[-1, -2]], [[-3, -1]]]},
        {"incremental_npv": [[], []]},
    ],
    ids=["zero budget", "no sites", "all negative", "no outlets"],
)
def test_nothing_is_built_where_nothing_can_or_should_be(solver, changes):
    problem = Problem([[[10, 9]], [[8, 1]]], budget=[1, 2], base_npv=[4, 3]).replace(**changes)
    solution = solve(problem, solver)
    assert (solution.value, solution.plan.sum()) == (7, 0)


@pytest.mark.parametrize("solver", [*OWN_EXACT, *HEURISTICS])
def test_a_huge_budget_means_no_limit(solver):
    assert (
        solve(Problem([[[10, 9]], [[8, 1]]], budget=[10**40] * 2, sites=10**30), solver).value == 18
    )


@pytest.mark.parametrize("solver", OWN_EXACT)
def test_a_prohibitive_loss_does_not_drown_small_differences(solver):
    problem = Problem([[[1.001, -1e18]], [[1.002, 1.0]], [[-1e18, 0.9]]], budget=[1, 2])
    assert solve(problem, solver).plan.tolist() == [[1, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize("solver", ["exact", "priced", "greedy", "dp", "milp", "milp-reduced"])
def test_a_spent_time_limit_is_reported_not_raised(solver):
    assert solve(generate("rough", years=1), solver, time_limit=1e-9).status == "time-limit"


def test_dp_refuses_the_papers_size():
    solution = solve(generate("concave"), "dp")
    assert (solution.status, solution.plan) == ("too-large", None)
    assert "limit" in solution.details["message"]


@pytest.mark.parametrize("folder", ["textbook", "knapsack"])
@pytest.mark.parametrize("solver", ["exact", "dp", "milp", "greedy"])
def test_published_optima_from_the_command_line(public_data, cli, folder, solver):
    published = list(csv.DictReader((public_data / folder / "optima.csv").read_text().splitlines()))
    assert published
    for row in published:
        file = public_data / folder / row["file"]
        found = json.loads(
            cli("solve", file, "--budget", row["budget"], "--solver", solver, "--json").stdout
        )
        if solver == "greedy":
            assert 0 < found["value"] <= float(row["optimum"]) <= found["bound"]
        else:
            assert (found["status"], found["value"]) == ("optimal", float(row["optimum"]))


def test_published_knapsacks_with_weight_as_cost(public_data):
    """An item is a market of one outlet. In a discounted set, a region takes one item at most."""
    folder = public_data / "knapsack"
    published = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    for row in published:
        items = list(csv.DictReader((folder / row["file"]).read_text().splitlines()))
        groups = [item["market"] for item in items]
        shared = [group for group, size in Counter(groups).items() if size > 1]
        problem = Problem(
            [[float(item["cumulative_npv"])] for item in items],
            cost=[float(item["outlets"]) for item in items],
            capital_budget=[float(row["budget"])],
            regions=groups,
            region_limits=[{"region": group, "at_most": 1} for group in shared],
        )
        exact, greedy = solve(problem, time_limit=60), solve(problem, "greedy")
        assert (exact.status, exact.value) == ("optimal", float(row["optimum"])), row["file"]
        assert 0 < greedy.value <= exact.value <= (greedy.bound or exact.value)


def petersen_problems(path):
    """A project is a market that pays at its last outlet, and its outlays by year are its sites."""
    numbers = map(float, path.read_text().split())
    for _ in range(int(next(numbers))):
        projects, years, optimum = int(next(numbers)), int(next(numbers)), next(numbers)
        profits = np.fromiter(numbers, float, projects)
        outlays = np.fromiter(numbers, float, projects * years).reshape(years, projects).T
        limits = np.fromiter(numbers, float, years)
        tables = [np.zeros((int(total), years)) for total in outlays.sum(axis=1)]
        for table, profit in zip(tables, profits, strict=True):
            table[-1] = profit
        yield Problem(tables, sites=outlays, annual_limit=limits, budget=limits.cumsum()), optimum


def test_petersens_capital_budgeting_problems(public_data):
    problems = list(petersen_problems(public_data / "knapsack" / "petersen_mknap1.txt"))
    assert len(problems) == 7
    for problem, optimum in problems:
        solution = solve(problem, time_limit=60)
        assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("family", ["retail-capital", "retail-regions", "knapsack-correlated"])
def test_exact_methods_agree_on_medium_instances_with_rules(family):
    problem = generate(family, markets=15, years=3, outlets=20)
    exact, *others = (solve(problem, solver) for solver in WITH_RULES)
    for other in others:
        assert (exact.status, other.status) == ("optimal", "optimal")
        assert other.value == pytest.approx(exact.value, rel=2e-9)
