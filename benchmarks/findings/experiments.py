"""Experiments on the paper's heuristic. Each returns *trials*: calls that give one row each.

``standard``, ``conditions``, ``annual_limits``, ``budgets`` and ``factors`` measure the gap to the
proven optimum. In ``cost_of_a4`` and ``input_error`` a plan is made on values that are wrong, and
is then valued by the true ones. A4 is the paper's assumption that an outlet's value does not depend
on when the earlier ones were built, and A5 that no outlet is worth more if built later.
"""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache, partial
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from lilienrao.base.arrays import Floats
from lilienrao.market import ShareCurve, npv_problem
from lilienrao.market.finance.valuation import better_later
from lilienrao.problem import Problem
from lilienrao.scoring import check, gap
from lilienrao.solvers.paths import count_schedules
from lilienrao.solving import solve_for_plan

from ..generators import STANDARD_FAMILIES, Settings, generate, random_source, with_total_budget
from ..generators.retail import draw_markets, rounded_problem
from .decomposition import proven_optimum, run, split_known_gap

Row: TypeAlias = dict[str, Any]
Trials: TypeAlias = list[Callable[[], Row]]

NOT_CONCAVE = ("s-curve", "lumpy", "ties")  # like concave, these meet A4 and A5 by construction
WITHIN_ASSUMPTIONS = ("retail", "concave", *NOT_CONCAVE)  # retail breaks A5 in a few markets
SWEPT_FAMILIES = ("retail", "s-curve", "lumpy")
FACTORS = {
    "release": (0.0, 0.25, 0.5, 0.75, 1.0),
    "tightness": (1.0, 1.5, 2.0, 3.0, 6.0),
    "waiting_spread": (0.0, 0.25, 0.5, 0.75, 1.0),
    "discount_rate": (0.04, 0.07, 0.1, 0.13, 0.16),
    "site_tightness": (0.0, 0.3, 0.6, 1.0, 1.5),
    "nonconcavity": (0.0, 0.25, 0.5, 0.75, 1.0),
}
# Multiples of a year's even part of the budget. At 5, the whole budget can be built in year 1.
ANNUAL_LIMITS = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)
BUDGET_SWEEPS = {  # markets, years -> total budgets
    (10, 1): range(1, 61),
    (170, 1): range(570, 631),
    (170, 5): range(570, 631),
}
FEW_MARKETS = (5, 10, 35)  # the last is the paper's largest region
_MOST_SWEEP_SEEDS = 20

# Years, the years that an outlet is recent, and the effect of aggressiveness. The first is the
# retail family's own, where A4 holds exactly; the others break it.
A4_CASES = ((5, 5, 0.1), (5, 4, 0.1), (7, 5, 0.1), (5, 4, 0.3), (7, 5, 0.3))
ERRORS = (0.05, 0.1, 0.2)
ESTIMATED = (  # what a firm must forecast; it can count today's outlets and measure its share
    *("demand", "growth", "margin", "rival_building"),
    *("land", "improvements", "equipment", "running_cost", "working_capital"),
)


def _sweep_seeds(seeds: int) -> range:
    """The seeds for each point of a sweep. No verdict rests on one, so fewer will do."""
    return range(min(-(-seeds // 2), _MOST_SWEEP_SEEDS))


def standard(seeds: int) -> Trials:
    """The gap, its parts and the difference in outlets, at the default settings."""
    cases = product((5, 1), STANDARD_FAMILIES, range(seeds))
    return [partial(_standard_row, *case) for case in cases]


def conditions(seeds: int) -> Trials:
    """The gap with the whole budget in year 1, with one cost of waiting, and with few markets."""
    cases = [
        *((family, Settings(release=1)) for family in WITHIN_ASSUMPTIONS),
        *((family, Settings(waiting_spread=0)) for family in ("retail", "concave")),
        *((family, _sized(count, 1)) for count in FEW_MARKETS for family in SWEPT_FAMILIES),
    ]
    return [partial(_condition_row, *case, seed) for case, seed in product(cases, range(seeds))]


def annual_limits(seeds: int) -> Trials:
    """The gap with the whole budget in year 1, under the paper's restriction (b).

    The verdicts rest on a limit of 1, which has every seed. The other limits are a sweep.
    """
    return [
        partial(_annual_limit_row, family, limit, seed)
        for limit, family in product(ANNUAL_LIMITS, WITHIN_ASSUMPTIONS)
        for seed in (range(seeds) if limit == 1 else _sweep_seeds(seeds))
    ]


def budgets(seeds: int) -> Trials:
    """One instance per family under every budget in a range. Fewer seeds shorten the range."""
    return [
        partial(_budget_row, family, markets, years, total)
        for ((markets, years), totals), family in product(BUDGET_SWEEPS.items(), SWEPT_FAMILIES)
        for total in totals[: 7 * seeds]
    ]


def factors(seeds: int) -> Trials:
    """Five-year instances with one setting varied at a time."""
    gap_of = cache(_drawn_gap)  # every sweep passes through the default settings

    def trial(factor: str, level: float, family: str, seed: int) -> Row:
        changed: dict[str, Any] = {factor: level}
        found = gap_of(family, Settings(**changed), seed)
        return {"factor": factor, "level": level, "family": family, "seed": seed, "gap": found}

    return [
        partial(trial, factor, level, family, seed)
        for (factor, levels), family in product(FACTORS.items(), ("concave", *SWEPT_FAMILIES))
        for level, seed in product(levels, _sweep_seeds(seeds))
    ]


def cost_of_a4(seeds: int, after_plan: str = "hold-market-share") -> Trials:
    """What plans made from the table lose, by full cash flow, against optimising the cash flow."""
    cases = product(A4_CASES, range(seeds))
    return [partial(_a4_row, *case, seed, after_plan) for case, seed in cases]


def input_error(seeds: int) -> Trials:
    """What the optimum and the heuristic lose when both plan on inputs that are wrong."""

    @cache
    def truth(family: str, seed: int) -> tuple[float, float]:
        problem = generate(family, seed=seed)
        return proven_optimum(problem).value, run(problem, "greedy").value

    def trial(family: str, error: float, seed: int) -> Row:
        true, believed = generate(family, seed=seed), with_error(family, seed, error)
        optimum, heuristic = truth(family, seed)
        return {
            "family": family,
            "error": error,
            "seed": seed,
            "gap": gap(heuristic, optimum),
            "optimum_loss": gap(check(true, proven_optimum(believed).plan).value, optimum),
            "greedy_loss": gap(check(true, run(believed, "greedy").plan).value, optimum),
        }

    return [partial(trial, *case) for case in product(("retail", "s-curve"), ERRORS, range(seeds))]


def with_error(family: str, seed: int, error: float) -> Problem:
    """An instance as a planner believes it to be, whose figures are off by about ``error``.

    In ``retail`` each market's estimates are off, each on its own. A synthetic family has no
    inputs but its values, so there each market's values are off by one factor.
    """
    random = random_source("input error", seed)
    if family == "retail":
        markets, assumptions = draw_markets(Settings(), random_source(family, seed))
        wrong: dict[str, Any] = {
            name: getattr(markets, name) * _error_factors(random, error, len(markets.names))
            for name in ESTIMATED
        }
        return rounded_problem(replace(markets, **wrong), assumptions)
    problem = generate(family, seed=seed)
    factors = _error_factors(random, error, problem.n_markets)
    return problem.replace(incremental_npv=problem.incremental_npv * factors[:, None, None])


def _standard_row(years: int, family: str, seed: int) -> Row:
    problem = generate(family, seed=seed, years=years)
    heuristic, plan = solve_for_plan(problem, "greedy", None)
    best, value = proven_optimum(problem), check(problem, plan).value
    apart = np.abs(plan.sum(axis=1) - best.plan.sum(axis=1))
    paying_later = better_later(problem) & (problem.incremental_npv[:, :, 1:] > 0)
    return {
        "instance": problem.name,
        "family": family,
        "years": years,
        **asdict(split_known_gap(problem, best.value, value)),
        "had_end_effect": heuristic.end_effect,
        "refill_gap": gap(run(problem, "greedy-refill").value, best.value),
        "yearly_gap": gap(run(problem, "greedy-yearly").value, best.value),
        "markets_differing": (apart > 0).mean(),
        "markets_differing_by_2": (apart > 1).mean(),
        "largest_difference": apart.max(),
        "markets_differing_in_year_1": (plan[:, 0] != best.plan[:, 0]).mean(),
        "markets_breaking_a5": paying_later.any(axis=(1, 2)).mean(),
    }


def _condition_row(family: str, settings: Settings, seed: int) -> Row:
    varied = ("markets", "years", "release", "waiting_spread")
    row = {"family": family} | {name: getattr(settings, name) for name in varied}
    return row | {"seed": seed, "gap": _drawn_gap(family, settings, seed)}


def _annual_limit_row(family: str, limit: float, seed: int) -> Row:
    found = _drawn_gap(family, Settings(release=1, annual_limit=limit), seed)
    return {"family": family, "annual_limit": limit, "seed": seed, "gap": found}


def _budget_row(family: str, markets: int, years: int, total: int) -> Row:
    drawn = generate(family, **asdict(_sized(markets, years)))
    found = _gap(with_total_budget(drawn, total))
    return {"family": family, "markets": markets, "years": years, "budget": total, "gap": found}


def _sized(markets: int, years: int) -> Settings:
    """The paper's outlets per market, for any number of markets."""
    outlets = round(markets * Settings.outlets / Settings.markets)
    return Settings(markets=markets, years=years, outlets=outlets)


def _drawn_gap(family: str, settings: Settings, seed: int) -> float:
    return _gap(generate(family, seed=seed, **asdict(settings)))


def _gap(problem: Problem) -> float:
    return gap(run(problem, "greedy").value, proven_optimum(problem).value)


def _error_factors(random: Generator, error: float, count: int) -> Floats:
    """Lognormal, with a mean of 1 and a standard deviation of ``error``."""
    variance = np.log1p(error**2)
    return random.lognormal(-variance / 2, np.sqrt(variance), count)


def _a4_row(years: int, window: int, effect: float, seed: int, after_plan: Any) -> Row:
    markets, usual = draw_markets(Settings(years=years), random_source("retail", seed))
    curve = ShareCurve(aggressiveness_effect=effect)
    assumptions = replace(usual, recent_years=window, curve=curve, after_plan=after_plan)
    true = npv_problem(markets, assumptions, f"retail seed {seed}", objective="cash-flow")
    table = true.replace(objective=None)
    optimum, by_table = proven_optimum(true).value, proven_optimum(table)
    true_value = check(true, by_table.plan).value
    return {
        "years": years,
        "recent_years": window,
        "aggressiveness_effect": effect,
        "seed": seed,
        "schedules": int(count_schedules(table)),
        "table_optimal_loss": gap(true_value, optimum),
        "greedy_loss": gap(check(true, run(table, "greedy").plan).value, optimum),
        "table_error": by_table.value / true_value - 1,
    }
