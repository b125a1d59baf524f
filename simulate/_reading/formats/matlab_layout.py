"""What SciPy takes on trust in a MATLAB file of versions 5 to 7.

It unpacks a variable however large it is, and a damaged element can crash the interpreter. So the file is
unpacked and checked first. It is a header and then elements, each a type, a size and data; the data of an
array are further elements: its flags, its shape, its name and its contents.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ....model import InputError
from ....model.internal import limits, require_room

_HEADER, _TAG = 128, 8  # bytes; the header's last two give the byte order
_PIECE = 2**14  # compressed bytes unpacked between checks; they grow about a thousandfold at most
# Types of element.
_ARRAY, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Classes of array, and a flag beside the class.
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX = 0x800
_DAMAGED = "it is damaged or cut short"


class Element(NamedTuple):
    kind: int
    data: memoryview


def checked(content: bytes) -> io.BytesIO:
    """The same file without compression, if it is sound and within the limits."""
    if 0 in content[:4]:  # version 4 has no header, no elements and no compression
        return io.BytesIO(content)
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    plain = io.BytesIO()
    plain.write(content[:_HEADER])
    for element in _elements(memoryview(content)[_HEADER:], order):
        if element.kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for start in range(0, len(element.data), _PIECE):
                plain.write(stream.decompress(element.data[start : start + _PIECE]))
                require_room(plain.tell(), "it", limits.FILE_BYTES)
        else:
            plain.writelines([struct.pack(f"{order}II", element.kind, len(element.data)), element.data])
    for element in _elements(plain.getbuffer()[_HEADER:], order):
        _check(element, order)
    plain.seek(0)
    return plain


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    while len(data) >= _TAG:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # up to four bytes share the tag with their type and size
            yield Element(kind & 0xFFFF, data[4 : 4 + (kind >> 16)])
            size = 0
        elif _TAG + size > len(data):
            raise InputError(_DAMAGED)
        else:
            yield Element(kind, data[_TAG : _TAG + size])
        data = data[_TAG + size + (0 if kind in (_ARRAY, _COMPRESSED) else -size % _TAG) :]


def _check(element: Element, order: str) -> None:
    if element.kind != _ARRAY or not element.data:
        if element.kind not in _NUMBERS and element.kind != _ARRAY:
            raise InputError(_DAMAGED)
        return
    parts = list(_elements(element.data, order))
    for part in parts:
        _check(part, order)
    flags, _ = struct.unpack(f"{order}II", parts[0].data)
    array_class, arrays = flags & 0xFF, sum(part.kind == _ARRAY for part in parts)
    if _TEXT <= array_class <= _LAST_NUMERIC:
        contents = (3 if array_class == _SPARSE else 1) + bool(flags & _COMPLEX)
        if arrays or len(parts) != 3 + contents:
            raise InputError(_DAMAGED)
    elif array_class in (_CELL, _STRUCT, _OBJECT):  # SciPy makes room for every cell before it reads one
        cells = math.prod(length for (length,) in struct.iter_unpack(f"{order}I", parts[1].data))
        if cells > max(arrays, len(element.data)):
            raise InputError(_DAMAGED)
