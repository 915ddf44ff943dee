"""Grids: lists of values in a suite that stand for all their combinations.

``markets = [10, 20]`` with ``years = [1, 5]`` is four instances. A solver's options work alike.
"""

import json
import math
from collections.abc import Mapping
from itertools import product
from typing import Any

from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, located
from lilienrao.files.reading import check_keys

MAX_INSTANCES = 10_000


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def numbers(given: Any, key: str) -> list[Any]:
    """One number, a list, or ``{from = 1, to = 9, step = 2}`` with both ends included."""
    if not isinstance(given, dict):
        return as_list(given)
    with located(key):
        span = {"step": 1} | check_keys(given, "a range", ["from", "to"], ["step"])
        for name, number in span.items():
            least = name == "step"  # A step is at least 1, and the two ends are at least 0.
            check_number(name, number, least, 10**12, whole=True)
    found = range(span["from"], span["to"] + 1, span["step"])
    check_count(len(found))
    return list(found)


def combinations(axes: Mapping[str, list[Any]], most: int = MAX_INSTANCES) -> list[dict[str, Any]]:
    """Every way to take one value from each list."""
    if math.prod(map(len, axes.values())) > most:
        raise InputError(f"its lists make more than the limit of {most:,} combinations")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def json_options(given: Any) -> dict[str, Any]:
    """Options as the store will give them back, provided that they are plain values."""
    try:
        plain: dict[str, Any] = json.loads(json.dumps({**given}, default=_as_number))
    except (TypeError, ValueError):
        raise InputError("options must be a table of plain values") from None
    return plain


def describe_options(options: Mapping[str, Any]) -> str:
    """The options as they stand in a label, such as ``a=1, b=fast``."""
    return ", ".join(f"{name}={value}" for name, value in options.items())


def check_count(count: int) -> None:
    """Refuse more instances than one command may have."""
    if count > MAX_INSTANCES:
        raise InputError(f"more than the limit of {MAX_INSTANCES:,} instances")


def _as_number(value: Any) -> Any:
    """For ``json.dumps``: a NumPy number or array as plain Python values."""
    if not hasattr(value, "tolist"):
        raise TypeError
    return value.tolist()
