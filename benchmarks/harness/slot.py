"""One run at a time: a slot keeps a warm worker per solver, and records every outcome."""

import pickle
import statistics
import sys
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lilienrao.errors import InputError, InvalidPlanError
from lilienrao.problem import Problem
from lilienrao.solution import Solution
from lilienrao.solving import verified

from .provenance import machine
from .supervisor import Worker, WorkerLostError
from .tasks import Limits, Record, SolverSpec, Task

QUICK_SECONDS = 0.2  # a run that is faster than this is repeated
_SECONDS_TO_LOAD = 120.0
_MOST_SECONDS_TO_WARM_UP = 30.0
_WARM_UP = pickle.dumps(Problem([[[10, 9], [4, 3]], [[8, 1], [9, 7]]], budget=[1, 3], sites=1))


class Slot:
    """Runs tasks in worker processes, which it reuses."""

    def __init__(
        self, search_path: list[str] | None = None, most_idle: float | None = None
    ) -> None:
        self._search_path, self._most_idle = [*(search_path or []), *sys.path], most_idle
        self._workers: dict[str, Worker] = {}
        self._failed_warm_up: set[str] = set()
        self._closed = False

    def run(self, task: Task) -> Record:
        """Run the task. Whatever the solver does, there is a record."""
        try:
            record = _scored(self._timed_runs(task), task)
        except WorkerLostError as lost:
            seconds = task.limits.time_limit if lost.status == "time-limit" else None
            record = Record(status=lost.status, message=str(lost), seconds=seconds)
        except InputError as error:
            record = Record(status="error", message=str(error))
        return replace(record, environment=machine())

    def check_loads(self, solver: SolverSpec, limits: Limits) -> None:
        """Raise ``InputError`` if importing the solver does. Crashes are left to the runs."""
        with suppress(WorkerLostError):
            self._ready(solver, limits)

    def close(self) -> None:
        """End all workers, even one that another thread is waiting for."""
        self._closed = True
        for worker in list(self._workers.values()):
            worker.stop()

    def _timed_runs(self, task: Task) -> Record:
        worker, limits = self._ready(task.solver, task.limits), task.limits
        request = pickle.dumps(task.problem), limits.time_limit
        runs: list[Record] = []
        while len(runs) < limits.repeats:
            run: Record = worker.ask(request, _with_grace(limits.time_limit), limits.memory_limit)
            if (run.peak_megabytes or 0) > limits.memory_limit:
                raise worker.out_of_memory(limits.memory_limit)
            if run.status in ("error", "invalid"):
                return run
            runs.append(run)
            if (runs[0].seconds or 0) >= QUICK_SECONDS:
                break
        middle = statistics.median_low(run.seconds or 0.0 for run in runs)
        # The plan is the first run's: repeats must not give a random solver several tries.
        typical = next(run for run in runs if (run.seconds or 0.0) == middle)
        return replace(
            runs[0],
            seconds=middle,
            build_seconds=typical.build_seconds,
            solve_seconds=typical.solve_seconds,
            repeats=len(runs),
        )

    def _ready(self, solver: SolverSpec, limits: Limits) -> Worker:
        if worker := self._workers.get(solver.label):
            idle = time.monotonic() - worker.last_used
            if worker.alive and (self._most_idle is None or idle < self._most_idle / 2):
                return worker
            worker.stop()
        worker = self._workers[solver.label] = Worker(solver, self._search_path, self._most_idle)
        if self._closed:
            worker.stop()
        if failure := worker.ask(worker.greeting, _SECONDS_TO_LOAD, limits.memory_limit):
            worker.stop()
            raise InputError(failure)
        if solver.label in self._failed_warm_up:
            return worker
        seconds = min(limits.time_limit, _MOST_SECONDS_TO_WARM_UP)
        with suppress(WorkerLostError):
            worker.ask((_WARM_UP, seconds), _with_grace(seconds), limits.memory_limit)
            return worker
        self._failed_warm_up.add(solver.label)  # only real instances count against a solver
        return self._ready(solver, limits)


def _with_grace(time_limit: float) -> float:
    """A solver that heeds its limit needs a moment more to hand over its plan."""
    return 1.1 * time_limit + 1.0


def _scored(record: Record, task: Task) -> Record:
    """Check and value the plan here, against a problem that the solver never touched."""
    if record.plan is None:
        return record
    claim = Solution(np.array(record.plan), status=record.status, bound=record.bound)  # type: ignore[arg-type]
    try:
        solution = verified(task.problem, claim)
    except InvalidPlanError as error:
        return Record(status="invalid", message=str(error), seconds=record.seconds)
    late = (record.seconds or 0) > task.limits.time_limit and not solution.excess
    status = "time-limit" if late else solution.status
    return replace(record, status=status, value=solution.value, excess=solution.excess)
