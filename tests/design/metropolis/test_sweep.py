import numpy as np
import pytest
from design import plain

from syncstudy.design.arguments import make_constraints
from syncstudy.design.metropolis.moves import to_mutable
from syncstudy.design.metropolis.sweep import sweep
from syncstudy.design.objectives import OBJECTIVES
from syncstudy.graphs.families import baseline
from syncstudy.graphs.modes import Spectrum
from syncstudy.graphs.network import Network, as_network

N = 15
NODES = np.arange(N)


def plain_barriers(energy, start, network):
    is_relative = len(energy.inverse) > 0
    gap = 0.5 if is_relative else 0.2
    at_start = Spectrum(start).values
    values = np.linalg.eigvalsh(network.laplacian().toarray())[1:]

    total = -energy.lower_scale * np.log(values - (1 - gap) * at_start[0]).sum()
    if is_relative:
        total += energy.lower_scale * np.log(values).sum()
    if energy.upper_scale:
        total -= energy.upper_scale * np.log((1 + gap) * at_start[-1] - values).sum()
    return total


def plain_energy(name, objective, energy, start, network):
    """The energy of `network` in a first round, which began at the graph `start`."""
    if name in ("spectral_ratio", "algebraic_connectivity"):
        return plain_barriers(energy, start, network)

    inverse = np.linalg.pinv(plain.laplacian(network.adjacency().toarray()), 1e-10)
    if name == "order_parameter":
        return energy.scale * np.sum(inverse**2)
    if name == "alignment":
        return energy.scale * np.sum((inverse @ objective.omega) ** 2)

    i, j = network.edges.T
    responses = inverse[i] - inverse[j]
    loads = np.abs(responses @ objective.omega) / objective.score(Spectrum(start))
    loads += energy.margin * np.linalg.norm(responses, axis=1)
    return np.log(np.linalg.norm(loads, 2**energy.squarings))


@pytest.mark.parametrize("pair_weights", [False, True])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in OBJECTIVES),
        ("spectral_ratio", {"adding": True}),
        ("critical_coupling", {"omega_spread": 0.3}),
    ],
)
def test_low_rank_updates_track_a_plain_recomputation(name, options, pair_weights):
    rng = np.random.default_rng(0)
    start = Network.from_edges(N, baseline("erdos_renyi", N, 26, 0).edges, rng.integers(1, 3, 26))
    candidates = as_network(1 + (NODES[:, None] + NODES) % 3) if pair_weights else None
    constraints = make_constraints(start, candidates=candidates, keep=start.edges[:3].tolist())
    objective = OBJECTIVES[name](rng.permutation(NODES) / 7 - 1, **options)

    energy = objective.energy(Spectrum(start), NODES, progress=0.0)
    graph, _ = to_mutable(start, constraints, constraints.among(NODES))
    result = sweep(energy, graph, temperature=0.03, moves=5000, max_uphill=5000, seed=1)

    moved = Network.from_edges(N, graph.edges, graph.weights)
    before = plain_energy(name, objective, energy, start, start)
    after = plain_energy(name, objective, energy, start, moved)
    assert result.uphill > 10
    assert result.energy_change == pytest.approx(after - before, abs=1e-7)
    np.testing.assert_array_equal(graph.degrees, moved.degrees)
