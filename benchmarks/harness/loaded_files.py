"""Which files a solver really loaded, so that a stored run is made again once one of them changes.

``provenance`` finds a solver's imports by reading its source. That misses what it loads as it runs:
late imports, native libraries and programs. So inside each worker a ``LoadRecorder`` writes every
such file to a log. In the harness, ``LoadedFiles`` reads the log into digests by name, which are
stored with the run, and ``first_change`` later compares them with the disk.

Where it can, a name begins with a mark in place of a folder, as in ``<solver>/helper.py``, so that
it also holds on another machine.
"""

import ctypes
import hashlib
import json
import multiprocessing
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, wraps
from importlib.machinery import ExtensionFileLoader, SourceFileLoader, SourcelessFileLoader
from itertools import pairwise
from multiprocessing.reduction import DupFd
from pathlib import Path
from typing import Any

import lilienrao
from lilienrao.solvers.from_file import FreshLoader

_CLOCK_SLACK = 0.02  # seconds by which a file's times may lag behind the clock
_read_code = SourceFileLoader.get_code

_PACKAGE = Path(lilienrao.__file__).parent
_OURS = {
    "<lilienrao>": _PACKAGE,
    **{f"<{name}>": Path(lilienrao.__path__[-1], name) for name in ("formulations", "benchmarks")},
}
_INSTALLED = {**_OURS, "<packages>": Path(sysconfig.get_path("purelib"))}
_STANDARD = sysconfig.get_path("stdlib") + os.sep
_SOLVER = "<solver>"  # the mark for the solver's own folder
_PROGRAM = "<PATH>"  # the mark for a program that was found on the PATH
_SEARCH = "<search path>"  # not a file: under this name we keep a digest of ``sys.path``
# This stands in for the digest of a file that changed after it was loaded. It matches no real
# digest, so the run is never reused.
UNKNOWN = "changed while in use"


class LoadRecorder:
    """Inside a worker: logs each module, native library and program, until the process ends.

    The log is a file, so it outlasts a kill and includes what child processes load. We wrap the
    functions that load things. An audit hook would see the same, but it would slow every call of
    ``id``, and with that Pyomo.
    """

    def __init__(self, log: int) -> None:
        self._log = log
        self._noted: set[str] = set()
        self._run_started = time.time()
        self._new_native_code = False
        self._libraries = set(_mapped_libraries())
        self._watch_modules()
        _before(ctypes.CDLL, "__init__", lambda _, name=None, *__, **___: self._note_native(name))
        _before(subprocess.Popen, "__init__", self._note_popen)
        _before(os, "system", self._note_command)
        for name in ("posix_spawn", "posix_spawnp", "execv", "execve"):
            _before(os, name, lambda path, argv, *_, **__: self._note_command([path, *argv[1:]]))
        # Each new process inherits this dict, and a spawned one unpickles it before its target.
        multiprocessing.current_process()._config[__name__] = self  # type: ignore[attr-defined]

    def __reduce__(self) -> tuple[Any, ...]:
        """A spawned child starts a recorder of its own, on the same log."""
        return _record_in_child, (DupFd(self._log),)

    def start_run(self) -> None:
        """Files written from now on are the solver's own work, and not what it depends on."""
        self._run_started = time.time()

    def note_libraries(self) -> None:
        """Note the libraries that native code has brought in with it. Only Linux lists them."""
        if self._new_native_code:
            self._new_native_code = False
            for path in set(_mapped_libraries()) - self._libraries:
                self._note(path)

    def _watch_modules(self) -> None:
        def get_code(loader: SourceFileLoader, name: str) -> Any:
            self._note(loader.path)
            # A user's module is compiled anew, as Python's cached bytecode can miss a quick edit.
            fresh = not _is_installed(loader.path)
            return _read_code(FreshLoader(name, loader.path) if fresh else loader, name)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign,assignment]
        _before(SourcelessFileLoader, "get_code", lambda loader, _: self._note(loader.path))
        _before(ExtensionFileLoader, "create_module", lambda own, _: self._note_native(own.path))
        _before(runpy, "run_path", lambda path_name, *_, **__: self._note(os.fspath(path_name)))

    def _note_native(self, path: Any) -> None:
        self._new_native_code = True
        if path and os.sep in os.fsdecode(path):
            self._note(os.fsdecode(path))

    def _note_popen(self, _: object, args: Any, *__: object, **options: Any) -> None:
        words = [args] if isinstance(args, str | bytes | os.PathLike) else args
        if isinstance(words, list | tuple):
            command = words[0] if options.get("shell") else words
            self._note_command(command, options.get("cwd"), options.get("env"))

    def _note_command(self, command: Any, folder: Any = None, environment: Any = None) -> None:
        """Note a command's program, and any file on its command line that is older than this run.

        The command is a list of words, or a line for the shell. In a line any word may name a
        program, and ``cd`` changes where later files are looked for.
        """
        is_line = isinstance(command, str | bytes)
        words = _shell_words(os.fsdecode(command)) if is_line else map(os.fsdecode, command)
        search_path = os.pathsep.join(os.get_exec_path(environment))
        for position, (before, word) in enumerate(pairwise(["", *words])):
            if is_line and before == "cd":
                folder = Path(folder or "", word)
            may_be_program = os.sep not in word and (position == 0 or is_line)
            found = shutil.which(word, path=search_path) if may_be_program else None
            if found:
                self._note(found, program=word)
                continue
            with suppress(OSError):
                path = Path(folder or "", word)
                if path.is_file() and path.stat().st_mtime < self._run_started - _CLOCK_SLACK:
                    self._note(str(path))

    def _note(self, path: str, program: str = "") -> None:
        path = os.path.abspath(path)  # noqa: PTH100 (links stay, so that a new target is seen)
        if _is_standard(path):
            return
        line = json.dumps([path, _file_signature(path), program])
        if line not in self._noted:
            self._noted.add(line)
            os.write(self._log, line.encode() + b"\n")


def _record_in_child(log: Any) -> LoadRecorder:
    return LoadRecorder(log.detach())


def _before(owner: Any, name: str, note: Callable[..., None]) -> None:
    """Call ``note`` with the arguments of each call of a function. It can never make that fail."""
    original = getattr(owner, name)

    @wraps(original)
    def noting(*arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            note(*arguments, **options)
        return original(*arguments, **options)

    setattr(owner, name, noting)


def _shell_words(line: str) -> list[str]:
    words = shlex.shlex(os.path.expandvars(line), posix=True, punctuation_chars=True)
    words.whitespace_split = True
    return list(words)


def _mapped_libraries() -> Iterable[str]:
    """The shared libraries in this process's memory, apart from the system's own."""
    if sys.platform != "linux":
        return ()
    regions = (line.split(maxsplit=5) for line in Path("/proc/self/maps").read_bytes().splitlines())
    files = (os.fsdecode(region[5]) for region in regions if b"x" in region[1] and region[5:])
    return (file for file in files if ".so" in file and not file.startswith(("/lib", "/usr/lib")))


class LoadedFiles:
    """In the harness: reads one worker's log. ``root`` is the solver's folder."""

    def __init__(self, root: Path | None) -> None:
        self.log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (it lives as long as the worker)
        self._root, self._bytes_read = root, 0
        self._files: dict[str, str] = {}
        self.paths: tuple[str, ...] = ()  # where those files are

    def files(self) -> Mapping[str, str]:
        """The digest of each file loaded so far, by name.

        The mapping is replaced when the log grows, and never changed, so records can share it.
        """
        size = os.fstat(self.log.fileno()).st_size
        notes = os.pread(self.log.fileno(), size - self._bytes_read, self._bytes_read)
        whole_lines = notes[: notes.rfind(b"\n") + 1]
        if whole_lines:
            self._bytes_read += len(whole_lines)
            self._files = dict(self._files)
            entries = [json.loads(line) for line in whole_lines.splitlines()]
            for entry in entries:
                self._add(*entry)
            self.paths += tuple(path for path, *_ in entries)
        return self._files

    def _add(self, path: str, noted: str, program: str) -> None:
        """Take a logged file's digest, provided that it still has the signature that was noted."""
        on_path = program and shutil.which(program) == path
        name = f"{_PROGRAM}/{program}" if on_path else portable_name(path, self._root)
        found = digest(path) if _file_signature(path) == noted else UNKNOWN
        self._files[name] = found if self._files.get(name, found) == found else UNKNOWN


def with_search_path(files: Mapping[str, str], root: Path | None) -> dict[str, str]:
    """Add a digest of the search path, if the solver loaded modules of its own beyond its file.

    Under another ``PYTHONPATH`` the same imports might find other files.
    """
    own = [name for name in files if not name.startswith((*_INSTALLED, _PROGRAM))]
    return {**files, **({_SEARCH: _search_path_digest(root)} if len(own) > 1 else {})}


def not_installed(files: Mapping[str, str]) -> dict[str, str]:
    """The files that are neither ours nor part of a package, and so have no version to name."""
    return {
        name: found
        for name, found in files.items()
        if not name.startswith((*_INSTALLED, _SEARCH)) and "-packages" not in name
    }


def without_machine(files: Mapping[str, str]) -> dict[str, str]:
    """Leave out installed packages and the system's programs, for a run on another machine.

    That machine has its own builds of them, whose digests would never match ours.
    """
    system = ("/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/")
    return {
        name: found
        for name, found in files.items()
        if not name.startswith("<packages>") and not path_of(name, None).startswith(system)
    }


def first_change(files: Mapping[str, str], root: Path | None) -> str | None:
    """A file that is no longer what it was, if there is one."""
    for name, found in files.items():
        if name == _SEARCH:
            if found != _search_path_digest(root):
                return "the search path"
        else:
            path = path_of(name, root)
            if found != digest(path):
                return path or name
    return None


def portable_name(path: str, root: Path | None) -> str:
    """The path with a mark such as ``<solver>`` in place of its folder, if it lies in one."""
    for mark, folder in _folders_by_mark(root).items():
        if (path + os.sep).startswith(os.path.join(folder, "")):  # noqa: PTH118 (paths are slow)
            return mark + path.removeprefix(str(folder))
    return path


def _is_standard(path: str) -> bool:
    """Whether the file is part of Python, which counts by its version."""
    return path == sys.executable or (path.startswith(_STANDARD) and "-packages" not in path)


def _is_installed(path: str) -> bool:
    """Whether the file is Python's, an installed package's or ours."""
    return _is_standard(path) or "-packages" in path or portable_name(path, None) != path


def is_ours(path: Path) -> bool:
    """Whether the file is part of lilienrao."""
    return any(map(path.is_relative_to, _OURS.values()))


def _file_signature(path: str | Path) -> str:
    """What changes with any write to a file; empty if there is no such file."""
    try:
        found = os.stat(path)  # noqa: PTH116
    except OSError:
        return ""
    return f"{found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def digest(path: str | Path) -> str:
    """SHA-256 of a file; empty if it cannot be read."""
    return _digest(path, _file_signature(path))


@lru_cache(maxsize=20_000)
def _digest(path: str | Path, _signature: str) -> str:
    """The signature is only there to make the cache miss once the file has changed."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _folders_by_mark(root: Path | None) -> Mapping[str, Path]:
    return _INSTALLED if root is None else {**_INSTALLED, _SOLVER: root}


def path_of(name: str, root: Path | None) -> str:
    """The reverse of ``portable_name``; empty for a program that is not on the ``PATH``."""
    mark, _, rest = name.partition("/")
    if mark == _PROGRAM:
        return shutil.which(rest) or ""
    return f"{_folders_by_mark(root)[mark]}/{rest}" if mark in _folders_by_mark(root) else name


def _search_path_digest(root: Path | None) -> str:
    """A digest of the folders in which imports are looked for."""
    # `python -m` adds the current folder to them, and the installed command adds its own. We always
    # count the first and never the second, so that both ways to start give the same digest.
    folders = [str(Path.cwd()), *(str(Path(folder).absolute()) for folder in sys.path)]
    names = [portable_name(f, root) for f in folders if f != sysconfig.get_path("scripts")]
    return hashlib.sha256(json.dumps([*dict.fromkeys(names)]).encode()).hexdigest()
