"""A plan as a report, from which its workbook and its page are made."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lilienrao.base.arrays import Ints
from lilienrao.errors import counted
from lilienrao.problem import Problem
from lilienrao.solution import Solution
from lilienrao.views.report import Part, Report
from lilienrao.views.tables import Sheet, sum_by_region

from .charts import limit_charts, limits_figure, outlet_bars
from .sheets import HIDDEN, for_people, solution_sheets, totals_of

_ABOUT_RULES = (
    "The NPV that loosening each rule would add, for the rules that the plan uses to the full. "
    '"Adds about" is an estimate, as if outlets could be divided.'
)


def solution_report(solution: Solution, rule_costs: Sheet | None, *, as_page: bool) -> Report:
    """The report on a plan for any problem."""
    problem, plan, sheets = solution.problem, solution.plan, solution_sheets(solution)
    assert problem is not None
    assert plan is not None
    parts = plan_parts(problem, plan, sheets, rule_costs, as_page=as_page)
    if not as_page:
        summary = Part("summary", "The figures in one row", sheets["summary"], place="appendix")
        parts = [*(replace(part, total=None) for part in parts), _totals_part(parts), summary]
    facts = dict(zip(*sheets["summary"], strict=True))
    facts = {label: fact for label, fact in facts.items() if fact != ""}
    title = f"Building plan{': ' + problem.name if problem.name else ''}"
    return Report(title, f"{outlets_in_words(plan)}.", parts, facts, main="plan")


def _totals_part(parts: Sequence[Part]) -> Part:
    """The totals by year and in all, for the overview.

    The other sheets of this workbook have never had a row of totals, and a program that adds up one
    of their columns would count such a row too.
    """
    years = next(part for part in parts if part.name == "years")
    assert years.total is not None
    kept = [k for k, cell in enumerate(years.total) if cell is not None]
    *sheet, total = ([row[k] for k in kept] for row in (*years.sheet, years.total))
    return Part("totals", "Totals by year", sheet, total=total, place="front")


def plan_parts(
    problem: Problem,
    plan: Ints,
    sheets: Mapping[str, Sheet],
    rule_costs: Sheet | None,
    *,
    as_page: bool,
    money_unit: str = "",
) -> list[Part]:
    """The plan by year, what its rules cost, and the plan by region and by market."""

    def part(name: str, title: str) -> Part:
        sheet = for_people(sheets[name]) if as_page else sheets[name]
        return Part(name, title, sheet, total=totals_of(sheet, problem), hidden=HIDDEN)

    def with_bars(part: Part, names: Sequence[str], built: Ints, what: str) -> Part:
        bars = partial(outlet_bars, problem, names, built, what)
        return replace(part, figure=bars) if plan.any() else part

    use = partial(limits_figure, problem, plan, money_unit)
    parts = [replace(part("years", "By year"), figure=use, chart=limit_charts(problem, money_unit))]
    if rule_costs:
        rules = Part("rules", "What the rules cost", rule_costs, _ABOUT_RULES)
        parts.append(replace(rules, place="appendix") if as_page else rules)
    if problem.regions:
        sums = sum_by_region(problem.regions, dict(zip(problem.years, plan.T, strict=True)))
        by_region = np.column_stack([sums[year] for year in problem.years])
        parts.append(with_bars(part("regions", "By region"), sums["region"], by_region, "regions"))
    return [*parts, with_bars(part("plan", "By market"), problem.markets, plan, "markets")]


def outlets_in_words(plan: Ints) -> str:
    """As in "9 outlets in 3 of 5 markets"."""
    markets = f"{plan.any(axis=1).sum():,} of {counted(len(plan), 'market')}"
    return f"{counted(int(plan.sum()), 'outlet')} in {markets}"
