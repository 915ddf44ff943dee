"""One set of assertions over all solvers."""

import csv
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings

from lilienrao import Problem, solve
from lilienrao.benchmarks import generate
from support.enumeration import enumerated_optimum
from support.strategies import small_problems

OWN_EXACT = ["exact", "dp", "milp-built-by-year", "milp-path"]
HEURISTICS = ["priced", "greedy", "greedy-refill", "greedy-yearly"]


def allowance(problem):
    """Values that cancel leave rounding error in proportion to their own size."""
    return 1e-13 * (np.abs(problem.incremental_npv).sum() + np.abs(problem.base_npv).sum())


def assert_finds_the_optimum(solver, problem):
    solution = solve(problem, solver)
    assert solution.status == "optimal"
    optimum = enumerated_optimum(problem)
    assert solution.value == pytest.approx(optimum, rel=1e-9, abs=allowance(problem))


@pytest.mark.parametrize("solver", OWN_EXACT)
@settings(max_examples=250)
@given(problem=small_problems())
def test_exact_methods_equal_enumeration(solver, problem):
    assert_finds_the_optimum(solver, problem)


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@settings(max_examples=50)
@given(problem=small_problems())
def test_peers_equal_enumeration(solver, problem):
    assert_finds_the_optimum(solver, problem)


@pytest.mark.parametrize("solver", HEURISTICS)
@given(problem=small_problems())
def test_heuristics_are_feasible_and_their_bounds_hold(solver, problem):
    solution, optimum = solve(problem, solver), enumerated_optimum(problem)
    slack = 1e-9 * abs(optimum) + allowance(problem)
    assert solution.value <= optimum
    assert (math.inf if solution.bound is None else solution.bound) >= optimum - slack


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


@pytest.mark.parametrize("solver", ["exact", "priced", "greedy", "dp", "milp"])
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
