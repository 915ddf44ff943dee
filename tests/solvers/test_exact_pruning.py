"""Each place where `exact` leaves plans out must say so, wherever it is stopped."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lilienrao import Problem, check
from lilienrao.solvers.deadline import Deadline
from lilienrao.solvers.lagrangian import branching, core_search, exact, limits, plan_search
from lilienrao.solvers.lagrangian.graph import whole_corridor
from lilienrao.solvers.lagrangian.reduced_cost_fixing import Variety, shortlist
from lilienrao.solvers.lagrangian.rounds import Rounds
from support.lagrangian import priced
from support.market_by_market import (
    drawn_problem,
    knapsack_optimum,
    optimum_market_by_market,
    tight_knapsack,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class CountingDeadline(Deadline):
    """Passes once it has been asked so many times."""

    def __init__(self, calls=math.inf):
        super().__init__(None)
        self.calls, self.asked = calls, 0

    @property
    def passed(self):
        self.asked += 1
        return self.asked > self.calls


def long_runs(seed):
    """Three large markets whose outlets pay more and more, as a bank's branches can."""
    random = np.random.default_rng(seed)
    rising = np.linspace(0.5, 1.5, 12) * random.uniform(90, 110, (3, 1))
    tables = [*rising, *random.uniform(20, 100, (3, 2))]
    return Problem([row[:, None] * [1, 0.99] for row in tables], budget=[7, 17], sites=7)


KINDS = {
    "money": (tight_knapsack, knapsack_optimum),
    "rules": (drawn_problem, optimum_market_by_market),
    "large markets": (long_runs, optimum_market_by_market),
}


@settings(max_examples=20, deadline=None)
@given(st.sampled_from(list(KINDS)), st.integers(0, 10_000), st.booleans())
def test_the_answer_holds_wherever_the_time_runs_out(kind, seed, with_heuristics):
    draw, optimum_of = KINDS[kind]
    problem = draw(seed)
    optimum = optimum_of(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "QUICK_SIZE", 0)  # so that every check on the time is a real one
        if not with_heuristics:  # a false bound shows only while the optimum is still unknown
            patch.setattr(exact, "_offer_greedy", lambda *_: None)
            patch.setattr(plan_search.PlanSearch, "step", lambda _: 1e9)
        for calls in itertools.count():
            deadline = CountingDeadline(calls)
            patch.setattr(exact, "Deadline", lambda _, deadline=deadline: deadline)
            solution = exact.solve(problem, None)
            if optimum is None:
                assert solution.plan is None
            else:
                assert solution.status != "infeasible"
                assert solution.bound is None or solution.bound >= optimum - 1e-9 * abs(optimum)
                assert solution.plan is None or check(problem, solution.plan).feasible
            if deadline.asked <= calls:
                break
    assert solution.status == ("infeasible" if optimum is None else "optimal")


def test_a_dynamic_program_that_runs_out_of_time_proves_nothing():
    unsolved = 0
    for problem in map(tight_knapsack, range(6)):
        optimum, deadline = knapsack_optimum(problem), CountingDeadline()
        search = priced(problem, deadline)
        core, outside = search.core(10_000)
        assert outside <= search.incumbent.target()
        inside = search.core_search(core, width=80)
        deadline.calls = deadline.asked + 1
        inside.run(outside)
        assert inside.bound >= optimum
        unsolved += search.incumbent.target() < optimum
    assert unsolved


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_list_holds_every_schedule_below_the_cost_that_it_claims(seed):
    problem = long_runs(seed)
    search = priced(problem)
    graph, relaxation = search.graph, search.relaxation
    costs = {}
    for market, limit in enumerate(problem.market_limit):
        values, (early, late) = problem.incremental_npv[market], relaxation.prices
        earnings = {
            (a, b): values[:a, 0].sum() + values[a:b, 1].sum() - early * a - late * b
            for a in range(min(7, limit) + 1)
            for b in range(a, min(a + 7, limit) + 1)
        }
        costs |= {(market, *key): max(earnings.values()) - e for key, e in earnings.items()}

    for most in (7, 12, 40):
        variety = Variety(relaxation.standing, relaxation.scale)
        found = shortlist(graph, relaxation.labels, graph.markets, 1e6, most, variety)
        listed = {(market, *row) for market, row in zip(found.market, found.standing, strict=True)}
        missing = [cost for key, cost in costs.items() if key not in listed]
        assert found.complete_below <= min(missing) + 1e-9


def test_a_list_that_looks_only_near_one_count_claims_nothing_about_the_others():
    # Building 1 or 400 earns the same. From near 1, the list cannot see as far as 400.
    problem = Problem([[1.0, *[-1.0] * 398, 398.0]], budget=400)
    search = priced(problem)
    variety = Variety(np.ones((1, 1), dtype=np.int64), scale=1.0)
    found = shortlist(search.graph, search.relaxation.labels, search.graph.markets, 9.0, 3, variety)
    assert 400 not in found.standing
    assert found.complete_below == 0


def test_the_branches_on_a_market_leave_out_no_count():
    whole = whole_corridor(long_runs(0))
    branch = branching._Branch(0.0, whole, None, None, None, (1, 0, 4), None)
    (fewer, _), (more, _) = branching._halves(branch)
    counts = [range(half.floor[1, 0], half.ceiling[1, 0] + 1) for half in (fewer, more)]
    assert [*counts[0], *counts[1]] == list(range(8))
    assert counts[0][-1] == 4


def test_the_branches_on_a_total_leave_out_no_count():
    problem = Problem([[5.0]] * 6, cost=[2, 3, 3, 3, 4, 9], capital_budget=[10])
    search = priced(problem)
    total = (np.ones(1), 2)
    branch = branching._Branch(0.0, search.graph.corridor, search.rows, None, total, None, None)
    for count in range(7):
        standing = (np.arange(6) < count).astype(np.int64)[:, None]
        allowed = [rows.slack(standing)[-1] >= 0 for _, rows in branching._halves(branch)]
        assert allowed == [count <= 2, count > 2]


@pytest.mark.parametrize(
    ("kind", "long_run"), [("money", math.inf), ("money", 0), ("large markets", math.inf)]
)
def test_branching_alone_keeps_a_true_bound_at_every_step(kind, long_run, monkeypatch):
    monkeypatch.setattr(branching, "_SPREAD_OF_A_LONG_RUN", long_run)
    monkeypatch.setattr(plan_search.PlanSearch, "step", lambda _: 0.0)
    monkeypatch.setattr(core_search, "_FEW_STATES", 1)
    (draw, optimum_of), divided = KINDS[kind], 0
    for problem in map(draw, range(9)):
        optimum, rounds = optimum_of(problem), Rounds(priced(problem))
        rounds.concentrated = True
        tree, incumbent = branching.Branching(rounds), rounds.search.incumbent
        for _ in range(30):
            if incumbent.settled or tree.next_work == math.inf:
                break
            tree.step()
            assert incumbent.bound >= optimum * (1 - 1e-9)
        divided += len(tree._branches) > 1
    assert divided >= 3
