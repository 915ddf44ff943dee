"""``roll``: next year's case from this year's, the agreed plan, and what was really built.

The *year gone by* is the plan's first. The new case starts where the share model ends that year,
and its plan and horizon are as long as before. ``roll_limits.py`` moves the budgets and regional
limits, ``roll_built.py`` reads what was built, and ``last_year.py`` is the part of ``review`` that
looks back.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import InputError, counted, located, notify, some_of
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.reader import Dialect
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.cash_flow import demand_levels
from lilienrao.market.finance.share_paths import ShareModel
from lilienrao.market.forecasts import figures_of, remaining_forecasts
from lilienrao.market.markets import Markets
from lilienrao.market.rolled import Forecasts, LastYear, Rolled
from lilienrao.market.share.curve import AttractionCurve, part_of
from lilienrao.problem import Problem
from lilienrao.scoring import broken_rules, check
from lilienrao.solvers.rule_conflicts import evident_conflict
from lilienrao.views.numbers import in_full
from lilienrao.views.terminal import first_few

from .last_year import rest_of_plan, this_years_plan
from .planner import problem_of
from .roll_built import as_built, read_built
from .roll_limits import rolled_limits, without_dust

_COSTS = ("land", "improvements", "equipment", "running_cost", "working_capital")
_ALWAYS_FORECAST = ("demand", "market_share", "industry_outlets", "industry_recent_outlets")


def roll(
    case: tuple[Markets, Assumptions],
    plan: ArrayLike | FilePath,
    built: ArrayLike | Mapping[str, int] | FilePath | None = None,
) -> tuple[tuple[Markets, Assumptions], list[str]]:
    """Move a case on by a year, for next year's meeting.

    Counts, ages, shares, demand, costs, sites, years and limits move on, and leases that slipped
    are carried forward. The new case remembers which of its figures are forecasts, and what the
    plan was expected to be worth, for ``review``. ``market.write_case`` saves all of that.

    A plan or a year's building that breaks a rule is taken as a fact, and gives an ``InputNotice``.
    So does a new case whose rules evidently cannot all hold.

    Parameters
    ----------
    case
        This year's ``(markets, assumptions)``. They are left as they are.
    plan
        The agreed plan: markets x years, or a plan's file.
    built
        The outlets that were really opened in the plan's first year: a number for each market,
        numbers by name, or a file with the columns ``market`` and ``outlets``. A market that is
        left out opened none. By default everything was built as planned.

    Returns
    -------
    tuple
        Next year's ``(markets, assumptions)``, and what was moved, in sentences.

    Raises
    ------
    InputError
        If the case is a bare ``Problem``, or the plan or ``built`` does not fit it.

    Examples
    --------
    >>> from lilienrao import market, meeting
    >>> figures = dict(
    ...     demand=9000, growth=0.02, margin=0.3, market_share=0.2, outlets=4, recent_outlets=0,
    ...     industry_outlets=20, industry_recent_outlets=0, rival_building=1, land=0,
    ...     improvements=90, equipment=30, running_cost=40, working_capital=5, market_limit=4)
    >>> town = market.Markets(names=["Ely"], sites=2, **{k: [v] for k, v in figures.items()})
    >>> firm = market.Assumptions(budget=[2, 4], first_year=2027)
    >>> (town, firm), said = meeting.roll((town, firm), [[2, 1]], built={"Ely": 1})
    >>> town.outlets.tolist(), town.demand.tolist(), firm.first_year, firm.budget
    ([5], [9180.0], 2028, (3, 5))
    """
    return roll_files(case, plan, built, Dialect())


def roll_files(
    case: Any, plan: Any, built: Any, dialect: Dialect
) -> tuple[tuple[Markets, Assumptions], list[str]]:
    """``roll``, where any files are read in this dialect."""
    problem = problem_of(case)
    if isinstance(case, Problem):
        raise InputError("roll needs markets and assumptions; a table of values cannot be moved on")
    if isinstance(plan, str | os.PathLike):
        plan = this_years_plan(case, problem, plan, dialect)
    agreed = check(problem, plan).plan
    if isinstance(built, str | os.PathLike):
        built = read_built(built, case[0], problem, agreed[:, 0], dialect)
    elif built is not None:
        built = as_built(built, problem, agreed[:, 0])
    markets, assumptions = case
    return _rolled(markets, assumptions, problem, agreed, built)


def _rolled(
    markets: Markets, assumptions: Assumptions, problem: Problem, plan: Ints, reported: Ints | None
) -> tuple[tuple[Markets, Assumptions], list[str]]:
    built = plan[:, 0] if reported is None else reported
    due = np.zeros_like(built) if problem.committed is None else problem.committed[:, 0]
    slipped = np.maximum(due - built, 0)
    ages = _ages_a_year_on(markets, assumptions, built)
    unconfirmed = remaining_forecasts(markets, assumptions)
    limits = rolled_limits(assumptions, problem, built, unconfirmed)
    with located("next year's case"):
        new_markets = _markets_a_year_on(markets, assumptions, problem, built, slipped, ages)
        firm = replace(
            assumptions,
            first_year=assumptions.first_year + 1,
            markets=None,
            columns={},
            **limits.figures,
        )
        new_problem = problem_of((new_markets, firm))

    # A lease that the plan itself put off is already in its later years, or nowhere.
    owed = np.maximum(np.minimum(due, plan[:, 0]) - built, 0)
    last_year = LastYear(
        year=assumptions.first_year,
        markets=markets.names,
        plan=plan,
        built=built,
        slipped=owed,
        npv=check(problem, plan).market_values,
        npv_of_first_year=check(problem, _in_first_year(plan[:, 0], problem)).market_values,
        npv_expected=check(new_problem, rest_of_plan(plan, 1, firm.n_years, owed)).market_values,
        **ages._asdict(),
    )
    assumed = built if reported is None else np.zeros_like(built)
    forecasts = _forecasts(markets, new_markets, firm, assumed, unconfirmed) | limits.forecasts
    firm = replace(firm, rolled=Rolled(forecasts, last_year))

    for doubt in _doubts(problem, new_problem, plan, built):
        notify(doubt)
    said = [
        f"The plan is now for {_span(new_problem)}.",
        _on_building(problem, plan[:, 0], reported),
        *_on_leases(new_problem, slipped),
        _on_markets(markets, new_markets, firm, new_problem),
        *limits.said,
    ]
    return (new_markets, firm), said


def _in_first_year(built: Ints, problem: Problem) -> Ints:
    """The plan that builds these outlets at once, and no others."""
    return np.pad(built[:, None], ((0, 0), (0, problem.n_years - 1)))


# The markets


class _Ages(NamedTuple):
    """The fields of ``LastYear`` that have these names."""

    rivals: Floats
    own_openings: Floats
    rival_openings: Floats


def _ages_a_year_on(markets: Markets, assumptions: Assumptions, built: Ints) -> _Ages:
    """Each side's oldest year of recent outlets comes of age, and the year gone by joins them."""
    today = _ages_today(markets, assumptions)
    opened = ShareModel(markets, assumptions).rival_openings
    if isinstance(assumptions.curve, AttractionCurve):  # its rivals open at least their net growth
        opened = np.maximum(opened, markets.rival_building)
    return _Ages(
        np.maximum(today.rivals + markets.rival_building, 0),
        np.column_stack([today.own_openings[:, 1:], built]),
        np.column_stack([today.rival_openings[:, 1:], opened]),
    )


def _ages_today(markets: Markets, assumptions: Assumptions) -> _Ages:
    """Recent outlets opened evenly, as the share model has it, unless the last roll knew better."""
    rivals = markets.industry_outlets - markets.outlets
    rival_recent = np.minimum(markets.industry_recent_outlets - markets.recent_outlets, rivals)
    window = assumptions.recent_years
    today = _Ages(
        rivals.astype(float),
        np.outer(markets.recent_outlets, np.ones(window)) / window,
        np.outer(rival_recent, np.ones(window)) / window,
    )
    last = assumptions.rolled and assumptions.rolled.last_year
    if not last or last.year + 1 != assumptions.first_year:
        return today

    here, there = last.rows_in(markets.names)
    untouched = _whole(last.rivals[there]) == rivals[here]
    today.rivals[here[untouched]] = last.rivals[there[untouched]]
    for openings, known, totals in (
        (today.own_openings, last.own_openings[there], markets.recent_outlets[here]),
        (today.rival_openings, last.rival_openings[there], rival_recent[here]),
    ):
        if known.shape[1] == window:
            # A total that the planner has corrected keeps the pattern of the years.
            sums = known.sum(axis=1)
            scale = np.where(_whole(sums) == totals, 1.0, part_of(totals * (sums > 0), sums))
            openings[here[sums > 0]] = (known * scale[:, None])[sums > 0]
    return today


def _markets_a_year_on(
    markets: Markets,
    assumptions: Assumptions,
    problem: Problem,
    built: Ints,
    slipped: Ints,
    ages: _Ages,
) -> Markets:
    everywhere = np.arange(problem.n_markets)
    share = ShareModel(markets, assumptions).in_plan(1, everywhere, built, built).market_share
    two_years = replace(assumptions, horizon=max(assumptions.horizon, 2))
    growth = demand_levels(markets.growth, two_years)[:, 1]
    amounts = {name: getattr(markets, name) * (1 + assumptions.inflation) for name in _COSTS}
    amounts |= {"demand": markets.demand * growth, "market_share": share}

    outlets, rivals = markets.outlets + built, _whole(ages.rivals)
    recent = np.minimum(_whole(ages.own_openings.sum(axis=1)), outlets)
    rival_recent = np.minimum(_whole(ages.rival_openings.sum(axis=1)), rivals)

    # A lease that slips takes its site with it.
    carried = _in_first_year(slipped, problem)
    sites = np.column_stack([problem.sites[:, 1:], problem.sites[:, -1]]) + carried
    committed = None
    if problem.committed is not None:
        committed = rest_of_plan(problem.committed, 1, problem.n_years, slipped)
    moved: dict[str, Any] = {
        name: list(map(without_dust, column.tolist())) for name, column in amounts.items()
    }
    return replace(
        markets,
        outlets=outlets,
        recent_outlets=recent,
        industry_outlets=np.maximum(outlets + rivals, share > 0),
        industry_recent_outlets=recent + rival_recent,
        market_limit=np.maximum(markets.market_limit - built, 0),
        sites=sites,
        committed=committed if committed is not None and committed.any() else None,
        first_year=None,
        **moved,
    )


def _whole(counts: Floats) -> Ints:
    """Halves go up, also where adding fifths or tenths has left them a hair short."""
    return np.floor(counts + 0.5 + 1e-9).astype(np.int64)


def _forecasts(
    old: Markets, new: Markets, firm: Assumptions, assumed: Ints, unconfirmed: Forecasts
) -> dict[tuple[str, str], float]:
    """The figures that nobody has observed, but for the new last year's limits.

    ``assumed`` outlets were taken as built. Whatever rests on one of the old case's ``unconfirmed``
    forecasts is still a forecast.
    """
    everywhere = np.ones(len(new.names), dtype=bool)
    where = {
        **dict.fromkeys(_ALWAYS_FORECAST, everywhere),
        "outlets": assumed > 0,
        "recent_outlets": (assumed > 0) | (old.recent_outlets > 0),
        **{name: ~np.isclose(getattr(new, name), getattr(old, name), 1e-12, 0) for name in _COSTS},
        f"sites {firm.years[-1]}": everywhere,
    }
    figures = figures_of(new, firm)
    keys = ((name, new.names[i]) for name, marked in where.items() for i in np.flatnonzero(marked))
    return {key: figures[key] for key in (*keys, *unconfirmed) if key in figures}


# In words


def _doubts(problem: Problem, new_problem: Problem, plan: Ints, built: Ints) -> Iterator[str]:
    """What the planner should look at, though none of it stops the roll."""
    year, by_plan = problem.year_name(0), check(problem, plan).violations
    if by_plan:
        broken = broken_rules(by_plan)
        yield f"the plan breaks {counted(len(broken), 'rule')}: {first_few(broken)}"

    in_fact = check(problem, _in_first_year(built, problem)).violations
    fresh = [v for v in in_fact if v.year in (None, problem.first_year) and v not in by_plan]
    broken = broken_rules(v for v in fresh if v.constraint != "committed")  # those are carried
    if broken:
        yield f"what was built in {year} broke {counted(len(broken), 'rule')}: {first_few(broken)}"

    if problem.committed is not None:
        early = np.flatnonzero((built > plan[:, 0]) & problem.committed[:, 1:].any(axis=1))
        if early.size:
            yield (
                f"more was built than planned in {some_of(problem.markets[i] for i in early)}, "
                "where later leases stay committed; take out any that opened early"
            )
    conflict = evident_conflict(new_problem)
    if conflict:
        yield f"next year's rules cannot all hold, so change one before you plan: {conflict}"


def _span(problem: Problem) -> str:
    last = f" to {problem.years[-1]}" if problem.n_years > 1 else ""
    return problem.year_name(0) + last


def _on_building(problem: Problem, planned: Ints, reported: Ints | None) -> str:
    year, outlets = problem.year_name(0), counted(int(planned.sum()), "outlet")
    if reported is None:
        return f"Taken as built in {year}: the {outlets} planned. Give --built if that differs."
    differences = [
        f"{problem.markets[i]} {reported[i] - planned[i]:+}"
        for i in np.flatnonzero(reported != planned)
    ]
    if not differences:
        return f"Built in {year}: {outlets}, as planned."
    built = counted(int(reported.sum()), "outlet")
    return f"Built in {year}: {built}, against {planned.sum():,} planned: {some_of(differences)}."


def _on_leases(new_problem: Problem, slipped: Ints) -> list[str]:
    if not slipped.any():
        return []
    places = some_of(new_problem.markets[i] for i in np.flatnonzero(slipped))
    leases = counted(int(slipped.sum()), "slipped lease")
    return [
        f"Now committed for {new_problem.year_name(0)}, with a site each: {leases}, in {places}."
    ]


def _on_markets(old: Markets, new: Markets, firm: Assumptions, new_problem: Problem) -> str:
    def moved(name: str) -> str:
        return f"from {getattr(old, name).sum():,} to {getattr(new, name).sum():,}"

    growth = new.demand.sum() / old.demand.sum() - 1 if old.demand.any() else 0.0
    costs = f"move by {in_full(100 * firm.inflation)}%" if firm.inflation else "stay"
    return (
        f"The firm's outlets go {moved('outlets')} (recent: {moved('recent_outlets')}), and the "
        f"industry's {moved('industry_outlets')}. Shares follow the curve, demand moves by "
        f"{growth:+.1%} in all, and costs {costs}. The sites of "
        f"{new_problem.year_name(-1)} repeat the year before's."
    )
