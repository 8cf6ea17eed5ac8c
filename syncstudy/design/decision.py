"""From the finalists to the result: the best of them, polished, and with a bound if there is one."""

import math
from typing import NamedTuple

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.design.finalists import find_finalists
from syncstudy.design.objectives.base import Objective
from syncstudy.design.search.exchange import drop_idle_links, exchange_links
from syncstudy.graphs.network import Network

#: A graph within this share of its bound is called optimal.
_OPTIMALITY_GAP = 1e-5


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
    moves: int,
    rng: np.random.Generator,
) -> Decision:
    """With no `moves`, the start is not improved on, except that no money is wasted."""
    networks, exhaustive = find_finalists(network, constraints, goal, moves, rng)
    finalists = [_Valued(each, goal.value(each)) for each in networks]
    best = _best_of(finalists, constraints, goal)
    if constraints.adding and not exhaustive:
        best = _polished(best, constraints, goal, rng if moves else None)

    bound, rival = goal.prove(best.network, best.value, constraints, exhaustive)
    if rival is not None and moves and not _is_at_bound(best.value, bound):
        # Even if it starts worse, the rival often ends better, since it has no weak cut.
        polished_rival = _polished(_Valued(rival, goal.value(rival)), constraints, goal, rng)
        best = _best_of([best, polished_rival], constraints, goal)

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


def _polished(
    graph: _Valued, constraints: Constraints, goal: Objective, rng: np.random.Generator | None
) -> _Valued:
    """Without `rng`, no link is exchanged."""
    network, value = graph
    if constraints.budget:  # this may free money for the exchanges
        network, value = drop_idle_links(network, value, constraints, goal)
    if rng and (constraints.budget or goal.needs_exchanges):
        network, value = exchange_links(network, value, constraints, goal, rng)
    if rng and constraints.budget:
        network, value = drop_idle_links(network, value, constraints, goal)
    return _Valued(network, value)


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
