"""Zip and tar archives, read in memory."""

import io
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ....model import InputError
from ....model.internal import limits, require_room
from ..raw import Source
from . import workbook
from .members import Member, suffix_of

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_TAR, _TAR_MAGIC_AT = (b"ustar\0", b"ustar  \0"), 257
_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ENCRYPTED = 1  # a flag of a zip's member


def members_of(source: Source) -> list[Member] | None:
    """What an archive or a workbook holds, or None if the source is neither."""
    if source.content.startswith(_ZIP):
        with _damage(source.name, "a zip archive or a spreadsheet"):
            return _zip_members(source)
    if source.content.startswith(_TAR, _TAR_MAGIC_AT):
        with _damage(source.name, "a tar archive"):
            return _tar_members(source)
    return workbook.sheets(source) if source.content.startswith(_OLD_OFFICE) else None


def _zip_members(source: Source) -> list[Member] | None:
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    files = [entry for entry in archive.infolist() if not entry.is_dir()]
    is_numpy = bool(files) and all(entry.filename.endswith(".npy") for entry in files)
    if is_numpy or workbook.is_workbook(archive):  # a library will unpack all of it
        require_room(sum(entry.file_size for entry in files), source.name, limits.FILE_BYTES)
        if is_numpy:
            return None  # its arrays make one network together
        workbook.require_room_for_cells(archive, source.name)
        return workbook.sheets(source)
    if "Project_xml" in archive.namelist():
        raise InputError(f"{source.name} is a Gephi project, which is not read; export it as GEXF")

    def read(entry: zipfile.ZipInfo) -> bytes:
        name = f"{source.name}/{entry.filename}"
        if entry.flag_bits & _ENCRYPTED:
            raise InputError(f"{name} needs a password; unpack it first")
        require_room(entry.file_size, name, limits.FILE_BYTES)
        with _damage(name, "part of a zip archive"), archive.open(entry) as stream:
            return stream.read(entry.file_size + 1)  # so no more is unpacked than was declared

    return [
        Member(entry.filename.replace("\\", "/"), suffix_of(entry.filename), partial(read, entry))
        for entry in files
    ]


def _tar_members(source: Source) -> list[Member]:
    archive = tarfile.TarFile(fileobj=io.BytesIO(source.content))

    def read(entry: tarfile.TarInfo) -> bytes:
        name = f"{source.name}/{entry.name}"
        require_room(entry.size, name, limits.FILE_BYTES)
        with _damage(name, "part of a tar archive"):
            return archive.extractfile(entry).read()  # pyright: ignore[reportOptionalMemberAccess]

    return [
        Member(entry.name.removeprefix("./"), suffix_of(entry.name), partial(read, entry))
        for entry in archive
        if entry.isfile()
    ]


@contextmanager
def _damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each compression has errors of its own
        raise InputError(f"{name} cannot be read as {kind}: {error}") from None
