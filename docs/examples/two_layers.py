"""A network of two layers, in which a node activates if over 35% of its neighbours in either layer are."""

import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import binom, poisson
from modcascade import explore, theory

k = np.arange(50.0)
too_few = k <= 0.35 * k[:, None]  # by degree, and by the number of active neighbours


def resists(q, z, parents):
    """The chance that one layer leaves a node inactive, if so many parents there are known to be inactive."""
    return poisson.pmf(k - parents, z) @ (binom.pmf(k, k[:, None] - parents, q) * too_few).sum(axis=1)


def active(q, p, parents=(0, 0)):
    return 1 - (1 - p["rho0"]) * resists(q[0], p["z1"], parents[0]) * resists(q[1], p["z2"], parents[1])


def G(q, p):
    return jnp.array([active(q, p, (1, 0)), active(q, p, (0, 1))])


layers = theory.System(G=G, H=active, size=2, parameters={"rho0": 0.02, "z1": 5, "z2": 9})

(jump,) = theory.critical(layers, "rho0", (0, 0.1)).transitions
print(f"The cascade goes global at rho0 = {jump.value:.6f}.")
explore.plot(theory.bifurcate(layers, "rho0", (0, 0.1))).figure.savefig("two-layers.png", dpi=150)
