"""HTML pages: sections of text, a figure and a table, in one file that loads nothing."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jinja2 import Environment
from matplotlib.figure import Figure

from lilienrao.files.tables.cells import ShownAsRate
from lilienrao.files.tables.workbook_layout import lists_settings
from lilienrao.version import __version__
from lilienrao.views.numbers import in_full, rough, shown
from lilienrao.views.plots import figure_bytes
from lilienrao.views.report import NOTES_ON_METHOD, Part, Report
from lilienrao.views.tables import TextTable

_LONG_CELL, _WRAPPED = 45, 24  # A cell of more letters than the first may wrap to the second.


@dataclass(frozen=True)
class Section:
    """What stands under one heading of a page."""

    title: str
    text: str = ""
    table: TextTable | None = None
    figure: Figure | None = None
    facts: Mapping[str, str] = field(default_factory=dict)
    items: Sequence[str] = ()
    has_total: bool = False  # in the table's last row
    place: str = "body"  # The list of contents follows the "front"; the "appendix" comes last.


def render_page(title: str, lead: str, sections: Sequence[Section], decision: str = "") -> str:
    """The page's HTML. It has no script and loads nothing, and all text in it is escaped."""
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["png"] = lambda figure: base64.b64encode(figure_bytes(figure)).decode()
    environment.filters["letters"] = _letters_across
    environment.filters["columns_of_text"] = _columns_of_text
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        decision=decision,
        lead=lead,
        sections=sections,
        long_cell=_LONG_CELL,
        version=__version__,
    )


def _columns_of_text(table: TextTable) -> set[int]:
    """The positions of the columns to align left: the labels, and any that hold sentences."""
    long = {k for row in table.rows for k, cell in enumerate(row) if len(str(cell)) > _WRAPPED}
    return {*range(table.text_columns), *long}


def _letters_across(table: TextTable) -> int:
    """About how many letters wide the table is, once its headings and long cells are wrapped."""
    letters = 0
    for heading, *cells in zip(table.header, *table.rows, strict=True):
        sizes = [len(str(text)) for text in (*str(heading).split(), *cells)]
        letters += 2 + max((_WRAPPED if size > _LONG_CELL else size for size in sizes), default=0)
    return letters


def report_page(report: Report) -> str:
    """A report's HTML, without the tables that have no rows."""
    facts = {label: shown(value) for label, value in report.facts.items()}
    sections = [
        Section("", facts=facts, place="front"),
        *_sections(report, "front"),
        Section("Warnings", items=report.warnings, place="front"),
        Section("Notes", items=report.front_notes, place="front"),
        *_sections(report, "body"),
        Section(NOTES_ON_METHOD, items=report.appendix_notes, place="appendix"),
        *_sections(report, "appendix"),
    ]
    filled = [section for section in sections if section.facts or section.items or section.table]
    return render_page(report.title, report.lead, filled, report.decision)


def _sections(report: Report, place: str) -> list[Section]:
    return [_section(part.visible()) for part in report.parts_in(place) if part.has_rows]


def _section(part: Part) -> Section:
    if len(part.sheet[0]) == 1:  # A table of sentences reads better as a list.
        items = [shown(cell) for [cell] in part.sheet[1:]]
        return Section(part.title, part.text, items=items, place=part.place)
    total = [["" if cell is None else cell for cell in part.total]] if part.total else []
    columns = list(zip(*part.sheet, *total, strict=True))
    table = TextTable.from_sheet([list(row) for row in zip(*map(_column, columns), strict=True)])
    if any(isinstance(cell, ShownAsRate) for row in part.sheet for cell in row):
        table = replace(table, text_columns=TextTable.from_sheet(part.sheet).text_columns)
    figure = part.figure() if part.figure else None
    return Section(
        part.title, part.text, table, figure, has_total=bool(part.total), place=part.place
    )


def _column(column: Sequence[Any]) -> list[Any]:
    """The column, with the cells that share no format with the others already as text."""
    heading, *cells = column
    if lists_settings(heading, cells):
        return [heading, *(in_full(c) if type(c) is float else shown(c) for c in cells)]
    return [
        heading,
        *(rough(c) if isinstance(c, ShownAsRate) else c for c in cells),
    ]
