"""From the finalists to the result: the best of them, polished, and with any bound."""

import math
from typing import NamedTuple

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.design.finalists import find_finalists
from syncstudy.design.objectives.base import Objective
from syncstudy.design.search.effort import default_moves
from syncstudy.design.search.exchange import drop_idle_links, exchange_links
from syncstudy.graphs.network import Network

#: A graph within this share of its bound is called optimal.
_OPTIMALITY_GAP = 1e-5
#: The work on exchanges and on the bound follows the moves, as a multiple of their default number,
#: within these limits.
_EFFORTS = 0.15, 100.0


class Decision(NamedTuple):
    """The best `network` that was found. It is `optimal` if no other can be better."""

    network: Network
    value: float
    start_value: float
    bound: float | None
    optimal: bool


class _Valued(NamedTuple):
    network: Network
    value: float


def decide(
    network: Network,
    constraints: Constraints,
    goal: Objective,
    moves: int | None,
    rng: np.random.Generator,
) -> Decision:
    """With 0 `moves`, the start is not improved on, except that no money is wasted."""
    usual_moves = default_moves(
        network.n, constraints.movable, type(goal), constraints.adding, goal.omega_spread
    )
    moves = usual_moves if moves is None else moves
    effort = float(np.clip(moves / max(usual_moves, 1), *_EFFORTS))

    def polished(graph: _Valued) -> _Valued:
        if constraints.budget:  # this may free money for the exchanges
            graph = _Valued(*drop_idle_links(*graph, constraints, goal))
        if moves and (constraints.budget or goal.needs_exchanges):
            graph = _Valued(*exchange_links(*graph, constraints, goal, effort, rng))
        if moves and constraints.budget:
            graph = _Valued(*drop_idle_links(*graph, constraints, goal))
        return graph

    networks, exhaustive = find_finalists(network, constraints, goal, moves, rng)
    finalists = [_Valued(each, goal.value(each)) for each in networks]
    best = _best_of(finalists, constraints, goal)
    if constraints.adding and not exhaustive:
        best = polished(best)

    bound, rival = goal.prove(best.network, best.value, constraints, exhaustive, effort)
    if rival is not None and moves and not _is_at_bound(best.value, bound):
        # Even if it starts worse, the rival often ends better, since it has no weak cut.
        best = _best_of([best, polished(_Valued(rival, goal.value(rival)))], constraints, goal)

    start_value = _start_value(network, constraints, goal, first_finalist=finalists[0])
    optimal = exhaustive or _is_at_bound(best.value, bound)
    return Decision(best.network, best.value, start_value, bound, optimal)


def _best_of(graphs: list[_Valued], constraints: Constraints, goal: Objective) -> _Valued:
    """In a tie the cheaper graph wins, or else the earlier, so that none is changed for nothing."""
    best = graphs[0]
    for graph in graphs[1:]:
        is_as_good = not goal.is_better(best.value, graph.value)
        is_cheaper = constraints.money_left(graph.network) > constraints.money_left(best.network)
        if goal.is_better(graph.value, best.value) or (is_as_good and is_cheaper):
            best = graph
    return best


def _is_at_bound(value: float, bound: float | None) -> bool:
    return bound is not None and abs(value - bound) <= _OPTIMALITY_GAP * value


def _start_value(
    network: Network, constraints: Constraints, goal: Objective, first_finalist: _Valued
) -> float:
    """The value of the graph as the user gave it."""
    if not network.connected:
        return 0.0 if goal.maximised else math.inf
    is_first_finalist = not constraints.adding and constraints.admit(network)
    return float(first_finalist.value if is_first_finalist else goal.value(network))
