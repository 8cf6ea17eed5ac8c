import os
import re
import subprocess
import sys

import networkx as nx
import numba
import numpy as np
import pytest
from dynamics import plain

from syncstudy import order_parameter
from syncstudy.dynamics import ensemble
from syncstudy.dynamics.draws import ensemble_draws
from syncstudy.dynamics.integrators import elementary, forces, pack
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import as_network


@numba.njit
def evaluate(arcs, omega, sigma, theta, sin_cos, out):
    for i in range(len(theta)):
        forces.store_sin_cos(sin_cos, i, elementary.wrapped(pack.load(theta, i)))
    forces.evaluate_forces(arcs, None, omega, pack.load(sigma, 0), sin_cos, out)


@pytest.fixture(scope="module", params=[np.float64, np.float32])
def evaluated(request):
    dtype = request.param
    rng = np.random.default_rng(0)
    network = as_network(nx.karate_club_graph())
    n = network.n
    lanes = pack.lanes_of(dtype)
    omega = rng.normal(size=(n, lanes)).astype(dtype)
    theta = rng.uniform(-5, 5, (n, lanes)).astype(dtype)
    sigma = rng.random(lanes, dtype)
    sin_cos = pack.zero_rows(2 * n, dtype=dtype)
    out = pack.zero_rows(n + 1, dtype=dtype)
    arcs, _ = forces.arcs_of(Model.of(network), dtype)
    evaluate(arcs, omega, sigma, theta, sin_cos, out)
    return network.adjacency().toarray(), omega, sigma, theta.astype(float), sin_cos, out


def test_each_lane_computes_the_plain_right_hand_side(evaluated):
    adjacency, omega, sigma, theta, sin_cos, out = evaluated
    error = 1e-10 if out.dtype == np.float64 else 1e-6
    np.testing.assert_allclose(sin_cos[::2], np.sin(theta), atol=error, rtol=0)
    np.testing.assert_allclose(sin_cos[1::2], np.cos(theta), atol=error, rtol=0)
    for lane in range(len(sigma)):
        expected = plain.slopes(adjacency, sigma[lane], omega[:, lane], theta[:, lane])
        np.testing.assert_allclose(out[:-1, lane], expected, atol=100 * error)
    np.testing.assert_allclose(out[-1], abs(np.exp(1j * theta).mean(axis=0)), atol=error)


def test_the_generated_code_multiplies_whole_vectors(evaluated):
    assembly = evaluate.inspect_asm(evaluate.signatures[-1])
    vector = re.findall(
        r"\b(?:v?mulp[ds]|vfn?m(?:add|sub)\d+p[ds]|fm(?:ul|l[as])(?:\.\d|\s+v))", assembly
    )
    scalar = re.findall(r"\b(?:v?muls[ds]|vfn?m(?:add|sub)\d+s[ds]|fm(?:ul|add)\s+[ds])", assembly)
    assert len(vector) > 15
    assert not scalar


def test_single_precision_moves_no_statistic_and_no_locked_value(monkeypatch):
    graph = nx.random_regular_graph(3, 20, 0)
    draws = ensemble_draws(20, 0, range(100))
    sigma = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
    mixed = order_parameter(graph, sigma, *draws)
    monkeypatch.setattr(
        ensemble, "_single_precision_from", lambda _, sigma, __: np.full(len(sigma), np.inf)
    )
    double = order_parameter(graph, sigma, *draws)
    assert (mixed != double).mean() > 0.5
    assert (mixed.locked == double.locked).all()
    np.testing.assert_allclose(mixed.values[mixed.locked], double.values[mixed.locked], atol=1e-7)
    np.testing.assert_allclose(mixed[0], double[0], atol=1e-4)
    for statistic in (np.mean, np.std):
        np.testing.assert_allclose(
            statistic(mixed.values, 1), statistic(double.values, 1), atol=3e-3
        )


def test_kernels_compile_once_and_find_a_folder_when_home_is_unwritable(tmp_path):
    code = (
        "import numpy as n; from syncstudy.dynamics.integrators.stiff import _derivative as f;"
        "e = n.zeros(2, int); print(f((e, e, e, e), n.ones(1), n.zeros(1), True, n.zeros(2)))"
    )
    (tmp_path / "file").touch()
    places = {"XDG_CACHE_HOME": str(tmp_path / "file"), "TMPDIR": str(tmp_path)}
    env = os.environ | places | {"NUMBA_DEBUG_CACHE": "1", "NUMBA_CACHE_DIR": ""}
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env=env, text=True) for _ in range(2)
    )
    assert f"data saved to '{tmp_path}" in first
    assert "data loaded" in second
    assert "saved" not in second
    assert second.endswith("[1. 1.]\n")
