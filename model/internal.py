"""All that `model` lends to the other folders beside its public names. It may change in any release."""

from ._model import OVER_HALF, goes_global, parse_part, pinned
from ._parts.degrees import Degrees
from ._parts.mixing import Mixing
from ._parts.response import Custom, Response, Step
from ._parts.seeding import Seeding
from ._shared import code, limits
from ._shared.cache import remembered
from ._shared.code import CODE
from ._shared.errors import caveat, caveats, note, suggestion
from ._shared.grids import Grid, Over, labelled, time_axis, value_label
from ._shared.idle_changes import (
    BY_MU_C,
    WHEN_FULLY_SEEDED,
    WHEN_UNSEEDED,
    Change,
    Use,
    changes_in,
    note_idle_axes,
    note_idle_changes,
    note_idle_keys,
)
from ._shared.limits import DEGREE, FILE_BYTES, STUDY_BYTES, require_memory, require_positive, whole
from ._shared.machine import Memory, free_memory, usable_cores
from ._shared.options import given, no_effect, records_arguments, spellings, used_elsewhere
from ._shared.records import Checked, Part, Probability, Real, Whole, rational
from ._shared.text import File, read_utf8

__all__ = [
    "BY_MU_C",
    "CODE",
    "Change",
    "Checked",
    "Custom",
    "DEGREE",
    "Degrees",
    "FILE_BYTES",
    "File",
    "Grid",
    "Memory",
    "Mixing",
    "OVER_HALF",
    "Over",
    "Part",
    "Probability",
    "Real",
    "Response",
    "STUDY_BYTES",
    "Seeding",
    "Step",
    "Use",
    "WHEN_FULLY_SEEDED",
    "WHEN_UNSEEDED",
    "Whole",
    "caveat",
    "caveats",
    "changes_in",
    "code",
    "free_memory",
    "given",
    "goes_global",
    "labelled",
    "limits",
    "no_effect",
    "note",
    "note_idle_axes",
    "note_idle_changes",
    "note_idle_keys",
    "parse_part",
    "pinned",
    "rational",
    "read_utf8",
    "records_arguments",
    "remembered",
    "require_memory",
    "require_positive",
    "spellings",
    "suggestion",
    "time_axis",
    "usable_cores",
    "used_elsewhere",
    "value_label",
    "whole",
]
