"""One run at a time in a folder. The operating system holds the lock, so it ends with the process."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...model import InputError
from ...model.internal import note

REPLACEMENT = "modcascade-unfinished"  # the subfolder for a run that is to replace the study above it
_NAME = ".modcascade.lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP)  # from some network file systems


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes and threads out. A folder made for the lock goes again if it stays empty."""
    if any(os.path.lexists(path) and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies in one; name a folder for the results")
    if folder.resolve().name == REPLACEMENT:
        folder = folder.resolve().parent
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    file = folder / _NAME
    is_users = file.is_file() and file.stat().st_size > 0  # we write nothing in it
    lock = FileLock(file, blocking=False, fallback_to_soft=False, preserve_lock_file=is_users)
    with ExitStack() as stack:
        for path in reversed(missing):
            stack.callback(remove_if_empty, path)
        try:
            stack.enter_context(lock)
        except Timeout:
            raise InputError(
                f"{folder} is locked: another run is using it; wait for that to end, or choose another folder"
            ) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            note(f"{folder} cannot be locked ({error.strerror}), so see that no other run uses it meanwhile")
        stack.callback(_remove_if_blank, file)  # before the release, after which it could be another run's
        yield


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _remove_if_blank(file: Path) -> None:
    """Windows refuses while the file is open, but there filelock removes it."""
    with suppress(OSError):
        if not file.stat().st_size:
            file.unlink()
