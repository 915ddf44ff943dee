"""The findings' figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lilienrao.views.plots import COLOURS, ShowableFigure, new_figure, style

from ..reporting.statistics import mean_interval
from .experiments import WITHIN_ASSUMPTIONS
from .tables import ANNUAL, AT_ONCE, CLOSE, EVENLY, ONE_RATE, ONE_YEAR

_PARTS = {"timing": "timing", "choice": "choice of markets", "end_effect": "end effect"}
_PANEL_TITLES = {
    ONE_YEAR: "one year",
    AT_ONCE: "five years, budget all in\nyear 1, no annual limits",
    ANNUAL: "five years, budget all in\nyear 1, annual limits",
    EVENLY: "five years, budget\nreleased evenly",
}
_FACTOR_NAMES = {
    "release": "release (0 = evenly, 1 = all in year 1)",
    "tightness": "candidate outlets per outlet of budget",
    "discount_rate": "discount rate",
    "waiting_spread": "spread of growth or cost of waiting",
    "site_tightness": "site tightness",
    "nonconcavity": "non-concavity",
}


@style()
def gaps_by_situation(situations: pd.DataFrame) -> Figure:
    """Every instance's gap, and each family's mean with its interval, a panel per situation."""
    panels = situations[situations["situation"] != ONE_RATE].groupby("situation", sort=False)
    figure = ShowableFigure(figsize=(11.5, 4))
    row = np.ravel(figure.subplots(1, len(panels), sharey=True))
    for axes, (situation, panel) in zip(row, panels, strict=True):
        for place, family in enumerate(WITHIN_ASSUMPTIONS):
            gaps = 100 * panel.loc[panel["family"] == family, "gap"]
            across = place + np.linspace(-0.3, 0.3, len(gaps))
            axes.plot(across, gaps, ".", color=_colour(family), markersize=3, alpha=0.5)
            _plot_means(axes, {place: gaps}, color="black", marker="_", markersize=24)
        axes.axhline(100 * CLOSE, color="#555555", linestyle=":", linewidth=1)
        axes.set_xticks(range(len(WITHIN_ASSUMPTIONS)), WITHIN_ASSUMPTIONS)
        axes.tick_params(axis="x", labelsize=8.5)
        axes.set_title(_PANEL_TITLES[str(situation)])
        axes.grid(axis="x", visible=False)
    row[0].set_ylabel("the heuristic's gap to the optimum (%)")
    figure.supxlabel("A dot is an instance; a bar is the mean, with its 95% interval.", size=9)
    return figure


@style()
def gap_parts(standard: pd.DataFrame) -> Figure:
    """The five-year gap by family: its mean in parts, and the mean's interval."""
    families = standard[standard["years"] == 5].groupby("family", sort=False)
    means = 100 * families[list(_PARTS)].mean().clip(lower=0)
    means.index = [f if f in WITHIN_ASSUMPTIONS else f"{f} (breaks A5)" for f in means.index]
    title = "Five years, budget released evenly: where the gap comes from"
    figure, axes = new_figure(title, "mean gap (%), with its 95% interval", "", (7.5, 3.6))
    before = means.cumsum(axis=1) - means
    for part, label in _PARTS.items():
        axes.barh(means.index, means[part], 0.6, before[part], label=label)
    mean, *ends = np.transpose([mean_interval(100 * runs["gap"]) for _, runs in families])
    axes.errorbar(mean, means.index, xerr=abs(ends - mean), fmt="none", color="black", capsize=3)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.legend(loc="upper right")
    return figure


@style()
def budget_sweeps(budgets: pd.DataFrame) -> Figure:
    """The gap at every budget."""
    sweeps = budgets.groupby(["markets", "years"], sort=False)
    figure = ShowableFigure(figsize=(10.5, 3.5))
    for axes, ((markets, years), sweep) in zip(
        np.ravel(figure.subplots(1, len(sweeps))), sweeps, strict=True
    ):
        for family, runs in sweep.groupby("family", sort=False):
            line: dict[str, Any] = {"linewidth": 0.8, "label": family, "color": _colour(family)}
            axes.plot(runs["budget"], 100 * runs["gap"], ".-", **line)
        span = "1 year" if years == 1 else f"{years} years"
        axes.set(title=f"{markets} markets, {span}", xlabel="total budget")
        axes.update_datalim([(sweep["budget"].min(), 0)])
    return _finished(figure, "gap (%)")


@style()
def factor_sweeps(factors: pd.DataFrame) -> Figure:
    """The mean five-year gap as each setting varies."""
    sweeps = factors.groupby("factor", sort=False)
    figure = ShowableFigure(figsize=(10.5, 6.4))
    grid = np.ravel(figure.subplots(2, -(-len(sweeps) // 2), sharey=True))
    for axes, (factor, sweep) in zip(grid, sweeps, strict=False):
        _plot_sweep(axes, sweep, "level")
        axes.set_xlabel(_FACTOR_NAMES[str(factor)])
    return _finished(figure, "mean gap (%), with its 95% interval")


@style()
def annual_limit_sweep(annual_limits: pd.DataFrame) -> Figure:
    """The mean gap under each annual limit, with the whole budget there from the start."""
    figure, axes = new_figure(
        "Five years, budget all in year 1: the gap under annual limits",
        "annual limit, in fifths of the budget (5 = no limit)",
        "mean gap (%), with its 95% interval",
        (7.5, 3.8),
    )
    _plot_sweep(axes, annual_limits, "annual_limit")
    axes.legend()
    return figure


@style()
def input_error(errors: pd.DataFrame) -> Figure:
    """What each method loses against the true optimum, as the inputs get worse."""
    families = errors.groupby("family", sort=False)
    figure = ShowableFigure(figsize=(9, 3.8))
    row = np.ravel(figure.subplots(1, len(families), sharey=True))
    for axes, (family, runs) in zip(row, families, strict=True):
        gaps = 100 * runs.drop_duplicates("seed")["gap"]
        for column, label, without_error in (
            ("greedy_loss", "the heuristic", gaps),
            ("optimum_loss", "the optimum of the same inputs", 0 * gaps),
        ):
            samples = {level: 100 * at[column] for level, at in runs.groupby(100 * runs["error"])}
            _plot_means(axes, {0: without_error} | samples, marker="o", markersize=3, label=label)
        axes.set(title=family, xlabel="error in the inputs (%)", xticks=[0, *samples])
    return _finished(figure, "mean loss (%), with its 95% interval")


def _plot_sweep(axes: Axes, sweep: pd.DataFrame, column: str) -> None:
    for family, runs in sweep.groupby("family", sort=False):
        samples = {level: 100 * at["gap"] for level, at in runs.groupby(column)}
        _plot_means(axes, samples, marker="o", markersize=3, label=family, color=_colour(family))


def _plot_means(axes: Axes, samples: dict[Any, Any], **look: Any) -> None:
    mean, *ends = np.transpose(list(map(mean_interval, samples.values())))
    axes.errorbar(list(samples), mean, abs(ends - mean), capsize=3, **look)


def _colour(family: object) -> str:
    return COLOURS[WITHIN_ASSUMPTIONS.index(family)]


def _finished(figure: Figure, up: str) -> Figure:
    figure.supylabel(up, size=10)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
