"""Checks that span several keys or need the users' files, made before any worker starts."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from syncstudy.config.job import Job, is_tree_size
from syncstudy.config.run_checks import check_kicks, check_machines, check_simulations
from syncstudy.config.scale_warnings import scale_warnings
from syncstudy.config.schema import Study
from syncstudy.config.sources import GraphFile, Nodes
from syncstudy.config.sweep import Sweep
from syncstudy.design.arguments import make_constraints
from syncstudy.design.objectives import OBJECTIVES, objective_named
from syncstudy.design.search import effort
from syncstudy.errors import InputError
from syncstudy.graphs.cuts import check_outage_size
from syncstudy.relaxation.problem import check_size
from syncstudy.relaxation.settings import takes_fast_path

#: The arguments of `refine` whose keys are not in the group of that name.
_KEY_OF_ARGUMENT = {
    "graph": "graphs.files",
    "allowed": "graphs.allowed",
    "candidates": "graphs.candidates",
}


def load_jobs(studies: list[Study], say: Callable[[str], None]) -> list[Job]:
    """Read and check each study's files. What several jobs have in common is said once."""
    said: set[str] = set()

    def say_once(text: str) -> None:
        if text not in said:
            said.add(text)
            say(text)

    jobs = [Job(study, say_once) for study in studies]
    for job in jobs:
        _check_job(job)
        job.warnings += scale_warnings(job)
        for line in job.warnings:
            say_once(f"Warning: {line}")
    return jobs


def _check_job(job: Job) -> None:
    study = job.study
    _check_sizes(job)
    if study.solve.enabled and job.sizes:
        _check_solve_sizes(study.sweep)
        _check_models(study)
        _check_ipopt_options(study)
    _check_files_fit_nodes(job)
    _check_own_graphs(job)
    _check_no_key_is_ignored(job)
    if study.refine.applies_to_files:
        for file in job.sources.graphs.values():
            _check_constraints(job, file)
    if study.ensemble.samples:
        check_simulations(job)
    check_kicks(job)
    if study.allocate.budget:
        _check_allocations(job)


def _check_sizes(job: Job) -> None:
    if not job.sizes and not job.sources.graphs:
        raise InputError("sweep.n: it is empty and so is graphs.files; give either")
    for n in job.sizes:
        pairs = math.comb(n, 2)
        for budget in job.budgets(n):
            if budget > pairs:
                raise InputError(
                    f"graphs.edges: {budget} is more than the {pairs} pairs of {n} "
                    "nodes; use fewer, or a budget per node such as graphs.edges=1.5n"
                )
        _check_free_pairs(job, n)
    if job.study.graphs.tree_expanders and not any(map(is_tree_size, job.sizes)):
        raise InputError("graphs.tree_expanders: they need N = 2^levels − 1, such as sweep.n=127")


def _check_free_pairs(job: Job, n: int) -> None:
    """Links must fit into at least one of the graphs that are designed on n nodes."""
    study = job.study
    refine = study.refine
    budgeted_methods = {"random", *study.graphs.baselines}
    if study.solve.enabled:
        budgeted_methods.update(study.graphs.methods)
    # Under graphs.max_ratio, the number of edges is not known before the solve.
    if (
        not refine.objectives
        or budgeted_methods.isdisjoint(refine.starts)
        or study.graphs.max_ratio
    ):
        return
    free = math.comb(n, 2) - min(job.budgets(n), default=0)
    if refine.add > free and not refine.budget:
        raise InputError(
            f"refine.add: {refine.add} is more than the {free} pairs of {n} nodes that "
            "graphs.edges leaves free; lower either"
        )


def _check_files_fit_nodes(job: Job) -> None:
    """Match the files of values and of pairs to every set of nodes, which raises on a misfit."""
    sources = job.sources
    refine = job.study.refine
    node_sets = [(sources.designed_nodes(n), bool(refine.objectives)) for n in job.sizes]
    node_sets += [(file.nodes, refine.applies_to_files) for file in sources.graphs.values()]
    for nodes, is_refined in node_sets:
        for role in sources.vectors:
            sources.vector(role, nodes)
        check_machines(job, nodes)
        sources.mask(nodes)
        if is_refined:
            _check_refinement_size(job, nodes)
            sources.candidates(nodes)
            sources.link_costs(nodes)
            _check_constraint_labels(job, nodes)


def _check_own_graphs(job: Job) -> None:
    study = job.study
    is_refined = study.refine.applies_to_files
    if is_refined and job.sources.graphs and not job.one_omega:
        for objective in study.refine.objectives:
            if OBJECTIVES[objective].needs_omega:
                raise InputError(
                    f"refine.objectives: {objective} fits your graph to known frequencies; "
                    "name them with frequencies.file=…"
                )
    for file in job.sources.graphs.values():
        if study.graphs.outages:
            _check_outages(job, file)
        if file.network.directed and (is_refined or study.graphs.critical_ratio):
            key = "refine.objectives" if is_refined else "graphs.critical_ratio"
            raise InputError(
                f"{key}: this needs an undirected graph, and {file.name} is directed; simulate it "
                f"with {key}=[], or read it with symmetrize: mean instead of directed"
            )


def _check_outages(job: Job, file: GraphFile) -> None:
    if file.network.directed or not file.network.connected:
        raise InputError(
            f"graphs.outages: this needs a connected undirected graph, and {file.name} is not; "
            "read it with largest_component: true or symmetrize: mean"
        )
    if not job.one_omega:
        raise InputError(
            "graphs.outages: an outage's σ_c depends on the frequencies; name them with "
            "frequencies.file=…, or choose one draw with frequencies.seed=0"
        )
    check_outage_size(file.network, "graphs.outages")


def _check_constraints(job: Job, file: GraphFile) -> None:
    """Whether the user's own graph can be refined at all."""
    sources = job.sources
    refine = job.study.refine
    network = replace(file.network, labels=[str(label) for label in file.network.labels])
    constraints = refine.model_dump(include={"add", "min_degree", "max_degree", "keep", "forbid"})
    n_minus_1 = any(refine.n_minus_1)
    try:
        if n_minus_1:
            objective = objective_named("critical_coupling", n_minus_1)
            effort.check_size(network.n, len(network.edges), refine.adds_links, objective)
        make_constraints(
            network,
            candidates=sources.candidates(file.nodes),
            allowed=sources.mask(file.nodes),
            # A smaller budget that is too small is a result, and no fault of the config.
            budget=max(refine.budget, default=None),
            costs=sources.link_costs(file.nodes),
            n_minus_1=n_minus_1,
            **constraints,
        )
    except InputError as error:
        argument, _, reason = str(error).partition(": ")
        key = _KEY_OF_ARGUMENT.get(argument, f"refine.{argument}")
        raise InputError(f"{key}: in {file.name}, {reason}") from None


def _check_no_key_is_ignored(job: Job) -> None:
    refine = job.study.refine
    pairs = job.sources.pairs
    uses_omega_spread = any(OBJECTIVES[name].takes_omega_spread for name in refine.objectives)
    if 0 not in refine.omega_spread and not uses_omega_spread:
        raise InputError("refine.omega_spread: only critical_coupling uses it; add that objective")
    variants = [variant for name in refine.objectives for variant in refine.variants(name)]
    if any(refine.n_minus_1) and "critical_coupling" not in refine.objectives:
        raise InputError(
            "refine.n_minus_1: only critical_coupling uses it; "
            "set refine.objectives=critical_coupling"
        )
    if any(refine.n_minus_1) and any(refine.omega_spread):
        used = {name for variant in variants for name in variant}
        if not {"n_minus_1", "omega_spread"} <= used:
            raise InputError(
                "refine.n_minus_1: it needs exact frequencies; set refine.omega_spread=0"
            )
    if refine.budget and not refine.objectives:
        raise InputError("refine.budget: only refinement spends it; set refine.objectives")
    if refine.cost and not refine.budget:
        raise InputError("refine.cost: there is nothing to spend; set refine.budget")
    if "candidates" in pairs and not refine.objectives:
        raise InputError("graphs.candidates: only refinement uses them; set refine.objectives")
    if isinstance(refine.add_weight, float) and "candidates" in pairs and job.add_weight is None:
        raise InputError("refine.add_weight: the candidates have their own weights; leave it out")
    if job.study.graphs.lengths and not job.lengths:
        raise InputError("graphs.lengths: only a conduction speed uses them; set ensemble.speed")
    if job.study.graphs.normalise and not job.sources.graphs:
        raise InputError("graphs.normalise: it applies to your own graphs; set graphs.files")
    if job.study.graphs.normalise and "candidates" in pairs and not job.weighs_new_edges:
        raise InputError(
            "graphs.normalise: the weights of graphs.candidates would stay as they are; "
            "set it to false, and scale ensemble.sigma instead"
        )
    if "cost" in pairs and not job.study.allocate.budget:
        raise InputError("allocate.cost: there is nothing to spend; set allocate.budget")


def _check_allocations(job: Job) -> None:
    from syncstudy.design.weights.allocation import MAX_NODES

    if not job.sizes or job.sizes[-1] > MAX_NODES:
        raise InputError(f"allocate.budget: give the nodes as sweep.n, from 2 to {MAX_NODES:,}")
    for n in job.sizes:
        job.sources.cost(job.sources.designed_nodes(n))


def _check_solve_sizes(sweep: Sweep) -> None:
    if sweep.together:
        # Not every combination occurs, so each case is looked at.
        sizes = set()
        for case in sweep.cases():
            fast = takes_fast_path(case["backend"], case["path"], case["penalty"])
            sizes.add((case["n"], case["m"], fast))
    else:
        routes = itertools.product(sweep.backend, sweep.path, sweep.penalty)
        fast = all(takes_fast_path(*route) for route in routes)
        sizes = {(max(sweep.n), max(sweep.m), fast)}

    for n, m, fast in sizes:
        try:
            check_size(n, m, fast=fast)
        except InputError as error:
            raise InputError(
                f"sweep.n: {error} (solve.enabled=false refine.starts=random)"
            ) from None


def _check_models(study: Study) -> None:
    sweep = study.sweep
    only_pyomo_relaxations = set(sweep.backend) == {"pyomo"} and set(sweep.model) == {"relaxation"}
    if study.solve.customise and not only_pyomo_relaxations:
        raise InputError("solve.customise: it edits Pyomo's model (19); add sweep.backend=pyomo")
    if "binary" in sweep.model:
        from syncstudy.relaxation.algebraic.binary import MAX_NODES

        if max(sweep.n) > MAX_NODES:
            raise InputError(f"sweep.n: model (6) takes at most {MAX_NODES} nodes; use fewer")


def _check_ipopt_options(study: Study) -> None:
    """Try the user's options on a tiny problem. Each worker tries the default ones as it starts."""
    if not study.solve.ipopt:
        return
    from syncstudy.relaxation.settings import ipopt_options
    from syncstudy.relaxation.solve import check_solver

    solvers: set[str] = set()
    if "relaxation" in study.sweep.model:
        solvers.update(study.sweep.backend)
    if "binary" in study.sweep.model:
        solvers.add("bonmin")
    try:
        for solver in solvers:
            check_solver(solver, ipopt_options(ipopt=study.solve.ipopt))
    except InputError as error:
        group = "solve." if str(error).startswith("ipopt") else ""
        raise InputError(f"{group}{error}") from None


def _check_refinement_size(job: Job, nodes: Nodes) -> None:
    refine = job.study.refine
    n = len(nodes.labels)
    for objective in refine.objectives:
        limit = effort.max_nodes(refine.adds_links, OBJECTIVES[objective])
        if n > limit:
            raise InputError(
                f"refine.objectives: a graph has {n:,} nodes, and {objective} takes "
                f"{limit:,} {'with' if refine.adds_links else 'without'} refine.add; "
                "use refine.objectives=[]"
            )


def _check_constraint_labels(job: Job, nodes: Nodes) -> None:
    labels = set(map(str, nodes.labels))
    for name in ("keep", "forbid", "min_degree", "max_degree"):
        for label in _labels_in(getattr(job.study.refine, name)):
            if label not in labels:
                raise InputError(
                    f"refine.{name}: {label!r} is not one of the {len(labels)} nodes; "
                    f"use labels such as {next(iter(nodes.labels))!r}"
                )


def _labels_in(constraint: object) -> list[str]:
    """The nodes that a mapping of degrees, or a list of pairs, names."""
    if isinstance(constraint, dict):
        return list(constraint)
    if isinstance(constraint, list):
        return [label for pair in constraint for label in pair]
    return []
