"""What the benchmark's figures share: panels, axes for gaps, the legend and each solver's look.

A solver's *look* is its colour, line and marker, as keyword arguments for matplotlib.
"""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from lilienrao.solvers.registry import BUILT_IN
from lilienrao.views.plots import COLOURS, ShowableFigure, plain_log_scale, round_ticks

Looks: TypeAlias = dict[Any, dict[str, Any]]

_MARKERS = "osD^vP*X<>hp"
_LINES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))  # solid lines are for the built-in solvers
_FURTHER_COLOURS = (
    *("#E6194B", "#7B2FF7", "#8B4513", "#D810C8", "#4C7A00", "#006D77", "#B8860B", "#1A2B8F"),
    *("#FF6F91", "#00A8B5", "#5C5470", "#7FB800", "#A4161A"),
)
_BUILT_IN_COLOURS = (*COLOURS, "#44AA99", "#AA4499")
_MOST_PANELS = 3
_MOST_DECADES = 5
_LONGEST_LABEL = 48


def solver_looks(results: pd.DataFrame) -> Looks:
    """A look for each solver. Its colour follows from its label alone, and no two look the same."""
    labels, looks = results["solver"].unique(), dict[Any, dict[str, Any]]()
    for label in sorted(labels):
        looks[label] = _built_in_look(label) if label in BUILT_IN else _own_look(label, looks)
    return {label: looks[label] for label in labels}


def _built_in_look(label: str) -> dict[str, Any]:
    place = list(BUILT_IN).index(label)
    marker = _MARKERS[place % len(_MARKERS)]
    colour = _BUILT_IN_COLOURS[place % len(_BUILT_IN_COLOURS)]
    return {"color": colour, "linestyle": "-", "marker": marker}


def _own_look(label: object, taken: Looks) -> dict[str, Any]:
    """Solvers that happen to share a colour differ in both line and marker, while there are any."""
    place, number = divmod(zlib.crc32(str(label).encode()), len(_FURTHER_COLOURS))
    colour = _FURTHER_COLOURS[number]
    alike = [look for look in taken.values() if look["color"] == colour]
    line = _least_used(_LINES, place, [look["linestyle"] for look in alike])
    with_line = [look for look in alike if len(alike) < len(_MARKERS) or look["linestyle"] == line]
    marker = _least_used(_MARKERS, place, [look["marker"] for look in with_line])
    return {"color": colour, "linestyle": line, "marker": marker}


def _least_used(choices: Sequence[Any], start: int, used: list[Any]) -> Any:
    return min((choices[(start + k) % len(choices)] for k in range(len(choices))), key=used.count)


def markers_only(look: dict[str, Any]) -> dict[str, Any]:
    """The look without its line."""
    return look | {"linestyle": ""}


def by_years(results: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The runs for each number of years, with a title; all together if there are many."""
    groups = [(f"{y}-year instances", runs) for y, runs in results.groupby("years", sort=False)]
    return groups if len(groups) <= _MOST_PANELS else [("all instances", results)]


def panels(
    results: pd.DataFrame, height: float = 4.2
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    """A row of panels, by the number of years."""
    groups = by_years(results)
    figure = ShowableFigure(figsize=(2.9 + 3.5 * len(groups), height))
    row = figure.subplots(1, len(groups), squeeze=False, sharey=True)[0]
    for axes, (title, runs) in zip(row, groups, strict=True):
        axes.set_title(title if runs["gap"].notna().any() else f"{title}: no gap is known")
    return figure, zip(row, (runs for _, runs in groups), strict=True)


def gap_scale(axes: Axes, which: str, percents: ArrayLike) -> float:
    """Scale an axis to these gaps: logarithmic, but for a linear stretch at 0. Returns its end."""
    gaps = np.asarray(percents, dtype=float)
    gaps = gaps[np.isfinite(gaps) & (gaps > 1e-6)]
    largest = float(gaps.max()) if len(gaps) else 0.1
    if not len(gaps) or largest < 10 * gaps.min():
        axes.set(**{f"{which}lim": (-0.04 * largest, 1.15 * largest)})
        return 1.15 * largest
    linear_below = 10 ** np.floor(np.log10(max(gaps.min(), largest / 10**_MOST_DECADES)))
    plain_log_scale(axes, which, linear_below=linear_below)
    across = 9 if linear_below >= 0.01 else 7  # long labels need more room
    ticks = round_ticks(linear_below, 10 * largest, most=13 if which == "y" else across)
    ticks = ticks[: np.searchsorted(ticks, largest) + 1]  # up to the first beyond the data
    end = 1.2 * max(largest, ticks[-1])
    axes.set(**{f"{which}ticks": [0, *ticks], f"{which}lim": (-linear_below / 4, end)})
    return end


def short_label(label: object) -> str:
    """A label that leaves room for the plot."""
    text, half = str(label), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 3]}...{text[-half:]}"


def with_legend(figure: Figure, looks: Looks) -> Figure:
    """Add a legend below the panels, and the height that it needs."""
    labels = list(map(short_label, looks))
    inches_each = 0.75 + 0.08 * max(map(len, labels))
    columns = max(min(len(labels), int(figure.get_figwidth() / inches_each)), 1)
    figure.set_figheight(figure.get_figheight() + 0.22 * ((len(labels) - 1) // columns))
    handles = [Line2D([], [], **look) for look in looks.values()]
    legend = figure.legend(handles, ["-"] * len(labels), loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a label that begins with _ may be dropped
    return figure
