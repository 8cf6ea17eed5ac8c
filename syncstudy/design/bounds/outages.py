"""A coupling below which no graph of a given size survives the loss of any one edge.

The bound is our own. Let x be the centred frequencies, and let the E edges have weight 1. Whichever
edge is lost, each set S of nodes keeps enough edges for its flow, and at least one. So

    (the number of edges that leave S) ≥ 1 + max(1, |Σ_S x| / σ).                       (∗)

The bound is the least σ that meets four conditions.

1. For a single node, (∗) gives its least degree. The degrees sum to 2E. The k greatest sum to at
   most E + k (k − 1) / 2, since only an edge between two of those nodes counts twice.
2. At most k (N − k) edges leave the k fastest nodes.
3. A connected set of k nodes has k − 1 edges or more inside it. With (∗), at least k + |Σ_S x| / σ
   edges touch it. Adding up over its components shows this for any set, such as the k fastest or
   the k slowest nodes.
4. After a loss, a connected graph of E − 1 edges locks, so the bound of coupling.py holds for it.

With weights, these hold as if every edge were the heaviest. Two more conditions use the weights
themselves. Without the heaviest edge, a node's greatest allowed degree must carry its flow, and all
the edges together must carry half of Σ |x|.
"""

import numpy as np

from syncstudy.design.bounds.coupling import coupling_bound, least_sufficient

#: The result is lowered by this share, so that rounding cannot make it false.
_ROUNDING_MARGIN = 1e-9


def outage_bound(omega: np.ndarray, weights: np.ndarray, max_degree: np.ndarray) -> float:
    """For `omega`, (N,), and edges of at most these `weights`, (E,), with E ≥ N ≥ 3.

    Each `max_degree`, (N,), is 2 or more.
    """
    x = omega - omega.mean()
    heaviest_first = np.sort(weights)[::-1]
    firm_strengths = np.cumsum(heaviest_first[1:])[np.minimum(max_degree, len(weights)) - 2]
    bounds = [
        _bound_for_unit_weights(omega, len(weights)) / heaviest_first[0],
        np.max(np.abs(x) / firm_strengths),
        np.abs(x).sum() / 2 / heaviest_first[1:].sum(),
    ]
    return float(max(bounds) * (1 - _ROUNDING_MARGIN))


def _bound_for_unit_weights(omega: np.ndarray, edges: int) -> float:
    x = omega - omega.mean()
    n = len(x)
    k = np.arange(1, n)
    ascending = np.sort(x)
    flows_of_extremes = np.maximum(np.cumsum(-ascending), np.cumsum(ascending[::-1]))[:-1]
    bounds = [
        _coupling_for_degrees(np.abs(x), edges),
        np.max(flows_of_extremes / (k * (n - k) - 1)),
        np.max(flows_of_extremes / (edges - k)),
        coupling_bound(omega, edges - 1),
    ]
    return float(max(bounds))


def _coupling_for_degrees(flows: np.ndarray, edges: int) -> float:
    """The least σ at which the sums of condition 1 hold, for each node's |x|, (N,)."""
    descending = np.sort(flows)[::-1]
    k = np.arange(1, len(flows) + 1)
    available_ends = np.minimum(edges + k * (k - 1) // 2, 2 * edges)

    def edges_suffice(sigma: float) -> bool:
        degrees = 1 + np.ceil(descending / sigma).clip(min=1)
        return bool((np.cumsum(degrees) <= available_ends).all())

    return least_sufficient(edges_suffice, descending[0] / edges) if descending[0] else 0.0
