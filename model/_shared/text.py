"""Reading files as people save them: perhaps compressed, in any Unicode encoding, and within a size limit."""

import bz2
import gzip
import io
import json
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from .errors import InputError
from .limits import require_memory

File = str | PathLike[str]
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\0|\]\0\0[\0-\xff]{2}\xff{8}": lzma.open,
}
_PIECE = 2**24  # bytes unpacked between checks
_FAIR_SAMPLE, _SURELY_OVER = 1 / 16, 1.2  # as multiples of the limit
_MEMORY_PER_BYTE = 4  # decoding makes copies


def read_text(path: File, limit: int) -> str:
    """Read a file, compressed or not, and decode it with `as_text`."""
    stored = read_bytes(Path(path), limit)
    return as_text(decompress(stored, str(path), limit) or stored, Path(path).name)


def as_text(content: bytes, name: str, encoding: str | None = None, remedy: str = "") -> str:
    """Decode bytes into text with LF line ends. A byte-order mark overrules the `encoding`."""
    marked = json.detect_encoding(content)
    encoding = encoding if encoding and marked == "utf-8" else marked
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding).read()
    except LookupError:
        raise InputError(f"{name}: encoding = {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        line = len(content[: getattr(error, "start", 0) + 1].splitlines())
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text; save it as UTF-8{remedy}"
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds a zero byte")
    # Files that were joined keep their marks, and macOS may store an accent apart from its letter.
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").removesuffix("\x1a"))


def require_room(size: int, name: str, limit: int) -> None:
    """Refuse content that is over the limit, or too large for the free memory."""
    if size > limit:
        raise InputError(f"{name} holds at least {_mebibytes(size)}, and the limit is {_mebibytes(limit)}")
    require_memory(_MEMORY_PER_BYTE * size, f"reading {name}")


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file's bytes as they are stored, refusing more than `limit`."""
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
    open_stream = next((opener for magic, opener in _COMPRESSIONS.items() if re.match(magic, content)), None)
    if open_stream is None:
        return None
    packed = io.BytesIO(content)
    try:
        return _read_stream(open_stream(packed), name, limit, lambda: packed.tell() / len(content))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} cannot be read, as it is damaged or cut short: {error}") from None


def _read_stream(
    stream: io.BufferedIOBase, name: str, limit: int, progress: Callable[[], float] = lambda: 1
) -> bytes:
    """Read a stream. `progress` is the share read, so that one far over the limit is refused early."""
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        content.write(piece)
        require_room(size := content.tell(), name, limit)
        if size > _FAIR_SAMPLE * limit and size / progress() > _SURELY_OVER * limit:
            raise InputError(
                f"{name} would unpack to about {_mebibytes(size / progress())}, "
                f"and the limit is {_mebibytes(limit)}"
            )
    return content.getvalue()


def _mebibytes(count: float) -> str:
    return f"{count / 2**20:,.0f} MiB"
