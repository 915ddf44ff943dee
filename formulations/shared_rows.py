"""The rows that tie markets together, the same in both formulations.

    budget[t]:        sum over i of C[i,t]              <= T[t]
    annual_limit[t]:  sum over i of C[i,t] - C[i,t-1]   <= A[t]

C[i,t] is the model's expression ``standing[i, t]``: market i's new outlets by the end of year t.
"""

from typing import Any

import pyomo.environ as pyo

from lilienrao.problem import Problem


def add_shared_rows(model: Any, problem: Problem) -> None:
    """Add ``budget`` and, if the problem has one, ``annual_limit`` to a model with ``standing``."""
    markets, years = range(problem.n_markets), range(problem.n_years)
    total = [pyo.quicksum(model.standing[i, t] for i in markets) for t in years]
    model.budget = pyo.Constraint(years, rule=lambda _, t: total[t] <= int(problem.budget[t]))
    if (annual := problem.annual_limit) is not None:
        model.annual_limit = pyo.Constraint(
            years, rule=lambda _, t: total[t] - (total[t - 1] if t else 0) <= int(annual[t])
        )
