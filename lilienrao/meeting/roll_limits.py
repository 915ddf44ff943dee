"""How ``roll`` moves the limits on the firm and on regions. It goes by ``RULE_KINDS`` alone.

Every limit keeps its dates and loses its first year, and a cumulative one also loses what that year
used. The new last year repeats the year before. Only the firm's cumulative budgets grow in it, by
as much as they grew in the old last year.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lilienrao.base.arrays import Ints
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.rolled import FIRM, Forecasts
from lilienrao.problem import Problem
from lilienrao.rules import FIRM_KINDS, REGION_KINDS, RuleKind, limits_by_year
from lilienrao.shared_rows import SharedRow, row_sums
from lilienrao.views.numbers import money

_DIGITS = 14  # fewer than a float has, and than a spreadsheet program keeps


@dataclass
class RolledLimits:
    """The new ``figures`` as ``Assumptions`` takes them, those that are guessed, and the words."""

    figures: dict[str, Any] = field(default_factory=dict)
    forecasts: dict[tuple[str, str], float] = field(default_factory=dict)
    said: list[str] = field(default_factory=list)


def rolled_limits(
    assumptions: Assumptions, problem: Problem, built: Ints, forecasts: Forecasts
) -> RolledLimits:
    """The limits once ``built`` stands. ``forecasts`` are the old case's remaining ones."""
    rolled = RolledLimits()
    for kind in FIRM_KINDS:
        given = getattr(assumptions, kind.name)
        if given is not None:
            step = _last_step(kind, given, problem, assumptions, forecasts)
            rolled.figures[kind.name] = _moved(rolled, problem, built, kind, None, [*given], step)

    rolled.figures["region_limits"] = []
    for limit in problem.region_limits:
        stated: dict[str, Any] = {}
        for kind in REGION_KINDS:
            if getattr(limit, kind.name) is None:
                continue
            by_year = limits_by_year([limit], kind, problem.n_years)[0].tolist()
            figures = _moved(rolled, problem, built, kind, limit.region, by_year, step=0)
            if set(figures) != {kind.no_limit}:
                is_one_ceiling = kind.cumulative and not kind.at_least and len(set(figures)) == 1
                stated[kind.name] = figures[0] if is_one_ceiling else figures
        if stated:
            rolled.figures["region_limits"].append({"region": limit.region, **stated})
    return rolled


def without_dust(amount: float, beside: float = 0.0) -> float:
    """The amount without the last digits of floating point, or of a difference from ``beside``."""
    size = max(abs(amount), abs(beside))
    return round(amount, _DIGITS - math.ceil(math.log10(size))) if size else amount


def _last_step(
    kind: RuleKind,
    given: tuple[float, ...],
    problem: Problem,
    assumptions: Assumptions,
    forecasts: Forecasts,
) -> float:
    """What the last year added to a cumulative budget; 0 for any other limit."""
    if not kind.cumulative or kind.at_least:
        return 0
    # The figures of a rolled case no longer show it if the plan has one year, which then includes
    # what was left over, or if overspending has used up the years before the last.
    if assumptions.rolled and (f"{kind.name} {problem.years[-1]}", FIRM) in forecasts:
        remembered = assumptions.rolled.forecasts.get(_step_key(kind))
        if remembered is not None and (len(given) == 1 or given[-2] == 0):
            return remembered
    return given[-1] - (given[-2] if len(given) > 1 else 0)


def _step_key(kind: RuleKind) -> tuple[str, str]:
    return f"{kind.name} added a year", FIRM


def _moved(
    rolled: RolledLimits,
    problem: Problem,
    built: Ints,
    kind: RuleKind,
    region: str | None,
    by_year: list[float],
    step: float,
) -> list[float]:
    """One limit's figures for the new years. Its forecast and its sentence go into ``rolled``."""
    first_year = SharedRow(kind.constraint, 0, 0, by_year[0], region)
    plan = np.zeros_like(problem.sites)
    plan[:, 0] = built
    [used] = row_sums(problem, plan, [first_year])

    def left(figure: float) -> float:
        if not kind.at_least and figure >= kind.no_limit:
            return kind.no_limit
        remaining = max(figure - used, 0) if kind.cumulative else figure
        return without_dust(float(remaining), figure) if kind.in_money else int(remaining)

    figures = [left(figure) for figure in (*by_year[1:], by_year[-1] + step)]
    new_year = problem.years[-1] + 1
    is_only_carried = kind.at_least and kind.cumulative  # the new year asks for nothing new
    if figures[-1] != kind.no_limit and not is_only_carried:
        rolled.forecasts[f"{kind.name} {new_year}", region or FIRM] = figures[-1]
        if step and (len(figures) == 1 or figures[-2] == 0):
            rolled.forecasts[_step_key(kind)] = step
    if set(by_year) != {kind.no_limit}:
        subject = f"The {kind.constraint}" + (f" of {region}" if region else "")
        rolled.said.append(f"{subject} {_in_words(problem, first_year, used, figures, step)}.")
    return figures


def _in_words(
    problem: Problem, first_year: SharedRow, used: float, figures: list[float], step: float
) -> str:
    """The rest of a sentence that starts with the limit's name."""
    kind, gone = first_year.kind, problem.year_name(0)
    years = [f"{'year ' * (year < 1000)}{year + 1}" for year in problem.years]
    spent = f"{money(used)} {'spent' if kind.in_money else 'built'}"
    falls = f"falls by the {spent}, to" if used else "stays at"
    if set(figures) == {kind.no_limit}:
        return "is met, and goes" if kind.at_least else f"ends with {gone}"
    if kind.at_least and kind.cumulative:
        due = years[figures.index(figures[-1])]
        late = (
            "" if first_year.allows(used) else f"; what was due in {gone} is now due in {years[0]}"
        )
        return f"{falls} {money(figures[-1])} by {due}{late}"
    if not kind.cumulative:
        unused = first_year.limit - used
        lapses = unused > 0 and first_year.limit < kind.no_limit and not kind.at_least
        rest = f"; the {money(unused)} unused in {gone} is not carried on" if lapses else ""
        if figures[-1] == kind.no_limit:
            return f"keeps its years{rest}"
        return f"of {years[-1]} repeats the year before's {money(figures[-1])}{rest}"
    limited = [t for t, figure in enumerate(figures) if figure != kind.no_limit][-1]
    if limited == len(figures) - 1 and first_year.region is None:
        change = f"loses the {spent}, and gains" if used else "gains"
        return (
            f"{change} {money(step)} for {years[-1]}, as it did for the year before. That makes "
            f"{money(figures[-1])} by {years[-1]}"
        )
    return f"{falls} {money(figures[limited])} by {years[limited]}"
