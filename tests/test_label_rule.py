"""Every argument of every public function that goes by node or by pair is matched by label.

A new parameter must be entered here, as one that has no labels or with a value that has.
"""

import inspect
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import syncstudy
from syncstudy.errors import InputError

NODES = list("dbeac")


def series(*values):
    return pd.Series(values, NODES)


def table(default=0.0, **pairs):
    values = pd.DataFrame(default, NODES, NODES)
    for (a, b), value in pairs.items():
        values.loc[a, b] = values.loc[b, a] = value
    return values


WEIGHTS = table(db=1.0, be=2.0, ea=0.5, ac=1.5)
#: By parameter: a value with labels, which no other order of the nodes leaves the same.
LABELLED = {
    "graph": WEIGHTS,
    "weights": WEIGHTS,
    "omega": series(1.0, 2.5, 1.7, 3.0, 2.1),
    "theta0": series(0.3, -0.9, 0.1, 1.2, -0.4),
    "lag": table(0.0, db=0.2, ea=-0.1),
    "delay": table(0.0, db=0.3, be=0.1),
    "inertia": series(0.5, 0.0, 1.0, 0.2, 0.0),
    "damping": series(1.0, 0.5, 2.0, 1.5, 0.8),
    "velocity0": series(1.0, 0.0, 3.0, -1.0, 0.0),
    "allowed": table(1.0, dc=0, da=0, bc=0),
    "candidates": table(de=0.4, ba=3.0, ec=0.9),
    "cost": table(1.0, db=5, da=3, ec=0.3, ac=2),
    "min_degree": series(2, 1, 1, 1, 1),
    "max_degree": series(4, 2, 4, 2, 4),
}
#: These name their nodes one by one, in no order.
BY_NAME = {"keep", "forbid"}
UNLABELLED = {"add", "add_weight", "backend", "budget", "c1", "c2", "c3", "c_sigma", "directed"}
UNLABELLED |= {"edges", "epsilon", "form", "horizon", "ipopt", "m", "max_iter", "moves"}
UNLABELLED |= {"max_ratio", "max_time", "method", "noise", "objective", "omega_spread", "path"}
UNLABELLED |= {"penalty", "sample", "scheme", "seed", "sigma", "sigma_max", "t_end", "t_transient"}
UNLABELLED |= {
    "times",
    "tolerance",
    "zero",
    "exact",
    "n_minus_1",
    "statistics",
    "samples",
    "first_sample",
}
UNLABELLED |= {"phase_kick", "frequency_kick", "frequency_limit"}
#: These take files, stores, sizes or a built model.
NO_NODES = {"open_study", "read_frequencies", "read_graph", "run_study", "solve_model"}
NO_NODES |= {"read_lengths", "read_positions", "tree_expander", "unstack"}
#: Its one argument names the nodes, so there is nothing to match.
NO_NODES |= {"distances"}
QUICK = {"scheme": "implicit_euler", "m": 2}
OTHER_ARGUMENTS = {
    "allocate": {"budget": 30},
    "basin_stability": {"sigma": 3, "frequency_kick": 9, "samples": 3},
    "coupling_bound": {"edges": 5},
    "critical_links": {"max_ratio": 0},
    "order_parameter": {"sigma": 0.7, "t_transient": 1, "t_end": 3},
    "refine": {"objective": "alignment", "add": 1, "budget": 4, "moves": 100},
    "solve_binary": {"sigma": 3, "tolerance": 0.2, "m": 1, "scheme": "implicit_euler"},
    "solve_relaxation": QUICK,
    "build_model": QUICK,
    "sparsify": {"method": "spanning_tree", "edges": 6},
    "trajectory": {"sigma": 0.7, "times": [1]},
    "vital_nodes": {"max_ratio": 0},
}
FUNCTIONS = {
    name: function
    for name in syncstudy.__all__
    if inspect.isfunction(function := getattr(syncstudy, name)) and name not in NO_NODES
}
PARAMETERS = {name: list(inspect.signature(each).parameters) for name, each in FUNCTIONS.items()}


def outcome(name, **changes):
    """A function's result, as plain data."""
    arguments = {each: LABELLED[each] for each in PARAMETERS[name] if each in LABELLED}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = FUNCTIONS[name](**arguments | OTHER_ARGUMENTS.get(name, {}) | changes)
    if isinstance(found, nx.Graph):
        return nx.to_numpy_array(found).tolist()
    if isinstance(found, xr.Dataset | xr.DataArray | pd.DataFrame):
        return found.to_dict()
    if name == "build_model":
        from pyomo.environ import Constraint

        return [str(each.expr) for each in found.component_data_objects(Constraint)]
    return found if isinstance(found, float) else found.weights.round(6).tolist()


def permuted(value, first):
    """The same data in other orders. The `first` argument's rows give the result its order."""
    if isinstance(value, pd.Series):
        return [] if first else [value.sort_index(), xr.DataArray(value[::-1]), dict(value[::-1])]
    shuffled = value.sort_index(axis=1)
    if not first:
        shuffled = shuffled.iloc[[2, 0, 4, 1, 3]]
    return [shuffled, xr.DataArray(shuffled)]


def test_every_parameter_is_accounted_for():
    for name, parameters in PARAMETERS.items():
        assert set(parameters) <= {*LABELLED, *BY_NAME, *UNLABELLED}, name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_order_of_labels_changes_nothing(name):
    labelled = [each for each in PARAMETERS[name] if each in LABELLED]
    expected = outcome(name)
    assert outcome(name, **{each: LABELLED[each].to_numpy() for each in labelled}) == expected
    forms = [permuted(LABELLED[each], each == labelled[0]) for each in labelled]
    for turn in range(1 if name == "solve_binary" else 3):  # it starts a process for each solve
        changes = {k: v[turn % len(v)] for k, v in zip(labelled, forms, strict=True) if v}
        assert outcome(name, **changes) == expected
        if labelled[0] in ("graph", "weights") and len(labelled) > 2:
            # A matrix without names takes those of the frequencies.
            changes |= {labelled[0]: WEIGHTS.to_numpy(), "omega": LABELLED["omega"]}
            assert outcome(name, **changes) == expected


@pytest.mark.parametrize("name", FUNCTIONS)
def test_labels_of_other_nodes_are_refused(name):
    labelled = [each for each in PARAMETERS[name] if each in LABELLED]
    if name == "sparsify":  # only this method reads the frequencies and phases
        labelled = [each for each in labelled if each not in ("omega", "theta0")]
    for each in labelled:
        if (value := LABELLED[each]).ndim == 2:
            strange = value.rename(columns={"e": "z"})
        elif each != labelled[0]:
            strange = value.rename({"e": "z"})
        else:
            continue
        with pytest.raises(InputError, match=f"^{each}: .*'z' is not a node"):
            outcome(name, **{each: strange})


@pytest.mark.parametrize("name", FUNCTIONS)
def test_masked_values_are_refused(name):
    for each in (each for each in PARAMETERS[name] if each in LABELLED):
        if name == "sparsify" and each in ("omega", "theta0"):
            continue
        values = np.ma.array(LABELLED[each].to_numpy())
        values[(0, [1, 2])[: values.ndim]] = np.ma.masked  # in a table, an edge and a free pair
        with pytest.raises(InputError, match=f"^{each}: "):
            outcome(name, **{each: values})


@pytest.mark.parametrize("argument", ["allowed", "candidates"])
def test_a_forbidden_link_is_never_advised(argument):
    path = nx.path_graph("dcba")
    pairs = ["ab", "bc", "cd", "ac"]
    joined = nx.Graph(pairs)
    for form in (nx.to_pandas_adjacency(joined), joined, joined.edges, list(map(tuple, pairs))):
        found = syncstudy.refine(path, add=1, **{argument: form})
        assert nx.utils.edges_equal(found.edges, joined.edges)


def test_candidates_may_be_a_list_of_pairs():
    found = syncstudy.refine(nx.path_graph(4), add=2, candidates=[(0, 2), (1, 3)])
    assert found.has_edge(0, 2) and found.has_edge(1, 3)
    with pytest.raises(InputError, match="candidates: 7 is not a node"):
        syncstudy.refine(nx.path_graph(4), add=1, candidates=[(0, 7)])


def test_costs_follow_the_labels_of_the_frequencies():
    omega = pd.Series({"c": 6, "a": 1, "b": 2})
    cost = pd.DataFrame([[0, 1, 9], [1, 0, 2], [9, 2, 0]], list("abc"), list("abc"))
    for form in (omega, dict(omega)):
        found = syncstudy.allocate(form, budget=30, cost=cost).graph
        assert (found["least_budget"], found["score"]) == pytest.approx((2 * 1 + 3 * 2, 0.978512))


def test_pairs_and_some_degrees_go_by_the_names_of_a_table():
    found = syncstudy.refine(WEIGHTS, add=1, keep=[("d", "e")])
    assert found.has_edge(0, 2)
    assert syncstudy.refine(WEIGHTS, add=2, min_degree=pd.Series({"e": 4})).degree[2] == 4
    from_one = WEIGHTS.set_axis(range(1, 6)).set_axis(list("12345"), axis=1)  # as read_csv has it
    assert syncstudy.spectral_ratio(from_one) == syncstudy.spectral_ratio(WEIGHTS)
    with pytest.raises(InputError, match=r"keep: .* labels of the graph's table, or the numbers"):
        syncstudy.refine(from_one, add=1, keep=[(1, 3)])


def test_a_matrix_may_have_no_values_on_its_diagonal():
    gaps = WEIGHTS + np.diag([np.nan] * 5)
    assert syncstudy.spectral_ratio(gaps) == syncstudy.spectral_ratio(WEIGHTS)
