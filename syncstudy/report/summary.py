"""What is printed at the end of a run."""

import textwrap
from dataclasses import replace

import xarray as xr

from syncstudy.report.findings import Findings

_ROWS = 24
_ONLY_ON_THE_PAGE = "their median Q_L", "degrees"


def summary_text(tree: xr.DataTree) -> str:
    found = Findings(tree)
    sweep, best, parts = found.sweep, found.best, []
    if len(success := sweep.success):
        parts.append(f"{success.title}\n{success.text(_ROWS)}\n{_wrapped(success.note)}")
    parts += map(_wrapped, [sweep.failure_sentence(), sweep.spread_sentence()])
    if len(best):
        columns = {k: v for k, v in best.columns.items() if k not in _ONLY_ON_THE_PAGE}
        table = replace(best, columns=columns).text(_ROWS)
        parts.append(f"{best.title}, over all cases and seeds\n{table}")
    if len(unusable := found.designs.unusable):
        counts = unusable.data.groupby("status").graphs.sum()
        listed = " and ".join(f"{count:,} {status}" for status, count in counts.items())
        parts.append(f"Among the {len(found.designs.graphs):,} graphs: {listed}.")
    parts += map(_wrapped, found.cautions())
    return "\n\n".join(filter(None, parts))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100)
