"""How many active neighbours each node of one network needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Fractional, InputError, Response
from ...model.internal import Step, parse_part
from .._network.network import Network, node_thresholds

_NEARLY_WHOLE = 1e-6  # above the rounding of theta * k at any degree


def draws_thresholds(responses: Sequence[Response]) -> bool:
    """Whether chance has a say in what a node needs."""
    return not all(isinstance(response, Step) and response.height in (0, 1) for response in responses)


def draw_needed(network: Network, responses: Sequence[Response], rng: np.random.Generator) -> NDArray:
    """The active neighbours that each node needs, under one response for all or one for each module."""
    degree = network.degree
    if len(responses) == 1:
        return responses[0].draw(degree, rng).astype(np.int32, copy=False)
    if len(responses) != network.modules:
        raise InputError(f"response lists {len(responses)} for {network.modules} modules")
    needed = np.empty(network.nodes, dtype=np.int32)
    for response, nodes in zip(responses, network.members):
        needed[nodes] = response.draw(degree[nodes], rng)
    return needed


def needed_for(network: Network, response: Any, rng: np.random.Generator) -> NDArray:
    """As `draw_needed`, for a response in any form that `cascade` takes."""
    if (theta := node_thresholds(network, response)) is None:
        return draw_needed(network, parse_part("response", response), rng)
    degree = network.degree
    product = theta * degree
    needed = np.floor(product).astype(np.int32) + 1
    # Floats decide, except where theta k is so near a whole number that only exact arithmetic can.
    close = np.flatnonzero(abs(product - product.round()) < _NEARLY_WHOLE)
    values, which = np.unique(theta[close], return_inverse=True)
    for value, nodes in zip(values, np.split(close[np.argsort(which)], np.cumsum(np.bincount(which)))):
        needed[nodes] = Fractional(theta=value).needed(degree[nodes].astype(np.int64))
    return needed
