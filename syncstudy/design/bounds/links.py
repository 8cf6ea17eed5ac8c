"""A lower bound on σ_c for every choice of links, on any weighted network, by generating cuts.

To decide whether some choice could lock at a target σ, two steps alternate:

1. An integer program picks links that satisfy the cuts known so far. If there are none, σ is a
   lower bound.
2. A maximum flow finds the cuts that are too weak with those links, and they become known. If there
   are none, cuts cannot rule out this choice. It is scored, and the best such choice is kept.

The first target is just below the best σ_c. If cuts are what limits σ_c, as is usual on grids, that
proves the best choice. Otherwise the target is bisected. The work is limited, and whenever it ends,
the greatest target that was ruled out is a valid bound. So is the ratio of any one cut if all the
links are spent on it, which needs no program.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from syncstudy.design.bounds.cells import Cells
from syncstudy.design.bounds.link_program import LinkProgram
from syncstudy.design.bounds.proof import Proof
from syncstudy.design.constraints import Constraints
from syncstudy.design.screening.choices import MARGIN
from syncstudy.design.weak_cuts import capacity_of, ever_weaker_cuts
from syncstudy.dynamics.locking.fold import Branches
from syncstudy.graphs.network import Network

# Work is counted in units of about a second, so that the same call gives the same bound.
#: The work for the whole proof, at the default effort.
_MAX_WORK = 20.0
#: One target may take this share of the work that is left. So a target that is too hard leaves
#: enough for easier ones.
_SHARE_OF_A_TARGET = 0.5
#: That of one unit of `Branches.work`, and of the maximum flows for one outage: a fixed part, and
#: one for each edge.
_WORK_OF_A_BRANCH_UNIT = 2e-9
_WORK_OF_FLOWS = 3e-3, 4e-6
#: A choice's true σ_c costs about this many times its linear estimates. Above a limit, it is
#: not computed.
_SCORING_OVER_ESTIMATES = 40
_MAX_WORK_OF_SCORING = 1.0
#: Bisection ends when its interval is this share of the bound, or after so many targets.
_BISECTION_TOLERANCE = 1e-4
_MAX_TARGETS = 60


def prove_links(
    best: Network,
    value: float,
    constraints: Constraints,
    omega: np.ndarray,
    value_of: Callable[[Network], float],
    effort: float,
) -> Proof:
    """`best` meets the constraints, and has the σ_c `value`. `omega`, (N,), is centred."""
    search = _Search(best, constraints, omega, value_of, effort * _MAX_WORK)
    # No target above the ceiling can be ruled out, or none within the work that is allowed.
    ceiling = min(search.examine(best, target=math.inf), value)
    aims_at_ceiling = True
    top_is_too_hard = False
    for _ in range(_MAX_TARGETS):
        aims_at_ceiling &= not top_is_too_hard
        tolerance = 2 * MARGIN if aims_at_ceiling else _BISECTION_TOLERANCE
        if ceiling <= search.bound * (1 + tolerance) or search.work_left <= 0:
            break
        target = ceiling * (1 - MARGIN) if aims_at_ceiling else (search.bound + ceiling) / 2

        ratio = search.decide(target)
        if ratio is None:
            top_is_too_hard = True
            ceiling = target
        elif ratio < math.inf:
            ceiling = min(ratio, target)
        aims_at_ceiling = not aims_at_ceiling
    return Proof(search.bound, search.rival)


class _Search:
    """The known cuts, the bound, and the best choice that the program has made."""

    def __init__(
        self,
        best: Network,
        constraints: Constraints,
        omega: np.ndarray,
        value_of: Callable[[Network], float],
        max_work: float,
    ) -> None:
        self.rival: Network | None = None
        self._value_of_rival = math.inf
        self.work_left = max_work
        self._constraints = constraints
        self._omega = omega
        self._value_of = value_of
        self._base = constraints.base_of(best)
        self._has_news = False
        self._work_of_estimates = 0.0

        if constraints.has_pair_weights:
            weights = np.sort(constraints.new_weights(constraints.candidates))
            self._most_new_weight = weights[-constraints.movable :].sum()
        else:
            self._most_new_weight = constraints.movable * constraints.add_weight
        strengths = self._base.adjacency().sum(axis=1)
        self.bound = float(np.max(np.abs(omega) / (strengths + self._most_new_weight)))
        self.bound *= 1 - MARGIN

        branches = Branches(self._base if self._base.connected else best, omega)
        self._ranks = branches.ranks
        self._cells = Cells(self._base, constraints, branches.linear_phases())
        self._program = LinkProgram(self._base, constraints, omega, self._cells)

    def decide(self, target: float) -> float | None:
        """The greatest cut ratio of a choice that cuts cannot rule out at the target.

        It is infinite if there is no such choice, and None if that takes too much work to decide.
        """
        reserve = self.work_left * (1 - _SHARE_OF_A_TARGET)
        while True:
            outcome = self._program.solve(target, self.work_left - reserve)
            self.work_left -= outcome.work
            if outcome.is_infeasible:
                self.bound = max(self.bound, target)
                return math.inf
            if outcome.links is None:
                return None
            if self._cells.isolate_misused_nodes(outcome.links):
                continue

            network = self._constraints.with_links(self._base, outcome.links)
            ratio = self.examine(network, target)
            # Without news, the choice misses the target at most by the solver's tolerance.
            if not self._has_news:
                self._score(network)
                return min(ratio, target)

    def examine(self, network: Network, target: float) -> float:
        """The network's greatest cut ratio. The cuts above the target, if any, become known."""
        self._has_news = False
        greatest = self.bound
        for ratio, side, lost in self._weak_cuts(network):
            greatest = max(greatest, ratio)
            self.bound = max(self.bound, self._least_ratio(side))
            if ratio > target:
                self._has_news |= self._program.add_cut(side, lost)
        return greatest

    def _least_ratio(self, side: np.ndarray) -> float:
        """Of the cut, if all the links are spent on it."""
        firm = capacity_of(self._base, side, self._constraints.contingencies).firm
        return float(abs(self._omega[side].sum()) / (firm + self._most_new_weight) * (1 - MARGIN))

    def _weak_cuts(self, network: Network) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        """Their ratios, which rise, their sides, and the lost edge as (0 or 1, 2)."""
        contingencies = self._constraints.contingencies
        count, part = contingencies.parts(network)
        if count > 1:
            for label in range(count):
                yield math.inf, part == label, np.empty((0, 2), int)
            return

        outages = contingencies.outages(network)
        branches = Branches(network, self._omega, self._ranks)
        linear, _ = branches.linear_couplings(outages)
        self._work_of_estimates = _WORK_OF_A_BRANCH_UNIT * branches.work
        self.work_left -= self._work_of_estimates

        floor = self.bound
        for row in np.argsort(-linear, kind="stable"):
            # The linearised flow is a flow too, so no cut's ratio is above its greatest load.
            if linear[row] <= floor * (1 + MARGIN / 2) or self.work_left <= 0:
                return
            is_lost = np.arange(len(network.edges)) == outages[row]
            self.work_left -= np.dot(_WORK_OF_FLOWS, (1, len(network.edges)))
            for ratio, side in ever_weaker_cuts(network.only(~is_lost), self._omega, floor):
                floor = ratio
                yield ratio, side, network.edges[is_lost]

    def _score(self, network: Network) -> None:
        """If that is too much work, the latest choice is the rival. It meets the lowest target."""
        if not self._constraints.admit(network):
            return
        work = _SCORING_OVER_ESTIMATES * self._work_of_estimates
        if work > _MAX_WORK_OF_SCORING:
            self.rival = network
            return
        self.work_left -= work
        value = self._value_of(network)
        if value < self._value_of_rival * (1 - MARGIN):
            self.rival = network
            self._value_of_rival = value
