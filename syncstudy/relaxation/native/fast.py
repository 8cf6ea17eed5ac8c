"""The fast path: the scout finds the pairs that keep a weight, and Ipopt converges on those.

The answer stands only if every pair left out has a non-negative reduced cost under Ipopt's own
multipliers, which makes it a local optimum of the whole model. Otherwise those pairs join, and
Ipopt goes on.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from syncstudy.relaxation.native.ipopt import run_ipopt, solve_plain
from syncstudy.relaxation.native.nlp import CompactModel, Point
from syncstudy.relaxation.native.scout import Scout
from syncstudy.relaxation.outcome import Attempt
from syncstudy.relaxation.problem import Problem, fits
from syncstudy.relaxation.settings import Options

_ROUNDS = 6
#: The seed and scale of each start. The second is tried after a near miss, or if the first is lost.
_STARTS = (0, 1), (1, 4)
#: Pairs whose reduced cost is below this share of a weight's own cost go to Ipopt as well.
_MARGIN = 0.005
_WARM_START: Options = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
    "mu_init": 1e-7,
}


@dataclass
class _Budget:
    """The limits on iterations and time, which hold for all stages together."""

    options: Options
    deadline: float
    used: int = 0

    @property
    def iterations(self) -> int:
        return max(int(self.options["max_iter"]) - self.used, 0)

    def left(self) -> Options:
        seconds = max(self.deadline - time.process_time(), 1e-6)
        return self.options | {"max_iter": self.iterations, "max_cpu_time": seconds}


def solve_fast(problem: Problem, options: Options) -> Attempt:
    budget, missed = _Budget(options, time.process_time() + float(options["max_cpu_time"])), None
    for seed, scale in _STARTS:
        scout = Scout(problem, scale * problem.start(seed))
        verdict = scout.run(budget.iterations, budget.deadline)
        budget.used += scout.steps
        if verdict == "found":
            attempt = _converge(scout, budget)
            if attempt.outcome in ("converged", "iteration_limit", "time_limit"):
                return attempt
            missed = None
            break
        if verdict == "near_miss":
            missed = scout
        elif verdict != "lost":
            return _stopped(scout, verdict, budget.used)
    if missed:
        return _stopped(missed, "infeasible", budget.used)
    if not fits(problem.n, problem.m, fast=False):
        return _stopped(scout, "stalled", budget.used)
    attempt = solve_plain(problem, budget.left())
    return replace(attempt, path="fallback", iterations=budget.used + attempt.iterations)


def _stopped(scout: Scout, outcome: str, iterations: int) -> Attempt:
    last = scout.trajectory
    return Attempt(last.weights, last.theta + scout.problem.mean_phase, outcome, iterations, "fast")


def _converge(scout: Scout, budget: _Budget) -> Attempt:
    """Ipopt, from where the scout ended, until no pair left out would lower the objective."""
    problem, p, whole = scout.problem, scout.barrier.p, _as_point(scout)
    keep = whole.bound_multipliers[:p] < np.maximum(whole.x[:p], _MARGIN * 2 * problem.c1)
    for _ in range(_ROUNDS):
        model = CompactModel(problem, problem.pairs[keep])
        chosen = np.r_[keep, np.ones(len(whole.x) - p, bool)]
        start = Point(whole.x[chosen], whole.multipliers, whole.bound_multipliers[chosen])
        point, outcome = run_ipopt(model, start, _WARM_START | budget.left())
        budget.used += model.iterations
        values, theta, _ = model.split(point.x)
        weights, phases = problem.matrix(values, model.pairs), theta + problem.mean_phase
        attempt = Attempt(weights, phases, outcome, budget.used, "fast")
        if outcome != "converged":
            return attempt
        costs = model.reduced_costs(point.x, point.multipliers)
        if not (costs[~keep] < 0).any():
            return replace(
                attempt, reduced_cost=np.nan if keep.all() else float(costs[~keep].min())
            )
        whole.x[chosen], whole.bound_multipliers[chosen] = point.x, point.bound_multipliers
        whole.multipliers[:] = point.multipliers
        keep |= costs < _MARGIN * 2 * problem.c1
    return replace(attempt, outcome="stalled")


def _as_point(scout: Scout) -> Point:
    """The scout's last iterate, in the variables and multipliers of the whole compact model."""
    problem, p, at = scout.problem, scout.barrier.p, scout.at
    final, n = at.trajectory.theta[-1], problem.n
    on_synchrony = scout.barrier.nu / (4 * n * scout.barrier.radius * np.linalg.norm(final))
    on_steps = -at.trajectory.adjoints(4 * n * on_synchrony * final)
    on_degrees = np.r_[scout.z[p : p + n], -scout.z[p + n :]]
    x = np.r_[at.x[:p], at.trajectory.theta[1:].ravel(), at.x[p:]]
    return Point(
        x,
        problem.c1 * np.r_[on_steps.ravel(), on_synchrony, on_degrees],
        problem.c1 * np.r_[scout.z[:p], np.zeros(len(x) - p)],
    )
