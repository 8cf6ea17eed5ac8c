"""The search runs in units of its own, so that the user's units do not change its choice of edges.

The weights are divided by the greatest weight, and the frequencies by their range. The division
leaves rounding errors that depend on the units, and these would break ties between equal choices
in different ways. So the quotients are rounded too, to a grid far coarser than those errors.
"""

from dataclasses import replace

import numpy as np

from syncstudy.design.constraints import Constraints
from syncstudy.design.objectives.base import Objective
from syncstudy.graphs.network import Network, entries_at

#: The steps of the grid in one unit. They keep 28 of a double's 53 bits, or about eight digits.
_GRID_STEPS = 2.0**28


class ScaledProblem:
    """The user's `network` and `constraints`, with all weights scaled to at most 1."""

    def __init__(self, network: Network, constraints: Constraints) -> None:
        self._given_network = network
        self._given_constraints = constraints
        self._unit = _greatest_weight(network, constraints)

        self.network = replace(network, weights=self._scaled(network.weights))
        add_weight = float(self._scaled(np.array(constraints.add_weight)))
        listed = constraints.listed
        if listed is not None and constraints.has_pair_weights:
            listed = listed.copy()
            listed.data = self._scaled(listed.data)
        self.constraints = replace(constraints, add_weight=add_weight, listed=listed)

    def in_user_units(self, found: Network) -> Network:
        """The graph with the user's own weights, exact to the last digit.

        Multiplying by the unit would not undo the rounding, so each weight is looked up instead.
        """
        given = self._given_network
        constraints = self._given_constraints
        weights = entries_at(given.adjacency(), found.edges)
        if constraints.adding or constraints.has_pair_weights:
            new_weights = constraints.new_weights(found.edges)
            return replace(found, weights=np.where(weights != 0, weights, new_weights))

        # Edges took their weights along. Scaling keeps the order of the weights, so the lightest
        # edge that arrived somewhere is the lightest that left its place, and so on.
        arrived = np.flatnonzero(self._scaled(weights) != found.weights)
        has_left = entries_at(found.adjacency(), given.edges) != self.network.weights
        lightest_first = arrived[np.argsort(found.weights[arrived])]
        weights[lightest_first] = np.sort(given.weights[has_left])
        return replace(found, weights=weights)

    def _scaled(self, weights: np.ndarray) -> np.ndarray:
        """Only the mantissa is rounded, so that a very light edge keeps its precision."""
        mantissa, exponent = np.frexp(weights / self._unit)
        return np.asarray(np.ldexp(_on_grid(mantissa), exponent))


def with_scaled_frequencies(objective: Objective) -> Objective:
    unit = max(np.ptp(objective.omega), objective.omega_spread)
    if not unit:  # all frequencies are zero, which they are in any unit
        unit = 1.0
    omega = _on_grid(objective.omega / unit)
    omega_spread = float(_on_grid(objective.omega_spread / unit))
    return replace(objective, omega=omega, omega_spread=omega_spread)


def _greatest_weight(network: Network, constraints: Constraints) -> float:
    """The greatest weight that an edge has or can get."""
    if constraints.has_pair_weights:
        new_weights = constraints.new_weights(constraints.candidates)
    elif constraints.adding:
        new_weights = np.array([constraints.add_weight])
    else:
        new_weights = np.empty(0)
    return float(np.concatenate([network.weights, new_weights]).max())


def _on_grid(values: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.round(values * _GRID_STEPS) / _GRID_STEPS)
