"""The list of what we wrote in a folder. A file is ours only while it is listed with its present content."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...model import InputError
from .files import write
from .lock import remove_if_empty

NAME = "modcascade-manifest.txt"
INDEX = "index.json"
REPORT = "report.html"
SUBFOLDERS = ("data", "figures", "pieces")
# Stored folders are recognised by this line, so it must not change.
_HEADING = "# modcascade wrote these files. It replaces or removes no other, and none that has changed."
_PIECE = r"pieces/[0-9a-f]{32}\.npy"
_PARTIAL = r"\.[0-9a-f]{32}\.partial"
# A line that names any other place, such as one outside the folder, is ignored.
_TOP_FILE = rf"index\.json|report\.html|(?:target[\d.]*-)?model\.toml|seeds[\d.]*\.txt|{_PARTIAL}"
_INNER_FILE = rf"(?:{'|'.join(SUBFOLDERS)})/(?:\w[\w.\- ]*|{_PARTIAL})"
_LINE = re.compile(rf"(?P<digest>[0-9a-f]{{64}})  (?P<name>{_TOP_FILE}|{_INNER_FILE})")


class Manifest:
    """Names, relative to the `folder`, with the SHA-256 of their contents. Hold the folder's lock to use it.

    A line is added before its file is written, so at whatever moment a run is killed, each file of ours is
    listed, as it was or as it became. `tidy` drops the lines that are no longer needed.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.is_stored = os.path.lexists(folder / NAME)
        self._digests: dict[str, list[str]] = {}  # oldest first
        self._is_open = False
        if self.is_stored:
            self._read()

    def _read(self) -> None:
        path = self.folder / NAME
        lines = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
        if lines[:1] != [_HEADING]:
            raise InputError(f"{path} is not a list that modcascade wrote; move it, or choose another folder")
        for line in filter(None, map(_LINE.fullmatch, lines)):  # a kill may have cut the last one short
            self._digests.setdefault(line["name"], []).append(line["digest"])

    @property
    def names(self) -> list[str]:
        """All that are listed, changed or not."""
        return list(self._digests)

    def adopt(self, names: Iterable[str]) -> None:
        """Count these files as ours, as they are now."""
        for name in names:
            if digest := self._present_digest(name):
                self._digests[name] = [digest]

    def disown(self, files: Iterable[Path]) -> None:
        """Count these files as the user's from now on, by whatever path they are reached."""
        files = [file for file in files if file.exists()]
        for name in self.names:
            path = self.folder / name
            if path.exists() and any(path.samefile(file) for file in files):
                del self._digests[name]

    def is_intact(self, name: str) -> bool:
        return name in self._digests and self._present_digest(name) in self._digests[name]

    def is_users(self, name: str) -> bool:
        """Whether something that is not ours has this name. A piece that has changed is merely damaged."""
        path = self.folder / name
        if name in self._digests and re.fullmatch(_PIECE, name) and _is_plain_file(path):
            return False
        return os.path.lexists(path) and not self.is_intact(name)

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse if writing any of these would replace something of the user's."""
        names = list(dict.fromkeys(names))
        parents = dict.fromkeys((self.folder / name).parent for name in names)
        taken = [str(path) for path in parents if os.path.lexists(path) and not path.is_dir()]
        taken += [str(self.folder / name) for name in names if self.is_users(name)]
        if taken:
            more = f" and {len(taken) - 5} more" if taken[5:] else ""
            raise InputError(
                f"this would replace {', '.join(taken[:5])}{more}, which modcascade did not write, or which "
                f"you have changed or use as input; move {'them' if taken[1:] else 'it'} and repeat the "
                "command, or choose another folder"
            )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Write all of the files or, if one of the names is taken, none. The index is always ours."""
        self.require_free(name for name in files if name != INDEX)
        self._open()
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        self._append(digests)
        for name, content in files.items():
            write(self.folder / name, content, self._partial(name, digests[name]))

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of the files that are ours, and any subfolder that this leaves empty."""
        self._open()
        paths = [self.folder / name for name in names if not self.is_users(name)]
        for path in paths:
            path.unlink(missing_ok=True)
        for parent in {path.parent for path in paths} - {self.folder}:
            remove_if_empty(parent)

    def tidy(self) -> None:
        """Store one line for each file that is still there."""
        self._open()
        for name, digests in list(self._digests.items()):
            if not os.path.lexists(self.folder / name):
                del self._digests[name]
            elif len(digests) > 1:
                present = self._present_digest(name)
                self._digests[name] = [present if present in digests else digests[-1]]
        self._store()

    def _open(self) -> None:
        """Before the first change: clear away what a killed run was writing, and mend the list."""
        if not self._is_open:
            for name, digests in self._digests.items():
                for partial in (self._partial(name, digest) for digest in digests):
                    if _is_plain_file(partial):
                        partial.unlink()
            self._store()
            self._is_open = True

    def _store(self) -> None:
        lines = [f"{digest}  {name}\n" for name in sorted(self._digests) for digest in self._digests[name]]
        partial = self.folder / f".{NAME}.partial"
        partial.unlink(missing_ok=True)
        write(self.folder / NAME, "".join([f"{_HEADING}\n", *lines]).encode(), partial)

    def _append(self, digests: Mapping[str, str]) -> None:
        try:
            with (self.folder / NAME).open("ab") as file:
                file.write("".join(f"{digest}  {name}\n" for name, digest in digests.items()).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.folder / NAME)) from None
        for name, digest in digests.items():
            self._digests.setdefault(name, []).append(digest)

    def _partial(self, name: str, digest: str) -> Path:
        """A file's name while it is being written. It follows from the list, so it too is known as ours."""
        return (self.folder / name).with_name(f".{digest[:32]}.partial")

    def _present_digest(self, name: str) -> str | None:
        if not _is_plain_file(path := self.folder / name):
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def is_unfinished(name: str) -> bool:
    """Whether this is the name of a piece, or of a file that is being written."""
    return bool(re.fullmatch(rf"{_PIECE}|(\w+/)?{_PARTIAL}", name))


def _is_plain_file(path: Path) -> bool:
    """We make no links, so a link is the user's wherever it points."""
    return path.is_file() and not path.is_symlink()
