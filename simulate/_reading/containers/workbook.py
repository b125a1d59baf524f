"""Excel and OpenDocument workbooks, through calamine: archives whose members are tab-separated sheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ....model import InputError
from ....model.internal import require_memory
from ..raw import Source
from .members import Member

_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]{1,3})(\d+)"')
_BYTES_PER_CELL = 50
_NEEDS_QUOTES = re.compile(r'[\s",;|]|^(#|%|//)')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _PARTS.isdisjoint(archive.namelist())


def require_room_for_cells(archive: zipfile.ZipFile, name: str) -> None:
    """Calamine allocates every cell up to the last, so one stray cell far away could end the process."""
    for part in archive.namelist():
        if part.startswith("xl/worksheets/") and (last := _LAST_CELL.search(archive.open(part).read(4096))):
            letters, rows = last[1].decode(), int(last[2])
            columns = sum(26**place * (ord(letter) - 64) for place, letter in enumerate(reversed(letters)))
            job = f"reading {name}, in which a sheet reaches the cell {letters}{rows},"
            require_memory(_BYTES_PER_CELL * rows * columns, job)


def sheets(source: Source) -> list[Member]:
    """Those that are not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with _damage(source.name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        found = [book.get_sheet_by_name(name) for name in names]
    return [Member(sheet.name, ".tsv", partial(_text, sheet, source.name)) for sheet in found if sheet.height]


def _text(sheet: Any, name: str) -> bytes:
    """A line for each row from the first. The byte-order mark keeps `encoding` from garbling it."""
    with _damage(name):
        rows = sheet.to_python()
    lines = [""] * sheet.start[0] + ["\t".join(map(_field, row)) for row in rows]
    return "\n".join([*lines, ""]).encode("utf-8-sig")


def _field(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = " ".join(str(cell).strip().splitlines())
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{name} cannot be read as a spreadsheet: {error}") from None
