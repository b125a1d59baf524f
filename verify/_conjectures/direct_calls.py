"""A claim that calls `theory` itself, past its system, computes in floats at any precision."""

import sys
from collections.abc import Callable, Iterator
from types import FrameType

from ... import simulate, theory
from ...model import Model
from .family import varied
from .tolerances import CLOSENESS

_IN_FLOATS = (theory.__name__, simulate.__name__)


def calls_theory(run: Callable[[], object]) -> bool:
    """Seen by a profiler, since the claim may have imported a function under any name."""
    modules = set[str]()

    def record(frame: FrameType, event: str, _: object) -> None:
        if event == "call":
            modules.add(frame.f_globals.get("__name__", ""))

    before = sys.getprofile()
    sys.setprofile(record)
    try:
        run()
    finally:
        sys.setprofile(before if callable(before) else None)
    return any(module.startswith(_IN_FLOATS) for module in modules)


def neighbours(model: Model) -> Iterator[Model]:
    """With one smooth parameter moved a little. A failure that is more than rounding recurs on them all."""
    for name, value in model.parameters.items():
        if value and not model.describe(name).stepwise:
            moved = (varied(model, {name: value * (1 + step)}) for step in CLOSENESS.neighbours)
            yield from filter(None, moved)
