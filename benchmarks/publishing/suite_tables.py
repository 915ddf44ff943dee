"""The docs' tables that are drawn up from the suites' committed rows in benchmarks/results.

``tables_of_suites`` names them all. Below it come the README's table, the tables of one suite, and
those with a row for each of several suites. ``money_tables`` has the rest. Every ratio is taken
within one run of the harness.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from lilienrao.views.numbers import duration, percent
from lilienrao.views.tables import TextTable

from ..findings.experiments import WITHIN_ASSUMPTIONS
from ..reporting.outcomes import AT_OPTIMUM, at_optimum, charged_seconds
from ..reporting.tables import ratio
from .against_highs import (
    ALLOWED_FACTOR,
    ALLOWED_SECONDS,
    EXPERT,
    NOT_MEASURED,
    allowance_used,
    at_least_as_good,
    by_family,
    count,
    finished,
    geometric_mean,
    race,
    race_cells,
    race_header,
    race_with_expert,
    runs_of,
    speed_up,
    typical_time,
)
from .marked_tables import ROOT
from .money_tables import capital_plans, capital_times, money_plans, money_proofs, without_gap_runs

RESULTS = ROOT / "benchmarks" / "results"
# The two suites behind the README's table come first.
SUITES = (
    *("standard", "hard", "ten-years", "money", "capital"),
    *("cross-check-rules", "cross-check", "scaling", "peers"),
)

Suites: TypeAlias = Mapping[str, pd.DataFrame]

_NEAR = 0.005


def committed_runs() -> dict[str, pd.DataFrame]:
    """The rows of each suite that has been published."""
    paths = {suite: RESULTS / f"{suite}.csv" for suite in SUITES}
    found = {
        s: pd.read_csv(path, dtype={"flag": str}) for s, path in paths.items() if path.exists()
    }
    return {suite: runs.fillna({"flag": ""}) for suite, runs in found.items()}


def tables_of_suites(runs: Mapping[str, pd.DataFrame]) -> dict[str, TextTable]:
    """The tables by name, from the runs by suite. One that needs a missing suite is left out."""
    parts = dict(runs)
    if "standard" in runs:
        parts["standard, five years"] = runs["standard"].query("years > 1")
        parts["of those, retail"] = parts["standard, five years"].query("family == 'retail'")
        parts["standard, one year"] = runs["standard"].query("years == 1")
    if "capital" in runs:
        parts["capital, to proof"] = without_gap_runs(runs["capital"])

    def some(*names: str) -> dict[str, pd.DataFrame]:
        return {name: parts[name] for name in names if name in parts}

    of_one_suite = {
        "five-years": (_by_family, "standard, five years"),
        "one-year": (_by_solver, "standard, one year"),
        "ten-years": (_by_family, "ten-years"),
        "hard-families": (_by_family, "hard"),
        "capital-times": (capital_times, "capital"),
        "capital-plans": (capital_plans, "capital"),
        "money-proofs": (money_proofs, "money"),
        "money-plans": (money_plans, "money"),
        "peers": (_by_solver, "peers"),
        "scaling": (_scaling, "scaling"),
    }
    tables = {name: draw(parts[s]) for name, (draw, s) in of_one_suite.items() if s in parts}
    if {"standard", "hard"} <= runs.keys():
        tables["headline"] = _headline(parts["standard, five years"], runs["hard"])

    timed = some("standard, five years", "ten-years", "hard", "standard, one year")
    with_retail = some("standard, five years", "of those, retail", *timed)
    checked = ("cross-check", "cross-check-rules", "standard", "ten-years", "hard", "money")
    return tables | {
        "speed-ups": _speed_ups(with_retail),
        "speed-ups-expert": _speed_ups_on_expert(with_retail),
        "worst-case": worst_cases(timed),
        "priced": _priced(timed),
        "formulations": _formulations(timed),
        "cross-check": _agreement(some(*checked, "capital, to proof")),
    }


def _headline(five: pd.DataFrame, hard: pd.DataFrame) -> TextTable:
    """The README's table: the gaps of the heuristics, and the times of the solvers that prove."""
    suites = five, five[five["family"] == "retail"], hard
    rows = []
    for solver in ("greedy", "priced", "exact"):
        own = runs_of(five, solver)
        time = duration(geometric_mean(charged_seconds(own)))
        rows.append([solver, *_quality(own), time, "", "", ""])
    baselines = {
        EXPERT: ("HiGHS as an expert uses it", race_with_expert),
        "milp": ("HiGHS as it comes", race),
    }
    for solver, (label, race_of) in baselines.items():
        races = [race_of(runs) for runs in suites]
        ratios = [NOT_MEASURED if raced is None else speed_up(raced) for raced in races]
        time = NOT_MEASURED
        if races[0] is not None:
            time = typical_time(races[0]["highs_seconds"], races[0]["highs_finished"])
        rows.append([f"{solver} ({label})", *_quality(runs_of(five, solver)), time, *ratios])
    gaps = [
        "mean gap, retail",
        "paper's assumptions: mean (worst)",
        "stress families: mean (worst)",
    ]
    times = ["time", "time / exact's", "the same on retail", "the same on suite hard"]
    return TextTable(["solver", *gaps, "optimal", *times], rows)


def _quality(own: pd.DataFrame) -> list[str]:
    """A solver's gaps on ``retail`` and on each kind of family, and how often it is optimal."""
    if own.empty:
        return [""] * 4
    gaps = [runs["gap"].fillna(np.inf) for runs in _by_kind_of_family(own).values()]
    spreads = [
        f"{percent(g.mean(), 2)} ({percent(g.max(), 2)})" if g.max() > AT_OPTIMUM else "0"
        for g in gaps
    ]
    retail = own.loc[own["family"] == "retail", "gap"].fillna(np.inf).mean()
    return [percent(retail, 2) if retail > AT_OPTIMUM else "0", *spreads, count(at_optimum(own))]


def _by_kind_of_family(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The runs on the standard families that keep the paper's assumptions, and on the others."""
    within = results["family"].isin(WITHIN_ASSUMPTIONS)
    return {"paper's assumptions": results[within], "stress families": results[~within]}


def _by_family(results: pd.DataFrame) -> TextTable:
    """``exact`` against both uses of HiGHS, by family."""
    rows = []
    for family, runs in by_family(results):
        highs, highs_done, exact, exact_done, on_highs, _ = race_cells(race(runs))
        expert, expert_done, _, _, on_expert, _ = race_cells(race_with_expert(runs))
        fallback = count(runs_of(runs, "exact")["fallback"].eq(True))
        baselines = expert, expert_done, on_expert, highs, highs_done, on_highs
        rows.append([family, exact, exact_done, fallback, *baselines])
    header = ["family", "exact", "finished", "fallback"]
    for baseline in (EXPERT, "HiGHS"):
        header += [baseline, "finished", "/ exact"]
    return TextTable(header, rows)


def _by_solver(results: pd.DataFrame) -> TextTable:
    """Every solver of a suite, with the building of the model counted."""
    rows = []
    for solver in results["solver"].unique():
        own = runs_of(results, solver)
        rows.append(
            [
                solver,
                count(own["status"] == "optimal"),
                count(at_optimum(own)),
                own["value"].isna().sum(),
                percent(own["gap"].max()),
                duration(geometric_mean(charged_seconds(own))),
            ]
        )
    return TextTable(["solver", "proven", "optimal", "no plan", "worst gap", "time"], rows)


def _scaling(results: pd.DataFrame) -> TextTable:
    """Median times by the number of markets."""
    results = results[results["series"] == "markets"]
    medians = results.pivot_table("seconds", "markets", "solver", aggfunc="median")
    growth, rows = medians / medians.shift(), []
    for markets, exact in runs_of(results, "exact").groupby("markets"):
        time, factor = (frame.to_dict("index")[markets] for frame in (medians, growth))
        rows.append(
            [
                f"{markets:,}",
                count(exact["status"] == "optimal"),
                *(
                    cell
                    for s in ("exact", "greedy")
                    for cell in (duration(time[s]), ratio(factor[s]))
                ),
                duration(time["milp"]),
                f"{exact['peak_megabytes'].max():.0f} MB",
            ]
        )
    header = ["markets", "proven", "exact", "/ size below", "greedy", "/ size below", "milp"]
    return TextTable([*header, "peak memory, exact"], rows)


def _speed_ups(suites: Suites) -> TextTable:
    rows = [[name, *race_cells(race(runs), interval=True)] for name, runs in suites.items()]
    return TextTable(["suite", *race_header()], rows)


def _speed_ups_on_expert(suites: Suites) -> TextTable:
    races = {name: race_with_expert(runs) for name, runs in suites.items()}
    rows = [[name, *race_cells(raced, interval=True)] for name, raced in races.items()]
    return TextTable(["suite", *race_header(EXPERT)], rows)


def worst_cases(suites: Suites) -> TextTable:
    """Whether ``exact`` is ever much slower than HiGHS, or ends with a worse plan."""
    rows = []
    for name, runs in suites.items():
        raced = race(runs)
        is_open = ~(raced["finished"] | raced["highs_finished"])
        decided, undecided = raced[~is_open], raced[is_open]
        used = allowance_used(decided)
        rows.append(
            [
                name,
                used.idxmax() if len(used) else "",
                ratio(used.max()),
                count(decided["finished"] & (used <= 1)),
                count(at_least_as_good(undecided["value"], undecided["highs_value"])),
            ]
        )
    allowance = f"exact / ({ALLOWED_FACTOR} HiGHS + {ALLOWED_SECONDS} s)"
    header = ["suite", "worst instance", allowance, "proven within that"]
    return TextTable([*header, "neither proves: plan at least as good"], rows, 2)


def _priced(suites: Suites) -> TextTable:
    """``priced`` against the optimum and the paper's heuristic, with the stress families apart."""
    parts: dict[tuple[str, str], pd.DataFrame] = {}
    for name, runs in suites.items():
        kinds = {"all of it": runs} if name == "hard" else _by_kind_of_family(runs)
        parts |= {(name, kind): own for kind, own in kinds.items() if len(own)}
    rows = []
    for (name, kind), runs in parts.items():
        own = runs_of(runs, "priced")
        greedy, gaps = runs_of(runs, "greedy").loc[own.index], own["gap"].fillna(np.inf)
        rows.append(
            [
                name,
                kind,
                percent(gaps.mean()),
                percent(gaps.max()),
                count(gaps <= _NEAR),
                count(at_least_as_good(own["value"], greedy["value"])),
                percent(greedy["gap"].mean()),
                percent(greedy["gap"].max()),
            ]
        )
    header = ["suite", "families", "priced: mean gap", "worst", f"within {_NEAR:.1%}"]
    return TextTable([*header, "not below greedy", "greedy: mean gap", "worst"], rows, 2)


def _formulations(suites: Suites) -> TextTable:
    """The default formulation against the other one, where both ran."""
    rows = []
    for name, runs in suites.items():
        other = "built-by-year" if (runs["years"] == 1).all() else "path"
        default, second = runs_of(runs, "milp"), runs_of(runs, f"milp-{other}")
        paired = default.loc[second.index]
        first, then = (r["solve_seconds"].where(finished(r), np.inf) for r in (paired, second))
        both = np.isfinite(first + then)
        overhead = (default["seconds"] / default["solve_seconds"]).dropna()
        rows.append(
            [
                name,
                other,
                count(then < first),
                ratio(geometric_mean((then / first)[both])),
                duration(geometric_mean(default["seconds"])),
                ratio(geometric_mean(overhead)),
                ratio(overhead.max()),
            ]
        )
    header = ["suite", "the other formulation", "it is faster", "its time / the default's"]
    return TextTable([*header, "milp", "milp / HiGHS", "at worst"], rows, 2)


def _agreement(suites: Suites) -> TextTable:
    """``exact`` against each run of HiGHS, used in either way, that proved an optimum too."""
    rows = []
    for name, runs in suites.items():
        exact = runs_of(runs, "exact")
        proofs = runs[finished(runs) & runs["solver"].str.startswith("milp")]
        proofs = proofs[proofs["instance"].isin(exact.index[finished(exact)])]
        ours, theirs = proofs["instance"].map(exact["value"]), proofs["value"]
        equal = at_least_as_good(ours, theirs) & at_least_as_good(theirs, ours)
        contradictions = runs["flag"].ne("").sum()
        rows.append([name, len(exact), proofs["instance"].nunique(), count(equal), contradictions])
    header = ["suite", "instances", "both proved", "HiGHS's proofs that agree", "contradictions"]
    return TextTable(header, rows)
