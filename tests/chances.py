"""Set the formula for the chance of a global cascade beside simulation, wherever it gives a number.

    python tests/chances.py [NAME ...] [--nodes N] [--samples N] [--workers N]
    python tests/chances.py --random N [--first N]

A chosen model is compared across its transition. A random one is compared where the formula is likeliest to
fail: within its transitions, and at the very edge of its range. docs/finite.md has the results. The exit
status is 1 if, beyond sampling error, a chance is off by over 0.1, or over one model in twenty by over 0.05.
"""

import argparse
import sys
import warnings
from typing import NamedTuple

import numpy as np
from modcascade import simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Complete,
    Fractional,
    Gaussian,
    InputError,
    InputWarning,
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
CUT_TAIL = PowerLaw(uncut_mean=6, gamma=2.5, max_degree=50)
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
        2, Mixture(p_nest=0.5, uncut_mean=7, gamma=3, max_degree=60), sharp(0.35), TOP, **linked(0.25)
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


def random_case(seed):
    """One to eight modules, alike or unlike, with few seeds or many; and 100 to 12,500 nodes for each."""
    rng = np.random.default_rng(seed)
    modules = int(rng.choice([1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8]))

    def log_uniform(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def law():
        mean, gamma = log_uniform(2, 20), rng.uniform(2.2, 5)
        cut = round(mean * log_uniform(3, 30))
        return [
            Poisson(mean=mean),
            Regular(degree=round(mean)),
            PowerLaw(mean=mean, gamma=gamma, max_degree=cut),
            PowerLaw(mean=mean, gamma=gamma + 0.4),
            Mixture(p_nest=rng.random(), mean=mean, gamma=gamma, max_degree=cut),
            Table(pk=rng.dirichlet(np.full(round(2 * mean), 0.3)).tolist()),
        ][rng.choice(6, p=[0.4, 0.15, 0.15, 0.1, 0.1, 0.1])]

    def response():
        theta, count = round(rng.uniform(0.08, 0.5), 3), int(rng.integers(2, 5))
        return [
            Fractional(theta=theta),
            Gaussian(theta=theta, sd=rng.uniform(0.03, 0.15)),
            Absolute(count=count),
            KCore(core=count),
            SitePercolation(occupied=rng.uniform(0.4, 1)),
        ][rng.choice(5, p=[0.6, 0.15, 0.1, 0.07, 0.08])]

    parts = ([make() for _ in range(modules if rng.random() < 0.4 else 1)] for make in (law, response))
    kind, is_few = [Uniform, TopDegree][rng.integers(2)], rng.random() < 0.4
    seeding = kind(seeds=int(log_uniform(1, 12))) if is_few else kind(rho0=min(log_uniform(0.01, 2), 1))
    choices, more = [("seeds", (1, 60)) if is_few else ("rho0", (0, 1))], {}
    if modules > 1:
        mixing, most = (Ring, 1 / 3) if modules > 3 and rng.random() < 0.5 else (Complete, 1 / modules)
        more = linked(most * (rng.random() if rng.random() < 0.7 else log_uniform(1e-3, 1)), mixing)
        more |= {"sizes": rng.uniform(1, 3, modules).tolist()} if rng.random() < 0.2 else {}
        choices.append(("mu", (0, most)))
    found = case(modules, *parts, seeding, **more)
    choices += [("theta", (0.05, 0.5))] * ("theta" in found.model.parameters)
    nodes = [100, 300, 500, 1000, 2000, 5000, 12_500, 12_500][rng.integers(8)]
    return Case(found.model, *choices[rng.integers(len(choices))]), nodes


def across_the_transition(model, vary, between, nodes):
    """Seven values, from a chance of about 2% to one of about 98%. None unless the formula gives them all."""
    windows = theory.critical(model, vary, between, nodes=nodes).windows
    if not windows or windows[0].doubts:
        return None
    window = windows[0]
    unlikely, likely = (
        end if np.isnan(value) else window.value + 1.25 * (value - window.value)
        for value, end in zip((window.unlikely, window.likely), between if window.rises else between[::-1])
    )
    values = np.unique(np.interp(range(7), [0, 3, 6], [unlikely, window.value, likely]).clip(*between))
    return None if theory.sweep(model, {vary: values}, nodes=nodes).is_doubtful.any() else values


def hardest_values(model, vary, between, nodes, most=5):
    """Those with a chance nearest to a quarter and to three quarters, and beside a change of outcome."""

    def chances(values):
        return theory.sweep(model, {vary: values.tolist()}, nodes=nodes).global_share.values

    def changes(chance):
        return np.flatnonzero(np.diff(np.nan_to_num(chance, nan=-1).round()))

    values = np.linspace(*between, 60).round(4).astype(int if vary == "seeds" else float)
    if vary != "seeds":
        finer = [np.linspace(values[i], values[i + 1], 12) for i in changes(chances(values))[:4]]
        values = np.unique(np.concatenate([values, *finer]).round(8))
    chance = chances(values)
    known = np.flatnonzero(~np.isnan(chance))
    if not known.size:
        return None
    middle = [known[abs(chance[known] - level).argmin()] for level in (0.25, 0.75)]
    edges = [i for change in changes(chance) for i in (change, change + 1) if i in known]
    chosen = [i for i in middle if 0.02 < chance[i] < 0.98] + edges or middle
    return values[np.unique(list(dict.fromkeys(chosen))[:most])]


class Comparison(NamedTuple):
    values: np.ndarray
    predicted: np.ndarray
    simulated: np.ndarray
    samples: int

    @property
    def error(self):
        difference = self.predicted - self.simulated
        return difference[abs(difference).argmax()]

    @property
    def excess(self):
        """The largest difference beyond two standard errors of the simulation."""
        noise = 2 * np.sqrt(self.simulated * (1 - self.simulated) / self.samples)
        return max((abs(self.predicted - self.simulated) - noise).max(), 0)


def compare(case, nodes, samples, workers=None, choose=across_the_transition):
    """None if the formula gives no number."""
    if (values := choose(*case, nodes)) is None:
        return None
    over = {case.vary: values.tolist()}
    predicted = theory.sweep(case.model, over, nodes=nodes).global_share.values
    simulated = simulate.sweep(case.model, over, nodes=nodes, samples=samples, rng=0, workers=workers)
    return Comparison(values, predicted, simulated.global_share.values, samples)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="of the chosen models; by default all")
    parser.add_argument("--random", type=int, metavar="N", help="so many random models instead")
    parser.add_argument("--first", type=int, default=0, metavar="N", help="the number of the first of them")
    parser.add_argument("--nodes", type=int, default=12_500, help="of the chosen models")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)  # some shares round to no seed
    cases = {name: (CASES[name], options.nodes) for name in options.names or CASES}
    choose = hardest_values if options.random else across_the_transition
    if options.random:
        cases = {seed: random_case(seed) for seed in range(options.first, options.first + options.random)}
    compared = []
    for name, (each, nodes) in cases.items():
        heading = f"{name:<18} {each.model.modules} x {nodes:<6} {each.vary:9}"
        try:
            found = compare(each, nodes, options.samples, options.workers, choose)
        except InputError as refusal:
            print(heading, "refused:", refusal)
            continue
        if found is None:
            print(heading, "no formula")
            continue
        compared.append(found)
        print(heading, f"{found.error:+.3f}", found.predicted.round(2), found.simulated.round(2), flush=True)
    errors, excess = np.array([(abs(found.error), found.excess) for found in compared]).T
    print(f"The formula answers {len(compared)} of {len(cases)} models. The worst error of each:")
    for name, each in {"as it is": errors, "beyond sampling error": excess}.items():
        within = f"{sum(each <= TOLERANCE)} within {TOLERANCE}"
        print(f"  {name}: median {np.median(each):.3f}, largest {each.max():.3f}, {within}")
    return excess.max() <= 2 * TOLERANCE and np.mean(excess <= TOLERANCE) >= 0.95


if __name__ == "__main__":
    sys.exit(not main())
