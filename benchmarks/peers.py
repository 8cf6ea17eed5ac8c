"""r̄ by other integrators, each set up to be as quick as we could make it.

Both work in the rotating frame, take one sine and cosine per node, and carry the area under r as
one more state, so that they need no dense output.
"""

import warnings
from contextlib import chdir
from tempfile import TemporaryDirectory

import numpy as np
from scipy.integrate import odeint

T_TRANSIENT, T_END = 1500.0, 2000.0


def lsoda(network, tolerance=1e-6):
    n, adjacency = network.n, network.adjacency().astype(complex)
    dense = network.adjacency().toarray()

    def slopes(state, _, sigma, omega):
        z, out = np.exp(1j * state[:n]), np.empty(n + 1)
        out[:n], out[n] = omega + sigma * (z.conj() * (adjacency @ z)).imag, abs(z.sum()) / n
        return out

    def jacobian(state, _, sigma, __):
        z, out = np.exp(1j * state[:n]), np.zeros((n + 1, n + 1))
        pulls = sigma * dense * np.outer(z.conj(), z).real
        out[:n, :n] = pulls - np.diag(pulls.sum(axis=1))
        return out

    def run(sigma, omega, theta0):
        accuracy = {"rtol": tolerance, "atol": tolerance, "mxstep": 10**9}
        start, arguments = np.append(theta0, 0), (sigma, omega - omega.mean())
        area = odeint(slopes, start, [0, T_TRANSIENT, T_END], arguments, jacobian, **accuracy)[:, n]
        return (area[2] - area[1]) / (T_END - T_TRANSIENT)

    return run


def jitcode_dopri5(network):
    """Compiled here, once, with σ and ω as parameters."""
    import symengine as se
    from jitcode import jitcode, y

    n, neighbours = network.n, network.adjacency().tolil().rows
    omega, sin, cos = ([se.Symbol(f"{name}{i}") for i in range(n)] for name in "wsc")
    sigma = se.Symbol("sigma")
    slopes = [
        omega[i] + sigma * (cos[i] * sum(sin[j] for j in near) - sin[i] * sum(cos[j] for j in near))
        for i, near in enumerate(neighbours)
    ]
    slopes.append(se.sqrt(sum(sin) ** 2 + sum(cos) ** 2) / n)
    helpers = [pair for i in range(n) for pair in ((sin[i], se.sin(y(i))), (cos[i], se.cos(y(i))))]
    # JiTCODE builds with setuptools, which would read the pyproject.toml of the current folder.
    with warnings.catch_warnings(action="ignore"), TemporaryDirectory() as empty, chdir(empty):
        system = jitcode(slopes, helpers=helpers, control_pars=[sigma, *omega], verbose=False)
        system.generate_helpers_C(chunk_size=-1)
        system.generate_f_C(simplify=False, chunk_size=-1)
        system.compile_C()
        system.set_integrator("dopri5", rtol=1e-6, atol=1e-6, nsteps=10**9)

    def run(sigma, omega, theta0):
        system.set_parameters(sigma, *(omega - omega.mean()))
        system.set_initial_value(np.append(theta0, 0), 0.0)
        # dopri5 gives a locked run up as stiff if one call takes over 1000 steps.
        area = {time: system.integrate(time)[n] for time in np.arange(50, T_END + 1, 50)}
        return (area[T_END] - area[T_TRANSIENT]) / (T_END - T_TRANSIENT)

    return run
