"""The choice of links with the least true σ_c, found by ruling out choices with weak cuts.

One cut rules out every choice that leaves it too weak to lock below the best σ_c so far; see
weak_cuts.py. A choice that no known cut rules out is scored, outage by outage, until one shows that
it is no better than the best. The phases in that outage suggest a new cut.
"""

import numpy as np

from syncstudy.design.contingencies import Contingencies
from syncstudy.design.screening.choices import MARGIN, Choices
from syncstudy.design.weak_cuts import capacity_of, crosses, weakest_cut_by_phases
from syncstudy.dynamics.locking.fold import Branches
from syncstudy.dynamics.outages import worst_outage
from syncstudy.graphs.cuts import INTACT
from syncstudy.graphs.network import Network


def least_critical_coupling(
    choices: Choices,
    omega: np.ndarray,
    to_beat: float,
    contingencies: Contingencies,
    max_scored: int,
) -> Choices:
    """The best choice, or none if no σ_c is below `to_beat`. `omega`, (N,), is centred.

    Of equal choices it gives the first. It stops once it has scored `max_scored` of them.
    """
    best = choices.none()
    ranks = None
    last_fatal_pair = np.empty((0, 2), int)
    waiting = np.arange(len(choices))
    for _ in range(max_scored):
        if not len(waiting) or not to_beat > 0:
            break
        index = waiting[0]
        waiting = waiting[1:]
        network = choices.network(index)
        branches = Branches(network, omega, ranks)
        ranks = branches.ranks

        sigma = to_beat * (1 - MARGIN)
        outages = _with_first(network, last_fatal_pair, contingencies.outages(network))
        worst = worst_outage(branches, outages, give_up=sigma)
        if worst.coupling < sigma:
            best = choices[np.array([index])]
            to_beat = worst.coupling
            continue

        is_lost = np.arange(len(network.edges)) == worst.edge
        last_fatal_pair = network.edges[is_lost]
        side = weakest_cut_by_phases(network.only(~is_lost), omega, branches.phases)
        needed = abs(omega[side].sum()) / sigma
        if capacity_of(network, side, contingencies).firm <= needed:
            waiting = waiting[_firm_capacities(choices[waiting], side, contingencies) > needed]
    return best


def _with_first(network: Network, pair: np.ndarray, outages: np.ndarray) -> np.ndarray:
    """The `outages`, led by that of `pair`, (0 or 1, 2), if it is an edge of the network."""
    if not len(pair):
        return outages
    is_first = (network.edges[outages] == pair).all(axis=1) & (outages != INTACT)
    return np.concatenate([outages[is_first], outages[~is_first]])


def _firm_capacities(
    choices: Choices, side: np.ndarray, contingencies: Contingencies
) -> np.ndarray:
    """(C,), the weight that leaves the side under each choice, in the worst contingency."""
    base = capacity_of(choices.base, side, contingencies)
    crossing = choices.weights * crosses(side, choices.ends)
    lost = crossing.max(axis=1, initial=base.heaviest) if contingencies else 0.0
    return np.asarray(base.total + crossing.sum(axis=1) - lost)
