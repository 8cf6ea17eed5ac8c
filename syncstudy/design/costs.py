"""What links cost: a user's table or candidates, checked and looked up by pair."""

from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from syncstudy import labelled
from syncstudy.errors import InputError
from syncstudy.graphs.edge_list import EdgeList
from syncstudy.graphs.network import Network, entries_at, on_nodes
from syncstudy.graphs.positions import Positions

#: The two directions of a pair may differ in cost by this share, as by rounding.
_SYMMETRY_TOLERANCE = 1e-9
#: A sum may exceed the budget by this share, so that 0.1 + 0.2 is within 0.3.
_ROUNDING_SLACK = 1e-12

CostLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix | Network | Positions
#: An N × N array that is not checked yet; or the pairs that have a cost, with that as their weight;
#: or positions, whose distances are the costs.
Costs: TypeAlias = np.ndarray | Network | Positions


@dataclass(frozen=True, eq=False)
class Budget:
    """`costs`, (N, N), has the pairs that may be newly joined. Other edges are free."""

    amount: float
    costs: sparse.csr_array

    @property
    def limit(self) -> float:
        """The greatest sum that counts as within the budget."""
        return self.amount * (1 + _ROUNDING_SLACK)

    def costs_of(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), for `pairs`, (K, 2)."""
        return entries_at(self.costs, pairs)

    def relative_costs(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), as shares of the budget. None is quite 0, so a gain can be divided by it."""
        return np.asarray(self.costs_of(pairs) / (self.amount or 1) + _ROUNDING_SLACK)

    def spent_on(self, network: Network) -> float:
        return float(self.costs_of(network.edges).sum())


def cheapest_connection(
    n: int, edges: np.ndarray, pairs: np.ndarray, budget: Budget
) -> np.ndarray | None:
    """The cheapest of `pairs` that connect the graph of `edges`, or None if none do.

    All three are (·, 2). The result is the new part of a minimum spanning tree.
    """
    everything = EdgeList(n, *np.concatenate([edges, pairs]).T)
    lengths = np.concatenate([np.zeros(len(edges)), budget.costs_of(pairs)])
    in_tree = everything.minimum_spanning_forest(lengths)
    return pairs[in_tree[len(edges) :]] if in_tree.sum() == n - 1 else None


def given_costs(cost: CostLike | None, candidates: object, nodes: labelled.Labels) -> Costs:
    """From the arguments of `refine`. A pair that a sparse matrix leaves out is not on offer."""
    if cost is None:
        return costs_of_candidates(candidates, nodes)
    if isinstance(cost, Network | Positions):
        return cost
    if sparse.issparse(cost):
        return on_nodes("cost", cost, nodes)
    return cost_table(cost, nodes)


def cost_table(cost: object, nodes: labelled.Labels) -> np.ndarray:
    """(N, N), in the order of the nodes."""
    n = len(nodes)
    table = labelled.per_pair("cost", cost, nodes)
    if table.shape != (n, n):
        raise InputError(
            f"cost: use an array of real numbers of shape ({n}, {n}), one for each pair"
        )
    return table


def costs_of_candidates(candidates: object, nodes: labelled.Labels) -> Network:
    """From their edge attribute `cost`. Parallel candidates are one link, with their sum."""
    if not isinstance(candidates, nx.Graph):
        raise InputError(
            "budget: it needs costs; give cost, an N × N table, or candidates as a networkx graph "
            "whose edges have the attribute cost"
        )
    if candidates.size() and not nx.get_edge_attributes(candidates, "cost"):
        raise InputError(
            "candidates: their edges have no attribute cost; set it, read it with "
            "read_graph(path, cost=COLUMN), or give cost as an N × N table"
        )
    place = dict(
        zip(candidates, labelled.places("candidates", list(candidates), nodes), strict=True)
    )
    totals: dict[tuple[int, int], float] = {}
    for first, second, cost in candidates.to_undirected(as_view=True).edges(data="cost"):
        if isinstance(cost, bool) or not isinstance(cost, Real):
            cost = np.nan
        i, j = sorted((place[first], place[second]))
        totals[i, j] = totals.get((i, j), 0.0) + float(cost)
    return Network.from_edges(len(nodes), list(totals), list(totals.values()))


def costs_at(costs: Costs, pairs: np.ndarray, nodes: labelled.Labels, free: bool) -> np.ndarray:
    """(K,), the checked costs of `pairs`, (K, 2) with i < j. They are infinite if not on offer.

    A cost of 0 is refused unless links may be `free`, since tables often have 0 for "no link".
    """
    i, j = pairs.T
    if isinstance(costs, Network):
        values = backwards = np.append(costs.weights, np.inf)[costs.index_of(pairs)]
    elif isinstance(costs, Positions):
        # A link between two nodes at one place would be free, and so always be chosen.
        lengths = costs.distances_at(pairs)
        values = backwards = lengths if free else np.where(lengths > 0, lengths, np.inf)
    else:
        values = costs[i, j]
        backwards = costs[j, i]

    names = labelled.names_of(nodes)
    for side in (values, backwards):
        is_valid = side >= 0 if free else side > 0  # NaN is neither
        if not is_valid.all():
            k = is_valid.argmin()
            fault = f"costs {side[k]:g}"
            if np.isnan(side[k]) and isinstance(costs, Network):
                fault = "has no number as its cost"
            raise InputError(
                f"cost: the pair {names[i[k]]}–{names[j[k]]} {fault}; use a positive number, "
                "or inf for a pair that may not be joined"
            )

    is_symmetric = np.isclose(values, backwards, rtol=_SYMMETRY_TOLERANCE, atol=0)
    if not is_symmetric.all():
        k = is_symmetric.argmin()
        raise InputError(
            f"cost: the pair {names[i[k]]}–{names[j[k]]} costs {values[k]:.10g} one way and "
            f"{backwards[k]:.10g} the other; use a symmetric array, such as (cost + cost.T) / 2"
        )
    return np.asarray(values)
