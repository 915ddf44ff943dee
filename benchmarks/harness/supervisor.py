"""Start a worker process, send it requests, and enforce its limits of time and memory.

The limits are enforced from the harness's side, so a solver cannot ignore them. A worker that
passes one, or dies, raises ``WorkerLostError`` with the status and cause for the run's record.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import lilienrao
from lilienrao.solvers.registry import is_program

from . import resources
from .loaded_files import LoadedFiles
from .messages import CapturedOutput, Claim, LoadRequest
from .provenance import solver_root
from .tasks import SolverSpec

# Every solver gets one thread. Its output is not buffered, so that it arrives even after a kill.
_ENVIRONMENT = dict.fromkeys(
    [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")]
    + ["VECLIB_MAXIMUM_THREADS", "PYTHONUNBUFFERED"],
    "1",
)
_SECONDS_BETWEEN_LOOKS = 0.1
_GUARD = Path(__file__).with_name("guard.py")
_PACKAGE_PARENT = Path(lilienrao.__file__).parents[1]


class WorkerLostError(Exception):
    """The worker has ended, or was ended, without an answer."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class WorkerSetup:
    """A worker's extra import path, current folder and idle limit. Only Dask needs them."""

    search_path: Sequence[str] = ()
    folder: Path | None = None
    most_idle_seconds: float | None = None


class Worker:
    """A fresh interpreter that holds one solver.

    This is the harness's handle on it; the process itself runs ``worker.py``, under ``guard.py``.
    ``output``, ``peak`` (in megabytes) and ``cpu_seconds`` are those of the last request, as
    measured from outside.
    """

    def __init__(self, solver: SolverSpec, setup: WorkerSetup) -> None:
        self.loaded_files = LoadedFiles(solver_root(solver, setup.search_path))
        self.output = CapturedOutput()
        self.peak = self.cpu_seconds = 0.0
        self.last_used = time.monotonic()
        self._connection, theirs = Pipe()

        log = self.loaded_files.log.fileno()
        search_path = [*setup.search_path, *sys.path, str(_PACKAGE_PARENT)]
        self.load_request = LoadRequest(
            solver.name, dict(solver.options), search_path, log, setup.most_idle_seconds
        )
        # A worker that is killed cannot remove the instance file that it wrote for a program.
        self._scratch = tempfile.mkdtemp(prefix="lilienrao-") if is_program(solver.name) else ""
        environment = os.environ | _ENVIRONMENT
        if self._scratch:
            environment["TMPDIR"] = self._scratch

        self._printed, printing = os.pipe()
        os.set_blocking(self._printed, False)
        with theirs, os.fdopen(printing, "wb") as stdout:
            self._guard = subprocess.Popen(
                [sys.executable, "-P", _GUARD, str(theirs.fileno()), _PACKAGE_PARENT],
                stdin=subprocess.PIPE,
                stdout=stdout,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno(), log],
                cwd=solver.folder or setup.folder,
                env=environment,
                # Ctrl-C then reaches only the harness, and is not recorded as the solver's crash.
                start_new_session=True,
            )

    @property
    def alive(self) -> bool:
        return self._guard.poll() is None

    def ask(
        self,
        request: object,
        seconds: float,
        megabytes: float,
        on_claim: Callable[[Claim], None] = lambda claim: None,
    ) -> Any:
        """Send a request and return its reply. Claims that come first go to ``on_claim``.

        Past ``seconds`` or ``megabytes``, the worker and all below it are ended. That raises
        ``WorkerLostError``, as does a worker that dies.
        """
        self._read_output()
        self.output, self.peak = CapturedOutput(), 0.0
        self.cpu_seconds = 0.0
        self._cpu_before = resources.cpu_seconds_below(self._guard.pid)
        try:
            self._connection.send(request)
            end = time.monotonic() + seconds
            self._next_look = self._next_look_time()
            while True:
                if self._wait_for_message():
                    reply = self._connection.recv()
                    if not isinstance(reply, Claim):
                        return reply
                    on_claim(reply)
                elif time.monotonic() > end:
                    raise self._stop_with_error("time-limit", f"no answer after {seconds:.3g} s")
                self._measure(megabytes)
        except (EOFError, OSError):
            raise self._stop_with_error("error", self._cause_of_death()) from None
        finally:
            self._read_output()
            self.last_used = time.monotonic()

    def out_of_memory(self, megabytes: float) -> WorkerLostError:
        """End the worker for having passed the memory limit."""
        return self._stop_with_error("error", f"passed the memory limit of {megabytes:g} MB")

    def stop(self) -> None:
        """End the worker and all its descendants. Any thread may call this."""
        assert self._guard.stdin is not None
        if self._guard.stdin.closed and not self.alive:
            return
        self._guard.stdin.close()  # This is the guard's signal to kill all below it.
        with suppress(subprocess.TimeoutExpired):
            self._guard.wait(5)
        with suppress(OSError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def __del__(self) -> None:
        with suppress(AttributeError):  # ``__init__`` may have failed before it set these.
            self.loaded_files.log.close()
            os.close(self._printed)

    def _wait_for_message(self) -> bool:
        """Wait a moment for a message, and say whether there is one. Output is read meanwhile."""
        ready = wait([self._connection, self._printed], _SECONDS_BETWEEN_LOOKS)
        if self._printed in ready:
            self._read_output()
        return self._connection in ready

    def _read_output(self) -> None:
        with suppress(BlockingIOError):
            self.output.add(os.read(self._printed, 2**20))  # This is more than the pipe holds.

    def _next_look_time(self) -> float:
        return time.monotonic() + _SECONDS_BETWEEN_LOOKS

    def _measure(self, megabytes: float) -> None:
        """If a look is due, note the CPU time and the memory, and enforce the memory limit."""
        if time.monotonic() < self._next_look:
            return
        cpu_seconds = resources.cpu_seconds_below(self._guard.pid) - self._cpu_before
        self.cpu_seconds = max(self.cpu_seconds, cpu_seconds)  # It falls once the guard has ended.
        used = resources.megabytes_below(self._guard.pid)
        if used > 1.05 * self.peak or used > megabytes:
            # If a child starts or ends during a count, its shared pages are counted twice. So a
            # high figure is checked by a second count.
            used = min(used, resources.megabytes_below(self._guard.pid))
        self.peak, self._next_look = max(self.peak, used), self._next_look_time()
        if used > megabytes:
            raise self.out_of_memory(megabytes)

    def _stop_with_error(self, status: str, message: str) -> WorkerLostError:
        self.stop()
        return WorkerLostError(status, message)

    def _cause_of_death(self) -> str:
        """A message with the worker's exit code or signal, and the last that it printed."""
        with suppress(subprocess.TimeoutExpired):
            self._guard.wait(2)
        code = self._guard.returncode
        cause = f"exit code {code}"
        if code and code - 128 in signal.valid_signals():
            cause = signal.strsignal(code - 128) or cause
        self._read_output()
        # After "Fatal Python error" comes a traceback, which is kept with the output.
        printed = str(self.output).partition("Fatal Python error")[0]
        last_words = " ".join(printed[-300:].split())
        return f"the solver's process ended ({cause})" + (f": {last_words}" if last_words else "")
