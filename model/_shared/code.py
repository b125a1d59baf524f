"""A digest of the source that computes the numbers."""

import hashlib
from pathlib import Path

_FOLDERS = ("model", "theory", "simulate", "verify", "explore/_analyses")


def _source_digest() -> str:
    """A digest of the source that is the same wherever it is installed, and with either line end."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    files = [file for folder in _FOLDERS for file in (package / folder).rglob("*.py")]
    for name in sorted(file.relative_to(package).as_posix() for file in files):
        if "/." not in name:  # editors keep hidden copies
            digest.update(name.encode() + b"\0" + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Read on import, since a process keeps running the code that it loaded when the files change.
CODE = _source_digest()[:16]
