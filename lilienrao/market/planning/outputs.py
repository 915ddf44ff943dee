"""A market plan as files: CSV, JSON, a workbook and a page."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lilienrao.files.formats.plans import FORMAT, check_plan_name
from lilienrao.files.formats.reports import marked_csv, write_report
from lilienrao.files.reading import FilePath, suffix_of
from lilienrao.files.writing import write_text
from lilienrao.market.finance.cash_flow import cash_flow
from lilienrao.plan_output.rule_costs import rule_costs
from lilienrao.scoring import check
from lilienrao.views.tables import Sheet, as_records

from .notes import best_to_dict, plan_notes
from .report import plan_report
from .valued_plan import ValuedPlan, cash_flow_sheet
from .warnings import plan_warnings

_JSON_FIGURES = (
    *("npv", "table_npv", "cash_flow_npv", "capital", "working_capital", "irr", "payback_year"),
    *("after_plan_outlets", "after_plan_capital"),
)


@dataclass(frozen=True)
class PlanOutputs:
    """A plan, and the position of the ``market`` whose own cash flow is to be shown, if any."""

    made: ValuedPlan
    market: int | None
    rule_costs: Sheet | None

    @classmethod
    def of(cls, made: ValuedPlan, market: int | None = None) -> PlanOutputs:
        """Finding out what each binding rule costs may take further solves."""
        return cls(made, market, rule_costs(made.solution))

    @cached_property
    def warnings(self) -> list[str]:
        """The doubts that bear on the plan, gravest first."""
        return plan_warnings(self.made)

    @cached_property
    def market_statement(self) -> dict[str, list[Any]]:
        """The chosen market's cash flow, line by line; empty if none was chosen."""
        if self.market is None:
            return {}
        made, name = self.made, self.made.markets.names[self.market]
        frame = cash_flow(made.markets, made.assumptions, name, made.plan[self.market])
        return {str(line): column.tolist() for line, column in frame.reset_index().items()}

    @property
    def market_sheet(self) -> Sheet:
        """The same as a table."""
        first_year, shares = self.made.assumptions.first_year, ("share", "share without")
        return cash_flow_sheet(self.market_statement, first_year, (*shares, "aggressiveness"))

    def to_dict(self) -> dict[str, Any]:
        """The plan's JSON values, with the rules' costs and the market's cash flow."""
        made, firm = self.made, self.made.assumptions
        # A certificate's prices would be the best plan's, and not those of an imposed one.
        document = made.solution.to_dict(certify=not made.is_imposed)
        document |= {name: getattr(made, name) for name in _JSON_FIGURES}
        document |= {
            "notes": plan_notes(made),
            "warnings": list(self.warnings),
            "outlet": made.new_outlets.average if made.plan.any() else None,
            "title": firm.title,
            "inflation": firm.inflation,
            "money_unit": firm.money_unit,
            "curve_origin": firm.curve_origin,
            "placeholders": list(firm.placeholders),
            "decision": made.decision,
            "npv_range": made.npv_range and asdict(made.npv_range),
            "tables": as_records(made.sheets),
        }
        if made.is_imposed:
            checked = check(made.problem, made.plan).to_dict()
            document |= {key: checked[key] for key in ("feasible", "violations")}
            document |= {"gives_up": made.gives_up, "best": made.best and best_to_dict(made.best)}
        if self.rule_costs:
            document |= as_records({"rules": self.rule_costs})
        return document | ({} if self.market is None else {"cash_flow": self.market_statement})

    def write(self, path: FilePath) -> None:
        """Write the form that the file's name asks for."""
        check_plan_name(path)
        beside = cash_flow_file(path)
        if beside is None:
            shown = None
            if self.market is not None:
                shown = self.made.markets.names[self.market], self.market_sheet
            as_page = suffix_of(path) == ".html"
            report = plan_report(self.made, self.rule_costs, shown, as_page=as_page)
            write_report(report, path, {"format": FORMAT, **self.to_dict()})
            return
        placeholders = self.made.assumptions.placeholders
        write_text(path, marked_csv(self.made.sheets["plan"], placeholders))
        if self.market is not None:
            write_text(beside, marked_csv(self.market_sheet, placeholders))


def cash_flow_file(path: FilePath) -> Path | None:
    """A CSV file holds one table, so a market's cash flow goes into this file beside it."""
    plan = Path(path)
    return plan.with_stem(f"{plan.stem}-cash-flow") if suffix_of(path) == ".csv" else None
