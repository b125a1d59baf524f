"""Networks, sampled or your own, and cascades on them."""

from ._cascade import Cascade, cascade, critical_seeds, tipping
from ._convert import as_network
from ._ensemble import evolve, sweep
from ._network import Network
from ._read import read_network
from ._rewire import randomise, rewire
from ._sample import sample

__all__ = [
    "Cascade",
    "Network",
    "as_network",
    "cascade",
    "critical_seeds",
    "evolve",
    "randomise",
    "read_network",
    "rewire",
    "sample",
    "sweep",
    "tipping",
]
