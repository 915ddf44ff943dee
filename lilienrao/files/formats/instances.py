"""Read and write an instance, which is a problem on disk, in the form that a file's name asks."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from lilienrao.errors import InputError, located, notify
from lilienrao.files.reading import FilePath, read_bytes, read_json, suffix_of
from lilienrao.files.tables.delimited import csv_text
from lilienrao.files.tables.names import note_case_twins
from lilienrao.files.tables.reader import Dialect, TableFile, has_sheets, table_from_frame
from lilienrao.files.tables.table import Table
from lilienrao.files.writing import write_text
from lilienrao.problem import Problem

from .instance_json import instance_text, problem_from_document
from .instance_numbers import instance_lines, is_text_form, problem_from_numbers
from .instance_tables import (
    SHEET_COLUMNS,
    as_long_table,
    as_sheets,
    from_table,
    problem_from_tables,
)
from .value_table import VALUE_COLUMNS

INSTANCE_SUFFIXES = (".json", ".csv", ".xlsx", ".txt")  # those that we write
READABLE_SUFFIXES = (*INSTANCE_SUFFIXES, ".xlsm", ".xls", ".ods")


def read(
    path: FilePath,
    *,
    budget: ArrayLike | None = None,
    annual_limit: ArrayLike | None = None,
    sites: FilePath | ArrayLike | None = None,
    capital_budget: ArrayLike | None = None,
    annual_capital: ArrayLike | None = None,
    npv: Literal["cumulative", "incremental"] | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> Problem:
    """Read an instance file (``.json``, ``.txt``) or a table of values (text or a workbook).

    Parameters
    ----------
    path
        The file. Its name, up to the first dot, names a problem that has no name of its own.
    budget, annual_limit, sites, capital_budget, annual_capital
        These replace what the file says. ``sites`` may be the path of a table.
    npv
        What the values are, where the table's headings do not say.
    encoding, decimal, sheet
        The code page, decimal mark and sheet, where the file leaves them in doubt.

    Returns
    -------
    Problem
        The problem, checked. Whatever the file holds and the problem does not use is named in an
        ``InputNotice``, which is a warning.

    Raises
    ------
    InputError
        Naming the file, the place and the cause.

    Examples
    --------
    >>> import pathlib, lilienrao
    >>> _ = pathlib.Path("values.csv").write_text("outlets,A,B\\n1,5,4\\n2,8,9\\n")
    >>> lilienrao.read("values.csv", budget=3).markets
    ('A', 'B')
    """
    dialect, name = Dialect(encoding, decimal, sheet), Path(path).name.partition(".")[0]
    given = _those_given(
        budget=budget,
        annual_limit=annual_limit,
        capital_budget=capital_budget,
        annual_capital=annual_capital,
    )
    problem = _whole_instance(path, encoding, name)
    if problem is not None:
        given |= _those_given(sites=given_sites(sites, dialect, problem.markets, problem.years))
        with located(path):
            return problem.replace(**given) if given else problem
    file = TableFile(path, dialect)

    def on_sheet(title: str) -> Table | None:
        return file.sheet(title, SHEET_COLUMNS[title])

    values = file.main("values", VALUE_COLUMNS, beside=SHEET_COLUMNS)
    given |= _those_given(sites=_sites(sites, dialect))
    return problem_from_tables(values, on_sheet, given, npv, name)


def problem_from_frame(
    frame: Any,
    *,
    budget: ArrayLike | None = None,
    annual_limit: ArrayLike | None = None,
    sites: Any = None,
    cost: Any = None,
    capital_budget: ArrayLike | None = None,
    annual_capital: ArrayLike | None = None,
    committed: Any = None,
    region_limits: Any = None,
    npv: Literal["cumulative", "incremental"] | None = None,
    decimal: Literal[".", ","] | None = None,
    name: str = "",
) -> Problem:
    """As ``read``, from a DataFrame. ``sites``, ``cost`` and ``committed`` may be ones too."""
    dialect = Dialect(decimal=decimal)
    given = _those_given(
        budget=budget,
        annual_limit=annual_limit,
        sites=_sites(sites, dialect),
        cost=_table_if_frame(cost, dialect),
        capital_budget=capital_budget,
        annual_capital=annual_capital,
        committed=_table_if_frame(committed, dialect),
        region_limits=region_limits,
    )
    return problem_from_tables(table_from_frame(frame, dialect), lambda _: None, given, npv, name)


def write(problem: Problem, path: FilePath) -> None:
    """Write a problem to a file that ``read`` reads back.

    Parameters
    ----------
    problem
        The problem. A cash-flow objective is left out, with a notice.
    path
        An instance file (``.json``), one long table (``.csv``), a workbook (``.xlsx``), or the
        numbers without their names, as a program is given them (``.txt``).

    Raises
    ------
    InputError
        If the name has another suffix, or the file cannot be written.
    """
    check_instance_name(path)
    if problem.objective is not None:
        notify(
            f"{path}: the file holds the table of NPVs, which here only approximates the cash "
            "flow; solve the assumptions for the plan that is best in cash flow"
        )
    if suffix_of(path) == ".json":
        write_text(path, instance_text(problem))
    elif suffix_of(path) == ".csv":
        write_text(path, csv_text(as_long_table(problem)))
    elif suffix_of(path) == ".txt":
        write_text(path, "".join(instance_lines(problem)))
    else:
        from lilienrao.files.tables.workbook_writer import write_workbook

        write_workbook(path, as_sheets(problem))


def check_instance_name(path: FilePath) -> None:
    """Refuse a name under which no instance can be written."""
    if Path(path).suffix.lower() not in INSTANCE_SUFFIXES:
        raise InputError(f"{path}: an instance file's name must end in .json, .csv, .xlsx or .txt")


def holds_assumptions(path: FilePath) -> bool:
    """Whether this is a planning case: TOML, or the sheets "markets" and "assumptions"."""
    return suffix_of(path) == ".toml" or has_sheets(path, ("markets", "assumptions"))


def given_sites(sites: Any, dialect: Dialect, markets: Sequence[str], years: range) -> Any:
    """The ``sites`` argument of ``read`` as numbers, for markets and years that are known."""
    given = _sites(sites, dialect)
    return from_table(given, "sites", markets, years) if isinstance(given, Table) else given


def _whole_instance(path: FilePath, encoding: str | None, name: str) -> Problem | None:
    """The problem in a JSON file or a text form; None if the file is a table."""
    if suffix_of(path) == ".json":
        document = read_json(path, encoding)
        with located(path):
            problem = problem_from_document(document, name)
        note_case_twins(str(path), problem.regions or (), "region")
        return problem
    content = read_bytes(path) if suffix_of(path) == ".txt" else b""
    with located(path):
        return problem_from_numbers(content, name) if is_text_form(content) else None


def _those_given(**arguments: Any) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if value is not None}


def _sites(sites: Any, dialect: Dialect) -> Any:
    if isinstance(sites, str | os.PathLike):
        file = TableFile(sites, replace(dialect, sheet=None))
        return file.main("sites", SHEET_COLUMNS["sites"])
    return _table_if_frame(sites, dialect)


def _table_if_frame(given: Any, dialect: Dialect) -> Any:
    return table_from_frame(given, dialect) if hasattr(given, "columns") else given
