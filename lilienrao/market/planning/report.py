"""A market plan as files: CSV, JSON, and the report from which its workbook and page are made.

The report is for a finance director: returns, warnings and cash flow, the outlet behind them, the
plan by year, region and market, and then the assumptions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.errors import counted
from lilienrao.files.formats.plans import FORMAT, check_plan_name
from lilienrao.files.formats.reports import marked_csv, write_report
from lilienrao.files.reading import FilePath, suffix_of
from lilienrao.files.tables.cells import ShownAsPercent
from lilienrao.files.writing import write_text
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.case_workbook import region_limits_sheet, settings_sheet
from lilienrao.market.finance.cash_flow import cash_flow
from lilienrao.plan_output.report import outlets_in_words, plan_parts
from lilienrao.plan_output.rule_costs import rule_costs
from lilienrao.plan_output.sheets import HIDDEN, totals_of
from lilienrao.views.numbers import in_full, money_beside
from lilienrao.views.report import Chart, Part, Report, total_row
from lilienrao.views.tables import Sheet, as_records

from .outlet import outlet_parts
from .valued_plan import CASH_LINES, ValuedPlan, cash_flow_sheet, inflation_in_words, verdict_note
from .warnings import plan_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_JSON_FIGURES = (
    *("npv", "table_npv", "cash_flow_npv", "capital", "working_capital", "irr", "payback_year"),
    *("after_plan_outlets", "after_plan_capital", "notes"),
)
_HOW_CASH_ADDS_UP = (
    "The change from building nothing. Cash flow is margin and salvage less running cost, tax, "
    "capital and working capital. Depreciation only lowers the tax. Salvage is the book value and "
    "the working capital at the horizon."
)
_WHEN_CASH_MOVES = {
    "start": "A year's earnings count from its start, as its capital does, which flatters the "
    "NPV and the IRR.",
    "middle": "Capital is paid at the start of a year, and earnings arrive in its middle.",
    "end": "Capital is paid at the start of a year, and earnings arrive at its end.",
}
_EXPLAINED = {
    "years": "Share is the firm's part of all these markets' demand.",
    "plan": "Outlets by the year of building. Share after is in the plan's last year.",
}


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
        document = made.solution.to_dict() | {name: getattr(made, name) for name in _JSON_FIGURES}
        document |= {
            "warnings": list(self.warnings),
            "outlet": made.new_outlets.average if made.plan.any() else None,
            "title": firm.title,
            "inflation": firm.inflation,
            "money_unit": firm.money_unit,
            "curve_origin": firm.curve_origin,
            "placeholders": list(firm.placeholders),
            "tables": as_records(made.sheets),
        }
        if self.rule_costs:
            document |= as_records({"rules": self.rule_costs})
        return document | ({} if self.market is None else {"cash_flow": self.market_statement})

    def write(self, path: FilePath) -> None:
        """Write the form that the file's name asks for."""
        check_plan_name(path)
        beside = cash_flow_file(path)
        if beside is None:
            report = _plan_report(self, as_page=suffix_of(path) == ".html")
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


def _plan_report(outputs: PlanOutputs, *, as_page: bool) -> Report:
    """A workbook also keeps the sheets and columns that only programs need; a page does not."""
    made, firm = outputs.made, outputs.made.assumptions
    parts = [
        _cash_flow_part(
            "cash flow", "Cash flow of the plan", made.sheets["cash flow"], firm, as_page
        )
    ]
    if outputs.market is not None:
        title = f"Cash flow of {made.markets.names[outputs.market]}"
        parts.append(
            _cash_flow_part("market cash flow", title, outputs.market_sheet, firm, as_page)
        )
    parts += outlet_parts(made.new_outlets)
    for part in plan_parts(
        made.problem, made.plan, made.sheets, outputs.rule_costs, as_page=as_page
    ):
        parts.append(part if part.name == "rules" else _with_totals(part, made))
    parts.append(assumptions_part(firm))
    if firm.region_limits:
        parts.append(Part("region limits", "Limits on regions", region_limits_sheet(firm)))
    parts += _appendix(outputs, as_page)

    span = f", {firm.years[0]} to {firm.years[-1]}" * (firm.first_year > 1 and firm.n_years > 1)
    caveat = " Some inputs are PLACEHOLDERS: see the warnings." if firm.placeholders else ""
    curve = f"The curve from outlets to market share is {firm.curve_origin}"
    heading = "Building plan" + span
    lead = f"{outlets_in_words(made.plan)}. {money_unit_note(firm)}.{caveat}"
    outlet = [made.new_outlets.in_words()] if made.plan.any() else []
    return Report(
        firm.title or heading,
        f"{heading}: {lead}" if firm.title else lead,
        parts,
        _headline_facts(made, as_page),
        [f"{warning}." for warning in outputs.warnings],
        [f"{note}." for note in (verdict_note(made), *outlet, *made.notes, curve)],
        main="plan",
    )


def _headline_facts(made: ValuedPlan, as_page: bool) -> dict[str, Any]:
    """The figures that a decision rests on, by label."""
    firm, after = made.assumptions, made.after_plan_outlets
    # Subtracting two equal sums can leave a tiny amount where there should be 0.
    is_dust = abs(made.after_plan_capital) < 1e-9 * made.capital
    facts = {
        f"NPV at {100 * firm.discount_rate:g}% over {counted(firm.horizon, 'year')}": made.npv,
        "Internal rate of return (IRR)": (
            made.irr_text if made.irr is None else ShownAsPercent(round(made.irr, 3))
        ),
        "Payback (undiscounted)": payback_in_words(made),
        "New outlets": int(made.plan.sum()),
        "Capital": made.capital,
        "Working capital": (
            money_beside(made.working_capital, made.capital) if as_page else made.working_capital
        ),
    }
    if firm.after_plan == "no-more-building":
        return facts
    return facts | {
        "Outlets assumed after the plan": round(after) if abs(after) >= 10 else round(after, 1),
        "Capital assumed after the plan": 0.0 if is_dust else made.after_plan_capital,
    }


def payback_in_words(made: ValuedPlan) -> str:
    """As in "2033 (year 7)"."""
    year = made.payback_year
    if year is None:
        return "not within the horizon" if made.plan.any() else "none"
    count = f"year {year - made.assumptions.first_year + 1}"
    return count if made.assumptions.first_year == 1 else f"{year} ({count})"


def money_unit_note(assumptions: Assumptions) -> str:
    """What the amounts are in."""
    return f"Money is in {assumptions.money_unit or 'the unit of the table of markets'}"


def assumptions_part(assumptions: Assumptions) -> Part:
    """The settings in force, with the money unit, inflation and the curve's origin."""
    text = (
        f"{money_unit_note(assumptions)}. {inflation_in_words(assumptions)}. "
        f"The share curve is {assumptions.curve_origin}."
    )
    if assumptions.placeholders:
        text += f" {assumptions.placeholder_notice}."
    rows = [row for row in settings_sheet(assumptions) if row[1] is not None]
    return Part("assumptions", "Assumptions", rows, text, place="appendix")


def _cash_flow_part(name: str, title: str, sheet: Sheet, firm: Assumptions, as_page: bool) -> Part:
    header, *rows = sheet
    years, flows = ([row[header.index(line)] for row in rows] for line in ("year", "cash flow"))
    total = total_row(sheet, ("built", *CASH_LINES, "present value", "depreciation"))
    if as_page:
        *sheet, total = evenly_rounded([*sheet, total])
    return Part(
        name,
        title,
        sheet,
        _cash_flow_text(firm) if name == "cash flow" else "",
        total,
        partial(_cash_flow_bars, years, np.array(flows), firm.money_unit),
        Chart(title, ["cash flow"], ["to date"], firm.money_unit),
    )


def _cash_flow_text(firm: Assumptions) -> str:
    sentences = [_HOW_CASH_ADDS_UP]
    if firm.after_plan != "no-more-building":
        sentences.append("What is built after the plan's last year holds the share.")
    if firm.inflation:
        sentences.append("Each year's amounts are in that year's prices.")
    return " ".join([*sentences, _WHEN_CASH_MOVES[firm.earnings_timing]])


def _with_totals(part: Part, made: ValuedPlan) -> Part:
    total = totals_of(part.sheet, made.problem)
    return replace(part, text=_EXPLAINED.get(part.name, ""), total=total)


def _appendix(outputs: PlanOutputs, as_page: bool) -> list[Part]:
    """The markets behind the warnings and, in a workbook, the sheets that programs read."""
    made = outputs.made
    title = "Markets whose share is far from what their outlets suggest (A-1)"
    header, *rows = made.sheets["A-1"]
    if as_page:
        building = set(np.array(made.markets.names)[made.plan.any(axis=1)])
        bearing = [row for row in rows if row[0] in building]
        return [Part("A-1", title, [header, *bearing], "Only those in which the plan builds.")]
    warnings = [["warning"], *([warning] for warning in outputs.warnings)]
    return [
        Part("A-1", title, [header, *rows]),
        Part("A5", "Markets where an outlet is worth more a year later (A5)", made.sheets["A5"]),
        Part("summary", "The totals in one row", made.sheets["summary"], hidden=HIDDEN),
        *([Part("warnings", "The warnings as a table", warnings)] if outputs.warnings else []),
    ]


def evenly_rounded(statement: Sheet) -> Sheet:
    """A cash flow statement in which all money is in whole units, if its cash flows are large."""
    header, *rows = statement
    if max(abs(row[header.index("cash flow")] or 0) for row in rows) < 1000:
        return statement
    money = [
        heading in (*CASH_LINES, "to date", "present value", "depreciation") for heading in header
    ]
    rounded = (zip(row, money, strict=True) for row in rows)
    return [header, *([round(c, 0) if m and c else c for c, m in row] for row in rounded)]


def _cash_flow_bars(years: Sequence[int], cash_flow: Floats, unit: str) -> Figure:
    """Each year's cash flow, and the running total, which crosses 0 at payback."""
    from lilienrao.views.plots import COLOURS, new_figure, style

    with style():
        figure, axes = new_figure("", "year", unit[:40] or "money", (8.5, 3.6))
        axes.bar(years, cash_flow, width=0.7, label="cash flow")
        axes.plot(years, cash_flow.cumsum(), color=COLOURS[1], marker=".", label="to date")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.locator_params(axis="x", integer=True)
        axes.yaxis.set_major_formatter(lambda value, _: in_full(value))
        figure.legend(loc="outside right upper")
    return figure
