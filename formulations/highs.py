"""The HiGHS driver."""

import math
import threading
import time
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from lilienrao.errors import InputError
from lilienrao.scoring import OPTIMALITY_TOLERANCE

from .interruptible import run_interruptibly
from .program import Outcome, Program

DEFAULT_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # HiGHS's own default, 1e-4, is larger than many end effects.
    "mip_rel_gap": OPTIMALITY_TOLERANCE,
    "mip_abs_gap": 0.0,
}


def run_highs(
    program: Program, time_limit: float, options: Mapping[str, Any] | None = None
) -> Outcome:
    """Solve a program. ``options`` are HiGHS's own, and one that it does not take is an error."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**DEFAULT_OPTIONS, "time_limit": time_limit, **(options or {})}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept the option {name} = {value!r}")
    highs.passModel(_as_lp(program))
    cancelled = threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(cancelled.is_set()))

    # HiGHS keeps a scheduler per calling thread. A new thread therefore gets the number of
    # threads asked for, whatever the caller has run before.
    started = time.perf_counter()
    run_interruptibly(highs.run, cancelled.set)
    seconds = time.perf_counter() - started

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        raise InputError("the model has no feasible plan")
    proven = status == highspy.HighsModelStatus.kOptimal
    if not proven and status not in _STOPPED_BY_A_LIMIT:
        raise RuntimeError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    bound = info.mip_dual_bound if program.integer.any() else info.objective_function_value
    return Outcome(
        point=np.array(highs.getSolution().col_value) if found else None,
        bound=bound / program.scale if math.isfinite(bound) and (found or bound) else None,
        proven=proven,
        seconds=seconds,
    )


_STOPPED_BY_A_LIMIT = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit)


def _as_lp(program: Program) -> highspy.HighsLp:
    lp: Any = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(program.costs), len(program.row_lower)
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.col_cost_, lp.offset_ = program.costs * program.scale, program.constant * program.scale
    lp.col_lower_, lp.col_upper_ = program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    lp.integrality_ = [kinds[integer] for integer in program.integer.tolist()]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = program.row_starts, program.columns
    lp.a_matrix_.value_ = program.coefficients
    return lp  # type: ignore[no-any-return]
