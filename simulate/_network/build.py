"""A simple network from edges that may repeat, with or without direction and weights."""

import numpy as np
from numpy.typing import NDArray

from .csr import from_arcs, from_pairs
from .network import Network
from .weights import as_decimals, exact_influence, rounded_influence


def simple_network(
    a: NDArray, b: NDArray, nodes: int, one_way: NDArray | None = None, weights: NDArray | None = None
) -> Network:
    """Numbered nodes in one module, without loops or edges of weight 0. Repeated edges add their weights.

    With `one_way` it is directed: the edges marked there run from a to b, and the others both ways.
    """
    nameless = np.zeros(nodes, dtype=np.uint32), range(nodes), [0]
    directed = one_way is not None
    if not directed and weights is None:
        return Network(*from_pairs(a, b, nodes), *nameless)
    kept = (a != b) if weights is None else (a != b) & (weights > 0)
    mirrored = kept & ~one_way if directed else kept
    sources, targets = np.append(a[kept], b[mirrored]), np.append(b[kept], a[mirrored])
    if weights is None:
        indptr, indices, _ = from_arcs(sources, targets, np.ones(len(sources), dtype=bool), nodes)
        return Network(indptr, indices, *nameless, directed=True)
    weights = np.append(weights[kept], weights[mirrored])
    if decimals := as_decimals(weights, targets):
        indptr, indices, units = from_arcs(sources, targets, decimals.units, nodes)
        weights = units / 10.0**decimals.places if decimals.places else units
        influence = exact_influence(units, indices, nodes)
    else:
        indptr, indices, weights = from_arcs(sources, targets, weights.astype(float), nodes, not directed)
        influence = rounded_influence(weights, indices, nodes)
    return Network(indptr, indices, *nameless, directed=directed, weights=weights, _influence=influence)
