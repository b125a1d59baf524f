"""A model under test, and what several of its checks need."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from numpy.typing import NDArray

from ... import theory
from ...model import Model
from ...model.internal import Ranked
from .._precision.precise import Precise
from .comparison import Comparison, Undecided, floats
from .tolerances import AGREEMENT

_MOST_MODULES = 100  # the twin's matrices cost their square, and its solver their cube


class Span(NamedTuple):
    """A range of one parameter, in which transitions are looked for."""

    name: str
    low: float
    high: float


@dataclass(frozen=True)
class Subject:
    """An example `is_fixed`: all its checks are known to be possible, so one that is refused has failed."""

    name: str
    model: Model
    seed: int
    is_fixed: bool = False
    other_spans: tuple[Span, ...] = ()

    @cached_property
    def twin(self) -> Precise:
        if self.model.modules > _MOST_MODULES:
            raise Undecided(f"the twin would take too long on more than {_MOST_MODULES} modules")
        return Precise(self.model, AGREEMENT.digits)

    @property
    def coupling(self) -> Span | None:
        """All its values, if it links any modules."""
        model = self.model
        if model.modules == 1 or model.mixing is None or not model.mixing.pattern(model.ends).any():
            return None
        return Span(model.coupling_name, 0, model.mixing.most(model.ends))

    @property
    def seeded_share(self) -> Span | None:
        """That of the first seeding that has one."""
        ranked = (i for i, part in enumerate(self.model.seeding) if isinstance(part, Ranked))
        return next((Span(f"seeding[{i}].rho0", 0, 1) for i in ranked), None)

    @property
    def spans(self) -> list[Span]:
        return [span for span in (self.coupling or self.seeded_share, *self.other_spans) if span]

    @cached_property
    def searches(self) -> dict[Span, theory.Critical]:
        return {span: theory.critical(self.model, span.name, (span.low, span.high)) for span in self.spans}

    @property
    def distinct_modules(self) -> list[int]:
        """One of each set of modules with the same parts."""
        return sorted({self.model.module(i): i for i in reversed(range(self.model.modules))}.values())


Compare = Callable[[Subject], Iterable[Comparison]]


@lru_cache(maxsize=2)
def solved(twin: Precise) -> theory.FinalState:
    """Several comparisons in a row ask for it."""
    return twin.solve()


def watched_share(model: Model, rho: NDArray, sizes: NDArray | None = None) -> float:
    """The active share of the nodes outside the seeded modules, or of all if each module has seeds."""
    nodes = floats(model.sizes or [1] * model.modules) if sizes is None else sizes
    seeded = {part.module for part in model.seeding}
    watched = [i for i in range(model.modules) if i not in seeded] or range(model.modules)
    return math.fsum(nodes[i] * float(rho[i]) for i in watched) / math.fsum(nodes[i] for i in watched)
