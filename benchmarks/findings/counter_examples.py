"""A search for instances on which our advice about the heuristic is wrong.

The other experiments keep close to the generators' default settings. Here each piece of *advice* is
tried again after each *change*: another size, another setting, a further rule or another family.

The search meets instances that no solver proves quickly, and a time limit would make its figures
depend on the machine. So the heuristic is compared with ``priced``, which stops after a fixed
amount of work. Its plan shows what the heuristic loses at least, and its bound what at most.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from lilienrao.problem import Problem
from lilienrao.scoring import check, gap
from lilienrao.solving import solve_for_plan
from lilienrao.views.numbers import MISSING, percent, percent_rounded_up
from lilienrao.views.tables import TextTable

from ..generators import CAPITAL_FAMILIES, HARD_FAMILIES, generate, random_source, settings_taken
from ..generators.capital import with_leases_and_regional_limits
from .decomposition import run
from .experiments import NOT_CONCAVE, WITHIN_ASSUMPTIONS, Row, Trials

_SEEDS_FOR_ONE = 40  # The findings' 200 seeds give the search 5, since it has so many cases.
_FEWEST_SEEDS_FOR_ALL = 10
_REGIONS = 7  # as in the paper


@dataclass(frozen=True)
class Advice:
    """That with these ``settings`` the heuristic loses at most ``promise`` in these families."""

    name: str
    promise: float
    families: tuple[str, ...]
    settings: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """One departure from the defaults: other ``settings``, a ``rule`` added, or other families.

    A change ``at_random`` draws the settings of ``_RANDOM_RANGES`` anew for each seed.
    """

    name: str
    settings: Mapping[str, float] = field(default_factory=dict)
    rule: Callable[[Problem, Generator], Problem] | None = None
    families: tuple[str, ...] = ()
    at_random: bool = False


def _capital_budget(problem: Problem, random: Generator) -> Problem:
    """The budget in money, where an outlet costs from half to one and a half times the mean."""
    cost = random.integers(50, 151, problem.n_markets)
    return problem.replace(budget=None, cost=cost, capital_budget=100 * problem.budget)


def _annual_capital(problem: Problem, random: Generator) -> Problem:
    """The budget in money, of which no year may spend more than an even part."""
    even_part = 100 * int(problem.budget[-1]) // problem.n_years
    return _capital_budget(problem, random).replace(annual_capital=[even_part] * problem.n_years)


def _all_regional_rules(problem: Problem, random: Generator) -> Problem:
    numbers = np.arange(problem.n_markets) * _REGIONS // problem.n_markets
    in_regions = problem.replace(regions=[f"Region {number + 1}" for number in numbers])
    return with_leases_and_regional_limits(in_regions, random)


def _commitments(problem: Problem, random: Generator) -> Problem:
    return problem.replace(committed=_all_regional_rules(problem, random).committed)


def _regional_limits(kind: str, problem: Problem, random: Generator) -> Problem:
    """Only the limits ``at_least``, or only those ``at_most``."""
    ruled = _all_regional_rules(problem, random)
    kept = [limit for limit in ruled.region_limits if getattr(limit, kind) is not None]
    return ruled.replace(committed=None, region_limits=kept)


def _levels(setting: str, *levels: float) -> list[Change]:
    return [Change(f"{setting} {level:g}", {setting: level}) for level in levels]


_KNAPSACKS = (
    *(family for family in CAPITAL_FAMILIES if family.startswith("knapsack-")),
    *("tight-budget", "cost-groups", "large-items"),
)

ADVICE = (
    Advice("one year", 0.01, WITHIN_ASSUMPTIONS, {"years": 1}),
    Advice("all in year 1", 0.01, WITHIN_ASSUMPTIONS, {"release": 1}),
    Advice("evenly, nearly concave", 0.02, ("retail", "concave")),
    Advice("evenly, other shapes", 0.07, NOT_CONCAVE),
    Advice("evenly, concave, one cost of waiting", 0.001, ("concave",), {"waiting_spread": 0}),
)
CHANGES = (
    Change("none"),
    *_levels("annual_limit", 0.5, 1),
    Change("10 markets, 35 outlets", {"markets": 10, "outlets": 35}),
    Change("35 markets, 124 outlets", {"markets": 35, "outlets": 124}),
    Change("35 markets, 600 outlets", {"markets": 35}),
    Change("500 markets, 1,765 outlets", {"markets": 500, "outlets": 1765}),
    # The tightness keeps the markets as they are, so that only the budget shrinks.
    Change("170 markets, 20 outlets", {"outlets": 20, "tightness": 90}),
    *_levels("years", 2, 10),
    *_levels("tightness", 1, 1.5, 6),
    *_levels("site_tightness", 0, 1.5),
    *_levels("discount_rate", 0.02, 0.25),
    *_levels("waiting_spread", 0, 1),
    *_levels("nonconcavity", 0),
    Change("those five settings at random", at_random=True),
    Change("capital budget", rule=_capital_budget),
    Change("annual capital", rule=_annual_capital),
    Change("commitments", rule=_commitments),
    Change("regional maximums", rule=partial(_regional_limits, "at_most")),
    Change("regional minimums", rule=partial(_regional_limits, "at_least")),
    Change("families that break A5", families=("rough", "growth")),
    Change("hard families", families=tuple(HARD_FAMILIES)),
    Change("knapsack families", families=_KNAPSACKS),
    Change(
        "other capital families",
        families=tuple(family for family in CAPITAL_FAMILIES if family not in _KNAPSACKS),
    ),
)
_RANDOM_RANGES = {
    "tightness": (1, 6),
    "site_tightness": (0, 1.5),
    "discount_rate": (0.02, 0.25),
    "waiting_spread": (0, 1),
    "nonconcavity": (0, 1),
}
_RANDOM_DRAWS_PER_SEED = 4


def search(seeds: int) -> Trials:
    """Every piece of advice after every change. Fewer than ten seeds try only the first changes."""
    changes = CHANGES if seeds >= _FEWEST_SEEDS_FOR_ALL else CHANGES[:seeds]
    own_seeds = math.ceil(seeds / _SEEDS_FOR_ONE)
    return [
        partial(_row, advice, change, family, seed)
        for change, advice in product(changes, ADVICE)
        for family in _families(advice, change)
        for seed in range(own_seeds * (_RANDOM_DRAWS_PER_SEED if change.at_random else 1))
    ]


def instance(advice: Advice, change: Change, family: str, seed: int) -> Problem:
    """The instance behind one row of the search."""
    random = random_source("counter-examples", seed)
    settings: dict[str, Any] = dict(change.settings)
    if change.at_random:
        settings = {name: round(random.uniform(*ends), 2) for name, ends in _RANDOM_RANGES.items()}
    problem = generate(family, seed=seed, **(settings | dict(advice.settings)))
    return change.rule(problem, random) if change.rule else problem


def table(rows: pd.DataFrame) -> TextTable:
    """The worst instance for each change and piece of advice."""
    lines = [
        [change, *(_verdict(advice, runs[runs["advice"] == advice.name]) for advice in ADVICE)]
        for change, runs in rows.groupby("change", sort=False)
    ]
    header = [f"{advice.name}: within {100 * advice.promise:g}%" for advice in ADVICE]
    return TextTable(["change", *header], lines)


def _verdict(advice: Advice, runs: pd.DataFrame) -> str:
    """Advice holds only by the bounds, and fails only by a better plan."""
    if runs.empty:
        return MISSING
    worst = runs.iloc[int(runs["gap_at_least"].argmax())]
    at_least, at_most = worst["gap_at_least"], runs["gap_at_most"].max()
    if at_least > advice.promise:
        return f"fails: {percent(at_least, 2)} on {worst['family']}"
    if at_most > advice.promise:
        return f"unproven: {percent(at_least, 2)} to {percent_rounded_up(at_most, 2)}"
    return percent_rounded_up(at_most, 2)


def _families(advice: Advice, change: Change) -> list[str]:
    """The families on which the advice can be tried after the change; there may be none."""
    if change.settings.keys() & advice.settings.keys():
        return []
    if not change.families:
        return list(advice.families)
    if set(NOT_CONCAVE).isdisjoint(advice.families):
        return []  # This advice is for concave values, which the other families do not promise.
    return [f for f in change.families if advice.settings.keys() <= set(settings_taken(f))]


def _row(advice: Advice, change: Change, family: str, seed: int) -> Row:
    problem = instance(advice, change, family, seed)
    heuristic = run(problem, "greedy").value
    priced, plan = solve_for_plan(problem, "priced", None)
    best = check(problem, plan).value
    assert priced.bound is not None
    row = {
        "advice": advice.name,
        "change": change.name,
        "family": family,
        "seed": seed,
        "instance": problem.name,
        "gap_at_least": gap(heuristic, best),
        "gap_at_most": gap(heuristic, priced.bound),
    }
    # The variants are readings of the paper, which has no further rules.
    for variant in ("refill", "yearly"):
        lost = math.nan if problem.rules else gap(run(problem, f"greedy-{variant}").value, best)
        row[f"{variant}_gain"] = gap(heuristic, best) - lost
    return row
