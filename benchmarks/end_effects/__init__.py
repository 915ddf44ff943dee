"""Small named instances that pin how the greedy rules behave, above all where the budget ends."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lilienrao.base.arrays import Ints
from lilienrao.errors import unknown_name
from lilienrao.problem import Problem
from lilienrao.views.tables import TextTable

__all__ = ["Case", "case", "cases", "overview"]

_GIVEN = {"budget", "sites", "annual_limit", "base_npv"}


@dataclass(frozen=True, eq=False)
class Case:
    """A small instance with its known answers.

    A *rule* is the paper's heuristic, ``greedy``, or one of its variants ``greedy-overshoot``,
    ``greedy-refill`` and ``greedy-yearly``. A plan is the outlets built, markets x years.

    Attributes
    ----------
    name : str
        Its name in the catalogue, such as ``timing``.
    explanation : str
        What happens in it, in a sentence or two.
    problem : Problem
        The instance.
    optimum : float
        The best value, found by enumerating every plan.
    optimal_plan : numpy.ndarray
        A plan of that value. There may be others.
    plans : mapping
        Each rule's plan, by the rule's name.
    values : mapping
        Each rule's value, by the rule's name. One above the optimum is over budget.
    """

    name: str
    explanation: str
    problem: Problem
    optimum: float
    optimal_plan: Ints
    plans: Mapping[str, Ints]
    values: Mapping[str, float]

    def __repr__(self) -> str:
        return self.name


def cases() -> list[Case]:
    """The whole catalogue, to run a solver on.

    Returns
    -------
    list of Case
        Every case, beginning with the paper's own example.

    Examples
    --------
    >>> import lilienrao
    >>> from lilienrao.benchmarks import end_effects
    >>> for case in end_effects.cases()[:2]:
    ...     print(case.name, lilienrao.solve(case.problem, "greedy").value, case.optimum)
    exact-landing 25.5 25.5
    overshoot 14.0 15.0
    """
    catalogue = tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text("utf-8"))
    return [_as_case(name, table) for name, table in catalogue.items()]


def case(name: str) -> Case:
    """One case by name.

    Parameters
    ----------
    name
        The name of one of ``cases()``, such as ``timing``.

    Returns
    -------
    Case
        The instance with its known answers.

    Raises
    ------
    InputError
        If there is no case of this name.

    Examples
    --------
    >>> from lilienrao.benchmarks import end_effects
    >>> timing = end_effects.case("timing")
    >>> timing.values["greedy"], timing.optimum
    (11.0, 17.0)
    """
    by_name = {known.name: known for known in cases()}
    if name not in by_name:
        raise unknown_name("case", name, by_name)
    return by_name[name]


def overview() -> TextTable:
    """The catalogue as a table.

    Returns
    -------
    TextTable
        A row per case, with its explanation, each rule's value and the optimum. A notebook shows
        it as it is; elsewhere use its ``markdown()`` or ``latex()``.
    """
    rows = [
        [c.name, c.explanation, *(f"{value:g}" for value in (*c.values.values(), c.optimum))]
        for c in cases()
    ]
    return TextTable(["case", "what happens", *cases()[0].values, "optimum"], rows, 2)


def _as_case(name: str, table: dict[str, Any]) -> Case:
    markets, best = table["incremental_npv"], table["optimum"]
    given = {key: table[key] for key in table.keys() & _GIVEN}
    return Case(
        name=name,
        explanation=" ".join(table["explanation"].split()),
        problem=Problem(list(markets.values()), markets=markets, name=name, **given),
        optimum=float(best["value"]),
        optimal_plan=np.array(best["plan"]),
        plans={rule: np.array(result["plan"]) for rule, result in table["rules"].items()},
        values={rule: float(result["value"]) for rule, result in table["rules"].items()},
    )
