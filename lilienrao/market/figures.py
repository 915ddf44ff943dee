"""The paper's Figures 1, 2 and 4, redrawn, and the plots of the fits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats
from lilienrao.errors import InputError
from lilienrao.views.plots import ShowableFigure, new_figure, style

from .fit_on_change import AttractionFit
from .share.curve import Curve, EffectiveShareCurve, ShareCurve
from .share.fitting import Fit, capped_hartung_fisher
from .share.observations import Observations
from .share.theory import effective_share, hartung_fisher, two_brand_share

__all__ = ["figure_1", "figure_2", "figure_4", "fit_figure"]

# Invented to match the paper's text: an S that follows Hartung-Fisher up to s = 0.14, with a
# marked effect of aggressiveness. The default curve for planning is much milder.
_FIGURE_2_CURVE = ShareCurve(intercept=1.8, slope=1.8, aggressiveness_effect=2.0)
_INDUSTRY_RECENT = 0.1  # the share of outlets that are recent, which an effective share needs
_GROUPS_OF_CASES = 20
# Invented so that the envelope touches at 5 and 9 outlets, as the paper's text describes.
_FIGURE_4_NPV = (1.0, 3.0, 7.0, 14.0, 22.0, 22.5, 24.0, 27.5, 32.0, 32.5)


@style()
def figure_1() -> Figure:
    """Market share against outlet share for two brands, with f(s) = min(2s, 1).

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its ``savefig`` writes it to a file.
    """
    figure, axes = _share_axes("Figure 1. Two brands", 1.0)
    share = np.linspace(0, 1, 201)
    axes.plot(share, two_brand_share(share), label="outlets alike, equation (5)")
    newer = two_brand_share(effective_share(share, 0, 0, 1 - share, k=2))
    axes.plot(share, newer, ":", linewidth=2, label="the firm's outlets newer, c = 2")
    axes.legend()
    return figure


@style()
def figure_2(curve: Curve | None = None) -> Figure:
    """A curve at the paper's two levels of aggressiveness, beside Hartung-Fisher.

    The left panel shows the whole S. The right shows volume per outlet, m / s, over the shares
    that firms hold.

    Parameters
    ----------
    curve
        The curve to draw. Without one, a curve is invented to match the paper's description.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its ``savefig`` writes it to a file.

    Raises
    ------
    InputError
        For an attraction curve, which has no S to draw.
    """
    figure = ShowableFigure(figsize=(9.6, 4.2))
    whole, near = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    kind = "An invented curve with the paper's shape" if curve is None else "The fitted curve"
    figure.suptitle(f"Figure 2. {kind}")
    share = np.linspace(0, 1, 1001)[1:]
    whole.plot([0, 1], [0, 1], color="#555555", linewidth=0.8, label="m = s")
    near.axhline(1, color="#555555", linewidth=0.8)
    contours = {a: _contour(curve or _FIGURE_2_CURVE, a, share) for a in (1.25, 0.85)}
    for level, line in contours.items():
        whole.plot(share, line, label=f"aggressiveness {level}")
        near.plot(share, line / share)
    valid = share[share <= 1 / 4.44]
    whole.plot(valid, hartung_fisher(valid), "--", label="Hartung-Fisher, as published")
    near.plot(valid, hartung_fisher(valid) / valid, "--")

    highest = max(
        (line / share)[(share > 0.02) & (share < 0.3)].max() for line in contours.values()
    )
    across = "share of outlets, s"
    whole.set(title="Share of market", xlabel=across, ylabel="m")
    near.set(title="Volume per outlet, against the market's average", xlabel=across, ylabel="m / s")
    near.set(xlim=(0, 0.3), ylim=(0, 1.15 * max(highest, 1)))
    whole.legend(loc="lower right")
    return figure


@style()
def figure_4(cumulative_npv: ArrayLike = _FIGURE_4_NPV) -> Figure:
    """One market's cumulative NPV, and its concave envelope.

    The paper's heuristic builds from one corner of the envelope to the next.

    Parameters
    ----------
    cumulative_npv
        The NPV of building 1, 2, 3 and more outlets. The default is invented to match the paper.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its ``savefig`` writes it to a file.

    Examples
    --------
    >>> from lilienrao.market import figures
    >>> figures.figure_4([1, 5, 12, 13]).savefig("envelope.svg")
    """
    totals = np.concatenate([[0.0], np.asarray(cumulative_npv, dtype=float)])
    corners = [0]
    while (start := corners[-1]) < len(totals) - 1:
        averages = (totals[start + 1 :] - totals[start]) / np.arange(1, len(totals) - start)
        corners.append(start + 1 + int(averages.argmax()))
    figure, axes = new_figure("Figure 4. The concave envelope", "outlets built", "cumulative NPV")
    axes.plot(corners, totals[corners], label="envelope")
    axes.plot(totals, "o:", label="cumulative NPV")
    for letter, count in zip("AB", corners[1:], strict=False):
        axes.annotate(letter, (count, totals[count]), (-12, 6), textcoords="offset points")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure


@style()
def fit_figure(observations: Observations, fit: Fit) -> Figure:
    """The observations, the fitted curve for firms that build more or less, and simpler models.

    Parameters
    ----------
    observations
        The data.
    fit
        What ``fit_curve`` made of them.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its ``savefig`` writes it to a file.
    """
    outlet, widest = observations.outlet_share, float(observations.outlet_share.max())
    figure, axes = _share_axes(f"Share curve, R² = {fit.r_squared:.3f}", widest)
    faint = min(0.8, 15 / np.sqrt(len(outlet)))
    axes.scatter(
        outlet, observations.market_share, 6, "#777777", alpha=faint, linewidths=0, rasterized=True
    )
    share = np.linspace(0, widest, 201)
    for label, line in _fitted_lines(fit, share).items():
        axes.plot(share, line, label=f"fitted, {label}")
    refitted = capped_hartung_fisher(share, **fit.hartung_fisher)
    axes.plot(share, refitted, "--", label="Hartung-Fisher, refitted")
    axes.legend(loc="upper left")
    return figure


@style()
def change_figure(fit: AttractionFit) -> Figure:
    """Each case's real change in share against that predicted with its market left out."""
    figure, axes = new_figure(
        "Attraction curve, in markets left out of the fit",
        "predicted change in share, points",
        "real change in share, points",
    )
    predicted, real = 100 * fit.predicted_gain, 100 * fit.real_gain
    faint = min(0.8, 15 / np.sqrt(len(real)))
    axes.scatter(predicted, real, 6, "#777777", alpha=faint, linewidths=0, rasterized=True)
    ends = [predicted.min(), predicted.max()]
    axes.plot(ends, ends, label="as predicted")
    groups = np.array_split(np.argsort(predicted), min(_GROUPS_OF_CASES, len(real) // 3))
    means = ([values[group].mean() for group in groups] for values in (predicted, real))
    axes.plot(*means, "o", markersize=4, label=f"means of {len(groups)} equal groups")
    axes.legend(loc="upper left")
    return figure


def _share_axes(title: str, widest: float) -> tuple[Figure, Axes]:
    """Axes of market share against outlet share, with the line m = s."""
    figure, axes = new_figure(title, "share of outlets, s", "share of market, m")
    axes.plot([0, widest], [0, widest], color="#555555", linewidth=0.8, label="m = s")
    return figure, axes


def _fitted_lines(fit: Fit, share: Floats) -> dict[str, Floats]:
    curve, building_matters = fit.curve, len(fit.parameters) == 3
    if isinstance(curve, ShareCurve):
        levels = (0, 1, 3) if building_matters else (1,)
        return {f"a = {level}": curve.market_share(level, share) for level in levels}
    assert isinstance(curve, EffectiveShareCurve)
    contours = {"outlets as old as rivals'": curve.market_share(share)}
    if building_matters:
        own = curve.weighted(share, share / 2)
        contours["half recent, rivals' all old"] = curve.market_share(own / (own + (1 - share)))
    return contours


def _contour(curve: Curve, aggressiveness: float, share: Floats) -> Floats:
    if isinstance(curve, ShareCurve):
        return curve.market_share(aggressiveness, share)
    if not isinstance(curve, EffectiveShareCurve):
        raise InputError("an attraction curve starts from today's share, so it has no S to draw")
    own = curve.weighted(share, share * aggressiveness * _INDUSTRY_RECENT)
    rivals = curve.weighted(1 - share, (1 - share) * _INDUSTRY_RECENT)
    return curve.market_share(own / (own + rivals))
