"""What a pool is given to run, a ``Task``, and what it gives back, a ``Record``.

Both are plain data, since they may be pickled and sent to another machine.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lilienrao.base.validation import check_number
from lilienrao.problem import Problem

QUICK_SECONDS = 0.2  # A run that is faster than this is repeated, to time it better.


@dataclass(frozen=True)
class SolverSpec:
    """A solver as a suite or the command asks for it.

    Attributes
    ----------
    label
        What reports call it. No two solvers of a command have the same.
    name
        What ``solve`` calls it, such as ``greedy``, ``mine.py:solve`` or ``exec:./mine``.
    options
        The keyword arguments that it is called with.
    depends
        Further files that decide its results, such as data that it reads.
    folder
        Where a program is run, if that is not the current folder.
    """

    label: str
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    depends: tuple[Path, ...] = ()
    folder: Path | None = None


@dataclass(frozen=True)
class Limits:
    """Seconds and megabytes for one run, and how often a quick run is made."""

    time_limit: float = 60.0
    memory_limit: float = 4000.0
    repeats: int = 5

    def __post_init__(self) -> None:
        check_number("time_limit", self.time_limit, 0.001, 10**7)
        check_number("memory_limit", self.memory_limit, 1, 10**8)
        check_number("repeats", self.repeats, 1, 1000, whole=True)
        # The limits are part of a run's key, where 10 and 10.0 would otherwise differ.
        vars(self).update(time_limit=float(self.time_limit), memory_limit=float(self.memory_limit))


@dataclass(frozen=True)
class Task:
    """All that a pool needs to make one run. ``key`` is the run's in the store."""

    key: str
    problem: Problem
    solver: SolverSpec
    limits: Limits
    trial: int = 0


@dataclass(frozen=True, kw_only=True)
class Record:
    """The outcome of a task, as it is stored.

    Attributes
    ----------
    status, message
        How the run ended, and why if it failed.
    plan, value, excess
        The plan, with its value and its outlets over budget as the checker found them.
    bound, end_effect, details
        What the solver says. Reports compare its bound with the other solvers' plans.
    seconds, first_seconds, repeats
        The wall time that counts, that of the first call, and how many calls were made.
    cpu_seconds
        The CPU time over all the solver's threads and processes.
    startup_seconds
        The time before a program said that it was ready, which is not in ``seconds``.
    queued_seconds
        The part of ``seconds`` that was spent waiting for a core. It is not stored.
    build_seconds, solve_seconds
        A MILP solver's own times for building its model and for solving it.
    peak_megabytes
        The most memory that the solver and its children held.
    seed
        The seed that the solver was given, if it takes one.
    trace
        The seconds and the value of each improvement.
    output, traceback
        What the solver printed, and where it crashed.
    environment
        The machine, the versions of packages and the digests of the solver's code.
    loaded
        The digest of each file that the solver loaded, by name: see ``loaded_files``.
    """

    status: str
    message: str = ""
    value: float | None = None
    bound: float | None = None
    excess: int = 0
    end_effect: bool | None = None
    seconds: float | None = None
    first_seconds: float | None = None
    cpu_seconds: float | None = None
    startup_seconds: float | None = None
    queued_seconds: float = 0.0
    build_seconds: float | None = None
    solve_seconds: float | None = None
    repeats: int = 1
    peak_megabytes: float | None = None
    seed: int | None = None
    plan: list[list[int]] | None = None
    trace: list[tuple[float, float]] | None = None
    output: str = ""
    traceback: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    environment: Mapping[str, Any] = field(default_factory=dict)
    loaded: Mapping[str, str] = field(default_factory=dict)
