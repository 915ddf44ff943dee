"""Tables: as plain values, and formatted for people.

A *sheet* is a list of rows of text and numbers, headings first. It keeps its full precision, and
becomes a DataFrame, JSON or a sheet of a workbook. A ``TextTable`` holds formatted cells, for the
terminal, a page, Markdown or LaTeX. Users' text stays text in each.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lilienrao.base.limits import NO_LIMIT
from lilienrao.errors import unknown_name
from lilienrao.files.tables.cells import ShownAsPercent
from lilienrao.files.tables.delimited import csv_text
from lilienrao.problem import Problem
from lilienrao.views.latex import latex_table
from lilienrao.views.numbers import MISSING, money_column, percent

if TYPE_CHECKING:
    import pandas as pd

Sheet: TypeAlias = list[list[Any]]  # a header row, then rows of text and numbers


def sheet_of(columns: dict[Any, Any]) -> Sheet:
    """A sheet from its columns by heading."""
    cells = [c.tolist() if isinstance(c, np.ndarray) else list(c) for c in columns.values()]
    return [list(columns), *map(list, zip(*cells, strict=True))]


def as_frame(sheets: Mapping[str, Sheet], title: str) -> pd.DataFrame:
    """One of the sheets, indexed by its first column."""
    import pandas as pd

    if title not in sheets:
        raise unknown_name("table", title, sheets)
    header, *rows = sheets[title]
    return pd.DataFrame(rows, columns=header).set_index(header[0])


def as_records(sheets: Mapping[str, Sheet]) -> dict[str, list[dict[str, Any]]]:
    """The sheets as JSON values: for each, a list of rows by heading."""
    return {
        title: [dict(zip(map(str, header), row, strict=True)) for row in rows]
        for title, (header, *rows) in sheets.items()
    }


def market_labels(problem: Problem) -> dict[str, Sequence[str]]:
    """The columns that name each market: its name, and its region if it has one."""
    return {"market": problem.markets} | ({"region": problem.regions} if problem.regions else {})


def shortened(name: str, most: int) -> str:
    """A name in at most so many letters. Its end is kept, since a state or a number may be what
    tells two names apart."""
    if len(name) <= most:
        return name
    end = name.split()[-1][-10:]
    return f"{name[: most - len(end) - 4]}... {end}"


def sum_by_region(regions: Sequence[str], columns: dict[Any, Any]) -> dict[Any, Any]:
    """Columns by market, added up by region, in the order in which regions first appear."""
    positions = {name: position for position, name in enumerate(dict.fromkeys(regions))}
    region = [positions[name] for name in regions]
    sums = {key: np.bincount(region, by).astype(by.dtype) for key, by in columns.items()}
    return {"region": list(positions), **sums}


@dataclass(frozen=True)
class TextTable:
    """The first ``text_columns`` are aligned left, and the rest right."""

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    text_columns: int = 1

    @classmethod
    def from_sheet(cls, sheet: Sheet) -> TextTable:
        """Format a sheet: shares as percentages, amounts with equal decimals down a column."""
        header, *rows = sheet
        columns = [_formatted(str(h), [row[k] for row in rows]) for k, h in enumerate(header)]
        first = rows[0] if rows else []
        labels = next((k for k, cell in enumerate(first) if not isinstance(cell, str)), len(header))
        return cls(header, list(zip(*columns, strict=True)), max(labels, 1))

    def as_text(self, suffix: str) -> str:
        """The content of a ``csv``, ``md`` or ``tex`` file."""
        if suffix == "csv":
            return csv_text([self.header, *self.rows])
        return self.latex() if suffix == "tex" else self.markdown()

    def markdown(self) -> str:
        """A pipe table."""
        header, *rows = (
            [re.sub(r"([\\`*_<>|$&~]|\](?=\())", r"\\\1", cell) for cell in row]
            for row in self._cells()
        )
        rule = ["---" if k < self.text_columns else "---:" for k in range(len(header))]
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))

    def latex(self) -> str:
        """For booktabs, and longtable if it is long; within the width of a page."""
        header, *rows = self._cells()
        return latex_table(header, rows, min(self.text_columns, len(header)))

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _cells(self) -> list[list[str]]:
        return [[" ".join(str(cell).split()) for cell in row] for row in (self.header, *self.rows)]


def _formatted(heading: str, cells: list[Any]) -> list[str]:
    show = _number_format(heading, cells)
    return [MISSING if c is None else c if isinstance(c, str) else show(c) for c in cells]


def _number_format(heading: str, cells: list[Any]) -> Callable[[Any], str]:
    amounts = [abs(cell) for cell in cells if isinstance(cell, float)]
    if not amounts:
        return str if heading == "year" else _count
    if "share" in heading or any(isinstance(cell, ShownAsPercent) for cell in cells):
        return partial(percent, decimals=1)
    return money_column(amounts)


def _count(cell: Any) -> str:
    if cell == NO_LIMIT:
        return "no limit"
    return f"{cell:,}" if type(cell) is int else str(cell)
