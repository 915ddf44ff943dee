"""Run tasks on this machine, several at a time."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue

from .slot import Slot
from .tasks import Record, Task


class LocalPool:
    """A slot per job. The threads only wait; the work is done in worker processes."""

    def __init__(self, jobs: int) -> None:
        self._slots = [Slot() for _ in range(jobs)]
        self._free: SimpleQueue[Slot] = SimpleQueue()
        for slot in self._slots:
            self._free.put(slot)
        self._threads = ThreadPoolExecutor(jobs)

    def check_solvers(self, tasks: Sequence[Task]) -> None:
        """Refuse a solver that cannot be imported, before anything has run."""
        for task in {task.solver.label: task for task in tasks}.values():
            self._slots[0].check_loads(task.solver, task.limits)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Record]]:
        """Each task with its record, as it finishes."""
        futures = {self._threads.submit(self._run_one, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()

    def close(self) -> None:
        """Drop what has not started, and end what has."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for slot in self._slots:
            slot.close()
        self._threads.shutdown()

    def _run_one(self, task: Task) -> Record:
        slot = self._free.get()
        try:
            return slot.run(task)
        finally:
            self._free.put(slot)
