"""Design sparse networks of Kuramoto oscillators that synchronise.

The names below are the public interface. Each is imported on first use, which keeps the command
line quick to start.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "SyncstudyError": "errors",
    "build_model": "design.pyomo_model",
    "critical_coupling": "dynamics.coupling",
    "critical_links": "graphs.critical",
    "open_study": "store.reader",
    "order_parameter": "dynamics.order",
    "read_graph": "files.read",
    "refine": "design.refinement",
    "run_study": "study.api",
    "solve_binary": "design.binary",
    "solve_model": "design.pyomo_solver",
    "solve_relaxation": "design.relaxation",
    "sparsify": "design.threshold",
    "spectral_ratio": "graphs.metrics",
    "threshold_path": "design.threshold",
    "tree_expander": "graphs.tree_expanders",
    "unstack": "store.reader",
    "vital_nodes": "graphs.critical",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'syncstudy' has no attribute {name!r}")
    return getattr(import_module(f"syncstudy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
