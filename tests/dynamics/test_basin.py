"""Basin stability and survivability, against exact areas and SciPy."""

import networkx as nx
import numpy as np
import pytest
from dynamics import plain
from scipy.stats import binomtest

from syncstudy import InfeasibleError, InputError, basin_stability, critical_coupling
from syncstudy.dynamics import recovery
from syncstudy.dynamics.fates import LOST, RETURNED, UNDECIDED, share_returned
from syncstudy.dynamics.kicks import Kicks, kick_each_node
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import as_network

PAIR = nx.path_graph("ab")
PENDULUM = {"inertia": 1, "damping": 0.1, "frequency_kick": 10}
KITE = nx.Graph([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
OMEGA = {"a": 1.0, "b": 0.2, "c": -0.3, "d": -0.7}


@pytest.mark.parametrize(
    ("sigma", "omega", "kick", "exact"), [(0.5, 0.25, 10, 0.152651), (4.5, 0.5, 15, 0.411184)]
)
def test_the_area_within_the_separatrix(sigma, omega, kick, exact):
    """A Fibonacci lattice of kicks has far less error than random ones."""
    model = Model.of(as_network(PAIR), inertia=1, damping=0.1)
    locked = recovery.LockedNetwork(model, sigma, np.array([omega, -omega]), t_end=150)
    lattice = 2 * ((np.arange(6765) + 0.5)[:, None] * [4181, 1] / 6765 % 1) - 1
    theta = locked.phases + np.outer(np.pi * lattice[:, 0], [1, 0])
    fates = locked.follow(theta, np.outer(kick * lattice[:, 1], [1, 0]), kick).fates
    assert set(fates) == {RETURNED, LOST}
    assert (fates == RETURNED).mean() == pytest.approx(exact, abs=0.002)


def test_a_generator_against_a_very_heavy_bus_is_the_same_pendulum():
    machines = {"inertia": [1, 1e6], "damping": [0.1, 1e5], "frequency_kick": 10}
    found = basin_stability(PAIR, 1, [0.5, -0.5], **machines, samples=2000).sel(node="a")
    assert found.basin_stability_low < 0.152651 < found.basin_stability_high
    returned = round(found.basin_stability.item() * 2000)
    wilson = binomtest(returned, 2000).proportion_ci(method="wilson")
    assert (found.basin_stability_low, found.basin_stability_high) == pytest.approx(wilson)


@pytest.mark.parametrize("steps_in_singles", [np.inf, 0])
def test_each_kick_to_generators_and_loads_has_the_fate_that_scipy_finds(
    steps_in_singles, monkeypatch, scipys_verdicts
):
    monkeypatch.setattr(recovery, "_MAX_STEPS_IN_SINGLES", steps_in_singles)
    locked, kicks, returned, survived = scipys_verdicts
    found = kick_each_node(locked, kicks, "abcd", range(5))
    np.testing.assert_array_equal(found.fates, np.where(returned, RETURNED, LOST))
    np.testing.assert_array_equal(found.survived, survived)
    assert 0 < returned.mean() < 1 and 0 < survived.mean() < 1


@pytest.fixture(scope="module")
def scipys_verdicts():
    adjacency = nx.to_numpy_array(KITE)
    omega = np.array([1.0, 0.2, -0.3, -0.7])
    machines = {"inertia": np.array([1.5, 0, 0, 0.8]), "damping": np.array([0.3, 1, 0.6, 0.2])}
    kicks = Kicks(phase=np.pi, frequency=6, limit=4, seed=1)
    frequency = omega.sum() / machines["damping"].sum()
    (phases,), *_ = plain.machines(adjacency, 1, omega, np.zeros(4), [200], **machines)

    returned = np.zeros((4, 5), bool)
    survived = np.zeros((4, 5), bool)
    times = np.r_[np.linspace(0, 20, 1001), 60]
    for node, label in enumerate("abcd"):
        for sample, kick in enumerate(kicks.draw(label, range(5))):
            turn, push = np.outer(kick, np.eye(4)[node])
            run = adjacency, 1, omega, phases + turn, times
            speeds = abs(
                plain.machines(*run, velocity0=frequency + push, **machines)[2] - frequency
            )
            returned[node, sample] = speeds[-1].max() < 0.1
            survived[node, sample] = speeds.max() <= kicks.limit
    locked = recovery.LockedNetwork(Model.of(as_network(KITE), **machines), 1, omega)
    return locked, kicks, returned, survived


def test_a_twisted_state_counts_as_locked():
    ring = Model.of(as_network(nx.cycle_graph(6)), inertia=1)
    locked = recovery.LockedNetwork(ring, 1, np.zeros(6))
    twisted = np.arange(6) * np.pi / 3 + 0.1 * np.sin(np.arange(6))
    assert locked.follow(twisted[None], np.zeros((1, 6))).fates == RETURNED


def test_kicks_depend_on_the_label_and_the_index_alone():
    def returned(graph, **options):
        found = basin_stability(graph, 1, OMEGA, **PENDULUM, t_end=100, **options)
        return (found.basin_stability * found.samples).round().sortby("node")

    whole = returned(KITE, samples=30)
    assert whole.equals(returned(KITE, samples=19) + returned(KITE, samples=11, first_sample=19))
    assert whole.equals(returned(nx.Graph(list(KITE.edges)[::-1]), samples=30))
    assert not whole.equals(returned(KITE, samples=30, seed=1))


def test_the_unit_of_time_changes_nothing():
    def shares(unit):
        machines = {"inertia": unit**2, "damping": 0.3 * unit, "frequency_kick": 5 / unit}
        return basin_stability(KITE, 1, OMEGA, **machines, samples=20).to_array().values

    assert shares(2.0**-30) == pytest.approx(shares(1)) == shares(2.0**20)


def test_a_run_that_is_cut_short_is_undecided_and_widens_the_interval():
    with pytest.warns(UserWarning, match=r"t_end: \d+ of 400 runs had neither"):
        found = basin_stability(PAIR, 0.5, [0.25, -0.25], **PENDULUM, samples=200, t_end=5)
    assert (found.undecided > 150).all()
    assert (found.basin_stability_low < 0.15).all() and (found.basin_stability_high == 1).all()
    share = share_returned(np.array([RETURNED, LOST, LOST, UNDECIDED]))
    assert share.value == pytest.approx(1 / 3)
    assert np.isnan(share_returned(np.array([UNDECIDED])).value)


def test_a_huge_kick_that_has_not_yet_faded_is_not_lost():
    machines = PENDULUM | {"frequency_kick": 2000}
    with pytest.warns(UserWarning, match="runs had neither"):
        found = basin_stability(PAIR, 0.5, [0, 0], **machines, samples=4, t_end=70)
    assert found.undecided.sum() > 4 and not (found.basin_stability < 1).any()


def test_without_inertia_a_tree_always_returns_and_has_no_survivability():
    found = basin_stability(PAIR, 1, [0.9, -0.9], inertia=0, frequency_kick=0, samples=20)
    assert (found.basin_stability == 1).all() and found.survivability.isnull().all()


def kicks_to_a_stiff_path(weight):
    graph = nx.Graph([(0, 1, {"weight": weight}), (1, 2, {"weight": 1})])
    machines = {"inertia": 0, "damping": [1, 2, 3], "frequency_kick": 0}
    return basin_stability(graph, 1, [0.3, 0.3, -0.6], **machines, samples=2)


def test_a_stiff_network_without_inertia_needs_no_short_steps():
    found = kicks_to_a_stiff_path(1e8)
    assert (found.basin_stability == 1).all() and not found.undecided.any()


@pytest.mark.filterwarnings("ignore:t_end. . of 6 runs had neither returned")
def test_a_return_that_rounding_hides_is_not_counted_as_lost():
    assert (kicks_to_a_stiff_path(1e9).basin_stability_high == 1).all()


def test_without_a_locked_state_the_error_gives_the_critical_coupling():
    critical = critical_coupling(KITE, OMEGA)
    with pytest.raises(InfeasibleError, match=f"no locked state .* σ_c = {critical:.6g}"):
        basin_stability(KITE, 0.999 * critical, OMEGA, **PENDULUM, samples=1)
    with pytest.raises(InfeasibleError, match="disconnected"):
        basin_stability(np.zeros((2, 2)), 1, [0, 0], **PENDULUM, samples=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"damping": 0}, "damping: 0 is not allowed"),
        ({"inertia": 0}, "frequency_kick: no node has inertia"),
        ({"frequency_kick": -1}, "frequency_kick: -1 is not allowed"),
        ({"frequency_limit": 0}, "frequency_limit: 0 is not allowed"),
        ({"samples": 0}, "samples: 0 is not allowed"),
        ({"t_end": 1e12}, "t_end: .* steps"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        basin_stability(KITE, 1, OMEGA, **PENDULUM | {"samples": 1} | change)
