"""SCIP as a peer solver, on our formulation. Needs the ``peers`` extra."""

import math
import time

import numpy as np
import pyscipopt

from lilienrao.problem import Problem
from lilienrao.scoring import OPTIMALITY_TOLERANCE
from lilienrao.solution import Solution

from .interruptible import run_interruptibly
from .pipeline import build_and_solve
from .program import Outcome, Program


def solve(problem: Problem, time_limit: float | None, formulation: str | None = None) -> Solution:
    """Solve with the default formulation, or the one named."""
    return build_and_solve(problem, time_limit, formulation, _run_scip)


def _run_scip(program: Program, time_limit: float) -> Outcome:
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/gap": OPTIMALITY_TOLERANCE, "misc/catchctrlc": False})
    scip.setParam("limits/time", min(time_limit, scip.infinity()))
    x = [scip.addVar(vtype="B", obj=cost) for cost in (program.costs * program.scale).tolist()]
    scip.addObjoffset(program.constant * program.scale)
    scip.setMaximize()
    for lower, columns, coefficients, upper in program.rows():
        row = pyscipopt.quicksum(a * x[j] for j, a in zip(columns, coefficients, strict=True))
        sides = (side if math.isfinite(side) else None for side in (lower, upper))
        scip.addCons(pyscipopt.ExprCons(row, *sides))

    started = time.perf_counter()
    run_interruptibly(scip.optimizeNogil, scip.interruptSolve)
    seconds = time.perf_counter() - started

    status, bound = scip.getStatus(), scip.getDualbound()
    if status not in ("optimal", "gaplimit", "timelimit"):
        raise RuntimeError(f"SCIP stopped with the status {status!r}")
    return Outcome(
        point=np.array([scip.getVal(variable) for variable in x]) if scip.getNSols() else None,
        bound=None if scip.isInfinity(abs(bound)) else bound / program.scale,
        proven=status != "timelimit",
        seconds=seconds,
    )
