"""Set the predicted chance of a global cascade beside simulation, across the transition of many models.

    python tests/chances.py [NAME ...] [--nodes N] [--samples N] [--heavy-tails | --random N] [--workers N]

The exit status is 1 if a prediction without a doubt is off by over 0.05. docs/finite.md has the results.
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np
from modcascade import simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Complete,
    Fractional,
    Gaussian,
    KCore,
    Matrix,
    Mixture,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    SitePercolation,
    Table,
    TopDegree,
    Uniform,
)

TOLERANCE = 0.05


class Case(NamedTuple):
    model: Model
    vary: str
    between: tuple[float, float]


def case(modules, degrees, response, seeding, vary="rho0", between=(0, 1), **more):
    return Case(
        Model(modules=modules, degrees=degrees, response=response, seeding=seeding, **more), vary, between
    )


def poisson(*means):
    return [Poisson(mean=mean) for mean in means]


def sharp(*thetas):
    return [Fractional(theta=theta) for theta in thetas]


def linked(mu, kind=Complete):
    return {"mixing": kind(mu=mu)}


def coupling(most, kind=Complete):
    return {"mixing": kind(mu=0), "vary": "mu", "between": (0, most)}


def at_least_three_in_ten(m, k):
    return 0.9 * (10 * m >= 3 * k > 0)


RANDOM, TOP, ALL = Uniform(rho0=0.5), TopDegree(rho0=0.3), Uniform(rho0=1)
TWO_DEGREES = Table(pk=[0, 0, 0, 0.6, 0, 0, 0, 0, 0, 0, 0, 0, 0.4])
CUT_TAIL = PowerLaw(mean=6, gamma=2.5, max_degree=50)
SPREAD = Gaussian(theta=0.35, sd=0.08)
CHAIN = Matrix(e=[[0.75, 0.25, 0], [0.25, 0.5, 0.25], [0, 0.25, 0.75]])

CASES = {
    "poisson": case(1, poisson(8), sharp(0.35), RANDOM),
    "poisson-top": case(1, poisson(8), sharp(0.35), TOP),
    "dense": case(1, poisson(20), sharp(0.4), RANDOM),
    "regular": case(1, Regular(degree=10), sharp(0.3), RANDOM),
    "not-strict": case(1, Regular(degree=6), Fractional(theta=0.5, strict=False), RANDOM),
    "cut-tail": case(1, CUT_TAIL, sharp(0.4), RANDOM),
    "steep-tail": case(1, PowerLaw(mean=5, gamma=6), sharp(0.4), TOP),
    "two-degrees": case(1, TWO_DEGREES, SPREAD, TOP),
    "bootstrap": case(1, poisson(7), Absolute(count=3), RANDOM),
    "core": case(1, poisson(9), KCore(core=5), RANDOM),
    "core-by-mean": case(1, poisson(7), KCore(core=5), Uniform(rho0=0), "mean", (6, 8)),
    "site": case(1, poisson(4), SitePercolation(occupied=0.5), Uniform(rho0=0.02), "occupied", (0.3, 0.9)),
    "no-jump": case(1, poisson(3), sharp(0.5), RANDOM),
    "listed-seeds": case(1, poisson(6), SPREAD, ByDegree(rho0_k=[0] * 6 + [0.15] * 30), "theta", (0.2, 0.6)),
    "own-rule": case(1, poisson(9), at_least_three_in_ten, RANDOM),
    "paper": case(2, poisson(20), sharp(0.4), RANDOM, **linked(0.24)),
    "paper-top": case(2, poisson(20), sharp(0.4), TOP, **linked(0.24)),
    "pair": case(2, poisson(6), sharp(0.35), ALL, **coupling(0.5)),
    "pair-regular": case(2, Regular(degree=6), sharp(0.4), ALL, **coupling(0.5)),
    "pair-mixed": case(2, poisson(7), sharp(0.4), RANDOM, **linked(0.45)),
    "pair-unlike": case(2, poisson(4, 8), sharp(0.3, 0.35), TOP, **coupling(0.9)),
    "pair-sizes": case(2, [CUT_TAIL, Poisson(mean=6)], SPREAD, RANDOM, sizes=[1, 2], **linked(0.4)),
    "pair-two-rules": case(2, poisson(6), [SPREAD, Absolute(count=3)], RANDOM, **coupling(0.5)),
    "pair-both-seeded": case(
        2, poisson(8, 6), sharp(0.4), [RANDOM, TopDegree(rho0=0.1, module=1)], **linked(0.15)
    ),
    "pair-core": case(2, poisson(8, 7.2), KCore(core=5), RANDOM, **linked(0.2)),
    "pair-site": case(
        2, poisson(4), SitePercolation(occupied=0.6), TOP, "occupied", (0.3, 0.9), **linked(0.1)
    ),
    "pair-mixture": case(
        2, Mixture(p_nest=0.5, mean=7, gamma=3, max_degree=60), sharp(0.35), TOP, **linked(0.25)
    ),
    "three": case(3, poisson(6), sharp(0.35), ALL, **coupling(0.33)),
    "three-weak": case(3, poisson(7), sharp(0.25), RANDOM, **coupling(0.33)),
    "three-unlike": case(3, [*poisson(8, 5), TWO_DEGREES], sharp(0.35), TOP, **linked(0.28)),
    "three-chain": case(3, poisson(7), SPREAD, RANDOM, mixing=CHAIN),
    "four": case(4, poisson(5), sharp(0.3), ALL, **coupling(0.25)),
    "four-ring": case(4, poisson(6), sharp(0.35), RANDOM, **coupling(0.33, Ring)),
    "four-unlike": case(
        4, poisson(6, 5, 7, 4), [*sharp(0.3, 0.35), SPREAD, *sharp(0.3)], TOP, **linked(0.25, Ring)
    ),
    "one-seed": case(1, poisson(3), sharp(0.18), Uniform(seeds=1), "mean", (4, 5.6)),
}

PAPER_TAIL = PowerLaw(mean=20, gamma=2.5)
HEAVY_TAILS = {
    "power-law": case(2, PAPER_TAIL, sharp(0.4), ALL, **coupling(0.5)),
    "power-law-seeds": case(2, PAPER_TAIL, sharp(0.4), RANDOM, **linked(0.35)),
    "power-law-top": case(2, PAPER_TAIL, sharp(0.4), TOP, **linked(0.35)),
}


def random_case(seed):
    """One to four modules, alike or unlike, with the seeded share or the coupling varied."""
    rng = np.random.default_rng(seed)
    modules = int(rng.integers(1, 5))

    def law():
        mean = rng.uniform(3, 10)
        laws = Poisson(mean=mean), Regular(degree=round(mean)), PowerLaw(mean=mean, gamma=2.5, max_degree=50)
        return laws[rng.choice(3, p=[0.6, 0.2, 0.2])]

    def response():
        theta, count = rng.uniform(0.2, 0.5), int(rng.integers(2, 5))
        smooth = Gaussian(theta=theta, sd=rng.uniform(0.05, 0.12))
        return [Fractional(theta=theta), smooth, Absolute(count=count), KCore(core=count)][rng.integers(4)]

    kinds = modules if rng.random() < 0.6 else 1
    parts = [law() for _ in range(kinds)], [response() for _ in range(kinds)]
    seeding = [Uniform, TopDegree][rng.integers(2)](rho0=rng.uniform(0.2, 1))
    if modules == 1:
        return case(1, *parts, seeding)
    parts = (part * (modules // kinds) for part in parts)
    kind, most = (Ring, 1 / 3) if modules == 4 and rng.random() < 0.5 else (Complete, 1 / modules)
    links = coupling(most, kind) if rng.random() < 0.3 else linked(most * rng.uniform(0.2, 1), kind)
    return case(modules, *parts, seeding, **links)


def find_case(name):
    if name.startswith("random-"):
        return random_case(int(name.removeprefix("random-")))
    return (CASES | HEAVY_TAILS)[name]


class Comparison(NamedTuple):
    window: theory.Window
    predicted: np.ndarray
    simulated: np.ndarray
    is_doubtful: bool

    @property
    def error(self):
        difference = self.predicted - self.simulated
        return difference[abs(difference).argmax()]


def compare(name, nodes, samples, workers=None):
    """At seven values, from a chance of about 2% to one of about 98%. None if there is no transition."""
    model, vary, between = find_case(name)
    if not (windows := theory.critical(model, vary, between, nodes=nodes).windows):
        return None
    window = windows[0]
    unlikely, likely = (
        end if np.isnan(value) else window.value + 1.25 * (value - window.value)
        for value, end in zip((window.unlikely, window.likely), between if window.rises else between[::-1])
    )
    over = {vary: np.unique(np.interp(range(7), [0, 3, 6], [unlikely, window.value, likely]).clip(*between))}
    predicted = theory.sweep(model, over, nodes=nodes)
    simulated = simulate.sweep(model, over, nodes=nodes, samples=samples, rng=0, workers=workers)
    shares = predicted.global_share.values, simulated.global_share.values
    return Comparison(window, *shares, bool(predicted.is_doubtful.any()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="of the models; by default all with a finite variance")
    parser.add_argument("--heavy-tails", action="store_true", help="the paper's power law instead")
    parser.add_argument("--random", type=int, metavar="N", help="the first N random models instead")
    parser.add_argument("--nodes", type=int, default=12_500)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    print(f"{'model':18} {'varied':9} {'half':>8} {'width':>8} {'simulated':>12} {'worst error':>11}")
    errors, is_met = [], True
    chosen = options.names or [f"random-{seed}" for seed in range(options.random or 0)]
    for name in chosen or (HEAVY_TAILS if options.heavy_tails else CASES):
        if (found := compare(name, options.nodes, options.samples, options.workers)) is None:
            print(f"{name:18} has no transition")
            is_met &= name not in CASES
            continue
        print(
            f"{name:18} {find_case(name).vary:9} {found.window.value:8.4f} {found.window.width:8.4f} "
            f"{found.simulated.min():4.2f} to {found.simulated.max():4.2f} {found.error:+11.3f}"
            f"{'  doubtful' if found.is_doubtful else ''}",
            flush=True,
        )
        errors.append(abs(found.error))
        is_met &= errors[-1] <= TOLERANCE or found.is_doubtful
    print(f"{len(errors)} models; worst error: median {np.median(errors):.3f}, largest {max(errors):.3f}")
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
