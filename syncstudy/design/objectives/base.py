"""What an objective tells the search.

An objective judges graphs at three levels, from the most exact to the cheapest:

    value    is reported to the user, and decides among the few best graphs at the end;
    score    ranks the graphs after each round of moves, from their spectrum;
    energy   judges each single move.

To add an objective:

1. Write a subclass of `Objective` in a new file of this folder, with a `title` and a `score`.
2. Give it a line in `OBJECTIVES`. It then works in `refine` and in studies, but each move costs an
   eigensolve, which suits only small graphs.
3. For speed, add a class of `Energy` to the same file, and return it from `energy`. The model to
   follow is alignment.py, and metropolis/updates.py has the algebra.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from syncstudy.design.bounds.proof import Proof
from syncstudy.design.constraints import Constraints
from syncstudy.design.contingencies import Contingencies
from syncstudy.design.metropolis.moves import MutableGraph
from syncstudy.design.metropolis.rescoring import RescoringEnergy
from syncstudy.design.metropolis.sweep import Energy
from syncstudy.design.screening.choices import Choices
from syncstudy.graphs.modes import Spectrum
from syncstudy.graphs.network import MAX_EDGES, Network

#: Values that differ by less than this share count as equal, so that rounding decides nothing.
_TIE = 1e-7

# The default effort trades the quality of the result against time.
#: A graph has about N × (movable edges) different moves. By default each is tried this often.
TRIES_PER_MOVE = 10_000
#: The limit on the default number of moves, which large graphs reach.
_MAX_MOVES = 150_000_000
#: Without an energy of its own, an objective gets this many times fewer moves, as each is slow.
_RESCORING_SLOWDOWN = 1000


class ActiveSetHints(NamedTuple):
    """Which nodes of a large network deserve a place in the active set."""

    #: (N, K). A new edge is promising if the positions of its two ends are far apart.
    positions: np.ndarray
    #: The nodes that the energy must see, with the most important first.
    essential_nodes: np.ndarray


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    """The class describes an objective, and an instance holds the data of one call of `refine`."""

    #: The name in reports and figures.
    title: ClassVar[str]
    #: Whether the user must give `omega`.
    needs_omega: ClassVar[bool] = False
    #: Whether the user may give `omega_spread`.
    takes_omega_spread: ClassVar[bool] = False
    #: Whether a greater `value` is better. A lower `score` is better in any case.
    maximised: ClassVar[bool] = False
    #: Whether the energy takes O(N) work to judge a move, rather than O(1).
    linear_cost: ClassVar[bool] = True
    #: Whether the score and the objective's own energy also work with a `SparseSpectrum` and an
    #: active set. If so, edges can be added to a large network.
    supports_sparse: ClassVar[bool] = False
    #: Whether there are so many local optima that, on small graphs, several short runs beat a
    #: long one.
    rugged: ClassVar[bool] = False
    #: Whether the energy misjudges links enough that they are exchanged by their values afterwards.
    needs_exchanges: ClassVar[bool] = False
    #: The most edges that the given graph may have for rewiring, and for adding links.
    max_edges: ClassVar[tuple[int, int]] = MAX_EDGES, MAX_EDGES

    #: (N,), the frequencies minus their mean. They are zero unless the objective needs them.
    omega: np.ndarray
    #: The standard deviation of the error in each frequency.
    omega_spread: float = 0.0
    #: Whether the search places new edges, rather than moving those of the given graph.
    adding: bool = False
    contingencies: Contingencies = field(default_factory=Contingencies)

    @abstractmethod
    def score(self, spectrum: Spectrum) -> float:
        """A positive number for the connected graph `spectrum.network`. Lower is better.

        A score of 0 cannot be improved, and ends the search.
        """

    def energy(self, spectrum: Spectrum, nodes: np.ndarray, progress: float) -> Energy:
        """The energy for one round of moves, which starts from the graph `spectrum.network`.

        Near this graph, the energy should change about as the logarithm of the score does. Only
        `nodes` take part in the moves; they are all the nodes unless `supports_sparse` is set.
        `progress` goes from 0 to 1 as the search cools.
        """
        return RescoringEnergy(self.score, spectrum)

    def energy_of_sweep(
        self, spectrum: Spectrum, graph: MutableGraph, nodes: np.ndarray, progress: float
    ) -> Energy:
        """Override this instead of `energy` if it must know the order of the edges in `graph`."""
        return self.energy(spectrum, nodes, progress)

    def value(self, network: Network) -> float:
        """The number that is reported for a connected graph."""
        spectrum = Spectrum(network)
        return self.score(spectrum) if spectrum.resolved else np.inf

    def is_better(self, value: float, other: float) -> bool:
        """Whether the first value is better by more than rounding."""
        if self.maximised:
            return value > other * (1 + _TIE)
        return value * (1 + _TIE) < other

    @classmethod
    def has_own_energy(cls) -> bool:
        return cls.energy is not Objective.energy

    @classmethod
    def default_moves(cls, n: int, movable: int) -> int:
        """The default effort for `n` nodes and `movable` edges that may move."""
        moves = min(TRIES_PER_MOVE * n * movable, _MAX_MOVES)
        if cls.linear_cost:
            moves = int(moves / relative_move_cost(n))
        return moves if cls.has_own_energy() else moves // _RESCORING_SLOWDOWN

    def temperature(self, edges: int, progress: float) -> float | None:
        """A fixed cooling schedule, for an energy that misleads the control of the temperature."""
        return None

    def finalist_count(self, network: Network) -> int:
        """How many of the graphs with the best scores are compared by `value`."""
        return 1

    def active_set_hints(self, spectrum: Spectrum) -> ActiveSetHints:
        """By default, a node's position is its entry in each low mode, over the eigenvalue."""
        return ActiveSetHints(spectrum.vectors / spectrum.values, np.empty(0, int))

    def known_good_edges(self, constraints: Constraints) -> np.ndarray | None:
        """The edges, (E, 2), of a good graph that the search might not reach by small steps."""
        return None

    def screen(self, choices: Choices, to_beat: float) -> Choices | None:
        """A few of the choices of links, which include the best if its value beats `to_beat`.

        None means that they cannot be screened, so the result of the annealing stands.
        """
        return None

    def screen_first(self, choices: Choices, to_beat: float, count: int) -> Choices | None:
        """Like `screen`, but it may stop after the first `count` that it has to score."""
        return self.screen(choices[np.arange(len(choices)) < count], to_beat)

    def prove(
        self, network: Network, value: float, constraints: Constraints, is_best: bool, effort: float
    ) -> Proof:
        """A bound for the graphs within the constraints, if the objective has one.

        `network` is the best graph so far, with that `value`. Screening may have shown that it
        `is_best` of all. An `effort` of 1 is the default.
        """
        return Proof()


def relative_move_cost(terms: float) -> float:
    """The rough cost of a move whose energy sums so many terms, in units of an O(1) move."""
    return 2 + terms / 60


def interpolate_geometrically(first: float, last: float, progress: float) -> float:
    """The value that goes from `first` to `last` at a constant rate, as `progress` goes to 1."""
    return float(first * (last / first) ** progress)
