"""Text as people save it: in any common encoding, with any line end."""

import codecs
import io
import json
import re
import unicodedata
from os import PathLike
from pathlib import Path

from .compression import decompress, read_bytes
from .errors import InputError

File = str | PathLike[str]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""")
_OPENING_BYTES = 2**16


def read_utf8(path: File, limit: int) -> tuple[bytes, list[str]]:
    """A file, compressed or not, as `as_utf8` gives it."""
    stored = read_bytes(Path(path), limit)
    if stored.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive or a spreadsheet, and not text")
    unpacked = decompress(stored, str(path), limit)
    return as_utf8(stored if unpacked is None else unpacked, Path(path).name)


def as_utf8(raw: bytes, name: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 with LF line ends, and a note if its encoding had to be assumed."""
    notes = []
    if marked := _marked(raw):
        encoding = marked
    if encoding is None:
        encoding = _wide(raw)
    try:
        if encoding is None and not raw.isascii():
            try:
                raw.decode()
            except UnicodeDecodeError as error:
                if (encoding := _declared(raw)) is None:
                    encoding, line = "cp1252", len(raw[: error.start + 1].splitlines())
                    place = f"{name}, line {line}"
                    notes.append(f"{place}: not UTF-8, so read as Windows-1252; `encoding` names another")
        if encoding is not None:
            raw = raw.decode(encoding).encode()
    except LookupError:
        raise InputError(f"{name}: encoding = {encoding!r} is not a known text encoding") from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text; save it as UTF-8, or name its encoding") from None
    if b"\0" in raw:
        raise InputError(f"{name} is not a text file: it holds a zero byte")
    if not raw.isascii():  # macOS may store an accent apart from its letter
        raw = unicodedata.normalize("NFC", raw.decode()).encode()
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return re.sub(b"\x1a\n?$", b"", raw) if b"\x1a" in raw[-2:] else raw, notes


def opening(raw: bytes) -> str:
    """The start of a text with LF line ends, to tell its format by. Only its ASCII is sure to be right."""
    start = raw[:_OPENING_BYTES].decode(_marked(raw) or _wide(raw) or "utf-8", errors="replace")
    return re.sub("\r\r\n|\r\n?", "\n", start)


def _marked(raw: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)


def _wide(raw: bytes) -> str | None:
    """UTF-16 or UTF-32 without its mark, in which each ASCII character has one or three zero bytes."""
    start = raw[:1000]
    if 10 * start.count(0) <= len(start):
        return None
    order = "le" if start[1::2].count(0) > start[::2].count(0) else "be"
    return f"utf-{32 if 3 * start.count(0) > 2 * len(start) else 16}-{order}"


def _declared(raw: bytes) -> str | None:
    """The code page that XML declares. Editors leave a stale one, so only text that is not UTF-8 is asked."""
    declaration = _XML_DECLARATION.match(raw)
    name = declaration[1].decode() if declaration else None
    return None if name is None or _family(name).startswith(("utf", "ascii")) else name


def _family(encoding: str) -> str:
    """An encoding's usual name, without its byte order or mark."""
    try:
        return re.sub("-(le|be|sig)$", "", codecs.lookup(encoding).name)
    except LookupError:
        return encoding


def as_text(content: bytes, name: str, encoding: str | None = None, remedy: str = "") -> str:
    """Unicode text with LF line ends. A byte-order mark overrules the `encoding`."""
    marked = json.detect_encoding(content)
    encoding = encoding if encoding and marked == "utf-8" else marked
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding).read()
    except LookupError:
        raise InputError(f"{name}: encoding = {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        line = len(content[: getattr(error, "start", 0) + 1].splitlines())
        advice = ", or ".join(filter(None, ["save it as UTF-8", remedy]))
        raise InputError(f"{name}, line {line}: this is not {encoding} text; {advice}") from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds a zero byte")
    return unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter
