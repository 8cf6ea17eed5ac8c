"""Each of the users' networks with its best refinements, on the same σ and the same draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from syncstudy.design.objectives import OBJECTIVES
from syncstudy.graphs.network import Network
from syncstudy.report.analysis.averages import SigmaAverage, comparable_average
from syncstudy.report.analysis.designs import (
    Designs,
    file_digest,
    merit_of,
    objective_of,
    problem_of,
    settings_of,
)
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import as_typed
from syncstudy.report.analysis.frames import Row, row_at, rows_of
from syncstudy.report.analysis.maps import map_of
from syncstudy.report.analysis.readings import Readings
from syncstudy.report.analysis.statistics import mean_interval, median_interval

#: σ₀.₉ is good to about 2%, so a smaller relative change in a coupling is not called one.
NOTICEABLE_CHANGE = 0.02
#: Scores that differ by less than this share are equal but for rounding.
_SCORE_TOLERANCE = 1e-9


class Link(NamedTuple):
    """An edge, with its ends as node indices."""

    first: int
    second: int
    weight: float
    #: NaN unless it was bought under a budget.
    cost: float = np.nan


class BeforeAfter(NamedTuple):
    """A measure of the user's network, and the same of its refinement."""

    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """The simulations of a user's network and of one refinement, under one setting.

    `original` and `refined` are the two members of the ensemble.
    """

    ensemble: Ensemble
    original: int
    refined: int

    @property
    def members(self) -> list[int]:
        return [self.original, self.refined]

    @property
    def frequencies(self) -> object:
        """The digest of their file, or the distribution that they were drawn from."""
        return self.ensemble.inputs["frequencies"]

    @property
    def has_fixed_frequencies(self) -> bool:
        """Whether every draw has the same frequencies."""
        omega_spread = self.ensemble.inputs.get("omega_spread")
        if omega_spread is None:
            return isinstance(self.frequencies, str)
        return bool(omega_spread == 0)

    @cached_property
    def critical_couplings(self) -> np.ndarray:
        """(2, sample): before and after the change."""
        return np.asarray(self.ensemble.common_critical_coupling[self.members])

    @property
    def median_critical_coupling(self) -> BeforeAfter:
        before, after = self.critical_couplings
        return BeforeAfter(median_interval(before).value, median_interval(after).value)

    @property
    def sigma_90(self) -> BeforeAfter:
        crossings = self.ensemble.crossings
        return BeforeAfter(crossings[self.original].value, crossings[self.refined].value)

    @cached_property
    def average(self) -> SigmaAverage:
        """r̄ averaged over σ, as (2, sample): before and after the change."""
        return comparable_average(self.ensemble, self.members)

    @property
    def raises_sigma_90(self) -> bool:
        """Whether σ₀.₉ rises noticeably. Where it is not resolved, its brackets can show that."""
        before = self.ensemble.crossings[self.original]
        after = self.ensemble.crossings[self.refined]
        factor = 1 + NOTICEABLE_CHANGE
        return bool(after.value > before.value * factor or after.low > before.high * factor)

    @property
    def lowers_r_bar(self) -> bool:
        """Whether r̄, averaged over σ, falls with an interval that excludes 0."""
        before, after = self.average.r_bar
        return bool(mean_interval(after - before).high < 0)

    @property
    def raises_critical_coupling(self) -> bool:
        """Whether σ_c rises noticeably, by the median over the draws of after / before."""
        before, after = self.critical_couplings
        # ∞ / ∞ and a division by 0 count as no change.
        changed = (after != before) & (before != 0)
        ratio = median_interval(np.divide(after, before, out=np.ones_like(before), where=changed))
        could_be_chance = ratio.low <= 1  # False if there is no interval
        return bool(ratio.value > 1 + NOTICEABLE_CHANGE and not could_be_chance)


@dataclass(frozen=True, eq=False)
class Change:
    """One refinement of a user's network.

    Attributes:
        original: The user's graph.
        refined: The graph that was made from it.
        network: The edges of that one.
        added, removed: The links that only one of the two has.
        comparisons: One for each setting under which both were simulated. Those with the
            frequencies that were read last come first.
    """

    original: Row
    refined: Row
    network: Network
    added: list[Link]
    removed: list[Link]
    comparisons: list[Comparison]

    @property
    def main_comparison(self) -> Comparison | None:
        """The one that the advice and the figures show."""
        return self.comparisons[0] if self.comparisons else None

    @property
    def objective_title(self) -> str:
        return objective_of(self.refined).title

    @property
    def title(self) -> str:
        """What tells it from the other refinements of its network."""
        budget = "" if self.budget is None else f", budget {as_typed(self.budget)}"
        return f"{self.objective_title}{budget}"

    @property
    def budget(self) -> float | None:
        return settings_of(self.refined).get("budget")

    @property
    def only_adds(self) -> bool:
        return "add" in settings_of(self.refined) or self.budget is not None

    @property
    def survives_outages(self) -> bool:
        """Whether its `start_score` and its `score` are the σ_c after the worst outage."""
        return "n_minus_1" in settings_of(self.refined)

    def makes_needless(self, other: "Change") -> bool:
        """Whether it solves the same problem at least as well, with a smaller budget."""
        if self.budget is None or other.budget is None or self.budget >= other.budget:
            return False
        is_same_problem = problem_of(self.refined) == problem_of(other.refined)
        return is_same_problem and merit_of(self.refined) <= merit_of(other.refined)

    @property
    def has_exact_couplings(self) -> bool:
        """Whether its `start_score` and its `score` are the σ_c for one set of frequencies."""
        return (
            self.refined["objective"] == "critical_coupling"
            and "omega_spread" not in settings_of(self.refined)
            and not self.survives_outages
            and not np.isnan(self.refined["start_score"])
        )

    @property
    def worsens_objective(self) -> bool:
        """Whether the user's network is better by the very objective that was refined for."""
        objective = self.refined["objective"]
        after = self.refined["score"]
        before = self.refined["start_score"]
        if objective == "spectral_ratio":
            before = self.original["spectral_ratio"]

        if OBJECTIVES[objective].maximised:
            return bool(before > after * (1 + _SCORE_TOLERANCE))
        return bool(after > before * (1 + _SCORE_TOLERANCE))


@dataclass(frozen=True, eq=False)
class Improvement:
    """A user's network, as a row of `graphs` and with its edges, and its best refinements."""

    original: Row
    network: Network
    changes: list[Change]
    #: (N, 2), the places of its nodes, if the user has given them.
    positions: np.ndarray | None

    @property
    def digests(self) -> list[object]:
        """The digests of the files that its numbers depend on, mixed with other settings."""
        digests: list[object] = [file_digest(self.original)]
        for change in self.changes:
            digests.extend(settings_of(change.refined).values())
            for comparison in change.comparisons:
                digests.append(comparison.frequencies)
                digests.extend(map(comparison.ensemble.inputs.get, ("phases", "lengths")))
        return digests


def find_improvements(
    designs: Designs, ensembles: list[Ensemble], readings: Readings
) -> list[Improvement]:
    """In every list, what belongs to the file that was read last comes first."""

    def time_of_ensemble(ensemble: Ensemble) -> float:
        return readings.last_read(ensemble.inputs["frequencies"])

    def time_of_change(change: Change) -> float:
        comparison = change.main_comparison
        return time_of_ensemble(comparison.ensemble) if comparison else 0.0

    def time_of_network(improvement: Improvement) -> float:
        return readings.last_read(file_digest(improvement.original))

    ensembles = sorted(ensembles, key=time_of_ensemble, reverse=True)
    best = designs.best
    refined_from_files = best[(best.start == "file") & (best.parent >= 0)]

    improvements = []
    for parent, refinements in refined_from_files.groupby("parent"):
        original = row_at(designs.rows, parent)
        network = designs.network(parent)
        old_links = _links(network, designs.edge_costs(parent))
        changes = []
        for refined in rows_of(refinements):
            improved = designs.network(refined["graph"])
            new_links = _links(improved, designs.edge_costs(refined["graph"]))
            added = [link for key, link in new_links.items() if key not in old_links]
            removed = [link for key, link in old_links.items() if key not in new_links]
            comparisons = _comparisons(ensembles, original, refined)
            changes.append(Change(original, refined, improved, added, removed, comparisons))
        changes = [each for each in changes if not any(one.makes_needless(each) for one in changes)]
        changes.sort(key=lambda change: change.budget or 0)
        changes.sort(key=time_of_change, reverse=True)
        improvements.append(Improvement(original, network, changes, map_of(designs.tree, original)))
    return sorted(improvements, key=time_of_network, reverse=True)


def _links(network: Network, costs: np.ndarray) -> dict[tuple[int, int, float], Link]:
    """By their ends and their weight, in the order of the edges."""
    links = map(Link, *network.edges.T.tolist(), network.weights.tolist(), costs.tolist())
    return {(link.first, link.second, link.weight): link for link in links}


def _comparisons(ensembles: list[Ensemble], original: Row, refined: Row) -> list[Comparison]:
    comparisons = []
    for ensemble in ensembles:
        keys = [graph["key"] for graph in ensemble.graphs]
        if original["key"] in keys and refined["key"] in keys:
            comparison = Comparison(
                ensemble, original=keys.index(original["key"]), refined=keys.index(refined["key"])
            )
            comparisons.append(comparison)
    return comparisons
