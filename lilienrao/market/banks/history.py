"""Each metro area's growth, and its rivals' change, between two surveys.

The earlier survey is first redrawn with today's metro areas and owners. Otherwise a new boundary
would pass for growth, and a purchase for the closing of rivals' branches.
"""

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import notify, some_of
from lilienrao.market.share.branches import Branches
from lilienrao.market.share.succession import Succession

# A faster change is a head office on the move, and no trend to plan on.
_FASTEST_GROWTH = 0.15


def trends(succession: Succession, bank: int, metros: Ints) -> dict[str, Floats]:
    """The columns ``growth`` and ``rival_building`` for a bank's metro areas."""
    earlier, later, years = succession.earlier, succession.later, succession.years
    area = succession.todays_metros()
    deposits_then = totals(area, earlier.deposits, metros)
    deposits_now = totals(later.metro, later.deposits, metros)
    rivals_then = totals(area, succession.todays_owners() != bank, metros)
    rivals_now = totals(later.metro, later.bank != bank, metros)

    known = deposits_then > 0
    growth = (deposits_now / np.where(known, deposits_then, deposits_now)) ** (1 / years) - 1
    for which, cause in (
        (~known, f"{earlier.source} has no deposits there, so no change is assumed"),
        (np.abs(growth) > _FASTEST_GROWTH, f"past growth is held at ±{_FASTEST_GROWTH:.0%} a year"),
    ):
        if which.any():
            notify(f"{cause}: {some_of(repr(later.metro_names[m]) for m in metros[which])}")
    return {
        "growth": growth.clip(-_FASTEST_GROWTH, _FASTEST_GROWTH).round(5),
        "rival_building": np.where(known, (rivals_now - rivals_then) / years, 0.0).round(3),
    }


def rival_openings(branches: Branches, bank: int, metros: Ints, years: int) -> Floats:
    """Rivals' branches opened in each of the last ``years``, on average, and open still."""
    opened = branches.opened_within(years) & (branches.bank != bank)
    return (totals(branches.metro, opened, metros) / years).round(3)


def totals(metro: Ints, amounts: ArrayLike, metros: Ints) -> Floats:
    """The sum of the branches' amounts in each of ``metros``, which are in rising order."""
    inside = np.isin(metro, metros)
    position = np.searchsorted(metros, metro[inside])
    return np.bincount(position, np.asarray(amounts)[inside], len(metros)).astype(float)
