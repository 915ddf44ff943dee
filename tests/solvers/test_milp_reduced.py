"""``milp-reduced`` on problems that take it past the LP. See also test_every_solver.py."""

import itertools
import math

import numpy as np
import pytest

from lilienrao import check, solve
from lilienrao.benchmarks import generate, library
from lilienrao.formulations import build_model
from lilienrao.formulations.compiling import compile_model
from lilienrao.formulations.reduced import network, solver
from lilienrao.solvers.anytime import Watch
from lilienrao.solvers.deadline import Deadline
from lilienrao.solvers.integer_programs.highs import run_highs
from lilienrao.solvers.progress import watching
from support.market_by_market import drawn_problem, optimum_market_by_market

LUMPY = "lumpy-170x5x600-s1"


def solved_with_true_reports(problem, optimum, **options):
    """The solution, after checking each plan and bound that was reported on the way."""
    reports = []
    with watching(reports.append):
        solution = solve(problem, "milp-reduced", **options)
    for so_far in [*reports, solution]:
        assert so_far.plan is None or check(problem, so_far.plan).feasible
        if so_far.bound is not None and optimum is not None:
            assert so_far.bound >= optimum - 1e-9 * abs(optimum)
    return solution


@pytest.mark.parametrize(
    "sizes", [(1, 2, 4, 8, math.inf), (math.inf,)], ids=["short lists", "no lists"]
)
def test_it_equals_a_plain_dynamic_program_however_the_rounds_are_cut(monkeypatch, sizes):
    monkeypatch.setattr(solver, "ROUND_SIZES", sizes)
    monkeypatch.setattr(solver, "_SMALL_ROUND", 2)
    monkeypatch.setattr(solver, "_GROWTH", 1)
    shapes, settled_by_rounds = ["rough", "blocks", "ties", "flat", "lagged"], 0
    for seed in range(40):
        problem = drawn_problem(seed, shapes[seed % len(shapes)])
        optimum = optimum_market_by_market(problem)
        solution = solved_with_true_reports(problem, optimum)
        if optimum is None:
            assert solution.status == "infeasible", seed
            continue
        assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum)), seed
        settled_by_rounds += solution.details["rounds"] > 0 and not solution.details["fallback"]
    assert settled_by_rounds >= 5


def test_a_list_holds_the_cheapest_schedules_and_knows_the_next_loss():
    problem = generate("rough", markets=3, years=3, outlets=12).replace(budget=[99] * 3)
    problem, charges = problem.replace(market_limit=[4] * 3), np.full((3, 3), 20.0)
    losses = []
    for market in range(3):
        earnings = []
        for schedule in itertools.product(*map(range, problem.sites[market] + 1)):
            if sum(schedule) > problem.market_limit[market]:
                continue
            plan = np.zeros((3, 3), dtype=int)
            plan[market] = schedule
            earnings.append(check(problem, plan).value - 20 * sum(schedule))
        losses += [max(earnings) - earned for earned in earnings]

    priced = network.Priced(network.build_network(problem, Deadline(None)), charges)
    listed, left_out = priced.cheapest(10, math.inf)
    lost = priced.earnings[listed.market] - listed.value + 20 * listed.built.sum(axis=1)
    assert [*sorted(lost), left_out] == pytest.approx(sorted(losses)[:11])


def test_its_first_bound_is_the_lp_of_the_pyomo_model():
    problem = generate("lumpy", markets=70, years=2, outlets=100, annual_limit=1.05)
    program = compile_model(build_model(problem), Deadline(None)).program
    relaxed = run_highs(program, math.inf, {"solve_relaxation": True})
    found = solve(problem, "milp-reduced", gap=0.5)
    assert found.details["lp_bound"] == pytest.approx(relaxed.bound, rel=1e-8)


@pytest.mark.parametrize(
    "name", [LUMPY, "retail-170x5x600-s0", "ties-170x5x600-s1", "retail-regions-170x5x600-s1000"]
)
def test_it_proves_the_librarys_optima_without_the_whole_model(name):
    optimum = library.entry(name).value
    solution = solved_with_true_reports(library.load(name), optimum)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum, rel=2e-9))
    assert not solution.details["fallback"]


def test_a_start_that_is_within_the_gap_of_the_lp_needs_no_round():
    problem, plan = library.load(LUMPY), library.best_plan(LUMPY)
    assert solve(problem, "milp-reduced", gap=2e-4, start=plan).details["rounds"] == 0
    assert solve(problem, "milp-reduced", gap=2e-4).details["rounds"] > 0


def test_it_stops_at_the_gap_asked_for():
    name = "retail-capital-170x5x600-s1000"
    solution = solved_with_true_reports(library.load(name), library.entry(name).value, gap=1e-3)
    assert solution.status == "feasible"
    assert solution.bound - solution.value <= 1e-3 * solution.value


@pytest.mark.parametrize("steps", [3, 9, 22])
def test_its_bound_holds_wherever_the_time_runs_out(monkeypatch, steps):
    asked = itertools.count()

    class Countdown(Deadline):
        passed = property(lambda _: next(asked) >= steps)

    monkeypatch.setattr(solver, "Deadline", Countdown)
    optimum = library.entry(LUMPY).value
    solution = solved_with_true_reports(library.load(LUMPY), optimum)
    assert solution.status in ("time-limit", "optimal")
    assert solution.plan is not None


def test_ctrl_c_leaves_the_best_plan_and_its_bound(monkeypatch):
    run_round = solver._run_round

    def one_round(*arguments):
        run_round(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(solver, "_run_round", one_round)
    with watching(Watch()):
        solution = solve(library.load(LUMPY), "milp-reduced")
    assert "Ctrl-C" in solution.details["message"]
    assert solution.value <= library.entry(LUMPY).value <= solution.bound


@pytest.mark.parametrize("shape", ["rough", "lagged"])
def test_a_network_too_large_leaves_the_table_to_milp(monkeypatch, shape):
    monkeypatch.setattr(network, "_MOST_ENTRIES", 1)
    problem = drawn_problem(3, shape, rules=False)
    optimum = optimum_market_by_market(problem)
    solution = solved_with_true_reports(problem, optimum)
    assert solution.details["fallback"]
    if shape == "lagged":  # What is proven of the table says nothing of the cash flow.
        assert (solution.status, solution.bound) == ("feasible", None)
    else:
        assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum))
