"""All that `model` lends to the other folders beside its public names. It may change in any release."""

from ._model import (
    OVER_HALF,
    PARTS,
    PATH,
    SHARED,
    TIE,
    Module,
    OneVariable,
    at_size,
    goes_global,
    nodes_by_module,
    parse_part,
    require_plain,
    seeding_parts,
    snapshot,
    unchecked,
    watched_modules,
)
from ._parts.degrees import with_uncut_means
from ._parts.functions import HALVINGS, NUMPY, Functions
from ._parts.mixing import NEGATIVE_SHARE, UNMATCHED, Mixing, unmatched
from ._parts.part import Part, kinds
from ._parts.power_law import Tail
from ._parts.response import Custom, Step, needed_for_shares
from ._parts.seeding import ALL, Ranked, nodes_for, note_no_seeds, note_unseeded, require_nodes, seed_count
from ._parts.wiring import Wiring
from ._shared import limits
from ._shared.argument_types import checks_types
from ._shared.cache import cached
from ._shared.code import CODE
from ._shared.context import holding
from ._shared.errors import caveat, caveats, kept_notes, note, suggestion, with_our_caveats, without_remedy
from ._shared.grid import Grid, Over, require_distinct_axes, time_axis
from ._shared.html import html_summary, html_table
from ._shared.labels import dimension, labelled, value_label
from ._shared.limits import (
    STUDY_BYTES,
    Memory,
    free_memory,
    require_memory,
    require_positive,
    usable_cores,
    whole,
)
from ._shared.progress import heartbeat, listening, task, tracked
from ._shared.records import Checked, Probability, Real, Whole, as_printed, rational
from ._shared.text import File, as_text, decompress, read_bytes, read_text, require_room

__all__ = [
    "ALL",
    "CODE",
    "Checked",
    "Custom",
    "File",
    "Functions",
    "Grid",
    "HALVINGS",
    "Memory",
    "Mixing",
    "Module",
    "NEGATIVE_SHARE",
    "NUMPY",
    "OVER_HALF",
    "OneVariable",
    "Over",
    "PARTS",
    "PATH",
    "Part",
    "Probability",
    "Ranked",
    "Real",
    "SHARED",
    "STUDY_BYTES",
    "Step",
    "TIE",
    "Tail",
    "UNMATCHED",
    "Whole",
    "Wiring",
    "as_printed",
    "as_text",
    "at_size",
    "cached",
    "caveat",
    "caveats",
    "checks_types",
    "decompress",
    "dimension",
    "free_memory",
    "goes_global",
    "heartbeat",
    "holding",
    "html_summary",
    "html_table",
    "kept_notes",
    "kinds",
    "labelled",
    "limits",
    "listening",
    "needed_for_shares",
    "note_no_seeds",
    "note_unseeded",
    "nodes_by_module",
    "nodes_for",
    "note",
    "parse_part",
    "rational",
    "read_bytes",
    "read_text",
    "require_distinct_axes",
    "require_memory",
    "require_nodes",
    "require_plain",
    "require_positive",
    "require_room",
    "seed_count",
    "seeding_parts",
    "snapshot",
    "suggestion",
    "task",
    "time_axis",
    "tracked",
    "unchecked",
    "unmatched",
    "usable_cores",
    "value_label",
    "watched_modules",
    "whole",
    "with_our_caveats",
    "with_uncut_means",
    "without_remedy",
]
