"""In plain sentences: what links cost, which losses they survive, and what could do better."""

import math
from collections.abc import Iterator

import numpy as np

from syncstudy.graphs.cuts import bridges
from syncstudy.graphs.network import Network
from syncstudy.report.analysis.designs import bound_of, objective_of, settings_of
from syncstudy.report.analysis.formatting import amount, as_typed, link_name, listing
from syncstudy.report.analysis.improvements import Change

#: More bridges than this are only counted.
_MAX_NAMED_BRIDGES = 12
_NUMBER_WORDS = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
]


def cost_sentences(change: Change) -> Iterator[str]:
    if change.budget is not None and change.added:
        spent = amount(change.refined["cost"])
        yield f"That costs {spent}, of a budget of {as_typed(change.budget)}."


def proof_sentences(change: Change) -> Iterator[str]:
    """Whether another choice of links could do better, and by how much."""
    if not change.only_adds:
        return
    graph = change.refined
    add = settings_of(graph).get("add")
    objective = objective_of(graph)
    if graph["optimal"]:
        yield f"{_no_rival(add, change.budget is not None)} better for {objective.title}."
        return

    bound = bound_of(graph)
    if math.isnan(bound) or not 0 < graph["score"] < math.inf:
        return
    # Rounded up, so that the sentence stays true.
    room = math.ceil(1000 * abs(bound / graph["score"] - 1)) / 10
    verb = "raise" if objective.maximised else "lower"
    yield (
        f"Other links might {verb} {objective.title} by up to {room:g}% more, and it is proved "
        "that none do better than that."
    )


def _no_rival(add: int | None, has_budget: bool) -> str:
    count = _NUMBER_WORDS[add] if add is not None and add < len(_NUMBER_WORDS) else add
    if has_budget:
        at_most = f" of at most {count}" if add else ""
        return f"No choice{at_most} within that budget does"
    return "No other link does" if add == 1 else f"No {count} links do"


def bridge_sentences(network: Network, change: Change) -> Iterator[str]:
    """Which losses a design for outages leaves out. `network` is the user's own."""
    if not change.survives_outages:
        return
    is_bridge = bridges(network)
    pairs = network.edges[is_bridge]
    if not change.only_adds:
        yield f"It has no bridge, where {change.original['name']} has {len(pairs) or 'none'}."
        return
    if not len(pairs):
        return

    one = len(pairs) == 1
    subject = "One link is a bridge" if one else f"{len(pairs):,} links are bridges"
    if len(pairs) <= _MAX_NAMED_BRIDGES:
        subject += f": {_names(network, pairs)}"
    yield f"{subject}. Losing {'it' if one else 'one'} splits the network now, and is not counted."

    improved = change.network
    mended = pairs[~bridges(improved)[improved.index_of(pairs)]]
    if 0 < len(mended) <= _MAX_NAMED_BRIDGES:
        yield f"After the change, there is a way round {_names(network, mended)}."
    elif len(mended):
        yield f"After the change, there is a way round {len(mended):,} of them."
    if len(mended) or len(pairs) > _MAX_NAMED_BRIDGES:
        yield "The table outages.csv has each bridge, and the coupling that its loss would need."


def _names(network: Network, pairs: np.ndarray) -> str:
    return listing([link_name(first, second) for first, second in network.labels_of(pairs)])
