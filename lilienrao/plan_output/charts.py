"""A plan's charts: each year against the limits that the firm has, and where the outlets go.

The figures are drawn only for a page, so matplotlib is imported only then.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lilienrao.base.arrays import Ints
from lilienrao.problem import Problem
from lilienrao.rules import FIRM_KINDS, RuleKind, stated_kinds
from lilienrao.views.numbers import in_full
from lilienrao.views.report import Chart
from lilienrao.views.tables import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 25
_MOST_YEARS_IN_A_COLUMN = 15
_IN_SIGHT = 10  # times the highest bar; a limit further above would flatten the bars


def limit_charts(problem: Problem, money_unit: str) -> tuple[Chart, ...]:
    """For a workbook: a chart of the sheet by year for each limit on the whole firm."""
    charts = [
        Chart(_title(kind), [_column(kind)], [kind.constraint], _unit(kind, money_unit))
        for kind in _real_limits(problem)
        if getattr(problem, kind.name)[0] < kind.no_limit
    ]
    return tuple(charts) or (Chart("Outlets built", ["built"], unit="outlets"),)


def limits_figure(problem: Problem, plan: Ints, money_unit: str) -> Figure:
    """For a page: a panel for each of those limits, or the outlets alone if there is none."""
    from lilienrao.views.plots import ShowableFigure, style

    kinds = _real_limits(problem)
    columns = 2 if len(kinds) > 1 else 1
    rows = max(-(-len(kinds) // columns), 1)
    with style():
        figure = ShowableFigure(figsize=(6.4 if columns == 1 else 9.6, 3.2 * rows))
        for position, kind in enumerate(kinds or [None], 1):
            _draw_use(figure.add_subplot(rows, columns, position), problem, plan, kind, money_unit)
    return figure


def _draw_use(
    axes: Axes, problem: Problem, plan: Ints, kind: RuleKind | None, money_unit: str
) -> None:
    in_money = kind is not None and kind.in_money
    used = (plan * problem.cost if in_money and problem.cost is not None else plan).sum(axis=0)
    years = np.array(problem.years)
    if kind is None:
        axes.set(title="Outlets built", ylabel="outlets")
        axes.bar(years, used, width=0.6)
    else:
        axes.set(title=_title(kind), ylabel=shortened(_unit(kind, money_unit), 32))
        used = used.cumsum() if kind.cumulative else used
        axes.bar(years, used, width=0.6, label="the plan")
        limit = getattr(problem, kind.name)
        drawn = limit < kind.no_limit
        label = kind.constraint
        if used.any() and limit.min() > _IN_SIGHT * used.max():
            axes.set_ylim(0, 1.1 * used.max())
            label += f": {in_full(float(limit.min()))} or more, off the scale"
        axes.hlines(limit[drawn], years[drawn] - 0.4, years[drawn] + 0.4, "black", label=label)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)
    axes.set_ylim(0, max(axes.get_ylim()[1], 0 if in_money else 1))
    axes.set_xlim(years[0] - 0.7, years[-1] + 0.7)
    axes.set_xticks(years[:: -(-len(years) // 8)])
    axes.grid(axis="x", visible=False)
    axes.locator_params(axis="y", integer=not in_money)
    axes.yaxis.set_major_formatter(lambda value, _: in_full(value))


def _real_limits(problem: Problem) -> list[RuleKind]:
    """The kinds of upper limit on the whole firm that hold in some year, those in money first."""
    stated = stated_kinds(problem)
    kinds = [
        kind
        for kind in FIRM_KINDS
        if kind in stated and (getattr(problem, kind.name) < kind.no_limit).any()
    ]
    return sorted(kinds, key=lambda kind: not kind.in_money)


def _title(kind: RuleKind) -> str:
    what = "Capital" if kind.in_money else "Outlets"
    return f"{what} {'to date' if kind.cumulative else 'each year'} against the {kind.constraint}"


def _column(kind: RuleKind) -> str:
    """The column of the sheet by year that this kind limits."""
    if kind.in_money:
        return "capital so far" if kind.cumulative else "capital"
    return "so far" if kind.cumulative else "built"


def _unit(kind: RuleKind, money_unit: str) -> str:
    return (money_unit or "capital") if kind.in_money else "outlets"


def outlet_bars(problem: Problem, names: Sequence[str], built: Ints, what: str) -> Figure:
    """A bar for each market or region that builds, coloured by the year of building."""
    from matplotlib import colormaps

    from lilienrao.views.plots import new_figure, style

    with style():
        building = np.count_nonzero(built.any(axis=1))
        largest = np.argsort(-built.sum(axis=1), kind="stable")[: min(building, _MOST_BARS)]
        title = f"The {len(largest)} {what} with most outlets" if len(largest) < building else ""
        legend_columns = -(-problem.n_years // _MOST_YEARS_IN_A_COLUMN)
        height = max(1.2 + 0.24 * len(largest), 0.7 + 0.24 * problem.n_years / legend_columns)
        figure, axes = new_figure(title, "outlets", "", (6.6 + 0.9 * legend_columns, height))
        shades = colormaps["viridis"](np.linspace(0.1, 0.9, problem.n_years))
        before = built[largest].cumsum(axis=1) - built[largest]
        for t, year in enumerate(problem.years):
            axes.barh(
                range(len(largest)),
                built[largest, t],
                left=before[:, t],
                color=shades[t],
                label=str(year),
            )
        axes.set_yticks(range(len(largest)), [shortened(names[k], 32) for k in largest])
        axes.set_ylim(len(largest) - 0.5, -0.5)
        axes.locator_params(axis="x", integer=True)
        axes.grid(axis="y", visible=False)
        figure.legend(loc="outside right upper", title="year", ncols=legend_columns)
    return figure
