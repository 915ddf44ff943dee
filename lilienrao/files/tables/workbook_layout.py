"""What a written workbook can show beside its rows: totals, charts, a cover and an appendix.

These are plain data, apart from ``workbook_writer``, so that a report can describe its workbook
without loading openpyxl.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

MAX_SHEET_ROWS = 1_048_576  # Excel's own limit


@dataclass(frozen=True)
class Extras:
    """What one sheet has beside its rows.

    Attributes
    ----------
    total
        A last row of totals, with a cell for each column.
    hidden
        The headings of columns to hide, because only programs need them.
    heading
        What is printed at the top of each of its pages.
    is_hidden
        Whether the whole sheet is hidden. Programs still find it.
    shaded_if
        A formula for cell B2. The table's cells from there on are shaded where it is true.
    """

    total: Sequence[Any] | None = None
    hidden: Collection[Any] = ()
    heading: str = ""
    is_hidden: bool = False
    shaded_if: str = ""


@dataclass(frozen=True)
class Chart:
    """A chart of one sheet's columns, with its first column along the horizontal axis.

    Attributes
    ----------
    title
        The text above the chart.
    bars, lines
        The headings of the columns to draw as bars, and as lines. A line ends at the first cell
        that says "no limit".
    unit
        The label of the vertical axis.
    most_rows
        How many of the sheet's rows are drawn at most.
    """

    title: str
    bars: Sequence[Any]
    lines: Sequence[Any] = ()
    unit: str = ""
    most_rows: int = 100


@dataclass(frozen=True)
class CoverTable:
    """A short table on a cover, under its ``title``. ``rows`` has the header first."""

    title: str
    rows: Sequence[Sequence[Any]]
    total: Sequence[Any] | None = None


@dataclass(frozen=True)
class Cover:
    """A sheet to be read from the top down: the one that a workbook opens on, or its appendix.

    Attributes
    ----------
    title, lead
        The sheet's heading, and the paragraph below it.
    facts
        Headline figures, by their labels.
    remarks
        Lists of paragraphs, by their headings.
    charts
        Charts, each with the title of the sheet that holds its data.
    decision
        A paragraph in bold, before the lead.
    tables
        Short tables, which stand between the figures and the remarks.
    """

    title: str
    lead: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    remarks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    charts: Sequence[tuple[str, Chart]] = ()
    decision: str = ""
    tables: Sequence[CoverTable] = ()


@dataclass(frozen=True)
class Appendix:
    """The sheet "appendix", which holds ``cover``, and the titles of the ``sheets`` behind it."""

    cover: Cover
    sheets: Collection[str] = ()


def lists_settings(heading: Any, cells: Sequence[Any]) -> bool:
    """Whether this is a "value" column of mixed settings, whose cells are formatted one by one."""
    return heading == "value" and any(isinstance(cell, str) for cell in cells)
