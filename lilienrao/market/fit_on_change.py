"""``lilienrao fit --since``: fit the attraction curve to what changed between two dates.

A curve fitted across firms at one date credits outlets with all that makes a firm strong. This fit
asks instead what happened to each firm's share as outlets opened, came of age and closed.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.errors import counted, located, notify
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.reader import Dialect
from lilienrao.files.tables.table import Table
from lilienrao.views.tables import TextTable
from lilienrao.views.terminal import say, say_table

from .back_testing import BackTest, say_back_test, scored_test, weight_fitter
from .share.branches import RECENT_YEARS, Branches
from .share.changes import FIRM_COLUMNS, Changes, changes_between
from .share.curve import AttractionCurve
from .share.fitting import Estimate
from .share.observations import read_table_or_branches
from .share.origin import Origin
from .share.weights import BOUNDS, RESAMPLES, WEIGHTS

_DIGITS = 4
_MARKETS_TO_TRUST = 20  # Resampling fewer gives intervals that are too narrow.


@dataclass(frozen=True, eq=False)
class AttractionFit:
    """A fitted attraction curve and the evidence for it.

    Attributes
    ----------
    curve
        The curve. Its origin holds the intervals and the verdict of the back-test.
    parameters
        Estimates by name, as in ``Fit``. A weight is absent if the data cannot show it.
    back_test
        How the curve did in markets that were left out of the fit.
    rows, markets
        The number of cases, each a firm in a market, and of markets.
    recent_years
        How long an outlet counted as recent. A plan with this curve should assume the same.
    notes
        What was set aside, and how often.
    predicted_gain, real_gain
        Each case's change in share, as predicted with its market left out and as it was.
    """

    curve: AttractionCurve
    parameters: Mapping[str, Estimate]
    back_test: BackTest
    rows: int
    markets: int
    recent_years: int
    notes: Mapping[str, int]
    predicted_gain: Floats = field(repr=False)
    real_gain: Floats = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The fit as JSON values, without the figures for each case.

        Returns
        -------
        dict
            The attributes by name, and the curve's ``kind``.
        """
        found = {key: value for key, value in asdict(self).items() if not key.endswith("_gain")}
        return found | {"kind": self.curve.kind, "back_test": self.back_test.to_dict()}


def fit_attraction(
    later: FilePath | Branches,
    *,
    since: FilePath | Branches,
    min_outlets: int = 0,
    cap: float | None = None,
    years: int | None = None,
    recent_years: int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> AttractionFit:
    """Fit the attraction curve by least squares, and test it on markets left out of the fit.

    Parameters
    ----------
    later, since
        The later data and the earlier: two branch files of the FDIC, as paths or from
        ``read_branches``, or two tables of counts. A table has a row for each firm and market,
        named in the columns ``market`` and, if it has several firms, ``firm``.
    min_outlets
        Markets in which the industry has fewer outlets than this, at either date, are left out.
    cap
        For branch files only. The most deposits that one branch counts for, in thousands of
        dollars.
    years
        For tables without a column ``year``. The years between them; by default ``recent_years``.
    recent_years
        For tables only. How long an outlet counts as recent in them; by default 5.
    encoding, decimal, sheet
        The text's encoding, the decimal mark and the workbook's sheet, where they cannot be told
        from the files.

    Returns
    -------
    AttractionFit
        The curve, its intervals, and how it did in markets left out of the fit.

    Raises
    ------
    InputError
        If the two files are of different kinds or out of order, or have under six cases or
        three markets in common.

    Examples
    --------
    In six towns a firm with 2 of 10 outlets opens more, which each do half of the average:

    >>> from pathlib import Path
    >>> from lilienrao import market
    >>> def table(name, opened):
    ...     rows = ["market,outlets,recent_outlets,industry_outlets,industry_recent_outlets,share"]
    ...     for town, n in zip("ABCDEF", opened):
    ...         rows.append(f"{town},{2 + n},{n},{10 + n},{n},{(2 + n / 2) / (10 + n / 2):.6f}")
    ...     Path(name).write_text("\\n".join(rows))
    ...     return name
    >>> earlier, later = table("then.csv", [0] * 6), table("now.csv", [1, 2, 3, 1, 2, 4])
    >>> market.fit_attraction(later, since=earlier, years=5).curve.young_weight
    0.5
    """

    def read(given: FilePath | Branches) -> Table | Branches:
        if isinstance(given, Branches):
            return given.capped(cap)
        return read_table_or_branches(given, cap, Dialect(encoding, decimal, sheet), FIRM_COLUMNS)

    last, first = read(later), read(since)
    changes = changes_between(first, last, min_outlets, years, recent_years)
    with located(f"{first.source} and {last.source}"):
        fitted = _fit(changes)
    _note_doubts(fitted, last.source)
    return fitted


def _fit(changes: Changes) -> AttractionFit:
    fitter = weight_fitter(changes)
    best = fitter.fitted()
    weights = {name: round(getattr(best, name), _DIGITS) for name in WEIGHTS}
    parameters = {
        name: _estimate(weights[name], draws)
        for name, draws in zip(fitter.shown, fitter.resampled().T, strict=True)
    }
    predicted = fitter.held_out_shares()
    tested = scored_test(changes, predicted, held_out=True)

    intervals: dict[str, Any] = {f"{n}_interval": (e.low, e.high) for n, e in parameters.items()}
    origin = Origin(changes.source, back_test=tested.verdict(), **intervals)
    return AttractionFit(
        curve=AttractionCurve(**weights).with_origin(origin),
        parameters=parameters,
        back_test=tested,
        rows=tested.rows,
        markets=fitter.markets,
        recent_years=changes.recent_years,
        notes=changes.notes,
        predicted_gain=predicted - changes.share_before,
        real_gain=changes.share_after - changes.share_before,
    )


def _estimate(value: float, draws: Floats) -> Estimate:
    """The interval holds the middle 95% of the draws, and always the estimate itself."""
    low, high = np.percentile(draws, [2.5, 97.5]).round(_DIGITS).tolist()
    at_zero = int(np.isclose(draws, BOUNDS[0]).sum())
    p_value = min(2 * (at_zero + 1) / (len(draws) + 1), 1.0)
    return Estimate(value, float(draws.std(ddof=1)), min(low, value), max(high, value), p_value)


def _note_doubts(fitted: AttractionFit, source: str) -> None:
    for name, estimate in fitted.parameters.items():
        if estimate.value in BOUNDS:
            notify(
                f"{source}: {name} stopped at its bound of {estimate.value:g}, so the data do "
                "not settle it"
            )
    if fitted.markets < _MARKETS_TO_TRUST:
        notify(
            f"{source}: with only {counted(fitted.markets, 'market')}, the weights are less sure "
            "than their intervals say"
        )


def say_attraction_fit(fitted: AttractionFit) -> None:
    """Print the weights, what they mean, and the back-test."""
    curve = fitted.curve
    say(curve.formula + "\n")
    rows = [
        [name, f"{e.value:.4f}", f"{e.low:.4f} to {e.high:.4f}"]
        for name, e in fitted.parameters.items()
    ]
    say_table(TextTable(["parameter", "estimate", "95% interval"], rows))
    say(
        f"A new outlet adds {curve.young_weight:.0%} of the market's average outlet for "
        f"{counted(fitted.recent_years, 'year')}, and then {curve.mature_weight:.0%}. "
        f"A closing takes away {curve.closed_weight:.0%}."
    )
    if "mature_weight" not in fitted.parameters:
        say("No outlet came of age between the dates, so mature_weight is set to young_weight.")
    if "closed_weight" not in fitted.parameters:
        say("No outlet closed between the dates, so closed_weight is set to mature_weight.")
    if fitted.recent_years != RECENT_YEARS:
        say(f"To plan with this curve, set recent_years = {fitted.recent_years}.")
    say(f"The intervals are from {RESAMPLES} resamples of the {fitted.markets:,} markets.")
    for note, count in fitted.notes.items():
        say(f"{count:,} {note}.")
    say_back_test(fitted.back_test)
