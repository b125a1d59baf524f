"""XML as a tree that knows its lines, through expat. Namespaces are ignored, and entities are refused."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from .elements import number
from .faults import LineError

_DECLARATION = re.compile(rb"\s*<\?xml\s.*?\?>", re.DOTALL)
_OWN_ENTITY = re.compile(rb"&(?!(amp|lt|gt|quot|apos);)\w+;")
_NO_ENTITIES = "XML entities are not expanded; write out their text"
_WHOLE_TYPES = {"int", "integer", "long", "short", "byte", "biginteger"}
_REAL_TYPES = {"float", "double", "bigdecimal"}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


@dataclass(slots=True)
class Element:
    tag: str  # in lower case, without its prefix
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # before the first child

    def get(self, attribute: str) -> str | None:
        return self.attributes.get(attribute)

    def word(self, attribute: str) -> str:
        """An attribute that holds a keyword."""
        return self.attributes.get(attribute, "").strip().lower()

    def find(self, *path: str) -> list["Element"]:
        """The children with the first tag, their children with the second, and so on."""
        found: list[Element] = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def descendants(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.descendants()


def first_graph(text: bytes, root_tag: str) -> tuple[Element, Element, list[str]]:
    """The root, its first `<graph>`, and a note on any others."""
    root = _root(text)
    if root.tag != root_tag:
        raise LineError(root.line, f"the document is a <{root.tag}>, and not a <{root_tag}>")
    graphs = root.find("graph")
    if not graphs:
        raise LineError(root.line, f"<{root_tag}> holds no <graph>")
    skipped = [f"only the first of its {len(graphs):,} graphs was read"] if graphs[1:] else []
    return root, graphs[0], skipped


def typed(text: str, kind: str) -> Any:
    """A value of a declared type. That of any other type, such as a vector, stays text."""
    if kind == "boolean":
        return _TRUTH.get(text.strip().lower(), text or None)
    if kind not in _WHOLE_TYPES and kind not in _REAL_TYPES:
        return text
    if "0x" in text:  # as graph-tool writes reals
        with suppress(ValueError, OverflowError):
            return float.fromhex(text)
    value = number(text.strip())
    if kind in _REAL_TYPES and isinstance(value, int):
        return float(value)
    return None if value == "" else value


def _root(text: bytes) -> Element:
    # The text is decoded already, whatever encoding its declaration names.
    if declaration := _DECLARATION.match(text):
        text = b"\n" * declaration[0].count(b"\n") + text[declaration.end() :]
    parser = expat.ParserCreate("utf-8")
    unclosed = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2].lower(), attributes, parser.CurrentLineNumber)
        unclosed[-1].children.append(element)
        unclosed.append(element)

    def add_text(piece: str) -> None:
        if not unclosed[-1].children:
            unclosed[-1].text += piece

    def refuse_entity(*_: Any) -> None:
        raise LineError(parser.CurrentLineNumber, _NO_ENTITIES)

    def check_doctype(name: str, outside: str | None, *_: Any) -> None:
        """Under a definition in another file, expat would drop an unknown entity without a word."""
        if outside and (entity := _OWN_ENTITY.search(text)):
            raise LineError(text.count(b"\n", 0, entity.start()) + 1, _NO_ENTITIES)

    parser.buffer_text = parser.specified_attributes = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: unclosed.pop()
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler, parser.StartDoctypeDeclHandler = refuse_entity, check_doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise LineError(error.lineno, f"the XML is faulty: {expat.ErrorString(error.code)}") from None
    return unclosed[0].children[0]
