"""Every way to add the links that the constraints allow.

There are C choices of k links each. A choice adds B W Bᵀ to the Laplacian, where B, (N, k), has the
column eᵢ − eⱼ for each link i–j, and W is the diagonal matrix of the links' weights. Under a
budget k varies, and the choices come in batches of one k each.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from syncstudy.design.constraints import Constraints
from syncstudy.graphs.network import Network

#: The most choices, and the most entries in all their k × k matrices. These limit time and memory.
_MAX_CHOICES = 500_000
_MAX_MATRIX_ENTRIES = 5_000_000
#: Under a budget, choices of many links are usual, so this many times the entries are allowed.
_MAX_BATCHES = 10
#: A choice must beat the best σ_c by this share, which is ten times the precision of its value.
MARGIN = 1e-6
#: Screening needs all the eigenvectors, which take too long on more nodes than this.
MAX_SCREENED_NODES = 2000
#: On more nodes, the choices are scored one by one, so there may be only this many.
_MAX_UNSCREENED_CHOICES = 100


@dataclass(frozen=True, eq=False)
class Choices:
    """Choice c adds the links `ends[c]` to the graph `base`, with the weights `weights[c]`."""

    base: Network
    #: (C, k, 2).
    ends: np.ndarray
    #: (C, k).
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, selection: np.ndarray) -> "Choices":
        """The choices that a boolean mask or an array of indices selects."""
        return replace(self, ends=self.ends[selection], weights=self.weights[selection])

    def none(self) -> "Choices":
        """The empty selection."""
        return self[np.empty(0, int)]

    @property
    def link_count(self) -> int:
        return int(self.ends.shape[1])

    def network(self, index: int) -> Network:
        """The graph that this choice gives."""
        return self.base.with_edges(self.ends[index], self.weights[index])

    def networks(self) -> list[Network]:
        return [self.network(index) for index in range(len(self))]

    def differences(self, x: np.ndarray) -> np.ndarray:
        """Bᵀx for each choice: (C, k, 1), for a column x, (N, 1)."""
        return np.asarray(x[self.ends[..., 0]] - x[self.ends[..., 1]])

    def projected(self, vectors: np.ndarray, values: np.ndarray) -> np.ndarray:
        """BᵀMB for each choice, (C, k, k), where M has these eigenvectors and eigenvalues."""
        # Only the block of M among the ends of links is needed.
        is_end = np.zeros(self.base.n, bool)
        is_end[self.ends] = True
        block = (vectors[is_end] * values) @ vectors[is_end].T
        index_in_block = np.cumsum(is_end) - 1
        ends = index_in_block[self.ends]

        # A row of the result belongs to the link i–j, and a column to the link a–b.
        i = ends[:, :, None, 0]
        j = ends[:, :, None, 1]
        a = ends[:, None, :, 0]
        b = ends[:, None, :, 1]
        return np.asarray(block[i, a] - block[i, b] - block[j, a] + block[j, b])

    def inverse_weights(self) -> np.ndarray:
        """W⁻¹ for each choice, (C, k, k)."""
        return np.asarray(np.eye(self.link_count) / self.weights[:, None])


def every_choice(network: Network, constraints: Constraints) -> list[Choices] | None:
    """The choices that the constraints admit, or None if they are too many.

    `network` is one such graph. Its kept edges are the base of the choices. Within a batch, the
    cheapest choice comes first.
    """
    base = constraints.base_of(network)
    max_choices = _MAX_CHOICES if base.n <= MAX_SCREENED_NODES else _MAX_UNSCREENED_CHOICES
    find_sets = _affordable_sets if constraints.budget else _sets_of_one_size
    sets = find_sets(base, constraints, max_choices)
    if sets is None:
        return None

    pairs = constraints.candidates
    weights = constraints.new_weights(pairs)
    batches = []
    for chosen in sets:
        batch_count = math.ceil(chosen.size * chosen.shape[1] / _MAX_MATRIX_ENTRIES)
        for batch in np.array_split(chosen, max(batch_count, 1)):
            batches.append(admitted(Choices(base, pairs[batch], weights[batch]), constraints))
    return [batch for batch in batches if len(batch)]


def _sets_of_one_size(
    base: Network, constraints: Constraints, max_choices: int
) -> list[np.ndarray] | None:
    """All sets of k links, as indices into the candidates, (C, k)."""
    link_count = constraints.movable
    if constraints.listed is None:  # the pairs are counted, as there may be too many to list
        pair_count = (base.n**2 - (constraints.kept + constraints.forbidden).sum()) // 2
    else:
        pair_count = len(constraints.candidates)
    if math.comb(pair_count, link_count) > min(max_choices, _MAX_MATRIX_ENTRIES // link_count**2):
        return None
    combinations = itertools.combinations(range(pair_count), link_count)
    chosen = np.fromiter(itertools.chain.from_iterable(combinations), int)
    return [chosen.reshape(-1, link_count)]


def _affordable_sets(
    base: Network, constraints: Constraints, max_choices: int
) -> list[np.ndarray] | None:
    """For each k from 0, the sets that the budget pays for, as indices into the candidates, (C, k).

    With the candidates in the order of their costs, each set of one size is extended by every later
    candidate that still fits.
    """
    costs = constraints.costs_of(constraints.candidates)
    cheapest_first = np.argsort(costs, kind="stable")
    costs = costs[cheapest_first]
    money = constraints.money_left(base)

    sets = [np.empty((1, 0), int)]
    choice_count = 1
    entry_count = 0
    for size in range(1, constraints.movable + 1):
        smaller = sets[-1]
        firsts = smaller.max(axis=1, initial=-1) + 1
        stops = np.searchsorted(costs, money - costs[smaller].sum(axis=1), side="right")
        counts = (stops - firsts).clip(min=0)
        choice_count += counts.sum()
        entry_count += counts.sum() * size**2
        if choice_count > max_choices or entry_count > _MAX_BATCHES * _MAX_MATRIX_ENTRIES:
            return None

        parents = np.repeat(np.arange(len(smaller)), counts)
        steps = np.arange(len(parents)) - (counts.cumsum() - counts)[parents]
        larger = np.column_stack([smaller[parents], firsts[parents] + steps])
        sets.append(larger[np.argsort(costs[larger].sum(axis=1), kind="stable")])
    return [cheapest_first[chosen] for chosen in sets]


def admitted(choices: Choices, constraints: Constraints) -> Choices:
    """The choices that meet the degree bounds, and are connected in every contingency."""
    choices = choices[_meets_degree_bounds(choices, constraints)]
    choices = choices[_is_connected(choices)]
    part_count, _ = constraints.contingencies.parts(choices.base)
    if constraints.contingencies and part_count > 1:
        # Only then can a choice have an exposed bridge. Without each edge in turn, it must connect.
        choices = choices[_survives_each_loss(choices, constraints)]
    return choices


def _survives_each_loss(choices: Choices, constraints: Constraints) -> np.ndarray:
    """(C,), whether no link and no exposed bridge of the base is a bridge under the choice."""
    base = choices.base
    survives = np.ones(len(choices), bool)
    for edge in np.flatnonzero(constraints.contingencies.exposed_bridges(base)):
        rest = base.only(np.arange(len(base.edges)) != edge)
        survives &= _is_connected(replace(choices, base=rest))
    for link in range(choices.link_count):
        survives &= _is_connected(replace(choices, ends=np.delete(choices.ends, link, axis=1)))
    return survives


def _meets_degree_bounds(choices: Choices, constraints: Constraints) -> np.ndarray:
    """(C,). Only the ends of links can exceed a maximum, and only the base can miss a minimum."""
    degrees = choices.base.degrees
    ends = choices.ends.reshape(len(choices), 2 * choices.link_count)
    meets_bounds = np.ones(len(choices), bool)
    for nodes in ends.T:  # one end in each choice
        gained = (ends == nodes[:, None]).sum(axis=1)
        meets_bounds &= degrees[nodes] + gained <= constraints.max_degree[nodes]
    for node in np.flatnonzero(degrees < constraints.min_degree):
        gained = (ends == node).sum(axis=1)
        meets_bounds &= degrees[node] + gained >= constraints.min_degree[node]
    return meets_bounds


def _is_connected(choices: Choices) -> np.ndarray:
    """(C,). Each link in turn merges the components of its two ends."""
    count, component = connected_components(choices.base.adjacency())
    # Under each choice, each component of the base has a label. Merged components share theirs.
    labels = np.tile(np.arange(count), (len(choices), 1))
    for link in range(choices.link_count):
        end_labels = np.take_along_axis(labels, component[choices.ends[:, link]], axis=1)
        labels = np.where(labels == end_labels[:, :1], end_labels[:, 1:], labels)
    return np.asarray((labels == labels[:, :1]).all(axis=1))
