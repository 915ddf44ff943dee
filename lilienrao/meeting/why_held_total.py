"""The best plan in which one market builds exactly a given total, in whichever years suit.

A ``Problem`` has no such rule. The market's limit is lowered to the total, and one of two devices
keeps it from building less: a region of its own with that minimum, or, where that fails, a bonus
on its last outlet that no other gain can outweigh.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import counted
from lilienrao.objective import LaggedObjective
from lilienrao.problem import Problem
from lilienrao.rules import UnsupportedRuleError
from lilienrao.scoring import check
from lilienrao.shared_rows import SharedRow, shared_rows, with_rows
from lilienrao.solution import Solution
from lilienrao.solvers.paths import least_standing, most_standing, ramps
from lilienrao.solving import with_bound

from .planner import Baseline, Planner

_Attempt = Callable[[Problem], Solution]


def best_with_total(planner: Planner, baseline: Baseline, market: int, total: int) -> Solution:
    """A solution whose plan and bound hold for the baseline's problem with this market held."""
    found = _held(baseline.problem, market, total, partial(planner.attempt, baseline=baseline))
    # No plan with this total can beat the bound on all plans. The problem that was solved is only
    # a device, and need not travel back from a worker.
    return replace(with_bound(found, baseline.solution.bound), problem=None)


def _held(problem: Problem, market: int, total: int, attempt: _Attempt) -> Solution:
    """Solve with the market held at ``total``.

    The market becomes a region of its own, which loosens those limits on the region that it
    leaves which depend on when it builds. If the plan breaks one, a bonus holds the market instead.
    """
    conflict = _evident_conflict(problem, market, total)
    if conflict:
        return Solution(None, status="infeasible", details={"message": conflict})
    limits = problem.market_limit.copy()
    limits[market] = total
    capped = problem.replace(market_limit=limits)
    if total == least_standing(problem)[market, -1]:
        return attempt(capped)
    if problem.limits_capital and _own_region_is_looser(problem, market):
        # With money a solve takes all the work that it is allowed, so a wasted one is dear.
        return _best_with_bonus(capped, market, total, attempt)
    try:
        solution = attempt(_in_own_region(capped, market, total))
    except UnsupportedRuleError:
        return _best_with_bonus(capped, market, total, attempt)
    if solution.plan is None or check(problem, solution.plan).feasible:
        return solution
    return _best_with_bonus(capped, market, total, attempt)


def _evident_conflict(problem: Problem, market: int, total: int) -> str:
    """The rule that forbids this total whatever other markets do, in words; else empty."""
    committed = int(least_standing(problem)[market, -1])
    if total < committed:
        return f"it is committed to {counted(committed, 'outlet')}"
    for row in _rows_of_region(problem, market):
        if _caps_the_total(row, problem.n_years - 1) and total > row.limit:
            return row.in_words(problem)
    return ""


def _caps_the_total(row: SharedRow, last_year: int) -> bool:
    """Whether the row is a ceiling on outlets that counts all the years of the plan."""
    return not (row.at_least or row.in_money) and (row.first_year, row.last_year) == (0, last_year)


def _rows_of_region(problem: Problem, market: int) -> list[SharedRow]:
    home = problem.regions and problem.regions[market]
    return [row for row in shared_rows(problem) if row.region is not None and row.region == home]


# A region of its own


def _own_region_is_looser(problem: Problem, market: int) -> bool:
    """Whether a limit on the market's region depends on when it builds, and not only how much."""
    whole_plan = 0, problem.n_years - 1
    rows = _rows_of_region(problem, market)
    return any(row.in_money or (row.first_year, row.last_year) != whole_plan for row in rows)


def _in_own_region(problem: Problem, market: int, total: int) -> Problem:
    """The problem with the market moved to a region that must build ``total``."""
    last = problem.n_years - 1
    regions = list(problem.regions or ["other"] * problem.n_markets)
    home = regions[market]
    rows = shared_rows(problem)
    if regions.count(home) > 1 or problem.regions is None:
        own = _unused_name(problem.markets[market], regions)
        rest = _unused_name(f"the rest of {home}", regions)
        regions = [rest if region == home else region for region in regions]
        regions[market] = own
        shared = _rows_of_region(problem, market)
        rows = [_for_the_rest(row, rest, total, last) if row in shared else row for row in rows]
    held = SharedRow("region minimum", 0, last, total, regions[market])
    return with_rows(problem, [*rows, held], regions=regions)


def _for_the_rest(row: SharedRow, rest: str, total: int, last_year: int) -> SharedRow:
    """What a regional row asks of the other markets, whenever this one builds its total."""
    if row.in_money:
        # What the market spends depends on its years, so the others get the benefit of the doubt.
        return replace(row, region=rest, limit=0 if row.at_least else row.limit)
    counted_on = total if row.at_least or _caps_the_total(row, last_year) else 0
    return replace(row, region=rest, limit=max(row.limit - counted_on, 0))


def _unused_name(name: str, taken: list[str]) -> str:
    return _unused_name(f"{name} (market)", taken) if name in taken else name


# A bonus


def _best_with_bonus(problem: Problem, market: int, total: int, attempt: _Attempt) -> Solution:
    """Solve with a bonus on the last outlet that is more than any two plans differ by.

    The same amount comes off the market's base NPV, so a plan that earns it keeps its true value.
    """
    largest = _largest_effect(problem)
    bonus = 4 * largest or 1.0
    values, base = problem.incremental_npv.copy(), problem.base_npv.copy()
    values[market, total - 1] += bonus
    base[market] -= bonus
    objective = problem.objective and _WithBonus(
        problem.objective, problem.n_years - 1, market, total, bonus
    )
    favoured = problem.replace(incremental_npv=values, base_npv=base, objective=objective)
    solution = attempt(favoured)
    if solution.plan is None or solution.plan[market].sum() == total:
        return solution
    # Any plan that earned the bonus would be worth more than this, so a lower bound rules it out.
    if solution.bound is not None and solution.bound < problem.base_npv.sum() - bonus / 2:
        message = "the rules cannot all hold with this total"
        return Solution(None, status="infeasible", details={"message": message})
    message = f"{solution.solver} found no plan with this total, but there may be one"
    return Solution(None, details={"message": message})


def _largest_effect(problem: Problem) -> float:
    """No plan adds or loses more than this, by the table or by the objective."""
    largest = float(abs(problem.incremental_npv).max(axis=2).sum())
    if problem.objective is not None:
        for year, most in enumerate(most_standing(problem).T):
            market, standing = ramps(most + 1)
            pair, earlier = ramps(standing + 1)
            terms = problem.objective.year_values(year, market[pair], standing[pair], earlier)
            largest += problem.n_markets * float(abs(terms).max())
    return largest


@dataclass(frozen=True)
class _WithBonus:
    """A cash flow that also pays the bonus, if the market ends with the total."""

    original: LaggedObjective
    last_year: int
    market: int
    total: int
    bonus: float

    @property
    def lag(self) -> int:
        return self.original.lag

    def year_values(self, year: int, market: Ints, standing: Ints, earlier: Ints) -> Floats:
        earned = (year == self.last_year) & (market == self.market) & (standing == self.total)
        original = self.original.year_values(year, market, standing, earlier)
        return np.where(earned, original + self.bonus, original)

    def checksum(self) -> str:
        return f"{self.original.checksum()} {self.market} {self.total} {self.bonus}"
