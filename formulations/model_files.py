"""Write a formulation as an LP or MPS file."""

import os
from pathlib import Path

import pyomo.environ as pyo

from lilienrao.errors import InputError
from lilienrao.files.atomic import replacing
from lilienrao.problem import Problem

from .models import build_model


def export(problem: Problem, path: str | os.PathLike[str], formulation: str | None = None) -> None:
    """Write the model, in the problem's own units, in the form that the suffix names.

    Labels hold indices and no market names, because two names can map to one label.
    """
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in ("lp", "mps"):
        raise InputError(f"{path}: a model file's name must end in .lp or .mps")
    model = build_model(problem, formulation)
    # Neither format can hold a model without variables or an objective without a term.
    model.one = pyo.Var(bounds=(1, 1))
    model.npv.expr += model.one - 1
    for row in model.component_data_objects(pyo.Constraint):
        if row.body.polynomial_degree() == 0:
            row.deactivate()
    model.keeps_one = pyo.Constraint(expr=model.one == 1)
    with replacing(path) as draft:
        model.write(str(draft), format=form, io_options={"symbolic_solver_labels": True})
