"""The optimum by trying every plan, in exact arithmetic and without the package's scoring."""

from fractions import Fraction
from itertools import accumulate, product


def market_schedules(problem, market):
    """Each schedule that the market's sites and limit allow, with its exact value."""
    limit = int(problem.market_limit[market])
    for schedule in product(*(range(min(sites, limit) + 1) for sites in problem.sites[market])):
        if sum(schedule) <= limit:
            years = [year for year, count in enumerate(schedule) for _ in range(count)]
            values = problem.incremental_npv[market]
            yield schedule, sum(Fraction(values[j, year]) for j, year in enumerate(years))


def within_budget(problem, schedules):
    built = [sum(column) for column in zip(*schedules, strict=True)]
    annual = problem.annual_limit
    return all(problem.budget >= list(accumulate(built))) and (
        annual is None or all(annual >= built)
    )


def enumerated_optimum(problem):
    options = [list(market_schedules(problem, market)) for market in range(problem.n_markets)]
    best = max(
        sum(value for _, value in choice)
        for choice in product(*options)
        if within_budget(problem, [schedule for schedule, _ in choice])
    )
    return float(best + sum(map(Fraction, problem.base_npv)))
