"""Single runs without noise, by SciPy's solvers: stiff runs, and those whose path is wanted.

The state is the N phases, then the integral of r, then the N momenta p = m θ̇ if there is inertia.
With the forces F of `model`, a node without inertia has θ̇ = F, and any other θ̇ = p/m, ṗ = F − p/m.

A small network goes to LSODA, which changes between an Adams method and backward differentiation
(BDF) by itself, but needs a dense Jacobian. A large one goes to BDF with a sparse Jacobian, or to
the explicit DOP853 for as long as it is not stiff. See `scipy.integrate` for all three.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DOP853, ode

from syncstudy.dynamics.model import Model, Start, dense
from syncstudy.errors import SyncstudyError
from syncstudy.jit import kernel

#: The most nodes for LSODA, whose dense factorisations cost of the order of N³.
_DENSE_UP_TO = 400
#: A larger network starts explicitly unless it relaxes this many times faster than it turns.
_STIFFNESS_RATIO = 50
#: It then goes on implicitly if, after this many steps,
_MIN_STEPS_TAKEN = 100
#: its phases have parted by less than this many radians in each, on average,
_STIFF_ANGLE = 0.05
#: and more than this many steps would follow.
_MIN_STEPS_LEFT = 500
#: A phase's error matters in radians, however large the phase is, so this is next to nothing.
_RELATIVE_TOLERANCE = 1e-12
#: While r is integrated, phases part by at most this many radians in a step. A longer step could
#: pass over a beat between the network's components without seeing it.
_MAX_BEAT_ANGLE = 1.5
#: With inertia, the first step is this many times shorter than m. LSODA starts explicitly, and its
#: own choice overlooks the damping.
_FIRST_STEP_DIVISOR = 10
#: The largest count of steps that LSODA takes as its limit.
_NO_STEP_LIMIT = 2**31 - 1
#: The local error allowed in a path, in radians. No average smooths it, so it is less than for r̄.
_TOLERANCE_OF_PATHS = 1e-9
#: Stands in for a largest |ω| of 0.
_TINY = 1e-300


def integrate(
    model: Model,
    sigma: float,
    omega: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    frequency_unit: float = 0.0,
    tolerance: float = 1e-7,
    known_stiff: bool = False,
) -> np.ndarray:
    """The state at each of the rising `times` after 0, as (time, state). `omega` is (N,).

    `tolerance` is the local error allowed, in radians. r is integrated only if there is a
    `frequency_unit`, which turns the error of its integral into radians.
    """
    n = model.network.n
    t_end = times[-1]
    fastest = max(np.abs(omega).max(), _TINY)
    coupling_rate = sigma * model.strength
    inertias = _inertias_that_matter(model, sigma, omega, start, tolerance)
    least_inertia = inertias[inertias > 0].min(initial=np.inf)
    system = _System(model, sigma, omega, inertias, frequency_unit > 0, start)

    atol = np.full(len(start), tolerance)
    options = {"rtol": _RELATIVE_TOLERANCE, "atol": atol, "max_step": t_end}
    if frequency_unit:
        atol[n] /= frequency_unit
        velocities = system.derivative(0, system.start)[:n]
        beat_frequency = max(min(fastest, np.ptp(velocities)), 1 / t_end)
        options["max_step"] = _MAX_BEAT_ANGLE / beat_frequency
    if inertias.any():
        options["first_step"] = min(least_inertia, times[0]) / _FIRST_STEP_DIVISOR

    if n <= _DENSE_UP_TO:
        states = _solve_dense(system, times, options)
    else:
        relaxation_rate = max(coupling_rate, 1 / least_inertia)
        output_rate = (len(times) - 1) / t_end
        looks_stiff = relaxation_rate >= _STIFFNESS_RATIO * max(fastest, output_rate)
        states = _solve_sparse(system, times, options, known_stiff or looks_stiff)
    if len(states) < len(times):
        raise SyncstudyError(
            f"sigma: the run at σ = {sigma:g} is too stiff to integrate; lower σ or the weights"
        )
    return system.in_given_frame(np.array(states), times)


def path(model: Model, start: Start, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phases and the velocities at the rising `times` after 0, each (time, N)."""
    n = model.network.n
    sigma = start.sigma
    omega = start.omega
    r_integral = 0.0
    momentum = model.inertias * start.velocity if model.inertia else []
    first_state = np.r_[start.theta, r_integral, momentum]
    states = integrate(model, sigma, omega, first_state, times, tolerance=_TOLERANCE_OF_PATHS)
    inertias = _inertias_that_matter(model, sigma, omega, first_state, _TOLERANCE_OF_PATHS)
    arcs = _arcs(model, sigma)
    velocities = [_derivative(arcs, omega, inertias, False, state)[:n] for state in states]
    return states[:, :n], np.array(velocities)


def _inertias_that_matter(
    model: Model, sigma: float, omega: np.ndarray, start: np.ndarray, tolerance: float
) -> np.ndarray:
    """(N,). An inertia that shifts no phase by the tolerance would only make the solvers fail."""
    if not model.inertia:
        return model.inertias
    momentum = start[len(omega) + 1 :]
    by_forces = model.inertias * (np.abs(omega).max() + sigma * model.strength)
    return np.where(np.maximum(by_forces, np.abs(momentum)) > tolerance, model.inertias, 0.0)


def _arcs(model: Model, sigma: float) -> tuple[np.ndarray, ...]:
    """A plain tuple, which numba recognises faster than a named one at each of the many calls."""
    starts, sources, cos_weights, sin_weights = model.incoming
    if not len(sin_weights):
        sin_weights = np.zeros_like(cos_weights)
    indices = starts.astype(np.int64), sources.astype(np.int64)
    return *indices, sigma * cos_weights, sigma * sin_weights


class _System:
    """The differential equation as SciPy's solvers take it, and its `start`.

    A lag or direction turns all phases at a rate of the order of σ, which would cost them their
    digits. So the equation is then written in a frame that turns at the mean initial force.
    """

    def __init__(
        self,
        model: Model,
        sigma: float,
        omega: np.ndarray,
        inertias: np.ndarray,
        integrate_r: bool,
        start: np.ndarray,
    ) -> None:
        n = model.network.n
        self.n = n
        self.size = len(start)
        self.model = model
        self.sigma = sigma
        self.inertias = inertias
        self.integrate_r = integrate_r
        self.arcs = _arcs(model, sigma)

        self.frame_frequency = 0.0
        self.origin = np.zeros(self.size)
        if not model.reciprocal:
            forces = _derivative(self.arcs, omega, np.zeros(n), False, start[: n + 1])[:n]
            self.frame_frequency = forces.mean()
            self.origin[:n] = 2 * np.pi * np.rint(start[:n] / (2 * np.pi))
            if model.inertia:
                self.origin[n + 1 :] = inertias * self.frame_frequency
        self.omega = omega - self.frame_frequency
        self.start = start - self.origin

    def in_given_frame(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Undo the change of frame. `states` is (time, state)."""
        states = np.asarray(states + self.origin)
        states[:, : self.n] += self.frame_frequency * times[:, None]
        return states

    def derivative(self, _: float, state: np.ndarray) -> np.ndarray:
        return _derivative(self.arcs, self.omega, self.inertias, self.integrate_r, state)

    def dense_jacobian(self, _: float, state: np.ndarray) -> np.ndarray:
        return dense(*self._jacobian_entries(state), self.size)

    def sparse_jacobian(self, _: float, state: np.ndarray) -> sparse.csc_array:
        values, rows, columns = self._jacobian_entries(state)
        return sparse.csc_array((values, (rows, columns)), shape=(self.size, self.size))

    def _jacobian_entries(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, rows and columns. Nothing depends on the integral of r, so it is left out."""
        values, rows, columns = self.model.jacobian(state, self.sigma)
        (phases,) = self.inertias.nonzero()
        momenta = phases + self.n + 1
        damping = 1 / self.inertias[phases]
        # A force moves the momentum if its node has inertia, and otherwise the phase.
        moved = np.arange(self.n)
        moved[phases] = momenta
        # The last two blocks are ∂θ̇/∂p and ∂ṗ/∂p.
        return (
            np.concatenate([values, damping, -damping]),
            np.concatenate([moved[rows], phases, momenta]),
            np.concatenate([columns, momenta, momenta]),
        )


def _solve_dense(system: _System, times: np.ndarray, options: dict[str, Any]) -> list[np.ndarray]:
    """The states at as many of `times` as LSODA reaches."""
    solver = ode(system.derivative, system.dense_jacobian)
    solver.set_integrator("lsoda", nsteps=_NO_STEP_LIMIT, **options)
    solver.set_initial_value(system.start)
    states = []
    for time in times:
        state = solver.integrate(time)
        if not solver.successful():
            break
        states.append(state.copy())
    return states


def _solve_sparse(
    system: _System, times: np.ndarray, options: dict[str, Any], stiff: bool
) -> list[np.ndarray]:
    """The states at as many of `times` as are reached. BDF takes over once the run is stiff."""
    n = system.n
    t_end = times[-1]
    options = options | {"t_bound": t_end}
    implicit = partial(BDF, system.derivative, jac=system.sparse_jacobian, **options)
    explicit = partial(DOP853, system.derivative, **options)
    solver = implicit(0, system.start) if stiff else explicit(0, system.start)
    # The factors of a large expander fill in, so the more nodes, the more steps BDF must save.
    steps_to_save = _MIN_STEPS_LEFT + n**2 / _MIN_STEPS_LEFT

    states: list[np.ndarray] = []
    steps = 0
    angle_parted = 0.0
    while solver.status == "running":
        before = solver.y[:n]
        solver.step()
        if solver.status == "failed":
            break
        times_passed = times[len(states) : np.searchsorted(times, solver.t, "right")]
        if len(times_passed):
            interpolate = solver.dense_output()
            states.extend(interpolate(times_passed).T)

        steps += 1
        angle_parted += np.ptp(solver.y[:n] - before)
        steps_are_short = steps > _MIN_STEPS_TAKEN and angle_parted < _STIFF_ANGLE * steps
        steps_left = (t_end - solver.t) / solver.step_size
        if isinstance(solver, DOP853) and steps_are_short and steps_left > steps_to_save:
            solver = implicit(solver.t, solver.y)
    return states


@kernel
def _derivative(
    arcs: tuple[np.ndarray, ...],
    omega: np.ndarray,
    inertias: np.ndarray,
    integrate_r: bool,
    state: np.ndarray,
) -> np.ndarray:
    """The state's rate of change. `arcs` is as `Model.incoming`, with the weights times σ.

    Unlike `forces`, this has exact sines, which a coupling of 1e10 needs.
    """
    n = len(omega)
    starts, sources, cos_weights, sin_weights = arcs
    out = np.zeros(len(state))
    sin = np.zeros(n)
    cos = np.zeros(n)
    sum_of_sines = 0.0
    sum_of_cosines = 0.0
    for i in range(n):
        sin[i] = np.sin(state[i])
        cos[i] = np.cos(state[i])
        sum_of_sines += sin[i]
        sum_of_cosines += cos[i]
    for i in range(n):
        force = omega[i]
        for arc in range(starts[i], starts[i + 1]):
            j = sources[arc]
            sin_of_difference = sin[j] * cos[i] - cos[j] * sin[i]
            cos_of_difference = cos[j] * cos[i] + sin[j] * sin[i]
            force += cos_weights[arc] * sin_of_difference
            force -= sin_weights[arc] * cos_of_difference
        if inertias[i]:
            velocity = state[n + 1 + i] / inertias[i]
            out[i] = velocity
            out[n + 1 + i] = force - velocity
        else:
            out[i] = force
    if integrate_r:
        out[n] = np.hypot(sum_of_sines, sum_of_cosines) / n
    return out
