"""Independent solves on all cores. The results do not depend on how many there are.

joblib's workers are used because they need no ``if __name__ == "__main__"`` in a user's script.
"""

import signal
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, suppress
from pickle import PicklingError
from typing import TypeVar

from lilienrao.solvers.anytime import Watch
from lilienrao.solvers.progress import current_listener

Item = TypeVar("Item")
Result = TypeVar("Result")
WORTH_WORKERS = 3.0  # seconds of work left; each worker takes about one to start


def on_all_cores(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> closing[Generator[Result, None, None]]:
    """``function`` of each item, in order, in at most ``jobs`` processes; None means all cores.

    Use it in a ``with`` block, whose end stops any workers that are still busy.
    """
    return closing(_results(function, items, jobs))


def _results(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> Generator[Result, None, None]:
    """Items are done here until it is clear that the rest are worth the start of workers."""
    done, started = 0, time.perf_counter()
    while done < len(items):
        left = len(items) - done
        seconds_left = (time.perf_counter() - started) / done * left if done else 0.0
        if jobs != 1 and left > 1 and seconds_left >= WORTH_WORKERS:
            # Where workers cannot start, or die for want of memory, this process does the rest.
            with suppress(BrokenExecutor, PicklingError, OSError):
                for result in _in_workers(function, items[done:], jobs):
                    done += 1
                    yield result
            jobs = 1
        else:
            yield function(items[done])
            done += 1


def _in_workers(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> Iterator[Result]:
    import joblib  # type: ignore[import-untyped]

    watch = current_listener()
    if isinstance(watch, Watch):
        watch.exit_if_interrupted()
    workers = min(jobs or joblib.cpu_count(), len(items))
    parallel = joblib.Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
    with _ctrl_c_held_back():
        results = parallel(map(joblib.delayed(function), items))
    try:
        for result in results:  # noqa: UP028 (``yield from`` would close it with a warning)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks that it cancels
            results.close()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start in this block never hear Ctrl-C, and so print no traceback for it.

    This process hears it once the block ends, and then stops them.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
