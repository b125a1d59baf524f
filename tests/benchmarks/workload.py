"""The models that the benchmarks run: the paper's two modules, with half of one seeded."""

import numpy as np
from modcascade.model import Complete, Fractional, Mixture, Model, Uniform

NODES = 12_500  # in each module
RHO0 = np.linspace(0.05, 0.5, 20)
POWER_LAW = Model(
    modules=2,
    degrees=Mixture(p_nest=1, mean=20, gamma=2.5),
    mixing=Complete(mu=0.3),
    response=Fractional(theta=0.4),
    seeding=Uniform(rho0=0.5),
)
POISSON = POWER_LAW.vary(p_nest=0)
LAWS = {"Poisson": POISSON, "power law": POWER_LAW}


def needed(degree):
    """The active neighbours that the models' response asks for: more than 2/5 of them."""
    return 2 * degree // 5 + 1
