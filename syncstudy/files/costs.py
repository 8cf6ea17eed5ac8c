"""Giving each edge of a graph the cost that its file lists."""

import networkx as nx
import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import as_nodes
from syncstudy.files.listing import Listing
from syncstudy.files.options import GraphOptions


def set_costs(graph: nx.Graph, listing: Listing, options: GraphOptions) -> None:
    """Set the edge attribute `cost`, if the option of that name asks for it."""
    costs = listing.costs
    if costs is None:
        if options.cost is None or options.cost is True:
            return
        raise InputError("the option cost needs an edge list or a graph file; leave it out")

    nodes = as_nodes(listing.labels)
    first_entries: dict[frozenset[int], int] = {}
    for entry, (i, j) in enumerate(listing.ends.tolist()):
        if not graph.has_edge(nodes[i], nodes[j]):
            continue
        place = f"{listing.where(entry)}: {listing.name(entry)}"
        if not 0 <= costs[entry] < np.inf:
            fault = "has no cost" if np.isnan(costs[entry]) else f"costs {costs[entry]:g}"
            raise InputError(f"{place} {fault}; give a number from 0, or remove the link")

        # Two offers for one pair would be merged into one link, with the weight of both.
        first = first_entries.setdefault(frozenset((i, j)), entry)
        if first != entry and (options.duplicates or costs[first] != costs[entry]):
            raise InputError(
                f"{place} is also at {listing.where(first)}, and a pair can have only one link "
                "with one cost; keep one of them, or add them up yourself"
            )
        graph.edges[nodes[i], nodes[j]]["cost"] = float(costs[entry])
