"""A market plan in the terminal: a summary for one screen, the long tables, or one market."""

from __future__ import annotations

from lilienrao.errors import counted
from lilienrao.market.share.curve import ShareCurve
from lilienrao.plan_output.report import outlets_in_words
from lilienrao.plan_output.rule_costs import say_rule_costs
from lilienrao.plan_output.sheets import for_people
from lilienrao.plan_output.terminal import say_plan_sheets
from lilienrao.scoring import broken_rules
from lilienrao.views.numbers import money_beside, shown
from lilienrao.views.report import total_row
from lilienrao.views.tables import Sheet, TextTable, sheet_of, shortened
from lilienrao.views.terminal import say, say_sheet, screen_width, wrapped

from .cash_flow_table import evenly_rounded
from .notes import plan_notes, verdict_note
from .outlet import say_outlets
from .outputs import PlanOutputs
from .report import money_unit_note, payback_in_words
from .valued_plan import CASH_LINES, ValuedPlan, is_dated
from .warnings import plan_warnings

_SCREEN_LINES = 24
_MOST_ROWS = 7
_HINT = "--all shows every market and the cash flow; so does --out plan.xlsx."
_LONGEST_NAME = 28


def say_plan(outputs: PlanOutputs, long: bool) -> None:
    """The tables, and then the figures and warnings, which stay on the screen."""
    made = outputs.made
    table = _short_table(made) if made.plan.any() else []
    if long:
        say_plan_sheets(made.sheets)
        if table:
            say_outlets(made.new_outlets)
        _say_statement(made.sheets["cash flow"])
        _say_differences(made)
    elif table:
        say_sheet(table)
    say_rule_costs(outputs.rule_costs)
    if long:
        _say_paragraphs([*_figures_in_words(made), *_labelled(outputs.warnings)])
        return
    opening = []
    if table and made.problem.first_year not in table[0]:  # it had no room for years
        opening = [f"Outlets by year: {', '.join(map(str, made.plan.sum(axis=0)))}."]
    tables = sum(len(sheet) + 2 for sheet in (table, outputs.rule_costs) if sheet)

    def fits(paragraphs: list[str]) -> bool:
        return tables + sum(len(wrapped(text)) for text in paragraphs) <= _SCREEN_LINES

    in_full = [*opening, *_figures_in_words(made), *_labelled(outputs.warnings), _HINT]
    if fits(in_full):
        _say_paragraphs(in_full)
        return
    warnings = _labelled(plan_warnings(made, brief=True))
    shorter = _with_hint([*opening, *_figures_in_words(made), *warnings])
    shortest = _with_hint([*opening, *_figures_in_words(made, brief=True), *warnings])
    _say_paragraphs(shortest if fits(shortest) and not fits(shorter) else shorter)


def _with_hint(paragraphs: list[str]) -> list[str]:
    return [*paragraphs[:-1], f"{paragraphs[-1]} See --all."]


def say_market(outputs: PlanOutputs, name: str) -> None:
    """One market's statement."""
    say(f"{name}: the change in cash flow from building nothing.\n")
    made, firm = outputs.made, outputs.made.assumptions
    pace = ["aggressiveness"] if isinstance(firm.curve, ShareCurve) else []
    lines = ("year", "built", "share", "share without", *pace, "depreciation")
    say_sheet(sheet_of({line: outputs.market_statement[line] for line in lines}))
    _say_statement(outputs.market_sheet)
    npv = sum(outputs.market_statement["present value"])
    whole = f"The whole plan's NPV is {shown(made.npv)}, from {outlets_in_words(made.plan)}."
    on_the_npv = [f"NPV {shown(npv)} in {name}.", whole, f"{money_unit_note(firm)}."]
    if made.is_imposed:
        on_the_npv.append(f"{verdict_note(made)}.")
    _say_paragraphs([" ".join(on_the_npv), *_range_and_rules(made), *_labelled(outputs.warnings)])


def _say_differences(made: ValuedPlan) -> None:
    """Where the best plan differs from an imposed one."""
    header, *rows = made.sheets.get("against the best", [[]])
    if rows:
        kept = [header.index(h) for h in ("market", "this plan", "best plan", "given up")]
        say_sheet([[row[k] for k in kept] for row in (header, *rows)])


def _range_and_rules(made: ValuedPlan) -> list[str]:
    """The range of the NPV, if there is one, and every rule that the plan breaks."""
    spread = [f"{made.npv_range.in_words()}."] if made.npv_range else []
    return [*(f"Breaks the {rule}." for rule in broken_rules(made.violations)), *spread]


def _figures_in_words(made: ValuedPlan, *, brief: bool = False) -> list[str]:
    """A paragraph on the NPV, and one on the outlet behind it."""
    notes = (f"{note}." for note in plan_notes(made, brief=brief))
    on_the_npv = " ".join([_headline(made, verdict_note(made)), *notes])
    outlet = [f"{made.new_outlets.in_words()}."] if made.plan.any() else []
    return [on_the_npv, *_range_and_rules(made), *outlet]


def _headline(made: ValuedPlan, verdict: str) -> str:
    unit = f" {money_unit_note(made.assumptions)}." if made.assumptions.money_unit else ""
    has_date = made.payback_year and is_dated(made.assumptions)
    payback = made.payback_year if has_date else payback_in_words(made)
    returns = f"; IRR {made.irr_text}; payback {payback}"
    tied_up = money_beside(made.working_capital, made.capital)
    spent = f" Capital {shown(made.capital)}, working capital {tied_up}"
    return (
        f"NPV {shown(made.npv)} from {outlets_in_words(made.plan)}.{unit}"
        f"{spent + returns + '.' if made.plan.any() else ''} {verdict}."
    )


def _labelled(warnings: list[str]) -> list[str]:
    return [f"Warning: {warning}." for warning in warnings]


def _say_statement(sheet: Sheet) -> None:
    """The lines that add up to the cash flow, under headings of two lines."""
    header, *rows = evenly_rounded(sheet)
    kept = {h: header.index(h) for h in ("year", *CASH_LINES, "present value")}
    say_sheet(sheet_of({h.replace(" ", "\n"): [row[k] for row in rows] for h, k in kept.items()}))


def _say_paragraphs(paragraphs: list[str]) -> None:
    say("\n".join(line for paragraph in paragraphs for line in wrapped(paragraph)))


def _short_table(made: ValuedPlan) -> Sheet:
    """By market if few build, or else by region if there are several, in a few narrow rows."""
    is_many = made.plan.any(axis=1).sum() > _MOST_ROWS
    what = "region" if is_many and len(set(made.problem.regions or ())) > 1 else "market"
    header, *rows = for_people(made.sheets["regions" if what == "region" else "plan"])
    figures = [*made.problem.years, "total", "capital", "NPV"]
    kept = [header.index(heading) for heading in figures]
    rows = [
        [shortened(row[0] or "(none)", _LONGEST_NAME), *(row[k] for k in kept)]
        for row in rows
        if row[kept[-3]]
    ]
    header = [what, *figures]
    total = total_row([header, *rows], figures)
    if len(rows) > _MOST_ROWS:
        rows.sort(key=lambda row: -row[-1])
        rows, rest = rows[: _MOST_ROWS - 1], rows[_MOST_ROWS - 1 :]
        others = counted(len(rest), f"other {what}")
        rows.append([others, *total_row([header, *rest], figures)[1:]])
    return _within_screen([header, *rows, total])


def _within_screen(sheet: Sheet) -> Sheet:
    """If it is too wide, the table loses its capital, and then its years."""
    for dropped in (slice(0, 0), slice(-2, -1), slice(1, -3)):
        narrower = [list(row) for row in sheet]
        for row in narrower:
            del row[dropped]
        table = TextTable.from_sheet(narrower)
        columns = zip(table.header, *table.rows, strict=True)
        if sum(max(len(str(cell)) for cell in cells) + 2 for cells in columns) <= screen_width():
            break
    return narrower
