"""Telling a file that was cut short, as by a failed copy, from one that the user has edited."""

import io
from pathlib import Path

import h5py

_HDF5 = b"\x89HDF\r\n\x1a\n"
# Whatever program edits such a figure leaves both its opening and its closing mark.
_MARKS = {".png": (b"\x89PNG", b"IEND\xaeB`\x82"), ".pdf": (b"%PDF", b"%%EOF"), ".svg": (b"<?xml", b"</svg>")}


def is_cut_short(path: Path, whole: bytes = b"") -> bool:
    """Return whether the file is only a beginning, so that replacing it loses nothing.

    A result or a figure shows that by its format. Any other file must be a beginning of the `whole`.
    """
    content = path.read_bytes()
    written = content.rstrip(b"\0")  # a crash can leave zeros in place of the rest
    if content != whole and whole.startswith(written) or not written:
        return True
    if path.suffix == ".nc":
        return _HDF5.startswith(content[: len(_HDF5)]) and not _opens(content)
    if path.suffix in _MARKS:
        opening, closing = _MARKS[path.suffix]
        return opening.startswith(content[: len(opening)]) and closing not in content
    return False


def _opens(content: bytes) -> bool:
    """HDF5 records a file's length in its header, and checks it on opening."""
    try:
        h5py.File(io.BytesIO(content)).close()
    except OSError:
        return False
    return True
