"""The decision that a plan asks for now: where to build in its first year, and at what cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import counted
from lilienrao.problem import Problem
from lilienrao.views.numbers import money
from lilienrao.views.report import Part, total_row
from lilienrao.views.tables import Sheet, market_labels, sheet_of, shortened

_MOST_NAMED = 5
_COMMITTED = "already committed"


@dataclass(frozen=True, eq=False)
class Decision:
    """A plan's first year, as a report's ``decision`` and as its leading table.

    Attributes
    ----------
    problem, plan
        The problem, and the outlets to build in each market and year.
    cost
        Markets x years: one outlet's capital. Without it no cost is stated.
    """

    problem: Problem
    plan: Ints
    cost: Floats | None

    def in_words(self) -> str:
        """As in "In 2027, build 3 outlets for 4,200 of capital: 2 in Ashby and 1 in Burton."."""
        first = self.problem.year_name(0)
        building = np.flatnonzero(self.plan.any(axis=0))
        if not building.size:
            return f"Build nothing in {first}{', or later in the plan' * (self.plan.shape[1] > 1)}."
        year = int(building[0])
        if year > 0:
            later = self.problem.year_name(year)
            return f"Build nothing in {first}. The plan starts in {later}, with {self._what(year)}."
        return f"In {first}, build {self._what(0)}.{self._on_commitments()}"

    @property
    def sheet(self) -> Sheet:
        """The markets that build in the first year, the one with most outlets first."""
        columns: dict[str, Any] = {**market_labels(self.problem), "outlets": self.plan[:, 0]}
        if self.problem.committed is not None:
            columns[_COMMITTED] = self._committed
        if self.cost is not None:
            columns["capital"] = self.plan[:, 0] * self.cost[:, 0]
        header, *rows = sheet_of(columns)
        return [header, *(rows[market] for market in self._markets_in(0))]

    @property
    def part(self) -> Part:
        """That table, for the front of a report."""
        sheet = self.sheet
        return Part(
            "next year",
            f"Where to build in {self.problem.year_name(0)}",
            sheet,
            total=total_row(sheet, ("outlets", _COMMITTED, "capital")),
            hidden=() if self._committed.any() else (_COMMITTED,),
            place="front",
        )

    @property
    def _committed(self) -> Ints:
        """Those of the first year's outlets that must be built. A given plan may drop some."""
        committed = self.problem.committed
        return np.minimum(self.plan[:, 0], 0 if committed is None else committed[:, 0])

    def _on_commitments(self) -> str:
        committed, built = int(self._committed.sum()), int(self.plan[:, 0].sum())
        if not committed:
            return ""
        if committed == built:
            return f" {'It is' if built == 1 else 'All are'} {_COMMITTED}."
        return f" Of these outlets, {committed:,} {'is' if committed == 1 else 'are'} {_COMMITTED}."

    def _markets_in(self, year: int) -> Ints:
        built = self.plan[:, year]
        return np.argsort(-built, kind="stable")[: np.count_nonzero(built)]

    def _what(self, year: int) -> str:
        built, markets = self.plan[:, year], self._markets_in(year)
        what = counted(int(built.sum()), "outlet")
        cost = ""
        if self.cost is not None:
            cost = f" for {money(float(built @ self.cost[:, year]))} of capital"
        named = markets if len(markets) <= _MOST_NAMED else markets[: _MOST_NAMED - 1]
        names = [shortened(self.problem.markets[market], 40) for market in named]
        if len(markets) == 1:
            return f"{what} in {names[0]}{cost}"
        places = [f"{built[k]:,} in {name}" for k, name in zip(named, names, strict=True)]
        rest = markets[len(named) :]
        if rest.size:
            places.append(f"{built[rest].sum():,} in {len(rest):,} other markets")
        comma = "; " if any("," in name for name in names) else ", "
        return f"{what}{cost}: {comma.join(places[:-1])} and {places[-1]}"
