"""Tables that set the best graphs side by side."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from syncstudy.report.analysis.averages import comparable_average, grid_text
from syncstudy.report.analysis.designs import Designs, identity_fields, index_or_none
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import BLANK
from syncstudy.report.analysis.frames import Row, rows_of
from syncstudy.report.analysis.statistics import (
    UNKNOWN,
    count_known,
    coupling_differences,
    mean_interval,
    median_interval,
    moments,
)
from syncstudy.report.analysis.sweep import Sweep
from syncstudy.report.analysis.table import (
    Column,
    Table,
    interval_fields,
    plain,
    plain_columns,
    rounded,
    with_interval,
)

#: The fields of a best graph that has not been simulated.
_NOT_SIMULATED = {
    "ensemble": "",
    "draws": 0,
    "critical_draws": 0,
    **interval_fields("sigma_90", UNKNOWN),
    **interval_fields("critical_median", UNKNOWN),
}


def best_graphs_table(designs: Designs, ensembles: list[Ensemble], sweep: Sweep) -> Table:
    """A row for each best graph and each ensemble setting that it was simulated under."""
    simulations: dict[str, list[Row]] = {}
    for ensemble in ensembles:
        for member, graph in enumerate(ensemble.graphs):
            so_far = simulations.setdefault(graph["key"], [])
            # Under delay there is no σ_c. With no σ₀.₉ either, a further row would add nothing.
            is_empty = ensemble.is_delayed and np.isnan(ensemble.crossings[member].value)
            if not (so_far and is_empty):
                so_far.append(_simulation_fields(ensemble, member))

    rows = []
    for graph in rows_of(designs.best):
        design = _design_fields(graph, sweep)
        for simulation in simulations.get(graph["key"], [_NOT_SIMULATED]):
            rows.append(design | simulation)

    columns = {
        **_identity_columns(ensembles),
        "Q_L": rounded("spectral_ratio", 4),
        "best of": plain("candidates"),
        "their median Q_L": rounded("median_ratio", 4),
        "degrees": lambda row: f"{row['degree_min']}–{row['degree_max']}",
    }
    note = (
        "Each is the best over all cases and seeds, whatever their settings: by lowest Q_L, or by "
        "the objective that it was refined for."
    )
    if ensembles:
        columns["σ for E[r̄] = 0.9"] = rounded("sigma_90")
        columns["median critical σ [95%]"] = with_interval("critical_median")
        columns["draws"] = _draws_text
        note += (
            " Couplings are on the draws common to the graphs of one size. A dash is a value that "
            "was not computed, or that the σ grid does not resolve."
        )
    return Table("best-graphs", "Best graphs", note, pd.DataFrame(rows), columns)


def _design_fields(graph: Row, sweep: Sweep) -> Row:
    case = index_or_none(graph["case"])
    return {
        **identity_fields(graph),
        "spectral_ratio": graph["spectral_ratio"],
        "candidates": graph["candidates"],
        "median_ratio": graph["median_ratio"],
        "degree_min": graph["degree_min"],
        "degree_max": graph["degree_max"],
        "revision": graph["revision"],
        "case": case,
        "seed": index_or_none(graph["seed"]),
        "case_settings": "" if case is None else sweep.describe(case),
    }


def _simulation_fields(ensemble: Ensemble, member: int) -> Row:
    couplings = ensemble.common_critical_coupling[member]
    draws_by_sigma = moments(ensemble.common_r_bar[member]).size
    return {
        **_member_fields(ensemble, member),
        **interval_fields("sigma_90", ensemble.crossings[member]),
        "draws": min(draws_by_sigma[draws_by_sigma > 0], default=0),
        **interval_fields("critical_median", median_interval(couplings)),
        "critical_draws": count_known(couplings),
    }


def paired_table(ensembles: list[Ensemble]) -> Table:
    """A row for each best graph and rival, with their differences taken draw by draw."""
    rows = []
    for ensemble in ensembles:
        for member, rival in sorted(set(_rival_pairs(ensemble))):
            average = comparable_average(ensemble, [member, rival])
            r_bar, rival_r_bar = average.r_bar
            couplings = ensemble.critical_coupling
            differences = coupling_differences(couplings[member], couplings[rival])
            if np.isnan(r_bar).all() and np.isnan(differences).all():
                continue
            row = {
                **_member_fields(ensemble, member),
                **_rival_fields(ensemble.graphs[rival]),
                **average.grid,
                **interval_fields("r_bar_difference", mean_interval(r_bar - rival_r_bar)),
                "draws": count_known(r_bar),
                **interval_fields("critical_difference", median_interval(differences)),
                "critical_draws": count_known(differences),
            }
            rows.append(row)

    columns = {
        **_identity_columns(ensembles),
        "against": _rival_text,
        "σ averaged over": grid_text,
        "mean Δr̄ [95%]": with_interval("r_bar_difference"),
        "median Δ critical σ [95%]": with_interval("critical_difference"),
        "draws": _draws_text,
    }
    note = (
        "The graph minus its rival, draw by draw, on the draws that both have; r̄ is first averaged "
        "over σ that both have, given by their range, number and spacing. Higher r̄ and "
        "lower critical σ are better. No simulation chose these graphs, so all draws count. "
        "Each interval stands alone, uncorrected for the others."
    )
    data = pd.DataFrame(rows)
    return Table("paired", "Paired differences", note, data, columns, split_by=grid_text)


def _rival_pairs(ensemble: Ensemble) -> Iterator[tuple[int, int]]:
    """Pairs of a member and its rival. A pair may come more than once."""
    yield from ensemble.refinements
    yield from _pairs_by_edges(ensemble)
    yield from _pairs_with_tree_expander(ensemble)


def _pairs_by_edges(ensemble: Ensemble) -> Iterator[tuple[int, int]]:
    """Each member against the first and the last that have its edges.

    Those are usually Algorithm 1 and a baseline. A member that would have no rival is set against
    the lowest Q_L of its size.
    """
    graphs = ensemble.graphs
    in_refinements = {member for pair in ensemble.refinements for member in pair}
    for first, *others in ensemble.members_by_edges():
        for member in others:
            yield member, first
        for member in others[:-1]:
            yield member, others[-1]

        if not others and first not in in_refinements:
            weighted = graphs[first]["weighted"]
            alike = [member for member, graph in enumerate(graphs) if graph["weighted"] == weighted]
            rival = _lowest_ratio(ensemble, alike)
            if rival != first:
                yield first, rival


def _pairs_with_tree_expander(ensemble: Ensemble) -> Iterator[tuple[int, int]]:
    """The lowest Q_L at each number of unit edges, against the best tree-expander.

    A tree-expander has no budget: its size fixes its edges, so few graphs have just as many.
    """
    expanders = ensemble.members_made_by("tree_expander")
    if not expanders:
        return
    rival = _lowest_ratio(ensemble, expanders)
    for members in ensemble.members_by_edges():
        if rival not in members and not ensemble.graphs[members[0]]["weighted"]:
            yield _lowest_ratio(ensemble, members), rival


def _lowest_ratio(ensemble: Ensemble, members: list[int]) -> int:
    return min(members, key=lambda member: ensemble.graphs[member]["spectral_ratio"])


def winners_table(ensembles: list[Ensemble]) -> Table:
    """A row for each ensemble and number of edges at which several graphs compete."""
    rows = []
    for ensemble in ensembles:
        for members in ensemble.members_by_edges():
            row = _winner_row(ensemble, members)
            if row is not None:
                rows.append(row)

    columns = {
        **_identity_columns(ensembles),
        "σ averaged over": grid_text,
        "mean r̄ [95%]": with_interval("r_bar"),
        "runner-up": _rival_text,
        "lead [95%]": with_interval("lead"),
        "draws scored": plain("scored_on"),
    }
    note = (
        "Among the best graphs with equal edges, the one with the highest r̄ averaged over the σ "
        "that all have. It and the runner-up are chosen on the even draws and scored on the odd "
        "ones. A lead whose interval holds 0 does not separate them."
    )
    data = pd.DataFrame(rows)
    return Table("winners", "Winners in simulation", note, data, columns, split_by=grid_text)


def _winner_row(ensemble: Ensemble, members: list[int]) -> Row | None:
    """The winner and the runner-up are chosen on the even samples, and scored on the odd ones.

    On the samples that chose it, the winner's lead would include its luck.
    """
    if len(members) < 2:
        return None
    average = comparable_average(ensemble, members)
    for_choosing = average.r_bar[:, 0::2]
    for_scoring = average.r_bar[:, 1::2]
    chosen_on = count_known(for_choosing[0])
    scored_on = count_known(for_scoring[0])
    if not chosen_on or not scored_on:
        return None

    winner, runner_up = np.argsort(-moments(for_choosing).mean, kind="stable")[:2]
    lead = for_scoring[winner] - for_scoring[runner_up]
    return {
        **_member_fields(ensemble, members[winner]),
        **_rival_fields(ensemble.graphs[members[runner_up]]),
        **average.grid,
        **interval_fields("r_bar", mean_interval(for_scoring[winner])),
        **interval_fields("lead", mean_interval(lead)),
        "chosen_on": chosen_on,
        "scored_on": scored_on,
    }


def robustness_table(ensembles: list[Ensemble]) -> Table:
    """The numbers behind the robustness figures: a row for each best graph, setting and σ."""
    curves = []
    for ensemble in ensembles:
        for member, r_bar in enumerate(ensemble.common_r_bar):
            draws, _, variance = moments(r_bar)
            curve = {
                **_member_fields(ensemble, member),
                "sigma": ensemble.sigma,
                "draws": draws,
                **interval_fields("r_bar", mean_interval(r_bar)),
                "variance": variance,
                "locked_fraction": ensemble.locked_fraction[member],
            }
            curves.append(pd.DataFrame(curve)[draws > 0])

    columns = {
        **_identity_columns(ensembles),
        "σ": plain("sigma"),
        "E[r̄] [95%]": with_interval("r_bar"),
        "Var[r̄]": rounded("variance"),
        "locked": rounded("locked_fraction"),
        "draws": plain("draws"),
    }
    data = pd.concat(curves) if curves else pd.DataFrame()
    note = "On the draws common to the graphs of one size."
    return Table("robustness", "Robustness curves", note, data, columns)


def _member_fields(ensemble: Ensemble, member: int) -> Row:
    return {**identity_fields(ensemble.graphs[member]), "ensemble": ensemble.setting}


def _rival_fields(graph: Row) -> Row:
    return {
        "rival_edges": graph["edges"],
        "rival_method": graph["label"],
        "rival_graph": graph["graph"],
    }


def _identity_columns(ensembles: list[Ensemble]) -> dict[str, Column]:
    names = ["n", "edges", "method", "graph"]
    if any(ensemble.setting for ensemble in ensembles):
        names.append("ensemble")
    return plain_columns(names)


def _rival_text(row: Row) -> str:
    if row["rival_edges"] == row["edges"]:
        return str(row["rival_method"])
    return f"{row['rival_method']}, {row['rival_edges']} edges"


def _draws_text(row: Row) -> str:
    if row["critical_draws"] in (0, row["draws"]):
        return str(row["draws"] or BLANK)
    return f"{row['draws']} ({row['critical_draws']} for critical σ)"
