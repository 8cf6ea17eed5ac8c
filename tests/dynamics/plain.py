"""The Kuramoto model written plainly, for the tuned kernels to be held against."""

import networkx as nx
import numpy as np
from scipy.integrate import solve_ivp


def slopes(adjacency, sigma, omega, theta):
    return omega + sigma * (adjacency * np.sin(theta[None, :] - theta[:, None])).sum(axis=1)


def r_bar(graph, sigma, omega, theta0, t_transient, t_end, method="LSODA", tolerance=1e-11):
    adjacency, omega = nx.to_numpy_array(graph), omega - np.mean(omega)

    def with_area(_, state):
        theta = state[:-1]
        return np.append(slopes(adjacency, sigma, omega, theta), abs(np.exp(1j * theta).mean()))

    times, accuracy = [t_transient, t_end], {"rtol": tolerance, "atol": tolerance}
    run = solve_ivp(with_area, (0, t_end), np.append(theta0, 0), method, times, **accuracy)
    return (run.y[-1, 1] - run.y[-1, 0]) / (t_end - t_transient)
