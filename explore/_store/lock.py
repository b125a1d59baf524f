"""One run at a time in a folder. The operating system holds the lock, so it ends with the process."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...model import InputError
from ...model.internal import note

REPLACEMENT = "modcascade-unfinished"  # the subfolder for a run that is to replace the study above it
_NAME = ".modcascade.lock"
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes and threads out. A folder made for the lock goes again if it stays empty."""
    if any(os.path.lexists(path) and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies in one; name a folder for the results")
    if folder.resolve().name == REPLACEMENT:
        folder = folder.resolve().parent
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    with ExitStack() as stack:
        for path in reversed(missing):
            stack.callback(remove_if_empty, path)
        stack.callback(_release, folder / _NAME, _acquire(folder / _NAME))
        yield


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _acquire(path: Path) -> int:
    """The descriptor that holds the lock on this file."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as unless_locked:
            try:
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
            except FileNotFoundError:
                if path.parent.is_dir():
                    raise
                continue  # a run that ended just now took its empty folder with it
            unless_locked.callback(os.close, descriptor)
            _lock(descriptor, path.parent)
            # A run that ended just now has removed the file, and a lock on that one keeps nobody out.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    unless_locked.pop_all()
                    return descriptor


def _lock(descriptor: int, folder: Path) -> None:
    """Both kinds of lock belong to the open file, so they also part two threads of one process."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _HELD:
            raise InputError(
                f"{folder} is locked: another run is using it; wait for that to end, or choose another folder"
            ) from None
        note(f"{folder} cannot be locked ({error.strerror}), so see that no other run uses it meanwhile")


def _release(path: Path, descriptor: int) -> None:
    if os.fstat(descriptor).st_size:  # we write nothing in it, so this one is the user's
        os.close(descriptor)
    elif sys.platform == "win32":  # an open file cannot be removed, so this fails if the next run has it
        os.close(descriptor)
        with suppress(OSError):
            path.unlink()
    else:  # remove it while it is still ours
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)
