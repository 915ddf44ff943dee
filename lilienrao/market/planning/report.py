"""The report from which a market plan's page and workbook are made.

It is for a board. The front has the decision, the NPV and the warnings, in plain words. The body
has the plan and its cash flow. The appendix has whatever speaks of the solver, the paper or the
evidence for the share curve, and the assumptions.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lilienrao.errors import counted
from lilienrao.files.tables.cells import ShownAsPercent
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.case_workbook import region_limits_sheet, settings_sheet
from lilienrao.market.forecasts import forecast_notice
from lilienrao.plan_output.report import outlets_in_words, plan_parts
from lilienrao.plan_output.sheets import HIDDEN
from lilienrao.scoring import broken_rules
from lilienrao.views.numbers import money, money_beside
from lilienrao.views.report import ForAppendix, Part, Report, total_row
from lilienrao.views.tables import Sheet

from .cash_flow_table import cash_flow_part
from .doubt import Doubt
from .notes import imposed_note, inflation_in_words, plain_notes, search_notes, verdict_note
from .outlet import outlet_parts
from .valued_plan import ValuedPlan, first_year, is_dated
from .warnings import plan_doubts

_EXPLAINED = {
    "years": "Share is the firm's part of all these markets' demand.",
    "plan": "Outlets by the year of building. Share after is in the plan's last year.",
}
_ABOUT_DIFFERENCES = (
    "The markets in which the two plans differ, with their outlets by year. What is given up "
    "is below 0 where this plan earns more."
)


def plan_report(
    made: ValuedPlan, rule_costs: Sheet | None, market: tuple[str, Sheet] | None, *, as_page: bool
) -> Report:
    """The report, with the name and cash flow of one ``market`` if that was asked for.

    A workbook also keeps the sheets and columns that only programs need, and a page does not.
    """
    firm, doubts = made.assumptions, plan_doubts(made)
    imposed, body = _imposed_parts(made), _body(made, rule_costs, market, as_page)
    # A workbook's sheets keep the places that they have without an imposed plan.
    tables = [*imposed, *body] if as_page else [*body, *imposed]
    parts = [first_year(made).part, *tables, *_appendix(made, doubts, as_page)]
    span = f", {firm.years[0]} to {firm.years[-1]}" * (is_dated(firm) and firm.n_years > 1)
    return Report(
        firm.title or f"Building plan{span}",
        _lead(made, span),
        parts,
        _headline_facts(made, as_page),
        [f"{doubt.in_plain_words}." for doubt in doubts],
        _notes(made),
        main="plan",
        decision=made.decision,
    )


# The front


def _lead(made: ValuedPlan, span: str) -> str:
    firm = made.assumptions
    whole = f"The whole plan{span}," if span else "The plan"
    sentences = [f"{whole} has {outlets_in_words(made.plan)} and an NPV of {money(made.npv)}"]
    if made.npv_range:
        sentences.append(made.npv_range.in_words())
    if made.is_imposed:
        sentences.append(imposed_note(made))
    sentences.append(money_unit_note(firm))
    if firm.placeholders:
        sentences.append("Some inputs are PLACEHOLDERS: see the warnings")
    if forecast_notice(made.markets, firm):
        sentences.append("Some inputs are still FORECASTS")
    return " ".join(f"{sentence}." for sentence in sentences)


def _notes(made: ValuedPlan) -> list[str]:
    outlet = [made.new_outlets.in_words()] if made.plan.any() else []
    on_method = [] if made.is_imposed else [verdict_note(made)]
    on_method += search_notes(made)
    if made.npv_range:
        on_method.append(made.npv_range.method())
    on_method.append(f"The curve from outlets to market share is {made.assumptions.curve_origin}")
    return [
        *(f"{note}." for note in (*outlet, *plain_notes(made))),
        *(ForAppendix(f"{note}.") for note in on_method),
    ]


def _headline_facts(made: ValuedPlan, as_page: bool) -> dict[str, Any]:
    """The figures that a decision rests on, by label."""
    firm, after = made.assumptions, made.after_plan_outlets
    # Subtracting two equal sums can leave a tiny amount where there should be 0.
    is_dust = abs(made.after_plan_capital) < 1e-9 * made.capital
    facts = {
        f"NPV at {100 * firm.discount_rate:g}% over {counted(firm.horizon, 'year')}": made.npv,
        **_comparing_facts(made, as_page),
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
    if firm.after_plan == "no-more-building" or (as_page and not after):
        return facts
    outlets = round(after) if abs(after) >= 10 else round(after, 1)
    return facts | {
        "Outlets assumed after the plan": f"{outlets:,}" if as_page else outlets,
        "Capital assumed after the plan": 0.0 if is_dust else made.after_plan_capital,
    }


def _comparing_facts(made: ValuedPlan, as_page: bool) -> dict[str, Any]:
    """What stands beside the NPV: its range, and how an imposed plan compares."""
    facts: dict[str, Any] = {}
    spread = made.npv_range
    if spread and as_page:
        facts["NPV in nine cases of ten"] = f"{money(spread.low)} to {money(spread.high)}"
    elif spread:
        facts["NPV in nine cases of ten, from"] = spread.low
        facts["NPV in nine cases of ten, to"] = spread.high
    if made.gives_up is not None:
        label = "NPV given up"
        if made.gives_up < 0:
            label = "NPV gained by breaking rules"
        amount = abs(made.gives_up)
        facts[label] = money_beside(amount, made.npv) if as_page else amount
    if made.is_imposed:
        facts["Rules broken"] = len(broken_rules(made.violations))
    return facts


def payback_in_words(made: ValuedPlan) -> str:
    """As in "2033 (year 7)"."""
    year = made.payback_year
    if year is None:
        return "not within the horizon" if made.plan.any() else "none"
    if not is_dated(made.assumptions):
        return f"year {year}"
    return f"{year} (year {year - made.assumptions.first_year + 1})"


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


# The tables


def _imposed_parts(made: ValuedPlan) -> list[Part]:
    """What an imposed plan breaks, and where the best plan differs from it."""
    if not made.is_imposed:
        return []
    broken = [["rule"], *([rule] for rule in broken_rules(made.violations))]
    parts = [Part("broken", "Rules that this plan breaks", broken, place="front")]
    differences = made.sheets.get("against the best")
    if differences:
        total = total_row(differences, differences[0][-3:])
        title = "Against the best plan"
        parts.append(Part("against the best", title, differences, _ABOUT_DIFFERENCES, total))
    return parts


def _body(
    made: ValuedPlan, rule_costs: Sheet | None, market: tuple[str, Sheet] | None, as_page: bool
) -> list[Part]:
    firm, sheets = made.assumptions, made.sheets
    money_parts = []
    if made.plan.any() or not as_page:
        title = "Cash flow of the plan"
        money_parts.append(cash_flow_part("cash flow", title, sheets["cash flow"], firm, as_page))
    if market is not None:
        name, statement = market
        title = f"Cash flow of {name}"
        money_parts.append(cash_flow_part("market cash flow", title, statement, firm, as_page))
    money_parts += outlet_parts(made.new_outlets)

    tables = plan_parts(
        made.problem, made.plan, sheets, rule_costs, as_page=as_page, money_unit=firm.money_unit
    )
    tables = [replace(part, text=_EXPLAINED.get(part.name, part.text)) for part in tables]
    # A workbook's sheets keep the order that they have always had.
    return [*tables, *money_parts] if as_page else [*money_parts, *tables]


def _appendix(made: ValuedPlan, doubts: list[Doubt], as_page: bool) -> list[Part]:
    """The assumptions, what lies behind the warnings, and the sheets that only programs read."""
    firm, sheets = made.assumptions, made.sheets
    parts = [assumptions_part(firm)]
    if firm.region_limits:
        parts.append(Part("region limits", "Limits on regions", region_limits_sheet(firm)))

    far = "Markets whose share is far from what their outlets suggest (A-1)"
    warnings = [["warning"], *([doubt.in_full + "." * as_page] for doubt in doubts)]
    in_full = Part("warnings", "The warnings in full, with their remedies", warnings)
    if as_page:
        header, *rows = sheets["A-1"]
        building = set(np.array(made.markets.names)[made.plan.any(axis=1)])
        bearing = [header, *(row for row in rows if row[0] in building)]
        parts = [in_full, *parts, Part("A-1", far, bearing, "Only those in which the plan builds.")]
    else:
        parts += [
            Part("A-1", far, sheets["A-1"]),
            Part("A5", "Markets where an outlet is worth more a year later (A5)", sheets["A5"]),
            Part("summary", "The totals in one row", sheets["summary"], hidden=HIDDEN),
            in_full,
        ]
    return [replace(part, place="appendix") for part in parts]
