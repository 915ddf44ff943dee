"""Ask the operating system what a run uses: memory, CPU time, and time spent waiting for a core.

A worker measures itself before and after a call. The supervisor measures from outside while the
solver runs, so that a run which is killed has figures too. Both include the processes that the
solver started, which all lie below the guard.
"""

import math
import os
import resource
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

_LISTS_CHILDREN = Path("/proc/thread-self/children").exists()


def resident_megabytes() -> float:
    """What this process holds now."""
    return float(psutil.Process().memory_info().rss) / 1e6


class PeakMemory:
    """Measures the most memory that this process holds from now on."""

    def __init__(self) -> None:
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # This makes Linux forget the last peak.
        self._before = _peak_megabytes()

    def read(self) -> float:
        """The peak in megabytes.

        If the system's peak has not risen, it may be an earlier run's. We then give what the
        process holds now.
        """
        highest = _peak_megabytes()
        return highest if highest > self._before else resident_megabytes()


def megabytes_below(pid: int) -> float:
    """What a process's descendants hold together, with pages that they share counted once."""
    try:
        processes = psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return 0.0
    largest = max((_megabytes(process, "rss") for process in processes), default=0.0)
    if len(processes) < 2 or not os.access("/proc/self/smaps", os.R_OK):
        # macOS does not tell which pages are shared. A plain sum would count them several times,
        # and could get a solver killed that is within its limit.
        return largest
    return max(largest, sum(_megabytes(process, "pss") for process in processes))


def cpu_seconds_below(pid: int) -> float:
    """The CPU time so far of a process's descendants, living or ended, apart from the caller."""
    below = _descendants(pid)
    living = sum(_cpu_seconds(process) for process in below if process != os.getpid())
    return living + sum(map(_cpu_seconds_of_ended_children, [pid, *below]))


class CpuClock:
    """Inside a worker: the CPU time of the solver and of all that it starts."""

    def __init__(self, *, with_own: bool) -> None:
        self._with_own = with_own  # For a program, the worker only reads and checks the answers.
        self.restart()

    def restart(self) -> None:
        # Asking about other processes takes time, which must not count as the solver's.
        self._others = cpu_seconds_below(os.getppid())
        self._own_start, self._own_end = time.process_time(), math.inf

    def stop(self) -> None:
        """Count no more of this process's time. This is quick enough for a timed stretch."""
        self._own_end = time.process_time()

    def read(self) -> float:
        """The CPU seconds since the last restart."""
        own = min(time.process_time(), self._own_end) - self._own_start
        others = max(cpu_seconds_below(os.getppid()) - self._others, 0.0)
        return others + own if self._with_own else others


def seconds_queued() -> float:
    """How long this thread has waited for a free core so far. Only Linux tells."""
    try:
        return int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) / 1e9
    except OSError:
        return 0.0


def _descendants(pid: int) -> list[int]:
    """The ids of all processes below this one.

    Linux lists each thread's children. That is far quicker than psutil, which reads every process.
    """
    found = []
    with suppress(OSError, psutil.Error):  # It has just ended.
        if not _LISTS_CHILDREN:
            return [process.pid for process in psutil.Process(pid).children(recursive=True)]
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                for child in map(int, (thread / "children").read_bytes().split()):
                    found += [child, *_descendants(child)]
    return found


def _cpu_seconds(pid: int) -> float:
    with suppress(OSError, psutil.Error):
        if sys.platform == "linux":
            # psutil counts in steps of 10 ms, so we read the process's own clock. Python lacks
            # clock_getcpuclockid, and this is the id that it would give.
            return time.clock_gettime(~pid << 3 | 2)
        return float(sum(psutil.Process(pid).cpu_times()[:2]))
    return 0.0


def _cpu_seconds_of_ended_children(pid: int) -> float:
    if pid == os.getpid():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with suppress(psutil.Error):
        return float(sum(psutil.Process(pid).cpu_times()[2:4]))
    return 0.0


def _megabytes(process: psutil.Process, measure: str) -> float:
    try:
        found = process.memory_info() if measure == "rss" else process.memory_full_info()
    except psutil.Error:
        return 0.0
    return float(getattr(found, measure)) / 1e6


def _peak_megabytes() -> float:
    """This process's peak memory in megabytes. macOS counts it in bytes, and Linux in KiB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
