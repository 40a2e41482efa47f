"""One static page for an experiment, with its tables as CSV and LaTeX and its plots as PDF."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.corpus.sets import DATA
from postkws.lexicon.keywords import load_keywords
from postkws.report.listings import MAX_ROWS_OF_A_KIND, list_keywords
from postkws.report.playable import audio_links
from postkws.report.results import RESULTS, describe_set
from postkws.report.tables import as_html, by_length, tables_of, write_tables
from postkws.scoring.score import METRICS, read_metrics
from postkws.store import Kind, Output

REPORT = Kind("report", version=1, stage="11")
_PAGE_DIR = Path(__file__).with_name("page")
_PLOTTED_FIRST = ("best", "best_nolattice", "L", "L+PP_oov", "sdtw_bin_sto", "symsup_bin_sto")


def write_report(data_root: Path, exp_dir: Path, out_dir: Path) -> None:
    """Report the last scored set of ``results.json``, listing the hits of its first system."""
    results = RESULTS.open(exp_dir)
    if not results.info["sets"]:
        return
    set_name, systems = results.info["sets"][-1], results.info["systems"]
    set_dir, templates = exp_dir / set_name, sorted(_PAGE_DIR.glob("page.*"))
    inputs = [
        results,
        DATA.open(data_root / set_name),
        *(METRICS.open(set_dir / s) for s in systems),
    ]
    output = Output(out_dir, REPORT, {}, [*inputs, *templates])
    if output.is_current():
        return
    from postkws.report.plots import draw_plots  # matplotlib is slow to import

    metrics = {system: read_metrics(set_dir / system) for system in systems}
    keywords, tracks = list_keywords(
        set_dir / systems[0],
        load_keywords(data_root / "keywords"),
        Posteriorgrams(set_dir / "posteriors"),
    )
    links = audio_links(data_root / set_name, out_dir)
    tables = [*tables_of(metrics), by_length(keywords, systems[0])]
    plots = draw_plots({system: metrics[system] for system in _plotted(systems)}, tables[-1])
    data = {"keywords": keywords, "tracks": [[*track, links.get(track)] for track in tracks]}
    page = Template((_PAGE_DIR / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{exp_dir.resolve().name}, {set_name}"),
        description=escape(describe_set(metrics[systems[0]], results.info["tuned_on"])),
        system=escape(systems[0]),
        max_rows=MAX_ROWS_OF_A_KIND,
        tables="\n".join(map(as_html, tables)),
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
        for name, (_, pdf) in plots.items():
            (work_dir / f"{name}.pdf").write_bytes(pdf)


def _plotted(systems: Sequence[str]) -> list[str]:
    preferred = [systems[0], *(system for system in _PLOTTED_FIRST if system in systems), *systems]
    return list(dict.fromkeys(preferred))[: len(_PLOTTED_FIRST)]
