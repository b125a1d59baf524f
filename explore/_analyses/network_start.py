"""The keys of [network] that say where its cascade starts."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator

from ...model import InputError
from ...model.internal import Probability, caveat, note_no_seeds, seed_count
from .analysis import lower
from .network_input import NetworkInput


class NetworkStart(NetworkInput):
    lists_nodes: ClassVar = ("seeds", "ranking")
    seeding: Annotated[Literal["uniform", "top-degree"], BeforeValidator(lower)] = "uniform"
    rho0: Probability = 1.0
    seeds: Any = None
    ranking: Any = None

    @property
    def start(self) -> dict[str, Any]:
        """The `seeding` or the `seeds`, as keyword arguments."""
        module = self.edges.find_module(self.seed_module)
        if self.ranking is not None:
            return {"seeds": self.ranking[: seed_count(self.rho0, self.edges.sizes[module])]}
        if self.seeds is not None:
            return {"seeds": self.seeds}
        return {"seeding": {"kind": self.seeding, "rho0": self.rho0, "module": module}}

    def loaded(self, folder: Path, rng: int, has_curves: bool = True) -> Self:
        if self.seeds is not None and self.ranking is not None:
            raise InputError("give either seeds or a ranking, not both")
        if self.seeds is not None:
            self.refuse(
                {"rho0", "seeding"}, "cannot choose seeds that are named one by one; give only one of them"
            )
        if self.ranking is not None:
            self.refuse({"seeding"}, "cannot choose the seeds, since the ranking does; give only one of them")
        found = super().loaded(folder, rng)
        network, notes = found.edges, list(found.edges.notes)
        if self.seed_module is not None:
            module = network.find_module(self.seed_module)
        elif named := found.seeds or found.ranking:
            module = int(np.bincount(network.module[network.find_nodes(named)]).argmax())
            name = network.module_names[module]
            if has_curves:
                notes.append(f"the curves seed module {name!r}, which holds most of those nodes")
            elif self.ranking is not None:
                notes.append(f"rho0 is a share of module {name!r}, which holds most of the ranking")
        else:
            choices = ", ".join(map(str, network.module_names[:20]))
            raise InputError(f"say where the cascade starts with seed_module, one of {choices}")
        start = {"edges": replace(network, notes=tuple(notes)), "seed_module": network.module_names[module]}
        return found.model_copy(update=start)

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
