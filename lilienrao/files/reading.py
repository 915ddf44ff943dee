"""Read a user's file as bytes, as text, or as JSON or TOML.

``read_bytes`` unpacks the file and holds it to the size limit. ``decode`` finds its encoding.
``read_json`` and ``read_toml`` do both and parse the text, and ``check_format`` and ``check_keys``
check what they return. Every failure is an ``InputError``.
"""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import tomllib
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeAlias

from lilienrao.base.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS, MAX_VALUES
from lilienrao.errors import InputError, located, notify, unknown_name

FilePath: TypeAlias = str | os.PathLike[str]

# A workbook is known by its first bytes. An .xlsx or .ods file is a zip file. An .xls file starts
# as old Office files do, or with its first record where a program has left that wrapping out.
ZIP_MARK = b"PK\x03\x04"
_WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0", b"\x09\x08\x10\x00\x00\x06")
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}

_UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open}
_READING_ERRORS = (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950)]
_MAX_TOML_CHARACTERS = 2**18  # settings are short, and the parser is slow on some long input


# Bytes


def suffix_of(path: FilePath) -> str:
    """The file's suffix in lower case, looking past ``.gz``, ``.xz`` and ``.bz2``."""
    name = Path(Path(path).name.lower())
    return name.with_suffix("").suffix if name.suffix in _UNPACKERS else name.suffix


def read_bytes(path: FilePath) -> bytes:
    """The file's content, unpacked if it is compressed. Of a .zip file, its largest table."""
    suffix = Path(path).suffix.lower()
    try:
        check_file_size(path, Path(path).stat().st_size)
        if suffix == ".zip" and _is_archive_of_files(path):
            return _largest_in_archive(path)
        with _UNPACKERS.get(suffix, open)(path, "rb") as stream:
            return _read_within_limit(path, stream)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except _READING_ERRORS as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None


def is_workbook(content: bytes) -> bool:
    """Whether these bytes begin as a workbook does."""
    return content.startswith(_WORKBOOK_MARKS)


def holds_workbook(path: FilePath) -> bool:
    """Whether the file is a workbook, whatever its suffix. A pipe is not, and is left unread."""
    suffix = Path(path).suffix.lower()
    try:
        if not Path(path).is_file() or (suffix == ".zip" and _is_archive_of_files(path)):
            return False
        with _UNPACKERS.get(suffix, open)(path, "rb") as stream:
            return is_workbook(stream.read(8))
    except _READING_ERRORS:
        return False


def check_file_size(path: FilePath, size: int) -> None:
    """Refuse content of this many bytes if it is past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB (unpacked)")


def _read_within_limit(path: FilePath, stream: Any) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**20):
        check_file_size(path, content.tell() + len(block))
        content.write(block)
    return content.getvalue()


def _is_archive_of_files(path: FilePath) -> bool:
    """Whether a .zip file is what it says, and no workbook under that name."""
    with zipfile.ZipFile(path) as archive:
        return _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _largest_in_archive(path: FilePath) -> bytes:
    with zipfile.ZipFile(path) as archive:
        # A Mac adds a shadow of each file, which holds only its attributes.
        files = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX/")]
        files = [member for member in files if not member.is_dir()]
        tables = [m for m in files if suffix_of(m.filename) in (".csv", ".tsv", ".txt")]
        if not tables:
            raise InputError(f"{path}: the archive holds no .csv file")
        member = max(tables, key=lambda table: table.file_size)
        check_file_size(path, member.file_size)
        if len(files) > 1:
            notify(f"{path}: reading {member.filename}, the largest table in the archive")
        with archive.open(member) as stream:
            return _read_within_limit(path, stream)


# Text


def decode(content: bytes, path: FilePath, encoding: str | None = None) -> str:
    """A file's bytes as text.

    Parameters
    ----------
    content
        The bytes. UTF-8, UTF-16 and UTF-32 are recognised, whatever ``encoding`` says.
    path
        The file that they came from, for messages.
    encoding
        The encoding of text that is not Unicode. Without it, one is guessed, with a notice.
    """
    try:
        if unicode_form := _unicode_form(content):
            text = content.decode(unicode_form)
        else:
            text = _as_utf8(content) or content.decode(encoding or _guess_code_page(content, path))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; cp1252 and cp1250 are examples") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text cannot be decoded: {error}") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and DOS's end of file
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _unicode_form(content: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that the content is in, if it is in one."""
    for mark, form in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return form
    # Without a mark, UTF-16 shows itself by a zero in every second byte.
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > max(10 * min(even, odd), len(content[:400]) // 5):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_utf8(content: bytes) -> str:
    """The text, or "" if it is not UTF-8. An empty file gives a space, to tell the two apart."""
    try:
        return content.decode("utf-8") or " "
    except UnicodeDecodeError:
        return ""


def _guess_code_page(content: bytes, path: FilePath) -> str:
    """The Windows code page that best fits the fields with letters outside ASCII."""
    from charset_normalizer import from_bytes

    if b"\0" in content:
        raise InputError(f"{path}: this is not a text file")
    # A file that is UTF-8 but for a few bytes would be garbled by any code page.
    attempt = content.decode("utf-8", "replace")
    if 4 * attempt.count("\ufffd") < len(re.findall("[^\0-\x7f\ufffd]", attempt)):
        line = attempt.count("\n", 0, attempt.index("\ufffd")) + 1
        raise InputError(
            f"{path}: line {line} is not UTF-8, though the rest is; retype it, or set --encoding"
        )
    fields = (field for field in re.finditer(rb'[^,;\t\r\n"]+', content) if not field[0].isascii())
    sample = [field[0] for field, _ in zip(fields, range(200), strict=False)]
    guesses = from_bytes(b" ".join(sample), cp_isolation=_CODE_PAGES, threshold=1.0)
    best = guesses.best()
    # A few names are little to go on, so the commonest code page wins unless it is clearly worse.
    western = [guess for guess in guesses if "cp1252" in guess.could_be_from_charset]
    page = "cp1252"
    if best and not (western and western[0].chaos <= best.chaos + 0.1):
        page = best.encoding
    example = sample[0].decode(page, "replace")[:40]
    notify(
        f"{path}: not UTF-8; read as {page}, giving {example!r}. If that is wrong, set --encoding"
    )
    return page


# JSON and TOML


def read_json(path: FilePath, encoding: str | None = None) -> Any:
    """The content of a JSON file in which no object repeats a key."""
    text = decode(read_bytes(path), path, encoding)
    with located(path):
        # Counting separators refuses a huge file before the parser spends memory on it.
        if text.count(",") > MAX_VALUES + MAX_TABLE_CELLS or text.count("[") > MAX_VALUES // 4:
            raise InputError("it holds more values than the limit allows")
        try:
            return json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"{place}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply") from None
        except InputError:
            raise
        except ValueError:
            raise InputError("it holds a number with too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {repeated!r} appears twice in one object")
    return document


def read_toml(path: FilePath, encoding: str | None = None) -> dict[str, Any]:
    """The content of a TOML file."""
    text = decode(read_bytes(path), path, encoding)
    with located(path):
        if len(text) > _MAX_TOML_CHARACTERS:
            raise InputError(f"longer than the limit of {_MAX_TOML_CHARACTERS:,} characters")
        if any(line.partition("=")[0].count(".") > 100 for line in text.splitlines()):
            raise InputError("the TOML is nested too deeply")
        try:
            return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        except RecursionError:
            raise InputError("the TOML is nested too deeply") from None
        except ValueError as error:
            hint = (
                ' (a percentage needs quotes: "12%")' if re.search(r"=\s*[\d.]+\s*%", text) else ""
            )
            if not hint and "\xa0" in text:
                hint = " (the file has no-break spaces, which only look like spaces)"
            raise InputError(f"not valid TOML: {error}{hint}") from None


def check_format(document: Any, supported: int) -> None:
    """Refuse a file of a later format, before its new keys are mistaken for misspellings.

    Parameters
    ----------
    document
        Parsed JSON or TOML, whose key ``format`` holds its version.
    supported
        The latest version that this release reads.
    """
    version = document.get("format", supported) if isinstance(document, dict) else supported
    if version not in range(1, supported + 1) or isinstance(version, bool):
        hint = (
            "; it needs a later release of lilienrao"
            if type(version) is int and version > supported
            else ""
        )
        if isinstance(version, str):
            hint = "; write the number without quotes"
        known = f"1 to {supported}" if supported > 1 else "1"
        raise InputError(f"format is {version!r:.40}, and this release reads {known}{hint}")


def check_keys(
    document: Any, what: str, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Any]:
    """The document, provided that it is an object with these keys and no others.

    Parameters
    ----------
    document
        Parsed JSON or TOML, or a part of it.
    what
        What a message calls the document, such as "a suite".
    required, optional
        The keys that it must have, and those that it may have.
    """
    if not isinstance(document, dict):
        raise InputError(f"{what} must be an object with keys, not {document!r:.40}")
    for key in document:
        if key not in required and key not in optional:
            raise unknown_name("key", key, [*required, *optional])
    for key in required:
        if key not in document:
            raise InputError(f"the key {key!r} is missing")
    return document
