"""What a building plan is worth in the market model: its figures and sheets.

The plan's notes, warnings, report and terminal view are all made from a ``ValuedPlan``.
``MarketPlan``, which users get, is one that also offers those. Labels such as A-1 and A5 are the
paper's assumptions, which docs/market-model.md lists.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lilienrao.base.arrays import Floats, Ints
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.cash_flow import (
    demand_levels,
    full_npv,
    outlet_capital,
    plan_statement,
    price_levels,
    statement_return,
    years_to_pay_back,
)
from lilienrao.market.finance.share_paths import SharePaths, implied_outlet_share, share_paths
from lilienrao.market.finance.valuation import better_later, far_from_counted_share
from lilienrao.market.markets import Markets
from lilienrao.plan_output.decision import Decision
from lilienrao.plan_output.sheets import grand_totals, plan_sheets
from lilienrao.problem import Problem
from lilienrao.scoring import OPTIMALITY_TOLERANCE, Violation, check
from lilienrao.solution import Solution
from lilienrao.views.tables import Sheet, as_frame, market_labels, sheet_of

from .npv_range import NpvRange
from .outlet import NewOutlets

if TYPE_CHECKING:
    import pandas as pd


# The lines of a cash flow statement, in the order in which they add up.
CASH_LINES = ("margin", "running cost", "tax", "capital", "working capital", "salvage", "cash flow")


@dataclass(frozen=True, eq=False)
class ValuedPlan:
    """A plan and its figures. The attributes are explained under ``MarketPlan``."""

    markets: Markets
    assumptions: Assumptions
    problem: Problem
    solution: Solution
    plan: Ints
    gap: float | None = None
    _: KW_ONLY
    is_imposed: bool = False
    best: ValuedPlan | None = None
    npv_range: NpvRange | None = None

    @property
    def npv(self) -> float:
        """The plan's NPV by its own cash flow, however the plan was chosen."""
        return self.cash_flow_npv

    @cached_property
    def cash_flow_npv(self) -> float:
        """The same as ``npv``."""
        return float(self.market_npv.sum())

    @cached_property
    def table_npv(self) -> float:
        """What the table V, which rests on A4, takes the plan to be worth."""
        return check(self.problem.replace(objective=None), self.plan).value

    @cached_property
    def market_npv(self) -> Floats:
        """Each market's part of ``npv``."""
        return full_npv(self.markets, self.assumptions, self.plan)

    @cached_property
    def statement(self) -> dict[str, Floats]:
        """``built`` and the money lines of ``cash_flow`` for the whole plan, over the horizon."""
        return plan_statement(self.markets, self.assumptions, self.plan)

    @property
    def capital(self) -> float:
        """What the plan's own outlets cost to build, each at the prices of its year."""
        return float(self.markets.capital @ self._outlets_at_first_prices)

    @property
    def working_capital(self) -> float:
        """What the plan's own outlets tie up besides."""
        return float(self.markets.working_capital @ self._outlets_at_first_prices)

    @property
    def after_plan_outlets(self) -> float:
        """The outlets, in fractions and outside the budget, that the NPV assumes after the plan."""
        return float(self.statement["built"][self.problem.n_years :].sum())

    @property
    def after_plan_capital(self) -> float:
        """What those cost to build."""
        return float(self.statement["capital"][self.problem.n_years :].sum())

    @property
    def irr(self) -> float | None:
        """The internal rate of return; None if there is none, or several."""
        return statement_return(self.statement, self.assumptions)[0]

    @property
    def irr_text(self) -> str:
        """The internal rate of return as a percentage, or why there is none."""
        return statement_return(self.statement, self.assumptions)[1]

    @property
    def payback_year(self) -> int | None:
        """The year from whose end the undiscounted cash flow to date is never negative, if any."""
        years = years_to_pay_back(self.statement["cash flow"])
        return None if years is None else self.assumptions.first_year + years

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """The constraints that the plan breaks. Only an imposed plan can break any."""
        return check(self.problem, self.plan).violations

    @property
    def gives_up(self) -> float | None:
        """The NPV of ``best`` less this plan's; None without ``best``.

        It is below 0 only if this plan gains by breaking a rule.
        """
        if self.best is None:
            return None
        difference = self.best.npv - self.npv
        return difference if abs(difference) > OPTIMALITY_TOLERANCE * abs(self.npv) else 0.0

    @property
    def decision(self) -> str:
        """Where to build in the first year, and at what cost, in words."""
        return first_year(self).in_words()

    @cached_property
    def paths(self) -> SharePaths:
        """Every market's outlets and shares over the horizon."""
        return self._paths(self.plan)

    @cached_property
    def idle_paths(self) -> SharePaths:
        """The same if nothing is built."""
        return self._paths(np.zeros_like(self.plan))

    @cached_property
    def new_outlets(self) -> NewOutlets:
        """What the plan's outlets are taken to sell, cost and earn."""
        return NewOutlets.of_plan(self.markets, self.assumptions, self.plan)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """Every table of the workbook, as a header row and then rows."""
        markets, problem, plan = self.markets, self.problem, self.plan
        share = self.paths.market_share[:, : problem.n_years]
        growth = demand_levels(markets.growth, self.assumptions)[:, : problem.n_years]
        demand = markets.demand[:, None] * growth
        # Each of these has its line in ``plan_output.sheets.COLUMNS``.
        figures = {
            "capital": plan * outlet_capital(markets, self.assumptions),
            "table NPV": check(problem.replace(objective=None), plan).market_values,
            "cash-flow NPV": self.market_npv,
            "share before": markets.market_share,
            "share after": share[:, -1],
            "share": share,
        }
        weights = {"share before": demand[:, 0], "share after": demand[:, -1], "share": demand}
        run = {"solver": self.solution.solver, "status": self.solution.status}
        summary = {**run, "outlets": int(plan.sum()), **grand_totals(figures)}
        sheets = plan_sheets(problem, plan, self.solution.prices, figures, weights)
        sheets |= {
            "summary": [list(summary), list(summary.values())],
            "cash flow": cash_flow_sheet(self.statement, self.assumptions.first_year),
            "outlet": self.new_outlets.sheet,
            "shares": self.new_outlets.shares_sheet,
            "A-1": _share_gaps(markets, self.assumptions),
            "A5": _worth_waiting(problem),
            "next year": first_year(self).sheet,
        }
        if self.best is not None:
            sheets["against the best"] = _differences(self, self.best)
        return sheets

    def to_frame(self, by: str = "market") -> pd.DataFrame:
        """One of the plan's tables.

        Parameters
        ----------
        by
            ``"market"``, ``"region"`` or ``"year"`` for the plan, ``"next year"`` for its first
            year, and ``"cash flow"``. ``"outlet"`` for what a new outlet sells and costs, and
            ``"shares"`` for the share after the plan, in each market that builds. ``"A-1"`` for
            the markets whose share is far from what their outlets suggest, and ``"A5"`` for those
            in which an outlet is worth more a year later. For an imposed plan,
            ``"against the best"`` for the markets in which the best plan differs.

        Returns
        -------
        pandas.DataFrame
            The table, indexed by its first column.

        Raises
        ------
        InputError
            If the plan has no such table, as one without regions has none by region.
        """
        title = {"market": "plan", "region": "regions", "year": "years"}.get(by, by)
        return as_frame(self.sheets, title)

    @property
    def _outlets_at_first_prices(self) -> Floats:
        """Each market's outlets, where one built when costs are 10% higher counts as 1.1."""
        return self.plan @ price_levels(self.assumptions)[: self.problem.n_years]

    def _paths(self, plan: Ints) -> SharePaths:
        everyone = np.arange(len(plan))
        return share_paths(self.markets, self.assumptions, everyone, plan.cumsum(axis=1))


def is_dated(assumptions: Assumptions) -> bool:
    """Whether the years are the calendar's. Counted ones start at 1, or later once rolled."""
    return assumptions.first_year >= 1000


def first_year(made: ValuedPlan) -> Decision:
    """The plan's first year, with each outlet's capital."""
    return Decision(made.problem, made.plan, outlet_capital(made.markets, made.assumptions))


def _differences(made: ValuedPlan, best: ValuedPlan) -> Sheet:
    """The markets in which the two plans differ, the one in which most is given up first."""
    given_up = best.market_npv - made.market_npv
    header, *rows = sheet_of(
        {
            **market_labels(made.problem),
            "this plan": [" ".join(map(str, built)) for built in made.plan.tolist()],
            "best plan": [" ".join(map(str, built)) for built in best.plan.tolist()],
            "NPV of this plan": made.market_npv,
            "NPV of the best": best.market_npv,
            "given up": given_up,
        }
    )
    differs = (made.plan != best.plan).any(axis=1)
    return [header, *(rows[k] for k in np.argsort(-given_up, kind="stable") if differs[k])]


def cash_flow_sheet(
    statement: Mapping[str, Any], first_year: int, more: Sequence[str] = ()
) -> Sheet:
    """A statement with its lines in the order in which they add up, then those for information."""
    flows = np.asarray(statement["cash flow"])
    return sheet_of(
        {
            "year": range(first_year, first_year + len(flows)),
            **{line: statement[line] for line in ("built", *CASH_LINES)},
            "to date": flows.cumsum(),
            **{line: statement[line] for line in ("present value", "depreciation", *more)},
        }
    )


def _share_gaps(markets: Markets, assumptions: Assumptions) -> Sheet:
    """The markets whose share is far from what their outlets suggest (A-1)."""
    far = far_from_counted_share(markets, assumptions)
    return sheet_of(
        {
            "market": np.array(markets.names)[far],
            "market share": markets.market_share[far],
            "counted outlet share": markets.outlet_share[far],
            "implied outlet share": implied_outlet_share(markets, assumptions)[far],
        }
    )


def _worth_waiting(problem: Problem) -> Sheet:
    """The markets in which an outlet is worth more if it is built a year later (A5)."""
    later = better_later(problem)
    paying = later & (problem.incremental_npv[:, :, 1:] > 0)
    affected = later.any(axis=(1, 2))
    return sheet_of(
        {
            "market": np.array(problem.markets)[affected],
            "cases worth more a year later": later.sum(axis=(1, 2))[affected],
            "of which with a positive NPV": paying.sum(axis=(1, 2))[affected],
        }
    )
