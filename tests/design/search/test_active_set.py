"""Adding edges to networks of more than 400 nodes, where the search uses sparse algebra."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from design import plain
from scipy import sparse
from scipy.sparse.linalg import eigsh

from syncstudy import critical_coupling, refine, spectral_ratio
from syncstudy.design import decision

LAMBDA_2 = {"objective": "algebraic_connectivity"}
N = 420


def plain_greedy(adjacency, candidates, count):
    adjacency = adjacency.copy()
    for _ in range(count):
        fiedler = np.linalg.eigh(plain.laplacian(adjacency)).eigenvectors[:, 1]
        gains = candidates * (adjacency == 0) * (fiedler[:, None] - fiedler) ** 2
        i, j = np.unravel_index(gains.argmax(), gains.shape)
        adjacency[i, j] = adjacency[j, i] = candidates[i, j]
    return adjacency


@pytest.mark.parametrize("listed", [False, True])
def test_a_large_network_starts_from_the_greedy_choice_and_beats_it(listed):
    rng = np.random.default_rng(0)
    tree = nx.to_numpy_array(nx.random_labeled_tree(N, seed=0))
    base = tree * plain.symmetric(rng.uniform(1, 2, (N, N)))
    candidates = None
    if listed:
        candidates = plain.symmetric(rng.uniform(1, 9, (N, N)) * (rng.random((N, N)) < 0.01))
    greedy = plain.lambda_2(plain_greedy(base, candidates if listed else np.ones((N, N)), 4))

    def refined(moves):
        return refine(base, add=4, candidates=candidates, moves=moves, **LAMBDA_2)

    assert refined(0).graph["score"] == pytest.approx(greedy)
    found = refined(600_000)
    assert found.graph["score"] == pytest.approx(plain.lambda_2(nx.to_numpy_array(found)))
    assert 1.05 * greedy < found.graph["score"] < found.graph["bound"]
    assert list(refined(600_000).edges) == list(found.edges)


@pytest.mark.parametrize(
    ("objective", "moves"), [("spectral_ratio", 400_000), ("critical_coupling", 100_000)]
)
def test_constraints_hold_on_a_large_network_in_pieces(objective, moves, monkeypatch):
    """Each number of moves makes two rounds. The bound and the exchanges get little work."""
    monkeypatch.setattr(decision, "_EFFORTS", (0.02, 0.02))
    graph = nx.random_labeled_tree(N, seed=1)
    graph.remove_edges_from(list(graph.edges)[:2])
    omega = np.random.default_rng(0).normal(size=N)
    leaf = next(node for node, degree in graph.degree if degree == 1)
    max_degree = {node: degree for node, degree in graph.degree if degree > 2}
    half_of_the_pairs = plain.symmetric(np.random.default_rng(0).random((N, N)) < 0.5)
    allowed = half_of_the_pairs + nx.to_numpy_array(graph)

    options = plain.arguments(objective, omega)
    options.update(min_degree={leaf: 3}, max_degree=max_degree, allowed=sparse.csr_array(allowed))
    greedy = refine(graph, add=8, moves=0, **options)
    found = refine(graph, add=8, moves=moves, **options)

    if objective == "critical_coupling":
        value = critical_coupling(found, omega)
    else:
        value = spectral_ratio(found)
    assert found.graph["score"] == pytest.approx(value)
    assert value < greedy.graph["score"] < found.graph["start_score"] == np.inf
    assert found.size() == graph.size() + 8
    assert found.degree[leaf] >= 3
    assert all(found.degree[node] == degree for node, degree in max_degree.items())
    assert all(found.has_edge(*edge) for edge in graph.edges)
    assert all(allowed[edge] for edge in found.edges)


def test_adding_needs_no_square_array():
    n = 12_000
    path = sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
    refine(nx.path_graph(4), moves=100)  # compile outside the measurement
    tracemalloc.start()
    found = refine(path, add=1, forbid=[(0, n - 1)], moves=1000, **LAMBDA_2)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert peak_bytes < n * n / 4
    assert not found.has_edge(0, n - 1)
    lambda_2_of_ring = 2 - 2 * np.cos(2 * np.pi / n)
    assert found.graph["score"] == pytest.approx(lambda_2_of_ring, rel=1e-4)


def test_links_for_a_hub_expander_with_a_weak_tail():
    graph = nx.barabasi_albert_graph(2100, 2, seed=0)
    nx.add_path(graph, [5, *range(2100, 2104)], weight=0.5)
    found = refine(graph, add=1, moves=1000, **LAMBDA_2)

    # The search iterates on such a graph. This reference factorises instead.
    laplacian = nx.laplacian_matrix(found).tocsc()
    lambda_2 = eigsh(laplacian, 2, sigma=-0.01, return_eigenvectors=False).max()
    assert found.graph["score"] == pytest.approx(lambda_2, rel=1e-8)
    assert 2 * found.graph["start_score"] < found.graph["score"] <= found.graph["bound"]
