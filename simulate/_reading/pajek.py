"""Pajek's networks (.net), partitions (.clu) and projects (.paj).

NetworkX takes a project's partition for edges, needs a line for every vertex, and knows no relations.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...model import InputError
from .arrays import from_matrix
from .graphs import ONE_WAY, Edge, from_records, with_default_weight
from .names import named_by
from .raw import RawGraph, require_nodes
from .sources import Source
from .table import is_number

_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix", "links")
_ITEMS = ("network", "partition", "vector", "permutation", "cluster", "hierarchy", "description", "date")
_COORDINATES = r"(?:\s+[-+.\d]+){2}(?:\s|$)"
# A label may hold quotation marks, or lack them, and then its coordinates show where it ends.
_LABEL = re.compile(rf'"(.*?)"(?={_COORDINATES})|"([^"]*)"(?=\s|$)|"(.*)"|(.*?)(?={_COORDINATES}|$)')


class PajekSection(NamedTuple):
    """A heading such as `*Arcs :1 "advice"`, and the lines below it, by their numbers."""

    keyword: str
    rest: str
    line: int
    rows: dict[int, str]


@dataclass
class Item:
    """One of the things in a project: a network, a partition, a vector and so on."""

    kind: str
    title: str
    vertices: PajekSection | None = None
    links: list[PajekSection] = field(default_factory=list)


def pajek(source: Source) -> RawGraph:
    """The network, with a project's partitions and vectors as the attributes of its nodes."""
    items = _items(source.text())
    networks = {item.title or str(place): item for place, item in enumerate(items, start=1) if item.links}
    if not networks:
        raise InputError("it has no *Arcs, *Edges or *Matrix; if it is a partition, give it as the modules")
    network = networks[source.choose(networks, "networks")]
    if network.vertices is None:
        raise InputError(f"line {network.links[0].line}: no *Vertices line comes before the edges")
    count, first_mode = _counts(network.vertices)
    nodes = _vertices(network.vertices, count)
    edges = [edge for section in network.links for edge in _edges(section, list(nodes), first_mode)]
    raw = with_default_weight(from_records(nodes, edges, "two-mode Pajek" if first_mode else "Pajek", False))
    for item in items:
        if item.kind in ("partition", "vector") and item.vertices and _counts(item.vertices)[0] == count:
            raw.node_values[item.title or item.kind] = _values(item.vertices)
    if first_mode:
        raw.node_values.setdefault("mode", [1] * first_mode + [2] * (count - first_mode))
    return named_by(raw, raw.node_values.get("label", []))


def partition(text: str) -> list[str]:
    """The class of each vertex in turn, from a .clu file or a project's one partition."""
    found = [item.vertices for item in _items(text) if item.kind in ("partition", "") and not item.links]
    if len(found) != 1 or found[0] is None:
        raise InputError(
            "it has no single partition; give a project as the network, and name one by --attribute"
        )
    return list(map(str, _values(found[0])))


def _items(text: str) -> list[Item]:
    items, rows = [Item("", "")], {}
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if heading := re.match(r"\*\s*([A-Za-z]*)\s*(.*)", line):
            section = PajekSection(heading[1].lower(), heading[2], number, rows := {})
            if section.keyword in _LINKS:
                items[-1].links.append(section)
            elif section.keyword == "vertices":
                items += [Item("", "")] * bool(items[-1].vertices)
                items[-1].vertices = section
            elif section.keyword in _ITEMS:
                items.append(Item(section.keyword, section.rest.strip('"')))
            else:
                raise InputError(f"line {number}: the section *{heading[1]} is not one that can be read")
        elif line and not line.startswith(("%", "#")):
            rows[number] = line
    return [item for item in items if item.vertices or item.links]


def _counts(vertices: PajekSection) -> tuple[int, int]:
    """The numbers of all vertices, and of those in the first mode if there are two."""
    counts = re.match(r"([0-9]{1,18})(?:\s+([0-9]{1,18}))?(\s|$)", vertices.rest or str(len(vertices.rows)))
    if not counts or int(counts[2] or 0) > int(counts[1]):
        raise InputError(f"line {vertices.line}: *Vertices should be followed by their number")
    require_nodes(int(counts[1]))
    return int(counts[1]), int(counts[2] or 0) % int(counts[1])


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', text)]


def _vertices(section: PajekSection, count: int) -> dict[str, dict[str, Any]]:
    """Each vertex's attributes, by number. Numbers run from 1, unless every vertex is listed with its own."""
    listed = {}
    for text in section.rows.values():
        vertex, rest = re.split(r"\s+|$", text, maxsplit=1)
        label = _LABEL.match(rest)
        assert label and label.lastindex  # a bare label may take the whole line
        words = _words(re.sub(r"^(\s+[-+.\d]+)*", "", rest[label.end() :]))
        named = words[len(words) % 2 :]  # after any shape
        listed[vertex] = dict(zip(named[::2], named[1::2])) | {
            "label": label[label.lastindex].replace("&#34;", '"')
        }
    usual = {str(vertex): listed.get(str(vertex), {}) for vertex in range(1, count + 1)}
    if len(listed) < len(section.rows) or (listed.keys() - usual.keys() and len(listed) != count):
        raise InputError(f"line {section.line}: the vertices below it are not the {count:,} that it declares")
    return usual if listed.keys() <= usual.keys() else listed


def _edges(section: PajekSection, vertices: list[str], first_mode: int) -> Iterator[Edge]:
    shared: dict[str, Any] = {ONE_WAY: section.keyword.startswith(("arcs", "links"))}
    if relation := re.match(r':\s*(\d+)\s*"?([^"]*)', section.rest):
        shared["relation"] = relation[2].strip() or relation[1]
    if section.keyword == "matrix":
        yield from _matrix_edges(section, vertices, first_mode, shared)
        return
    known = set(vertices)
    for line, text in section.rows.items():
        words, record = _words(text) if '"' in text else text.split(), dict(shared)
        if words[0].endswith(":") and words[1:]:
            record["relation"] = words.pop(0)[:-1]
        ends = words if section.keyword.endswith("list") else words[:2]
        if not known.issuperset(ends) or (len(ends) < 2 and ends is not words):
            raise InputError(
                f"line {line}: expected vertices that *Vertices declares, but found {text[:40]!r}"
            )
        if rest := words[len(ends) :]:
            record |= {"weight": rest.pop(0)} if is_number(rest[0]) else {}
            record |= {key: value for key, value in zip(rest[::2], rest[1::2]) if not is_number(value)}
        yield from ((ends[0], target, record) for target in ends[1:])


def _matrix_edges(
    section: PajekSection, vertices: list[str], first_mode: int, shared: dict[str, Any]
) -> Iterator[Edge]:
    """A two-mode matrix has a row for each vertex of the first mode, and a column for each of the second."""
    values, count = np.array(" ".join(section.rows.values()).split(), dtype=float), len(vertices)
    offset = 0 if len(values) == count**2 else first_mode
    height, width = offset or count, count - offset
    if len(values) != height * width:
        raise InputError(
            f"line {section.line}: the matrix has {len(values):,} entries, not {height} by {width}"
        )
    raw = from_matrix(np.pad(values.reshape(height, width), ((0, count - height), (offset, 0))))
    for a, b, weight in zip(raw.a, raw.b, raw.edge_values["weight"]):
        yield vertices[a], vertices[b], shared | {"weight": weight, ONE_WAY: raw.directed and not offset}


def _values(vertices: PajekSection) -> list[Any]:
    """The values of a partition or a vector, one for each vertex."""
    count, words = _counts(vertices)[0], " ".join(vertices.rows.values()).split()
    if len(words) != count:
        raise InputError(f"line {vertices.line}: {len(words):,} values follow for {count:,} vertices")
    return [int(word) if word.isdecimal() else word for word in words]
