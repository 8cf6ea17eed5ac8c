"""The active set: the few nodes of a large network among which one round moves the added edges.

Moves among A nodes need only an A × A block of each resolvent, which A sparse solves give. So no
N × N array is needed. Each round draws a new set, from these nodes in this order:

1. the ends of the added edges, since only an edge with both ends in the set can move;
2. the nodes that the objective's energy must see;
3. promising ends for new edges.

The rule is our own heuristic. It affects how fast the search improves, and not what is reported.
"""

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.design.objectives.base import Objective
from syncstudy.graphs.modes import Spectrum
from syncstudy.graphs.network import Network, entries_at

# The first three constants share out the places in the set, so that no group takes all of them.
#: At most one added edge takes part for this many places.
_PLACES_PER_ADDED_EDGE = 5
#: At most one essential node takes part for this many places.
_PLACES_PER_ESSENTIAL_NODE = 2
#: At most one neighbour takes part for this many places.
_PLACES_PER_NEIGHBOUR = 4
#: The tuned power of the weighted degree in the draw that favours well connected nodes.
_STRENGTH_POWER = 3
#: This is added to all odds, so that odds of zero cause no division by zero.
_TINY_ODDS = 1e-300


def draw_active_set(
    spectrum: Spectrum,
    constraints: Constraints,
    objective: Objective,
    size: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """At most `size` nodes of `spectrum.network`, in ascending order."""
    network = spectrum.network
    positions, essential = objective.active_set_hints(spectrum)

    added_edges = network.edges[~entries_at(constraints.kept, network.edges)]
    added_ends = rng.permutation(added_edges)[: size // _PLACES_PER_ADDED_EDGE].ravel()

    if constraints.listed is None:
        centres = np.concatenate([added_ends, essential[: len(added_ends)]])
        neighbours = _neighbours(network, centres, rng)
        far = _draw_outlying_nodes(network, constraints, positions, size, rng)
        near = rng.permutation(neighbours)[: size // _PLACES_PER_NEIGHBOUR]
        promising = np.concatenate([near, far])
    else:
        promising = _draw_candidate_ends(constraints, positions, size, rng)

    essential = essential[: size // _PLACES_PER_ESSENTIAL_NODE]
    by_priority = np.concatenate([added_ends, essential, promising])
    _, first_occurrences = np.unique(by_priority, return_index=True)
    distinct = by_priority[np.sort(first_occurrences)]
    return np.sort(distinct[:size])


def _neighbours(network: Network, centres: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The nodes next to the centres, and as many random ones that are a step further away.

    They let an edge move by a small step.
    """
    adjacency = network.adjacency()
    one_step = np.unique(adjacency[centres].indices)
    two_steps = rng.permutation(adjacency[one_step].indices)[: len(one_step)]
    return np.concatenate([one_step, two_steps])


def _draw_outlying_nodes(
    network: Network,
    constraints: Constraints,
    positions: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Nodes that have room for an edge and lie far from the origin, from two draws in turn.

    A well connected node passes the effect of a new edge on to its region. But the most remote
    node may itself be the weak spot of the network.
    """
    has_room = network.degrees < constraints.max_degree
    remoteness = np.where(has_room, (positions**2).sum(axis=1), 0.0)
    strengths = network.adjacency().sum(axis=1)
    well_connected = _weighted_sample(remoteness * strengths**_STRENGTH_POWER, count, rng)
    most_remote = _weighted_sample(remoteness**2, count, rng)
    return np.column_stack([well_connected, most_remote]).ravel()


def _draw_candidate_ends(
    constraints: Constraints, positions: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The ends of `count` candidates. Heavy, cheap ones between distant positions are likelier."""
    candidates = constraints.candidates
    i, j = candidates.T
    squared_distances = ((positions[i] - positions[j]) ** 2).sum(axis=1)
    gains = constraints.new_weights(candidates) * squared_distances
    if constraints.budget:
        gains /= constraints.budget.relative_costs(candidates)
    return np.asarray(candidates[_weighted_sample(gains, count, rng)].ravel())


def _weighted_sample(odds: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices drawn without replacement, each with a chance in proportion to its odds.

    Each index gets an exponential waiting time with its odds as the rate, and the earliest win.
    """
    waiting_times = rng.exponential(size=len(odds)) / (odds + _TINY_ODDS)
    return np.argsort(waiting_times)[:count]
