"""The keys of a [network] table, and the files that they name."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, StrictBool

from ... import simulate
from ...model import Fractional, InputError, Response
from ...model.internal import Probability, Use, caveat, no_effect, note_no_seeds, parse_part, seed_count
from ...simulate import Network
from ...simulate.internal import node_thresholds, read_nodes, read_thresholds
from .analysis import Analysis, lower

_GRAPH_OPTIONS = ("attribute", "columns", "directed", "weight")
_FILE_OPTIONS = (*_GRAPH_OPTIONS, "format", "header", "encoding")


def _column(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer):
        raise ValueError(f"= {value!r} should be a column's heading, or its number from 1")
    return value if isinstance(value, str) else int(value)


def _two_columns(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f'= {value!r} should list two columns, as in ["source", "target"] or [1, 2]')
    return value


Column = Annotated[str | int, BeforeValidator(_column)]


class NetworkInput(Analysis):
    """In Python, graphs, dicts and lists may stand in for the files. Once `loaded`, `edges` is a Network."""

    needs_model: ClassVar = False
    edges: Any
    modules: Any = None
    attribute: str | None = None
    format: str | None = None
    columns: Annotated[tuple[Column, Column], BeforeValidator(_two_columns)] | None = None
    directed: StrictBool = False
    weight: Column | None = None
    header: StrictBool | None = None
    encoding: str | None = None
    theta: Probability | None = None
    strict: StrictBool = True
    response: Any = None
    thresholds: Any = None
    seed_module: Any = None
    seeding: Annotated[Literal["uniform", "top-degree"], BeforeValidator(lower)] = "uniform"
    rho0: Probability = 1.0
    seeds: Any = None
    ranking: Any = None

    @property
    def rule(self) -> Any:
        """The response, however it was given."""
        if self.theta is not None:
            return Fractional(theta=self.theta, strict=self.strict)
        return self.response if self.thresholds is None else self.thresholds

    @property
    def start(self) -> dict[str, Any]:
        """The `seeding` or the `seeds`, as keyword arguments."""
        module = self.edges.find_module(self.seed_module)
        if self.ranking is not None:
            return {"seeds": self.ranking[: seed_count(self.rho0, self.edges.sizes[module])]}
        if self.seeds is not None:
            return {"seeds": self.seeds}
        return {"seeding": {"kind": self.seeding, "rho0": self.rho0, "module": module}}

    def simulation_keys(self) -> Collection[str]:
        return ("samples", "rng")

    def uses(self) -> list[Use]:
        return []

    def own_responses(self) -> Collection[Response]:
        try:
            return parse_part("response", self.response)
        except InputError:  # there is none, or it is given node by node
            return ()

    def loaded(self, folder: Path, rng: int, has_curves: bool = True) -> Self:
        if sum(given is not None for given in (self.theta, self.response, self.thresholds)) != 1:
            raise InputError("give exactly one of theta, response and thresholds")
        if self.seeds is not None and self.ranking is not None:
            raise InputError("give either seeds or a ranking, not both")
        if self.thresholds is not None and not self.strict:
            raise InputError("thresholds by node are always strict")
        self._note_unused_keys()
        network = self._network(folder, rng)
        given, notes = {}, list(network.notes)
        readers = {
            "seeds": read_nodes,
            "ranking": partial(read_nodes, is_ranking=True),
            "thresholds": read_thresholds,
        }
        for key, read in readers.items():
            if _is_file(value := getattr(self, key)):
                value, more = read(folder / value, network, self.encoding)
                notes += more
            if value is not None:
                given[key] = (
                    _thresholds(network, value) if key == "thresholds" else _nodes(network, value, key)
                )
        if (theta := node_thresholds(network, self.response)) is not None:
            given["response"] = theta
        if self.seed_module is not None:
            module = network.find_module(self.seed_module)
        elif named := given.get("seeds") or given.get("ranking"):
            module = int(np.bincount(network.module[network.find_nodes(named)]).argmax())
            name = network.module_names[module]
            if has_curves:
                notes.append(f"the curves seed module {name!r}, which holds most of those nodes")
            elif self.ranking is not None:
                notes.append(f"rho0 is a share of module {name!r}, which holds most of the ranking")
        else:
            choices = ", ".join(map(str, network.module_names[:20]))
            raise InputError(f"say where the cascade starts with seed_module, one of {choices}")
        given |= {"edges": replace(network, notes=tuple(notes)), "seed_module": network.module_names[module]}
        return self.model_copy(update=given | {"modules": None})

    def _note_ranking(self) -> None:
        """Once `loaded`, warn if the ranking does not give the seeds that rho0 and seed_module describe."""
        network, module = self.edges, self.edges.find_module(self.seed_module)
        name, size, listed = network.module_names[module], network.sizes[module], len(self.ranking)
        note_no_seeds(self.rho0, size, name)
        if "rho0" in self.model_fields_set and (asked := int(seed_count(self.rho0, size))) > listed:
            caveat(
                f"rho0 = {self.rho0:g} of module {name!r} is {asked:,} seeds, but the ranking lists only "
                f"{listed:,}, and no others are seeded"
            )
        if module not in network.module[network.find_nodes(self.ranking)]:
            caveat(f"no node of the ranking is in the seed module {name!r}, so the cascade starts outside it")

    def _note_unused_keys(self) -> None:
        no_effect("set", "each", because="it changes [model], and a network's model is fitted instead")
        if self.response is not None:
            no_effect("strict", because="it goes with theta; a response has keys of its own")
        if self.thresholds is not None:
            no_effect("strict", because="thresholds by node are always strict")
        if self.seeds is not None:
            no_effect("rho0", "seeding", because="the seeds are named one by one")
        if self.ranking is not None:
            no_effect("seeding", because="the ranking says which nodes become seeds")
        if isinstance(self.edges, Network):
            no_effect("modules", "attribute", because="a Network already has its modules")
            no_effect(
                "columns", "directed", "weight", because="a Network keeps the edges that it was made with"
            )
        if not _is_file(self.edges):
            no_effect("format", "header", because="the edges are not read from a file")
        modules = None if isinstance(self.edges, Network) else self.modules
        if not any(map(_is_file, (self.edges, modules, self.seeds, self.ranking, self.thresholds))):
            no_effect("encoding", because="no file is read")

    def _network(self, folder: Path, rng: int) -> Network:
        if isinstance(self.edges, Network):
            return self.edges
        has_file = _is_file(self.modules)
        modules = folder / self.modules if has_file else self.modules
        if not _is_file(self.edges):
            options = self._options([*_GRAPH_OPTIONS, *["encoding"] * has_file])
            return simulate.as_network(self.edges, modules, **options, rng=rng)
        if modules is not None and not has_file:
            raise InputError(
                "with the edges in a file, the modules should be a file too; save them as one, or give the "
                "edges as a graph or a data frame"
            )
        return simulate.read_network(folder / self.edges, modules, **self._options(_FILE_OPTIONS), rng=rng)

    def _options(self, keys: Collection[str]) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys if key in self.model_fields_set}


def _is_file(value: Any) -> bool:
    return isinstance(value, str | Path)


def _nodes(network: Network, names: Any, key: str) -> list[Any]:
    """Each once, spelt as in the network."""
    is_listed = isinstance(names, list | tuple) or (hasattr(names, "tolist") and np.ndim(names) > 0)
    if not is_listed or not len(nodes := network.find_nodes(names)):
        raise InputError(f"{key} should be a file or a list that names at least one node")
    return [network.names[v] for v in dict.fromkeys(nodes.tolist())]


def _thresholds(network: Network, values: Any) -> Any:
    """A Series goes by its index, unless that only counts its rows, and the nodes are called otherwise."""
    is_by_name = hasattr(values, "items")
    is_one_column = hasattr(values, "iloc") and values.size == len(values)
    if is_one_column and values.index.tolist() == list(range(network.nodes)):
        is_by_name = set(map(str, network.names)) == set(map(str, values.index))
    return node_thresholds(network, values if is_by_name else np.asarray(values))
