"""Measure how often the 95% intervals of `fit_thresholds` cover the truth.

    python tests/intervals.py [NAME ...] [--runs N]

Each run draws a network, thresholds and seeds, and a plain simulator that shares no code with the package
gives the times. An interval is the estimate plus or minus 1.96 errors. docs/thresholds.md has the results.
The exit status is 1 if, over the rows of a kind of network, a coverage is outside 92% to 98%.
"""

import argparse
import sys
import warnings
from typing import NamedTuple

import numpy as np
from modcascade import simulate
from modcascade.model import InputWarning
from scipy.sparse import csr_array


class Case(NamedTuple):
    nodes: int = 2000
    degree: float = 8
    theta: float | tuple = 0.35  # or one for each module
    sd: float = 0.1
    seeds: float = 0.1
    directed: bool = False
    weighted: bool = False
    heavy_tail: bool = False
    least: float = -np.inf  # thresholds are raised to this
    cascades: int = 1
    same_people: bool = False
    rounds: float = np.inf  # after which the observation stops
    chance: float = 1  # that a ready node adopts in a round
    spontaneous: float = 0  # the chance that any node does
    continuous: bool = False
    stages: float = 1  # of a continuous delay, which has a gamma law of mean 1
    day: float = 0  # continuous times are rounded up to days of this many mean delays


def random_matrix(case, rng):
    """The weights of a Chung-Lu network, from row to column. Some nodes have no neighbours."""
    size = rng.pareto(1.5, case.nodes) + 1 if case.heavy_tail else np.ones(case.nodes)
    edges = round(case.nodes * case.degree / (1 if case.directed else 2))
    ends = rng.choice(case.nodes, (2, edges), p=size / size.sum())
    ends = ends if case.directed else np.sort(ends, axis=0)
    ends = np.divmod(np.unique((ends[0] * case.nodes + ends[1])[ends[0] != ends[1]]), case.nodes)
    weights = rng.lognormal(size=len(ends[0])) if case.weighted else np.ones(len(ends[0]))
    matrix = csr_array((weights, ends), shape=(case.nodes, case.nodes))
    return matrix if case.directed else matrix + matrix.T


def plain_times(matrix, thresholds, is_seed, case, rng):
    """Update all nodes in each round. In continuous time, update the one whose delay ends first."""
    incoming, time, now = matrix.T.tocsr(), np.where(is_seed, 0, np.inf), 0
    total, due = incoming.sum(axis=1), np.full(len(time), np.inf)
    while now < case.rounds:
        exposure = incoming @ np.isfinite(time) / np.where(total > 0, total, 1)
        is_ready = np.isinf(time) & (total > 0) & (exposure > thresholds)
        if not is_ready.any() and not case.spontaneous:
            break
        if case.continuous:
            is_new = is_ready & np.isinf(due)
            due[is_new] = now + rng.gamma(case.stages, 1 / case.stages, is_new.sum())
            first = np.where(is_ready, due, np.inf).argmin()
            time[first] = now = due[first]
        else:
            now, luck = now + 1, rng.random((2, len(time)))
            time[is_ready & (luck[0] < case.chance) | np.isinf(time) & (luck[1] < case.spontaneous)] = now
    time = np.where(time <= case.rounds, time, np.inf)
    return np.ceil(time / case.day) if case.day else time


def observe(case, rng):
    """A network, its matrix, and the times by cascade and node."""
    matrix, means = random_matrix(case, rng), np.atleast_1d(case.theta)
    module, times = np.arange(case.nodes) % len(means), []
    for cascade in range(case.cascades):
        if not (cascade and case.same_people):
            thresholds = rng.normal(means[module], case.sd).clip(case.least)
        is_seed = rng.permutation(case.nodes) < round(case.seeds * case.nodes)
        times.append(plain_times(matrix, thresholds, is_seed, case, rng))
    options = {"directed": case.directed, "weight": "weight" if case.weighted else None}
    return simulate.as_network(matrix, module.tolist(), **options), matrix, np.array(times)


def measure(case, runs, seed=0):
    """For each run and module with an estimate: the errors of theta, sd and the naive mean, and two hits."""
    prefix, rows = "module_" * isinstance(case.theta, tuple), []
    for run in range(runs):
        network, _, times = observe(case, np.random.default_rng([seed, run]))
        found = simulate.fit_thresholds(network, times, by_module=bool(prefix), samples=0)
        names = "theta", "sd", "naive_theta", "theta_error", "sd_error"
        theta, sd, naive, theta_error, sd_error = (found[prefix + name].values for name in names)
        theta, sd, naive = theta - case.theta, sd - case.sd, naive - case.theta
        hits = abs(theta) <= 1.96 * theta_error, abs(sd) <= 1.96 * sd_error
        rows.append(np.column_stack([theta, sd, naive, *hits]))
    rows = np.vstack(rows)
    return rows[~np.isnan(rows[:, 0])]


KINDS = {
    "plain": {},
    "directed": {"directed": True},
    "weighted": {"weighted": True},
    "both": {"directed": True, "weighted": True},
}
SETTINGS = {
    "poisson": Case(),
    "small": Case(nodes=300, degree=6, theta=0.3),
    "heavy": Case(nodes=1000, degree=6, theta=0.3, sd=0.15, seeds=0.05, heavy_tail=True),
}
CASES = {f"{kind}-{name}": case._replace(**KINDS[kind]) for kind in KINDS for name, case in SETTINGS.items()}
CASES |= {
    "modules": Case(theta=(0.25, 0.4)),
    "dies-out": Case(theta=0.45, seeds=0.05),
    "cut-at-zero": Case(theta=0.25, sd=0.15, seeds=0.05, least=0),
    "stopped": Case(rounds=3),
    "one-round": Case(rounds=1),
    "fresh-people": Case(nodes=500, cascades=5),
    "same-people": Case(nodes=500, cascades=5, same_people=True),
    "many-small": Case(nodes=300, degree=5, theta=0.4, seeds=0.01, cascades=40),
    "delayed": Case(nodes=1000, chance=0.5),
    "spontaneous": Case(nodes=1000, spontaneous=0.005, rounds=15),
    "continuous": Case(nodes=1000, seeds=0.15, continuous=True),
    "equal": Case(sd=0, seeds=0.15),
    "gamma-delays": Case(nodes=1000, seeds=0.15, continuous=True, stages=4),
    "short-days": Case(nodes=1000, seeds=0.15, continuous=True, day=0.2),
    "long-days": Case(nodes=1000, seeds=0.15, continuous=True, day=0.4),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="of the cases; by default all")
    parser.add_argument("--runs", type=int, default=400)
    options, hits = parser.parse_args(), {}
    warnings.simplefilter("ignore", InputWarning)  # a run without an estimate is counted instead
    print("case               estimates  covered: theta     sd   bias: theta      sd   naive")
    for name in options.names or CASES:
        rows = measure(CASES[name], options.runs, seed=list(CASES).index(name))
        hits.setdefault(name.split("-")[0], []).extend(rows[:, 3:])
        theta, sd, naive, *covered = rows.mean(axis=0)
        biases = f"{theta:+13.4f} {sd:+.4f} {naive:+7.3f}"
        print(f"{name:<18} {len(rows):9} {covered[0]:15.1%} {covered[1]:6.1%} {biases}", flush=True)
    return all((abs(np.mean(hits[kind], axis=0) - 0.95) <= 0.03).all() for kind in KINDS if kind in hits)


if __name__ == "__main__":
    sys.exit(not main())
