"""A model's tables: for each module, g and H of `_equations` as piecewise polynomials."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import Module, cached, pinned
from .._jax import on_device
from .._numerics import ROUNDING
from .curves import Curves, Frame, Pieces, integrate, stack
from .degree_sums import degree_sum, resolution
from .kernels import mesh

# What a sum over degree counts. It is the power of k in the weights, and also the number of a node's
# neighbours that cannot help it, which the sums call `parents`.
EDGE_ENDS, NODES = 1, 0


class Tables(NamedTuple):
    """G(q) = mixing @ transmission(q), and H(q) = activation(q)."""

    mixing: Any
    transmission: Curves
    activation: Curves


def tables(model: Model) -> Tables:
    modules = modules_of(model)
    return Tables(model.mixing_matrix, stacked(modules, EDGE_ENDS), stacked(modules, NODES))


def transmission_of(model: Model) -> Curves:
    return stacked(modules_of(model), EDGE_ENDS)


def modules_of(model: Model) -> tuple[Module, ...]:
    """Each module's parts, as keys for the caches of tables."""
    model = pinned(model)
    return tuple(model.module(i) for i in range(model.modules))


class Numbered(NamedTuple):
    """The `distinct` modules of some models, and by model and module the `number` of each among them."""

    distinct: list[Module]
    number: NDArray

    @classmethod
    def of(cls, models: Iterable[Sequence[Module]]) -> "Numbered":
        numbers: dict[Module, int] = {}
        number = [[numbers.setdefault(module, len(numbers)) for module in modules] for modules in models]
        return cls(list(numbers), np.array(number, dtype=np.int32))


@cached(16)
def stacked(modules: tuple[Module, ...], counting: int) -> Curves:
    return on_device(stack([module_curve(module, counting) for module in modules]))


def seed_share(module: Module, counting: int) -> float:
    """The seeds' share of the module's nodes or edge ends."""
    law, _, seeding = module
    rises = seeding.rises(law) if seeding else []
    return sum(rise.height * law.above(rise.above)[counting] for rise in rises) / _total(module, counting)


def _total(module: Module, counting: int) -> float:
    return module.degrees.above(-1)[counting] or 1


@cached(2048)
def module_curve(module: Module, counting: int) -> Pieces:
    """sum_k w_k [rho0_k + (1 - rho0_k) B_k(q)], where w_k is k p_k / z for g and p_k for H."""
    law, response, seeding = module
    top, rises = resolution(law, response), seeding.rises(law) if seeding else []
    # 1 - rho0_k is a staircase in k, so the unseeded part is a combination of partial sums.
    spared = [*rises, (law.reach, 1 - sum(rise.height for rise in rises))]
    grid = mesh(response, top)
    start, slopes = 0.0, np.zeros(len(grid.x))
    for share, component in law.components():
        for upto, height in spared:
            if abs(height) > ROUNDING.of_one:
                partial = degree_sum(component, response, counting, top, min(upto, law.reach))
                start += share * height * partial.start
                slopes += share * height * partial.slopes
    total = _total(module, counting)
    curve = integrate(grid.breaks, seed_share(module, counting) + start / total, slopes / total)
    if abs(curve.base[-1] - 1) < ROUNDING.saturated:
        curve.base[-2:] = 1
    return Pieces.of(Frame.between(grid.breaks), curve)
