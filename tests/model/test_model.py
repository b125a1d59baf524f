import hashlib
import math
import pickle
import weakref

import numpy as np
import pytest
from modcascade.model import Fractional, InputError, Model, Poisson, Ring, Table, Uniform
from modcascade.model.internal import CODE
from scipy import stats
from support import FOUR_MODULES, MIXTURE, POISSON, POWER_LAW


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mixing": {"kind": "complete", "muu": 0.1}}, r"mixing.muu is not a known key; did you mean 'mu'"),
        ({"degrees": {"kind": "poison", "mean": 3}}, r"degrees.kind .* did you mean 'poisson'"),
        ({"seedings": 1}, "did you mean 'seeding'"),
        ({"degrees": {"mean": 3}}, "degrees.kind is missing"),
        ({"degrees": {"kind": "poisson"}}, "degrees.mean is missing"),
        ({"degrees": {"kind": "poisson", "mean": math.nan}}, r"degrees.mean = nan"),
        ({"degrees": {"kind": "poisson", "mean": "20"}}, "should be a number"),
        ({"degrees": {"kind": "poisson", "mean": True}}, "should be a number"),
        ({"degrees": {"kind": "power-law", "mean": 5, "gamma": 2}}, "no finite mean.*max_degree"),
        ({"degrees": {"kind": "table", "pk": [0.5, 0.4]}}, "sums to 0.9"),
        ({"degrees": {"kind": "poisson", "uncut_mean": 100, "max_degree": 3}}, "cuts off nearly all"),
        (
            {"degrees": [{"kind": "regular", "degree": 3}, {"kind": "regular", "degree": 2.5}]},
            r"degrees\[1\].degree",
        ),
        ({"degrees": [{"kind": "regular", "degree": 3}] * 3}, "lists 3 for 2 modules"),
        (
            {"response": {"kind": "fractional", "theta": 1.5}},
            "response.theta = 1.5 should be less than or equal to 1",
        ),
        ({"response": lambda m, k: float(m == 1)}, r"F decreases, from F\(1, 2\)"),
        ({"response": lambda m, k: m}, "not a probability"),
        ({"response": lambda m, k: m / k}, r"F\(m, 0\) failed"),
        ({"seeding": {"kind": "uniform", "rho0": 0.1, "module": 2}}, "count from 0 to 1"),
        ({"seeding": [{"kind": "uniform", "rho0": 0.1}] * 2}, "names a module twice"),
        ({"modules": 5, "mixing": {"kind": "ring", "mu": 0.6}}, r"mixing.mu = 0.6 .* use mu <= 0.5"),
        ({"mixing": {"kind": "matrix", "e": [[0.9, 0.1], [0.3, 0.7]]}}, "fits no undirected network"),
        ({"mixing": {"kind": "matrix", "e": [[1, 0]]}}, "2 rows of 2"),
        ({"mixing": None}, "mixing is missing"),
        ({"modules": 10**6}, "less than or equal to 1000"),
    ],
)
def test_refusals_name_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        Model(**POISSON.to_dict() | changes)


def test_power_law_constants():
    law = POWER_LAW.degrees[0]
    assert law.shift == pytest.approx(10.731736047622182346, rel=1e-14)
    assert law.probability(0) == pytest.approx(0.13031252224343906, rel=1e-14)


@pytest.mark.parametrize("mean", [0.5, 20, 1000])
def test_poisson_matches_scipy(mean):
    k = np.arange(1400)
    assert Poisson(mean=mean).probability(k) == pytest.approx(
        stats.poisson.pmf(k, mean), rel=1e-11, abs=1e-20
    )


def test_a_cut_law_is_renormalised_and_keeps_its_shape():
    k, cut = np.arange(200), MIXTURE.vary(uncut_mean=20, max_degree=100).degrees[0]
    whole = MIXTURE.degrees[0].probability(k) * (k <= 100)
    assert cut.probability(k) == pytest.approx(whole / whole.sum(), rel=1e-13)
    assert cut.mean_degree == pytest.approx(k @ whole / whole.sum(), rel=1e-13)


def test_thresholds_are_compared_exactly():
    k = np.array([0, 3, 100])
    assert Fractional(theta=0.29).needed(k).tolist() == [1, 1, 30]
    assert Fractional(theta=0.29, strict=False).needed(k).tolist() == [1, 1, 29]
    assert Fractional(theta=1 / 3).needed(k).tolist() == [1, 2, 34]
    assert Fractional(theta=0.1 + 0.2, strict=False).needed(k).tolist() == [1, 1, 31]


def test_rings_wrap_and_count_each_neighbour_once():
    assert POISSON.vary(modules=5, mixing=Ring(mu=0.1)).mixing_matrix[0] == pytest.approx(
        [0.8, 0.1, 0, 0, 0.1]
    )
    assert POISSON.vary(modules=4, mixing=Ring(mu=0.1, reach=2)).mixing_matrix[0] == pytest.approx(
        [0.7, 0.1, 0.1, 0.1]
    )
    assert POISSON.vary(mixing=Ring(mu=0.1)).mixing_matrix[0] == pytest.approx([0.9, 0.1])


def test_mu_is_a_share_of_the_smaller_module():
    assert POISSON.vary(sizes=[3, 1], mu=0.3).mixing_matrix == pytest.approx(
        np.array([[0.9, 0.1], [0.3, 0.7]])
    )


def test_coupling_scales_the_off_diagonal():
    assert FOUR_MODULES.vary(coupling=2).mixing_matrix[0] == pytest.approx(np.array([5.2, 0.3, 0.3, 0]) / 5.8)


def test_vary():
    unlike = POISSON.vary({"degrees[1].mean": 30}, seeding="uniform", rho0=0.2)
    assert unlike.degrees == (Poisson(mean=20), Poisson(mean=30))
    assert unlike.seeding == (Uniform(rho0=0.2),)
    assert unlike.parameters["degrees[1].mean"] == 30
    assert unlike.vary(mean=7).degrees == (Poisson(mean=7),) * 2
    assert POISSON.vary(mu=0.9).vary(modules=10, mu=0.1).mixing_matrix[0, 0] == pytest.approx(0.1)
    with pytest.raises(InputError, match="did you mean 'theta'"):
        POISSON.vary(thetta=0.1)


def test_a_model_is_an_immutable_value():
    with pytest.raises(ValueError, match="frozen"):
        POISSON.modules = 3
    assert Model(**FOUR_MODULES.to_dict()) == FOUR_MODULES == pickle.loads(pickle.dumps(FOUR_MODULES))
    assert len({POISSON, POISSON.vary(mu=0.24), MIXTURE}) == 2


def test_global_looks_outside_the_seeded_modules():
    assert POISSON.is_global([[1, 0.5], [0, 0.51]]).tolist() == [False, True]


def test_caches_let_go_of_large_tables():
    first = Table(pk=[0.0] * 100_000 + [1.0])
    assert first.mean_degree == 100_000
    reference, first = weakref.ref(first), None
    for _ in range(41):
        Table(pk=[0.0] * 100_000 + [1.0])
    assert reference() is None


def test_the_code_is_known_by_its_source():
    assert hashlib.sha256().hexdigest()[:16] not in CODE  # the digest of no file at all
