"""The other tools, each used as its documentation advises. The tests compare answers with them too."""

import array
import math

import igraph
import numpy as np
from cynetdiff.models import LinearThresholdModel
from scipy import special


def igraph_sample(degree):
    """A configuration model made simple. It knows no modules, so it has less to do than we have."""
    return igraph.Graph.Degree_Sequence(degree, method="configuration").simplify()


class CyNetDiff:
    """Each edge carries 1 / degree, so a node that needs m has the threshold (m - 1/2) / degree."""

    def __init__(self, network, needed):
        starts, edges = (
            array.array("I", values.tolist()) for values in (network.indptr[:-1], network.indices)
        )
        self.model = LinearThresholdModel(starts, edges)
        self.thresholds = array.array("f", ((needed - 0.5) / np.maximum(network.degree, 1)).tolist())

    def prepare(self, seeds):
        self.model.set_seeds(seeds)
        self.model._assign_thresholds(self.thresholds)

    def run(self):
        self.model.advance_until_completion()
        return self.model.get_num_activated_nodes()

    def active(self, seeds):
        self.prepare(seeds)
        self.run()
        return set(self.model.get_activated_nodes())


class NDlib:
    """ThresholdModel, whose rule is m >= theta k."""

    def __init__(self, graph, theta, seeds):
        from ndlib.models import ModelConfig, epidemics

        self.model, config = epidemics.ThresholdModel(graph), ModelConfig.Configuration()
        config.add_model_initial_configuration("Infected", list(seeds))
        for node in graph:
            config.add_node_configuration("threshold", node, theta)
        self.model.set_initial_status(config)

    def run(self):
        self.model.iteration(node_status=False)
        while self.model.iteration(node_status=False)["status_delta"][1]:
            pass
        return {node for node, status in self.model.status.items() if status == 1}


class DirectIteration:
    """The paper's equations in SciPy for two like modules, cut at degree 1,000, with theta = 2/5."""

    def __init__(self, pk):
        self.k = np.arange(1, len(pk))
        self.pk, self.weights = pk, self.k * pk[1:] / (self.k @ pk[1:])
        self.needed = 2 * self.k // 5 + 1

    def B(self, q):
        return special.bdtrc(self.needed - 1, self.k - 1, q)

    def final_q(self, mu, rho0, tolerance=1e-10):
        """Uniform seeds in module 0."""
        q, seeded = np.zeros(2), np.array([rho0, 0])
        while True:
            g = seeded + (1 - seeded) * (self.B(q[:, None]) @ self.weights)
            q, before = (1 - mu) * g + mu * g[::-1], q
            if abs(q - before).max() < tolerance:
                return q

    def mu_c(self, tolerance=1e-6):
        """The paper's bisection on whether the one-variable map escapes."""
        low, high = 0.2, 0.3
        for _ in range(math.ceil(math.log2((high - low) / tolerance))):
            mu, q, step = (low + high) / 2, 0.0, 1.0
            while q < 0.5 and step > 1e-10:
                step = mu + (1 - mu) * (self.B(q) @ self.weights) - q
                q += step
            low, high = (low, mu) if q >= 0.5 else (mu, high)
        return (low + high) / 2
