"""The findings as tables: the verdicts on the paper's claims, and the measurements behind them.

A claim is tried only on instances that keep to the paper's assumptions; the stress tests that break
them have tables of their own. A *situation* is a number of years, a way to release the budget, and
any annual limits. Shares and means come with their 95% intervals.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from lilienrao.scoring import OPTIMALITY_TOLERANCE
from lilienrao.views.numbers import percent
from lilienrao.views.tables import TextTable

from ..reporting.statistics import Interval, bootstrap, mean_interval
from .experiments import NOT_CONCAVE, WITHIN_ASSUMPTIONS

ONE_YEAR = "one year"
AT_ONCE = "five years, budget all in year 1"
EVENLY = "five years, budget released evenly"
ANNUAL = "five years, budget all in year 1, annual limits"
ONE_RATE = "the same, with one cost of waiting"
_GROUPS = {"retail": ("retail",), "concave": ("concave",), ", ".join(NOT_CONCAVE): NOT_CONCAVE}

_GAP_FIGURES = ("optimal", "within 1%", "mean gap", "worst")

CLOSE = 0.01  # the paper gives no number for "close"; this is our reading


def by_situation(
    standard: pd.DataFrame, conditions: pd.DataFrame, annual_limits: pd.DataFrame
) -> pd.DataFrame:
    """The ``situation``, ``family`` and ``gap`` of each instance of the paper's size."""
    runs = {ONE_YEAR: standard.query("years == 1")}
    if not conditions.empty:
        runs[AT_ONCE] = conditions.query("release == 1")
    if not annual_limits.empty:
        runs[ANNUAL] = annual_limits.query("annual_limit == 1")
    runs[EVENLY] = standard.query("years == 5")
    if not conditions.empty:
        runs[ONE_RATE] = conditions.query("waiting_spread == 0")
    joined = pd.concat([rows.assign(situation=name) for name, rows in runs.items()])
    return joined.loc[joined["family"].isin(WITHIN_ASSUMPTIONS), ["situation", "family", "gap"]]


def verdicts(standard: pd.DataFrame, situations: pd.DataFrame) -> TextTable:
    """Each claim, the instances that it is tried on, the measurement and the verdict."""
    samples = list(_samples(situations))
    rows = []
    for where, gaps in samples:
        optimal = share_optimal(gaps)
        rows.append(
            ["optimal in most cases", where, f"optimal in {in_words(optimal)}", _most(optimal)]
        )
    rows += [_closeness("always close to optimal", where, gaps) for where, gaps in samples]
    within = standard[standard["family"].isin(WITHIN_ASSUMPTIONS)]
    for years, where in ((1, ONE_YEAR), (5, EVENLY)):
        losses = within.loc[within["years"] == years, "end_effect"]
        rows.append(_closeness("the end effect hardly matters", f"{where}: all five", losses))
    rows.append(["A4 and A5 are broken rarely and slightly", "its own data", "-", "not testable"])
    return TextTable(["claim", "tried on", "measured", "verdict"], rows, 4)


def gaps_by_family(situations: pd.DataFrame) -> TextTable:
    """The gap in each situation and family."""
    groups = situations.groupby(["situation", "family"], sort=False)
    rows = [[*labels, *_gap_figures(runs["gap"])] for labels, runs in groups]
    return TextTable(["situation", "family", *_GAP_FIGURES], rows, 2)


def gap_parts(standard: pd.DataFrame) -> TextTable:
    """The five-year gap's mean parts, and the mean gaps of the other two feasible rules."""
    means = ("end_effect", "choice", "timing", "refill_gap", "yearly_gap")
    rows = [
        [
            family,
            f"{runs['had_end_effect'].sum()} of {len(runs)}",
            *(percent(runs[column].mean()) for column in means),
        ]
        for family, runs in _five_years(standard)
    ]
    header = ["family", "end effect occurred", "end effect", "choice", "timing"]
    return TextTable([*header, "greedy-refill", "greedy-yearly"], rows)


def outlets_apart(standard: pd.DataFrame) -> TextTable:
    """The paper's own yardstick: how far a market's allocation is from the optimum's."""
    shares = ("differing", "differing_by_2", "differing_in_year_1", "breaking_a5")
    rows = [
        [
            family,
            runs["largest_difference"].max(),
            *(percent(runs[f"markets_{s}"].mean(), 1) for s in shares),
        ]
        for family, runs in _five_years(standard)
    ]
    header = ["family", "most outlets apart", "markets whose total differs", "by 2 or more"]
    return TextTable([*header, "whose year 1 differs", "that break A5"], rows)


def breaking_a5(standard: pd.DataFrame) -> TextTable:
    """The five-year gap in the families that break A5 throughout."""
    rows = [
        [family, *_gap_figures(runs["gap"])]
        for family, runs in _five_years(standard)
        if family not in WITHIN_ASSUMPTIONS
    ]
    return TextTable(["family", *_GAP_FIGURES], rows)


def few_markets(conditions: pd.DataFrame) -> TextTable:
    """The one-year gap, which is all end effect, with fewer markets than the paper's."""
    groups = conditions.query("years == 1").groupby(["markets", "family"], sort=False)
    rows = [[*labels, *_gap_figures(runs["gap"])] for labels, runs in groups]
    return TextTable(["markets", "family", *_GAP_FIGURES], rows, 2)


def budget_sweeps(budgets: pd.DataFrame) -> TextTable:
    """The gap over each range of budgets."""
    rows = [
        [
            *labels,
            f"{runs['budget'].min()} to {runs['budget'].max()}",
            f"{(runs['gap'] <= OPTIMALITY_TOLERANCE).sum()} of {len(runs)}",
            percent(runs["gap"].mean()),
            percent(runs["gap"].max()),
        ]
        for labels, runs in budgets.groupby(["markets", "years", "family"], sort=False)
    ]
    header = ["markets", "years", "family", "budgets", "optimal", "mean gap", "worst"]
    return TextTable(header, rows, 4)


def factor_sweeps(factors: pd.DataFrame) -> TextTable:
    """The mean gap at each level of each setting."""
    families = list(factors["family"].unique())
    rows = [
        [factor, f"{level:g}", *_family_means(runs, families)]
        for (factor, level), runs in factors.groupby(["factor", "level"], sort=False)
    ]
    return TextTable(["setting", "level", *families], rows)


def annual_limit_sweep(annual_limits: pd.DataFrame) -> TextTable:
    """The mean gap under each annual limit, with the whole budget there from the start."""
    families = list(annual_limits["family"].unique())
    rows = [
        [f"{limit:g}", *_family_means(runs, families)]
        for limit, runs in annual_limits.groupby("annual_limit")
    ]
    return TextTable(["annual limit", *families], rows)


def cost_of_a4(by_reading: dict[str, pd.DataFrame]) -> TextTable:
    """Mean losses by full cash flow, and how far the table misjudges its own plan."""
    rows = [
        [
            reading,
            *case,
            *(mean_in_words(runs[plan], 1) for plan in ("greedy_loss", "table_optimal_loss")),
            mean_in_words(runs["table_error"], 0),
        ]
        for reading, a4 in by_reading.items()
        if not a4.empty
        for case, runs in a4.groupby(["years", "recent_years", "aggressiveness_effect"], sort=False)
    ]
    header = ["after the plan, hold", "years", "recent for", "effect of aggressiveness"]
    losses = ["heuristic loses", "table's optimum loses", "table overstates its optimum by"]
    return TextTable([*header, *losses], rows, 4)


def input_error(errors: pd.DataFrame) -> TextTable:
    """The loss from wrong inputs, and what is left of the optimum's lead over the heuristic."""
    rows = []
    for (family, error), runs in errors.groupby(["family", "error"], sort=False):
        lead = runs["greedy_loss"] - runs["optimum_loss"]
        rows.append(
            [
                family,
                f"{error:.0%}",
                mean_in_words(runs["optimum_loss"]),
                mean_in_words(lead),
                in_words(ratio_of_means(lead, runs["gap"]), 0),
                in_words(share(lead > 0)),
            ]
        )
    header = ["family", "error", "the error costs", "lead over the heuristic"]
    return TextTable([*header, "part of the lead that survives", "still ahead in"], rows, 2)


def share(happened: ArrayLike) -> Interval:
    """The share of instances in which something happened, with Wilson's interval."""
    flags = np.asarray(happened, dtype=bool)
    low, high = stats.binomtest(int(flags.sum()), len(flags)).proportion_ci(method="wilson")
    return Interval(float(flags.mean()), low, high)


def share_optimal(gaps: ArrayLike) -> Interval:
    """The share of these gaps that are none."""
    return share(np.asarray(gaps) <= OPTIMALITY_TOLERANCE)


def share_close(gaps: ArrayLike) -> Interval:
    """The share of these gaps that are within 1%."""
    return share(np.asarray(gaps) <= CLOSE)


def ratio_of_means(above: ArrayLike, below: ArrayLike) -> Interval:
    """A ratio of two means over the same instances, which are resampled together."""
    top, bottom = np.asarray(above), np.asarray(below)

    def ratio(drawn: ArrayLike, axis: int) -> ArrayLike:
        rows = np.asarray(drawn, dtype=int)
        return np.asarray(top[rows].mean(axis=axis) / bottom[rows].mean(axis=axis))

    return bootstrap(np.arange(len(top)), ratio)


def in_words(estimate: Interval, decimals: int = 1) -> str:
    """As in ``12.5% (8.6 to 17.8)``."""
    value, low, high = (percent(number, decimals) for number in estimate)
    return value if math.isnan(estimate.low) else f"{value} ({low[:-1]} to {high[:-1]})"


def mean_in_words(sample: ArrayLike, decimals: int = 2) -> str:
    """The mean, with its bootstrap interval, which for gaps stops at 0."""
    mean = mean_interval(sample)
    if mean.low < 0 and np.min(sample) >= -OPTIMALITY_TOLERANCE:
        mean = mean._replace(low=0.0)
    return in_words(mean, decimals)


def _samples(situations: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[float]"]]:
    for situation, runs in situations.groupby("situation", sort=False):
        if situation == ONE_YEAR:
            yield f"{ONE_YEAR}: all five", runs["gap"]
        elif situation != ONE_RATE:
            for name, families in _GROUPS.items():
                if len(gaps := runs.loc[runs["family"].isin(families), "gap"]):
                    yield f"{situation!s}: {name}", gaps


def _family_means(runs: pd.DataFrame, families: list[str]) -> list[str]:
    return [mean_in_words(runs.loc[runs["family"] == family, "gap"]) for family in families]


def _most(share: Interval) -> str:
    return "holds" if share.low > 0.5 else "fails" if share.high < 0.5 else "too few seeds to say"


def _closeness(claim: str, where: str, losses: "pd.Series[float]") -> list[str]:
    """One seed can flip a verdict on "always", so the share within 1% stands in its place."""
    worst = f"worst loss {percent(losses.max(), 2)}"
    return [claim, where, worst, f"within 1% in {in_words(share_close(losses))}"]


def _gap_figures(gaps: "pd.Series[float]") -> list[str]:
    shares = in_words(share_optimal(gaps)), in_words(share_close(gaps))
    return [*shares, mean_in_words(gaps, 4 if gaps.mean() < 1e-4 else 2), percent(gaps.max(), 2)]


def _five_years(standard: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    yield from standard.query("years == 5").groupby("family", sort=False)
