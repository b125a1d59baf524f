"""All that `model` lends to the other folders beside its public names. It may change in any release."""

from ._model import (
    OVER_HALF,
    PARTS,
    PATH,
    Module,
    OneVariable,
    at_size,
    goes_global,
    nodes_by_module,
    parse_part,
    snapshot,
    watched_modules,
)
from ._parts.degrees import with_uncut_means
from ._parts.functions import HALVINGS, NUMPY, Functions
from ._parts.mixing import NEGATIVE_SHARE, Mixing, unmatched
from ._parts.no_seeds import note_no_seeds, note_unseeded
from ._parts.part import Part, kinds
from ._parts.power_law import Tail
from ._parts.response import Custom, Step, needed_for_shares
from ._parts.seeding import Ranked, require_nodes, seed_count
from ._shared import limits
from ._shared.argument_types import checks_types
from ._shared.cache import cached
from ._shared.code import CODE
from ._shared.compression import decompress, read_bytes, require_room
from ._shared.context import holding
from ._shared.errors import caveat, caveats, kept_notes, note, suggestion, without_remedy
from ._shared.grid import Grid, Over, time_axis
from ._shared.html import html_summary, html_table
from ._shared.idle_changes import (
    BY_MU_C,
    BY_TARGET,
    WHEN_FULLY_SEEDED,
    WHEN_UNSEEDED,
    Change,
    Use,
    changes_in,
    note_idle_axes,
    note_idle_changes,
    note_idle_keys,
)
from ._shared.labels import dimension, labelled, value_label
from ._shared.limits import STUDY_BYTES, require_memory, require_positive, whole
from ._shared.machine import Memory, free_memory, usable_cores
from ._shared.options import given, no_effect, records_arguments, spellings, used_elsewhere
from ._shared.progress import heartbeat, listening, task, tracked
from ._shared.records import Checked, Probability, Real, Whole, as_printed, rational
from ._shared.text import File, as_utf8, opening, read_utf8

__all__ = [
    "BY_MU_C",
    "BY_TARGET",
    "CODE",
    "Change",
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
    "STUDY_BYTES",
    "Step",
    "Tail",
    "Use",
    "WHEN_FULLY_SEEDED",
    "WHEN_UNSEEDED",
    "Whole",
    "as_printed",
    "as_utf8",
    "at_size",
    "cached",
    "caveat",
    "caveats",
    "changes_in",
    "checks_types",
    "decompress",
    "dimension",
    "free_memory",
    "given",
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
    "no_effect",
    "note_no_seeds",
    "note_unseeded",
    "nodes_by_module",
    "note",
    "note_idle_axes",
    "note_idle_changes",
    "note_idle_keys",
    "opening",
    "parse_part",
    "rational",
    "read_bytes",
    "read_utf8",
    "records_arguments",
    "require_memory",
    "require_nodes",
    "require_positive",
    "require_room",
    "seed_count",
    "snapshot",
    "spellings",
    "suggestion",
    "task",
    "time_axis",
    "tracked",
    "unmatched",
    "usable_cores",
    "used_elsewhere",
    "value_label",
    "watched_modules",
    "whole",
    "with_uncut_means",
    "without_remedy",
]
