"""Matrix Market, through SciPy. Collections bend its header in many ways, so SciPy is given a new one."""

import io
import re
from itertools import islice
from typing import NamedTuple

from ....model import InputError
from ..convert import from_matrix, from_two_modes, require_nodes
from ..raw import RawGraph
from .faults import LineError

_BANNER = re.compile(rb"\s*%+ ?matrixmarket([^\n]*)", re.IGNORECASE)
_ROW = re.compile(rb"(?m)^[ \t]*[^%#\s][^\n]*")
_COMMENT = re.compile(rb"[%#][^\n]*")
_SIZE_IN_COMMENT = re.compile(rb"(?m)^[%\t ]+(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]*$")
_NUMERALS = b"0123456789+-.eE \t\n"
_NO_NUMBER = re.compile(rb"(?i)(?<!\S)(?![-+]?([\d.]+(e[-+]?\d+)?|nan|inf(inity)?)(?!\S))\S+")
_WITH_VALUE = re.compile(rb"(?m)^[ \t]*\S+[ \t]+\S+[ \t]+\S")
_SYMMETRIES = (b"symmetric", b"skew-symmetric", b"hermitian")


class Size(NamedTuple):
    rows: int
    columns: int
    entries: int
    is_own_row: bool = True  # and not a comment


def fits(start: str) -> bool:
    """Whether a file that starts so states its size. Many a .mtx file is a plain edge list."""
    text = start.encode()
    first, *rest = [row.split() for row in _ROW.findall(text)[:100]] or [[]]
    is_size = len(first) == 3 and all(map(bytes.isdigit, first))
    if _BANNER.match(text):
        return is_size or len(first) != 2 or b"array" in _banner(text) or bool(_SIZE_IN_COMMENT.search(text))
    if not is_size or not rest or first[0] != first[1] and len(rest[0]) == 3:
        return False
    return all(
        end.isdigit() and 0 < int(end) <= int(most) for row in rest for end, most in zip(row, first[:2])
    )


def parse(text: bytes) -> RawGraph:
    """Nodes are named by their rows, which count from 1."""
    from scipy.io import mmread

    banner, body = _banner(text), re.sub(rb"\n\s*\n", b"\n", _COMMENT.sub(b"", text).strip()) + b"\n"
    is_array, notes = b"array" in banner, []
    size = _array_size(body) if is_array else _size(text, body)
    require_nodes(max(size.rows, size.columns))
    body = body[body.index(b"\n") + 1 :] if size.is_own_row else body

    def line_of(entry: int) -> int:
        row = next(islice(_ROW.finditer(text), entry + size.is_own_row, None), None)
        return text.count(b"\n", 0, row.start() if row else len(text)) + 1

    # SciPy reads as much of a value as it can, so it would take "0,5" for 0, and that for no edge.
    if body.translate(None, _NUMERALS) and (odd := _NO_NUMBER.search(body)):
        raise LineError(
            line_of(body.count(b"\n", 0, odd.start())), f"{odd[0][:40].decode()!r} is not a number"
        )
    width = len(body[: body.find(b"\n")].split())
    field = b"complex" if b"complex" in banner else b"real"  # whole numbers too, as 0.5 may be among them
    has_values = width != 2 or bool({b"real", b"integer"}.intersection(banner) and _WITH_VALUE.search(body))
    if not is_array and (b"pattern" in banner or not has_values):
        field = b"pattern"
        notes += ["it declares a pattern, so the values after each pair were not read"] * (width > 2)
    symmetry = next((word for word in banner if word in _SYMMETRIES), b"general")
    if symmetry != b"general" and size.rows != size.columns:
        raise InputError(f"it is declared {symmetry.decode()}, but is {size.rows:,} by {size.columns:,}")
    layout, counts = (b"array", size[:2]) if is_array else (b"coordinate", size[:3])
    header = b"%%MatrixMarket matrix " + b" ".join([layout, field, symmetry]) + b"\n"
    header += " ".join(map(str, counts)).encode() + b"\n"
    try:
        matrix = mmread(io.BytesIO(header + body), spmatrix=False)
    except (ValueError, OverflowError) as error:
        if fault := re.match(r"Line (\d+): (.*?)\.?$", str(error)):
            entry = int(fault[1]) - 3
            row = next(islice(io.BytesIO(body), entry, None), b"")
            raise LineError(line_of(entry), _cause(fault[2].lower(), row, size)) from None
        raise

    # A dense table that is not square is likelier to hold coordinates, and is refused.
    raw = from_matrix(matrix) if is_array or size.rows == size.columns else from_two_modes(matrix)
    sources, targets, offset = raw.a, raw.b, len(raw.names) - size.columns

    def line_of_edge(edge: int) -> int:
        row, column = sources[edge] + 1, targets[edge] + 1 - offset
        if is_array:
            return line_of(_place_in_array(row - 1, column - 1, size.rows, symmetry))
        pairs = [(row, column)] if symmetry == b"general" else [(row, column), (column, row)]
        entry = re.search(b"(?m)" + b"|".join(rb"^[ \t]*0*%d[ \t]+0*%d\s" % pair for pair in pairs), body)
        return line_of(body.count(b"\n", 0, entry.start()) if entry else 0)

    raw.names, raw.notes = list(range(1, len(raw.names) + 1)), notes + raw.notes
    raw.line_of_edge = line_of_edge
    raw.reading = "two-mode Matrix Market" if offset else "Matrix Market"
    if field == b"pattern":
        raw.edge_attributes = {}
    return raw


def _cause(fault: str, row: bytes, size: Size) -> str:
    """SciPy's words for what is wrong with a row, made plainer."""
    if "out of bounds" in fault:
        return f"{fault}; they run from 1 to {max(size.rows, size.columns):,}"
    if "floating-point" in fault and len(row.split()) == 2:
        return f"the entry {row.decode().strip()!r} has no weight, though others do; give it one"
    return fault


def _place_in_array(row: int, column: int, rows: int, symmetry: bytes) -> int:
    """Entries run down the columns. With a symmetry they start at the diagonal or, if skew, below it."""
    if symmetry == b"general":
        return column * rows + row
    (column, row), gap = sorted((row, column)), symmetry == b"skew-symmetric"
    return sum(rows - gap - earlier for earlier in range(column)) + row - column - gap


def _banner(text: bytes) -> list[bytes]:
    banner = _BANNER.match(text)
    return banner[1].lower().split() if banner else []


def _first_row(body: bytes, width: int) -> list[int] | None:
    words = body[: body.index(b"\n")].split()
    return list(map(int, words)) if len(words) == width and all(map(bytes.isdigit, words)) else None


def _array_size(body: bytes) -> Size:
    if (counts := _first_row(body, 2)) is None:
        raise InputError("the numbers of rows and columns should follow its first line")
    rows, columns = counts
    if rows * columns > 2 * len(body):  # SciPy would allocate room for them all
        raise InputError(f"its header promises {rows:,} by {columns:,} entries, and it holds far fewer")
    return Size(rows, columns, rows * columns)


def _size(text: bytes, body: bytes) -> Size:
    """From the first row or from a comment, whichever counts the entries rightly."""
    rows, first = body.count(b"\n"), _ROW.search(text)
    for comment in _SIZE_IN_COMMENT.findall(text, 0, first.start() if first else len(text)):
        counts = list(map(int, comment))
        if counts[2] == rows and (counts[0] == counts[1] or counts[0] != rows):
            return Size(*counts, is_own_row=False)  # pyright: ignore
        if counts[0] == rows:  # in KONECT's order
            return Size(counts[1], counts[2], rows, is_own_row=False)
    if (counts := _first_row(body, 3)) is None:
        raise InputError(
            f"no line gives the numbers of its rows, columns and {rows:,} entries; "
            "if it is a plain list of edges, use --format edge-list"
        )
    if counts[2] != rows - 1:
        line = text.count(b"\n", 0, first.start() if first else 0) + 1
        raise LineError(line, f"the header promises {counts[2]:,} entries, and {rows - 1:,} follow")
    return Size(counts[0], counts[1], counts[2])
