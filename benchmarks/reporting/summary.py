"""Results summed up by family and solver, and solver against solver."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lilienrao.errors import unknown_name
from lilienrao.scoring import OPTIMALITY_TOLERANCE

from . import statistics

ALL_FAMILIES = "all"
_AT_OPTIMUM = 2 * OPTIMALITY_TOLERANCE


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """A row per number of years, family and solver; the family ``all`` pools the others.

    Gaps are over the runs that have a plan within the budget. ``failed`` counts runs without any
    plan, which count as unsolved and at the time limit.
    """
    return pd.DataFrame(
        {"years": years, "family": family, "solver": solver, **_summary(runs)}
        for years, family, group in _groups(results)
        for solver, runs in group.groupby("solver", sort=False)
    )


def paired(results: pd.DataFrame, first: str, second: str) -> dict[str, Any]:
    """Two solvers on the instances that both ran. No feasible plan loses to any plan."""
    for solver in (first, second):
        if solver not in set(results["solver"]):
            raise unknown_name("solver", solver, results["solver"].unique())
    runs = results.assign(
        charged=charged_seconds(results),
        score=results["value"].where(results["excess"] == 0).fillna(-np.inf),
    ).set_index("instance")
    a, b = runs[runs["solver"] == first].align(runs[runs["solver"] == second], "inner", axis=0)
    tied = np.isclose(a["score"], b["score"], rtol=_AT_OPTIMUM, atol=0)
    differences = (a["gap"] - b["gap"]).where(~tied, 0.0)[a["gap"].notna() & b["gap"].notna()]
    return {
        "first": first,
        "second": second,
        "instances": len(a),
        "first_better": int(((a["score"] > b["score"]) & ~tied).sum()),
        "tied": int(tied.sum()),
        "second_better": int(((a["score"] < b["score"]) & ~tied).sum()),
        "gap_difference": statistics.bootstrap(differences),
        "p_value": statistics.signed_rank_p_value(differences),
        "time_ratio": statistics.geometric_ratio(a["charged"], b["charged"]),
    }


def charged_seconds(results: pd.DataFrame) -> "pd.Series[float]":
    """Each run's time, or the time limit if it gave no plan."""
    return (
        results["seconds"].where(results["value"].notna(), results["time_limit"]).clip(lower=1e-7)
    )


def at_optimum(results: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each run's plan is known to be optimal, whoever proved it."""
    return (results["gap_kind"] == "exact") & (results["gap"] <= _AT_OPTIMUM)


def _groups(results: pd.DataFrame) -> Iterator[tuple[Any, Any, pd.DataFrame]]:
    for years, same_years in results.groupby("years", sort=False):
        if same_years["family"].nunique() > 1:
            yield years, ALL_FAMILIES, same_years
        for family, group in same_years.groupby("family", sort=False):
            yield years, family, group


def _summary(runs: pd.DataFrame) -> dict[str, Any]:
    gaps = runs["gap"].dropna()
    row: dict[str, Any] = {
        "runs": len(runs),
        "failed": int(runs["value"].isna().sum()),
        "over_budget": int((runs["excess"] > 0).sum()),
        "flagged": int((runs["flag"] != "").sum()),
        "at_optimum": at_optimum(runs).mean(),
        "proven": ((runs["status"] == "optimal") & (runs["flag"] == "")).mean(),
        "gap_at_most": bool((runs["gap_kind"] == "at most").any()),
    }
    for name, sample, statistic in (
        ("mean_gap", gaps, np.mean),
        ("median_gap", gaps, np.median),
        ("p95_gap", gaps, statistics.percentile_95),
        ("seconds", charged_seconds(runs), statistics.shifted_geometric_mean),
    ):
        interval = statistics.bootstrap(sample, statistic)
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))
    row["worst_gap"] = gaps.max()
    for part in ("build_seconds", "solve_seconds"):
        timed = runs[part].dropna()
        row[part] = statistics.shifted_geometric_mean(timed) if len(timed) else np.nan
    return row
