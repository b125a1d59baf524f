"""The keys that all tables about a user's network have, and the files that they name."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool
from xarray import Dataset

from ... import simulate
from ...model import Fractional, InputError, Model, Response
from ...model.internal import Probability, parse_part, value_label
from ...simulate import Network
from ...simulate.internal import node_thresholds, read_nodes, read_thresholds, stored_file
from .._reports.report import ReportTable
from .._store.files import model_file
from .analysis import Analysis, Variant

_READING = {*"attribute format columns directed undirected weight unweighted keep relation skip".split()}


def _column(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer):
        raise ValueError(f"= {value!r} should be a column's heading, or its number from 1")
    return value if isinstance(value, str) else int(value)


def _two_columns(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f'= {value!r} should list two columns, as in ["source", "target"] or [1, 2]')
    return value


Column = Annotated[str | int, BeforeValidator(_column)]


class NetworkTable(Analysis):
    """A table about a user's network. In Python, graphs, dicts and lists may stand in for its files.

    Once the table is `loaded`, its `edges` is a Network.
    """

    needs_model: ClassVar = False
    _files: tuple[Path, ...] = ()
    edges: Any
    modules: Any = None
    attribute: str | None = None
    format: str | None = None
    columns: Annotated[tuple[Column, Column], BeforeValidator(_two_columns)] | None = None
    directed: StrictBool | None = None
    undirected: StrictBool = False
    weight: Column | None = None
    unweighted: StrictBool = False
    keep: Column | None = None
    relation: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    header: StrictBool | None = None
    separator: str | None = None
    skip: tuple[str, ...] | None = None
    encoding: str | None = None

    def variants(self, model: Model | None) -> list[Variant]:
        """Allow for no model. A stored study may have a `set` or an `each`, which `loaded` refuses."""
        return [Variant({}, None)] if model is None else super().variants(model)

    @property
    def files(self) -> tuple[Path, ...]:
        """The files from which the table was `loaded`."""
        return self._files

    def needs_modules(self) -> bool:
        """Whether modules have to be detected if none are given."""
        return True

    def description(self, rng: int) -> dict[str, Any]:
        """A description of the `loaded` network, as the attributes of a result."""
        network = self.edges
        return {
            "nodes": network.nodes,
            "edges": network.edges,
            "modules": network.modules,
            "directed": int(network.directed),
            "weighted": int(network.weighted),
            "notes": "\n".join(network.notes),
            "rng": str(rng),
        }

    def refuse(self, keys: Collection[str], cause: str) -> None:
        """Refuse any of these keys that was given, since another contradicts it."""
        for key in sorted(self.model_fields_set.intersection(keys)):
            if getattr(self, key) is not None:
                raise InputError(f"{key} {cause}")

    def _with(self, folder: Path, network: Network, notes: list[str], given: dict[str, Any]) -> Self:
        """A copy with this network, further notes on it, and what was read for the keys in `given`."""
        network = replace(network, notes=(*network.notes, *notes))
        found = self.model_copy(update=given | {"edges": network, "modules": None})
        values = [getattr(self, key) for key in ("edges", "modules", *given)]
        found._files = tuple(stored_file(folder / value) for value in values if _is_file(value))
        return found

    def _network(self, folder: Path, rng: int) -> Network:
        self.refuse({"set", "each"}, "changes [model], which this table does not use")
        if isinstance(self.edges, Network):
            self.refuse({"modules", *_READING}, "cannot change a Network; give it to as_network")
            return self.edges
        options = {key: getattr(self, key) for key in (*_READING, "encoding")}
        options |= {"detect": self.needs_modules(), "rng": rng}
        modules = folder / self.modules if _is_file(self.modules) else self.modules
        if not _is_file(self.edges):
            return simulate.as_network(self.edges, modules, **options)
        if modules is not None and not _is_file(modules):
            raise InputError(
                "with the edges in a file, the modules should be a file too; save them as one, or give the "
                "edges as a graph or a data frame"
            )
        return simulate.read_network(
            folder / self.edges, modules, header=self.header, separator=self.separator, **options
        )


class NetworkInput(NetworkTable):
    """A table about a user's network whose nodes have a known response."""

    lists_nodes: ClassVar[tuple[str, ...]]  # the keys whose values are lists of nodes
    theta: Probability | None = None
    strict: StrictBool = True
    response: Any = None
    thresholds: Any = None
    seed_module: Any = None

    @property
    def rule(self) -> Any:
        """The response, however it was given."""
        if self.theta is not None:
            return Fractional(theta=self.theta, strict=self.strict)
        return self.response if self.thresholds is None else self.thresholds

    def needs_rule(self) -> bool:
        """Whether the table itself has to give the response."""
        return True

    def own_responses(self) -> Collection[Response]:
        try:
            return parse_part("response", self.response)
        except InputError:  # there is none, or it is given node by node
            return ()

    def description(self, rng: int) -> dict[str, Any]:
        response = value_label(self.rule) if self.thresholds is None else "each node's own threshold"
        return super().description(rng) | {"response": response}

    def loaded(self, folder: Path, rng: int) -> Self:
        rules = sum(given is not None for given in (self.theta, self.response, self.thresholds))
        if rules > 1 or (not rules and self.needs_rule()):
            raise InputError("give exactly one of theta, response and thresholds")
        if self.thresholds is not None and not self.strict:
            raise InputError("thresholds by node are always strict")
        if self.response is not None:
            self.refuse({"strict"}, "goes with theta; a response has keys of its own")
        network = self._network(folder, rng)
        given, notes = {}, []
        readers = {key: partial(read_nodes, is_ranking=key == "ranking") for key in self.lists_nodes}
        for key, read in (readers | {"thresholds": read_thresholds}).items():
            if _is_file(value := getattr(self, key)):
                value, more = read(folder / value, network, self.encoding)
                notes += more
            if value is not None:
                given[key] = (
                    node_thresholds(network, value) if key == "thresholds" else _nodes(network, value, key)
                )
        if (theta := node_thresholds(network, self.response)) is not None:
            given["response"] = theta
        return self._with(folder, network, notes, given)


def reading_notes(result: Dataset) -> Iterator[ReportTable]:
    """A table of the result's notes on how its network was read, if there are any."""
    if notes := result.attrs["notes"].splitlines():
        yield ReportTable("", ["How the input was read"], [[note] for note in notes])


def fitted_file(network: Network, model: Model) -> bytes:
    """The file of a model that was fitted to this network, headed by the names of its modules."""
    legend = (f"# module {i} is {str(name)!r}\n" for i, name in enumerate(network.module_names))
    return "".join(legend).encode() + model_file(model)


def as_texts(names: Any) -> Any:
    return np.array(list(map(str, names)), dtype=object)


def _is_file(value: Any) -> bool:
    return isinstance(value, str | Path)


def _nodes(network: Network, names: Any, key: str) -> list[Any]:
    """The names of these nodes, each once and spelt as in the network."""
    if not len(nodes := network.find_ranking(names) if key == "ranking" else network.find_nodes(names)):
        raise InputError(f"{key} should be a file or a list that names at least one node")
    return [network.names[v] for v in dict.fromkeys(nodes.tolist())]
