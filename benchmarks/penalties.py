"""The paper's claim for model (19): α/β converges 10 to 100 times as fast as squared differences.

It gives no factor for the squared differences, so two are tried. Every solve is Ipopt's alone.
"""

import numpy as np

from benchmarks.common import check, heading, row
from syncstudy import build_model, solve_model, solve_relaxation
from syncstudy.dynamics.draws import design_draw

#: Seeds that have a solution, so that no failure's time hides the effect.
SOLVABLE = {20: [1, 2, 3, 4, 5, 8, 9, 10, 11, 12], 50: [0, 1, 2, 3, 5], 80: [0, 1, 2], 127: [0, 1]}
MAX_TIME = 400


def compact(draw, factor):
    """As `sweep.penalty` poses it: the degrees are variables, so the Hessian stays sparse."""
    penalty = {"penalty": "difference", "c2": factor, "c3": 0} if factor else {}
    return solve_relaxation(*draw, path="plain", max_time=MAX_TIME, **penalty)


def literal(draw, factor):
    """The paper's variables, with each degree written out as a sum: the Hessian is then dense."""
    model = build_model(*draw, form="literal", penalty="none" if factor else "ratio")
    if factor:
        differences = (model.degree[i] - model.degree[j] for i, j in model.ordered_pairs)
        model.objective.expr += factor * sum(each**2 for each in differences)
    return solve_model(model, max_time=MAX_TIME)


def main(quick):
    columns = "successes", "median iterations", "median CPU s", "ratio to α/β: median", "range"
    heading("The degree terms", "form", "N", "seeds", "penalty", *columns)
    work = [(compact, 20, 10), (literal, 20, 3), (compact, 50, 5), (literal, 30, 1)]
    work += [(compact, 80, 3), (compact, 127, 2)]
    for form, n, count in [(compact, 20, 3)] if quick else work:
        draws = [design_draw(n, seed) for seed in SOLVABLE.get(n, [1])[:count]]
        first = None
        for factor in (0, 200, 1):
            found = [form(draw, factor) for draw in draws]
            seconds = np.array([each.cpu_time for each in found])
            first = seconds if first is None else first
            successes, ratios = sum(each.success for each in found), seconds / first
            check(factor or successes == count, "α/β fails on a seed that has a solution")
            penalty = f"{factor} × differences" if factor else "α/β"
            medians = np.median([[each.iterations for each in found], seconds, ratios], axis=1)
            spread = f"{ratios.min():.2g} to {ratios.max():.2g}"
            row(form.__name__, n, count, penalty, successes, *map(float, medians), spread)
