"""A scripted theory-versus-simulation report: bootstrap percolation on a ring of four modules."""

import numpy as np
from modcascade import explore
from modcascade.model import Absolute, Model, Poisson, Ring, Uniform

model = Model(
    modules=4,
    degrees=Poisson(mean=7),
    mixing=Ring(mu=0.1),
    response=Absolute(count=3),
    seeding=Uniform(rho0=0.1),
)
study = {
    "title": "Bootstrap percolation on a ring",
    "model": model,
    "simulation": {"nodes": 3000, "samples": 5, "rng": 1},
    "sweep": {"over": {"mu": np.linspace(0, 0.3, 16), "rho0": np.linspace(0, 0.4, 21)}},
}
print(explore.run(study, "ring-report"))
