"""What a reader is asked for, what it gives back, and how it asks when there is more than one reading."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import limits

Column = str | int  # a heading, or a place counted from 1
Readings = Mapping[str, Mapping[str, Any]]  # each reading in words, and the arguments that choose it

_BYTES_PER_NODE = 150  # its name and its module are Python objects
_WIDEST_ROW = 100  # letters in a message


class Request(NamedTuple):
    """What the user said of a source, under the names of `read_network`'s arguments."""

    format: str | None = None
    columns: Sequence[Column] | None = None
    directed: bool | None = None
    weight: Column | None = None
    unweighted: bool = False
    keep: Column | None = None
    relation: str | None = None
    header: bool | None = None
    skip: Any = None  # a list, which is empty if every row is data
    separator: str | None = None

    @property
    def only_reverses(self) -> bool:
        """Whether `columns` is "target source", which any format understands."""
        return [str(column).lower() for column in self.columns or ()] == ["target", "source"]


def skip_or_not(words: Sequence[Any], skip: Sequence[str] | None) -> Readings:
    """The readings of rows that may be no edges. With an empty `skip`, nobody asks: all are edges."""
    return {"such rows are left out": {"skip": [*(skip or ()), *words]}, "they are data": {"skip": []}}


@dataclass
class RawGraph:
    """A graph as it came: edges from a[i] to b[i] between numbered names, perhaps with loops and repeats."""

    names: list[Any]
    a: NDArray
    b: NDArray
    reading: str  # what it was taken for, such as "GML" or "an edge list, columns 2 and 3"
    directed: bool | NDArray | None = None  # as declared, for all edges or for each; None if it is not
    edge_values: dict[str, Any] = field(default_factory=dict)  # columns, with a value for each edge
    node_values: dict[str, Sequence[Any]] = field(default_factory=dict)
    other_names: dict[str, Sequence[Any]] = field(default_factory=dict)  # such as ids beside labels
    notes: list[str] = field(default_factory=list)
    table: Any = None  # the `CellTable` whose rows are the edges, if there is one
    is_ordered: bool = True  # whether the source puts its nodes in an order, which an edge list does not

    def edge(self, edge: int) -> str:
        """An edge, in words."""
        arrow = " to " if self.directed is not False else " and "
        return arrow.join(repr(self.names[end[edge]]) for end in (self.a, self.b))


class Doubt(Exception):
    """The source has several readings. Each question is a cause and the readings that are to choose from."""

    def __init__(self, questions: Mapping[str, Readings], rows: Sequence[str] = ()) -> None:
        self.questions, self.rows = questions, rows

    def message(self, as_flags: bool) -> str:
        spelt, lines = _flags if as_flags else _arguments, []
        for cause, readings in self.questions.items():
            options = {meaning: spelt(arguments) for meaning, arguments in readings.items()}
            width = max(map(len, options.values()))
            lines.append(f"{cause}. Say which reading is right:")
            lines += [f"    {option:{width}}   {meaning}" for meaning, option in options.items()]
        if self.rows:
            lines += ["It starts:", *(f"    {_printable(row)}" for row in self.rows)]
        if as_flags:
            first, *_ = next(iter(self.questions.values())).values()
            lines.append(f"In Python or a study, the names are the same, as in {_arguments(first)}.")
        return "\n".join(lines)


def _flags(arguments: Mapping[str, Any]) -> str:
    words = []
    for name, value in arguments.items():
        words.append(f"--no-{name}" if value is False else f"--{name}")
        if not isinstance(value, bool):
            words += map(str, value if isinstance(value, list) else [value])
    return shlex.join(words)


def _arguments(arguments: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in arguments.items())


def _printable(row: str) -> str:
    shown = "".join(letter if letter.isprintable() or letter == "\t" else "?" for letter in row[:_WIDEST_ROW])
    return shown + "..." * (len(row) > _WIDEST_ROW)


@contextmanager
def reading(name: str, is_file: bool = True) -> Iterator[None]:
    """Errors and doubts within this block name their source, and spell options as its user would."""
    try:
        yield
    except Doubt as doubt:
        raise InputError(f"{name}: {doubt.message(as_flags=is_file)}") from None
    except InputError as error:
        if error.cause.startswith((f"{name} ", f"{name},", f"{name}:", f"{name}/")):
            raise
        raise InputError(f"{name}{',' if error.cause.startswith('line ') else ':'} {error}") from None


@contextmanager
def library(kind: str) -> Iterator[None]:
    """Libraries raise many types of error on a bad file, and each means the same here."""
    try:
        yield
    except (InputError, Doubt, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"it cannot be read as {kind}: {cause}") from None


def require_nodes(count: int) -> None:
    """Refuse a declared number of nodes before room is made for them."""
    limits.whole("the number of nodes", count, 1, limits.NODES)
    limits.require_memory(_BYTES_PER_NODE * count, f"a network of {count:,} nodes")


def require_count(declared: int, found: int) -> None:
    """Refuse a file that holds fewer edges than it declares."""
    if found < declared:
        raise InputError(
            f"it declares {declared:,} edges and holds {found:,}, so it is incomplete; fetch it again, or "
            "correct that count"
        )
