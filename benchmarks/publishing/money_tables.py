"""The docs' tables on budgets in money, from the suites ``capital`` and ``money``.

In ``capital``, a solver with ``-gap`` in its label stops once it has certified ``GAP``.
"""

import numpy as np
import pandas as pd

from lilienrao.views.numbers import percent
from lilienrao.views.tables import TextTable

from ..reporting.tables import ratio
from .against_highs import (
    EXPERT,
    NOT_MEASURED,
    allowance_used,
    at_least_as_good,
    by_family,
    certified_gap,
    count,
    highs_runs,
    race,
    race_cells,
    race_header,
    race_with_expert,
    runs_of,
    speed_up,
)

GAP = 1e-4
_GAP_SUFFIX = "-gap"
_NEAR_HIGHS = 2e-4


def without_gap_runs(results: pd.DataFrame) -> pd.DataFrame:
    """The runs that were asked for a proof."""
    return results[~results["solver"].str.endswith(_GAP_SUFFIX)]


def capital_times(results: pd.DataFrame) -> TextTable:
    """How soon the gap is certified; for a family that was given none, how soon it is closed."""
    rows = []
    for family, runs in results.groupby("family", sort=False):
        to_gap = runs[runs["solver"].str.endswith(_GAP_SUFFIX)]
        raced = race(to_gap, f"exact{_GAP_SUFFIX}", GAP) if len(to_gap) else race(runs)
        rows.append([family, f"{GAP:.2%}" if len(to_gap) else "proof", *race_cells(raced)])
    return TextTable(["family", "goal", *race_header()], rows, 2)


def capital_plans(results: pd.DataFrame) -> TextTable:
    """What each solver has when it is asked for a proof, and the time is up."""
    rows = []
    for family, runs in without_gap_runs(results).groupby("family", sort=False):
        raced, greedy = race(runs), runs_of(runs, "greedy")["gap"].fillna(np.inf)
        highs = highs_runs(runs)
        rows.append(
            [
                family,
                count(at_least_as_good(raced["value"], raced["highs_value"])),
                count(raced["finished"]),
                percent(certified_gap(runs_of(runs, "exact")).max()),
                count(raced["highs_finished"]),
                percent(certified_gap(highs).groupby(highs["instance"]).min().max()),
                percent(runs_of(runs, "priced")["gap"].fillna(np.inf).max()),
                percent(greedy.mean()),
                percent(greedy.max()),
            ]
        )
    header = ["family", "exact's plan at least as good", "exact: proven", "gap left"]
    heuristics = ["priced: worst gap", "greedy: mean gap", "worst"]
    return TextTable([*header, "HiGHS: proven", "gap left", *heuristics], rows)


def money_proofs(results: pd.DataFrame) -> TextTable:
    """Whether ``exact`` keeps up with HiGHS on the instances that HiGHS proves."""
    rows = []
    for family, runs in by_family(results):
        raced = race(runs)
        proven = raced[raced["highs_finished"]]
        used = allowance_used(proven)
        rows.append(
            [
                family,
                count(raced["highs_finished"]),
                count(raced["finished"]),
                count(proven["finished"] & (used <= 1)),
                ratio(used.max()),
                speed_up(proven) if len(proven) else "",
                *_expert_proofs(runs),
            ]
        )
    header = ["family", "HiGHS proves", "exact proves", "of HiGHS's, within the allowance"]
    header += ["most of it used", "HiGHS / exact on those"]
    return TextTable([*header, f"{EXPERT} proves", "its time / exact's on those"], rows)


def _expert_proofs(results: pd.DataFrame) -> list[str]:
    """How many instances ``milp-reduced`` proves, and its time over that of ``exact`` on those."""
    raced = race_with_expert(results)
    if raced is None:
        return [NOT_MEASURED] * 2
    proven = raced[raced["highs_finished"]]
    return [count(raced["highs_finished"]), speed_up(proven) if len(proven) else ""]


def money_plans(results: pd.DataFrame) -> TextTable:
    """``exact`` after one second against HiGHS after five, where neither has a proof by then.

    HiGHS counts with the better of its two plans: as it comes, and as an expert uses it.
    """
    rows = []
    for family, runs in by_family(results):
        raced, expert = race(runs, "exact-1s"), race_with_expert(runs, "exact-1s")
        if expert is not None:
            raced["highs_finished"] |= expert["highs_finished"]
            raced["highs_value"] = np.maximum(raced["highs_value"], expert["highs_value"])
        undecided = raced[~(raced["finished"] | raced["highs_finished"])]
        ours, theirs = undecided["value"], undecided["highs_value"]
        lead = (ours - theirs) / ours.abs()
        priced, greedy = runs_of(runs, "priced"), runs_of(runs, "greedy")
        best = runs.groupby("instance")["value"].max()
        rows.append(
            [
                family,
                count(lead >= -_NEAR_HIGHS),
                count(~at_least_as_good(theirs, ours)),
                percent(lead.min()),
                percent(certified_gap(runs_of(runs, "exact")).max()),
                percent((1 - priced["value"] / best).max()),
                percent((1 - greedy["value"] / best).max()),
            ]
        )
    header = ["family", f"within {_NEAR_HIGHS:.2%} of HiGHS", "ahead", "least lead"]
    return TextTable([*header, "widest gap at 5 s", "priced: worst", "greedy: worst"], rows)
