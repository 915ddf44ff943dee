"""Which code a solver is, and which machine ran it.

``solver_code`` reads a solver's source and follows its imports without running any of it. The
digests and package versions that it finds are part of each run's key, so an edited solver never
reuses an old result. What a solver loads only as it runs is left to ``loaded_files``.
A program has no source for us to read: it is its command, and the files that the command names.
"""

import ast
import hashlib
import importlib.util
import os
import platform
import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import Distribution, distributions, packages_distributions, version
from pathlib import Path
from typing import Any

import lilienrao
from lilienrao.errors import InputError
from lilienrao.solvers.registry import is_program, program_command, program_file, solver_target

from .loaded_files import UNKNOWN, digest, is_ours, not_installed, path_of, portable_name
from .tasks import SolverSpec

# The core reaches a formulation by a string "module:function", which counts as an import.
_NAMED_FUNCTION = re.compile(r"(lilienrao[\w.]+):\w+")
_MOST_FILES_NAMED = 20


@dataclass(frozen=True)
class SolverCode:
    """What identifies a solver's code.

    Attributes
    ----------
    name
        The solver's name, as ``solve`` takes it.
    digest
        One digest of its source and of all the local source that this imports.
    versions
        The versions of Python, of lilienrao and of the installed packages that it imports.
    root
        The folder that its file or package stands in; None for a built-in solver.
    own_files
        The digest of each of its files that is neither lilienrao's nor installed.
    depends
        Those of its own files that are not imported, such as the data that a suite lists.
    portable_name
        Its name within a copy of its folder, as on a Dask worker.
    """

    name: str
    digest: str
    versions: dict[str, str]
    root: Path | None
    own_files: dict[Path, str]
    depends: tuple[Path, ...]
    portable_name: str

    def edited(self, loaded: Mapping[str, str]) -> Path | None:
        """One of its own files that has changed since we read it, if any.

        ``loaded`` holds the digests that a worker saw. A file in ``depends`` may never be among
        those, so it is read again.
        """
        for path, expected in self.own_files.items():
            found = loaded.get(portable_name(str(path), self.root), expected)
            if path in self.depends and found in (expected, UNKNOWN):
                found = digest(path)
            if found not in (expected, UNKNOWN):
                return path
        return None

    def further_files(self, loaded: Mapping[str, str]) -> dict[str, str]:
        """The loaded files that neither ``digest`` nor a package's version accounts for.

        These are programs, libraries and late imports, which the report names one by one.
        """
        source = () if is_program(self.name) else self.own_files.keys() - self.depends
        covered = {portable_name(str(path), self.root) for path in source}
        further = [
            (name, found)
            for name, found in not_installed(loaded).items()
            if name not in covered and not loaded_versions((path_of(name, self.root),))
        ]
        further.sort(key=lambda item: item[0].endswith(".py"))
        return dict(further[:_MOST_FILES_NAMED])


def solver_code(solver: SolverSpec, search_path: Sequence[str] = ()) -> SolverCode:
    """Identify a solver's code, by following its imports without running any of it."""
    if is_program(solver.name):
        return _program_code(solver)
    name, depends = solver.name, solver.depends
    source, _, function = solver_target(name).rpartition(":")
    root = _python_root(name, search_path)
    module = Path(source).stem if source.endswith(".py") else source
    start = solver_file(name, search_path)
    if start is None and (source.endswith(".py") or root is None):
        raise InputError(f"solver {name!r}: there is no {'file' if root else 'module'} {source}")

    files, packages = _follow_imports(module, start, root)
    variant = [name] if name.startswith("pyomo:") else []  # These all share one function.
    own = [
        path
        for path in files
        if root and not _holds_packages(root) and (path == start or not is_ours(path))
    ]
    return SolverCode(
        name=name,
        digest=_digest_of([*sorted(files.values()), function, *variant]),
        versions=_versions(packages),
        root=root,
        own_files={path: digest(path) for path in depends} | {path: files[path] for path in own},
        depends=depends,
        portable_name=f"{Path(source).name}:{function}",
    )


def _program_code(solver: SolverSpec) -> SolverCode:
    """A program's own files are those that its command names by a relative path.

    A file that is found on the ``PATH``, or by an absolute path, may be another build on another
    machine. It is left to ``loaded_files``.
    """
    folder, words = solver.folder or Path.cwd(), program_command(solver.name)
    program_file(solver.name, folder)  # This refuses a program that is not there.
    files = {
        position: Path(os.path.normpath(folder / word))
        for position, word in enumerate(words)
        if (position or os.sep in word)  # A bare first word is looked for on the PATH.
        and not word.startswith(os.sep)
        and os.path.isfile(folder / word)  # noqa: PTH113 (a Path raises if the name is too long)
    }
    named = {path: digest(path) for path in files.values()}
    # The program, or else its script, must not change during a benchmark.
    main_file = files.get(0) or files.get(1)
    depends = (*solver.depends, main_file) if main_file else solver.depends
    return SolverCode(
        name=solver.name,
        digest=_digest_of([shlex.join(words), *named.values()]),
        versions=_versions({"numpy"}),
        root=folder,
        own_files={path: digest(path) for path in depends} | named,
        depends=depends,
        portable_name=solver.name,
    )


def solver_file(name: str, search_path: Sequence[str] = ()) -> Path | None:
    """The file that holds a solver's function, if it is found."""
    source = solver_target(name).rpartition(":")[0]
    if source.endswith(".py"):
        return Path(source).resolve() if Path(source).is_file() else None
    return _module_file(source, _python_root(name, search_path))


def solver_root(solver: SolverSpec, search_path: Sequence[str] = ()) -> Path | None:
    """The folder of a solver's file or top-level package, or a program's; None for our own."""
    if is_program(solver.name):
        return solver.folder or Path.cwd()
    return _python_root(solver.name, search_path)


def _python_root(name: str, search_path: Sequence[str]) -> Path | None:
    """As ``solver_root``, for a solver that is a Python function."""
    source = solver_target(name).rpartition(":")[0]
    if source.endswith(".py"):
        return Path(source).resolve().parent
    top = source.partition(".")[0]
    if top == "lilienrao" or not top.isidentifier():
        return None
    spec = importlib.util.find_spec(top)
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).parent
    if spec and spec.origin:
        return Path(spec.origin).parent
    folders = (*map(Path, search_path), Path.cwd())
    return next((folder for folder in folders if _module_file(source, folder)), None)


@cache
def machine() -> dict[str, Any]:
    """The machine that this process runs on."""
    processor = platform.processor() or platform.machine()
    described = Path("/proc/cpuinfo")
    if described.exists():
        model = re.search(r"model name\s*: (.*)", described.read_text())
        if model:
            processor = model[1]
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}


@lru_cache(maxsize=20_000)
def loaded_versions(paths: tuple[str, ...]) -> dict[str, str]:
    """The versions of the packages that these files belong to, wherever they are installed."""
    inside = {folder for path in map(Path, paths) for folder in (path, *path.parents)}
    packages = {_packages_in(path.parent).get(path.name) for path in inside}
    return dict(sorted((package.name, package.version) for package in packages if package))


@cache
def _packages_in(folder: Path) -> dict[str, Distribution]:
    """The packages that are installed here, by the names of their files and folders."""
    packages: dict[str, Distribution] = {}
    for package in distributions(path=[str(folder)]):
        records = (package.read_text("RECORD") or "").splitlines()
        tops = {re.split("[/,]", record, maxsplit=1)[0] for record in records}
        packages |= dict.fromkeys(tops, package)
    return packages


def _digest_of(parts: list[str]) -> str:
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def _follow_imports(
    module: str, start: Path | None, root: Path | None
) -> tuple[dict[Path, str], set[str]]:
    """The digests of the files that a module imports, directly or not, and the packages' names."""
    files: dict[Path, str] = {}
    own_top = module.partition(".")[0]
    packages = {"numpy", own_top}
    pending = [(module, start)] if start else []
    while pending:
        module, path = pending.pop()
        if path in files:
            continue
        content = path.read_bytes()
        files[path] = hashlib.sha256(content).hexdigest()
        for imported in _imports(module, path, content):
            top = imported.partition(".")[0]
            packages.add(top)
            # If the solver is itself installed, its root holds all other packages too. We do not
            # follow imports into those, since they count by their versions.
            local = not _holds_packages(root) or top in (own_top, "lilienrao")
            found = _module_file(imported, root) if local else None
            if found:
                pending.append((imported, found))
    return files, packages


def _holds_packages(folder: Path | None) -> bool:
    return folder is not None and folder.name.endswith("-packages")


def _module_file(module: str, root: Path | None) -> Path | None:
    """The file of a module that is ours or lies under ``root``; None for any other name."""
    top, *rest = module.split(".")
    if top == "lilienrao":
        stems = [Path(folder, *rest) for folder in lilienrao.__path__] if rest else []
    else:
        stems = [root.joinpath(top, *rest)] if root else []
    endings = ("/__init__.py", *EXTENSION_SUFFIXES, ".py")  # in the order that Python tries them
    files = (f"{stem}{ending}" for stem in stems for ending in endings)
    return next(map(Path, filter(os.path.isfile, files)), None)


@lru_cache(maxsize=1000)
def _imports(module: str, path: Path, content: bytes) -> tuple[str, ...]:
    return tuple(_names_imported_by(module, path, content)) if path.suffix == ".py" else ()


def _names_imported_by(module: str, path: Path, content: bytes) -> Iterator[str]:
    """Every name that this source imports. Some are not modules, and will not be found."""
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return  # The error is reported when the solver is loaded.
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    if package and package[0] != "lilienrao":
        yield from (".".join(package[:depth]) for depth in range(1, len(package) + 1))
    ours = module.startswith("lilienrao.")
    if ours and module != "lilienrao.solvers.registry":
        yield from _NAMED_FUNCTION.findall(content.decode())
    # What our own modules import inside functions is for files and frames, not for solving.
    for node in tree.body if ours else ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else []
            base = [*above, *([node.module] if node.module else [])]
            yield from (".".join([*base, alias.name]) for alias in node.names if alias.name != "*")
            if base:
                yield ".".join(base)


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(packages_distributions())


def _versions(packages: set[str]) -> dict[str, str]:
    tops = packages - sys.stdlib_module_names - {"lilienrao"}
    names = sorted({name for top in tops for name in _distributions().get(top, ())})
    own = {"lilienrao": lilienrao.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in names}
