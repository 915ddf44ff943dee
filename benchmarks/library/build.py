"""Build the library: ``python -m lilienrao.benchmarks.library.build [RUNS_FILE]``.

An instance that is in the library is never written again, nor taken out. Its entry keeps the best
plan and the lowest bound, counting the records that ``library --add`` has kept on this machine.

An optimum that only one solver has proven is put to ``milp-reduced``, as a second *witness*.

A candidate for the collection ``open`` goes through *trials*: each of three solvers gets 30 s of
CPU from nothing, and then ``exact`` starts from the best plan until that gains no more. It is
admitted if the best plan and the lowest bound of all these runs still leave ``LEAST_GAP``. That
takes about 45 minutes, so each run is noted in ``RUNS_FILE``, and the same command resumes.
"""

import json
import lzma
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from lilienrao.files.formats.instance_json import instance_text
from lilienrao.files.formats.instances import read
from lilienrao.files.reading import read_json
from lilienrao.files.tables.delimited import csv_text
from lilienrao.files.writing import replacing, write_text
from lilienrao.problem import Problem
from lilienrao.scoring import check, gap
from lilienrao.solvers.certificates import certificate
from lilienrao.solvers.claims import Answer, exceeds, judge
from lilienrao.solving import solve
from lilienrao.views.progress import Progress

from ..generators import STANDARD_FAMILIES, generate
from . import FOLDER, Entry, best_plan, entry, load, names

LEAST_GAP = 5e-4
TRIAL_SOLVERS = ("milp", "scip", "exact")
TRIAL_CPU_SECONDS = 30.0
_SECONDS_FROM_BEST = 6.0
WITNESS = "milp-reduced"
_SECONDS_FOR_WITNESS = 60.0
_SECONDS_FOR_PRICES = 60.0
_SECONDS = {"standard": 600.0, "hard": 60.0, "capital": 30.0}
_HARD: tuple[tuple[str, dict[str, Any]], ...] = (
    ("lumpy", {"years": 10, "seed": 1001}),
    ("rough", {"years": 30}),
    ("lumpy", {"years": 20, "seed": 1}),
    ("lumpy", {"years": 20, "site_tightness": 0}),
    ("lumpy", {"years": 20, "annual_limit": 1}),
)
# By family: markets, years, outlets and seed.
_OPEN_CANDIDATES = {
    "chain": [
        (48, 15, 100, 2001),
        (60, 12, 90, 2002),
        (80, 10, 150, 2000),
        (100, 20, 120, 2004),
        (170, 10, 200, 2003),
    ],
    "knapsack-circle": [(170, 20, 40, 2000)],
    "knapsack-correlated": [(50, 20, 25, 2000), (80, 30, 30, 2002), (170, 20, 40, 2001)],
    "knapsack-generalised": [
        (25, 25, 12, 2001),
        (30, 15, 15, 2000),
        (50, 20, 25, 2002),
        (50, 50, 25, 2003),
        (100, 100, 50, 2004),
        (170, 10, 30, 2005),
        (170, 25, 40, 2006),
    ],
    "knapsack-inverse": [
        (30, 20, 15, 2000),
        (50, 20, 25, 2002),
        (170, 10, 30, 2001),
        (170, 20, 40, 2003),
        (170, 30, 40, 2004),
    ],
    "knapsack-multiple": [(170, 20, 40, 2000)],
    "large-items": [
        (30, 15, 8, 2000),
        (30, 30, 8, 2001),
        (50, 15, 10, 2002),
        (50, 30, 10, 2003),
        (100, 50, 20, 2004),
    ],
}


@dataclass(frozen=True)
class Run:
    """What one solver made of one instance, from nothing or from the best plan so far."""

    instance: str
    solver: str
    from_best: bool
    time_limit: float
    seconds: float
    cpu_seconds: float
    status: str
    value: float | None
    bound: float | None
    plan: list[list[int]] | None


def main(runs_file: str = "build/open-runs.jsonl") -> None:
    """Add what is missing, and try the open collection's candidates."""
    library, trials = _Library(), Trials(Path(runs_file))
    for family, collection, problem in Progress(True).track(list(_to_prove()), "freezing instance"):
        if problem.name not in library.entries:
            library.keep(problem, family, collection, _proving_runs(problem, _SECONDS[collection]))

    for known in list(library.entries.values()):
        if len(known.proven_by) == 1 and WITNESS not in known.proven_by:
            library.add_witness(witness_run(known.name, _SECONDS_FOR_WITNESS))

    tried: list[Run] = []
    for family, drawn in Progress(True).track(list(_open_candidates()), "trying candidate"):
        is_frozen = drawn.name in library.entries
        problem = load(drawn.name) if is_frozen else drawn
        runs = trials.complete(problem, library.plans.get(problem.name))
        if is_frozen or gap_left(runs) >= LEAST_GAP:
            library.keep(problem, family, "open", runs)
        tried += runs
    columns = [field.name for field in fields(Run) if field.name != "plan"]
    rows = [[getattr(run, column) for column in columns] for run in tried]
    write_text(FOLDER / "trials.csv", csv_text([columns, *rows]))
    library.certify()


def _to_prove() -> Iterator[tuple[str, str, Problem]]:
    for years in (5, 1):
        for family in STANDARD_FAMILIES:
            for seed in range(10):
                yield family, "standard", generate(family, years=years, seed=seed)
    for family, settings in _HARD:
        yield family, "hard", generate(family, **settings)
    for family in (
        "retail-capital",
        "retail-regions",
        "knapsack-uncorrelated",
        "knapsack-correlated",
    ):
        for seed in (1000, 1001, 1002):
            yield family, "capital", generate(family, seed=seed)


def _open_candidates() -> Iterator[tuple[str, Problem]]:
    for family, candidates in _OPEN_CANDIDATES.items():
        for markets, years, outlets, seed in candidates:
            yield family, generate(family, markets=markets, years=years, outlets=outlets, seed=seed)


# Running the solvers


def _run(problem: Problem, solver: str, limit: float, start: Any = None) -> tuple[Run, bool]:
    """A run, and whether the solver called on HiGHS."""
    cpu_before = time.process_time()
    found = solve(problem, solver, limit, start=start)
    cpu_seconds = time.process_time() - cpu_before
    run = Run(
        instance=problem.name,
        solver=solver,
        from_best=start is not None,
        time_limit=round(limit, 1),
        seconds=round(found.seconds, 1),
        cpu_seconds=round(cpu_seconds, 2),
        status=found.status,
        value=found.value,
        bound=found.bound,
        plan=None if found.plan is None else found.plan.tolist(),
    )
    return run, bool(found.details.get("fallback"))


def _proving_runs(problem: Problem, limit: float) -> list[Run]:
    first, called_on_highs = _run(problem, "exact", limit)
    # Where exact called on HiGHS, milp would be no independent witness.
    second, _ = _run(problem, "scip" if called_on_highs else "milp", limit)
    return [first, second]


def witness_run(name: str, limit: float) -> Run:
    """The witness's try at a proof. It starts from the best plan, which the checker vouches for."""
    return _run(load(name), WITNESS, limit, best_plan(name))[0]


def gap_left(runs: Sequence[Run]) -> float:
    """The gap between the best plan and the lowest bound of these runs; inf without either."""
    values = [run.value for run in runs if run.value is not None]
    bounds = [run.bound for run in runs if run.bound is not None]
    return gap(max(values), min(bounds)) if values and bounds else np.inf


class Trials:
    """The candidates' runs, with a line in ``path`` for each that has finished."""

    def __init__(self, path: Path) -> None:
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        self._path = path
        self._runs = [Run(**json.loads(line)) for line in lines]

    def complete(self, problem: Problem, known_plan: Any = None) -> list[Run]:
        """Make the runs that are missing, until too small a gap is left. Returns them all."""
        for solver in TRIAL_SOLVERS:
            limit = 1.05 * TRIAL_CPU_SECONDS
            while self._is_open(problem) and not self._had_its_time(problem, solver):
                # Limits are in wall time, of which a busy machine gives the solver only a part.
                run = self._add(problem, solver, limit)
                limit *= 1.1 * max(run.seconds / max(run.cpu_seconds, 0.01), 1)
        while self._is_open(problem) and not self._has_stalled(problem, known_plan):
            self._add(problem, "exact", _SECONDS_FROM_BEST, self._best_plan(problem, known_plan))
        return self._of(problem)

    def _of(self, problem: Problem) -> list[Run]:
        return [run for run in self._runs if run.instance == problem.name]

    def _is_open(self, problem: Problem) -> bool:
        return gap_left(self._of(problem)) >= LEAST_GAP

    def _had_its_time(self, problem: Problem, solver: str) -> bool:
        """Whether a run got the CPU time in full, or ended of its own accord."""
        return any(
            run.cpu_seconds >= TRIAL_CPU_SECONDS or run.seconds < 0.9 * run.time_limit
            for run in self._of(problem)
            if run.solver == solver and not run.from_best
        )

    def _best_plan(self, problem: Problem, known_plan: Any) -> Any:
        plans = [known_plan, *(run.plan for run in self._of(problem))]
        return max(filter(None, plans), key=lambda plan: check(problem, plan).value)

    def _has_stalled(self, problem: Problem, known_plan: Any) -> bool:
        """Whether ``exact`` has started from a plan as good as today's best, to no avail."""
        best = -np.inf if known_plan is None else check(problem, known_plan).value
        stalled = False
        for run in self._of(problem):
            if run.value is not None and (best == -np.inf or exceeds(run.value, best)):
                best, stalled = run.value, False
            elif run.solver == "exact" and run.from_best and run.value is not None:
                stalled = stalled or not exceeds(best, run.value)
        return stalled

    def _add(self, problem: Problem, solver: str, limit: float, start: Any = None) -> Run:
        run, _ = _run(problem, solver, limit, start)
        self._runs.append(run)
        write_text(self._path, "".join(json.dumps(asdict(each)) + "\n" for each in self._runs))
        return run


# Writing the library


class _Library:
    """The library's files, which are written again after each change."""

    def __init__(self) -> None:
        self.entries = {name: entry(name) for name in names()}
        self.plans = {name: best_plan(name).tolist() for name in self.entries}
        self._certificates = read_json(FOLDER / "certificates.json.xz")

    def keep(self, problem: Problem, family: str, collection: str, runs: Sequence[Run]) -> None:
        """Freeze the instance if it is new, and keep its best plan and its lowest bound."""
        name, known = problem.name, self.entries.get(problem.name)
        answers = [Answer(run.solver, run.status, run.value, run.bound) for run in runs]
        plans = [run.plan for run in runs]
        if known is not None:  # first, so that a record that is only equalled keeps its holder
            answers[:0] = [
                Answer(known.found_by, "feasible", known.value, None),
                Answer(known.bound_by, "feasible", None, known.bound),
            ]
            plans[:0] = [self.plans[name], None]
        judged = judge(answers)
        if any(judged.flags) or judged.reference is None or not any(plans):
            raise RuntimeError(f"{name}: the solvers disagree, or have no plan: {judged.flags}")

        value = max(answer.value for answer in answers if answer.value is not None)
        finder = next(
            n for n, a in enumerate(answers) if a.value is not None and not exceeds(value, a.value)
        )
        lowest = min(answers, key=lambda answer: np.inf if answer.bound is None else answer.bound)
        provers = [answer.solver for answer in answers if answer.status == "optimal"]
        if judged.kind == "exact" and not provers:
            provers = [lowest.solver]  # its bound meets another's plan
        self.plans[name] = plans[finder]
        self.entries[name] = Entry(
            name=name,
            family=family,
            collection=collection,
            checksum=problem.checksum(),
            value=check(problem, self.plans[name]).value,
            bound=judged.reference,
            proven_by=tuple(dict.fromkeys(provers)),
            found_by=answers[finder].solver,
            bound_by=lowest.solver,
            certified_bound=None if known is None else known.certified_bound,
        )
        if known is None:
            _write_packed(_instance_path(name), instance_text(problem))
        self._write()

    def add_witness(self, run: Run) -> None:
        """Name the run's solver among those that proved the optimum, if it has."""
        known = self.entries[run.instance]
        if run.value is None or exceeds(run.value, known.value):
            raise RuntimeError(f"{known.name}: {run.solver} contradicts the optimum: {run.value}")
        if run.status == "optimal":
            self.entries[known.name] = replace(known, proven_by=(*known.proven_by, run.solver))
            self._write()

    def certify(self) -> None:
        """Give a certificate to each instance that has none."""
        missing = [name for name, known in self.entries.items() if known.certified_bound is None]
        for name in Progress(True).track(missing, "certifying instance"):
            found = certificate(read(_instance_path(name)), _SECONDS_FOR_PRICES)
            if found is None or exceeds(self.entries[name].value, found.bound):
                raise RuntimeError(f"{name}: there is no certificate, or its bound is false")
            self._certificates[name] = found.to_dict()
            self.entries[name] = replace(self.entries[name], certified_bound=found.bound)
        self._write()

    def _write(self) -> None:
        for stem, content in (("plans", self.plans), ("certificates", self._certificates)):
            _write_packed(FOLDER / f"{stem}.json.xz", json.dumps(content, separators=(",", ":")))
        lines = ",\n".join(json.dumps(asdict(known)) for known in self.entries.values())
        write_text(FOLDER / "index.json", f'{{"format": 2, "instances": [\n{lines}\n]}}\n')


def _instance_path(name: str) -> Path:
    return FOLDER / "instances" / f"{name}.json.xz"


def _write_packed(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(lzma.compress(text.encode(), preset=6 | lzma.PRESET_EXTREME))


if __name__ == "__main__":
    main(*sys.argv[1:])
