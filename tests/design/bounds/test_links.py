"""The bound by cuts, with the screening of every choice switched off."""

import itertools

import networkx as nx
import numpy as np
import pytest
from design import plain

from syncstudy import refine
from syncstudy.design.bounds import links
from syncstudy.design.screening import choices
from syncstudy.design.search import exchange
from syncstudy.design.weak_cuts import ever_weaker_cuts
from syncstudy.graphs.network import as_network

pytestmark = pytest.mark.filterwarnings("ignore:.*worse than the graph's")


@pytest.fixture(autouse=True)
def no_screening(monkeypatch):
    monkeypatch.setattr(choices, "_MAX_CHOICES", 0)


def cut_bound(graph, omega, spared=None):
    """The greatest ratio of all cuts. With `spared`, each is without its heaviest other edge."""
    n = len(graph)
    sides = np.array(list(itertools.product([0, 1], repeat=n)))[1 : 2 ** (n - 1)]
    i, j, weights = map(np.array, zip(*graph.edges(data="weight", default=1), strict=True))
    crossing = (sides[:, i] != sides[:, j]) * weights
    capacities = crossing.sum(axis=1)
    if spared is not None:
        may_lose = [not spared.has_edge(*edge) for edge in graph.edges]
        capacities -= (crossing * may_lose).max(axis=1)
    return (np.abs(sides @ (omega - omega.mean())) / capacities).max()


@pytest.mark.parametrize("seed", range(4))
def test_maximum_flows_find_the_weakest_cut(seed):
    graph, _, omega = plain.planning_problem(seed)
    *_, (ratio, _) = ever_weaker_cuts(as_network(graph), omega - omega.mean(), floor=0.0)
    assert ratio == pytest.approx(cut_bound(graph, omega))


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_under_a_budget_it_is_the_best_cut_bound_of_all_affordable_sets(seed, n_minus_1):
    graph, candidates, omega = plain.planning_problem(seed)
    spared = nx.Graph(nx.bridges(graph)) if n_minus_1 else None
    affordable = plain.affordable_graphs(graph, candidates, budget=9)
    best = min(cut_bound(each, omega, spared) for each in affordable)

    options = {"omega": omega, "candidates": candidates, "n_minus_1": n_minus_1}
    found = refine(graph, objective="critical_coupling", budget=9, moves=0, **options)
    assert best * (1 - 2e-4) <= found.graph["bound"] <= best <= found.graph["score"] * (1 + 1e-7)


@pytest.mark.parametrize("max_degree", [3, 7])
@pytest.mark.parametrize("seed", range(2))
def test_with_any_pairs_it_is_the_best_cut_bound_within_the_constraints(seed, max_degree):
    rng = np.random.default_rng(seed)
    graph = plain.with_weights(nx.path_graph(8), rng.lognormal(size=7))
    omega = rng.normal(size=8)
    forbidden = [(0, 7), (0, 6), (1, 7), (2, 5)]
    offered = np.full((8, 8), 0.6)
    offered[*np.transpose(forbidden)] = 0
    stack = plain.every_choice(nx.to_numpy_array(graph), offered, 3)
    stack = stack[np.count_nonzero(stack, axis=2).max(axis=1) <= max_degree]
    best = min(cut_bound(nx.from_numpy_array(each), omega) for each in stack)

    options = {"forbid": forbidden, "max_degree": max_degree, "add_weight": 0.6}
    found = refine(graph, objective="critical_coupling", omega=omega, add=3, moves=0, **options)
    assert best * (1 - 2e-4) <= found.graph["bound"] <= best


def radial_feeders():
    """Four loads hang on a strong ring, and each needs a link of its own."""
    graph = plain.with_weights(nx.cycle_graph(6), 100)
    graph.add_weighted_edges_from((node, 6 + node, 1) for node in range(1, 5))
    return graph, np.array([4.0, 0, 0, 0, 0, 0, -1, -1, -1, -1])


def test_a_better_choice_from_the_program_is_taken_and_proved(monkeypatch):
    monkeypatch.setattr(exchange, "_MAX_WORK", 0)
    graph, omega = radial_feeders()
    options = {"objective": "critical_coupling", "omega": omega, "add": 4, "add_weight": 1}
    greedy = refine(graph, moves=0, **options).graph
    found = refine(graph, moves=1, **options).graph
    assert greedy["score"] > 0.9 and not greedy["optimal"]
    assert found["score"] == pytest.approx(0.5, rel=1e-3)
    assert found["bound"] == greedy["bound"] == pytest.approx(0.5, rel=1e-5)


def test_a_bound_that_is_cut_short_is_valid_and_repeats(monkeypatch):
    graph, candidates, omega = plain.planning_problem(1, candidate_count=9)
    best = min(cut_bound(each, omega) for each in plain.affordable_graphs(graph, candidates, 9))
    options = {"omega": omega, "candidates": candidates, "budget": 9, "moves": 0}

    def bound_with(work):
        monkeypatch.setattr(links, "_MAX_WORK", work)
        return refine(graph, objective="critical_coupling", **options).graph["bound"]

    bounds = [bound_with(work) for work in (0, 0.1, 0.2, 0.4, 20)]
    assert all(0 < bound <= best for bound in bounds)
    assert bounds[0] < 0.99 * bounds[-1]
    assert bound_with(0.2) == bounds[2]
