"""Write a benchmark's report into its folder: a page, tables and figures.

``_sections`` lists what the report holds; a new table or figure is one more entry there. The folder
may also hold the user's own files, so a *manifest* keeps the digest of each file that we wrote, and
only files that still match it are replaced or removed.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from lilienrao.errors import InputError, counted, notify, some_of
from lilienrao.files.tables.delimited import csv_text
from lilienrao.files.writing import replacing, write_text
from lilienrao.solvers.lateness import LATE_SECONDS, LATE_SHARE
from lilienrao.views.page import Section, render_page
from lilienrao.views.plots import finished_forms

from ..harness.loaded_files import digest
from ..harness.tasks import QUICK_SECONDS
from . import figures, tables, verdicts
from .records import write_records
from .results import csv_columns, load_results
from .statistics import RESAMPLES, SHIFT_SECONDS
from .summary import MOST_FOR_ALL_PAIRS, summarise

_READING = (
    "The gap is (optimum - value) / |optimum|; where the optimum is not proven it is taken against "
    "the lowest bound and marked 'at most'. 'Optimum' is the share of runs whose plan is known to "
    "be optimal. 'Failed' runs gave no valid plan: they count as not optimal and at the time "
    "limit, and have no gap. Nor has a plan that is late or over budget."
)
_TRIALS = " 'Spread' is the standard deviation of the gap between trials, averaged over instances."
_METHOD = (
    "Each solver ran in a process of its own with one thread, after an untimed import and warm-up. "
    "Time is wall time from the problem in memory to the plan, model building included. A "
    "program's is from its line 'ready'. Source and files are named by their SHA-256. A run of "
    f"under {QUICK_SECONDS} s was repeated and its median time kept, or its first if the repeats "
    f"were far faster. A plan is late if it came more than {LATE_SHARE:.0%} and {LATE_SECONDS} s "
    "after the limit. The harness valued every plan. An instance counts once, with the mean of its "
    f"trials. Intervals are 95% bootstraps over instances within families ({RESAMPLES} resamples, "
    "seeded; studentised for means). With fewer than ten instances they miss more often than that. "
    "The 95th percentile and the worst gap have none, because few instances say little about them."
)

_MANIFEST = ".written.json"  # name -> the digests that the file may have
_MANIFEST_FORMAT = 1


def write_report(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Write ``report.html``, ``results.csv``, ``tables/`` and ``figures/`` for a benchmark.

    A plan that beats the library's best goes into ``records/``.

    Parameters
    ----------
    folder
        The folder that ``bench`` wrote.

    Returns
    -------
    pandas.DataFrame
        The runs, as from ``load_results``. ``attrs["records"]`` has a sentence on each record.
    """
    folder, results = Path(folder), load_results(folder)
    summary = summarise(results)
    results.attrs["records"] = write_records(results, folder)
    sections = _sections(results, summary)
    files: dict[str, bytes | None] = {}
    for name, section in sections.items():
        files |= _files_of(name, section)
    main = {
        "results.csv": frame_csv(results[csv_columns(results)]),
        "summary.csv": frame_csv(summary),
        "report.html": _page(results, list(sections.values())),
    }
    texts = {"traces.csv": _traces(results), "output.log": _output(results), **main}
    files |= {name: text.encode(errors="replace") or None for name, text in texts.items()}
    replace_own_files(folder, files, always=main)
    return results


def frame_csv(frame: pd.DataFrame) -> str:
    """A DataFrame as CSV in which no text can run as a formula."""
    cells = frame.astype(object).where(frame.notna(), "")
    return csv_text([list(frame.columns), *cells.to_numpy().tolist()])


def _sections(results: pd.DataFrame, summary: pd.DataFrame) -> dict[str, Section]:
    """By the name of their files. One with neither a figure nor a row is not shown."""
    has_trials = summary["trials"].max() > 1
    return {
        "headline": Section(
            "Results", _READING + _TRIALS * int(has_trials), tables.headline(summary)
        ),
        "gap-against-time": Section(
            "Gap against time",
            "Large marks are each solver's mean gap and mean time; small ones are single runs.",
            figure=figures.gap_against_time(results),
        ),
        "quality-profiles": Section(
            "Quality profiles",
            "The share of runs whose plan is within a given gap. Where the optimum is not proven, "
            "the share may be higher.",
            tables.quality(results),
            figures.quality_profiles(results),
        ),
        "gap-over-time": Section(
            "Best so far",
            "The median gap of the best plan until each moment, and for a few solvers a band "
            "between the quartiles. A solver that gives only one plan has none before it ends.",
            figure=figures.gap_over_time(results),
        ),
        "time-to-target": Section(
            "Time to a target",
            "The share of runs that had reached each gap, by time.",
            figure=figures.time_to_target(results),
        ),
        "gaps": Section("Gaps", "", tables.gaps(summary), figures.gap_distributions(results)),
        "best-known": Section(
            "Against the best known plans",
            "The best known plan is the best of any run here and of the library. Gaps are means. "
            "The primal integral adds up a run's gap to that plan from the start to the time "
            "limit, counting 100% until it has a plan. So it is low for good plans that come "
            "early: 1 s without a plan costs as much as 100 s at a gap of 1%.",
            tables.best_known(summary),
        ),
        "trials": Section(
            "Trials",
            "Means over instances: of the mean trial, of the best trial, and of the standard "
            "deviation between trials. The best of several trials takes the time of them all.",
            tables.trials(summary),
        ),
        "times": Section(
            "Times",
            f"Geometric means, shifted by {1000 * SHIFT_SECONDS:g} ms. CPU time includes "
            "every process that a solver started. What a program does before it is ready is in "
            "neither time. Building and solving are shown for solvers that report them apart.",
            tables.times(summary),
        ),
        "performance-profiles": Section(
            "Performance profiles",
            "A run counts if its plan is optimal, whether or not its solver proved that.",
            figure=figures.performance_profiles(results),
        ),
        "scaling": Section("Scaling", figure=figures.scaling_curves(results)),
        "pairs": Section(
            "Paired comparisons",
            "On the instances that both ran. A run without a plan in time and within the budget "
            "loses to any that has one. p is from Wilcoxon's signed-rank test on the gaps. The "
            "adjusted p allows for all tests in this table, by Holm's method. The time ratio "
            f"is a geometric mean. Past {MOST_FOR_ALL_PAIRS} solvers, each meets only the first.",
            tables.pairs(results),
        ),
        "instances": Section(
            "By instance",
            "Each solver's gap, or why it has none. Trials show their mean and standard deviation.",
            tables.instances(results),
        ),
        "overshoot": Section(
            "Over budget",
            "The excess is in outlets. The gap is against the optimum for the budget really spent.",
            tables.overshoot(results),
        ),
        "failures": Section(
            "Failures",
            "What each run printed, and its whole traceback, is in output.log.",
            tables.faults(results),
        ),
        "method": Section("Method", _METHOD, tables.provenance(results)),
    }


def _files_of(name: str, section: Section) -> dict[str, bytes | None]:
    table = section.table if section.table and section.table.rows else None
    drawn = finished_forms(section.figure) if section.figure else {}
    return {
        f"tables/{name}.{form}": table.as_text(form).encode(errors="replace") if table else None
        for form in ("csv", "md", "tex")
    } | {f"figures/{name}.{form}": drawn.get(form) for form in ("png", "pdf")}


def _page(results: pd.DataFrame, sections: list[Section]) -> str:
    solvers, instances = results[["solver", "checksum"]].nunique()
    lead = f"{counted(len(results), 'run')} of {counted(solvers, 'solver')} on "
    lead += f"{counted(instances, 'instance')}."
    shown = [s for s in sections if s.figure or (s.table and s.table.rows)]
    objections = [f"{text}: see Failures." for text in verdicts.objections(results, strict=False)]
    if results.attrs["records"]:
        shown.insert(0, Section("New records", items=results.attrs["records"]))
    if warnings := [*objections, *verdicts.warnings(results)]:
        shown.insert(0, Section("Warnings", items=warnings))
    kind = "Partial benchmark" if results.attrs["missing"] else "Benchmark"
    return render_page(f"{kind}: {results['suite'].iloc[0]}", lead, shown)


def _traces(results: pd.DataFrame) -> str:
    named = ["instance", "solver", "trial"]
    rows = [
        [*run, *point]
        for *run, trace in results[[*named, "trace"]].itertuples(index=False)
        for point in trace or ()
    ]
    return csv_text([[*named, "seconds", "value"], *rows]) if rows else ""


def _output(results: pd.DataFrame) -> str:
    kept = results[["solver", "instance", "trial", "status", "output", "traceback"]]
    return "".join(
        f"=== {solver} on {instance}, trial {trial}: {status}\n"
        + "".join(text.rstrip() + "\n" for text in texts if text)
        + "\n"
        for solver, instance, trial, status, *texts in kept.itertuples(index=False)
        if any(texts)
    )


def replace_own_files(
    folder: Path, files: Mapping[str, bytes | None], always: Iterable[str]
) -> None:
    """Write the files, or remove those that are None. The names in ``always`` are ours anyway."""
    before = _read_manifest(folder)
    now = {name: digest(folder / name) for name in files}
    ours = {name for name, found in now.items() if not found or found in before.get(name, ())}
    # Release 0.1 kept no list. Its files are replaced, but none is removed on a guess.
    unlisted = not (folder / _MANIFEST).exists() and (folder / "summary.csv").exists()
    replaceable = set(files) if unlisted else ours | set(always)
    new = {name: c for name, c in files.items() if c is not None and name in replaceable}
    after = {name: [hashlib.sha256(content).hexdigest()] for name, content in new.items()}

    # Until all are written a file may be the old one or the new.
    _write_manifest(folder, {name: [now[name], *after.get(name, ())] for name in ours | set(new)})
    for name, content in files.items():
        if name in new:
            with replacing(folder / name) as draft:
                draft.write_bytes(new[name])
        elif content is None and name in ours:
            _remove(folder / name)
    _write_manifest(folder, after)
    if kept := [name for name, content in files.items() if content and name not in new]:
        notify(f"{folder}: not replaced, since lilienrao did not write them so: {some_of(kept)}")


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        listed = json.loads((folder / _MANIFEST).read_bytes())["files"]
        return {name: list(digests) for name, digests in listed.items()}
    return {}


def _write_manifest(folder: Path, files: Mapping[str, list[str]]) -> None:
    write_text(
        folder / _MANIFEST, json.dumps({"format": _MANIFEST_FORMAT, "files": files}, sort_keys=True)
    )


def _remove(path: Path) -> None:
    try:
        if path.is_file():
            path.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be removed: {error.strerror}") from None
