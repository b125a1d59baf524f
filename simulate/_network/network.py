"""A simple network whose nodes belong to modules."""

import operator
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Model
from ...model.internal import (
    ALL,
    as_printed,
    html_summary,
    html_table,
    limits,
    seeding_parts,
    suggestion,
)
from .csr import components, count_links, from_pairs, group
from .fit import fit
from .named_nodes import incomplete_mask, parse_selection
from .weights import IntegerWeights, exact_weights

if TYPE_CHECKING:
    from networkx import Graph
    from scipy.sparse import csr_array


MOST_SUGGESTED = 10_000  # names among which a misspelt one is looked for


class Multigraph(NamedTuple):
    """The `degree` and `links` of a sample before its loops and repeated edges were dealt with."""

    degree: NDArray
    links: NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A simple network whose nodes belong to modules, perhaps with direction and weights.

    `sample`, `read_network` and `as_network` make one. Nodes and modules are numbered from 0, and arrays are
    in that order.

    Attributes
    ----------
    names : sequence
        Each node's name.
    module : ndarray
        The number of each node's module.
    module_names : sequence
        Each module's name.
    dropped : mapping
        How many loops, repeated edges and so on were removed.
    notes : tuple of str
        For a network of your own, that and anything else assumed, in words.
    indptr, indices : ndarray
        Node v's neighbours are ``indices[indptr[v] : indptr[v + 1]]``. With direction, they are the nodes
        that v influences.
    directed : bool
        Whether influence runs only one way along an edge.
    weights : ndarray or None
        The weight of the edge to each entry of `indices`.

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": "left", "b": "left", "c": "right"})
    >>> path.degree.tolist(), path.sizes.tolist(), path.links.tolist()
    ([1, 2, 1], [2, 1], [[2, 1], [1, 0]])
    """

    indptr: NDArray
    indices: NDArray
    module: NDArray
    names: Sequence[Any]
    module_names: Sequence[Any]
    dropped: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    directed: bool = False
    weights: NDArray | None = None
    _integer_weights: IntegerWeights | None = None
    _multigraph: Multigraph | None = None
    _other_names: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # such as ids beside labels
    _in_words: ClassVar = "a Network, as simulate.as_network makes from a graph"  # for `checks_types`

    def __repr__(self) -> str:
        return f"<Network: {self._counts()}>"

    def _repr_html_(self) -> str:
        mean_degree = np.bincount(self.module, self.degree, self.modules) / np.maximum(self.sizes, 1)
        headings = ["module", "nodes", "mean out-degree" if self.directed else "mean degree"]
        rows = zip(map(str, self.module_names), self.sizes, mean_degree)
        return html_summary(f"A network of {self._counts()}", html_table(headings, rows), self.notes)

    def _counts(self) -> str:
        edges = "edges" if self.is_plain else f"{self.nature} edges"
        return f"{self.nodes:,} nodes, {self.edges:,} {edges}, {self.modules:,} modules"

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return self.weights is not None

    @property
    def is_plain(self) -> bool:
        """Whether it is undirected and unweighted, as the paper assumes."""
        return not (self.directed or self.weighted)

    @property
    def nature(self) -> str:
        """The words "directed", "weighted" or both, as far as they apply."""
        return " and ".join(["directed"] * self.directed + ["weighted"] * self.weighted)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.module)

    @property
    def edges(self) -> int:
        """The number of edges. With direction, a pair of opposite ones counts as two."""
        return len(self.indices) if self.directed else len(self.indices) // 2

    @property
    def modules(self) -> int:
        """The number of modules."""
        return len(self.module_names)

    @property
    def degree(self) -> NDArray:
        """Each node's degree. With direction it is the out-degree: how many nodes it influences."""
        return (self.indptr[1:] - self.indptr[:-1]).view(np.int32)

    @property
    def in_degree(self) -> NDArray:
        """How many nodes influence each node. Without direction, that is its `degree`."""
        return self._in_degree.copy() if self.directed else self.degree

    @cached_property
    def _in_degree(self) -> NDArray:
        return np.bincount(self.indices, minlength=self.nodes).astype(np.int32)

    @cached_property
    def _most_in_degree(self) -> int:
        return int(self.in_degree.max(initial=0))

    @cached_property
    def _last_needed(self) -> dict[Any, NDArray]:
        """A cache of what each node needs under the last deterministic responses that were used."""
        return {}

    @property
    def rows(self) -> tuple[NDArray, NDArray, NDArray | None]:
        """The `indptr`, `indices` and `units` that the cascade kernels take."""
        return self.indptr, self.indices, self._integer_weights and self._integer_weights.units

    @cached_property
    def members(self) -> list[NDArray]:
        """The nodes of each module."""
        order, ends = group(self.module, self.modules)
        return [order[begin:end] for begin, end in zip([0, *ends], ends)]

    @property
    def sizes(self) -> NDArray:
        """The number of nodes in each module."""
        return np.array([len(nodes) for nodes in self.members])

    @property
    def links(self) -> NDArray:
        """``links[i, j]`` counts the edge ends of module i that lead to module j, so an inside edge twice.

        With direction, it counts each edge from module i to module j once. Weights play no part.
        """
        limits.require_memory(8 * self.modules**2, f"counting links among {self.modules:,} modules")
        return count_links(self.indptr, self.indices, self.module, self.modules)

    def fit(
        self,
        response: Any,
        seeding: Any = None,
        *,
        seeds: Iterable[Hashable] | None = None,
        correlations: bool = False,
    ) -> Model:
        """The model with this network's module sizes, degrees by module and links between modules.

        With direction, it has the in-degrees and the out-degrees, and takes them to be independent. With
        weights, each link draws from their distribution, whatever its nodes. Unless they are a few small
        multiples of one unit, they are grouped into at most twelve whole numbers.

        Parameters
        ----------
        response : Response, callable, list of them, mapping or ndarray
            As in `cascade`. Thresholds given node by node become `Thresholds` for each module, with
            the distribution that the nodes of each in-degree have; or a `Fractional`, if they are all equal.
        seeding : Seeding or list of Seeding, optional
        seeds : iterable, optional
            The seeds' names, in place of a `seeding`. They become a `ByDegree`, with their share of each
            degree in each module. With direction that is the out-degree.
        correlations : bool, default False
            Also keep the links between classes of degree, as a `Correlated` wiring. The network has to be
            undirected and unweighted.

        Returns
        -------
        Model
            With a `Table` of degrees for each module, and a `Matrix` whose `coupling` is 1. A number of
            `seeds` becomes its share of the module.

        Examples
        --------
        >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": "left", "b": "left", "c": "right"})
        >>> path.fit(Fractional(theta=0.4), seeds=["a"]).degrees[0]
        Table(pk=(0.0, 0.5, 0.5))
        """
        parts, theta = list(seeding_parts(seeding, seeds)), node_thresholds(self, response)
        start = parts if seeds is None else self.find_nodes(seeds)
        return fit(self, response if theta is None else theta, start, correlations)

    def largest_component(self) -> "Network":
        """The largest connected component, whichever way its edges point.

        Returns
        -------
        Network
            Nodes keep their names. All modules stay, even if empty.

        Examples
        --------
        >>> as_network([(1, 2), (2, 3), (4, 5)], modules=[0, 0, 0, 1, 1]).largest_component().names
        [1, 2, 3]
        """
        component = self.components()
        inside = component == np.bincount(component).argmax()
        kept = np.flatnonzero(inside)
        names = kept if isinstance(self.names, range) else [self.names[v] for v in kept.tolist()]
        dropped = {**self.dropped, "nodes outside the largest component": self.nodes - len(kept)}
        return replace(self.induced(inside), names=names, dropped=dropped)

    def components(self) -> NDArray:
        """The number of each node's connected component, whichever way the edges point."""
        skeleton = self.skeleton()
        return components(skeleton.indptr, skeleton.indices)

    def induced(self, inside: NDArray) -> "Network":
        """The nodes of this mask and the edges among them, numbered and named anew."""
        stays = np.repeat(inside, self.degree) & inside[self.indices]
        part, number = self.with_entries(stays), np.cumsum(inside, dtype=np.uint32) - np.uint32(1)
        indptr = np.append(0, np.cumsum(stays))[self.indptr[np.append(inside, True)]].astype(np.uint32)
        indices, nodes = number[part.indices], len(indptr) - 1
        return replace(
            part,
            indptr=indptr,
            indices=indices,
            module=self.module[inside],
            names=range(nodes),
            _integer_weights=part._integer_weights and part._integer_weights.reaching(indices, nodes),
            _other_names={},
        )

    def skeleton(self) -> "Network":
        """The same network without direction and weights."""
        return self if self.is_plain else self.with_pairs(*self.pairs())

    def pairs(self) -> tuple[NDArray, NDArray]:
        """Each edge once, as two arrays of node numbers. With direction, its source comes first."""
        owner, once = self._edges_once()
        return owner[once], self.indices[once]

    def _edges_once(self) -> tuple[NDArray, NDArray | slice]:
        """The node in whose row each entry of `indices` is, and the entries that give each edge once."""
        owner = np.repeat(np.arange(self.nodes, dtype=np.uint32), self.degree)
        return owner, slice(None) if self.directed else owner < self.indices

    def with_pairs(self, a: NDArray, b: NDArray) -> "Network":
        """The same nodes and modules, with the undirected and unweighted edges (a[i], b[i])."""
        indptr, indices = from_pairs(a, b, self.nodes)
        return replace(
            self, indptr=indptr, indices=indices, directed=False, weights=None, _integer_weights=None
        )

    def with_weights(self, whole: NDArray) -> "Network":
        """The same edges with these whole weights, one for each entry of `indices`."""
        integers = exact_weights(whole, self.indices, self.nodes)
        return replace(self, weights=whole.astype(float), _integer_weights=integers)

    def with_entries(self, chosen: NDArray) -> "Network":
        """A copy with `indices[chosen]` in place of `indices`. Each entry takes its weight along."""
        if self.weights is None or self._integer_weights is None:
            return replace(self, indices=self.indices[chosen])
        integers = self._integer_weights._replace(units=self._integer_weights.units[chosen])
        return replace(
            self, indices=self.indices[chosen], weights=self.weights[chosen], _integer_weights=integers
        )

    def to_scipy(self) -> "csr_array":
        """The adjacency matrix.

        Returns
        -------
        scipy.sparse.csr_array
            Of the weights, or else of ones, in the order of `names`. Influence runs from row to column, so it
            is symmetric unless the network is directed.

        Examples
        --------
        >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": "left", "b": "left", "c": "right"})
        >>> path.to_scipy().toarray()[1].tolist()
        [1.0, 0.0, 1.0]
        """
        from scipy.sparse import csr_array

        weights = np.ones(len(self.indices)) if self.weights is None else self.weights
        entries = weights, self.indices.astype(np.int64), self.indptr.astype(np.int64)
        return csr_array(entries, shape=(self.nodes, self.nodes)).sorted_indices()

    def to_networkx(self) -> "Graph":
        """The network as NetworkX holds one.

        Returns
        -------
        networkx.Graph or networkx.DiGraph
            With the nodes' own names, the name of each one's module as the attribute ``module``, and any
            weights as ``weight``.

        Examples
        --------
        >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": "left", "b": "left", "c": "right"})
        >>> path.to_networkx().nodes["c"]
        {'module': 'right'}
        """
        from networkx import DiGraph, Graph

        graph = DiGraph() if self.directed else Graph()
        graph.add_nodes_from(
            (name, {"module": self.module_names[i]}) for name, i in zip(self.names, self.module)
        )
        owner, once = self._edges_once()
        ends = [[self.names[v] for v in end[once].tolist()] for end in (owner, self.indices)]
        if self.weights is None:
            graph.add_edges_from(zip(*ends))
        else:
            graph.add_weighted_edges_from(zip(*ends, self.weights[once].tolist()))
        return graph

    def find_nodes(self, nodes: Iterable[Hashable]) -> NDArray:
        """The numbers of the nodes with these names, or of those that a mask of booleans marks."""
        names, marks = parse_selection(nodes, self.nodes, self._has_node)
        numbers = np.arange(self.nodes, dtype=np.uint32) if names is None else self._named(names)
        if marks is None:
            return numbers
        if len(np.unique(numbers)) < len(marks):
            raise incomplete_mask(self.nodes, len(marks))
        return numbers[np.array(marks, dtype=bool)]

    def find_ranking(self, nodes: Iterable[Hashable]) -> NDArray:
        """The numbers of these nodes, in the order given. A node named twice keeps its first place."""
        if isinstance(nodes, set | frozenset):
            raise InputError("the ranking is a set, which has no order; give a list")
        numbers = self.find_nodes(nodes)
        return numbers[np.sort(np.unique(numbers, return_index=True)[1])]

    def _named(self, names: list[Any]) -> NDArray:
        # The quickest way first, since looking up many seeds can take longer than their cascade.
        if self._is_numbered:
            with suppress(TypeError, OverflowError):
                if (numbers := np.array(array("I", names), dtype=np.uint32)).max(initial=0) < self.nodes:
                    return numbers
        with suppress(KeyError, TypeError):
            return np.fromiter(map(self._numbers.__getitem__, names), dtype=np.uint32, count=len(names))
        return np.array([_find(self._numbers, name, "node") for name in names], dtype=np.uint32)

    def _has_node(self, name: Any) -> bool:
        return _number_of(self._numbers, name) is not None

    def find_module(self, name: Hashable) -> int:
        """The number of the module with this name."""
        return _find(_numbers(self.module_names), name, "module")

    def find_seeded(self, name: Hashable) -> int | Literal["all"]:
        """The `module` of a seeding: the number of the module with this name, or else "all" for that word."""
        is_word = isinstance(name, str) and name.lower() == ALL and name not in _numbers(self.module_names)
        return ALL if is_word else self.find_module(name)

    def seeded_nodes(self, module: int | Literal["all"]) -> NDArray:
        """The nodes from which a seeding with this `module` chooses."""
        if module == ALL:
            return np.arange(self.nodes, dtype=np.uint32)
        if module >= self.modules:
            raise InputError(
                f"seeding.module = {module} is not a module: they count from 0 to {self.modules - 1}"
            )
        return self.members[module]

    def node_thresholds(self, response: Any) -> NDArray | None:
        """Each node's own threshold, or None if the response was not given node by node."""
        return node_thresholds(self, response)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return _numbers(self.names)

    @cached_property
    def _is_numbered(self) -> bool:
        """Whether each node's name is its number."""
        return isinstance(self.names, range | list) and all(map(operator.eq, self.names, range(self.nodes)))


def _numbers(names: Sequence[Any]) -> dict[Hashable, int]:
    return {name: i for i, name in enumerate(names)}


def _number_of(numbers: dict[Hashable, int], name: Any) -> int | None:
    """The number of a name, or None. Files and command lines hold text, so 4 and "4" find each other."""
    text = str(name)
    is_whole = text.removeprefix("-").isdecimal() and text == str(int(text))
    spellings = (name, text, int(text) if is_whole else text)
    return next((numbers[spelling] for spelling in spellings if spelling in numbers), None)


def _find(numbers: dict[Hashable, int], name: Any, what: str) -> int:
    try:
        if (number := _number_of(numbers, name)) is not None:
            return number
        hint = suggestion(name, map(str, list(numbers)[:MOST_SUGGESTED]))
    except TypeError:  # it cannot be hashed
        hint = "give each name by itself, and not in an inner list"
    raise InputError(f"{name!r} is not a {what} of this network; {hint}")


def require_plain(network: Network, refusal: str, cause: str) -> None:
    """Refuse a network that has direction or weights."""
    if not network.is_plain:
        options = " and ".join(["directed"] * network.directed + ["weight"] * network.weighted)
        raise InputError(
            f"{refusal}: this network is {network.nature}, and {cause}; read it without the "
            f"option{'s' * (network.directed and network.weighted)} {options}"
        )


def is_by_node(response: Any) -> bool:
    """Whether a response gives each node its own threshold: by name, as in a dict, or in their order."""
    if isinstance(response, list | tuple):
        return any(isinstance(entry, Real) for entry in response)
    is_table = isinstance(response, Mapping) and isinstance(response.get("kind"), str)
    return (hasattr(response, "items") or isinstance(response, np.ndarray)) and not is_table


def node_thresholds(network: Network, response: Any) -> NDArray | None:
    """Each node's own threshold, or None if the response was not given node by node."""
    if not is_by_node(response):
        return None
    theta = np.full(network.nodes, np.nan)
    try:
        if hasattr(response, "items"):
            nodes, values = _thresholds_by_name(network, response)
            theta[nodes] = values
        else:
            listed = as_printed(response) if hasattr(response, "dtype") else list(map(as_printed, response))
            theta[:] = np.reshape(listed, network.nodes)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"thresholds by node should be {network.nodes:,} numbers, one for each node"
        ) from None
    if (bad := np.flatnonzero(~((theta >= 0) & (theta <= 1)))).size:
        raise InputError(f"node {network.names[bad[0]]!r} has no threshold between 0 and 1")
    return theta


def _thresholds_by_name(network: Network, table: Any) -> tuple[NDArray, NDArray]:
    """The nodes in a dict, a series or a data frame, and their thresholds. No node may have two."""
    table = _threshold_column(network, table) if hasattr(table, "columns") else table
    pairs = list(as_printed(table).items())
    nodes = network._named([name for name, _ in pairs])
    values = np.array([as_printed(value) for _, value in pairs], dtype=float).reshape(len(pairs))
    _, first, same = np.unique(nodes, return_index=True, return_inverse=True)
    earlier = values[first[same]]
    if (clashes := np.flatnonzero((values != earlier) & ~(np.isnan(values) & np.isnan(earlier)))).size:
        row = clashes[0]
        raise InputError(
            f"node {pairs[row][0]!r} has two thresholds, {earlier[row]} and {values[row]}; keep one of them"
        )
    return nodes, values


def _threshold_column(network: Network, frame: Any) -> Any:
    """A frame's thresholds as a series. Of two columns, the one that names more nodes becomes the index."""
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if frame.shape[1] != 2:
        raise InputError(
            f"the thresholds have the columns {list(frame.columns)}; keep only those of the nodes and of "
            "their thresholds"
        )
    known = set(map(str, network.names))
    choices = [frame.iloc[:, 1 - column].set_axis(frame.iloc[:, column]) for column in (0, 1)]
    return max(choices, key=lambda series: len(known.intersection(map(str, series.index))))
