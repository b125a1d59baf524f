"""Random models, to reach the values of parameters that no fixed example has."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from random import Random

from ...model import Model
from .._conjectures.family import Family, rounded, varied
from .._conjectures.strategies import DEGREES, RESPONSES, SEEDINGS
from .comparison import CANNOT_JUDGE, Comparison
from .subject import Compare, Subject

ANY = Family((1, 2, 3, 4, 5, 6), False, DEGREES, RESPONSES, SEEDINGS, "auto")
# The theory compiles for each number of modules, and the twin takes seconds over an endless tail.
QUICK = Family((1, 2, 3), False, DEGREES, RESPONSES, SEEDINGS, 100)
# A few degrees far apart give a curve several steps, and so several folds.
STEPPED = Family((2,), True, ("table",), ("absolute", "fractional", "k-core"), ("uniform",), "auto")

_FAINT_SHARE = 0.4  # of the models, whose seeds or coupling are scaled down
_FAINTEST = -20  # as a power of ten


def _fainter(model: Model, rng: Random) -> Model:
    """An absolute tolerance where a relative one is due shows only at such values."""
    name = rng.choice(["rho0", "mu"])
    if name not in model.parameters:
        return model
    return varied(model, {name: rounded(10 ** rng.uniform(_FAINTEST, -2), 2)}) or model


def subjects(family: Family, count: int, seed: int) -> Iterator[Subject]:
    rng = Random(seed)
    for _ in range(count):
        model = family.draw(rng, small=False)
        yield Subject("survey", _fainter(model, rng) if rng.random() < _FAINT_SHARE else model, seed)


def on_each(drawn: Iterable[Subject], compare: Compare) -> Iterator[Comparison]:
    """A model that cannot be judged is passed over, and so adds nothing to the count."""
    for subject in drawn:
        where = f"In {subject.model!r}"
        with suppress(*CANNOT_JUDGE):
            for found in compare(subject):
                yield found._replace(words=f"{where}: {found.words}")
