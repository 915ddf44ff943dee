"""Compare a solver with HiGHS, instance by instance, for the published speed tables.

HiGHS runs in two ways: *as it comes*, on a whole model, and *as an expert uses it*, which is the
solver ``milp-reduced``. A *race* sets a solver's time on each instance beside one of those. A run
that did not finish gives only a lower bound on its time, so a figure that rests on one is marked
with ≥, ≤ or ≈.
"""

import numpy as np
import pandas as pd

from lilienrao.solvers.claims import exceeds
from lilienrao.views.numbers import duration

from ..reporting.statistics import geometric_ratio
from ..reporting.tables import ratio

EXPERT = "milp-reduced"
NOT_MEASURED = "not measured"
# On any instance, exact is allowed this multiple of HiGHS's time, and these seconds more.
ALLOWED_FACTOR, ALLOWED_SECONDS = 1.2, 0.3


def runs_of(results: pd.DataFrame, solver: str) -> pd.DataFrame:
    """One solver's runs, by instance."""
    return results[results["solver"] == solver].set_index("instance")


def highs_runs(results: pd.DataFrame) -> pd.DataFrame:
    """The runs of HiGHS as it comes, on either formulation."""
    return results[results["solver"].str.startswith("milp") & (results["solver"] != EXPERT)]


def by_family(results: pd.DataFrame) -> list[tuple[object, pd.DataFrame]]:
    """Each family's runs, and then all."""
    return [*results.groupby("family", sort=False), ("all", results)]


def geometric_mean(numbers: "pd.Series[float]") -> float:
    return float(np.exp(np.log(numbers).mean()))


def count(which: "pd.Series[bool]") -> str:
    return f"{which.sum()} of {len(which)}"


def certified_gap(runs: pd.DataFrame) -> "pd.Series[float]":
    """What each run's own bound certifies; infinite without a plan or a bound."""
    gaps = (runs["bound"] - runs["value"]) / runs["value"].abs()
    return gaps.where(runs["status"] != "optimal", 0.0).fillna(np.inf)


def finished(runs: pd.DataFrame, gap: float = 0.0) -> "pd.Series[bool]":
    """Whether each run proved its plan optimal, or within ``gap``."""
    return (runs["status"] == "optimal") | ((gap > 0) & (certified_gap(runs) <= gap))


def race(results: pd.DataFrame, solver: str = "exact", gap: float = 0.0) -> pd.DataFrame:
    """By instance: ``seconds``, ``finished`` and ``value``, and the same with ``highs_`` before.

    HiGHS's time leaves out building the model, and is that of the formulation that finished first.
    If none did, it is the longest that one ran, up to the limit. The solver is charged at least
    the limit if it did not finish.
    """
    own, highs = runs_of(results, solver), highs_runs(results)
    own_done, highs_done = finished(own, gap), finished(highs, gap)
    instance, alone = highs["instance"], highs["solve_seconds"].fillna(highs["time_limit"])
    ran_for = alone.clip(upper=highs["time_limit"]).groupby(instance).max()
    columns = {
        "seconds": own["seconds"].where(own_done, own[["seconds", "time_limit"]].max(axis=1)),
        "finished": own_done,
        "value": own["value"].fillna(-np.inf),
        "highs_seconds": alone.where(highs_done).groupby(instance).min().fillna(ran_for),
        "highs_finished": highs_done.groupby(instance).any(),
        "highs_value": highs["value"].fillna(-np.inf).groupby(instance).max(),
    }
    return pd.DataFrame(columns).loc[own.index]


def race_with_expert(results: pd.DataFrame, solver: str = "exact") -> pd.DataFrame | None:
    """As ``race``, against ``milp-reduced``; None if that did not run.

    All of its time counts, since the work before it calls HiGHS is a part of its method.
    """
    expert = results[results["solver"] == EXPERT]
    if expert.empty:
        return None
    in_highs_place = expert.assign(solver="milp", solve_seconds=expert["seconds"])
    return race(pd.concat([results[results["solver"] == solver], in_highs_place]), solver)


def race_header(baseline: str = "HiGHS") -> list[str]:
    """The headings of ``race_cells``."""
    return [baseline, "finished", "exact", "finished", f"{baseline} / exact", "least"]


def race_cells(raced: pd.DataFrame | None, *, interval: bool = False) -> list[str]:
    """A race as the cells of a table's row."""
    if raced is None:
        return [NOT_MEASURED, *[""] * 5]
    return [
        typical_time(raced["highs_seconds"], raced["highs_finished"]),
        count(raced["highs_finished"]),
        typical_time(raced["seconds"], raced["finished"]),
        count(raced["finished"]),
        speed_up(raced, interval=interval),
        least_speed_up(raced),
    ]


def allowance_used(raced: pd.DataFrame) -> "pd.Series[float]":
    """The solver's time on each instance, as a share of what it is allowed."""
    return raced["seconds"] / (ALLOWED_FACTOR * raced["highs_seconds"] + ALLOWED_SECONDS)


def at_least_as_good(values: "pd.Series[float]", others: "pd.Series[float]") -> "pd.Series[bool]":
    """Within the tolerance of a proof. A missing plan is worse than any."""
    pairs = zip(values.fillna(-np.inf), others.fillna(-np.inf), strict=True)
    return pd.Series([a >= b or (a > -np.inf and not exceeds(b, a)) for a, b in pairs], dtype=bool)


def speed_up(raced: pd.DataFrame, *, interval: bool = False) -> str:
    """The geometric mean of HiGHS's time over the solver's, marked if it is only a bound."""
    value, low, high = map(ratio, geometric_ratio(raced["highs_seconds"], raced["seconds"]))
    return _side(raced) + (f"{value} [{low}, {high}]" if interval else value)


def least_speed_up(raced: pd.DataFrame) -> str:
    """The lowest ratio on any instance that at least one of the two finished."""
    decided = raced[raced["finished"] | raced["highs_finished"]]
    worst = (decided["highs_seconds"] / decided["seconds"]).nsmallest(1)
    return _side(decided.loc[worst.index]) + ratio(worst.min())


def typical_time(seconds: "pd.Series[float]", done: "pd.Series[bool]") -> str:
    return ("" if done.all() else "≥ ") + duration(geometric_mean(seconds))


def _side(raced: pd.DataFrame) -> str:
    marks = {(True, True): "", (True, False): "≥ ", (False, True): "≤ ", (False, False): "≈ "}
    return marks[all(raced["finished"]), all(raced["highs_finished"])]
