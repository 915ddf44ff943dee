"""Two surveys of bank branches, matched branch by branch across new owners and boundaries."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Bools, Ints
from lilienrao.errors import InputError, counted, notify, some_of

from .branches import Branches

# A few small banks do vanish with all their branches, as when a credit union buys one. So a notice
# needs this many branches of a metro area, and this part of them.
_MANY_BRANCHES, _MUCH_OF_A_METRO = 10, 0.15


@dataclass(frozen=True, eq=False)
class Succession:
    """Two surveys, and the branches that are in both.

    ``was`` has the positions of those branches in the earlier survey, and ``now`` in the later.
    """

    earlier: Branches
    later: Branches
    was: Ints
    now: Ints

    @property
    def years(self) -> int:
        return self.later.survey_year - self.earlier.survey_year

    def todays_metros(self) -> Ints:
        """The metro area in which each earlier branch would lie today.

        Metro areas are made of counties. Failing that, a code that lapsed follows its branches.
        """
        earlier, later = self.earlier, self.later
        renumbered = self._heirs(earlier.metro, later.metro)
        pairs = set(zip(later.county.tolist(), later.metro.tolist(), strict=True))
        areas_in = Counter(county for county, _ in pairs)
        by_county = {county: metro for county, metro in pairs if county and areas_in[county] == 1}
        places = zip(earlier.county.tolist(), renumbered.tolist(), strict=True)
        return np.array([by_county.get(county, metro) for county, metro in places])

    def todays_owners(self) -> Ints:
        """The bank that each earlier branch belongs to today.

        A branch that has closed counts for its bank, or for the one that took its bank over.
        """
        owners = self._heirs(self.earlier.bank, self.later.bank)
        owners[self.was] = self.later.bank[self.now]
        return owners

    def _heirs(self, then: Ints, now: Ints) -> Ints:
        """The earlier codes, each lapsed one replaced by that which most of its branches have."""
        lapsed = ~np.isin(then[self.was], now) & (then[self.was] > 0)
        moves = Counter(zip(then[self.was][lapsed], now[self.now][lapsed], strict=True))
        heir = dict(move for move, _ in reversed(moves.most_common()))  # the commonest is set last
        return np.array([heir.get(code, code) for code in then.tolist()], dtype=np.int64)


def follow(earlier: Branches, later: Branches) -> Succession:
    """Match branches by the number that they keep when their owner changes."""
    if later.survey_year <= earlier.survey_year:
        raise InputError(
            f"{later.source} is for {later.survey_year}, and must be later than "
            f"{earlier.source}, which is for {earlier.survey_year}"
        )
    if earlier.cap != later.cap:
        raise InputError(f"{earlier.source} and {later.source} must be read with the same cap")
    if earlier.number is None or later.number is None:
        raise InputError(
            f"{(earlier if earlier.number is None else later).source}: the column UNINUMBR is "
            "missing; it is needed to tell a branch that was bought from one that was built"
        )
    numbers, was, now = np.intersect1d(earlier.number, later.number, return_indices=True)
    return Succession(earlier, later, was[numbers > 0], now[numbers > 0])


def note_unmatched(succession: Succession) -> None:
    """Give notice of branches that would pass for opened or closed, only because a file lacks them.

    That happens where the two files are different extracts, or a branch has no number to match.
    """
    earlier, later = succession.earlier, succession.later
    then = succession.todays_metros()
    in_both = set(then.tolist()) & set(later.metro.tolist()) - {0}
    gone = _wholly_unmatched(earlier, succession.was)
    from_nowhere = _wholly_unmatched(later, succession.now) & ~later.opened_within(succession.years)
    for survey, other, metros, unmatched in (
        (earlier, later, then, gone),
        (later, earlier, later.metro, from_nowhere),
    ):
        size = Counter(metros.tolist())
        cut = [
            repr(later.metro_names[metro])
            for metro, count in Counter(metros[unmatched].tolist()).most_common()
            if metro in in_both and count >= max(_MANY_BRANCHES, _MUCH_OF_A_METRO * size[metro])
        ]
        if cut:
            notify(
                f"{other.source} lacks whole counties or banks that {survey.source} has, so growth "
                f"and changes in share are wrong in {some_of(cut)}. Give two files that cover the "
                "same places and banks"
            )
        unnumbered = int((survey.number == 0).sum()) if survey.number is not None else 0
        if unnumbered:
            notify(
                f"{survey.source}: {counted(unnumbered, 'branch', 'branches')} without a UNINUMBR "
                "cannot be followed, so a purchase there would pass for building"
            )


def _wholly_unmatched(survey: Branches, matched: Ints) -> Bools:
    """The branches of each county, and of each bank, of which none is in the other survey."""
    county_matched = np.isin(survey.county, survey.county[matched])
    bank_matched = np.isin(survey.bank, survey.bank[matched])
    return ~(county_matched & bank_matched)
