"""Frozen instances with checksums, their best known plans and bounds, and who found them.

``index.json`` has an entry for each, ``instances/`` the problems, ``plans.json.xz`` the plans and
``certificates.json.xz`` the certificates. ``build`` writes all four. A better plan that the user
has added, which ``own_records`` keeps, takes the place of the one that was shipped.
"""

import json
import os
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Ints
from lilienrao.errors import InputError, notify, unknown_name
from lilienrao.files.formats.instances import read
from lilienrao.files.reading import read_json
from lilienrao.problem import Problem
from lilienrao.scoring import proves
from lilienrao.solvers.claims import exceeds
from lilienrao.views.numbers import in_full

from .own_records import Record, checked_record, read_record, record_path, write_record

__all__ = ["Entry", "add_record", "best_plan", "entry", "load", "names"]

FOLDER = Path(__file__).parent
PREFIX = "library:"  # before a name, it says that no file or suite of that name is meant


@dataclass(frozen=True)
class Entry:
    """What is known about an instance.

    Attributes
    ----------
    name
        The name that ``load`` and the commands take.
    family
        The generator that drew it.
    collection
        ``standard``, ``hard``, ``capital`` or ``open``.
    checksum
        The instance's ``Problem.checksum()``.
    value, found_by
        The value of the best known plan, and the solver or person that found it.
    bound, bound_by
        The lowest known upper bound, and the solver that gave it.
    proven_by
        The solvers that proved ``value`` to be the optimum. It is empty while a gap is left.
    certified_bound
        An upper bound that the prices in the best plan's JSON confirm without any solver.
    """

    name: str
    family: str
    collection: str
    checksum: str
    value: float
    bound: float
    proven_by: tuple[str, ...]
    found_by: str = ""
    bound_by: str = ""
    certified_bound: float | None = None


def names(pattern: str = "*") -> list[str]:
    """The names of the instances, or of some.

    Parameters
    ----------
    pattern
        A collection (``standard``, ``hard``, ``capital`` or ``open``), or a pattern such as
        ``retail-*``.

    Returns
    -------
    list of str
        The matching names, in the library's order. It is empty if none matches.

    Examples
    --------
    >>> from lilienrao.benchmarks import library
    >>> library.names("retail-170x5x600-s[01]")
    ['retail-170x5x600-s0', 'retail-170x5x600-s1']
    """
    pattern = pattern.removeprefix(PREFIX)
    return [n for n, e in _index().items() if pattern == e.collection or fnmatchcase(n, pattern)]


def entry(name: str) -> Entry:
    """What is known about an instance, with any record that ``add_record`` has kept.

    Parameters
    ----------
    name
        One of ``names()``.

    Returns
    -------
    Entry
        Its checksum, its best known value and bound, and who found them.
    """
    known, own = _shipped(name), _own_record(name)
    if own is None:
        return known
    if known.certified_bound is not None and exceeds(own.value, known.bound):
        # The plan has been checked, so it is the solver's bound that was wrong.
        known = replace(known, bound=known.certified_bound, bound_by="certificate")
    return replace(
        known,
        value=own.value,
        found_by=own.found_by,
        bound=max(known.bound, own.value),
        proven_by=(known.bound_by,) if proves(known.bound, own.value) else (),
    )


def load(name: str) -> Problem:
    """The instance, verified against its checksum.

    Parameters
    ----------
    name
        One of ``names()``.

    Returns
    -------
    Problem
        The instance, which is the same in every release.

    Examples
    --------
    >>> from lilienrao import gap, solve
    >>> from lilienrao.benchmarks import library
    >>> name = "retail-170x5x600-s0"
    >>> heuristic = solve(library.load(name), "greedy")
    >>> print(f"{gap(heuristic.value, library.entry(name).value):.2%}")
    0.59%
    """
    expected, path = _shipped(name).checksum, FOLDER / "instances" / f"{name}.json.xz"
    problem = read(path)
    if problem.checksum() != expected:
        raise InputError(f"{path}: the content does not match its checksum; reinstall lilienrao")
    return problem


def best_plan(name: str) -> Ints:
    """A plan that reaches the entry's ``value``.

    Parameters
    ----------
    name
        One of ``names()``.

    Returns
    -------
    numpy.ndarray
        Outlets built, markets x years.
    """
    own = _own_record(name)
    return np.array(_packed("plans")[name] if own is None else own.plan)


def add_record(name: str, plan: ArrayLike, found_by: str) -> Path:
    """Check a plan, and keep it as the instance's best known one.

    Parameters
    ----------
    name
        One of ``names()``.
    plan
        Outlets built, markets x years.
    found_by
        The person or method to credit.

    Returns
    -------
    pathlib.Path
        The file that holds the record. It is in the folder ``$LILIENRAO_RECORDS``, or else in the
        user's folder for lilienrao.

    Raises
    ------
    InputError
        If the plan breaks a rule, or is worth no more than the best known one.
    """
    problem, path = load(name), record_path(name)
    record = checked_record(problem, plan, found_by)
    if os.path.isfile(path):  # noqa: PTH113
        read_record(path, problem)  # a file that we cannot read may hold a better plan
    known = entry(name)
    if not exceeds(record.value, known.value):
        raise InputError(
            f"no record: the plan is worth {in_full(record.value)}, and {known.found_by} "
            f"has reached {in_full(known.value)}"
        )
    write_record(path, problem, record)
    _read_own.cache_clear()
    return path


def best_known(problem_checksum: str) -> Entry | None:
    """The entry of the instance with this checksum, under whatever name it was met, or None."""
    matching = (e.name for e in _index().values() if e.checksum == problem_checksum)
    return next(map(entry, matching), None)


def record_notice(problem_checksum: str, value: float) -> str | None:
    """A sentence for the user if a feasible plan of this value beats the library's, or None."""
    known = best_known(problem_checksum)
    if known is None or not exceeds(value, known.value):
        return None
    return (
        f"A new record for {known.name}: {in_full(value)} beats the best known "
        f"{in_full(known.value)}. Add it with: lilienrao library {known.name} --add PLAN --by WHO "
        "(PLAN is the plan's file, or the folder that bench wrote)"
    )


def stored_certificate(name: str) -> dict[str, Any]:
    """The keys of a plan's JSON that certify a bound, as they were frozen with the instance."""
    return dict(_packed("certificates")[_shipped(name).name])


def _shipped(name: str) -> Entry:
    if name not in _index():
        raise unknown_name("library instance", name, _index())
    return _index()[name]


def _own_record(name: str) -> Record | None:
    """The user's record, unless there is none or a later release has shipped as good a plan."""
    shipped, path = _shipped(name), record_path(name)
    try:
        written = path.stat().st_mtime_ns
    except OSError:
        return None
    own = _read_own(name, path, written)
    return own if own is not None and exceeds(own.value, shipped.value) else None


@cache
def _read_own(name: str, path: Path, _written: int) -> Record | None:
    """The record in a file, which is read again only if the time of its writing has changed."""
    try:
        return read_record(path, load(name))
    except InputError as error:
        notify(f"{error}; this record is not used")
        return None


@cache
def _index() -> dict[str, Entry]:
    records = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))["instances"]
    return {r["name"]: Entry(**r | {"proven_by": tuple(r["proven_by"])}) for r in records}


@cache
def _packed(stem: str) -> dict[str, Any]:
    by_name: dict[str, Any] = read_json(FOLDER / f"{stem}.json.xz")
    return by_name
