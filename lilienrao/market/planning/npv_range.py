"""The range of a plan's NPV, taken from what ``sensitivity`` found for that very plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Protocol

import numpy as np

from lilienrao.base.arrays import Ints
from lilienrao.errors import InputError, counted, located, some_of
from lilienrao.files.formats.plans import FORMAT
from lilienrao.files.reading import FilePath, check_format, read_json, suffix_of
from lilienrao.problem import Problem
from lilienrao.scoring import check
from lilienrao.views.numbers import money, told_apart

_SAME_VALUE = 1e-9  # relative; sums may round otherwise on another machine
_ENOUGH_DRAWS = 20  # With fewer, not one draw need lie beyond each end of the range.
_WHAT_IS_NEEDED = "give the .json file that `lilienrao sensitivity --out FILE.json` wrote"


class HasDocument(Protocol):
    """A ``meeting.Sensitivity``, which lies in a layer above this one."""

    def to_dict(self) -> dict[str, Any]: ...


def on_few_draws(draws: int) -> str:
    """A clause to end a sentence on the range with, if the draws are too few to rely on."""
    return f", going by only {counted(draws, 'draw')}" if draws < _ENOUGH_DRAWS else ""


@dataclass(frozen=True)
class NpvRange:
    """Where a plan's NPV lay in nine draws of ten.

    Attributes
    ----------
    low, high
        The 5th and the 95th percentile of the NPV.
    draws
        How many draws of the inputs there were.
    """

    low: float
    high: float
    draws: int

    def in_words(self) -> str:
        """A sentence without its full stop."""
        return (
            f"When the inputs are varied, the NPV lies from {money(self.low)} to "
            f"{money(self.high)} in nine cases of ten{on_few_draws(self.draws)}"
        )

    def method(self) -> str:
        """How it was found, likewise."""
        return (
            f"The range runs from the 5th to the 95th percentile of this plan's NPV over "
            f"{counted(self.draws, 'draw')} of the inputs, from `lilienrao sensitivity`. It is "
            "only as good as the ranges that those were drawn from"
        )


@dataclass(frozen=True, eq=False)
class SensitivityResult:
    """A range, the plan that it was found for, and for messages the ``source`` of both."""

    source: str
    plan: Ints
    npv_range: NpvRange

    def range_for(self, problem: Problem, plan: Ints) -> NpvRange:
        """The range, if it is this plan's."""
        differing = np.flatnonzero((plan != self.plan).any(axis=1))
        if differing.size:
            names = some_of((repr(problem.markets[k][:60]) for k in differing), 3)
            raise InputError(
                f"{self.source}: it was made for another plan, which differs in {names}. Run "
                "sensitivity with --plan for this plan, or give its .json to plan as --plan too"
            )
        if (plan.sum(axis=1) > problem.market_limit).any():
            raise InputError(
                f"{self.source}: its range leaves out the outlets past a market's limit, which "
                "this plan's NPV counts. Raise that market_limit, and run sensitivity again"
            )
        return self.npv_range


def read_sensitivity(given: FilePath | HasDocument, problem: Problem) -> SensitivityResult:
    """What ``sensitivity`` found, if it did so on the figures of this problem.

    The problem must value plans by cash flow. The figures count as the same if they give the
    analysed plan the same NPV. Other limits do not matter, since they do not move one plan's NPV.
    """
    if isinstance(given, str | PathLike):
        if suffix_of(given) != ".json":
            raise InputError(f"{given}: {_WHAT_IS_NEEDED}")
        source, document = str(given), read_json(given)
    elif hasattr(given, "to_dict"):
        source, document = "the sensitivity", {"format": FORMAT} | given.to_dict()
    else:
        raise InputError(f"give a Sensitivity or the name of its file, not {type(given).__name__}")

    with located(source):
        value, npv_range = _figures_in(document)
        check_format(document, FORMAT)
        checked = check(problem, _plan_in(document["plan"], problem))
        if not math.isclose(value, checked.value, rel_tol=_SAME_VALUE, abs_tol=_SAME_VALUE):
            there, here = told_apart([value, checked.value])
            raise InputError(
                f"it was made for other figures, or with --objective table: its plan is worth "
                f"{there} there, but {here} in this case. Run sensitivity again"
            )
    return SensitivityResult(source, checked.plan, npv_range)


def _figures_in(document: Any) -> tuple[float, NpvRange]:
    """The analysed plan's NPV, and its range."""
    try:
        spread, draws = document["npv"], document["draws"]
        value, low, high = map(_finite, (document["value"], spread["5%"], spread["95%"]))
        is_sound = isinstance(document["plan"], dict) and type(draws) is int and draws > 0
    except (KeyError, TypeError, OverflowError):
        is_sound = False
    if not is_sound or low > high:
        raise InputError(f"it holds no plan with a range of NPV; {_WHAT_IS_NEEDED}")
    return value, NpvRange(low, high, draws)


def _finite(number: Any) -> float:
    if isinstance(number, bool) or not math.isfinite(number):
        raise TypeError("not a finite number")
    return float(number)


def _plan_in(by_market: Mapping[str, Any], problem: Problem) -> list[Any]:
    unshared = sorted(by_market.keys() ^ set(problem.markets))
    if unshared:
        names = some_of((repr(name[:60]) for name in unshared), 3)
        raise InputError(f"it was made for another case: only one of the two has {names}")
    plan = [by_market[name] for name in problem.markets]
    if any(not isinstance(built, list) or len(built) != problem.n_years for built in plan):
        years = counted(problem.n_years, "year")
        raise InputError(f"it was made for another case: its plan is not for {years}")
    return plan
