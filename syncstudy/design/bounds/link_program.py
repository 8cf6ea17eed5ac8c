"""An integer program that picks links so that each of some known cuts gets what it lacks.

At a target coupling σ, a cut with the side S needs the weight |Σ_S ω| / σ; see weak_cuts.py. It
*lacks* that need minus what the edges that stay give it. With x for the links that are chosen,

    Σ min(w / lack, 1) x ≥ 1    over the links that cross the cut, with their weights w.

The chosen links also keep to their number, the budget and the degree bounds. Every choice that
locks at σ meets all this. So if the program has no solution, σ is a lower bound.

Under the N−1 rule, the lack is taken without the heaviest edge that stays. The cut must also
survive the loss of a link, so it needs one link more than it does when intact. A link whose loss
has been seen to break the cut gets a row in which it does not count.

It is solved by HiGHS, through `scipy.optimize.milp`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from syncstudy.design.bounds.cells import Cells, Variables
from syncstudy.design.constraints import Constraints
from syncstudy.design.weak_cuts import Capacity, capacity_of, crosses
from syncstudy.graphs.network import Network, entries_at

#: Needs are lowered by this share, and no coefficient is less than the second number, as HiGHS
#: takes tiny ones for 0. Both only admit more choices, so rounding cannot make the bound false.
_ROUNDING_MARGIN = 1e-9
_LEAST_COEFFICIENT = 1e-6
#: Even a cut with no flow across it needs this share of the lightest link, to stay connected.
_LEAST_NEED = 1e-9
#: A limit on the nodes of the branch and bound, unlike a time, gives the same result in each run.
#: Any solution will do, so the gap may be huge. Presolve would take ten times as long as the solve.
_OPTIONS = {"node_limit": 200, "mip_rel_gap": 1e9, "presolve": False}
#: The status with which `milp` reports that there is no solution.
_INFEASIBLE = 2

# Work is counted in units of about a second. These are rough fits to runs on MATPOWER cases.
_WORK_OF_A_CALL = 5e-3
_WORK_OF_SORTING_A_PAIR = 3e-7
_WORK_OF_A_COEFFICIENT = 3e-6
#: Many cuts make a program hard, however small it is. This is for the square of their rows.
_WORK_OF_SQUARED_ROWS = 3e-5
#: So many nodes of the branch and bound take as long as its root.
_BRANCHES_PER_ROOT = 30


class Outcome(NamedTuple):
    """The chosen `links`, (K, 2), if a solution was found, and the work that the attempt took."""

    links: np.ndarray | None
    is_infeasible: bool
    work: float


@dataclass(frozen=True, eq=False)
class _Cut:
    """`flow` is |Σ_S ω|, and `capacity` is that of the edges that stay."""

    side: np.ndarray
    flow: float
    capacity: Capacity
    lost_links: set[tuple[int, ...]] = field(default_factory=set)


class LinkProgram:
    """Links for `base`, the graph of the edges that stay. `omega`, (N,), is centred."""

    def __init__(
        self, base: Network, constraints: Constraints, omega: np.ndarray, cells: Cells
    ) -> None:
        self._base = base
        self._constraints = constraints
        self._omega = omega
        self._cells = cells
        self._cuts: dict[bytes, _Cut] = {}

    def add_cut(self, side: np.ndarray, lost: np.ndarray) -> bool:
        """Returns whether it is news that the cut is weak without `lost`, (0 or 1, 2)."""
        key = np.packbits(side != side[0]).tobytes()
        is_new = key not in self._cuts
        if is_new:
            capacity = capacity_of(self._base, side, self._constraints.contingencies)
            self._cuts[key] = _Cut(side, abs(self._omega[side].sum()), capacity)
            self._cells.split(side)
        if not self._constraints.has_pair_weights:  # then no link is heavier than another
            return is_new

        lost_links = self._cuts[key].lost_links
        links = set(map(tuple, lost[~entries_at(self._constraints.kept, lost)].tolist()))
        is_new |= not links <= lost_links
        lost_links |= links
        return is_new

    def solve(self, sigma: float, max_work: float) -> Outcome:
        """Look for links with which every known cut could carry its flow at `sigma`."""
        work = _WORK_OF_A_CALL + _WORK_OF_SORTING_A_PAIR * self._cells.pairs_to_sort
        if work > max_work:
            return Outcome(None, False, 0.0)
        variables = self._cells.variables()
        weights = self._constraints.new_weights(variables.pairs)

        rows = list(self._limits(variables))
        coverage = np.zeros(len(weights))
        work_of_root = _WORK_OF_A_COEFFICIENT * len(weights)
        for cut in self._cuts.values():
            for shares in self._shares_of_lack(cut, variables, weights, sigma):
                if shares @ variables.counts < 1 - _LEAST_COEFFICIENT:
                    return Outcome(None, True, work)
                rows.append(LinearConstraint(sparse.csr_array(shares[None]), lb=1))
                coverage += shares
                work_of_root += _WORK_OF_A_COEFFICIENT * np.count_nonzero(shares)
        work_of_root += _WORK_OF_SQUARED_ROWS * len(rows) ** 2
        if work + work_of_root > max_work:
            return Outcome(None, False, work)

        # Links that serve many known cuts are likely to serve the unknown ones too.
        solution = milp(
            -coverage,
            constraints=rows,
            integrality=np.ones(len(weights)),
            bounds=Bounds(0, variables.counts),
            options=dict(_OPTIONS),
        )
        work += work_of_root * (1 + (solution.mip_node_count or 0) / _BRANCHES_PER_ROOT)
        if solution.x is None:
            return Outcome(None, solution.status == _INFEASIBLE, work)
        return Outcome(self._cells.links_of(variables, solution.x.round().astype(int)), False, work)

    def _limits(self, variables: Variables) -> Iterator[LinearConstraint]:
        constraints = self._constraints
        fewest = constraints.fewest_edges - len(self._base.edges)
        yield LinearConstraint(np.ones(len(variables.pairs)), fewest, constraints.movable)
        yield self._cells.degree_rows(variables)
        if constraints.budget:
            unit = constraints.budget.amount or 1
            costs = constraints.costs_of(variables.pairs)
            yield LinearConstraint(costs / unit, ub=constraints.money_left(self._base) / unit)

    def _shares_of_lack(
        self, cut: _Cut, variables: Variables, weights: np.ndarray, sigma: float
    ) -> Iterator[np.ndarray]:
        """The cut's rows, (V,) each. In each, the shares of the chosen links must sum to 1."""
        need = max(cut.flow / sigma * (1 - _ROUNDING_MARGIN), _LEAST_NEED * weights.min())
        lack = need - cut.capacity.firm
        if lack <= 0:
            return
        crossing = crosses(cut.side, variables.pairs)
        heaviest_first = np.sort(np.repeat(weights[crossing], variables.counts[crossing]))[::-1]
        most_weight = heaviest_first[: self._constraints.movable].cumsum()

        def shares_of(lack: float) -> np.ndarray:
            return np.asarray(crossing * (weights / lack).clip(_LEAST_COEFFICIENT, 1))

        link_count = 1 + np.count_nonzero(most_weight < lack)
        lack_when_intact = need - cut.capacity.total
        if self._constraints.contingencies and lack_when_intact > 0:
            # The heaviest link may be lost.
            most_firm_weight = most_weight - most_weight[:1]
            link_count = max(link_count, 1 + np.count_nonzero(most_firm_weight < lack_when_intact))
            for link in sorted(cut.lost_links):
                yield shares_of(lack_when_intact) * (variables.pairs != link).any(axis=1)

        yield crossing / link_count
        if self._constraints.has_pair_weights:
            yield shares_of(lack)
