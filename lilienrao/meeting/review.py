"""``review``: managers' proposals, or last year's plan, beside the model's plan.

A *proposal* is a plan that people drew up, for the whole firm or for some of its regions.
``last_year.py`` turns an earlier plan into one, and ``comparison.py`` shows the answer.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.errors import counted, notify, some_of, unknown_name
from lilienrao.files.formats.plans import joined_plans
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.reader import Dialect
from lilienrao.market.finance.valuation import Objective
from lilienrao.plan_output.decision import Decision
from lilienrao.problem import Problem
from lilienrao.scoring import PlanCheck, check
from lilienrao.shared_rows import row_sums, shared_rows, with_rows
from lilienrao.solution import Solution
from lilienrao.solvers.registry import DEFAULT_SOLVER

from .answer import how_far_proven, on_the_baseline
from .comparison import PRICED_COST, Comparison, comparison_sheets
from .last_year import EarlierPlan, earlier_in_files, earlier_in_python, looking_back
from .last_year_split import Split
from .planner import (
    Baseline,
    Case,
    Planner,
    assumptions_of,
    has_forecasts,
    new_outlets_of,
    problem_of,
)


def review(
    problem: Case,
    proposal: ArrayLike,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    *,
    regions: Iterable[str] | None = None,
    objective: Objective | None = None,
    gap: float | None = None,
    plan: ArrayLike | None = None,
    first_year: int | None = None,
) -> Comparison:
    """Put a proposal (``first``) beside the model's plan (``second``).

    Where the solver gives prices, markets are ranked by what the proposal costs there once the
    budget that it uses is paid for: more outlets add NPV, but another market loses them.

    The proposal may be last year's plan, which is then taken on the years in common. If ``roll``
    made the case from it, the change in NPV since then is split into its causes.

    Parameters
    ----------
    problem
        A ``Problem``, or ``(markets, assumptions)``.
    proposal
        Markets x years: the outlets to build.
    solver
        The solver's name, as for ``lilienrao.solve``.
    time_limit
        Seconds for each solve. It asks for more than the usual effort, as for ``make_plan``.
    regions
        Those that the proposal speaks for. Only they are compared, and the others are planned again
        around it. Without them, the regions in which it builds are ranked first.
    objective
        How plans for markets and assumptions are valued: ``"cash-flow"`` (the default) or
        ``"table"``.
    gap
        Each solve goes on until no plan can be better by more than this fraction; 0 asks for a
        proof. By default it stops after a counted amount of work, as for ``make_plan``.
    plan
        Markets x years: the plan to set the proposal beside, in place of the model's.
    first_year
        The year of the proposal's first column. By default that is the case's first year, unless
        the proposal is the very plan with which the case was rolled.

    Returns
    -------
    Comparison
        The two plans and their differences. If the proposal keeps the rules and is the better one,
        as it stands or with the other regions planned around it, that plan is ``better_plan``.

    Raises
    ------
    InfeasibleError
        If the rules cannot all hold.

    Examples
    --------
    >>> from lilienrao import Problem, meeting
    >>> problem = Problem([[[9], [4]], [[6], [1]]], budget=[2], markets=["A", "B"])
    >>> compared = meeting.review(problem, [[2], [0]])
    >>> compared.first.value, compared.second.value
    (13.0, 15.0)
    """
    case, problem = problem, problem_of(problem, objective)
    earlier = earlier_in_python(case, problem, proposal, first_year)
    planner = Planner(solver, time_limit, gap)
    return _reviewed(case, problem, earlier or proposal, regions, planner, plan, objective)


def review_files(
    case: Case,
    paths: Sequence[FilePath],
    dialect: Dialect,
    plan: Ints | None = None,
    objective: Objective | None = None,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    gap: float | None = None,
) -> Comparison:
    """``review`` of proposals on disk, which speak for the regions in which they name a market."""
    problem = problem_of(case, objective)
    proposal, named = earlier_in_files(case, problem, paths, dialect) or joined_plans(
        paths, problem, dialect
    )
    regions = _regions_of(problem, named)
    absent = [problem.markets[i] for i in np.flatnonzero(_in_regions(problem, regions) & ~named)]
    if absent:
        notify(f"{some_of(paths)}: markets that are left out build nothing: {some_of(absent)}")
    planner = Planner(solver, time_limit, gap)
    return _reviewed(case, problem, proposal, regions, planner, plan, objective)


def _reviewed(
    case: Case,
    problem: Problem,
    proposal: ArrayLike | EarlierPlan,
    regions: Iterable[str] | None,
    planner: Planner,
    plan: ArrayLike | None,
    objective: Objective | None,
) -> Comparison:
    back = None
    if isinstance(proposal, EarlierPlan):
        back = looking_back(case, problem, proposal)
        proposal = back.proposal
    proposed = check(problem, proposal)
    named = _regions_under_review(problem, regions)
    last_year = back.last_common_year if back else None
    proposed = _held_to_its_own_rules(problem, proposed, named, last_year)
    baseline = planner.baseline(problem, plan)
    subject, covered = baseline.subject, _in_regions(problem, named)

    solutions, adopted = [] if baseline.given else [baseline.solution], None
    notes = [*back.notes] if back else []
    if named and proposed.feasible:
        adopted, around, said = _adopted(proposed.plan, named, planner, baseline)
        solutions += around
        notes += said
    better = baseline.better_among([proposed.plan, adopted.plan if adopted else None])

    ranked, extra = _ranking(baseline, proposed, named)
    if back and back.last_common_year < problem.years[-1]:
        # Most markets differ in the added year, but that is no change of mind.
        in_common = np.array(problem.years) <= back.last_common_year
        changed = covered & (proposed.plan != subject.plan)[:, in_common].any(axis=1)
        ranked.sort(key=lambda market: not changed[market])
        differ = f"differ in {counted(int(changed.sum()), 'market')}, listed first"
        notes.append(f"On the years in common, the plans {differ if changed.any() else 'agree'}.")
    sides = {"proposal": (problem, proposed), "model": (problem, subject)}
    sheets = comparison_sheets(sides, ranked, covered, extra)
    split = None
    if back:
        split = Split.of(problem_of(case) if objective == "table" else problem, back, subject)
    if split:
        notes.append(split.note)
    if split and objective == "table":
        notes.append("The change in NPV is split by the full cash flow, as last year's was kept.")
    return Comparison(
        proposed,
        subject,
        sheets | (split.sheets() if split else {}),
        names=("proposal", "model"),
        regions=named,
        adopted=adopted,
        is_given=baseline.given,
        is_earlier=back is not None,
        decision=Decision(problem, subject.plan, problem.cost).in_words() if back else "",
        split=split.to_dict() if split else None,
        notes=(*notes, *on_the_baseline(baseline, better), *how_far_proven(solutions)),
        better_plan=better,
        assumptions=assumptions_of(case),
        _has_forecasts=has_forecasts(case),
        new_outlets=new_outlets_of(case, proposed.plan * covered[:, None]),
    )


def _ranking(
    baseline: Baseline, proposed: PlanCheck, regions: tuple[str, ...]
) -> tuple[list[int], dict[str, Floats]]:
    """The markets by what the proposal costs there, and that cost if prices go into it."""
    problem, subject = baseline.problem, baseline.subject
    cost, extra = subject.market_values - proposed.market_values, {}
    charges = _charges(problem, baseline.solution)
    if charges is not None:
        cost = cost - ((subject.plan - proposed.plan) * charges).sum(axis=1)
        extra = {PRICED_COST: cost}
    building = _in_regions(problem, _regions_of(problem, proposed.plan.sum(axis=1) > 0))
    return np.lexsort((-cost, ~(building | bool(regions)))).tolist(), extra


def _regions_of(problem: Problem, markets: Bools) -> tuple[str, ...]:
    """The regions in which these markets lie, if markets have regions."""
    if problem.regions is None:
        return ()
    return tuple(dict.fromkeys(problem.regions[i] for i in np.flatnonzero(markets)))


def _regions_under_review(problem: Problem, regions: Iterable[str] | None) -> tuple[str, ...]:
    """The regions, checked; none if they are the whole firm."""
    known = dict.fromkeys(problem.regions or ())
    named = tuple(dict.fromkeys([regions] if isinstance(regions, str) else regions or ()))
    for region in named:
        if region not in known:
            raise unknown_name("region", region, known)
    return named if len(named) < len(known) else ()


def _in_regions(problem: Problem, regions: tuple[str, ...]) -> Bools:
    """For each market, whether it lies in these regions. No regions means the whole firm."""
    if not regions:
        return np.ones(problem.n_markets, dtype=bool)
    return np.asarray(np.any([problem.in_region(region) for region in regions], axis=0))


def _charges(problem: Problem, solution: Solution) -> Floats | None:
    """Markets x years: what an outlet takes from the shared rows, at the solver's prices."""
    rows, prices = shared_rows(problem), solution.details.get("row_prices")
    if prices is None:
        if solution.prices is None or problem.rules:
            return None
        rows, prices = rows[-problem.n_years :], solution.prices
    charges = np.zeros(problem.sites.shape)
    for row, price in zip(rows, prices, strict=True):
        charges += (-price if row.at_least else price) * row.weights(problem)
    return charges


def _held_to_its_own_rules(
    problem: Problem, proposed: PlanCheck, regions: tuple[str, ...], last_year: int | None
) -> PlanCheck:
    """The proposal without the violations of regions, or of later years, that it does not cover."""
    broken = [v for v in proposed.violations if last_year is None or (v.year or 0) <= last_year]
    if regions:
        own = {None, *(problem.markets[i] for i in np.flatnonzero(_in_regions(problem, regions)))}
        broken = [v for v in broken if v.market in own and v.region in (None, *regions)]
    return replace(proposed, violations=tuple(broken))


def _adopted(
    proposal: Ints, regions: tuple[str, ...], planner: Planner, baseline: Baseline
) -> tuple[PlanCheck | None, list[Solution], list[str]]:
    """The firm's plan if these regions follow the proposal, any solve that it took, and notes."""
    problem, notes = baseline.problem, []
    covered = _in_regions(problem, regions)[:, None]
    if baseline.given:
        # To plan the others again would credit the proposal with all that the given plan gives up.
        kept = check(problem, np.where(covered, proposal, baseline.subject.plan))
        if kept.feasible:
            return kept, [], []
        notes.append(
            "The other regions cannot keep to the given plan beside the proposal, so they are "
            "planned again, and that counts in what adopting it costs or adds."
        )
    around = _planned_around(proposal, regions, planner, baseline)
    if around.plan is None:
        why_not = around.details.get("message", around.status)
        return (
            None,
            [],
            [f"With what the proposal leaves, the other regions get no plan: {why_not}."],
        )
    return check(problem, np.where(covered, proposal, around.plan)), [around], notes


def _planned_around(
    proposal: Ints, regions: tuple[str, ...], planner: Planner, baseline: Baseline
) -> Solution:
    """The best plan for the other regions, with what the proposal leaves of each shared row."""
    problem = baseline.problem
    covered = _in_regions(problem, regions)[:, None]
    rows = [row for row in shared_rows(problem) if row.region not in regions]
    used = row_sums(problem, proposal * covered, rows)
    left = [replace(r, limit=max(r.limit - part, 0)) for r, part in zip(rows, used, strict=True)]
    committed = None if problem.committed is None else problem.committed * ~covered
    rest = with_rows(problem, left, sites=problem.sites * ~covered, committed=committed)
    elsewhere = Solution(baseline.subject.plan * ~covered)
    return planner.attempt(rest, replace(baseline, solution=elsewhere, given=False))
