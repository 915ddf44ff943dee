"""CP-SAT as a peer solver, on our formulation, with one worker. Needs the ``peers`` extra."""

import math
import time

import numpy as np
from ortools.sat.python import cp_model

from lilienrao.problem import Problem
from lilienrao.scoring import OPTIMALITY_TOLERANCE
from lilienrao.solution import Solution

from .interruptible import run_interruptibly
from .pipeline import build_and_solve
from .program import Outcome, Program

# CP-SAT takes whole-number costs. After this further factor the largest is about 2**39, so that
# rounding moves each by at most 2e-12 of it.
_TO_WHOLE_NUMBERS = 2.0**24


def solve(problem: Problem, time_limit: float | None, formulation: str | None = None) -> Solution:
    """Solve with the default formulation, or the one named."""
    return build_and_solve(problem, time_limit, formulation, _run_cp_sat)


def _run_cp_sat(program: Program, time_limit: float) -> Outcome:
    model = cp_model.CpModel()
    x = [model.new_bool_var("") for _ in program.costs]
    for lower, columns, coefficients, upper in program.rows():
        model.add_linear_constraint(
            cp_model.LinearExpr.weighted_sum([x[j] for j in columns], list(map(int, coefficients))),
            int(lower) if math.isfinite(lower) else cp_model.INT_MIN,
            int(upper) if math.isfinite(upper) else cp_model.INT_MAX,
        )
    scale = program.scale * _TO_WHOLE_NUMBERS
    costs = [round(cost) for cost in (program.costs * scale).tolist()]
    model.maximize(cp_model.LinearExpr.weighted_sum(x, costs))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2  # or a lone worker leaves most rows out of its LP
    solver.parameters.relative_gap_limit = OPTIMALITY_TOLERANCE
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.catch_sigint_signal = False
    started = time.perf_counter()
    status = run_interruptibly(lambda: solver.solve(model), solver.stop_search)
    seconds = time.perf_counter() - started

    if status == cp_model.UNKNOWN:
        return Outcome(None, None, proven=False, seconds=seconds)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT stopped with the status {solver.status_name(status)!r}")
    return Outcome(
        point=np.array([solver.value(variable) for variable in x], dtype=float),
        bound=solver.best_objective_bound / scale + program.constant,
        proven=status == cp_model.OPTIMAL,
        seconds=seconds,
    )
