"""Run tasks on a Dask cluster. Each Dask thread supervises workers exactly as a local job does."""

import secrets
import shutil
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lilienrao.errors import InputError

from .local import LocalPool
from .provenance import SolverCode, solver_code
from .slot import Slot
from .tasks import Record, SolverSpec, Task

_SECONDS_TO_CONNECT = 10
_MOST_IDLE_SECONDS = 120.0  # after which a worker ends itself, should the command be killed


class ClusterPool:
    """The Dask counterpart of ``LocalPool``. A solver's own files travel with its tasks."""

    def __init__(self, address: str, code: Mapping[str, SolverCode]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs the 'dask' extra: pip install '.[dask]' in a clone"
            ) from None
        self._dask: Any = distributed
        self._code, self._command = code, secrets.token_hex(8)
        try:
            self._client = self._dask.Client(
                address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def check_solvers(self, tasks: Sequence[Task]) -> None:
        """Refuse a solver that cannot be imported here, where its versions are recorded."""
        with closing(LocalPool(1)) as here:
            here.check_solvers(tasks)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Record]]:
        """Each task with its record, as it finishes. Dask repeats the tasks of a lost worker."""
        futures = {
            self._client.submit(
                _run,
                self._command,
                task,
                self._code[task.solver.label],
                pure=False,
                priority=-order,
            ): task
            for order, task in enumerate(tasks)
        }
        for future in self._dask.as_completed(futures, loop=self._client.loop):
            try:
                record = future.result()
            except Exception as error:  # every run leaves a row, and errors are tried again
                record = Record(status="error", message=f"Dask: {type(error).__name__}: {error}")
            yield futures.pop(future), record

    def close(self) -> None:
        """End this command's workers on every machine."""
        with suppress(Exception):  # the cluster may be gone
            self._client.run(_end_command, self._command, on_error="ignore")
        self._client.close()


@dataclass
class _Guest:
    """What one command keeps on a Dask worker's thread."""

    slots: dict[str, tuple[Slot, SolverSpec]] = field(default_factory=dict)
    folder: Path = field(default_factory=lambda: Path(tempfile.mkdtemp(prefix="lilienrao-")))


_guests: dict[tuple[str, int], _Guest] = {}
_ended: set[str] = set()


def _run(command: str, task: Task, code: SolverCode) -> Record:
    if command in _ended:
        raise InterruptedError("the command has ended")
    if (seat := (command, threading.get_ident())) not in _guests:
        _guests[seat] = _Guest()
    guest = _guests[seat]
    if task.solver.label not in guest.slots:
        folder = Path(tempfile.mkdtemp(dir=guest.folder))
        guest.slots[task.solver.label] = _install(task.solver, code, folder)
    slot, solver = guest.slots[task.solver.label]
    return slot.run(replace(task, solver=solver))


def _install(solver: SolverSpec, code: SolverCode, folder: Path) -> tuple[Slot, SolverSpec]:
    for name, content in code.own_files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    if code.own_files:
        is_file = code.portable_name.rpartition(":")[0].endswith(".py")
        solver = replace(
            solver, name=str(folder / code.portable_name) if is_file else code.portable_name
        )
    here = solver_code(solver.name, folder)
    if (here.digest, here.versions) != (code.digest, code.versions):
        raise InputError(f"the solver's source or versions differ on this worker: {here.versions}")
    return Slot([str(folder)], _MOST_IDLE_SECONDS), solver


def _end_command(command: str) -> None:
    _ended.add(command)
    for seat in [seat for seat in list(_guests) if seat[0] == command]:
        guest = _guests.pop(seat)
        for slot, _ in list(guest.slots.values()):
            slot.close()
        shutil.rmtree(guest.folder, ignore_errors=True)
