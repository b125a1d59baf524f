"""One wait, timed with whichever modcascade is on the path: `python waits.py NAME` prints seconds and answer.

It uses only what the first release offered.
"""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import jax  # noqa: F401  (imports are not timed, and some are made on first use)
import scipy.optimize  # noqa: F401
import xarray
from modcascade import explore, simulate, theory, verify
from modcascade.model import Complete, Fractional, Gaussian, Mixture, Model, Poisson, Ring, TopDegree, Uniform

MODEL = Model(
    modules=2,
    degrees=Mixture(p_nest=0.5, mean=20, gamma=2.5),
    mixing=Complete(mu=0.24),
    response=Fractional(theta=0.4),
    seeding=TopDegree(rho0=0.1),
)


def folds(model, name, between):
    diagram = theory.bifurcate(model, name, between)
    return sorted(set(diagram.value[diagram.special == "fold"].values.round(9).tolist()))


def ring(modules):
    model = MODEL.vary(
        modules=modules, degrees=Poisson(mean=20), mixing=Ring(mu=0.2), seeding=Uniform(rho0=0.5)
    )
    return [jump.value for jump in theory.critical(model, "mu", (0, 0.5)).transitions]


def paper(full, figures=()):
    with tempfile.TemporaryDirectory() as folder:
        return [explore.paper(Path(folder, "paper"), figures, full=full).path.exists()]


def warm_up():
    """So that the kernels are compiled, as they are after a user's first day."""
    theory.bifurcate(MODEL.vary(p_nest=0), "mu", (0.2, 0.3))
    theory.solve(MODEL.vary(response=Gaussian(theta=0.4, sd=0.1)))
    simulate.sweep(MODEL, nodes=1000, samples=1)
    simulate.evolve(MODEL, 1, rate=1, nodes=1000, samples=1)
    return paper(full=False, figures="gap")


WAITS = {
    "warm-up": warm_up,
    "theta": partial(folds, MODEL, "theta", (0.1, 0.6)),
    "gamma": partial(folds, MODEL, "gamma", (2.1, 4)),
    "gaussian": partial(folds, MODEL.vary(response=Gaussian(theta=0.4, sd=0.1)), "theta", (0.1, 0.6)),
    "verify": lambda: [verify.check(rng=0).passed],
    "certify": lambda: [float(verify.certify(MODEL.vary(p_nest=1), digits=30).lower)],
    "ring-100": partial(ring, 100),
    "ring-300": partial(ring, 300),
    "paper": partial(paper, full=False),
    "paper-full": partial(paper, full=True),
}

if __name__ == "__main__":
    _ = verify.check, verify.certify, explore.paper, xarray.DataArray([0])
    start = time.perf_counter()
    answer = WAITS[sys.argv[1]]()
    print(json.dumps({"seconds": time.perf_counter() - start, "answer": answer, "source": theory.__file__}))
