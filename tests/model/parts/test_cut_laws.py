"""Under a cut, `mean` is the mean. `uncut_mean` and `min_degree` are the other ways to set a law."""

import mpmath
import numpy as np
import pandas
import pytest
from modcascade import theory, verify
from modcascade.model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    InputError,
    Mixture,
    Poisson,
    PowerLaw,
    Table,
)
from scipy import stats
from support import POWER_LAW, one_module


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (PowerLaw, {"mean": 10, "gamma": 2.5, "max_degree": 30}),
        (PowerLaw, {"mean": 15 - 1e-9, "gamma": 2.5, "max_degree": 30}),
        (PowerLaw, {"mean": 1e-6, "gamma": 20, "max_degree": 1}),
        (PowerLaw, {"mean": 40, "gamma": 1, "max_degree": 769}),
        (PowerLaw, {"mean": 7, "gamma": 0.3, "min_degree": 2, "max_degree": 100_000}),
        (PowerLaw, {"mean": 330, "gamma": 20, "min_degree": 300, "max_degree": 5000}),
        (Poisson, {"mean": 4, "max_degree": 5}),
        (Poisson, {"mean": 5 - 1e-9, "max_degree": 5}),
        (Poisson, {"mean": 3000, "max_degree": 3010}),
        (Mixture, {"p_nest": 0.3, "mean": 6, "gamma": 1.5, "max_degree": 14}),
    ],
)
def test_the_mean_is_that_of_the_cut_law(kind, values):
    law, k = kind(**values), np.arange(values["max_degree"] + 3)
    pk = law.probability(k)
    assert not pk[-2:].any() and not pk[: values.get("min_degree", 0)].any()
    assert [pk.sum(), k @ pk, law.mean_degree] == pytest.approx([1, law.mean, law.mean], rel=1e-13)
    for j in (0, int(law.mean), len(k) // 2, len(k) - 4, len(k)):
        assert law.above(j) == pytest.approx((pk[k > j].sum(), (k * pk)[k > j].sum()), rel=1e-12, abs=0)


def test_a_cut_law_keeps_its_form():
    k = np.arange(2, 15)
    power, poisson = PowerLaw(mean=6, gamma=1.5, max_degree=14), Poisson(mean=6, max_degree=14)
    ratios = (
        power.probability(k) * (power.shift + k) ** 1.5,
        k * poisson.probability(k) / poisson.probability(k - 1),
    )
    assert np.std(ratios, axis=1) == pytest.approx(0, abs=1e-13)
    mixed = Mixture(p_nest=0.3, mean=6, gamma=1.5, max_degree=14).probability(k)
    assert mixed == pytest.approx(0.3 * power.probability(k) + 0.7 * poisson.probability(k), rel=1e-14)


@pytest.mark.parametrize("gamma", [0.5, 1 + 1e-9, 2 - 1e-9, 2.5])
@pytest.mark.parametrize("mean", [None, 50])
def test_a_cut_far_out_against_mpmath(gamma, mean):
    law = PowerLaw(mean=mean, gamma=gamma, min_degree=int(not mean), max_degree=10**15)
    with mpmath.workdps(60):
        s, shift = mpmath.mpf(gamma), mpmath.mpf(law.shift or 1e-40)  # mpmath counts up to a whole one

        def sums(first):
            nodes, moment = (
                mpmath.zeta(x, shift + first) - mpmath.zeta(x, shift + 10**15 + 1) for x in (s, s - 1)
            )
            return np.array([nodes, moment - shift * nodes])

        whole = sums(law.min_degree)
        assert float(whole[1] / whole[0]) == pytest.approx(mean or law.mean_degree, rel=1e-13)
        assert law.above(10**6) == pytest.approx((sums(10**6 + 1) / whole[0]).astype(float), rel=1e-13, abs=0)


def test_the_plain_power_law():
    k = np.arange(12)
    assert PowerLaw(gamma=2.5, min_degree=1).probability(k) == pytest.approx(stats.zipf.pmf(k, 2.5))
    assert PowerLaw(gamma=2.5, min_degree=1).mean_degree == pytest.approx(stats.zipf.mean(2.5))
    for gamma in (0, 1, 2):
        law = PowerLaw(gamma=gamma, min_degree=1, max_degree=9)
        assert law.probability(k) == pytest.approx(stats.zipfian.pmf(k, gamma, 9))


def test_a_least_degree_shifts_the_law():
    k, law, papers = np.arange(50), PowerLaw(mean=23, gamma=2.5, min_degree=3), POWER_LAW.degrees[0]
    assert law.probability(k + 3) == pytest.approx(papers.probability(k)) and law.probability(2) == 0
    assert law.mean_degree == 23 and law.above(3).ends == pytest.approx(23 - 3 * papers.probability(0))


@pytest.mark.parametrize(
    ("kind", "values", "place", "named"),
    [
        (PowerLaw, {"mean": 15, "gamma": 2.5, "max_degree": 30}, "mean", "0 and 15.*uncut_mean"),
        (PowerLaw, {"mean": 2, "gamma": 2.5, "min_degree": 2, "max_degree": 31}, "mean", "2 and 16.5"),
        (PowerLaw, {"mean": 2, "gamma": 2.5, "min_degree": 3}, "mean", "min_degree"),
        (PowerLaw, {"mean": 2, "gamma": 0, "max_degree": 30}, "mean", "gamma"),
        (PowerLaw, {"gamma": 2.5, "max_degree": 30}, "mean", "min_degree"),
        (PowerLaw, {"gamma": 2, "min_degree": 1}, "gamma", "max_degree"),
        (PowerLaw, {"uncut_mean": 5, "gamma": 2, "max_degree": 30}, "gamma", "uncut_mean"),
        (PowerLaw, {"gamma": 2, "min_degree": 9, "max_degree": 8}, "min_degree", "max_degree"),
        (Poisson, {"mean": 5, "max_degree": 5}, "mean", "0 and 5"),
        (Poisson, {"mean": 5, "uncut_mean": 5}, "uncut_mean", "mean"),
        (Mixture, {"p_nest": 0.5, "mean": 20, "gamma": 2.5, "max_degree": 30}, "mean", "0 and 15"),
        (Mixture, {"p_nest": 0.5, "mean": 20, "gamma": 1.5}, "gamma", "max_degree"),
    ],
)
def test_values_that_give_no_law(kind, values, place, named):
    with pytest.raises(InputError, match=named) as refusal:
        kind(**values)
    assert refusal.value.place == (place,)


def test_only_the_final_values_must_fit_together():
    cut = POWER_LAW.vary(gamma=1.5, max_degree=30, mean=10)
    assert cut.degrees == (PowerLaw(mean=10, gamma=1.5, max_degree=30),)
    assert cut.vary(uncut_mean=20, gamma=2.5, max_degree=None).vary(mean=20) == POWER_LAW
    assert cut.describe("gamma").allows(1) and not POWER_LAW.describe("gamma").allows(2)
    assert cut.describe("mean").allows(14.99) and not cut.describe("mean").allows(15)


@pytest.mark.parametrize(
    ("law", "response"),
    [
        (lambda: PowerLaw(gamma=1, min_degree=2, max_degree=10**15), Absolute(count=3)),
        (lambda: PowerLaw(mean=301, gamma=2.5, min_degree=300), Gaussian(theta=0.3, sd=0.25)),
        (lambda: PowerLaw(mean=301, gamma=2, min_degree=300, max_degree=10**6), Fractional(theta=0.25)),
        (lambda: PowerLaw(mean=5, gamma=0.3, max_degree=3000), Fractional(theta=0.25)),
    ],
)
def test_the_tables_against_the_twin(law, response):
    model = one_module(law(), response)
    maps, twin = theory.equations(model), verify.Precise(model, 15)
    for q in ([1e-4], [0.22]):
        expected = [float(twin.G(q)[0]), float(twin.H(q)[0])]
        assert [float(maps.G(q)[0]), float(maps.H(q)[0])] == pytest.approx(expected, abs=1e-12)


def test_a_table_by_degree_keeps_its_degrees():
    degrees = pandas.Series([7, 2, 7, 3])
    for pk in degrees.value_counts(normalize=True), {7: 0.5, 2: 0.25, 3: 0.25}:
        assert Table(pk=pk).mean_degree == degrees.mean()
    assert ByDegree(rho0_k=pandas.Series({2: 1.0})).rho0_k == (0, 0, 1)
    with pytest.raises(InputError, match="degrees"):
        Table(pk={"low": 0.5, "high": 0.5})
