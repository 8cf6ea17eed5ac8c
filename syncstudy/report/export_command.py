"""The arguments of `syncstudy export`. Nothing heavy is imported until it runs."""

import argparse

FORMATS = ("graphml", "edgelist", "mtx", "mat")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With nothing chosen, it writes the best graphs and the tables."
    add = parser.add_argument
    add("-o", "--output", metavar="DIR", help="default: beside the store")
    add("--best", action="store_true", help="the best graph per size, edges and method")
    for flag, metavar, summary in (
        ("--graph", "I,J", "graphs by their index"),
        ("--weights", "CASE,…", "relaxed weights by their case"),
    ):
        add(flag, type=_indices, action="extend", default=[], metavar=metavar, help=summary)
    add("--tables", action="store_true", help="the report's tables as CSV and LaTeX")
    summary = f"any of {','.join(FORMATS)}; default: all"
    add("--format", type=_formats, action="extend", default=[], metavar="F,G", help=summary)


def run(args: argparse.Namespace) -> None:
    from pathlib import Path

    from syncstudy.report.export import export
    from syncstudy.report.folder import beside
    from syncstudy.store.reader import open_study

    everything = not (args.best or args.graph or args.weights or args.tables)
    folder = Path(args.output).expanduser() if args.output else beside(args.store, "export")
    written = export(
        open_study(args.store),
        folder,
        best=args.best or everything,
        graphs=args.graph,
        cases=args.weights,
        tables=args.tables or everything,
        formats=args.format or FORMATS,
    )
    print(f"Wrote {len(written)} file{'s' * (len(written) != 1)} to {folder}")


def _indices(text: str) -> list[int]:
    if not all(each.strip().isdecimal() for each in text.split(",")):
        raise argparse.ArgumentTypeError(f"{text!r} is not an index; use 3, or 3,7,12")
    return [int(each) for each in text.split(",")]


def _formats(text: str) -> list[str]:
    if not set(text.split(",")) <= set(FORMATS):
        raise argparse.ArgumentTypeError(f"{text!r} is not a format; use {','.join(FORMATS)}")
    return text.split(",")
