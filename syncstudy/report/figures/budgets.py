"""Gain against cost: what each budget buys, with its links."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes

from syncstudy.report.analysis.budgets import Curve, Purchase
from syncstudy.report.analysis.formatting import as_typed
from syncstudy.report.figures.abridge import evenly_chosen, shortened
from syncstudy.report.figures.canvas import IMPROVED_COLOUR, Picture, new_figure, to_picture

#: Each curve gets a panel, and the links of so many of its budgets are listed beside it.
_MAX_CURVES = 4
_MAX_LISTED_BUDGETS = 8
#: The budgets share so many lines, of so many characters.
_LINES = 16
_LINE_WIDTH = 58


def budgets_figure(curves: list[Curve]) -> Picture | None:
    with_several_budgets = [curve for curve in curves if len(curve.purchases) > 1]
    shown = evenly_chosen(with_several_budgets, _MAX_CURVES)
    if not shown:
        return None

    figure, grid = new_figure(
        len(shown), 2, width=9.5, height=3.3 * len(shown), width_ratios=[5, 4]
    )
    for curve, (panel, key) in zip(shown, grid, strict=True):
        listed = evenly_chosen(curve.purchases, _MAX_LISTED_BUDGETS)
        _draw_curve(panel, curve, listed)
        _list_links(key, listed)

    caption = (
        "Gain against cost. Each point is the best design that was found within a budget, and its "
        "letter names the links. The table has what each one spends."
    )
    if len(shown) < len(with_several_budgets):
        caption += f" It shows {len(shown)} of {len(with_several_budgets)} curves."
    return to_picture(figure, "gain-against-cost", caption)


def _draw_curve(panel: Axes, curve: Curve, listed: list[Purchase]) -> None:
    budgets = [each.budget for each in curve.purchases]
    scores = [each.graph["score"] for each in curve.purchases]
    panel.plot(budgets, scores, "o-", color=IMPROVED_COLOUR, drawstyle="steps-post", label="found")

    bounds = np.array([each.bound for each in curve.purchases])
    if not np.isnan(bounds).all():
        panel.plot(budgets, bounds, "_", color="black", markersize=16, label="best possible")
    before = curve.purchases[0].graph["start_score"]
    if 0 < before < math.inf:
        panel.axhline(before, color="#777777", linestyle="--", linewidth=1, label="with no link")

    for letter, purchase in zip(_letters(listed), listed, strict=True):
        point = purchase.budget, purchase.graph["score"]
        panel.annotate(letter, point, (4, 5), textcoords="offset points", fontweight="bold")
    better = "higher" if curve.objective.maximised else "lower"
    panel.set(xlabel="budget", ylabel=f"{curve.objective.title} ({better} is better)")
    panel.set_title(shortened(curve.start))
    panel.margins(0.08, 0.12)
    panel.legend()


def _list_links(panel: Axes, listed: list[Purchase]) -> None:
    lines = []
    for letter, purchase in zip(_letters(listed), listed, strict=True):
        # No-break spaces keep each link on one line.
        links = ", ".join(link.replace(" ", "\N{NO-BREAK SPACE}") for link in purchase.links)
        text = f"{letter}, budget {as_typed(purchase.budget)}: {links or 'no link'}"
        lines += textwrap.wrap(
            text,
            _LINE_WIDTH,
            subsequent_indent="    ",
            break_on_hyphens=False,
            max_lines=_LINES // len(listed),
            placeholder=f" … ({len(purchase.links)} in all)",
        )
    panel.text(0, 0.5, "\n".join(lines), fontsize=8, verticalalignment="center", linespacing=1.5)
    panel.set_axis_off()


def _letters(listed: list[Purchase]) -> list[str]:
    return [chr(ord("A") + position) for position in range(len(listed))]
