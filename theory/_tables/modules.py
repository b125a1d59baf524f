"""A model's tables: for each module, g and H of `_equations` as piecewise polynomials."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Absolute, Mixture, Model, PowerLaw, Response, Uniform
from ...model.internal import Module, cached, heartbeat, snapshot
from .._numerics import ROUNDING, SUMS
from .blocks import last_exact
from .curves import Frame, Pieces, Polynomials, integrate, mixed
from .degree_sums import degree_sum, listed_sum, resolution
from .meshes import Sampled, mesh
from .thresholds import as_mixture

# What a sum over degree counts. It is the power of k in the weights, and also the number of a node's
# neighbours that cannot help it, which the sums call `parents`.
EDGE_ENDS, NODES = 1, 0
_FEW_STAIRS = 2  # as many as a top-degree seeding has


def build_tables(model: Model) -> None:
    """For g and H in turn, while the parts of the sums that they share are still cached."""
    for module, counting in product(set(modules_of(model)), (EDGE_ENDS, NODES)):
        module_curve(module, counting)


def modules_of(model: Model) -> tuple[Module, ...]:
    """Each module's parts, as keys for the caches of tables."""
    model = snapshot(model)
    laws, responses = cycle(model.degrees), cycle(model.response)  # one may serve for all
    seeding = {part.module: part for part in model.seeding}
    modules = tuple(map(Module, laws, responses, map(seeding.get, range(model.modules))))
    if any(part.is_vanishing for part in model.seeding) and any(map(has_igniting_hubs, modules)):
        # The tables do not hold the hubs that the faintest seeds would reach, so take a few more.
        few = Uniform(rho0=1 / SUMS.endless)
        return tuple(own._replace(seeding=few) if has_vanishing_seeds(own) else own for own in modules)
    return modules


def has_igniting_hubs(module: Module) -> bool:
    """Whether g(q) / q stays positive as q -> 0, though one neighbour never suffices.

    Nodes of degree above count / q activate, and they have a share of order q^(gamma - 2) of the edge ends.
    """
    law, response, _ = module
    has_hubs = isinstance(law, PowerLaw | Mixture) and law.reach == math.inf and law.gamma <= 3
    return has_hubs and isinstance(response, Absolute) and response.count > 1


def has_vulnerable_hubs(module: Module) -> bool:
    """Whether one neighbour is enough for hubs so large that the tables miss part of g'(0)."""
    law, response, _ = module
    is_heavy = isinstance(law, PowerLaw | Mixture) and law.reach == math.inf and law.gamma < SUMS.slow_gamma
    return is_heavy and bool(response.by_degree(1, np.array([SUMS.far_degree])).any())


def slope_at_zero(module: Module) -> float:
    """g'(0), the sum of k (k - 1) p_k F(1, k) / z. With `has_vulnerable_hubs`, it converges slowly or not."""
    law, response, _ = module
    k = np.arange(min(law.reach, SUMS.listed_for_slope) + 1.0)
    total = (k * (k - 1) * law.probability(k)) @ response.by_degree(1, k)
    if has_vulnerable_hubs(module):
        gamma, far = getattr(law, "gamma"), SUMS.far_degree  # noqa: B009
        k = np.geomspace(k[-1] + 0.5, far, SUMS.slope_points)  # an integral in log k, and then a pure power
        terms = k**2 * (k - 1) * law.probability(k) * response.by_degree(1, k.round())
        total += np.trapezoid(terms, np.log(k)) + (terms[-1] / (gamma - 3) if gamma > 3 else math.inf)
    return float(total / law.mean_degree) if total else 0.0


class Numbered(NamedTuple):
    """The `distinct` modules of some models, and by model and module the `number` of each among them."""

    distinct: list[Module]
    number: NDArray

    @classmethod
    def of(cls, models: Iterable[Sequence[Module]]) -> "Numbered":
        numbers: dict[Module, int] = {}
        number = [[numbers.setdefault(module, len(numbers)) for module in modules] for modules in models]
        return cls(list(numbers), np.array(number, dtype=np.int32))


def seed_share(module: Module, counting: int) -> float:
    """The seeds' share of the module's nodes or edge ends."""
    law, _, seeding = module
    if has_vanishing_seeds(module):
        return faintest_seeds(counting)
    return seeding.seed_mass(law)[counting] / _total(module, counting) if seeding else 0.0


def has_vanishing_seeds(module: Module) -> bool:
    return module.seeding is not None and module.seeding.is_vanishing


def faintest_seeds(counting: Any) -> Any:
    """The limit rho0 -> 0+, whichever nodes are chosen: no share of the nodes, but the faintest push."""
    return ROUNDING.faintest * (counting == EDGE_ENDS)


def _total(module: Module, counting: int) -> float:
    return module.degrees.above(-1)[counting] or 1


class Scaled(NamedTuple):
    """A module's curve as `offset` + `factor` times that of the `rest`. Uniform seeds need no new table."""

    offset: float
    factor: float
    rest: Module

    @classmethod
    def of(cls, module: Module, counting: int) -> "Scaled":
        law, response, seeding = module
        if not isinstance(seeding, Uniform):
            return cls(0.0, 1.0, module)
        unseeded = Module(law, response, None)
        if seeding.is_vanishing:
            return cls(faintest_seeds(counting), 1.0, unseeded)
        share = seeding.share if counting == NODES or law.mean_degree else 0.0
        return cls(share, 1 - share, unseeded)


@cached(2048)
def module_curve(module: Module, counting: int) -> Pieces:
    """sum_k w_k [rho0_k + (1 - rho0_k) B_k(q)], where w_k is k p_k / z for g and p_k for H."""
    offset, factor, rest = Scaled.of(module, counting)
    if rest is not module:
        unseeded = module_curve(rest, counting)
        scaled = Polynomials(offset + factor * unseeded.base, factor * unseeded.terms)
        return Pieces.of(Frame(unseeded.left, unseeded.scale), scaled)
    heartbeat()
    shares, sharp = zip(*as_mixture(module))
    if sharp[0] is module:
        frame, curve = _summed_curve(module, counting)
    else:
        curves = [module_curve(own, counting) for own in sharp]
        frame, curve = mixed(shares, [Frame(own.left, own.scale) for own in curves], curves)
    if abs(curve.base[-1] - 1) < ROUNDING.saturated:
        curve.base[-2:] = 1
    return Pieces.of(frame, curve)


def _summed_curve(module: Module, counting: int) -> tuple[Frame, Polynomials]:
    law, response, _ = module
    top = resolution(law, response)
    grid = mesh(response, top)
    start, slopes = 0.0, np.zeros(len(grid.x))
    for factor, partial in _unseeded_sums(module, counting, top):
        start += factor * partial.start
        slopes += factor * partial.slopes
    total = _total(module, counting)
    curve = integrate(grid.breaks, seed_share(module, counting) + start / total, slopes / total)
    return _frame(response, top), curve


@cached(64)
def _frame(response: Response, top: int) -> Frame:
    return Frame.between(mesh(response, top).breaks)


def _unseeded_sums(module: Module, counting: int, top: int) -> Iterator[tuple[float, Sampled]]:
    """1 - rho0_k is a staircase in k, so the unseeded part is a combination of partial sums over degree."""
    law, response, seeding = module
    rises, reach = seeding.rises(law) if seeding else [], law.reach
    stairs = [*rises, (reach, 1 - sum(rise.height for rise in rises))]
    # A partial sum serves many seedings, but one for each of many stairs would cost the cube of the degree.
    if len(rises) > _FEW_STAIRS:
        last = min(rises[-1].above, last_exact(response))
        k, heights = np.arange(last + 1), np.zeros(last + 1)
        for rise in rises:
            if 0 <= rise.above <= last:
                heights[rise.above] = rise.height
        weights = k**counting * law.probability(k) * np.cumsum(heights[::-1])[::-1]
        yield 1.0, listed_sum(response, counting, top, weights[: int(min(last, reach)) + 1])
        stairs = [rise for rise in rises if rise.above > last] + stairs[-1:]
    for share, component in law.components():
        for upto, height in stairs:
            if abs(height) > ROUNDING.of_one:
                yield share * height, degree_sum(component, response, counting, top, min(upto, reach))
