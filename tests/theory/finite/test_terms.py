"""The compiled terms of the finite theory, against SciPy and NumPy."""

import numpy as np
import pytest
from modcascade.model import Absolute, Fractional, KCore, SitePercolation
from modcascade.theory._finite.binomials import activation, listed_degrees
from modcascade.theory._finite.margin import _CASES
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
