"""`Network`, the one form into which every graph argument is converted."""

from collections.abc import Hashable, Iterable, Iterator, Sequence, Set, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias, cast

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from syncstudy import labelled
from syncstudy.checks import finite_array, switch
from syncstudy.errors import InputError

#: The largest graph that is accepted, so that a wrong input cannot exhaust the memory.
MAX_NODES = 100_000
MAX_EDGES = 5_000_000
#: The two directions of a pair may differ by this share, as by rounding, and still be one edge.
_SYMMETRY_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Network:
    """A simple graph on the nodes 0 … n − 1, which the user knows by their `labels`.

    `edges` is (E, 2) and sorted, with i < j in each row. `weights` is (E,) and positive.
    If `directed`, each row of `edges` is instead an arc from a source to the target that it pulls.
    """

    n: int
    edges: np.ndarray
    weights: np.ndarray
    labels: Sequence[Hashable]
    directed: bool = False

    @classmethod
    def from_edges(
        cls,
        n: int,
        edges: ArrayLike,
        weights: ArrayLike | None = None,
        labels: Sequence[Hashable] | None = None,
        directed: bool = False,
    ) -> "Network":
        """From distinct pairs of node indices, in any order."""
        pairs = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
        if not directed:
            pairs = np.sort(pairs, axis=1)
        values = np.ones(len(pairs)) if weights is None else np.asarray(weights, dtype=float)
        if labels is None:
            labels = range(n)
        order = np.lexsort((pairs[:, 1], pairs[:, 0]))  # the last key decides first
        return cls(n, pairs[order], values[order], labels, directed)

    def named_by(self, *by_node: object, by_pair: Iterable[object] = ()) -> "Network":
        """If the nodes have no names, a copy with those of the first argument that has labels."""
        labels = labelled.named_by(self.labels, *by_node, by_pair=by_pair)
        return self if labels is self.labels else replace(self, labels=labels)

    @property
    def weighted(self) -> bool:
        return bool((self.weights != 1).any())

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of neighbours of each node, whatever the weights and directions."""
        return np.bincount(self.undirected.edges.ravel(), minlength=self.n)

    @property
    def undirected(self) -> "Network":
        """The undirected network in which each pair has the mean weight of its two directions."""
        if not self.directed:
            return self
        adjacency = self.adjacency()
        mean = sparse.triu(adjacency + adjacency.T, format="coo") / 2
        return Network.from_edges(self.n, np.c_[mean.row, mean.col], mean.data, self.labels)

    @cached_property
    def connected(self) -> bool:
        """Whether some node reaches all the others, without which they cannot lock.

        That is so if exactly one strongly connected part has no arc that enters it from another.
        """
        parts, part_of_node = connected_components(self.adjacency(), self.directed, "strong")
        source_part, target_part = part_of_node[self.edges.T]
        entered_parts = np.unique(target_part[source_part != target_part])
        return bool(parts - len(entered_parts) == 1)

    def arcs(self, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sources, targets and weights. An undirected edge is an arc each way."""
        values = self.weights if weights is None else weights
        i, j = self.edges.T
        if self.directed:
            return i, j, values
        return np.r_[j, i], np.r_[i, j], np.tile(values, 2)

    def adjacency(self, weights: np.ndarray | None = None) -> sparse.csr_array:
        """(N, N), with a row for each source. `weights` (E,) replace the network's own."""
        source, target, values = self.arcs(weights)
        return sparse.csr_array((values, (source, target)), shape=(self.n, self.n))

    def laplacian(self, weights: np.ndarray | None = None) -> sparse.csr_array:
        adjacency = self.adjacency(weights)
        return sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)

    def labels_of(self, pairs: np.ndarray) -> list[tuple[Hashable, Hashable]]:
        """`pairs`, (K, 2), by the labels of their nodes."""
        return [(self.labels[i], self.labels[j]) for i, j in pairs.tolist()]

    def index_of(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), the row in `edges` of each of `pairs`, (K, 2), or −1 if it is no edge."""
        # Each entry is its row plus 1, as a sparse matrix gives 0 for a pair that it lacks.
        numbers = self.adjacency(np.arange(1, len(self.edges) + 1))
        return np.asarray(entries_at(numbers, pairs) - 1)

    def with_edges(self, pairs: np.ndarray, weights: np.ndarray) -> "Network":
        """A copy that also joins `pairs`, (K, 2), which are no edges yet."""
        edges = np.concatenate([self.edges, pairs])
        weights = np.concatenate([self.weights, weights])
        return Network.from_edges(self.n, edges, weights, self.labels, self.directed)

    def only(self, chosen: np.ndarray) -> "Network":
        """A copy with those edges that the mask `chosen`, (E,), marks."""
        return replace(self, edges=self.edges[chosen], weights=self.weights[chosen])

    def to_networkx(self) -> nx.Graph:
        """Edges have a `weight` only if some weight differs from 1."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.labels)
        pairs = self.labels_of(self.edges)
        graph.add_edges_from(pairs)
        if self.weighted:
            weights = dict(zip(pairs, self.weights.tolist(), strict=True))
            nx.set_edge_attributes(graph, weights, "weight")
        return graph


def entries_at(matrix: sparse.csr_array | np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """(K,), the entries of the matrix at `pairs`, (K, 2)."""
    if not len(pairs):
        return np.zeros(0, matrix.dtype)
    return np.asarray(matrix[pairs[:, 0], pairs[:, 1]])


#: What every graph argument takes.
GraphLike: TypeAlias = nx.Graph | ArrayLike | sparse.sparray | sparse.spmatrix | Network
#: A list of pairs of nodes, which are given by their labels.
Pairs: TypeAlias = Iterable[Iterable[Hashable]]


def as_network(graph: GraphLike, name: str = "graph", directed: bool = False) -> Network:
    """From a networkx graph, an adjacency array or a sparse matrix.

    The edge attribute `weight` applies wherever it is present, and parallel edges add up. Loops
    are dropped. With `directed`, entry [j, i] is the arc from j to i, but a symmetric matrix still
    gives an undirected network. `name` is the argument's name in error messages.
    """
    directed = switch("directed", directed)
    if isinstance(graph, Network):
        if directed or not graph.directed:
            return graph
        graph = graph.to_networkx()

    labels = _node_labels(graph)
    matrix = _adjacency_matrix(name, graph, labels)
    upper = sparse.triu(matrix, 1).tocsr()
    mirrored_lower = sparse.triu(matrix.T, 1).tocsr()
    differs = abs(upper - mirrored_lower) > _SYMMETRY_TOLERANCE * abs(upper)
    asymmetric = bool(differs.nnz)
    if asymmetric and not directed:
        raise InputError(
            f"{name}: it is directed or not symmetric; make it undirected first, for example with "
            "(A + A.T) / 2 or graph.to_undirected(). Only order_parameter, trajectory and "
            "critical_coupling take arcs, with directed=True"
        )

    entries = (upper + mirrored_lower.T if asymmetric else upper).tocoo()
    entries.eliminate_zeros()
    weights = entries.data
    if (weights < 0).any():
        raise InputError(f"{name}: it has the negative weight {weights.min():g}; use 0 or more")
    if entries.nnz > MAX_EDGES:
        raise InputError(f"{name}: it has {entries.nnz:,} edges; the limit is {MAX_EDGES:,}")
    edges = np.c_[entries.row, entries.col]
    return Network.from_edges(matrix.shape[0], edges, weights, labels, directed=asymmetric)


def _node_labels(graph: GraphLike) -> Sequence[Hashable] | None:
    """The nodes of a networkx graph, or the labels of a table's rows. None for a bare matrix."""
    row_labels = labelled.pair_labels(graph)[0]
    if row_labels is not None:
        return labelled.numbered(row_labels)
    return list(graph) if isinstance(graph, nx.Graph) else None


def _adjacency_matrix(
    name: str, graph: GraphLike, labels: Sequence[Hashable] | None
) -> sparse.csr_array:
    """A square matrix of finite numbers, which shares no memory with `graph`."""
    if isinstance(graph, nx.Graph):
        _check_node_count(name, len(graph))
        try:
            table = nx.to_scipy_sparse_array(graph, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name}: an edge's `weight` is not a number") from None
    else:
        table = graph
        if not sparse.issparse(graph):
            table = _without_loops(name, labelled.per_pair(name, graph, labels or ()))
        shape = np.shape(table)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(
                f"{name}: the shape is {shape}; use a square matrix or a networkx graph"
            )
        _check_node_count(name, shape[0])

    matrix = sparse.csr_array(table, copy=True)
    matrix.data = finite_array(name, matrix.data)
    return matrix


def _check_node_count(name: str, n: int) -> None:
    if not 1 <= n <= MAX_NODES:
        raise InputError(f"{name}: it has {n:,} nodes; use from 1 to {MAX_NODES:,}")


def _without_loops(name: str, matrix: np.ndarray) -> np.ndarray:
    """The diagonal is cleared before it is checked, since connectomes often have NaN there."""
    if matrix.ndim == 2:
        np.fill_diagonal(matrix, 0)
    return finite_array(name, matrix)


def on_nodes(name: str, pairs: GraphLike | Pairs, nodes: labelled.Labels) -> Network:
    """A network on the indices of `nodes`, from a list of pairs, a graph or an N × N table."""
    n = len(nodes)
    if is_pair_list(pairs, n):
        ends = pair_list(name, cast(Pairs, pairs), nodes)
        is_loop = ends[:, 0] == ends[:, 1]
        edges = np.sort(ends[~is_loop], axis=1)
        return Network.from_edges(n, np.unique(edges, axis=0))

    if isinstance(pairs, nx.Graph | Network):
        network = as_network(pairs, name)
        indices = np.array(labelled.places(name, network.labels, nodes))
        return Network.from_edges(n, indices[network.edges], network.weights)

    table = pairs if sparse.issparse(pairs) else labelled.per_pair(name, pairs, nodes)
    network = as_network(table, name)
    if network.n != n:
        raise InputError(f"{name}: it has {network.n} rows; use {n}, one per node")
    return network


def pair_list(name: str, pairs: Pairs, nodes: labelled.Labels) -> np.ndarray:
    """(K, 2): the indices in `nodes` of K pairs that are given by their labels."""
    is_pandas = hasattr(pairs, "axes")
    if is_pandas or isinstance(pairs, nx.Graph):
        raise InputError(f"{name}: use a list of pairs of nodes, such as [(0, 1)] or graph.edges")
    ends = []
    for pair in pairs:
        try:
            first, second = pair
            hash((first, second))  # only what can be hashed can be a label
        except (TypeError, ValueError):
            raise InputError(f"{name}: {pair!r} is not a pair of the graph's nodes") from None
        ends += [first, second]
    return np.array(labelled.places(name, ends, nodes), int).reshape(-1, 2)


def is_pair_list(value: object, n: int) -> bool:
    """Whether `value` is a list of pairs rather than an N × N table.

    On two nodes, two rows of two could be either. They count as a table.
    """
    if isinstance(value, np.ndarray):
        rows_are_pairs = value.ndim == 2 and value.shape[1] == 2
    elif isinstance(value, list | tuple):
        rows_are_pairs = all(isinstance(row, Sized) and len(row) == 2 for row in value)
    else:
        return isinstance(value, Set | Iterator)
    return rows_are_pairs and not (n == 2 and len(value) == 2)
