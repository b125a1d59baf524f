"""The folder that holds a study's results, among files of the user's. See docs/stored-results.md."""

import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import filterfalse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray import Dataset

from ...model import InputError
from ...model.internal import note
from . import first_release
from .fingerprint import fingerprint
from .first_release import INDEX_MARK
from .index import Panel, is_lost, read_index, result_names
from .lock import REPLACEMENT, remove_if_empty
from .manifest import INDEX, NAME, REPORT, SO_FAR, SUBFOLDERS, Manifest, is_cut_short, is_unfinished
from .results import FORMAT_VERSION, csv_tables, load, netcdf
from .versions import differences, software

_RESERVED = (*SUBFOLDERS, REPORT, "model.toml")


def manifest_of(folder: Path, index: Mapping[str, Any] | None) -> Manifest:
    """The folder's manifest or, where there is none, what the first release wrote for this index."""
    manifest = Manifest(folder)
    if manifest.is_stored:
        return manifest
    if first_release.is_later(folder, index):
        note(f"{folder} has lost its {NAME}, so the results, figures and report in it count as yours")
        manifest.adopt(first_release.unfinished_files(folder))
        return manifest
    manifest.adopt(first_release.written_files(folder, index), may_be_edited=True)
    return manifest


def write_index(manifest: Manifest, index: Mapping[str, Any]) -> None:
    manifest.write({INDEX: json.dumps({**index, INDEX_MARK: True}, indent=1).encode()})


def is_finished(folder: Path, index: Mapping[str, Any]) -> bool:
    """Whether the run stored every analysis. The first release left no sign but its pieces."""
    return index.get("finished", not any(first_release.unfinished_files(folder)))


def finish_replacing(folder: Path) -> None:
    """Move in the rest of a finished study, if a run was stopped while it did so. This precedes any read."""
    replacement = Manifest(folder / REPLACEMENT)
    if replacement.is_stored and (manifest := Manifest(folder)).has_index_of(replacement):
        manifest.finish_replacing(replacement)
    remove_if_empty(replacement.folder)


def check_and_mend(manifest: Manifest, index: Mapping[str, Any]) -> None:
    """Refuse a result that has changed, and write again each CSV file that is missing or cut short."""
    if changed := [
        str(manifest.folder / file) for file in filter(manifest.has_changed, _result_files(index))
    ]:
        raise InputError(
            f"these results were changed or damaged since modcascade wrote them: {', '.join(changed)}; move "
            "them, and repeat the command that wrote the folder to compute them again"
        )
    if tables := manifest.without_users(dict(_damaged_tables(manifest, index))):
        manifest.write(tables)


def _result_files(index: Mapping[str, Any]) -> list[str]:
    return [file for panel, entry in index["panels"].items() for file in result_names(panel, entry).values()]


def _damaged_tables(manifest: Manifest, index: Mapping[str, Any]) -> Iterator[tuple[str, bytes]]:
    """Yield what each table should hold, if it is missing or is no longer as we wrote it."""
    for file in filterfalse(manifest.has_changed, _result_files(index)):
        tables = {}
        with suppress(InputError):
            tables = _tables(file, load(manifest.folder / file))
        for name, table in tables.items():
            path = manifest.folder / name
            # The first release's files are listed as they were found, so even an intact one may be cut.
            if not os.path.lexists(path) or (
                name in manifest.names and (not manifest.is_intact(name) or is_cut_short(path, table))
            ):
                yield name, table


def _tables(file: str, result: Dataset) -> dict[str, bytes]:
    return {f"{file.removesuffix('.nc')}{end}.csv": table for end, table in csv_tables(result).items()}


def _earlier_index(folder: Path) -> dict[str, Any] | None:
    """Return the folder's index, if it has one. One of ours that is damaged describes no study."""
    if not os.path.lexists(folder / INDEX):
        return None
    if INDEX in Manifest(folder).names:
        try:
            json.loads((folder / INDEX).read_bytes())
        except ValueError:
            return {"fingerprint": None, "panels": {}, INDEX_MARK: True}
    return read_index(folder)


class Folder:
    """A study's output, under the caller's lock. Nothing in it changes until there is something new to save.

    A study that replaces another is written to a subfolder, which is then its `path`, until `move_home`.
    `manifest` is that of the `path`, and `home` that of the folder which the user named.

    The files in `inputs` are kept, even those that an earlier study wrote. `formulas` are the digests of the
    user's own parts, on which any piece may depend.
    """

    def __init__(
        self, path: Path, index: dict[str, Any], overwrite: bool, inputs: list[Path], formulas: list[str]
    ) -> None:
        self.path, self._formulas = path, formulas
        self.index = index | {"format_version": FORMAT_VERSION, "software": software()}
        self.index |= {"finished": False, "panels": {}}
        self._is_open = False
        finish_replacing(path)
        earlier = _earlier_index(path)
        self.is_replacement = earlier is not None and earlier["fingerprint"] != index["fingerprint"]
        if earlier is None:
            self._require_unused()
        elif self.is_replacement:
            self._require_replaceable(earlier, overwrite)
        self.home = self.manifest = manifest_of(path, earlier)
        self.earlier_names = self.home.names
        self.home.disown(inputs)
        if earlier and self.is_replacement:
            self._reclaim_cut_tables(earlier)
            self.path = path / REPLACEMENT
            self.manifest, earlier = Manifest(self.path), _earlier_index(self.path)
            self.manifest.disown(inputs)
        self.is_resumed = earlier is not None and earlier["fingerprint"] == index["fingerprint"]
        if earlier and self.is_resumed:
            self.index["panels"] = self._whole_panels(earlier["panels"])

    def _require_unused(self) -> None:
        if taken := [name for name in _RESERVED if os.path.lexists(self.path / name)]:
            raise InputError(
                f"{self.path} already holds {taken[0]}, but no study's {INDEX}; choose another folder"
            )

    def _require_replaceable(self, earlier: Mapping[str, Any], overwrite: bool) -> None:
        if not overwrite and earlier["fingerprint"] is None:
            raise InputError(
                f"{self.path / INDEX} is damaged, so the run cannot be resumed; choose another folder, or "
                "compute the study again with --overwrite"
            )
        if not overwrite:
            changes = differences(earlier.get("software", {}), software())
            cause = (
                f"made with {changes}"
                if changes
                else "of a different study, or of another version of modcascade"
            )
            raise InputError(
                f"{self.path} holds results {cause}, "
                "so the run cannot be resumed; choose another folder, replace them with --overwrite, or "
                f"make their report again with `modcascade redraw {self.path}`"
            )
        for path in (self.path / name for name in (INDEX, *SUBFOLDERS, REPLACEMENT)):
            if path.is_symlink():
                raise InputError(
                    f"{path} is a link, and what it leads to may belong to another folder; "
                    "remove the link, or choose another folder"
                )
            if path.is_dir() and (path.is_mount() or not os.access(path, os.W_OK)):
                raise InputError(
                    f"{path} is read-only or on another disk, so new results cannot be moved into it; "
                    "choose another folder"
                )
        if (self.path / REPLACEMENT).is_file():
            raise InputError(f"{self.path / REPLACEMENT} has the name of the new run's folder; move it")

    def _reclaim_cut_tables(self, index: Mapping[str, Any]) -> None:
        """Rewrite CSV files that were cut short, which would otherwise pass for the user's."""
        for name, table in _damaged_tables(self.home, index):
            if (self.home.folder / name).exists() and not self.home.is_users(name, table):
                self.home.write({name: table})

    def _whole_panels(self, panels: Mapping[str, Any]) -> dict[str, Any]:
        """The panels that have all of their results. The others are computed again."""
        return {
            name: panel
            for name, panel in panels.items()
            if not any(is_lost(self.path / file) for file in result_names(name, panel).values())
        }

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse now if one of these names is the user's, rather than once its file has been computed."""
        self.home.require_free(name for name in names if not self._is_written_again(name))

    def _is_written_again(self, name: str) -> bool:
        """Whether this is a CSV file of a resumed run. Only its new content shows if it was cut or edited."""
        return self.is_resumed and name.endswith(".csv") and name in self.manifest.names

    def write(self, files: Mapping[str, bytes]) -> None:
        self.manifest.require_free(files)  # before an abandoned run's files go
        self._open()
        self.manifest.write(files)

    def add(self, name: str, panel: Panel) -> None:
        entry, files = vars(panel) | {"results": list(panel.results)}, {}
        for source, file in result_names(name, entry).items():
            files |= {file: netcdf(panel.results[source]), **_tables(file, panel.results[source])}
        again = {file: files.pop(file) for file in list(files) if self._is_written_again(file)}
        self.write(files | self.manifest.without_users(again))
        self.index["panels"][name] = entry
        write_index(self.manifest, self.index)
        self.manifest.remove({name + SO_FAR} & set(self.manifest.names))
        self._remove_unfinished()

    def piece_key(self, piece: object) -> str:
        return fingerprint([piece, self._formulas])

    def save_piece(self, key: str, result: NDArray) -> None:
        np.save(buffer := io.BytesIO(), result, allow_pickle=False)
        self.write({f"pieces/{key}.npy": buffer.getvalue()})

    def saved_piece(self, key: str) -> NDArray | None:
        if not self.manifest.is_intact(name := f"pieces/{key}.npy"):
            return None
        try:
            return np.load(self.path / name, allow_pickle=False)
        except (OSError, ValueError, EOFError):
            return None

    def finish(self) -> None:
        """Mark the study as finished, once every panel is stored."""
        self.index["finished"] = True
        self._open()
        write_index(self.manifest, self.index)
        self._remove_unfinished()

    def move_home(self) -> None:
        """Replace the earlier study, if there is one. Call this once the new one has been drawn."""
        if self.is_replacement:
            figures = {name: b"" for name in self.manifest.names if name.startswith("figures/")}
            self.manifest.remove(figures.keys() - self.home.without_users(figures))
            self.manifest.tidy()
            self.home.replace_with(self.manifest)

    def _open(self) -> None:
        if not self._is_open:
            if self.is_replacement:  # the files that it is to replace may be private
                self.path.mkdir(0o700, exist_ok=True)
            if not self.is_resumed:  # an abandoned replacement; its index goes last, so it stays known as one
                self.manifest.remove(name for name in self.manifest.names if name != INDEX)
            write_index(self.manifest, self.index)
            self._is_open = True

    def _remove_unfinished(self) -> None:
        self.manifest.remove(filter(is_unfinished, self.manifest.names))
        self.manifest.tidy()
