"""A result for people to read, before it takes the form of a page, a workbook or CSV."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from lilienrao.base.limits import NO_LIMIT
from lilienrao.files.tables.workbook_layout import Chart
from lilienrao.views.tables import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["NOTES_ON_METHOD", "Chart", "ForAppendix", "Part", "Report", "total_row"]

NOTES_ON_METHOD = "How the figures were found"
_TOTAL_LABELS = ("Total", "Grand total", "All markets")
_MOST_ROWS_IN_FRONT = 15


class ForAppendix(str):
    """A note on method, such as a solver's status. Pages and workbooks put it in their appendix."""

    __slots__ = ()


@dataclass(frozen=True)
class Part:
    """A table, which is a sheet of a workbook and a section of a page.

    A page leaves out a table without rows and a column with nothing in it. A workbook only hides
    them, since programs may look for them.

    Attributes
    ----------
    name, title
        The name of the sheet, and the heading of the section.
    sheet, total
        The table, and its row of totals if it has one.
    text
        What a reader needs to know about it.
    figure
        Draws the page's chart. It is called only for a page.
    chart
        The workbook's chart, or several.
    hidden
        The headings of columns that only programs need, which the workbook hides.
    place
        A part in the ``"front"`` stands under the headline figures, in a workbook on the overview.
        One in the ``"appendix"`` follows all others.
    """

    name: str
    title: str
    sheet: Sheet
    text: str = ""
    total: Sequence[Any] | None = None
    figure: Callable[[], Figure] | None = None
    chart: Chart | tuple[Chart, ...] | None = None
    hidden: Collection[Any] = ()
    place: Literal["front", "body", "appendix"] = "body"

    @property
    def has_rows(self) -> bool:
        return len(self.sheet) > 1

    @property
    def charts(self) -> tuple[Chart, ...]:
        return (self.chart,) if isinstance(self.chart, Chart) else self.chart or ()

    @property
    def unseen(self) -> list[Any]:
        """The headings of the columns that people are spared: the hidden and the empty ones."""
        header, *rows = self.sheet
        empty = [
            heading
            for k, heading in enumerate(header)
            if k and rows and all(row[k] in (None, "", "no limit", NO_LIMIT) for row in rows)
        ]
        return [*self.hidden, *empty]

    def visible(self) -> Part:
        """The part without those columns."""
        unseen = self.unseen
        kept = [k for k, heading in enumerate(self.sheet[0]) if heading not in unseen]
        sheet = [[row[k] for k in kept] for row in self.sheet]
        return replace(self, sheet=sheet, total=self.total and [self.total[k] for k in kept])

    def shortened(self) -> Part:
        """The part with as many rows as an overview has room for, and then one for all the rest."""
        header, *rows = self.sheet
        if len(rows) <= _MOST_ROWS_IN_FRONT + 1:
            return self
        rows, rest = rows[:_MOST_ROWS_IN_FRONT], rows[_MOST_ROWS_IN_FRONT:]
        summed = [h for h, cell in zip(header, self.total or (), strict=False) if cell is not None]
        _, *sums = total_row([header, *rest], summed[1:])
        label = f"{len(rest):,} more on the sheet {self.name!r}"
        return replace(self, sheet=[header, *rows, [label, *sums]])


@dataclass(frozen=True)
class Report:
    """A result in the order in which people read it.

    Attributes
    ----------
    title, decision, lead
        The heading; what is to be done, if the report says so; and the result in a paragraph.
    facts
        The headline figures, by label.
    parts
        The tables. Those in the front come before the warnings and notes, and the rest after.
    warnings, notes
        Sentences. A note of the type ``ForAppendix`` is kept for the appendix.
    main
        The name of the part that is a workbook's first sheet, and all that CSV holds. By default
        it is the first part.
    placeholders
        The inputs that are only stand-ins.
    """

    title: str
    lead: str
    parts: Sequence[Part]
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    main: str = ""
    placeholders: Sequence[str] = ()
    decision: str = ""

    @property
    def main_part(self) -> Part:
        return next((part for part in self.parts if part.name == self.main), self.parts[0])

    @property
    def front_notes(self) -> list[str]:
        return [note for note in self.notes if not isinstance(note, ForAppendix)]

    @property
    def appendix_notes(self) -> list[str]:
        return [note for note in self.notes if isinstance(note, ForAppendix)]

    def parts_in(self, place: str) -> list[Part]:
        return [part for part in self.parts if part.place == place]


def total_row(sheet: Sheet, summed: Collection[Any]) -> list[Any]:
    """The sums of the columns with these headings, under a label that no row has."""
    header, *rows = sheet
    taken = {str(row[0]).casefold() for row in rows}
    label = next((text for text in _TOTAL_LABELS if text.casefold() not in taken), "")
    sums = [sum(row[k] for row in rows) if h in summed else None for k, h in enumerate(header)]
    return [label, *sums[1:]]
