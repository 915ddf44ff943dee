"""The result store: an SQLite file in the output folder, committed after every run.

It has three tables. ``runs`` holds every run ever made here, by key. ``selection`` lists those that
the latest command asked for, which are the ones that reports show. ``loaded`` holds the lists of
files that solvers loaded.

``writing`` opens a store for a benchmark, and migrates one of an earlier format. ``stored_runs``
reads any format and leaves the file as it is. Every cell is checked as it is read, so a damaged run
is left out or made again. A new column needs a step in ``_MIGRATIONS``, the next ``FORMAT``, and a
default for reading older stores, in ``_ABSENT_IN_OLD_FORMATS``.
"""

from __future__ import annotations

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from types import NoneType
from typing import TYPE_CHECKING, Any, get_args

from lilienrao.errors import InputError, notify, some_of
from lilienrao.solution import Status

if TYPE_CHECKING:  # Reading a store should not load the suites and their generators.
    from .schedule import Run
    from .tasks import Record

# A plan is read as a list for each market, of about 100 bytes. Past this many in all plans
# together, equal rows share one tuple.
MOST_ROWS_AS_LISTS = 1_000_000

FORMAT = 3
FILE_NAME = "results.sqlite"
_JSON_COLUMNS = ("plan", "trace", "details", "environment", "options")
_STATUSES = (*get_args(Status), "error", "invalid", "unsupported")

# Step n turns format n into format n + 1; an empty file is format 0.
_MIGRATIONS = (
    """
CREATE TABLE runs (
    key TEXT PRIMARY KEY, status TEXT NOT NULL, message TEXT, value REAL, bound REAL,
    excess INTEGER, end_effect INTEGER, seconds REAL, build_seconds REAL, solve_seconds REAL,
    repeats INTEGER, peak_megabytes REAL, plan TEXT, details TEXT, environment TEXT,
    options TEXT, checksum TEXT, finished TEXT
);
CREATE TABLE selection (
    suite TEXT, instance TEXT, family TEXT, series TEXT, markets INTEGER, years INTEGER,
    budget INTEGER, solver TEXT, key TEXT, spent_key TEXT, PRIMARY KEY (instance, solver)
);""",
    """
ALTER TABLE runs ADD first_seconds REAL;
ALTER TABLE runs ADD seed INTEGER;
ALTER TABLE runs ADD trace TEXT DEFAULT 'null';
ALTER TABLE runs ADD output TEXT DEFAULT '';
ALTER TABLE runs ADD traceback TEXT DEFAULT '';
ALTER TABLE runs ADD loaded TEXT DEFAULT '';
CREATE TABLE loaded (name TEXT PRIMARY KEY, files TEXT);
ALTER TABLE selection RENAME TO old_selection;
CREATE TABLE selection (
    -- What the latest command asked for. Runs of earlier commands stay in runs, for reuse.
    suite TEXT, instance TEXT, family TEXT, series TEXT, markets INTEGER, years INTEGER,
    budget INTEGER, solver TEXT, trial INTEGER, key TEXT, spent_key TEXT,
    PRIMARY KEY (instance, solver, trial)
);
CREATE INDEX selection_by_key ON selection (key);
INSERT INTO selection SELECT suite, instance, family, series, markets, years, budget, solver, 0,
    key, spent_key FROM old_selection ORDER BY rowid;
DROP TABLE old_selection;""",
    """
ALTER TABLE runs ADD cpu_seconds REAL;
ALTER TABLE runs ADD startup_seconds REAL;""",
)
_ABSENT_IN_OLD_FORMATS = {
    **dict.fromkeys(("first_seconds", "seed", "cpu_seconds", "startup_seconds")),
    **dict.fromkeys(("output", "traceback", "loaded"), ""),
    "trace": "null",
}
_RUN_TYPES: dict[tuple[str, ...], tuple[type, ...]] = {
    ("status", "message", "checksum", "finished", "output", "traceback", "loaded"): (str,),
    _JSON_COLUMNS: (str,),
    ("value", "bound", "peak_megabytes"): (float, NoneType),
    ("seconds", "first_seconds", "build_seconds", "solve_seconds"): (float, NoneType),
    ("cpu_seconds", "startup_seconds"): (float, NoneType),
    ("excess", "repeats"): (int,),
    ("seed", "end_effect"): (int, NoneType),
}
_SELECTION_TYPES: dict[tuple[str, ...], tuple[type, ...]] = {
    ("suite", "instance", "family", "series", "solver", "key"): (str,),
    ("markets", "years", "trial"): (int,),
    ("budget",): (int, NoneType),
}


class Store:
    """A store that is open for writing."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        # By label: the list of loaded files that was stored last, and the name that it got.
        self._file_lists: dict[str, tuple[Mapping[str, str], str]] = {}

    def select(self, suite: str, runs: Sequence[Run], outdated: Sequence[Run]) -> None:
        """Record which runs make up the results from now on, and drop those to be made again."""
        rows = []
        for run in runs:
            instance = run.pairing.instance
            names = suite, instance.name, instance.family, instance.series
            size = instance.markets, instance.years, instance.budget
            rows.append((*names, *size, run.pairing.solver.label, run.trial, run.key))
        with self._database as database:
            database.execute("DELETE FROM selection")
            database.executemany(f"INSERT INTO selection VALUES ({'?, ' * 10}NULL)", rows)
            database.executemany("DELETE FROM runs WHERE key = ?", [(run.key,) for run in outdated])

    def link_spent(self, links: Mapping[str, str]) -> None:
        """For runs over budget, record the runs that solve for the budget really spent."""
        with self._database as database:
            database.executemany(
                "UPDATE selection SET spent_key = ? WHERE key = ?",
                [(spent, key) for key, spent in links.items()],
            )

    def run(self, key: str) -> dict[str, Any] | None:
        """A stored run; None if there is none, or if it is damaged."""
        with suppress(_DamagedError):
            return _read_run(self._database, key)
        return None

    def loaded_files(self, name: str) -> dict[str, str] | None:
        """The files that a run loaded; None if the list is lost or damaged."""
        row = self._database.execute("SELECT files FROM loaded WHERE name = ?", [name]).fetchone()
        intact = row and isinstance(row["files"], str) and _name_of(row["files"]) == name
        return json.loads(row["files"]) if intact else None

    def add(self, run: Run, record: Record) -> None:
        """Commit a finished run."""
        solver, row = run.pairing.solver, dict(vars(record))
        del row["queued_seconds"]
        named = {"solver_name": solver.name, "solver_options": dict(solver.options)}
        row["options"] = asdict(run.pairing.limits) | named
        row |= {name: json.dumps(row[name], separators=(",", ":")) for name in _JSON_COLUMNS}
        row["message"] = record.message.encode(errors="replace").decode()
        row["finished"] = datetime.now(UTC).isoformat(timespec="seconds")
        row |= {"key": run.key, "checksum": run.pairing.instance.checksum}
        with self._database as database:
            row["loaded"] = self._store_file_list(solver.label, record.loaded)
            database.execute(
                f"REPLACE INTO runs ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
                list(row.values()),
            )

    def _store_file_list(self, label: str, files: Mapping[str, str]) -> str:
        """The runs of one worker share their list of files, which is stored once."""
        if label not in self._file_lists or self._file_lists[label][0] != files:
            text = json.dumps(files, sort_keys=True)
            self._file_lists[label] = files, _name_of(text)
            self._database.execute("REPLACE INTO loaded VALUES (?, ?)", [_name_of(text), text])
        return self._file_lists[label][1]


@contextmanager
def writing(folder: Path, on_wait: Callable[[], None]) -> Iterator[Store]:
    """Open or create a folder's store, for this command alone.

    Parameters
    ----------
    folder
        The benchmark's output folder, which is made if need be.
    on_wait
        Called once if another command has the store. We then wait for that command to finish.

    Yields
    ------
    Store
        The store, migrated to today's format.

    Raises
    ------
    InputError
        If the folder or the file cannot be used, or a later release wrote it.
    """
    import fcntl  # Windows has none, and can still read a store.

    with _as_input_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / ".lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(lock, fcntl.LOCK_EX)
            with closing(_connect(folder / FILE_NAME)) as database:
                _migrate(database, folder)
                database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
                try:
                    yield Store(database)
                finally:
                    # Without its write-ahead log the store is one file, which can be copied or
                    # read from a folder that is not writable.
                    with suppress(sqlite3.Error):
                        database.execute("PRAGMA journal_mode = DELETE")


def _name_of(files: str) -> str:
    """A list of files is stored under its own digest, which also shows if it is damaged."""
    return hashlib.sha256(files.encode()).hexdigest()


def stored_runs(folder: Path) -> list[dict[str, Any]]:
    """Read the runs that the latest command asked for, without changing the store.

    Parameters
    ----------
    folder
        A benchmark's output folder.

    Returns
    -------
    list of dict
        For each run in order, its columns of both ``selection`` and ``runs``. A run that is missing
        or damaged has the status None.

    Raises
    ------
    InputError
        If there is no store, or it cannot be read.
    """
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: there is no {FILE_NAME} here; lilienrao bench writes one")
    with _as_input_errors(folder), closing(_connect(path)) as database:
        # Within one transaction we see one state of the store, even while bench writes to it.
        database.execute("BEGIN")
        _checked_format(database, folder)
        try:
            asked = _read_selection(database)
        except _DamagedError as column:
            raise InputError(
                f"{path}: the column {column} of the table selection is damaged; "
                "the same bench command writes it anew"
            ) from None
        damaged: list[str] = []
        runs = list(_selected_runs(database, asked, damaged))
    if damaged:
        notify(f"{path}: damaged, and so left out: {some_of(damaged, 3)}")
    return runs


def _selected_runs(
    database: sqlite3.Connection, asked: list[dict[str, Any]], damaged: list[str]
) -> Iterator[dict[str, Any]]:
    """Each row of the selection joined with its run. Damaged runs are named in ``damaged``."""

    def read(key: str | None, row: dict[str, Any]) -> dict[str, Any]:
        try:
            return (key and _read_run(database, key)) or {"status": None}
        except _DamagedError as column:
            damaged.append(f"{row['solver']} on {row['instance']} (column {column})")
            return {"status": None}

    are_many = sum(row["markets"] for row in asked) > MOST_ROWS_AS_LISTS
    shared: dict[tuple[int, ...], tuple[int, ...]] = {}
    for row in asked:
        run, spent = read(row["key"], row), read(row["spent_key"], row)
        if are_many and run.get("plan"):  # Most markets have one of a few schedules.
            run["plan"] = [shared.setdefault(built, built) for built in map(tuple, run["plan"])]
        spent_optimum = spent["value"] if spent["status"] == "optimal" else None
        yield run | row | {"spent_optimum": spent_optimum}


class _DamagedError(Exception):
    """A cell does not hold what we wrote. The argument is its column."""


def _connect(path: Path) -> sqlite3.Connection:
    """A connection that gives rows by name, and lets text that is not UTF-8 through."""
    database = sqlite3.connect(path, timeout=30)
    database.row_factory = sqlite3.Row
    database.text_factory = lambda text: text.decode(errors="replace")
    return database


def _migrate(database: sqlite3.Connection, folder: Path) -> None:
    """Create the tables, or migrate those of an earlier release, in one transaction."""
    is_empty = not database.execute("SELECT 1 FROM sqlite_master").fetchone()
    steps = _MIGRATIONS[0 if is_empty else _checked_format(database, folder) :]
    if steps:
        database.executescript(f"BEGIN; {''.join(steps)} PRAGMA user_version = {FORMAT}; COMMIT;")


def _checked_format(database: sqlite3.Connection, folder: Path) -> int:
    """The store's format, provided that we read it."""
    found: int = database.execute("PRAGMA user_version").fetchone()[0]
    if not 1 <= found <= FORMAT:
        raise InputError(
            f"{folder / FILE_NAME}: its format is {found}; this release reads 1 to {FORMAT}"
        )
    return found


def _read_selection(database: sqlite3.Connection) -> list[dict[str, Any]]:
    """The runs that the latest command asked for, in its order."""
    rows = database.execute("SELECT * FROM selection ORDER BY rowid")
    return [_typed({"trial": 0, "spent_key": None} | dict(row), _SELECTION_TYPES) for row in rows]


def _read_run(database: sqlite3.Connection, key: str | None) -> dict[str, Any] | None:
    """A run with its JSON parsed; None if it has not been made."""
    row = database.execute("SELECT * FROM runs WHERE key = ?", [key]).fetchone()
    if not row:
        return None
    run = _typed(_ABSENT_IN_OLD_FORMATS | dict(row), _RUN_TYPES)
    for column, is_sound in _CELL_CHECKS.items():
        try:
            if column in _JSON_COLUMNS:
                run[column] = json.loads(run[column])
            if is_sound(run[column], run):
                continue
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            pass
        raise _DamagedError(column)
    return run


@contextmanager
def _as_input_errors(folder: Path) -> Iterator[None]:
    """Name the store in what goes wrong with it."""
    try:
        yield
    except sqlite3.Error as error:
        raise InputError(f"{folder / FILE_NAME}: cannot be used: {error}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be used: {error.strerror or error}") from None


def _typed(row: dict[str, Any], types: dict[tuple[str, ...], tuple[type, ...]]) -> dict[str, Any]:
    """The row, provided that it has all these columns and each holds one of its types."""
    for columns, allowed in types.items():
        for column in columns:
            if not isinstance(row.get(column, ...), allowed):
                raise _DamagedError(column)
    return row


def _is_table(rows: Any) -> bool:
    return rows is None or (type(rows) is list and all(type(row) is list for row in rows))


def _describes_a_machine(place: Any) -> bool:
    named = "cores" not in place or place.keys() >= {"processor", "system"}
    digests = [place["source_digest"], *place.get("files", {}).values()]
    return named and type(place["versions"]) is dict and all(type(d) is str for d in digests)


# For each column, whether a cell is sound, given the cell and its whole run. A check that raises an
# exception has failed too.
_CELL_CHECKS: dict[str, Callable[[Any, dict[str, Any]], bool]] = {
    "status": lambda status, _: status in _STATUSES,
    "plan": lambda plan, _: _is_table(plan),
    "value": lambda value, run: run["plan"] is None if value is None else abs(value) < 1e308,
    "seconds": lambda seconds, run: run["value"] is None if seconds is None else 0 <= seconds < 1e9,
    "end_effect": lambda flag, _: flag in (None, 0, 1),
    "trace": lambda trace, _: trace is None or all(time + value < 1e308 for time, value in trace),
    "details": lambda details, _: type(details) is dict,
    "environment": lambda place, _: _describes_a_machine(place),
    "options": lambda given, _: (
        given["time_limit"] > 0
        and given["memory_limit"] > 0
        and type(given["solver_options"]) is dict
    ),
}
