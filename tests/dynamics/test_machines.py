"""Unequal inertia and damping, and starting velocities, against SciPy and closed forms."""

import networkx as nx
import numpy as np
import pytest
from dynamics import plain

from syncstudy import InputError, critical_coupling, order_parameter, trajectory
from syncstudy.dynamics.integrators import stiff

INERTIA = np.array([0.8, 0, 0.05, 0, 2.0, 0.8])
DAMPING = np.array([0.5, 1.0, 2.0, 0.7, 1.5, 0.3])
VELOCITY = np.array([3.0, 0, -1.0, 0, 2.5, 0.5])
PATH = nx.path_graph("abc")


@pytest.mark.parametrize("sigma", [0.2, 6])
@pytest.mark.parametrize(
    ("rotating", "inertia", "damping"),
    [
        (False, INERTIA, DAMPING),
        (False, 0, DAMPING),
        (False, 0.3, 2.5),
        (True, INERTIA / 20, DAMPING),
        (True, INERTIA / 20 + 0.1, 1),
    ],
)
def test_r_bar_agrees_with_scipy(sigma, rotating, inertia, damping):
    adjacency, lag, omega, theta0 = plain.random_model(1, directed=rotating)
    model = {"lag": lag * rotating / 3, "inertia": inertia, "damping": damping}
    window = (5, 15) if sigma < 1 else (70, 80)
    phases, area, _ = plain.machines(adjacency, sigma, omega, theta0, window, **model)

    model |= {"t_transient": window[0], "t_end": window[1], "directed": True, "statistics": True}
    found = order_parameter(adjacency, sigma, omega, theta0, **model)
    assert found.item() == pytest.approx(np.diff(area)[0] / np.diff(window)[0], abs=1e-5)
    frequency = np.diff(phases.mean(axis=1))[0] / np.diff(window)[0]
    assert found.mean_frequency.item() == pytest.approx(frequency, abs=1e-4)
    assert found.locked.item() == (sigma > 1)


@pytest.mark.parametrize("dense_up_to", [400, 0])
def test_a_stiff_run_with_loads_agrees_with_scipy(dense_up_to, monkeypatch):
    monkeypatch.setattr(stiff, "_DENSE_UP_TO", dense_up_to)
    adjacency = np.array([[0, 1e5, 0], [1e5, 0, 0.2], [0, 0.2, 0]])
    run = adjacency, 1, np.array([1.0, 0, -1]), np.zeros(3)
    model = {"inertia": np.array([1.0, 0, 0.5]), "damping": np.array([1.0, 2, 0.5])}
    area = plain.machines(*run, [5, 10], **model)[1]
    found = order_parameter(*run, t_transient=5, t_end=10, **model)
    assert found.item() == pytest.approx(np.diff(area)[0] / 5, abs=1e-5)


@pytest.mark.parametrize(
    ("more", "tolerance"), [({}, 1e-6), ({"delay": 1e-12}, 1e-5), ({"noise": 1e-20}, 2e-2)]
)
def test_each_integrator_gives_the_path_from_a_starting_velocity(more, tolerance):
    adjacency, lag, omega, theta0 = plain.random_model(2)
    run = adjacency, 1.5, omega, theta0, np.linspace(0, 3, 7)
    model = {"lag": lag, "inertia": INERTIA, "damping": DAMPING, "velocity0": VELOCITY}
    phases, _, velocities = plain.machines(*run, **model)
    if "noise" in more:
        velocities[:, INERTIA == 0] = np.nan

    found = trajectory(*run, directed=True, **model, **more)
    np.testing.assert_allclose(found.phases, phases, atol=tolerance)
    np.testing.assert_allclose(found.velocities, velocities, atol=tolerance)


def test_damping_under_delay_divides_the_equation():
    adjacency, _, omega, theta0 = plain.random_model(3, 3)
    divided = adjacency / DAMPING[:3], 1, omega / DAMPING[:3], theta0
    exact = plain.method_of_steps(*divided, 2, delay=0.6)([2])
    model = {"delay": 0.6, "damping": DAMPING[:3], "directed": True}
    found = trajectory(adjacency, 1, omega, theta0, 2, **model)
    assert found.phases.values == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("delay", [0, 0.1])
def test_free_machines_under_noise_have_their_own_variances(delay):
    """θ̇ has the variance D/mγ, and without inertia θ diffuses at the rate 2D/γ²."""
    model = {"inertia": [0.1, 0.02, 0], "damping": [2, 0.5, 4], "noise": 0.03, "delay": delay}
    run = trajectory(PATH, 0, np.zeros(3), np.zeros(3), np.linspace(0, 600, 3001), **model)
    assert run.velocities.var("time").values[:2] == pytest.approx([0.15, 3], rel=0.1)
    assert run.phases.diff("time").var("time")[2] == pytest.approx(0.06 / 16 * 0.2, rel=0.1)


def test_the_critical_coupling_follows_the_damping():
    omega = {"c": -1.5, "a": 3, "b": 0}
    damping = {"b": 2, "c": 3, "a": 1}
    assert critical_coupling(PATH, omega, damping=damping) == pytest.approx(2.75)
    assert critical_coupling(PATH, omega, damping=7) == pytest.approx(2.5)
    found = order_parameter(PATH, [2.7, 2.8], omega, np.zeros(3), damping=damping, statistics=True)
    assert found.locked.values.ravel().tolist() == [0, 1]
    assert found.mean_frequency[1].item() == pytest.approx(0.25)


def test_the_critical_coupling_of_a_follower_with_its_own_damping():
    """The leader turns at 2 / 4, and the follower must be pulled by 3 × 0.5 − 0.5."""
    arc = nx.DiGraph([(0, 1)])
    assert critical_coupling(arc, [2, 0.5], damping=[4, 3], directed=True) == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"damping": 0}, "damping: 0 is not allowed; use a finite number above 0"),
        ({"damping": [1, -2, 1]}, "damping: at node 'b': -2.0 is not allowed"),
        ({"inertia": {"a": 1, "b": -1, "c": 0}}, "inertia: at node 'b': -1.0 is not allowed"),
        ({"inertia": {"a": 1, "b": 1, "c": 0, "z": 1}}, "inertia: .*'z' is not a node"),
        ({"damping": [1, 1]}, r"damping: the shape is \(2,\)"),
        ({"inertia": np.ones((2, 3))}, "inertia: it has 2 rows"),
        ({"velocity0": [1, 0, 0]}, "velocity0: without inertia"),
    ],
)
def test_bad_machines_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        trajectory(PATH, 1, [1, 2, 3], np.zeros(3), [1], **change)
