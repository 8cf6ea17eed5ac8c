"""Metastability and the mean frequency of runs without delay."""

import networkx as nx
import numpy as np
import pytest
from dynamics import plain

from syncstudy import order_parameter

PAIR = nx.path_graph(2)


@pytest.mark.parametrize("sigma", [0.1, 3])
@pytest.mark.parametrize(("lagged", "inertia"), [(False, 0), (True, 0), (True, 0.3)])
def test_they_agree_with_scipy(sigma, lagged, inertia):
    adjacency, lag, omega, theta0 = plain.random_model(5, directed=lagged)
    model = {"lag": lag * lagged, "inertia": inertia}
    times = np.linspace(60, 80, 4001)
    phases, _ = plain.run(adjacency, sigma, omega, theta0, times, **model)
    r = abs(np.exp(1j * phases).mean(axis=1))
    variance = np.trapezoid((r - np.trapezoid(r) / 4000) ** 2) / 4000

    window = {"t_transient": 60, "t_end": 80, "directed": True, "statistics": True}
    found = order_parameter(adjacency, sigma, omega, theta0, **model, **window)
    assert found.metastability.item() == pytest.approx(np.sqrt(variance), abs=1e-4)
    frequency = (phases[-1] - phases[0]).mean() / 20
    assert found.mean_frequency.item() == pytest.approx(frequency, abs=1e-4)


def test_free_noisy_oscillators():
    """Their difference is uniform, so that r = |cos| has the mean 2/π and the mean square ½."""
    found = order_parameter(PAIR, 0, [1, 3], np.zeros((16, 2)), noise=0.5, statistics=True)
    expected = np.sqrt(0.5 - 4 / np.pi**2)
    assert found.metastability.mean().item() == pytest.approx(expected, abs=0.005)
    assert found.mean_frequency.mean().item() == pytest.approx(2, abs=0.03)


def test_noise_does_not_hide_the_frequency_under_a_lag():
    found = order_parameter(PAIR, 1, [2, 2], [0, 0], noise=1e-6, lag=0.3, statistics=True)
    assert found.mean_frequency.item() == pytest.approx(2 - np.sin(0.3), abs=2e-4)


def test_a_stiff_run_that_drifts_has_no_metastability():
    graph = nx.Graph([(0, 1, {"weight": 1e5}), (1, 2, {"weight": 0.1})])
    found = order_parameter(graph, 1, [0, 0, 1], [0, 0, 0], t_end=100, statistics=True)
    assert np.isnan(found.metastability.item())
    assert found.mean_frequency.item() == pytest.approx(1 / 3)
