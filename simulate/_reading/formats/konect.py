"""KONECT's edge lists, which Network Repository shares. A first comment says what kind of network follows."""

import re
from dataclasses import replace

from ..raw import RawGraph, Request
from ..tables.table import Table
from . import edge_list

_BANNER = re.compile(r"(?P<kind>sym|asym|bip)([\s,;|]+\w+)?[\s,;|]*", re.IGNORECASE)
_COUNTS = re.compile(r"(?P<edges>\d+)([\s,;|]+\d+){2}[\s,;|]*")
_HEADINGS = ("source", "target", "weight", "time")


def has_banner(table: Table) -> bool:
    return any(map(_BANNER.fullmatch, table.comments_above()))


def read(table: Table, request: Request) -> RawGraph:
    comments = table.comments_above()
    kind = next(banner["kind"].lower() for banner in map(_BANNER.fullmatch, comments) if banner)
    rows = edge_list.data_rows(table, request)
    rows = replace(rows, headings=rows.headings or _HEADINGS[: rows.width])
    is_bipartite = kind == "bip" or request.format == "bipartite"
    raw = edge_list.edges_in(rows, request._replace(format="bipartite" if is_bipartite else "edge-list"))
    raw.directed, raw.reading = {"sym": False, "asym": True}.get(kind), f"KONECT, {raw.reading}"
    promised = next(
        (int(counts["edges"]) for counts in map(_COUNTS.fullmatch, comments) if counts), len(rows)
    )
    if promised != len(rows):
        raw.notes.append(f"{table.file} declares {promised:,} edges and holds {len(rows):,}; is it whole?")
    return raw
