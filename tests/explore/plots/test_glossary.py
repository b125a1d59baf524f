"""Figures and sentences take their words from the parameters' declarations."""

from typing import Annotated

import matplotlib.pyplot as plt
import pytest
from modcascade import explore, theory
from modcascade.model import Degrees, Gaussian, Parameter, Poisson
from support import FOUR_MODULES, POISSON


class Misleading(Degrees):
    """Its names are those that could be taken for the mixing's and for a result's own axis."""

    mu: Annotated[float, Parameter("m", "location", above=0, at_most=30)]
    module_spread: Annotated[float, Parameter("w", "width", above=0, at_most=9)] = 2.0

    def weight(self, k, xp):
        return xp.exp(-(((k - self.mu) / self.module_spread) ** 2))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("model", "name", "values", "label"),
    [
        (POISSON, "mu", [0.1, 0.2], "share of links between modules, μ"),
        (POISSON, "mixing.mu", [0.1, 0.2], "share of links between modules, μ"),
        (POISSON, "degrees[1].mean", [19, 20], "mean degree, z of degrees[1]"),
        (POISSON.vary(response=Gaussian(theta=0.4, sd=0.1)), "sd", [0.1, 0.2], "spread of the thresholds, σ"),
        (FOUR_MODULES, "coupling", [0.5, 1], "scale of the links between modules, coupling"),
        (POISSON.vary(degrees=Misleading(mu=8)), "degrees.mu", [7, 8], "location, m"),
        (POISSON.vary(degrees=Misleading(mu=8)), "module_spread", [1, 2], "width, w"),
    ],
)
def test_an_axis_is_labelled_as_declared(model, name, values, label):
    assert explore.plot(theory.sweep(model, {name: values})).get_xlabel() == label


def test_the_coupling_goes_along_x_however_it_is_named():
    over = {"degrees.mu": [5, 6, 7, 8], "mixing.mu": [0.1, 0.2, 0.3, 0.4]}
    ax = explore.plot(theory.sweep(POISSON.vary(degrees=Misleading(mu=8)), over))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("share of links between modules, μ", "location, m")


def test_a_parameter_of_a_swept_part():
    over = {"degrees": [Misleading(mu=8), Misleading(mu=9)], "module_spread": [1, 2, 3]}
    assert explore.plot(theory.sweep(POISSON.vary(degrees=Poisson(mean=8)), over)).get_xlabel() == "width, w"


def test_the_seeded_module_is_no_axis():
    ax = explore.plot(theory.sweep(POISSON, {"module": [0, 1], "mu": [0.1, 0.2]}))
    assert [text.get_text() for text in ax.get_legend().texts] == ["seeded module = 0", "seeded module = 1"]
