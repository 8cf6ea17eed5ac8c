"""r(t) and the phases of the best graph, below, near and above its transition.

The store keeps no trajectory, so these three short runs are made again from its first draw.
"""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from syncstudy.report.analysis.designs import Designs
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import number
from syncstudy.report.analysis.frames import Row
from syncstudy.report.figures.abridge import evenly_chosen, shortened
from syncstudy.report.figures.canvas import Picture, new_figure, to_picture
from syncstudy.stages.given import Given
from syncstudy.store.robustness import DYNAMICS, FILE_ROLES

#: A larger graph gets no such figure, since its runs would hold up the report.
_MAX_NODES = 1000
#: The σ of each run, as a multiple of the σ of the transition.
_COUPLING_FACTORS = {"below": 0.4, "near": 0.95, "above": 2.0}
#: More phases than this would fill a panel with ink.
_MAX_PHASES = 40
#: A run lasts until a typical free oscillator has gained so many radians, about seven turns.
_RUN_ANGLE = 45
#: The points of each curve, which is about one for each pixel of a panel's width.
_TIME_POINTS = 600


def phase_figures(designs: Designs, ensembles: list[Ensemble]) -> list[Picture]:
    """For one size: under its first setting, and under its last if the dynamics differ there.

    Settings with a speed are left out, as the tables do not say which length each edge had.
    """
    ensembles = [each for each in ensembles if "speed" not in each.inputs]
    chosen = ensembles[:1]
    if chosen and _dynamics(ensembles[-1]) != _dynamics(ensembles[0]):
        chosen.append(ensembles[-1])
    pictures = [_phase_figure(designs, ensemble) for ensemble in chosen]
    return [picture for picture in pictures if picture]


def _dynamics(ensemble: Ensemble) -> Row:
    return {key: ensemble.inputs[key] for key in DYNAMICS}


def _phase_figure(designs: Designs, ensemble: Ensemble) -> Picture | None:
    # The integrators are slow to load, and a report without simulations does not need them.
    from syncstudy.dynamics.trajectory import trajectory

    member = _first_to_synchronise(ensemble)
    graph = ensemble.graphs[member]
    transition = _transition(ensemble, member)
    given = _values_from_files(designs, ensemble, graph["graph"])
    if ensemble.n > _MAX_NODES or transition is None or given is None:
        return None

    (omega,), (theta0,) = given.ensemble(ensemble.n, ensemble.inputs, [0])
    times = np.linspace(0, _duration(omega, ensemble.inputs["t_end"]), _TIME_POINTS)
    network = designs.network(graph["graph"])
    model = given.terms(ensemble.inputs) | {
        "directed": network.directed,
        "seed": ensemble.inputs["seed"],
    }
    nodes = evenly_chosen(np.argsort(omega).tolist(), _MAX_PHASES)

    figure, grid = new_figure(
        2, 3, width=10, height=4.8, sharex=True, sharey="row", height_ratios=[1, 2]
    )
    for (upper, lower), (regime, factor) in zip(grid.T, _COUPLING_FACTORS.items(), strict=True):
        sigma = factor * transition
        run = trajectory(network, sigma, omega, theta0, times, **model)
        upper.plot(times, run.r, color="black", linewidth=1)
        upper.set(title=f"{regime}: σ = {number(sigma)}", ylim=(0, 1.03))
        _draw_phases(lower, times, run, nodes)
    grid[0, 0].set_ylabel("r(t)")
    grid[1, 0].set_ylabel("phase against the mean field")
    grid[1, 0].set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    title = f"{graph['label']}, {graph['edges']} edges, {ensemble.setting}".strip(", ")
    figure.suptitle(shortened(title, 110))

    is_critical = transition == ensemble.critical_coupling[member, 0]
    measure = "this draw's critical σ" if is_critical else "its σ for E[r̄] = 0.9"
    factors = ", ".join(map(str, _COUPLING_FACTORS.values()))
    caption = (
        f"Graph {graph['graph']}, which reaches E[r̄] = 0.9 first, or else has the lowest Q_L, on "
        f"the first draw, at {factors} times {measure}. It shows {len(nodes)} of {ensemble.n:,} "
        "phases, from the slowest (dark) to the fastest (light)."
    )
    return to_picture(figure, f"phases-{ensemble.name}", caption)


def _first_to_synchronise(ensemble: Ensemble) -> int:
    """The member with the lowest σ₀.₉, or upper bound on it. Q_L decides between equals."""

    def rank(member: int) -> tuple[float, float]:
        crossing = ensemble.crossings[member]
        sigma_90 = crossing.high if math.isnan(crossing.value) else crossing.value
        return sigma_90, ensemble.graphs[member]["spectral_ratio"]

    return min(range(len(ensemble.graphs)), key=rank)


def _transition(ensemble: Ensemble, member: int) -> float | None:
    """The σ at which r rises in the first draw, or None if that is not known.

    It is the lower of σ₀.₉ and σ_c, since a weakly held node locks long after r has risen. Noise
    moves the rise beyond σ_c, so with noise, σ_c serves only if there is no σ₀.₉.
    """
    sigma_90 = ensemble.crossings[member].value
    critical_coupling = ensemble.critical_coupling[member, 0]
    known: list[float] = [sigma for sigma in (sigma_90, critical_coupling) if 0 < sigma < math.inf]
    if not known:
        return None
    return known[0] if ensemble.inputs["noise"] else min(known)


def _duration(omega: np.ndarray, t_end: float) -> float:
    deviation = float(omega.std())
    return min(_RUN_ANGLE / deviation, t_end) if deviation else t_end


def _values_from_files(designs: Designs, ensemble: Ensemble, graph: int) -> Given | None:
    """What the user's files gave to the graph's nodes, if any did.

    The result is None if the store has such values only in the order of their file.
    """
    robustness = designs.tree["robustness"].to_dataset()
    values: Row = {}
    for variable, role in FILE_ROLES.items():
        is_digest = isinstance(ensemble.inputs.get(role), str)
        if not is_digest:
            continue
        if variable not in robustness:
            return None
        values[variable] = robustness[variable].sel(graph=graph).values[: ensemble.n]
        if np.isnan(values[variable]).any():
            return None
    return Given(**values)


def _draw_phases(panel: Axes, times: np.ndarray, run: xr.Dataset, nodes: list[int]) -> None:
    """θᵢ − ψ of some nodes, where ψ is the phase of the mean field."""
    phasors = np.exp(1j * run.phases.values)
    mean_field = phasors.mean(axis=1, keepdims=True)
    relative = np.angle(phasors[:, nodes] * mean_field.conj())
    # Where a phase wraps round from π to −π, no line must cross the panel.
    wraps = np.abs(np.diff(relative, axis=0)) > np.pi
    relative[1:][wraps] = np.nan

    panel.set_prop_cycle(color=colormaps["viridis"](np.linspace(0, 0.95, len(nodes))))
    panel.plot(times, relative, linewidth=0.6)
    panel.set(xlabel="time", xlim=(times[0], times[-1]), ylim=(-np.pi, np.pi))
