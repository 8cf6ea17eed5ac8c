"""What a search for a bound returns."""

from typing import NamedTuple

from syncstudy.graphs.network import Network


class Proof(NamedTuple):
    """No graph within the constraints beats the `bound`.

    The `rival` is the best graph that came up in the search for it, if any did.
    """

    bound: float | None = None
    rival: Network | None = None
