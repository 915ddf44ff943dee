"""Results summed up: ``summarise`` for each solver, and ``paired`` for one against another."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lilienrao.errors import unknown_name

from . import outcomes, statistics

ALL_FAMILIES = "all"

MOST_FOR_ALL_PAIRS = 16  # solvers; more are each set against the first


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """Sum up a benchmark's gaps and times by solver.

    An instance counts once, with the mean of its trials. Gaps are over the runs that have a plan in
    time and within the budget. A run without any plan counts as unsolved and at the time limit.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.

    Returns
    -------
    pandas.DataFrame
        A row per number of years, family and solver; the family ``all`` pools the others.
        ``failed`` counts the runs without any plan. ``gap_spread`` is the mean standard deviation
        between trials, and ``best_gap`` the mean gap of each instance's best trial.
        ``gap_to_best_known`` and ``primal_integral`` are means too. ``cpu_seconds`` is what the
        runs really used.
    """
    rows = []
    for years, family, group in _groups(results):
        runs = _marked(outcomes.counted_once(group))
        instances = outcomes.by_instance(runs)
        rows += [
            {"years": years, "family": family, "solver": solver}
            | _summary(own, instances.xs(solver))  # type: ignore[arg-type]
            for solver, own in runs.groupby("solver", sort=False)
        ]
    return pd.DataFrame(rows)


def _groups(results: pd.DataFrame) -> Iterator[tuple[Any, Any, pd.DataFrame]]:
    for years, same_years in results.groupby("years", sort=False):
        if same_years["family"].nunique() > 1:
            yield years, ALL_FAMILIES, same_years
        for family, group in same_years.groupby("family", sort=False):
            yield years, family, group


def _marked(runs: pd.DataFrame) -> pd.DataFrame:
    flagged, infeasible = runs["flag"].fillna("") != "", outcomes.found_infeasible(runs)
    proven = (runs["status"] == "optimal") & ~flagged & ~runs["late"]
    return runs.assign(
        failed=outcomes.failed(runs),
        over_budget=runs["excess"] > 0,
        flagged=flagged,
        infeasible=infeasible,
        unsupported=runs["status"] == "unsupported",
        # Where no plan exists, there is no optimum to reach or to miss.
        at_optimum=np.where(infeasible, np.nan, outcomes.at_optimum(runs)),
        at_best_known=np.where(
            infeasible, np.nan, runs["gap_to_best_known"] <= outcomes.AT_OPTIMUM
        ),
        proven=np.where(infeasible, np.nan, proven),
        gap_at_most=runs["gap_kind"] == "at most",
    )


def _summary(runs: pd.DataFrame, instances: pd.DataFrame) -> dict[str, Any]:
    def counts(*names: str) -> dict[str, int]:
        return {name: int(runs[name].sum()) for name in names}

    with_gap = instances[instances["gap"].notna()]
    mean = statistics.mean_interval(with_gap["gap"], with_gap["family"])
    intervals = {
        "mean_gap": mean._replace(low=max(mean.low, 0.0)),
        "median_gap": statistics.median_interval(with_gap["gap"], with_gap["family"]),
        # No interval: with ten instances, one would miss the truth more often than not.
        "p95_gap": statistics.Interval(statistics.percentile_95(with_gap["gap"])),
        "seconds": statistics.time_interval(instances["seconds"], instances["family"]),
    }
    return {
        "runs": len(runs),
        **counts("failed", "over_budget", "flagged"),
        **{share: runs[share].mean() for share in ("at_optimum", "proven")},
        "gap_at_most": bool(runs["gap_at_most"].any()),
        **{
            name + end: figure
            for name, interval in intervals.items()
            for end, figure in zip(("", "_low", "_high"), interval, strict=True)
        },
        "worst_gap": runs["gap"].max(),
        **{part: _typical(runs[part].dropna()) for part in ("build_seconds", "solve_seconds")},
        "instances": len(instances),
        "trials": runs["trial"].nunique(),
        **counts("late", "infeasible", "unsupported"),
        "gap_spread": instances["spread"].mean(),
        "best_gap": instances["best_gap"].mean(),
        **{part: _typical(runs[part].dropna()) for part in ("cpu_seconds", "startup_seconds")},
        **{name: instances[name].mean() for name in ("gap_to_best_known", "primal_integral")},
        "at_best_known": runs["at_best_known"].mean(),
    }


def _typical(seconds: "pd.Series[float]") -> float:
    return statistics.shifted_geometric_mean(seconds.clip(lower=0)) if len(seconds) else math.nan


def paired(results: pd.DataFrame, first: str, second: str) -> dict[str, Any]:
    """Compare two solvers on the instances that both ran, each with the mean of its trials.

    On an instance, the solver that more often has a plan in time and within the budget wins, and
    else the one with the higher value.

    Parameters
    ----------
    results
        A row per run, from ``bench`` or ``load_results``.
    first, second
        The two solvers' labels.

    Returns
    -------
    dict
        ``first_better``, ``tied`` and ``second_better`` count the ``instances``. ``gap_difference``
        is the mean of the first's gap less the second's, and ``time_ratio`` the geometric mean of
        the first's time over the second's, each with its 95% interval. ``p_value`` is that of the
        signed-rank test on the gaps, for this pair alone.
    """
    for solver in (first, second):
        if solver not in set(results["solver"]):
            raise unknown_name("solver", solver, results["solver"].unique())
    return _compare_pair(outcomes.by_instance(outcomes.counted_once(results)), first, second)


def all_pairs(
    results: pd.DataFrame, chosen: Iterable[tuple[str, str]] | None = None
) -> list[dict[str, Any]]:
    """The chosen pairs or all, by number of years, with p adjusted for making all these tests."""
    found: list[dict[str, Any]] = []
    for years, runs in results.groupby("years", sort=False):
        instances, solvers = (
            outcomes.by_instance(outcomes.counted_once(runs)),
            runs["solver"].unique(),
        )
        for first, second in _usual_pairs(list(solvers)) if chosen is None else chosen:
            if first in solvers and second in solvers:
                found.append({"years": years} | _compare_pair(instances, first, second))
    adjusted = statistics.holm_adjusted([pair["p_value"] for pair in found])
    return [p | {"adjusted_p": q} for p, q in zip(found, adjusted, strict=True) if p["instances"]]


def _usual_pairs(solvers: list[str]) -> Iterable[tuple[str, str]]:
    if len(solvers) <= MOST_FOR_ALL_PAIRS:
        return combinations(solvers, 2)
    return ((solvers[0], other) for other in solvers[1:])


def _compare_pair(instances: pd.DataFrame, first: str, second: str) -> dict[str, Any]:
    one, other = instances.xs(first).align(instances.xs(second), "inner", axis=0)
    a, b = ({str(name): np.asarray(cells) for name, cells in own.items()} for own in (one, other))
    equal = np.isclose(a["value"], b["value"], rtol=outcomes.AT_OPTIMUM, atol=0, equal_nan=True)
    by_value = np.where(equal, 0, a["value"] - b["value"])
    lead = np.where(
        a["valid_share"] != b["valid_share"], a["valid_share"] - b["valid_share"], by_value
    )
    both = ~np.isnan(a["gap"] + b["gap"])
    with np.errstate(invalid="ignore"):  # against an optimum of 0, gaps are infinite
        differences = np.where(equal, 0.0, a["gap"] - b["gap"])[both]
    return {
        "first": first,
        "second": second,
        "instances": len(lead),
        "first_better": int((lead > 0).sum()),
        "tied": int((lead == 0).sum()),
        "second_better": int((lead < 0).sum()),
        "gap_difference": statistics.mean_interval(differences, a["family"][both]),
        "p_value": statistics.signed_rank_p_value(differences),
        "time_ratio": statistics.geometric_ratio(a["seconds"], b["seconds"], a["family"]),
    }
