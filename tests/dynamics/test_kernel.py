import os
import re
import subprocess
import sys

import networkx as nx
import numba
import numpy as np
import pytest
from dynamics import plain

from syncstudy.dynamics import kernel, pack
from syncstudy.graphs.network import as_network


@numba.njit
def evaluate(graph, omega, sigma, theta, trig, out):
    for i in range(len(theta)):
        sin, cos = pack.sincos(pack.load(theta, i))
        pack.store(trig, 2 * i, sin)
        pack.store(trig, 2 * i + 1, cos)
    kernel._slopes(graph, omega, pack.load(sigma, 0), trig, out)


@pytest.fixture(scope="module")
def evaluated():
    rng, adjacency = np.random.default_rng(0), as_network(nx.karate_club_graph()).adjacency()
    omega, theta = rng.normal(size=(34, pack.LANES)), rng.uniform(-3000, 3000, (34, pack.LANES))
    sigma, trig, out = rng.random(pack.LANES), pack.aligned_rows(68), pack.aligned_rows(35)
    evaluate((adjacency.indptr, adjacency.indices, adjacency.data), omega, sigma, theta, trig, out)
    return adjacency.toarray(), omega, sigma, theta, trig, out


def test_each_lane_computes_the_plain_right_hand_side(evaluated):
    adjacency, omega, sigma, theta, trig, out = evaluated
    np.testing.assert_allclose(trig[::2], np.sin(theta), atol=1e-10, rtol=0)
    np.testing.assert_allclose(trig[1::2], np.cos(theta), atol=1e-10, rtol=0)
    for lane in range(pack.LANES):
        expected = plain.slopes(adjacency, sigma[lane], omega[:, lane], theta[:, lane])
        np.testing.assert_allclose(out[:34, lane], expected, atol=1e-8)
    np.testing.assert_allclose(out[34], abs(np.exp(1j * theta).mean(axis=0)), atol=1e-10)


def test_the_generated_code_multiplies_whole_vectors(evaluated):
    assembly = next(iter(evaluate.inspect_asm().values()))
    vector = re.findall(
        r"\b(?:v?mulpd|vfn?m(?:add|sub)\d+pd|fm(?:ul|l[as])(?:\.2d|\s+v))", assembly
    )
    scalar = re.findall(r"\b(?:v?mulsd|vfn?m(?:add|sub)\d+sd|fm(?:ul|add)\s+d)", assembly)
    assert len(vector) > 20
    assert not scalar


def test_kernels_compile_once_and_find_a_folder_when_home_is_unwritable(tmp_path):
    code = (
        "import numpy as n; from syncstudy.dynamics.stiff import _slopes as f;"
        "print(f(n.zeros((0, 2), int), n.ones(0), n.ones(1), n.zeros(2)))"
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
