"""Text from a file as people save it: gzipped or not, in any common encoding, with any line end."""

import codecs
import gzip
import re
import unicodedata
import zlib
from os import PathLike
from pathlib import Path

from .errors import InputError
from .limits import require_memory
from .options import no_effect

File = str | PathLike[str]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_utf8(path: File, limit: int, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The file as UTF-8 with LF line ends, and a note if its encoding had to be assumed."""
    raw, notes = _read(Path(path), limit), []
    if raw.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive or a spreadsheet; unpack it, or save it as CSV")
    if marked := next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None):
        if encoding is not None and _family(encoding) != _family(marked):
            reason = f"the file starts with the byte-order mark of {_family(marked).upper()}"
            no_effect("encoding", on=Path(path).name, because=reason)
        encoding = marked
    # In UTF-16 without its mark, each ASCII character has a zero byte.
    if encoding is None and 10 * raw[:1000].count(0) > len(raw[:1000]):
        encoding = "utf-16-le" if raw[1:1000:2].count(0) > raw[:1000:2].count(0) else "utf-16-be"
    try:
        if encoding is None and not raw.isascii():
            try:
                raw.decode()
            except UnicodeDecodeError as error:
                encoding, line = "cp1252", len(raw[: error.start + 1].splitlines())
                place = f"{Path(path).name}, line {line}"
                notes.append(f"{place}: not UTF-8, so read as Windows-1252; `encoding` names another")
        if encoding is not None:
            raw = raw.decode(encoding).encode()
    except LookupError:
        raise InputError(f"encoding = {encoding!r} is not a known text encoding") from None
    except UnicodeError:
        raise InputError(f"{path} is not {encoding} text; save it as UTF-8, or name its encoding") from None
    if b"\0" in raw:
        raise InputError(f"{path} is not a text file: it holds a zero byte")
    if not raw.isascii():  # macOS may store an accent apart from its letter
        raw = unicodedata.normalize("NFC", raw.decode()).encode()
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return re.sub(b"\x1a\n?$", b"", raw) if b"\x1a" in raw[-2:] else raw, notes


def _family(encoding: str) -> str:
    """An encoding's usual name, without its byte order or mark."""
    try:
        return re.sub("-(le|be|sig)$", "", codecs.lookup(encoding).name)
    except LookupError:
        return encoding


def _read(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            source = gzip.GzipFile(fileobj=file) if zipped else file
            pieces, size = [], path.stat().st_size
            while size <= limit and (piece := source.read(2**24)):
                pieces.append(piece)
                size = max(size, sum(map(len, pieces)))
                require_memory(4 * size, f"reading {path}")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if size > limit:
        found, most = (f"{count / 2**20:,.0f} MiB" for count in (size, limit))
        raise InputError(f"{path} holds at least {found} of text, and the limit is {most}")
    return b"".join(pieces)
