"""A store's runs as a DataFrame, with each run's gap.

A gap needs all runs on the instance. Its *reference* is the proven optimum or else the lowest
bound, from any run or from the library or the catalogue. A run whose claimed optimum or bound is
beaten by another plan gets a *flag* that says so, and its claim is not used.

Where the optimum is not proven, a gap to the bound mostly measures the bound. So each run is also
set against the *best known* plan, from the same sources.
"""

import json
import os
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from lilienrao.errors import InputError, notify
from lilienrao.scoring import gap
from lilienrao.solvers.claims import Answer, exceeds, judge
from lilienrao.solvers.lateness import late_after
from lilienrao.solvers.registry import is_built_in

from .. import end_effects, library
from ..harness.store import stored_runs

CSV_COLUMNS = (
    *("instance", "solver", "status", "value", "gap", "seconds", "gap_kind", "reference", "bound"),
    *("build_seconds", "solve_seconds", "repeats", "time_limit", "peak_megabytes", "end_effect"),
    *("excess", "spent_gap", "fallback", "flag", "message"),
    *("family", "series", "markets", "years", "budget", "checksum"),
    *("trial", "seed", "late", "first_seconds", "reference_from", "confirmed"),
    *("cpu_seconds", "startup_seconds", "best_known", "gap_to_best_known", "primal_integral"),
)
_OTHER_COLUMNS = (
    *("suite", "plan", "details", "options", "environment", "finished"),
    *("trace", "output", "traceback"),
)
_OPTION = "option_"
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("value", "gap", "reference", "bound", "spent_gap", "peak_megabytes"), float),
    **dict.fromkeys(("seconds", "first_seconds", "build_seconds", "solve_seconds"), float),
    **dict.fromkeys(("cpu_seconds", "startup_seconds"), float),
    **dict.fromkeys(("best_known", "gap_to_best_known", "primal_integral"), float),
    **dict.fromkeys(("end_effect", "fallback", "confirmed"), "boolean"),
}


def load_results(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the runs that a benchmark has made so far.

    Parameters
    ----------
    folder
        The folder that ``bench`` wrote, with this release or an earlier one.

    Returns
    -------
    pandas.DataFrame
        A row per run: the columns of ``results.csv``, then ``plan``, ``details`` and provenance.
        ``attrs["missing"]`` counts the runs that were asked for and have not been made.
    """
    asked = stored_runs(Path(folder))
    rows = [_with_own_columns(row) for row in asked if row["status"]]
    if not rows:
        raise InputError(f"{folder}: no run has finished yet")
    if missing := len(asked) - len(rows):
        notify(f"{folder}: partial results: {partial_note(missing, len(rows))}")
    by_checksum = defaultdict(list)
    for row in rows:
        by_checksum[row["checksum"]].append(row)
    for runs in by_checksum.values():
        judge_instance(runs)

    options = dict.fromkeys(name for row in rows for name in row if name.startswith(_OPTION))
    frame = pd.DataFrame(rows, columns=[*CSV_COLUMNS, *options, *_OTHER_COLUMNS]).astype(_TYPES)
    frame["seed"] = pd.array([row["seed"] for row in rows], dtype="Int64")
    frame["budget"] = pd.to_numeric(frame["budget"])
    frame.attrs["missing"] = missing
    return frame


def csv_columns(results: pd.DataFrame) -> list[str]:
    """The fixed columns of ``results.csv``, then one for each solver option."""
    return [*CSV_COLUMNS, *(name for name in results.columns if name.startswith(_OPTION))]


def partial_note(missing: int, made: int) -> str:
    """How much of a benchmark is missing, and what to do about it."""
    return f"{made:,} of {made + missing:,} runs are made; the same bench command makes the rest"


def _with_own_columns(run: dict[str, Any]) -> dict[str, Any]:
    spent, fallback = run["spent_optimum"], run["details"].get("fallback")
    for name, value in run["options"]["solver_options"].items():
        run[_OPTION + name] = json.dumps(value) if isinstance(value, list | dict) else value
    return run | {
        "spent_gap": None if None in (spent, run["value"]) else gap(run["value"], spent),
        "time_limit": run["options"]["time_limit"],
        "fallback": fallback if isinstance(fallback, bool) else None,
    }


def judge_instance(runs: list[dict[str, Any]]) -> None:
    """Fill in the columns that depend on all runs of one instance."""
    known = _known(runs)
    answers = [Answer(run["solver"], run["status"], run["value"], run["bound"]) for run in runs]
    found = judge([*answers, *known])
    for answer, flag in zip(known, found.flags[len(runs) :], strict=True):
        if flag:
            notify(f"{runs[0]['instance']}: {answer.solver} {flag}; please report this")

    # The reference is confirmed if a built-in solver, the library or the catalogue supports it.
    trusted = [*map(_is_built_in, runs), *(True for _ in known)]
    witnesses = [
        (is_trusted, answer.solver)
        for answer, flag, is_trusted in zip([*answers, *known], found.flags, trusted, strict=True)
        if not flag and _supports(answer, found.reference)
    ]
    confirmed, witness = max(reversed(witnesses), key=lambda w: w[0], default=(None, ""))
    for run, own_gap, flag in zip(runs, found.gaps, found.flags, strict=False):
        late = run["value"] is not None and run["seconds"] > late_after(run["time_limit"])
        run |= {
            "reference": found.reference,
            "reference_from": witness,
            "confirmed": confirmed,
            "late": late,
            "gap": None if late else own_gap,
            "gap_kind": "" if late or own_gap is None else found.kind,
            "flag": flag,
        }

    feasible = (a.value for a in (*answers, *known) if a.status != "over-budget")
    best_known = max((value for value in feasible if value is not None), default=None)
    if best_known is not None:
        _set_against_best_known(runs, best_known)


def _set_against_best_known(runs: list[dict[str, Any]], best_known: float) -> None:
    for run in runs:
        counts = run["value"] is not None and not run["late"] and not run["excess"]
        only_plan = [(run["seconds"], run["value"])] if counts else []
        plans = run["trace"] or only_plan
        run |= {
            "best_known": best_known,
            "gap_to_best_known": gap(run["value"], best_known) if counts else None,
            "primal_integral": primal_integral(plans, best_known, run["time_limit"]),
        }


def primal_integral(plans: Sequence[Sequence[float]], best_known: float, limit: float) -> float:
    """The primal gap of the best plan so far, integrated from 0 to the time limit; in seconds.

    The primal gap is the difference from the best known value, as a share of the larger of the two
    in size. It is never more than 1, which is also its value until there is a plan.

    Parameters
    ----------
    plans
        The seconds and value of each improvement.
    best_known, limit
        The value of the best known plan, and the time limit.
    """
    integral, since, primal_gap = 0.0, 0.0, 1.0
    for seconds, value in plans:
        moment = min(seconds, limit)
        integral += primal_gap * (moment - since)
        size = max(abs(value), abs(best_known))
        since, primal_gap = moment, min(abs(best_known - value) / size, 1.0) if size else 0.0
    return integral + primal_gap * (limit - since)


def _known(runs: list[dict[str, Any]]) -> list[Answer]:
    """What is known of the instance apart from these runs, as further answers to judge."""
    checksum, known = runs[0]["checksum"], []
    if entry := library.best_known(checksum):
        status = "optimal" if entry.proven_by else "feasible"
        known.append(Answer("the library", status, entry.value, entry.bound))
    elif checksum in _catalogue_optima():
        optimum = _catalogue_optima()[checksum]
        known.append(Answer("the catalogue", "optimal", optimum, optimum))
    least = (run["details"].get("value_of_least_plan") for run in runs if run["value"] is None)
    value = next((v for v in least if isinstance(v, float)), None)
    if value is not None:
        known.append(Answer("building only what is committed", "feasible", value, None))
    return known


@cache
def _catalogue_optima() -> dict[str, float]:
    return {case.problem.checksum(): case.optimum for case in end_effects.cases()}


def _is_built_in(run: dict[str, Any]) -> bool:
    return is_built_in(str(run["options"].get("solver_name", run["solver"])))


def _supports(answer: Answer, reference: float | None) -> bool:
    return (
        reference is not None and answer.bound is not None and not exceeds(answer.bound, reference)
    )
