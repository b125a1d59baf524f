"""Which of the paper's results hold for a model."""

import numpy as np

from ...model import Model, Seeding, Uniform
from ...model.internal import limits
from .._checks.tolerances import AGREEMENT


def applicability(model: Model) -> dict[str, list[str]]:
    """For each result, the assumptions that this model does not meet."""
    d, mixing = model.modules, model.mixing_matrix
    between = mixing[~np.eye(d, dtype=bool)]
    several = {"there is only one module": d == 1}
    outside = several | {"every module has seeds": d > 1 and len(model.seeded) == d}
    unmet = {
        "Theorem 1 and the sandwich property": {},  # a Model's F cannot decrease
        "Theorem 2": several
        | {
            "the degree laws differ": len(set(model.degrees)) > 1,
            "the responses differ": len(set(model.response)) > 1,
            "pairs of modules are not all linked alike": d > 1 and np.ptp(between) > AGREEMENT.mixing,
            f"μ is not below 1/d = {1 / d:.4g}": d > 1 and between.max() >= 1 / d,
            "more than one module has seeds": len(model.seeded) > 1,
        },
        "μ_c bounds every seeding": outside,
        "μ_c follows from a one-variable map": outside
        | {
            "the unseeded modules differ, or are not linked alike to the seeded ones": len(model.seeded) < d
            and not model.one_variable()
        },
        "Gleeson's equations": {
            "the seeding depends on degree": not all(_is_uniform(part, model) for part in model.seeding)
        },
    }
    return {name: [reason for reason, fails in reasons.items() if fails] for name, reasons in unmet.items()}


def _is_uniform(seeding: Seeding, model: Model) -> bool:
    """A user's seeding is uniform if it gives one chance to every degree that the module has."""
    law = model.module(seeding.module).degrees
    if not seeding.is_user_defined or law.reach > limits.DEGREE:
        return isinstance(seeding, Uniform)
    pk = law.probability(np.arange(law.reach + 1))
    return bool(np.ptp(seeding.by_degree(pk)[pk > 0]) == 0)
