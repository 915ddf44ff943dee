"""Revise a case: make a list of changes to its figures, and say what each one did.

A *change* is written ``[PLACE:]NAME[ YEAR]=VALUE``, as in ``North:growth-=1%``. The case's figures
are copied, each change is made to the copy, and the revised case is built and checked at the end.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.base.limits import MAX_MONEY, NO_LIMIT
from lilienrao.errors import InputError, counted, located, unknown_name
from lilienrao.files.formats.yearly_tables import MarketIndex, unknown_place
from lilienrao.files.tables.numerals import parse_numeral
from lilienrao.market.assumptions import RATES, Assumptions
from lilienrao.market.markets import COUNT_COLUMNS, FIGURES, Markets
from lilienrao.market.share.curve import AttractionCurve, read_curve
from lilienrao.problem import Problem
from lilienrao.rules import (
    BY_NAME,
    FIRM_KINDS,
    REGION_LIMITS,
    RULE_KINDS,
    YEARLY_LIMITS,
    RegionLimit,
    RuleKind,
    as_region_limits,
)

from .planner import Case

# What a figure measures decides what a percentage means.
# A percentage added to a rate is in points, and to a count or an amount it is a part of it.
# A margin may be either, so it takes neither.
_Measure: TypeAlias = Literal["rate", "margin", "count", "amount"]

_COUNTS = (
    *(*COUNT_COLUMNS, "market_limit", "sites"),
    *(kind.name for kind in RULE_KINDS if not kind.in_money),
)
_MEASURES: dict[str, _Measure] = {
    **dict.fromkeys((*RATES, "growth", "market_share"), "rate"),
    **{f"curve.{field.name}": "rate" for field in fields(AttractionCurve)},  # of an average outlet
    **dict.fromkeys(_COUNTS, "count"),
    "margin": "margin",
}
_NOT_ASSUMED = (*YEARLY_LIMITS, "region_limits", "markets", "columns", "placeholders")
_SETTINGS = tuple(field.name for field in fields(Assumptions) if field.name not in _NOT_ASSUMED)

_FORM = re.compile(
    r"(?:(?P<place>.+):)?\s*(?P<name>[a-z][a-z_. -]*?)(?:[ _](?P<year>\d{1,4}))?"
    r"\s*(?P<operator>[-+*]?=)(?P<value>[^=]+)",
    re.IGNORECASE,
)
_UNLIMITED = ("none", "inf", "unlimited")
_LONGEST = 1000  # characters in one change

_Found: TypeAlias = tuple[list[int], str]  # the markets' positions, and the place in words


@dataclass(frozen=True)
class Change:
    """A change as a user writes it. ``=`` replaces, ``+=`` and ``-=`` shift, ``*=`` scales."""

    name: str
    operator: str
    value: str
    place: str | None = None
    year: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Change":
        found = len(text) <= _LONGEST and _FORM.fullmatch(text.strip())
        if not found:
            raise InputError(
                f"{text[:80]!r} is no change; write NAME=VALUE, as in discount_rate=12%, "
                "growth-=1% or North:demand*=1.1"
            )
        name = re.sub("[ -]+", "_", found["name"].lower())
        place, year = found["place"] and found["place"].strip(), found["year"]
        value = found["value"].strip()
        return cls(name, found["operator"], value, place, int(year) if year else None)

    def __str__(self) -> str:
        place = "" if self.place is None else f"{self.place}:"
        return f"{place}{self.label}{self.operator}{self.value}"

    @property
    def label(self) -> str:
        """The name, with its year if it has one."""
        return self.name if self.year is None else f"{self.name} {self.year}"

    @property
    def lifts_limit(self) -> bool:
        return self.operator == "=" and self.value.lower() in _UNLIMITED

    def applied_to(self, old: Floats, measure: _Measure, years: int = 1) -> tuple[Floats, str]:
        """The new figures, and what was done in words. The value may hold one for each year."""
        given, percent = self._figures(years)
        if self.operator == "=":
            self._refuse_a_shift_in_disguise(measure, percent)
            return given, "replaced"
        sign, verb = (-1, "lowered") if self.operator == "-=" else (1, "raised")
        with np.errstate(all="ignore"):  # what overflows is refused with the figure's own name
            if self.operator == "*=":
                new, done = old * given, f"multiplied by {self.value}"
            elif percent and measure == "margin":
                raise InputError(
                    "a percentage is in doubt here: write margin-=0.01 to shift it by a point, "
                    "or margin*=0.99 to take off a hundredth of it"
                )
            elif percent and measure != "rate":
                new, done = old * (1 + sign * given), f"{verb} by {self.value} of itself"
            else:
                points = "point" if self.value.rstrip(" %") == "1" else "points"
                by = f"{self.value.replace('%', '')} percentage {points}" if percent else self.value
                new, done = old + sign * given, f"{verb} by {by}"
        if measure == "count":
            whole = np.maximum(np.floor(new + 0.5), 0)
            if (new != whole).any():
                return whole, f"{done}, and rounded to whole numbers of 0 or more"
        return new, done

    def _figures(self, years: int) -> tuple[Floats, bool]:
        parts = [part.strip() for part in self.value.split(",")]
        if len(parts) not in (1, years) or any(re.match(r"00\d", part) for part in parts):
            wanted = "one number" + (f", or one for each of the {years} years" * (years > 1))
            raise InputError(f"give {wanted}, with a decimal point and no thousands separators")
        numbers, percent = zip(*map(_number, parts), strict=True)
        if any(percent) != all(percent):
            raise InputError("give every figure as a percentage, or none")
        return np.array(numbers if len(numbers) > 1 else numbers[0]), all(percent)

    def _refuse_a_shift_in_disguise(self, measure: _Measure, percent: bool) -> None:
        if self.value.startswith("+") or (percent and measure in ("count", "amount")):
            shift = f"{self.label}{'-' if self.value[0] == '-' else '+'}={self.value.lstrip('+-')}"
            raise InputError(f"= replaces a figure with a plain number; to shift it, write {shift}")


def _number(text: str) -> tuple[float, bool]:
    if text.lower() in _UNLIMITED:
        return np.inf, False
    numeral = parse_numeral(text)
    if numeral is None or numeral.with_point is None:
        raise InputError(f"{text[:40]!r} is not a number")
    return numeral.with_point, numeral.percent


def revise(case: Case, changes: str | Iterable[str | Change]) -> tuple[Case, list[str]]:
    """Make changes to a case.

    Parameters
    ----------
    case
        A ``Problem``, or ``(markets, assumptions)``. It is left as it is.
    changes
        One change or several. A change is ``[REGION: or MARKET:]NAME[ YEAR]``, then ``=`` to
        replace, ``+=`` or ``-=`` to shift, or ``*=`` to scale, then a value:
        ``discount_rate=12%``, ``North:growth-=1%``.

    Returns
    -------
    tuple
        The revised case, and each change in words.

    Examples
    --------
    >>> from lilienrao import Problem, meeting
    >>> problem = Problem([[[9], [4]], [[6], [1]]], budget=[2], markets=["A", "B"])
    >>> revised, said = meeting.revise(problem, ["budget+=1", "A:market_limit=1"])
    >>> revised.budget.tolist(), revised.market_limit.tolist()
    ([3], [1, 2])
    """
    listed = [changes] if isinstance(changes, str) else changes
    parsed = [Change.parse(entry) if isinstance(entry, str) else entry for entry in listed]
    figures, said = _Figures.of(case), []
    for change in parsed:
        with located(str(change)[:120]):
            said.append(_make(change, figures))
    with located(f"after {' and '.join(map(str, parsed))[:200]}"):
        return figures.rebuilt(case, {change.name for change in parsed}), said


@dataclass
class _Figures:
    """A case's figures as floats, so that they are checked only once all changes are made.

    ``columns`` have the markets on their first axis, and the years on the last if they have more.
    A limit that is not there is infinite.
    """

    markets: tuple[str, ...]
    regions: list[str] | None
    years: range
    columns: dict[str, Any]
    limits: dict[str, Any]
    region_limits: dict[str, RegionLimit]
    settings: dict[str, Any]

    @classmethod
    def of(cls, case: Case) -> "_Figures":
        if isinstance(case, Problem):
            names, regions, columns = case.markets, case.regions, _problem_columns(case)
            firm: Problem | Assumptions = case
            settings = {}
        else:
            markets, firm = case
            names, regions, columns = markets.names, markets.regions, _market_columns(*case)
            settings = {name: getattr(firm, name) for name in _SETTINGS} | _curve_settings(
                firm.curve
            )
        region_limits = as_region_limits(firm.region_limits, regions, firm.years)
        return cls(
            names,
            None if regions is None else list(regions),
            firm.years,
            {name: np.array(column, dtype=float) for name, column in columns.items()},
            {kind.name: _limit(kind, firm) for kind in FIRM_KINDS},
            {limit.region: limit for limit in region_limits},
            settings,
        )

    def use_curve(self, curve: Any) -> None:
        """Take another curve, and its parameters in place of the old one's."""
        kept = {name: value for name, value in self.settings.items() if "." not in name}
        self.settings = kept | {"curve": curve} | _curve_settings(curve)

    def rebuilt(self, old: Case, changed: set[str]) -> Case:
        """The case with the figures of these names taken from here."""
        columns = {name: column for name, column in self.columns.items() if name in changed}
        columns["regions"] = self.regions and tuple(self.regions)
        limits = {name: limit for name, limit in self.limits.items() if name in changed}
        for name in limits.keys() - {"budget"}:
            limits[name] = None if np.isinf(limits[name]).all() else limits[name]
        limits["region_limits"] = tuple(self.region_limits.values())
        if isinstance(old, Problem):
            return _changed_problem(old, columns | limits)
        settings = {name: self.settings[name] for name in _SETTINGS}
        curve, edited = settings["curve"], {name for name in changed if name.startswith("curve.")}
        if edited:
            parameters = {name: self.settings[f"curve.{name}"] for name in asdict(curve)}
            # The firm's own factor leaves the fitted weights, and so their evidence, as they are.
            origin = curve.origin if edited == {"curve.own_factor"} else None
            settings["curve"] = replace(curve, **parameters).with_origin(origin)
        return replace(old[0], **columns), replace(old[1], **limits, **settings)


def _market_columns(markets: Markets, assumptions: Assumptions) -> dict[str, Any]:
    sites = markets.sites_by_year(assumptions.n_years)
    committed, openings = markets.committed_by_year(assumptions.n_years), markets.rival_openings
    return {name: getattr(markets, name) for name in FIGURES} | {
        "rival_openings": np.maximum(markets.rival_building, 0) if openings is None else openings,
        "sites": sites,
        "committed": np.zeros(sites.shape) if committed is None else committed,
    }


def _problem_columns(problem: Problem) -> dict[str, Any]:
    exists = np.arange(problem.incremental_npv.shape[1]) < problem.market_limit[:, None]
    shape = problem.sites.shape
    return {
        "npv": np.where(exists[:, :, None], problem.incremental_npv, np.nan),
        "base_npv": problem.base_npv,
        "market_limit": problem.market_limit,
        "sites": problem.sites,
        "committed": np.zeros(shape) if problem.committed is None else problem.committed,
        "cost": np.full(shape, np.nan) if problem.cost is None else problem.cost,
    }


def _curve_settings(curve: Any) -> dict[str, float]:
    return {f"curve.{name}": float(value) for name, value in asdict(curve).items()}


def _limit(kind: RuleKind, firm: Problem | Assumptions) -> Floats:
    given = getattr(firm, kind.name)
    limit = np.full(firm.n_years, kind.no_limit) if given is None else np.array(given)
    return np.where(limit >= (MAX_MONEY if kind.in_money else NO_LIMIT), np.inf, limit)


def _changed_problem(problem: Problem, changes: dict[str, Any]) -> Problem:
    beyond = changes.get("market_limit", 0) > problem.market_limit
    if beyond.any():
        name, limit = problem.markets[beyond.argmax()], problem.market_limit[beyond.argmax()]
        raise InputError(f"market {name!r} has no values past its limit of {limit}")
    if "npv" in changes:
        if problem.objective is not None:
            raise InputError("npv cannot be changed where plans are valued by their cash flow")
        exists = ~np.isnan(_problem_columns(problem)["npv"])
        changes["incremental_npv"] = np.where(exists, changes.pop("npv"), 0.0)
    return problem.replace(**changes)


def _make(change: Change, figures: _Figures) -> str:
    if change.name in figures.columns:
        return _change_column(change, figures)
    if change.name in REGION_LIMITS:
        return _change_region_limit(change, figures)
    if change.name == "region":
        return _change_region(change, figures)
    if change.name not in figures.limits | figures.settings:
        if not figures.settings and change.name.partition(".")[0] in (*_SETTINGS, *FIGURES):
            raise InputError("this needs assumptions and markets; the file has only their values")
        known = [*figures.columns, *figures.limits, *figures.settings, *REGION_LIMITS, "region"]
        raise unknown_name("assumption or column", change.name, known)
    if change.place is not None:
        hint = f"; to limit a region, write {change.place}:at_most=N" * (change.name == "budget")
        raise InputError(f"{change.name} is the same for all markets{hint}")
    if change.name in figures.limits:
        return _change_limit(change, figures)
    return _change_setting(change, figures)


def _change_column(change: Change, figures: _Figures) -> str:
    column, (markets, where) = figures.columns[change.name], _find_place(change.place, figures)
    years = _years(change, figures, yearly=column.ndim > 1)
    cells = (markets, ..., years) if column.ndim > 1 else markets
    old = column[cells]
    column[cells], done = change.applied_to(old, _measure(change), _years_in(old, column.ndim > 1))
    hint = ""
    if change.operator == "=" and change.value.startswith("-") and len(old) > 1:
        hint = f" To shift it instead, write {change.label}-={change.value[1:]}."
    return _said(change, f" in {where}", done, old, column[cells]) + hint


def _change_limit(change: Change, figures: _Figures) -> str:
    limit, years = figures.limits[change.name], _years(change, figures, yearly=True)
    old = limit.copy()
    new, done = change.applied_to(old[years], _measure(change), len(old[years]))
    one_for_all_years = new.size < old[years].size and not change.lifts_limit
    if BY_NAME[change.name].cumulative and one_for_all_years:
        raise InputError(
            f"{change.name} is cumulative: give {counted(len(old), 'figure')}, one for each year, "
            f"or scale it, as in {change.name}*=1.1"
        )
    limit[years] = new
    return _said(change, "", done, old, limit, each=True)


def _change_region_limit(change: Change, figures: _Figures) -> str:
    if change.place is None or change.year is not None:
        raise InputError(f"write REGION:{change.name}=N, or give a cumulative figure for each year")
    markets, _ = _find_place(change.place, figures, only="region")
    region = (figures.regions or [])[markets[0]]
    limit = figures.region_limits.pop(region, RegionLimit(region))
    given = getattr(limit, change.name)
    if given is None and change.operator != "=":
        raise InputError(f"{region} has no {change.name} yet; set one with =")
    old = np.array(np.inf if given is None else given, dtype=float)
    new, done = change.applied_to(old, _measure(change), len(figures.years))
    side: dict[str, Any] = {change.name: None if change.lifts_limit else new.tolist()}
    limit = replace(limit, **side)
    if limit != RegionLimit(region):
        figures.region_limits[region] = limit
    return _said(change, f" of {region}", done, old, new, each=True)


def _change_region(change: Change, figures: _Figures) -> str:
    if change.operator != "=" or change.place is None or figures.regions is None:
        raise InputError("where markets have regions, move one with MARKET:region=NAME")
    markets, where = _find_place(change.place, figures)
    for market in markets:
        figures.regions[market] = change.value
    return f"The region of {where} is replaced by {change.value}."


def _change_setting(change: Change, figures: _Figures) -> str:
    _years(change, figures, yearly=False)
    old = figures.settings[change.name]
    if isinstance(old, str) or change.name == "curve":
        if change.operator != "=":
            raise InputError(f"{change.name} is no number; replace it with =")
        if change.name == "curve":
            figures.use_curve(read_curve(change.value))
            return f"The curve is replaced by the one in {change.value}."
        figures.settings[change.name] = change.value
        return f"{change.name} is replaced: was {old or 'not given'}, now {change.value}."
    if change.name == "long_run_growth":
        return _change_long_run_growth(change, figures)
    whole = isinstance(old, int) and change.name not in RATES
    new, done = change.applied_to(np.array(float(old)), "count" if whole else _measure(change))
    figures.settings[change.name] = int(new) if whole and float(new).is_integer() else float(new)
    return _said(change, "", done, old, new)


def _change_long_run_growth(change: Change, figures: _Figures) -> str:
    """The one setting that may be absent, so that each market keeps its own growth."""
    given = figures.settings[change.name]
    if given is None and change.operator != "=":
        raise InputError(f"there is no {change.name} yet; set one with =")
    old = np.array(np.inf if given is None else given)
    new, done = change.applied_to(old, _measure(change))
    figures.settings[change.name] = None if change.lifts_limit else float(new)
    return _said(change, "", done, old, new)


def _years(change: Change, figures: _Figures, *, yearly: bool) -> slice:
    if change.year is None:
        return slice(None)
    if not yearly:
        raise InputError(f"{change.name} is the same in every year")
    if change.year not in figures.years:
        raise InputError(f"the plan's years are {figures.years[0]} to {figures.years[-1]}")
    position = figures.years.index(change.year)
    return slice(position, position + 1)


def _years_in(figures: Any, yearly: bool) -> int:
    return int(figures.shape[-1]) if yearly else 1


def _measure(change: Change) -> _Measure:
    return _MEASURES.get(change.name, "amount")


def _said(change: Change, where: str, done: str, old: Any, new: Any, *, each: bool = False) -> str:
    was, now = (_in_words(np.ravel(figures), _measure(change), each) for figures in (old, new))
    return f"{change.label}{where} is {done}: was {was}, now {now}."


def _in_words(figures: Any, measure: _Measure, each: bool) -> str:
    """Each figure, or else the least and the largest."""
    figures = figures[~np.isnan(figures)]
    if np.isinf(figures).all():
        return "none"
    shown = figures if each else np.unique([figures.min(), figures.max()])
    texts = [f"{100 * x:.6g}%" if measure == "rate" else f"{x:,.10g}" for x in shown.tolist()]
    return (" / " if each else " to ").join(texts).replace("inf", "none")


def _find_place(place: str | None, figures: _Figures, only: str | None = None) -> _Found:
    """The markets that a change names: all of them, a region's, or one.

    Where a region and a market share a name, "region NAME" or "market NAME" says which.
    """
    if place is None:
        count = len(figures.markets)
        return list(range(count)), f"all {count:,} markets" if count > 1 else figures.markets[0]
    kinds = [only] if only else ["region", "market"]
    found = [match for kind in kinds if (match := _find(kind, place, figures))]
    if len(found) == 2 and found[0][0] != found[1][0]:
        raise InputError(
            f"{place!r} is both a region and a market; write 'region {place}:' or 'market {place}:'"
        )
    if found:
        return found[-1]
    kind, _, name = place.partition(" ")
    if kind in kinds:
        if match := _find(kind, name, figures):
            return match
        kinds, place = [kind], name
    names = {"region": dict.fromkeys(figures.regions or ()), "market": figures.markets}
    kinds = [kind for kind in kinds if names[kind]] or kinds
    raise unknown_place(" or ".join(kinds), place, [name for k in kinds for name in names[k]])


def _find(kind: str, name: str, figures: _Figures) -> _Found | None:
    with suppress(InputError):
        if kind == "market":
            market = MarketIndex(figures.markets).position(name)
            return [market], figures.markets[market]
        regions = figures.regions or []
        known = list(dict.fromkeys(regions))
        region = known[MarketIndex(known).position(name)]
        members = [market for market, own in enumerate(regions) if own == region]
        return members, f"{region} ({counted(len(members), 'market')})"
    return None
