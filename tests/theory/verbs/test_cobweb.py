"""The map in one variable."""

import pytest
from modcascade import theory
from support import POISSON


def test_one_variable_map():
    found = theory.cobweb(POISSON.vary(mu=0.17))
    assert found.fixed_point.values[:2] == pytest.approx([0.17442097578459884, 0.3362042395852178], abs=1e-12)
    assert found.slope.values[:2] == pytest.approx([0.1534872526630629, 2.228394132392434], abs=1e-11)
    assert 1 - found.fixed_point.values[2] == pytest.approx(1.7e-9, abs=5e-11)
