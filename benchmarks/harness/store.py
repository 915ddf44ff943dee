"""The result store: an SQLite file in the output folder, committed after every run."""

import fcntl
import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lilienrao.errors import InputError

from .tasks import Instance, Record, Task

FORMAT = 1
FILE_NAME = "results.sqlite"
_JSON_COLUMNS = ("plan", "details", "environment", "options")
_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    key TEXT PRIMARY KEY, status TEXT NOT NULL, message TEXT, value REAL, bound REAL,
    excess INTEGER, end_effect INTEGER, seconds REAL, build_seconds REAL, solve_seconds REAL,
    repeats INTEGER, peak_megabytes REAL, plan TEXT, details TEXT, environment TEXT,
    options TEXT, checksum TEXT, finished TEXT
);
-- What the latest command asked for. Runs of earlier commands stay above, for reuse.
CREATE TABLE selection (
    suite TEXT, instance TEXT, family TEXT, series TEXT, markets INTEGER, years INTEGER,
    budget INTEGER, solver TEXT, key TEXT, spent_key TEXT, PRIMARY KEY (instance, solver)
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    """A store that is open for writing."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def select(self, suite: str, rows: Sequence[tuple[Instance, Task]]) -> None:
        """Record which runs make up the results from now on."""
        with self._database:
            self._database.execute("DELETE FROM selection")
            self._database.executemany(
                "INSERT INTO selection VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)",
                [
                    (suite, *_described(instance), task.solver.label, task.key)
                    for instance, task in rows
                ],
            )

    def link_spent(self, links: Mapping[str, str]) -> None:
        """For runs over budget, record the runs that solve for the budget really spent."""
        with self._database:
            self._database.executemany(
                "UPDATE selection SET spent_key = ?2 WHERE key = ?1", list(links.items())
            )

    def excess_by_key(self) -> dict[str, int]:
        """Every run that need not be made again, with the outlets that it built over budget."""
        return dict(self._database.execute("SELECT key, excess FROM runs WHERE status != 'error'"))

    def add(self, task: Task, record: Record, provenance: Mapping[str, Any]) -> None:
        """Commit a finished run."""
        row = {field.name: getattr(record, field.name) for field in fields(record)}
        row["environment"] = {**record.environment, **provenance}
        row["options"] = {**asdict(task.limits), "solver_options": dict(task.solver.options)}
        row |= {name: json.dumps(row[name], separators=(",", ":")) for name in _JSON_COLUMNS}
        row["message"] = record.message.encode(errors="replace").decode()
        finished = datetime.now(UTC).isoformat(timespec="seconds")
        row |= {"key": task.key, "checksum": task.problem.checksum(), "finished": finished}
        with self._database:
            self._database.execute(
                f"REPLACE INTO runs ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
                list(row.values()),
            )


@contextmanager
def writing(folder: Path, on_wait: Callable[[], None]) -> Iterator[Store]:
    """Open or create the folder's store. If another command has it, wait for that to finish."""
    with _as_input_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / ".lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(lock, fcntl.LOCK_EX)
            with closing(sqlite3.connect(folder / FILE_NAME, timeout=30)) as database:
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    database.executescript(_SCHEMA)
                _check_format(database, folder)
                database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
                try:
                    yield Store(database)
                finally:
                    with suppress(sqlite3.Error):  # one plain file at rest, readable anywhere
                        database.execute("PRAGMA journal_mode = DELETE")


def read_rows(folder: Path) -> list[dict[str, Any]]:
    """The latest command's runs, in its order. One that has not been made has the status None."""
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder}: there is no {FILE_NAME} here; lilienrao bench writes one")
    with (
        _as_input_errors(folder),
        closing(sqlite3.connect(folder / FILE_NAME, timeout=30)) as database,
    ):
        _check_format(database, folder)
        database.row_factory = sqlite3.Row
        rows = database.execute(
            """SELECT selection.*, runs.*, spent.value AS spent_optimum FROM selection
               LEFT JOIN runs USING (key)
               LEFT JOIN runs AS spent ON spent.key = spent_key AND spent.status = 'optimal'
               ORDER BY selection.rowid"""
        ).fetchall()
    return [
        dict(row) | {name: json.loads(row[name] or "null") for name in _JSON_COLUMNS}
        for row in rows
    ]


def _described(instance: Instance) -> tuple[str, str, str, int, int, int]:
    problem = instance.problem
    size = problem.n_markets, problem.n_years, int(problem.budget[-1])
    return instance.name, instance.family, instance.series, *size


def _check_format(database: sqlite3.Connection, folder: Path) -> None:
    [found] = database.execute("PRAGMA user_version").fetchone()
    if found != FORMAT:
        raise InputError(
            f"{folder / FILE_NAME}: its format is {found}; this release reads format {FORMAT}"
        )


@contextmanager
def _as_input_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise InputError(f"{folder / FILE_NAME}: cannot be used: {error}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be used: {error.strerror or error}") from None
