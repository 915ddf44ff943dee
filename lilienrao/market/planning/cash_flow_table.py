"""A cash flow statement as part of a report: its table, its explanation and its chart."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.market.assumptions import Assumptions
from lilienrao.views.numbers import in_full
from lilienrao.views.report import Chart, Part, total_row
from lilienrao.views.tables import Sheet, shortened

from .valued_plan import CASH_LINES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def cash_flow_part(name: str, title: str, sheet: Sheet, firm: Assumptions, as_page: bool) -> Part:
    """A page rounds the amounts, and a workbook keeps them in full."""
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
        Chart(title, ["cash flow"], ["to date"], firm.money_unit) if any(flows) else None,
    )


def _cash_flow_text(firm: Assumptions) -> str:
    sentences = [_HOW_CASH_ADDS_UP]
    if firm.after_plan != "no-more-building":
        sentences.append("What is built after the plan's last year holds the share.")
    if firm.inflation:
        sentences.append("Each year's amounts are in that year's prices.")
    return " ".join([*sentences, _WHEN_CASH_MOVES[firm.earnings_timing]])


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
        figure, axes = new_figure("", "year", shortened(unit, 32) or "money", (8.5, 3.6))
        axes.bar(years, cash_flow, width=0.7, label="cash flow")
        axes.plot(years, cash_flow.cumsum(), color=COLOURS[1], marker=".", label="to date")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.locator_params(axis="x", integer=True)
        axes.yaxis.set_major_formatter(lambda value, _: in_full(value))
        figure.legend(loc="outside right upper")
    return figure
