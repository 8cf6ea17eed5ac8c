"""Filling in the page's templates, and writing the report's files."""

import base64
import os
from pathlib import Path

import jinja2
import xarray as xr

from syncstudy.report.analysis.kicks import kick_sentences
from syncstudy.report.figures.canvas import Picture, report_style
from syncstudy.report.findings import Findings
from syncstudy.report.folder import folder_beside, replace_files, write_files
from syncstudy.report.page import sections
from syncstudy.report.page.sections import NetworkSection


def default_folder(store: str | os.PathLike[str]) -> Path:
    return folder_beside(store, "report")


def write_report(tree: xr.DataTree, folder: str | os.PathLike[str], *, title: str) -> Path:
    """Write index.html, figures/ and tables/, and return the path of the first."""
    folder = Path(folder).expanduser()
    write_files(folder, {})  # if the folder cannot be made, this fails before the slow drawing

    findings = Findings(tree)
    with report_style():
        networks = sections.network_sections(findings)
        figures = sections.figures_by_section(findings)

    files = findings.table_files()
    pictures = [picture for section in figures.values() for picture in section]
    for network in networks:
        pictures += [network.drawing, *network.curves]
        for table in network.tables:
            files |= table.files()
    for picture in pictures:
        files |= picture.files()
    # A file's name can hold bytes that are not valid text.
    files["index.html"] = _html(title, findings, networks, figures).encode(errors="replace")

    replace_files(folder, files)
    return folder / "index.html"


def _html(
    title: str,
    findings: Findings,
    networks: list[NetworkSection],
    figures: dict[str, list[Picture]],
) -> str:
    return _template().render(
        title=title,
        failed_stages=findings.failed_stages(),
        warnings=findings.warnings(),
        networks=networks,
        opening_sentences=sections.opening_sentences(findings),
        reading_notes=sections.other_reading_notes(findings),
        tables=findings.tables,
        figures=figures,
        failure_sentence=findings.sweep.failure_sentence(),
        ode_spread_sentence=findings.sweep.ode_spread_sentence(),
        verdicts=sections.ranking_verdicts(findings),
        map_sentences=sections.map_sentences(findings),
        kick_sentences=kick_sentences(findings.trials)[: sections.MAX_ROWS],
        map_count=len(findings.delay_maps),
        runs=sections.run_sections(findings),
        run_count=len(findings.runs),
        size_count=len(sections.sizes_with_results(findings)),
        ensemble_count=len(sections.ensembles_for_curves(findings)),
        max_rows=sections.MAX_ROWS,
        max_sizes=sections.MAX_SIZES,
        max_ensembles=sections.MAX_ENSEMBLES,
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("syncstudy.report.page", "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template("page.html")
