"""A store's graphs, relaxed weights and tables as files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from syncstudy.errors import InputError
from syncstudy.files.write import FORMATS, write_graph
from syncstudy.graphs.network import Network, as_network
from syncstudy.report.designs import Designs, labels_of
from syncstudy.report.findings import Findings
from syncstudy.report.folder import slug, write_files


def export(
    tree: xr.DataTree,
    folder: Path,
    *,
    best: bool,
    graphs: Sequence[int],
    cases: Sequence[int],
    tables: bool,
    formats: Sequence[str],
) -> list[Path]:
    """Every choice is checked before anything is written."""
    found = Findings(tree)
    chosen = [*graphs, *(found.designs.best.graph if best else [])]
    networks = dict(_graph(found.designs, index) for index in chosen)
    networks |= dict(_weights(tree, case) for case in cases)
    files = found.table_files() if tables else {}
    if not networks and not files:
        raise InputError("export: the store holds nothing of that kind yet; see syncstudy status")
    written = write_files(folder, files)
    for name, network in networks.items():
        for format in dict.fromkeys(formats):
            written.append(folder / f"{name}{FORMATS[format]}")
            write_graph(network, written[-1], format)
    return written


def _graph(designs: Designs, index: int) -> tuple[str, Network]:
    _check("--graph", index, len(designs.rows), "graphs")
    row = designs.rows.iloc[index]
    if row.status == "unsuccessful":
        raise InputError(f"--graph: {index} was unsuccessful and has no edges: {row.message}")
    method = slug(f"{row.method} {row.objective}")
    return f"graph{index}-n{row.n}-e{row.edges}-{method}", designs.network(index)


def _weights(tree: xr.DataTree, case: int) -> tuple[str, Network]:
    solves = tree["solves"].to_dataset()
    _check("--weights", case, solves.sizes["case"], "cases")
    if not solves["success"].values[case]:
        raise InputError(
            f"--weights: case {case} failed ({solves['outcome'].values[case]}), so its weights "
            "are no solution; choose a case that succeeded"
        )
    n = int(solves["n"].values[case])
    network = as_network(solves["weights"][case, :n, :n].values)
    return f"weights-case{case}-n{n}", replace(network, labels=labels_of(solves, case) or range(n))


def _check(flag: str, index: int, count: int, things: str) -> None:
    if not 0 <= index < count:
        mend = f"use 0 to {count - 1}" if count else "it has none"
        raise InputError(f"{flag}: {index} is not among the store's {things}; {mend}")
