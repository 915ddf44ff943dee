"""Where a benchmark's instances come from: files, the library, the catalogue and generators.

A ``Source`` names instances without loading them, so that a mistake anywhere in a suite is refused
before any slow work. The ``from_`` functions make sources from one name. ``group_sources`` makes
them from a *group*, which is one ``[[instances]]`` table of a suite.
"""

import glob
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, described
from lilienrao.files.formats.instance_numbers import is_text_form
from lilienrao.files.formats.instances import READABLE_SUFFIXES, read
from lilienrao.files.reading import check_keys, read_bytes, suffix_of
from lilienrao.problem import Problem
from lilienrao.solvers.registry import load_function

from .. import end_effects, library
from ..generators import Settings, checked_settings, generate, usual_settings, with_total_budget
from .grids import as_list, check_count, combinations, describe_options, json_options, numbers

CATALOGUE = "catalogue"

_SETTINGS = [field.name for field in fields(Settings)]
_ORIGINS = ("files", "library", "cases", "generator")
_KEYS = ["family", *_ORIGINS, "seeds", "options", "budget", "series", "solvers", *_SETTINGS]


@dataclass(frozen=True)
class Source:
    """One or more problems that are yet to be loaded."""

    family: str
    load: Callable[[], Iterable[Problem]]

    @classmethod
    def of_one(
        cls, family: str, load: Callable[..., Problem], *given: Any, **named: Any
    ) -> "Source":
        """The source of the one problem that ``load`` returns for these arguments."""
        return cls(family, lambda: [load(*given, **named)])


def matching(name: str, folder: Path) -> list[Path]:
    """The file or folder of this name, or else all that match it as a pattern."""
    if os.path.exists(folder / name):  # noqa: PTH110 (a Path raises if the name is too long)
        return [folder / name]
    found = sorted(glob.glob(name, root_dir=folder, recursive=True))  # noqa: PTH207 (may be absolute)
    if not found:
        cause = "nothing matches this pattern" if is_pattern(name) else "no such file"
        raise InputError(f"{folder / name}: {cause}")
    return [folder / path for path in found]


def is_pattern(name: str) -> bool:
    return glob.escape(name) != name


def from_files(name: str, folder: Path, read_options: Mapping[str, Any]) -> list[Source]:
    """A file, or the instance files of a folder or a pattern, with their folder as their family."""
    listed = matching(name, folder)
    if listed == [folder / name]:
        if not (folder / name).is_dir():
            return [Source.of_one("files", read, folder / name, **read_options)]
        listed = sorted((folder / name).glob("*"))
    files = [path for path in listed if _is_instance_file(path)]
    if not files:
        raise InputError(f"{folder / name}: there is no .json, .csv or .xlsx file here")
    return [
        Source.of_one(path.resolve().parent.name or "files", read, path, **read_options)
        for path in files
    ]


def from_library(pattern: str) -> list[Source]:
    """The library's instances that match; perhaps none."""
    names = library.names(pattern)
    return [Source.of_one(library.entry(name).family, library.load, name) for name in names]


def from_catalogue(pattern: str) -> list[Source]:
    """The catalogue's cases that match; perhaps none."""
    cases = [c for c in end_effects.cases() if pattern == CATALOGUE or fnmatchcase(c.name, pattern)]
    return [Source(CATALOGUE, partial(list, [case.problem])) for case in cases]


def from_function(target: str, folder: Path, seed: int | None, options: dict[str, Any]) -> Source:
    """What ``file.py:function`` returns or yields. It is given ``seed`` only if it takes one."""
    return Source(
        target.rpartition(":")[2], partial(_call_generator, target, folder, seed, options)
    )


def _call_generator(
    target: str, folder: Path, seed: int | None, options: dict[str, Any]
) -> Iterator[Problem]:
    source, _, name = target.rpartition(":")
    path = f"{folder / source}:{name}" if source.endswith(".py") else target
    function = load_function(path, "generator", target)
    if seed is None and "seed" in inspect.signature(function).parameters:
        seed = 0
    if options:
        name += f"({describe_options(options)})"
    if seed is not None:
        name += f"-s{seed}"
    seeded = {} if seed is None else {"seed": seed}
    try:
        made = function(**options, **seeded)
        for count, problem in enumerate(made if isinstance(made, Iterable) else [made], 1):
            check_count(count)
            if not isinstance(problem, Problem):
                raise InputError(f"it gave {type(problem).__name__}, not a Problem")
            yield problem if problem.name else problem.replace(name=name)
    except InputError as error:
        raise InputError(f"generator {target!r}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"generator {target!r} failed: {described(error)}") from error


def _is_instance_file(path: Path) -> bool:
    hidden = path.name.startswith((".", "~$"))  # Excel's lock files begin with the second.
    if hidden or suffix_of(path) not in READABLE_SUFFIXES or not path.is_file():
        return False
    if suffix_of(path) != ".txt":
        return True
    with suppress(InputError):  # Most such files are notes or logs, and are passed over.
        return is_text_form(read_bytes(path))
    return False


def group_sources(group: Any, folder: Path) -> Iterator[Source]:
    """Each instance of the group, under each of its budgets."""
    check_keys(group, "a group of instances", [], _KEYS)
    totals = numbers(group["budget"], "budget") if "budget" in group else None
    for total in totals or ():
        check_number("budget", total, 0, 10**9, whole=True)
    for source, release in _with_releases(group, folder):
        if totals is None:
            yield source
        for total in totals or ():
            yield replace(source, load=partial(_with_budget, source, total, release))


def _with_releases(group: dict[str, Any], folder: Path) -> Iterator[tuple[Source, float]]:
    """The group's sources, each with its ``release``.

    That is the part of the budget that is there from year 1. If the group tries other total
    budgets, it says how to spread them over the years.
    """
    origins = [key for key in _ORIGINS if key in group]
    if len(origins) > 1 or not (origins or "family" in group):
        raise InputError(f"it needs exactly one of the keys family, {', '.join(_ORIGINS)}")
    origin = origins[0] if origins else "family"
    family = group.get("family") if origins else None
    if not isinstance(family, str | None):
        raise InputError(f"beside {origin}, family must be one name for these instances")

    names = list(map(str, as_list(group[origin])))
    if origin in ("family", "generator"):
        found = _generated(group, names, folder, origin)
    else:
        unused = group.keys() & {"seeds", "options", *_SETTINGS}
        if unused:
            raise InputError(f"{min(unused)!r} applies only with family or generator")
        found = ((source, 0.0) for name in names for source in _stored(origin, name, folder))
    return ((replace(source, family=family or source.family), release) for source, release in found)


def _stored(origin: str, name: str, folder: Path) -> list[Source]:
    """The instances that exist already under this name: in files, the library or the catalogue."""
    if origin == "files":
        return from_files(name, folder, {})
    found = from_library(name) if origin == "library" else from_catalogue(name)
    if found:
        return found
    kind = "instance of the library" if origin == "library" else "case of the catalogue"
    raise InputError(f"no {kind} matches {name!r}")


def _generated(
    group: dict[str, Any], names: list[str], folder: Path, origin: str
) -> Iterator[tuple[Source, float]]:
    """A source and its release for each family or function, combination of settings, and seed."""
    options = {key: as_list(given) for key, given in json_options(group.get("options", {})).items()}
    axes = {key: numbers(group[key], key) for key in _SETTINGS if key in group}
    grid = combinations(axes | options)
    seeds = numbers(group["seeds"], "seeds") if "seeds" in group else [None]
    check_count(len(names) * len(grid) * len(seeds))
    for name in names:
        if origin == "generator" and ":" not in name:
            raise InputError(f"generator {name!r}: name a function, as in mine.py:make")
        for settings in grid:
            for seed in seeds:
                if ":" in name:
                    yield from_function(name, folder, seed, settings), 0.0
                else:
                    yield _of_family(name, 0 if seed is None else seed, settings)


def _of_family(family: str, seed: int, settings: dict[str, Any]) -> tuple[Source, float]:
    checked, usual = checked_settings(family, seed, settings), usual_settings(family)
    # Unless the budget is given, it keeps the family's usual number of outlets per market.
    scaled = {"outlets": round(checked.markets * usual.outlets / usual.markets)} | settings
    return Source.of_one(family, generate, family, seed=seed, **scaled), checked.release


def _with_budget(source: Source, total: int, release: float) -> Iterator[Problem]:
    return (with_total_budget(problem, total, release) for problem in source.load())
