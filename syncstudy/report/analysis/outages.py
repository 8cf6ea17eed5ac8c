"""Tables of σ_c after the loss of each edge, for the best graphs that were ranked."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from syncstudy.report.analysis.designs import Designs, index_or_none
from syncstudy.report.analysis.formatting import BLANK, link_name, number
from syncstudy.report.analysis.frames import Row, grouped, read_frame, rows_of
from syncstudy.report.analysis.table import Table, plain, plain_columns, rounded

#: The table of the worst outages names so many for each graph.
_NAMED_OUTAGES = 3


def outages_table(designs: Designs) -> Table:
    """A row for each edge."""
    columns = {
        **plain_columns(["graph", "method", "rank", "from", "to"]),
        "σ_c without it": rounded("critical_coupling", 4),
        "estimate": plain("estimate"),
    }
    note = "An infinite σ_c means that the loss splits the network."
    return Table("outages", "Outages", note, pd.DataFrame(list(_edge_rows(designs))), columns)


def _edge_rows(designs: Designs) -> Iterator[Row]:
    if "outages" not in designs.tree:
        return
    outages = read_frame(designs.tree, "outages")
    for graph in rows_of(designs.best):
        labels = designs.network(graph["graph"]).labels
        for outage in rows_of(outages[outages.graph == designs.first_row[graph["key"]]]):
            yield {
                "graph": graph["graph"],
                "method": graph["label"],
                "frequencies": designs.name_of_frequencies(outage["frequencies"]),
                "seed": index_or_none(outage["seed"]),
                "intact": outage["intact"],
                "rank": outage["rank"],
                "from": str(labels[outage["node"]]),
                "to": str(labels[outage["other"]]),
                "critical_coupling": outage["critical_coupling"],
                "estimate": outage["estimate"],
            }


def worst_outages_table(outages: Table) -> Table:
    """A row for each graph and each set of frequencies."""
    keys = ["graph", "method", "frequencies", "seed", "intact"]
    rankings = grouped(outages.data, keys) if len(outages) else []
    data = pd.DataFrame([ranking | _worst_fields(edges) for ranking, edges in rankings])

    columns = plain_columns(["graph", "method"])
    columns |= plain_columns(key for key in ("frequencies", "seed") if _differs(data, key))
    columns["σ_c"] = rounded("intact", 4)
    columns["bridges"] = plain("bridges")
    columns["worst other outages, with σ_c after each"] = plain("worst")
    columns["estimated"] = lambda row: f"{row['estimates']:,}" if row["estimates"] else BLANK
    note = (
        "The loss of a bridge splits the network. These are statements about this model, which has "
        "no thermal or voltage limits. The file outages.csv has every edge."
    )
    return Table("worst-outages", "Losing one link", note, data, columns)


def _differs(data: pd.DataFrame, key: str) -> bool:
    return key in data and data[key].nunique() > 1


def _worst_fields(edges: pd.DataFrame) -> Row:
    others = edges[np.isfinite(edges.critical_coupling)]
    named = []
    for edge in rows_of(others[:_NAMED_OUTAGES]):
        about = "about " if edge["estimate"] else ""
        coupling = number(edge["critical_coupling"], 4)
        named.append(f"{link_name(edge['from'], edge['to'])} ({about}{coupling})")
    return {
        "bridges": len(edges) - len(others),
        "worst_critical_coupling": others.critical_coupling.max(),
        "worst": ", ".join(named),
        "estimates": int(edges.estimate.sum()),
    }
