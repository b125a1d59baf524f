"""The compiled sums B_k against SciPy, far into tails that no public result shows to this precision."""

import numpy as np
import pytest
from modcascade.model import Absolute, Fractional, Gaussian, KCore, SitePercolation
from modcascade.theory._binomials import BinomialSums
from scipy import stats

CASES = [(known, active) for known in range(4) for active in range(known + 1)]
Q = [0, 1e-9, 0.3, 0.39, 0.999, 1]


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
def test_a_sharp_threshold_gives_a_binomial_tail(response):
    k = np.arange(5001)
    sums = BinomialSums.of(response, k, CASES)
    for q in Q:
        for (known, active), found in zip(CASES, sums.at(q)):
            tail = stats.binom.sf(response.needed(k) - active - 1, np.maximum(k - known, 0), q)
            np.testing.assert_allclose(found, response.height * tail, rtol=1e-9, atol=1e-80)


@pytest.mark.parametrize("response", [Fractional(theta=0.4), Gaussian(theta=0.3, sd=0.1), KCore(core=3)])
@pytest.mark.parametrize("q", Q)
def test_any_response_gives_the_plain_sum(response, q):
    degrees = np.array([*range(13), 100, 3000])
    for (known, active), row in zip(CASES, BinomialSums.of(response, degrees, CASES).at(q)):
        for k, found in zip(degrees[known:], row[known:]):
            m = np.arange(k - known + 1)
            plain = stats.binom.pmf(m, k - known, q) @ response.cdf(k)[m + active]
            assert found == pytest.approx(plain, rel=1e-9, abs=1e-80)
