"""Turn the solvers that a suite or ``--solver`` names into ``SolverSpec``s.

A solver is written as ``name``, as ``label=name``, or as a table that may add ``options`` and
``depends``, the further files that decide its results. An option with a list of values gives one
solver for each, with a label such as ``mine (sweeps=10)``.
"""

import ast
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lilienrao.base.validation import check_gap
from lilienrao.errors import InputError, located, notify
from lilienrao.files.reading import check_keys
from lilienrao.solvers.registry import is_built_in, is_program, label_and_name, solver_target

from .grids import as_list, combinations, describe_options, json_options
from .instance_sources import matching
from .provenance import solver_file
from .tasks import SolverSpec

MAX_COMBINATIONS = 200
MAX_DEPENDS = 10_000


@dataclass(frozen=True)
class SuiteContext:
    """The folder that a suite's paths start from, and how its format reads a list of values."""

    folder: Path | None = None
    lists_may_be_values: bool = False  # Format 1 had no grids, so a list there may be one value.


def parse_solvers(given: Any, context: SuiteContext | None = None) -> tuple[SolverSpec, ...]:
    """Read the solvers that a suite or a command names.

    Parameters
    ----------
    given
        One solver or a list of them, each as ``name``, as ``label=name`` or as a table.
    context
        The suite that they stand in, if any.

    Returns
    -------
    tuple of SolverSpec
        One for each solver and each combination of its options.
    """
    context = context or SuiteContext()
    return tuple(solver for item in as_list(given) for solver in _solvers(item, context))


def with_depends(solver: SolverSpec, files: tuple[Path, ...]) -> SolverSpec:
    """The solver with a suite's ``depends`` added, unless it is a built-in one."""
    if ":" not in solver.name or is_built_in(solver.name):
        return solver
    return replace(solver, depends=tuple(sorted({*solver.depends, *files})))


def dependency_files(given: Any, folder: Path | None) -> tuple[Path, ...]:
    """The files that ``depends`` names one by one, by a pattern or by their folder."""
    files: set[Path] = set()
    for name in as_list(given):
        with located("depends"):
            for path in matching(str(name), folder or Path()):
                files.update(_files_in(path.parent.resolve() / path.name, files))
    return tuple(sorted(files))


def _files_in(path: Path, so_far: set[Path]) -> list[Path]:
    """The files at or below this path.

    Hidden entries, links to folders and bytecode are passed over. So is the output folder of any
    benchmark, known by its ``.lock``, since that changes with every run.
    """
    files, pending = [], [path.resolve() if path.is_dir() else path]
    while pending:
        found = pending.pop()
        if found.is_file():
            files.append(found)
        elif found.is_dir() and not found.is_symlink() and not (found / ".lock").exists():
            pending += [p for p in found.iterdir() if not p.name.startswith((".", "__pycache__"))]
        if len(files) + len(so_far) > MAX_DEPENDS:
            raise InputError(f"more than the limit of {MAX_DEPENDS:,} files")
    return files


def _solvers(given: Any, context: SuiteContext) -> list[SolverSpec]:
    """The solvers that one entry stands for: one for each point of its grid of options."""
    if isinstance(given, str):
        label, name = label_and_name(given)
        given = {"name": name, "label": label}
    check_keys(given, "a solver", ["name"], ["label", "options", "depends"])
    name = str(given["name"])
    usual_label, folder = name, None
    if is_program(name):
        usual_label, name = label_and_name(name)
        folder = context.folder and context.folder.resolve()
    elif context.folder and name.rpartition(":")[0].endswith(".py"):
        name = str(context.folder / name)
    label = str(given.get("label", usual_label))
    with located(f"solver {label!r}"):
        options = json_options(given.get("options", {}))
        depends = dependency_files(given.get("depends", []), context.folder)
        grid = combinations(_axes(name, label, options, context), MAX_COMBINATIONS)
        for point in grid:
            _check_gap(name, options | point)
    return [
        SolverSpec(
            f"{label} ({describe_options(point)})" if len(grid) > 1 else label,
            name,
            options | point,
            depends,
            folder,
        )
        for point in grid
    ]


def _axes(
    name: str, label: str, options: dict[str, Any], context: SuiteContext
) -> dict[str, list[Any]]:
    """The options whose lists make a grid, each with its values."""
    axes = {}
    for option, values in options.items():
        if not isinstance(values, list):
            continue
        if (
            context.lists_may_be_values
            and not is_built_in(name)
            and not is_program(name)
            and not _has_scalar_default(name, option)
        ):
            notify(f"solver {label!r} gets {option} as one list; for a grid, write format = 2")
        elif not values:
            raise InputError(f"the option {option} lists no values; for an empty list write [[]]")
        else:
            axes[option] = values
    return axes


def _has_scalar_default(name: str, option: str) -> bool:
    """Whether the option's default is one number or word, so that a list can only mean a grid."""
    function, path = solver_target(name).rpartition(":")[2], solver_file(name)
    with suppress(OSError, SyntaxError, ValueError, KeyError):
        for node in ast.parse(path.read_bytes()).body if path else ():
            if isinstance(node, ast.FunctionDef) and node.name == function:
                given = node.args
                defaults = [
                    *zip(reversed(given.args), reversed(given.defaults), strict=False),
                    *zip(given.kwonlyargs, given.kw_defaults, strict=True),
                ]
                default = {parameter.arg: value for parameter, value in defaults if value}[option]
                return isinstance(ast.literal_eval(default), int | float | str)
    return False


def _check_gap(name: str, options: dict[str, Any]) -> None:
    """Refuse a bad ``gap`` for one of our solvers. A user's may mean anything by that name."""
    if "gap" in options and ":" not in name:
        check_gap(options["gap"])
