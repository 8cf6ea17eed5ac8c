"""The Metropolis algorithm on graphs, at one temperature T.

A random move that changes the energy by ΔE is accepted with the probability min(1, exp(−ΔE / T)).
The objective supplies the energy, and the loop is compiled once for each class of energy.

Source: the acceptance rule as described in "Simulated Annealing",
http://julianlsolvers.github.io/Optim.jl/stable/algo/simulated_annealing/.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from syncstudy.design.metropolis.compiling import compile_kernel, is_marked
from syncstudy.design.metropolis.moves import Move, MutableGraph, apply_move, extra_cost, propose
from syncstudy.design.metropolis.random_bits import next_bits, uniform

#: A rise of more than this many temperatures is refused without a random draw. Its chance would be
#: below exp(−20), or 2 × 10⁻⁹.
_HOPELESS_RISE = 20
#: A rise of less than this many temperatures does not count as uphill. Moves between equivalent
#: graphs give such rises through rounding, and they would mislead the control of the temperature.
_NEGLIGIBLE_RISE = 1e-6


class Energy(Protocol):
    """The function of the graph that a sweep lowers, with the arrays that make its changes cheap.

    For a compiled sweep, write a NamedTuple of arrays and numbers, and mark both methods with
    `compiling.compiled`. Each field must have the same type in every instance. If `rise` is not
    marked, the sweep runs as plain Python, and the class may be of any kind.
    """

    def rise(self, move: Move, graph: MutableGraph) -> float:
        """The change ΔE that the move would cause. It must be inf if the graph would fall apart."""

    def update(self, move: Move, rise: float) -> None:
        """Bring the arrays up to date, after the move with this `rise` has been accepted."""


class SweepResult(NamedTuple):
    tried: int
    #: The number of accepted moves that raised the energy.
    uphill: int
    energy_change: float


_Loop = Callable[[Energy, MutableGraph, float, int, int, int], tuple[int, int, float]]


def sweep(
    energy: Energy, graph: MutableGraph, temperature: float, moves: int, max_uphill: int, seed: int
) -> SweepResult:
    """Try `moves` moves, but stop once `max_uphill` uphill moves have been accepted.

    The arrays of `energy` and `graph` are changed in place.
    """
    loop = _loop_for(type(energy))
    # The generator's integers wrap around on purpose. In plain Python, NumPy would warn of that.
    with np.errstate(over="ignore"):
        return SweepResult(*loop(energy, graph, temperature, moves, max_uphill, seed))


@cache
def _loop_for(energy_class: type[Energy]) -> _Loop:
    """The Metropolis loop with the two methods of this class built in."""
    rise_of = energy_class.rise
    update = energy_class.update

    def metropolis(
        energy: Energy,
        graph: MutableGraph,
        temperature: float,
        moves: int,
        max_uphill: int,
        seed: int,
    ) -> tuple[int, int, float]:
        state = np.uint64(seed)
        tried = 0
        uphill = 0
        energy_change = 0.0
        while tried < moves and uphill < max_uphill:
            tried += 1
            state, bits = next_bits(state)
            state, more_bits = next_bits(state)
            allowed, move = propose(graph, bits, more_bits)
            if not allowed:
                continue

            own_rise = rise_of(energy, move, graph)
            rise = own_rise + graph.price * extra_cost(graph, move) if graph.price else own_rise
            if not rise <= _HOPELESS_RISE * temperature:  # this form also refuses NaN
                continue
            if rise > 0:
                state, bits = next_bits(state)
                if rise >= -temperature * np.log(uniform(bits)):
                    continue
                if rise > _NEGLIGIBLE_RISE * temperature:
                    uphill += 1

            update(energy, move, own_rise)
            apply_move(graph, move)
            energy_change += own_rise
        return tried, uphill, energy_change

    return compile_kernel(metropolis, energy_class) if is_marked(rise_of) else metropolis
