"""How figures and sentences write a parameter, and what part it plays, from its `Parameter` declaration."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from xarray import DataArray, Dataset

from ...model import Degrees, Model, Parameter, Response, Seeding, Uniform
from ...model.internal import PATH, Mixing, Wiring, kinds, labelled
from .._store.declarations import NamedPart, declarations, named_parts
from .style import literal

STATE_AXES = ("module", "component")  # a result's own; the seeding's `module` is swept as a path
_LONG_TABLE = re.compile(r"(?<=links=)[\[(][-+.,\de ()\[\]]{40,}[\])](?=[,)])")  # in a wiring's label


class Term(NamedTuple):
    """One declared `field` of a part."""

    part: NamedPart
    field: str
    parameter: Parameter


@dataclass(frozen=True)
class Glossary:
    """The parameters of one model. A name is as `Model.vary` takes it, and an unknown one stands for itself.

    It needs no `Model`, because a stored result may name a class that this process lacks.
    """

    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, result: Dataset) -> Self:
        if "system" in result.attrs:  # its names are the user's own, whatever they mean in a model
            names, part = json.loads(result.attrs["system"])["names"], NamedPart("system", None, "system")
            return cls(tuple(Term(part, name, Parameter(*words)) for name, words in names.items()))
        parts, declared = named_parts(result) or _built_in_parts(), declarations(result)
        return cls(tuple(Term(part, *item) for part in parts for item in declared.get(part.kind, {}).items()))

    @classmethod
    def of_model(cls, model: Model) -> Self:
        return cls.of(labelled("model", model, {}))

    def symbol(self, name: object) -> str:
        """For "μ = 0.2". A whole number is spelt out, as letters such as c and i would not be recognised."""
        if not (found := self._find(name)):
            return str(name)
        parameter = found[0].parameter
        return _placed(name, (parameter.meaning if parameter.whole else parameter.symbol) or found[0].field)

    def in_full(self, name: object) -> str:
        """For example "mean degree, z"."""
        if not (found := self._find(name)):
            return str(name)
        words = filter(None, [found[0].parameter.meaning, found[0].parameter.symbol])
        return _placed(name, ", ".join(words) or found[0].field)

    def axis_label(self, name: object) -> str:
        return literal(self.in_full(name))

    def case_label(self, values: Mapping[Any, Any]) -> str:
        """For example "p_nest = 0.5, uniform"."""
        words = []
        for name, given in values.items():
            value = np.asarray(given).item()
            text = f"{value:g}" if isinstance(value, float) else str(value)
            if name == "weights":  # they have no kind to name them
                words.append("unweighted" if text == "None" else f"weights {text}")
            elif isinstance(value, str) and not self.is_module(name):
                words.append(_LONG_TABLE.sub("table", text) if name == "wiring" else text)
            else:
                words.append(f"{self.symbol(name)} = {text}")
        return ", ".join(words)

    def knows(self, name: object) -> bool:
        return bool(self._find(name))

    def is_coupling(self, name: object) -> bool:
        """Whether it is the mixing's own parameter, and nothing else."""
        couplings = {(key, kind.parameter) for key, kind in kinds().items() if issubclass(kind, Mixing)}
        found = {(term.part.kind, term.field) for term in self._find(name)}
        return bool(found) and found <= couplings

    def is_seeded_share(self, name: object) -> bool:
        return {term.parameter for term in self._find(name)} == {Uniform.declared["rho0"]}

    def is_module(self, name: object) -> bool:
        """Whether its values say which module, and so are no quantity."""
        is_seeded_module = (
            term.part.group == "seeding" and term.field == "module" for term in self._find(name)
        )
        return name in STATE_AXES or any(is_seeded_module)

    def _find(self, name: object) -> list[Term]:
        if name in STATE_AXES or not (path := PATH.fullmatch(str(name))):
            return []
        return [
            term
            for term in self.terms
            if term.field == path["field"] and path["group"] in (None, term.part.group)
            if path["entry"] is None or term.part.entry in (None, int(path["entry"]))
        ]


def state_axis(values: DataArray) -> str:
    """The axis of a variable's modules, or of the components of a system's own state."""
    return "component" if "component" in values.dims else "module"


def _placed(name: object, words: str) -> str:
    """Say which part, if the name picks one of several."""
    part = str(name).rpartition(".")[0]
    return f"{words} of {part}" if "[" in part or part == "out_degrees" else words


def _built_in_parts() -> list[NamedPart]:
    """What a result without a model may be taken to mean."""
    families = {
        "degrees": Degrees,
        "mixing": Mixing,
        "response": Response,
        "seeding": Seeding,
        "wiring": Wiring,
    }
    return [
        NamedPart(group, None, name)
        for group, family in families.items()
        for name, kind in kinds().items()
        if issubclass(kind, family) and not kind.is_user_defined
    ]
