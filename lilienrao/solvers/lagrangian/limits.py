"""The limits on time and memory.

A step that would pass one raises an exception, and the incumbent's plan and bound still hold.
"""

from dataclasses import dataclass

from lilienrao.solvers.deadline import Deadline, OutOfTimeError

# A step on no more numbers than this is finished even when time is up, so that there is a plan.
QUICK_SIZE = 100_000


@dataclass(frozen=True)
class Limits:
    deadline: Deadline
    memory: float  # bytes


class TooLargeError(Exception):
    """The next step would take more memory than is allowed."""


def keep_time(deadline: Deadline, size: int) -> None:
    """Raise ``OutOfTimeError`` if time is up, unless a step on ``size`` numbers is quick."""
    if size > QUICK_SIZE and deadline.passed:
        raise OutOfTimeError
