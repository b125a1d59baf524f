"""Random numbers: one stream for each piece of work, and a generator cheap enough for inner loops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model import InputError
from ._compile import high_word, kernel, u64

Rng = int | np.random.Generator | np.random.SeedSequence | None


def seed_of(rng: Rng) -> int:
    """The whole number that reproduces a run."""
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**63))
    raise InputError(f"rng = {rng!r} should be a whole number from 0 up, or a NumPy Generator")


def stream(seed: int, *place: int) -> np.random.Generator:
    """The generator of one piece of work. It depends on the piece's place, never on who runs it or when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=place))


def key(rng: np.random.Generator) -> np.uint64:
    """A starting state for `below`."""
    return u64(rng.bit_generator.random_raw())


@kernel
def below(state: np.uint64, n: Any) -> tuple[np.uint64, np.uint64]:
    """The next state of SplitMix64, and a uniform whole number below n."""
    state = z = state + u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return state, high_word(z ^ (z >> u64(31)), u64(n))


@kernel
def shuffle(items: NDArray, state: np.uint64) -> None:
    """Fisher-Yates."""
    for i in range(1, len(items)):
        state, j = below(state, i + 1)
        items[u64(i)], items[j] = items[j], items[u64(i)]
