"""Where the printed paper misleads, shown by computing both readings.

The numbers here are not tolerances to tune: each belongs to one worked example, whose sentence quotes it.
"""

from collections.abc import Iterator

import numpy as np

from ... import simulate, theory
from ...model import Complete, Fractional, Model, Poisson, PowerLaw, Ring, TopDegree, Uniform
from .._conjectures.conjecture import Fast
from .._precision.precise import Precise
from .check import Check

POISSON = Model(
    modules=2,
    degrees=Poisson(mean=20),
    mixing=Complete(mu=0.24),
    response=Fractional(theta=0.4),
    seeding=TopDegree(rho0=0.1),
)
POWER_LAW = POISSON.vary(degrees=PowerLaw(mean=20, gamma=2.5))


def _row(name: str, statement: str, passed: object, detail: str, evidence: str = "computed example") -> Check:
    return Check(f"correction.{name}", statement, evidence, bool(passed), detail=detail)


def _mu_c(model: Model) -> float:
    return theory.mu_c(model) or np.nan


def corrections(seed: int) -> Iterator[Check]:
    sparse = POISSON.vary(mean=5.8, rho0=0.01)
    law, ours = sparse.degrees[0], Fast(sparse).H([0, 0])[0]
    above = law.above(K := law.cutoff(0.01)).nodes
    printed = above + float(law.probability(K)) * (0.01 - above)
    yield _row(
        "seeding",
        "Top-degree seeding has to divide by p_K at the cut-off degree",
        abs(ours - 0.01) < 1e-14 and abs(printed - 0.01) > 1e-3,
        f"Asked for 1% of a Poisson(5.8) module, the printed rule seeds {printed:.2%} and ours {ours:.2%}.",
    )
    strict = _mu_c(POISSON)
    weak = _mu_c(POISSON.vary(strict=False))
    needed = Fractional(theta=0.29).needed(np.array([100]))[0]
    yield _row(
        "strict",
        "The threshold is strict, and is compared in exact rationals",
        strict - weak > 1e-3 and needed == 30,
        f"μ_c is {strict:.4f} with m > θk and {weak:.4f} with m ≥ θk. "
        f"In floats 0.29 × 100 is {0.29 * 100!r}; a node of degree 100 needs {needed} neighbours.",
    )
    links = simulate.sample(POISSON, 5000, rng=seed).links
    between = 2 * links[0, 1] / links.sum()
    yield _row(
        "mu",
        "μ is the share of links between modules, not within",
        abs(between - 0.24) < 0.01,
        f"At μ = 0.24 a sampled network has {between:.3f} of its links between modules.",
    )
    heavy, full = POWER_LAW.degrees[0], _mu_c(POWER_LAW)
    cuts = [_mu_c(POWER_LAW.vary(max_degree=cut)) for cut in (1000, 100_000)]
    yield _row(
        "tail",
        "The power law's tail cannot be cut",
        cuts[0] < cuts[1] < full - 5e-4,
        f"Degrees above 1,000 hold {heavy.above(1000).ends / 20:.0%} of the edge ends. "
        f"μ_c is {cuts[0]:.4f} cut at 1,000, {cuts[1]:.4f} cut at 100,000, and {full:.4f} uncut.",
    )
    slopes = [Fast(POWER_LAW.vary(mu=0)).jacobian([0, 0.4 - gap])[1, 1] for gap in (1e-4, 1e-6, 1e-8)]
    yield _row(
        "slope",
        "At γ = 2.5 the slope of G grows like a logarithm as q nears θ",
        slopes[1] > slopes[0] + 1 and abs((slopes[2] - slopes[1]) / (slopes[1] - slopes[0]) - 1) < 0.01,
        "At 1e-4, 1e-6 and 1e-8 below θ it is " + ", ".join(f"{slope:.2f}" for slope in slopes) + ".",
    )
    final = theory.solve(POWER_LAW.fully_seeded().vary(mu=0.4))
    component = simulate.sample(POWER_LAW, 5000, largest_component=True, rng=seed).nodes / 10_000
    yield _row(
        "complete_activation",
        "Activation is never complete",
        final.is_global and final.rho[1] < 0.9 and final.q[1] < 0.9999 and component < 0.9,
        f"The power law has p_0 = {float(heavy.probability(0)):.1%}. A global cascade ends at ρ = "
        f"{final.rho[1]:.3f} and "
        f"q = {final.q[1]:.4f}, and a sampled largest component held {component:.0%} of the nodes.",
    )
    seedings = (Uniform(rho0=0.5), TopDegree(rho0=0.1))
    own = [
        [t.value for t in theory.critical(POWER_LAW.vary(seeding=s), "mu", (0.2, 0.3)).transitions] + [np.nan]
        for s in seedings
    ]
    yield _row(
        "bound",
        "Independence of seeding is a bound, not an identity",
        own[0][0] > full + 1e-4 and own[1][0] > full + 1e-4,
        f"For the power law μ_c = {full:.4f}, but the cascade crosses at {own[0][0]:.4f} (uniform, ρ0 = "
        f"0.5) and {own[1][0]:.4f} (top-degree, ρ0 = 0.1).",
    )
    gap = abs(np.arange(4)[:, None] - np.arange(4))
    unwrapped = 0.2 * (gap == 1) + 0.6 * (gap == 0)
    wrapped = POISSON.vary(modules=4, mixing=Ring(mu=0.2, reach=2)).mixing_matrix
    yield _row(
        "rings",
        "The printed ring matrices do not wrap round, and a short ring counts each neighbour once",
        unwrapped[0].sum() < 0.99
        and np.allclose(wrapped.sum(axis=1), 1)
        and np.allclose(wrapped[0, 1:], 0.2),
        f"For four modules and μ = 0.2 the printed first row sums to {unwrapped[0].sum():.1f}. With reach "
        f"2, ours is {wrapped[0].round(3).tolist()}.",
    )
    tie = Precise(POISSON.vary(theta=1, rho0=0)).G([0.9, 0.1])
    yield _row(
        "weak_inequality",
        "Theorem 2 gives ≥, not the > of the main text",
        tie[0] == tie[1],
        f"With θ = 1 and no seeds, q = (0.9, 0.1) maps to ({float(tie[0]):g}, {float(tie[1]):g}).",
    )
    few = [
        theory.sweep(m.vary(seeding=Uniform(rho0=0.05)), {"mu": np.linspace(0, 1, 101)})
        for m in (POISSON, POWER_LAW)
    ]
    yield _row(
        "bracket",
        "The bracket for μ_c cannot mean that every ρ0 goes global",
        not any(found.is_global.any() for found in few),
        "With uniform seeds at ρ0 = 0.05, no μ of 101 activates more than "
        f"{max(float(found.total.max()) for found in few):.1%} of the nodes.",
    )
    stuck = POISSON.fully_seeded().vary(mu=0.17)
    system, q = Fast(stuck), np.array([1, 0.36])
    for _ in range(20):
        q = q + np.linalg.solve(np.eye(2) - system.jacobian(q), system.G(q) - q)
    least = system.solve().q[1]
    yield _row(
        "least_fixed_point",
        "Newton's method can land on a fixed point that no cascade reaches",
        q[1] - least > 0.1,
        f"At μ = 0.17 it finds q = {q[1]:.4f} from 0.36; the cascade stops at {least:.4f}.",
    )
    system, q, steps = Fast(stuck.vary(mu=strict + 1e-6)), np.zeros(2), 0
    while abs(system.G(q) - q).max() > 1e-5:
        q, steps = system.G(q), steps + 1
    end = system.solve().q[1]
    yield _row(
        "bottleneck",
        "Just past a fold, a small step is not convergence",
        end - q[1] > 0.5,
        f"At μ_c + 1e-6 the step falls below 1e-5 after {steps} rounds, at q = {q[1]:.3f}; the cascade ends "
        f"at {end:.3f}.",
    )
