"""Section 2: market share m as theory derives it from outlet share s."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats
from lilienrao.base.validation import check_number
from lilienrao.errors import InputError

Convenience: TypeAlias = Callable[[Floats], ArrayLike]  # the paper's f (H4)
_STEP = 0.25  # of the trapezoid rule in log u, whose error is about exp(-pi**2 / step)


def as_shares(given: ArrayLike, what: str = "an outlet share") -> Floats:
    """An array of numbers from 0 to 1."""
    shares = np.asarray(given, dtype=float)
    outside = ~((shares >= 0) & (shares <= 1))
    if outside.any():
        raise InputError(f"{what} must be from 0 to 1, not {shares[outside][0]:g}")
    return shares


def hartung_fisher(outlet_share: ArrayLike, k1: float = 4.44, k2: float = 0.64) -> Floats:
    """The Markov-chain model, with its published constants. It holds only up to s = 1 / k1.

    Parameters
    ----------
    outlet_share
        The firm's share of the outlets, s, from 0 to 1.
    k1, k2
        The model's two constants.

    Returns
    -------
    numpy.ndarray
        The market share m, in the shape of ``outlet_share``.

    Raises
    ------
    InputError
        If a share is below 0 or above 1 / k1.

    Examples
    --------
    >>> from lilienrao import market
    >>> market.hartung_fisher([0.05, 0.15]).round(3)
    array([0.04 , 0.223])
    """
    share = as_shares(outlet_share)
    if (share * k1 > 1 + 1e-12).any():
        raise InputError(
            f"the Hartung-Fisher model reaches m = 1 at s = 1/k1 = {1 / k1:.4g}; "
            f"at s = {share.max():g} it gives no share"
        )
    return k2 * share / ((1 - share) + (1 + k2 - k1) * share)


def two_brand_share(outlet_share: ArrayLike, convenience: Convenience | None = None) -> Floats:
    """The market share of one of two brands: equation (4), or (5) with the default f.

    Parameters
    ----------
    outlet_share
        The firm's share of the outlets, s, from 0 to 1.
    convenience
        The paper's f: the chance that a brand with a given outlet share is convenient to a
        customer. The default is min(2s, 1).

    Returns
    -------
    numpy.ndarray
        The market share m, in the shape of ``outlet_share``.

    Raises
    ------
    InputError
        If a share is not from 0 to 1, or f does not rise from f(0) = 0 to 1 at an equal
        share.

    Examples
    --------
    >>> from lilienrao import market
    >>> market.two_brand_share([0.25, 0.5, 0.75])
    array([0.125, 0.5  , 0.875])
    """
    share, f = as_shares(outlet_share), _valid(convenience, 2)
    return np.where(share <= 0.5, share * f(share), 1 - (1 - share) * f(1 - share))


def brand_shares(outlet_shares: ArrayLike, convenience: Convenience | None = None) -> Floats:
    """Equation (6): every brand's market share. The default f is min(N s, 1).

    The paper sums over all subsets of rivals. Writing 1/x as the integral of exp(-u x) over u > 0
    turns that sum into the integral of a product over rivals, which takes linear time.

    Parameters
    ----------
    outlet_shares
        Each of the N brands' share of the outlets. They sum to 1.
    convenience
        The paper's f: the chance that a brand with a given outlet share is convenient to a
        customer.

    Returns
    -------
    numpy.ndarray
        Each brand's market share, in the same order.

    Raises
    ------
    InputError
        If the shares do not sum to 1, or f does not rise from f(0) = 0 to 1 at s = 1 / N.

    Examples
    --------
    >>> from lilienrao import market
    >>> market.brand_shares([0.25, 0.75]).round(3)
    array([0.125, 0.875])
    """
    shares = as_shares(outlet_shares)
    if shares.ndim != 1 or abs(shares.sum() - 1) > 1e-9:
        raise InputError(f"outlet shares must be one list that sums to 1, not to {shares.sum():g}")
    convenient = _valid(convenience, len(shares))(shares)[:, None]
    u = np.exp(np.arange(-36.0, np.log(40 / shares[shares > 0].min()), _STEP))
    present = convenient * np.exp(-shares[:, None] * u)
    factors = 1 - convenient + present
    rivals = np.ones_like(factors)
    rivals[1:] = factors[:-1].cumprod(axis=0)
    rivals[:-1] *= factors[:0:-1].cumprod(axis=0)[::-1]
    return np.asarray(shares * ((present * rivals) @ u) * _STEP)


def equal_rivals_share(
    outlet_share: ArrayLike, brands: int, convenience: Convenience | None = None
) -> Floats:
    """Equations (7) and (8): the share of one brand among ``brands`` when the rest are equal.

    Parameters
    ----------
    outlet_share
        The firm's share of the outlets, s, from 0 to 1.
    brands
        The number of brands, N, the firm's included.
    convenience
        The paper's f: the chance that a brand with a given outlet share is convenient to a
        customer. The default is min(N s, 1).

    Returns
    -------
    numpy.ndarray
        The market share m, in the shape of ``outlet_share``.

    Raises
    ------
    InputError
        If a share is not from 0 to 1, or f does not rise from f(0) = 0 to 1 at an equal
        share.

    Examples
    --------
    >>> from lilienrao import market
    >>> print(market.equal_rivals_share(0.25, brands=4).round(3))
    0.25
    """
    from scipy.stats import binom

    check_number("brands", brands, 2, 100_000, whole=True)
    share, f = as_shares(outlet_share)[..., None], _valid(convenience, brands)
    rival, near = (1 - share) / (brands - 1), np.arange(brands)
    chosen = share / np.where(share > 0, share + near * rival, 1.0)
    return np.asarray((binom.pmf(near, brands - 1, f(rival)) * f(share) * chosen).sum(axis=-1))


def effective_share(
    recent: ArrayLike, old: ArrayLike, rival_recent: ArrayLike, rival_old: ArrayLike, k: float
) -> Floats:
    """The paper's r: the outlet share when a recent outlet counts ``k`` times.

    Parameters
    ----------
    recent, old
        The firm's recent and older outlets.
    rival_recent, rival_old
        The same for all of its rivals together.
    k
        What a recent outlet counts for, where an old one counts for 1.

    Returns
    -------
    numpy.ndarray
        The firm's weighted outlets over everyone's. The counts are broadcast.

    Raises
    ------
    InputError
        If a market has no outlets.

    Examples
    --------
    >>> from lilienrao import market
    >>> print(market.effective_share(recent=1, old=2, rival_recent=0, rival_old=6, k=2))
    0.4
    """
    own = k * np.asarray(recent, dtype=float) + np.asarray(old, dtype=float)
    everyone = own + k * np.asarray(rival_recent, dtype=float) + np.asarray(rival_old, dtype=float)
    if not (everyone > 0).all():
        raise InputError("a market without outlets has no effective share")
    return np.asarray(own / everyone)


def _valid(convenience: Convenience | None, brands: int) -> Callable[[Floats], Floats]:
    """The convenience function, provided that it meets H4 and equation (3)."""
    if convenience is None:
        return lambda share: np.minimum(brands * share, 1.0)
    probe = np.asarray(convenience(np.append(np.linspace(0, 1 / brands, 33), 1.0)), dtype=float)
    if probe[0] != 0 or (np.diff(probe) < -1e-12).any() or not np.allclose(probe[-2:], 1):
        raise InputError(f"f must start at f(0) = 0, never fall, and reach 1 by s = 1/{brands}")
    return lambda share: np.asarray(convenience(share), dtype=float)
