"""Check what a solver claims during one run, and make the run's ``Record``.

A solver may give several answers: by yielding them, or, if it is built in, by reporting progress.
Each is valued here, in the harness's process, on a copy of the problem that the solver cannot have
changed. The best that came in time counts. The run's *trace* is the time and value of each
improvement.
"""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lilienrao.errors import InvalidPlanError
from lilienrao.problem import Problem
from lilienrao.scoring import check
from lilienrao.solution import Solution
from lilienrao.solvers.claims import claimed_bound
from lilienrao.solvers.lateness import late_after
from lilienrao.solving import verified
from lilienrao.views.numbers import duration

from .messages import Claim, Ending
from .tasks import QUICK_SECONDS, Record

MOST_TRACE_POINTS = 1000
_MOST_PROGRESS = 200  # Of a built-in solver's reports, only the latest so many are kept.


class Answers:
    """Takes a run's claims as they come, and keeps the best that came in time."""

    def __init__(self, problem: Problem, time_limit: float) -> None:
        self._problem = problem
        self._time_limit = time_limit
        self._best: Solution | None = None
        self._bound: float | None = None
        self._trace: list[tuple[float, float]] = []
        self._progress = deque[Solution](maxlen=_MOST_PROGRESS)
        self._seed: int | None = None
        self._yields = 0
        self._fault = ""  # why the run is invalid, if it is

    def add(self, claim: Claim) -> None:
        """Check and keep a claim. One plan that breaks a constraint makes the run invalid."""
        self._seed = claim.seed
        if self._fault:
            return
        if claim.kind == "progress":
            # These are checked after the run, since checking now could take the solver's core.
            self._progress.append(claim.solution)
            return
        self._yields += claim.kind == "yielded"
        try:
            solution = verified(self._problem, claim.solution)
        except InvalidPlanError as error:
            which = f"yield number {self._yields}: " if self._yields else ""
            self._fault = f"{which}{error}"
            return
        bounds = (self._bound, _finite_number(claimed_bound(solution)))
        self._bound = min((bound for bound in bounds if bound is not None), default=None)
        self._offer(solution)

    def record(self, ending: Ending) -> Record:
        """The run as it is stored."""
        seed = self._seed if ending.seed is None else ending.seed
        if self._fault:
            ending = replace(ending, status="invalid", message=self._fault)
        self._add_progress(ending)
        if self._best is None or ending.status in ("invalid", "unsupported"):
            record = self._without_answer(ending)
        else:
            record = self._with_ending(self._as_record(self._best), self._best, ending)
        return replace(
            record,
            seed=seed,
            traceback=ending.traceback,
            cpu_seconds=ending.cpu_seconds,
            startup_seconds=ending.startup_seconds,
            queued_seconds=ending.queued_seconds,
        )

    def _offer(self, solution: Solution) -> None:
        """Keep a checked answer if it is the best so far, and add an improvement to the trace."""
        if self._best is None or self._rank(solution) >= self._rank(self._best):
            self._best = solution
        if solution.value is None or solution.excess or not self._in_time(solution):
            return
        if not self._trace or solution.value > self._trace[-1][1]:
            self._trace.append((solution.seconds, solution.value))

    def _rank(self, solution: Solution) -> tuple[bool, bool, bool, float]:
        """A plan beats none; then being in time counts, then keeping the budget, then the value."""
        has_plan, value = solution.plan is not None, solution.value or 0.0
        return has_plan, self._in_time(solution), not solution.excess, value

    def _in_time(self, solution: Solution) -> bool:
        return solution.seconds <= late_after(self._time_limit)

    def _add_progress(self, ending: Ending) -> None:
        """Make the trace from the plans that were reported as progress.

        The best of them also stands in if no final plan came in time. A quick run that ended by
        itself needs them for neither purpose.
        """
        ended_quickly = not ending.status and (ending.seconds or 0) < QUICK_SECONDS
        if not self._progress or ended_quickly:
            return
        # The final answer is set aside and offered last, so that the trace is in order of time.
        answer = self._best
        self._best, self._trace = None, []
        for solution in self._progress:
            with suppress(InvalidPlanError):
                self._offer(verified(self._problem, solution))
        if answer is not None:
            self._offer(answer)
            if answer.plan is not None and self._in_time(answer):
                self._best = answer

    def _without_answer(self, ending: Ending) -> Record:
        if not ending.status:
            return Record(status="invalid", message="no plan was yielded", seconds=ending.seconds)
        seconds = self._time_limit if ending.status == "time-limit" else ending.seconds
        return Record(status=ending.status, message=ending.message, seconds=seconds)

    def _as_record(self, best: Solution) -> Record:
        details = dict(best.details)
        if best.status == "infeasible":
            details |= self._refutation()
        return Record(
            status=best.status,
            message=str(details.pop("message", "")),
            value=best.value,
            bound=self._bound,
            excess=best.excess,
            end_effect=best.end_effect,
            build_seconds=_finite_number(details.pop("build_seconds", None)),
            solve_seconds=_finite_number(details.pop("solve_seconds", None)),
            plan=None if best.plan is None else best.plan.tolist(),
            trace=_thinned(self._trace) if self._yields or len(self._trace) > 1 else None,
            details=details,
        )

    def _with_ending(self, record: Record, best: Solution, ending: Ending) -> Record:
        """The record with its final status and time.

        There are four cases, in this order: the solver crashed; its best answer was late; it ended
        in time; or it was stopped after it had given an answer in time.
        """
        limit = self._time_limit
        if ending.status == "error":
            if not self._yields and not self._progress:
                # The solver returned a plan, but passed the memory limit in making it.
                return Record(status="error", message=ending.message, seconds=best.seconds)
            seconds = min(ending.seconds or limit, limit) if self._in_time(best) else best.seconds
            return replace(record, status="error", message=ending.message, seconds=seconds)
        if not self._in_time(best):
            status = record.status if best.excess or best.plan is None else "time-limit"
            cause = f"answered after {duration(best.seconds)}; the limit is {duration(limit)}"
            return replace(record, status=status, message=cause, seconds=best.seconds)
        if ending.seconds is not None and ending.seconds <= late_after(limit):
            return replace(record, seconds=ending.seconds)
        status = "time-limit" if record.status == "feasible" else record.status
        cause = "stopped at the time limit; its best answer until then counts"
        return replace(record, status=status, message=cause, seconds=max(limit, best.seconds))

    def _refutation(self) -> dict[str, float]:
        """Try to disprove ``infeasible``: building only what is committed is often a valid plan."""
        committed = self._problem.committed
        least = np.zeros_like(self._problem.sites) if committed is None else committed
        checked = check(self._problem, least)
        return {"value_of_least_plan": checked.value} if checked.feasible else {}


def _finite_number(given: Any) -> float | None:
    return float(given) if isinstance(given, int | float) and abs(given) < 1e308 else None


def _thinned(trace: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Evenly spaced points of a trace that is too long, with its first and its last."""
    if len(trace) <= MOST_TRACE_POINTS:
        return trace
    return [trace[k] for k in np.linspace(0, len(trace) - 1, MOST_TRACE_POINTS).round().astype(int)]
