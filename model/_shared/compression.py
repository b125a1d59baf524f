"""Bytes from files and compressed streams, within a limit on their size."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .errors import InputError
from .limits import require_memory

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\0|\]\0\0[\0-\xff]{2}\xff{8}": lzma.open,
}
_PIECE = 2**24  # bytes unpacked between checks
_MEMORY_PER_BYTE = 4  # decoding makes copies


def require_room(size: int, name: str, limit: int) -> None:
    """Refuse content that is over the limit, or too large for the free memory."""
    if size > limit:
        found, most = (f"{count / 2**20:,.0f} MiB" for count in (size, limit))
        raise InputError(f"{name} holds at least {found} of data, and the limit is {most}")
    require_memory(_MEMORY_PER_BYTE * size, f"reading {name}")


def read_bytes(path: Path, limit: int) -> bytes:
    """A file as it is stored."""
    try:
        with path.open("rb") as file:
            if not path.is_file():  # a pipe does not know its size
                return _read_stream(file, str(path), limit)
            require_room(path.stat().st_size, str(path), limit)
            return file.read()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None


def decompress(content: bytes, name: str, limit: int) -> bytes | None:
    """What gzip, bzip2 or xz made these bytes from, or None if they are not compressed."""
    for magic, open_stream in _COMPRESSIONS.items():
        if re.match(magic, content):
            try:
                return _read_stream(open_stream(io.BytesIO(content)), name, limit)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name} cannot be read, as it is damaged or cut short: {error}") from None
    return None


def _read_stream(stream: io.BufferedIOBase, name: str, limit: int) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        content.write(piece)
        require_room(content.tell(), name, limit)
    return content.getvalue()
