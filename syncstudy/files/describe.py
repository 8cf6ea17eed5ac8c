"""`syncstudy inspect`: what was read from a graph file, and its metrics."""

import argparse
import json
import math
import sys
from typing import Any

from syncstudy.files.options import CHOICES, SWITCHES

_HELP = {
    "binary": "unweighted and undirected: any arc counts as an edge",
    "largest_component": "keep only the largest connected component",
    "format": "the kind of file, if it is not recognised",
    "layout": "what a table or an array holds",
    "variable": "the array to read from a mat or npz file",
    "sheet": "the sheet of a workbook, by name or number from 1",
    "source": "the column of an edge's first node, by name or number from 1",
    "target": "the column of an edge's second node",
    "weight": "the column or attribute that holds the weights",
    "label": "the attribute or variable that names the nodes; id for the file's own ids",
    "symmetrize": "combine the two directions of a pair; an absent one counts as 0",
    "duplicates": "combine the weights of a repeated edge",
    "negative": "drop negative weights, or take their size",
    "missing": "read an entry that lacks a weight or a node as no edge",
    "header": "whether the first row is a header",
    "comments": "whether lines that start with #, %% or // are comments",
    "skip_rows": "the number of lines above the table",
    "encoding": "the code page of a text file, such as cp1250",
    "separator": "what separates cells: a character, tab or space",
    "decimal": "the decimal mark: a point or a comma",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an edge list, a matrix or a graph file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    group = parser.add_argument_group("how to read the file")
    for name, text in _HELP.items():
        settings: dict[str, Any] = {"metavar": "NAME"}
        if name in ("header", "comments"):
            settings = {"action": argparse.BooleanOptionalAction}
        elif name in SWITCHES:
            settings = {"action": "store_true"}
        elif name in ("separator", "decimal"):
            settings = {"metavar": "MARK"}
        elif name in CHOICES:
            settings = {"choices": CHOICES[name]}
        elif name == "skip_rows":
            settings = {"type": int, "default": 0, "metavar": "COUNT"}
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **settings)
    group.add_argument(
        "--no-label", dest="label", action="store_const", const=False, help="use no names for nodes"
    )


def run(args: argparse.Namespace) -> None:
    from syncstudy.files.read import read_graph
    from syncstudy.graphs.metrics import metrics

    graph = read_graph(args.file, **{name: getattr(args, name) for name in _HELP})
    found: dict[str, Any] = dict(metrics(graph))
    facts = {
        "file": args.file,
        "format": graph.graph["format"],
        "nodes": found.pop("n"),
        "edges": found.pop("edges"),
        "weighted": found.pop("weighted"),
        "loops_dropped": graph.graph["loops_dropped"],
        "nodes_dropped": len(graph.graph.get("dropped", ())),
        "components": graph.graph["components"],
        **{name: value if math.isfinite(value) else None for name, value in found.items()},
        "notes": graph.graph["notes"].splitlines(),
    }
    if args.json:
        print(json.dumps(facts, indent=2, allow_nan=False))
    else:
        # A console in an old code page cannot show every label.
        encoding = sys.stdout.encoding or "utf-8"
        print(_text(facts).encode(encoding, "backslashreplace").decode(encoding))


def _text(facts: dict[str, Any]) -> str:
    ratio = facts["spectral_ratio"]
    rows = {
        "file": facts["file"],
        "format": facts["format"],
        "nodes": facts["nodes"],
        "edges": facts["edges"],
        "weighted": "yes; the eigenvalues use the weights" if facts["weighted"] else "no",
        "loops dropped": facts["loops_dropped"],
        "connected": "yes" if facts["connected"] else f"no, {facts['components']} components",
        "degrees": f"{facts['degree_min']} to {facts['degree_max']}",
        "sparsity": f"{facts['sparsity']:.6g}",
        "lambda_2": f"{facts['lambda_2']:.7g}",
        "lambda_max": f"{facts['lambda_max']:.7g}",
        "Q_L": "infinite" if ratio is None else f"{ratio:.4f}",
    }
    lines = [f"{name:<15}{value}" for name, value in rows.items()]
    return "\n".join([*lines, "", *facts["notes"]]).rstrip()
