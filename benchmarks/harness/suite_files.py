"""Read suites: the TOML files that list a benchmark's instances, solvers and limits.

Whatever else ``bench`` takes, such as files, library names or ``Problem``s, becomes a suite with
the default solvers and limits. A suite's *baselines* are the solvers that run beside those under
test, to give the optimum. docs/benchmarking.md describes the format.
"""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, located
from lilienrao.files.reading import check_format, check_keys, read_toml
from lilienrao.problem import Problem
from lilienrao.solvers.registry import DEFAULT_SOLVER

from .grids import as_list, check_count
from .instance_sources import (
    Source,
    from_catalogue,
    from_files,
    from_function,
    from_library,
    group_sources,
    is_pattern,
)
from .solver_specs import SuiteContext, dependency_files, parse_solvers
from .tasks import Limits, SolverSpec

FORMAT = 2
SHIPPED = Path(__file__).parent.parent / "suites"
DEFAULT_SOLVERS = ("greedy", "priced", "milp")


@dataclass(frozen=True)
class Protocol(Limits):
    """A suite's ``Limits``, and the settings that do not belong to any one run.

    Attributes
    ----------
    trials
        How many seeds a solver that takes one is run with.
    baseline_time_limit
        The seconds for a baseline; by default the time limit, but at least 60.
    """

    trials: int = 1
    baseline_time_limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("trials", self.trials, 1, 1000, whole=True)
        if self.baseline_time_limit is not None:
            check_number("baseline_time_limit", self.baseline_time_limit, 0.001, 10**7)

    def limits(self, *, for_baseline: bool = False) -> Limits:
        """One run's limits. Baselines get longer, so that a short limit still leaves an optimum."""
        own = self.baseline_time_limit or max(self.time_limit, Limits.time_limit)
        return Limits(own if for_baseline else self.time_limit, self.memory_limit, self.repeats)


@dataclass(frozen=True)
class SuiteEntry:
    """Instances that are yet to be loaded, and the solvers that the suite names for them."""

    source: Source
    series: str
    solvers: tuple[SolverSpec, ...]


@dataclass(frozen=True)
class Suite:
    """Instances with their solvers, and the baselines and limits for them all."""

    name: str
    entries: list[SuiteEntry]
    baselines: tuple[SolverSpec, ...] = parse_solvers(DEFAULT_SOLVER)
    protocol: Protocol = field(default_factory=Protocol)
    depends: tuple[Path, ...] = ()  # These count for every solver that is not built in.


def shipped_suites() -> list[str]:
    """The names of the suites that come with the package."""
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def open_suites(given: Any, read_options: Mapping[str, Any]) -> list[Suite]:
    """Turn whatever ``bench`` was given into suites, without loading their instances.

    Parameters
    ----------
    given
        A name, a path or a ``Problem``; a mapping from family names to these; or many of either.
    read_options
        Arguments of ``lilienrao.read`` for instance files.

    Returns
    -------
    list of Suite
        One for each name, path or problem.
    """
    if isinstance(given, Problem):
        return [_as_suite(given.name or "problems", [Source("problems", lambda: [given])])]
    if isinstance(given, str | os.PathLike):
        return [open_suite(os.fspath(given), **read_options)]
    if isinstance(given, Mapping):
        return [
            _in_family(suite, str(family))
            for family, own in given.items()
            for suite in open_suites(own, read_options)
        ]
    # An array or a DataFrame can be iterated too, but is not a list of sources.
    if hasattr(given, "__iter__") and not hasattr(given, "shape") and not isinstance(given, bytes):
        return [suite for item in given for suite in open_suites(item, read_options)]
    raise InputError(f"bench needs suites, files or Problems, not {type(given).__name__}")


def open_suite(source: str | Path, **read_options: Any) -> Suite:
    """A suite by name or file, or instances by any name, which ``FAMILY=`` may precede."""
    name, path = str(source), Path(source)
    if name in shipped_suites():
        return _read_suite(SHIPPED / f"{name}.toml")
    # The name of a file or of a library instance may itself hold "=", and then means that.
    family, _, rest = name.partition("=")
    if rest and os.sep not in family and not (_is_on_disk(name) or from_library(name)):
        return _in_family(open_suite(rest, **read_options), family)
    if path.suffix.lower() == ".toml":
        return _read_suite(path)
    return _as_suite(path.name or name, _sources(name, read_options))


def _is_on_disk(name: str) -> bool:
    return os.path.lexists(name) or any(glob.iglob(name, recursive=True))  # noqa: PTH207


def _sources(name: str, read_options: Mapping[str, Any]) -> list[Source]:
    """The instances of this name: files if there are any, else the library's, and so on."""
    if _is_on_disk(name):
        return from_files(name, Path(), read_options)
    found = from_library(name) or from_catalogue(name)
    if found:
        return found
    if ":" in name:
        return [from_function(name, Path(), None, {})]
    if is_pattern(name):
        raise InputError(f"{name}: no file, library instance or catalogue case matches")
    raise InputError(f"{name}: no such file or suite; the suites are {', '.join(shipped_suites())}")


def _as_suite(name: str, sources: list[Source]) -> Suite:
    solvers = parse_solvers(DEFAULT_SOLVERS)
    return Suite(name, [SuiteEntry(source, "files", solvers) for source in sources])


def _in_family(suite: Suite, family: str) -> Suite:
    entries = [replace(e, source=replace(e.source, family=family)) for e in suite.entries]
    return replace(suite, name=family, entries=entries)


def _read_suite(path: Path) -> Suite:
    document = read_toml(path)
    protocol_keys = [field.name for field in fields(Protocol)]
    with located(path):
        check_format(document, FORMAT)
        optional = ["format", "name", "solvers", "baselines", "depends", *protocol_keys]
        check_keys(document, "a suite", ["instances"], optional)
        # A suite that states no format has format 1, unless it uses a key that came later.
        unstated = FORMAT if document.keys() & {"trials", "depends", "baseline_time_limit"} else 1
        is_format_1 = document.get("format", unstated) == 1
        context = SuiteContext(path.parent, lists_may_be_values=is_format_1)
        return Suite(
            name=str(document.get("name", path.stem)),
            protocol=Protocol(**{key: document[key] for key in protocol_keys if key in document}),
            entries=_entries(document, context, path.parent),
            baselines=parse_solvers(document.get("baselines", DEFAULT_SOLVER), context),
            depends=dependency_files(document.get("depends", []), path.parent),
        )


def _entries(document: dict[str, Any], context: SuiteContext, folder: Path) -> list[SuiteEntry]:
    usual = parse_solvers(document.get("solvers", DEFAULT_SOLVERS), context)
    entries: list[SuiteEntry] = []
    for number, group in enumerate(as_list(document["instances"]), 1):
        with located(f"[[instances]] number {number}"):
            sources = group_sources(group, folder)
            has_solvers = isinstance(group, dict) and "solvers" in group
            solvers = parse_solvers(group["solvers"], context) if has_solvers else usual
            for source in sources:
                entries.append(SuiteEntry(source, str(group.get("series", number)), solvers))
                check_count(len(entries))
    if not entries:
        raise InputError("the suite has no instances")
    return entries
