"""The folder that holds a study's results, among files of the user's. See docs/stored-results.md."""

import io
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import note
from . import first_release
from .fingerprint import fingerprint
from .first_release import INDEX_MARK
from .index import Panel, read_index
from .manifest import INDEX, NAME, REPORT, SUBFOLDERS, Manifest, is_unfinished
from .results import FORMAT_VERSION, csv_tables, netcdf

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
    manifest.adopt(first_release.written_files(folder, index))
    if manifest.names:
        note(
            f"{folder} is from the first release, which kept no checksums, so an edit to its {REPORT}, "
            "figures or data cannot be detected, and is lost where they are replaced"
        )
    return manifest


def write_index(manifest: Manifest, index: Mapping[str, Any]) -> None:
    manifest.write({INDEX: json.dumps({**index, INDEX_MARK: True}, indent=1).encode()})


def is_finished(folder: Path, index: Mapping[str, Any]) -> bool:
    """Whether the run stored every analysis. The first release left no sign but its pieces."""
    return index.get("finished", not any(first_release.unfinished_files(folder)))


class Folder:
    """A study's output, under the caller's lock. Nothing in it changes until there is something new to save.

    The files in `inputs` are kept, even those that an earlier study wrote. `formulas` are the digests of the
    user's own parts, on which any piece may depend.
    """

    def __init__(
        self, path: Path, index: dict[str, Any], overwrite: bool, inputs: Iterable[Path], formulas: list[str]
    ) -> None:
        self.path, self._formulas = path, formulas
        self.index = index | {"format_version": FORMAT_VERSION, "finished": False, "panels": {}}
        self._is_open = False
        earlier = read_index(path) if os.path.lexists(path / INDEX) else None
        self.is_resumed = earlier is not None and earlier["fingerprint"] == index["fingerprint"]
        if earlier is None:
            self._require_unused()
        elif self.is_resumed:
            self.index["panels"] = self._whole_panels(earlier["panels"])
        else:
            self._require_replaceable(overwrite)
        self.manifest = manifest_of(path, earlier)
        self.earlier_names = self.manifest.names
        self.manifest.disown(inputs)

    def _require_unused(self) -> None:
        if taken := [name for name in _RESERVED if os.path.lexists(self.path / name)]:
            raise InputError(
                f"{self.path} already holds {taken[0]}, which no study wrote; choose another folder"
            )

    def _require_replaceable(self, overwrite: bool) -> None:
        if not overwrite:
            raise InputError(
                f"{self.path} holds the results of a different study, or of another version of modcascade, "
                "so the run cannot be resumed; choose another folder, replace them with --overwrite, or "
                f"make their report again with `modcascade redraw {self.path}`"
            )
        if links := [self.path / name for name in (INDEX, *SUBFOLDERS) if (self.path / name).is_symlink()]:
            raise InputError(
                f"{links[0]} is a link, and what it leads to may belong to another folder; "
                "remove the link, or choose another folder"
            )

    def _whole_panels(self, panels: Mapping[str, Any]) -> dict[str, Any]:
        """One that has lost a result is computed again."""
        return {
            name: panel
            for name, panel in panels.items()
            if all((self.path / f"data/{name}-{source}.nc").exists() for source in panel["results"])
        }

    def write(self, files: Mapping[str, bytes]) -> None:
        self.manifest.require_free(files)  # before the old results go
        self._open()
        self.manifest.write(files)

    def add(self, name: str, panel: Panel) -> None:
        files = {}
        for source, result in panel.results.items():
            files[f"data/{name}-{source}.nc"] = netcdf(result)
            files |= {f"data/{name}-{source}{end}.csv": table for end, table in csv_tables(result).items()}
        self.write(files)
        self.index["panels"][name] = vars(panel) | {"results": list(panel.results)}
        write_index(self.manifest, self.index)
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
        """Once every panel is stored."""
        self.index["finished"] = True
        self._open()
        write_index(self.manifest, self.index)
        self._remove_unfinished()

    def _open(self) -> None:
        if not self._is_open:
            if not self.is_resumed:  # the old index goes last, so a run killed here is still a replacement
                self.manifest.remove(name for name in self.manifest.names if name != INDEX)
            write_index(self.manifest, self.index)
            self._is_open = True

    def _remove_unfinished(self) -> None:
        self.manifest.remove(filter(is_unfinished, self.manifest.names))
        self.manifest.tidy()
