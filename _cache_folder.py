"""Compiled code on disk: the checksums of its files, and the folder in which the command lets JAX keep it."""

import os
import platform
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

__all__ = ["discard", "is_intact", "jax_cache", "seal"]

_MOST_PROGRAMS = 500  # that JAX may keep; the oldest go first


def seal(file: Path) -> None:
    """Record a file's checksum beside it, if that can be written."""
    with suppress(OSError):
        if not is_intact(file):
            _seal_of(file).write_bytes(_checksum(file))


def is_intact(file: Path) -> bool:
    """Whether a file was sealed, and has not changed since."""
    try:
        return _seal_of(file).read_bytes() == _checksum(file)
    except OSError:
        return False


def discard(file: Path) -> None:
    """Delete a file and its checksum."""
    file.unlink(missing_ok=True)
    _seal_of(file).unlink(missing_ok=True)


def _seal_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.crc")


def _checksum(file: Path) -> bytes:
    return b"%08x" % zlib.crc32(file.name.encode() + file.read_bytes())


@contextmanager
def jax_cache() -> Iterator[None]:
    """Turn on JAX's persistent cache, unless the user has. That is global, so only the command may."""
    folder = None if "JAX_COMPILATION_CACHE_DIR" in os.environ else _checked_folder()
    if folder:
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    try:
        yield
    finally:
        for file in folder.glob("*-cache") if folder else ():
            if not _seal_of(file).exists():
                seal(file)


def _checked_folder() -> Path | None:
    """Our folder in the user's cache, if it is writable, without the damaged entries that JAX would keep."""
    try:
        ours = platformdirs.user_cache_path("modcascade", appauthor=False)
        folder = ours / platform.node()  # machines that share a home may differ
        folder.mkdir(parents=True, exist_ok=True)
        for age, file in enumerate(sorted(folder.glob("*-cache"), key=os.path.getmtime, reverse=True)):
            if age >= _MOST_PROGRAMS or not is_intact(file):
                discard(file)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
