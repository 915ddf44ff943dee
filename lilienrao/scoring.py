"""The one place where a plan is checked and valued."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base import validation
from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.errors import InputError, InvalidPlanError
from lilienrao.objective import yearly_values
from lilienrao.problem import Problem
from lilienrao.rules import BY_CONSTRAINT
from lilienrao.shared_rows import row_sums, shared_rows

OPTIMALITY_TOLERANCE = 1e-9  # relative; what "optimal" means throughout
_NEARLY_WHOLE = 1e-6  # a MILP solver's 1.9999999998 is 2 outlets


@dataclass(frozen=True)
class Violation:
    """A broken constraint.

    Attributes
    ----------
    constraint
        ``sites``, ``market limit``, or the rule that is broken, such as ``capital budget``.
    market, year, region
        Where it is broken. Each is None if the constraint is not about one.
    used, allowed
        The outlets or capital that the plan takes, and the limit. For ``committed`` and
        ``region minimum`` the limit is a lower one.
    """

    constraint: str
    market: str | None
    year: int | None
    used: float
    allowed: float
    region: str | None = None

    def __str__(self) -> str:
        kind = BY_CONSTRAINT.get(self.constraint)  # sites and market limits are not in the table
        place = "" if self.market is None else f" of market {self.market!r}"
        place += "" if self.region is None else f" of {self.region!r}"
        if self.year is not None:
            place += f" {'through' if kind and kind.cumulative else 'in'} year {self.year}"
        limit = "needed" if self.used < self.allowed else "allowed"
        if kind and kind.in_money:
            used, allowed = _told_apart(self.used, self.allowed)
            amounts = f"{used} spent, {allowed} {limit}"
        else:
            amounts = f"{self.used} built, {self.allowed} {limit}"
        rule = "commitment" if self.constraint == "committed" else self.constraint
        return f"{rule}{place}: {amounts}"


def _told_apart(*amounts: float) -> list[str]:
    """Amounts with the decimals that ``views/numbers.py`` shows, or more if they would tie."""
    largest = max(amounts)
    fewest = 0 if largest >= 10_000 else 2 if largest >= 1 else 2 - math.floor(math.log10(largest))
    for decimals in range(fewest, fewest + 16):
        rounded = [round(amount, decimals) for amount in amounts]
        if len(set(rounded)) == len(amounts):
            break
    return [f"{amount:,.{0 if amount == round(amount) else decimals}f}" for amount in rounded]


def broken_rules(violations: Iterable[Violation]) -> list[str]:
    """Each broken rule in words, once, however many years break it.

    Commitments come first, since they are promised to others. Then come the rules that markets
    share, and last a market's own sites and limit.
    """
    by_rule: dict[tuple[str, str | None, str | None], list[Violation]] = {}
    for broken in sorted(violations, key=lambda v: (v.constraint != "committed", bool(v.market))):
        by_rule.setdefault((broken.constraint, broken.market, broken.region), []).append(broken)
    return [
        f"{first}{_also_in([v.year or 0 for v in later])}" for first, *later in by_rule.values()
    ]


def _also_in(years: list[int]) -> str:
    if len(years) > 2 and years[-1] - years[0] == len(years) - 1:
        return f" (also in years {years[0]} to {years[-1]})"
    listed = ", ".join(map(str, years))
    return f" (also in year{'s' * (len(years) > 1)} {listed})" if years else ""


@dataclass(frozen=True, eq=False)
class PlanCheck:
    """A plan, its value in all and by market, and the constraints that it breaks.

    Attributes
    ----------
    plan
        Markets x years: the outlets built.
    value, market_values
        The plan's NPV, in all and in each market.
    violations
        The broken constraints. A rule that is broken in several years has one for each.
    """

    plan: Ints
    value: float
    market_values: Floats
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no constraint."""
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """The verdict as JSON values.

        Returns
        -------
        dict
            ``feasible``, ``value`` and ``violations``. Only a violation in a region has the key
            ``region``.
        """
        broken = [
            {key: fact for key, fact in asdict(v).items() if key != "region" or fact is not None}
            for v in self.violations
        ]
        return {"feasible": self.feasible, "value": self.value, "violations": broken}


def check(problem: Problem, plan: ArrayLike) -> PlanCheck:
    """Check a plan against every constraint, and value it.

    Parameters
    ----------
    problem
        The problem that the plan is for.
    plan
        Markets x years: the outlets built. An entry within 1e-6 of a whole number is that number,
        and the rules then hold with no tolerance. Outlets past a market's limit add nothing.

    Returns
    -------
    PlanCheck
        The plan's value and the constraints that it breaks.

    Raises
    ------
    InvalidPlanError
        If the plan has the wrong shape, or holds anything but whole numbers of 0 or more.

    Examples
    --------
    >>> import lilienrao
    >>> problem = lilienrao.Problem([[9, 4], [6, 1]], budget=2)
    >>> checked = lilienrao.check(problem, [[2], [1]])
    >>> checked.value, str(checked.violations[0])
    (19.0, 'budget through year 1: 3 built, 2 allowed')
    """
    counts = _as_plan(problem, plan)
    standing = counts.cumsum(axis=1)
    market, values = _value_terms(problem, np.minimum(standing, problem.market_limit[:, None]))
    return PlanCheck(
        plan=counts,
        value=_total(problem, values),
        market_values=problem.base_npv + np.bincount(market, values, problem.n_markets),
        violations=tuple(_violations(problem, counts, standing)),
    )


def plan_value(problem: Problem, standing: Ints) -> float:
    """``check``'s value alone, for outlets standing that are known to be within market limits."""
    return _total(problem, _value_terms(problem, standing)[1])


def gap(value: float, optimum: float) -> float:
    """How far a value falls short: ``(optimum - value) / |optimum|``.

    Parameters
    ----------
    value
        A plan's value.
    optimum
        The best value, or a bound on it. Against 0, the gap is 0 if equal and else infinite.

    Returns
    -------
    float
        The gap as a fraction, below 0 if the value is the higher.

    Examples
    --------
    >>> import lilienrao
    >>> lilienrao.gap(95, 100)
    0.05
    """
    if optimum == 0:
        return 0.0 if value == 0 else math.copysign(math.inf, -value)
    return (optimum - value) / abs(optimum)


def proves(bound: float | None, value: float) -> bool:
    """Whether no plan within this bound can beat ``value`` by more than the tolerance."""
    return bound is not None and bound - value <= OPTIMALITY_TOLERANCE * abs(value)


def _total(problem: Problem, values: Floats) -> float:
    return math.fsum([*values.tolist(), *problem.base_npv.tolist()])


def _as_plan(problem: Problem, plan: ArrayLike) -> Ints:
    shape = (problem.n_markets, problem.n_years)
    try:
        numbers = validation.as_numbers(plan, "a plan")
        if numbers.ndim == 1 and problem.n_years == 1:
            numbers = numbers[:, None]
        if numbers.shape != shape:
            raise InputError(f"the plan has shape {numbers.shape}; markets x years is {shape}")
        if getattr(plan, "dtype", None) != np.int64:
            whole = numbers.round()
            numbers = np.where(_nearly_equal(numbers, whole), whole, numbers)
        return validation.as_counts(
            numbers,
            lambda i, t: f"the plan for market {problem.markets[i]!r} in year {problem.years[t]}",
        )
    except InputError as error:
        raise InvalidPlanError(str(error)) from None


def _nearly_equal(numbers: Floats, whole: Floats) -> Bools:
    return (whole - _NEARLY_WHOLE <= numbers) & (numbers <= whole + _NEARLY_WHOLE)


def _value_terms(problem: Problem, valued: Ints) -> tuple[Ints, Floats]:
    """The terms of a plan's value and their markets: one for each outlet, or for each year."""
    if problem.objective is not None:
        markets = np.arange(problem.n_markets)
        terms = yearly_values(problem.objective, markets, valued)
        return markets.repeat(problem.n_years), terms.ravel()
    per_year = np.diff(valued, axis=1, prepend=0).ravel()
    market, year = np.divmod(np.arange(per_year.size).repeat(per_year), problem.n_years)
    first_of_market = valued[:, -1].cumsum() - valued[:, -1]
    outlet = np.arange(len(market)) - first_of_market[market]
    return market, problem.incremental_npv[market, outlet, year]


def _violations(problem: Problem, plan: Ints, standing: Ints) -> Iterator[Violation]:
    names, years = problem.markets, problem.years
    for i, t in np.argwhere(plan > problem.sites):
        yield Violation("sites", names[i], years[t], int(plan[i, t]), int(problem.sites[i, t]))
    for i in np.flatnonzero(standing[:, -1] > problem.market_limit):
        limit = int(problem.market_limit[i])
        yield Violation("market limit", names[i], None, int(standing[i, -1]), limit)
    if problem.committed is not None:
        for i, t in np.argwhere(plan < problem.committed):
            needed = int(problem.committed[i, t])
            yield Violation("committed", names[i], years[t], int(plan[i, t]), needed)
    rows = shared_rows(problem)
    for row, used in zip(rows, row_sums(problem, plan, rows), strict=True):
        if not row.allows(used):
            yield Violation(row.constraint, None, years[row.last_year], used, row.limit, row.region)
