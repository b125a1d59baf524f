"""The paper's statements on random models at high precision, and with each assumption dropped in turn."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from numpy.typing import NDArray

from ... import simulate, theory
from ...model import ConvergenceError, InputError, Model, Poisson, Regular, Uniform
from ...model.internal import Custom, rational
from .._checks.cascades import on_network
from .._checks.maps import maps_at
from .._conjectures import strategies
from .._conjectures.search import Verdict, search, state_count
from .._conjectures.strategies import decimals
from .._numerics import AGREEMENT
from .._precision.precise import Precise
from .check import Check, attempt

_MAX_DEGREE = 16  # so that the binomial sums can be written out
_SMALL_NETWORK = 40  # nodes per module, on which the rule is applied in plain Python
_CASES_TO_REFUTE = 2000  # a search stops at its first counterexample, so a high limit costs nothing

models = partial(strategies.models, max_degree=_MAX_DEGREE)


def _at_most(twin: Precise, low: Any, high: Any) -> bool:
    """Whether low <= high, apart from the last few digits, which iteration may disturb."""
    return bool(np.all(low - high <= 10.0 ** (AGREEMENT.disturbed_digits - twin.digits)))


def _equal(twin: Precise, a: Any, b: Any) -> bool:
    return _at_most(twin, a, b) and _at_most(twin, b, a)


def slopes_are_not_negative(twin: Precise, q: NDArray) -> bool:
    """Lemma 1 of Appendix D implies that no entry of the Jacobian is negative."""
    return _at_most(twin, 0, twin.jacobian(q))


def preserves_order(twin: Precise, x: NDArray, y: NDArray) -> bool:
    """Theorem 1 of Appendix D says that x <= y implies G(x) <= G(y)."""
    return _at_most(twin, twin.G(np.minimum(x, y)), twin.G(np.maximum(x, y)))


def seed_module_dominates(twin: Precise, q: NDArray) -> bool:
    """Theorem 2 of Appendix E says that the seed module's q stays the largest under G."""
    image = twin.G(np.sort(q)[::-1])
    return _at_most(twin, image[1:], image[0])


def sandwich(twin: Precise, share: NDArray) -> bool:
    """The iterates of a start between 0 and the final state stay between those of the two."""
    final = twin.solve().q
    low, middle = 0 * final, share * final
    for _ in range(4):
        low, middle = twin.G(low), twin.G(middle)
    return _at_most(twin, low, middle) and _at_most(twin, middle, final)


def full_seeding_bounds(twin: Precise) -> bool:
    return _at_most(twin, twin.solve().rho, Precise(twin.model.fully_seeded(), twin.digits).solve().rho)


def other_module_alone(twin: Precise) -> bool:
    """Eq. (12) holds only the other module's degrees. The seeded one is larger, so mu is the other's."""
    other = twin.model.degrees[-1]
    a, b = (
        twin.vary(sizes=[100, 1], seeding=Uniform(rho0=1), degrees=[law, other])
        for law in (twin.model.degrees[0], Regular(degree=7))
    )
    return _equal(twin, a.solve().rho[1], b.solve().rho[1])


def _B(module: Any, k: int, q: Any) -> Any:
    return sum(math.comb(k - 1, m) * q**m * (1 - q) ** (k - 1 - m) * module.F(m, k) for m in range(k))


def _over_edge_ends(module: Any, by_degree: dict[int, Any]) -> Any:
    return sum(k * module.p(k) * value for k, value in by_degree.items()) / module.mean


def _degrees(module: Any) -> range:
    return range(1, int(module.last) + 1)


def equals_full_recursion(twin: Precise) -> bool:
    """Iterating G, Eq. (6), equals iterating Eqs. (3) and (4), with a q for each module and degree."""
    modules = [twin._module_values(i) for i in range(twin.model.modules)]

    def exposure(full: list[dict[int, Any]]) -> NDArray:
        return twin._mixing @ list(map(_over_edge_ends, modules, full))

    full = [{k: own.rho0(k) for k in _degrees(own)} for own in modules]
    reduced = exposure(full).clip(0, 1)
    for _ in range(3):
        full = [
            {k: own.rho0(k) + (1 - own.rho0(k)) * _B(own, k, q) for k in _degrees(own)}
            for own, q in zip(modules, exposure(full))
        ]
        reduced = twin.G(reduced)
    return _equal(twin, exposure(full), reduced)


def gives_gleeson(twin: Precise, q: NDArray) -> bool:
    """With uniform seeds, Eq. (6) is Gleeson's equation."""
    seeds, nodes = rational(twin.model.parameters["rho0"]).as_integer_ratio()
    one, g = twin._mixing[0, 0] ** 0, []  # at the twin's precision
    for i, x in enumerate(q.tolist()):
        module, rho0 = twin._module_values(i), one * seeds / nodes if i == 0 else 0
        activated = _over_edge_ends(module, {k: _B(module, k, one * x) for k in _degrees(module)})
        g.append(rho0 + (1 - rho0) * activated)
    return _equal(twin, twin._mixing @ g, twin.G(q))


def theory_agrees(twin: Precise, q: NDArray) -> bool:
    return all(comparison.passed for comparison in maps_at(twin, q))


def same_final_state(twin: Precise) -> bool:
    exact = twin.solve()
    assume(abs(exact.spectral_radius - 1) > AGREEMENT.marginal)
    try:
        return bool(abs(exact.rho - theory.solve(twin.model).rho).max() < AGREEMENT.final_state)
    except ConvergenceError:  # which the search would take for a model at a transition
        return False


def order_does_not_matter(twin: Precise, seed: int) -> bool:
    try:
        network = simulate.sample(twin.model, _SMALL_NETWORK, rng=seed)
    except InputError:
        return assume(False)
    return all(comparison.passed for comparison in on_network(twin, network, seed))


def _weakly_coupled(model: Model) -> Model:
    """The same model with mu <= 1 / d, for Theorem 2."""
    return model.vary(mu=math.floor(100 * model.parameters["mu"] * (model.modules - 1) / model.modules) / 100)


def _search(claim: Callable[..., bool], strategy: Any, cases: int, digits: int, seed: int) -> Verdict:
    return search(
        lambda model, *q: claim(Precise(model, digits), *q), strategy, state_count(claim), cases, digits, seed
    )


def statements(cases: int, digits: int, seed: int) -> Iterator[Check]:
    def sampled(
        name: str,
        statement: str,
        claim: Callable[..., bool],
        strategy: Any = None,
        tried: str = f"cases at {digits} digits",
    ) -> Check:
        def run() -> Check:
            found = _search(claim, models() if strategy is None else strategy, cases, digits, seed)
            evidence, detail = f"{found.cases} sampled {tried}", "" if found.held else str(found)
            return Check(name, statement, evidence, found.held, "", detail, found.model)

        return attempt(name, statement, run)

    yield sampled(
        "lemma.sampled", "No entry of G' is negative, at the end points too", slopes_are_not_negative
    )
    yield sampled(
        "theorem1.sampled", "Theorem 1: G preserves order for any non-decreasing F", preserves_order
    )
    yield sampled(
        "theorem2.sampled",
        "Theorem 2: the seed module stays ahead",
        seed_module_dominates,
        models((2, 3, 4), alike=True).map(_weakly_coupled),
    )
    yield sampled("sandwich", "A start between 0 and the final state stays between their iterates", sandwich)
    yield sampled(
        "bound.every_seeding",
        "No seeding spreads further than the full one, so μ_c bounds them all",
        full_seeding_bounds,
        models((2, 3)),
    )
    yield sampled(
        "bound.other_module",
        "The fully seeded cascade depends on the other module's degrees alone",
        other_module_alone,
        models((2,)),
    )
    yield sampled(
        "reduction",
        "One variable per module equals the full (module, degree) recursion",
        equals_full_recursion,
    )
    yield sampled(
        "gleeson.sampled",
        "Uniform seeding gives Gleeson's equations",
        gives_gleeson,
        models(seedings=["uniform"]),
    )
    yield sampled(
        "jax.maps", "JAX agrees with mpmath: G and H to 1e-12, the Jacobian to 1e-10", theory_agrees
    )
    yield sampled(
        "jax.final_state", "The solver agrees with mpmath on the final state to 1e-10", same_final_state
    )
    yield sampled(
        "update_order",
        "A simulated final state does not depend on the order of updates",
        lambda twin: order_does_not_matter(twin, seed),
        tried="networks, node for node",
    )


def _falling(m: int, k: int) -> float:
    return float(m == 0)


def assumptions(digits: int, seed: int) -> Iterator[Check]:
    """Drop each assumption of Theorems 1 and 2. A check passes if the search finds a counterexample."""
    alike = models(
        (2,), alike=True, degrees=["regular", "poisson"], responses=["fractional"], seedings=["uniform"]
    )
    weak = alike.map(_weakly_coupled)
    unlike = st.builds(
        lambda m, z: m.vary(degrees=[m.degrees[0], Poisson(mean=z, max_degree=16)]), weak, decimals(1, 8)
    )
    twice = st.builds(
        lambda m, r: m.vary(seeding=[*m.seeding, Uniform(rho0=r, module=1)]), weak, decimals(0, 1)
    )
    falling = Custom.model_construct(function=_falling)  # past the check that would refuse it
    table = [
        (
            "strong_coupling",
            "Theorem 2 fails for μ > 1/d",
            seed_module_dominates,
            st.builds(lambda m, mu: m.vary(mu=mu), alike, decimals(0.51, 1)),
        ),
        ("unlike_degrees", "Theorem 2 fails for unlike degree laws", seed_module_dominates, unlike),
        ("two_seeded_modules", "Theorem 2 fails with seeds in two modules", seed_module_dominates, twice),
        (
            "decreasing_response",
            "Theorem 1 fails for a decreasing F (here, F = 1 only at m = 0)",
            preserves_order,
            weak.map(lambda m: m.vary(response=falling)),
        ),
    ]

    def refuted(name: str, statement: str, claim: Callable[..., bool], strategy: Any) -> Check:
        found = _search(claim, strategy, _CASES_TO_REFUTE, digits, seed)
        evidence = f"counterexample at {digits} digits"
        detail = str(found).split(": ", 1)[-1].replace(repr(falling), "F")
        storable = found.model if found.model and falling not in found.model.response else None
        return Check(name, statement, evidence, not found.held, "", detail, storable)

    for key, statement, claim, strategy in table:
        name = f"assumption.{key}"
        yield attempt(name, statement, partial(refuted, name, statement, claim, strategy))
