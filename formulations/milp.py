"""The ``milp`` solvers: a Pyomo formulation, solved by HiGHS."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from lilienrao.problem import Problem
from lilienrao.solution import Solution
from lilienrao.solvers.deadline import Deadline
from lilienrao.solving import verified

from .highs import run_highs
from .pipeline import build_and_solve, solve_built


def solve(
    problem: Problem,
    time_limit: float | None,
    formulation: str | None = None,
    highs_options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve with the default formulation, or the one named."""
    return build_and_solve(
        problem, time_limit, formulation, partial(run_highs, options=highs_options)
    )


solve_built_by_year = partial(solve, formulation="built-by-year")
solve_path = partial(solve, formulation="path")


def solve_model(
    model: Any,
    problem: Problem,
    time_limit: float | None = None,
    highs_options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve a model from ``build_model``, with whatever linear rows and variables you have added.

    ``status`` and ``bound`` refer to your model; ``value`` is the plan's NPV in ``problem``.
    """
    started = time.perf_counter()
    driver = partial(run_highs, options=highs_options)
    answer = solve_built(model, problem, Deadline(time_limit), driver)
    return replace(verified(problem, answer), solver="milp", seconds=time.perf_counter() - started)
