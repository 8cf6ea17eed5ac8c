"""An upper bound on the λ₂ of every graph that has the kept edges and k others.

Call the graph of the kept edges the base, and its Laplacian L₀. The bound is the least of three.

Degree. Taking the vector eᵢ − 1/N in the Rayleigh quotient shows that λ₂ is at most N / (N − 1)
times the weighted degree of any node i. The 2k ends of the other edges can raise the least weighted
degree only so far.

Interlacing. An edge is a change of rank 1, which lifts no eigenvalue above the next one. So λ₂ is
at most λ₂₊ₖ of the base.

Duality. For any unit vector x of mean zero,

    λ₂ ≤ xᵀLx ≤ xᵀL₀x + the sum of the k greatest w (xᵢ − xⱼ)² over the pairs that may be joined.

The same holds with each term averaged over several such vectors. Good vectors come from the convex
relaxation in which each pair may hold a fraction of an edge. That relaxation is from Ghosh and Boyd
(2006), "Growing Well-Connected Graphs", http://stanford.edu/~boyd/papers/growing_fast_graphs.html.

Under a budget, k is the most links that it buys. The sum is then also at most the best that the
budget would buy if links could be bought in part.
"""

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.graphs.modes import lowest
from syncstudy.graphs.network import Network, entries_at

#: Results are moved by this much towards a weaker bound, so that rounding cannot make it false.
_ROUNDING_MARGIN = 1e-9
#: Interlacing needs k + 1 eigenvalues, which take about N k² work. It is tried below this limit.
_MAX_INTERLACING_WORK = 2e8
#: Up to this many nodes, `lowest` uses a dense solver, which can also take a disconnected base.
_MAX_DISCONNECTED_NODES = 150
#: So many bisections narrow an interval to about the precision of a double.
_BISECTIONS = 50
#: Each Frank–Wolfe step costs an eigensolve. Their number is this budget over N, within the limits.
#: More steps can only tighten the bound.
_NODE_STEPS = 100_000
_MIN_STEPS = 5
_MAX_STEPS = 60


def connectivity_upper_bound(network: Network, constraints: Constraints) -> float:
    """`network` is any connected graph that meets the constraints."""
    n = network.n
    base = constraints.base_of(network)
    movable_weights = np.sort(network.weights[~entries_at(constraints.kept, network.edges)])
    k = constraints.movable
    if not k:
        return float(lowest(network).values[0] * (1 + _ROUNDING_MARGIN))

    if constraints.has_pair_weights:
        heaviest = constraints.new_weights(constraints.candidates).max()
    else:
        heaviest = constraints.add_weight if constraints.adding else movable_weights[-1]
    bounds = [_degree_bound(base, constraints, heaviest)]

    if constraints.listed is None:
        bounds.append(_dual_bound_for_any_pairs(network, base, movable_weights.sum()))
    else:
        bounds.append(_dual_bound_for_candidates(network, base, constraints, heaviest))

    is_affordable = n * k * k < _MAX_INTERLACING_WORK
    is_solvable = base.connected or n <= _MAX_DISCONNECTED_NODES
    if k + 2 <= n and is_affordable and is_solvable:
        bounds.append(lowest(base, k + 1).values[k])
    return float(min(bounds) * (1 + _ROUNDING_MARGIN))


def _degree_bound(base: Network, constraints: Constraints, heaviest: float) -> float:
    """Bisect for the greatest weighted degree to which the new ends can raise every node."""
    k = constraints.movable
    strengths = base.adjacency().sum(axis=1)
    room = np.minimum(constraints.max_degree - base.degrees, k)

    reachable = 0.0
    limit = float((strengths + heaviest * room).min())
    for _ in range(_BISECTIONS):
        level = (reachable + limit) / 2
        ends_needed = np.ceil((level - strengths) / heaviest - _ROUNDING_MARGIN).clip(min=0)
        if ends_needed.sum() <= 2 * k:
            reachable = level
        else:
            limit = level
    return limit * base.n / (base.n - 1)


def _dual_bound_for_any_pairs(network: Network, base: Network, movable_weight: float) -> float:
    """With the network's Fiedler vector as x. At best, all the weight joins its two extremes."""
    x = lowest(network).vectors[:, 0]
    return float(_quadratic_form(base, x) + movable_weight * np.ptp(x) ** 2)


def _dual_bound_for_candidates(
    network: Network, base: Network, constraints: Constraints, heaviest: float
) -> float:
    """With the Fiedler vectors along the Frank–Wolfe method for the relaxation, and their mean.

    The method starts at `network`. The gradient of λ₂ in the fraction of a pair is w (xᵢ − xⱼ)²,
    and each step moves the fractions towards the k pairs where that is greatest.
    """
    pairs = constraints.candidates
    if constraints.has_pair_weights:
        weights = constraints.new_weights(pairs)
    else:
        weights = np.full(len(pairs), heaviest)

    fractions = np.where(entries_at(network.adjacency(), pairs) > 0, 1.0, 0.0)
    relaxed = network
    mean_base_term = 0.0
    mean_gains = np.zeros(len(pairs))
    best = np.inf
    for step in range(int(np.clip(_NODE_STEPS // network.n, _MIN_STEPS, _MAX_STEPS))):
        x = lowest(relaxed).vectors[:, 0]
        base_term = _quadratic_form(base, x)
        gains = weights * _squared_differences(x, pairs)

        best_fractions = _best_fractions(gains, base, constraints)

        # In this running mean each vector counts in proportion to its number, so later ones lead.
        mean_base_term += (base_term - mean_base_term) * 2 / (step + 2)
        mean_gains += (gains - mean_gains) * 2 / (step + 2)
        bound_of_step = base_term + gains @ best_fractions
        bound_of_mean = mean_base_term + mean_gains @ _best_fractions(mean_gains, base, constraints)
        best = min(best, bound_of_step, bound_of_mean)

        # The step is always below 1, so the starting edges keep the relaxed graph connected.
        step_size = 2 / (step + 4)
        fractions *= 1 - step_size
        fractions += step_size * best_fractions
        used = fractions > 0
        relaxed = Network.from_edges(
            network.n,
            np.concatenate([base.edges, pairs[used]]),
            np.concatenate([base.weights, (fractions * weights)[used]]),
        )
    return float(best)


def _squared_differences(x: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return np.asarray((x[pairs[:, 0]] - x[pairs[:, 1]]) ** 2)


def _quadratic_form(network: Network, x: np.ndarray) -> float:
    """xᵀLx."""
    return float(network.weights @ _squared_differences(x, network.edges))


def _best_fractions(gains: np.ndarray, base: Network, constraints: Constraints) -> np.ndarray:
    """(M,), shares of the candidates whose `gains`, (M,), sum to no less than any choice's."""
    by_count = np.zeros(len(gains))
    by_count[np.argsort(gains)[-constraints.movable :]] = 1
    if not constraints.budget:
        return by_count

    # The fractional knapsack takes the greatest gain for each unit of cost first.
    costs = constraints.costs_of(constraints.candidates)
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(np.where(costs > 0, -gains / costs, -np.inf))
        money_before = constraints.money_left(base) - (costs[order].cumsum() - costs[order])
        by_cost = np.empty(len(gains))
        by_cost[order] = np.where(costs[order] > 0, money_before / costs[order], 1).clip(0, 1)
    return by_cost if gains @ by_cost < gains @ by_count else by_count
