"""The members of an archive, and which of them holds the edges or the nodes, to judge by their names."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath
from typing import Literal, NamedTuple

Role = Literal["edges", "nodes"]

_COMPRESSED = re.compile(r"(\.(gz|gzip|bz2|bzip2|xz|lzma))+$")
_CLUTTER = re.compile(
    r"(^|/)(__macosx/|\.[^/]|thumbs\.db$|desktop\.ini$|meta\.[^/]*$|gprops\.csv$)"
    r"|(^|/|_)(read_?\W?me|licen[cs]e|copying|changelog)(?![a-z])[^/]*$"
    r"|(^|/)(about|citation|codebook|description|info|notes)(\.txt)?$"
    r"|\.(md|rst|html?|pdf|docx?|rtf|bib|tex|png|jpe?g|gif|svg|py|r|m|sh|ipynb)$"
)
_GRAPH_SUFFIXES = {".gml", ".graphml", ".graphmlz", ".gexf", ".net", ".paj", ".mtx"}
_ARRAY_SUFFIXES = {".mat", ".npz"}
_EDGE_WORDS = set("edge edges edgelist link links arcs ties cites adjlist adjacency ungraph".split())
_NODE_WORDS = set("node nodes nodelist vertex vertices".split())
_MODULE_WORDS = set(
    "module modules community communities cmty group groups clu label labels attributes metadata".split()
)
_NETWORK_WORDS = {"network", "net", "graph", "matrix"}  # too common to choose by
_DETAIL_WORDS = set("attrs features types weights names".split())


class Member(NamedTuple):
    """A file in an archive, or a sheet in a workbook."""

    name: str
    suffix: str
    read: Callable[[], bytes]


def suffix_of(name: str) -> str:
    """In lower case, and without that of a compression."""
    return PurePosixPath(_COMPRESSED.sub("", name.lower())).suffix


def named(members: Sequence[Member], path: str) -> list[Member]:
    """Those with this path or, failing that, whose path ends in it, in any letter case."""
    exact = [member for member in members if member.name == path]
    return exact or [member for member in members if _plain(f"/{member.name}").endswith(_plain(f"/{path}"))]


def without_clutter(members: Sequence[Member]) -> list[Member]:
    """Without readmes, pictures and the like, unless there is nothing else."""
    return [member for member in members if not _CLUTTER.search(member.name.lower())] or list(members)


def likeliest(members: Sequence[Member], role: Role) -> list[Member]:
    """Those that may have this role. More than one means that the user has to choose."""
    data = without_clutter(members)
    return (_networks(data) if role == "edges" else _node_tables(data)) or data


def passed_over(chosen: Member, members: Sequence[Member]) -> list[Member]:
    """The others that could have held edges, for all that their names tell."""
    others = [member for member in without_clutter(members) if member is not chosen]
    return [member for member in others if not _is_about_nodes(member)]


def node_table_of(edges: Member, members: Sequence[Member]) -> Member | None:
    """The one node table that belongs to these edges."""
    data = without_clutter(members)
    others = [member for member in data if member is not edges]
    if any(member is not edges for member in _networks(data)):
        others = [member for member in others if _subject(member) == _subject(edges)]
    tables = _node_tables(others)
    return tables[0] if len(tables) == 1 else None


def _networks(members: Sequence[Member]) -> list[Member]:
    plain = [member for member in members if _holds_edges(member)]
    # SuiteSparse keeps x_coord.mtx and the like beside x.mtx.
    extras = tuple(member.name.removesuffix(".mtx") + "_" for member in plain if member.suffix == ".mtx")
    plain = [member for member in plain if not member.name.startswith(extras)]
    return plain or [member for member in members if not _is_about_nodes(member)]


def _is_about_nodes(member: Member) -> bool:
    words = _words(member)
    return bool(words & (_NODE_WORDS | _MODULE_WORDS)) and not words & _NETWORK_WORDS


def _holds_edges(member: Member) -> bool:
    if member.suffix in _GRAPH_SUFFIXES or PurePosixPath(member.name).name.startswith("out."):
        return True
    words = _words(member)
    is_likely = member.suffix in _ARRAY_SUFFIXES or bool(words & _EDGE_WORDS)
    return is_likely and not words & (_NODE_WORDS | _MODULE_WORDS | _DETAIL_WORDS)


def _node_tables(members: Sequence[Member]) -> list[Member]:
    tables = [member for member in members if not (_holds_edges(member) or _words(member) & _EDGE_WORDS)]
    of_nodes = [member for member in tables if _words(member) & _NODE_WORDS]
    return (
        [member for member in of_nodes if not _words(member) & (_MODULE_WORDS | _DETAIL_WORDS)]
        or of_nodes
        or [member for member in tables if _words(member) & _MODULE_WORDS]
    )


def _words(member: Member) -> set[str]:
    """Of its name without the folders. A capital starts a word, as in "EdgeList"."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", PurePosixPath(member.name).name)
    return set(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def _subject(member: Member) -> tuple[PurePosixPath, set[str]]:
    """What a/2019_edges.csv and a/2019_nodes.csv have in common."""
    generic = _EDGE_WORDS | _NODE_WORDS | _MODULE_WORDS | {member.suffix[1:]}
    return PurePosixPath(member.name).parent, _words(member) - generic


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
