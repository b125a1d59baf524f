"""A degree law of your own, the negative binomial, in theory, in simulation and in a report."""

from typing import Annotated

import numpy as np
from modcascade import explore, simulate, theory
from modcascade.model import Complete, Degrees, Fractional, Model, Parameter, Uniform


class NegativeBinomial(Degrees):
    """Mean z and variance z + z² / r, so it nears Poisson's law as r grows."""

    mean: Annotated[float, Parameter("z", "mean degree", above=0, at_most=100)]
    shape: Annotated[float, Parameter("r", "shape of the degree law", at_least=0.1, at_most=1000)]

    def weight(self, k, xp):
        """Γ(k + r) / (Γ(r) k!) p^r (1 − p)^k, with p = r / (r + z). Logarithms keep it from overflowing."""
        r, p = self.shape, self.shape / (self.shape + self.mean)
        ways = xp.gammaln(k + r) - xp.gammaln(r) - xp.gammaln(k + 1)
        return xp.exp(ways + r * xp.log(p) + k * xp.log1p(-p))


model = Model(
    modules=2,
    degrees=NegativeBinomial(mean=10, shape=4),
    mixing=Complete(mu=0.1),
    response=Fractional(theta=0.4),
    seeding=Uniform(rho0=0.4),
)
study = {
    "title": "Negative binomial degrees",
    "model": model,
    "simulation": {"nodes": 3000, "samples": 5, "rng": 1},
    "sweep": {"over": {"mu": np.linspace(0, 0.4, 17), "shape": [1, 4, 16]}},
    "mu_c": {"over": {"shape": np.geomspace(1, 30, 12)}},
}

if __name__ == "__main__":
    print("final sizes in theory:", theory.solve(model).rho.round(3))
    print("and in simulation:    ", simulate.sweep(model, nodes=10_000, rng=1).rho.values.round(3))
    print(explore.run(study, "negative-binomial-report"))
