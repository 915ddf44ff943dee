"""Small workbooks in each format, written byte by byte, so that a test decides what is stored.

A sheet is a list of rows. A cell is None, a text, a number, a bool, or one of the classes here.
"""

import struct
import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr


@dataclass(frozen=True)
class Error:
    shown: str = "#N/A"


@dataclass(frozen=True)
class Formula:
    """With no ``result``, it was never calculated."""

    result: float | str | None = None


@dataclass(frozen=True)
class Shown:
    """A number in one of the ``FORMATS``."""

    number: float
    format: str


@dataclass
class Looks:
    """What a sheet has beside its cells. Rows and columns are counted from 0."""

    hidden: str = ""  # "hidden" or "veryHidden"
    rows: tuple = ()  # those that are hidden
    columns: tuple = ()
    merges: list = field(default_factory=list)  # top, left, bottom, right


FORMATS = ("General", "0.0%", '0.0"%"', "000", "yyyy-mm-dd")
_ERROR_CODES = {"#DIV/0!": 7, "#REF!": 23, "#N/A": 42}


def save(path, sheets, looks=None, **options):
    """Write the sheets in the format that the path's suffix names, and return the path."""
    tabs = [(title, rows, (looks or {}).get(title, Looks())) for title, rows in sheets.items()]
    {".ods": _save_ods, ".xls": _save_xls}.get(path.suffix, _save_xlsx)(path, tabs, **options)
    return path


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def rewritten(path, change):
    """Pass the text of each file in the zip through ``change``."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(archive.read(name).decode()) for name in archive.namelist()}
    return zipped(path, parts)


# Office Open XML

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _save_xlsx(path, tabs, settings='<calcPr fullCalcOnLoad="1"/>'):
    def links(*targets):
        items = (
            f'<Relationship Id="r{k}" Type="{_LINKS}/{kind}" Target="{target}"/>'
            for k, (kind, target) in enumerate(targets)
        )
        return f"<Relationships>{''.join(items)}</Relationships>"

    listed = "".join(
        f'<sheet name={quoteattr(title)} state="{looks.hidden or "visible"}" r:id="r{k}"/>'
        for k, (title, _, looks) in enumerate(tabs)
    )
    codes = (
        f'<numFmt numFmtId="{164 + k}" formatCode={quoteattr(f)}/>' for k, f in enumerate(FORMATS)
    )
    styles = (f'<xf numFmtId="{164 + k}"/>' for k in range(len(FORMATS)))
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": links(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{listed}</sheets>'
        f"{settings}</workbook>",
        "xl/_rels/workbook.xml.rels": links(
            *(("worksheet", f"{k}.xml") for k in range(len(tabs))), ("styles", "styles.xml")
        ),
        "xl/styles.xml": f"<styleSheet {_MAIN}><numFmts>{''.join(codes)}</numFmts>"
        f"<cellXfs>{''.join(styles)}</cellXfs></styleSheet>",
    }
    zipped(path, parts | {f"xl/{k}.xml": _xlsx_sheet(*tab[1:]) for k, tab in enumerate(tabs)})


def _name(row, column):
    return f"{'A' * (column // 26)}{chr(65 + column % 26)}{row + 1}"


def _xlsx_sheet(rows, looks):
    columns = "".join(f'<col min="{k + 1}" max="{k + 1}" hidden="1"/>' for k in looks.columns)
    data = "".join(
        f'<row r="{r + 1}" hidden="{int(r in looks.rows)}">'
        + "".join(f'<c r="{_name(r, k)}"{_xlsx_cell(c)}</c>' for k, c in enumerate(row))
        + "</row>"
        for r, row in enumerate(rows)
    )
    merges = "".join(f'<mergeCell ref="{_name(*m[:2])}:{_name(*m[2:])}"/>' for m in looks.merges)
    return f"<worksheet {_MAIN}>{columns}<sheetData>{data}</sheetData>{merges}</worksheet>"


def _xlsx_cell(cell):
    match cell:
        case None:
            return ">"
        case bool():
            return f' t="b"><v>{int(cell)}</v>'
        case str():
            return f' t="inlineStr"><is><t>{escape(cell)}</t></is>'
        case Error(shown):
            return f' t="e"><v>{shown}</v>'
        case Formula(str(result)):
            return f' t="str"><f>Z1</f><v>{result}</v>'
        case Formula(result):
            return f"><f>Z1</f><v>{'' if result is None else result}</v>"
        case Shown(number, code):
            return f' s="{FORMATS.index(code)}"><v>{number}</v>'
    return f"><v>{cell}</v>"


# OpenDocument


def _save_ods(path, tabs):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    style = (
        '<style:style style:name="off"><style:table-properties table:display="false"/>'
        "</style:style>"
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{style}"
        "</office:automatic-styles><office:body><office:spreadsheet>"
        f"{''.join(_ods_sheet(*tab) for tab in tabs)}"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    zipped(
        path, {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    )


def _ods_sheet(title, rows, looks):
    def shown(position, hidden):
        return f'table:visibility="{"collapse" if position in hidden else "visible"}"'

    spans = {
        (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in looks.merges
    }
    width = max(map(len, rows), default=0)
    xml = [f"<table:table-column {shown(k, looks.columns)}/>" for k in range(width)]
    for r, row in enumerate(rows):
        cells = (
            f"<table:table-cell{spans.get((r, k), '')}{_ods_cell(cell)}</table:table-cell>"
            for k, cell in enumerate(row)
        )
        xml.append(f"<table:table-row {shown(r, looks.rows)}>{''.join(cells)}</table:table-row>")
    # LibreOffice ends a formatted sheet with all the rest of its cells, empty.
    xml.append(
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
    )
    named = f'table:name={quoteattr(title)} table:style-name="{"off" if looks.hidden else "on"}"'
    return f"<table:table {named}>{''.join(xml)}</table:table>"


def _ods_cell(cell):
    def typed(kind, shown, **values):
        stored = "".join(f' office:{key.replace("_", "-")}="{v}"' for key, v in values.items())
        return f' office:value-type="{kind}"{stored}><text:p>{escape(str(shown))}</text:p>'

    match cell:
        case None:
            return ">"
        case bool():
            return typed("boolean", cell, boolean_value=str(cell).lower())
        case str():
            return typed("string", cell)
        case Error(shown):
            return ' table:formula="of:=Z1"' + typed("float", shown, value=0)
        case Formula(result):
            return ' table:formula="of:=Z1"' + _ods_cell(result)
        case Shown(number, "0.0%"):
            return typed("percentage", f"{number:.1%}", value=number)
        case Shown(number, "yyyy-mm-dd"):
            return typed("date", "2027-01-01", date_value="2027-01-01")
        case Shown(number, code):
            return typed("float", f"{number:03}" if code == "000" else f"{number}%", value=number)
    return typed("float", cell, value=cell)


# Excel 97 to 2003


def _record(kind, layout="", *values, tail=b""):
    body = struct.pack(f"<{layout}", *values) + tail
    return struct.pack("<HH", kind, len(body)) + body


def _text(text, length="H"):
    return struct.pack(f"<{length}B", len(text), 1) + text.encode("utf-16-le")


def _save_xls(path, tabs, extra=b""):
    def head(offsets):
        records = [_record(0x809, "4H2I", 0x600, 5, 0, 0, 0, 0), extra, _record(0x42, "H", 1200)]
        for k, code in enumerate(FORMATS):
            records.append(_record(0x41E, "H", 164 + k, tail=_text(code)))
        records += [_record(0xE0, "3H14x", 0, 164 + k, 1) for k in range(len(FORMATS))]
        for offset, (title, _, looks) in zip(offsets, tabs, strict=True):
            state = ("", "hidden", "veryHidden").index(looks.hidden)
            records.append(_record(0x85, "I2B", offset, state, 0, tail=_text(title, "B")))
        return b"".join([*records, _record(0x0A)])

    sheets = [_xls_sheet(*tab[1:]) for tab in tabs]
    start = len(head([0] * len(tabs)))
    offsets = [start + sum(map(len, sheets[:k])) for k in range(len(tabs))]
    path.write_bytes(head(offsets) + b"".join(sheets))


def office_container(path, stream_name, next_block):
    """The wrapping of old Office files, around one short stream whose first block has this next."""

    def entry(name, kind, child, start, size):
        coded = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sH2B3i36x2i4x", coded, len(coded), kind, 1, -1, -1, child, start, size
        )

    def chain(*blocks):
        return struct.pack(f"<{len(blocks)}i", *blocks).ljust(512, b"\xff")

    mark = bytes.fromhex("d0cf11e0a1b11ae1")
    head = struct.pack("<8s16x5H10x9i", mark, 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, 2, 1, -2, 0, 0)
    listing = entry("Root Entry", 5, 1, 3, 512) + entry(stream_name, 2, -1, 0, 64)
    blocks = [head.ljust(512, b"\xff"), chain(-3, -2, -2, -2), listing, chain(next_block), b""]
    path.write_bytes(b"".join(block.ljust(512, b"\0") for block in blocks))
    return path


def _xls_sheet(rows, looks):
    records = [_record(0x809, "4H2I", 0x600, 16, 0, 0, 0, 0)]
    records += [_record(0x7D, "6H", k, k, 2000, 0, 1, 0) for k in looks.columns]
    records += [_record(0x208, "6HI", r, 0, 0, 255, 0, 0, 0x20) for r in looks.rows]
    records += [_xls_cell((r, k), c) for r, row in enumerate(rows) for k, c in enumerate(row)]
    records += [_record(0xE5, "5H", 1, m[0], m[2], m[1], m[3]) for m in looks.merges]
    return b"".join([*records, _record(0x0A)])


def _xls_cell(at, cell):
    match cell:
        case None:
            return b""
        case bool():
            return _record(0x205, "3H2B", *at, 0, cell, 0)
        case str():
            return _record(0x204, "3H", *at, 0, tail=_text(cell))
        case Error(shown):
            return _record(0x205, "3H2B", *at, 0, _ERROR_CODES[shown], 1)
        case Formula(None):
            return _record(0x06, "3H8s8x", *at, 0, b"\x03" + b"\xff" * 7)
        case Formula(""):
            return _record(0x06, "3HB5xH8x", *at, 0, 3, 0xFFFF)
        case Formula(result):
            return _record(0x06, "3Hd8x", *at, 0, result)
        case Shown(number, code):
            return _record(0x203, "3Hd", *at, FORMATS.index(code), number)
    return _record(0x203, "3Hd", *at, 0, cell)
