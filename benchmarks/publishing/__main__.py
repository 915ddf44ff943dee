"""Measure the published speeds, and refresh benchmarks/results and the marked tables in the docs.

    python -m lilienrao.benchmarks.publishing FOLDER [PART ...]

A part is a suite, ``lp``, ``example``, ``overheads``, ``meeting``, or ``tables``, which measures
nothing. With no part all are run, and first those behind the README's table. FOLDER keeps the
suites' runs, so that a command that was stopped goes on from there.
"""

import sys
import time
import traceback
from pathlib import Path

import pandas as pd

from lilienrao.errors import unknown_name
from lilienrao.files.writing import write_text
from lilienrao.solvers.claims import Answer, judge

from ..reporting.report import frame_csv
from ..reporting.results import CSV_COLUMNS
from ..reporting.tables import provenance
from ..runner import bench
from .against_highs import EXPERT, highs_runs
from .library_tables import library_tables, lp_table
from .marked_tables import fill_marked_tables
from .meeting import meeting_tables
from .suite_tables import RESULTS, SUITES, committed_runs, tables_of_suites
from .timings import example_tables, overhead_tables

_MEASURED_APART = {
    "lp": lambda: {"lp": lp_table()},
    "example": example_tables,
    "meeting": meeting_tables,
    "overheads": overhead_tables,
}
_PARTS = (*SUITES, *_MEASURED_APART, "tables")
_PROVENANCE = {
    "standard": ("machine", ["exact", EXPERT, "milp"]),
    "peers": ("peers-machine", ["scip", "cp-sat"]),
}
# These suites time nothing. They hold our solvers to HiGHS's proofs, which do not go out of date.
_KEEP_PROOFS = ("cross-check", "cross-check-rules")
_OURS = ("exact", "priced")


def main(folder: Path, parts: list[str]) -> list[str]:
    """Publish each part as soon as it is measured. Returns what failed or was refuted."""
    for part in set(parts) - set(_PARTS):
        sys.exit(str(unknown_name("part", part, _PARTS)))
    faults = []
    for part in parts or _PARTS:
        print(f"publishing {part}", file=sys.stderr)
        started = time.perf_counter()
        try:
            faults += _publish(part, folder)
        except Exception as error:  # The other parts are still worth their time.
            traceback.print_exc()
            faults.append(f"{part} was not published: {error}")
        print(f"{part} took {(time.perf_counter() - started) / 60:.1f} minutes", file=sys.stderr)
    return faults


def _publish(part: str, folder: Path) -> list[str]:
    faults = _run_suite(part, folder) if part in SUITES else []
    if part in _MEASURED_APART:
        fill_marked_tables(_MEASURED_APART[part]())
    fill_marked_tables(tables_of_suites(committed_runs()) | library_tables())
    return faults


def _run_suite(suite: str, folder: Path) -> list[str]:
    earlier = committed_runs().get(suite) if suite in _KEEP_PROOFS else None
    solvers = () if earlier is None else _OURS
    results = bench(suite, folder / suite, solvers=solvers, jobs=2, progress=True)
    rows = results[list(CSV_COLUMNS)]
    if earlier is not None:
        rows = with_earlier_proofs(rows, earlier)
    write_text(RESULTS / f"{suite}.csv", frame_csv(rows))

    if suite in _PROVENANCE:
        name, listed = _PROVENANCE[suite]
        fill_marked_tables({name: provenance(results[results["solver"].isin(listed)])})
    faulty = rows["status"].isin(["error", "invalid"]) | (rows["flag"] != "")
    return [
        f"{suite}: {run['solver']} on {run['instance']}: {run['flag'] or run['message']}"
        for run in rows[faulty].to_dict("records")
    ]


def with_earlier_proofs(rows: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """These runs and HiGHS's earlier ones on the same instances, with all claims judged anew."""
    kept = highs_runs(earlier[earlier["checksum"].isin(rows["checksum"])])
    joined = pd.concat([rows, kept.reindex(columns=rows.columns)], ignore_index=True)
    claims = joined[["solver", "status", "value", "bound"]].astype(object)
    for _, runs in claims.where(claims.notna(), None).groupby(joined["checksum"]):
        flags = judge([Answer(*run) for run in runs.to_numpy().tolist()]).flags
        joined.loc[runs.index, "flag"] = flags
    return joined


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    sys.exit("\n".join(main(Path(sys.argv[1]), sys.argv[2:])) or None)
