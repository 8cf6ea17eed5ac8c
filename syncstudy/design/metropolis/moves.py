"""The moves of the search, and the form of the graph that they change.

Write u_ij = e_i − e_j, so that an edge i–j of weight w adds w u_ij u_ijᵀ to the Laplacian. Both
kinds of move then change the Laplacian by a matrix U C Uᵀ of rank 2:

    move    removes     adds        U              C
    shift   a–b         c–d         [u_cd, u_ab]   [[w_new, 0], [0, −w]]
    swap    a–b, c–d    a–c, b–d    [u_ad, u_bc]   [[0, w], [w, 0]]

Most shifts have c = a, and so move only one end of the edge. A swap keeps every degree. Its change
has this form only if all four edges have the same weight w, so other swaps are not allowed.

Under a budget the number of edges is not fixed. A vacant place in the list of edges then holds a
loop a–a, whose u is zero. Shifting a loop adds an edge, and shifting an edge onto a loop drops it.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from syncstudy.design.constraints import Constraints, DenseConstraints
from syncstudy.design.metropolis.compiling import compiled
from syncstudy.design.metropolis.random_bits import integer_below
from syncstudy.design.metropolis.updates import Ends, Symmetric2
from syncstudy.graphs.network import Network

# Three random bits draw the kind of a move, as a number from 0 to 7. The shares are a tuned choice.
#: Kinds below this are swaps, which are half of all moves. The others are shifts.
_FIRST_SHIFT = 4
#: From this kind on, the edge goes to a random candidate pair, if there is a list of them.
_FIRST_TO_CANDIDATE = 6
#: This kind of shift moves both ends of the edge.
_BOTH_ENDS = 7
#: Under a budget, most edges do not fit most pairs. So there is one kind of swap, one that drops an
#: edge, and two that move one end. The others go to a candidate that there is money for.
_BUDGET_SWAP = 0
_BUDGET_DROP = 1
_FIRST_TO_AFFORDABLE = 4
#: A sweep under a budget has so many vacant places, and one more for each two links.
_MIN_VACANCIES = 2

#: A shift has no second edge.
_NO_PARTNER = -1


class MutableGraph(NamedTuple):
    """The graph among N nodes, with its constraints, in the form that compiled code can change.

    Moves update `edges`, `weights`, `blocked`, `degrees` and `money_left` in place.
    """

    #: (E, 2). The edges that may move come first. The two ends of an edge are in no fixed order.
    edges: ndarray
    #: (E,).
    weights: ndarray
    #: The number of edges that may move.
    movable: int
    #: (N, N), true where a pair is already joined or may not be joined.
    blocked: ndarray
    #: (N,) each. Degrees also count the edges to any nodes that take no part in the moves.
    degrees: ndarray
    min_degree: ndarray
    max_degree: ndarray
    #: (M, 2), the pairs to propose as new edges. It is empty if there is no such list.
    candidates: ndarray
    #: (N, N), the weight that an edge has at each pair. It is empty if edges carry their weights.
    pair_weights: ndarray
    #: (N, N), what an edge costs at each pair. It is empty without a budget.
    pair_costs: ndarray
    #: (M,), the costs of the candidates, which are ascending, and (1,), what is not yet spent.
    candidate_costs: ndarray
    money_left: ndarray
    #: The energy that each unit of cost adds.
    price: float = 0.0


class Move(NamedTuple):
    """A shift or a swap. An energy usually needs only `ends` and `change`, which are U and C."""

    ends: Ends
    change: Symmetric2
    #: The row of `edges` that holds a–b.
    edge: int
    #: For a swap, the row that holds c–d.
    partner: int
    a: int
    b: int
    c: int
    d: int
    #: The weight of `edge` after the move.
    new_weight: float


def to_mutable(
    network: Network, constraints: Constraints, dense: DenseConstraints
) -> tuple[MutableGraph, ndarray]:
    """The graph among `dense.nodes`, and for each of its edges the row in `network.edges`.

    Vacant places have no row. They come first.
    """
    nodes = dense.nodes
    local_index = np.full(network.n, -1)
    local_index[nodes] = np.arange(len(nodes))

    inside = np.flatnonzero((local_index[network.edges] >= 0).all(axis=1))
    i, j = local_index[network.edges[inside]].T
    is_kept = dense.kept[i, j]
    rows = np.concatenate([inside[~is_kept], inside[is_kept]])

    blocked = ~dense.allowed
    blocked[i, j] = True
    blocked[j, i] = True

    movable = int(np.count_nonzero(~is_kept))
    vacancies = min(constraints.edges - len(network.edges), _MIN_VACANCIES + movable // 2)
    has_costs = len(dense.pair_costs) > 0
    graph = MutableGraph(
        edges=np.concatenate([np.zeros((vacancies, 2), int), local_index[network.edges[rows]]]),
        weights=np.concatenate([np.full(vacancies, constraints.add_weight), network.weights[rows]]),
        movable=movable + vacancies,
        blocked=blocked,
        degrees=network.degrees[nodes],
        min_degree=constraints.min_degree[nodes],
        max_degree=constraints.max_degree[nodes],
        candidates=dense.candidates,
        pair_weights=dense.pair_weights,
        pair_costs=dense.pair_costs,
        candidate_costs=dense.pair_costs[*dense.candidates.T] if has_costs else np.empty(0),
        money_left=np.array([constraints.money_left(network)]),
    )
    return graph, rows


@compiled
def propose(graph: MutableGraph, bits: int, more_bits: int) -> tuple[bool, Move]:
    """Whether the constraints allow the move that 2 × 64 random bits select, and that move."""
    edge = integer_below(graph.movable, bits >> 32)
    side = bits & 1
    kind = (bits >> 1) & 7
    a = graph.edges[edge, side]
    b = graph.edges[edge, 1 - side]

    has_budget = len(graph.pair_costs) > 0
    if has_budget and kind != _BUDGET_SWAP:
        return _shift_within_budget(graph, edge, a, b, kind, more_bits)

    if kind < _FIRST_SHIFT:
        partner = integer_below(graph.movable, more_bits >> 32)
        partner_side = (bits >> 4) & 1
        c = graph.edges[partner, partner_side]
        d = graph.edges[partner, 1 - partner_side]
        allowed, move = _swap(graph, edge, partner, a, b, c, d)
        if has_budget:
            allowed &= a != b and c != d and extra_cost(graph, move) <= graph.money_left[0]
        return allowed, move

    if kind >= _FIRST_TO_CANDIDATE and len(graph.candidates):
        candidate = integer_below(len(graph.candidates), more_bits)
        c = graph.candidates[candidate, 0]
        d = graph.candidates[candidate, 1]
    else:
        n = len(graph.degrees)
        c = integer_below(n, more_bits) if kind == _BOTH_ENDS else a
        d = integer_below(n, more_bits >> 32)
    return _shift(graph, edge, a, b, c, d)


@compiled
def _swap(
    graph: MutableGraph, edge: int, partner: int, a: int, b: int, c: int, d: int
) -> tuple[bool, Move]:
    weight = graph.weights[edge]
    move = Move((a, d, b, c), (0.0, weight, 0.0), edge, partner, a, b, c, d, weight)

    if graph.blocked[a, c] or graph.blocked[b, d] or graph.weights[partner] != weight:
        return False, move
    if len(graph.pair_weights):
        return graph.pair_weights[a, c] == weight and graph.pair_weights[b, d] == weight, move
    return True, move


@compiled
def _shift(graph: MutableGraph, edge: int, a: int, b: int, c: int, d: int) -> tuple[bool, Move]:
    move = _shifted(graph, edge, a, b, c, d)
    if graph.blocked[c, d]:
        return False, move
    # A node that belongs to both the old and the new edge keeps its degree. The operators | and &
    # avoid branches, which the processor could not predict.
    degrees = graph.degrees
    a_may_lose = (a == c) | (a == d) | (degrees[a] > graph.min_degree[a])
    b_may_lose = (b == c) | (b == d) | (degrees[b] > graph.min_degree[b])
    c_may_gain = (c == a) | (c == b) | (degrees[c] < graph.max_degree[c])
    d_may_gain = (d == a) | (d == b) | (degrees[d] < graph.max_degree[d])
    return a_may_lose & b_may_lose & c_may_gain & d_may_gain, move


@compiled
def _shifted(graph: MutableGraph, edge: int, a: int, b: int, c: int, d: int) -> Move:
    weight = graph.weights[edge]
    new_weight = graph.pair_weights[c, d] if len(graph.pair_weights) else weight
    return Move((c, d, a, b), (new_weight, 0.0, -weight), edge, _NO_PARTNER, a, b, c, d, new_weight)


@compiled
def _shift_within_budget(
    graph: MutableGraph, edge: int, a: int, b: int, kind: int, bits: int
) -> tuple[bool, Move]:
    """Either of a–b and c–d may be a loop."""
    money = graph.money_left[0] + graph.pair_costs[a, b]
    c = d = a
    if a == b or kind >= _FIRST_TO_AFFORDABLE:
        affordable = _count_up_to(graph.candidate_costs, money)
        if affordable:
            candidate = integer_below(affordable, bits)
            c = graph.candidates[candidate, 0]
            d = graph.candidates[candidate, 1]
    elif kind != _BUDGET_DROP:
        d = integer_below(len(graph.degrees), bits)

    move = _shifted(graph, edge, a, b, c, d)
    allowed = a != b if c == d else not graph.blocked[c, d] and graph.pair_costs[c, d] <= money
    for node in move.ends:
        lost = int(a != b and node in (a, b))
        gained = int(c != d and node in (c, d))
        degree = graph.degrees[node] + gained - lost
        allowed &= graph.min_degree[node] <= degree <= graph.max_degree[node]
    return allowed, move


@compiled
def _count_up_to(ascending: ndarray, limit: float) -> int:
    """By bisection. NumPy's `searchsorted` would take longer to compile than all the moves."""
    low = 0
    high = len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def extra_cost(graph: MutableGraph, move: Move) -> float:
    """What the move adds to the spending, which may be negative. It needs a budget."""
    costs = graph.pair_costs
    if move.partner == _NO_PARTNER:
        return float(costs[move.c, move.d] - costs[move.a, move.b])
    bought = costs[move.a, move.c] + costs[move.b, move.d]
    return float(bought - costs[move.a, move.b] - costs[move.c, move.d])


@compiled
def apply_move(graph: MutableGraph, move: Move) -> None:
    if len(graph.pair_costs):
        graph.money_left[0] -= extra_cost(graph, move)
    _record_pair(graph, move.a, move.b, joined=False)
    if move.partner == _NO_PARTNER:
        _record_pair(graph, move.c, move.d, joined=True)
    else:
        _record_pair(graph, move.c, move.d, joined=False)
        _record_pair(graph, move.a, move.c, joined=True)
        _record_pair(graph, move.b, move.d, joined=True)
    write_new_edges(graph.edges, move)
    graph.weights[move.edge] = move.new_weight


@compiled
def _record_pair(graph: MutableGraph, i: int, j: int, joined: bool) -> None:
    if i == j:
        return
    graph.blocked[i, j] = joined
    graph.blocked[j, i] = joined
    step = 1 if joined else -1
    graph.degrees[i] += step
    graph.degrees[j] += step


@compiled
def write_new_edges(edges: ndarray, move: Move) -> None:
    """Make `edges`, (E, 2), show the graph after the move."""
    if move.partner == _NO_PARTNER:
        edges[move.edge, 0] = move.c
        edges[move.edge, 1] = move.d
    else:
        edges[move.edge, 0] = move.a
        edges[move.edge, 1] = move.c
        edges[move.partner, 0] = move.b
        edges[move.partner, 1] = move.d


@compiled
def write_old_edges(edges: ndarray, move: Move) -> None:
    """Undo `write_new_edges`. The two ends of an edge may come back in the other order."""
    edges[move.edge, 0] = move.a
    edges[move.edge, 1] = move.b
    if move.partner != _NO_PARTNER:
        edges[move.partner, 0] = move.c
        edges[move.partner, 1] = move.d
