"""From a path to its bytes, through any compression and archives. Nothing is written to disk."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...model import InputError
from ...model.internal import File, as_utf8, decompress, limits, note, read_bytes
from .containers.archives import members_of
from .containers.members import (
    Member,
    Role,
    likeliest,
    named,
    node_table_of,
    passed_over,
    suffix_of,
    without_clutter,
)
from .foreign import refuse_foreign_binary
from .raw import Source

_MOST_LAYERS = 8  # an archive can be made to hold itself
_MOST_LISTED = 20


class Choice(NamedTuple):
    """A member that was taken from an archive."""

    archive: str
    member: Member
    members: list[Member]
    is_named: bool  # by the path, or else picked for its role


class Opened(NamedTuple):
    source: Source
    rest: tuple[str, ...]  # of the path, such as the variable in "file.mat/A"
    choices: list[Choice]  # the outermost first

    def whole(self) -> Source:
        """The source, where the path should name no part of it."""
        if self.rest:
            raise InputError(f"{self.source.name} is not an archive, so it holds no {'/'.join(self.rest)!r}")
        return self.source

    def notes(self) -> list[str]:
        """One for each archive in which the edges were picked from among other data."""
        return [
            f"{archive} also holds {_listed(others)} besides the {member.name} that was taken for the edges; "
            f"to take another, name it, as in {archive}/{others[0].name}"
            for archive, member, members, is_named in self.choices
            if not is_named and (others := passed_over(member, members))
        ]


def open_source(path: File, role: Role) -> Source:
    """A file, unpacked. From an archive, the member that the path names, or else the one with this role."""
    return open_path(path, role).whole()


def node_table_beside(path: File) -> Source | None:
    """The node table in the archive or workbook that holds these edges, if it plainly has one."""
    for archive, member, members, _ in reversed(open_path(path, "edges").choices):
        if table := node_table_of(member, members):
            return _unpack(_source(archive, table), (), "nodes").source
    return None


def text_of(source: Source, encoding: str | None) -> tuple[bytes, list[str]]:
    """UTF-8 with LF line ends, and notes. An assumed encoding may garble names, so it also warns."""
    text, notes = as_utf8(source.content, source.name, encoding)
    for assumption in notes:
        note(assumption)
    return text, notes


def stored_file(path: Path) -> Path:
    """The file itself or, for a path such as data.zip/edges.csv, the archive or workbook that holds it."""
    return next(filter(os.path.isfile, path.parents), path)


def open_path(path: File, role: Role) -> Opened:
    """As `open_source`, but the path may go on into a file that is no archive."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"the {role} should be a file's path here, and not a {type(path).__name__}; "
            "`as_network` takes graphs and modules that are in Python"
        )
    path = Path(path)
    file = stored_file(path)
    stored = Source(file.name, suffix_of(file.name), read_bytes(file, limits.FILE_BYTES))
    return _unpack(stored, path.parts[len(file.parts) :], role)


def _unpack(source: Source, rest: tuple[str, ...], role: Role) -> Opened:
    choices = []
    for _ in range(_MOST_LAYERS):
        if (content := decompress(source.content, source.name, limits.FILE_BYTES)) is not None:
            source = source._replace(content=content)
        elif (members := members_of(source)) is not None:
            is_named = bool(rest)
            member, rest = _choose(source.name, members, rest, role)
            choices.append(Choice(source.name, member, members, is_named))
            source = _source(source.name, member)
        else:
            refuse_foreign_binary(source)
            return Opened(source, rest, choices)
    raise InputError(f"{source.name} is packed {_MOST_LAYERS} or more times over; unpack it first")


def _source(archive: str, member: Member) -> Source:
    return Source(f"{archive}/{member.name}", member.suffix, member.read())


def _choose(
    archive: str, members: list[Member], rest: tuple[str, ...], role: Role
) -> tuple[Member, tuple[str, ...]]:
    """The member that the path or the role picks, and what is then left of the path."""
    if not members:
        raise InputError(f"{archive} is empty")
    for depth in range(len(rest), 0, -1):
        if len(found := named(members, "/".join(rest[:depth]))) == 1:
            return found[0], rest[depth:]
    if rest:
        raise InputError(f"{archive} holds no single {'/'.join(rest)!r}; it holds {_listed(members)}")
    if len(found := likeliest(members, role)) > 1:
        raise InputError(
            f"{archive} holds {_listed(without_clutter(members))}; name the one with the {role}, "
            f"as in {archive}/{found[0].name}"
        )
    return found[0], ()


def _listed(members: Sequence[Member]) -> str:
    more = f" and {len(members) - _MOST_LISTED:,} more" if members[_MOST_LISTED:] else ""
    return ", ".join(member.name for member in members[:_MOST_LISTED]) + more
