"""Which figures of a rolled case are still forecasts, and the sentence that says so."""

import math
from collections import Counter

from lilienrao.errors import counted
from lilienrao.rules import REGION_KINDS, limits_by_year, stated_limits

from .assumptions import Assumptions
from .markets import FIGURES, Markets
from .rolled import FIRM, FORECASTS_SHEET, Forecasts

_SAME = 1e-12  # relative; a spreadsheet program keeps 15 digits when it saves


def figures_of(markets: Markets, assumptions: Assumptions) -> Forecasts:
    """Every figure of a case that could be a forecast, by its name and place."""
    years = assumptions.years
    columns = {name: getattr(markets, name) for name in FIGURES}
    sites = markets.sites_by_year(len(years))
    columns |= {f"sites {year}": sites[:, t] for t, year in enumerate(years)}
    figures = {
        (name, market): value
        for name, column in columns.items()
        for market, value in zip(markets.names, column.tolist(), strict=True)
    }
    limit_of = {limit.region: limit for limit in assumptions.region_limits}
    for kind, region, _ in stated_limits(assumptions):
        if kind in REGION_KINDS and region is not None:
            by_year = limits_by_year([limit_of[region]], kind, len(years))[0].tolist()
        else:
            by_year = getattr(assumptions, kind.name)
        for year, value in zip(years, by_year, strict=True):
            figures[f"{kind.name} {year}", region or FIRM] = value
    return figures


def remaining_forecasts(markets: Markets, assumptions: Assumptions) -> Forecasts:
    """The forecasts that nobody has overwritten."""
    if assumptions.rolled is None or not assumptions.rolled.forecasts:
        return {}
    now = figures_of(markets, assumptions)
    return {
        key: forecast
        for key, forecast in assumptions.rolled.forecasts.items()
        if key in now and math.isclose(now[key], forecast, rel_tol=_SAME)
    }


def forecast_notice(markets: Markets, assumptions: Assumptions) -> str:
    """The sentence that names the remaining forecasts, without its full stop; empty if none."""
    remaining = remaining_forecasts(markets, assumptions)
    if not remaining:
        return ""
    places = Counter(figure for figure, _ in remaining)
    one_place = dict(remaining.keys())
    by_extent: dict[str, list[str]] = {}
    for figure, count in places.items():
        if count == 1:
            extent = "" if one_place[figure] == FIRM else f" in {one_place[figure]}"
        elif count == len(markets.names) and one_place[figure] in markets.names:
            extent = " in every market"
        else:
            noun = "market" if one_place[figure] in markets.names else "region"
            extent = f" in {counted(count, noun)}"
        by_extent.setdefault(extent, []).append(figure)
    listed = "; ".join(", ".join(figures) + extent for extent, figures in by_extent.items())
    return (
        f"Some figures are still FORECASTS from last year's case: {listed}. Type the real ones "
        f"over them, or delete the rows of those that proved right from the sheet "
        f"{FORECASTS_SHEET!r}"
    )
