"""The positions that users have given for the nodes of their graphs."""

import numpy as np
import xarray as xr

from syncstudy.report.analysis.designs import file_digest
from syncstudy.report.analysis.frames import Row, read_frame
from syncstudy.report.analysis.readings import Readings


def map_of(tree: xr.DataTree, graph: Row) -> np.ndarray | None:
    """(N, 2), the positions that were read last for the graph's nodes, if any were.

    A map in the group `data` belongs to a user's graph, by its digest, or else to a size.
    """
    data = read_frame(tree, "data", ["key", "role", "text"])
    owner = file_digest(graph) or str(graph["n"])
    maps = data[(data.role == "map") & (data.text == owner)]
    if maps.empty:
        return None
    latest = maps.key.map(Readings(tree).last_read).idxmax()
    content = tree["data"].to_dataset()["content"]
    return np.asarray(content[latest, : 2 * graph["n"]].values).reshape(-1, 2)
