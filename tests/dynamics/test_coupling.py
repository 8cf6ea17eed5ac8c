import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.optimize import minimize_scalar

from syncstudy import critical_coupling, order_parameter
from syncstudy.dynamics.draws import design_draw, ensemble_draws
from syncstudy.dynamics.locking.continuation import reciprocal_branch
from syncstudy.graphs.network import as_network


def random_tree(n, seed):
    """With odd seeds its weights run from 1 to 3, and with even seeds they are 1."""
    tree = nx.empty_graph(n)
    for index, edge in enumerate(nx.random_labeled_tree(n, seed=seed).edges):
        tree.add_edge(*edge, weight=1 + index % 3 if seed % 2 else 1)
    return tree


def largest_flow_over_weight(tree, centred_omega):
    ratios = []
    for i, j, weight in tree.edges(data="weight"):
        cut = tree.copy()
        cut.remove_edge(i, j)
        one_side = list(nx.node_connected_component(cut, i))
        ratios.append(abs(centred_omega[one_side].sum()) / weight)
    return max(ratios)


@given(n=st.integers(2, 30), seed=st.integers(0, 99))
def test_on_a_tree_it_is_the_largest_flow_through_an_edge(n, seed):
    tree = random_tree(n, seed)
    omega, _ = design_draw(n, seed)
    centred = omega - omega.mean()
    expected = largest_flow_over_weight(tree, centred)
    assert critical_coupling(tree, omega) == pytest.approx(expected, rel=1e-12)

    by_continuation = 1 / reciprocal_branch(as_network(tree), 1.0, centred).inverse_sigma
    assert by_continuation == pytest.approx(expected, rel=1e-6)


def test_a_triangle_locks_with_one_phase_difference_past_a_right_angle():
    # The phases are −x, 0 and x, so the pull on the slowest node is sin x + sin 2x.
    greatest_pull = -minimize_scalar(lambda x: -np.sin(x) - np.sin(2 * x), bounds=(0, 2)).fun
    found = critical_coupling(nx.cycle_graph(3), [1, 2, 3])
    assert found == pytest.approx(1 / greatest_pull, rel=1e-6)


def test_simulations_lock_just_above_it_and_not_just_below():
    graph = nx.random_regular_graph(3, 20, 1)
    samples, _ = ensemble_draws(20, 0, range(5))
    for omega, critical in zip(samples, critical_coupling(graph, samples), strict=True):
        runs = order_parameter(graph, [0.995 * critical, 1.005 * critical], omega, np.zeros(20))
        assert runs.locked.values.ravel().tolist() == [False, True]


def test_equal_frequencies_and_a_single_node_need_no_coupling():
    assert critical_coupling(nx.cycle_graph(7), np.full(7, 0.1)) == 0
    assert critical_coupling(nx.empty_graph(1), [2.0]) == 0


def test_a_disconnected_graph_never_locks():
    assert critical_coupling(nx.empty_graph(2), [1.0, 2.0]) == math.inf


#: With this lag, equal frequencies do not lock on this path at any σ. Unequal ones can.
BAND_PATH = nx.Graph()
BAND_PATH.add_weighted_edges_from([(0, 1, 0.457), (1, 2, 0.534), (2, 3, 1.775)])
BAND_LAG = -0.47


def test_a_band_of_coupling_that_locks_under_a_lag_is_found():
    omega = np.array([1, 1, -1, -1])
    adjacency = nx.to_numpy_array(BAND_PATH)

    def locks(sigma):
        def velocities(theta, _):
            pulls = adjacency * np.sin(theta - theta[:, None] - BAND_LAG)
            return omega + sigma * pulls.sum(axis=1)

        _, before, after = odeint(velocities, np.zeros(4), [0, 300, 400], mxstep=100_000)
        return np.ptp(after - before) < 0.1

    critical = critical_coupling(BAND_PATH, omega, lag=BAND_LAG)
    assert not locks(0.99 * critical)
    assert locks(1.01 * critical)
    assert locks(10)


def test_a_lag_that_never_locks_gives_infinity_and_a_warning():
    with pytest.warns(UserWarning, match="no stable locked state was found") as caught:
        assert critical_coupling(BAND_PATH, [0, 0, 0, 0], lag=BAND_LAG) == math.inf
    assert caught[0].filename == __file__
