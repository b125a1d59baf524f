"""A study's [network] table: a cascade on the user's own network, and how far the theory holds there."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, StrictBool
from xarray import Dataset

from .. import simulate, verify
from ..model import Fractional, InputError, Model, TopDegree, Uniform
from ..model._checked import Probability
from ..model._results import labelled
from ..simulate import Network
from ..simulate._network import node_thresholds
from ..simulate._read import read_nodes, read_thresholds
from ..simulate._seeds import seed_count
from ._analyses import Analysis, Results, Simulation, lower
from ._files import model_file
from ._runner import Runner


class OwnNetwork(Analysis):
    """In Python, graphs, dicts and lists may stand in for the files."""

    table: ClassVar = "network"
    needs_model: ClassVar = False
    edges: Any
    modules: Any = None
    attribute: str | None = None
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

    def loaded(self, folder: Path, rng: int) -> "OwnNetwork":
        """With the files read, so that a change in one of them is a change in the study."""
        if sum(given is not None for given in (self.theta, self.response, self.thresholds)) != 1:
            raise InputError("give exactly one of theta, response and thresholds")
        if self.seeds is not None and self.ranking is not None:
            raise InputError("give either seeds or a ranking, not both")
        if self.thresholds is not None and not self.strict:
            raise InputError("thresholds by node are always strict")
        if _is_file(self.edges):
            if self.modules is not None and not _is_file(self.modules):
                raise InputError("with the edges in a file, the modules should be a file too")
            table = self.modules and folder / self.modules
            network = simulate.read_network(
                folder / self.edges,
                table,
                attribute=self.attribute,
                header=self.header,
                encoding=self.encoding,
                rng=rng,
            )
        else:
            network = (
                self.edges
                if isinstance(self.edges, Network)
                else simulate.as_network(self.edges, self.modules, attribute=self.attribute, rng=rng)
            )
        given, notes = {"edges": network, "modules": None}, list(network.notes)
        for key, read in (("seeds", read_nodes), ("ranking", read_nodes), ("thresholds", read_thresholds)):
            if _is_file(value := getattr(self, key)):
                value, more = read(folder / value, network, self.encoding)
                notes += more
            if value is not None and key != "thresholds":
                if not isinstance(value, list | tuple | np.ndarray) or not len(value):
                    raise InputError(f"{key} should be a file or a list that names at least one node")
                value = [network.names[v] for v in dict.fromkeys(network.find_nodes(value).tolist())]
            elif value is not None:
                value = node_thresholds(network, value if isinstance(value, Mapping) else np.asarray(value))
            given[key] = value
        named = given["seeds"] or given["ranking"]
        if self.seed_module is None and not named:
            raise InputError(
                "say where the cascade starts with seed_module, one of "
                f"{', '.join(map(str, network.module_names[:20]))}"
            )
        if self.seed_module is None:
            module = int(np.bincount(network.module[network.find_nodes(named)]).argmax())
            notes.append(
                f"the curves seed module {network.module_names[module]!r}, which holds most of those nodes"
            )
        else:
            module = network.find_module(self.seed_module)
        if given["seeds"]:
            given["rho0"] = min(len(given["seeds"]) / len(network.members[module]), 1.0)
        if named:
            notes.append(
                f"the fitted model and the intervention use as many seeds, chosen by {self.seeding} seeding"
            )
        given |= {"edges": replace(network, notes=tuple(notes)), "seed_module": network.module_names[module]}
        return self.model_copy(update=given)

    def _rule(self) -> tuple[Any, Uniform | TopDegree]:
        response = self.response if self.theta is None else Fractional(theta=self.theta, strict=self.strict)
        kind, module = (
            Uniform if self.seeding == "uniform" else TopDegree,
            self.edges.find_module(self.seed_module),
        )
        return response if self.thresholds is None else self.thresholds, kind(rho0=self.rho0, module=module)

    def cascade(self, rng: int) -> Dataset:
        """Each node's module and round of activation."""
        network, (response, seeding) = self.edges, self._rule()
        seeds = (
            self.seeds
            if self.ranking is None
            else self.ranking[: seed_count(self.rho0, network.sizes[seeding.module])]
        )
        found = simulate.cascade(network, response, seeding if seeds is None else None, seeds=seeds, rng=rng)
        names = np.array(list(map(str, network.module_names)), dtype=object)
        variables = {
            "module": ("node", names[network.module]),
            "active": ("node", found.active),
            "round": ("node", np.where(found.active, found.time, np.nan)),
        }
        counts = {
            "nodes": network.nodes,
            "edges": network.edges,
            "modules": network.modules,
            "seeds": int(found.seeds.sum()),
            "active": int(found.active.sum()),
        }
        nodes = {"node": np.array(list(map(str, network.names)), dtype=object)}
        return labelled(
            "nodes", None, variables, nodes, **counts, notes="\n".join(network.notes), rng=str(rng)
        )

    def results(self, model: Model | None, simulation: Simulation, runner: Runner) -> Results:
        network, (response, seeding) = self.edges, self._rule()
        yield "nodes", self.cascade(simulation.rng)
        fitted, shared = (
            network.fit(response, seeding),
            {"samples": simulation.samples, "rng": simulation.rng, "workers": runner},
        )
        yield (
            "curves",
            verify.seed_curves(network, response, self.seed_module, ranking=self.ranking, **shared),
        )
        yield "tipping", simulate.tipping(network, response, rng=simulation.rng)
        yield "intervention", verify.intervention(network, response, seeding, **shared)
        if runner.folder and all(part.kind != "custom" for part in fitted.response):
            legend = "".join(
                f"# module {i} is {str(name)!r}\n" for i, name in enumerate(network.module_names)
            )
            runner.folder.write("model.toml", legend.encode() + model_file(fitted))


def _is_file(value: Any) -> bool:
    return isinstance(value, str | Path)
