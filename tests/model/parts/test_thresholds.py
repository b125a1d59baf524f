"""A distribution of thresholds, against a plain sum, the twin and simulation."""

from fractions import Fraction

import numpy as np
import pytest
from modcascade import explore, simulate, theory, verify
from modcascade import model as parts
from modcascade.model import Fractional, InputError, PowerLaw, Regular, Table, Uniform
from scipy import stats
from support import POISSON, one_module

SOME_IMMUNE = {"kind": "thresholds", "values": [0.29, 0.5, 1], "chances": [0.5, 0.2, 0.3]}
BY_DEGREE = {
    "kind": "thresholds",
    "values": [0.29, 1 / 3, 0, 0.29, 1],
    "chances": [0.5, 0.5, 0.1, 0.6, 0.3],
    "from_degree": [0, 0, 100, 100, 100],
    "strict": False,
}
HUBS = Table(pk=[{0: 0.1, 3: 0.6, 99: 0.1, 100: 0.19, 5100: 0.01}.get(k, 0) for k in range(5101)])


def plain_sum(law, rule, q, parents):
    total, starts = 0, rule.get("from_degree", [0] * len(rule["values"]))
    for k in np.flatnonzero(law.pk[1:]) + 1:
        for start, theta, chance in zip(starts, rule["values"], rule["chances"]):
            if start == max(other for other in starts if other <= k):
                edge = Fraction(theta).limit_denominator(100) * int(k)
                too_few = edge // 1 if rule.get("strict", True) else -(-edge // 1) - 1
                total += k**parents * law.pk[k] * chance * stats.binom.sf(too_few, k - parents, q)
    return total / law.mean_degree**parents


@pytest.mark.parametrize("rule", [SOME_IMMUNE, BY_DEGREE], ids=["shared", "by degree"])
@pytest.mark.parametrize(
    "law", [Table(pk=[0.1, 0, 0, 0.6] + [0] * 95 + [0.1, 0.2]), HUBS], ids=["low", "hubs"]
)
def test_the_sums_over_degree(law, rule):
    model = one_module(law, rule, 0)
    maps, twin = theory.equations(model), verify.Precise(model, 15)
    for q in (0, 0.28, 0.293, 0.9999, 1):
        expected = [plain_sum(law, rule, q, parents) for parents in (1, 0)]
        for system in (maps, twin):
            assert [float(system.G([q])[0]), float(system.H([q])[0])] == pytest.approx(expected, abs=1e-12)


def test_an_endless_tail_is_a_mixture_of_sharp_thresholds():
    model = one_module(PowerLaw(mean=6, gamma=2.3), SOME_IMMUNE).vary(seeding="top-degree", rho0=1e-7)
    for q in ([0.1], [0.29 - 1e-9], [0.5], [1]):
        sharp = [
            theory.equations(model.vary(response=Fractional(theta=x))).G(q) for x in SOME_IMMUNE["values"]
        ]
        assert theory.equations(model).G(q) == pytest.approx(np.dot(SOME_IMMUNE["chances"], sharp), abs=1e-14)
    with pytest.raises(InputError, match="max_degree"):
        theory.solve(model.vary(response=BY_DEGREE))


@pytest.mark.parametrize(
    "rule", [SOME_IMMUNE | {"values": [0.25, 0.5, 0.5]}, BY_DEGREE], ids=["shared", "by degree"]
)
def test_derivatives_with_hubs(rule):
    model = one_module(HUBS, rule, 0.05)
    low, high = (theory.solve(model.vary(rho0=0.05 + step)).rho[0] for step in (-1e-6, 1e-6))
    assert theory.sensitivity(model).total.item() == pytest.approx((high - low) / 2e-6, rel=1e-6)


def test_nodes_draw_their_thresholds():
    """Each leaf has one active neighbour of two. Its edge to the seed weighs 3, of 4."""
    edges = [(hub, leaf, weight) for leaf in range(2, 4002) for hub, weight in ((0, 3), (1, 1))]
    rule = parts.Thresholds(values=[0.2, 0.5, 0.75, 1], chances=[0.1, 0.2, 0.3, 0.4])
    weak = parts.Thresholds(values=rule.values, chances=rule.chances, strict=False)
    for weighted, response, share in [(0, rule, 0.1), (0, weak, 0.3), (1, rule, 0.3), (1, weak, 0.6)]:
        listed = edges if weighted else [edge[:2] for edge in edges]
        network = simulate.as_network(listed, modules=[0] * 4002, **({"weight": 3} if weighted else {}))
        first = (simulate.cascade(network, response, seeds=[0], rng=1).time == 1).sum()
        assert stats.binomtest(int(first), 4000, share).pvalue > 1e-4


def test_exact_results():
    rule = {"kind": "thresholds", "values": [0.4, 0.3], "chances": [0.1234567891, 0.8765432109]}
    assert str(verify.exact(POISSON.vary(degrees=Regular(degree=4), response=rule)).mu_c) == "1/9"


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"chances": [1]}, "chances"),
        ({"chances": [0.5, 0.2, 0.2]}, "chances"),
        ({"from_degree": [0, 0, 5]}, "chances"),
        ({"from_degree": [2, 2, 2]}, "from_degree"),
        ({"values": [0.2, 0.3, 2]}, "values"),
    ],
)
def test_lists_that_are_no_distribution(change, place):
    with pytest.raises(InputError) as refusal:
        POISSON.vary(response=SOME_IMMUNE | change)
    assert refusal.value.place[:2] == ("response", place)


@pytest.fixture(scope="module")
def network():
    return simulate.sample(
        one_module(PowerLaw(mean=8, gamma=3, max_degree=100), Fractional(theta=0.2)), 20_000, rng=1
    )


@pytest.mark.parametrize("case", ["some immune", "immune hubs", "all distinct"])
def test_a_fit_predicts_the_network(network, case, tmp_path):
    u = np.random.default_rng(0).random(network.nodes)
    theta = {
        "some immune": np.where(u < 0.3, 1, 0.2),
        "immune hubs": np.where(network.degree > 14, 1, 0.2),
        "all distinct": u**2,
    }[case]
    fitted = network.fit(theta, Uniform(rho0=0.03))
    reached = [simulate.cascade(network, theta, Uniform(rho0=0.03), rng=rng).rho for rng in range(10)]
    assert theory.solve(fitted).rho == pytest.approx(np.mean(reached), abs=0.01)
    explore.save_model(fitted, tmp_path / "model.toml")
    assert explore.load_model(tmp_path / "model.toml") == fitted


def test_a_fit_changes_no_outcome(network):
    """Many thresholds lie on a ratio m / k, or a rounding error away from one."""
    rng, degree = np.random.default_rng(0), network.degree
    theta = np.nextafter(
        tenths := rng.integers(1, 10, len(degree)) / 10, tenths + rng.integers(-1, 2, len(degree))
    )
    (response,) = network.fit(theta, Uniform(rho0=0)).response
    for k in (1, 5, 10, 20):
        own = [Fraction(str(x)) * k for x in theta[degree == k].tolist()]
        expected = [np.mean([m > edge for edge in own]) for m in range(k + 1)]
        assert response.chance(np.arange(k + 1), k, np) == pytest.approx(expected, abs=1e-14)
