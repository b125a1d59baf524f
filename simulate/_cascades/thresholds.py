"""How many active neighbours each node of one network needs or, with weights, how many units of weight."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Absolute, Fractional, Gaussian, InputError, KCore, Response, Thresholds
from ...model.internal import Step, limits, needed_for_shares, parse_part
from .._network.network import Network, node_thresholds

_SURE = (Fractional, Absolute, KCore)  # responses that draw no random number
_TIE = 1e-12  # a share of rounded weights this near theta, relatively, is taken to equal it
_JUST_BELOW = 1e-10  # to be at least theta is to be above this much less


def draws_thresholds(responses: Sequence[Response]) -> bool:
    """Whether chance has a say in what a node needs."""
    return not all(isinstance(response, Step) and response.height in (0, 1) for response in responses)


def draw_needed(network: Network, responses: Sequence[Response], rng: np.random.Generator) -> NDArray:
    """What each node needs, under one response for all or one for each module."""
    influence = network._influence
    incoming = network.in_degree if influence is None else influence.incoming

    def draw(response: Response, nodes: NDArray | slice) -> NDArray:
        if influence is None:
            return response.draw(incoming[nodes], rng).astype(np.int32, copy=False)
        if type(response) is Thresholds:
            theta = response.draw_shares(network.in_degree[nodes], rng)
            weight = _weight_for_shares(theta, incoming[nodes], influence.is_exact, response.strict)
        else:
            weight = _draw_weight(response, incoming[nodes], influence.is_exact, rng)
        return weight.astype(incoming.dtype, copy=False)

    if len(responses) == 1:
        return draw(responses[0], slice(None))
    if len(responses) != network.modules:
        raise InputError(f"response lists {len(responses)} for {network.modules} modules")
    needed = np.empty_like(incoming)
    for response, nodes in zip(responses, network.members):
        needed[nodes] = draw(response, nodes)
    return needed


def needed_for(network: Network, response: Any, rng: np.random.Generator) -> NDArray:
    """As `draw_needed`, for a response in any form that `cascade` takes. The array must not be changed."""
    if (theta := node_thresholds(network, response)) is None:
        responses, last = parse_part("response", response), network._last_needed
        if not all(type(own) in _SURE for own in responses):
            return draw_needed(network, responses, rng)
        if (needed := last.get(responses)) is None:
            last.clear()
            last[responses] = needed = draw_needed(network, responses, rng)
        return needed
    if (influence := network._influence) is None:
        return needed_for_shares(theta, network.in_degree)
    return _weight_for_shares(theta, influence.incoming, influence.is_exact, strict=True)


def threshold_shares(network: Network, response: Any, rng: np.random.Generator) -> NDArray:
    """The active share that each node must exceed, under the same draws as `needed_for`.

    A rule that counts neighbours gives the middle of the shares that act like it, or an infinity for a node
    that needs none or can never have enough.
    """
    if (theta := node_thresholds(network, response)) is not None:
        return theta
    responses, theta = parse_part("response", response), np.empty(network.nodes)
    for own, nodes in zip(responses, network.members if len(responses) > 1 else [slice(None)]):
        degree = network.in_degree[nodes]
        if type(own) is Fractional:
            theta[nodes] = own.theta if own.strict else own.theta - _JUST_BELOW
        elif type(own) is Thresholds:
            theta[nodes] = own.draw_shares(degree, rng) - (0 if own.strict else _JUST_BELOW)
        elif type(own) is Gaussian:
            theta[nodes] = _normal_shares(own, len(degree), rng)
        else:
            needed = own.draw(degree, rng)
            middle = (needed - 0.5) / np.maximum(degree, 1)
            theta[nodes] = np.select([needed == 0, needed > degree], [-np.inf, np.inf], middle)
    return theta


def _normal_shares(response: Gaussian, nodes: int, rng: np.random.Generator) -> NDArray:
    """From one uniform number each, like `Response.draw`."""
    from scipy.special import ndtri

    return response.theta + response.sd * ndtri(rng.random(nodes))


def _draw_weight(response: Response, incoming: NDArray, is_exact: bool, rng: np.random.Generator) -> NDArray:
    """Only a threshold on the active share carries over to weights. A subclass may follow another rule."""
    if type(response) is Fractional:
        if is_exact and incoming.max(initial=0) <= limits.DEGREE:
            return response.draw(incoming, rng)  # from its table by degree, which is quicker
        if is_exact:
            return response.needed(incoming.astype(np.int64))
        return (_clearly_above if response.strict else _nearly_at)(response.theta, incoming)
    if type(response) is Gaussian:
        theta = _normal_shares(response, len(incoming), rng)
        needed = np.floor(theta.clip(0, 1) * incoming).astype(np.int64) + 1
        return np.select([incoming == 0, theta < 0, theta >= 1], [1, 0, incoming + 1], needed)
    raise InputError(
        f"the response {response.kind!r} counts neighbours, so it has no use for this network's weights; "
        "give a fractional, gaussian or thresholds response or thresholds by node, or "
        "leave out the option weight"
    )


def _weight_for_shares(theta: NDArray, incoming: NDArray, is_exact: bool, strict: bool) -> NDArray:
    """The weight that each node needs, under its own threshold."""
    if is_exact:
        return needed_for_shares(theta, incoming, strict)
    return (_clearly_above if strict else _nearly_at)(theta, incoming)


def _clearly_above(theta: NDArray | float, incoming: NDArray) -> NDArray:
    """The least rounded weight whose share is above theta, and no tie."""
    return np.floor((theta + _tie(theta)) * incoming).astype(np.int64) + 1


def _nearly_at(theta: NDArray | float, incoming: NDArray) -> NDArray:
    """The least rounded weight whose share is at least a tie with theta."""
    return np.where(incoming == 0, 1, np.ceil((theta - _tie(theta)) * incoming).astype(np.int64))


def _tie(theta: NDArray | float) -> NDArray:
    """It vanishes at 0 and at 1, where the rule is "any neighbour" or "all of them"."""
    return _TIE * np.minimum(theta, 1 - theta)
