"""The kinds of rule that a plan must keep, in one table, and the checking of their figures.

A *rule* is any limit on a plan besides a market's own sites and number of outlets. ``RULE_KINDS``
is the only list of them. The problem and its checksum, the shared rows, every file format, the
assumptions, the what-if and the messages read it, and name no kind that they need not.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lilienrao.base import validation
from lilienrao.base.arrays import Floats, Ints
from lilienrao.base.limits import MAX_MONEY, NO_LIMIT
from lilienrao.errors import InputError, located, unknown_name

# A limit as it is stated: a figure for each year, or one alone that holds by the last year.
Figures: TypeAlias = float | Sequence[float]


class UnsupportedRuleError(InputError):
    """A solver cannot keep to one of the problem's rules, and says so in place of ignoring it.

    Raise it in your own solver if ``problem.rules`` names a rule that it does not know. ``bench``
    then records the run as ``unsupported``, and ``compare`` leaves the solver out.

    Examples
    --------
    >>> import lilienrao
    >>> problem = lilienrao.Problem([[5, 3]], budget=2, committed=[[1]])
    >>> try:
    ...     lilienrao.solve(problem, "dp")
    ... except lilienrao.UnsupportedRuleError as error:
    ...     print(error)
    dp solves only the paper's problem, and cannot keep to committed; use the solver 'exact'
    """


@dataclass(frozen=True, eq=False)
class RuleKind:
    """One kind of rule.

    Attributes
    ----------
    name
        What users call it as an argument, a key, a column and a what-if's figure.
    constraint
        What a shared row and a violation call it.
    scope
        ``firm``: a figure a year for all markets together, held by an attribute of ``Problem`` and
        of ``Assumptions``. ``region``: the same for one region, held by a field of ``RegionLimit``.
        ``market``: a markets x years table, which ties no markets together.
    wording
        The start of a sentence that goes on with the figure and the year.
    cumulative
        Whether it counts all that is built by a year, and not only what is built in that year.
    in_money
        Whether it counts each outlet at its ``cost``, and not as one.
    at_least
        Whether it is a lower limit.
    file_format
        The first format of instance and assumptions files that can hold it. Format 1 holds
        exactly the paper's rules. A kind that no release knows needs a format that none has used.
    """

    name: str
    constraint: str
    scope: Literal["firm", "region", "market"]
    wording: str
    cumulative: bool = False
    in_money: bool = False
    at_least: bool = False
    file_format: int = 1

    @property
    def argument(self) -> str:
        """The argument of ``Problem`` that holds it."""
        return "region_limits" if self.scope == "region" else self.name

    @property
    def no_limit(self) -> float:
        """The figure that is stored for a year in which it limits nothing."""
        if self.at_least:
            return 0
        return MAX_MONEY if self.in_money else NO_LIMIT


# Files list the kinds in this order, so a new one goes last.
RULE_KINDS = (
    RuleKind("budget", "budget", "firm", "the budget allows", cumulative=True),
    RuleKind("annual_limit", "annual limit", "firm", "the annual limit allows"),
    RuleKind(
        "capital_budget",
        "capital budget",
        "firm",
        "the capital budget allows",
        cumulative=True,
        in_money=True,
        file_format=2,
    ),
    RuleKind(
        "annual_capital",
        "annual capital",
        "firm",
        "the annual capital allows",
        in_money=True,
        file_format=2,
    ),
    RuleKind(
        "committed", "committed", "market", "{place} is committed to", at_least=True, file_format=2
    ),
    RuleKind(
        "at_least",
        "region minimum",
        "region",
        "{place} needs",
        cumulative=True,
        at_least=True,
        file_format=2,
    ),
    RuleKind(
        "at_most",
        "region maximum",
        "region",
        "{place} may have at most",
        cumulative=True,
        file_format=2,
    ),
)

BY_NAME = {kind.name: kind for kind in RULE_KINDS}
BY_CONSTRAINT = {kind.constraint: kind for kind in RULE_KINDS}
FIRM_KINDS = tuple(kind for kind in RULE_KINDS if kind.scope == "firm")
REGION_KINDS = tuple(kind for kind in RULE_KINDS if kind.scope == "region")
NEWEST_FORMAT = max(kind.file_format for kind in RULE_KINDS)

# The names of the limits on all markets together, and of the limits on one region.
YEARLY_LIMITS = tuple(kind.name for kind in FIRM_KINDS)
REGION_LIMITS = tuple(kind.name for kind in REGION_KINDS)
# For messages: "at_least, at_most or both".
ANY_REGION_LIMIT = f"{', '.join(REGION_LIMITS)} or {'several' if REGION_LIMITS[2:] else 'both'}"
# A problem needs one of these, and the first that it has says how many years it has.
BUDGETS = tuple(
    kind.name for kind in FIRM_KINDS if not kind.at_least and (kind.cumulative or kind.in_money)
)
# The arguments of ``Problem`` that hold rules which the paper does not have.
BEYOND_THE_PAPER = tuple(dict.fromkeys(k.argument for k in RULE_KINDS if k.file_format > 1))


@dataclass(frozen=True)
class RegionLimit:
    """Limits on a region's new outlets.

    Parameters
    ----------
    region
        The region's name, as its markets have it.
    at_least, at_most
        The fewest and the most new outlets in the region: one number, which holds by the last
        year, or a cumulative number for each year. None sets no limit.

    Examples
    --------
    Both outlets would go to the first market, but the South must have one.

    >>> import lilienrao
    >>> problem = lilienrao.Problem(
    ...     [[9, 8], [2]],
    ...     budget=2,
    ...     regions=["North", "South"],
    ...     region_limits=[lilienrao.RegionLimit("South", at_least=1)],
    ... )
    >>> lilienrao.solve(problem).plan.tolist()
    [[1], [1]]
    """

    region: str
    at_least: int | tuple[int, ...] | None = None
    at_most: int | tuple[int, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The limit as JSON values, as an instance file holds it.

        Returns
        -------
        dict
            ``region``, and each limit that is set.
        """
        document: dict[str, Any] = {"region": self.region}
        for name in REGION_LIMITS:
            figures = getattr(self, name)
            if figures is not None:
                document[name] = list(figures) if isinstance(figures, tuple) else figures
        return document


class HasLimits(Protocol):
    """A ``Problem`` or ``Assumptions``. Each also has an attribute for each of ``FIRM_KINDS``."""

    @property
    def region_limits(self) -> tuple[RegionLimit, ...]: ...


def stated_limits(holder: HasLimits) -> Iterator[tuple[RuleKind, str | None, Figures]]:
    """Each limit on a region or on the firm: its kind, region and figures. The budget is last."""
    for limit in holder.region_limits:
        for kind in REGION_KINDS:
            figures = getattr(limit, kind.name)
            if figures is not None:
                yield kind, limit.region, figures
    for kind in reversed(FIRM_KINDS):
        figures = getattr(holder, kind.name)
        if figures is not None:
            yield kind, None, figures if isinstance(figures, tuple) else figures.tolist()


def stated_kinds(holder: HasLimits) -> set[RuleKind]:
    """The kinds of limit on a region or on the firm that a problem or the assumptions have."""
    kinds = {kind for kind in FIRM_KINDS if getattr(holder, kind.name) is not None}
    for kind in REGION_KINDS:
        if any(getattr(limit, kind.name) is not None for limit in holder.region_limits):
            kinds.add(kind)
    return kinds


def format_needed(holder: HasLimits) -> int:
    """The oldest format of file that can hold these limits."""
    return max(kind.file_format for kind in stated_kinds(holder))


def kinds_with_columns(kinds: Iterable[RuleKind], holder: HasLimits) -> list[RuleKind]:
    """Those of ``kinds`` that get a column in a table of limits, even if it stays empty.

    A kind that is newer than format 2 gets one only where it is used, so that other tables stay
    as release 0.2 wrote them.
    """
    stated = stated_kinds(holder)
    return [kind for kind in kinds if kind.file_format <= 2 or kind in stated]


def limits_by_year(limits: Sequence[RegionLimit], kind: RuleKind, years: int) -> NDArray[Any]:
    """Regions x years: what the limits of one kind mean for each year."""
    table = np.full((len(limits), years), kind.no_limit, dtype=float if kind.in_money else np.int64)
    for by_year, limit in zip(table, limits, strict=True):
        figures = getattr(limit, kind.name)
        if figures is None:
            continue
        if kind.at_least and not isinstance(figures, tuple):
            by_year[-1] = figures
        else:  # a ceiling by the last year is one by every earlier year too
            by_year[:] = figures
    table.flags.writeable = False
    return table


def as_yearly_limit(kind: RuleKind, given: Any, years: range) -> NDArray[Any]:
    """A checked figure for each year. Infinity, for no limit, is stored as ``kind.no_limit``.

    Numbers of outlets may be for more or fewer years than ``years``, which the caller checks.
    """
    figures: NDArray[Any]
    if kind.in_money:
        figures = np.atleast_1d(validation.as_numbers(given, kind.name))
        if figures.shape != (len(years),):
            raise InputError(
                f"{kind.name} must be a list with one amount for each year: {len(years)}"
            )
        figures = _as_amounts(figures, lambda t: f"{kind.name} in year {years[t]}")
    else:
        figures = validation.as_yearly_counts(given, kind.name, years.start)
    if kind.cumulative:
        validation.check_cumulative(figures, kind.name, years.start)
    return figures


def as_costs(given: Any, names: Sequence[str], years: range) -> Floats:
    """Markets x years, from one number for all, or for each market one number or one a year."""
    if isinstance(given, list | tuple) and len(given) == len(names):
        given = [[row] * len(years) if np.isscalar(row) else row for row in given]
    elif np.ndim(given) == 1 and len(given) == len(names):
        given = np.repeat(np.asarray(given)[:, None], len(years), axis=1)
    costs = validation.as_market_years(given, "cost", names, len(years))
    _check_spending(costs, lambda i, t: f"market {names[i]!r}: cost in year {years[t]}")
    return costs


def as_commitments(given: Any, names: Sequence[str], years: range) -> Ints | None:
    """Markets x years; None if nothing is committed."""
    numbers = validation.as_market_years(given, "committed", names, len(years))
    committed = validation.as_counts(
        numbers, lambda i, t: f"market {names[i]!r}: committed in year {years[t]}"
    )
    return committed if committed.any() else None


def as_region_limits(
    given: Iterable[RegionLimit | Mapping[str, Any]] | None,
    regions: Sequence[str] | None,
    years: range,
) -> tuple[RegionLimit, ...]:
    """Checked limits, one for each region named.

    With ``regions``, each must be among them, though its case may differ.
    """
    if given is None:
        return ()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError('region_limits must be a list, as in [{"region": "North", "at_most": 4}]')
    limits: dict[str, RegionLimit] = {}
    for entry in given:
        limit = _as_region_limit(entry, years)
        spelling = _as_spelt_in(regions or (), limit.region)
        if spelling != limit.region:
            limit = replace(limit, region=spelling)
        earlier = limits.get(limit.region)
        limits[limit.region] = limit if earlier is None else _both(earlier, limit, years)
    known = dict.fromkeys(limits if regions is None else regions)
    for region in limits:
        if region not in known:
            raise InputError(f"region_limits: {unknown_name('region', region, known)}")
    return tuple(limits.values())


def _as_spelt_in(regions: Sequence[str], name: str) -> str:
    alike = {region for region in set(regions) if region.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else name


def _as_region_limit(entry: Any, years: range) -> RegionLimit:
    entry = entry.to_dict() if isinstance(entry, RegionLimit) else entry
    if not isinstance(entry, Mapping) or not isinstance(entry.get("region"), str):
        limits = " or ".join(REGION_LIMITS)
        raise InputError(f"each of region_limits needs a region's name, and {limits}")
    with located(f"region_limits for {entry['region']!r:.80}"):
        for key in entry.keys() - {"region", *REGION_LIMITS}:
            raise unknown_name("key", str(key), ("region", *REGION_LIMITS))
        stated = {
            kind.name: _as_region_figures(kind, entry[kind.name], years)
            for kind in REGION_KINDS
            if entry.get(kind.name) is not None
        }
        if not stated:
            raise InputError(f"give {ANY_REGION_LIMIT}")
    return RegionLimit(entry["region"], **stated)


def _as_region_figures(kind: RuleKind, given: Any, years: range) -> Any:
    """A tuple with a figure for each year, or for a cumulative kind perhaps the last one alone."""
    if isinstance(given, bool):
        wanted = "an amount of money" if kind.in_money else "a number of outlets"
        raise InputError(f"{kind.name} must be {wanted}, not {given}")
    checked = _as_amounts if kind.in_money else validation.as_counts
    numbers = validation.as_numbers(given, kind.name)
    if numbers.ndim == 0:
        [figure] = checked(numbers[None], lambda _: kind.name).tolist()
        return figure if kind.cumulative else (figure,) * len(years)
    if numbers.shape != (len(years),):
        raise InputError(f"{kind.name} must be one number, or one for each year: {len(years)}")
    figures = checked(numbers, lambda t: f"{kind.name} in year {years[t]}")
    if kind.cumulative:
        validation.check_cumulative(figures, kind.name, years.start)
    return tuple(figures.tolist())


def _both(first: RegionLimit, second: RegionLimit, years: range) -> RegionLimit:
    """One limit that says what two on the same region say."""
    stated = {}
    for kind in REGION_KINDS:
        if getattr(first, kind.name) is not None or getattr(second, kind.name) is not None:
            by_year = limits_by_year([first, second], kind, len(years))
            tighter = by_year.max(axis=0) if kind.at_least else by_year.min(axis=0)
            stated[kind.name] = tuple(tighter.tolist())
    return RegionLimit(first.region, **stated)


def _as_amounts(amounts: Floats, place: validation.Place) -> Floats:
    amounts[amounts == np.inf] = MAX_MONEY
    _check_spending(amounts, place)
    return amounts


def _check_spending(amounts: Floats, place: validation.Place) -> None:
    validation.check_money(amounts, place)
    if (amounts < 0).any():
        index = tuple(np.argwhere(amounts < 0)[0])
        raise InputError(f"{place(*index)} is {amounts[index]:g}; it must be 0 or more")
