"""The paper's equations, summed and iterated the obvious way. It shares no arithmetic with the package.

A model is the dict of a model file. Every law must end by degree `LAST`.
"""

import json
import math
from fractions import Fraction
from functools import lru_cache

import numba
import numpy as np
from scipy import optimize, special, stats

LAST = 64
K = np.arange(LAST + 1)
CHOOSE = special.comb(LAST, K)
compiled = numba.njit(cache=True, fastmath={"contract"})


def degree_law(law):
    return _degree_law(json.dumps(law))


@lru_cache(256)
def _degree_law(law):
    law = json.loads(law)

    last = law.get("max_degree", LAST)

    def with_mean(log_weight):
        """The cut law that has the mean. Its own rises with the parameter of the weights."""

        def pk(x):
            return special.softmax(np.where(last >= K, log_weight(math.exp(x)), -np.inf))

        return pk(optimize.brentq(lambda x: K @ pk(x) - law["mean"], -60, 40, xtol=1e-15))

    def poisson():
        return with_mean(lambda rate: K * math.log(rate) - special.gammaln(K + 1))

    def power():
        j = K - law.get("min_degree", 0)
        return with_mean(lambda start: np.where(j >= 0, -law["gamma"] * np.log1p(abs(j) / start), -np.inf))

    pk = {
        "poisson": poisson,
        "power-law": power,
        "mixture": lambda: law["p_nest"] * power() + (1 - law["p_nest"]) * poisson(),
        "regular": lambda: 1.0 * (law["degree"] == K),
        "table": lambda: np.pad(law["pk"], (0, LAST + 1 - len(law["pk"]))),
    }[law["kind"]]() * (last >= K)
    return pk / pk.sum()


def activates(rule, m, k):
    """F(m, k), for an array of m."""
    match rule["kind"]:
        case "fractional":
            edge = Fraction(str(rule["theta"])) * k
            return (k > 0) & (m > math.floor(edge) if rule.get("strict", True) else m >= math.ceil(edge))
        case "gaussian":
            return (k > 0) * special.erfc((rule["theta"] - m / max(k, 1)) / rule["sd"] / math.sqrt(2)) / 2
        case "absolute":
            return m >= rule["count"]
        case "k-core":
            return k - m < rule["core"]
    return rule["occupied"] * (m >= 1)


@lru_cache
def raising(n):
    """Of LAST neighbours j are active; the chance that m of a given n of them are."""
    return stats.hypergeom.pmf(np.arange(n + 1)[:, None], LAST, K, n)


@lru_cache(256)
def binomial_tails(rule, parents):
    """Row k is B_k(q), as the weights of Binomial(j; LAST, q)."""
    rule = json.loads(rule)
    return np.array(
        [
            activates(rule, K[: k - parents + 1], k) @ raising(k - parents)
            if k >= parents
            else np.zeros(LAST + 1)
            for k in range(LAST + 1)
        ]
    )


def weighted_rounds(nodes, arcs, activates, seeds):
    """Each node's round, where `activates(v, active weight, incoming weight)` is its rule.

    An arc is (source, target, weight), and may be a loop or a repeat.
    """
    incoming = {v: [(u, Fraction(w)) for u, target, w in arcs if target == v != u] for v in nodes}
    rounds, now = dict.fromkeys(seeds, 0), 0
    while new := [
        v
        for v, edges in incoming.items()
        if v not in rounds and activates(v, sum(w for u, w in edges if u in rounds), sum(w for _, w in edges))
    ]:
        now += 1
        rounds |= dict.fromkeys(new, now)
    return [rounds.get(v, math.inf) for v in nodes]


def seeds_by_degree(seeding, pk):
    if seeding is None or seeding["kind"] == "uniform":
        return np.full(LAST + 1, seeding["rho0"] if seeding else 0.0)
    if seeding["kind"] == "by-degree":
        return np.pad(seeding["rho0_k"], (0, LAST + 1))[: LAST + 1]
    above = np.append(np.cumsum(pk[::-1])[::-1][1:], 0)
    return np.clip((seeding["rho0"] - above) / np.maximum(pk, 1e-300), 0, 1)


class Plain:
    def __init__(self, model):
        d, seedings = model["modules"], {part["module"]: part for part in model["seeding"]}
        laws = [degree_law(law) for law in model["degrees"]]
        self.sizes = np.array(model["sizes"], dtype=float)
        self.watched = self.sizes * [i not in seedings for i in range(d)]
        self.g, self.h = np.empty((2, d, LAST + 1))
        for i, (pk, rule) in enumerate(zip(laws, model["response"])):
            rho0 = seeds_by_degree(seedings.get(i), pk)
            for sums, parents, weights in ((self.g, 1, K * pk / (K @ pk)), (self.h, 0, pk)):
                sums[i] = weights @ rho0 + weights * (1 - rho0) @ binomial_tails(json.dumps(rule), parents)
        ends, mixing = self.sizes * [K @ pk for pk in laws], model["mixing"]
        if mixing["kind"] == "matrix":
            self.pattern = np.array(mixing["e"]) / np.sum(mixing["e"], axis=1)[:, None]
        else:
            apart = abs(np.arange(d)[:, None] - np.arange(d))
            linked = np.minimum(apart, d - apart) <= (mixing["reach"] if mixing["kind"] == "ring" else d)
            self.pattern = linked * np.minimum.outer(ends, ends) / ends[:, None]
        np.fill_diagonal(self.pattern, 0)
        self.mu = mixing.get("mu", mixing.get("coupling"))

    def mixing(self, mu=None):
        outside = (self.mu if mu is None else mu) * self.pattern
        return (outside + np.diag(1 - outside.sum(axis=1))).clip(0)

    def solve(self, mu=None):
        return iterate(self.mixing(mu), self.g * CHOOSE)

    def is_global(self, q):
        rho = [bernstein(weights * CHOOSE, x) for weights, x in zip(self.h, q)]
        return self.watched @ rho > (0.5 + 1e-12) * self.watched.sum()

    def stable_states(self, starts, mu=None):
        """Where Newton's method ends from each start, if that is a fixed point that is clearly stable."""
        e, q, identity = self.mixing(mu), starts, np.eye(starts.shape[1])
        rises = LAST * np.diff(self.g) * special.comb(LAST - 1, K[:-1])

        def residual_and_jacobian(q):
            g, slope = by_module(self.g * CHOOSE, q), by_module(rises, q)
            return g @ e.T - q, e * slope[:, None, :]

        for _ in range(25):
            residual, jacobian = residual_and_jacobian(q)
            q = (q + np.linalg.solve(identity * (1 + 1e-13) - jacobian, residual[..., None])[..., 0]).clip(
                0, 1
            )
        residual, jacobian = residual_and_jacobian(q)
        stable = (abs(residual).max(axis=1) < 1e-12) & (
            abs(np.linalg.eigvals(jacobian)).max(axis=1) < 1 - 1e-4
        )
        return np.unique(q[stable].round(8), axis=0)


@compiled
def bernstein(weights, q):
    total, power, rest = 0.0, 1.0, max(1 - q, 0.0)
    for weight in weights:
        total, power = total * rest + weight * power, power * q
        if power < 1e-200:  # the rest is negligible, and underflow is slow
            power = 0.0
    return total


@compiled
def by_module(weights, states):
    """Each module's polynomial at its own entry of each state."""
    values = np.empty_like(states)
    for i, j in np.ndindex(states.shape):
        values[i, j] = bernstein(weights[j], states[i, j])
    return values


@compiled
def iterate(mixing, weights):
    """q -> G(q) from 0, until no entry changes in its 13th digit."""
    q, g = np.zeros(len(mixing)), np.zeros(len(mixing))
    rises = weights.sum(axis=1) > 0
    for _ in range(3_000_000):
        for j in range(len(q)):  # what is positive must not underflow
            g[j] = max(bernstein(weights[j], q[j]), 1e-100 * (rises[j] and q[j] > 0))
        moved = False
        for i in range(len(q)):
            image = 0.0
            for j in range(len(q)):
                image += mixing[i, j] * g[j]
            moved |= image - q[i] > 1e-13 * image
            q[i] = min(max(image, q[i]), 1.0)
        if not moved:
            break
    return q
