"""Parse the XML files inside a zip file, which is what ``.xlsx`` and ``.ods`` workbooks are."""

from collections.abc import Callable, Iterator
from typing import IO, TypeAlias
from xml.parsers import expat

from lilienrao.errors import InputError

Attributes: TypeAlias = dict[str, str]
_BLOCK = 2**16  # bytes


class LocalNames(dict[str, str]):
    """Names without their prefix, which a file may choose freely: "x:row" gives "row"."""

    def __missing__(self, name: str) -> str:
        self[name] = name.rpartition(":")[2].rpartition(" ")[2]
        return self[name]


def parse(
    xml: bytes,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None],
    text: Callable[[str], None],
    *,
    namespaces: bool = False,
) -> None:
    """Call ``start`` and ``end`` for each element, and ``text`` for what stands between tags.

    With ``namespaces``, a name is its namespace, a space and its local name. That is slower.
    """
    parser = _parser(namespaces)
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.Parse(xml, True)


def elements(stream: IO[bytes]) -> Iterator[tuple[str, Attributes]]:
    """The local name and the attributes of each element in turn."""
    found: list[tuple[str, Attributes]] = []
    parser, local = _parser(namespaces=False), LocalNames()
    parser.StartElementHandler = lambda name, attributes: found.append((local[name], attributes))
    while block := stream.read(_BLOCK):
        parser.Parse(block, False)
        yield from found
        found.clear()
    parser.Parse(b"", True)
    yield from found


def _parser(namespaces: bool) -> expat.XMLParserType:
    parser = expat.ParserCreate(namespace_separator=" " if namespaces else None)
    parser.buffer_text = True
    parser.EntityDeclHandler = _refuse_entity
    return parser


def _refuse_entity(*_: object) -> None:
    # No spreadsheet program declares entities, and a few lines of them can expand to gigabytes.
    raise InputError("not a readable workbook: its XML declares entities")
