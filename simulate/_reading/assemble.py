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
from .._network.csr import from_arcs, from_pairs
from .._network.network import Network
from .._network.weights import MOST_EXACT, as_decimals, exact_weights, rounded_weights
from .._random import Rng, seed_of
from .names import case_notes, natural_order
from .raw import Column, Doubt, RawGraph, Readings, Request
from .table import FEW, MISSING, as_numbers, as_series, counts_rows, plain

_RELATIONS = ("relation", "relationship", "layer")  # headings
_IDS = ("id", "edgeid", "index", "key", "networkxkey", "unnamed0")
_MOST_OFFERED = 20  # relations
_WHOLE_FLOATS = 2**53  # from here on, a float cannot hold every whole number
_BYTES_PER_DETECTED_EDGE = 250


def assemble(raw: RawGraph, request: Request) -> Network:
    """The simple network that the request asks for, in one module."""
    limits.whole("the number of edges", rows := len(raw.a), 0, limits.EDGES)
    raw = replace(raw, edge_values={str(name): as_series(cells) for name, cells in raw.edge_values.items()})
    if request.relation is not None:
        raw = _in_relation(raw, request.relation)
    if request.keep is not None:
        raw = _with_edges(raw, _numbers(raw, _column(raw, request.keep, "keep"), only_signs=True) > 0)
    if rows and not len(raw.a):
        raise InputError("`keep` leaves none of its edges")
    if questions := dict(_questions(raw, request)):
        first_edges = [raw.edge(edge) for edge in range(min(len(raw.a), 3))]
        raise Doubt(questions, first_edges if raw.table is None else raw.table.start)
    weight = None if request.weight is None else _column(raw, request.weight, "weight")
    weights = None if weight is None else _weights(raw, weight)
    declared = True if raw.directed is None else raw.directed
    one_way = np.broadcast_to(declared, len(raw.a)) if request.directed and np.any(declared) else None
    network = simple_network(raw.a, raw.b, len(raw.names), one_way, weights)
    dropped = _dropped(raw, network, one_way, weights)
    dropped |= {"edges that were not asked for": rows - len(raw.a)} if len(raw.a) < rows else {}
    network = replace(network, names=raw.names, _other_names=raw.other_names, dropped=dropped)
    return replace(network, notes=(_summary(network, raw, weight), *raw.notes, *_remarks(network, weights)))


def _with_edges(raw: RawGraph, kept: NDArray) -> RawGraph:
    """The graph with only these edges, and all of its nodes."""
    return replace(
        raw,
        a=raw.a[kept],
        b=raw.b[kept],
        directed=raw.directed[kept] if isinstance(raw.directed, np.ndarray) else raw.directed,
        edge_values={name: cells[kept] for name, cells in raw.edge_values.items()},
        table=None if raw.table is None else replace(raw.table, cells=raw.table.cells[kept]),
    )


def _in_relation(raw: RawGraph, relation: str) -> RawGraph:
    """The edges of one relation. It stands under such a heading, or else in the one column that holds it."""
    columns = _relations(raw) or [cells.astype(str) for cells in raw.edge_values.values()]
    marks = [cells.str.casefold().eq(relation.casefold()).to_numpy(bool) for cells in columns]
    if len(found := [kept for kept in marks if kept.any()]) == 1:
        return _with_edges(raw, found[0])
    if relation == "all":
        return raw
    hint = suggestion(relation, columns[0].unique()) if _relations(raw) else "no single column holds it"
    raise InputError(f"it has no relation {relation!r}; {hint}")


def _relations(raw: RawGraph) -> list[pd.Series]:
    columns = [cells for name, cells in raw.edge_values.items() if plain(name) in _RELATIONS]
    return [cells.astype(str).fillna("none") for cells in columns]


def _questions(raw: RawGraph, request: Request) -> Iterator[tuple[str, Readings]]:
    """The questions to ask the user before a relation, a direction or a column of values is dropped."""
    for relations in _relations(raw)[:1] if request.relation is None else ():
        names = relations.unique().tolist()
        readings = {f"only {name!r}": {"relation": name} for name in names[:_MOST_OFFERED]}
        if len(names) > 1:
            yield f"it has {len(names):,} relations", readings | {"all together": {"relation": "all"}}
    if request.directed is None and raw.directed is not None and np.any(raw.directed):
        readings = {"influence runs from source to target": {"directed": True}}
        yield "its edges have a direction", readings | {"influence runs both ways": {"undirected": True}}
    if request.weight is None and request.keep is None and not request.unweighted:
        readings = {}
        for name in _columns_of_values(raw):
            numbers = as_numbers(raw.edge_values[name], only_signs=True)
            if ((numbers <= 0) & (raw.a != raw.b)).any() and np.nan_to_num(numbers).any():
                signs = {"keep": name} if (numbers < 0).any() else {}
                readings[f"only edges with a positive value in {name!r} count"] = {"keep": name}
                readings[f"the same, weighted by {name!r}"] = {**signs, "weight": name}
        if readings:
            readings["every edge counts alike"] = {"unweighted": True}
            yield "some edges have a value of 0 or less", readings


def _columns_of_values(raw: RawGraph) -> Iterator[str]:
    """The names of the numeric columns, apart from those that number the edges or their relations."""
    for name, cells in raw.edge_values.items():
        is_label = (
            plain(name) in _RELATIONS + _IDS or name[:1] in "_#" or (name == "1" and counts_rows(cells))
        )
        if not is_label and not np.isnan(as_numbers(cells.dropna()[:FEW], only_signs=True)).all():
            yield name


def _column(raw: RawGraph, asked: Column, option: str) -> str:
    """The column or attribute that the user means. The third of three is also called "weight" or "value"."""
    names = list(raw.edge_values)
    if raw.table is not None:
        with suppress(InputError):
            asked = raw.table.label(raw.table.find(asked, option))
    found = [name for name in names if name == str(asked)] or [n for n in names if plain(n) == plain(asked)]
    if not found and plain(asked) in ("weight", "value", "3") and (names[:1] == ["weight"] or names == ["3"]):
        found = names[:1]
    if len(found) == 1 or not len(raw.a):
        return found[0] if found else str(asked)
    hint = suggestion(asked, names) if names else "they have none"
    raise InputError(f"the edges have no column or attribute {asked!r} for {option}; {hint}")


def _numbers(raw: RawGraph, name: str, only_signs: bool = False) -> NDArray:
    """The numbers in a column, with NaN where one is missing."""
    cells = raw.edge_values.get(name, pd.Series(dtype=float))
    numbers = as_numbers(cells, only_signs)
    for edge in np.flatnonzero(np.isnan(numbers) & cells.notna().to_numpy(bool)).tolist():
        if (text := str(cells.iloc[edge])) and text not in MISSING:
            raise _refusal(raw, edge, f"the value {text[:40]!r}, which is not a number")
    return numbers


def _weights(raw: RawGraph, name: str) -> NDArray:
    """A number from 0 up for each edge: floats, or integers where floats would lose digits."""
    weights = as_printed(_numbers(raw, name)).astype(float)
    weights[np.isnan(weights) & (raw.a == raw.b)] = 0  # as on the diagonal of many a matrix
    if (is_bad := ~((weights >= 0) & (weights < np.inf))).any():
        weight = weights[edge := int(is_bad.argmax())]
        negative = f"the negative weight {weight:g}; --keep {name} leaves out such edges"
        raise _refusal(
            raw, edge, negative if weight < 0 else "no finite weight" if weight > 0 else "no weight"
        )
    if weights.max(initial=0) > np.finfo(float).max / (2 * len(weights) + 1):
        raise InputError("the weights may add up to more than a float holds; divide them all by one number")
    if _WHOLE_FLOATS <= weights.max(initial=0) <= MOST_EXACT and not (weights % 1).any():
        with suppress(ArithmeticError):
            return np.array([int(Decimal(str(value))) for value in raw.edge_values[name].tolist()])
    return weights


def _refusal(raw: RawGraph, edge: int, fault: str) -> InputError:
    place = "" if raw.table is None else f"{raw.table.line(edge)}: "
    return InputError(f"{place}the edge {raw.edge(edge)} has {fault}")


def _dropped(raw: RawGraph, network: Network, one_way: Any, weights: NDArray | None) -> dict[str, int]:
    is_loop = raw.a == raw.b
    kept = ~is_loop if weights is None else ~is_loop & (weights > 0)
    listed = np.count_nonzero(kept) + (0 if one_way is None else np.count_nonzero(kept & ~one_way))
    declared = 0 if raw.directed is None else np.count_nonzero(np.broadcast_to(raw.directed, len(raw.a)))
    columns = [cells for name, cells in raw.edge_values.items() if plain(name) not in _IDS]
    has_values = any(cells.dtype.kind not in "biuf" or (cells != 1).any() for cells in columns)
    dropped = {
        "loops": np.count_nonzero(is_loop),
        "repeated edges": listed - network.edges,
        "directions": 0 if network.directed else declared,
        "weights": len(raw.a) if has_values and not network.weighted else 0,
    }
    dropped |= {"edges of weight 0": np.count_nonzero(~is_loop & ~kept)} if network.weighted else {}
    return {what: int(count) for what, count in dropped.items()}


def _summary(network: Network, raw: RawGraph, weight: str | None) -> str:
    """The line that every read gives."""
    repeats = "repeated edges" if network.directed else "repeated or reversed edges"
    words = {
        "repeated edges": f"{repeats} (their weights were added)" if network.weighted else repeats,
        "weights": "weights or further columns",
    }
    lost = [f"{count:,} {words.get(what, what)}" for what, count in network.dropped.items() if count]
    direction = "directed" if network.directed else "undirected"
    weighting = "unweighted" if weight is None else f"weighted by {weight!r}"
    first = f"; the first edge is {raw.edge(int((raw.a != raw.b).argmax()))}" if network.edges else ""
    return (
        f"read {raw.reading}: {network.nodes:,} nodes and {network.edges:,} edges, "
        f"{direction} and {weighting}; dropped {', '.join(lost) or 'nothing'}{first}"
    )


def _remarks(network: Network, weights: NDArray | None) -> Iterator[str]:
    is_rounded = network._integer_weights is not None and not network._integer_weights.is_exact
    if is_rounded and weights is not None and not (weights % 1).any():
        yield f"a node's weights add up to more than {MOST_EXACT:.0e}, so shares are compared to 12 digits"


def with_modules(network: Network, labels: Any, detect: bool, rng: Rng) -> Network:
    """The network with these modules, or else with detected ones."""
    notes = network.notes
    if labels is None and detect:
        labels = _communities(network.skeleton(), seed := seed_of(rng))
        notes += (f"no modules were given, so Louvain's method found {labels.max() + 1} with seed {seed}",)
    elif labels is None:
        labels = np.zeros(network.nodes, dtype=int)
    if len(labels) != network.nodes:
        raise InputError(f"there are {len(labels):,} modules listed for {network.nodes:,} nodes")
    try:
        codes, found = pd.factorize(pd.Series(labels, dtype=getattr(labels, "dtype", object)))
    except (TypeError, ValueError):
        raise InputError("each node should have one module, named by a word or a number") from None
    if codes.min() < 0:
        raise InputError(f"node {network.names[int(codes.argmin())]!r} has no module")
    order = natural_order(names := found.tolist())
    notes += tuple(case_notes(pd.Series(list(map(str, names))), "modules"))
    if len(names) > max(4, 0.8 * network.nodes):
        notes += ("most nodes have a module of their own; check that these are not names or measurements",)
    module = np.argsort(order).astype(np.uint32)[codes]
    return replace(network, module=module, module_names=[names[code] for code in order], notes=notes)


def _communities(network: Network, seed: int) -> NDArray:
    """Each node's community by Louvain's method, largest first. Nodes without edges share the last one."""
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


def simple_network(
    a: NDArray, b: NDArray, nodes: int, one_way: NDArray | None = None, weights: NDArray | None = None
) -> Network:
    """Build a one-module network of the edges (a[i], b[i]). Loops and edges of weight 0 are dropped.

    Repeated edges add their weights. With `one_way` the network is directed: the edges marked there run from
    a to b, and the others both ways.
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
        integers = exact_weights(units, indices, nodes)
    else:
        indptr, indices, weights = from_arcs(sources, targets, weights.astype(float), nodes, not directed)
        integers = rounded_weights(weights, indices, nodes)
    return Network(indptr, indices, *nameless, directed=directed, weights=weights, _integer_weights=integers)
