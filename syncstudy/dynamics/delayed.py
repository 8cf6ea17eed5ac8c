"""Runs with delays, from start to end: their averages, or their phases.

The method is in `integrators/collocation`, and the choice of its step in `delay_step`.

At time 0 the coupling sets in, and each phase has a corner. That corner reaches the forces one
delay later, and a milder one follows after every further delay. The method loses accuracy in a step
that holds one. So a run starts with a short step, and doubles it after each stretch as long as the
longest delay, until it has the full size.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from syncstudy.dynamics.delay_step import check_step, history_bytes, step_sizes
from syncstudy.dynamics.integrators.collocation import LANES, Runs
from syncstudy.dynamics.integrators.normals import generator_state
from syncstudy.dynamics.model import Model, Start
from syncstudy.dynamics.window import Averages, Window, standard_deviation

#: A run starts with its step halved this often,
_HALVINGS = 3
#: but less often if its history would then take more bytes than this.
_MAX_EARLY_BYTES = 2e8
#: The step for a path is this many times shorter than for r̄, since no average smooths the phases.
_FINENESS_OF_PATHS = 4
#: Gauss's rule with two points, as shares of a cell. Their weights are equal.
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
#: Among a few oscillators, r often passes close to 0, where it has a corner. So each step gets
#: enough cells of that rule to hold this many phases, which costs next to nothing.
_PHASES_PER_STEP = 16
#: The kernel returns about this many numbers for each run at a time, which bounds the memory.
_CHUNK = 20_000


def averages(
    model: Model,
    sigma: np.ndarray,
    omega: np.ndarray,
    mean_frequency: np.ndarray,
    theta0: np.ndarray,
    window: Window,
    seed: int,
    first_sample: int,
) -> Averages:
    """As (σ, sample). The centred `omega` and `theta0` are (sample, N); the others are flat.

    The mean frequencies of the result are in the frame that turns at `mean_frequency`.
    """
    _, t_end = window
    steps = step_sizes(model, sigma[:, None], np.abs(omega).max(axis=1), t_end)
    check_step(model, steps.min(), t_end)
    generators = np.array([generator_state(seed, first_sample + k) for k in range(len(omega))])

    at_rest = np.zeros(model.network.n)
    found = Averages.unknown(steps.shape)
    for h in np.unique(steps).tolist():
        # Only runs that take the same steps can share a pack.
        alike = np.argwhere(steps == h)
        for first in range(0, len(alike), LANES):
            # Lanes that are left over repeat the pack's first runs.
            rows, samples = np.resize(alike[first : first + LANES], (LANES, 2)).T
            starts = [
                Start(sigma[row], omega[k], mean_frequency[k], theta0[k], at_rest)
                for row, k in zip(rows, samples, strict=True)
            ]
            pack = _Pack(model, h, starts, generators[samples])
            found.put((rows, samples), pack.averages(window))
    return found


def path(
    model: Model, start: Start, times: np.ndarray, generator: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One run's unwrapped phases and its velocities, each (time, N)."""
    t_end = times[-1]
    h = float(step_sizes(model, np.array(start.sigma), start.fastest, t_end))
    if model.noise:
        # Between two steps the path is too smooth, so evenly spaced times must fall on steps.
        spacing = float(np.median(np.diff(times, prepend=0.0)))
        h = spacing / math.ceil(spacing / h)
    else:
        h /= _FINENESS_OF_PATHS
    check_step(model, h, t_end)

    pack = _Pack(model, h, LANES * [start], generator[None])
    times_per_chunk = max(_CHUNK // model.network.n, 1)
    chunks = np.array_split(times, math.ceil(len(times) / times_per_chunk))
    states = np.concatenate([pack.observe(Runs.states, chunk)[..., 0].copy() for chunk in chunks])
    return states[:, 0], states[:, 1]


class _Pack:
    """Runs whose full step is `h`. The further arguments are those of `Runs`."""

    def __init__(
        self, model: Model, h: float, starts: Sequence[Start], generators: np.ndarray
    ) -> None:
        self.model = model
        self.h = h
        # With noise, the corners cost no more accuracy than any other step does.
        halvings = 0 if model.noise else _HALVINGS
        while halvings and history_bytes(model, h / 2**halvings) > _MAX_EARLY_BYTES:
            halvings -= 1
        self.runs = Runs(model, h / 2**halvings, starts, generators)
        #: The number of full steps in each early stretch, and in all of them up to the present one.
        self.stretch = max(math.ceil(model.longest_delay / h), 1)
        self.end_of_stretch = self.stretch

    def observe(
        self, read: Callable[[Runs, np.ndarray], np.ndarray], times: np.ndarray
    ) -> np.ndarray:
        """What `read` gives at these rising times, with the step doubled on the way as is due."""
        found = []
        while self.runs.h < self.h and times[-1] > self.end_of_stretch * self.h:
            early, times = np.split(times, [np.searchsorted(times, self.end_of_stretch * self.h)])
            if len(early):
                found.append(read(self.runs, early))
            self.runs.double_step(self.end_of_stretch * round(self.h / self.runs.h))
            self.end_of_stretch += self.stretch
        return np.concatenate([*found, read(self.runs, times)])

    def averages(self, window: Window) -> Averages:
        """As (lanes,)."""
        t_transient, t_end = window
        duration = t_end - t_transient
        first_phases = self.observe(Runs.states, np.array([t_transient]))[0, 0]
        r_integral = np.zeros(LANES)
        square_integral = np.zeros(LANES)
        rule = self._on_steps(window) if self.model.noise else self._gauss_rule(window)
        for times, weights in rule:
            r = self.observe(Runs.order, times)
            r_integral += (weights[:, None] * r).sum(axis=0)
            square_integral += (weights[:, None] * r**2).sum(axis=0)
        last_phases = self.observe(Runs.states, np.array([t_end]))[0, 0]

        r_bar = r_integral / duration
        return Averages(
            r_bar=r_bar.clip(0, 1),
            locked=np.full(LANES, np.nan),
            metastability=standard_deviation(r_bar, square_integral / duration),
            mean_frequency=(last_phases - first_phases).mean(axis=0) / duration,
        )

    def _gauss_rule(self, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Times and weights for an integral over the window, a chunk at a time."""
        t_transient, t_end = window
        cells_per_step = math.ceil(_PHASES_PER_STEP / self.model.network.n)
        count = math.ceil((t_end - t_transient) / self.h * cells_per_step)
        width = (t_end - t_transient) / count
        for cells in _chunks(0, count):
            times = t_transient + width * (cells[:, None] + _GAUSS_POINTS).ravel()
            yield times, np.full(len(times), width / len(_GAUSS_POINTS))

    def _on_steps(self, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The same by the midpoint rule on whole steps, as only they have all of the noise."""
        first, last = (round(end / self.h) for end in window)
        for steps in _chunks(first, last + 1):
            times = steps * self.h
            starts = np.clip(times - self.h / 2, *window)
            ends = np.clip(times + self.h / 2, *window)
            yield np.clip(times, *window), ends - starts


def _chunks(start: int, stop: int) -> Iterator[np.ndarray]:
    for first in range(start, stop, _CHUNK):
        yield np.arange(first, min(first + _CHUNK, stop))
