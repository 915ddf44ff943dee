"""The back-test: the planner's share model against what happened between two dates.

Each case, a firm in a market, is handed to the model as a plan: the market as it was, the outlets
that the firm really opened, and the pace at which its rivals really opened and closed theirs.
A *builder* is a firm that added outlets on net in a market, without buying or selling any.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.errors import counted, located
from lilienrao.views.numbers import MISSING
from lilienrao.views.tables import TextTable
from lilienrao.views.terminal import say, say_table

from .assumptions import Assumptions
from .finance.share_paths import ShareModel
from .markets import COUNT_COLUMNS, FIGURES, Markets
from .share.branches import Branches
from .share.changes import Changes, changes_between, period_in, period_in_words
from .share.curve import AttractionCurve, Curve, OutletChanges, ShareCurve
from .share.origin import Origin
from .share.weights import WeightFitter

NO_CHANGE, PROPORTIONAL = "no change", "in proportion to outlets"
FITTED, ILLUSTRATIVE = "fitted curve", "illustrative curve"


@dataclass(frozen=True)
class Forecast:
    """One way of predicting later shares. Errors are root mean squares; 0.01 is one point.

    The builders' figures are None if there were no builders.
    """

    builders_gain: float | None
    builders_error: float | None
    error: float


@dataclass(frozen=True)
class BackTest:
    """Predicted against real shares, for each firm in a market that grew by its own means.

    Attributes
    ----------
    years
        The two dates. Tables of counts that name no year count from 0.
    rows, builders
        The number of cases, each a firm in a market, and of those that added outlets on net.
    left_out
        The number that bought or sold an outlet there, or had one change market.
    builders_gain
        The builders' real mean gain in share.
    forecasts
        By the name of the prediction. The curve under test is ``"fitted curve"``. Each has
        ``builders_gain``, and the root mean squares ``builders_error`` and ``error``, in which 0.01
        is one point of share.
    held_out
        Whether the curve was fitted on this same change. Each market was then predicted by
        weights fitted without it.
    """

    years: tuple[int, int]
    rows: int
    builders: int
    left_out: int
    builders_gain: float | None
    forecasts: Mapping[str, Forecast]
    held_out: bool = False

    def verdict(self) -> str:
        """What a planner should know, in two sentences.

        Returns
        -------
        str
            How the curve did against "no change", for builders and over all firms.
        """
        fitted, idle = self.forecasts[FITTED], self.forecasts[NO_CHANGE]
        closer = "came closer" if fitted.error < idle.error else "came no closer"
        where = ", in markets left out of its fit" if self.held_out else ""
        opening = f"Tested on the change {period_in_words(self.years)}{where}, the curve"
        if self.builders_gain is None or fitted.builders_gain is None:
            return f'{opening} {closer} than "the share stays as it is". No firm added outlets.'
        predicted, real = fitted.builders_gain, self.builders_gain
        times = f": it overstated {predicted / real:.1f}-fold" if 0 < 1.1 * real < predicted else ""
        return (
            f"{opening} predicted that builders would gain {100 * predicted:.2f} points of share, "
            f"and they gained {100 * real:.2f}{times} ({counted(self.builders, 'case')}). "
            f"Its error for a builder was {_points(fitted.builders_error)} points, against "
            f'{_points(idle.builders_error)} for "the share stays as it is", and over all firms '
            f"it {closer}."
        )

    def attached_to(self, curve: Curve) -> Curve:
        """The curve with this verdict in its origin, for ``plan`` to repeat.

        Parameters
        ----------
        curve
            The curve that was tested.

        Returns
        -------
        ShareCurve, EffectiveShareCurve or AttractionCurve
            An equal curve, with the verdict as ``origin.back_test``.
        """
        return curve.with_origin(replace(curve.origin or Origin(), back_test=self.verdict()))

    def to_dict(self) -> dict[str, Any]:
        """The test as JSON values.

        Returns
        -------
        dict
            The attributes by name, and the ``verdict``.
        """
        return asdict(self) | {"verdict": self.verdict()}


def back_test(
    curve: Curve, earlier: Branches, later: Branches, *, min_outlets: int = 0
) -> BackTest:
    """Predict the later shares as a plan would, from the branches that really opened and closed.

    Parameters
    ----------
    curve
        The curve to test. One that is fitted at one date should be fitted on ``earlier``. If it is
        an attraction curve that ``fit_attraction`` fitted on any of these years, it has seen the
        answers, and so its weights are fitted again without each tenth of the markets in turn.
    earlier, later
        Two surveys, from ``read_branches`` with the same cap.
    min_outlets
        Markets in which the industry has fewer outlets than this are left out.

    Returns
    -------
    BackTest
        The curve's errors, beside those of three simple predictions.

    Raises
    ------
    InputError
        If the surveys are out of order, differ in their cap, lack ``UNINUMBR``, or have no
        case in common.

    Examples
    --------
    Bank 1 opens a branch, and its share goes from a third to two fifths:

    >>> from pathlib import Path
    >>> from lilienrao import market
    >>> _ = Path("2018.csv").write_text(
    ...     "YEAR,CERT,UNINUMBR,MSABR,BRSERTYP,DEPSUMBR,SIMS_ESTABLISHED_DATE\\n"
    ...     "2018,1,101,13820,11,50000,03/01/1990\\n"
    ...     "2018,2,201,13820,11,100000,09/01/1975\\n"
    ... )
    >>> _ = Path("2023.csv").write_text(
    ...     "YEAR,CERT,UNINUMBR,MSABR,BRSERTYP,DEPSUMBR,SIMS_ESTABLISHED_DATE\\n"
    ...     "2023,1,101,13820,11,60000,03/01/1990\\n"
    ...     "2023,1,102,13820,11,20000,05/01/2021\\n"
    ...     "2023,2,201,13820,11,120000,09/01/1975\\n"
    ... )
    >>> earlier, later = market.read_branches("2018.csv"), market.read_branches("2023.csv")
    >>> tested = market.back_test(market.AttractionCurve(0.4, 0.8, 0.3), earlier, later)
    >>> round(tested.builders_gain, 3), round(tested.forecasts["fitted curve"].builders_gain, 3)
    (0.067, 0.111)
    """
    changes = changes_between(earlier, later, min_outlets)
    fitted_on = period_in(curve.origin.fitted_on) if curve.origin else None
    first, last = changes.years
    if fitted_on is None or fitted_on[1] <= first or fitted_on[0] >= last:
        return scored_test(changes, replayed_shares(changes, curve))
    fitter = weight_fitter(changes)
    with located(f"{earlier.source} and {later.source}"):
        fitter.fitted()  # It refuses data from which no market can be spared.
    return scored_test(changes, fitter.held_out_shares(), held_out=True)


def replayed_shares(changes: Changes, curve: Curve) -> Floats:
    """Each case's later share, by the planner's share model."""
    replay = _Replay(changes, curve)
    return replay.in_plan(*replay.last_year()).market_share


def weight_fitter(changes: Changes) -> WeightFitter:
    """The cases as the planner's share model hands them to an attraction curve."""
    replay = _Replay(changes, AttractionCurve())
    step = replay._changes(*replay.last_year())
    return WeightFitter(*step, changes.share_after, changes.market)


class _Replay(ShareModel):
    """The planner's share model, with a market for each case and a plan as long as the span.

    It adds the one thing that no plan does: the firm closes outlets.
    """

    def __init__(self, changes: Changes, curve: Curve) -> None:
        span = changes.span
        assumptions = Assumptions(
            budget=(0,) * span, horizon=span, recent_years=changes.recent_years, curve=curve
        )
        super().__init__(_markets_as_they_were(changes), assumptions)
        self.changes = changes
        self.closed = changes.before["outlets"] + changes.opened - changes.after["outlets"]

    def last_year(self) -> tuple[int, Ints, Any, Any]:
        """The arguments of ``in_plan`` for the later date."""
        changes, everyone = self.changes, np.arange(len(self.closed))
        standing = recent = changes.opened
        if changes.span > changes.recent_years:
            recent = np.minimum(recent, changes.after["recent_outlets"])
        if not isinstance(self.assumptions.curve, AttractionCurve):
            # A closing takes away an old outlet. A-1 may credit the firm with fewer than it closed.
            still_recent = self.own_recent * self._ageing(changes.span, everyone)[0]
            standing = standing - np.minimum(self.closed, self.own_today - still_recent)
        return changes.span, everyone, standing, recent

    def _changes(
        self, year: int | Ints, market: Ints, standing: Ints, recent: Ints
    ) -> tuple[Floats, Ints, OutletChanges, OutletChanges]:
        share, outlets, own, rivals = super()._changes(year, market, standing, recent)
        return share, outlets, own._replace(closed=self.closed[market]), rivals


def _markets_as_they_were(changes: Changes) -> Markets:
    """Only what moves a share is filled in. Money and limits are 0."""
    before, after = changes.before, changes.after
    rivals_before, rivals_after = (c["industry_outlets"] - c["outlets"] for c in (before, after))
    columns: dict[str, Any] = dict.fromkeys((*FIGURES, "sites"), np.zeros(len(changes.market)))
    columns |= {name: before[name] for name in COUNT_COLUMNS}
    columns |= {
        "market_share": changes.share_before,
        "rival_building": (rivals_after - rivals_before) / changes.span,
        "rival_openings": changes.rivals_opened / changes.span,
    }
    return Markets(names=tuple(map(str, range(len(changes.market)))), **columns)


def scored_test(changes: Changes, predicted: Floats, *, held_out: bool = False) -> BackTest:
    """A curve's ``predicted`` shares beside what happened, and beside three simple predictions."""
    start, end, built = changes.share_before, changes.share_after, changes.builders
    then, now = (c["outlets"] / c["industry_outlets"] for c in (changes.before, changes.after))
    predictions = {
        NO_CHANGE: start,
        PROPORTIONAL: np.minimum(start * now / then, 1.0),
        FITTED: predicted,
        ILLUSTRATIVE: replayed_shares(changes, ShareCurve()),
    }
    return BackTest(
        years=changes.years,
        rows=len(start),
        builders=int(built.sum()),
        left_out=changes.left_out,
        builders_gain=float((end - start)[built].mean()) if built.any() else None,
        forecasts={
            name: _scored(shares, start, end, built) for name, shares in predictions.items()
        },
        held_out=held_out,
    )


def _scored(predicted: Floats, start: Floats, end: Floats, built: Bools) -> Forecast:
    squares = (predicted - end) ** 2
    error = float(np.sqrt(squares.mean()))
    if not built.any():
        return Forecast(None, None, error)
    gain = float((predicted - start)[built].mean())
    return Forecast(gain, float(np.sqrt(squares[built].mean())), error)


def say_back_test(tested: BackTest) -> None:
    """Print each prediction beside what happened, and the verdict."""
    say(f"\nThe change {period_in_words(tested.years)}, in points of market share:\n")
    rows = [
        [name, _points(f.builders_gain), _points(f.builders_error), _points(f.error)]
        for name, f in tested.forecasts.items()
    ]
    real = ["what happened", _points(tested.builders_gain), "", ""]
    header = ["prediction", "builders' mean gain", "RMS error, builders", "RMS error, all"]
    say_table(TextTable(header, [real, *rows]))
    say(
        f"{counted(tested.rows, 'case')} of a firm in a market; in {tested.builders:,} it added "
        f"outlets on net. Left out: {tested.left_out:,} where outlets changed hands or markets."
    )
    say(tested.verdict())


def _points(share: float | None) -> str:
    return MISSING if share is None else f"{100 * share:.2f}"
