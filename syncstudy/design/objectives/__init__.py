"""What refinement can aim for. base.py says how to add an objective.

Importing this table does not load numba, so any package may read it.
"""

from importlib import import_module

from syncstudy.design.objectives.base import Objective


def _load(module: str, class_name: str) -> type[Objective]:
    """The class of that name, from a module of this package."""
    objective: type[Objective] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return objective


#: The objectives, under the names that users type.
OBJECTIVES = {
    "spectral_ratio": _load("spectral_ratio", "SpectralRatio"),
    "order_parameter": _load("order_parameter", "OrderParameter"),
    "alignment": _load("alignment", "Alignment"),
    "critical_coupling": _load("critical_coupling", "CriticalCoupling"),
    "algebraic_connectivity": _load("algebraic_connectivity", "AlgebraicConnectivity"),
}
#: For an objective that can be taken in the worst single outage, the class that does so.
UNDER_OUTAGES = {OBJECTIVES["critical_coupling"]: _load("worst_outage", "WorstOutage")}


def objective_named(name: str, n_minus_1: bool = False) -> type[Objective]:
    return UNDER_OUTAGES[OBJECTIVES[name]] if n_minus_1 else OBJECTIVES[name]
