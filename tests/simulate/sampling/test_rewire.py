import networkx as nx
import numpy as np
import pytest
from modcascade import simulate


def test_rewiring_keeps_degrees():
    network = simulate.as_network(
        graph := nx.relaxed_caveman_graph(6, 30, 0.3, seed=1), [v // 60 for v in graph]
    )
    between = ~np.eye(3, dtype=bool)
    for coupling, copy in [
        (1, simulate.randomise(network, rng=0)),
        *((c, simulate.rewire(network, c, rng=0)) for c in (0.4, 2)),
    ]:
        assert (copy.degree == network.degree).all()
        assert copy.links[between] == pytest.approx(
            coupling * network.links[between], abs=2 * (coupling != 1)
        )
    assert nx.transitivity(simulate.randomise(network, rng=0).to_networkx()) < 0.7 * nx.transitivity(graph)
