"""Open a workbook in whichever format its content is, whatever its suffix says."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from lilienrao.errors import InputError, located
from lilienrao.files.reading import ZIP_MARK, FilePath, check_file_size

from .ods_reader import ods_sheets
from .sheets import CellCount, Sheet, SheetCells
from .xlsx_reader import xlsx_sheets


def workbook_sheets(content: bytes, path: FilePath) -> dict[str, Sheet]:
    """Every sheet by its title, hidden and empty ones too. ``path`` is for messages."""
    count = CellCount()
    if content.startswith(ZIP_MARK):
        with _as_input_errors(path):
            archive = zipfile.ZipFile(io.BytesIO(content))
        check_file_size(path, sum(member.file_size for member in archive.infolist()))
        is_ods = not {"content.xml", "encrypted-package"}.isdisjoint(archive.namelist())
        read = partial(ods_sheets if is_ods else xlsx_sheets, archive)
    else:
        from .xls_reader import xls_sheets

        read = partial(xls_sheets, content)
    with _as_input_errors(path):
        sheets = read(count)
        if len({sheet.title for sheet in sheets}) < len(sheets):
            raise ValueError("two sheets have the same title")
    return {s.title: replace(s, read=partial(_read_sheet, s, path, count)) for s in sheets}


def _read_sheet(sheet: Sheet, path: FilePath, count: CellCount) -> SheetCells:
    with _as_input_errors(f"{path}, sheet {sheet.title!r}"):
        cells = sheet.read()
        cells.fill_merged(count)
    return cells


@contextmanager
def _as_input_errors(place: FilePath) -> Iterator[None]:
    with located(place):
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in zipfile, expat or xlrd
            raise InputError(f"not a readable workbook, perhaps damaged ({error!s:.200})") from None
