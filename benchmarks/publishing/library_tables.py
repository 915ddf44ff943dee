"""The docs' tables on the instance library. None of them holds a time."""

from collections import Counter
from statistics import fmean

from lilienrao.scoring import gap, proves
from lilienrao.solvers.claims import exceeds
from lilienrao.solving import solve
from lilienrao.views.numbers import in_full, percent
from lilienrao.views.tables import TextTable

from .. import known_instances, library
from .against_highs import EXPERT

_FIVE_YEARS = "*-170x5x600-s?"


def library_tables() -> dict[str, TextTable]:
    """The collections that the manual lists, and how many solvers have proven each optimum."""
    return {
        "open": known_instances.listing(known_instances.find_entries("open")),
        "hard": _collection("hard"),
        "capital-library": _collection("capital"),
        "witnesses": _witnesses(),
    }


def lp_table(pattern: str = _FIVE_YEARS) -> TextTable:
    """How far the LP relaxation lies above the optimum, on the library's five-year instances."""
    gaps: dict[str, list[float]] = {}
    for known in map(library.entry, library.names(pattern)):
        # From an optimal plan and with so wide a gap, the solver stops as soon as it has the LP.
        found = solve(
            library.load(known.name), EXPERT, gap=0.5, start=library.best_plan(known.name)
        )
        bound = found.details["lp_bound"]
        excess = -gap(bound, known.value) if exceeds(bound, known.value) else 0.0
        gaps.setdefault(known.family, []).append(excess)
    gaps["all"] = [excess for own in gaps.values() for excess in own]
    rows = [
        [family, f"{own.count(0)} of {len(own)}", percent(fmean(own), 4), percent(max(own), 4)]
        for family, own in gaps.items()
    ]
    return TextTable(["family", "LP equals the optimum", "above it: mean", "at most"], rows)


def _collection(name: str) -> TextTable:
    rows = [
        [e.name, ", ".join(e.proven_by) or "open", in_full(e.value), in_full(e.bound)]
        for e in map(library.entry, library.names(name))
    ]
    return TextTable(["instance", "proven by", "best value", "bound"], rows, 2)


def _witnesses() -> TextTable:
    counts: dict[str, Counter[str]] = {}
    for known in map(library.entry, library.names()):
        if known.proven_by:
            facts = ["optima", "proven by one solver"]
            if len(known.proven_by) > 1:
                facts[1] = "proven by two"
            if proves(known.certified_bound, known.value):
                facts.append("also by its certificate")
            counts.setdefault(known.collection, Counter()).update(facts)
    counts["all"] = sum(counts.values(), Counter())
    header = ["optima", "proven by two", "proven by one solver", "also by its certificate"]
    rows = [[name, *(own[heading] for heading in header)] for name, own in counts.items()]
    return TextTable(["collection", *header], rows)
