"""python -m benchmarks [--quick] [PART …] prints the measured tables of the docs."""

import argparse
import os
import platform
from importlib import import_module

PARTS = (
    "ensemble",
    "dynamics",
    "delays",
    "basin",
    "stiff",
    "solve",
    "agreement",
    "grids",
    "sizes",
    "penalties",
    "refinement",
    "outcome",
    "knockouts",
    "links",
    "planning",
    "allocation",
    "scale",
    "startup",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
parser.add_argument("--quick", action="store_true", help="smaller sizes and fewer seeds")

if __name__ == "__main__":
    args = parser.parse_args()
    if not set(args.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores")
    for part in args.parts or PARTS:
        import_module(f"benchmarks.{part}").main(args.quick)
