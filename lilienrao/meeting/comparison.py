"""Two plans side by side, by market, region and year: the answer of ``review`` and ``what_if``.

The two *sides* are named "proposal" and "model" in a review, and "before" and "after" in a what-if.
Those names head the columns that scripts read. For people, a review calls its sides what they are:
the first may be last year's plan, and the second a plan that was given.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from typing import Any

import numpy as np

from lilienrao.base.arrays import Bools, Floats
from lilienrao.errors import counted
from lilienrao.problem import Problem
from lilienrao.rules import FIRM_KINDS, REGION_KINDS, limits_by_year, stated_kinds
from lilienrao.scoring import PlanCheck, broken_rules
from lilienrao.views.numbers import money, money_beside
from lilienrao.views.report import Chart, Part, Report, total_row
from lilienrao.views.tables import Sheet, market_labels, sheet_of, sum_by_region
from lilienrao.views.terminal import first_few, say, say_remarks, say_rows, say_sheet, say_wrapped

from .answer import Answer
from .last_year_split import split_parts

PRICED_COST = "cost at budget prices"  # the heading of a column that a review adds
_REGION_LIMITS = [kind.constraint for kind in REGION_KINDS]  # headings in the table by region


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Answer):
    """Two checked plans, and tables of their differences by ``market``, ``region`` and ``year``.

    The table by market lists only the markets whose plans differ, the most important first.

    Attributes
    ----------
    first, second
        The two plans, each with its value and the rules that it breaks.
    sheets
        The tables by name, each as a list of rows under its header.
    names
        What ``first`` and ``second`` are called.
    regions
        The regions under review, which are all that the tables cover; none means all.
    adopted
        The first plan on the second's terms. In a review of some regions: the proposal, with the
        other regions planned around it, or as in a given plan where that keeps the rules. In a
        what-if: the old plan under the new figures.
    changes
        What a what-if changed, in words.
    decision
        Where ``second`` builds in its first year, and at what cost. It is empty in a review of
        proposals, which decides nothing.
    is_given
        In a review, whether the second plan was given, and so is not the model's.
    is_earlier
        In a review, whether the first plan is an earlier year's, taken on the years in common.
    split
        In a review of the plan with which the case was rolled: the NPV ``last_year``; its changes
        from the ``year_gone_by``, ``revised_inputs`` and the ``new_plan``; and their sum,
        ``this_year``. The tables ``change`` and ``change by market`` hold the same.
    notes
        Remarks, such as how far the figures are proven.
    better_plan
        A plan for the case as it stands that beats the one under discussion, if one turned up.
    assumptions, new_outlets
        Where the case is markets and assumptions: those assumptions, and what the outlets of the
        proposal or of the revised plan sell and cost.
    """

    first: PlanCheck
    second: PlanCheck
    sheets: dict[str, Sheet] = field()
    _: KW_ONLY
    names: tuple[str, str] = ("first", "second")
    regions: tuple[str, ...] = ()
    adopted: PlanCheck | None = None
    changes: tuple[str, ...] = ()
    decision: str = ""
    is_given: bool = False
    is_earlier: bool = False
    split: dict[str, float] | None = None

    def _figures(self) -> dict[str, Any]:
        reviewed = {"is_given": self.is_given, "is_earlier": self.is_earlier, "split": self.split}
        return {
            self.names[0]: self.first.to_dict(),
            self.names[1]: self.second.to_dict(),
            "adopted": self.adopted and self.adopted.to_dict(),
            "regions": list(self.regions),
            "changes": list(self.changes),
            **(reviewed if _is_review(self) else {}),
        }

    def _report(self) -> Report:
        return _comparison_report(self)


def comparison_sheets(
    sides: dict[str, tuple[Problem, PlanCheck]],
    ranked: list[int],
    covered: Bools,
    extra: dict[str, Floats],
) -> dict[str, Sheet]:
    """The tables by market, region and year, under the second side's regions and limits.

    Parameters
    ----------
    sides
        Each side's problem and plan, by the side's name.
    ranked
        The markets' positions, in the order in which to list them.
    covered
        For each market, whether the tables cover it.
    extra
        More columns of money, by heading, with a figure for each market.
    """
    (_, first), (problem, second) = sides.values()
    plans = {name: checked.plan for name, (_, checked) in sides.items()}
    npvs = {f"NPV {name}": checked.market_values for name, (_, checked) in sides.items()}
    npvs |= {"difference": second.market_values - first.market_values} | extra

    schedules = {name: list(map(as_schedule, plan.tolist())) for name, plan in plans.items()}
    header, *rows = sheet_of(market_labels(problem) | schedules | npvs)
    listed = covered & (first.plan != second.plan).any(axis=1)
    sheets = {"market": [header, *(rows[i] for i in ranked if listed[i])]}

    if problem.regions:
        outlets = {f"outlets {name}": plan.sum(axis=1) for name, plan in plans.items()}
        columns = {heading: column[covered] for heading, column in (outlets | npvs).items()}
        regions = [problem.regions[i] for i in np.flatnonzero(covered)]
        by_region = sum_by_region(regions, columns)
        sheets["region"] = sheet_of(by_region | _region_limits(problem, by_region["region"]))
    sheets["year"] = _by_year(sides, covered, problem)
    return sheets


def as_schedule(built: list[int]) -> str:
    """A market's outlets by year, as in "3 3 0"."""
    return " ".join(map(str, built))


def _by_year(sides: dict[str, tuple[Problem, PlanCheck]], covered: Bools, last: Problem) -> Sheet:
    """What each side uses by year, beside each of the firm's limits on that."""
    stated = [kind for kind in FIRM_KINDS if kind in stated_kinds(last)]
    columns: dict[str, Any] = {"year": last.years}
    for cumulative, in_money in product((True, False), (False, True)):
        kinds = [k for k in stated if (k.cumulative, k.in_money) == (cumulative, in_money)]
        if not (kinds or cumulative):
            continue
        for name, (problem, checked) in sides.items():
            weights = problem.cost if in_money else 1
            if weights is not None:
                used = (weights * checked.plan)[covered].sum(axis=0)
                heading = f"{'capital ' * in_money}{name}, {'so far' if cumulative else 'in year'}"
                columns[heading] = used.cumsum() if cumulative else used
        for kind in kinds:
            if kind.name != "budget" or last.states_budget:
                limits = getattr(last, kind.name).tolist()
                columns[kind.constraint] = [
                    None if in_money and limit == kind.no_limit else limit for limit in limits
                ]
    return sheet_of(columns)


def _region_limits(problem: Problem, regions: list[str]) -> dict[str, list[Any]]:
    """A column for each kind of regional limit that the problem has: its last year's figure."""
    columns = {}
    for kind in REGION_KINDS:
        by_year = limits_by_year(problem.region_limits, kind, problem.n_years).tolist()
        limited = {
            limit.region: [figure for figure in figures if figure != kind.no_limit][-1]
            for limit, figures in zip(problem.region_limits, by_year, strict=True)
            if set(figures) != {kind.no_limit}
        }
        if limited.keys() & set(regions):
            columns[kind.constraint] = [limited.get(region) for region in regions]
    return columns


# The report and the terminal


def _comparison_report(compared: Comparison) -> Report:
    """The verdict, and the tables by market, region and year."""
    first, second = _labels(compared)
    sheets = _sheets_for_people(compared)
    whose, other = _in_words(compared)
    order = "largest change in NPV first"
    if PRICED_COST in sheets["market"][0]:
        order = (
            f"by cost at budget prices: the NPV that {whose} gives up there, once both plans "
            "pay for the budget that they use"
        )
    elif _is_review(compared):
        order = "largest loss first"
    parts = [Part("markets", "Markets that differ", sheets["market"], f"Outlets by year, {order}.")]
    by_region = sheets.get("region")
    if by_region:
        chart = Chart("Outlets by region", bars=[f"outlets {first}", f"outlets {second}"])
        total = _total_of(by_region) if len(by_region) > 2 else None
        parts.append(Part("regions", "By region", by_region, total=total, chart=chart))
    chart = Chart("Outlets so far", bars=[f"{first}, so far", f"{second}, so far"])
    parts.append(Part("years", "By year", sheets["year"], chart=chart))
    broken = _broken(compared)
    if broken:
        rules = [["rule"], *([rule] for rule in broken)]
        parts.append(Part("broken", f"What {whose} breaks", rules, place="front"))
    if compared.split:
        parts += split_parts(sheets)
    title = f"{whose.capitalize()} and {other}" if _is_review(compared) else "What if"
    lead = " ".join(_verdict(compared))
    return Report(title, lead, parts, _facts(compared), decision=compared.decision)


def say_comparison(compared: Comparison, top: int | None) -> None:
    """The verdict, the ``top`` markets and the regions. None means every row of every table."""
    for paragraph in _verdict(compared):
        say_wrapped(paragraph)
    say()
    sheets = _sheets_for_people(compared)
    if compared.split:
        say_sheet(split_parts(sheets)[0].visible().sheet)
    hidden = [f"NPV {label}" for label in _labels(compared)]
    if len(compared.regions) == 1:
        hidden.append("region")
    if len(sheets["market"]) > 1:
        say_rows(sheets["market"], top, "market", hidden)
    if len(sheets.get("region", ())) > 2:
        say_rows(sheets["region"], top, "region", [PRICED_COST, *_REGION_LIMITS])
    if top is None:
        say_rows(sheets["year"], None, "year")
        if compared.split:
            say_rows(sheets["change by market"], None, "market")
        for rule in _broken(compared):
            say(f"  breaks the {rule}")
    say_remarks(compared.report())


def _is_review(compared: Comparison) -> bool:
    return compared.names[0] == "proposal"


def _labels(compared: Comparison) -> tuple[str, str]:
    """What the sides are called in headings that people read."""
    first, second = compared.names
    return "earlier" if compared.is_earlier else first, "given" if compared.is_given else second


def _in_words(compared: Comparison) -> tuple[str, str]:
    """What they are called in a sentence."""
    if not _is_review(compared):
        return "the old plan", "the new plan"
    first = "the earlier plan" if compared.is_earlier else "the proposal"
    return first, "the given plan" if compared.is_given else "the model's plan"


def _sheets_for_people(compared: Comparison) -> dict[str, Sheet]:
    def relabelled(heading: str) -> str:
        for name, label in zip(compared.names, _labels(compared), strict=True):
            heading = heading.replace(name, label)
        return heading

    return {
        title: [list(map(relabelled, header)), *rows]
        for title, (header, *rows) in compared.sheets.items()
    }


def _total_of(by_region: Sheet) -> list[Any]:
    return total_row(by_region, [h for h in by_region[0][1:] if h not in _REGION_LIMITS])


def _facts(compared: Comparison) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for label, (outlets, npv) in zip(_labels(compared), _totals(compared), strict=True):
        facts |= {f"NPV, {label}": npv, f"Outlets, {label}": outlets}
    return facts


# The verdict in words


def _verdict(compared: Comparison) -> list[str]:
    (outlets, npv), (other_outlets, other_npv) = _totals(compared)
    one = f"{money(npv)} from {counted(outlets, 'outlet')}"
    other = f"{money(other_npv)} from {counted(other_outlets, 'outlet')}"
    differing = len(compared.sheets["market"]) - 1
    differ = f"They differ in {counted(differing, 'market')}."
    differ = differ if differing else "The two plans are the same."
    if _is_review(compared):
        first, second = _in_words(compared)
        first = f"what is left of {first}" if compared.is_earlier else first
        where = f"In {first_few(compared.regions, 5)}, {first}"
        subject = where if compared.regions else first.capitalize()
        opening = f"{subject} has an NPV of {one}, and {second} {other}. {differ}"
        return [opening, *_on_the_proposal(compared)]
    sign = "+" if other_npv > npv else ""
    change = f"{sign}{money_beside(other_npv - npv, npv)}"
    opening = f"NPV before: {one}. After: {other}. Change: {change}."
    return [*compared.changes, opening, " ".join([differ, *_on_the_old_plan(compared, differing)])]


def _on_the_proposal(compared: Comparison) -> list[str]:
    broken, subject = _broken(compared), _in_words(compared)[0].capitalize()
    if broken:
        return [f"{subject} breaks {counted(len(broken), 'rule')}: {first_few(broken)}."]
    if compared.regions and compared.adopted is None:
        return []
    if compared.is_earlier:  # Nobody would keep to it in the years that it does not cover.
        return [f"{subject} breaks no rule."]
    loss = compared.second.value - (compared.adopted or compared.first).value
    how = ""
    if compared.regions:
        how = " there" if compared.is_given else ", with the other regions planned around it,"
    effect = "costs the firm" if loss >= 0 else "adds"
    amount = money_beside(abs(loss), compared.second.value)
    return [f"{subject} breaks no rule. Adopting it{how} {effect} {amount}."]


def _on_the_old_plan(compared: Comparison, differing: int) -> list[str]:
    if compared.adopted is None or not differing:
        return []
    broken = _broken(compared)
    if broken:
        breaks = "still break" if broken == broken_rules(compared.first.violations) else "now break"
        rules = counted(len(broken), "rule")
        return [f"The old plan would {breaks} {rules}: {first_few(broken, 1)}."]
    kept, gain = compared.adopted.value, compared.second.value - compared.adopted.value
    added = money_beside(gain, kept)
    return [f"The old plan would now be worth {money(kept)}, so planning again adds {added}."]


def _broken(compared: Comparison) -> list[str]:
    """What the proposal breaks, or the old plan under the new rules."""
    checked = compared.first if _is_review(compared) else compared.adopted
    return broken_rules(checked.violations if checked else ())


def _totals(compared: Comparison) -> list[tuple[int, float]]:
    """Each side's outlets and NPV, in the regions under review or in all."""
    if not compared.regions:
        return [(int(side.plan.sum()), side.value) for side in (compared.first, compared.second)]
    by_region = compared.sheets["region"]
    sums = dict(zip(by_region[0], _total_of(by_region), strict=True))
    return [(sums[f"outlets {name}"], sums[f"NPV {name}"]) for name in compared.names]
