"""The sheets of a workbook that are read like a page: its overview and its appendix.

Programs may read the overview's cells. So the title is always in A1, and the headline figures start
in row 4, with their labels in column A and their values in B.
"""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from openpyxl.chart import BarChart, LineChart, Reference
from openpyxl.chart.marker import Marker
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from lilienrao.base.limits import NO_LIMIT

from .workbook_layout import Chart, Cover, CoverTable
from .workbook_style import (
    BOLD,
    HEADER_FILL,
    RULE_ABOVE,
    fit_to_page,
    lines_needed,
    make_room,
    number_format,
    put,
    text_width,
)

_BLUE, _ORANGE, _GREEN = "0072B2", "D55E00", "009E73"
_TITLE = Font(name="Calibri", size=16, bold=True)
_DECISION = Font(name="Calibri", size=13, bold=True)
_PLAIN = Font(name="Calibri", size=11)

_LABEL_WIDTH, _VALUE_WIDTH, _FIGURE_WIDTH = 38, 22, 19  # of columns A and B, and of the others
_FEWEST_COLUMNS = 4
_FIRST_FACT_ROW = 4
_ROWS_PER_CHART, _CHARTS_PER_PAGE = 15, 3


def fill_cover(sheet: Any, cover: Cover, tables: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    """Lay the cover out on an empty sheet. ``tables`` holds the rows that its charts draw."""
    columns = max([_FEWEST_COLUMNS, *(len(table.rows[0]) for table in cover.tables)])
    widths = [_LABEL_WIDTH, _VALUE_WIDTH, *[_FIGURE_WIDTH] * (columns - 2)]
    page = _Page(sheet, widths)
    page.paragraph(cover.title, _TITLE)
    if cover.decision:
        page.paragraph(cover.decision, _DECISION)
    page.paragraph(cover.lead)

    page.row = _FIRST_FACT_ROW
    for label, value in cover.facts.items():
        page.fact(label, value)
    for table in cover.tables:
        page.table(table)
    for heading, remarks in cover.remarks.items():
        if remarks:
            page.heading(heading)
        for remark in remarks:
            page.paragraph(remark)
    for number, (title, chart) in enumerate(cover.charts):
        drawn = _excel_chart(chart, sheet.parent[title], tables[title])
        page.chart(drawn, on_new_page=number % _CHARTS_PER_PAGE == 0)


class _Page:
    """A sheet that is filled from the top down. ``row`` is the next free one."""

    def __init__(self, sheet: Any, widths: Sequence[int]) -> None:
        self.sheet, self.widths, self.row = sheet, widths, 1
        sheet.sheet_view.showGridLines = False
        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        fit_to_page(sheet)

    def paragraph(self, text: str, font: Font = _PLAIN) -> Any:
        cell = self._cell(1, text, font, last_column=len(self.widths))
        self.row += 1
        return cell

    def heading(self, text: str) -> None:
        if self.row > _FIRST_FACT_ROW:
            self.row += 1
        self.paragraph(text, BOLD).fill = HEADER_FILL

    def fact(self, label: str, value: Any) -> None:
        self._cell(1, label)
        if isinstance(value, str) and text_width(value) > _VALUE_WIDTH - 3:
            self._cell(2, value, BOLD, last_column=len(self.widths))
        else:
            self._cell(2, value, BOLD, side="right", shown_as=number_format(label, [value]))
        self.row += 1

    def table(self, table: CoverTable) -> None:
        self.heading(table.title)
        header, *rows = table.rows
        if len(header) == 1:  # A table of sentences needs the whole width, and no header.
            for [sentence] in rows:
                self.paragraph(sentence)
            return
        rows += [table.total] if table.total else []
        columns = list(zip(*rows, strict=True))
        formats = [number_format(*column) for column in zip(header, columns, strict=True)]
        is_text = [all(isinstance(c, str | None) for c in column) for column in columns]
        for cells in (header, *rows):
            font = BOLD if cells is header or cells is table.total else _PLAIN
            for k, value in enumerate(cells):
                side = "left" if is_text[k] or k == 0 else "right"
                shown_as = "General" if cells is header else formats[k]
                cell = self._cell(k + 1, value, font, side=side, shown_as=shown_as)
                if cells is table.total:
                    cell.border = RULE_ABOVE
            self.row += 1

    def chart(self, drawn: Any, *, on_new_page: bool) -> None:
        """A chart would be cut in two where a page ends by itself, so the pages are ended here."""
        if on_new_page:
            self.sheet.row_breaks.append(Break(self.row - 1))
        self.sheet.add_chart(drawn, f"A{self.row + 1}")
        self.row += _ROWS_PER_CHART

    def _cell(
        self,
        column: int,
        value: Any,
        font: Font = _PLAIN,
        *,
        last_column: int = 0,
        side: str = "left",
        shown_as: str = "General",
    ) -> Any:
        """Fill a cell of this row, merged up to ``last_column``, and make room for its text."""
        cell = put(self.sheet, self.row, column, value, shown_as)
        cell.font = font
        cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=True)
        if last_column:
            self.sheet.merge_cells(None, self.row, column, self.row, last_column)
        if isinstance(value, str):
            scale = font.size / _PLAIN.size
            width = sum(self.widths[column - 1 : last_column or column])
            make_room(self.sheet, self.row, scale * lines_needed(value, width / scale))
        return cell


def _excel_chart(chart: Chart, source: Any, table: Sequence[Sequence[Any]]) -> Any:
    header, *rows = table[: chart.most_rows + 1]
    bars, lines = BarChart(), LineChart()
    heights: list[float] = []
    for plot, headings in ((bars, chart.bars), (lines, chart.lines)):
        for heading in headings:
            k = list(header).index(heading)
            cells = list(takewhile(lambda c: c not in ("no limit", NO_LIMIT), (r[k] for r in rows)))
            plot.add_data(Reference(source, k + 1, 1, k + 1, len(cells) + 1), titles_from_data=True)
            heights += [cell for cell in cells if isinstance(cell, int | float)]
        plot.set_categories(Reference(source, 1, 2, 1, len(rows) + 1))
    for series, colour in zip(bars.series, (_BLUE, _GREEN), strict=False):
        series.graphicalProperties.solidFill, series.invertIfNegative = colour, False
    for series in lines.series:
        series.graphicalProperties.line.solidFill, series.smooth = _ORANGE, False
        series.marker = Marker("circle", 5, GraphicalProperties(solidFill=_ORANGE))  # for one year
    if min(heights, default=0) >= 0:  # Bars that do not start at 0 exaggerate their differences.
        bars.y_axis.scaling.min = 0
    if chart.lines:
        bars += lines
    _label_chart(bars, chart)
    return bars


def _label_chart(plot: Any, chart: Chart) -> None:
    plot.title, plot.y_axis.title = chart.title, chart.unit or None
    for title in filter(None, (plot.title, plot.y_axis.title)):
        title.overlay = False
    plot.x_axis.delete = plot.y_axis.delete = False  # openpyxl hides the axes unless told
    plot.x_axis.tickLblPos, plot.legend.position = "low", "b"
    plot.width, plot.height = 17, 7  # centimetres
