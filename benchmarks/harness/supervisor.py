"""A worker process seen from outside, where its time and memory are enforced."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import psutil

import lilienrao

from .tasks import SolverSpec

_ONE_THREAD = dict.fromkeys(
    [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")]
    + ["VECLIB_MAXIMUM_THREADS"],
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


class Worker:
    """A fresh interpreter that holds one solver."""

    def __init__(
        self, solver: SolverSpec, search_path: Sequence[str], most_idle: float | None
    ) -> None:
        self.greeting = (solver.name, dict(solver.options), list(search_path), most_idle)
        self.last_used = time.monotonic()
        self._connection, theirs = Pipe()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the worker)
        with theirs:
            self._guard = subprocess.Popen(
                [sys.executable, "-P", _GUARD, str(theirs.fileno()), _PACKAGE_PARENT],
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is for the harness, and never becomes a result
            )

    @property
    def alive(self) -> bool:
        return self._guard.poll() is None

    def ask(self, request: object, seconds: float, megabytes: float) -> Any:
        """Send a request and wait for the answer. Past a limit, end the worker and all below it."""
        self._output.seek(0)
        self._output.truncate()
        try:
            self._connection.send(request)
            end = time.monotonic() + seconds
            while not self._connection.poll(_SECONDS_BETWEEN_LOOKS):
                if time.monotonic() > end:
                    raise self._lost("time-limit", f"no answer after {seconds:.3g} s")
                if self._megabytes() > megabytes:
                    raise self.out_of_memory(megabytes)
            return self._connection.recv()
        except (EOFError, OSError):
            raise self._lost("error", self._cause_of_death()) from None
        finally:
            self.last_used = time.monotonic()

    def out_of_memory(self, megabytes: float) -> WorkerLostError:
        """End the worker for having passed the memory limit."""
        return self._lost("error", f"passed the memory limit of {megabytes:g} MB")

    def stop(self) -> None:
        """End the worker and all its descendants. Any thread may call this."""
        assert self._guard.stdin is not None
        self._guard.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._guard.wait(5)
        with suppress(OSError):
            os.killpg(self._guard.pid, signal.SIGKILL)

    def __del__(self) -> None:
        self._output.close()

    def _lost(self, status: str, message: str) -> WorkerLostError:
        self.stop()
        return WorkerLostError(status, message)

    def _megabytes(self) -> float:
        total = 0
        with suppress(psutil.Error):
            for process in psutil.Process(self._guard.pid).children(recursive=True):
                with suppress(psutil.Error):
                    total += process.memory_info().rss
        return total / 1e6

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._guard.wait(2)
        code = self._guard.returncode
        cause = f"exit code {code}"
        if code and code - 128 in signal.valid_signals():
            cause = signal.strsignal(code - 128) or cause
        self._output.seek(max(self._output.seek(0, os.SEEK_END) - 300, 0))
        last_words = " ".join(self._output.read().decode(errors="replace").split())
        return f"the solver's process ended ({cause})" + (f": {last_words}" if last_words else "")
