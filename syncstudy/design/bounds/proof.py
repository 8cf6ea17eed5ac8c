"""What a search for a bound returns."""

from typing import NamedTuple

from syncstudy.graphs.network import Network


class Proof(NamedTuple):
    """No graph within the constraints beats the `bound`.

    `network` is the best graph that is known afterwards, and has that `value`.
    """

    bound: float | None
    network: Network
    value: float
