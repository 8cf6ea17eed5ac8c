"""Links under a total cost."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from design import plain
from scipy import sparse

from syncstudy import distances, refine
from syncstudy.design.objectives import OBJECTIVES
from syncstudy.design.screening import choices
from syncstudy.errors import InfeasibleError, InputError

LAMBDA_2 = {"objective": "algebraic_connectivity"}


def added(found, graph):
    return sorted(tuple(sorted(edge)) for edge in found.edges if not graph.has_edge(*edge))


@pytest.mark.parametrize("screens", [True, False])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_choice_is_the_best_of_all_affordable_sets(objective, screens, monkeypatch):
    """Without the screening, that is no promise. But on so few sets the search must find it."""
    if not screens:
        monkeypatch.setattr(choices, "_MAX_CHOICES", 0)
    graph, candidates, omega = plain.planning_problem(1)
    stack = np.array(list(map(nx.to_numpy_array, plain.affordable_graphs(graph, candidates, 10))))
    options = {"budget": 10, "candidates": candidates, "moves": 1 if screens else 20_000}
    found = refine(graph, **options, **plain.arguments(objective, omega))

    best = plain.best_value(stack, objective, omega)
    assert found.graph["score"] == pytest.approx(best)
    assert plain.value(found, objective, omega) == pytest.approx(best)
    assert found.graph["optimal"] or not screens
    links = added(found, graph)
    assert all(found.edges[link] == candidates.edges[link] for link in links)
    assert found.graph["cost"] == sum(candidates.edges[link]["cost"] for link in links) <= 10
    if objective == "algebraic_connectivity":
        assert found.graph["bound"] >= best


def test_the_best_affordable_set_for_the_worst_outage():
    graph, candidates, omega = plain.planning_problem(0, n=7, candidate_count=5)
    spared = list(nx.bridges(graph))
    affordable = plain.affordable_graphs(graph, candidates, 7)
    best = min(plain.worst_coupling(each, omega, spared) for each in affordable)
    options = {"omega": omega, "budget": 7, "candidates": candidates, "moves": 1}
    found = refine(graph, objective="critical_coupling", n_minus_1=True, **options)
    assert found.graph["score"] == pytest.approx(best)
    assert found.graph["bound"] <= best < found.graph["start_score"]


@pytest.mark.parametrize("moves", [0, None])
@pytest.mark.parametrize("n_minus_1", [False, True])
def test_a_link_that_does_harm_or_nothing_is_not_bought(n_minus_1, moves):
    """The chord raises σ_c from 0.5 to 0.555, and leaves the worst outage at 1."""
    options = {"omega": [1, -1] * 3, "candidates": nx.Graph([(0, 3, {"cost": 1})]), "moves": moves}
    found = refine(
        nx.cycle_graph(6), objective="critical_coupling", budget=5, n_minus_1=n_minus_1, **options
    )
    assert (found.size(), found.graph["cost"]) == (6, 0)
    assert found.graph["score"] == pytest.approx(1 if n_minus_1 else 0.5)


def test_the_constraints_hold_and_add_is_the_most_links():
    graph, candidates, _ = plain.planning_problem(3, candidate_count=9)
    kept, forbidden, *_ = (tuple(sorted(pair)) for pair in candidates.edges)
    most = max(dict(graph.degree).values()) + 1
    allowed = [
        each
        for each in plain.affordable_graphs(graph, candidates, 12)
        if each.has_edge(*kept) and not each.has_edge(*forbidden)
        if each.size() <= graph.size() + 3 and max(dict(each.degree).values()) <= most
    ]
    options = {"keep": [kept], "forbid": [forbidden], "max_degree": most, "add": 3, "moves": 100}
    found = refine(graph, budget=12, candidates=candidates, **options, **LAMBDA_2)
    assert found.graph["score"] == pytest.approx(max(map(nx.algebraic_connectivity, allowed)))
    assert any(nx.utils.edges_equal(found.edges, each.edges) for each in allowed)


def test_each_form_of_the_costs_gives_the_same_links():
    path = nx.path_graph("abcdef")
    places = pd.DataFrame({"x": [0, 1, 2, 2, 1, 0], "y": [0, 0, 0, 1, 1, 3]}, list("abcdef"))
    table = distances(places[::-1])
    dense = table.loc[list(path), list(path)].to_numpy()
    candidates = nx.from_pandas_adjacency(table)
    for *_, attributes in candidates.edges(data=True):
        attributes["cost"] = attributes.pop("weight")

    forms = {"cost": table}, {"cost": dense}, {"cost": sparse.csr_array(dense)}
    for form in (*forms, {"candidates": candidates}):
        assert added(refine(path, budget=3, moves=1, **form, **LAMBDA_2), path) == [("a", "f")]
        assert added(refine(path, budget=0.9, moves=1, **form, **LAMBDA_2), path) == []


def test_a_sum_that_rounding_takes_over_the_budget_is_within_it():
    candidates = nx.Graph([(0, 2, {"cost": 0.1}), (1, 3, {"cost": 0.2}), (0, 3, {"cost": 0})])
    found = refine(nx.path_graph(4), budget=0.3, candidates=candidates, moves=1, **LAMBDA_2)
    assert found.graph["score"] == pytest.approx(4)


def test_the_least_budget_that_connects_buys_the_shortest_tree():
    cost = distances(np.random.default_rng(0).random((25, 2)))
    tree = nx.minimum_spanning_tree(nx.from_pandas_adjacency(cost))
    least = tree.size("weight")
    found = refine(nx.empty_graph(25), budget=least, cost=cost, moves=1000)
    assert nx.utils.edges_equal(found.edges, tree.edges)
    with pytest.raises(InfeasibleError, match=f"budget: .* joining its parts costs {least:.10g}"):
        refine(nx.empty_graph(25), budget=0.99 * least, cost=cost)


def test_a_large_network_gets_links_from_many_candidates():
    path = nx.path_graph(450)
    candidates = nx.Graph()
    for node in range(0, 400, 10):
        candidates.add_edge(node, node + 45, cost=1)
    candidates.add_edge(0, 449, cost=5)
    found = refine(path, budget=6, candidates=candidates, moves=200_000, **LAMBDA_2)
    assert found.graph["cost"] <= 6
    ring = nx.algebraic_connectivity(nx.cycle_graph(450))
    assert found.graph["bound"] >= found.graph["score"] >= ring * (1 - 1e-6)


def test_a_second_line_beside_an_edge_is_said_to_be_left_out():
    candidates = nx.Graph([(0, 1, {"cost": 1}), (0, 3, {"cost": 1})])
    with pytest.warns(UserWarning, match="1 of them, such as 0–1, are edges already"):
        refine(nx.path_graph(4), budget=2, candidates=candidates, moves=1)


def costs(**entries):
    table = np.ones((4, 4))
    for pair, value in entries.items():
        table[int(pair[1]), int(pair[2])] = value
    return table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": None, "cost": costs()}, "cost: there is nothing to spend"),
        ({}, "budget: it needs costs"),
        ({"candidates": [(0, 2)]}, "budget: it needs costs"),
        ({"candidates": nx.Graph([(0, 2)])}, "candidates: their edges have no attribute cost"),
        ({"candidates": nx.Graph([(0, 2), (0, 3, {"cost": 1})])}, "0–2 has no number as its cost"),
        ({"candidates": nx.Graph([(0, 2, {"cost": -1})])}, "cost: the pair 0–2 costs -1"),
        ({"budget": -1, "cost": costs()}, "budget: -1 is not allowed"),
        ({"budget": np.inf, "cost": costs()}, "budget: inf is not allowed"),
        ({"cost": np.ones((3, 3))}, r"cost: use an array of real numbers of shape \(4, 4\)"),
        ({"cost": costs(_02=0, _20=0)}, "0–2 costs 0; use a positive number, or inf"),
        ({"cost": costs(_30=np.nan)}, "0–3 costs nan"),
        ({"cost": costs(_02=5)}, "0–2 costs 5 one way and 1 the other"),
        ({"cost": costs(), "keep": [(0, 2), (0, 3), (1, 3)]}, "budget: .* keep asks for cost 3"),
        ({"cost": costs(), "min_degree": 3}, "budget: it buys at most 2 links"),
    ],
)
def test_costs_that_cannot_be_honoured_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        refine(nx.path_graph(4), **{"budget": 2} | options)
