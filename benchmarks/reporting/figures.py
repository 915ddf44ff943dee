"""The report's figures, each from a DataFrame with a row per run.

``lilienrao.benchmarks.figures`` is their public home. Most have a panel for each number of years.
The two that show the best plan over time need a run with a trace, and are otherwise None.
"""

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats
from lilienrao.scoring import gap
from lilienrao.views.plots import ShowableFigure, plain_log_scale, style

from . import outcomes
from .figure_style import (
    by_years,
    gap_scale,
    markers_only,
    panels,
    short_label,
    solver_looks,
    with_legend,
)
from .statistics import shifted_geometric_mean

_Trace: TypeAlias = tuple[Floats, Floats]  # a run's seconds and gaps; empty if it had no plan
_MOST_BANDS = 5  # more would hide each other


@style()
def gap_distributions(results: pd.DataFrame) -> Figure:
    """Every run's gap, with the median marked.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure as the report has it, to be changed, shown or saved.
    """
    looks = solver_looks(results)
    figure, own_panels = panels(outcomes.counted_once(results), height=1.4 + 0.4 * len(looks))
    labels = list(map(short_label, looks))
    figure.set_figwidth(figure.get_figwidth() + 0.07 * max(max(map(len, labels)) - 10, 0))
    for axes, runs in own_panels:
        for position, (solver, look) in enumerate(looks.items()):
            gaps = 100 * runs.loc[(runs["solver"] == solver) & np.isfinite(runs["gap"]), "gap"]
            spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(gaps))
            axes.plot(gaps, position + spread, alpha=0.55, markersize=4, **markers_only(look))
            if len(gaps):
                axes.vlines(gaps.median(), position - 0.4, position + 0.4, color="black")
        gap_scale(axes, "x", 100 * runs["gap"])
        axes.set(xlabel="gap (%); the bar is the median", ylim=(len(looks) - 0.5, -0.5))
        axes.set_yticks(range(len(looks)), labels)
    return figure


@style()
def gap_against_time(results: pd.DataFrame) -> Figure:
    """Each solver's mean gap against its time, over its single runs in a lighter shade.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure as the report has it, to be changed, shown or saved.
    """
    looks = {solver: markers_only(look) for solver, look in solver_looks(results).items()}
    figure, own_panels = panels(outcomes.counted_once(results))
    for axes, runs in own_panels:
        for solver, own in runs[np.isfinite(runs["gap"])].groupby("solver", sort=False):
            look, seconds, gaps = looks[solver], outcomes.charged_seconds(own), 100 * own["gap"]
            axes.plot(seconds, gaps, alpha=0.2, markersize=3, **look)
            centre = shifted_geometric_mean(seconds), gaps.mean()
            axes.plot(*centre, markersize=9, markeredgecolor="white", zorder=3, **look)
        plain_log_scale(axes, "x")
        axes.set_xlabel("seconds")
    gap_scale(figure.axes[0], "y", 100 * results["gap"])
    figure.axes[0].set_ylabel("gap (%)")
    return with_legend(figure, looks)


@style()
def scaling_curves(results: pd.DataFrame) -> Figure | None:
    """Median time and mean gap along each series in which the size varies.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    matplotlib.figure.Figure or None
        The figure, or None if the size varies in no series.
    """
    series = [
        (name, size, outcomes.counted_once(runs))
        for name, runs in results.groupby("series", sort=False)
        if (size := next((s for s in ("markets", "years", "budget") if runs[s].nunique() > 1), ""))
    ][:6]
    if not series:
        return None
    looks, figure = solver_looks(results), ShowableFigure(figsize=(9.5, 0.8 + 2.8 * len(series)))
    rows = figure.subplots(len(series), 2, squeeze=False)
    for (name, size, runs), (timing, quality) in zip(series, rows, strict=True):
        for solver, own in runs.assign(time=outcomes.charged_seconds(runs)).groupby(
            "solver", sort=False
        ):
            by_size = own.groupby(size)
            has_plan = by_size["value"].count() > 0
            timing.plot(by_size["time"].median().where(has_plan), markersize=4, **looks[solver])
            quality.plot(100 * by_size["gap"].mean(), markersize=4, **looks[solver])
        plain_log_scale(timing, "y")
        for axes, label in ((timing, "median seconds"), (quality, "mean gap (%)")):
            axes.set(title=f"series {name}", xlabel=size, ylabel=label)
            if runs[size].max() > 20 * runs[size].min() > 0:
                plain_log_scale(axes, "x")
            else:
                axes.locator_params(axis="x", integer=True)
    return with_legend(figure, looks)


@style()
def performance_profiles(results: pd.DataFrame) -> Figure:
    """How often each solver reached the optimum within a factor of the fastest's time.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure as the report has it, to be changed, shown or saved.
    """
    looks = solver_looks(results)
    figure, own_panels = panels(outcomes.counted_once(results))
    for axes, runs in own_panels:
        runs = runs[~outcomes.found_infeasible(runs)]
        ratios = _ratios(runs)
        widest = 2 * ratios.to_numpy()[np.isfinite(ratios)].max(initial=5.0)
        for solver, own in ratios.groupby(runs["solver"], sort=False):
            _draw_share_below(axes, own, 1.0, widest, looks[solver])
        plain_log_scale(axes, "x")
        axes.set_xlabel("time, as a multiple of the fastest")
    figure.axes[0].set_ylabel("runs at the optimum (%)")
    return with_legend(figure, looks)


@style()
def quality_profiles(results: pd.DataFrame) -> Figure:
    """The share of each solver's runs whose plan is within x% of the optimum.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure as the report has it, to be changed, shown or saved.
    """
    looks = solver_looks(results)
    figure, own_panels = panels(outcomes.counted_once(results))
    for axes, runs in own_panels:
        runs = runs[~outcomes.found_infeasible(runs)]
        percents = 100 * runs["gap"].mask(runs["gap"] <= outcomes.AT_OPTIMUM, 0.0)
        widest = gap_scale(axes, "x", percents)
        for solver, own in percents.groupby(runs["solver"], sort=False):
            _draw_share_below(axes, own, 0.0, widest, looks[solver])
        axes.set_xlabel("gap (%)")
    figure.axes[0].set_ylabel("runs within this gap (%)")
    return with_legend(figure, looks)


@style()
def gap_over_time(results: pd.DataFrame) -> Figure | None:
    """The median gap of the best plan so far, with its quartiles.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    matplotlib.figure.Figure or None
        The figure, or None if no solver reported its plans as it went.
    """
    traced = _with_references(results)
    if traced is None:
        return None
    looks = solver_looks(traced)
    figure, own_panels = panels(traced)
    drawn = []
    for axes, runs in own_panels:
        traces = _gap_traces(runs)
        moments = np.geomspace(*_span(traces), 300)
        for place, (solver, own) in enumerate(traces.items()):
            gaps = np.array(
                [np.append(np.inf, g)[s.searchsorted(moments, "right")] for s, g in own]
            )
            # Each quartile is one run's gap, since nothing lies between a gap and "no plan yet".
            ranks = np.array([0.25, 0.5, 0.75]) * (len(own) - 1) + [0, 0.5, 0.75]
            quartiles = 100 * np.sort(gaps, axis=0)[ranks.astype(int)]
            low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
            shown = np.flatnonzero(np.isfinite(median))
            marks = [*shown[:1], *shown[20 + 7 * (place % 6) :: 60]]
            axes.step(moments, median, where="post", markevery=marks, markersize=5, **looks[solver])
            colour = looks[solver]["color"] if len(traces) <= _MOST_BANDS else "none"
            axes.fill_between(
                moments, low, high, step="post", color=colour, alpha=0.12, linewidth=0
            )
            drawn += [median, high]
        axes.set(xlabel="seconds", xlim=moments[[0, -1]])
        plain_log_scale(axes, "x")
    gap_scale(figure.axes[0], "y", np.concatenate(drawn))
    figure.axes[0].set_ylabel("median gap of the best plan so far (%)")
    return with_legend(figure, looks)


@style()
def time_to_target(
    results: pd.DataFrame, targets: tuple[float, ...] = (0.01, 0.001, 0.0)
) -> Figure | None:
    """The share of runs that had reached each target gap, by time.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.
    targets
        The gaps, as fractions. Each gets a column of panels.

    Returns
    -------
    matplotlib.figure.Figure or None
        The figure, or None if no solver reported its plans as it went.
    """
    traced = _with_references(results)
    if traced is None:
        return None
    looks, groups = solver_looks(traced), by_years(traced)
    figure = ShowableFigure(figsize=(1.5 + 3.1 * len(targets), 0.8 + 3 * len(groups)))
    rows = figure.subplots(len(groups), len(targets), squeeze=False, sharey=True)
    for row, (title, runs) in zip(rows, groups, strict=True):
        traces = _gap_traces(runs)
        for axes, target in zip(row, targets, strict=True):
            for solver, own in traces.items():
                seconds = [s[g <= target + outcomes.AT_OPTIMUM].min(initial=np.inf) for s, g in own]
                _draw_share_below(axes, seconds, *_span(traces), looks[solver])
            axes.set(title=f"within {100 * target:g}%" if target else "optimal", xlabel="seconds")
            plain_log_scale(axes, "x", most_ticks=5)
        row[0].set_ylabel(f"runs on {title} (%)")
    return with_legend(figure, looks)


def _draw_share_below(
    axes: Axes, sample: ArrayLike, start: float, end: float, look: dict[str, object]
) -> None:
    """The empirical distribution, in percent. What is not finite never counts."""
    values = np.asarray(sample, dtype=float)
    reached = np.sort(values[np.isfinite(values)])
    steps = np.concatenate([[start], reached, [end]])
    shares = 100 * np.searchsorted(reached, steps, side="right") / len(values)
    marks = (0.02 + 0.05 * (len(axes.lines) % 6), 0.3)  # staggered, for lines that coincide
    axes.step(steps, shares, where="post", markevery=marks, markersize=5, **look)  # type: ignore[arg-type]
    axes.set_ylim(-3, 103)


def _ratios(runs: pd.DataFrame) -> "pd.Series[float]":
    """Dolan and Moré's ratios. The fastest is a solver's median trial, and not its luckiest."""
    seconds = outcomes.charged_seconds(runs).where(outcomes.at_optimum(runs))
    typical = seconds.groupby([runs["checksum"], runs["solver"]]).transform("median")
    return (seconds / typical.groupby(runs["checksum"]).transform("min")).clip(lower=1.0)


def _with_references(results: pd.DataFrame) -> pd.DataFrame | None:
    runs = outcomes.counted_once(results[results["reference"].notna()])
    return runs if runs["trace"].notna().any() else None


def _gap_traces(runs: pd.DataFrame) -> dict[Any, list[_Trace]]:
    traces = defaultdict(list)
    for run in runs[["solver", "trace", "seconds", "value", "gap", "reference"]].to_dict("records"):
        only_plan = [] if np.isnan(run["gap"]) else [(run["seconds"], run["value"])]
        points = run["trace"] or only_plan
        gaps = [gap(value, run["reference"]) for _, value in points]
        traces[run["solver"]].append((np.array([s for s, _ in points]), np.array(gaps)))
    return traces


def _span(traces: dict[Any, list[_Trace]]) -> tuple[float, float]:
    seconds = np.concatenate([seconds for own in traces.values() for seconds, _ in own])
    return (max(seconds.min(), 1e-6) / 1.5, 2 * seconds.max()) if len(seconds) else (0.001, 1.0)
