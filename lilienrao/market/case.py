"""A planning case on disk: a table of markets and its assumptions.

They stand in two files, a table and TOML, or in one workbook (see ``case_workbook``).
"""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lilienrao.base.validation import as_sites
from lilienrao.errors import InputError, located, notify
from lilienrao.files.formats.instances import given_sites
from lilienrao.files.reading import FilePath, holds_workbook, read_toml, suffix_of
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.files.writing import write_text
from lilienrao.market.assumptions import (
    Assumptions,
    assumptions_document,
    assumptions_from_document,
)
from lilienrao.market.case_workbook_reading import assumptions_in_workbook
from lilienrao.market.forecasts import forecast_notice
from lilienrao.market.markets import Markets
from lilienrao.market.markets_table import (
    markets_from_table,
    stated_money_unit,
    table_of_markets,
    with_sheet_of_commitments,
)
from lilienrao.rules import BUDGETS, YEARLY_LIMITS


def read_case(
    file: FilePath,
    assumptions_file: FilePath | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sites: Any = None,
    note_placeholders: bool = True,
    **options: Any,
) -> tuple[Markets, Assumptions]:
    """The markets and assumptions in a workbook, or in a table and a TOML file.

    Parameters
    ----------
    file
        The workbook, the table, or a TOML file that names the table.
    assumptions_file
        The assumptions, if ``file`` is only a table.
    columns
        As for ``read_markets``.
    sites, **options
        As for ``lilienrao.read``. Limits and sites replace what the files say.
    note_placeholders
        Whether to give a notice if some figures are only stand-ins, or still forecasts.

    Returns
    -------
    markets : Markets
        The table of markets, with the sites and commitments of the plan's years.
    assumptions : Assumptions
        The firm's assumptions and limits.

    Raises
    ------
    InputError
        Naming the file, the place and the cause.
    """
    if options.pop("npv", None):
        raise InputError(f"{file}: --npv applies only to a table of values")
    overrides = {key: options.pop(key) for key in YEARLY_LIMITS if key in options}
    dialect = Dialect(**options)
    tables, assumptions = _opened(Path(file), assumptions_file, dialect, overrides)
    headings = {**(assumptions.columns if assumptions else {}), **(columns or {})}
    table = table_of_markets(tables, headings)
    markets = markets_from_table(
        table, assumptions.years if assumptions else None, skip_sites=sites is not None
    )
    if assumptions is None:  # only now, since a fault in the table comes first
        raise InputError(
            f"{file}: a table of markets needs --assumptions FILE.toml, --budget, or a sheet of "
            "assumptions beside it; see `lilienrao example workbook`"
        )
    years = assumptions.years
    markets = with_sheet_of_commitments(markets, tables, years)
    if assumptions_file is None or Path(assumptions_file).resolve() != Path(file).resolve():
        tables.note_unread()
    if sites is not None:
        sites = given_sites(sites, dialect, markets.names, years)
        markets = replace(markets, sites=as_sites(sites, markets.names, len(years), years.start))
    with located(assumptions_file or file):
        unit = assumptions.money_unit or stated_money_unit(table)
        assumptions = replace(assumptions, money_unit=unit)
    if note_placeholders:
        for notice in (assumptions.placeholder_notice, forecast_notice(markets, assumptions)):
            if notice:
                notify(notice)
    return markets, assumptions


def read_assumptions(path: FilePath, **overrides: Any) -> Assumptions:
    """Read the firm's assumptions.

    Parameters
    ----------
    path
        A case's workbook, or a TOML file. The files that TOML names are looked for beside it.
    **overrides
        Keys and values that replace the file's.

    Returns
    -------
    Assumptions
        The assumptions, checked.

    Raises
    ------
    InputError
        Naming the file, the setting and the cause.

    Examples
    --------
    >>> import pathlib
    >>> from lilienrao.market import read_assumptions
    >>> _ = pathlib.Path("firm.toml").write_text('budget = [2, 4]\\ntax_rate = "19%"')
    >>> read_assumptions("firm.toml", horizon=15).tax_rate
    0.19
    """
    return _assumptions_in(path, Dialect(), overrides)


def _assumptions_in(path: FilePath, dialect: Dialect, overrides: dict[str, Any]) -> Assumptions:
    if holds_workbook(path) or suffix_of(path) == ".xlsx":
        file = TableFile(path, dialect)
        assumptions = assumptions_in_workbook(file, path, overrides)
        file.note_unread(spared=("markets", "committed"))
        return assumptions
    document = read_toml(path, dialect.encoding) | overrides
    with located(path):
        return assumptions_from_document(document, Path(path).parent)


def write_assumptions(assumptions: Assumptions, path: FilePath, comment: str = "") -> None:
    """Write assumptions as TOML, in the oldest format that can hold them.

    Parameters
    ----------
    assumptions
        What to write.
    path
        A name that ends in ``.toml``.
    comment
        Text for the top of the file.

    Raises
    ------
    InputError
        If the name has another suffix, or the file cannot be written.
    """
    if not str(path).lower().endswith(".toml"):
        raise InputError(f"{path}: the name of a file of assumptions must end in .toml")
    if assumptions.rolled is not None:
        notify(f"{path}: only a workbook keeps the marks of forecasts and last year's plan")
        assumptions = replace(assumptions, rolled=None)
    document = assumptions_document(assumptions)
    if assumptions.markets is not None:
        document["markets"] = _as_seen_from(Path(path).parent, assumptions.markets)
    if assumptions.after_plan == Assumptions.after_plan:
        del document["after_plan"]
    tables = {key: document.pop(key) for key in ("curve", "columns") if key in document}

    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    for key, value in ({"format": assumptions.file_format} | document).items():
        mark = "  # PLACEHOLDER" if key in assumptions.placeholders else ""
        lines.append(f"{key} = {_toml(value)}{mark}")
    for title, table in tables.items():
        lines += ["", f"[{title}]", *(f"{key} = {_toml(value)}" for key, value in table.items())]
    write_text(path, "\n".join(lines) + "\n")


def _opened(
    file: Path, assumptions_file: FilePath | None, dialect: Dialect, overrides: dict[str, Any]
) -> tuple[TableFile, Assumptions | None]:
    """The file with the markets, and the assumptions if there are any."""
    if suffix_of(file) == ".toml":
        if assumptions_file:
            raise InputError(f"{file}: with --assumptions, FILE must be the table of markets")
        assumptions = _assumptions_in(file, dialect, overrides)
        if assumptions.markets is None:
            raise InputError(f'{file}: it names no table of markets; add markets = "markets.csv"')
        return TableFile(assumptions.markets, dialect), assumptions
    tables = TableFile(file, dialect)
    if all(map(tables.rows, ("plan", "overview", "cashflow"))) and not tables.rows("market"):
        raise InputError(
            f"{file}: this is a plan, without the markets that it was made from. Give the case; "
            f"to judge an edited plan, run `lilienrao review CASE {file.name}`"
        )
    if assumptions_file:
        return tables, _assumptions_in(assumptions_file, dialect, overrides)
    if tables.rows("assumptions") and (tables.rows("markets") or not overrides):
        return tables, assumptions_in_workbook(tables, file, overrides)
    if overrides.keys() & BUDGETS:
        notify("no --assumptions were given, so the illustrative defaults apply")
        return tables, Assumptions(**overrides)
    return tables, None


def _as_seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return Path(file).resolve().as_posix()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    # TOML writes numbers and text as JSON does, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
