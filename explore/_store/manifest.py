"""The list of what we wrote in a folder. A file is ours only while it is listed with its present content."""

import hashlib
import io
import os
import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import h5py

from ...model import InputError
from ...model.internal import note
from .files import copy_permissions, naming_in_errors, replacing
from .lock import remove_if_empty

NAME = "modcascade-manifest.txt"
INDEX = "index.json"
REPORT = "report.html"
SUBFOLDERS = ("data", "figures", "pieces")
# Stored folders are recognised by this line, so it must not change.
_HEADING = "# modcascade wrote these files. It replaces or removes no other, and none that has changed."
_PIECE = r"pieces/[0-9a-f]{32}\.npy"
# This ends the name of an interrupted search's seeds, where earlier ones have the usual name.
SO_FAR = "-so-far.txt"
_PARTIAL = r"\.[0-9a-f]{32}\.partial"
# A line that names any other place, such as one outside the folder, is ignored.
_ANSWER = (
    r"(?:(?:target|thresholds)[\d.]*-)?model\.toml|seeds[\d.]*(?:-so-far)?\.txt|protect[\d.]*\.(?:txt|csv)"
)
_TOP_FILE = rf"index\.json|report\.html|{_ANSWER}|{_PARTIAL}"
_INNER_FILE = rf"(?:{'|'.join(SUBFOLDERS)})/(?:\w[\w.\- ]*|{_PARTIAL})"
_LINE = re.compile(rf"(?P<digest>[0-9a-f]{{64}})  (?P<name>{_TOP_FILE}|{_INNER_FILE})")
_HDF5 = b"\x89HDF\r\n\x1a\n"
# Whatever program edits such a figure leaves both its opening and its closing mark.
_FIGURE_MARKS = {
    ".png": (b"\x89PNG", b"IEND\xaeB`\x82"),
    ".pdf": (b"%PDF", b"%%EOF"),
    ".svg": (b"<?xml", b"</svg>"),
}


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
        self._to_copy: list[str] = []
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
        """The names of all listed files, changed or not."""
        return list(self._digests)

    def adopt(self, names: Iterable[str], may_be_edited: bool = False) -> None:
        """Count these files as ours, as they are now. If they `may_be_edited`, a copy precedes any change."""
        for name in names:
            if digest := digest_of(self.folder / name):
                self._digests[name] = [digest]
                self._to_copy += [name] * (may_be_edited and not is_unfinished(name))

    def disown(self, files: Iterable[Path]) -> None:
        """Count these files as the user's from now on, by whatever path they are reached."""
        files = [file for file in files if file.exists()]
        for name in self.names:
            path = self.folder / name
            if path.exists() and any(path.samefile(file) for file in files):
                del self._digests[name]

    def is_intact(self, name: str) -> bool:
        return name in self._digests and digest_of(self.folder / name) in self._digests[name]

    def has_changed(self, name: str) -> bool:
        """Return whether a listed file, or what a link in its place leads to, was edited or damaged."""
        path = (self.folder / name).resolve()
        is_listed = name in self._digests and path.is_file()
        return is_listed and digest_of(path) not in self._digests[name] and not is_cut_short(path)

    def is_users(self, name: str, whole: bytes = b"") -> bool:
        """Return whether something that is not ours has this name.

        A piece that has changed is merely damaged. So is a file that was cut short, as from the `whole`.
        """
        path = self.folder / name
        if name in self._digests and _is_plain_file(path):
            return not (self.is_intact(name) or re.fullmatch(_PIECE, name) or is_cut_short(path, whole))
        return os.path.lexists(path)

    def has_cut_report(self) -> bool:
        """Return whether our report has lost its end. Only a new one can show if it was edited too."""
        path = self.folder / REPORT
        return REPORT in self._digests and _is_plain_file(path) and b"</html>" not in path.read_bytes()

    def require_free_report(self) -> None:
        """Refuse early if the report is the user's. One that is cut is judged when it is written."""
        if not self.has_cut_report():
            self.require_free([REPORT])

    def without_users(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        """Return the files but for those whose names the user has taken, each of which draws a note."""
        taken = [name for name, content in files.items() if self.is_users(name, content)]
        for name in taken:
            note(
                f"{self.folder / name} is not as modcascade wrote it, so it is kept; move it to get a new one"
            )
        return {name: content for name, content in files.items() if name not in taken}

    def require_free(self, names: Iterable[str] | Mapping[str, bytes]) -> None:
        """Refuse if writing any of these would replace something of the user's. The index is always ours."""
        contents = names if isinstance(names, Mapping) else {}
        names = [name for name in dict.fromkeys(names) if name != INDEX]
        parents = dict.fromkeys((self.folder / name).parent for name in names)
        taken = [str(path) for path in parents if os.path.lexists(path) and not path.is_dir()]
        taken += [str(self.folder / name) for name in names if self.is_users(name, contents.get(name, b""))]
        if taken:
            more = f" and {len(taken) - 5} more" if taken[5:] else ""
            raise InputError(
                f"this would replace {', '.join(taken[:5])}{more}, which modcascade did not write (by its "
                f"list, {NAME}), or which you have changed or use as input; move "
                f"{'them' if taken[1:] else 'it'} and repeat the command, or choose another folder"
            )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Write all of the files or, if one of the names is taken, none."""
        self.require_free(files)
        self._open()
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        # Unchanged files are left alone, so that a study can be redrawn on a full disk.
        self._append({name: new for name, new in digests.items() if new not in self._digests.get(name, ())})
        for name, content in files.items():
            if digest_of(self.folder / name) != digests[name]:
                with replacing(self.folder / name, content, self._partial(name, digests[name])):
                    pass

    def replace_with(self, other: "Manifest") -> None:
        """Move the other folder's files here, and remove the rest of ours.

        All that needs room on the disk comes first. Moving the index then decides the matter: if this is
        interrupted after that, `finish_replacing` does the rest.
        """
        self.require_free(other.names)
        self._open()
        self._append({name: digests[-1] for name, digests in other._digests.items()})
        for name in other.names:
            (self.folder / name).parent.mkdir(exist_ok=True)
        self._take(other, INDEX)
        self.finish_replacing(other)

    def has_index_of(self, other: "Manifest") -> bool:
        """Return whether `replace_with` has moved the other folder's index here."""
        is_gone = not os.path.lexists(other.folder / INDEX)
        return is_gone and digest_of(self.folder / INDEX) in other._digests.get(INDEX, ())

    def finish_replacing(self, other: "Manifest") -> None:
        """Do what is left of `replace_with` once the index has moved. Any step may be repeated."""
        names = [name for name in other.names if os.path.lexists(other.folder / name)]
        self.require_free(names)
        for name in names:
            self._take(other, name)
        self.remove(set(self.names) - set(other.names))
        self.tidy()
        for subfolder in SUBFOLDERS:
            remove_if_empty(other.folder / subfolder)
        (other.folder / NAME).unlink()
        remove_if_empty(other.folder)

    def _take(self, other: "Manifest", name: str) -> None:
        if (self.folder / name).is_file() and _is_plain_file(other.folder / name):
            copy_permissions(self.folder / name, other.folder / name)
        (other.folder / name).replace(self.folder / name)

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
                present = digest_of(self.folder / name)
                self._digests[name] = [present if present in digests else digests[-1]]
        self._store()

    def _open(self) -> None:
        """Before the first change, clear away what a killed run was writing, and mend the list."""
        if not self._is_open:
            self._keep_copies()
            for name, digests in self._digests.items():
                for partial in (self._partial(name, digest) for digest in digests):
                    if _is_plain_file(partial):
                        partial.unlink()
            self._store()
            self._is_open = True

    def _keep_copies(self) -> None:
        if not self._to_copy:
            return
        with zipfile.ZipFile(
            content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
        ) as copies:
            for name in dict.fromkeys(self._to_copy):
                copies.write(self.folder / name, name)
        path = self.folder / f"first-release-{hashlib.sha256(content.getvalue()).hexdigest()[:8]}.zip"
        with replacing(path, content.getvalue(), like=self.folder / self._to_copy[0]):
            note(f"{self.folder} has no checksums to show an edit, so its files are kept in {path.name}")

    def _store(self) -> None:
        lines = [f"{digest}  {name}\n" for name in sorted(self._digests) for digest in self._digests[name]]
        partial = self.folder / f".{NAME}.partial"
        partial.unlink(missing_ok=True)
        content = "".join([f"{_HEADING}\n", *lines]).encode()
        if digest_of(self.folder / NAME) != hashlib.sha256(content).hexdigest():
            with replacing(self.folder / NAME, content, partial):
                pass

    def _append(self, digests: Mapping[str, str]) -> None:
        for name, digest in digests.items():
            self._digests.setdefault(name, []).append(digest)
        if not os.access(self.folder / NAME, os.W_OK):  # the user's permissions allow only replacing it
            return self._store()
        with naming_in_errors(self.folder / NAME), (self.folder / NAME).open("ab") as file:
            file.write("".join(f"{digest}  {name}\n" for name, digest in digests.items()).encode())
            file.flush()
            os.fsync(file.fileno())

    def _partial(self, name: str, digest: str) -> Path:
        """A file's name while it is being written. It follows from the list, so it too is known as ours."""
        return (self.folder / name).with_name(f".{digest[:32]}.partial")


def digest_of(path: Path) -> str | None:
    """Return the SHA-256 of a file, or None for a link or anything else."""
    if not _is_plain_file(path):
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_unfinished(name: str) -> bool:
    """Whether this is the name of a piece, or of a file that is being written."""
    return bool(re.fullmatch(rf"{_PIECE}|(\w+/)?{_PARTIAL}", name))


def _is_plain_file(path: Path) -> bool:
    """We make no links, so a link is the user's wherever it points."""
    return path.is_file() and not path.is_symlink()


def is_cut_short(path: Path, whole: bytes = b"") -> bool:
    """Return whether the file is only a beginning, as after a failed copy, so replacing it loses nothing.

    A result or a figure shows that by its format. Any other file must be a beginning of the `whole`.
    """
    content = path.read_bytes()
    written = content.rstrip(b"\0")  # a crash can leave zeros in place of the rest
    if content != whole and whole.startswith(written) or not written:
        return True
    if path.suffix == ".nc":
        return _HDF5.startswith(content[: len(_HDF5)]) and not _opens_as_hdf5(content)
    if path.suffix in _FIGURE_MARKS:
        opening, closing = _FIGURE_MARKS[path.suffix]
        return opening.startswith(content[: len(opening)]) and closing not in content
    return False


def _opens_as_hdf5(content: bytes) -> bool:
    """Whether an HDF5 file is whole. It records its length in its header, which is checked on opening."""
    try:
        h5py.File(io.BytesIO(content)).close()
    except OSError:
        return False
    return True
