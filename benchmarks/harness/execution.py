"""Run tasks on this machine and time them fairly.

A ``LocalPool`` has one ``Executor`` for each of ``--jobs``; on Dask, each thread has one. An
executor keeps a worker process for each solver, and guards the times in three ways:

- Before its first real instance a worker solves a tiny one, so that imports are not timed.
- A run too quick to time well is repeated, and its median time counts.
- If a later call on the same values is over twice as fast as the first, we suspect a cache. If that
  call was a repeat, the first call's time counts. If it was a new task, such as another trial, it
  is made again in a new process.

A program needs none of this: each run is a new process, whose clock starts once it is ready.
"""

import pickle
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from queue import SimpleQueue

from lilienrao.errors import InputError
from lilienrao.problem import Problem
from lilienrao.solvers.lateness import killed_after
from lilienrao.solvers.registry import is_built_in, is_program
from lilienrao.views.numbers import duration

from .answers import Answers
from .messages import Ending, LoadReply, SolveRequest
from .provenance import loaded_versions, machine
from .supervisor import Worker, WorkerLostError, WorkerSetup
from .tasks import QUICK_SECONDS, Limits, Record, SolverSpec, Task

MOST_WORKERS = 12  # One executor keeps no more than this many alive.
MOST_MEGABYTES_LEFT = 50.0  # A worker that keeps more from its runs is replaced.
_SECONDS_TO_LOAD = 120.0
_WARM_UP_LIMIT, _MOST_SECONDS_TO_WARM_UP = 0.25, 30.0
_TINY = Problem([[[10, 9], [4, 3]], [[8, 1], [9, 7]]], budget=[1, 3], sites=1)
_TINY_WITH_RULES = _TINY.replace(cost=[3, 2], capital_budget=[4, 7.5], committed=[[0, 1], [0, 0]])

# We suspect a cache if the first call took this multiple of a later one, plus these seconds. A
# smaller difference may be the machine's noise.
FASTER_FACTOR, FASTER_SECONDS = 2, 0.005


class LocalPool:
    """Runs ``jobs`` tasks at a time. Its threads only wait: worker processes do the work."""

    def __init__(self, jobs: int) -> None:
        self._executors = [Executor() for _ in range(jobs)]
        self._free: SimpleQueue[Executor] = SimpleQueue()
        for executor in self._executors:
            self._free.put(executor)
        self._threads = ThreadPoolExecutor(jobs)
        self._started: dict[str, float] = {}

    def takes_seed(self, solver: SolverSpec, limits: Limits) -> bool:
        """Whether the solver has a ``seed``. One that cannot be imported raises ``InputError``."""
        return self._executors[0].takes_seed(solver, limits)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[str, Record]]:
        """Each task's key and record, as it finishes. Only a few tasks are taken in advance."""
        waiting, room = iter(tasks), 2 * len(self._executors)
        futures: dict[Future[Record], str] = {}
        while True:
            for task in islice(waiting, room - len(futures)):
                futures[self._threads.submit(self._run_one, task)] = task.key
            if not futures:
                return
            done = wait(futures, return_when=FIRST_COMPLETED).done
            for future in [future for future in futures if future in done]:
                yield futures.pop(future), future.result()

    def started(self) -> dict[str, float]:
        """The keys of the tasks that are running, and when each began."""
        return dict(self._started)

    def close(self) -> None:
        """Drop what has not started, and end what has."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for executor in self._executors:
            executor.close()
        self._threads.shutdown()

    def _run_one(self, task: Task) -> Record:
        executor = self._free.get()
        self._started[task.key] = time.monotonic()
        try:
            return executor.run(task)
        finally:
            del self._started[task.key]
            self._free.put(executor)


@dataclass
class _WarmWorker:
    """A worker with its solver loaded, and what we know of its earlier calls."""

    worker: Worker
    loaded: LoadReply = field(default_factory=LoadReply)
    warmed_on: set[Problem] = field(default_factory=set)
    megabytes: float = 0.0  # what it held before its first real run
    first_seconds: dict[int, float] = field(default_factory=dict)  # by the hash of the input


class Executor:
    """Runs one task at a time, in a worker process that it keeps for that solver."""

    def __init__(self, setup: WorkerSetup | None = None) -> None:
        self._setup = setup or WorkerSetup()
        self._workers: dict[str, _WarmWorker] = {}  # by label; the one used longest ago comes first
        self._failed_warm_up: set[str] = set()
        self._closed = False

    def run(self, task: Task) -> Record:
        """Run the task. Whatever the solver does, there is a record."""
        try:
            record = self._run_uncached(task)
        except WorkerLostError as lost:
            record = Record(status="error", message=f"while loading: {lost}")
            record = replace(record, output=str(self._workers[task.solver.label].worker.output))
        except InputError as error:
            record = Record(status="error", message=str(error))
        warm = self._workers.get(task.solver.label)
        loaded = warm.worker.loaded_files.files() if warm else {}
        versions = loaded_versions(warm.worker.loaded_files.paths) if warm else {}
        return replace(record, environment=machine() | {"versions": versions}, loaded=loaded)

    def takes_seed(self, solver: SolverSpec, limits: Limits) -> bool:
        """Load the solver, and raise ``InputError`` if that does. Crashes are left to the runs."""
        with suppress(WorkerLostError):
            return self._loaded_worker(solver, limits).loaded.takes_seed
        return False

    def close(self) -> None:
        """End all workers, even one that another thread is waiting for."""
        self._closed = True
        for warm in list(self._workers.values()):
            warm.worker.stop()

    def _run_uncached(self, task: Task) -> Record:
        """Run the task, and again in a new process if it seems to have used a cache."""
        problem = pickle.dumps(task.problem)
        warm = self._warmed_worker(task)
        record = self._run_with_repeats(warm, task, problem)
        if record.seconds is None or record.value is None or is_program(task.solver.name):
            return record

        # A user's solver might reuse its work on the same values under another budget. Ours keep
        # nothing between calls, so for them only the very same problem is compared.
        work = problem if is_built_in(task.solver.name) else task.problem.incremental_npv.tobytes()
        first_seconds = warm.first_seconds.setdefault(hash(work), _seconds_on_core(record))
        if _suspect_cache(record, first_seconds):
            warm.worker.stop()
            return self._run_uncached(task)
        return record

    def _run_with_repeats(self, warm: _WarmWorker, task: Task, problem: bytes) -> Record:
        """Call the solver, and again a few times if it was too quick to time well."""
        request = SolveRequest(problem, task.limits.time_limit, task.trial)
        runs = [_call_once(warm, task, replace(request, with_progress=True))]
        while (
            len(runs) < task.limits.repeats and _is_worth_repeating(runs[0]) and warm.worker.alive
        ):
            runs.append(_call_once(warm, task, request))
            if runs[-1].status in ("error", "invalid"):
                return runs[-1]
        return with_median_time(runs)

    def _warmed_worker(self, task: Task) -> _WarmWorker:
        """A worker that has solved a tiny problem of the task's kind, and so done its imports."""
        solver, limits = task.solver, task.limits
        warm = self._loaded_worker(solver, limits)
        tiny = _TINY_WITH_RULES if task.problem.rules else _TINY
        if (
            tiny in warm.warmed_on
            or solver.label in self._failed_warm_up
            or is_program(solver.name)
        ):
            return warm
        request = SolveRequest(pickle.dumps(tiny), min(limits.time_limit, _WARM_UP_LIMIT))
        seconds = killed_after(min(limits.time_limit, _MOST_SECONDS_TO_WARM_UP))
        with suppress(WorkerLostError):
            warm.megabytes = warm.worker.ask(request, seconds, limits.memory_limit).megabytes
            warm.warmed_on.add(tiny)
            return warm
        # A crash or a hang on our tiny problem is not held against the solver. It goes without.
        self._failed_warm_up.add(solver.label)
        return self._loaded_worker(solver, limits)

    def _loaded_worker(self, solver: SolverSpec, limits: Limits) -> _WarmWorker:
        """The solver's worker, started anew if there is none or it is no longer usable."""
        warm = self._workers.pop(solver.label, None)
        if warm:
            self._workers[solver.label] = warm  # It is now the one used last.
            if self._is_usable(warm.worker):
                return warm
            warm.worker.stop()
        elif len(self._workers) >= MOST_WORKERS:
            longest_unused = next(iter(self._workers))
            self._workers.pop(longest_unused).worker.stop()

        worker = Worker(solver, self._setup)
        warm = self._workers[solver.label] = _WarmWorker(worker)
        if self._closed:  # Another thread has called ``close``, which may have missed this worker.
            worker.stop()
        warm.loaded = worker.ask(worker.load_request, _SECONDS_TO_LOAD, limits.memory_limit)
        warm.megabytes = warm.loaded.megabytes
        worker.loaded_files.files()  # Take their digests now, before anyone edits them.
        if warm.loaded.failure:
            worker.stop()
            raise InputError(warm.loaded.failure)
        return warm

    def _is_usable(self, worker: Worker) -> bool:
        """Whether it is alive, and not about to end itself for being idle."""
        most_idle = self._setup.most_idle_seconds
        idle = time.monotonic() - worker.last_used
        return worker.alive and (most_idle is None or idle < most_idle / 2)


def _call_once(warm: _WarmWorker, task: Task, request: SolveRequest) -> Record:
    """One call of the solver, within the limits."""
    worker, limits = warm.worker, task.limits
    answers = Answers(task.problem, limits.time_limit)
    peak = 0.0
    # A program's time limit is enforced by the worker, which knows when its clock started. Here it
    # also gets the time that it may need to start.
    seconds = killed_after(limits.time_limit) + _SECONDS_TO_LOAD * is_program(task.solver.name)
    try:
        ending: Ending = worker.ask(request, seconds, limits.memory_limit, answers.add)
        peak = ending.peak_megabytes
        if peak > limits.memory_limit:
            raise worker.out_of_memory(limits.memory_limit)
    except WorkerLostError as lost:
        ending = Ending(status=lost.status, message=str(lost), cpu_seconds=worker.cpu_seconds)
    if ending.megabytes > warm.megabytes + MOST_MEGABYTES_LEFT:
        worker.stop()
    record = answers.record(ending)
    return replace(record, output=str(worker.output), peak_megabytes=max(peak, worker.peak) or None)


def _is_worth_repeating(first: Record) -> bool:
    """Whether the run gave one answer, too quickly to be timed well."""
    quick = first.seconds is not None and first.seconds < QUICK_SECONDS
    return quick and first.trace is None and first.status not in ("error", "invalid", "time-limit")


def _seconds_on_core(run: Record) -> float:
    """A run's time, less its wait for a core, so that a busy machine is not taken for a cache."""
    return max((run.seconds or 0.0) - run.queued_seconds, 0.0)


def _suspect_cache(run: Record, first_seconds: float) -> bool:
    """Whether a later run on the same problem seems to have reused the first one's work."""
    return first_seconds > FASTER_FACTOR * _seconds_on_core(run) + FASTER_SECONDS


def with_median_time(runs: list[Record]) -> Record:
    """The first run with the median time, or with its own if the repeats were far faster.

    The plan is always the first run's: repeats must not give a random solver several tries.
    """
    first = replace(runs[0], first_seconds=runs[0].seconds, repeats=len(runs))
    if len(runs) == 1:
        return first
    again = _median(runs[1:])
    if _suspect_cache(again, _seconds_on_core(first)):
        note = f"the first run's time counts, as repeats took only {duration(again.seconds)}"
        return replace(first, message="; ".join(filter(None, [first.message, note])))
    typical = _median(runs)
    return replace(
        first,
        seconds=typical.seconds,
        cpu_seconds=typical.cpu_seconds,
        queued_seconds=typical.queued_seconds,
        build_seconds=typical.build_seconds,
        solve_seconds=typical.solve_seconds,
    )


def _median(runs: list[Record]) -> Record:
    return sorted(runs, key=lambda run: run.seconds or 0.0)[(len(runs) - 1) // 2]
