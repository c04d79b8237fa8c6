"""XML as a stream of elements. No entity is expanded, and no other file is opened."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from beamhop.city.limits import check_nesting
from beamhop.city.readers.base import damaged
from beamhop.errors import InputError

_CHUNK = 2**20


def elements(text: str, source: str, tags: set[str]) -> Iterator[Element]:
    """Each element named in `tags` as it closes. It is emptied once the caller has seen it.

    Prefixes are dropped and not looked up, since exports often use some that they never declare.
    """
    parser, builder = expat.ParserCreate(), TreeBuilder()
    closed: list[Element] = []
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        check_nesting(depth, source)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        element = builder.end(tag.rpartition(":")[2])
        if element.tag in tags:
            closed.append(element)

    def refuse_entity(*_: object) -> None:
        raise InputError(
            f"{source}, line {parser.CurrentLineNumber}: XML entities are not expanded. "
            "Remove the DOCTYPE, and write their text out."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    text = text.strip("\x1a\0 \t\r\n")
    for at in range(0, len(text), _CHUNK):
        try:
            parser.Parse(text[at : at + _CHUNK], at + _CHUNK >= len(text))
        except expat.ExpatError as error:
            cause = f"bad XML: {expat.ErrorString(error.code)}"
            raise damaged(f"{source}, line {error.lineno}", cause) from None
        for element in closed:
            yield element
            element.clear()
        closed.clear()
