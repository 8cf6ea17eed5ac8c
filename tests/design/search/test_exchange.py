import networkx as nx
import numpy as np
import pytest
from design import plain

from syncstudy import critical_coupling, refine
from syncstudy.design.screening import choices


@pytest.mark.parametrize("seed", range(2))
def test_no_one_link_can_be_exchanged_for_a_better(seed, monkeypatch):
    monkeypatch.setattr(choices, "_MAX_CHOICES", 0)
    graph, _, omega = plain.planning_problem(seed, n=8)
    found = refine(graph, objective="critical_coupling", omega=omega, add=2, moves=1, add_weight=1)
    assert found.graph["score"] == pytest.approx(critical_coupling(found, omega), rel=1e-7)
    for link in found.edges - graph.edges:
        rest = nx.to_numpy_array(nx.restricted_view(found, [], [link]))
        others = plain.every_choice(rest, np.ones((8, 8)), 1)
        best = plain.best_value(others, "critical_coupling", omega)
        assert found.graph["score"] == pytest.approx(best, rel=1e-5)
