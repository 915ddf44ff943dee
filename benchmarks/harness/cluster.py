"""Run tasks on a Dask cluster. A fault of the cluster is never recorded against a solver.

``ClusterPool`` lives in the command's process. It packs each solver's own files into a *bundle* and
sends that once. The functions below it run on the *Dask workers*: each of their threads unpacks the
bundle into a temporary folder, and gives its tasks to an ``Executor``, as a local job does. A plain
"worker" is still our own process that holds a solver, which that executor starts.
"""

import logging
import os
import secrets
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from lilienrao.errors import InputError
from lilienrao.solvers.registry import is_program

from .execution import MOST_WORKERS, Executor
from .loaded_files import without_machine
from .provenance import SolverCode, solver_code
from .supervisor import WorkerSetup
from .tasks import Record, SolverSpec, Task

_DASK_LOG = "distributed.client"
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 1.0

MOST_BYTES_TO_SEND = 500_000_000
# A command that is killed cannot end its workers, so one that is idle this long ends itself.
_MOST_IDLE_SECONDS = 120.0
_ended_commands: set[str] = set()


class ClusterError(InputError):
    """The cluster cannot make the remaining runs."""


class ClusterPool:
    """The Dask counterpart of ``LocalPool``. A solver's own files travel to the workers."""

    def __init__(
        self, address: str, code: Mapping[str, SolverCode], warn: Callable[[str], None]
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs the 'dask' extra: pip install '.[dask]' in a clone"
            ) from None
        self._address = address
        self._warn = warn
        self._command = secrets.token_hex(8)  # This tells our workers from other commands'.
        self._bundles = {label: _bundle_of(own) for label, own in code.items()}
        self._sent: dict[str, Any] = {}  # by label: the future that holds the bundle
        self._futures: dict[Any, str] = {}  # the key of each task that is under way
        self._started: dict[str, float] = {}
        self._threads = -1  # in the whole cluster; -1 until they are first counted
        self._next_look = 0.0
        try:
            self._client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        # A lost scheduler gets one message of ours, in place of Dask's tracebacks.
        logging.getLogger(_DASK_LOG).addFilter(self._is_connected)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[str, Record]]:
        """Each task's key and record, as it finishes. Dask repeats the tasks of a lost worker."""
        waiting, finished = enumerate(tasks), SimpleQueue[Any]()
        while True:
            self._poll()
            # Only a few tasks are sent ahead, since each holds a whole problem in memory.
            room = max(2 * self._threads + 1 - len(self._futures), 0)
            for order, task in islice(waiting, room):
                self._submit(task, order).add_done_callback(finished.put)
            if not self._futures:
                return
            with suppress(Empty):
                future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
                yield self._futures.pop(future), self._call_dask(future.result)

    def started(self) -> dict[str, float]:
        """The keys of the tasks that are running, and about when each began."""
        return dict(self._started)

    @property
    def has_workers(self) -> bool:
        return self._threads != 0

    def close(self) -> None:
        """End this command's workers on every machine."""
        with suppress(Exception):  # The cluster may be gone.
            if self._is_connected():
                self._client.run(_end_command, self._command, on_error="ignore")
        with suppress(Exception):
            self._client.close(timeout=2)
        logging.getLogger(_DASK_LOG).removeFilter(self._is_connected)

    def _is_connected(self, _record: object = None) -> bool:
        """Whether the scheduler is still there. As a filter of Dask's log it is given a record."""
        return bool(self._client.status == "running")

    def _submit(self, task: Task, order: int) -> Any:
        label, submit = task.solver.label, self._client.submit
        if label not in self._sent:
            self._sent[label] = self._call_dask(submit, _hold, self._bundles[label], pure=False)
        future = self._call_dask(
            submit,
            _run_on_dask_worker,
            self._command,
            task,
            self._sent[label],
            pure=False,
            priority=-order,
        )
        self._futures[future] = task.key
        return future

    def _poll(self) -> None:
        """Count the cluster's threads and see what they run, which also finds a lost scheduler."""
        now = time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + _SECONDS_BETWEEN_LOOKS
        threads, before = self._call_dask(self._client.nthreads), self._threads
        self._threads = sum(threads.values())
        if before and not self._threads:
            self._warn(f"the Dask scheduler at {self._address} has no workers; waiting for one")
        running = []
        for worker, given in self._call_dask(self._client.processing).items():
            own = [key for future, key in self._futures.items() if future.key in given]
            running += own[: threads.get(worker, 0)]
        self._started = {key: self._started.get(key, now) for key in running}

    def _call_dask(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call Dask, and turn whatever goes wrong into a ``ClusterError``."""
        lost = ClusterError(f"the Dask scheduler at {self._address} was lost")
        if not self._is_connected():
            raise lost
        try:
            return function(*arguments, **options)
        except InputError as error:
            raise ClusterError(str(error)) from None
        except Exception as error:
            if not self._is_connected() or "scheduler-connection-lost" in str(error):
                raise lost from None
            cause = f"{type(error).__name__}: {error!s:.300}"
            raise ClusterError(f"the Dask cluster at {self._address} failed: {cause}") from None


@dataclass(frozen=True)
class _SolverBundle:
    """A solver's own files with their modes. All paths start from a folder that holds them all."""

    code: SolverCode
    files: dict[Path, tuple[bytes, int]] = field(default_factory=dict)
    root: Path | None = None
    search_path: tuple[Path, ...] = ()
    folder: Path | None = None  # the current folder, for a solver that opens files from there


def _bundle_of(code: SolverCode) -> _SolverBundle:
    """Read what a solver needs on another machine."""
    if not code.own_files:
        return _SolverBundle(code)
    if sum(path.stat().st_size for path in code.own_files) > MOST_BYTES_TO_SEND:
        limit = f"{MOST_BYTES_TO_SEND // 10**6} MB"
        raise InputError(
            f"solver {code.name!r}: its files are more than the {limit} that can be sent"
        )

    # The solver's current folder and its root may each be needed or not, so each is a list of at
    # most one path. All paths are then given from the deepest folder that holds everything.
    here = [Path.cwd()] if code.depends else []
    if code.root and is_program(code.name):
        here = [code.root]
    root = [code.root] if code.root and any(p not in code.depends for p in code.own_files) else []
    base = Path(os.path.commonpath([*root, *here, *(path.parent for path in code.own_files)]))
    searched = [*root, *(Path(folder).absolute() for folder in sys.path if code.depends)]
    files = {
        path.relative_to(base): (path.read_bytes(), path.stat().st_mode) for path in code.own_files
    }
    search_path = [folder.relative_to(base) for folder in searched if folder.is_relative_to(base)]
    return _SolverBundle(
        code,
        files,
        root=root[0].relative_to(base) if root else None,
        search_path=tuple(search_path),
        folder=here[0].relative_to(base) if here else None,
    )


def _hold(bundle: _SolverBundle) -> _SolverBundle:
    """Return the bundle. As a task's result, Dask sends it once and not with every run."""
    return bundle


@dataclass
class _ThreadState:
    """What one command keeps on a Dask worker's thread."""

    executors: dict[str, tuple[Executor, SolverSpec]] = field(default_factory=dict)
    folder: Path = field(default_factory=lambda: Path(tempfile.mkdtemp(prefix="lilienrao-")))


_thread_states: dict[tuple[str, int], _ThreadState] = {}


def _run_on_dask_worker(command: str, task: Task, bundle: _SolverBundle) -> Record:
    """Make one run on this thread."""
    if command in _ended_commands:
        raise InterruptedError("the command has ended")
    key = command, threading.get_ident()
    if key not in _thread_states:
        _thread_states[key] = _ThreadState()
    state, label = _thread_states[key], task.solver.label
    if label not in state.executors:
        if len(state.executors) >= MOST_WORKERS:
            oldest, _ = state.executors.pop(next(iter(state.executors)))
            oldest.close()
        folder = Path(tempfile.mkdtemp(dir=state.folder)).resolve()
        state.executors[label] = _install(task.solver, bundle, folder)
    executor, solver = state.executors[label]
    record = executor.run(replace(task, solver=solver))
    # The command knows the bundle's files already, under their paths on its own machine.
    unpacked = str(state.folder.resolve())
    others = {name: found for name, found in record.loaded.items() if not name.startswith(unpacked)}
    return replace(record, loaded=without_machine(others))


def _end_command(command: str) -> None:
    """End the command's workers on this machine, and remove its files."""
    _ended_commands.add(command)
    for key in [key for key in list(_thread_states) if key[0] == command]:
        state = _thread_states.pop(key)
        for executor, _ in list(state.executors.values()):
            executor.close()
        shutil.rmtree(state.folder, ignore_errors=True)


def _install(solver: SolverSpec, bundle: _SolverBundle, base: Path) -> tuple[Executor, SolverSpec]:
    """Unpack a solver's files under ``base``, and refuse code or versions that differ here."""
    for name, (content, mode) in bundle.files.items():
        (base / name).parent.mkdir(parents=True, exist_ok=True)
        (base / name).write_bytes(content)
        (base / name).chmod(mode)
    folder = None if bundle.folder is None else base / bundle.folder
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    solver = replace(solver, depends=())  # They are among the bundle's files.
    if is_program(solver.name):
        solver = replace(solver, folder=folder or base)
    elif bundle.root is not None:
        name_here = bundle.code.portable_name
        is_file = name_here.rpartition(":")[0].endswith(".py")
        solver = replace(solver, name=str(base / bundle.root / name_here) if is_file else name_here)
    search_path = [str(base / folder) for folder in bundle.search_path]
    here = solver_code(solver, search_path)
    if (here.digest, here.versions) != (bundle.code.digest, bundle.code.versions):
        raise InputError(
            f"solver {solver.label!r}: its source or versions differ on a Dask worker, which has "
            + ", ".join(f"{name} {version}" for name, version in here.versions.items())
        )
    return Executor(WorkerSetup(search_path, folder, _MOST_IDLE_SECONDS)), solver
