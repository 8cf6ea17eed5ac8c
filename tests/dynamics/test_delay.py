"""Runs with delays, against closed forms and the method of steps."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dynamics import plain
from scipy import optimize, sparse
from scipy.integrate import simpson

from syncstudy import InputError, order_parameter, trajectory
from syncstudy.dynamics import delay_step
from syncstudy.dynamics.ensemble import run_ensemble
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import as_network

PAIR = nx.path_graph(2)
SHORT = {"t_transient": 30, "t_end": 40}


@pytest.mark.parametrize(
    ("sigma", "inertia", "n"), [(0.3, 0, 4), (2, 0, 3), (0.3, 0.5, 2), (2, 0.02, 3)]
)
def test_the_method_of_steps(sigma, inertia, n):
    adjacency, lag, omega, theta0 = plain.random_model(n, n)
    delay = np.resize([0.9, 0.37, 0, 1.7, 0.25], (n, n))
    times = np.linspace(0, 4, 401)
    exact = plain.method_of_steps(adjacency, sigma, omega, theta0, 4, delay, lag, inertia)(times)

    run = adjacency, sigma, omega, theta0
    model = {"delay": delay, "lag": lag, "inertia": inertia, "directed": True}
    assert trajectory(*run, times, **model).phases.values == pytest.approx(exact, abs=1e-6)

    found = order_parameter(*run, t_transient=1, t_end=4, **model)
    r = abs(np.exp(1j * exact[100:]).mean(axis=1))
    r_bar = simpson(r, dx=0.01) / 3
    assert found.item() == pytest.approx(r_bar, abs=1e-6)
    deviation = np.sqrt(simpson((r - r_bar) ** 2, dx=0.01) / 3)
    assert found.metastability.item() == pytest.approx(deviation, abs=1e-6)
    frequency = (exact[-1] - exact[100]).mean() / 3
    assert found.mean_frequency.item() == pytest.approx(frequency, abs=1e-6)
    assert "locked" not in found.coords


def test_a_delay_shorter_than_the_step_against_the_method_of_steps():
    run = nx.to_numpy_array(PAIR), 0.05, np.array([2, 2.1]), np.array([0.0, 2.0])
    delay = np.array([[0, 0.1], [3, 0]])
    model = Model.of(as_network(PAIR), delay=delay)
    assert delay_step.step_sizes(model, np.array(0.05), np.array(0.05), 15) > 5 * 0.1
    exact = plain.method_of_steps(*run, 15, delay)([15])
    assert trajectory(*run, 15, delay=delay).phases.values == pytest.approx(exact, abs=1e-6)


def test_equal_oscillators_turn_at_the_stable_roots_only():
    """Ω = ω − K sin Ωτ has three roots for ω = 2, K = 1 and τ = 5. The middle one is unstable."""
    theta0 = np.random.default_rng(0).uniform(-np.pi, np.pi, (24, 4))
    window = {"t_transient": 1400, "t_end": 1500}
    found = order_parameter(nx.complete_graph(4), 1 / 3, [2] * 4, theta0, delay=5, **window)
    in_phase = found.values > 1 - 1e-9
    frequencies = set(found.mean_frequency.values[in_phase].round(6))
    assert frequencies and frequencies <= {1.388283, 2.425395}


@pytest.mark.parametrize("inertia", [0, 0.2])
def test_any_delays_have_an_in_phase_state_at_the_right_frequencies(inertia):
    adjacency, _, _, theta0 = plain.random_model(1)
    delay = np.random.default_rng(1).choice([0, 1e-9, 1e-3, 0.2, 0.6], adjacency.shape)
    omega = 1.5 + (adjacency * np.sin(1.5 * delay)).sum(axis=0)
    model = {"delay": sparse.csr_array(delay), "inertia": inertia, "directed": True}
    found = order_parameter(adjacency, 1, omega, theta0 / 10, t_transient=90, t_end=100, **model)
    assert found.item() == pytest.approx(1, abs=1e-9)
    assert found.mean_frequency.item() == pytest.approx(1.5, abs=1e-9)
    assert found.metastability.item() < 1e-6


@pytest.mark.parametrize("delay", [1e-300, 1e-9])
def test_a_tiny_delay_is_none_and_takes_no_more_steps(delay):
    adjacency, lag, omega, theta0 = plain.random_model(2)
    run = adjacency, [0.1, 2], omega, theta0
    model = {"lag": lag, "directed": True, "t_transient": 5, "t_end": 10}
    expected = order_parameter(*run, **model).values
    assert order_parameter(*run, delay=delay, **model).values == pytest.approx(expected, abs=1e-5)
    tiny = Model.of(as_network(PAIR), delay=delay)
    assert delay_step.step_sizes(tiny, np.array(1), np.array(0), 2000) > 1 / 6


def test_halving_the_step_and_changing_the_unit_of_time_leave_r_bar(monkeypatch):
    adjacency, _, omega, theta0 = plain.random_model(3, directed=False)
    delay = np.random.default_rng(3).uniform(0, 0.7, adjacency.shape)

    def r_bar(unit):
        run = adjacency, np.array([0.05, 1, 4]) / unit, omega / unit, theta0
        return order_parameter(*run, delay=delay * unit, t_transient=30 * unit, t_end=40 * unit)

    expected = r_bar(1).values
    assert r_bar(1e-7).values == pytest.approx(expected, abs=1e-9)
    assert r_bar(3e5).values == pytest.approx(expected, abs=1e-9)
    monkeypatch.setattr(delay_step, "FINENESS", 2)
    assert 0 < abs(r_bar(1).values - expected).max() < 1e-6


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_run_does_not_depend_on_its_batch(noise):
    adjacency, *_ = plain.random_model(4, directed=False)
    model = Model.of(as_network(adjacency), noise=noise, delay=0.4)
    omega, theta0 = np.random.default_rng(4).normal(2, 0.7, (2, 11, 6))
    sigma = np.array([0.3, 0.31, 2])
    together = run_ensemble(model, sigma, omega, theta0, (5, 9), seed=3)
    apart = run_ensemble(model, sigma[1:], omega[9:], theta0[9:], (5, 9), seed=3, first_sample=9)
    for whole, part in zip(together, apart, strict=True):
        np.testing.assert_array_equal(whole[1:, 9:], part)


@pytest.mark.parametrize(("delay", "inertia"), [(0.03, 0), (0.7, 0), (0.7, 1e-3), (0.7, 0.4)])
def test_the_variance_under_weak_noise(delay, inertia):
    """Near their in-phase state, the difference x of two equal oscillators is linear.

    It obeys m ẍ + ẋ = −k (x(t) + x(t − τ)) + √(4D) ξ, with k = σ cos Ωτ, and 1 − r is x²/8.
    """
    noise = 1e-3
    frequency = optimize.brentq(lambda turn: turn - 1 + np.sin(turn * delay), 0, 1)
    k = np.cos(frequency * delay)
    nu = np.linspace(0, 2000, 200_001)
    response = -inertia * nu**2 + 1j * nu + k * (1 + np.exp(-1j * nu * delay))
    variance = 4 * noise / np.pi * np.trapezoid(abs(response) ** -2.0, nu)

    model = {"delay": delay, "noise": noise, "inertia": inertia, "t_transient": 20, "t_end": 4000}
    found = order_parameter(PAIR, 1, [1, 1], np.zeros((32, 2)), **model)
    assert 1 - found.mean().item() == pytest.approx(variance / 8, rel=0.02)


def test_strong_noise_with_a_tiny_delay_has_the_von_mises_distribution():
    model = {"delay": 1e-6, "noise": 1, "t_transient": 5, "t_end": 1000}
    found = order_parameter(PAIR, 1, [0, 0], np.zeros((32, 2)), **model)
    difference = np.linspace(-np.pi, np.pi, 2001)
    density = np.exp(np.cos(difference))
    expected = np.trapezoid(density * np.cos(difference / 2)) / np.trapezoid(density)
    assert found.mean().item() == pytest.approx(expected, abs=4e-3)


def test_a_noisy_path_has_all_of_its_noise_at_the_given_times():
    times = np.linspace(0, 2, 2001)
    run = trajectory(PAIR, 0, [0, 0], [0, 0], times, delay=1, noise=0.01)
    assert run.phases.diff("time").var().item() == pytest.approx(2 * 0.01 * 1e-3, rel=0.1)


def test_the_default_window_is_judged_by_the_delay_and_the_frequencies():
    with pytest.warns(UserWarning, match="too slow for the default window"):
        order_parameter(PAIR, 0.001, [0.25, 0.255], [0, 1], delay=10)
    with pytest.warns(UserWarning, match="too slow for the default window"):
        assert order_parameter(PAIR, 0.1, [1, 2], [0, 1], delay=900).suggested_t_end > 9000
    assert "suggested_t_end" not in order_parameter(PAIR, 1, [1, 2], [0, 1], delay=0.2).attrs


@pytest.mark.parametrize(
    ("delay", "message"),
    [
        (-1, "delay: -1 is not allowed; use a finite number from 0"),
        (np.inf, "delay: inf is not allowed"),
        ([[0, 1], [-2, 0]], "delay: it is -2 for the pull of 'b' on 'a'"),
        (pd.DataFrame([[0, 1], [np.nan, 0]], ["b", "a"], ["b", "a"]), "missing .* of 'a' on 'b'"),
        ([1, 2], r"delay: the shape is \(2,\)"),
        (1e12, "delay: .* history would take .* GB; the limit is 2 GB"),
    ],
)
def test_bad_delays_are_refused(delay, message):
    run = nx.path_graph("ab"), 1, [1, 2], [0, 0]
    with pytest.raises(InputError, match=message):
        order_parameter(*run, delay=delay)
    with pytest.raises(InputError, match=message):
        trajectory(*run, [1], delay=delay)


def test_too_many_steps_are_refused():
    with pytest.raises(InputError, match=r"delay: a run would take .* steps"):
        order_parameter(PAIR, 1e6, [1, 2], [0, 0], delay=1e-6)


def test_a_delay_of_zero_changes_nothing():
    run = PAIR, [0.4, 1], [1, 2], [0, 0]
    assert order_parameter(*run, delay=np.zeros((2, 2)), **SHORT).identical(
        order_parameter(*run, **SHORT)
    )
