"""Text as people save it: Unicode in any of its encodings, with any line end."""

import io
import json
import unicodedata
from os import PathLike
from pathlib import Path

from .compression import decompress, read_bytes
from .errors import InputError

File = str | PathLike[str]


def read_text(path: File, limit: int) -> str:
    """A file, compressed or not, as `as_text` gives it."""
    stored = read_bytes(Path(path), limit)
    return as_text(decompress(stored, str(path), limit) or stored, Path(path).name)


def as_text(content: bytes, name: str, encoding: str | None = None, remedy: str = "") -> str:
    """The text with LF line ends. A byte-order mark overrules the `encoding`."""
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
