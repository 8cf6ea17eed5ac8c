"""The simulations of the best graphs, gathered by the draws that they share."""

import json
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from syncstudy.dynamics import transition
from syncstudy.report.analysis.designs import Designs, file_digest
from syncstudy.report.analysis.frames import (
    Row,
    assignments,
    differing_settings,
    file_names,
    read_frame,
    row_at,
    rows_of,
)
from syncstudy.report.analysis.statistics import moments, on_common_samples
from syncstudy.store.robustness import DYNAMICS
from syncstudy.store.series import is_delayed

#: Ensemble settings are listed in the order of these values.
_SORT_KEYS = "t_end", "t_transient", *DYNAMICS, "speed", "omega_spread"


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Graphs of one size under one setting, so that a sample is the same draw for all of them.

    Attributes:
        n: The number of nodes.
        name: Its part in the names of files.
        setting: The text that tells it from the store's other settings; empty if there are none.
        graphs: Its members, by edges and then by method.
        sigma: (σ,). These are the couplings of the whole store, so some may not have run here.
        r_bar: (member, σ, sample).
        metastability, mean_frequency: Likewise. They are NaN where the store lacks them.
        locked: (member, σ, sample), with 1 for a run that has locked.
        critical_coupling: (member, sample).
        inputs: All that decides its runs: the window, the dynamics, the seed and the frequencies.
        revisions: Those of the code that simulated it.
    """

    n: int
    name: str
    setting: str
    graphs: list[Row]
    sigma: np.ndarray
    r_bar: np.ndarray
    metastability: np.ndarray
    mean_frequency: np.ndarray
    locked: np.ndarray
    critical_coupling: np.ndarray
    inputs: Row
    revisions: set[int]

    @property
    def is_delayed(self) -> bool:
        return is_delayed(self.inputs)

    @cached_property
    def common_r_bar(self) -> np.ndarray:
        """`r_bar` on the samples that all members have."""
        return on_common_samples(self.r_bar)

    @cached_property
    def common_critical_coupling(self) -> np.ndarray:
        """`critical_coupling` on the samples that all members have."""
        return on_common_samples(self.critical_coupling)

    @cached_property
    def locked_fraction(self) -> np.ndarray:
        """(member, σ), on the samples that all members have."""
        return moments(on_common_samples(self.locked)).mean

    @cached_property
    def simulated(self) -> np.ndarray:
        """(member, σ): whether any sample has run."""
        return has_any_sample(self.r_bar)

    @cached_property
    def on_auto_grid(self) -> np.ndarray:
        """(member, σ): whether σ is on the grid that ensemble.sigma=auto chose for the member."""
        on_grid = np.zeros_like(self.simulated)
        for member, simulated in enumerate(self.simulated):
            on_grid[member, simulated] = transition.searched(self.sigma[simulated])
        return on_grid

    @cached_property
    def crossings(self) -> list[transition.Crossing]:
        """Where the E[r̄] of each member reaches 0.9, on the samples that all members have."""
        return [transition.crossing(self.sigma, r_bar) for r_bar in self.common_r_bar]

    @cached_property
    def refinements(self) -> list[tuple[int, int]]:
        """Pairs of members: a refinement of a user's own network, and that network."""
        pairs = []
        for refined, graph in enumerate(self.graphs):
            if graph["start"] != "file":
                continue
            for original, other in enumerate(self.graphs):
                if other["method"] == "file" and file_digest(other) == file_digest(graph):
                    pairs.append((refined, original))
        return pairs

    def members_by_edges(self) -> list[list[int]]:
        """The members in groups that have the same number and kind of edges.

        Weighted and unit graphs are kept apart, because their couplings are in different units.
        """
        groups: dict[object, list[int]] = {}
        for member, graph in enumerate(self.graphs):
            kind = graph["edges"], graph["weighted"], graph["directed"]
            groups.setdefault(kind, []).append(member)
        return list(groups.values())

    def members_made_by(self, method: str) -> list[int]:
        return [member for member, graph in enumerate(self.graphs) if graph["method"] == method]

    def within_auto_grids(self, members: list[int]) -> np.ndarray | None:
        """(σ,): whether σ lies within the range that the members' automatic grids cover together.

        It is None unless each of them has such a grid.
        """
        on_grid = self.on_auto_grid[members]
        if not on_grid.any(axis=1).all():
            return None
        covered = self.sigma[on_grid.any(axis=0)]
        return np.asarray((covered[0] <= self.sigma) & (self.sigma <= covered[-1]))


def has_any_sample(values: np.ndarray) -> np.ndarray:
    """From (…, sample) to (…)."""
    return np.asarray(~np.isnan(values).all(axis=-1))


def gather_ensembles(designs: Designs) -> list[Ensemble]:
    """The ensembles of the best graphs, by size and then by setting."""
    rows = designs.rows
    simulated_best = rows[rows.key.isin(designs.best.key) & (rows.ensemble != "")]
    if simulated_best.empty:
        return []

    robustness = designs.tree["robustness"].to_dataset()
    simulated = pd.Index(robustness["graph"].values)
    details = read_frame(designs.tree, "robustness", ["t_end", "t_transient", "draws", "revision"])
    details["ensemble"] = rows.ensemble.to_numpy()[simulated]
    settings = _setting_texts(details, designs.tree)

    ensembles = []
    for (n, key), members in simulated_best.groupby(["n", "ensemble"]):
        members = members.sort_values(["edges", "method_order", "label"])
        positions = simulated.get_indexer(members.graph)
        runs = robustness.isel(graph=positions)
        name = f"n{n}"
        if len(settings) > 1:
            name += f"-ensemble{list(settings).index(key) + 1}"
        ensemble = Ensemble(
            n=n,
            name=name,
            setting=settings[key],
            graphs=rows_of(members),
            sigma=runs["sigma"].values.astype(float),
            r_bar=runs["r_bar"].values.astype(float),
            metastability=_optional_runs(runs, "metastability"),
            mean_frequency=_optional_runs(runs, "mean_frequency"),
            locked=runs["locked"].values.astype(float),
            critical_coupling=runs["critical_coupling"].values.astype(float),
            inputs=_inputs(row_at(details, positions[0])),
            revisions=set(details.revision.iloc[positions]),
        )
        ensembles.append(ensemble)

    # The length of the name comes first, so that ensemble10 follows ensemble9.
    return sorted(ensembles, key=lambda each: (each.n, len(each.name), each.name))


def _optional_runs(runs: xr.Dataset, name: str) -> np.ndarray:
    """A variable that the tables of an earlier release lack."""
    return runs[name].values if name in runs else np.full(runs["r_bar"].shape, np.nan)


def _inputs(details: Row) -> Row:
    """A term of the equation that `draws` leaves out is filled in with its default."""
    return {
        "t_end": details["t_end"],
        "t_transient": details["t_transient"],
        **DYNAMICS,
        **json.loads(details["draws"]),
    }


def _place_in_report(setting: Row) -> list[float]:
    """A key that is absent comes before one that is 0, and a file after all numbers."""
    values = [_inputs(setting).get(key, -1) for key in _SORT_KEYS]
    return [math.inf if isinstance(value, str) else value for value in values]


def _setting_texts(details: pd.DataFrame, tree: xr.DataTree) -> dict[str, str]:
    """What tells each setting from the others, by its key, in the order of the report."""
    settings = rows_of(details.drop_duplicates("ensemble").sort_values("draws"))
    if len(settings) == 1:
        return {settings[0]["ensemble"]: ""}
    settings.sort(key=_place_in_report)

    differing = differing_settings(json.dumps(_inputs(setting)) for setting in settings)
    # Lengths go with a speed, so they tell settings apart only if there are several sets of them.
    sets_of_lengths = {_inputs(setting).get("lengths") for setting in settings} - {None}
    if len(sets_of_lengths) == 1:
        differing = differing.drop(columns="lengths", errors="ignore")
    differing = differing.replace(file_names(tree))
    # A setting may differ from the others only in what it lacks.
    plain_text = "speed=null" if list(differing) == ["speed"] else "fresh draws"
    return {
        setting["ensemble"]: assignments(values, differing.columns) or plain_text
        for setting, values in zip(settings, rows_of(differing), strict=True)
    }
