"""The allocation problem: equation 4.4 of the paper."""

from __future__ import annotations

import hashlib
import pkgutil
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao import rules
from lilienrao.base import validation
from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.limits import NO_LIMIT, check_size
from lilienrao.errors import InputError, counted
from lilienrao.objective import LaggedObjective
from lilienrao.rules import RegionLimit, RuleKind

if TYPE_CHECKING:
    import pandas as pd

_NEEDS_COST = "a limit on capital needs each market's cost per outlet: give cost"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """How many outlets to build in each of M markets in each of Y years.

    A problem cannot be changed; ``replace`` makes a changed copy. Each argument becomes an
    attribute of the same name, with its numbers in a read-only array.

    Parameters
    ----------
    incremental_npv
        The paper's V. ``incremental_npv[i][j][t]`` is what market i's outlet number j + 1
        *overall* adds if it is built in year t. Markets may differ in length; the attribute is an
        M x N x Y array padded with zeros. With one year the last axis may be left out.
    budget
        The paper's T: the most outlets that may stand by the end of each year (cumulative).
        Beside a limit on capital it may be left out, and then holds a number that never binds.
    sites
        The paper's n, M x Y or one number: the most outlets a market can take in a year.
        By default only the market limit applies.
    annual_limit
        The most outlets that may be built in each year, over all markets.
    market_limit
        The most outlets each market can take in all; by default, as many as have values.
    base_npv
        Each market's value with nothing built. It is part of every reported value.
    markets, regions
        Each market's name, and its region.
    name
        The instance's name.
    first_year
        The label of the first year, such as 2027.
    cost
        Capital per outlet built: M x Y, one number for each market, or one for all.
    capital_budget, annual_capital
        The most capital spent by the end of each year (cumulative), and in each single year.
    committed
        M x Y: at least this many outlets are built there and then.
    region_limits
        A list such as ``[{"region": "North", "at_least": 1, "at_most": 4}]``, on a region's outlets
        by the last year. A list in place of a number gives a cumulative limit for each year.
    objective
        The full cash flow, where the table only approximates it; ``market.npv_problem`` sets it.
        Plans are then valued by it, and not by ``incremental_npv``.

    Raises
    ------
    InputError
        If an argument has the wrong shape or an impossible number, or there is no budget.

    Examples
    --------
    Market A has values for two outlets and market B for one, each for year 1 and year 2. One
    outlet may stand by the end of year 1, and two by the end of year 2.

    >>> import lilienrao
    >>> values = [[[10, 9], [4, 3]], [[8, 1]]]  # market, then outlet, then year
    >>> problem = lilienrao.Problem(values, budget=[1, 2], markets=["A", "B"], name="two towns")
    >>> problem
    Problem('two towns': 2 markets, 2 years, budget [1, 2])
    >>> lilienrao.solve(problem).value  # B's outlet in year 1, and A's first in year 2
    17.0
    >>> lilienrao.solve(problem.replace(budget=[2, 2])).value  # both in year 1
    18.0
    """

    incremental_npv: Floats
    budget: Ints
    sites: Ints
    annual_limit: Ints | None
    market_limit: Ints
    base_npv: Floats
    markets: tuple[str, ...]
    regions: tuple[str, ...] | None
    name: str
    first_year: int
    cost: Floats | None
    capital_budget: Floats | None
    annual_capital: Floats | None
    committed: Ints | None
    region_limits: tuple[RegionLimit, ...]
    objective: LaggedObjective | None

    def __init__(
        self,
        incremental_npv: ArrayLike | Sequence[ArrayLike],
        *,
        budget: ArrayLike | None = None,
        sites: ArrayLike | None = None,
        annual_limit: ArrayLike | None = None,
        market_limit: ArrayLike | None = None,
        base_npv: ArrayLike | None = None,
        markets: Iterable[str] | None = None,
        regions: Iterable[str] | None = None,
        name: str = "",
        first_year: int = 1,
        cost: ArrayLike | None = None,
        capital_budget: ArrayLike | None = None,
        annual_capital: ArrayLike | None = None,
        committed: ArrayLike | None = None,
        region_limits: Iterable[RegionLimit | Mapping[str, Any]] | None = None,
        objective: LaggedObjective | None = None,
    ) -> None:
        if hasattr(incremental_npv, "columns"):
            raise InputError("to make a problem from a DataFrame, use Problem.from_frame")
        if not isinstance(incremental_npv, Sized) or len(incremental_npv) == 0:
            raise InputError("a problem needs values for at least one market")
        count = len(incremental_npv)
        check_size(count, 0, 0)
        names = validation.as_market_names(markets, count)
        yearly = {
            "budget": budget,
            "annual_limit": annual_limit,
            "capital_budget": capital_budget,
            "annual_capital": annual_capital,
        }
        cumulative = _as_budget(yearly, first_year)
        years = len(cumulative)

        values, limits = validation.as_value_table(incremental_npv, names, years)
        if market_limit is not None:
            asked = validation.as_per_market(market_limit, "market_limit", count)
            asked_limits = validation.as_counts(asked, lambda i: f"market {names[i]!r}: limit")
            limits = np.minimum(limits, asked_limits)
            values = np.ascontiguousarray(values[:, : limits.max()])
            values[np.arange(values.shape[1]) >= limits[:, None]] = 0.0
        validation.check_money(
            values,
            lambda i, j, t: f"market {names[i]!r}: NPV of outlet {j + 1} in year {first_year + t}",
        )

        base = np.zeros(count)
        if base_npv is not None:
            base = validation.as_per_market(base_npv, "base_npv", count)
            validation.check_money(base, lambda i: f"market {names[i]!r}: base_npv")

        if sites is None:
            sites = np.repeat(limits[:, None], years, axis=1)

        vars(self).update(
            incremental_npv=values,
            budget=cumulative,
            sites=validation.as_sites(sites, names, years, first_year),
            market_limit=limits,
            base_npv=base,
            markets=names,
            regions=None if regions is None else validation.as_labels(regions, "regions", count),
            name=str(name),
            first_year=int(first_year),
            objective=objective,
        )
        self._set_rules(yearly, cost, committed, region_limits)
        for attribute in vars(self).values():
            if isinstance(attribute, np.ndarray):
                attribute.flags.writeable = False

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **options: Any) -> Problem:
        """A problem from a table of values.

        Parameters
        ----------
        frame
            A wide or long table, laid out as a file of values is.
        **options
            The limits, ``sites``, ``npv`` and ``decimal`` as for ``read``; and ``cost``,
            ``committed``, ``region_limits`` and ``name`` as for ``Problem``. ``sites``, ``cost``
            and ``committed`` may be DataFrames too.

        Returns
        -------
        Problem
            What ``read`` would give for a file that holds this table.

        Examples
        --------
        >>> import lilienrao
        >>> import pandas as pd
        >>> cumulative_npv = pd.DataFrame({"outlets": [1, 2], "A": [5, 8], "B": [4, 9]})
        >>> problem = lilienrao.Problem.from_frame(cumulative_npv, budget=3)
        >>> problem.incremental_npv[:, :, 0].tolist()
        [[5.0, 3.0], [4.0, 5.0]]
        """
        # By name, as solvers are found: the file readers import this module, and not the reverse.
        read_frame = pkgutil.resolve_name("lilienrao.files.formats.instances:problem_from_frame")
        problem: Problem = read_frame(frame, **options)
        return problem

    @property
    def n_markets(self) -> int:
        """The number of markets: the paper's M."""
        return len(self.markets)

    @property
    def n_years(self) -> int:
        """The number of years: the paper's Y."""
        return len(self.budget)

    @property
    def years(self) -> range:
        """The years' labels, counting up from ``first_year``."""
        return range(self.first_year, self.first_year + self.n_years)

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules beyond problem 4.4 that this problem has."""
        given = ((name, getattr(self, name)) for name in rules.BEYOND_THE_PAPER)
        return tuple(name for name, rule in given if rule is not None and len(rule))

    @property
    def has_budget(self) -> bool:
        """Whether outlets are limited by count: not if ``budget`` was left out."""
        return bool(self.budget[0] < NO_LIMIT)

    @property
    def limits_capital(self) -> bool:
        """Whether there is a limit in money."""
        return any(kind.in_money for kind in rules.stated_kinds(self))

    @property
    def states_budget(self) -> bool:
        """Whether files and tables show ``budget``: not where money stands in for it."""
        in_money = (name for name in rules.BUDGETS if name != "budget")
        return self.has_budget or all(getattr(self, name) is None for name in in_money)

    def year_name(self, year: int) -> str:
        """A year as a sentence would name it.

        Parameters
        ----------
        year
            The year's position, counted from 0.

        Returns
        -------
        str
            Such as "2027", or "year 1" where the labels are not calendar years.
        """
        return f"{'year ' if self.first_year < 1000 else ''}{self.years[year]}"

    def in_region(self, region: str) -> Bools:
        """Which markets lie in a region.

        Parameters
        ----------
        region
            The region's name, as ``regions`` spells it.

        Returns
        -------
        numpy.ndarray
            True or false for each market.
        """
        numbers, by_market = self._region_numbers
        members: Bools = by_market == numbers.get(region, -1)
        return members

    @cached_property
    def limited_region(self) -> Ints:
        """For each market, its region's place in ``region_limits``; past the end if it has none."""
        return np.minimum(self._region_numbers[1], len(self.region_limits))

    @cached_property
    def region_floors(self) -> Ints:
        """For each of ``region_limits``, the fewest outlets that may stand in each year."""
        return rules.limits_by_year(self.region_limits, rules.BY_NAME["at_least"], self.n_years)

    @cached_property
    def region_ceilings(self) -> Ints:
        """For each of ``region_limits``, the most outlets that may stand in each year."""
        return rules.limits_by_year(self.region_limits, rules.BY_NAME["at_most"], self.n_years)

    def sum_by_limited_region(self, counts: Ints) -> Ints:
        """Add up a table over the markets of each region that has a limit.

        Parameters
        ----------
        counts
            Whole numbers, markets x years, such as a plan.

        Returns
        -------
        numpy.ndarray
            A row for each of ``region_limits``, and a column for each year.
        """
        sums = np.zeros((len(self.region_limits) + 1, self.n_years), dtype=np.int64)
        np.add.at(sums, self.limited_region, counts)
        return sums[:-1]

    def replace(self, **changes: Any) -> Problem:
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of ``Problem``. New values drop the ``objective``, unless one is given.

        Returns
        -------
        Problem
            The copy, checked as any new problem is.
        """
        arguments = self._arguments()
        if "incremental_npv" in changes and not isinstance(changes["incremental_npv"], np.ndarray):
            del arguments["market_limit"]  # lists carry their own lengths; arrays are padded
        if "incremental_npv" in changes:
            del arguments["objective"]  # new values mean what they say
        return Problem(**(arguments | changes))

    def checksum(self) -> str:
        """A fingerprint of the numbers that decide a plan's feasibility and value.

        Returns
        -------
        str
            Their SHA-256, in hexadecimal. Names and the years' labels do not change it.
        """
        digest = hashlib.sha256(str(self.incremental_npv.shape).encode())
        annual = () if self.annual_limit is None else self.annual_limit
        for part in (self.budget, self.sites, self.market_limit, annual):
            digest.update(np.asarray(part, dtype="<i8").tobytes() + b"|")
        for money in (self.incremental_npv, self.base_npv):
            digest.update(_as_bytes(money))
        for extra in self._beyond_the_paper():
            digest.update(extra)
        return digest.hexdigest()

    def __repr__(self) -> str:
        facts = [counted(self.n_markets, "market"), counted(self.n_years, "year")]
        if self.states_budget:
            facts.append(f"budget {self.budget.tolist()}")
        return f"Problem({self.name!r}: {', '.join([*facts, *self.rules])})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that an unpickled problem is read-only too.
        return partial(Problem, **self._arguments()), ()

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _set_rules(
        self, yearly: Mapping[str, Any], cost: Any, committed: Any, region_limits: Any
    ) -> None:
        checked, names, years = vars(self), self.markets, self.years
        checked["cost"] = None if cost is None else rules.as_costs(cost, names, years)
        for kind in rules.FIRM_KINDS:
            if kind.name not in checked:  # the budget came first, to give the number of years
                given = yearly[kind.name]
                checked[kind.name] = None if given is None else self._as_limit(kind, given)
        if committed is not None:
            committed = rules.as_commitments(committed, names, years)
        checked["committed"] = committed
        checked["region_limits"] = rules.as_region_limits(region_limits, self.regions, years)
        if self.region_limits and cost is None and self.limits_capital:
            raise InputError(_NEEDS_COST)
        if self.region_limits and self.regions is None:
            raise InputError("region_limits needs each market's region, and the markets have none")

    def _as_limit(self, kind: RuleKind, given: Any) -> Ints | Floats:
        if kind.in_money and self.cost is None:
            raise InputError(_NEEDS_COST)
        figures = rules.as_yearly_limit(kind, given, self.years)
        if len(figures) != self.n_years:
            raise InputError(
                f"{kind.name} has {counted(len(figures), 'entry', 'entries')}, "
                f"but the budget has {counted(self.n_years, 'year')}"
            )
        return figures

    @cached_property
    def _region_numbers(self) -> tuple[dict[str, int], Ints]:
        regions = self.regions or ("",) * self.n_markets
        limited_first = dict.fromkeys([*(limit.region for limit in self.region_limits), *regions])
        numbers = {region: number for number, region in enumerate(limited_first)}
        return numbers, np.array([numbers[region] for region in regions])

    def _beyond_the_paper(self) -> Iterable[bytes]:
        """What the checksum adds for each optional part, and so nothing for problem 4.4."""
        tables = [name for name in self.rules if name != "region_limits"]
        if self.cost is not None and self.limits_capital:
            tables.append("cost")
        for name in tables:
            yield name.encode() + _as_bytes(getattr(self, name))
        if self.region_limits:
            yield from self._region_limits_as_bytes()
        if self.objective is not None:
            yield self.objective.checksum().encode()

    def _region_limits_as_bytes(self) -> Iterable[bytes]:
        """In the markets' order, since neither the regions' names nor their order is a number."""
        seen = dict.fromkeys(self.limited_region.tolist())
        position = {region: number for number, region in enumerate(seen)}
        sides = [*np.hstack([self.region_floors, self.region_ceilings]).tolist(), None]
        yield repr([sides[region] for region in seen]).encode()
        yield repr([position[region] for region in self.limited_region.tolist()]).encode()

        # Any kind besides those two counts only where it is used, so that no checksum changes.
        limits = [self.region_limits[region] for region in seen if region < len(self.region_limits)]
        stated = rules.stated_kinds(self)
        for kind in rules.REGION_KINDS:
            if kind in stated and kind.name not in ("at_least", "at_most"):
                by_year = rules.limits_by_year(limits, kind, self.n_years)
                yield kind.name.encode() + _as_bytes(by_year)


def _as_budget(yearly: Mapping[str, Any], first_year: int) -> Ints:
    """The budget in outlets. Where only money is limited, it is one that never binds."""
    name = next((name for name in rules.BUDGETS if yearly[name] is not None), None)
    if name is None:
        raise InputError(
            "a problem needs a budget: in outlets (budget) or in money (capital_budget)"
        )
    given = yearly[name]
    if name != "budget":
        given = np.full(validation.as_numbers(given, name).size, NO_LIMIT)
    budget = validation.as_yearly_counts(given, "budget", first_year)
    validation.check_cumulative(budget, "budget", first_year)
    return budget


def _as_bytes(numbers: Floats | Ints) -> bytes:
    return (numbers + 0.0).astype("<f8").tobytes()  # adding 0.0 turns -0.0 into 0.0
