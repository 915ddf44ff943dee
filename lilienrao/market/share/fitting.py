"""``lilienrao fit``: fit a share curve (section 3), and set it beside two simpler models.

The simpler models are m = s and that of Hartung and Fisher. Each is fitted by least squares on
market shares, and scored by R squared, also on markets that were *held out* of the fit.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.errors import InputError, counted, notify
from lilienrao.views.numbers import MISSING
from lilienrao.views.tables import TextTable
from lilienrao.views.terminal import say, say_table

from .curve import AttractionCurve, Curve, EffectiveShareCurve, ShareCurve, curve_of_kind
from .observations import Observations
from .origin import Origin
from .theory import as_shares, hartung_fisher

_FEWEST_ROWS = 6
_LINE_START, _LINE_BOUNDS = (0.0, 1.0), ((-50.0, 50.0), (0.01, 50.0))  # intercept and slope
# Left free, the weight can run to 0, and a firm whose outlets come of age then leaps in share.
_WEIGHT_STARTS, _WEIGHT_BOUNDS = (0.3, 1.0, 3.0), (0.1, 10.0)
_FOLDS = 10


@dataclass(frozen=True)
class Estimate:
    """A parameter with its 95% interval, and the p-value of its being 0."""

    value: float
    standard_error: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True)
class Score:
    """R squared on the rows that were fitted, and on markets that were held out."""

    r_squared: float
    held_out_r_squared: float | None


@dataclass(frozen=True)
class Fit:
    """A fitted curve and the evidence for it.

    Attributes
    ----------
    curve
        The curve, with its origin.
    parameters
        Estimates by name, each with ``value``, ``standard_error``, ``p_value``, and the ends of its
        95% interval, ``low`` and ``high``. The curve's third is absent if the data cannot show it.
    scores
        ``r_squared`` and ``held_out_r_squared``, which is on markets left out of the fit, under the
        keys ``curve``, ``m = s`` and ``Hartung-Fisher``.
    hartung_fisher
        That model's ``k1`` and ``k2``, fitted to the same data.
    rows, markets
        How much data there was.
    undefined_aggressiveness
        The number of rows in which it was taken as 1.
    notes
        What was set aside, and how often.
    """

    curve: Curve
    parameters: Mapping[str, Estimate]
    scores: Mapping[str, Score]
    hartung_fisher: Mapping[str, float]
    rows: int
    markets: int
    undefined_aggressiveness: int
    notes: Mapping[str, int]

    @property
    def r_squared(self) -> float:
        """The part of the variance in market shares that the curve explains, on the fitted rows."""
        return self.scores["curve"].r_squared

    def to_dict(self) -> dict[str, Any]:
        """The fit as JSON values.

        Returns
        -------
        dict
            The attributes by name, with ``kind``, ``r_squared`` and ``held_out_r_squared``.
        """
        return asdict(self.scores["curve"]) | asdict(self) | {"kind": self.curve.kind}


def fit_curve(observations: Observations, kind: str = "aggressiveness") -> Fit:
    """Fit a share curve by least squares.

    Parameters
    ----------
    observations
        The data. Where aggressiveness is undefined it is taken as 1, and that is counted.
    kind
        ``"aggressiveness"`` for a ``ShareCurve``, or ``"effective-share"`` for an
        ``EffectiveShareCurve``.

    Returns
    -------
    Fit
        The curve, its intervals, and its R squared beside those of two simpler models.

    Raises
    ------
    InputError
        If there are under six rows, or the shares do not vary.

    Examples
    --------
    Shares that lie on a curve give its slope back:

    >>> import numpy as np
    >>> from lilienrao import market
    >>> s = np.linspace(0.05, 0.4, 8)
    >>> m = market.ShareCurve(intercept=0.5, slope=1.3).market_share(1, s)
    >>> data = market.Observations(s, m, aggressiveness=np.ones(8), market=np.arange(8))
    >>> round(market.fit_curve(data).curve.slope, 2)
    1.3
    """
    if kind == AttractionCurve.kind:
        raise InputError("the attraction curve is fitted on two dates: use fit_attraction")
    form = curve_of_kind(kind)
    outlet, share = as_shares(observations.outlet_share), as_shares(observations.market_share)
    if len(share) < _FEWEST_ROWS:
        raise InputError(f"a fit needs at least {_FEWEST_ROWS} rows, and there are {len(share)}")
    if np.ptp(share) == 0 or len(np.unique(outlet[(outlet > 0) & (outlet < 1)])) < 2:
        raise InputError("a fit needs outlet shares and market shares that vary")
    market = np.unique(observations.market, return_inverse=True)[1]

    result, score = _model_of(form, observations).fit_and_score(share, market)
    theirs, their_score = _hartung_fisher_model(outlet).fit_and_score(share, market)
    proportional = Score(_r_squared(share, outlet), _r_squared(share, outlet))
    curve = _curve_at(form, result.x).with_origin(_origin(observations))
    _note_weight_at_bound(curve, observations)
    names = [field.name for field in fields(form)]
    return Fit(
        curve=curve,
        parameters=dict(zip(names, clustered_estimates(result, market), strict=False)),
        scores={"curve": score, "m = s": proportional, "Hartung-Fisher": their_score},
        hartung_fisher=dict(zip(("k1", "k2"), theirs.x.tolist(), strict=True)),
        rows=len(share),
        markets=int(market.max()) + 1,
        undefined_aggressiveness=int(np.isnan(observations.aggressiveness).sum()),
        notes=dict(observations.notes),
    )


def capped_hartung_fisher(outlet_share: Floats, k1: float, k2: float) -> Floats:
    """The Hartung-Fisher share, held at 1 where the model breaks down."""
    return hartung_fisher(np.minimum(outlet_share, 1 / k1), k1, k2)


@dataclass(frozen=True)
class _Model:
    """``predict(point, rows)`` gives those rows' shares; ``bounds`` has a pair per parameter."""

    predict: Callable[[Floats, Bools], Floats]
    starts: Sequence[Sequence[float]]
    bounds: Sequence[tuple[float, float]]

    def fit(self, share: Floats, rows: Bools) -> Any:
        """SciPy's result from the best of the starts."""
        from scipy.optimize import least_squares

        def residuals(point: Floats) -> Floats:
            return self.predict(point, rows) - share[rows]

        low, high = np.transpose(self.bounds)
        results = [least_squares(residuals, start, bounds=(low, high)) for start in self.starts]
        return min(results, key=lambda result: result.cost)

    def fit_and_score(self, share: Floats, market: Ints) -> tuple[Any, Score]:
        """The fit to all rows, and its R squared on them and on held-out markets."""
        result = self.fit(share, np.ones(len(share), dtype=bool))
        return result, Score(_r_squared(share, share + result.fun), self._held_out(share, market))

    def _held_out(self, share: Floats, market: Ints) -> float | None:
        """R squared when each tenth of the markets is predicted from the others."""
        if market.max() == 0:
            return None
        predicted = np.empty_like(share)
        for fold in np.unique(market % _FOLDS):
            held = market % _FOLDS == fold
            predicted[held] = self.predict(self.fit(share, ~held).x, held)
        return _r_squared(share, predicted)


def _model_of(form: type[Curve], observations: Observations) -> _Model:
    """The curve as a model. Its third parameter is free only if the data can show it."""

    def predict(point: Floats, rows: Bools) -> Floats:
        return observations.predicted_by(_curve_at(form, point))[rows]

    varies = np.ptp(np.nan_to_num(observations.aggressiveness, nan=1.0)) > 0
    if varies and form is ShareCurve:
        return _Model(predict, [(*_LINE_START, 0.0)], [*_LINE_BOUNDS, (-50, 50)])
    if varies and observations.counts is not None:
        starts = [(*_LINE_START, weight) for weight in _WEIGHT_STARTS]
        return _Model(predict, starts, [*_LINE_BOUNDS, _WEIGHT_BOUNDS])
    return _Model(predict, [_LINE_START], _LINE_BOUNDS)


def _curve_at(form: type[Curve], point: Floats) -> Curve:
    no_effect = 0.0 if form is ShareCurve else 1.0
    return form(*[*point.tolist(), no_effect][:3])


def _hartung_fisher_model(outlet_share: Floats) -> _Model:
    return _Model(
        lambda point, rows: capped_hartung_fisher(outlet_share[rows], *point),
        starts=[(1.0, 1.0)],
        bounds=[(1e-6, 100)] * 2,
    )


def _origin(observations: Observations) -> Origin:
    known = np.nan_to_num(observations.aggressiveness, nan=1.0)
    low, high = np.percentile(known, [1, 99]).round(3).tolist()
    return Origin(observations.source or f"{len(known):,} observations", (low, high))


def _note_weight_at_bound(curve: Curve, observations: Observations) -> None:
    if not isinstance(curve, EffectiveShareCurve):
        return
    if np.isclose(curve.recent_weight, _WEIGHT_BOUNDS, rtol=1e-3).any():
        notify(
            f"{observations.source or 'the data'}: recent_weight stopped at its bound of "
            f"{curve.recent_weight:.2g}, so the data do not settle it. "
            "In a branch file, head offices may be the cause: try --cap 500000"
        )


def _r_squared(observed: Floats, predicted: Floats) -> float:
    return float(1 - ((observed - predicted) ** 2).mean() / observed.var())


def clustered_estimates(result: Any, market: Ints) -> list[Estimate]:
    """Sandwich standard errors, clustered by market: the shares in one market sum to 1."""
    from scipy.stats import t

    rows, free = result.jac.shape
    cluster = market if market.max() >= free else np.arange(rows)
    clusters = int(cluster.max()) + 1
    scores = np.array([np.bincount(cluster, column * result.fun) for column in result.jac.T])
    influence = np.linalg.pinv(result.jac.T @ result.jac) @ scores
    correction = clusters / (clusters - 1) * (rows - 1) / (rows - free)
    errors = np.sqrt(correction * (influence**2).sum(axis=1)).tolist()
    reach = float(t.ppf(0.975, clusters - 1))
    return [
        Estimate(
            value,
            error,
            value - reach * error,
            value + reach * error,
            float(2 * t.sf(abs(value) / max(error, math.ulp(1.0)), clusters - 1)),
        )
        for value, error in zip(result.x.tolist(), errors, strict=True)
    ]


def say_fit(fitted: Fit) -> None:
    """Print the estimates, the scores, and what they say about recent building."""
    say(fitted.curve.formula + "\n")
    estimates = [
        [name, f"{e.value:.4f}", f"{e.low:.4f} to {e.high:.4f}", f"{e.p_value:.2g}"]
        for name, e in fitted.parameters.items()
    ]
    say_table(TextTable(["parameter", "estimate", "95% interval", "p (of 0)"], estimates))
    refitted = "Hartung-Fisher, k1 = {k1:.3g}, k2 = {k2:.3g}".format_map(fitted.hartung_fisher)
    scores = [
        [
            refitted if model == "Hartung-Fisher" else model,
            *(MISSING if r is None else f"{r:.4f}" for r in (s.r_squared, s.held_out_r_squared)),
        ]
        for model, s in fitted.scores.items()
    ]
    say_table(TextTable(["model", "R²", "R² on held-out markets"], scores))
    say(_effect_of_building(fitted))
    say(f"{counted(fitted.rows, 'row')} in {counted(fitted.markets, 'market')}.")
    if fitted.curve.kind == "aggressiveness":
        say(f"{fitted.undefined_aggressiveness:,} rows have undefined aggressiveness, taken as 1.")
    for note, count in fitted.notes.items():
        say(f"{count:,} {note}.")


def _effect_of_building(fitted: Fit) -> str:
    weight = fitted.parameters.get("recent_weight")
    if weight:
        differs = "does not differ" if weight.low <= 1 <= weight.high else "differs"
        return (
            f"A recent outlet counts as {weight.value:.2f} of an old one, "
            f"which {differs} from 1 at the 5% level."
        )
    effect = fitted.parameters.get("aggressiveness_effect")
    if effect:
        significant = "significant" if effect.p_value < 0.05 else "not significant"
        if effect.value > 0:
            return f"The effect of aggressiveness is positive, and {significant} at the 5% level."
        return (
            f"The effect of aggressiveness is negative, and {significant} at the 5% level.\n"
            "With this curve an added outlet can lower the share: "
            "to plan, fit on two dates with --since, or else with --curve effective-share."
        )
    if fitted.curve.kind == "aggressiveness":
        return "Aggressiveness is absent or never varies, so its effect is set to 0."
    return "Counts of recent outlets are absent or never tell firms apart, so their weight is 1."
