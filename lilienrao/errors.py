"""What is raised for bad input, and how its place is named."""

import difflib
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause.

    Every error that the package raises for bad input is this one, or a kind of it.

    Examples
    --------
    >>> import lilienrao
    >>> try:
    ...     lilienrao.Problem([[5, 3]], budget=-1)
    ... except lilienrao.InputError as error:
    ...     print(error)
    budget in year 1 is -1; it must be a whole number, 0 or more
    """


class InvalidPlanError(InputError):
    """A plan has the wrong form, or a solver returned one that breaks a constraint.

    ``check`` raises it only for the wrong form. It lists the constraints that a plan breaks.

    Examples
    --------
    >>> import lilienrao
    >>> def build_everything(problem, time_limit):
    ...     return [[2]]
    >>> try:
    ...     lilienrao.solve(lilienrao.Problem([[5, 3]], budget=1), build_everything)
    ... except lilienrao.InvalidPlanError as error:
    ...     print(error)
    solver 'build_everything': the plan breaks the budget through year 1: 2 built, 1 allowed
    """


class InfeasibleError(InputError):
    """A plan was needed, but the rules cannot all hold.

    Functions that cannot go on without a plan, such as ``market.make_plan``, raise it, and the
    message names the rules in conflict. ``solve`` does not: it returns the status ``infeasible``.
    Commands exit with 1 for it, and with 2 for any other ``InputError``.
    """


class InputNotice(UserWarning):
    """Input was accepted under an interpretation that its author should know about.

    It is a warning, so Python's ``warnings`` module can hide it or turn it into an error.

    Examples
    --------
    This table gives no NPV for two outlets.

    >>> import warnings
    >>> import lilienrao
    >>> import pandas as pd
    >>> table = pd.DataFrame({"outlets": [1, 3], "A": [5, 9]})
    >>> with warnings.catch_warnings(record=True, action="always") as notices:
    ...     problem = lilienrao.Problem.from_frame(table, budget=3)
    >>> print(notices[0].message)
    the DataFrame: counts that are left out add nothing (in A)
    """


def notify(message: str) -> None:
    """Issue an ``InputNotice``."""
    warnings.warn(message, InputNotice, stacklevel=2)


def described(error: BaseException) -> str:
    """An exception from a user's own code, and where it was raised, on one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"{type(error).__name__}: {error!s:.1000} ({place})"


def counted(number: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 outlet", "1,200 outlets"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    separator = "; " if any("," in name for name in listed[:most]) else ", "
    return separator.join(listed[:most]) + more


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put ``place`` (a file, a row, a market) before any ``InputError`` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among ``known``, with the nearest one if any is near."""
    choices = list(known)
    message = f"unknown {kind} {name[:80]!r}."
    if nearest := difflib.get_close_matches(name[:80], choices, n=1):
        message += f" Did you mean {nearest[0]!r}?"
    if 0 < len(choices) <= 25:
        message += f" Choose from: {', '.join(choices)}."
    return InputError(message)
