"""The Kuramoto model written plainly, for the tuned kernels to be held against."""

import networkx as nx
import numpy as np
from scipy.integrate import solve_ivp


def slopes(adjacency, sigma, omega, theta):
    return omega + sigma * (adjacency * np.sin(theta[None, :] - theta[:, None])).sum(axis=1)


def r_bar(graph, sigma, omega, theta0, t_transient, t_end):
    adjacency = nx.to_numpy_array(graph)
    omega = omega - np.mean(omega)

    def with_area(_, state):
        theta = state[:-1]
        return np.append(slopes(adjacency, sigma, omega, theta), abs(np.exp(1j * theta).mean()))

    start = np.append(theta0, 0)
    times = [t_transient, t_end]
    run = solve_ivp(with_area, (0, t_end), start, "LSODA", times, rtol=1e-11, atol=1e-11)
    return (run.y[-1, 1] - run.y[-1, 0]) / (t_end - t_transient)


def r_bar_of_samples(graph, sigma, omega, theta0, t_transient, t_end):
    """For `omega` and `theta0` of shape (sample, N), as one large system, which is quicker."""
    adjacency = nx.to_numpy_array(graph)

    def with_area(_, state):
        z = np.exp(1j * state.reshape(len(omega), -1)[:, :-1])
        pulls = ((z @ adjacency) * z.conj()).imag
        return np.column_stack([omega + sigma * pulls, abs(z.mean(axis=1))]).ravel()

    start = np.column_stack([theta0, np.zeros(len(omega))]).ravel()
    times = [t_transient, t_end]
    run = solve_ivp(with_area, (0, t_end), start, "DOP853", times, rtol=1e-12, atol=1e-8)
    areas = run.y.reshape(len(omega), -1, 2)[:, -1]
    return (areas[:, 1] - areas[:, 0]) / (t_end - t_transient)


def run(adjacency, sigma, omega, theta0, times, lag=0.0, inertia=0.0):
    """The phases and the area under r at `times`, in the frame of `omega`; j pulls i by [j, i]."""
    n = len(omega)

    def change(_, state):
        theta = state[:n]
        speed = state[n + 1 :]
        force = omega + sigma * (adjacency * np.sin(theta[:, None] - theta - lag)).sum(axis=0)
        r = [abs(np.exp(1j * theta).sum()) / n]
        return np.concatenate([speed, r, (force - speed) / inertia] if inertia else [force, r])

    start = np.r_[theta0, 0, np.full(n if inertia else 0, np.mean(omega))]
    states = solve_ivp(change, (0, times[-1]), start, "LSODA", times, rtol=1e-11, atol=1e-10).y
    return states[:n].T, states[n]


def random_model(seed, n=6, directed=True):
    """A weighted adjacency matrix with a ring in it, a lag for each arc, ω and θ(0)."""
    rng = np.random.default_rng(seed)
    arcs = (rng.random((n, n)) < 0.3) | np.roll(np.eye(n, dtype=bool), 1, axis=1)
    adjacency = arcs * rng.lognormal(0, 0.5, (n, n)) * (1 - np.eye(n))
    if not directed:
        adjacency = (adjacency + adjacency.T) / 2
    return adjacency, rng.uniform(-0.2, 0.6, (n, n)), rng.normal(2, 0.7, n), rng.uniform(-1, 1, n)


def method_of_steps(adjacency, sigma, omega, theta0, t_end, delay, lag=0.0, inertia=0.0):
    """The phases as a function of times, (time,) to (time, N), with each arc's own delay.

    Over a stretch no longer than the least delay above 0, the delayed phases are known, and what
    is left is an ordinary differential equation.
    """
    n = len(omega)
    source, target = np.nonzero(adjacency)
    tau = np.broadcast_to(delay, (n, n))[source, target]
    alpha = np.broadcast_to(lag, (n, n))[source, target]
    stretch = tau[tau > 0].min()
    solutions = []

    def phases(time):
        if time <= 0:
            return theta0 + omega * time
        return solutions[min(int(time / stretch), len(solutions) - 1)](time)[:n]

    def change(time, state):
        theta = state[:n]
        speed = state[n:]
        at_delay = {each: phases(time - each) if each else theta for each in set(tau)}
        seen = np.array([at_delay[each][j] for j, each in zip(source, tau, strict=True)])
        pulls = adjacency[source, target] * np.sin(seen - theta[target] - alpha)
        force = omega + sigma * np.bincount(target, pulls, n)
        return np.r_[speed, (force - speed) / inertia] if inertia else force

    state = np.r_[theta0, np.full(n if inertia else 0, np.mean(omega))]
    for start in np.arange(0, t_end, stretch):
        span = start, start + stretch
        step = solve_ivp(change, span, state, "LSODA", dense_output=True, rtol=1e-12, atol=1e-11)
        solutions.append(step.sol)
        state = step.y[:, -1]
    return lambda times: np.array([phases(time) for time in times])


def machines(adjacency, sigma, omega, theta0, times, inertia, damping, lag=0.0, velocity0=None):
    """The phases, the area under r and the velocities at `times`. Some inertias may be 0."""
    n = len(omega)
    inertia = np.broadcast_to(inertia, n)
    damping = np.broadcast_to(damping, n)
    heavy = inertia > 0

    def change(_, state):
        theta = state[:n]
        force = omega + sigma * (adjacency * np.sin(theta[:, None] - theta - lag)).sum(axis=0)
        speed = force / damping
        speed[heavy] = state[n + 1 :]
        acceleration = (force - damping * speed)[heavy] / inertia[heavy]
        return np.concatenate([speed, [abs(np.exp(1j * theta).sum()) / n], acceleration])

    if velocity0 is None:
        velocity0 = np.full(n, omega.sum() / damping.sum())
    start = np.r_[theta0, 0, velocity0[heavy]]
    states = solve_ivp(change, (0, times[-1]), start, "LSODA", times, rtol=1e-11, atol=1e-10).y.T
    velocities = np.array([change(0, state)[:n] for state in states])
    return states[:, :n], states[:, n], velocities
