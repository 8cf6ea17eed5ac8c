"""Whether a locked network locks again after a disturbance. It has no lag, direction or noise.

Each run ends with one of three fates:

    returned     it is proved to come to rest in a stable locked state, which may be another one
    lost         it has outlasted its first velocities, and still slips at the end
    undecided    neither holds at the end

A run *slips* if the angle on some edge moves by over a whole turn, in each of the last two eighths
of its time. The runs are integrated by `integrators/splitting`, and looked at from time to time.
The proof is by `locking/barrier`, or else by `locking/proofs`. A run that has returned stops once
it is also certain whether any speed will pass the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.ensemble import run_ensemble
from syncstudy.dynamics.fates import LOST, RETURNED, UNDECIDED
from syncstudy.dynamics.integrators.splitting import Runs, advance
from syncstudy.dynamics.locking.barrier import Barrier
from syncstudy.dynamics.locking.continuation import reciprocal_branch
from syncstudy.dynamics.locking.proofs import reciprocal_basin, restoring_rate
from syncstudy.dynamics.model import Model
from syncstudy.dynamics.window import default_transient
from syncstudy.errors import InfeasibleError, InputError

#: Multiplies the number of steps. Tests and benchmarks raise it to measure the step's error.
FINENESS = 1.0
#: A run of more steps would not end in useful time, and is refused.
MAX_STEPS = 1e9

#: By default, a run may last this many of the slowest relaxation times. That is the t = 500 of the
#: public data sets, whose m/γ is 10.
_RELAXATIONS = 50
#: A run is not called lost unless its last quarter begins after this many times the greatest m/γ.
#: Under 1% of its first velocities is then left.
_MEMORY = 5
#: Steps while the fastest mode, and the kicked node, turn by one radian.
_PER_RADIAN = 3.0
#: A node that has broken free needs fewer, as its pulls then nearly average out.
_PER_RADIAN_OF_DRIFT = 1.0
#: With more steps than this, a slow mode would move a phase by less than a single can resolve.
_MAX_STEPS_IN_SINGLES = 200_000
#: The times at which runs are looked at, as shares of t_end. The last three tell whether they slip.
_CHECKS = np.r_[2 ** np.arange(-9, -0.5, 1 / 3), 3 / 4, 7 / 8, 1]
#: A batch of runs holds about this many phases and angles.
_NUMBERS_PER_BATCH = 500_000
_MIN_RUNS_PER_BATCH = 16


class NoLockedState(InfeasibleError):
    """σ is not above the critical coupling."""

    @classmethod
    def at(cls, sigma: float, critical_coupling: float) -> "NoLockedState":
        return cls(
            f"sigma: at {sigma:g} there is no locked state to kick; use more than the critical "
            f"coupling σ_c = {critical_coupling:.6g}"
        )


class Outcomes(NamedTuple):
    """Each run's fate, and whether no node's speed ever passed the limit."""

    fates: np.ndarray
    survived: np.ndarray


class LockedNetwork:
    """A connected network at σ, in the locked state that `critical_coupling` follows.

    `omega` is the user's, (N,). The runs' velocities are counted from the mean frequency.
    """

    def __init__(
        self, model: Model, sigma: float, omega: np.ndarray, t_end: float | None = None
    ) -> None:
        self.model = model
        self.sigma = sigma
        (self.omega,), (self.mean_frequency,) = model.centred(omega[None])
        self.phases = self._locked_phases()
        self.barrier = Barrier(model, sigma, self.omega, self.phases)
        self.t_end = t_end or self._ample_time()

    @property
    def batch_size(self) -> int:
        """How many runs `follow` should be given at most."""
        network = self.model.network
        return max(_NUMBERS_PER_BATCH // (network.n + len(network.edges)), _MIN_RUNS_PER_BATCH)

    def _locked_phases(self) -> np.ndarray:
        model = self.model
        load = self.omega * model.relative_damping
        if not np.ptp(self.omega):
            return np.zeros(model.network.n)
        point = reciprocal_branch(model.network, model.lambda_2, load, until=1 / self.sigma)
        if point.inverse_sigma < 1 / self.sigma:
            raise NoLockedState.at(self.sigma, 1 / point.inverse_sigma)
        return point.phases

    def _ample_time(self) -> float:
        model = self.model
        lambda_2 = restoring_rate(model.network, model.lambda_2, self.phases, 0.0)
        slopes = model.network.weights * np.cos(self.barrier.angles(self.phases))
        rate = self.sigma * model.with_damping(lambda_2, slopes)
        if not rate > 0:  # the branch ends here, to within rounding
            raise NoLockedState.at(self.sigma, self.sigma)
        return _RELAXATIONS * max(model.inertia, 1 / rate)

    def steps(self, kick: float) -> float:
        """How many steps a run takes to t_end, if no first velocity is above `kick`."""
        model = self.model
        rates = 2 * self.sigma * np.bincount(model.target, model.weights)
        # Inertia turns a fast decay into a slower oscillation.
        with np.errstate(divide="ignore", over="ignore"):
            fastest_mode = np.minimum(rates, np.sqrt(rates / model.inertias)).max()
        per_time = max(
            _PER_RADIAN * math.hypot(fastest_mode, kick), _PER_RADIAN_OF_DRIFT * np.ptp(self.omega)
        )
        return FINENESS * self.t_end * float(per_time)

    def _check_steps(self, kick: float) -> None:
        steps = self.steps(kick)
        if steps > MAX_STEPS:
            raise InputError(
                f"t_end: a run to t = {self.t_end:.3g} would take {steps:.3g} steps, and the limit "
                f"is {MAX_STEPS:g}; shorten it, or give the lightest nodes more damping"
            )

    def follow(
        self, theta: np.ndarray, velocity: np.ndarray, kick: float = 0, limit: float = math.inf
    ) -> Outcomes:
        """The runs from these states, each (run, N). `limit` is the speed that they may not pass.

        `kick` bounds the velocities. It decides the step, so that no run depends on the others.
        """
        model = self.model
        is_stiff = self.steps(kick) > _MAX_STEPS_IN_SINGLES
        if is_stiff and not model.inertia and limit == math.inf:
            return self._follow_adaptively(theta)
        self._check_steps(kick)
        dtype = np.float64 if is_stiff else np.float32
        velocity = np.where(model.inertias > 0, velocity, self.barrier.forces(theta))
        runs = Runs(theta.copy(), np.ascontiguousarray(velocity), np.abs(velocity).max(axis=1))
        outcomes = Outcomes(np.full(len(theta), UNDECIDED, np.int8), np.zeros(len(theta), bool))
        # For each run that goes on, its place in `outcomes`, and whether it has kept slipping.
        places = np.arange(len(theta))
        slipping = np.full(len(theta), self._outlasts(kick))

        for end, share in zip(_CHECKS, np.diff(_CHECKS, prepend=0), strict=True):
            before = runs.theta.copy()
            count = math.ceil(share * self.steps(self._left_of(kick, (end - share) * self.t_end)))
            advance(model, self.sigma, self.omega, runs, share * self.t_end / count, count, dtype)
            if end > _CHECKS[-3]:
                slipping &= self._has_slipped(runs.theta - before)

            later_speed = self._later_speed(runs)
            has_returned = np.isfinite(later_speed)
            outcomes.fates[places[has_returned]] = RETURNED
            outcomes.survived[places] = runs.top_speed <= limit
            may_yet_fail = outcomes.survived[places] & (later_speed > limit)
            goes_on = ~has_returned | may_yet_fail
            runs = Runs(*(each[goes_on] for each in runs))
            places = places[goes_on]
            slipping = slipping[goes_on]
            if not len(places):
                break
        outcomes.fates[places[slipping]] = LOST
        return outcomes

    def _follow_adaptively(self, theta: np.ndarray) -> Outcomes:
        """By `ensemble`, which has an implicit solver. That tells only which runs have returned."""
        omega = np.tile(self.omega * self.model.damping, (len(theta), 1))
        window = default_transient(self.t_end), self.t_end
        (locked,) = run_ensemble(self.model, np.array([self.sigma]), omega, theta, window).locked
        fates = np.where(locked == 1, RETURNED, UNDECIDED).astype(np.int8)
        return Outcomes(fates, survived=np.ones(len(theta), bool))

    def _outlasts(self, kick: float) -> bool:
        """Whether a slip in a run's last quarter can no longer be put down to the kick."""
        inertia = self.model.inertia
        if not inertia:
            return True
        relaxations = _CHECKS[-3] * self.t_end / inertia
        # This is how far a free node would still coast.
        angle_left = kick * inertia * math.exp(-relaxations)
        return bool(relaxations >= _MEMORY and angle_left < 2 * np.pi)

    def _left_of(self, kick: float, time: float) -> float:
        """The speed that is left of a kick: it fades, unless a node's own ω keeps it going."""
        faded = kick * math.exp(-time / (2 * self.model.inertia)) if kick else 0.0
        return min(kick, max(faded, float(np.abs(self.omega).max())))

    def _has_slipped(self, gained: np.ndarray) -> np.ndarray:
        """(run,), from what each phase has gained."""
        i, j = self.model.network.edges.T
        return np.asarray(np.abs(gained[:, j] - gained[:, i]).max(axis=1) > 2 * np.pi)

    def _later_speed(self, runs: Runs) -> np.ndarray:
        """(run,): no speed can rise above this. It is infinite unless the run is proved to lock."""
        model = self.model
        bound = self.barrier.speed_bound(self.barrier.energy(runs.theta, runs.velocity))
        # A run may also come to rest in another locked state, or beyond the barrier's reach.
        is_near_rest = self.barrier.is_near_rest(runs.theta, runs.velocity)
        for run in np.flatnonzero(is_near_rest & np.isinf(bound)):
            momentum = model.inertias * runs.velocity[run]
            # Whole turns would cost the search for a locked state its digits.
            theta = runs.theta[run] % (2 * np.pi)
            proof = reciprocal_basin(model, self.sigma, self.omega, theta, momentum)
            if proof is not None:
                # No angle moves by more than √2 ‖δ‖, and so no pull by more than σw times that.
                widest_angle = math.sqrt(2) * (proof.distance + proof.slack)
                bound[run] = self.sigma * model.strength * widest_angle
        return bound
