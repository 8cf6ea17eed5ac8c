"""The text that is printed at the end of a run."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from syncstudy.files.labels import clean
from syncstudy.report.advice import advice
from syncstudy.report.analysis.designs import Designs
from syncstudy.report.analysis.frames import rows_of
from syncstudy.report.analysis.kicks import kick_sentences
from syncstudy.report.analysis.sweep import Sweep
from syncstudy.report.analysis.table import Table
from syncstudy.report.findings import Findings

#: The rows of a table that are printed, which is about one screen. The report's files have all.
_MAX_ROWS = 24
#: The paragraphs of one kind that are printed, such as networks, verdicts or reasons.
_MAX_PARAGRAPHS = 6
#: Sentences are wrapped at this many characters.
_LINE_WIDTH = 96
#: With these columns, the table of best graphs would be too wide for a terminal.
_COLUMNS_ONLY_ON_THE_PAGE = "their median Q_L", "degrees"


def summary_text(tree: xr.DataTree) -> str:
    findings = Findings(tree)
    verdicts = [each.verdict for each in findings.degradations[:_MAX_PARAGRAPHS]]
    paragraphs = [
        # These are not wrapped, so that the very first line names the key to change.
        "\n".join(findings.failed_stages()),
        *_solve_paragraphs(findings.sweep),
        _best_graphs_paragraph(findings.best),
        *(_table_paragraph(table) for table in findings.outcome_tables),
        *(_wrapped(clean(verdict)) for verdict in verdicts),
        *(_wrapped(clean(each.sentence)) for each in findings.delay_maps[:_MAX_PARAGRAPHS]),
        _unusable_graphs_paragraph(findings.designs),
        *(_wrapped(clean(each)) for each in kick_sentences(findings.trials)[:_MAX_PARAGRAPHS]),
        *_advice_paragraphs(findings),
        *(_wrapped(warning) for warning in findings.warnings()),
    ]
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)


def _table_paragraph(table: Table) -> str:
    return f"{table.title}\n{table.text(_MAX_ROWS)}" if len(table) else ""


def _solve_paragraphs(sweep: Sweep) -> Iterator[str]:
    if len(sweep.success):
        yield f"{_table_paragraph(sweep.success)}\n{_wrapped(sweep.success.note)}"
    yield _wrapped(sweep.failure_sentence())
    yield _wrapped(sweep.ode_spread_sentence())


def _best_graphs_paragraph(best: Table) -> str:
    title = f"{best.title}, over all cases and seeds"
    data = best.data
    if len(data) > _MAX_ROWS and data.ensemble.nunique() > 1:
        data = data.drop_duplicates(["n", "edges", "method"])
        title += ", each under its first setting; the report has the others"
    columns = {
        heading: column
        for heading, column in best.columns.items()
        if heading not in _COLUMNS_ONLY_ON_THE_PAGE
    }
    return _table_paragraph(replace(best, title=title, data=data, columns=columns))


def _unusable_graphs_paragraph(designs: Designs) -> str:
    unusable = designs.unusable.data
    if unusable.empty:
        return ""
    counts = unusable.groupby("status").graphs.sum()
    listed = " and ".join(f"{count:,} {status}" for status, count in counts.items())
    lines = [f"Among the {len(designs.graphs):,} graphs: {listed}."]

    one_for_each_method = unusable[unusable.status == "unsuccessful"].drop_duplicates("method")
    for row in rows_of(one_for_each_method[:_MAX_PARAGRAPHS]):
        reason = f"{row['method']}, N = {row['n']}: {row['example']}"
        lines.append(_wrapped(clean(reason)))
    return "\n".join(lines)


def _advice_paragraphs(findings: Findings) -> Iterator[str]:
    """What to change in each network, and what was assumed in reading each file."""
    readings = findings.readings
    described_files: list[object] = []
    for improvement in findings.improvements[:_MAX_PARAGRAPHS]:
        for change in improvement.changes[:_MAX_PARAGRAPHS]:
            answer, details = advice(improvement, change)
            yield f"{_wrapped(answer)}\n{_wrapped(details)}"
        yield from _reading_paragraphs(readings.notes(improvement.digests))
        described_files += improvement.digests

    yield from _reading_paragraphs(readings.notes_except(described_files))[:_MAX_PARAGRAPHS]


def _reading_paragraphs(notes: dict[str, list[str]]) -> list[str]:
    paragraphs = []
    for name, lines in notes.items():
        bullets = [_wrapped(f"- {line}", indent="  ") for line in lines]
        paragraphs.append("\n".join([f"How {name} was read:", *bullets]))
    return paragraphs


def _wrapped(text: str, indent: str = "") -> str:
    # The dash of a link is hidden while wrapping, so that its two ends stay on one line.
    dash = " – "
    placeholder = "\0"
    wrapped = textwrap.fill(
        text.replace(dash, placeholder),
        _LINE_WIDTH,
        break_long_words=False,
        break_on_hyphens=False,
        subsequent_indent=indent,
    )
    return wrapped.replace(placeholder, dash)
