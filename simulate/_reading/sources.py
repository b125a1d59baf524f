"""From a path to its bytes, through any compression, archives and workbooks. Nothing is written to disk."""

import csv
import io
import os
import re
import tarfile
import zipfile
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple

from ...model import InputError
from ...model.internal import File, as_text, decompress, limits, read_bytes, require_memory, require_room
from .raw import library, reading

Role = Literal["edges", "nodes"]
Members = dict[str, Callable[[], bytes]]

_MOST_LAYERS = 8  # an archive can be made to hold itself
_MOST_LISTED = 20
_COMPRESSED = re.compile(r"(\.(gz|gzip|bz2|bzip2|xz|lzma))+$")
_NO_DATA = re.compile(r"(^|/)(__macosx/|\.|read_?me|licen[cs]e|meta\.)|\.(md|html?|pdf|docx?|png|jpg|py|r)$")
# The names by which a member declares its role.
_DECLARING = {
    "edges": re.compile(
        r"\.(gml|graphml|gexf|net|paj|mtx|mat|npz)$|(^|/)out\."
        r"|(^|[\W_])(edges|edge_?list|links|ties|cites|network)(\.\w+)?$"
    ),
    "nodes": re.compile(r"(^|[\W_])(nodes|node_?list|node_labels|modules|community|attributes|clu)(\.\w+)?$"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]{1,3})(\d+)"')
_BYTES_PER_CELL = 50


class Source(NamedTuple):
    """A file's bytes, unpacked."""

    name: str  # for messages, such as "karate.zip/karate.gml"
    content: bytes
    part: str  # the rest of the path, such as the variable in "file.mat/A"
    encoding: str | None
    layout: str | None = None  # if the user named one, for an array that could be a matrix or edges

    @property
    def suffix(self) -> str:
        return PurePosixPath(_plain(self.name)).suffix

    def text(self) -> str:
        """Spreadsheets and web pages put no-break spaces in some copies of a name."""
        text = as_text(
            self.content, self.name, self.encoding, ", or name its encoding, as in --encoding cp1252"
        )
        return text.replace("\xa0", " ")

    def choose(self, parts: Collection[str], what: str) -> str:
        """The one of several networks in this file that the path names, by its name or its place."""
        places = enumerate(parts, start=1)
        found = [name for place, name in places if self.part in ("", name, str(place))]
        if len(found) != 1:
            example = f"{self.name}/{next(iter(found or parts))}"
            raise InputError(f"it holds the {what} {_listed(parts)}; name one of them, as in {example}")
        return found[0]


def stored_file(path: Path) -> Path:
    """The file itself or, for a path such as data.zip/edges.csv, the archive or workbook that holds it."""
    return next(filter(os.path.isfile, path.parents), path)


def open_source(path: File, role: Role, encoding: str | None = None) -> Source:
    """A file, unpacked. From an archive, the member that the path names, or else the one with this role."""
    file = stored_file(Path(path))
    name, content = file.name, read_bytes(file, limits.FILE_BYTES)
    rest = Path(path).parts[len(file.parts) :]
    for _ in range(_MOST_LAYERS):
        with reading(name), library("an archive or a spreadsheet"):
            if (unpacked := decompress(content, name, limits.FILE_BYTES)) is not None:
                content = unpacked
            elif (members := _members(content)) is not None:
                member, rest = _choose(name, members, rest, role)
                name, content = f"{name}/{member}", members[member]()
            else:
                return Source(name, content, "/".join(rest), encoding)
    raise InputError(f"{name} is packed {_MOST_LAYERS} or more times over; unpack it first")


def _choose(archive: str, members: Members, rest: tuple[str, ...], role: Role) -> tuple[str, tuple[str, ...]]:
    """The member that the path or the role picks, and what is then left of the path."""
    if not members:
        raise InputError("it is empty")
    for depth in range(len(rest), 0, -1):
        asked = "/".join(rest[:depth])
        alike = [name for name in members if f"/{name}".casefold().endswith(f"/{asked}".casefold())]
        if asked in members or len(alike) == 1:
            return asked if asked in members else alike[0], rest[depth:]
    data = [name for name in members if not _NO_DATA.search(name.lower())] or list(members)
    found = [name for name in data if _DECLARING[role].search(_plain(name))]
    if not found:  # what remains, once the members with the other role are set aside
        found = [name for name in data if not any(mark.search(_plain(name)) for mark in _DECLARING.values())]
    if not rest and len(found := found or data) == 1:
        return found[0], ()
    lack = f"it holds no single {'/'.join(rest)!r}, but" if rest else "it holds"
    example = f"{archive}/{(found or data)[0]}"
    raise InputError(f"{lack} {_listed(data)}; name the one with the {role}, as in {example}")


def _plain(name: str) -> str:
    return _COMPRESSED.sub("", name.lower())


def _listed(names: Collection[str]) -> str:
    return ", ".join(list(names)[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)


def _members(content: bytes) -> Members | None:
    """What an archive or a workbook holds, or None if the content is neither."""
    if content.startswith((b"ustar\0", b"ustar  \0"), 257):
        tar = tarfile.TarFile(fileobj=io.BytesIO(content))
        files = [entry for entry in tar if entry.isfile()]
        return {e.name.removeprefix("./"): partial(_unpack, tar.extractfile, e, e.size) for e in files}
    if content.startswith(b"\xd0\xcf\x11\xe0"):  # Excel before 2007
        return _sheets(content)
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [entry for entry in archive.infolist() if not entry.is_dir()]
    is_numpy = bool(files) and all(entry.filename.endswith(".npy") for entry in files)
    if not is_numpy and _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        return {e.filename.replace("\\", "/"): partial(_unpack, archive.open, e, e.file_size) for e in files}
    require_room(sum(entry.file_size for entry in files), "it", limits.FILE_BYTES)  # a library unpacks it all
    if is_numpy:
        return None
    _require_room_for_cells(archive)
    return _sheets(content)


def _unpack(open_member: Callable[[Any], Any], entry: Any, size: int) -> bytes:
    require_room(size, "it", limits.FILE_BYTES)
    return open_member(entry).read(size + 1)  # so no more is unpacked than was declared


def _require_room_for_cells(archive: zipfile.ZipFile) -> None:
    """Calamine allocates every cell up to the last, so one stray cell far away could end the process."""
    for part in archive.namelist():
        if part.startswith("xl/worksheets/") and (last := _LAST_CELL.search(archive.open(part).read(4096))):
            letters, rows = last[1].decode(), int(last[2])
            columns = sum(26**place * (ord(letter) - 64) for place, letter in enumerate(reversed(letters)))
            require_memory(_BYTES_PER_CELL * rows * columns, f"a sheet that reaches the cell {letters}{rows}")


def _sheets(content: bytes) -> Members:
    """The sheets of a workbook that are not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = [book.get_sheet_by_name(name, load_merged_cells=False) for name in names]
    return {sheet.name: partial(_as_tsv, sheet) for sheet in sheets if sheet.height}


def _as_tsv(sheet: Any) -> bytes:
    """A sheet as tab-separated text. The byte-order mark keeps `encoding` from garbling it."""
    text = io.StringIO()
    text.write("\n" * sheet.start[0])
    rows = (
        [int(x) if isinstance(x, float) and x.is_integer() else x for x in row] for row in sheet.to_python()
    )
    csv.writer(text, delimiter="\t", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return text.getvalue().encode("utf-8-sig")
