"""What a report says of the predicted chance, beside the simulated shares of global cascades."""

import bisect
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from xarray import DataArray, Dataset

from .._plots.chance import predicted
from .._plots.glossary import Glossary
from .._reports.words import counted

_CONFIDENCE = 0.95


def chance_findings(chance: Dataset, simulated: DataArray, samples: int) -> Iterator[str]:
    shares = predicted(chance, "global_share")
    if shares.notnull().any():
        yield _largest_difference(chance, simulated.transpose(*shares.dims).values, samples)
    if doubts := some_doubts(chance):
        missing = f"{int(shares.isnull().sum()):,} of {counted(shares.size, 'point')}"
        yield " ".join(
            [
                f"At {missing} no formula gives the chance of a global cascade. There it is the simulated",
                f"share of {counted(samples, 'network')}, which the figure gives with its 95% interval.",
                *doubts,
            ]
        )
    yield from chance.attrs["notes"].splitlines()


def _largest_difference(chance: Dataset, simulated: NDArray, samples: int) -> str:
    expected, dims = predicted(chance, "global_share").values, chance.global_share.dims
    is_known, difference = np.isfinite(expected), abs(simulated - expected)
    worst = np.unravel_index(np.nanargmax(difference), difference.shape)
    place = Glossary.of(chance).case_label({name: chance[name].values[i] for name, i in zip(dims, worst)})
    p, count = expected[worst], is_known.sum()
    sentence = (
        f"Over {counted(count, 'point')}, the predicted chance of a global cascade and the "
        f"simulated share differ by at most {difference[worst]:.2f}."
    )
    if round(difference[worst], 2):
        sentence += (
            f" That is {p:.2f} against {simulated[worst]:.2f}{place and f' at {place}'}, where a sample of "
            f"{samples:,} has a standard error of {np.sqrt(p * (1 - p) / samples):.2f}. Sampling alone would "
            f"keep the largest difference within {sampling_limit(expected[is_known], samples):.2f} in "
            f"{_CONFIDENCE:.0%} of runs."
        )
    return sentence


def some_doubts(result: Dataset) -> list[str]:
    """Why the formula for the chance does not hold."""
    return result.attrs.get("doubts", "").splitlines()


def sampling_limit(chances: NDArray, samples: int) -> float:
    """What the largest difference stays within, to two decimals, if these chances are exactly right.

    The points count as independent. Some share their networks, which tends to make the difference smaller.
    """

    def confidence(hundredths: int) -> float:
        fewest, most = (np.round(samples * (chances + sign * hundredths / 100), 6) for sign in (-1, 1))
        below, up_to = (stats.binom.cdf(k, samples, chances) for k in (np.ceil(fewest) - 1, np.floor(most)))
        return float(np.prod(up_to - below))

    return bisect.bisect_left(range(100), _CONFIDENCE, key=confidence) / 100
