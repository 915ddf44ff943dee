"""Independent solves on all cores. The results do not depend on how many there are.

loky's workers are used because, unlike the standard library's, they need no
``if __name__ == "__main__"`` in a user's script.
"""

import os
import signal
import threading
import time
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
            in_workers = closing(_in_workers(function, items[done:], jobs))
            with suppress(BrokenExecutor, PicklingError, OSError), in_workers as results:
                for result in results:
                    done += 1
                    yield result
            jobs = 1
        else:
            yield function(items[done])
            done += 1


def _in_workers(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> Generator[Result, None, None]:
    """The results in order; none at all if there is only one core."""
    import loky  # type: ignore[import-untyped]

    watch = current_listener()
    if isinstance(watch, Watch):
        watch.exit_if_interrupted()
    workers = min(jobs or loky.cpu_count(), len(items))
    if workers == 1:
        return
    with _warnings_off_in_new_processes():
        pool = loky.ProcessPoolExecutor(workers, initializer=_end_with, initargs=(os.getpid(),))
    try:
        with _ctrl_c_held_back():
            futures = [pool.submit(function, item) for item in items]
        for future in futures:
            yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _end_with(parent: int) -> None:
    """Make this worker end once its parent has, even if that was killed."""

    def keep_watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=keep_watch, daemon=True).start()


@contextmanager
def _warnings_off_in_new_processes() -> Iterator[None]:
    """loky starts a process that frees the pool's locks after Ctrl-C, and would warn of them."""
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore"
    try:
        yield
    finally:
        del os.environ["PYTHONWARNINGS"]
        if before is not None:
            os.environ["PYTHONWARNINGS"] = before


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start in this block never hear Ctrl-C, and so print no traceback for it.

    This process hears it once the block ends, and then stops them.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Left to the first worker, its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
