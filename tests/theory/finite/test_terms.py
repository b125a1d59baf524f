"""The compiled terms of the finite theory, against SciPy."""

import numpy as np
import pytest
from modcascade.model import Absolute, Fractional, KCore, SitePercolation
from modcascade.theory._finite.binomials import activation, listed_degrees
from modcascade.theory._finite.margin import _CASES
from modcascade.theory._finite.wiring import _repeats
from scipy import stats


@pytest.mark.parametrize(
    "response",
    [
        Fractional(theta=0.4),
        Fractional(theta=1),
        Absolute(count=0),
        KCore(core=3),
        SitePercolation(occupied=0.3),
    ],
)
def test_each_case_of_known_neighbours(response):
    k = listed_degrees(response, 5000)
    for q in (0, 1e-9, 0.39, 0.999, 1):
        for case, found in zip(_CASES, activation(response, 5000, q, _CASES)):
            tail = stats.binom.sf(response.needed(k) - case.active - 1, np.maximum(k - case.neighbours, 0), q)
            assert found == pytest.approx(response.height * tail, rel=1e-9, abs=1e-80)


def test_repeated_links():
    rates, degrees, shares = (
        np.append(0, np.geomspace(1e-4, 30, 99)),
        np.array([0, 0.3, 7]),
        np.array([0.2, 0.3, 0.5]),
    )
    links = np.outer(rates, degrees)
    assert _repeats(rates, degrees, shares) == pytest.approx((links + np.expm1(-links)) @ shares, rel=1e-11)
