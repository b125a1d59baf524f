"""What a reader is given, and what it gives back."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...model import InputError

Column = str | int  # a heading, or a place counted from 1


class Source(NamedTuple):
    """A file's bytes, unpacked."""

    name: str  # for messages, such as "karate.zip/karate.gml"
    suffix: str  # of what was unpacked, in lower case
    content: bytes


class Request(NamedTuple):
    """What the user said of a file, under the names of `read_network`'s arguments."""

    format: str | None = None
    columns: tuple[Column, Column] | None = None
    directed: bool = False
    weight: Column | None = None
    header: bool | None = None
    encoding: str | None = None
    known_nodes: Container[str] = ()  # from a table of modules; they tell a header from an edge
    detect: bool = True


@dataclass
class RawGraph:
    """A graph as it came: edges from a[i] to b[i] between numbered names, perhaps with loops and repeats."""

    names: Sequence[Any]
    a: NDArray
    b: NDArray
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # each with a value for each node
    # Each with a value for each edge: None, or NaN in an array, where it has none.
    edge_attributes: Mapping[str, Sequence[Any] | NDArray] = field(default_factory=dict)
    # What the source declares, for all edges or for each. None if it does not say, like most edge lists.
    directed: bool | NDArray | None = None
    weighted_edges: int = 0  # those with a weight or further columns
    reading: str = ""  # what it was taken for, such as "GML" or "an edge list, columns 2 and 3"
    notes: list[str] = field(default_factory=list)
    line_of_edge: Callable[[int], int] | None = None  # so that a message can name it
    row_of_edge: Callable[[int], str] | None = None  # the same for a data frame, in words
    other_names: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # such as ids beside labels
    is_ordered: bool = True  # whether the source puts its nodes in an order, which an edge list does not
    file: str = ""  # its `Source.name`, if it came from one

    def place_of_node(self, name: Any) -> str | None:
        """The file and line of its first edge, if it has one and lines are known."""
        node = self.names.index(name)
        touches = (self.a == node) | (self.b == node)
        if self.line_of_edge and touches.any():
            return f"{self.file}, line {self.line_of_edge(int(touches.argmax()))}"
        return None


def column_pair(columns: Any) -> tuple[Column, Column] | None:
    """The argument `columns`, checked."""
    if columns is None:
        return None
    if len(columns := tuple(columns)) != 2:
        raise InputError(f"columns = {columns!r} should be two columns, each a heading or a number from 1")
    first, second = columns
    return first, second
