"""From the arguments of `refine` to `Constraints`, with an error for any that cannot hold."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from syncstudy import checks, labelled
from syncstudy.design.constraints import MAX_DENSE_NODES, Constraints, pairs_of, without
from syncstudy.design.contingencies import Contingencies
from syncstudy.design.costs import Budget, Costs, cheapest_connection, costs_at
from syncstudy.errors import InfeasibleError, InputError
from syncstudy.graphs.network import Network, Pairs, entries_at, is_pair_list, on_nodes, pair_list

#: The default weight of 1 gets a warning if the median is this many times larger or smaller.
_SURPRISING_WEIGHT_RATIO = 3
#: The greatest degree bound that is accepted. Sums of such bounds still fit a 64-bit integer.
_MAX_DEGREE_BOUND = 2**31

Degrees = int | Iterable[int] | Mapping[Hashable, int] | None
Mask: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix


def make_constraints(
    network: Network,
    add: int = 0,
    add_weight: float = 1.0,
    candidates: Network | None = None,
    min_degree: Degrees = None,
    max_degree: Degrees = None,
    keep: Pairs | None = None,
    forbid: Pairs | None = None,
    allowed: Mask | Pairs | None = None,
    budget: float | None = None,
    costs: Costs | None = None,
    n_minus_1: bool = False,
) -> Constraints:
    """The constraints for these arguments of `refine`.

    This raises InfeasibleError if simple counting shows that no connected graph meets them.
    Constraints that pass may still turn out to be infeasible when the start is repaired.
    """
    n = network.n
    kept = _pair_matrix("keep", keep, network)
    adding = bool(add) or budget is not None
    if adding:
        kept = kept + (network.adjacency() > 0)
    diagonal = sparse.eye_array(n, dtype=bool, format="csr")
    forbidden = _pair_matrix("forbid", forbid, network) + diagonal
    listed = _listed_pairs(network, allowed, candidates, forbidden)
    _check_kept_pairs(network, kept, forbidden, listed)

    money = None
    if budget is not None:
        assert costs is not None
        money, listed = _within_budget(network, budget, costs, kept, forbidden, listed)
        add = _most_links(network, money, kept, listed, add)
        _check_budget_connects(network, money, kept, listed)

    # The number of nodes to which each node may be joined.
    partners = n - forbidden.sum(axis=1) if listed is None else (listed > 0).sum(axis=1)
    contingencies = Contingencies.n_minus_1(network, adding) if n_minus_1 else Contingencies()
    # In a connected graph every node has an edge. It needs a second one if the first may be lost.
    needed = kept.sum(axis=1).clip(min=1)
    if contingencies.spared is not None:
        needed = np.maximum(needed, 2 - contingencies.spared.sum(axis=1))
    constraints = Constraints(
        edges=len(network.edges) + add,
        add=add,
        add_weight=add_weight,
        min_degree=np.maximum(_degree_bounds("min_degree", min_degree, network, 1), needed),
        max_degree=np.minimum(_degree_bounds("max_degree", max_degree, network, n - 1), partners),
        kept=kept,
        forbidden=forbidden,
        listed=listed,
        has_pair_weights=candidates is not None,
        budget=money,
        contingencies=contingencies,
    )

    _check_edge_count(network, constraints, allowed_pairs=partners.sum() // 2)
    _check_degrees(network, constraints)
    if listed is not None and connected_components(listed > 0)[0] > 1:
        key = "allowed" if candidates is None else "candidates"
        raise InfeasibleError(f"{key}: the pairs that may be joined do not connect all the nodes")
    return constraints


def weight_warning(network: Network) -> str | None:
    """What to tell a user who adds edges to this network without saying what they weigh."""
    if not len(network.edges):
        return None
    median = np.median(network.weights)
    if 1 / _SURPRISING_WEIGHT_RATIO < median < _SURPRISING_WEIGHT_RATIO:
        return None
    return (
        f"add_weight: new edges weigh 1, but the network's median weight is {median:.3g}; "
        "use add_weight=median, or a number"
    )


def parallel_warning(network: Network, candidates: Network) -> str | None:
    """What to tell a user who offers links beside existing edges, unless beside all of them."""
    parallel = candidates.edges[network.index_of(candidates.edges) >= 0]
    if len(parallel) in (0, len(network.edges)):
        return None
    first, second = (labelled.names_of(network.labels)[node] for node in parallel[0])
    return (
        f"candidates: {len(parallel):,} of them, such as {first}–{second}, are edges already and "
        "are left out; to try a second line there, add its weight to that edge"
    )


def _pair_matrix(name: str, pairs: Pairs | None, network: Network) -> sparse.csr_array:
    """A symmetric boolean matrix that is true at the user's list of pairs."""
    i, j = pair_list(name, () if pairs is None else pairs, network.labels).T
    rows = np.concatenate([i, j])
    columns = np.concatenate([j, i])
    entries = np.ones(len(rows), bool)
    return sparse.csr_array((entries, (rows, columns)), shape=(network.n, network.n))


def _allowed_matrix(allowed: Mask | Pairs, network: Network) -> sparse.csr_array:
    names_its_pairs = (
        sparse.issparse(allowed)
        or isinstance(allowed, nx.Graph)
        or is_pair_list(allowed, network.n)
    )
    if names_its_pairs:
        return on_nodes("allowed", allowed, network.labels).adjacency() > 0
    return sparse.csr_array(labelled.pair_mask("allowed", allowed, network.labels))


def _listed_pairs(
    network: Network,
    allowed: Mask | Pairs | None,
    candidates: Network | None,
    forbidden: sparse.csr_array,
) -> sparse.csr_array | None:
    """The matrix `Constraints.listed`. Products of sparse arrays are taken entry by entry."""
    listed = None if allowed is None else _allowed_matrix(allowed, network)
    if candidates is not None:
        # A pair that is already an edge may stay one, and it keeps the weight that it has.
        present = network.adjacency()
        offered = candidates.adjacency()
        offered_anew = offered - offered * (present > 0)
        weights = present + offered_anew
        listed = weights if listed is None else weights * listed
    if listed is None:
        return None
    return listed * without(listed > 0, forbidden)


def _within_budget(
    network: Network,
    amount: float,
    costs: Costs,
    kept: sparse.csr_array,
    forbidden: sparse.csr_array,
    listed: sparse.csr_array | None,
) -> tuple[Budget, sparse.csr_array]:
    """The budget, and `listed` without the pairs that it cannot pay for."""
    present = network.adjacency() > 0
    # A 0 in a table may mean that there is no such link, unless the user lists the pair as well.
    may_be_free = listed is not None or isinstance(costs, Network)
    if listed is None and isinstance(costs, Network):
        on_offer = costs.adjacency(np.ones(len(costs.edges), bool))
        listed = without(on_offer + kept, forbidden)
    elif listed is None:
        if network.n > MAX_DENSE_NODES:
            raise InfeasibleError(
                f"budget: on more than {MAX_DENSE_NODES:,} nodes it needs a list of candidates"
            )
        listed = sparse.csr_array(~forbidden.toarray())

    pairs = pairs_of(without(listed > 0, present))
    values = costs_at(costs, pairs, network.labels, may_be_free)
    budget = Budget(amount, Network(network.n, pairs, values, network.labels).adjacency())
    required = values[entries_at(kept, pairs)].sum()
    if required > budget.limit:
        raise InfeasibleError(
            f"budget: the new links that keep asks for cost {required:g}, which is more than "
            f"{amount:g}; raise it, or keep fewer"
        )

    too_dear = pairs[values > budget.limit - required]
    dropped = Network(network.n, too_dear, np.ones(len(too_dear), bool), network.labels)
    affordable = without(listed > 0, without(dropped.adjacency(), kept))
    return budget, listed * affordable


def _most_links(
    network: Network, budget: Budget, kept: sparse.csr_array, listed: sparse.csr_array, add: int
) -> int:
    """How many links the budget buys at best, but no more than `add` if that is given."""
    required = pairs_of(without(kept, network.adjacency() > 0))
    money_left = budget.limit - budget.costs_of(required).sum()
    cheapest_first = np.sort(budget.costs_of(pairs_of(without(listed > 0, kept))))
    most = len(required) + int((cheapest_first.cumsum() <= money_left).sum())
    return min(most, add or most)


def _degree_bounds(name: str, value: Degrees, network: Network, default: int) -> np.ndarray:
    """(N,), from one bound, a bound for each node, or a mapping from some nodes to bounds."""
    bounds: Sequence[object]
    by_node = labelled.for_some_nodes(name, value, network.labels)
    if by_node is not None:
        bounds = [by_node.get(node, default) for node in range(network.n)]
    elif isinstance(value, Iterable):
        bounds = list(value)
    else:
        bounds = network.n * [default if value is None else value]
    if len(bounds) != network.n:
        raise InputError(f"{name}: give one bound, or one for each of the {network.n} nodes")
    return np.array([checks.whole(name, bound, 0, _MAX_DEGREE_BOUND) for bound in bounds])


def _check_kept_pairs(
    network: Network,
    kept: sparse.csr_array,
    forbidden: sparse.csr_array,
    listed: sparse.csr_array | None,
) -> None:
    conflicts = kept * forbidden if listed is None else without(kept, listed > 0)
    if conflicts.sum():
        labels = labelled.names_of(network.labels)
        i, j = min(zip(*conflicts.nonzero(), strict=True))
        raise InfeasibleError(
            f"keep: the edge {labels[i]!r}–{labels[j]!r} must stay, but the pair may not be joined"
        )


def _check_budget_connects(
    network: Network, budget: Budget, kept: sparse.csr_array, listed: sparse.csr_array
) -> None:
    if network.connected:
        return
    required = pairs_of(kept)
    links = cheapest_connection(network.n, required, pairs_of(without(listed > 0, kept)), budget)
    mend = "or keep only the largest component"
    if links is None:
        raise InfeasibleError(
            f"budget: the graph is disconnected, and no links within {budget.amount:g} join its "
            f"parts; raise it, offer more pairs, {mend}"
        )
    least = budget.costs_of(np.concatenate([required, links])).sum()
    if least > budget.limit:
        raise InfeasibleError(
            f"budget: the graph is disconnected, and joining its parts costs {least:.10g}; "
            f"use at least that, {mend}"
        )


def _check_edge_count(network: Network, constraints: Constraints, allowed_pairs: int) -> None:
    n = network.n
    edges = constraints.edges
    add = constraints.add
    if edges < n - 1:
        raise InfeasibleError(
            f"graph: {edges} edges cannot connect {n} nodes; use at least {n - 1}"
        )
    if constraints.contingencies and not constraints.adding and (edges < n or n < 3):
        raise InfeasibleError(
            f"n_minus_1: with {edges} edges on {n} nodes, some edge is a bridge; use at least "
            "3 nodes, and as many edges as nodes"
        )

    free_pairs = allowed_pairs - len(network.edges)
    if add and free_pairs == 0:
        raise InfeasibleError(
            "add: no pair is free, so no link can be added; check what is allowed"
        )
    if add > free_pairs > 0:
        raise InfeasibleError(
            f"add: {add} is more than the number of free pairs; use at most {free_pairs}"
        )

    components, _ = connected_components(network.adjacency())
    if 0 < add < components - 1:
        raise InfeasibleError(
            f"add: {add} links cannot connect its {components} components; "
            f"use at least {components - 1}, or keep only the largest component"
        )

    kept_edges = constraints.kept.sum() // 2
    if not kept_edges <= edges <= allowed_pairs:
        raise InfeasibleError(
            f"graph: it is to have {edges} edges, but {kept_edges} must stay and "
            f"{allowed_pairs} pairs may be joined"
        )


def _check_degrees(network: Network, constraints: Constraints) -> None:
    least = constraints.min_degree
    most = constraints.max_degree
    if (least > most).any():
        node = int(np.argmax(least > most))
        label = labelled.names_of(network.labels)[node]
        if constraints.contingencies and (least[node], most[node]) == (2, 1):
            raise InfeasibleError(
                f"n_minus_1: node {label!r} needs two edges to survive the loss of one, but "
                "max_degree and the allowed pairs leave it one"
            )
        if constraints.budget and least[node] > network.degrees[node] == most[node]:
            raise InfeasibleError(
                f"min_degree: node {label!r} needs another link, and the budget, max_degree and "
                "the allowed pairs leave it none"
            )
        raise InfeasibleError(
            f"max_degree: node {label!r} needs {least[node]} edges, for min_degree and those "
            f"that must stay, but max_degree and the allowed pairs leave it {most[node]}"
        )

    edges = constraints.edges
    if constraints.budget:  # fewer edges will do, so only the least degrees can ask too much
        if least.sum() > 2 * edges:
            raise InfeasibleError(
                f"budget: it buys at most {constraints.add} links, which is too few for "
                "min_degree; raise it, or lower that"
            )
    elif not least.sum() <= 2 * edges <= most.sum():
        raise InfeasibleError(
            f"min_degree and max_degree: the degrees of {edges} edges sum to {2 * edges}, but the "
            f"bounds allow {least.sum()} to {most.sum()}; change the bounds or the number of edges"
        )
