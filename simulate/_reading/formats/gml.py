"""GML.

NetworkX refuses what other tools write: igraph's `NaN` and `1e-20`, repeated edges without `multigraph 1`,
and Gephi's direction for each edge. Nor does it keep an edge's line. So the text is parsed here.
"""

import html.entities
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ....model import InputError
from ..raw import RawGraph
from .elements import Elements, name_by_labels, number
from .faults import LineError

_ITEM = re.compile(
    r"""(?:\s+|\#[^\n]*)*+
    (?: (?P<close>\]) | (?P<end>\Z)
      | (?P<key>[^\s\[\]"]++) (?:\s+|\#[^\n]*)*+
        (?: (?P<open>\[)
          | "(?P<text>[^"]*)" (?=[\s\]\#] | \Z | [A-Za-z]\w*\s+[-\d"\[])
          | "(?P<text_with_quotes>[^\n\[\]]*)"
          | (?P<word>[^\s\[\]"\#]++) )
      | (?P<fault>[^\n]+) )""",
    re.VERBOSE,
)
_REFERENCE = re.compile(r"&#?\w+;")
_NAMES = {"id", "label", "source", "target"}
_STRUCTURE = _NAMES | {"graph", "node", "edge", "directed"}


class Block(NamedTuple):
    """What stands between brackets. A key may repeat."""

    line: int
    items: list[tuple[str, Any]]

    def blocks(self, wanted: str) -> Iterator["Block"]:
        return (value for key, value in self.items if key.lower() == wanted and isinstance(value, Block))

    def record(self, any_case: bool = False) -> dict[str, Any]:
        """The values by key, in a list where it repeats."""
        lists: dict[str, list[Any]] = {}
        for key, value in self.items:
            lists.setdefault(key.lower() if any_case and key.lower() in _STRUCTURE else key, []).append(value)
        return {key: values if values[1:] else values[0] for key, values in lists.items()}


def parse(text: bytes) -> RawGraph:
    """Nodes are named by their labels if those are distinct, and else by their ids."""
    document = _document(text.decode())
    graphs = list(document.blocks("graph"))
    if not graphs:
        raise InputError("it holds no `graph [ ... ]`")
    if graphs[1:]:
        raise LineError(graphs[1].line, "a second graph starts; keep one in each file")
    # Beside `label`, a key `Label` is an attribute of its own, unless the whole file is in capitals.
    any_case = "graph" not in document.record()
    found = Elements()
    for block in graphs[0].blocks("node"):
        node = block.record(any_case)
        found.add_node(_take_id(node, "id", block.line), node, block.line)
    for block in graphs[0].blocks("edge"):
        edge = block.record(any_case)
        source, target = _take_id(edge, "source", block.line), _take_id(edge, "target", block.line)
        found.add_edge(source, target, edge, _direction(edge), block.line)
    if found.repeats:
        raise LineError(found.repeats[0], "a node has the id of an earlier one")
    for name, line in found.undeclared().items():
        raise LineError(line, f"an edge ends at {name!r}, and no node has that id")
    raw = found.graph(bool(_direction(graphs[0].record(any_case))))
    name_by_labels(raw, raw.attributes.get("label", [None]))
    return raw


def _take_id(record: dict[str, Any], key: str, line: int) -> str | None:
    value = record.pop(key, None)
    if isinstance(value, list | Block):
        raise LineError(line, f"`{key}` should have one value")
    return None if value is None else str(value)


def _direction(record: dict[str, Any]) -> bool | None:
    return {"1": True, "true": True, "0": False, "false": False}.get(str(record.get("directed", "")).lower())


def _document(text: str) -> Block:
    unclosed, line, counted = [Block(1, [])], 1, 0
    for item in _ITEM.finditer(text):
        kind, key = item.lastgroup or "", item["key"]
        if kind == "word":
            is_name = key in _NAMES and item[kind].isalpha()  # such as Nan
            unclosed[-1].items.append((key, item[kind] if is_name else number(item[kind])))
        elif kind == "open":
            line += text.count("\n", counted, counted := item.start("key"))
            unclosed[-1].items.append((key, block := Block(line, [])))
            unclosed.append(block)
        elif key:
            unclosed[-1].items.append((key, _text(item[kind])))
        elif kind == "close" and unclosed[1:]:
            unclosed.pop()
        elif kind != "end":
            line = text.count("\n", 0, item.start(kind)) + 1
            raise LineError(line, f"expected a key and its value, but found {item[kind][:40]!r}")
    if unclosed[1:]:
        raise LineError(unclosed[-1].line, "this `[` is never closed, so the file may be cut short")
    return unclosed[0]


def _text(quoted: str) -> str:
    if "\n" in quoted:
        quoted = " ".join(map(str.strip, quoted.split("\n")))
    return _REFERENCE.sub(_character, quoted.replace('\\"', '"'))


def _character(reference: re.Match[str]) -> str:
    if reference[0][1] == "#":
        return html.unescape(reference[0]) or reference[0]
    return html.entities.html5.get(reference[0][1:], reference[0])
