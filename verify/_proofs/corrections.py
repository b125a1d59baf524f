"""Where the printed paper misleads, shown by computing both readings.

The numbers here are not tolerances to tune: each belongs to one worked example, whose sentence quotes it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import simulate, theory
from ...model import Fractional, Model, Ring, TopDegree, Uniform
from ...theory.internal import ModelSystem
from .._checks.examples import POISSON, POWER_LAW
from .._precision.precise import Precise
from .check import Check, attempt

_MOST_ROUNDS = 10_000  # to reach the bottleneck, which takes about a hundred


class WorkedExample(NamedTuple):
    """Whether an example came out as it should, and its numbers in words."""

    passed: object
    detail: str


def corrections(seed: int) -> Iterator[Check]:
    examples = [
        ("seeding", "Top-degree seeding has to divide by p_K at the cut-off degree", _seeding),
        ("strict", "The threshold is strict, and is compared in exact rationals", _strict),
        ("mu", "μ is the share of links between modules, not within", partial(_mu, seed)),
        ("tail", "The power law's tail cannot be cut", _tail),
        ("slope", "At γ = 2.5 the slope of G grows like a logarithm as q nears θ", _slope),
        ("complete_activation", "Activation is never complete", partial(_complete_activation, seed)),
        ("bound", "Independence of seeding is a bound, not an identity", _bound),
        (
            "rings",
            "The printed ring matrices do not wrap round, and a short ring counts each neighbour once",
            _rings,
        ),
        ("weak_inequality", "Theorem 2 gives ≥, not the > of the main text", _weak_inequality),
        ("bracket", "The bracket for μ_c cannot mean that every ρ0 goes global", _bracket),
        ("least_fixed_point", "Newton's method can land on a fixed point that no cascade reaches", _newton),
        ("bottleneck", "Just past a fold, a small step is not convergence", _bottleneck),
    ]
    for key, statement, show in examples:
        name = f"correction.{key}"
        yield attempt(name, statement, partial(_row, name, statement, show))


def _row(name: str, statement: str, show: Callable[[], WorkedExample]) -> Check:
    passed, detail = show()
    return Check(name, statement, "computed example", bool(passed), detail=detail)


def _mu_c(model: Model) -> float:
    return theory.mu_c(model) or np.nan


def _seeding() -> WorkedExample:
    """Eq. (C3) of the paper omits a division by p_K."""
    sparse = POISSON.vary(mean=5.8, rho0=0.01)
    law, ours = sparse.degrees[0], ModelSystem(sparse).seeds()[1][0]
    above = law.above(K := law.cutoff(0.01)).nodes
    printed = above + float(law.probability(K)) * (0.01 - above)
    return WorkedExample(
        abs(ours - 0.01) < 1e-14 and abs(printed - 0.01) > 1e-3,
        f"Asked for 1% of a Poisson(5.8) module, the printed rule seeds {printed:.2%} and ours {ours:.2%}.",
    )


def _strict() -> WorkedExample:
    """Eq. (1) of the paper has m > theta k, where its prose says "at least"."""
    strict = _mu_c(POISSON)
    weak = _mu_c(POISSON.vary(strict=False))
    needed = Fractional(theta=0.29).needed(np.array([100]))[0]
    return WorkedExample(
        strict - weak > 1e-3 and needed == 30,
        f"μ_c is {strict:.4f} with m > θk and {weak:.4f} with m ≥ θk. "
        f"In floats 0.29 × 100 is {0.29 * 100!r}; a node of degree 100 needs {needed} neighbours.",
    )


def _mu(seed: int) -> WorkedExample:
    """The sentence before Eq. (8) of the paper swaps mu and 1 - mu."""
    links = simulate.sample(POISSON, 5000, rng=seed).links
    between = 2 * links[0, 1] / links.sum()
    return WorkedExample(
        abs(between - 0.24) < 0.01,
        f"At μ = 0.24 a sampled network has {between:.3f} of its links between modules.",
    )


def _tail() -> WorkedExample:
    """A cut in the power law of Eq. (10) of the paper moves mu_c, however high the cut is."""
    heavy, full = POWER_LAW.degrees[0], _mu_c(POWER_LAW)
    cuts = [_mu_c(POWER_LAW.vary(uncut_mean=20, max_degree=cut)) for cut in (1000, 100_000)]
    return WorkedExample(
        cuts[0] < cuts[1] < full - 5e-4,
        f"Degrees above 1,000 hold {heavy.above(1000).ends / 20:.0%} of the edge ends. "
        f"μ_c is {cuts[0]:.4f} cut at 1,000, {cuts[1]:.4f} cut at 100,000, and {full:.4f} uncut.",
    )


def _slope() -> WorkedExample:
    system = ModelSystem(POWER_LAW.vary(mu=0))
    slopes = [system.derivatives(np.array([0, 0.4 - gap])).G_q[1, 1] for gap in (1e-4, 1e-6, 1e-8)]
    return WorkedExample(
        slopes[1] > slopes[0] + 1 and abs((slopes[2] - slopes[1]) / (slopes[1] - slopes[0]) - 1) < 0.01,
        "At 1e-4, 1e-6 and 1e-8 below θ it is " + ", ".join(f"{slope:.2f}" for slope in slopes) + ".",
    )


def _complete_activation(seed: int) -> WorkedExample:
    heavy, final = POWER_LAW.degrees[0], theory.solve(POWER_LAW.fully_seeded().vary(mu=0.4))
    component = simulate.sample(POWER_LAW, 5000, largest_component=True, rng=seed).nodes / 10_000
    return WorkedExample(
        final.is_global and final.rho[1] < 0.9 and final.q[1] < 0.9999 and component < 0.9,
        f"The power law has p_0 = {float(heavy.probability(0)):.1%}. A global cascade ends at ρ = "
        f"{final.rho[1]:.3f} and "
        f"q = {final.q[1]:.4f}, and a sampled largest component held {component:.0%} of the nodes.",
    )


def _bound() -> WorkedExample:
    """The fold of Eq. (12) of the paper is a lower bound on that of each seeding."""
    full, seedings = _mu_c(POWER_LAW), (Uniform(rho0=0.5), TopDegree(rho0=0.1))
    own = [
        [t.value for t in theory.critical(POWER_LAW.vary(seeding=s), "mu", (0.2, 0.3)).transitions] + [np.nan]
        for s in seedings
    ]
    return WorkedExample(
        own[0][0] > full + 1e-4 and own[1][0] > full + 1e-4,
        f"For the power law μ_c = {full:.4f}, but the cascade crosses at {own[0][0]:.4f} (uniform, ρ0 = "
        f"0.5) and {own[1][0]:.4f} (top-degree, ρ0 = 0.1).",
    )


def _rings() -> WorkedExample:
    """The matrices of Eq. (13) and Appendix F of the paper do not wrap round."""
    gap = abs(np.arange(4)[:, None] - np.arange(4))
    unwrapped = 0.2 * (gap == 1) + 0.6 * (gap == 0)
    wrapped = POISSON.vary(modules=4, mixing=Ring(mu=0.2, reach=2)).mixing_matrix
    return WorkedExample(
        unwrapped[0].sum() < 0.99
        and np.allclose(wrapped.sum(axis=1), 1)
        and np.allclose(wrapped[0, 1:], 0.2),
        f"For four modules and μ = 0.2 the printed first row sums to {unwrapped[0].sum():.1f}. With reach "
        f"2, ours is {wrapped[0].round(3).tolist()}.",
    )


def _weak_inequality() -> WorkedExample:
    tie = Precise(POISSON.vary(theta=1, rho0=0)).G([0.9, 0.1])
    return WorkedExample(
        tie[0] == tie[1],
        f"With θ = 1 and no seeds, q = (0.9, 0.1) maps to ({float(tie[0]):g}, {float(tie[1]):g}).",
    )


def _bracket() -> WorkedExample:
    few = [
        theory.sweep(m.vary(seeding=Uniform(rho0=0.05)), {"mu": np.linspace(0, 1, 101)})
        for m in (POISSON, POWER_LAW)
    ]
    return WorkedExample(
        not any(found.is_global.any() for found in few),
        "With uniform seeds at ρ0 = 0.05, no μ of 101 activates more than "
        f"{max(float(found.total.max()) for found in few):.1%} of the nodes.",
    )


def _newton() -> WorkedExample:
    model, q = POISSON.fully_seeded().vary(mu=0.17), np.array([1, 0.36])
    system, least = ModelSystem(model), theory.solve(model).q[1]
    for _ in range(20):
        G, jacobian, *_ = system.derivatives(q)
        q = (q + np.linalg.solve(np.eye(2) - jacobian, G - q)).clip(0, 1)
    return WorkedExample(
        q[1] - least > 0.1,
        f"At μ = 0.17 it finds q = {q[1]:.4f} from 0.36; the cascade stops at {least:.4f}.",
    )


def _bottleneck() -> WorkedExample:
    model = POISSON.fully_seeded().vary(mu=_mu_c(POISSON) + 1e-6)
    maps, q, steps = ModelSystem(model).maps(), np.zeros(2), 0
    while abs(maps.G(q) - q).max() > 1e-5 and steps < _MOST_ROUNDS:
        q, steps = maps.G(q)[0], steps + 1
    end = theory.solve(model).q[1]
    return WorkedExample(
        end - q[1] > 0.5,
        f"At μ_c + 1e-6 the step falls below 1e-5 after {steps} rounds, at q = {q[1]:.3f}; the cascade ends "
        f"at {end:.3f}.",
    )
