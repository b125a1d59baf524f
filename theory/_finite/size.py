"""The size of network that a verb was asked about, and the chance of a global cascade at that size."""

from typing import NamedTuple, Self

from ...model import InputError, Model
from ...model.internal import Ranked, at_size, limits
from .chance import Chance, chance
from .window import Curve


class Size(NamedTuple):
    nodes: int | None  # per module; None for an infinite network
    fixed_degrees: bool

    @classmethod
    def of(cls, nodes: int | None, fixed_degrees: bool) -> Self:
        if nodes is None:
            if fixed_degrees:
                raise InputError("fixed_degrees is for a finite network; give nodes too")
            return cls(None, False)
        return cls(limits.whole("nodes", nodes, 1, limits.NODES), bool(fixed_degrees))

    def seeded(self, model: Model) -> Model:
        """The model with each number of seeds as a share. A share that was given stays as it is."""
        if self.nodes is None or not _counts_seeds(model):
            return model
        pairs = zip(model.seeding, at_size(model, self.nodes).seeding)
        return model.vary(seeding=[share if part.is_vanishing else part for part, share in pairs])

    def has_chance(self, model: Model) -> bool:
        """Otherwise the outcome is certain."""
        return self.nodes is not None or _counts_seeds(model)

    def chance(self, model: Model, is_global: bool = True) -> Chance:
        return chance(model, self.nodes, self.fixed_degrees, is_global)

    def curve(self, model: Model, name: str, low: float, high: float) -> Curve:
        return Curve(
            lambda value: self.chance(model.vary({name: value})), low, high, model.describe(name).whole
        )

    def attributes(self) -> dict[str, int]:
        return {} if self.nodes is None else {"nodes": self.nodes, "fixed_degrees": int(self.fixed_degrees)}


def _counts_seeds(model: Model) -> bool:
    return any(isinstance(part, Ranked) and part.seeds is not None for part in model.seeding)
