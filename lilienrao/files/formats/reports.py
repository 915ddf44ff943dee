"""Write a report in whichever form a file's name asks for."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lilienrao.errors import InputError
from lilienrao.files.reading import FilePath, suffix_of
from lilienrao.files.tables.delimited import csv_text
from lilienrao.files.tables.workbook_layout import Appendix, Cover, CoverTable, Extras
from lilienrao.files.writing import write_text
from lilienrao.views.report import NOTES_ON_METHOD, Part, Report
from lilienrao.views.tables import Sheet


def write_report(report: Report, path: FilePath, document: Mapping[str, Any]) -> None:
    """Write the main table as ``.csv``, ``document`` as ``.json``, or ``.xlsx`` or ``.html``."""
    check_report_name(path)
    match suffix_of(path):
        case ".json":
            write_text(path, json.dumps(document, ensure_ascii=False, allow_nan=False) + "\n")
        case ".csv":
            write_text(path, marked_csv(report.main_part.sheet, report.placeholders))
        case ".xlsx":
            _write_workbook(report, path)
        case _:
            from lilienrao.views.page import report_page

            write_text(path, report_page(report))


def marked_csv(sheet: Sheet, placeholders: Sequence[str]) -> str:
    """With no room for warnings, a column names the inputs that are only stand-ins."""
    stand_ins = " ".join(placeholders)
    if not stand_ins:
        return csv_text(sheet)
    return csv_text([[*sheet[0], "placeholders"], *([*row, stand_ins] for row in sheet[1:])])


def check_report_name(path: FilePath, what: str = "the file") -> None:
    """Refuse a name under which no report can be written."""
    if Path(path).suffix.lower() not in (".csv", ".json", ".xlsx", ".html"):
        raise InputError(f"{path}: {what}'s name must end in .csv, .json, .xlsx or .html")


def _write_workbook(report: Report, path: FilePath) -> None:
    from lilienrao.files.tables.workbook_writer import write_workbook

    # The overview already shows the parts in the front, so their sheets follow the others.
    in_order = (part for place in ("body", "front", "appendix") for part in report.parts_in(place))
    parts = {part.name: part for part in (report.main_part, *in_order)}
    extras = {
        name: Extras(
            part.total if part.has_rows else None,
            part.unseen,
            f"{report.title}: {part.title}",
            is_hidden=not part.has_rows,
        )
        for name, part in parts.items()
    }
    sheets = {name: part.sheet for name, part in parts.items()}
    shown = [part for part in parts.values() if part.has_rows]
    write_workbook(path, sheets, extras, _overview(report, shown), _appendix(report, parts))


def _overview(report: Report, shown: Sequence[Part]) -> Cover:
    front = [part.visible().shortened() for part in shown if part.place == "front"]
    return Cover(
        report.title,
        report.lead,
        report.facts,
        {"Warnings": report.warnings, "Notes": report.front_notes},
        [(part.name, chart) for part in shown for chart in part.charts],
        report.decision,
        [CoverTable(part.title, part.sheet, part.total) for part in front],
    )


def _appendix(report: Report, parts: Mapping[str, Part]) -> Appendix:
    """The notes on method, and the list of sheets, by which our reader also knows them as ours."""
    contents = [
        f"{name}: {part.title}. {part.text if part.has_rows else 'Empty, so hidden.'}".strip()
        for name, part in parts.items()
    ]
    contents.insert(1, "overview: The result on one sheet.")
    remarks = {NOTES_ON_METHOD: report.appendix_notes, "Sheets": contents}
    behind = [part.name for part in report.parts_in("appendix")]
    return Appendix(Cover("Appendix", report.title, remarks=remarks), behind)
