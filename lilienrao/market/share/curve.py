"""The share curves, which turn a share of outlets into a share of the market, and their file.

In the paper's symbols, s is the firm's share of a market's outlets and m its share of the demand.
Its aggressiveness a is its pace of building against the industry's. The effective share r is s with
recent outlets weighted. Section 3 has m = g(a, s), and section 2 has m as a function of r.
The attraction curve is not the paper's: it moves today's share by the outlets that open and close.

A curve is saved as a JSON file, or as the ``[curve]`` table of the assumptions.
"""

import json
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats
from lilienrao.base.validation import check_ranges, within
from lilienrao.errors import InputError, located, unknown_name
from lilienrao.files.reading import FilePath, check_format, check_keys, read_json
from lilienrao.files.tables.numerals import parse_numeral
from lilienrao.files.writing import write_text

from .origin import INTERVALS, Origin
from .theory import as_shares

_HEAVIEST = 20  # average outlets that one outlet may count for
FORMAT = 3  # see ``curve_format``


class _WithOrigin:
    """Gives a curve its ``origin``.

    That is no dataclass field, for two reasons: curves are equal by their parameters alone, and
    one that ``dataclasses.replace`` has changed should no longer pass for the fitted one.
    """

    origin: Origin | None = None

    def with_origin(self, origin: Origin | None) -> Self:
        """The same curve, saying what it was fitted on.

        Parameters
        ----------
        origin
            The evidence behind the curve, or None for none.

        Returns
        -------
        ShareCurve, EffectiveShareCurve or AttractionCurve
            An equal curve, whose attribute ``origin`` is the one given.

        Raises
        ------
        InputError
            If the origin has an interval for a parameter that this curve lacks.
        """
        copy = replace(self)  # type: ignore[type-var]
        for name in origin.intervals if origin else ():
            if not hasattr(self, name):
                raise InputError(f"{name}_interval is given, but this kind of curve has no {name}")
        vars(copy)["origin"] = origin
        return copy


@dataclass(frozen=True)
class ShareCurve(_WithOrigin):
    """The aggressiveness curve: the paper's m = g(a, s), in a form of our choosing.

    With m the market share, s the share of outlets and a the ``aggressiveness``::

        logit m = intercept + slope logit s + aggressiveness_effect log((1 + a) / 2)

    It rises with s from g(a, 0) = 0 to g(a, 1) = 1, and is S-shaped if the slope is above 1.
    The defaults are illustrative: the paper withholds its own curve and data.

    Parameters
    ----------
    intercept, slope
        The line in log-odds. With 0 and 1, market share equals outlet share.
    aggressiveness_effect
        How much building faster than the industry adds to the log-odds.

    Examples
    --------
    >>> from lilienrao import market
    >>> curve = market.ShareCurve(intercept=0, slope=2, aggressiveness_effect=0)
    >>> curve.market_share(1, [0.25, 0.5]).round(3)
    array([0.1, 0.5])
    """

    kind: ClassVar[str] = "aggressiveness"
    formula: ClassVar[str] = (
        "logit m = intercept + slope logit s + aggressiveness_effect log((1 + a) / 2)"
    )

    intercept: float = within(0.55, -50, 50)
    slope: float = within(1.3, 0.01, 50)
    aggressiveness_effect: float = within(0.1, -50, 50)

    def __post_init__(self) -> None:
        check_ranges(self)

    def market_share(self, aggressiveness: ArrayLike, outlet_share: ArrayLike) -> Floats:
        """The market share that a share of outlets wins: m = g(a, s), equation (9).

        Parameters
        ----------
        aggressiveness
            The firm's pace of building over the industry's, a. At 1 it builds as the industry
            does.
        outlet_share
            The firm's share of the outlets, s, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The market share m. The arguments are broadcast.
        """
        return logistic(self._level(aggressiveness) + self.slope * logit(as_shares(outlet_share)))

    def outlet_share(self, aggressiveness: ArrayLike, market_share: ArrayLike) -> Floats:
        """The share of outlets that a market share implies (the paper's A-1).

        Parameters
        ----------
        aggressiveness
            The firm's pace of building over the industry's, a. At 1 it builds as the industry
            does.
        market_share
            The firm's share of the demand, m, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The s at which g(a, s) = m. The arguments are broadcast.
        """
        log_odds = logit(as_shares(market_share, "a market share"))
        return logistic((log_odds - self._level(aggressiveness)) / self.slope)

    def _level(self, aggressiveness: ArrayLike) -> Floats:
        # Not log a: most firms in most markets have opened nothing lately, so a is 0.
        building = np.log((1 + np.asarray(aggressiveness)) / 2)
        return np.asarray(self.intercept + self.aggressiveness_effect * building)


@dataclass(frozen=True)
class EffectiveShareCurve(_WithOrigin):
    """Market share as an S-shaped function of the share of outlets, weighted by their age.

    With m the market share, and r the share of outlets when a recent one counts ``recent_weight``
    times::

        logit m = intercept + slope logit r

    An added outlet always raises the share. A weight (the paper's k) below 1 is a ramp-up.
    The defaults give m = s.

    Parameters
    ----------
    intercept, slope
        The line in log-odds. With 0 and 1, market share equals outlet share.
    recent_weight
        What a recent outlet counts for, where an old one counts for 1.

    Examples
    --------
    >>> from lilienrao import market
    >>> curve = market.EffectiveShareCurve(recent_weight=0.5)
    >>> own, everyone = curve.weighted(4, recent=2), curve.weighted(14, recent=4)
    >>> print(curve.market_share(own / everyone).round(3))
    0.25
    """

    kind: ClassVar[str] = "effective-share"
    formula: ClassVar[str] = (
        "logit m = intercept + slope logit r, where r counts a recent outlet recent_weight times"
    )

    intercept: float = within(0.0, -50, 50)
    slope: float = within(1.0, 0.01, 50)
    recent_weight: float = within(1.0, 0.001, 100)

    def __post_init__(self) -> None:
        check_ranges(self)

    def weighted(self, outlets: ArrayLike, recent: ArrayLike) -> Floats:
        """What some outlets count for, in old outlets.

        Parameters
        ----------
        outlets
            All of them, the recent ones included.
        recent
            Those that are recent.

        Returns
        -------
        numpy.ndarray
            The old outlets, plus ``recent_weight`` for each recent one.
        """
        return np.asarray(np.add(outlets, np.multiply(recent, self.recent_weight - 1.0)))

    def market_share(self, effective_share: ArrayLike) -> Floats:
        """The market share that an effective share wins.

        Parameters
        ----------
        effective_share
            The firm's ``weighted`` outlets over the industry's, r, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The market share m.
        """
        return logistic(self.intercept + self.slope * logit(as_shares(effective_share)))

    def effective_share(self, market_share: ArrayLike) -> Floats:
        """The effective share that a market share implies (the paper's A-1).

        Parameters
        ----------
        market_share
            The firm's share of the demand, m, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The r at which the curve gives m.
        """
        log_odds = logit(as_shares(market_share, "a market share"))
        return logistic((log_odds - self.intercept) / self.slope)


class OutletChanges(NamedTuple):
    """What has become of the firm's outlets, or of its rivals', between today and a later date.

    Attributes
    ----------
    young, mature
        The outlets opened since today that are still recent at the later date, and the others.
    matured
        The outlets that are recent today, and have come of age by then.
    closed
        The outlets closed since today.
    """

    young: ArrayLike = 0
    mature: ArrayLike = 0
    matured: ArrayLike = 0
    closed: ArrayLike = 0


@dataclass(frozen=True)
class AttractionCurve(_WithOrigin):
    """Today's market share, moved by the outlets that open, come of age and close.

    The share is the firm's *attraction*, or power to draw customers, over everyone's.
    Attraction is counted in today's average outlets of the market, so the firm starts at its market
    share times the industry's outlets. A weight of 0.85 says "85% of the average outlet".

    Parameters
    ----------
    young_weight, mature_weight
        What a new outlet adds while it is recent, and afterwards. Today's recent outlets gain the
        difference as they come of age.
    closed_weight
        What a closing takes away.
    own_factor
        Multiplies all three for the firm's own outlets, and not for its rivals'. It is 2 for a firm
        whose new outlets draw twice what anyone else's do.

    Examples
    --------
    With 9% of a market of 100 outlets, two young ones bring the share to (9 + 1) / (100 + 1):

    >>> from lilienrao import market
    >>> curve = market.AttractionCurve(young_weight=0.5, mature_weight=0.85, closed_weight=0.3)
    >>> print(curve.share_after(0.09, 100, own=(2, 0, 0, 0), rivals=(0, 0, 0, 0)).round(3))
    0.099
    """

    kind: ClassVar[str] = "attraction"
    formula: ClassVar[str] = (
        "m = the firm's attraction / everyone's, in average outlets: a new outlet adds "
        "young_weight and later mature_weight, and a closing takes away closed_weight"
    )

    young_weight: float = within(1.0, 0, _HEAVIEST)
    mature_weight: float = within(1.0, 0.001, _HEAVIEST)
    closed_weight: float = within(1.0, 0, _HEAVIEST)
    own_factor: float = within(1.0, 0.001, _HEAVIEST)

    def __post_init__(self) -> None:
        check_ranges(self)

    def share_after(
        self, share: ArrayLike, outlets: ArrayLike, own: OutletChanges, rivals: OutletChanges
    ) -> Floats:
        """The firm's market share at a later date. Plans and back-tests both rest on this step.

        Parameters
        ----------
        share, outlets
            The firm's market share today, and the whole industry's outlets today.
        own, rivals
            What has become of each side's outlets by that date, as the four counts of ``gain``.

        Returns
        -------
        numpy.ndarray
            The share, from 0 to 1. All arguments are broadcast.
        """
        ours, theirs = self.attractions(share, outlets, own, rivals)
        return part_of(ours, ours + theirs)

    def attractions(
        self, share: ArrayLike, outlets: ArrayLike, own: OutletChanges, rivals: OutletChanges
    ) -> tuple[Floats, Floats]:
        """The firm's attraction at a later date, and its rivals'.

        Parameters
        ----------
        share, outlets, own, rivals
            As in ``share_after``.

        Returns
        -------
        tuple of numpy.ndarray
            The firm's and the rivals', in today's average outlets. Neither is below 0.
        """
        ours_today = np.multiply(share, outlets)
        ours = ours_today + self.own_factor * self.gain(own)
        theirs = np.subtract(outlets, ours_today) + self.gain(rivals)
        return np.maximum(ours, 0.0), np.maximum(theirs, 0.0)

    def gain(self, changes: OutletChanges) -> Floats:
        """The attraction that one side's changes add, before any ``own_factor``.

        Parameters
        ----------
        changes
            Four counts at a later date: the outlets opened since today that are still recent,
            those that no longer are, today's recent outlets that have come of age, and the
            outlets closed.

        Returns
        -------
        numpy.ndarray
            The gain in today's average outlets, which closings can make negative.
        """
        young, mature, matured, closed = map(np.asarray, changes)
        opened = self.young_weight * young + self.mature_weight * mature
        come_of_age = (self.mature_weight - self.young_weight) * matured
        return np.asarray(opened + come_of_age - self.closed_weight * closed)


Curve: TypeAlias = ShareCurve | EffectiveShareCurve | AttractionCurve
# The curves that give a share from one date's counts, and so can be fitted across firms.
CURVES: dict[str, type[Curve]] = {curve.kind: curve for curve in (ShareCurve, EffectiveShareCurve)}
ALL_CURVES = CURVES | {AttractionCurve.kind: AttractionCurve}


def curve_of_kind(kind: object, among: dict[str, type[Curve]] = CURVES) -> type[Curve]:
    """The class that a user's word for a curve stands for."""
    word = "-".join(str(kind).casefold().replace("_", " ").split())
    if word not in among:
        raise unknown_name("kind of curve", str(kind), among)
    return among[word]


def aggressiveness(
    recent: ArrayLike,
    outlets: ArrayLike,
    industry_recent: ArrayLike,
    industry_outlets: ArrayLike,
    undefined: float = 1.0,
) -> Floats:
    """The firm's share of recent outlets among its own, over the industry's.

    Parameters
    ----------
    recent, outlets
        The firm's recent outlets, and all of its outlets.
    industry_recent, industry_outlets
        The same for the whole industry, the firm included.
    undefined
        The result where nobody has built lately, or the firm has no outlets. The default says
        that the firm then does as the industry does.

    Returns
    -------
    numpy.ndarray
        The paper's a, which is 1 for a firm that builds as the industry does.

    Examples
    --------
    A fifth of the firm's outlets are recent, against a tenth of the industry's:

    >>> from lilienrao import market
    >>> print(market.aggressiveness(2, 10, industry_recent=10, industry_outlets=100))
    2.0
    """
    above = np.multiply(recent, industry_outlets, dtype=float)
    below = np.multiply(outlets, industry_recent, dtype=float)
    return np.where(below > 0, above / np.where(below > 0, below, 1.0), undefined)


def part_of(some: ArrayLike, whole: ArrayLike) -> Floats:
    """``some / whole``, and 0 where there is nothing."""
    return np.asarray(np.divide(some, np.maximum(whole, np.finfo(float).tiny)))


def logit(share: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(share / (1 - share))


def logistic(log_odds: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-log_odds)))


def read_curve(path: FilePath) -> Curve:
    """Read a curve that ``write_curve`` or ``lilienrao fit --out`` saved.

    Parameters
    ----------
    path
        The JSON file.

    Returns
    -------
    ShareCurve, EffectiveShareCurve or AttractionCurve
        The curve of the kind that the file names, with its ``origin`` if it has one.

    Raises
    ------
    InputError
        If the file is no curve, a parameter is out of range, or the format is of a later
        release.

    Examples
    --------
    >>> from lilienrao import market
    >>> market.write_curve(market.ShareCurve(0.4, 1.2, 0.1), "curve.json")
    >>> market.read_curve("curve.json")
    ShareCurve(intercept=0.4, slope=1.2, aggressiveness_effect=0.1)
    """
    document = read_json(path)
    with located(path):
        return curve_from_document(document)


def write_curve(curve: Curve, path: FilePath) -> None:
    """Save a curve as JSON, with its origin if it has one.

    Parameters
    ----------
    curve
        A curve of any kind.
    path
        The file, whose name must end in ``.json``.

    Raises
    ------
    InputError
        If the name has another ending, or the file cannot be written.
    """
    if not str(path).lower().endswith(".json"):
        raise InputError(f"{path}: a curve file's name must end in .json")
    document = {"format": curve_format(curve), **curve_to_document(curve)}
    write_text(path, json.dumps(document, indent=2) + "\n")


def curve_format(curve: Curve) -> int:
    """The oldest format that can hold a curve, in a file of its own or in the assumptions."""
    if isinstance(curve, AttractionCurve):
        return 3
    return 2 if "kind" in curve_to_document(curve) else 1


def curve_to_document(curve: Curve) -> dict[str, Any]:
    """A curve's keys and values. One that format 1 can hold has no ``kind``."""
    origin = {key: value for key, value in asdict(curve.origin or Origin()).items() if value}
    if isinstance(curve, ShareCurve) and not origin:
        return asdict(curve)
    return {"kind": curve.kind, **asdict(curve), **origin}


def curve_from_document(document: Any) -> Curve:
    """A curve from its kind, its parameters by name and, optionally, its origin."""
    origin_keys = [field.name for field in fields(Origin)]
    given = document if isinstance(document, dict) else {}
    check_format(document, 1 if given.get("format") == 1 else FORMAT)
    for key, kind in (("recent_weight", "effective-share"), ("mature_weight", "attraction")):
        if key in given and "kind" not in given:
            raise InputError(f'a curve with a {key} needs kind = "{kind}"')
    form = curve_of_kind(given.get("kind", ShareCurve.kind), ALL_CURVES)
    names = [field.name for field in fields(form)]
    check_keys(document, "a curve", names[:3], ["format", "kind", *names[3:], *origin_keys])
    if form is AttractionCurve:
        for name in names:
            _refuse_percent_without_sign(name, given.get(name))
    given = given | {key: _typed(given[key]) for key in given if key in (*names, *INTERVALS)}
    curve = form(**{name: given[name] for name in names if name in given})
    origin = {key: given[key] for key in origin_keys if given.get(key) is not None}
    return curve.with_origin(Origin(**origin) if origin else None)


def _refuse_percent_without_sign(name: str, given: Any) -> None:
    if isinstance(given, int | float) and _HEAVIEST < given < 1000:
        raise InputError(f'{name} is {given}; write "85%" or 0.85 for 85% of the average outlet')


def _typed(given: Any) -> Any:
    """A parameter, or an interval's ends, with text such as "85%" read as a number."""
    if isinstance(given, list):
        return [_typed(end) if isinstance(end, str) else end for end in given]
    numeral = parse_numeral(given) if isinstance(given, str) else None
    if numeral is None:
        return given
    return numeral.with_comma if numeral.with_point is None else numeral.with_point
