"""Last year's plan in this year's ``review``: telling it from a proposal, and moving it on.

Such a plan is compared on the years that it has in common with the case. If ``roll`` made the case
from it, ``last_year_split.py`` can also say why the NPV has changed.
"""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from lilienrao.base import validation
from lilienrao.base.arrays import Bools, Ints
from lilienrao.errors import InputError, InputNotice, counted, notify, some_of
from lilienrao.files.formats.plans import given_in_plans, joined_plans
from lilienrao.files.formats.yearly_tables import year_columns, years_in_column
from lilienrao.files.reading import FilePath, read_json, suffix_of
from lilienrao.files.tables.headings import year_in
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.market.rolled import LastYear
from lilienrao.problem import Problem
from lilienrao.scoring import check

from .planner import Case, assumptions_of


@dataclass(frozen=True, eq=False)
class EarlierPlan:
    """A plan that starts before the case does, with a row for each of its own ``markets``."""

    markets: tuple[str, ...]
    plan: Ints
    first_year: int


@dataclass(frozen=True, eq=False)
class LookingBack:
    """An earlier plan as a proposal for this year's problem, and what was done to it in words.

    ``record`` is what the case remembers of that very plan, and None if it remembers nothing.
    """

    proposal: Ints
    last_common_year: int
    record: LastYear | None
    notes: tuple[str, ...]


def rest_of_plan(plan: Ints, gone: int, n_years: int, slipped: Ints | None = None) -> Ints:
    """A plan without its first years, with any ``slipped`` leases built at once."""
    rest = np.zeros((len(plan), n_years), dtype=np.int64)
    common = plan[:, gone : gone + n_years]
    rest[:, : common.shape[1]] = common
    if slipped is not None:
        rest[:, 0] += slipped
    return rest


def _remembered(case: Case) -> LastYear | None:
    """What the case remembers of last year, unless its years have been moved since."""
    assumptions = assumptions_of(case)
    if assumptions is None or assumptions.rolled is None:
        return None
    last = assumptions.rolled.last_year
    return last if last and last.year + 1 == assumptions.first_year else None


# Which year a plan is from


def earlier_in_python(
    case: Case, problem: Problem, proposal: Any, first_year: int | None
) -> EarlierPlan | None:
    """The proposal as an earlier plan, if ``first_year`` says so or it is the one agreed then."""
    last = _remembered(case)
    if first_year == problem.first_year or (first_year is None and last is None):
        return None
    numbers = validation.as_numbers(proposal, "a plan")
    numbers = numbers[:, None] if numbers.ndim == 1 else numbers
    if last and first_year in (None, last.year) and np.array_equal(numbers, last.plan):
        return EarlierPlan(last.markets, last.plan, last.year)
    if first_year is None:
        return None
    if not isinstance(first_year, int | np.integer) or first_year > problem.first_year:
        raise InputError(f"first_year must be {problem.first_year} or an earlier year")
    if numbers.ndim != 2 or not numbers.size:
        raise InputError("a plan needs a row for each market, and a column for each year")
    years = range(first_year, first_year + numbers.shape[1])
    return EarlierPlan(
        problem.markets, check(_frame(problem.markets, years), numbers).plan, years[0]
    )


def earlier_in_files(
    case: Case, problem: Problem, paths: Sequence[FilePath], dialect: Dialect
) -> tuple[EarlierPlan, Bools] | None:
    """The files' plan if it is an earlier one, and the problem's markets that they name."""
    last = _remembered(case)
    dated = _years_named(paths, dialect)
    if dated == list(problem.years):
        return None
    if last and _hold_the_agreed_plan(paths, last, dialect):
        joined_plans(paths, _frame(last.markets, last.years), dialect)  # for its notices
        return EarlierPlan(last.markets, last.plan, last.year), np.ones(problem.n_markets, bool)

    if not dated or dated[0] >= problem.first_year:
        return None
    only_counted = dated[0] >= 1 and dated[-1] <= problem.n_years
    if only_counted and not (last and last.year == 1):
        return None
    if dated[-1] < problem.first_year and not (last and last.year == dated[0]):
        return None  # with no year in common, the reader of proposals says which years are needed
    markets = tuple(dict.fromkeys([*problem.markets, *(last.markets if last else ())]))
    plan, named = joined_plans(paths, _frame(markets, range(dated[0], dated[-1] + 1)), dialect)
    return EarlierPlan(markets, plan, dated[0]), named[: problem.n_markets]


def this_years_plan(case: Case, problem: Problem, path: FilePath, dialect: Dialect) -> Ints:
    """The plan in a file. One from an earlier year is refused, even if its shape would fit."""
    earlier = earlier_in_files(case, problem, [path], dialect)
    if earlier and _years_named([path], dialect):
        start = f"{'year ' * (earlier[0].first_year < 1000)}{earlier[0].first_year}"
        raise InputError(
            f"{path}: this plan starts in {start}, but the case in {problem.year_name(0)}. Give a "
            "plan that was made for this case; only `review` takes an earlier one, as a proposal"
        )
    if earlier:
        notify(f"{path}: it names no years and equals last year's plan, but is read as this year's")
    return given_in_plans([path], problem, dialect)


def _years_named(paths: Sequence[FilePath], dialect: Dialect) -> list[int]:
    with _quietly():
        return sorted({year for path in paths for year in _years_in_file(path, dialect)})


def _quietly() -> AbstractContextManager[None]:
    """For a first look at a file, which gives its notices when it is read in earnest."""
    return warnings.catch_warnings(action="ignore", category=InputNotice)


def _years_in_file(path: FilePath, dialect: Dialect) -> list[int]:
    """The years that a plan's file names; none if it is JSON with nothing but the numbers."""
    if suffix_of(path) == ".json":
        document = read_json(path, dialect.encoding)
        with suppress(LookupError, TypeError):
            headings = document["tables"]["plan"][0]
            return [year for year in map(year_in, map(str, headings)) if year is not None]
        return []
    expected = ("market", "region", "year", "outlets", "total", "npv")
    table = TableFile(path, dialect).main("plan", expected)
    across, column = year_columns(table) or year_columns(table, "outlets"), table.find("year")
    if across or column is None:
        return list(across)
    labels = table.labels(column, blank=True)
    dated = [row for row, label in enumerate(labels) if year_in(label) is not None]
    return years_in_column(table.keep_rows(dated), column).tolist() if dated else []


def _hold_the_agreed_plan(paths: Sequence[FilePath], last: LastYear, dialect: Dialect) -> bool:
    with suppress(InputError), _quietly():
        plan, _ = joined_plans(paths, _frame(last.markets, last.years), dialect)
        return np.array_equal(plan, last.plan)
    return False


def _frame(markets: Sequence[str], years: range) -> Problem:
    """A problem with nothing but these markets and years, against which to read a plan."""
    values = np.zeros((len(markets), 1, len(years)))
    return Problem(values, budget=[0] * len(years), markets=markets, first_year=years.start)


# The years in common


def looking_back(case: Case, problem: Problem, earlier: EarlierPlan) -> LookingBack:
    """Move an earlier plan on to the problem's markets and years."""
    last = _remembered(case)
    gone = problem.first_year - earlier.first_year
    is_agreed = last is not None and earlier.plan is last.plan
    if gone >= earlier.plan.shape[1] and not (last and gone == 1):
        raise InputError(f"the plan ends before {problem.year_name(0)}, where the case starts")
    slipped = last.slipped if last and is_agreed else None
    rest = rest_of_plan(earlier.plan, gone, problem.n_years, slipped)

    positions = {name: position for position, name in enumerate(problem.markets)}
    proposal, dropped = np.zeros_like(problem.sites), []
    for name, schedule in zip(earlier.markets, rest, strict=True):
        if name in positions:
            proposal[positions[name]] = schedule
        elif schedule.any():
            dropped.append(name)

    last_year = earlier.first_year + earlier.plan.shape[1] - 1
    notes = [_on_the_years(problem, earlier, last_year)]
    if last and is_agreed:
        notes += _on_what_was_built(problem, last)
    if dropped:
        notes.append(f"Its outlets are left out where the case has no market: {some_of(dropped)}.")
    if not is_agreed:
        notes.append(f"The change in NPV is not split, since {_why_no_split(case, last)}.")
    return LookingBack(proposal, last_year, last if is_agreed else None, tuple(notes))


def _on_the_years(problem: Problem, earlier: EarlierPlan, last_year: int) -> str:
    def span(first: int, last: int) -> str:
        word = "" if first >= 1000 else "year " if first == last else "years "
        return f"{word}{first}" + (f" to {last}" if last > first else "")

    first, final = problem.years[0], problem.years[-1]
    past = counted(int(earlier.plan[:, : first - earlier.first_year].sum()), "outlet")
    gone = f"{span(earlier.first_year, first - 1)} ({past})"
    if last_year < first:
        return f"The earlier plan ended with {gone}, so it has no year in common with the case."
    text = f"The earlier plan is taken for {span(first, min(last_year, final))}, without {gone}."
    if last_year < final:
        return f"{text} It builds nothing in {span(last_year + 1, final)}, which it did not cover."
    if last_year > final:
        return f"{text} What it builds in {span(final + 1, last_year)} is left out."
    return text


def _on_what_was_built(problem: Problem, last: LastYear) -> list[str]:
    notes = []
    if last.slipped.any():
        places = some_of(last.markets[i] for i in np.flatnonzero(last.slipped))
        leases = counted(int(last.slipped.sum()), "slipped lease")
        notes.append(f"It gains {leases} in {problem.year_name(0)}: {places}.")
    missed = np.maximum(last.plan[:, 0] - last.built - last.slipped, 0)
    if missed.any():
        places = some_of(last.markets[i] for i in np.flatnonzero(missed))
        outlets = counted(int(missed.sum()), "outlet")
        notes.append(f"It does not make up the {outlets} without a lease that it missed: {places}.")
    return notes


def _why_no_split(case: Case, last: LastYear | None) -> str:
    assumptions = assumptions_of(case)
    if last:
        return "this is not the plan with which the case was rolled (see its sheet 'last year')"
    if assumptions and assumptions.rolled and assumptions.rolled.last_year:
        return "the case's years have been changed since it was rolled"
    return "only a case that `roll` made remembers what last year's meeting expected"
