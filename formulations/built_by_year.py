"""The built-by-year formulation: z[i,j,t] = 1 if market i's outlet j stands by year t.

    maximise   sum of (V[i,j,t] - V[i,j,t+1]) z[i,j,t]        with V = 0 after the last year
    in_order:  z[i,j,t] <= z[i,j-1,t]
    stays:     z[i,j,t] <= z[i,j,t+1]
    sites:     z[i,j,t] <= z[i,j-n[i,t],t-1]
    and the shared rows, with C[i,t] = sum over j of z[i,j,t].

Markets and years count from 0, outlets from 1. Only outlets that can stand by year t get a z.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lilienrao.problem import Problem
from lilienrao.solvers.paths import most_standing

from .shared_rows import add_shared_rows


def build(problem: Problem) -> Any:
    """The Pyomo model."""
    markets, years = range(problem.n_markets), range(problem.n_years)
    most, sites = most_standing(problem).tolist(), problem.sites.tolist()
    worth = (-np.diff(problem.incremental_npv, axis=2, append=0.0)).tolist()
    index = [(i, j, t) for i in markets for t in years for j in range(1, most[i][t] + 1)]

    model = pyo.ConcreteModel("built_by_year")
    model.z = z = pyo.Var(index, domain=pyo.Binary)
    model.standing = pyo.Expression(
        markets, years, rule=lambda _, i, t: sum(z[i, j, t] for j in range(1, most[i][t] + 1))
    )
    model.npv = pyo.Objective(
        expr=float(problem.base_npv.sum())
        + sum(worth[i][j - 1][t] * z[i, j, t] for i, j, t in index),
        sense=pyo.maximize,
    )
    model.in_order = pyo.Constraint(
        [(i, j, t) for i, j, t in index if j > 1],
        rule=lambda _, i, j, t: z[i, j, t] <= z[i, j - 1, t],
    )
    model.stays = pyo.Constraint(
        [(i, j, t) for i, j, t in index if t < years[-1]],
        rule=lambda _, i, j, t: z[i, j, t] <= z[i, j, t + 1],
    )
    model.sites = pyo.Constraint(
        [(i, j, t) for i, j, t in index if j > sites[i][t]],
        rule=lambda _, i, j, t: z[i, j, t] <= z[i, j - sites[i][t], t - 1],
    )
    add_shared_rows(model, problem)
    return model
