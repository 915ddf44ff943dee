"""What passes between the harness and a worker process.

Over a socket, the harness first sends a ``LoadRequest`` and gets a ``LoadReply``. Each
``SolveRequest`` after that is answered by any number of ``Claim``s and then one ``Ending``. What
the solver prints comes through a separate pipe into a ``CapturedOutput``, so printing cannot
disturb the exchange.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from lilienrao.solution import Solution

MOST_BYTES = 32_000
_HALF = MOST_BYTES // 2


@dataclass(frozen=True)
class LoadRequest:
    """The first request: load this solver. A worker that stays idle too long ends itself."""

    name: str
    options: Mapping[str, Any]
    search_path: list[str]
    load_log: int  # the file descriptor of the log that ``LoadRecorder`` writes
    most_idle_seconds: float | None


@dataclass(frozen=True)
class LoadReply:
    """Why the solver could not be loaded, or else whether it takes a seed, and the memory used."""

    failure: str = ""
    takes_seed: bool = False
    megabytes: float = 0.0


@dataclass(frozen=True)
class SolveRequest:
    """Solve this pickled problem. The replies are any number of claims, and then an ending."""

    problem: bytes
    time_limit: float
    trial: int = 0
    with_progress: bool = False


@dataclass(frozen=True)
class Claim:
    """An answer that is not yet checked, with its time in ``solution.seconds``.

    The solver has returned it or yielded it. Or it is a built-in solver's report of its progress.
    """

    kind: Literal["returned", "yielded", "progress"]
    solution: Solution
    seed: int | None


@dataclass(frozen=True, kw_only=True)
class Ending:
    """How a run ended. The status is empty if the solver finished by itself."""

    status: str = ""
    message: str = ""
    traceback: str = ""
    seconds: float | None = None
    cpu_seconds: float | None = None
    startup_seconds: float | None = None
    queued_seconds: float = 0.0
    seed: int | None = None
    peak_megabytes: float = 0.0
    megabytes: float = 0.0  # what the worker still holds


class CapturedOutput:
    """What a solver prints. Past ``MOST_BYTES``, only the beginning and the end are kept."""

    def __init__(self) -> None:
        self._kept, self._left_out = b"", 0

    def add(self, chunk: bytes) -> None:
        self._kept += chunk
        surplus = len(self._kept) - MOST_BYTES
        if surplus > 0:
            self._kept = self._kept[:_HALF] + self._kept[-_HALF:]
            self._left_out += surplus

    def __str__(self) -> str:
        note = f"\n[{self._left_out:,} bytes left out]\n" if self._left_out else ""
        return (self._kept[:_HALF] + note.encode() + self._kept[_HALF:]).decode(errors="replace")


def shortened(text: str) -> str:
    """The text, without its middle if it is too long."""
    output = CapturedOutput()
    output.add(text.encode(errors="replace"))
    return str(output)
