"""What the user's files give a task, and the frequencies and phases that it draws otherwise."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from syncstudy.config.job import Job
from syncstudy.config.sources import Nodes
from syncstudy.dynamics.draws import PAPER, Draws, design_draw, ensemble_draws
from syncstudy.store.journal import Json
from syncstudy.store.robustness import DYNAMICS, FILE_ROLES

#: Part of the seed of the errors in ω. It keeps them independent of every other draw.
_ERROR_STREAM = 7


class Given(NamedTuple):
    """In the order of the task's nodes, and None where there is no file.

    `allowed` is (N, N), and true for the pairs that may be linked. The other arrays are (N,).
    """

    omega: np.ndarray | None = None
    theta0: np.ndarray | None = None
    allowed: np.ndarray | None = None
    labels: list[int | str] | None = None
    node_inertia: np.ndarray | None = None
    node_damping: np.ndarray | None = None

    @classmethod
    def for_ensemble(cls, job: Job, nodes: Nodes) -> "Given":
        """Only the values by node."""
        vectors: Json = {name: job.sources.vector(role, nodes) for name, role in FILE_ROLES.items()}
        return cls(**vectors)

    @classmethod
    def for_design(cls, job: Job, nodes: Nodes) -> "Given":
        vectors = cls.for_ensemble(job, nodes)
        return vectors._replace(allowed=job.sources.mask(nodes), labels=nodes.named)

    def design(self, n: int, seed: int, settings: Json) -> Draws:
        """The ω and θ(0) that a graph is designed for, each (N,)."""
        distribution = _distribution(settings)
        omega, theta0 = design_draw(n, seed, distribution)
        if "seed" in distribution:  # frequencies.seed gives all designs the same ω
            omega, _ = design_draw(n, distribution["seed"], distribution)
        self._overwrite(omega, theta0)
        return omega, theta0

    def ensemble(self, n: int, draws: Json, samples: Sequence[int]) -> Draws:
        """The ω and θ(0) that a graph is simulated with, each (sample, N).

        With `omega_spread`, ω is that of the design plus normal errors of this standard deviation.
        """
        seed = draws["seed"]
        omega, theta0 = ensemble_draws(n, seed, samples, _distribution(draws))
        self._overwrite(omega, theta0)
        if "omega_spread" in draws:
            # The seed here is of no effect: such draws name either a file or the design's seed.
            designed_omega, _ = self.design(n, 0, draws)
            errors = np.array([_standard_errors(n, seed, sample) for sample in samples])
            omega = designed_omega + draws["omega_spread"] * errors
        return omega, theta0

    def terms(self, draws: Json) -> dict[str, Any]:
        """The terms of the equation that the draws have, with a file's values for its digest."""
        terms = {name: draws[name] for name in DYNAMICS if name in draws}
        for name, values in self.used(draws).items():
            if FILE_ROLES[name] in terms:
                terms[FILE_ROLES[name]] = values
        return terms

    def used(self, draws: Json) -> dict[str, np.ndarray]:
        """The values of the files that the draws name, as the store calls them."""
        named = [name for name, role in FILE_ROLES.items() if isinstance(draws.get(role), str)]
        return {name: getattr(self, name) for name in named}

    def _overwrite(self, omega: np.ndarray, theta0: np.ndarray) -> None:
        """Put the values from files in the place of those that were drawn."""
        if self.omega is not None:
            omega[:] = self.omega
        if self.theta0 is not None:
            theta0[:] = self.theta0


def _distribution(settings: Json) -> Json:
    """If the settings hold a file's digest instead, any will do: the draws are overwritten."""
    frequencies = settings["frequencies"]
    return frequencies if isinstance(frequencies, dict) else PAPER


def _standard_errors(n: int, seed: int, sample: int) -> np.ndarray:
    return np.random.default_rng((_ERROR_STREAM, n, seed, sample)).standard_normal(n)
