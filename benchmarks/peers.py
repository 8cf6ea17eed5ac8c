"""r̄ and basins by other integrators, each set up to be as quick as we could make it.

All work in the rotating frame. The area under r is one more state, so that they need no dense
output. Without delays, they take one sine and cosine per node.
"""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager
from functools import partial
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numba
import numpy as np
from scipy.integrate import ode, odeint

from benchmarks.common import timed

T_TRANSIENT = 1500.0
T_END = 2000.0


class Comparison(NamedTuple):
    """A peer's mean CPU time for a run, and how our r̄ differs from its own."""

    seconds: float
    locked_runs: int
    #: The largest difference in a locked run.
    error: float
    #: The mean difference in the drifting runs, which are chaotic and so differ one by one.
    bias: float


def compare(peer, ours, rows, omega, theta0):
    """Run a peer once at the σ of each of these rows of `ours`, taking the samples in turn."""
    samples = rows % len(omega)
    sigma = ours.sigma.values[rows]
    runs = [timed(peer, *run) for run in zip(sigma, omega[samples], theta0[samples], strict=True)]
    theirs, seconds = np.transpose(runs)
    difference = ours.values[rows, samples] - theirs
    locked = ours.locked.values[rows, samples] == 1
    error = np.abs(difference[locked]).max(initial=0)
    return Comparison(seconds.mean(), int(locked.sum()), error, difference[~locked].mean())


def lsoda(network, tolerance=1e-6):
    n = network.n
    adjacency = network.adjacency().astype(complex)
    dense = network.adjacency().toarray()

    def slopes(state, _, sigma, omega):
        z = np.exp(1j * state[:n])
        out = np.empty(n + 1)
        out[:n] = omega + sigma * (z.conj() * (adjacency @ z)).imag
        out[n] = abs(z.sum()) / n
        return out

    def jacobian(state, _, sigma, __):
        z = np.exp(1j * state[:n])
        out = np.zeros((n + 1, n + 1))
        pulls = sigma * dense * np.outer(z.conj(), z).real
        out[:n, :n] = pulls - np.diag(pulls.sum(axis=1))
        return out

    def run(sigma, omega, theta0):
        accuracy = {"rtol": tolerance, "atol": tolerance, "mxstep": 10**9}
        start = np.append(theta0, 0)
        arguments = (sigma, omega - omega.mean())
        area = odeint(slopes, start, [0, T_TRANSIENT, T_END], arguments, jacobian, **accuracy)[:, n]
        return (area[2] - area[1]) / (T_END - T_TRANSIENT)

    return run


def dopri5_after_kick(edges, sigma, omega, locked, inertia, damping):
    """Whether a kicked grid returns and survives, by SciPy's dopri5 with compiled slopes.

    As in the public data sets, it has returned once every |θ̇| is below 0.1, and it then stops.
    """
    n = len(omega)

    @numba.njit(fastmath=True)
    def slopes(_, state):
        out = np.empty(2 * n)
        sin = np.sin(state[:n])
        cos = np.cos(state[:n])
        for i in range(n):
            out[i] = state[n + i]
            out[n + i] = (omega[i] - damping * state[n + i]) / inertia
        for edge in range(len(edges)):
            i = edges[edge, 0]
            j = edges[edge, 1]
            pull = sigma * (sin[j] * cos[i] - cos[j] * sin[i]) / inertia
            out[n + i] += pull
            out[n + j] -= pull
        return out

    @numba.njit
    def top_speed(state):
        return np.abs(state[n:]).max()

    def run(node, phase, frequency, limit, t_end):
        speeds = []

        def watch(time, state):
            speeds.append(top_speed(state))
            return -1 if time > inertia / damping and speeds[-1] < 0.1 else 0

        start = np.r_[locked, np.zeros(n)]
        start[[node, n + node]] += phase, frequency
        solver = ode(slopes).set_integrator("dopri5", rtol=1e-6, atol=1e-6, nsteps=10**9)
        solver.set_solout(watch)
        solver.set_initial_value(start).integrate(t_end)
        return speeds[-1] < 0.1, max(speeds) <= limit

    return run


def jitcode_dopri5(network, lag=0.0, inertia=0.0):
    """Compiled here, once, with σ and ω as parameters."""
    from jitcode import jitcode, y

    n = network.n
    slopes, symbols = _symbolic(network, y, lag, inertia)
    with _building():
        system = jitcode(slopes, **symbols, verbose=False)
        system.generate_helpers_C(chunk_size=-1)
        system.generate_f_C(simplify=False, chunk_size=-1)
        system.compile_C()
        system.set_integrator("dopri5", rtol=1e-6, atol=1e-6, nsteps=10**9)

    def run(sigma, omega, theta0):
        system.set_parameters(sigma, *(omega - omega.mean()))
        system.set_initial_value(np.r_[theta0, np.zeros(len(slopes) - n)], 0.0)
        # dopri5 gives a locked run up as stiff if one call takes over 1000 steps.
        leg = 10 if 0 < inertia < 0.1 else 50
        area = {time: system.integrate(time)[n] for time in np.arange(leg, T_END + 1, leg)}
        return (area[T_END] - area[T_TRANSIENT]) / (T_END - T_TRANSIENT)

    return run


def jitcsde_sra(network, noise):
    """Rößler's adaptive method for additive noise. Its run also takes a tolerance and a seed."""
    from jitcsde import jitcsde, y

    n = network.n
    slopes, symbols = _symbolic(network, y, 0.0, 0.0)
    with _building():
        kicks = [(2 * noise) ** 0.5] * n + [0]
        system = jitcsde(slopes, kicks, **symbols, g_helpers=[], additive=True, verbose=False)
        system.compile_C(simplify=False, chunk_size=-1)

    def run(sigma, omega, theta0, tolerance, seed):
        system.set_seed(seed)
        system.set_initial_value(np.append(theta0, 0), 0.0)
        system.set_integration_parameters(atol=tolerance, rtol=0, first_step=0.01)
        system.set_parameters(sigma, *(omega - omega.mean()))
        before = system.integrate(T_TRANSIENT)[n]
        return (system.integrate(T_END)[n] - before) / (T_END - T_TRANSIENT)

    return run


def jitcdde_rk23(weights, delays, t_transient, t_end):
    """Shampine and Thompson's adaptive method. Its run also takes a tolerance.

    It needs a sine for each arc. Its option of anchor helpers made it no faster.
    """
    import symengine as se
    from jitcdde import jitcdde, t, y

    n = len(weights)
    omega = [se.Symbol(f"w{i}") for i in range(n)]
    sigma, mean = se.symbols("sigma mean")
    slopes = []
    for i in range(n):
        pulls = [
            weights[j, i] * se.sin(y(j, t - delays[j, i]) - y(i) - mean * delays[j, i])
            for j in np.flatnonzero(weights[:, i]).tolist()
        ]
        slopes.append(omega[i] + sigma * sum(pulls))
    sines, cosines = (sum(function(y(i)) for i in range(n)) for function in (se.sin, se.cos))
    slopes.append(se.sqrt(sines**2 + cosines**2) / n)

    longest = delays[weights > 0].max()
    options = {"control_pars": [sigma, mean, *omega], "max_delay": longest, "verbose": False}
    with _building():
        system = jitcdde(slopes, **options)
        system.compile_C(simplify=False)

    def run(sigma, omega, theta0, tolerance):
        turning = np.append(omega - omega.mean(), 0)
        start = np.append(theta0, 0)
        system.purge_past()
        system.add_past_points([(time, start + time * turning, turning) for time in (-longest, 0)])
        system.set_parameters(sigma, omega.mean(), *turning[:n])
        system.set_integration_parameters(atol=tolerance, rtol=0, max_step=t_end)
        system.adjust_diff()
        # It forgets the past only between calls, and a long past slows it down.
        times = np.linspace(0, t_end, 21)[1:]
        area = {time: system.integrate(time)[n] for time in times}
        return (area[t_end] - area[t_transient]) / (t_end - t_transient)

    return partial(_with_large_stack, run)


def _with_large_stack(function, *args):
    """At 1,000 nodes, JiTCDDE's compiled code needs far more than the usual 8 MB."""
    usual = threading.stack_size(2**30)
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(function, *args)
        threading.stack_size(usual)
        return call.result()


def _symbolic(network, y, lag, inertia):
    """The slopes of the phases, the area and any speeds; and the symbols in them."""
    import symengine as se

    n = network.n
    pulling = network.adjacency().T.tolil().rows
    omega, sin, cos = ([se.Symbol(f"{name}{i}") for i in range(n)] for name in "wsc")
    sigma = se.Symbol("sigma")
    forces = []
    for i, near in enumerate(pulling):
        sines = sum(sin[j] for j in near)
        cosines = sum(cos[j] for j in near)
        pull = cos[i] * sines - sin[i] * cosines
        if lag:
            pull = np.cos(lag) * pull - np.sin(lag) * (cos[i] * cosines + sin[i] * sines)
        forces.append(omega[i] + sigma * pull)
    r = se.sqrt(sum(sin) ** 2 + sum(cos) ** 2) / n
    speeds = [y(n + 1 + i) for i in range(n)]
    slopes = [*forces, r]
    if inertia:
        slopes = [*speeds, r, *((f - v) / inertia for f, v in zip(forces, speeds, strict=True))]
    helpers = [pair for i in range(n) for pair in ((sin[i], se.sin(y(i))), (cos[i], se.cos(y(i))))]
    return slopes, {"helpers": helpers, "control_pars": [sigma, *omega]}


@contextmanager
def _building():
    """The peers build with setuptools, which would read the current folder's pyproject.toml."""
    with warnings.catch_warnings(action="ignore"), TemporaryDirectory() as empty, chdir(empty):
        yield
