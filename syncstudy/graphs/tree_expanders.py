"""Tree-expanders: a complete binary tree with a perfect matching on its leaves.

The construction is that of Taylor, Kalloniatis and Hoek, with which the paper compares its graphs.
The rules that choose the matching are ours, not theirs.
"""

import networkx as nx
import numpy as np

from syncstudy import checks
from syncstudy.graphs.metrics import spectral_ratio
from syncstudy.graphs.network import MAX_NODES, Network

MATCHINGS = ("bit_reversal", "random", "best_of")
MAX_LEVELS = (MAX_NODES + 1).bit_length() - 1


def tree_expander(
    levels: int, *, matching: str = "bit_reversal", k: int = 200, seed: int = 0
) -> nx.Graph:
    """A graph of 2^levels − 1 nodes. Node 0 is the root, and node i has children 2i + 1, 2i + 2.

    Args:
        levels: From 2 to 16. Seven give the paper's size, 127 nodes and 158 edges.
        matching: "bit_reversal" joins leaf i of the root's left subtree to the leaf of the right
            one whose number is i with its bits reversed, which sends close relatives far apart.
            "random" draws uniformly from all perfect matchings of the leaves. "best_of" draws `k`
            and keeps the one of least Q_L, at the cost of `k` eigensolves. These rules are ours,
            so the graphs are not those of Taylor, Kalloniatis and Hoek.
        seed: Decides the draws.
    """
    levels = checks.whole("levels", levels, 2, MAX_LEVELS)
    matching = checks.choice("matching", matching, MATCHINGS)
    k = checks.whole("k", k, 1)
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    half = 2 ** (levels - 2)
    if matching == "bit_reversal":
        mirrored = np.array([int(f"{i:0{levels - 2}b}"[::-1], 2) for i in range(half)])
        return _matched_tree(np.c_[np.arange(half), half + mirrored]).to_networkx()
    draws = (_matched_tree(rng.permutation(2 * half).reshape(half, 2)) for _ in range(k))
    if matching == "random":
        return next(draws).to_networkx()
    # Rounded, so that the last bits of an eigensolver do not choose among equals.
    return min(draws, key=lambda draw: round(spectral_ratio(draw), 7)).to_networkx()


def _matched_tree(pairs: np.ndarray) -> Network:
    """The tree with its leaves, numbered from 0, joined in `pairs` (leaves / 2, 2)."""
    n = 2 * pairs.size - 1
    children = np.arange(1, n)
    return Network.from_edges(n, np.r_[np.c_[(children - 1) // 2, children], n // 2 + pairs])
