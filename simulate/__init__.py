"""Networks, sampled or your own, and cascades on them."""

from ._cascades.cascade import Cascade, cascade, critical_seeds, tipping
from ._ensembles.evolve import evolve
from ._ensembles.sweep import sweep
from ._inference.fit_thresholds import fit_thresholds
from ._network.network import Network
from ._protection.protect import Protection, protect
from ._reading.read import as_network, read_network
from ._sampling.copies import randomise
from ._sampling.rewire import rewire
from ._sampling.sample import sample
from ._seed_search.find import FoundSeeds, find_seeds

__all__ = [
    "Cascade",
    "FoundSeeds",
    "Network",
    "Protection",
    "as_network",
    "cascade",
    "critical_seeds",
    "evolve",
    "find_seeds",
    "fit_thresholds",
    "protect",
    "randomise",
    "read_network",
    "rewire",
    "sample",
    "sweep",
    "tipping",
]
