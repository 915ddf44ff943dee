"""Find a solver by name. Nothing is imported until it is asked for.

A name is a built-in one, ``pyomo:NAME``, a plug-in's, ``file.py:function``, ``module:function``, or
``[LABEL=]exec:COMMAND`` for a program.
"""

import importlib
import inspect
import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

from lilienrao.errors import InputError, unknown_name
from lilienrao.solvers.from_file import allow_imports_from, import_file, with_own_imports

Solver: TypeAlias = Callable[..., Any]  # (problem, time_limit) -> a plan or a Solution
_AnySolver = TypeVar("_AnySolver", bound=Solver)

DEFAULT_SOLVER = "exact"
ENTRY_POINT_GROUP = "lilienrao.solvers"

BUILT_IN = {
    "exact": "lilienrao.solvers.lagrangian.exact:solve",
    "priced": "lilienrao.solvers.lagrangian.exact:solve_priced",
    "greedy": "lilienrao.solvers.greedy:solve",
    "greedy-overshoot": "lilienrao.solvers.greedy:solve_overshoot",
    "greedy-refill": "lilienrao.solvers.greedy:solve_refill",
    "greedy-yearly": "lilienrao.solvers.greedy:solve_yearly",
    "dp": "lilienrao.solvers.dynamic_programming:solve",
    "milp": "lilienrao.formulations.milp:solve",
    "milp-built-by-year": "lilienrao.formulations.milp:solve_built_by_year",
    "milp-path": "lilienrao.formulations.milp:solve_path",
    "scip": "lilienrao.formulations.scip:solve",
    "cp-sat": "lilienrao.formulations.cp_sat:solve",
    "milp-reduced": "lilienrao.formulations.reduced.solver:solve",
}
_EXTRA_NEEDED = {"scip": "peers", "cp-sat": "peers"}
_PYOMO, _PYOMO_TARGET = "pyomo:", "lilienrao.formulations.pyomo_solvers:solve"
_PROGRAM_TARGET = "lilienrao.programs:Program"
_PROGRAM_NAME = re.compile(r"(?:(.*?)=)??(exec:.*)", re.DOTALL)


class ProgramError(InputError):
    """A program that was run as a solver could not start, crashed or flooded its output."""


def reads_objective(solver: _AnySolver) -> _AnySolver:
    """Mark a solver as one that maximises the full cash flow, where a problem carries one.

    Any other solver is handed the problem with ``objective=None``, and so works on the table of
    values. Its plan is still valued by the cash flow, but its bound and its claim to be optimal
    are dropped, since they are about the table.

    Parameters
    ----------
    solver
        A function ``(problem, time_limit)`` that values plans with ``check``, or through
        ``problem.objective`` if that is not None.

    Returns
    -------
    function
        The same function, so that this can be used as a decorator.
    """
    solver.reads_objective = True  # type: ignore[attr-defined]
    return solver


def sees_objective(solver: Solver) -> bool:
    """Whether this solver, or the one whose options it fills in, has ``reads_objective``."""
    bare = inspect.unwrap(solver)
    inherited = isinstance(bare, partial) and sees_objective(bare.func)
    return bool(getattr(solver, "reads_objective", inherited))


def solver_names() -> list[str]:
    """The names that ``solve`` takes as its solver.

    Returns
    -------
    list of str
        The built-in solvers, then those that installed packages offer.
    """
    return list(dict.fromkeys([*BUILT_IN, *_plug_ins()]))


def is_built_in(name: str) -> bool:
    """Whether the solver is our own code, whose progress and claims can be relied on."""
    return name in BUILT_IN or name.startswith(_PYOMO)


def is_program(name: str) -> bool:
    """Whether the name is ``[LABEL=]exec:COMMAND``."""
    return bool(_PROGRAM_NAME.fullmatch(name))


def label_and_name(given: str) -> tuple[str, str]:
    """The two parts of ``LABEL=NAME``. Without a label, the name is its own."""
    program = _PROGRAM_NAME.fullmatch(given)  # A command may hold "=" itself.
    label, name = program.groups() if program else given.rpartition("=")[::2]
    return label or name, name


def program_command(name: str) -> list[str]:
    """The words of a program's command. Quotes group them, and nothing else is special."""
    try:
        words = shlex.split(label_and_name(name)[1].removeprefix("exec:"))
    except ValueError as error:
        raise InputError(f"solver {name!r}: {str(error).lower()}") from None
    if not words:
        raise InputError(f"solver {name!r}: give a command, as in exec:./mine")
    return words


def program_file(name: str, folder: Path) -> Path:
    """The file that a program's command starts, from this folder or the ``PATH``."""
    word = program_command(name)[0]
    found = shutil.which(os.path.join(folder, word) if os.sep in word else word)  # noqa: PTH118 (a Path drops "./")
    if found:
        return Path(found)
    if not os.path.isfile(folder / word):  # noqa: PTH113 (a Path raises if the name is too long)
        cause = f"there is no program {folder / word if os.sep in word else word}"
    elif os.access(folder / word, os.X_OK):
        cause = f"{word} is not on the PATH; write ./{word}"
    else:
        cause = f"{word} is not executable; compile it, or name its interpreter first"
    raise InputError(f"solver {name!r}: {cause}")


def solver_target(name: str) -> str:
    """The ``module:function`` or ``file.py:function`` that a solver's name stands for."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    if is_program(name):
        return _PROGRAM_TARGET
    if name.startswith(_PYOMO):
        return _PYOMO_TARGET
    if ":" in name:
        return name
    if name.endswith(".py"):
        raise InputError(f"solver {name!r}: name the function too, as in {name}:solve")
    if target := _plug_ins().get(name):
        return target
    raise InputError(
        f"{unknown_name('solver', name, solver_names())} Name one of your own as file.py:function, "
        "or a program as exec:COMMAND."
    )


def load_solver(name: str) -> Solver:
    """Import the solver called ``name``."""
    function = load_function(solver_target(name), "solver", name)
    if is_program(name):
        program: Solver = function(name)
        return program
    if name.startswith(_PYOMO):
        return partial(function, name=name.removeprefix(_PYOMO))
    return function


def load_function(target: str, kind: str, name: str) -> Callable[..., Any]:
    """Import ``module:function`` or ``file.py:function``, which messages call ``kind name``."""
    source, _, attribute = target.rpartition(":")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"{source}: no such {kind} file")
    try:
        module = import_file(Path(source)) if source.endswith(".py") else _import_module(source)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, ImportError) and (extra := _EXTRA_NEEDED.get(name)):
            raise InputError(
                f"solver {name!r} needs the {extra!r} extra: pip install '.[{extra}]' in a clone"
            ) from None
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{kind} {name!r} could not be loaded: {cause}") from error
    function: Solver | None = getattr(module, attribute, None)
    if function is None or not callable(function):
        raise InputError(f"{kind} {name!r}: {source} has no function {attribute!r}")
    return with_own_imports(function, Path(source)) if source.endswith(".py") else function


def _plug_ins() -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def _import_module(name: str) -> ModuleType:
    # The installed command, unlike `python -m`, does not look in the current folder.
    if name not in sys.modules and not name.startswith("lilienrao."):
        allow_imports_from(Path.cwd())
    return importlib.import_module(name)
