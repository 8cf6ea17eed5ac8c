"""The few graphs that are compared by their true value.

They are a starting graph that meets the constraints, the best graphs of the annealing, and any that
the objective knows of or finds by screening.
"""

import math
from typing import NamedTuple

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.design.objectives.base import Objective
from syncstudy.design.screening.choices import MARGIN, MAX_SCREENED_NODES, every_choice
from syncstudy.design.search.annealing import anneal
from syncstudy.design.search.greedy import add_greedily, with_required_links
from syncstudy.design.search.repair import repair, with_weights_of
from syncstudy.design.search.units import ScaledProblem, with_scaled_frequencies
from syncstudy.errors import InfeasibleError
from syncstudy.graphs.network import Network


class Finalists(NamedTuple):
    """The first of the `networks` is the graph from which the search starts.

    If they are `exhaustive`, the best of them is the best graph within the constraints.
    """

    networks: list[Network]
    exhaustive: bool


def find_finalists(
    network: Network,
    constraints: Constraints,
    goal: Objective,
    moves: int,
    rng: np.random.Generator,
) -> Finalists:
    scaled = ScaledProblem(network, constraints)
    constraints = scaled.constraints
    goal = with_scaled_frequencies(goal)

    _check_that_edges_can_move(scaled.network, constraints)
    finalists = _starts(scaled.network, constraints, rng)
    start = finalists[-1]
    exhaustive = constraints.adding and not constraints.movable
    if moves and constraints.movable:
        annealed = anneal(start, constraints, goal, moves, rng)
        finalists += [found for found in annealed if found is not start]
        finalists += _known_good_graphs(start, constraints, goal)
        if constraints.adding:
            screened = _screened_graphs(finalists, constraints, goal)
            finalists += screened.networks
            exhaustive = screened.exhaustive
    # Rounding in the running sum of a sweep could take a graph just over its budget.
    affordable = [each for each in finalists if constraints.money_left(each) >= 0]
    return Finalists([scaled.in_user_units(each) for each in affordable], exhaustive)


def _starts(network: Network, constraints: Constraints, rng: np.random.Generator) -> list[Network]:
    """Under a budget, the cheapest graph comes before the greedy one. It may well be the best."""
    if constraints.budget:
        cheapest = repair(with_required_links(network, constraints), constraints, rng)
        return [cheapest, add_greedily(cheapest, constraints)]
    if constraints.add:
        network = add_greedily(network, constraints)
    return [repair(network, constraints, rng)]


def _check_that_edges_can_move(network: Network, constraints: Constraints) -> None:
    """With every degree fixed, the only move is a swap, and that needs equal weights."""
    degree_sum = 2 * constraints.edges
    degrees_are_fixed = degree_sum in (constraints.min_degree.sum(), constraints.max_degree.sum())
    is_complete = constraints.edges >= math.comb(network.n, 2)
    if constraints.adding or is_complete or not degrees_are_fixed:
        return

    weights = network.weights
    if constraints.has_pair_weights:
        weights = np.concatenate([weights, constraints.new_weights(constraints.candidates)])
    if np.ptp(weights):
        raise InfeasibleError(
            "graph: with every degree fixed, edges can only trade ends, which needs equal weights; "
            "drop the weights, widen the degree bounds or change the number of edges"
        )


def _known_good_graphs(start: Network, constraints: Constraints, goal: Objective) -> list[Network]:
    """The graph that the objective suggests, if there is one and it meets the constraints."""
    edges = goal.known_good_edges(constraints)
    if edges is None:
        return []
    unweighted = Network.from_edges(start.n, edges, labels=start.labels)
    network = with_weights_of(start, unweighted, constraints)
    return [network] if constraints.admit(network) else []


def _screened_graphs(
    finalists: list[Network], constraints: Constraints, goal: Objective
) -> Finalists:
    """Further finalists, which include the best choice of links if there are few choices."""
    start = finalists[0]
    batches = every_choice(start, constraints)
    if batches is None:
        return Finalists([], exhaustive=False)

    if start.n > MAX_SCREENED_NODES:
        # Every choice becomes a finalist. That is too slow with dense eigensolves, and the
        # scenarios that judge a graph must not choose it.
        if not goal.supports_sparse or goal.omega_spread:
            return Finalists([], exhaustive=False)
        return Finalists([each for batch in batches for each in batch.networks()], exhaustive=True)

    best_of = max if goal.maximised else min
    to_beat = best_of(map(goal.value, finalists))
    # Under a budget, a choice that is merely as good may be cheaper.
    slack = 1 + 2 * MARGIN if constraints.budget else 1
    screened: list[Network] = []
    for batch in batches:
        if not 0 < to_beat < math.inf:
            return Finalists(screened, exhaustive=to_beat == 0 and not goal.maximised)
        level = to_beat / slack if goal.maximised else to_beat * slack
        winners = goal.screen(batch, level) if batch.link_count else batch
        if winners is None:
            return Finalists(screened, exhaustive=False)
        screened += winners.networks()
        to_beat = best_of([to_beat, *map(goal.value, winners.networks())])
    return Finalists(screened, exhaustive=True)
