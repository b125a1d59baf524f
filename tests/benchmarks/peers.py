"""Other ways to sample a network and run a cascade. The tests compare answers with them too."""

from typing import NamedTuple

import igraph
import numpy as np
from cynetdiff.models import LinearThresholdModel


class Graph(NamedTuple):
    """Compressed rows, with each edge stored both ways."""

    indptr: np.ndarray
    indices: np.ndarray


class NumPySampler:
    """The paper's stub matching for two like modules, in whole-array operations."""

    def __init__(self, pk, mu, nodes):
        if 2 * nodes > 2**16:
            raise ValueError("an edge is packed into 32 bits, so there can be at most 65,536 nodes")
        self.cdf, self.mu, self.nodes = np.cumsum(pk) / np.sum(pk), mu, nodes

    def degrees(self, rng):
        return self.cdf.searchsorted(rng.random(2 * self.nodes))

    def sample(self, rng):
        degree = self.degrees(rng)
        stubs = np.repeat(np.arange(2 * self.nodes), degree)
        modules = np.split(stubs, [degree[: self.nodes].sum()])
        across = round(self.mu * min(map(len, modules)))
        for own in modules:
            rng.shuffle(own)
        pairs = [np.stack([own[:across] for own in modules])]
        for own in modules:
            within = int((1 - self.mu) * len(own)) // 2
            pairs.append(own[len(own) - 2 * within :].reshape(2, -1))
        v, w = np.hstack(pairs).astype(np.uint32)
        not_loop = v != w
        v, w = v[not_loop], w[not_loop]
        edges = np.sort(np.concatenate([v << 16 | w, w << 16 | v]))
        edges = edges[np.append(True, edges[1:] != edges[:-1])]
        row_starts = np.arange(2 * self.nodes, dtype=np.uint32) << 16
        return Graph(np.append(edges.searchsorted(row_starts), len(edges)), edges & 0xFFFF)


def igraph_sample(degree):
    """A configuration model made simple. It knows no modules, so it has less to do than we have."""
    degree[0] += degree.sum() % 2
    return igraph.Graph.Degree_Sequence(degree.tolist(), method="configuration").simplify()


def igraph_exact(degree):
    """The quickest of igraph's samplers that keep every degree and are about uniform."""
    return igraph.Graph.Degree_Sequence(degree.tolist(), method="edge_switching_simple")


class CyNetDiff:
    """Each edge carries 1 / degree, so a node that needs m has the threshold (m - 1/2) / degree.

    With whole `weights`, beside the graph's indices, read weight for neighbours and for degree.
    Its only way to fix thresholds, and not draw them, is through the names that begin with an underscore.
    """

    def __init__(self, graph, needed, weights=None):
        starts, edges = graph.indptr[:-1].astype(np.uint32), graph.indices.astype(np.uint32)
        incoming = np.diff(graph.indptr) if weights is None else np.bincount(edges, weights, len(starts))
        share = 1 / np.maximum(incoming, 1).astype(np.float32)
        influence = share[edges] if weights is None else (share[edges] * weights).astype(np.float32)
        self.model = LinearThresholdModel(starts, edges, influence=influence)
        self.thresholds = ((needed - 0.5) * share).astype(np.float32)

    def count(self, seeds):
        self.model.set_seeds(seeds)
        self.model._assign_thresholds(self.thresholds)
        self.model.advance_until_completion()
        return self.model.get_num_activated_nodes()

    def active(self, seeds):
        self.count(seeds)
        return set(self.model.get_activated_nodes())

    def nested_counts(self, ranking):
        """The final active nodes with the first 0, 1, 2, ... of the ranking as seeds, in one pass."""
        gains = self.model.compute_marginal_gains([], ranking, 1, _node_thresholds=self.thresholds)
        return np.cumsum(gains)


class PyNetIM:
    """Its rule is influence >= threshold, with thresholds drawn from a range, which here is one point."""

    def __init__(self, graph, theta):
        import pynetim

        degree = np.diff(graph.indptr)
        sources = np.repeat(np.arange(len(degree)), degree)
        edges = list(zip(sources.tolist(), graph.indices.tolist()))
        self.graph = pynetim.IMGraph(edges, (1 / degree[graph.indices]).tolist(), renumber=False)
        self.model = pynetim.LinearThresholdModel(self.graph, set(), theta, theta)

    def count(self, seeds):
        self.model.set_seeds(seeds)
        return self.model.run_single_simulation(random_seed=0)

    def active(self, seeds):
        self.model.set_record_activated(True)
        self.count(seeds)
        active = self.model.get_activated_nodes()
        self.model.set_record_activated(False)
        return active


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
