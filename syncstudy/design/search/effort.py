"""How long refinement searches, and what that costs.

Effort is counted in moves and not in seconds, so that a search repeats exactly. The constants that
set the effort are tuned: each trades the quality of the result against time.
"""

from typing import NamedTuple

from syncstudy.design.constraints import MAX_DENSE_NODES
from syncstudy.design.objectives import OBJECTIVES, UNDER_OUTAGES
from syncstudy.design.objectives.base import Objective
from syncstudy.errors import InputError
from syncstudy.graphs.network import MAX_NODES

#: On more nodes than this, edges are added within an active set, to avoid dense eigensolves.
_ACTIVE_SET_ABOVE_NODES = 400
#: The size of the active set. Each of its nodes costs a few sparse solves in each round, so it is
#: smaller where those are slow: from `_HUGE_NODES` nodes on, and with an iterative solver.
_ACTIVE_SET_SIZE = 200
_HUGE_ACTIVE_SET_SIZE = 100
_ITERATIVE_ACTIVE_SET_SIZE = 60
_HUGE_NODES = 20_000
#: The moves in one round in an active set, if judging a move takes O(1) work or O(N) work.
_ACTIVE_SET_ROUND_MOVES = 200_000
_ACTIVE_SET_ROUND_LINEAR_MOVES = 50_000
#: With an active set, the default number of rounds is this budget over N, within these limits.
_ACTIVE_SET_NODE_ROUNDS = 500_000
_MIN_ACTIVE_SET_ROUNDS = 10
_MAX_ACTIVE_SET_ROUNDS = 60

#: With errors in the frequencies a move costs more, so the default effort is divided by this.
_UNCERTAIN_OMEGA_SLOWDOWN = 3

#: The moves that a round should have to be worth its eigensolve, and the fewest that it may have.
_USUAL_ROUND_MOVES = 20_000
_MIN_ROUND_MOVES = 100
#: Large graphs get fewer rounds, as their eigensolves are slow: this budget over N.
_NODE_ROUNDS = 100_000
#: The limits on the number of rounds. The temperature can change only between two rounds.
_MIN_ROUNDS = 16
_MAX_ROUNDS = 300
#: Rugged problems get more and shorter rounds, of 5 N² + 100 moves, up to a limit.
_RUGGED_ROUND_MOVES_PER_PAIR = 5
_MAX_RUGGED_ROUNDS = 1500
#: The rounds are shared among several runs, each of which needs this many to cool.
_MIN_ROUNDS_PER_RUN = 25
#: Many movable edges need one long run. So the number of runs is at most this over their number.
_EDGE_RUNS = 200

#: Rough bytes for each node with an active set, and for each entry of an N × N array without one.
_SPARSE_BYTES_PER_NODE = 5000.0
_DENSE_BYTES_PER_ENTRY = 80.0


class Schedule(NamedTuple):
    runs: int
    rounds_per_run: int


def max_nodes(adding: bool, objective: type[Objective]) -> int:
    """The size of the largest graph that `refine` takes."""
    return MAX_NODES if adding and objective.supports_sparse else MAX_DENSE_NODES


def check_size(n: int, edges: int, adding: bool, objective: type[Objective]) -> None:
    limit = max_nodes(adding, objective)
    if not 2 <= n <= limit:
        for_large = [name for name, each in OBJECTIVES.items() if each.supports_sparse]
        raise InputError(
            f"graph: it has {n:,} nodes; refine takes from 2 to {limit:,}, "
            f"or to {MAX_NODES:,} with add and one of {', '.join(for_large)}"
        )
    when_rewiring, when_adding = objective.max_edges
    if edges > (when_adding if adding else when_rewiring):
        raise InputError(
            f"graph: it has {edges:,} edges; for {objective.title}, refine takes "
            f"{when_rewiring:,}, or {when_adding:,} with add or budget"
        )


def uses_active_set(n: int, adding: bool, objective: type[Objective]) -> bool:
    """Whether the search uses sparse algebra, and moves edges among only some nodes at a time."""
    return adding and objective.supports_sparse and n > _ACTIVE_SET_ABOVE_NODES


def active_set_size(n: int, solves_iteratively: bool) -> int:
    if solves_iteratively:
        return _ITERATIVE_ACTIVE_SET_SIZE
    return _ACTIVE_SET_SIZE if n < _HUGE_NODES else _HUGE_ACTIVE_SET_SIZE


def default_moves(
    n: int, movable: int, objective: type[Objective], adding: bool, omega_spread: float = 0
) -> int:
    if uses_active_set(n, adding, objective):
        rounds = min(_ACTIVE_SET_NODE_ROUNDS // n, _MAX_ACTIVE_SET_ROUNDS)
        rounds = max(rounds, _MIN_ACTIVE_SET_ROUNDS)
        return rounds * _active_set_round_moves(objective)
    moves = objective.default_moves(n, movable)
    return moves // _UNCERTAIN_OMEGA_SLOWDOWN if omega_spread else moves


def schedule(
    n: int, movable: int, moves: int, objective: type[Objective], adding: bool
) -> Schedule:
    """How the moves are shared out. Small, rugged problems get many runs."""
    if uses_active_set(n, adding, objective):
        rounds = moves // _active_set_round_moves(objective)
        return Schedule(runs=1, rounds_per_run=max(rounds, 1))

    rounds = _usual_rounds(n, moves)
    if not (adding or objective.rugged):
        return Schedule(runs=1, rounds_per_run=rounds)

    short_round_moves = _RUGGED_ROUND_MOVES_PER_PAIR * n * n + _MIN_ROUND_MOVES
    short_rounds = min(moves // short_round_moves, _MAX_RUGGED_ROUNDS)
    rounds = max(rounds, short_rounds)
    runs = min(rounds // _MIN_ROUNDS_PER_RUN, _EDGE_RUNS // movable)
    runs = max(runs, 1)
    return Schedule(runs, rounds // runs)


def seconds(n: int, edges: int, objective: type[Objective], moves: int | None, add: int) -> float:
    """Rough CPU seconds of a refinement. The coefficients are fitted to `make bench`."""
    adding = add > 0
    movable = max(add or edges, 1)
    if moves is None:
        moves = default_moves(n, movable, objective, adding)
    runs, rounds = schedule(n, movable, moves, objective, adding)

    # The greedy rule solves once for each added edge, and a few more solves give the values.
    outside_search = (add + 5) * 5e-6 * (n + edges)
    if uses_active_set(n, adding, objective):
        per_round = 0.1 + 2.5e-5 * n
        return outside_search + rounds * per_round

    per_eigensolve = 3e-4 + 2.5e-10 * n**3
    per_move = 6e-8 + 1.5e-12 * n**2
    if not objective.has_own_energy():
        per_move += per_eigensolve
    elif objective.linear_cost:
        per_move += 3e-9 * n
    if objective in UNDER_OUTAGES.values():
        per_move += 1.5e-6 + 5e-11 * edges * movable
    return outside_search + moves * per_move + runs * rounds * per_eigensolve


def memory(n: int, adding: bool, objective: type[Objective]) -> float:
    """Rough bytes of a refinement, beyond those of the process itself."""
    if uses_active_set(n, adding, objective):
        return _SPARSE_BYTES_PER_NODE * n
    return _DENSE_BYTES_PER_ENTRY * n**2


def _usual_rounds(n: int, moves: int) -> int:
    rounds = min(moves // _USUAL_ROUND_MOVES, _NODE_ROUNDS // n, _MAX_ROUNDS)
    rounds = max(rounds, _MIN_ROUNDS)
    rounds = min(rounds, moves // _MIN_ROUND_MOVES)
    return max(rounds, 1)


def _active_set_round_moves(objective: type[Objective]) -> int:
    return _ACTIVE_SET_ROUND_LINEAR_MOVES if objective.linear_cost else _ACTIVE_SET_ROUND_MOVES
