"""The explicit integrator: Dormand–Prince 5(4) on LANES trajectories side by side.

Each lane has its own σ, time and step size, and takes the next trajectory as soon as its own
stops. No decision looks at another lane, so a result does not depend on what shares its batch.
The integral of r is one more component of the state, and no trajectory is kept.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import RK45

from syncstudy.dynamics.pack import LANES, aligned_rows, fma, load, sincos, splat, sqrt, store
from syncstudy.graphs.network import Network
from syncstudy.jit import inner, kernel

#: The local error allowed in a step: the root mean square over the phases, in radians.
TOLERANCE = 1e-6
#: Why a trajectory stopped.
ENDED, QUIET, STIFF = 0, 1, 2
#: A run is handed over as stiff once stability has held back this many steps in a row, and at
#: least `_STEPS_LEFT` more would follow.
_PATIENCE, _STEPS_LEFT = 3000, 50_000

_A = np.vstack([np.c_[RK45.A, np.zeros(6)], RK45.B])
_E = np.array(RK45.E)


class Runs(NamedTuple):
    """The state of each trajectory, which `advance` updates in place.

    `theta` is (run, N) and `omega` (sample, N); the others are (run,). `area` is the integral of r
    from t_transient to `time`. A run counts as quiet only from `quiet_from` on.
    """

    omega: np.ndarray
    sample: np.ndarray
    sigma: np.ndarray
    theta: np.ndarray
    time: np.ndarray
    area: np.ndarray
    quiet_from: np.ndarray
    stop: np.ndarray


def advance(
    network: Network, runs: Runs, todo: np.ndarray, window: tuple[float, float], quiet: float
) -> int:
    """Integrate the runs in `todo` until each ends, is stiff, or has ‖dθ/dt‖ < quiet·σ.

    Returns the number of steps that all lanes took together.
    """
    n, adjacency = network.n, network.adjacency()
    graph = adjacency.indptr.astype(np.uint32), adjacency.indices.astype(np.uint32), adjacency.data
    strength = float(adjacency.sum(axis=1).max())
    work = aligned_rows(12 * (n + 1)).reshape(12, n + 1, LANES)
    return int(_advance(graph, strength, tuple(runs), todo, *window, quiet, work))


@inner
def _slopes(graph: Any, omega: Any, sigma: Any, trig: Any, out: Any) -> None:
    """dθ/dt and then r, from sin θᵢ and cos θᵢ in rows 2i and 2i + 1 of `trig`."""
    starts, neighbours, weights = graph
    n = len(starts) - 1
    imaginary, real = splat(0.0), splat(0.0)
    for i in range(n):
        sines, cosines = splat(0.0), splat(0.0)
        for e in range(starts[i], starts[i + 1]):
            row = 2 * np.int64(neighbours[e])
            sines = fma(weights[e], load(trig, row), sines)
            cosines = fma(weights[e], load(trig, row + 1), cosines)
        sin, cos = load(trig, 2 * i), load(trig, 2 * i + 1)
        store(out, i, fma(sigma, cos * sines - sin * cosines, load(omega, i)))
        imaginary, real = imaginary + sin, real + cos
    store(out, n, sqrt(imaginary * imaginary + real * real) * (1 / n))


@inner
def _stage(stage: int, theta: Any, h: Any, k: Any, trial: Any, trig: Any) -> None:
    """The stage's state in `trial`, and its sines and cosines in `trig`."""
    rows = len(theta)
    for i in range(rows):
        slope = splat(0.0)
        for earlier in range(stage):
            slope = fma(_A[stage, earlier], load(k, earlier * rows + i), slope)
        store(trial, i, fma(h, slope, load(theta, i)))
    for i in range(rows - 1):
        sin, cos = sincos(load(trial, i))
        store(trig, 2 * i, sin)
        store(trig, 2 * i + 1, cos)


@inner
def _measure(k: Any, sums: Any) -> None:
    """Squared sizes of the phases' error slope, of r's, and of dθ/dt at the step's end."""
    rows = k.shape[1]
    errors, speeds = splat(0.0), splat(0.0)
    for i in range(rows):
        error = splat(0.0)
        for stage in range(7):
            error = fma(_E[stage], load(k, stage * rows + i), error)
        if i < rows - 1:
            speed = load(k, 6 * rows + i)
            errors, speeds = fma(error, error, errors), fma(speed, speed, speeds)
        else:
            store(sums, 1, error * error)
    store(sums, 0, errors)
    store(sums, 2, speeds)


@inner
def _kink(k: Any, lane: int) -> float:
    """r bends sharply where it passes near 0, which the method's own estimate can miss."""
    least = most = k[0, -1, lane]
    for stage in range(2, 7):
        least, most = min(least, k[stage, -1, lane]), max(most, k[stage, -1, lane])
    return 0.01 * max(most - 1.25 * least, 0.0)


@kernel
def _advance(
    graph: Any,
    strength: float,
    runs: Any,
    todo: np.ndarray,
    t_transient: float,
    t_end: float,
    quiet: float,
    work: np.ndarray,
) -> int:
    omegas, sample, sigmas, thetas, time, area, quiet_from, stop = runs
    n = thetas.shape[1]
    # Row n of a state is the area under r.
    k, theta, trial, omega, trig = work[:7], work[7], work[8], work[9], work[10:]
    sigma, h, wanted, longest = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    run, held_back = np.full(LANES, -1), np.zeros(LANES, np.int64)
    sums, kept = np.zeros((3, LANES)), np.zeros(LANES)
    taken = steps = 0
    while True:
        first_stage, busy = 1, False
        for lane in range(LANES):
            if run[lane] < 0 and taken < len(todo):
                fresh, fastest = todo[taken], 1e-300
                for i in range(n):
                    theta[i, lane], omega[i, lane] = thetas[fresh, i], omegas[sample[fresh], i]
                    fastest = max(fastest, abs(omega[i, lane]))
                theta[n, lane], sigma[lane] = area[fresh], sigmas[fresh]
                # A longer step could pass over a whole turn of one phase without seeing it.
                longest[lane] = 0.5 / fastest
                wanted[lane] = 0.1 / (fastest + sigmas[fresh] * strength)
                run[lane], held_back[lane], first_stage = fresh, 0, 0
                taken += 1
            h[lane] = 0.0
            if run[lane] >= 0:
                now = time[run[lane]]
                left = (t_transient if now < t_transient else t_end) - now
                h[lane], busy = min(wanted[lane], longest[lane], left), True
        if not busy:
            return steps
        steps += 1
        # Stage 0 is the last step's stage 6. Computing it anew changes no bit in the other lanes.
        for stage in range(first_stage, 7):
            _stage(stage, theta, load(h, 0), k, trial, trig)
            _slopes(graph, omega, load(sigma, 0), trig, k[stage])
        _measure(k, sums)

        for lane in range(LANES):
            kept[lane], r = 0.0, run[lane]
            if r < 0:
                continue
            averaging = time[r] >= t_transient
            slope_error = np.sqrt(sums[0, lane] / n)
            if averaging:
                slope_error = max(slope_error, np.sqrt(sums[1, lane]), _kink(k, lane))
            error = h[lane] * slope_error / TOLERANCE
            wanted[lane] = h[lane] * min(4.0, max(0.2, 0.85 * error**-0.2))
            if not error <= 1:
                continue
            goal = t_end if averaging else t_transient
            time[r] = goal if h[lane] >= goal - time[r] else time[r] + h[lane]
            kept[lane] = 1.0
            if not averaging:
                trial[n, lane] = 0.0
            # Stability ends at h·σ·λ_max = 3.3, and λ_max is at most twice the top strength.
            cramped = h[lane] * sigma[lane] * strength > 0.5 and 50 * h[lane] < longest[lane]
            held_back[lane] = held_back[lane] + 1 if cramped else 0
            if time[r] >= t_end:
                stop[r] = ENDED
            elif time[r] >= quiet_from[r] and sums[2, lane] < (quiet * sigma[lane]) ** 2:
                stop[r] = QUIET
            elif held_back[lane] > _PATIENCE and t_end - time[r] > _STEPS_LEFT * h[lane]:
                stop[r] = STIFF
            else:
                continue
            for i in range(n):
                thetas[r, i] = trial[i, lane]
            area[r], run[lane] = trial[n, lane], -1

        new = load(kept, 0)
        old = 1.0 - new
        for i in range(n + 1):
            store(theta, i, new * load(trial, i) + old * load(theta, i))
            store(k, i, new * load(k, 6 * (n + 1) + i) + old * load(k, i))
