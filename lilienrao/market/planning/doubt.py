"""A warning about a plan, in its two wordings, and how it names the markets that it is about."""

from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.errors import counted, some_of
from lilienrao.market.markets import Markets


@dataclass(frozen=True)
class Doubt:
    """Something that may be wrong with a plan's figures. No text has its last full stop.

    Attributes
    ----------
    finding, remedy
        What was found, and what the planner can do about it.
    plain
        The finding for a board, if ``finding`` uses the paper's labels or other such terms.
    """

    finding: str
    remedy: str = ""
    plain: str = ""

    @property
    def in_full(self) -> str:
        """For the planner."""
        return f"{self.finding}. {self.remedy}" if self.remedy else self.finding

    @property
    def in_plain_words(self) -> str:
        """For the board, which cannot apply the remedy."""
        return self.plain or self.finding


def named(markets: Markets, positions: Ints) -> str:
    """As in "2 markets ('Akron, OH', 'York')". The quotes keep names with commas apart."""
    quoted = [repr(markets.names[position]) for position in positions]
    names = some_of(quoted, most=3 if len(quoted) > 4 else 4)
    return f"{counted(len(positions), 'market')} ({names})"


def worst_first(affected: Bools, size: Floats) -> Ints:
    """The positions of the affected markets, by falling size."""
    positions = np.flatnonzero(affected)
    return positions[np.argsort(-size[positions], kind="stable")]
