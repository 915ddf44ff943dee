"""What changed between two benchmarks."""

import pandas as pd

from lilienrao.errors import InputError, counted
from lilienrao.solvers.claims import exceeds

from .outcomes import with_default_columns
from .verdicts import objections

_RUN = ["instance", "solver"]


def changes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Compare two benchmarks run by run, to see whether a solver has become worse.

    Runs are matched by instance name and solver. Trials are compared by their mean, over those that
    both have.

    Parameters
    ----------
    old, new
        The two benchmarks, each from ``bench`` or ``load_results``.

    Returns
    -------
    pandas.DataFrame
        A row for each instance and solver, with its old and new figures and a ``change``. That is
        ``worse`` (a lower value, a plan lost or late, or more outlets over budget), ``better``,
        ``same``, ``instance changed``, ``only in old`` or ``only in new``.
    """
    old, new = with_default_columns(old), with_default_columns(new)
    both = _as_one(old, new).merge(_as_one(new, old), "outer", _RUN, suffixes=("_old", "_new"))
    both["change"] = [_change(row) for _, row in both.iterrows()]
    if not both["change"].isin(["worse", "better", "same"]).any():
        raise InputError("the two have no instance and solver in common, so nothing was compared")
    return both.drop(columns=["lost_old", "lost_new"])


def strict_objections(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """The faults of the new benchmark, and whatever could not be compared."""
    found, named = objections(new, strict=True), [*_RUN, "trial", "checksum"]
    if absent := len(old) - len(old[named].merge(new[named])):
        found.append(f"{counted(absent, 'old run has', 'old runs have')} no counterpart")
    if old.attrs.get("missing"):
        found.append("the old benchmark is partial")
    return found


def _as_one(results: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    runs = results.assign(lost=results["value"].isna() | results["late"])
    runs = runs.merge(other[[*_RUN, "trial"]].assign(shared=True), "left")
    shared = runs["shared"].notna()
    runs = runs[shared | ~shared.groupby([runs[name] for name in _RUN]).transform("any")]
    how = {"status": "first", "value": "mean", "excess": "max", "seconds": "mean"}
    lost_first = runs.sort_values("lost", ascending=False, kind="stable")
    return lost_first.groupby(_RUN, as_index=False).agg(how | {"checksum": "first", "lost": "sum"})


def _change(row: "pd.Series[float]") -> str:
    if pd.isna(row["status_old"]) or pd.isna(row["status_new"]):
        return "only in new" if pd.isna(row["status_old"]) else "only in old"
    if row["checksum_old"] != row["checksum_new"]:
        return "instance changed"
    for fault in ("lost", "excess"):
        if row[f"{fault}_old"] != row[f"{fault}_new"]:
            return "worse" if row[f"{fault}_new"] > row[f"{fault}_old"] else "better"
    old, new = row["value_old"], row["value_new"]
    return "worse" if exceeds(old, new) else "better" if exceeds(new, old) else "same"
