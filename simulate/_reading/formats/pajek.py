"""Pajek's networks (.net), partitions (.clu) and projects (.paj).

NetworkX needs a line for every vertex, merges vertices that share a label, and stops at a comment or a
second list of edges. It knows no partitions, nor does igraph read them. So the text is parsed here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ....model import InputError
from ....model.internal import require_memory
from ..convert import from_matrix, require_nodes
from ..raw import RawGraph
from .elements import Elements, name_by_labels, number
from .faults import LineError

_BYTES_PER_VERTEX = 400
_ITEMS = {"network", "partition", "vector", "permutation", "cluster", "hierarchy", "description"}
_LINKS = {"arcs", "edges", "arcslist", "edgeslist", "matrix", "links"}
_HEADING = re.compile(r"\*\s*([A-Za-z]*)\s*(.*)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SHAPES = "ellipse|box|diamond|triangle|cross|empty|house|man|woman|circle|square"
_DRAWING = "ic|bc|bw|lc|la|lr|lphi|fos|font|x_fact|y_fact|s_size|size|phi|url"
# A label ends where coordinates, a shape, a drawing parameter or times begin, whether or not it is quoted.
_AFTER_LABEL = rf"(?=$|\s+([-+]?\.?\d\S*|{_SHAPES}|({_DRAWING})\s+\S+|\[\d.*)(\s|$))"
_LABEL = re.compile(
    rf'"(?P<quoted>[^"]*)"(?=\s|$)(?![^"]*"\s+[-\d.]+\s+[-\d.]+\s)|"(?P<loose>.*?)"{_AFTER_LABEL}'
    rf"|(?P<bare>.*?){_AFTER_LABEL}",
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    text: str


class Section(NamedTuple):
    """A heading such as `*Arcs :1 "advice"`, and the lines below it."""

    keyword: str
    rest: str
    line: int
    rows: list[Line]


@dataclass
class Item:
    """One of the things in a project: a network, a partition, a vector and so on."""

    kind: str  # "" if it has no heading
    title: str
    vertices: Section | None = None
    links: list[Section] = field(default_factory=list)


def fits(start: str) -> bool:
    """Whether it has a heading. Many a .net file is a plain edge list."""
    return bool(re.search(r"(?im)^[ \t]*\* ?(network|vertices|arcs|edges)", start))


def parse(text: bytes, part: str | None = None) -> RawGraph:
    """Nodes are named by their labels if those are distinct, and else by their numbers.

    `part` picks one of a project's networks, by its title or its place.
    """
    items, notes = _items(text)
    network = _choose([item for item in items if item.links], part)
    if network.vertices is None:
        raise LineError(network.links[0].line, "no `*Vertices` line comes before the edges")
    count, first_mode = _counts(network.vertices)
    found = Elements(_vertices(network.vertices, count), notes=notes)
    for section in network.links:
        if section.keyword == "matrix":
            _add_matrix(found, section, first_mode)
        else:
            _add_lines(found, section)
    for name, line in found.undeclared().items():
        raise LineError(line, f"there is no vertex {name!r} among the {count:,} that `*Vertices` declares")
    relations = dict.fromkeys(edge["relation"] for edge in found.edges if "relation" in edge)
    if len(relations) > 1:
        notes.append(f"its {len(relations):,} relations were merged: {', '.join(list(relations)[:10])}")
    columns = _columns([item for item in items if not item.links], count, notes)
    if first_mode:
        columns.setdefault("mode", [1] * first_mode + [2] * (count - first_mode))
    raw = found.graph(network.links[0].keyword.startswith("arcs"), default_weight=1)
    name_by_labels(raw, raw.attributes.get("label", [None]))
    raw.attributes, raw.reading = {**raw.attributes, **columns}, "two-mode Pajek" if first_mode else "Pajek"
    return raw


def partition(text: bytes) -> list[str] | None:
    """The class of each vertex in turn, from a .clu file or a project's one partition. None if not Pajek."""
    if not re.search(rb"(?im)^[ \t]*\*[ \t]*vertices\s+\d", text):
        return None
    items = [item for item in _items(text)[0] if item.kind in ("partition", "") and not item.links]
    partitions = {item.title: item.vertices for item in items if item.vertices}
    if not partitions:
        raise InputError("it is a Pajek file without a partition")
    if items[1:]:
        titles = ", ".join(map(repr, partitions))
        raise InputError(
            f"it has the partitions {titles}; give it as the network, and name one by `attribute`"
        )
    return list(map(str, _values(*partitions.values())))


def _sections(text: bytes) -> Iterator[Section]:
    """The first has whatever comes before any heading."""
    section = Section("", "", 1, [])
    for place, line in enumerate(map(str.strip, text.decode().split("\n")), start=1):
        if heading := _HEADING.match(line):
            yield section
            section = Section(heading[1].lower(), heading[2], place, [])
        elif line and not line.startswith(("%", "#")):
            section.rows.append(Line(place, line))
    yield section


def _items(text: bytes) -> tuple[list[Item], list[str]]:
    items: list[Item] = []
    skipped: list[Line] = []
    for section in _sections(text):
        if section.keyword in _ITEMS:
            items.append(Item(section.keyword, section.rest.strip('"')))
            skipped += section.rows * (section.keyword in ("network", "partition", "vector"))
        elif section.keyword == "vertices":
            if not items or items[-1].vertices or items[-1].kind == "description":
                items.append(Item("", ""))
            items[-1].vertices = section
        elif section.keyword in _LINKS:
            items = items or [Item("", "")]
            items[-1].links.append(section)
        elif section.keyword:
            raise LineError(section.line, f"the section `*{section.keyword}` is not one that can be read")
        else:
            skipped += section.rows
    if skipped and (skipped[-1].number > 1 or not items) and skipped[-1].text.split()[0].isdecimal():
        raise LineError(skipped[-1].number, "this line is under no heading such as `*Vertices` or `*Edges`")
    notes = [f"skipped {len(skipped):,} lines of text, from line {skipped[0].number}"] if skipped else []
    return items, notes


def _choose(networks: list[Item], part: str | None) -> Item:
    if not networks:
        raise InputError(
            "it has no `*Arcs`, `*Edges` or `*Matrix`; if it is a partition, give it as the modules"
        )
    places = list(enumerate(networks, start=1))
    chosen = [item for place, item in places if part in (None, str(place), item.title)]
    if len(chosen) != 1:
        listed = ", ".join(f"{place} ({item.title})" for place, item in places)
        raise InputError(f"it holds the networks {listed}; put one's number after the file's name, as in /1")
    return chosen[0]


def _counts(vertices: Section) -> tuple[int, int]:
    """Of all vertices, and of those in the first mode if there are two."""
    counts = re.match(r"([0-9]{1,18})(?:\s+([0-9]{1,18}))?(\s|$)", vertices.rest or str(len(vertices.rows)))
    if not counts or int(counts[2] or 0) > int(counts[1]):
        raise LineError(vertices.line, "`*Vertices` should be followed by their number")
    require_nodes(int(counts[1]))
    return int(counts[1]), int(counts[2] or 0) % int(counts[1])


def _vertices(section: Section, count: int) -> dict[str, dict[str, Any]]:
    """Their attributes, by number. Numbers run from 1, unless every vertex is listed with one of its own."""
    require_memory(_BYTES_PER_VERTEX * count, f"a network of {count:,} nodes")
    listed, lines = {}, {}
    for line, text in section.rows:
        first, *rest = text.split(maxsplit=1)
        if (vertex := _vertex(first)) in listed:
            raise LineError(line, f"vertex {vertex} is listed twice; is a line `*Edges` or `*Arcs` missing?")
        listed[vertex], lines[vertex] = _vertex_record(*rest) if rest else {}, line
    usual = {str(vertex): listed.get(str(vertex), {}) for vertex in range(1, count + 1)}
    others = [vertex for vertex in listed if vertex not in usual]
    if others and len(listed) != count:
        raise LineError(lines[others[0]], f"vertex {others[0]!r} is not one of the {count:,} declared")
    return listed if others else usual


def _vertex(word: str) -> str:
    return word.lstrip("0") or "0"


def _vertex_record(text: str) -> dict[str, Any]:
    """The label, and the named parameters that follow the coordinates and the shape."""
    label = _LABEL.match(text)
    assert label  # a bare label may take the whole line
    name = label["quoted"] or label["loose"] or label["bare"] or ""
    words, record = _words(text[label.end() :]), {}
    while words and not isinstance(number(words[0]), str):
        del words[0]
    if words and re.fullmatch(_SHAPES, words[0], re.IGNORECASE):
        record["shape"] = words.pop(0)
    return record | dict(zip(words[::2], words[1::2])) | {"label": name.replace("&#34;", '"').strip() or None}


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)] if '"' in text else text.split()


def _relation(section: Section) -> dict[str, Any]:
    named = re.match(r':\s*(\d+)\s*"?([^"]*)', section.rest)
    return {"relation": named[2].strip() or named[1]} if named else {}


def _add_lines(found: Elements, section: Section) -> None:
    directed, relation = not section.keyword.startswith("edges"), _relation(section)
    for line, text in section.rows:
        words, record = _words(text), dict(relation)
        if words[0].endswith(":") and words[1:]:
            record["relation"] = words.pop(0)[:-1]
        if section.keyword.endswith("list"):
            targets = words[1:]
        elif targets := words[1:2]:
            record |= _edge_record(words[2:])
        else:
            raise LineError(line, f"expected the two vertices of an edge, but found {text[:40]!r}")
        for target in targets:
            found.add_edge(_vertex(words[0]), _vertex(target), record, directed, line)


def _edge_record(words: list[str]) -> dict[str, Any]:
    """A weight, if named parameters or times do not come at once, and then those parameters."""
    if not words or words[0].startswith(("[", "%")):
        return {}
    weight = number(words[0])
    if isinstance(weight, str) and weight[:1].isalpha() and words[1:] and weight != "NA":
        return dict(zip(words[::2], words[1::2]))
    return dict(zip(words[1::2], words[2::2])) | {"weight": weight}


def _add_matrix(found: Elements, section: Section, first_mode: int) -> None:
    """A two-mode matrix has a row for each vertex of the first mode, and a column for each of the second."""
    vertices, entries = list(found.nodes), []
    for line, text in section.rows:
        try:
            entries.append(np.array(text.split(), dtype=np.float64))
        except ValueError:
            raise LineError(line, "a matrix should hold only numbers") from None
    ends = np.cumsum([len(row) for row in entries])  # a row may run over several lines
    values, count = np.concatenate([[], *entries]), len(vertices)
    offset = 0 if len(values) == count**2 else first_mode
    height, width = offset or count, count - offset
    if len(values) != height * width:
        raise LineError(section.line, f"the matrix has {len(values):,} entries, not {height:,} by {width:,}")
    matrix = np.pad(values.reshape(height, width), ((0, count - height), (offset, 0)))
    raw = from_matrix(matrix)
    found.notes += raw.notes
    directed, relation = bool(raw.directed) and not offset, _relation(section)
    places = np.searchsorted(ends, raw.a * width + raw.b - offset, side="right")
    for a, b, place in zip(raw.a, raw.b, places):
        weight = {"weight": matrix[a, b].item()}
        found.add_edge(vertices[a], vertices[b], relation | weight, directed, section.rows[place].number)


def _values(vertices: Section) -> list[Any]:
    """Those of a partition or a vector."""
    count, _ = _counts(vertices)
    values = [number(word) for row in vertices.rows for word in _words(row.text)]
    if len(values) != count:
        raise LineError(vertices.line, f"{len(values):,} values follow for {count:,} vertices; give one each")
    return values


def _columns(items: list[Item], count: int, notes: list[str]) -> dict[str, list[Any]]:
    """The partitions and vectors that fit the network, by title."""
    columns, skipped = {}, []
    for place, item in enumerate(items, start=1):
        title = item.title or item.kind or "partition"
        if item.kind in ("partition", "vector", "") and item.vertices and _counts(item.vertices)[0] == count:
            columns[f"{title} {place}" if title in columns else title] = _values(item.vertices)
        else:
            skipped.append(title)
    if skipped:
        notes.append(
            f"skipped {len(skipped):,} parts that give no value to each node, such as {skipped[0]!r}"
        )
    return columns
