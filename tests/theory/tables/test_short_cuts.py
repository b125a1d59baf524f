"""The pieces that make tables quick, each against the obvious way."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from modcascade.model import Absolute, Fractional, Gaussian, Poisson, PowerLaw, Table
from modcascade.model.internal import Module
from modcascade.theory._tables.blocks import Block, by_degree, by_offset, offsets, quadrature
from modcascade.theory._tables.degree_sums import class_curves
from modcascade.theory._tables.meshes import mesh
from modcascade.theory._tables.numpy_curves import NumpyCurves
from modcascade.theory._tables.rounding import mean_fractions
from scipy import stats

THETAS = [0.4, 0.5, 1 / 3 + 1e-12, 2 / 7 - 1e-12, 0.123456789, 0.9999, 1e-5 / 3]


@pytest.mark.parametrize("theta", THETAS)
def test_the_mean_fraction_is_that_of_exact_arithmetic(theta):
    slope, edges = Fractional(theta=theta).slope, [0, 1, 7, 1000, 1003, 25_000]
    exact = [sum(slope * k % 1 for k in range(a + 1, b + 1)) / Fraction(b - a) for a, b in pairwise(edges)]
    assert mean_fractions(slope, edges) == pytest.approx(list(map(float, exact)), abs=1e-11)


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("theta", THETAS)
def test_a_block_by_cells_is_the_block_by_degrees(theta, strict):
    step, block = Fractional(theta=theta, strict=strict), Block(2**14, 2**15, exact=False)
    k = block.whole_degrees
    exact = [
        float(needed - step.slope * degree)
        for needed, degree in zip(step.needed(k).tolist(), k[:500].tolist())
    ]
    assert offsets(step, k)[:500] == pytest.approx(exact, abs=1e-15)
    if min(theta, 1 - theta) > 0.01:  # or else these degrees are summed one by one
        real, width, shares = quadrature(step, block, block.high)
        smooth = np.cos(np.log(block.real_degrees()))[:, None]
        by_cells = smooth.T @ (real**-1.5 * width @ shares).reshape(len(real), -1)
        assert by_cells == pytest.approx(
            (smooth.T @ by_degree(block) * k**-1.5) @ by_offset(step, block).T, rel=1e-11
        )


@pytest.mark.parametrize("response", [Fractional(theta=0.37), Fractional(theta=0.002), Absolute(count=40)])
@pytest.mark.parametrize("parents", [0, 1])
def test_a_window_holds_the_whole_density(response, parents):
    block, grid = Block(3840, 4096, exact=True), mesh(response, 0)
    for row in (0, 255):
        k = block.whole_degrees[row : row + 1]
        needed, found = (
            response.needed(k),
            class_curves(response, parents, 0, block).weighted(np.eye(256)[row]),
        )
        density = stats.beta.pdf(grid.centre + grid.x, needed, k - parents - needed + 1)
        assert found.slopes == pytest.approx(density, rel=1e-10, abs=1e-14 * density.max())


@pytest.mark.parametrize(
    "module",
    [
        Module(Poisson(mean=20), Fractional(theta=0.4), None),
        Module(PowerLaw(mean=6, gamma=2.7), Gaussian(theta=0.3, sd=0.05), None),
        Module(Table(pk=[0, 0.2, 0, 0.3, *[0] * 20, 0.3, *[0] * 200, 0.2]), Absolute(count=3), None),
    ],
)
def test_the_range_of_a_slope_holds_all_of_it(module):
    curves, (low, high) = (
        NumpyCurves([module]),
        np.sort(np.random.default_rng(0).random((2, 40)) ** 2, axis=0),
    )
    slopes = curves.slope(np.linspace(low, high, 20_001), 0)
    least, most = curves.slope_range(low, high, np.array(0))
    assert (least <= slopes.min(axis=0).clip(0) + 1e-11).all() and (most >= slopes.max(axis=0) - 1e-11).all()
    assert least == pytest.approx(slopes.min(axis=0), abs=1e-4) and most == pytest.approx(
        slopes.max(axis=0), rel=1e-4
    )
