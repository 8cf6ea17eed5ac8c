"""Exchanging one link at a time for the best other, judged by the true value.

The annealing follows a smooth stand-in for the objective. For σ_c that is the linearised flow,
which overrates an edge that has a way round it, and on a real grid can miss a tenth of the gain.
So each link is taken out in turn, and the most promising pairs are screened for its place. Those
that share an end with the link take turns with the others, each in the order of a first-order gain.

Under a budget, two links are also exchanged for one, and money that is left over may buy another.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.design.objectives.base import Objective
from syncstudy.design.screening.choices import MAX_SCREENED_NODES, Choices, admitted
from syncstudy.graphs.modes import lowest
from syncstudy.graphs.network import Network, entries_at

#: One exchange may score so many pairs, beside those that the objective rules out in bulk.
_SCORED_PAIRS = 1500
#: Ranking the pairs for an exchange takes as long as scoring so many.
_PAIRS_PER_EXCHANGE = 100
#: Under the N−1 rule, about so many outages are scored before a pair is rejected.
_OUTAGES_PER_PAIR = 2
#: The work for all exchanges at the default effort, as scored pairs × (nodes + edges). A unit takes
#: up to a microsecond, and so does listing a free pair.
_MAX_WORK = 3e7
#: Gains are compared to so many decimals of the greatest, so that rounding does not decide.
_GAIN_DECIMALS = 7


def exchange_links(
    network: Network,
    value: float,
    constraints: Constraints,
    goal: Objective,
    effort: float,
    rng: np.random.Generator,
) -> tuple[Network, float]:
    """A graph that no exchange improves, unless the work runs out first, and its value."""
    if network.n > MAX_SCREENED_NODES or goal.omega_spread:
        return network, value
    work_left = effort * _MAX_WORK
    remainders = _remainders(network, constraints, rng)
    while work_left > 0 and 0 < value < np.inf and (rest := next(remainders, None)):
        pairs = _promising_first(rest, network, constraints, goal)
        scored = min(len(pairs), _SCORED_PAIRS) + _PAIRS_PER_EXCHANGE
        if constraints.contingencies:
            scored *= _OUTAGES_PER_PAIR
        work_left -= len(pairs) + scored * (network.n + len(network.edges))

        weights = constraints.new_weights(pairs)
        choices = admitted(Choices(rest, pairs[:, None], weights[:, None]), constraints)
        winners = goal.screen_first(choices, value, _SCORED_PAIRS) if len(choices) else None
        for winner in [] if winners is None else winners.networks():
            value_of_winner = goal.value(winner)
            if goal.is_better(value_of_winner, value):
                network = winner
                value = value_of_winner
                remainders = _remainders(network, constraints, rng)
    return network, value


def _remainders(
    network: Network, constraints: Constraints, rng: np.random.Generator
) -> Iterator[Network]:
    """The graph without each set of links that one new link may replace, in a random order."""
    links = rng.permutation(np.flatnonzero(~entries_at(constraints.kept, network.edges)))
    sizes = [1, 2] if constraints.budget else [1]
    if len(network.edges) < constraints.edges:
        sizes.insert(0, 0)
    for size in sizes:
        for removed in itertools.combinations(links, size):
            yield network.only(~np.isin(np.arange(len(network.edges)), removed))


def _promising_first(
    rest: Network, network: Network, constraints: Constraints, goal: Objective
) -> np.ndarray:
    """(K, 2), the free pairs that are affordable for `rest`, which is a part of `network`."""
    free = constraints.candidates
    free = free[constraints.costs_of(free) <= constraints.money_left(rest)]
    free = free[network.index_of(free) < 0]

    is_sturdy = constraints.contingencies.parts(rest)[0] == 1
    positions, _ = goal.active_set_hints(lowest(rest if is_sturdy else network))
    distances = ((positions[free[:, 0]] - positions[free[:, 1]]) ** 2).sum(axis=1)
    free = free[np.argsort(-_rounded(constraints.new_weights(free) * distances), kind="stable")]

    is_near = (network.degrees > rest.degrees)[free].any(axis=1)
    rank_in_kind = np.where(is_near, is_near.cumsum(), (~is_near).cumsum())
    return np.asarray(free[np.argsort(rank_in_kind, kind="stable")])


def _rounded(gains: np.ndarray) -> np.ndarray:
    return np.asarray(np.round(gains / (gains.max(initial=0) or 1), _GAIN_DECIMALS))


def drop_idle_links(
    network: Network, value: float, constraints: Constraints, goal: Objective
) -> tuple[Network, float]:
    """The graph without the links that do no good, and its value. The dearest is tried first."""
    has_dropped = True
    while has_dropped:
        has_dropped = False
        links = network.edges[~entries_at(constraints.kept, network.edges)]
        for link in links[np.argsort(-constraints.costs_of(links), kind="stable")]:
            rest = network.only((network.edges != link).any(axis=1))
            if not constraints.admit(rest):
                continue
            value_of_rest = goal.value(rest)
            if not goal.is_better(value, value_of_rest):
                network = rest
                value = value_of_rest
                has_dropped = True
    return network, value
