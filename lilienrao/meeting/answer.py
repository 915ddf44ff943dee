"""What the meeting's results share: tables, a report for people, and the files made from it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from lilienrao.errors import counted
from lilienrao.files.formats.reports import write_report
from lilienrao.files.reading import FilePath
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.planning.outlet import NewOutlets
from lilienrao.market.planning.report import assumptions_part
from lilienrao.market.planning.warnings import STILL_FORECASTS, outlet_warnings
from lilienrao.scoring import broken_rules, gap, proves
from lilienrao.solution import Solution
from lilienrao.views.numbers import money, money_beside, percent_rounded_up
from lilienrao.views.report import ForAppendix, Report
from lilienrao.views.tables import Sheet, as_frame, as_records
from lilienrao.views.terminal import first_few

from .planner import Baseline

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Answer(ABC):
    """The answer to one of the meeting's questions.

    A subclass gives tables as ``sheets``, JSON as ``_figures`` and words as ``_report``.

    Attributes
    ----------
    notes
        Remarks, such as how far the figures are proven.
    assumptions
        Those behind the figures, if the case was markets and assumptions.
    new_outlets
        In such a case, the outlets that the answer is about. It warns of any that look too good.
    better_plan
        A plan for the case as it stands that beats the one under discussion, if one turned up.
    """

    notes: tuple[str, ...] = ()
    assumptions: Assumptions | None = None
    new_outlets: NewOutlets | None = None
    better_plan: Solution | None = None
    _has_forecasts: bool = False  # in the case, for a warning
    if TYPE_CHECKING:

        @property
        def sheets(self) -> dict[str, Sheet]: ...

    def to_frame(self, by: str = "market") -> pd.DataFrame:
        """One of the tables in ``sheets``.

        Parameters
        ----------
        by
            The table's name.

        Returns
        -------
        pandas.DataFrame
            The table, indexed by its first column.

        Raises
        ------
        InputError
            If there is no such table.
        """
        return as_frame(self.sheets, by)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values.

        Returns
        -------
        dict
            Its own figures, ``notes``, ``warnings``, ``better_plan``, and every table under
            ``tables``. This is what ``--json`` prints.
        """
        remarks = {"notes": list(self.notes), "warnings": self._warnings()}
        better = self.better_plan and self.better_plan.to_dict(certify=False)
        better = better and {key: better[key] for key in ("value", "plan")}
        tables = as_records(self.sheets)
        return self._figures() | remarks | {"better_plan": better, "tables": tables}

    def report(self) -> Report:
        """The result in words and tables, as the terminal, a page or a workbook shows it.

        Returns
        -------
        Report
            Its ``title``, the answer in a paragraph as ``lead``, and the tables as ``parts``.
        """
        own = self._report()
        notes = [*own.notes, *self.notes]
        if self.assumptions is None:
            return replace(own, notes=notes)
        if self.assumptions.money_unit:
            notes.append(f"Money is in {self.assumptions.money_unit}.")
        parts = [*own.parts, assumptions_part(self.assumptions)]
        warnings = [*own.warnings, *self._warnings()]
        return replace(
            own,
            title=f"{self.assumptions.title}: {own.title}" if self.assumptions.title else own.title,
            parts=parts,
            notes=notes,
            warnings=warnings,
            placeholders=self.assumptions.placeholders,
        )

    def write(self, path: FilePath) -> None:
        """Write the result to a file.

        Parameters
        ----------
        path
            Ending in ``.xlsx``, ``.html`` or ``.json``; or in ``.csv`` for the main table alone.
        """
        write_report(self.report(), path, {"format": FORMAT, **self.to_dict()})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._report().lead})"

    def _warnings(self) -> list[str]:
        if self.assumptions is None:
            return []
        found = [self.assumptions.placeholder_notice]
        if self._has_forecasts:
            found.append(STILL_FORECASTS)
        if self.new_outlets:
            found += outlet_warnings(self.new_outlets)
        if self.assumptions.curve_is_illustrative:
            found.append(
                "The share curve is illustrative; 'lilienrao fit' makes one from your data"
            )
        return [text.removesuffix(".") + "." for text in found if text]

    @abstractmethod
    def _figures(self) -> dict[str, Any]: ...

    @abstractmethod
    def _report(self) -> Report: ...


def how_far_proven(solutions: Iterable[Solution]) -> tuple[str, ...]:
    """A sentence on the plans that are not proven best; none if all are."""
    unproven = [s for s in solutions if s.plan is not None and s.status != "optimal"]
    if not unproven:
        return ()
    pairs = [(s.value, s.bound) for s in unproven if s.value is not None and s.bound is not None]
    if len(pairs) < len(unproven):
        solver = unproven[0].solver
        return (ForAppendix(f"Not every plan from {solver} is proven best, or has a bound."),)
    worst_share = max(gap(value, bound) for value, bound in pairs)
    worst = max(bound - value for value, bound in pairs)
    certified = (
        f"Each plan is certified within {percent_rounded_up(worst_share)} of the best, so a "
        f"difference in NPV below {money(worst)} may not be real. --gap or --time-limit asks for "
        "more."
    )
    return (ForAppendix(certified),)


def is_real(one: Solution, other: Solution) -> bool:
    """Whether the best plans of two problems are known to compare as the plans found do.

    That is so if the better plan is worth at least the other's bound.
    """
    lower, higher = sorted((one, other), key=lambda solution: solution.value or 0.0)
    return higher.value is not None and proves(lower.bound, higher.value)


def on_the_baseline(baseline: Baseline, better: Solution | None) -> tuple[str, ...]:
    """Sentences on a plan that was given, and on one that turned up and is better."""
    subject, said = baseline.subject, []
    if baseline.given:
        said.append("The plan under discussion was given.")
        if broken := broken_rules(subject.violations):
            said.append(f"It breaks {counted(len(broken), 'rule')}: {first_few(broken)}.")
        if (subject.plan.sum(axis=1) > baseline.problem.market_limit).any():
            said.append("Its outlets past a market's limit count as nothing here.")
    if better is not None and better.value is not None:
        gain = money_beside(better.value - subject.value, subject.value)
        said.append(
            f"A better plan for the case as it stands turned up: its NPV is {money(better.value)}, "
            f"which is {gain} more. --save-better FILE writes it, for use with --plan."
        )
    return (" ".join(said),) if said else ()
