"""``sensitivity``: how sure the plan is, found by planning again on many draws of its inputs.

A *draw* is the case with its inputs moved at random; ``sensitivity_draws.py`` makes them, and
``sensitivity_solves.py`` plans for them. An input's *swing* is the change in the plan's NPV from
one end of its range to the other. A plan's *regret* in a draw is what it earns less than the plan
made for that draw.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Floats, Ints
from lilienrao.base.limits import MAX_VALUES
from lilienrao.base.validation import check_number
from lilienrao.errors import (
    InputError,
    counted,
    located,
)
from lilienrao.files.tables.cells import ShownAsPercent
from lilienrao.market.finance.valuation import Objective
from lilienrao.market.planning.npv_range import on_few_draws
from lilienrao.market.share.curve import Curve
from lilienrao.plan_output.decision import Decision
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check
from lilienrao.solvers.paths import least_standing
from lilienrao.solvers.registry import DEFAULT_SOLVER
from lilienrao.views.numbers import in_full, money, money_beside, percent
from lilienrao.views.report import Chart, Part, Report, total_row
from lilienrao.views.tables import Sheet, market_labels, sheet_of
from lilienrao.views.terminal import say, say_remarks, say_rows, say_wrapped

from .answer import Answer, how_far_proven, on_the_baseline
from .planner import Case, Planner, has_forecasts, problem_of
from .sensitivity_draws import (
    OF_THE_CURVE,
    GivenRanges,
    Range,
    UncertainCase,
    checked_ranges,
    outdated_intervals,
)
from .sensitivity_solves import Replanning, Swing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_DRAWS = 10_000
WORK_OF_A_DRAW = 400_000
_NEARLY_EVERY = 0.9  # of the draws
_SURE = "in nearly every draw"


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Answer):
    """How a plan fares over many draws of its inputs, and the plans made for those draws.

    The tables are ``market``, ``first year``, ``inputs``, ``NPV`` and ``draws``.

    Attributes
    ----------
    problem
        The problem on the inputs as given.
    plan, average_plan
        The plan on the inputs as given, and the plan with the best mean NPV over the draws.
        Both are valued here on the inputs as given.
    plans
        Draws x markets x years: the plan made for each draw.
    npv, average_plan_npv, best_npv
        By draw: the NPV of ``plan``, of ``average_plan``, and of that draw's own plan.
    swings
        Each input alone at the ends of its range, the one that moves the NPV most first.
    ranges, common, seed
        What the draws were made with. Each range is its least and its largest move.
    notes
        Remarks, such as how far the figures are proven.
    better_plan
        A plan for the case as it stands that beats the one under discussion, if one turned up.
    assumptions
        The case's assumptions, as given.
    new_outlets
        Always None here. The other answers use it to warn of outlets that look too good.
    """

    problem: Problem
    plan: PlanCheck
    average_plan: PlanCheck
    plans: Ints
    npv: Floats
    average_plan_npv: Floats
    best_npv: Floats
    swings: tuple[Swing, ...]
    ranges: dict[str, Range]
    common: float
    seed: int

    nearly_every = _NEARLY_EVERY

    @property
    def regret(self) -> Floats:
        """By draw: what knowing the draw would add to the plan that is best on average."""
        return self.best_npv - self.average_plan_npv

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """Every table, as a header row and then rows."""
        return _sheets(self)

    def _figures(self) -> dict[str, Any]:
        names = self.problem.markets
        return {
            "draws": len(self.plans),
            "seed": self.seed,
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            "common": self.common,
            "value": self.plan.value,
            "npv": _spread(self.npv),
            "regret": _spread(self.regret),
            "plan_regret": _spread(self.best_npv - self.npv),
            "matters_most": self.swings[0].name if self.swings else None,
            "plan": dict(zip(names, self.plan.plan.tolist(), strict=True)),
            "average_plan": dict(zip(names, self.average_plan.plan.tolist(), strict=True)),
        }

    def _report(self) -> Report:
        return _sensitivity_report(self)


def sensitivity(
    case: Case,
    ranges: GivenRanges | None = None,
    *,
    draws: int = 200,
    seed: int = 0,
    common: float = 0.5,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    objective: Objective | None = None,
    gap: float | None = None,
    progress: bool = False,
    plan: ArrayLike | None = None,
    jobs: int | None = None,
) -> Sensitivity:
    """Plan again for each of many seeded draws of the inputs.

    Parameters
    ----------
    case
        ``(markets, assumptions)``. A ``Problem`` will not do, since it holds only their values.
    ranges
        For any of ``demand``, ``growth``, ``margin``, ``costs``, ``rival_building`` and ``curve``:
        how far it may move either way, such as 0.2, or its two ends, such as ``(-0.3, 0.1)``.
        Growth moves by points, and the others by a part of themselves. 0 holds an input fixed.
        Unless ``curve`` is given here, a weight that has an interval is drawn evenly from that.
    draws
        How many draws to plan for.
    seed
        The same seed gives the same draws.
    common
        The part of each move that all markets share; the rest is drawn for each market.
    solver
        The solver's name, as for ``lilienrao.solve``.
    time_limit
        Seconds for each solve. It asks for more than the usual effort, as for ``make_plan``.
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
    Sensitivity
        The spread of the plan's NPV, the inputs that matter most, and the plan made for each draw.

    Examples
    --------
    Here only demand is in doubt, and the one outlet pays in every draw.

    >>> from lilienrao import market, meeting
    >>> figures = dict(
    ...     demand=9000, growth=0.02, margin=0.3, market_share=0.2, outlets=4, recent_outlets=0,
    ...     industry_outlets=20, industry_recent_outlets=0, rival_building=1, land=0,
    ...     improvements=90, equipment=30, running_cost=40, working_capital=5, market_limit=4)
    >>> town = market.Markets(names=["Ely"], sites=2, **{k: [v] for k, v in figures.items()})
    >>> fixed = dict.fromkeys(["growth", "margin", "costs", "rival_building", "curve"], 0)
    >>> case = town, market.Assumptions(budget=[1])
    >>> found = meeting.sensitivity(case, {"demand": 0.1, **fixed}, draws=3)
    >>> found.plans.tolist(), found.swings[0].name
    ([[[1]], [[1]], [[1]]], 'demand')
    """
    if isinstance(case, Problem):
        raise InputError("sensitivity needs assumptions and markets; this has only their values")
    problem = problem_of(case, objective)
    most_draws = min(_MAX_DRAWS, 5 * MAX_VALUES // problem.sites.size)  # every draw's plan is kept
    check_number("draws", draws, 1, most_draws, whole=True)
    check_number("seed", seed, 0, 2**63, whole=True)
    check_number("common", common, 0, 1)
    curve = case[1].curve
    uncertain = UncertainCase(*case, checked_ranges(ranges, curve), common, seed)
    planner = Planner(solver, time_limit, gap, progress, jobs, WORK_OF_A_DRAW)
    baseline = planner.baseline(problem, plan)
    run = Replanning(uncertain, planner, objective, baseline)

    swings = run.swings()
    planned, left_out = run.plan_each_draw(draws)
    with located("on the mean of the draws"):
        on_average, average_plan = planner.plan(run.mean_of(planned), baseline)
    values, overspending = run.value_in_draws(planned, average_plan.plan)
    solutions = [on_average, *planned.values()]
    better = baseline.better_among(solution.plan for solution in solutions)
    return Sensitivity(
        problem,
        baseline.subject,
        check(problem, average_plan.plan),
        np.array([solution.plan for solution in planned.values()]),
        values[0],
        values[1],
        np.array([solution.value for solution in planned.values()]),
        swings,
        uncertain.ranges,
        float(common),
        int(seed),
        notes=(
            *on_the_baseline(baseline, better),
            *left_out,
            *overspending,
            *_on_the_intervals(curve, uncertain.ranges),
            *how_far_proven([baseline.solution, *solutions]),
        ),
        assumptions=uncertain.assumptions,
        _has_forecasts=has_forecasts(case),
        better_plan=better,
    )


# The tables


def _sheets(found: Sensitivity) -> dict[str, Sheet]:
    """Every table of the analysis."""
    by_draw = {
        "the plan": found.npv,
        "best on average": found.average_plan_npv,
        "planned for the draw": found.best_npv,
        "regret of the plan": found.best_npv - found.npv,
        "regret of best on average": found.regret,
    }
    spreads: Sheet = [["NPV", *_spread(found.npv)]]
    spreads += [[name, *_spread(values).values()] for name, values in by_draw.items()]
    return {
        "market": _outlets_by_market(found),
        "first year": _first_year(found),
        "inputs": _inputs(found),
        "NPV": spreads,
        "draws": sheet_of({"draw": range(1, len(found.plans) + 1), **by_draw}),
    }


def _spread(values: Floats) -> dict[str, float]:
    """The least, the 5th, 50th and 95th percentiles, the most, and the mean."""
    points = np.percentile(values, [0, 5, 50, 95, 100]).tolist()
    return dict(zip(("least", "5%", "median", "95%", "most"), points, strict=True)) | {
        "mean": float(values.mean())
    }


def _outlets_by_market(found: Sensitivity) -> Sheet:
    totals, planned = found.plans.sum(axis=2), found.plan.plan.sum(axis=1)
    least, low, median, high, most = np.percentile(
        totals, [0, 5, 50, 95, 100], axis=0, method="inverted_cdf"
    ).astype(np.int64)
    columns = {
        "plan": planned,
        "best on average": found.average_plan.plan.sum(axis=1),
        **{"least": least, "5%": low, "median": median, "95%": high, "most": most},
        "draws with any": _shares(totals > 0),
    }
    header, *rows = sheet_of(market_labels(found.problem) | columns)
    least_sure_first = np.lexsort((least - most, low - high))
    return [header, *(rows[market] for market in least_sure_first)]


def _first_year(found: Sensitivity) -> Sheet:
    built, planned = found.plans[:, :, 0], found.plan.plan[:, 0]
    sure = _built_in_nearly_every_draw(built)
    columns = {
        "plan": planned,
        _SURE: sure,
        "draws with the plan's or more": _shares(built >= planned),
    }
    if _committed(found).any():
        columns["committed"] = _committed(found)
    header, *rows = sheet_of(market_labels(found.problem) | columns)
    surest_first = np.lexsort((-planned, -sure))
    return [header, *(rows[i] for i in surest_first if planned[i] or sure[i])]


def _committed(found: Sensitivity) -> Ints:
    """For each market, the plan's first-year outlets that are already committed, as by a lease."""
    return np.minimum(least_standing(found.problem)[:, 0], found.plan.plan[:, 0])


def _built_in_nearly_every_draw(built: Ints) -> Ints:
    """For each market, the largest count that enough of the draws reach."""
    enough = int(np.ceil(round(_NEARLY_EVERY * len(built), 9)))
    return np.asarray(np.sort(built, axis=0)[-enough])


def _inputs(found: Sensitivity) -> Sheet:
    rows: Sheet = [["input", "range", "NPV at low end", "at high end", "swing", "outlets moved"]]
    for swing in found.swings:
        ends = _range_in_words(found, swing.name)
        rows.append(
            [swing.name, ends, swing.at_low, swing.at_high, swing.width, swing.outlets_moved]
        )
    return rows


def _range_in_words(found: Sensitivity, name: str) -> str:
    if name.startswith(OF_THE_CURVE) and found.assumptions is not None:
        weight = getattr(found.assumptions.curve, name.removeprefix(OF_THE_CURVE))
        return " to ".join(f"{weight + end:.3g}" for end in found.ranges[name])
    low, high = (f"{100 * end:+g}" for end in found.ranges[name])
    return f"{low} to {high} points" if name == "growth" else f"{low}% to {high}%"


def _shares(happened: np.ndarray) -> list[ShownAsPercent]:
    return [ShownAsPercent(share) for share in happened.mean(axis=0).tolist()]


# The report and the terminal


def _sensitivity_report(found: Sensitivity) -> Report:
    """The answers, and the tables behind them."""
    sheets, first_year = found.sheets, found.sheets["first year"]
    parts = [
        Part(
            "inputs",
            "Which input matters most",
            sheets["inputs"],
            "Each input alone, at the ends of its range in all markets: the plan's NPV, and the "
            "most outlets that a new plan would add, drop or move between markets.",
            figure=partial(_tornado, found),
            chart=Chart("Swing in the plan's NPV", bars=["swing"]),
        ),
        Part(
            "NPV",
            "The spread of NPV",
            sheets["NPV"],
            "Regret is what a plan earns less than one made with the draw known in advance.",
            figure=partial(_histogram, found),
        ),
        Part(
            "first year",
            f"What to build in {found.problem.year_name(0)}",
            first_year,
            f"Nearly every draw means {found.nearly_every:.0%} of them or more.",
            total=total_row(first_year, ["plan", _SURE]),
        ),
        Part(
            "markets",
            "Each market's range of outlets",
            sheets["market"],
            "Outlets over the whole plan, the least sure market first.",
            total=total_row(sheets["market"], ["plan", "best on average"]),
        ),
        Part("draws", "NPV in each draw", sheets["draws"], place="appendix"),
    ]
    facts = {
        "NPV on the inputs as given": found.plan.value,
        "Mean NPV over the draws": float(found.npv.mean()),
        "Mean regret of the plan that is best on average": float(found.regret.mean()),
    }
    method = (
        f"{counted(len(found.plans), 'draw')}, seed {found.seed}; {found.common:.0%} of each move "
        "is common to all markets. The spread is only as good as the ranges."
    )
    lead = " ".join(_paragraphs(found))
    return Report(
        "How sure the plan is",
        lead,
        parts,
        facts,
        notes=[method],
        main="markets",
        decision=Decision(found.problem, found.plan.plan, found.problem.cost).in_words(),
    )


def say_sensitivity(found: Sensitivity, top: int | None) -> None:
    """The answers, the inputs, and the ``top`` least sure markets. None means all tables."""
    for paragraph in _paragraphs(found):
        say_wrapped(paragraph)
    say()
    if found.swings:
        say_rows(found.sheets["inputs"], top and len(found.swings), "input", ["swing"])
    if top is None:
        say_rows(found.sheets["NPV"], None, "row")
        say_rows(found.sheets["first year"], None, "market")
    say("Outlets over the whole plan, the least sure markets first:")
    say_rows(found.sheets["market"], top, "market", ["region", "least", "most"])
    say_remarks(found.report())


def _tornado(found: Sensitivity) -> Figure:
    from lilienrao.views.plots import new_figure, style

    swings, given = found.swings[::-1], found.plan.value
    names = [_in_words(swing.name) for swing in swings]
    with style():
        figure, axes = new_figure("Each input alone", "change in the plan's NPV", "", (6.4, 3.2))
        axes.barh(names, [s.at_low - given for s in swings], label="low end of its range")
        axes.barh(names, [s.at_high - given for s in swings], 0.5, label="high end")
        figure.legend(loc="outside lower center", ncols=2)
        axes.locator_params(axis="x", nbins=6)
        axes.xaxis.set_major_formatter(lambda value, _: in_full(value))
    return figure


def _histogram(found: Sensitivity) -> Figure:
    from lilienrao.views.plots import new_figure, style

    with style():
        figure, axes = new_figure("The plan's NPV over the draws", "NPV", "draws", (6.4, 3.2))
        axes.hist(
            found.npv, bins=20 if np.ptp(found.npv) > 1e-9 * abs(found.npv).max() else 1, rwidth=0.9
        )
        axes.axvline(found.plan.value, color="#222222", linestyle=":", label="inputs as given")
        figure.legend(loc="outside lower center")
        axes.locator_params(axis="x", nbins=6)
        axes.locator_params(axis="y", integer=True)
        axes.xaxis.set_major_formatter(lambda value, _: in_full(value))
    return figure


# The answer in words


def _paragraphs(found: Sensitivity) -> list[str]:
    low, high = np.percentile(found.npv, [5, 95]).tolist()
    on_npv = (
        f"The plan's NPV is {money(found.plan.value)} on the inputs as given, and from "
        f"{money(low)} to {money(high)} in nine draws of ten{on_few_draws(len(found.npv))}."
    )
    losing = int((found.npv < 0).sum())
    if losing:
        on_npv += f" It is below 0 in {counted(losing, 'draw')}."
    return [on_npv, _on_the_first_year(found), *_on_the_inputs(found), _on_regret(found)]


def _on_the_first_year(found: Sensitivity) -> str:
    """Outlets that are committed are built in every draw, so they show nothing about the plan."""
    planned, committed = found.plan.plan[:, 0], int(_committed(found).sum())
    sure = np.minimum(planned, _built_in_nearly_every_draw(found.plans[:, :, 0]))
    safe, free = int(sure.sum()) - committed, int(planned.sum()) - committed
    opening = f"Of its {counted(int(planned.sum()), 'outlet')} in {found.problem.year_name(0)}"
    if committed:
        signed = f"{opening}, {committed:,} {'is' if committed == 1 else 'are'} already committed."
        if not free:
            return signed
        opening = f"{signed} Of the other {free:,}"
    how_many = "none is" if not safe else "1 is" if safe == 1 else f"{safe:,} are"
    return f"{opening}, {how_many} built in nearly every draw ({found.nearly_every:.0%} or more)."


def _on_the_inputs(found: Sensitivity) -> list[str]:
    if not found.swings:
        return []
    text = f"What matters most to the NPV is {_in_words(found.swings[0].name)}"
    mover = max(found.swings, key=lambda swing: swing.outlets_moved or 0)
    return [
        text + (f"; to where outlets go, {_in_words(mover.name)}." if mover.outlets_moved else ".")
    ]


def _on_the_intervals(curve: Curve, ranges: dict[str, Range]) -> list[str]:
    notes = [
        f"The curve's {name} lies outside {name}_interval, so that interval is not used."
        for name in outdated_intervals(curve)
    ]
    if any(name.startswith(OF_THE_CURVE) for name in ranges):
        notes.append(
            "A weight of the curve that has an interval is drawn from it. A fit's interval is for "
            "the average over many outlets, and a few new ones can fall far outside it."
        )
    return notes


def _in_words(name: str) -> str:
    if name.startswith(OF_THE_CURVE):
        return f"the curve's {name.removeprefix(OF_THE_CURVE).replace('_', ' ')}"
    return {"rival_building": "rivals' building", "curve": "the share curve"}.get(name, name)


def _on_regret(found: Sensitivity) -> str:
    gain = float((found.average_plan_npv - found.npv).mean())
    regret, best = float(found.regret.mean()), abs(float(found.best_npv.mean()))
    part = f" ({percent(regret / best, 1)})" if best else ""
    average = "The plan is also the one that is best on average."
    if (found.average_plan.plan != found.plan.plan).any():
        more = f"{money_beside(abs(gain), best)} {'more' if gain >= 0 else 'less'}"
        average = f"The plan that is best on average earns {more} than this one over the draws."
        if gain < 0:
            average += " It must keep to their average costs, or is not proven best."
    if round(regret, 2) < 0:
        return (
            f"{average} Its mean regret is {money_beside(regret, best)}{part}: below 0, since it "
            "overspends in some draws, or their own plans are not proven best."
        )
    added = money_beside(regret, best)
    return f"{average} Knowing each draw in advance would add {added}{part}: its mean regret."
