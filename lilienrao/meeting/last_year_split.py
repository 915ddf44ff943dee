"""Why the NPV has changed since last year's meeting.

The *rest* is last year's plan without the year gone by, and with any leases that slipped. The way
from that plan's NPV then to the new plan's now is split into three parts:

- the year gone by: from the plan in last year's case to its rest in the case as ``roll`` wrote it;
- revised inputs: from there to the same rest in the case as it is now;
- the new plan: from there to the new plan.
"""

import math
from dataclasses import dataclass

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check
from lilienrao.views.numbers import money_beside, money_column
from lilienrao.views.report import Part
from lilienrao.views.tables import Sheet, sheet_of

from .last_year import LookingBack

_STEPS = ("NPV last year", "the year gone by", "revised inputs", "the new plan", "NPV now")
_KEYS = ("last_year", "year_gone_by", "revised_inputs", "new_plan", "this_year")
_DUST = 1e-9  # of a market's NPV: a workbook does not keep a float's last digits


@dataclass(frozen=True, eq=False)
class Split:
    """The way from last year's NPV to this year's, for each market of either year.

    Attributes
    ----------
    markets, stages
        A row for each market, with four NPVs. Each part leads from one to the next.
    first_year
        What the outlets planned for the year gone by were worth then.
    added_years
        What the new plan's outlets add in the years that last year's plan did not cover.
    """

    markets: tuple[str, ...]
    stages: Floats
    first_year: float
    added_years: float

    @classmethod
    def of(cls, problem: Problem, back: LookingBack, new: PlanCheck) -> "Split | None":
        """The split, for a problem that is valued by cash flow; None if there is no record."""
        last = back.record
        if last is None:
            return None
        markets = tuple(dict.fromkeys([*problem.markets, *last.markets]))
        here, there = last.rows_in(markets)
        now = check(problem, new.plan)
        stages = np.zeros((len(markets), 4))
        stages[here, 0], stages[here, 1] = last.npv[there], last.npv_expected[there]
        stages[: problem.n_markets, 2] = check(problem, back.proposal).market_values
        stages[: problem.n_markets, 3] = now.market_values
        unrevised = np.isclose(stages[:, 1], stages[:, 2], rtol=_DUST, atol=0)
        stages[unrevised, 1] = stages[unrevised, 2]

        in_common = new.plan * (np.array(problem.years) <= back.last_common_year)
        added_years = now.value - check(problem, in_common).value
        return cls(markets, stages, math.fsum(last.npv_of_first_year), added_years)

    def to_dict(self) -> dict[str, float]:
        """Last year's NPV, the three parts, and their sum, which is this year's NPV."""
        totals = np.array([math.fsum(column) for column in self.stages.T])
        return dict(zip(_KEYS, _as_steps(totals).tolist(), strict=True))

    @property
    def note(self) -> str:
        """The two amounts that are no news, and that explain most of their parts."""
        whole = self.stages[:, 0].sum()
        gone, added = money_beside(self.first_year, whole), money_beside(self.added_years, whole)
        text = (
            f"With the year gone by, outlets worth {gone} left the plan, and the rest of it came "
            "a year nearer."
        )
        if self.added_years:
            text += f" The new plan's part includes outlets worth {added} in the added year."
        return text

    def sheets(self) -> dict[str, Sheet]:
        """The split in all, and by market with the largest revision first."""
        in_all = {"step": _STEPS, "NPV": self.to_dict().values()}
        figures = _as_steps(self.stages)
        order = np.lexsort((-np.abs(figures[:, 3]), -np.abs(figures[:, 2])))
        listed = [i for i in order.tolist() if figures[i].any()]
        names = {"market": [self.markets[i] for i in listed]}
        by_market = names | dict(zip(_STEPS, figures[listed].T, strict=True))
        return {"change": sheet_of(in_all), "change by market": sheet_of(by_market)}


def split_parts(sheets: dict[str, Sheet]) -> list[Part]:
    """A report's parts for those sheets, with figures that add up as they are shown."""
    steps, amounts = zip(*sheets["change"][1:], strict=True)
    stages, shown = np.cumsum(amounts[:-1]), money_column(amounts)
    if max(map(abs, amounts)) >= 1:
        # To round each part alone could leave their sum a unit off, so the stages are rounded.
        decimals = len(shown(0.5).partition(".")[2])
        rounded = _as_steps(stages.round(decimals)).round(decimals) + 0.0
    else:
        rounded = np.array(amounts)
    in_all = {"step": steps, "NPV": rounded, "unrounded": amounts}
    text = (
        "The year gone by takes its outlets out of last year's plan, and brings the rest a year "
        "nearer. Revised inputs are valued on that rest, and the new plan against it."
    )
    title = "Why the NPV has changed"
    return [
        Part("change", title, sheet_of(in_all), text, hidden=["unrounded"], place="front"),
        Part("change by market", f"{title}, by market", sheets["change by market"]),
    ]


def _as_steps(stages: Floats) -> Floats:
    """Along the last axis: the first stage, each change, and the last stage."""
    return np.concatenate([stages[..., :1], np.diff(stages), stages[..., -1:]], axis=-1)
