"""From suites to the list of runs, each with the key under which it is stored.

Each problem is loaded once into the ``InstanceCache``. A ``Pairing`` is one solver on one instance,
and a ``Run`` is one trial of a pairing: a solver that takes a seed may have several. Runs with
equal keys are the same work, so a stored one can be reused.
"""

import hashlib
import json
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from lilienrao.errors import InputError, unknown_name
from lilienrao.problem import Problem
from lilienrao.solvers.registry import DEFAULT_SOLVER

from .grids import check_count
from .loaded_files import portable_name
from .provenance import SolverCode, solver_code
from .solver_specs import with_depends
from .suite_files import Protocol, Suite, SuiteEntry
from .tasks import Limits, SolverSpec

MOST_BYTES_IN_MEMORY = 50_000_000

MAX_RUNS = 1_000_000
FOR_BUDGET_SPENT = SolverSpec(f"{DEFAULT_SOLVER}, for the budget spent", DEFAULT_SOLVER)


@dataclass(frozen=True)
class Instance:
    """What reports say about a problem, and its place in the ``InstanceCache``."""

    name: str
    family: str
    series: str
    markets: int
    years: int
    budget: int | None  # None if only money limits it
    checksum: str  # of the values and constraints, by which the library knows it
    content: str  # a digest of all that a solver is given, but for the name
    offset: int  # where its pickle begins in the cache


class InstanceCache:
    """Holds the problems until their runs: in memory while small, then in a temporary file.

    Each is loaded only once, so a file that is edited during the benchmark cannot change it.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        self._names: dict[str, int] = {}
        self._last: tuple[int, Problem] | None = None

    def put(self, problem: Problem, family: str = "", series: str = "") -> Instance:
        """Store a problem, under a name that no other has."""
        offset = self._file.seek(0, os.SEEK_END)
        try:
            # Protocol 5 would give the arrays back in buffers that cannot be written to.
            pickle.dump(problem, self._file, protocol=4)
        except OSError as error:
            folder = tempfile.gettempdir()
            raise InputError(f"{folder}: cannot hold the instances: {error.strerror}") from None
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"{problem!r} cannot be sent to a worker: {error}") from None
        checksum = problem.checksum()
        costs = None if problem.cost is None else problem.cost.tolist()
        labels = json.dumps([checksum, problem.markets, problem.regions, problem.first_year, costs])
        return Instance(
            name=self._unique(problem.name or "instance"),
            family=family,
            series=series,
            markets=problem.n_markets,
            years=problem.n_years,
            budget=int(problem.budget[-1]) if problem.has_budget else None,
            checksum=checksum,
            content=hashlib.sha256(labels.encode()).hexdigest(),
            offset=offset,
        )

    def get(self, instance: Instance) -> Problem:
        """The instance's problem. The last one is kept, since its runs follow one another."""
        if self._last is None or self._last[0] != instance.offset:
            self._file.seek(instance.offset)
            self._last = instance.offset, pickle.load(self._file)
        return self._last[1]

    def close(self) -> None:
        self._file.close()

    def _unique(self, name: str) -> str:
        """The name, with a number such as "(2)" after it if it is taken."""
        candidate = name = name.encode(errors="replace").decode()
        while candidate in self._names:
            self._names[name] += 1
            candidate = f"{name} ({self._names[name]})"
        self._names[candidate] = 1
        return candidate


@dataclass(frozen=True)
class Pairing:
    """One solver on one instance."""

    instance: Instance
    solver: SolverSpec
    limits: Limits
    protocol: Protocol


@dataclass(frozen=True)
class Run:
    """One trial of a pairing. Equal keys mean equal instance, solver code, options and limits."""

    pairing: Pairing
    trial: int
    key: str

    def __str__(self) -> str:
        trial = f", trial {self.trial}" if self.trial else ""
        return f"{self.pairing.solver.label} on {self.pairing.instance.name}{trial}"


@dataclass(frozen=True)
class Overrides:
    """What the command gives in place of its suites' own settings.

    Attributes
    ----------
    solvers
        If there are any, they replace each suite's solvers.
    baselines
        Whether the suites' baselines run.
    protocol
        The fields of ``Protocol`` that the command sets, by name.
    """

    solvers: tuple[SolverSpec, ...]
    baselines: bool
    protocol: Mapping[str, Any]

    def solvers_for(self, suite: Suite, entry: SuiteEntry) -> list[tuple[SolverSpec, Limits]]:
        """The entry's solvers and baselines, each with its limits.

        A baseline that is also among the solvers under test runs once, under their limit.
        """
        protocol = self.protocol_of(suite)
        competing = self.solvers or entry.solvers
        solvers: list[SolverSpec] = []
        for solver in (*competing, *(suite.baselines if self.baselines else ())):
            if solver not in solvers:
                solvers.append(solver)
        if not solvers:
            raise InputError("there is no solver to run")
        return [
            (with_depends(s, suite.depends), protocol.limits(for_baseline=s not in competing))
            for s in solvers
        ]

    def protocol_of(self, suite: Suite) -> Protocol:
        return replace(suite.protocol, **self.protocol)


def named_solvers(suites: Sequence[Suite], overrides: Overrides) -> dict[str, SolverSpec]:
    """All solvers of the command, by label."""
    by_label = {FOR_BUDGET_SPENT.label: FOR_BUDGET_SPENT}
    for suite in suites:
        # Thousands of entries may share one tuple of solvers, which is then looked at only once.
        for entry in {id(entry.solvers): entry for entry in suite.entries}.values():
            for solver, _ in overrides.solvers_for(suite, entry):
                if by_label.setdefault(solver.label, solver) != solver:
                    raise InputError(f"two different solvers have the label {solver.label!r}")
    return by_label


def code_by_label(solvers: Mapping[str, SolverSpec]) -> dict[str, SolverCode]:
    """Each solver's code as it is now. Solvers that differ only in their options share it."""
    named = {label: (own.name, own.depends, own.folder) for label, own in solvers.items()}
    distinct = {named[label]: solver for label, solver in solvers.items()}
    code = {key: solver_code(solver) for key, solver in distinct.items()}
    return {label: code[named[label]] for label in solvers}


def labels_to_rerun(asked: Iterable[str], labels: Iterable[str]) -> set[str]:
    """The labels that ``--rerun`` means: ``mine`` also stands for ``mine (sweeps=10)``."""
    known = [label for label in labels if label != FOR_BUDGET_SPENT.label]
    found: set[str] = set()
    for name in asked:
        own = {label for label in known if name in (label, label.partition(" (")[0])}
        if not own:
            raise InputError(f"rerun: {unknown_name('label', name, known)}")
        found |= own
    return found


def load_pairings(
    suites: Sequence[Suite], overrides: Overrides, instances: InstanceCache
) -> Iterator[list[Pairing]]:
    """Load the instances one at a time, and give the pairings of each."""
    count = 0
    for suite in suites:
        protocol = overrides.protocol_of(suite)
        for entry in suite.entries:
            solvers = overrides.solvers_for(suite, entry)
            family = entry.source.family
            if family == "all":  # Reports use this name for the row that pools the families.
                family = "'all'"
            for problem in entry.source.load():
                count += 1
                check_count(count)
                instance = instances.put(problem, family, entry.series)
                yield [Pairing(instance, solver, limits, protocol) for solver, limits in solvers]


def runs_of(
    pairings: Sequence[Pairing], code: Mapping[str, SolverCode], seeded: set[str]
) -> list[Run]:
    """A run for each trial. Only the solvers named in ``seeded`` have more than one."""
    counts = [
        pairing.protocol.trials if pairing.solver.name in seeded else 1 for pairing in pairings
    ]
    if sum(counts) > MAX_RUNS:
        raise InputError(f"this makes {sum(counts):,} runs, more than the limit of {MAX_RUNS:,}")
    identities = {label: _identity(own) for label, own in code.items()}
    return [
        Run(pairing, trial, _key(pairing, trial, identities[pairing.solver.label]))
        for pairing, count in zip(pairings, counts, strict=True)
        for trial in range(count)
    ]


def for_budget_spent(pairing: Pairing, excess: int, instances: InstanceCache) -> Pairing:
    """The exact solver on the same instance, with ``excess`` more outlets in the last year.

    A plan that is over budget is compared with the optimum for the budget that it really spent.
    """
    problem = instances.get(pairing.instance)
    budget = problem.budget.copy()
    budget[-1] += excess
    instance = replace(instances.put(problem.replace(budget=budget)), name=pairing.instance.name)
    return Pairing(
        instance, FOR_BUDGET_SPENT, pairing.protocol.limits(for_baseline=True), pairing.protocol
    )


def _identity(code: SolverCode) -> str:
    """One digest of a solver's source, versions and files, wherever its folder stands."""
    own = sorted((portable_name(str(p), code.root), found) for p, found in code.own_files.items())
    return hashlib.sha256(json.dumps([code.digest, code.versions, own]).encode()).hexdigest()


def _key(pairing: Pairing, trial: int, code: str) -> str:
    """The digest under which a run is stored. Any change here makes all stored runs stale."""
    solver = [pairing.solver.label, code, dict(pairing.solver.options)]
    identity = [pairing.instance.content, solver, asdict(pairing.limits), trial]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
