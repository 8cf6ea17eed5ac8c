"""r̄ for every σ and sample on one graph: the kernel, the proof of locking and the stiff solver."""

import math

import numpy as np

from syncstudy.dynamics import stiff
from syncstudy.dynamics.kernel import BRISK, ENDED, SLOW, STIFF, Runs, advance
from syncstudy.dynamics.locking import basin
from syncstudy.errors import InputError
from syncstudy.graphs.network import Network
from syncstudy.graphs.spectrum import algebraic_connectivity

#: Stopping early changes r̄ by less than this.
EARLY_STOP_ERROR = 1e-8
#: Limits on the radians that the fastest oscillator turns against the mean, and on σ × degree.
MAX_TURN, MAX_STIFFNESS = 1e9, 1e10
_PHASES_AT_ONCE = 4_000_000


def simulate(
    network: Network,
    sigma: np.ndarray,
    omega: np.ndarray,
    theta0: np.ndarray,
    t_transient: float,
    t_end: float,
) -> tuple[np.ndarray, np.ndarray]:
    """r̄ and whether the run locked, each (sigma, sample); `omega` and `theta0` are (sample, N)."""
    omega = omega - np.array([[row.mean()] for row in omega])
    _check_effort(network, sigma, omega, t_end)
    shape, fastest = (len(sigma), len(omega)), np.abs(omega).max(axis=1)
    sigmas, samples = np.repeat(sigma, shape[1]), np.tile(np.arange(shape[1]), shape[0])
    r_bar, locked = np.empty(len(sigmas)), np.empty(len(sigmas), bool)
    lambda_2, batch = algebraic_connectivity(network), max(8, _PHASES_AT_ONCE // network.n)
    for first in range(0, len(sigmas), batch):
        part = slice(first, first + batch)
        time, area, quiet_from = np.zeros((3, len(samples[part])))
        theta, stop = theta0[samples[part]], np.zeros(len(time), np.int64)
        waits = quiet_from, _brisk_from(network, sigmas[part], fastest[samples[part]])
        runs = Runs(omega, samples[part], sigmas[part], theta, time, area, *waits, stop)
        locked[part] = _finish(network, lambda_2, runs, t_transient, t_end)
        r_bar[part] = np.clip(area / (t_end - t_transient), 0, 1)
    return r_bar.reshape(shape), locked.reshape(shape)


def _finish(
    network: Network, lambda_2: float, runs: Runs, t_transient: float, t_end: float
) -> np.ndarray:
    """Take every run to t_end, and say which of them locked."""
    locked = np.full(len(runs.sigma), network.n == 1)

    def settle(run: int) -> bool:
        """If the run provably locks, and closely enough, add the rest of its area."""
        if lambda_2 == 0 or runs.sigma[run] == 0:
            return False
        omega, now = runs.omega[runs.sample[run]], runs.time[run]
        proof = basin(network, lambda_2, runs.sigma[run], omega, runs.theta[run])
        if proof is None:
            return False
        locked[run], start = True, max(now, t_transient)
        fading = proof.distance * math.exp(-proof.rate * (start - now))
        stray = fading * min(t_end - start, 1 / proof.rate) + proof.slack * (t_end - start)
        # r changes by at most ‖δθ‖/√N.
        if stray / math.sqrt(network.n) > EARLY_STOP_ERROR * (t_end - t_transient):
            return False
        runs.area[run] += abs(np.exp(1j * proof.locked).mean()) * (t_end - start)
        return True

    def finish_stiff(run: int) -> None:
        omega = runs.omega[runs.sample[run]]
        while not settle(run) and (now := runs.time[run]) < t_end:
            averaging = now >= t_transient
            until = min(16 * now if lambda_2 else t_end, t_end if averaging else t_transient)
            runs.theta[run], area = stiff.integrate(
                network, runs.sigma[run], omega, runs.theta[run], until - now, averaging
            )
            runs.area[run] += area
            runs.time[run] = until

    window, quiet = (t_transient, t_end), 0.05 * lambda_2
    todo = np.arange(len(locked))
    while len(todo):
        advance(network, runs, todo, window, quiet, np.float64)
        if len(brisk := todo[runs.stop[todo] == BRISK]):
            advance(network, runs, brisk, window, quiet, np.float32)
        again = []
        for run in todo.tolist():
            if runs.stop[run] == STIFF:
                finish_stiff(run)
            elif not settle(run) and runs.stop[run] != ENDED:
                # Doubling the wait bounds the number of such interruptions.
                wait = runs.brisk_from if runs.stop[run] == SLOW else runs.quiet_from
                wait[run] = 2 * runs.time[run]
                again.append(run)
        todo = np.array(again, np.int64)
    return locked


def _brisk_from(network: Network, sigma: np.ndarray, fastest: np.ndarray) -> np.ndarray:
    """When each run may first move to single precision: well after a run that locks has done so.

    Never, where the coupling dwarfs the frequencies or either lies far from 1, as singles would
    then lose digits that matter.
    """
    strength = network.adjacency().sum(axis=1).max()
    safe = (sigma * strength < 30 * fastest) & (fastest > 1e-6) & (fastest < 1e6) & (strength < 1e9)
    return np.where(safe, 60 / np.where(safe, fastest, 1), np.inf)


def _check_effort(network: Network, sigma: np.ndarray, omega: np.ndarray, t_end: float) -> None:
    if (turn := np.abs(omega).max() * t_end) > MAX_TURN:
        raise InputError(
            f"t_end: an oscillator would turn by {turn:.3g} radians against the mean, and the "
            f"limit is {MAX_TURN:g}; shorten t_end or rescale omega"
        )
    if (stiffness := sigma.max() * network.adjacency().sum(axis=1).max()) > MAX_STIFFNESS:
        raise InputError(
            f"sigma: σ times the largest weighted degree is {stiffness:.3g}, and the limit is "
            f"{MAX_STIFFNESS:g}; lower σ or rescale the weights"
        )
