"""``why``: why a market gets what it gets.

A market's *total* is the number of outlets that it builds over the whole plan. The plan is solved
again with the market held at each total that it could take, and each result is an *option*.
``why_held_total.py`` makes one such solve; this file compares the options and shows them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Ints
from lilienrao.base.validation import check_number
from lilienrao.errors import (
    counted,
)
from lilienrao.files.formats.yearly_tables import MarketIndex
from lilienrao.market.finance.valuation import Objective
from lilienrao.market.planning.outlet import NewOutlets, outlet_parts
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check, proves
from lilienrao.shared_rows import row_sums, shared_rows
from lilienrao.solution import Solution
from lilienrao.solvers.registry import DEFAULT_SOLVER
from lilienrao.views.numbers import in_full, money, money_beside
from lilienrao.views.report import Chart, Part, Report
from lilienrao.views.tables import Sheet, as_records
from lilienrao.views.terminal import first_few, say, say_remarks, say_rows, say_wrapped

from .answer import Answer, how_far_proven, is_real, on_the_baseline
from .planner import (
    Baseline,
    Case,
    Planner,
    assumptions_of,
    has_forecasts,
    new_outlets_of,
    problem_of,
)
from .why_held_total import best_with_total

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORK_OF_A_TOTAL = 700_000
_ROWS_ON_A_SCREEN = 17
_CHANGE = "against the plan"


@dataclass(frozen=True)
class Option:
    """The best plan with the market held at one total.

    Attributes
    ----------
    outlets
        The total.
    npv, status, bound
        Of the whole plan. ``npv`` is None if no plan was found.
    market_npv, schedule
        The market's own NPV, and its outlets by year.
    moves
        Each other market's gain or loss of outlets against the plan.
    rules
        The rules that make other markets give way, or that leave no plan.
    real
        Whether the bounds show that this total is better or worse than the plan's. If not, the
        difference is too small to trust. None for the plan's own total, and without a plan.
    """

    outlets: int
    npv: float | None
    status: str
    bound: float | None = None
    market_npv: float | None = None
    schedule: list[int] | None = None
    moves: dict[str, int] = field(default_factory=dict)
    rules: list[str] = field(default_factory=list)
    real: bool | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Why(Answer):
    """Why a market gets its outlets: the best plan at each total that it could take.

    The tables are ``options``, and ``market`` for the other markets' gains and losses. For
    markets and assumptions, ``outlet`` and ``shares`` show the market's new outlets: those of the
    plan or, if it gets none, of the smallest total that has a plan.

    Attributes
    ----------
    market, outlets
        The market's name, and its total in the plan.
    options
        One for each total that was tried, the smallest first.
    most, capped_by
        The largest total that the market could take, and what sets it: ``"sites"`` or
        ``"market limit"``.
    replanned
        If the plan was given, and a better one has the same total in this market: that one. The
        words then compare the other totals with it, and the tables with the given plan.
    sheets
        The tables by name, each as a list of rows under its header.
    notes
        Remarks, such as how far the figures are proven.
    better_plan
        A plan for the case as it stands that beats the one under discussion, if one turned up.
    assumptions, new_outlets
        Where the case is markets and assumptions: those assumptions, and what the market's new
        outlets sell and cost.
    """

    market: str
    outlets: int
    options: tuple[Option, ...]
    most: int
    capped_by: str
    sheets: dict[str, Sheet] = field()
    replanned: Option | None = None

    @property
    def chosen(self) -> Option:
        """The option that the plan takes."""
        return next(option for option in self.options if option.outlets == self.outlets)

    def _figures(self) -> dict[str, Any]:
        plan = {"market": self.market, "outlets": self.outlets, "npv": self.chosen.npv}
        return plan | {
            "reason": self._report().lead,
            "options": list(map(asdict, self.options)),
            "replanned": self.replanned and asdict(self.replanned),
            "outlet": self.new_outlets and as_records(self.sheets)["outlet"][0],
        }

    def _report(self) -> Report:
        return _why_report(self)


def why(
    problem: Case,
    market: str,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    *,
    totals: Iterable[int] | None = None,
    objective: Objective | None = None,
    gap: float | None = None,
    progress: bool = False,
    plan: ArrayLike | None = None,
    jobs: int | None = None,
) -> Why:
    """Solve again with one market held at each total that it could take.

    Only the total is held: the years in which the market builds, and all other markets, are free.

    Parameters
    ----------
    problem
        A ``Problem``, or ``(markets, assumptions)``.
    market
        The market's name.
    solver
        The solver's name, as for ``lilienrao.solve``.
    time_limit
        Seconds for each solve. It asks for more than the usual effort, as for ``make_plan``.
    totals
        Try only these totals, and the plan's own.
    objective
        How plans for markets and assumptions are valued: ``"cash-flow"`` (the default) or
        ``"table"``.
    gap
        Each solve goes on until no plan can be better by more than this fraction; 0 asks for a
        proof. By default it stops after a counted amount of work, as for ``make_plan``.
    progress
        Whether to count the solves on stderr.
    plan
        Markets x years: the plan to discuss, in place of the solver's own.
    jobs
        The most processes to use; by default one for each core. The results do not depend on it.

    Returns
    -------
    Why
        The best plan found at each total, and the reason in words.

    Examples
    --------
    A's second outlet would take the budget from B's first, which is worth more.

    >>> from lilienrao import Problem, meeting
    >>> problem = Problem([[[9], [4]], [[6], [1]]], budget=[2], markets=["A", "B"])
    >>> [(option.outlets, option.npv) for option in meeting.why(problem, "A").options]
    [(0, 7.0), (1, 15.0), (2, 13.0)]
    """
    case, problem = problem, problem_of(problem, objective)
    position = MarketIndex(problem.markets).position(market)
    name, limit = problem.markets[position], int(problem.market_limit[position])
    most = min(limit, int(problem.sites[position].sum()))
    wanted = list(range(most + 1) if totals is None else totals)
    for total in wanted:
        check_number(f"a total for {name}", total, 0, most, whole=True)

    planner = Planner(solver, time_limit, gap, progress, jobs, WORK_OF_A_TOTAL)
    baseline = planner.baseline(problem, plan)
    chosen = int(baseline.subject.plan[position].sum())
    # A given plan need not be the best with its own total, so that total is then solved too.
    to_solve = {*map(int, wanted), chosen} - (set() if baseline.given else {chosen})
    solutions = _solve_totals(planner, baseline, position, sorted(n for n in to_solve if n <= most))
    options, replanned = _options(baseline, position, solutions)
    better = baseline.better_among(solution.plan for solution in solutions.values())
    new_outlets = _market_outlets(case, problem, position, options, chosen)
    sheets = _sheets(options, chosen)
    if new_outlets:
        sheets |= {part.name: part.sheet for part in outlet_parts(new_outlets)}
    return Why(
        name,
        chosen,
        options,
        most,
        "market limit" if most == limit else "sites",
        sheets,
        replanned,
        notes=(
            *on_the_baseline(baseline, better),
            *how_far_proven([baseline.solution, *solutions.values()]),
        ),
        better_plan=better,
        assumptions=assumptions_of(case),
        _has_forecasts=has_forecasts(case),
        new_outlets=new_outlets,
    )


def _solve_totals(
    planner: Planner, baseline: Baseline, market: int, totals: list[int]
) -> dict[int, Solution]:
    solve_one = partial(best_with_total, planner, baseline, market)
    return dict(zip(totals, planner.solve_each(solve_one, totals, "total"), strict=True))


def _options(
    baseline: Baseline, market: int, solutions: dict[int, Solution]
) -> tuple[tuple[Option, ...], Option | None]:
    """An option for each total, and the one that replans a given plan at its own total."""
    problem, subject = baseline.problem, baseline.subject
    chosen = int(subject.plan[market].sum())
    own = solutions.get(chosen, baseline.solution)
    by_total = {
        total: replace(_option(problem, market, total, found, subject), real=_differs(found, own))
        for total, found in solutions.items()
    }
    replanned = by_total.get(chosen)
    if replanned is not None and (replanned.npv is None or proves(replanned.npv, subject.value)):
        replanned = None
    as_it_stands = Solution(subject.plan, status="feasible", bound=own.bound)
    by_total[chosen] = _option(
        problem, market, chosen, as_it_stands if baseline.given else own, subject
    )
    return tuple(by_total[total] for total in sorted(by_total)), replanned


def _differs(found: Solution, own: Solution) -> bool | None:
    """Whether the bounds show which of the two totals is the better; None if one has no plan."""
    if found.value is None or own.value is None or found is own:
        return None
    return is_real(found, own)


def _market_outlets(
    case: Case, problem: Problem, market: int, options: Sequence[Option], chosen: int
) -> NewOutlets | None:
    """The market's outlets in the plan or, if it gets none, at the smallest total with a plan."""
    building = [option for option in options if option.outlets >= max(chosen, 1)]
    schedule = next((option.schedule for option in building if option.schedule), None)
    if schedule is None:
        return None
    plan = np.zeros_like(problem.sites)
    plan[market] = schedule
    return new_outlets_of(case, plan)


def _option(
    problem: Problem, market: int, total: int, solution: Solution, planned: PlanCheck
) -> Option:
    if solution.plan is None:
        proven = solution.status == "infeasible"
        why_not = solution.details.get("message") if proven else "none found; there may be one"
        return Option(total, None, "infeasible" if proven else "unknown", rules=[str(why_not)])
    checked = check(problem, solution.plan)
    gained = (checked.plan - planned.plan).sum(axis=1)
    gained[market] = 0
    movers = sorted(np.flatnonzero(gained), key=lambda other: -abs(gained[other]))
    return Option(
        total,
        checked.value,
        solution.status,
        solution.bound,
        float(checked.market_values[market]),
        checked.plan[market].tolist(),
        {problem.markets[other]: int(gained[other]) for other in movers},
        _rules_in_the_way(problem, planned.plan, market, checked.plan[market]),
    )


def _rules_in_the_way(problem: Problem, plan: Ints, market: int, schedule: Ints) -> list[str]:
    """The shared limits that the plan would break if this market alone changed.

    A limit that is broken in several years is named once, for the last of them. One that a given
    plan already breaks is named only if this market would take it further past.
    """
    changed, rows = plan.copy(), shared_rows(problem)
    changed[market] = schedule
    sums = zip(rows, row_sums(problem, plan, rows), row_sums(problem, changed, rows), strict=True)
    broken = {
        row.constraint: row
        for row, before, after in sums
        if not row.allows(after) and (after < before if row.at_least else after > before)
    }
    return [row.in_words(problem) for row in broken.values()]


# The tables, the report and the terminal


def _sheets(options: Sequence[Option], chosen: int) -> dict[str, Sheet]:
    """A row for each total, and one for each market that gains or loses at a total."""
    plan = next(option for option in options if option.outlets == chosen)
    by_total: Sheet = [["outlets", "by year", "NPV", _CHANGE, "here", "elsewhere", "what binds"]]
    in_doubt = any(option.real is False for option in options)
    moves: Sheet = [["market", "outlets held here", "outlets gained"]]
    for option in options:
        change, here = _changes(option, plan) if option.npv is not None else (None, None)
        elsewhere = None if change is None or here is None else change - here
        schedule = option.schedule and " ".join(map(str, option.schedule))
        binding = "; ".join(option.rules)
        by_total.append([option.outlets, schedule, option.npv, change, here, elsewhere, binding])
        moves += [[name, option.outlets, gain] for name, gain in option.moves.items()]
    if in_doubt:
        verdicts = {True: "real", False: "too small to tell", None: None}
        by_total[0].append("difference")
        for row, option in zip(by_total[1:], options, strict=True):
            row.append(verdicts[option.real])
    return {"options": by_total, "market": moves}


def _why_report(found: Why) -> Report:
    """The answer first, and then every total."""
    by_total = Part(
        "options",
        "The best plan at each total",
        found.sheets["options"],
        f"Each row is the whole plan, solved again with {found.market} held at that total. The "
        "change in NPV is split into this market's (here) and all the others' (elsewhere).",
        figure=partial(_figure, found),
        chart=Chart(f"NPV against the plan, by outlets in {found.market}", bars=[_CHANGE]),
    )
    moves = Part("moves", "Which markets gain or lose", found.sheets["market"])
    facts = {"Outlets in the plan": found.outlets, "NPV of the plan": found.chosen.npv}
    title = f"Why {found.market} gets {_what_it_gets(found)}"
    outlet = outlet_parts(found.new_outlets) if found.new_outlets else []
    parts = [by_total, *outlet, moves]
    return Report(title, " ".join(_paragraphs(found)), parts, facts, notes=_outlet_note(found))


def say_why(found: Why, everything: bool) -> None:
    """The answer, and as many totals as fit a screen."""
    for paragraph in _paragraphs(found):
        say_wrapped(paragraph)
    say()
    header, *rows = found.sheets["options"]
    listed = rows if everything else _spread_over_a_screen(rows, found.outlets)
    marked = [
        [f"{total} (plan)" if total == found.outlets else str(total), *rest]
        for total, *rest in listed
    ]
    say_rows([header, *marked], None if everything else len(marked), "total", ["what binds"])
    if everything:
        for option in found.options:
            if option.moves:
                say_wrapped(f"With {option.outlets}: {_movers(option, len(option.moves))}.")
    else:
        left_out = "every total, and " if len(listed) < len(rows) else ""
        say(f"--all or --out adds {left_out}what binds and who moves at each.")
    say_remarks(found.report())


def _spread_over_a_screen(rows: Sheet, chosen: int) -> Sheet:
    """The plan's own total and its neighbours, and others at even steps."""
    if len(rows) <= _ROWS_ON_A_SCREEN:
        return rows
    steps = _ROWS_ON_A_SCREEN - 4
    even = {round(step * (len(rows) - 1) / steps) for step in range(steps + 1)}
    return [row for k, row in enumerate(rows) if k in even or abs(row[0] - chosen) <= 1]


def _figure(found: Why) -> Figure:
    from lilienrao.views.plots import COLOURS, new_figure, style

    possible = [option for option in found.options if option.npv is not None]
    changes = [_changes(option, found.chosen)[0] for option in possible]
    with style():
        figure, axes = new_figure(
            "What each total costs the whole plan",
            f"outlets in {found.market}",
            "NPV against the plan",
        )
        axes.plot([option.outlets for option in possible], changes, "o-", markersize=4)
        axes.plot(found.outlets, 0, "o", markersize=9, color=COLOURS[1])
        axes.annotate(
            "the plan", (found.outlets, 0), (0, 9), textcoords="offset points", ha="center"
        )
        axes.margins(0.06, 0.1)
        axes.locator_params(axis="x", integer=True)
        axes.yaxis.set_major_formatter(lambda value, _: in_full(value))
    return figure


# The answer in words


def _paragraphs(found: Why) -> list[str]:
    """What the market gets, why not more, and why not fewer."""
    plan = found.chosen
    opening = (
        f"{found.market} gets {_what_it_gets(found)}, in a plan whose NPV is {money(plan.npv)}."
    )
    more = [option for option in found.options if option.outlets > found.outlets]
    fewer = [option for option in reversed(found.options) if option.outlets < found.outlets]
    paragraphs = [opening]
    if found.replanned is not None:
        gain = money_beside(_changes(found.replanned, plan)[0], plan.npv or 0.0)
        paragraphs.append(
            f"Planning again with the same total here would add {gain}. The reasons below compare "
            "each total with that plan, and the table with the given one."
        )
        # Who moves against the given plan says little about this market.
        plan = found.replanned
        more, fewer = ([replace(o, moves={}) for o in options] for options in (more, fewer))
    if found.outlets >= found.most:
        cap = "sites allow" if found.capped_by == "sites" else "market limit allows"
        paragraphs.append(f"Why not more: its {cap} {found.most}.")
    elif more:
        paragraphs.append(f"Why not more: {_case_against(more, plan)}")
    if fewer:
        paragraphs.append(f"Why not fewer: {_case_against(fewer, plan)}")
    return paragraphs


def _what_it_gets(found: Why) -> str:
    return counted(found.outlets, "outlet") if found.outlets else "nothing"


def _outlet_note(found: Why) -> list[str]:
    if found.new_outlets is None:
        return []
    supposed = "" if found.outlets else f"Suppose that it got {found.new_outlets.built.sum()}. "
    return [f"{supposed}{found.new_outlets.in_words(here=True)}."]


def _case_against(options: list[Option], plan: Option) -> str:
    """The case against the best of these totals, given from the nearest to the furthest."""
    possible = [option for option in options if option.npv is not None]
    if not possible:
        return f"there is no plan with {options[0].outlets} ({options[0].rules[0]})."
    # A manager asks about totals that would raise the market's own NPV, so those come first.
    tempting = [option for option in possible if _changes(option, plan)[1] > 0]
    best = max(tempting or possible, key=lambda option: _changes(option, plan)[0])
    change, here = _changes(best, plan)
    moves_by = partial(_moves_by, whole=plan.npv or 0.0)
    text = f"with {best.outlets}, its own NPV {moves_by(here)}"
    if abs(change - here) > 1e-9 * abs(plan.npv or 0.0):
        text += f" and that of other markets {moves_by(change - here)}"
        text += f", so the plan's {moves_by(change)}"
    text += "."
    if change > 1e-9 * abs(plan.npv or 0.0):
        text += f" So the plan with {best.outlets} is the better one."
    elif best.real is False:
        text += " That is too small a difference to be sure of."
    elif not tempting and best.outlets > plan.outlets:
        text += " No larger total in the table adds to its own NPV."
    if best.rules:
        text += f" What binds: {'; '.join(best.rules)}."
    return text + (f" Outlets that move: {_movers(best, most=4)}." if best.moves else "")


def _changes(option: Option, plan: Option) -> tuple[float, float]:
    """The change in the whole NPV, and in the market's own."""
    whole = (option.npv or 0.0) - (plan.npv or 0.0)
    return whole, (option.market_npv or 0.0) - (plan.market_npv or 0.0)


def _moves_by(change: float, whole: float) -> str:
    if not change:
        return "stays the same"
    return f"{'rises' if change > 0 else 'falls'} by {money_beside(abs(change), whole)}"


def _movers(option: Option, most: int) -> str:
    moves = option.moves.items()
    return first_few((f"{n} {'gains' if g > 0 else 'loses'} {abs(g)}" for n, g in moves), most)
