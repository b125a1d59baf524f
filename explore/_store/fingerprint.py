"""Digests of work, by which a run knows what it has done already."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any

import numpy as np

from ...model import Model
from ...model.internal import Checked, Part
from .versions import software


def fingerprint(value: Any) -> str:
    """A digest of a value and of the software, which is the same for the same work in any process."""

    def for_json(item: Any) -> Any:
        if isinstance(item, Model | Part):
            return item.to_dict()
        if isinstance(item, Checked):
            return [type(item).__name__, item.given()]
        if isinstance(item, partial):
            return [item.func.__name__, item.args]
        if isinstance(item, np.ndarray):
            return [item.dtype.str, item.shape, hashlib.sha256(np.ascontiguousarray(item).data).hexdigest()]
        if is_dataclass(item):
            return [getattr(item, field.name) for field in fields(item) if field.name != "notes"]
        return dict(item) if isinstance(item, Mapping) else repr(item)

    return hashlib.sha256(json.dumps([software(), value], default=for_json).encode()).hexdigest()[:32]
