"""An experiment's results.json and RESULTS.md."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from postkws.report.tables import markdown, tables_of
from postkws.scoring.score import read_metrics
from postkws.store import Kind, Output, write_json

RESULTS = Kind("results", version=1, stage="11")
_PUBLIC_KEYS = ("all", "iv", "oov", "mtwv_star")


def write_results(exp_dir: Path, sets: Sequence[str], systems: Sequence[str], tuned_on: str) -> str:
    """Gather the scored systems of each set, and return the Markdown of the last set."""
    metrics = {
        name: {system: read_metrics(exp_dir / name / system) for system in systems} for name in sets
    }
    results = {
        name: {system: {key: one[key] for key in _PUBLIC_KEYS} for system, one in by_system.items()}
        for name, by_system in metrics.items()
    }
    sections = [_section(name, by_system, tuned_on) for name, by_system in metrics.items()]
    sections = sections or [f"No set has a reference. The hit lists are in `{exp_dir}/SET/SYSTEM`."]
    output = Output(exp_dir, RESULTS, {}, [])
    with output.writing() as work_dir:
        write_json(work_dir / "results.json", results)
        page = "\n\n".join([f"# Results: {exp_dir.name}", *reversed(sections)])
        (work_dir / "RESULTS.md").write_text(page + "\n", encoding="utf-8")
        output.info.update(sets=list(sets), systems=list(systems), tuned_on=tuned_on)
    return sections[-1]


def describe_set(metrics: dict[str, Any], tuned_on: str) -> str:
    """Say in a few sentences what was scored, and what tuned it."""
    notes = [
        f"{metrics['all']['n_keywords_scored']} keywords "
        f"({metrics['oov']['n_keywords_scored']} OOV)"
        f" occur {metrics['all']['n_targets']} times in {metrics['n_trials']} s.",
        f"Tuned on {tuned_on}." if tuned_on else "Untuned defaults apply.",
    ]
    if metrics["machine_aligned_reference"]:
        notes.append("Reference times are machine-aligned.")
    return " ".join(notes)


def _section(name: str, by_system: dict[str, dict[str, Any]], tuned_on: str) -> str:
    blocks = [f"## {name}", describe_set(next(iter(by_system.values())), tuned_on)]
    for table in tables_of(by_system):
        blocks += [f"### {table.title}", markdown(table)]
    return "\n\n".join(blocks)
