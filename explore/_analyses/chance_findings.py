"""What a report says of the predicted chance, beside the simulated shares of global cascades."""

import bisect
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from xarray import DataArray, Dataset

from .._plots.glossary import Glossary
from .._reports.words import counted, doubted

_CONFIDENCE = 0.95
_MOST_DOUBTS = 3  # a reason may be worded anew at each point


def chance_findings(chance: Dataset, simulated: DataArray, samples: int) -> Iterator[str]:
    if chance.global_share.notnull().any():
        yield _largest_difference(chance, simulated.transpose(*chance.global_share.dims).values, samples)
    yield from chance.attrs["notes"].splitlines()


def _largest_difference(chance: Dataset, simulated: NDArray, samples: int) -> str:
    predicted, dims = chance.global_share.values, chance.global_share.dims
    is_known, difference = np.isfinite(predicted), abs(simulated - predicted)
    worst = np.unravel_index(np.nanargmax(difference), difference.shape)
    place = Glossary.of(chance).case_label({name: chance[name].values[i] for name, i in zip(dims, worst)})
    p, count = predicted[worst], is_known.sum()
    sentence = (
        f"Over {counted(count, 'point')}, the predicted chance of a global cascade and the "
        f"simulated share differ by at most {difference[worst]:.2f}."
    )
    if round(difference[worst], 2):
        sentence += (
            f" That is {p:.2f} against {simulated[worst]:.2f}{place and f' at {place}'}, where a sample of "
            f"{samples:,} has a standard error of {np.sqrt(p * (1 - p) / samples):.2f}. Sampling alone would "
            f"keep the largest difference within {sampling_limit(predicted[is_known], samples):.2f} in "
            f"{_CONFIDENCE:.0%} of runs."
        )
    return doubted(sentence, some_doubts(chance), _extent(chance, worst))


def some_doubts(result: Dataset) -> list[str]:
    doubts = result.attrs["doubts"].splitlines()
    if (more := len(doubts) - _MOST_DOUBTS) > 0:
        doubts[_MOST_DOUBTS:] = [f"The attribute doubts of the stored result has {more:,} more."]
    return doubts


def _extent(chance: Dataset, worst: tuple[np.intp, ...]) -> str:
    is_doubtful, count = (chance.is_doubtful & chance.is_computed).values, int(chance.is_computed.sum())
    if not is_doubtful.any():
        return "Between some points of the grid, the prediction"
    if count == 1:
        return "The prediction"
    among = "including" if is_doubtful[worst] else "but not at"
    return f"At {is_doubtful.sum():,} of the {count:,} computed points, {among} the worst, the prediction"


def sampling_limit(chances: NDArray, samples: int) -> float:
    """What the largest difference stays within, to two decimals, if these chances are exactly right.

    The points count as independent. Some share their networks, which tends to make the difference smaller.
    """

    def confidence(hundredths: int) -> float:
        fewest, most = (np.round(samples * (chances + sign * hundredths / 100), 6) for sign in (-1, 1))
        below, up_to = (stats.binom.cdf(k, samples, chances) for k in (np.ceil(fewest) - 1, np.floor(most)))
        return float(np.prod(up_to - below))

    return bisect.bisect_left(range(100), _CONFIDENCE, key=confidence) / 100
