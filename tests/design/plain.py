"""Small graphs, and the objectives computed plainly from dense matrices, for the tests of refine.

A graph is an adjacency matrix here, (N, N), and a stack of graphs is (G, N, N).
"""

import itertools

import networkx as nx
import numpy as np

from syncstudy import critical_coupling
from syncstudy.design.objectives import OBJECTIVES
from syncstudy.graphs.families import baseline


def random_graph(n, edges, seed=0):
    """A connected graph."""
    return baseline("erdos_renyi", n, edges, seed).to_networkx()


def with_weights(graph, weights):
    """A copy with one weight for all edges, or one for each."""
    graph = graph.copy()
    values = np.broadcast_to(weights, graph.size()).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, values, strict=True)), "weight")
    return graph


def symmetric(values):
    """The symmetric matrix with this upper triangle, and zeros on the diagonal."""
    return np.triu(values, 1) + np.triu(values, 1).T


def arguments(objective, omega):
    """The keywords for `refine`, which refuses frequencies that it does not need."""
    return {"objective": objective, "omega": omega if OBJECTIVES[objective].needs_omega else None}


def laplacian(adjacency):
    """Of one graph, or of a stack."""
    strengths = adjacency.sum(axis=-1, keepdims=True)
    return strengths * np.eye(adjacency.shape[-1]) - adjacency


def lambda_2(adjacency):
    """Of one graph, or of a stack."""
    return np.linalg.eigvalsh(laplacian(adjacency))[..., 1]


def every_choice(base, candidates, count):
    """The stack of `base` with each choice of `count` new edges, weighted as in `candidates`."""
    pairs = np.argwhere(np.triu(candidates * (base == 0), 1))
    choices = np.array(list(itertools.combinations(pairs, count)))
    i = choices[..., 0]
    j = choices[..., 1]
    stack = np.tile(base, (len(choices), 1, 1))
    graph = np.arange(len(choices))[:, None]
    stack[graph, i, j] = stack[graph, j, i] = candidates[i, j]
    return stack


def worst_coupling(graph, omega, spared=()):
    """σ_c in the worst outage of an edge that is not `spared`, by the step-halving continuation."""
    couplings = [critical_coupling(graph, omega)]
    for edge in set(map(frozenset, graph.edges)) - set(map(frozenset, spared)):
        couplings.append(critical_coupling(nx.restricted_view(graph, [], [tuple(edge)]), omega))
    return max(couplings)


def affordable_graphs(graph, candidates, budget):
    """Each graph with the set of `candidates` that it has added, if their costs fit the budget."""
    links = list(candidates.edges(data=True))
    for count in range(len(links) + 1):
        for chosen in itertools.combinations(links, count):
            if sum(attributes["cost"] for *_, attributes in chosen) <= budget:
                larger = graph.copy()
                larger.add_edges_from(chosen)
                yield larger


def planning_problem(seed, n=9, candidate_count=7):
    """A weighted graph with bridges and cycles, candidates with costs, and frequencies."""
    rng = np.random.default_rng(seed)
    graph = with_weights(random_graph(n, n + 1, seed), rng.lognormal(0, 0.5, n + 1))
    free = sorted(nx.non_edges(graph))
    candidates = nx.Graph()
    for index in rng.choice(len(free), candidate_count, replace=False):
        candidates.add_edge(*free[index], weight=rng.lognormal(0, 0.5), cost=rng.integers(1, 6))
    return graph, candidates, rng.normal(size=n)


def value(graph, objective="spectral_ratio", omega=None):
    """The objective's value for a networkx graph, which must be connected."""
    assert nx.is_connected(graph)
    return best_value(nx.to_numpy_array(graph)[None], objective, omega)


def best_value(stack, objective, omega=None):
    """The objective's best value among the connected graphs of the stack."""
    stack = stack[lambda_2(stack) > 1e-9]
    if objective == "critical_coupling":
        return _least_critical_coupling(stack, omega)

    eigenvalues = np.linalg.eigvalsh(laplacian(stack))
    if objective == "algebraic_connectivity":
        return eigenvalues[:, 1].max()
    if objective == "spectral_ratio":
        return (eigenvalues[:, -1] / eigenvalues[:, 1]).min()

    inverses = np.linalg.pinv(laplacian(stack), 1e-10)
    if objective == "order_parameter":
        return (inverses**2).sum(axis=(1, 2)).min()
    assert objective == "alignment"
    return ((inverses @ omega) ** 2).sum(axis=1).min()


def _least_critical_coupling(stack, omega):
    """Every cut must carry its side's frequencies, and that bounds each σ_c from below.

    So a graph is skipped only if its bound shows that it cannot beat the best so far.
    """
    if len(stack) == 1:
        return critical_coupling(stack[0], omega)
    sides = np.array(list(itertools.product([0.0, 1.0], repeat=len(omega))))
    sides = sides[1 : len(sides) // 2]  # the others are their complements
    flows = np.abs(sides @ (omega - omega.mean()))
    capacities = ((sides @ stack) * (1 - sides)).sum(axis=2)
    lower_bounds = (flows / capacities).max(axis=1)

    best = np.inf
    for index in np.argsort(lower_bounds):
        if lower_bounds[index] < best:
            best = min(best, critical_coupling(stack[index], omega))
    return best
