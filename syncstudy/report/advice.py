"""In plain sentences: what to change in a user's own network, and what that gains."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from syncstudy.dynamics.draws import radians_per_hertz
from syncstudy.files.labels import clean
from syncstudy.graphs.cuts import bridges
from syncstudy.graphs.network import Network
from syncstudy.report.analysis.formatting import link_name, listing, number
from syncstudy.report.analysis.improvements import (
    NOTICEABLE_CHANGE,
    BeforeAfter,
    Change,
    Comparison,
    Improvement,
    Link,
)
from syncstudy.report.analysis.statistics import count_known
from syncstudy.report.assurance import bridge_sentences, cost_sentences, proof_sentences

#: More changed links than this are counted, as a sentence that named them would be too long.
_MAX_NAMED_LINKS = 10
#: What is said of σ = 1, by whether the network locks there before the change, and after it.
_LOCKING_AS_GIVEN = {
    (True, True): "it locks both before and after",
    (False, True): "it does not lock now, and does after the change",
    (True, False): "it locks now, and does not after the change",
    (False, False): "it locks neither before nor after",
}
#: The same, by whether a locked state is left after each outage that counts.
_SURVIVAL_AS_GIVEN = {
    (True, True): "it has a locked state after each such loss, both before and after the change",
    (False, True): "some such loss unlocks it now, and none does after the change",
    (True, False): "no such loss unlocks it now, and some loss does after the change",
    (False, False): "some such loss unlocks it, both before and after the change",
}


class Advice(NamedTuple):
    """Two paragraphs: what to change and what that does for locking, and the further gains."""

    answer: str
    details: str


def advice(improvement: Improvement, change: Change) -> Advice:
    answer = " ".join(_answer_sentences(improvement, change))
    details = " ".join(_detail_sentences(improvement, change))
    return Advice(clean(answer), clean(details))


def _answer_sentences(improvement: Improvement, change: Change) -> Iterator[str]:
    if len(improvement.changes) > 1:
        yield f"Graph {change.refined['graph']}, for {change.title}:"
    yield _what_to_change(improvement.network, change)
    yield from cost_sentences(change)
    if change.survives_outages:
        yield from _outage_sentences(improvement.network, change)
        yield from _plain_model_sentences(change)
    else:
        yield from _locking_sentences(change)
    yield from proof_sentences(change)


def _detail_sentences(improvement: Improvement, change: Change) -> Iterator[str]:
    yield from bridge_sentences(improvement.network, change)
    comparison = change.main_comparison
    if comparison:
        yield from _sigma_90_sentences(comparison)

    original = change.original
    refined = change.refined
    ratio = _rises_or_falls(original["spectral_ratio"], refined["spectral_ratio"], digits=4)
    lambda_2 = _rises_or_falls(original["lambda_2"], refined["lambda_2"])
    yield f"The spectral ratio Q_L {ratio}, and the algebraic connectivity λ₂ {lambda_2}."
    yield f"The links were chosen for {change.objective_title}."

    knows_frequencies = any(each.has_fixed_frequencies for each in change.comparisons)
    is_only_change = len(improvement.changes) == 1
    if knows_frequencies and is_only_change and refined["objective"] != "critical_coupling":
        yield "To choose them for locking, set refine.objectives=critical_coupling."

    frequencies = comparison.frequencies if comparison else None
    if comparison and isinstance(frequencies, dict):
        width = number(frequencies["width"])
        if time_unit := comparison.ensemble.inputs.get("time_unit"):
            width = f"{number(frequencies['width'] / radians_per_hertz(time_unit))} Hz"
        yield (
            f"No frequencies were given, so they are drawn from a {frequencies['distribution']} "
            f"distribution of width {width}."
        )


def _what_to_change(network: Network, change: Change) -> str:
    name = change.original["name"]
    added = change.added
    removed = change.removed
    if not added and change.budget is not None:
        return f"Add nothing to {name}: no link within the budget was found to help."
    if not added and not removed:
        return f"Change nothing in {name}: no better graph was found."

    if len(added) + len(removed) > _MAX_NAMED_LINKS:
        counts = f"{len(added):,} links"
        if removed:
            counts += f" and remove {len(removed):,}"
        return f"In {name}, add {counts}; the table links.csv lists them."

    new_links = _list_of_links(network, added)
    if removed:
        return f"In {name}, add {new_links}, and remove {_list_of_links(network, removed)}."

    weights = {link.weight for link in added}
    all_weights_are_1 = weights == {1} and not network.weighted
    if len(weights) > 1 or all_weights_are_1:
        return f"Add {new_links} to {name}."
    each = "each " if len(added) > 1 else ""
    return f"Add {new_links} to {name}, {each}with the weight {number(added[0].weight)}."


def _list_of_links(network: Network, links: Sequence[Link]) -> str:
    names = [link_name(network.labels[link.first], network.labels[link.second]) for link in links]
    return f"the link{'s' if len(names) > 1 else ''} {listing(names)}"


def _locking_sentences(change: Change) -> Iterator[str]:
    """The change in σ_c. It comes from the simulations, or else from a search for a low σ_c."""
    comparison = change.main_comparison
    if comparison and not math.isnan(sum(comparison.median_critical_coupling)):
        yield from _simulated_locking_sentences(comparison)
        if len(change.comparisons) > 1:
            yield f"That is with {comparison.ensemble.setting}; the report has other settings."
    elif change.has_exact_couplings:
        couplings = BeforeAfter(change.refined["start_score"], change.refined["score"])
        yield f"{_coupling_clause(couplings)}."
        yield _locking_as_given(couplings)
        yield from _plain_model_sentences(change)


def _plain_model_sentences(change: Change) -> Iterator[str]:
    """A search knows only the plain model, though the simulations may have had more."""
    ensembles = [comparison.ensemble for comparison in change.comparisons]
    if any(each.is_delayed or each.inputs["lag"] for each in ensembles):
        yield "That is without lag or delay."
    if any(isinstance(each.inputs["damping"], str) for each in ensembles):
        yield "That is with equal damping at all nodes."


def _outage_sentences(network: Network, change: Change) -> Iterator[str]:
    before = change.refined["start_score"]
    after = change.refined["score"]
    exception = (
        " other than a present bridge" if change.only_adds and bridges(network).any() else ""
    )
    sentence = (
        f"After the loss of any one link{exception}, it can stay locked down to a coupling of "
        f"σ = {number(after)}"
    )
    if before == math.inf:
        sentence += ", where now a loss can split it"
    elif change.added:
        sentence += f", where now it needs {number(before)}"
    yield f"{sentence}."
    yield f"At σ = 1, with the weights as given, {_SURVIVAL_AS_GIVEN[before <= 1, after <= 1]}."


def _simulated_locking_sentences(comparison: Comparison) -> Iterator[str]:
    couplings = comparison.median_critical_coupling
    clause = _coupling_clause(couplings)
    if not comparison.has_fixed_frequencies:
        draws = count_known(comparison.critical_couplings[0])
        yield f"{clause} (the median over {draws:,} random draws of the frequencies)."
        return

    yield f"{clause}."
    # Under a lag, a network need not lock at every σ above its critical one.
    if not comparison.ensemble.inputs["lag"]:
        yield _locking_as_given(couplings)


def _coupling_clause(couplings: BeforeAfter) -> str:
    before, after = couplings
    old = number(before)
    new = number(after)
    if before == after == math.inf:
        return "The network locks at no coupling, before or after"
    if old == new:
        return f"That does not lower the least coupling that keeps it locked, σ = {new}"
    if after == math.inf:
        return f"It then locks at no coupling, where now it locks down to σ = {old}"
    if before == math.inf:
        return f"It then locks down to a coupling of σ = {new}, and now at none"
    if after < before:
        return f"It then stays locked down to a coupling of σ = {new}, from {old}"
    return f"It then needs a coupling of σ = {new} to lock, up from {old}"


def _locking_as_given(couplings: BeforeAfter) -> str:
    locks = couplings.before <= 1, couplings.after <= 1
    return f"At σ = 1, with the weights as given, {_LOCKING_AS_GIVEN[locks]}."


def _sigma_90_sentences(comparison: Comparison) -> Iterator[str]:
    before, after = comparison.sigma_90
    if math.isnan(before) or math.isnan(after):
        return
    if abs(after - before) <= NOTICEABLE_CHANGE * before:
        course = f"stays near {number(before)}"
    else:
        course = _rises_or_falls(before, after)
    yield f"The coupling for a mean order parameter of 0.9 {course}."


def _rises_or_falls(before: float, after: float, digits: int = 3) -> str:
    old = number(before, digits)
    new = number(after, digits)
    if old == new:
        return f"stays at {old}"
    verb = "falls" if after < before else "rises"
    return f"{verb} from {old} to {new}"
