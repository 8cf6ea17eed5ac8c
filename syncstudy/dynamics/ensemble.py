"""r̄ for every σ and sample on one graph. This module decides which method computes each run.

Runs with delays go to `delayed`, and others with noise to Heun's method, from start to end. Any
other run starts in the explicit Dormand–Prince integrator, in double precision. That stops whenever
something cheaper may do:

    the run drifts fast      it goes on in single precision, until it slows
    it is near rest          if it provably locks, the locked state gives the rest of the integral
    it is stiff              an implicit solver finishes it

The integrators are in `integrators/`, and the proofs in `locking/`.
"""

import math

import numpy as np

from syncstudy import checks
from syncstudy.dynamics import delayed
from syncstudy.dynamics.integrators import heun, stiff
from syncstudy.dynamics.integrators.control import ENDED, FAST_DRIFT, SLOWED, STIFF
from syncstudy.dynamics.integrators.dormand_prince import Runs, advance, new_runs
from syncstudy.dynamics.locking.newton import net_forces
from syncstudy.dynamics.locking.proofs import Basin, reciprocal_basin
from syncstudy.dynamics.locking.rotating import rotating_basin
from syncstudy.dynamics.model import Lag, Model
from syncstudy.dynamics.window import PAPER_T_END, Averages, Window, standard_deviation
from syncstudy.errors import InputError
from syncstudy.graphs.network import Network

#: Stopping early changes r̄ by less than this with reciprocal forces,
EARLY_STOP_ERROR = 1e-8
#: and by less than this with lag, direction or unequal machines, where the proofs are looser.
EARLY_STOP_ERROR_ROTATING = 1e-6
#: A run would not end in useful time if an oscillator turned by more radians against the mean.
MAX_TURN = 1e9
#: Above this σ times the largest weighted degree, rounding in the forces defeats the solvers.
MAX_STIFFNESS = 1e10

#: A batch of runs holds at most this many phases, 32 MB, but at least the runs that fill a pack.
_PHASES_PER_BATCH = 4_000_000
_MIN_RUNS_PER_BATCH = 8

#: A proof of locking is tried once ‖θ̇‖ is below this multiple of σλ₂. Under lag or direction a
#: proof costs more, and lets a run stop only once it is almost at rest.
_REST_SPEED = 0.05
_REST_SPEED_ROTATING = 1e-6
_REST_SPEED_ROTATING_INERTIAL = 1e-4
#: A test that stopped a run in vain waits until the run is this many times as old. So the number
#: of such stops grows only with the logarithm of t_end.
_WAIT_FACTOR = 2
#: The same for the proofs in a stiff run, where each restart of the solver costs more.
_STIFF_WAIT_FACTOR = 16

#: Units of frequency are powers of this, so that all frequencies near the paper's have the unit 1.
_UNIT_BASE = 16.0

#: Single precision waits until the fastest oscillator has turned by this many radians. By then,
#: most runs that lock have done so.
_ANGLE_BEFORE_SINGLES = 60
#: It is never used if σ times the largest weighted degree is this many times the largest |ω|, since
#: the forces would then round the frequencies away,
_MAX_COUPLING_FOR_SINGLES = 30
#: nor outside these ranges of the largest |ω| and weighted degree, which keep squares in its range.
_FREQUENCIES_FOR_SINGLES = (1e-6, 1e6)
_STRENGTHS_FOR_SINGLES = (1e-20, 1e9)


def simulate(
    network: Network,
    sigma: np.ndarray,
    omega: np.ndarray,
    theta0: np.ndarray,
    t_transient: float,
    t_end: float,
    *,
    lag: Lag = 0,
    noise: float = 0,
    inertia: float = 0,
    seed: int = 0,
    first_sample: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """r̄ and whether the run locked, each (σ, sample). `omega` and `theta0` are (sample, N).

    These are two of the results of `run_ensemble`, for a model that has no delay.
    """
    model = Model.of(network, lag, noise, inertia)
    found = run_ensemble(model, sigma, omega, theta0, (t_transient, t_end), seed, first_sample)
    return found.r_bar, found.locked


def run_ensemble(
    model: Model,
    sigma: np.ndarray,
    omega: np.ndarray,
    theta0: np.ndarray,
    window: Window,
    seed: int = 0,
    first_sample: int = 0,
) -> Averages:
    """The averages of each run, as (σ, sample). `omega` and `theta0` are (sample, N).

    Row k has the noise of sample `first_sample` + k.
    """
    _, t_end = window
    seed = checks.whole("seed", seed, 0)
    omega, mean_frequencies = model.centred(omega)
    check_effort(model, sigma, omega, t_end)

    if model.longest_delay:
        runs = sigma, omega, mean_frequencies, theta0
        found = delayed.averages(model, *runs, window, seed, first_sample)
    elif model.noise:
        found = heun.averages(model, sigma, omega, theta0, window, seed, first_sample)
    else:
        found = _adaptive_averages(model, sigma, omega, theta0, window)
    return found._replace(mean_frequency=found.mean_frequency + mean_frequencies)


def _adaptive_averages(
    model: Model, sigma: np.ndarray, omega: np.ndarray, theta0: np.ndarray, window: Window
) -> Averages:
    """For runs without noise or delay. `omega` is centred."""
    _, t_end = window
    # These have an entry for each run.
    sigmas = np.repeat(sigma, len(omega))
    samples = np.tile(np.arange(len(omega)), len(sigma))
    fastest = np.abs(omega).max(axis=1)[samples]
    found = Averages.unknown(samples.shape)

    batch_size = max(_MIN_RUNS_PER_BATCH, _PHASES_PER_BATCH // model.network.n)
    for first in range(0, len(samples), batch_size):
        part = slice(first, first + batch_size)
        runs = new_runs(model, sigmas[part], samples[part], omega, theta0)
        runs.records["frequency_unit"] = _frequency_unit(fastest[part], t_end)
        runs.records["drift_test_from"] = _single_precision_from(model, sigmas[part], fastest[part])
        found.put(part, _Batch(model, runs, window).averages())

    if model.plain:
        found = found._replace(locked=found.locked.astype(bool))
    return Averages(*(each.reshape(len(sigma), len(omega)) for each in found))


def check_effort(model: Model, sigma: np.ndarray, omega: np.ndarray, t_end: float) -> None:
    """Refuse runs that could not finish. `omega` is centred."""
    turn = np.abs(omega).max() * t_end
    if turn > MAX_TURN:
        raise InputError(
            f"t_end: an oscillator would turn by {turn:.3g} radians against the mean, and the "
            f"limit is {MAX_TURN:g}; shorten t_end or rescale omega"
        )
    stiffness = sigma.max() * model.strength
    # A shorter run may be the paper's run in another unit of time.
    limit = MAX_STIFFNESS * max(1, PAPER_T_END / t_end)
    if stiffness > limit:
        raise InputError(
            f"sigma: σ times the largest weighted degree is {stiffness:.3g}, and the limit is "
            f"{limit:.3g}; lower σ or rescale the weights"
        )


def _frequency_unit(fastest: np.ndarray, t_end: float) -> np.ndarray:
    """The factor that turns an error in the integral of r, which is a time, into radians.

    The tolerance was chosen for the paper's units. The largest |ω| and t_end each suggest how far a
    run's units are from those. The factor goes only as far from 1 as both of them do.
    """
    by_t_end = PAPER_T_END / t_end
    by_both = np.clip(fastest, min(1, by_t_end), max(1, by_t_end))
    power = np.trunc(np.log2(by_both) / math.log2(_UNIT_BASE))
    return np.asarray(_UNIT_BASE**power)


def _single_precision_from(model: Model, sigma: np.ndarray, fastest: np.ndarray) -> np.ndarray:
    """The time from which each run may use single precision. It is infinite if it never may."""
    least_strength, greatest_strength = _STRENGTHS_FOR_SINGLES
    least_frequency, greatest_frequency = _FREQUENCIES_FOR_SINGLES
    weights_fit = model.strength == 0 or least_strength <= model.strength < greatest_strength
    frequencies_fit = (fastest > least_frequency) & (fastest < greatest_frequency)
    coupling_is_mild = sigma * model.strength < _MAX_COUPLING_FOR_SINGLES * fastest
    allowed = weights_fit & frequencies_fit & coupling_is_mild

    times = np.full(len(sigma), np.inf)
    times[allowed] = _ANGLE_BEFORE_SINGLES / fastest[allowed]
    return times


def _rest_speed(model: Model) -> float:
    """The ‖θ̇‖ / σ below which a proof of locking is worth trying."""
    if model.reciprocal:
        return _REST_SPEED * model.slowest_rate
    if model.inertia:
        return _REST_SPEED_ROTATING_INERTIAL * model.slowest_rate
    return _REST_SPEED_ROTATING * model.slowest_rate


class _Batch:
    """Runs without noise, on their way to t_end. `locked`, (run,), is as in `Averages`."""

    def __init__(self, model: Model, runs: Runs, window: Window) -> None:
        self.model = model
        self.runs = runs
        self.window = window
        # A single node is locked by definition.
        self.locked = np.full(len(runs.records), float(model.network.n == 1))

    def averages(self) -> Averages:
        """As (run,), with the mean frequencies in the frame that turns at the mean of ω."""
        self._finish()
        t_transient, t_end = self.window
        duration = t_end - t_transient
        records = self.runs.records
        r_bar = records["r_integral"] / duration
        return Averages(
            r_bar=r_bar.clip(0, 1),
            locked=self.locked,
            metastability=standard_deviation(r_bar, records["square_integral"] / duration),
            mean_frequency=records["rotation"] / duration,
        )

    def _finish(self) -> None:
        """Complete each run's integrals, and its entry in `locked`."""
        rest_speed = _rest_speed(self.model)
        stops = self.runs.records["stop"]
        todo = np.arange(len(stops))
        while len(todo):
            advance(self.model, self.runs, todo, self.window, rest_speed, np.float64)
            drifting = todo[stops[todo] == FAST_DRIFT]
            if len(drifting):
                advance(self.model, self.runs, drifting, self.window, rest_speed, np.float32)
            unfinished = [index for index in todo.tolist() if not self._handle_stop(index)]
            todo = np.array(unfinished, np.int64)

    def _handle_stop(self, index: int) -> bool:
        """Act on the reason for which a run stopped. Returns whether the run is now finished."""
        run = self.runs.records[index]
        stop = run["stop"]
        if stop == STIFF:
            self._finish_stiff(index)
            return True

        # A run that has only just slowed is too far from rest for the proofs under lag.
        worth_proving = self.model.reciprocal or stop != SLOWED
        if worth_proving and self._finish_by_proof(index):
            return True
        if stop == ENDED:
            return True
        test_that_failed = "drift_test_from" if stop == SLOWED else "rest_test_from"
        run[test_that_failed] = _WAIT_FACTOR * run["time"]
        return False

    def _finish_by_proof(self, index: int) -> bool:
        """If a run provably stays close enough to a locked state, complete its integral of r."""
        proof = self._proof(index)
        if proof is None or proof.slack == math.inf:
            if self.locked[index] != 1:
                self.locked[index] = 0 if proof is None else math.nan
            return False
        self.locked[index] = 1

        run = self.runs.records[index]
        t_transient, t_end = self.window
        start = max(run["time"], t_transient)
        time_left = t_end - start
        # This bounds the integral of ‖θ − locked‖ over what is left of the window.
        distance_at_start = proof.distance * math.exp(-proof.rate * (start - run["time"]))
        decay_time = min(time_left, 1 / proof.rate)
        distance_integral = distance_at_start * decay_time + proof.slack * time_left
        # r changes by at most ‖δθ‖ / √N.
        r_integral_error = distance_integral / math.sqrt(self.model.network.n)
        has_tight_bounds = self.model.reciprocal and self.model.equal_machines
        allowed = EARLY_STOP_ERROR if has_tight_bounds else EARLY_STOP_ERROR_ROTATING
        if r_integral_error > allowed * (t_end - t_transient):
            return False

        locked_r = abs(np.exp(1j * proof.locked).mean())
        run["r_integral"] += locked_r * time_left
        run["square_integral"] += locked_r**2 * time_left
        if not self.model.reciprocal:
            load = self.runs.omega[run["sample"]] / run["sigma"]
            frequency = run["sigma"] * net_forces(self.model, load, proof.locked).mean()
            run["rotation"] += frequency * time_left
        return True

    def _proof(self, index: int) -> Basin | None:
        """The proof that suits the model, tried on a run's current state."""
        model = self.model
        run = self.runs.records[index]
        sigma = run["sigma"]
        if model.lambda_2 == 0 or sigma == 0:
            return None
        omega = self.runs.omega[run["sample"]]
        theta = self.runs.theta[index]
        prove = reciprocal_basin if model.reciprocal else rotating_basin
        return prove(model, sigma, omega, theta, self.runs.momentum[index])

    def _finish_stiff(self, index: int) -> None:
        """Integrate a run implicitly, in stretches of growing length with a proof between them."""
        run = self.runs.records[index]
        t_transient, t_end = self.window
        while not self._finish_by_proof(index) and run["time"] < t_end:
            averaging = run["time"] >= t_transient
            until = t_end if averaging else t_transient
            if self.model.lambda_2:  # a disconnected network has no proof to stop for
                until = min(_STIFF_WAIT_FACTOR * run["time"], until)
            self._advance_stiff(index, until, averaging)

    def _advance_stiff(self, index: int, until: float, averaging: bool) -> None:
        runs = self.runs
        run = runs.records[index]
        n = self.model.network.n
        r_integral = 0.0
        start = np.r_[runs.theta[index], r_integral, runs.momentum[index]]
        (end,) = stiff.integrate(
            self.model,
            run["sigma"],
            runs.omega[run["sample"]],
            start,
            times=np.array([until - run["time"]]),
            frequency_unit=run["frequency_unit"] if averaging else 0.0,
            known_stiff=True,
        )
        if averaging:
            run["rotation"] += (end[:n] - start[:n]).mean()
            run["square_integral"] = np.nan  # SciPy's solvers are not asked for it
        runs.theta[index] = end[:n]
        runs.momentum[index] = end[n + 1 :]
        run["r_integral"] += end[n]
        run["time"] = until
