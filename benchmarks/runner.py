"""``bench``: a benchmark from start to finish.

``harness`` makes the runs and stores them, and ``reporting`` writes the report from the store. The
docstring of ``harness`` follows a run through its modules.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from lilienrao.base.validation import check_number
from lilienrao.errors import InputError, notify
from lilienrao.problem import Problem
from lilienrao.views.progress import Progress

from .harness import schedule
from .harness.cluster import ClusterError
from .harness.dispatch import Dispatcher
from .harness.grids import as_list
from .harness.schedule import InstanceCache, Overrides, Pairing
from .harness.solver_specs import parse_solvers
from .harness.store import writing
from .harness.suite_files import Suite, open_suites
from .reporting.report import write_report

Sources: TypeAlias = "str | os.PathLike[str] | Problem | Mapping[str, Sources] | Iterable[Sources]"


def bench(
    sources: Sources,
    out: str | os.PathLike[str],
    *,
    solvers: Sequence[str | Mapping[str, Any]] = (),
    baselines: bool = True,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    repeats: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    progress: bool = False,
    trials: int | None = None,
    baseline_time_limit: float | None = None,
    rerun: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Run suites or instances, write the report into ``out``, and return a row per run.

    Parameters
    ----------
    sources
        Suites, files, folders, patterns, names in the library or the catalogue, generators as
        ``file.py:function``, or a ``Problem``; one of these or several. A mapping from names to
        these says which family each belongs to in the report.
    out
        The folder for the result store and the report. Runs that it already holds are reused.
    solvers
        Names such as ``mine.py:solve`` and ``exec:./mine``, or dicts like a suite's tables. These
        replace the suite's solvers.
    baselines
        Whether the suite's baselines run as well. They give the optimum.
    time_limit
        Seconds for each run; by default the suite's, or else 60.
    memory_limit
        Megabytes for each run; by default the suite's, or else 4000.
    repeats
        How many times a quick run is made, to take the median time; by default the suite's, or
        else 5.
    jobs
        How many runs are made at a time on this machine.
    scheduler
        The address of a Dask scheduler to run on, in place of ``jobs`` local processes.
    read_options
        Arguments of ``lilienrao.read`` for instance files.
    progress
        Whether to show progress on stderr.
    trials
        How many seeds a solver that takes ``seed`` is run with, on each instance.
    baseline_time_limit
        Seconds for baselines; by default the suite's, or else the time limit but at least 60.
    rerun
        Labels of solvers whose stored runs are made again.

    Returns
    -------
    pandas.DataFrame
        A row per run, with its status, value, gap and time, as ``load_results`` gives them. A
        solver that crashes, runs out of time or breaks a rule has a row that says so.

    Raises
    ------
    InputError
        If a suite, an instance or a solver cannot be used, or the Dask scheduler is lost.

    Examples
    --------
    The catalogue's case ``timing`` has the optimum 17, of which the paper's heuristic finds 11.

    >>> from lilienrao.benchmarks import bench
    >>> results = bench("timing", "run", solvers=["greedy"], baselines=False)
    >>> results[["solver", "value", "reference", "gap"]]
       solver  value  reference       gap
    0  greedy   11.0       17.0  0.352941

    The report is now in ``run/report.html``.
    """
    check_number("jobs", jobs, 1, 1024, whole=True)
    protocol = {
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "repeats": repeats,
        "trials": trials,
        "baseline_time_limit": baseline_time_limit,
    }
    given = {name: value for name, value in protocol.items() if value is not None}
    overrides = Overrides(parse_solvers(solvers), baselines, given)
    suites = open_suites(sources, read_options or {})
    if not suites:
        raise InputError("give a suite or at least one instance")

    named = schedule.named_solvers(suites, overrides)
    to_rerun = schedule.labels_to_rerun(as_list(rerun), named)
    schedule.code_by_label(named)  # This refuses an unknown solver before anything is written.

    folder = Path(out)
    with Progress(progress) as display, closing(InstanceCache()) as instances:
        pairings = _load_instances(suites, overrides, instances, display)
        display.stage("opening the store")
        with writing(folder, on_wait=partial(_say_waiting, display, folder)) as store:
            # The code is read again, since a file may have been edited while this command waited.
            dispatcher = Dispatcher(store, instances, schedule.code_by_label(named), display)
            try:
                dispatcher.complete(pairings, _title(suites), to_rerun, jobs, scheduler)
            except ClusterError as error:
                display.stage("writing the partial report")
                with suppress(InputError):  # No run may have finished.
                    write_report(folder)
                raise InputError(
                    f"{error}. Finished runs are kept; the same command resumes"
                ) from None
            display.stage("writing the report")
            results = write_report(folder)
    if not progress:  # The command prints these below its table.
        for record in results.attrs.get("records", ()):
            notify(record)
    return results


def _say_waiting(display: Progress, folder: Path) -> None:
    waiting = f"waiting for another command on {folder}"
    display.stage(waiting)
    display.note(waiting)


def _load_instances(
    suites: list[Suite], overrides: Overrides, instances: InstanceCache, display: Progress
) -> list[Pairing]:
    pairings: list[Pairing] = []
    display.stage("loading instances")
    for count, own in enumerate(schedule.load_pairings(suites, overrides, instances), 1):
        pairings += own
        display.stage(f"loading instances: {count:,}, the last {own[0].instance.name}")
    if not pairings:
        raise InputError("there is no instance to run")
    return pairings


def _title(suites: list[Suite]) -> str:
    return ", ".join(list(dict.fromkeys(suite.name for suite in suites))[:5])
