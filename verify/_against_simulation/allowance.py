"""How often the chance of a global cascade may be computed beside a simulation, and why it is left out."""

import math

from ...model.internal import limits

_VALUES = 3000  # of the chance, for up to two modules
_GROWTH = 4  # the time for one value grows about like this power of the number of modules
_SAMPLES = 10  # a longer simulation earns more values, in proportion


def allowance(modules: int, samples: int) -> float:
    """A count and not a time, so that the same input always gives the same result."""
    if modules > limits.FINITE_MODULES:
        return math.inf  # the theory refuses at once, and says why
    return _VALUES * max(samples / _SAMPLES, 1) / max(modules / 2, 1) ** _GROWTH


def refused(error: Exception) -> str:
    """Why the theory gives no prediction. Its remedy is left off, being for those who call it themselves."""
    return str(error).partition(";")[0]


def too_slow(modules: int) -> str:
    """Why a prediction that exceeds its allowance is left out."""
    return f"with {modules} module{'s' * (modules > 1)}, it would take too long beside so short a simulation"
