"""A seeding that gives a number of seeds, and the rounding of sizes."""

import pytest
from modcascade.model import ByDegree, Complete, Fractional, InputError, Model, Poisson, TopDegree, Uniform
from modcascade.model.internal import at_size, nodes_by_module

MODEL = Model(
    modules=2,
    degrees=Poisson(mean=3),
    mixing=Complete(mu=0.1),
    response=Fractional(theta=0.18),
    seeding=Uniform(rho0=0.1),
)
MIXED = MODEL.vary(sizes=[1, 2], seeding=[TopDegree(seeds=2), Uniform(rho0=0.0145, module=1)])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "rho0 is missing; .* `seeds`"),
        ({"rho0": 0.1, "seeds": 1}, "seeds cannot be given with rho0"),
        ({"seeds": 1.5}, "seeds = 1.5"),
        ({"seeds": -1}, "seeds = -1"),
        ({"seeds": True}, "should be a number"),
    ],
)
def test_just_one_amount_is_given(fields, message):
    with pytest.raises(InputError, match=message):
        Uniform(**fields)


def test_each_replaces_the_other():
    few = MODEL.vary(seeds=3)
    assert few.to_dict()["seeding"] == {"kind": "uniform", "seeds": 3}
    assert Model(**few.to_dict()) == few and few.vary(rho0=0.1) == MODEL
    assert few.vary(seeding="top-degree").seeding == (TopDegree(seeds=3),)
    assert "rho0" not in few.parameters and few.describe("seeds").whole


def test_a_share_is_written_without_seeds():
    assert repr(MODEL.seeding[0]) == "Uniform(rho0=0.1)" and "seeds" not in MODEL.parameters
    assert MODEL.to_dict()["seeding"] == {"kind": "uniform", "rho0": 0.1}


def test_each_parameter_of_a_mixed_seeding_names_only_itself():
    assert all(MIXED.vary({name: value}).seeding == MIXED.seeding for name, value in MIXED.parameters.items())


def test_at_a_size_seeds_are_whole_shares():
    assert nodes_by_module(MIXED, 100).tolist() == [67, 133]
    assert at_size(MIXED, 100).seeding == (TopDegree(rho0=2 / 67), Uniform(rho0=2 / 133, module=1))
    assert Uniform(rho0=0.145).at_size(100) == Uniform(rho0=0.15)
    assert ByDegree(rho0_k=[0.5]).at_size(3) == ByDegree(rho0_k=[0.5])
    with pytest.raises(InputError, match="seeds = 5 is more than the 4 nodes"):
        Uniform(seeds=5).at_size(4)
