"""What refinement minimises, as an exact score and as an energy for the annealer.

Once locked, 1 − r̄ ≈ ‖L⁺ω‖² / 2Nσ², whose mean over independent frequencies is
Var(ω) Σ λₖ⁻² / 2Nσ². The objectives `alignment` and `order_parameter` are these two sums.
"""

from dataclasses import dataclass

import numpy as np

from syncstudy.design.moves import BARRIER, RESPONSE, SQUARES

OBJECTIVES = ("spectral_ratio", "order_parameter", "alignment")
Energy = tuple[int, np.ndarray, np.ndarray, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Objective:
    name: str
    omega: np.ndarray | None = None

    def spectrum(self, laplacian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """λ₂ … λ_N, and their eigenvectors as columns."""
        values, vectors = np.linalg.eigh(laplacian)
        return values[1:], vectors[:, 1:]

    def score(self, values: np.ndarray, vectors: np.ndarray) -> float:
        """Lower is better; infinite for a disconnected graph."""
        if values[0] <= 1e-13 * values[-1]:
            return np.inf
        if self.name == "spectral_ratio":
            return float(values[-1] / values[0])
        loads = 1.0 if self.omega is None else self.omega @ vectors
        return float(np.sum((loads / values) ** 2))

    def energy(self, values: np.ndarray, vectors: np.ndarray, softness: float) -> Energy:
        """Near this graph, the energy changes about as the logarithm of the score does.

        Q_L is smoothed by barriers that stand off both ends of the spectrum by the share
        `softness`, so that every eigenvalue near an end is pushed inwards, not only the last.
        """

        def inverse(of: np.ndarray) -> np.ndarray:
            half = vectors / np.sqrt(of)
            return half @ half.T

        if self.name == "spectral_ratio":
            below, above = values - values[0] * (1 - softness), values[-1] * (1 + softness) - values
            scales = 1 / np.sum(values[0] / below), 1 / np.sum(values[-1] / above)
            return BARRIER, inverse(below), inverse(above), scales
        first, scales = inverse(values), (1 / max(self.score(values, vectors), 1e-300), 0.0)
        if self.omega is None:
            return SQUARES, first, inverse(values**2), scales
        return RESPONSE, first, (first @ self.omega)[None], scales
