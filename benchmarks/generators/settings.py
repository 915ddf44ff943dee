"""What every family can be asked for, and the constraints drawn from it."""

import math
from dataclasses import dataclass, fields

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.base.limits import MAX_MARKETS, MAX_YEARS, check_size
from lilienrao.base.validation import check_ranges, within
from lilienrao.errors import InputError

DECIMALS = 3  # rounded values are the same on every platform, and their files stay small


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The size and character of an instance. The defaults are the paper's size.

    Attributes
    ----------
    outlets
        The whole budget.
    tightness
        Candidate outlets for each one that the budget pays for.
    site_tightness
        The share of the years that a market needs to reach its limit. 0 means no site limit.
    discount_rate
        The mean yearly cost of waiting.
    waiting_spread
        How much markets differ in that cost: 0.5 means from 0.5 to 1.5 times the mean.
    nonconcavity
        1 is the family's own shape; at 0 values are concave, but for a few markets of ``retail``.
    annual_limit
        The annual limit, as a multiple of outlets / years. 0 means none.
    release
        The share of the budget that is there from the start; the rest comes evenly over the years.
    """

    markets: int = within(170, 1, MAX_MARKETS)
    years: int = within(5, 1, MAX_YEARS)
    outlets: int = within(600, 0, 10**7)
    tightness: float = within(3.0, 0.1, 1000)
    site_tightness: float = within(0.6, 0, 10)
    discount_rate: float = within(0.1, 0, 1)
    waiting_spread: float = within(0.5, 0, 1)
    nonconcavity: float = within(1.0, 0, 1)
    annual_limit: float = within(0.0, 0, 1000)
    release: float = within(0.0, 0, 1)

    def __post_init__(self) -> None:
        check_ranges(self)
        try:
            check_size(self.markets, math.ceil(1.5 * self.mean_limit), self.years)
        except InputError as error:
            raise InputError(f"the instance would be too large: {error}") from None

    @property
    def mean_limit(self) -> float:
        """Candidate outlets per market."""
        return self.tightness * self.outlets / self.markets

    def label(self, family: str, seed: int) -> str:
        """An instance name that gives the size, the seed and each setting that was changed."""
        changed = [
            f"-{field.name}={getattr(self, field.name):g}"
            for field in fields(self)[3:]
            if getattr(self, field.name) != field.default
        ]
        return f"{family}-{self.markets}x{self.years}x{self.outlets}{''.join(changed)}-s{seed}"

    def budget(self) -> Ints:
        """The cumulative budget."""
        return released(self.outlets, self.years, self.release)

    def capital_budget(self, cost: Floats | Ints) -> Ints:
        """The cumulative budget in money: ``outlets`` times the mean of these costs."""
        return released(round(self.outlets * cost.mean()), self.years, self.release)

    def annual_limits(self) -> Ints | None:
        """The annual limits, if any."""
        if not self.annual_limit:
            return None
        return np.full(self.years, math.ceil(self.annual_limit * self.outlets / self.years))

    def draw_limits(self, random: np.random.Generator, markets: int) -> Ints:
        """Market limits from half to one and a half times the mean, and at least 1."""
        drawn = self.mean_limit * random.uniform(0.5, 1.5, markets)
        return np.maximum(drawn.round(), 1).astype(np.int64)

    def draw_sites(self, random: np.random.Generator, limits: Ints) -> Ints:
        """Sites that vary by year, from half to one and a half times the market's mean."""
        factors = random.uniform(0.5, 1.5, (len(limits), self.years))
        mean = limits[:, None] / max(self.site_tightness * self.years, 1e-9)
        return np.clip((mean * factors).round(), 1, limits[:, None]).astype(np.int64)


def even_budget(total: int, years: int) -> Ints:
    """The cumulative budget that releases ``total`` outlets evenly."""
    return total * np.arange(1, years + 1) // years


def released(total: int, years: int, release: float) -> Ints:
    """The cumulative budget with a share ``release`` there from the start, and the rest evenly."""
    at_once = round(release * total)
    return at_once + even_budget(total - at_once, years)
