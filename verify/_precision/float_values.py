"""Which parts are stated again in high precision, and which are known only by their float values."""

from collections.abc import Iterable

from ...model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    KCore,
    Mixture,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    SitePercolation,
    Table,
    TopDegree,
    Uniform,
)
from ...model.internal import Custom, Part, caveat

STEP_RESPONSES = (Fractional, Absolute, KCore, SitePercolation)
_RESTATED = (
    *(Poisson, PowerLaw, Mixture, Regular, Table),
    *(*STEP_RESPONSES, Gaussian, Custom),  # a Python function has no formula apart from its values
    *(Uniform, TopDegree, ByDegree),
)


def is_restated(part: Part) -> bool:
    """Whether `Law` or `Sums` has its formula. A user's is written for NumPy, and so gives only floats."""
    return isinstance(part, _RESTATED)


def parts_of(model: Model) -> list[Part]:
    return [*model.degrees, *model.response, *model.seeding]


def float_value_notes(parts: Iterable[Part]) -> list[str]:
    """A sentence for each kind among these parts that is not restated."""
    return [
        f"{name} is taken by its values in double precision: the results hold for those values, and for its "
        "formula only to within their rounding"
        for name in dict.fromkeys(type(part).__name__ for part in parts if not is_restated(part))
    ]


def warn_of_float_values(parts: Iterable[Part]) -> None:
    for sentence in float_value_notes(parts):
        caveat(sentence)
