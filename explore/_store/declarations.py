"""What a result's parameters are called. Those of users' parts are stored, to be read without the class."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from xarray import Dataset

from ...model import Parameter
from ...model.internal import PARTS, kinds

ATTRIBUTE = "declarations"
GROUPS = (*PARTS, "out_degrees")  # of the parts that have parameters
Declarations = Mapping[str, Parameter]  # by field


class NamedPart(NamedTuple):
    """A part that a result names. Its `entry` is its place in the `group`, or None if it stands alone."""

    group: str
    entry: int | None
    kind: str


def by_group(model: Mapping[str, Any]) -> dict[str, Any]:
    """A stored model's table, with any laws of out-degrees taken out of the wiring and set beside it."""
    wiring = dict(model.get("wiring", {}))
    laws = wiring.pop("out_degrees", None)
    return {**model, "wiring": wiring, "out_degrees": laws} if laws else dict(model)


def named_parts(result: Dataset) -> list[NamedPart]:
    """The parts of the result's model or, where whole parts were swept, those along that axis."""
    model, found = by_group(json.loads(result.attrs.get("model", result.attrs.get("rules", "{}")))), []
    for group in GROUPS:
        if group in result.coords:  # labelled as in "poisson(mean=4) | regular(degree=3)", or "uniform"
            labels = (str(label).split(" | ") for label in result[group].values.flat)
            choices = [[part.partition("(")[0].strip().lower() for part in label] for label in labels]
        elif group == "out_degrees" and "wiring" in result.coords:  # their tables are inside its labels
            choices = [
                re.findall("'kind': '(.*?)'", str(label).lower()) for label in result.wiring.values.flat
            ]
        else:
            tables = model.get(group, [])
            choices = [[table["kind"] for table in (tables if isinstance(tables, list) else [tables])]]
        for names in choices:
            found += [NamedPart(group, i if names[1:] else None, kind) for i, kind in enumerate(names)]
    return list(dict.fromkeys(found))


def declarations(result: Dataset) -> dict[str, Declarations]:
    """The parameters that each kind of part declares. Stored ones prevail, as a class may have changed."""
    return {name: kind.declared for name, kind in kinds().items()} | _stored(result)


def with_declarations(result: Dataset) -> Dataset:
    """The result, with the parameters of any user-defined parts in an attribute, ready to be stored."""
    built_in = {name for name, kind in kinds().items() if not kind.is_user_defined}
    own = {part.kind for part in named_parts(result)} - built_in
    table = {
        kind: {
            field: {"symbol": parameter.symbol, "meaning": parameter.meaning, "whole": parameter.whole}
            for field, parameter in declared.items()
        }
        for kind, declared in declarations(result).items()
        if kind in own
    }
    return result.assign_attrs({ATTRIBUTE: json.dumps(table, sort_keys=True)}) if table else result


def _stored(result: Dataset) -> dict[str, Declarations]:
    return {
        kind: {
            field: Parameter(words["symbol"], words["meaning"], whole=words["whole"])
            for field, words in declared.items()
        }
        for kind, declared in json.loads(result.attrs.get(ATTRIBUTE, "{}")).items()
    }
