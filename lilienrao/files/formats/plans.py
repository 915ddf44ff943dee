"""Read and write plans."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from lilienrao.base.arrays import Bools, Ints
from lilienrao.errors import InputError, counted, located, notify, some_of
from lilienrao.files.reading import FilePath, check_format, read_json, suffix_of
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.plan_output.report import solution_report
from lilienrao.problem import Problem
from lilienrao.scoring import check
from lilienrao.solution import Solution
from lilienrao.views.tables import Sheet, as_records

from .reports import check_report_name, write_report
from .yearly_tables import NOT_GIVEN, MarketIndex, counts_by_market_and_year

FORMAT = 1
_PLAN_COLUMNS = ("market", "region", "year", "outlets", "total", "npv")


def read_plan(
    path: FilePath,
    problem: Problem,
    *,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> Ints:
    """Read a markets x years plan. A market that is left out builds nothing.

    Parameters
    ----------
    path
        JSON, delimited text or a workbook.
    problem
        The problem whose markets and years the plan is for.
    encoding, decimal, sheet
        The code page, decimal mark and sheet, where the file leaves them in doubt.

    Returns
    -------
    numpy.ndarray
        The outlets to build, with a row per market and a column per year. The rules are not
        checked here: ``check`` does that.

    Raises
    ------
    InputError
        If the file names another market or year, or a count is no whole number.

    Examples
    --------
    >>> import pathlib, lilienrao
    >>> problem = lilienrao.Problem([[5, 3], [4, 5]], budget=3, markets=["A", "B"])
    >>> _ = pathlib.Path("plan.csv").write_text("market,outlets\\nB,2\\nA,1\\n")
    >>> lilienrao.read_plan("plan.csv", problem).tolist()
    [[1], [2]]
    """
    return given_in_plans([path], problem, Dialect(encoding, decimal, sheet))


def read_start(path: FilePath, problem: Problem, dialect: Dialect) -> Solution:
    """A plan to start from, with the prices that a JSON file holds beside it."""
    plan = given_in_plans([path], problem, dialect)
    document = read_json(path, dialect.encoding) if suffix_of(path) == ".json" else {}
    if not isinstance(document.get("plan"), dict) or not isinstance(document.get("details"), dict):
        return Solution(plan)
    # Prices are only a first guess, so the solver ignores any that do not suit its problem.
    row_prices = document["details"].get("row_prices", document.get("prices"))
    return Solution(plan, details={"row_prices": row_prices})


def given_in_plans(paths: Sequence[FilePath], problem: Problem, dialect: Dialect) -> Ints:
    """One plan from files that each cover different markets, such as one per region."""
    plan, named = joined_plans(paths, problem, dialect)
    if absent := [problem.markets[market] for market in np.flatnonzero(~named)]:
        notify(f"{some_of(paths)}: markets that are left out build nothing: {some_of(absent)}")
    return plan


def joined_plans(
    paths: Sequence[FilePath], problem: Problem, dialect: Dialect
) -> tuple[Ints, Bools]:
    """That plan, and for each market whether any of the files names it."""
    plan = np.zeros_like(problem.sites)
    source: dict[int, FilePath] = {}
    for path in paths:
        part = _given_in_plan(path, problem, dialect)
        for market in np.flatnonzero((part != NOT_GIVEN).any(axis=1)).tolist():
            if market in source:
                name = problem.markets[market]
                raise InputError(f"{path}: market {name!r} is also in {source[market]}")
            source[market] = path
        plan += np.maximum(part, 0)
    return plan, np.isin(np.arange(problem.n_markets), list(source))


def _given_in_plan(path: FilePath, problem: Problem, dialect: Dialect) -> Ints:
    if suffix_of(path) == ".json":
        document = read_json(path, dialect.encoding)
        with located(path):
            return _plan_from_document(document, problem)
    table = TableFile(path, dialect).main("plan", _PLAN_COLUMNS)
    return counts_by_market_and_year(table, "outlets", problem.markets, problem.years)


def write_plan(solution: Solution, path: FilePath, rule_costs: Sheet | None = None) -> None:
    """Write a solution's plan.

    Parameters
    ----------
    solution
        What ``solve`` returned. It must have a plan.
    path
        A name that ends in ``.csv``, ``.json``, ``.xlsx`` for a workbook or ``.html`` for a page.
    rule_costs
        A table of what the binding rules cost, which every form but CSV then holds too.

    Raises
    ------
    InputError
        If there is no plan, the name has another suffix, or the file cannot be written.
    """
    check_plan_name(path)
    if solution.plan is None or solution.problem is None:
        raise InputError(f"{path}: there is no plan to write; the status is {solution.status}")
    report = solution_report(solution, rule_costs, as_page=suffix_of(path) == ".html")
    if placeholders := solution.details.get("placeholders"):
        warning = f"These figures are PLACEHOLDERS, not the firm's: {', '.join(placeholders)}."
        report = replace(report, warnings=[warning], placeholders=placeholders)
    costs = as_records({"rules": rule_costs}) if rule_costs else {}
    document = solution.to_dict(certify=suffix_of(path) == ".json")
    write_report(report, path, {"format": FORMAT, **document, **costs})


def check_plan_name(path: FilePath) -> None:
    """Refuse a name under which no plan can be written."""
    check_report_name(path, "a plan file")


def _plan_from_document(document: Any, problem: Problem) -> Ints:
    if isinstance(document, dict) and isinstance(document.get("plan", []), dict | None):
        check_format(document, FORMAT)
        document = document["plan"]
    elif isinstance(document, dict) and "format" in document and "format" not in problem.markets:
        raise InputError('it has no key "plan". For the plan after a what-if, use --save-plan')
    if not isinstance(document, dict):
        raise InputError('a plan is an object of markets and their outlets by year: {"A": [1, 0]}')
    index, plan = MarketIndex(problem.markets), np.zeros(problem.sites.shape, dtype=object)
    given = np.zeros(problem.n_markets, dtype=bool)
    for name, counts in document.items():
        counts = counts if isinstance(counts, list) else [counts]
        if len(counts) != problem.n_years or not set(map(type, counts)) <= {int, float}:
            raise InputError(
                f"market {name!r} needs {counted(problem.n_years, 'number')}, one for each year"
            )
        if given[market := index.position(name)]:
            raise InputError(f"market {name!r} appears twice")
        plan[market], given[market] = counts, True
    return np.where(given[:, None], check(problem, plan).plan, NOT_GIVEN)
