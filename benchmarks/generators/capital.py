"""The ``retail`` family under the rules beyond problem 4.4: money, leases and regional limits."""

import numpy as np
from numpy.random import Generator

from lilienrao.base.arrays import Bools, Ints
from lilienrao.problem import Problem
from lilienrao.rules import RegionLimit

from .retail import draw_markets, retail, rounded_problem
from .settings import Settings

_SIGNED_SHARE = 0.1  # of the markets
_SIGNED_YEARS = 2
_CAP, _FLOOR = 0.75, 1.25  # times what a region would get on merit


def retail_capital(settings: Settings, random: Generator) -> Problem:
    """``retail`` with a budget in money: ``outlets`` times the mean cost of one."""
    markets, assumptions = draw_markets(settings, random)
    problem, cost = rounded_problem(markets, assumptions), markets.capital
    return problem.replace(budget=None, cost=cost, capital_budget=settings.capital_budget(cost))


def retail_regions(settings: Settings, random: Generator) -> Problem:
    """``retail`` with signed leases, three regions capped and three promised extra outlets."""
    return with_leases_and_regional_limits(retail(settings, random), random)


def with_leases_and_regional_limits(problem: Problem, random: Generator) -> Problem:
    """The rules of ``retail-regions``, on any problem with regions and a budget in outlets.

    A plan is built up beside the rules, and no rule asks for more than it holds.
    """
    committed = _signed_leases(problem, random)
    plan, on_merit = committed.copy(), _outlets_on_merit(problem)
    regions = random.permutation(list(dict.fromkeys(problem.regions or ()))).tolist()
    limits = []
    for capped in regions[0:6:2]:
        inside = problem.in_region(capped)
        most = max(int(_CAP * on_merit[inside].sum()), int(plan[inside].sum()))
        limits.append(RegionLimit(capped, at_most=most))
    for promised in regions[1:6:2]:
        inside = problem.in_region(promised)
        _build_up_to(int(np.ceil(_FLOOR * on_merit[inside].sum())), inside, plan, problem)
        limits.append(RegionLimit(promised, at_least=int(plan[inside].sum())))
    return problem.replace(committed=committed, region_limits=limits)


def _signed_leases(problem: Problem, random: Generator) -> Ints:
    """One or two outlets in a tenth of the markets, taking at most half of any year's room."""
    plan = np.zeros_like(problem.sites)
    signed = random.random(problem.n_markets) < _SIGNED_SHARE
    when = random.integers(min(_SIGNED_YEARS, problem.n_years), size=problem.n_markets)
    wanted = signed * random.integers(1, 3, problem.n_markets)
    for year in np.unique(when):
        possible = np.minimum(wanted * (when == year), _free_sites(problem, plan, year))
        plan[:, year] = _first(_room(problem, plan, year) // 2, possible)
    return plan


def _outlets_on_merit(problem: Problem) -> Ints:
    """Each market's part of the budget if the best first-year values were simply picked."""
    values = problem.incremental_npv[:, :, 0]
    best = np.argsort(-values, axis=None, kind="stable")[: problem.budget[-1]]
    paying = best[values.ravel()[best] > 0]
    return np.bincount(paying // values.shape[1], minlength=problem.n_markets)


def _build_up_to(target: int, inside: Bools, plan: Ints, problem: Problem) -> None:
    """Add to the plan in these markets, as late as possible, while sites and budget last."""
    for year in reversed(range(problem.n_years)):
        missing = target - int(plan[inside].sum())
        possible = inside * _free_sites(problem, plan, year)
        plan[:, year] += _first(min(missing, _room(problem, plan, year)), possible)


def _free_sites(problem: Problem, plan: Ints, year: int) -> Ints:
    this_year = problem.sites[:, year] - plan[:, year]
    return np.asarray(np.minimum(this_year, problem.market_limit - plan.sum(axis=1)))


def _room(problem: Problem, plan: Ints, year: int) -> int:
    """How many more outlets the budget and the annual limit allow in this year."""
    built = plan.sum(axis=0)
    room = (problem.budget - built.cumsum())[year:].min()
    if problem.annual_limit is not None:
        room = min(room, problem.annual_limit[year] - built[year])
    return int(room)


def _first(count: int, possible: Ints) -> Ints:
    """The first ``count`` of the possible outlets, market by market."""
    before = possible.cumsum() - possible
    return np.asarray(np.clip(count - before, 0, possible))
