"""Large rounds, small counts and kept thresholds, against whole-array rounds and the first release."""

import zlib

import numpy as np
import pytest
from modcascade import simulate
from modcascade.model import Absolute, Fractional, Gaussian, KCore, TopDegree
from support import POISSON, POWER_LAW


def plain_rounds(network, needed, seeds):
    incoming, time = network.to_scipy().T, np.full(network.nodes, np.inf)
    time[seeds], now = 0, 0
    while (ready := (incoming @ (time <= now) >= needed) & (time > now)).any():
        time[ready] = now = now + 1
    return time


@pytest.mark.parametrize(
    ("model", "nodes"),
    [(POISSON, 3_000), (POWER_LAW, 3_200), (POISSON.vary(mean=6), 70_000), (POWER_LAW.vary(mean=6), 70_000)],
)
def test_small_and_large_rounds(model, nodes):
    network, rng = simulate.sample(model, nodes, rng=0), np.random.default_rng(0)
    for response, share in [
        (Fractional(theta=0.3), 0.15),
        (Fractional(theta=0.1), 0.001),
        (Absolute(count=130), 0.5),
        (KCore(core=5), 0.1),
    ]:
        seeds = rng.choice(network.nodes, int(share * network.nodes))
        expected = plain_rounds(network, response.needed(network.degree.astype(int)), seeds)
        assert (simulate.cascade(network, response, seeds=seeds).time == expected).all()


def test_with_direction_a_row_does_not_tell_who_influences_a_node():
    sampled, rng = simulate.sample(POISSON, 1_000, rng=0), np.random.default_rng(0)
    graph = sampled.to_scipy()
    graph.data *= rng.random(graph.nnz) < 0.6
    graph.eliminate_zeros()
    network, response = simulate.as_network(graph, sampled.module, directed=True), Fractional(theta=0.5)
    expected = plain_rounds(network, response.needed(network.in_degree.astype(int)), np.arange(1_200))
    assert (simulate.cascade(network, response, seeds=range(1_200)).time == expected).all()


def test_a_copy_of_a_network_has_thresholds_of_its_own():
    network, response = simulate.sample(POISSON.vary(mean=2), 500, rng=0), Fractional(theta=0.3)
    simulate.cascade(network, response, seeds=range(100))
    part = network.largest_component()
    expected = plain_rounds(part, response.needed(part.degree.astype(int)), np.arange(100))
    assert (simulate.cascade(part, response, seeds=part.names[:100]).time == expected).all()


def test_a_seed_gives_what_it_gave_in_the_first_release():
    def checksum(numbers):
        return zlib.crc32(numbers.astype("<u4").tobytes())

    model = POISSON.vary(mu=0.3, response=Gaussian(theta=0.4, sd=0.1), seeding=TopDegree(rho0=0.3))
    network = simulate.sample(model, 2000, repeats="remove", rng=3)
    assert checksum(network.indices) == 3173022791
    for rate, order, total in [(None, 2171184694, 17922), (2, 1047747421, 7480.554218301821)]:
        time = simulate.cascade(network, model.response, model.seeding, rate=rate, rng=5).time
        assert checksum(np.argsort(time, kind="stable")) == order
        assert time[np.isfinite(time)].sum() == pytest.approx(total, rel=1e-13)
