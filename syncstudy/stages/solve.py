"""Solves: for each case of the sweep, one solve of the relaxation (19) or the binary model (6)."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, cast

import numpy as np

from syncstudy.config.job import Job
from syncstudy.config.sweep import Case
from syncstudy.dynamics.draws import PAPER
from syncstudy.relaxation.settings import ipopt_options, takes_fast_path
from syncstudy.stages.given import Given
from syncstudy.stages.stage import Failure, Result, Stage, Task
from syncstudy.store.journal import Arrays, Json, Record

if TYPE_CHECKING:
    from syncstudy.relaxation.outcome import Solution
    from syncstudy.relaxation.problem import Problem

#: The inputs that are arguments of `make_problem`.
_PROBLEM_KEYS = ("m", "horizon", "c1", "c2", "c3", "tolerance", "epsilon", "scheme", "penalty")
#: The fields of a solution that are stored under their own names.
_STORED_FIELDS = (
    "success",
    "outcome",
    "status",
    "cpu_time",
    "iterations",
    "objective",
    "epsilon",
    "spread",
    "ode_spread",
    "reduced_cost",
)
#: The arguments that a solve's status may advise changing, by their group in a config.
_ADVISED_KEYS = {
    "sweep": ("m", "tolerance", "scheme", "sigma"),
    "solve": ("max_iter", "max_time", "sigma_max"),
}
#: The paper's length of time.
_PAPER_HORIZON = 20
#: solve.max_time covers only the solver. This leaves room to build the model and check the result.
_SETUP_SECONDS = 600


class Inputs(Case):
    """A case, and in `settings` all else that decides it: the solver's options, and the data."""

    settings: Json


class Data(NamedTuple):
    """`customise` is the source code of the user's solve.customise."""

    given: Given
    customise: str | None


class Solve(Stage[Inputs, Data]):
    kind = "solve"
    noun = "solve"
    extra_counts: ClassVar[Mapping[str, str]] = {"converged": "success"}

    def first(self, job: Job) -> Iterator[Task]:
        solve = job.study.solve
        if not solve.enabled:
            return
        settings = _Settings.of(job)
        for case in job.study.sweep.cases():
            inputs = _inputs_of(case, settings)
            seconds = min(seconds_for(inputs), solve.max_time)
            yield Task(self, job, inputs, seconds, memory=memory_for(inputs))

    def revision(self, inputs: Inputs) -> int:
        return revision_for(inputs["path"], inputs["horizon"], inputs["settings"])

    def likely(self, inputs: Inputs, job: Job) -> Json:
        return {"success": True}

    def shape(self, inputs: Inputs) -> Hashable:
        return inputs["n"], inputs["model"]

    def failure(self, done: Record) -> Failure | None:
        if has_solution(done):
            return None
        # A status reads "OUTCOME: EXPLANATION", and may end in a note that is no advice.
        outcome, _, explanation = done.values.get("status", "").partition(": ")
        explanation = explanation.partition(". Note: ")[0]
        return Failure(outcome, _with_config_keys(explanation))

    def time_limit(self, job: Job) -> float:
        """Twice solve.max_time, since that counts CPU time, and this limit counts wall time."""
        return 2 * job.study.solve.max_time + _SETUP_SECONDS

    def data(self, inputs: Inputs, job: Job) -> Data:
        return Data(Given.for_design(job, job.nodes(inputs)), job.sources.code)

    @classmethod
    def compute(cls, inputs: Inputs, data: Data) -> Result:
        from syncstudy.relaxation.native.builds import Build, default_build
        from syncstudy.relaxation.problem import make_problem

        given = data.given
        omega, theta0 = given.design(inputs["n"], inputs["seed"], inputs["settings"])
        parameters = {name: cast(Json, inputs)[name] for name in _PROBLEM_KEYS}
        problem = make_problem(omega, theta0, allowed=given.allowed, **parameters)

        values: dict[str, object] = {"labels": given.labels}
        if inputs["model"] == "binary":
            solution, binary_values = _solve_binary(problem, inputs)
            values |= binary_values
        else:
            solution = _solve_relaxation(problem, inputs, data.customise)
        values |= {name: getattr(solution, name) for name in _STORED_FIELDS}
        values["path_taken"] = solution.path
        # Every other backend uses the Ipopt that comes with CasADi.
        build = default_build() if inputs["backend"] == "cyipopt" else Build()
        values["ipopt"] = build.name

        arrays = {
            "omega": omega,
            "theta0": theta0,
            "weights": solution.weights,
            "phases": solution.phases,
        }
        if solution.success:
            arrays |= _threshold_arrays(solution.weights)
            values["thresholds"] = len(arrays["threshold_eta"])
        return Result(values, arrays)


def has_solution(solve: Record) -> bool:
    """Whether it converged, or for model (6) at least found a feasible graph."""
    return bool(solve.values["success"] or solve.values.get("feasible"))


def revision_for(path: str, horizon: float, settings: Json) -> int:
    """The current revision of such a solve.

    Revision 2 rescales a case whose unit of time is far from the paper's. Revisions 3 and 4 concern
    the fast path alone: 3 searches by conjugate gradients, and 4 falls back on the plain path.
    """
    if path == "fast":
        return 4
    in_paper_units = settings.get("frequencies") == PAPER and horizon == _PAPER_HORIZON
    return 1 if in_paper_units else 2


# The inputs of a case


class _Settings(NamedTuple):
    """A job's settings for each model. A model's settings hold only what has an effect on it."""

    relaxation: Json
    binary: Json
    binary_with_free_sigma: Json

    @classmethod
    def of(cls, job: Job) -> "_Settings":
        solve = job.study.solve
        shared = job.frequencies | job.data("phases", "allowed") | {"max_time": solve.max_time}
        for_ipopt = {"max_iter": solve.max_iter, "ipopt": solve.ipopt}
        for_free_sigma = {"c_sigma": solve.c_sigma, "sigma_max": solve.sigma_max}
        return cls(
            relaxation=shared | job.data("customise") | for_ipopt,
            binary=shared,
            binary_with_free_sigma=shared | for_free_sigma,
        )


def _inputs_of(case: Case, settings: _Settings) -> Inputs:
    """Keys that have no effect on a case get one fixed value, so that it is solved only once.

    The case is changed in place, since a sweep may have millions.
    """
    inputs = cast(Inputs, case)
    if inputs["epsilon"] is not None:
        inputs["tolerance"] = None

    if inputs["model"] == "binary":
        inputs["backend"] = "bonmin"
        inputs["path"] = "plain"
        if inputs["sigma"] == "free":
            inputs["sigma"] = None
            inputs["settings"] = settings.binary_with_free_sigma
        else:
            inputs["settings"] = settings.binary
    else:
        inputs["sigma"] = None
        inputs["settings"] = settings.relaxation
        if not takes_fast_path(inputs["backend"], inputs["path"], inputs["penalty"]):
            inputs["path"] = "plain"
    return inputs


def _with_config_keys(advice: str) -> str:
    """Advice that names Python's arguments, such as m, with a config's keys, such as sweep.m."""
    for group, names in _ADVISED_KEYS.items():
        bare_name = rf"(?<![\w.])({'|'.join(names)})\b"
        advice = re.sub(bare_name, rf"{group}.\1", advice)
    return advice


# On a worker


def _solve_relaxation(problem: "Problem", inputs: Inputs, code: str | None) -> "Solution":
    from syncstudy.relaxation.solve import solve

    settings = inputs["settings"]
    options = ipopt_options(settings["max_iter"], settings["max_time"], settings["ipopt"])
    customise = None if code is None else _load_customise(code)
    return solve(problem, inputs["backend"], inputs["path"], options, customise)


def _solve_binary(problem: "Problem", inputs: Inputs) -> tuple["Solution", Json]:
    """The solution, and the values that only model (6) has."""
    from syncstudy.relaxation.algebraic.binary import solve_binary_problem  # loads Pyomo

    settings = inputs["settings"]
    names = ("c_sigma", "sigma_max", "max_time")
    options = {name: settings[name] for name in names if name in settings}
    sigma = cast(float | None, inputs["sigma"])
    solution = solve_binary_problem(problem, sigma=sigma, **options)
    return solution, {"coupling": solution.sigma, "feasible": solution.feasible}


def _load_customise(code: str) -> Callable[[object], None]:
    """The function `customise` that the user's code defines."""
    namespace: dict[str, object] = {"__name__": "customise"}
    exec(compile(code, "solve.customise", "exec"), namespace)
    return cast(Callable[[object], None], namespace["customise"])


def _threshold_arrays(weights: np.ndarray) -> Arrays:
    """η, the number of edges and Q_L, as the threshold on the weights rises."""
    from syncstudy.design.thresholding import threshold_path

    path = threshold_path(weights)
    return {
        "threshold_eta": path["eta"].values,
        "threshold_edges": path["edges"].values,
        "threshold_ratio": path["spectral_ratio"].values,
    }


# Estimates of cost. Their coefficients and powers are fitted to what `make bench` measures.


def seconds_for(case: Inputs) -> float:
    if case["model"] == "binary":
        # Branch and bound takes exponential time. The cap keeps the number finite.
        return 2 * 8.0 ** min(case["n"] - 4, 10)

    # Both are relative to a case with N = 20 and m = 10.
    size = case["n"] / 20
    steps = case["m"] / 10
    if case["backend"] == "pyomo":
        return float(0.3 + 3 * size**3.5 * steps)
    if case["path"] == "plain":
        return float(0.05 + 0.5 * size**3.3 * steps**1.3)

    seconds = (0.2 * size + 0.018 * size**3.1) * (0.3 + 0.7 * steps)
    # On a time grid that resolves the dynamics, the fast path needs far more iterations.
    if case["scheme"] == "implicit_euler" or steps > 2:
        seconds *= max(0.6 * size, 1)
    return float(0.05 + seconds)


def memory_for(case: Inputs) -> float:
    """In bytes. The model has a term for each pair of nodes at each time step."""
    n = case["n"]
    terms = n * n * case["m"]
    if case["path"] == "fast":
        return 3 * n**3 + 100 * terms
    bytes_per_term = 1500 if case["backend"] == "cyipopt" else 20_000
    return bytes_per_term * terms
