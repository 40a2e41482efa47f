"""One static page for an experiment, with its tables as CSV and LaTeX and its plots as PDF."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.corpus.sets import DATA
from postkws.errors import InputError
from postkws.hits import HITS
from postkws.lexicon.keywords import load_keywords
from postkws.report.comparisons import fusion_tests, fusions_of, helped_and_hurt
from postkws.report.contents import by_length, tables_of
from postkws.report.glossary import describe_system, measures_in
from postkws.report.listings import MAX_ROWS_OF_A_KIND, list_keywords, list_unscored
from postkws.report.playable import audio_links
from postkws.report.results import RESULTS, describe_result, describe_set, searched_set
from postkws.report.tables import Table, as_csv, as_html, write_tables
from postkws.scoring.score import METRICS, read_metrics
from postkws.store import Kind, Output

REPORT = Kind("report", version=1, stage="11")
_PAGE_DIR = Path(__file__).with_name("page")
_PLOTTED_FIRST = ("best", "best_nolattice", "L", "L+PP_oov_paper", "L+PP_oov", "sdtw_bin_sto")


def write_report(
    data_root: Path, exp_dir: Path, out_dir: Path, plotted: Sequence[str] = ()
) -> None:
    """List the hits of the first system of ``results.json``, with tables if the set is scored.

    The set is eval, or else dev, where that has hits.

    Args:
        plotted: the systems of the curves; if there are none, some of the main ones.
    """
    results = RESULTS.open(exp_dir)
    systems, templates = results.info["systems"], sorted(_PAGE_DIR.glob("page.*"))
    set_name = searched_set(exp_dir, results.info)
    if not set_name:
        return
    set_dir, scored = exp_dir / set_name, systems if set_name in results.info["sets"] else []
    inputs = [results, DATA.open(data_root / set_name), HITS.open(set_dir / systems[0])]
    inputs += [METRICS.open(set_dir / system) for system in scored]
    output = Output(out_dir, REPORT, {"plotted": list(plotted)}, [*inputs, *templates])
    if output.is_current():
        return
    if scored and (unknown := [system for system in plotted if system not in scored]):
        raise InputError(f"plotted_systems: {unknown[0]} is not in the report; add it to systems")
    metrics = {system: read_metrics(set_dir / system) for system in scored}
    posteriors = Posteriorgrams(set_dir / "posteriors")
    listing = list_keywords if scored else list_unscored
    keywords, tracks = listing(
        set_dir / systems[0], load_keywords(data_root / "keywords"), posteriors
    )
    links = audio_links(data_root / set_name, out_dir)
    data = {"keywords": keywords, "tracks": [[*track, links.get(track)] for track in tracks]}
    tables = []
    if scored:
        tables = [
            *tables_of(metrics),
            fusion_tests(set_dir, metrics),
            by_length(keywords, systems[0]),
        ]
        tables = [table for table in tables if table.rows]
    plots = {}
    if scored:
        from postkws.report.plots import draw_plots  # matplotlib is slow to import

        plots = draw_plots(
            {system: metrics[system] for system in plotted or _plotted(systems)}, tables[-1]
        )
    page = Template((_PAGE_DIR / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{exp_dir.resolve().name}, {set_name}"),
        description=escape(_description(metrics, systems[0], results.info["tuned_on"])),
        system=escape(systems[0]),
        about_system=escape(describe_system(systems[0])),
        terms=_definitions(measures_in(["OOV", "TWV"] if scored else ["OOV"])),
        scored_only="" if scored else "hidden",
        max_rows=MAX_ROWS_OF_A_KIND,
        tables="\n".join(as_html(table) + _definitions(_terms(table)) for table in tables),
        plots="\n".join(
            f'<figure>{svg}<a href="{name}.pdf">PDF</a></figure>'
            for name, (svg, _) in plots.items()
        ),
        # With no < in it, no keyword can end the script element.
        data=json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
        **{
            kind: (_PAGE_DIR / f"page.{kind}").read_text(encoding="utf-8") for kind in ("css", "js")
        },
    )
    with output.writing() as work_dir:
        (work_dir / "index.html").write_text(page, encoding="utf-8")
        write_tables(tables, work_dir)
        for fusion, first in fusions_of(set_dir, metrics).items():
            changed = helped_and_hurt(fusion, first, metrics)
            (work_dir / f"{changed.name}.csv").write_text(as_csv(changed), encoding="utf-8")
        for name, (_, pdf) in plots.items():
            (work_dir / f"{name}.pdf").write_bytes(pdf)


def _description(metrics: Mapping[str, Any], system: str, tuned_on: str) -> str:
    if not metrics:
        return "This set has no reference, so nothing says which of its hits are right."
    return f"{describe_set(metrics[system], tuned_on)} {describe_result(system, metrics[system])}"


def _terms(table: Table) -> dict[str, str]:
    """Explain a table's measures, and the systems of the one that lists them all."""
    names = [str(row[0]) for row in table.rows] if table.name == "systems" else []
    return measures_in([*table.header, table.title]) | {n: describe_system(n) for n in names}


def _definitions(terms: Mapping[str, str]) -> str:
    items = (
        f"<div><dt>{escape(t)}</dt> <dd>{escape(text)}</dd></div>"
        for t, text in terms.items()
        if text
    )
    return f"<dl>{''.join(items)}</dl>"


def _plotted(systems: Sequence[str]) -> list[str]:
    preferred = [systems[0], *(system for system in _PLOTTED_FIRST if system in systems), *systems]
    return list(dict.fromkeys(preferred))[: len(_PLOTTED_FIRST)]
