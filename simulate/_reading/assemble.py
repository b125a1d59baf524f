"""From a graph as it came to a `Network`: its edges chosen, made simple, given modules, and described."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import as_printed, limits, suggestion
from .._network.build import simple_network
from .._network.network import Network
from .._network.weights import MOST_EXACT
from .._random import Rng, seed_of
from .names import natural_order
from .raw import Column, Doubt, RawGraph, Readings, Request
from .table import FEW, MISSING, as_numbers, as_series, counts_rows, plain

_RELATIONS = ("relation", "relationship", "layer")  # headings
_IDS = ("id", "edgeid", "index", "key", "networkxkey", "unnamed0")
_MOST_OFFERED = 20  # relations
_WHOLE_FLOATS = 2**53  # from here on, a float cannot hold every whole number
_BYTES_PER_DETECTED_EDGE = 250


def assemble(raw: RawGraph, request: Request) -> Network:
    """The simple network that the request asks for, in one module. What changes it is never dropped unasked."""
    limits.whole("the number of edges", len(raw.a), 0, limits.EDGES)
    kept = _chosen_edges(raw, request)
    if questions := dict(_questions(raw, request, kept)):
        rows = [raw.edge(edge) for edge in range(min(len(raw.a), 3))]
        raise Doubt(questions, raw.table.start if raw.table else rows)
    weight = None if request.weight is None else _column(raw, request.weight, "weight")
    weights = None if weight is None else _weights(raw, weight, kept)
    a, b = raw.a[kept], raw.b[kept]
    declared = np.broadcast_to(bool(request.directed) if raw.directed is None else raw.directed, len(raw.a))[
        kept
    ]
    one_way = declared if request.directed and (raw.directed is None or np.any(raw.directed)) else None
    network = simple_network(a, b, len(raw.names), one_way, weights)
    counted = a != b if weights is None else (a != b) & (weights > 0)
    listed = np.count_nonzero(counted) + (0 if one_way is None else np.count_nonzero(counted & ~one_way))
    dropped = {
        "loops": int(np.count_nonzero(a == b)),
        "repeated edges": int(listed) - network.edges,
        "directions": 0 if network.directed or raw.directed is None else int(np.count_nonzero(declared)),
        "weights": 0 if network.weighted or not _has_values(raw) else len(a),
    }
    if network.weighted:
        dropped["edges of weight 0"] = len(a) - dropped["loops"] - int(np.count_nonzero(counted))
    if len(a) < len(raw.a):
        dropped["edges that were not asked for"] = len(raw.a) - len(a)
    network = replace(network, names=raw.names, _other_names=raw.other_names, dropped=dropped)
    first = (
        f"; the first edge is {raw.edge(0 if isinstance(kept, slice) else int(kept.argmax()))}"
        if len(a)
        else ""
    )
    notes = (_summary(network, raw.reading, weight) + first, *raw.notes, *_remarks(network, weights))
    return replace(network, notes=notes)


def _column(raw: RawGraph, asked: Column, option: str) -> str:
    """The edges' column or attribute that the user means. One that has no name is also called "weight"."""
    names = list(raw.edge_values)
    if raw.table:
        with suppress(InputError):
            asked = raw.table.label(raw.table.find(asked, option))
    found = [name for name in names if name == str(asked)] or [n for n in names if plain(n) == plain(asked)]
    if not found and plain(asked) in ("weight", "value", "3") and (names[:1] == ["weight"] or names == ["3"]):
        found = names[:1]
    if len(found) == 1 or not len(raw.a):
        return found[0] if found else str(asked)
    hint = suggestion(asked, map(str, names)) if names else "they have none"
    raise InputError(f"the edges have no column or attribute {asked!r} for {option}; {hint}")


def _relations(raw: RawGraph, request: Request) -> pd.Series | None:
    """Each edge's relation: under such a heading, or else in the one column that holds the name asked for."""
    found = [values for name, values in raw.edge_values.items() if plain(name) in _RELATIONS]
    columns = [
        pd.Series(values).astype(str)
        for values in found or raw.edge_values.values()
        if found or request.relation
    ]
    columns = [column for column in columns if found or (column == request.relation).any()]
    return columns[0].fillna("none") if len(columns) == 1 or found else None


def _chosen_edges(raw: RawGraph, request: Request) -> Any:
    """A mask of the edges in the relation asked for whose value to `keep` by is positive; or a slice of all."""
    masks = []
    if request.relation is not None:
        relations = _relations(raw, request)
        names = [] if relations is None else relations.unique().tolist()
        found = [name for name in names if name == request.relation]
        if found := found or [name for name in names if plain(name) == plain(request.relation)]:
            masks.append((relations == found[0]).to_numpy(bool))
        elif request.relation != "all":
            hint = suggestion(request.relation, names) if names else "no single column of the edges holds it"
            raise InputError(f"it has no relation {request.relation!r}; {hint}")
    if request.keep is not None:
        values = raw.edge_values.get(_column(raw, request.keep, "keep"), ())
        numbers = as_numbers(values, only_signs=True)
        for edge in np.flatnonzero(np.isnan(numbers) & pd.notna(np.asarray(pd.Series(values)))):
            if (text := str(pd.Series(values).iloc[edge])) not in MISSING:
                raise _refusal(raw, edge, f"the value {text!r}, which is not a number")
        masks.append(numbers > 0)
    return np.logical_and.reduce(masks) if masks else slice(None)


def _questions(raw: RawGraph, request: Request, kept: Any) -> Iterator[tuple[str, Readings]]:
    if request.relation is None and (relations := _relations(raw, request)) is not None:
        if len(counts := relations.value_counts(sort=False)) > 1:
            each = {
                f"only {name} ({n:,} rows)": {"relation": name} for name, n in counts[:_MOST_OFFERED].items()
            }
            yield f"it has {len(counts):,} relations", each | {"all of them together": {"relation": "all"}}
    if request.directed is None and raw.directed is not None and np.any(raw.directed):
        readings = {"influence runs from source to target": {"directed": True}}
        yield "its edges have a direction", readings | {"influence runs both ways": {"undirected": True}}
    if request.weight is None and request.keep is None and not request.unweighted:
        readings = {}
        for name, numbers in _numeric_columns(raw):
            if ((numbers <= 0) & (raw.a != raw.b))[kept].any():
                signs = {"keep": name} if (numbers < 0).any() else {}
                readings[f"only edges with a positive value in {name!r} count"] = {"keep": name}
                readings[f"the same, weighted by {name!r}"] = {**signs, "weight": name}
        if readings:
            readings["every edge counts alike"] = {"unweighted": True}
            yield "some edges have a value of 0 or less", readings


def _numeric_columns(raw: RawGraph) -> Iterator[tuple[str, NDArray]]:
    """Those with values, and not with names, relations or the edges' own numbers."""
    for name, values in raw.edge_values.items():
        is_label = plain(name) in _RELATIONS + _IDS or str(name).startswith(("_", "#"))
        is_label = is_label or (name == "1" and counts_rows(values))
        if not is_label and not np.isnan(as_numbers(as_series(values).dropna()[:FEW], only_signs=True)).all():
            yield name, as_numbers(values, only_signs=True)


def _has_values(raw: RawGraph) -> bool:
    """Whether the edges have anything beside the ones of a matrix."""
    columns = [values for name, values in raw.edge_values.items() if plain(name) not in _IDS]
    return any(not isinstance(values, np.ndarray) or (values != 1).any() for values in columns)


def _weights(raw: RawGraph, name: str, kept: Any) -> NDArray:
    """A number from 0 up for each edge that is kept: floats, or integers where floats would lose digits."""
    values, edges = raw.edge_values.get(name, []), np.arange(len(raw.a))[kept]
    weights = as_printed(as_numbers(values)[kept]).astype(float)
    weights[np.isnan(weights) & (raw.a == raw.b)[kept]] = 0  # as on the diagonal of many a matrix
    for at in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1]:
        cell = pd.Series(values, dtype=object).iloc[edges[at]]
        if np.all(pd.isna(cell)) or str(cell) in MISSING or cell == "":
            raise _refusal(raw, edges[at], "no weight")
        if weights[at] < 0:
            raise _refusal(raw, edges[at], f"the negative weight {cell}; --keep {name} leaves out such edges")
        raise _refusal(raw, edges[at], f"the weight {str(cell)[:40]!r}, which is not a finite number")
    with np.errstate(over="ignore"):
        if np.isinf(2 * weights.sum()):
            raise InputError(
                "the weights add up to more than a float can hold; divide them all by one number"
            )
    if _WHOLE_FLOATS <= weights.max(initial=0) <= MOST_EXACT and not (weights % 1).any():
        with suppress(ArithmeticError):
            return np.array([int(Decimal(str(value))) for value in np.asarray(values, dtype=object)[kept]])
    return weights


def _refusal(raw: RawGraph, edge: int, fault: str) -> InputError:
    return InputError(
        f"{f'{raw.table.line(edge)}: ' if raw.table else ''}the edge {raw.edge(edge)} has {fault}"
    )


def _summary(network: Network, reading: str, weight: str | None) -> str:
    """The line that every read gives."""
    repeats = "repeated edges" if network.directed else "repeated or reversed edges"
    words = {
        "repeated edges": f"{repeats} (their weights were added)" if network.weighted else repeats,
        "weights": "weights or further columns",
    }
    lost = [f"{count:,} {words.get(what, what)}" for what, count in network.dropped.items() if count]
    direction = "directed" if network.directed else "undirected"
    weighting = "unweighted" if weight is None else f"weighted by {weight!r}"
    return (
        f"read {reading}: {network.nodes:,} nodes and {network.edges:,} edges, "
        f"{direction} and {weighting}; dropped {', '.join(lost) or 'nothing'}"
    )


def _remarks(network: Network, weights: NDArray | None) -> Iterator[str]:
    is_rounded = network._influence is not None and not network._influence.is_exact
    if is_rounded and weights is not None and not (weights % 1).any():
        yield f"a node's weights add up to more than {MOST_EXACT:.0e}, so shares are compared to 12 digits"


def with_modules(network: Network, labels: Any, detect: bool, rng: Rng) -> Network:
    """The network with these modules, or else with detected ones."""
    notes = network.notes
    if labels is None and detect:
        labels = _communities(network.skeleton(), seed := seed_of(rng))
        ignoring = "" if network.is_plain else ", without direction or weights"
        notes += (
            f"no modules were given, so Louvain's method detected {labels.max() + 1} with seed {seed}{ignoring}",
        )
    elif labels is None:
        labels = np.zeros(network.nodes, dtype=int)
    if len(labels) != network.nodes:
        raise InputError(f"there are {len(labels):,} modules listed for {network.nodes:,} nodes")
    try:
        codes, found = pd.factorize(
            pd.Series(labels if hasattr(labels, "dtype") else list(labels), dtype=object)
        )
    except (TypeError, ValueError):
        raise InputError("each node should have one module, named by a word or a number") from None
    if codes.min() < 0:
        raise InputError(f"node {network.names[codes.argmin()]!r} has no module")
    order = natural_order(names := found.tolist())
    if len(names) > max(4, 0.8 * network.nodes):
        notes += ("most nodes have a module of their own; check that these are not names or measurements",)
    module = np.argsort(order).astype(np.uint32)[codes]
    return replace(network, module=module, module_names=[names[code] for code in order], notes=notes)


def _communities(network: Network, seed: int) -> NDArray:
    """By Louvain's method, largest first. Nodes without edges share the last one."""
    from scipy.sparse import csr_matrix
    from sknetwork.clustering import Louvain

    limits.require_memory(_BYTES_PER_DETECTED_EDGE * network.edges, "detecting modules")
    labels, linked = np.zeros(network.nodes, dtype=int), network.degree > 0
    if linked.any():
        method = Louvain(
            shuffle_nodes=True, random_state=seed % 2**32, return_probs=False, return_aggregate=False
        )
        found = method.fit_predict(csr_matrix(network.to_scipy()[linked][:, linked]))
        _, first, found, sizes = np.unique(found, return_index=True, return_inverse=True, return_counts=True)
        labels[:] = len(sizes)
        labels[linked] = np.argsort(np.lexsort((first, -sizes)))[found]
    return labels
