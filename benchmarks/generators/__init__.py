"""Seeded instance families, at any size."""

import zlib
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from lilienrao.errors import InputError, unknown_name
from lilienrao.problem import Problem

from . import retail, shapes
from .settings import Settings, even_budget

__all__ = ["FAMILIES", "Settings", "generate"]

FAMILIES: dict[str, Callable[[Settings, np.random.Generator], Problem]] = {
    "retail": retail.retail,
    "concave": shapes.concave,
    "s-curve": shapes.s_curve,
    "rough": shapes.rough,
    "lumpy": shapes.lumpy,
    "ties": shapes.ties,
    "growth": shapes.growth,
}


def generate(family: str, *, seed: int = 0, **settings: Any) -> Problem:
    """Draw an instance. ``settings`` are the fields of ``Settings``, such as ``markets=170``."""
    checked = checked_settings(family, seed, settings)
    problem = FAMILIES[family](checked, random_source(family, seed))
    return problem.replace(name=checked.label(family, seed))


def random_source(family: str, seed: int) -> np.random.Generator:
    """The random numbers behind an instance. Families do not share them."""
    return np.random.default_rng([zlib.crc32(family.encode()), seed])


def with_total_budget(problem: Problem, total: int) -> Problem:
    """The same markets, with ``total`` outlets released evenly over the years."""
    return problem.replace(
        budget=even_budget(total, problem.n_years), name=f"{problem.name}-T{total}"
    )


def checked_settings(family: str, seed: int, settings: dict[str, Any]) -> Settings:
    """The settings of a call to ``generate``, refused if the call would be."""
    if family not in FAMILIES:
        raise unknown_name("family", family, FAMILIES)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}; it must be a whole number, 0 or more")
    known = [field.name for field in fields(Settings)]
    for name in settings.keys() - known:
        raise unknown_name("setting", name, known)
    return Settings(**settings)
