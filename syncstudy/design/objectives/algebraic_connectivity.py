"""The greatest algebraic connectivity λ₂. Moves follow a barrier just below it; see barrier.py."""

import numpy as np

from syncstudy.design.bounds.connectivity import connectivity_upper_bound
from syncstudy.design.bounds.proof import Proof
from syncstudy.design.constraints import Constraints
from syncstudy.design.objectives.barrier import RELATIVE_GAPS, BarrierEnergy, lower_barrier
from syncstudy.design.objectives.base import Objective, interpolate_geometrically
from syncstudy.design.screening.choices import MARGIN, Choices
from syncstudy.design.screening.eigenvalues import greatest_connectivity
from syncstudy.graphs.modes import Spectrum, lowest
from syncstudy.graphs.network import Network


class AlgebraicConnectivity(Objective):
    title = "λ₂"
    maximised = True
    linear_cost = False
    supports_sparse = True
    rugged = True

    def score(self, spectrum: Spectrum) -> float:
        return float(1 / spectrum.values[0])

    def value(self, network: Network) -> float:
        low_modes = lowest(network)
        return float(low_modes.values[0]) if low_modes.resolved else 0.0

    def energy(self, spectrum: Spectrum, nodes: np.ndarray, progress: float) -> BarrierEnergy:
        gap = interpolate_geometrically(*RELATIVE_GAPS, progress)
        return lower_barrier(spectrum, nodes, gap, relative=True)

    def screen(self, choices: Choices, to_beat: float) -> Choices:
        return greatest_connectivity(choices, to_beat)

    def known_good_edges(self, constraints: Constraints) -> np.ndarray | None:
        """Joining m hubs to all other nodes gives λ₂ = m, which few sparse graphs reach."""
        if constraints.adding:
            return None
        n = len(constraints.max_degree)
        hub_count = max(m for m in range(1, n // 2 + 1) if m * (n - m) <= constraints.edges)
        is_hub = np.zeros(n, bool)
        is_hub[np.argsort(-constraints.max_degree, kind="stable")[:hub_count]] = True

        # Take the edges that must stay, then those from a hub to another node, and then any.
        dense = constraints.among(np.arange(n))
        pairs = np.argwhere(np.triu(dense.allowed))
        i, j = pairs.T
        is_spoke = is_hub[i] != is_hub[j]
        order = np.lexsort((~is_spoke, ~dense.kept[i, j]))
        return np.asarray(pairs[order[: constraints.edges]])

    def prove(
        self, network: Network, value: float, constraints: Constraints, is_best: bool, effort: float
    ) -> Proof:
        if is_best and constraints.budget:
            return Proof(value * (1 + 2 * MARGIN))
        return Proof(connectivity_upper_bound(network, constraints))
