"""Make the runs that the store lacks, and commit each as it finishes.

A stored run is reused unless it crashed, ``--rerun`` names its solver, or a file that the solver
loaded has changed. The others go to a pool, on this machine or on Dask. Last, each plan that came
out over budget gets a further run, which finds the optimum for the budget that it really spent.
"""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

from lilienrao.errors import InputError, counted, notify, some_of
from lilienrao.views.progress import Progress

from .cluster import ClusterPool
from .execution import MOST_WORKERS, LocalPool
from .loaded_files import first_change, with_search_path
from .provenance import SolverCode
from .schedule import InstanceCache, Pairing, Run, for_budget_spent, runs_of
from .store import Store
from .tasks import Record, Task


@dataclass
class Dispatcher:
    """Sends one command's runs to a pool, and their records to the store.

    Attributes
    ----------
    store
        Where earlier runs are looked up, and new ones are committed.
    instances
        The problems that the runs refer to.
    code
        Each solver's code by its label, as it was when the command began.
    progress
        Where stages, notes and warnings are shown.
    """

    store: Store
    instances: InstanceCache
    code: Mapping[str, SolverCode]
    progress: Progress
    # The outlets over budget of every run that has been made or reused, by key.
    _excess: dict[str, int] = field(default_factory=dict)
    _changed_files: dict[tuple[str, str], str | None] = field(default_factory=dict)
    _done: int = 0

    def complete(
        self,
        pairings: Sequence[Pairing],
        title: str,
        rerun: Collection[str],
        jobs: int,
        scheduler: str | None,
    ) -> None:
        """Make these pairings the store's results, and run all that it lacks of them.

        Parameters
        ----------
        pairings
            Each solver on each instance that the command asks for.
        title
            The benchmark's name in reports.
        rerun
            The labels of solvers whose stored runs are not to be reused.
        jobs
            How many runs are made at a time on this machine.
        scheduler
            The address of a Dask scheduler, which then makes the runs instead.

        Raises
        ------
        InputError
            If a solver cannot be loaded, or its file is edited meanwhile. It is a ``ClusterError``
            if the cluster fails. Finished runs stay in the store.
        """
        self.progress.stage("starting the solvers")
        with ExitStack() as stack:
            local = stack.enter_context(closing(LocalPool(jobs)))
            runs = runs_of(pairings, self.code, _seeded_solvers(pairings, local))
            pending = self._missing(runs, rerun)
            self.progress.note(
                f"{counted(len(pending), 'run')} to make, {len(self._excess):,} reused"
            )

            # Asking about a seed loads the solver. One that cannot be imported is thus refused
            # before the store changes.
            by_solver = {run.pairing.solver.name: run.pairing for run in pending}
            for pairing in by_solver.values():
                local.takes_seed(pairing.solver, pairing.limits)

            pool: LocalPool | ClusterPool = local
            if scheduler is not None:
                local.close()
                cluster = ClusterPool(scheduler, self.code, self.progress.warn)
                pool = stack.enter_context(closing(cluster))

            self.store.select(title, runs, pending)
            self.execute(pending, pool)
            self.execute(self._for_budgets_spent(runs), pool)

    def execute(self, runs: Sequence[Run], pool: LocalPool | ClusterPool) -> None:
        """Make these runs, whatever the store holds."""
        if not runs:
            return
        by_key = {run.key: run for run in runs}
        self._done = 0
        self.progress.stage("running", partial(self._describe_running, by_key, pool))
        for key, record in pool.run(self._tasks(runs)):
            self._commit(by_key[key], record)
            self._done += 1

    def _missing(self, runs: Sequence[Run], rerun: Collection[str] = ()) -> list[Run]:
        """The runs that cannot be reused, with each key once."""
        pending = []
        for key, run in {run.key: run for run in runs}.items():
            label = run.pairing.solver.label
            stored = None if label in rerun else self.store.run(key)
            if (
                stored is None
                or stored["status"] == "error"
                or self._changed_file(label, stored["loaded"])
            ):
                pending.append(run)
            else:
                self._excess[key] = stored["excess"]
        return pending

    def _changed_file(self, label: str, file_list: str) -> str | None:
        """A file in this stored list that has changed since, if any. The user is told once."""
        if (label, file_list) not in self._changed_files:
            files = self.store.loaded_files(file_list)
            changed = "the store" if files is None else first_change(files, self.code[label].root)
            if changed and changed not in self._changed_files.values():
                self.progress.note(f"{label} is run again, since {changed} has changed")
            self._changed_files[label, file_list] = changed
        return self._changed_files[label, file_list]

    def _for_budgets_spent(self, runs: Sequence[Run]) -> list[Run]:
        """Link each run over budget to one for the budget that it spent; return those to make."""
        over = [run for run in runs if self._excess.get(run.key)]
        pairings = [
            for_budget_spent(run.pairing, self._excess[run.key], self.instances) for run in over
        ]
        spent = runs_of(pairings, self.code, set())
        self.store.link_spent({run.key: own.key for run, own in zip(over, spent, strict=True)})
        return self._missing(spent)

    def _tasks(self, runs: Sequence[Run]) -> Iterator[Task]:
        """The runs as tasks, instance by instance.

        In that order, a drift in the machine's speed reaches all solvers alike. But an executor
        keeps only ``MOST_WORKERS`` workers alive, and with more solvers than that every run would
        have to start a new one. So the solvers go in batches of that size.
        """
        labels = dict.fromkeys(run.pairing.solver.label for run in runs)
        batch = {label: number // MOST_WORKERS for number, label in enumerate(labels)}
        for run in sorted(runs, key=lambda run: batch[run.pairing.solver.label]):
            pairing = run.pairing
            problem = self.instances.get(pairing.instance)
            yield Task(run.key, problem, pairing.solver, pairing.limits, run.trial)

    def _commit(self, run: Run, record: Record) -> None:
        """Store a run with what identifies its code, unless that code changed meanwhile."""
        label = run.pairing.solver.label
        code = self.code[label]
        edited = code.edited(record.loaded)
        if edited:
            raise InputError(
                f"{edited} was changed during the benchmark, so the results would mix two versions "
                f"of {label}; run the command again"
            )
        environment = {
            **record.environment,
            "versions": code.versions | record.environment["versions"],
            "source_digest": code.digest,
            "files": code.further_files(record.loaded),
        }
        loaded = with_search_path(record.loaded, code.root)
        self.store.add(run, replace(record, environment=environment, loaded=loaded))
        self._excess[run.key] = record.excess

    def _describe_running(self, runs: Mapping[str, Run], pool: LocalPool | ClusterPool) -> str:
        """The end of the progress line: how many runs are done, and the oldest that are not."""
        count = f"{self._done} of {len(runs)}"
        if isinstance(pool, ClusterPool) and not pool.has_workers:
            return f"{count}; waiting for a Dask worker"
        now = time.monotonic()
        running = []
        for key, started in sorted(pool.started().items(), key=lambda item: item[1]):
            if key in runs:
                limit = runs[key].pairing.limits.time_limit
                running.append(f"{runs[key]} for {now - started:.0f} s (limit {limit:g} s)")
        return f"{count}; now {some_of(running, 2)}" if running else count


def _seeded_solvers(pairings: Sequence[Pairing], pool: LocalPool) -> set[str]:
    """The names of the solvers that take a seed, among those asked for several trials."""
    asked = {pairing.solver.name: pairing for pairing in pairings if pairing.protocol.trials > 1}
    seeded = {name for name, own in asked.items() if pool.takes_seed(own.solver, own.limits)}
    if asked and not seeded:
        notify("no solver has a parameter named seed, so each makes one trial")
    return seeded
