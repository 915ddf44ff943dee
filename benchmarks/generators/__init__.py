"""Seeded instance families, at any size.

A *family* is a function of ``(settings, random)`` that returns a ``Problem``. ``retail`` runs
plausible markets through the paper's model, ``shapes`` holds the other standard families, ``hard``
the awkward ones, ``capital`` adds rules to ``retail``, and ``money`` holds knapsacks and chains.

A new family goes into one of the three tables below, and takes all its randomness from ``random``.
What a released family draws must never change.
"""

import zlib
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeAlias

import numpy as np

from lilienrao.errors import InputError, unknown_name
from lilienrao.problem import Problem

from . import capital, hard, money, retail, shapes
from .settings import Settings, released

__all__ = [
    "CAPITAL_FAMILIES",
    "FAMILIES",
    "HARD_FAMILIES",
    "STANDARD_FAMILIES",
    "Settings",
    "generate",
]

Families: TypeAlias = dict[str, Callable[[Settings, np.random.Generator], Problem]]

STANDARD_FAMILIES: Families = {
    "retail": retail.retail,
    "concave": shapes.concave,
    "s-curve": shapes.s_curve,
    "rough": shapes.rough,
    "lumpy": shapes.lumpy,
    "ties": shapes.ties,
    "growth": shapes.growth,
}
HARD_FAMILIES: Families = {
    "one-large-market": hard.one_large_market,
    "tiny-near-ties": hard.tiny_near_ties,
    "equal-groups": hard.equal_groups,
    "archetypes": hard.archetypes,
    "all-or-nothing": hard.all_or_nothing,
    "flat-annual": hard.flat_annual,
    "blocks": hard.blocks,
    "steep-share": hard.steep_share,
    "cancelling": hard.cancelling,
    "negative-base": hard.negative_base,
}
CAPITAL_FAMILIES: Families = {
    "retail-capital": capital.retail_capital,
    "retail-regions": capital.retail_regions,
    **money.PISINGER_CLASSES,
    "knapsack-generalised": money.generalised_knapsack,
    "tight-budget": money.tight_budget,
    "cost-groups": money.cost_groups,
    "large-items": money.large_items,
    "mixed-rules": money.mixed_rules,
    "chain": money.chain,
}
FAMILIES = STANDARD_FAMILIES | HARD_FAMILIES | CAPITAL_FAMILIES

_OWN_SIZES: dict[str, dict[str, Any]] = {
    "one-large-market": {"outlets": 3003},
    "tiny-near-ties": {"markets": 63, "outlets": 9},
    **{family: {"outlets": 85} for family in money.PISINGER_CLASSES},
    "knapsack-generalised": {"markets": 50, "years": 50, "outlets": 25},
    "tight-budget": {"markets": 500, "years": 1, "outlets": 5},
    "cost-groups": {"markets": 400, "years": 1, "outlets": 10},
    "large-items": {"markets": 50, "years": 30, "outlets": 10},
    "mixed-rules": {"markets": 50, "years": 6, "outlets": 39},
    "chain": {"markets": 48, "years": 7, "outlets": 147},
}
# These families fix their own markets, so that no setting can turn one into an easier kind.
_SIZE = ("markets", "years", "outlets")
_ONLY_SETTINGS = {
    **dict.fromkeys(HARD_FAMILIES, (*_SIZE, "release", "annual_limit")),
    **dict.fromkeys(("tiny-near-ties", "flat-annual"), _SIZE),
    "cancelling": (*_SIZE, "annual_limit"),
    **dict.fromkeys((*money.PISINGER_CLASSES, "tight-budget", "cost-groups"), (*_SIZE, "release")),
    "knapsack-generalised": (*_SIZE, "release"),
    **dict.fromkeys(("large-items", "mixed-rules", "chain"), _SIZE),
}


def generate(family: str, *, seed: int = 0, **settings: Any) -> Problem:
    """Draw an instance of a family. The same arguments always give the same one.

    That lasts as long as NumPy keeps its random streams. To cite instances, use the frozen
    ``library``.

    Parameters
    ----------
    family
        The kind of instance. The standard families are ``retail``, ``concave``, ``s-curve``,
        ``rough``, ``lumpy``, ``ties`` and ``growth``. The manual's page on instance families
        describes these, and the hard and capital families.
    seed
        A whole number, 0 or more.
    **settings
        The size and character of the instance. Every family takes the first three, and a few
        have a default size of their own. The standard families take them all.

        - ``markets`` (170), ``years`` (5) and ``outlets`` (600), which is the whole budget.
        - ``release`` (0): the share of the budget that is there from the start. The rest comes
          evenly over the years.
        - ``annual_limit`` (0, for none): the most outlets in one year, as a multiple of
          ``outlets / years``.
        - ``tightness`` (3): candidate outlets for each outlet of budget.
        - ``site_tightness`` (0.6): the share of the years that a market needs to build all its
          candidates. At 0, sites are no limit.
        - ``discount_rate`` (0.1): the mean share of its value that an outlet loses by waiting a
          year.
        - ``waiting_spread`` (0.5): how much markets differ in that rate, from 0 to 1.
        - ``nonconcavity`` (1): 1 is the family's own shape. At 0, each market's values fall from
          one outlet to the next, except in a few markets of ``retail``.

    Returns
    -------
    Problem
        The instance. Its name gives the family, the size, each changed setting and the seed.

    Raises
    ------
    InputError
        If the family or a setting is unknown, a setting is out of range or not one that the
        family takes, or the instance would be too large.

    Examples
    --------
    >>> from lilienrao.benchmarks import generate
    >>> problem = generate("lumpy", seed=3, markets=10, years=3, outlets=30)
    >>> problem.name
    'lumpy-10x3x30-s3'
    >>> problem.budget.tolist()
    [10, 20, 30]
    """
    checked = checked_settings(family, seed, settings)
    problem = FAMILIES[family](checked, random_source(family, seed))
    # Nobody else holds this problem yet, and replace() would copy and check its whole table again.
    vars(problem)["name"] = checked.label(family, seed)
    return problem


def random_source(family: str, seed: int) -> np.random.Generator:
    """The random numbers behind an instance. Families do not share them."""
    return np.random.default_rng([zlib.crc32(family.encode()), seed])


def with_total_budget(problem: Problem, total: int, release: float = 0.0) -> Problem:
    """The same markets with a budget of ``total`` outlets; ``release`` is as in ``Settings``."""
    budget = released(total, problem.n_years, release)
    return problem.replace(budget=budget, name=f"{problem.name}-T{total}")


def usual_settings(family: str) -> Settings:
    """A family's settings when none is given: the paper's size, unless the kind has its own."""
    if family not in FAMILIES:
        raise unknown_name("family", family, FAMILIES)
    return Settings(**_OWN_SIZES.get(family, {}))


def settings_taken(family: str) -> tuple[str, ...]:
    """The names of the settings that a family can be given."""
    return _ONLY_SETTINGS.get(family, tuple(field.name for field in fields(Settings)))


def checked_settings(family: str, seed: int, settings: dict[str, Any]) -> Settings:
    """The settings of a call to ``generate``, refused if the call would be."""
    usual = usual_settings(family)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}; it must be a whole number, 0 or more")
    known = [field.name for field in fields(Settings)]
    for name in settings.keys() - known:
        raise unknown_name("setting", name, known)
    checked = replace(usual, **settings)
    used = settings_taken(family)
    for name in settings:
        if name not in used and getattr(checked, name) != getattr(usual, name):
            raise InputError(f"{family} does not use {name}; it takes {', '.join(used)}")
    return checked
