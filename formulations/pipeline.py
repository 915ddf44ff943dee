"""From a Pyomo model through a solver's driver to a checked solution.

Pyomo compiles the model to a matrix in one pass, which takes less time than its
constraint-by-constraint solver interfaces and gives every solver the very same rows.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse  # noqa: F401  (Pyomo would import it during the first, timed, solve)
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from lilienrao.errors import InputError
from lilienrao.problem import Problem
from lilienrao.solution import Solution
from lilienrao.solvers.deadline import Deadline
from lilienrao.solvers.paths import values_that_matter

from .models import build_model, plan_of
from .program import Driver, Outcome, Program


def build_and_solve(
    problem: Problem, time_limit: float | None, formulation: str | None, driver: Driver
) -> Solution:
    """Build a formulation and solve it. Building counts against the time limit."""
    started, deadline = time.perf_counter(), Deadline(time_limit)
    with PauseGC():  # collections find nothing to free while a model grows
        model = build_model(
            problem.replace(incremental_npv=values_that_matter(problem)), formulation
        )
        solution = solve_built(model, problem, deadline, driver)
    building = time.perf_counter() - started - solution.details["solve_seconds"]
    return replace(solution, details={**solution.details, "build_seconds": building})


def solve_built(model: Any, problem: Problem, deadline: Deadline, driver: Driver) -> Solution:
    """Solve a model, leave the best point in its variables, and return that as a plan."""
    program, variables = _compile(model)
    if variables:
        outcome = driver(program, deadline.seconds_left)
    else:  # nothing can be built, and solvers have no status for an empty model
        outcome = Outcome(np.zeros(0), program.constant, proven=True, seconds=0.0)
    plan = None
    if outcome.point is not None:
        for variable in model.component_data_objects(pyo.Var):
            if variable.value is None:  # one that no row uses is not handed to the solver
                variable.set_value(0, skip_validation=True)
        point = np.where(program.integer, outcome.point.round(), outcome.point)
        for variable, value in zip(variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        plan = plan_of(model, problem)
    return Solution(
        plan,
        status="optimal" if outcome.proven else "time-limit",
        bound=outcome.bound,
        details={"formulation": model.name.replace("_", "-"), "solve_seconds": outcome.seconds},
    )


def _compile(model: Any) -> tuple[Program, list[Any]]:
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=pyo.maximize
        )
    except InfeasibleConstraintException as error:
        raise InputError(f"the model has no feasible plan: {error}") from None
    matrix, right = form.A.tocsr(), np.array(form.rhs, dtype=float)
    sense = np.array([row.bound_type for row in form.rows])  # -1 is >=, 0 is =, 1 is <=
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float).reshape(-1, 2)
    program = Program(
        costs=form.c.toarray().ravel().astype(float),
        constant=float(form.c_offset[0]),
        lower=np.nan_to_num(bounds[:, 0], nan=-np.inf),
        upper=np.nan_to_num(bounds[:, 1], nan=np.inf),
        integer=np.array([variable.is_integer() for variable in form.columns], dtype=bool),
        row_lower=np.where(sense <= 0, right, -np.inf),
        row_upper=np.where(sense >= 0, right, np.inf),
        row_starts=matrix.indptr,
        columns=matrix.indices,
        coefficients=matrix.data.astype(float),
    )
    return program, form.columns
