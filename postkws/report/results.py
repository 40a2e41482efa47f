"""An experiment's results.json and RESULTS.md."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from postkws.lexicon.keywords import load_keywords
from postkws.provenance import tracing
from postkws.provenance.calls import read_marker
from postkws.report.comparisons import fusion_tests
from postkws.report.contents import tables_of
from postkws.report.glossary import MEASURES, describe_system
from postkws.report.history import History
from postkws.report.tables import markdown
from postkws.scoring.score import METRICS, read_metrics
from postkws.store import Kind, Output, write_json

RESULTS = Kind("results", version=1, stage="11")
_PUBLIC_KEYS = ("all", "iv", "oov", "mtwv_star")


def write_results(
    exp_dir: Path, sets: Sequence[str], systems: Sequence[str], searched: str, tuned_on: str
) -> str:
    """Gather the scored systems of each set, and return the Markdown of the last set.

    Args:
        searched: the set whose hits the page shows.
        tuned_on: what to say of scores from a postkws that kept no record of their tuning.

    Raises:
        InputError: if a score is missing, or an input has changed since.
    """
    metrics = {
        name: {system: read_metrics(exp_dir / name / system) for system in systems} for name in sets
    }
    history = History(exp_dir, (METRICS.marker(exp_dir / n / s) for n in sets for s in systems))
    tuned_on = tuned_on if history.tuned_on is None else history.tuned_on
    results = {
        name: {system: _public(one) for system, one in by_system.items()}
        for name, by_system in metrics.items()
    }
    sections = [
        _section(exp_dir / name, by_system, tuned_on) for name, by_system in metrics.items()
    ]
    sections = sections or [f"No set has a reference. The hit lists are in `{exp_dir}/SET/SYSTEM`."]
    how = "## How this was made\n\n" + " ".join(history.notes())
    page = [f"# Results: {exp_dir.name}", *reversed(sections), how, _glossary(systems)]
    output = Output(exp_dir, RESULTS, {}, [])
    with output.writing() as work_dir:
        write_json(work_dir / "results.json", results)
        write_json(work_dir / "provenance.json", history.record())
        (work_dir / "RESULTS.md").write_text("\n\n".join(page) + "\n", encoding="utf-8")
        output.info.update(
            sets=list(sets), systems=list(systems), tuned_on=tuned_on, searched=searched
        )
    return sections[-1]


def last_report(exp_dir: Path) -> dict[str, Any]:
    """Return the ``sets``, ``systems`` and ``tuned_on`` of the last report, or else all scores."""
    if marker := read_marker(RESULTS.marker(exp_dir)):
        return marker["info"]
    with tracing.paused():
        scored = [path.parent for path in sorted(exp_dir.glob(f"*/*/{METRICS.marker(Path())}"))]
    sets = list(dict.fromkeys(path.parent.name for path in scored))
    counts = Counter(path.name for path in scored)
    systems = [name for name, count in counts.items() if count == len(sets)]
    return {"sets": sets, "systems": systems, "tuned_on": ""}


def searched_set(exp_dir: Path, info: Mapping[str, Any]) -> str:
    """Name the set to show, given a report's info: the run's last, or else the last with hits."""
    system = info["systems"][0]
    with_hits = (n for n in ("eval", "dev") if (exp_dir / n / system / "kwslist.xml").exists())
    return info.get("searched") or next(with_hits, "".join(info["sets"][-1:]))


def summarize(data_root: Path, exp_dir: Path) -> str:
    """Say in a few lines how the first system did, where to look, and what to try next."""
    info = RESULTS.open(exp_dir).info
    system, lines = info["systems"][0], []
    name = searched_set(exp_dir, info)
    if name in info["sets"]:
        metrics = read_metrics(exp_dir / name / system)
        lines += [
            f"On {name}, {describe_set(metrics, info['tuned_on'])}",
            describe_result(system, metrics),
        ]
    else:
        lines.append(
            f"{name} has no reference. Its hits are in {exp_dir / name}/SYSTEM/kwslist.xml."
        )
    lines.append(f"Browse and play the hits: {exp_dir}/report/index.html")
    lines += [f"All systems, and the papers' tables: {exp_dir}/RESULTS.md"] * bool(info["sets"])
    if (exp_dir / "model").is_dir() and (exp_dir / name / "spotter_index").is_dir():
        keywords = [one for one in load_keywords(data_root / "keywords") if one.pronunciations]
        word = max(keywords, key=lambda one: (one.oov_count == len(one.words), len(one.words[0])))
        command = shlex.join(["postkws", "search", str(exp_dir), " ".join(word.words)])
        lines.append(f"Next, look up any word: . ./path.sh && {command}")
    return "\n".join(lines)


def describe_result(system: str, metrics: dict[str, Any]) -> str:
    """Say what a system found, and what its ATWV means."""
    one = metrics["all"]
    if one["atwv"] is None:
        return "No keyword occurs in the reference, so there is nothing to measure."
    num_yes = one["n_correct"] + one["n_false_alarms"]
    return (
        f"The system '{system}' found {one['n_correct'] / one['n_targets']:.0%} of them, and "
        f"{one['n_correct'] / max(1, num_yes):.0%} of its YES hits for them were right. Its ATWV "
        f"is {one['atwv']:.3f}, where 1 is perfect and saying nothing scores 0."
    )


def describe_set(metrics: dict[str, Any], tuned_on: str) -> str:
    """Say in a few sentences what was scored, and what tuned it."""
    notes = [
        f"{metrics['all']['n_keywords_scored']} keywords "
        f"({metrics['oov']['n_keywords_scored']} of them out of vocabulary)"
        f" occur {metrics['all']['n_targets']} times in {metrics['n_trials']} s.",
        f"Tuned on {tuned_on}." if tuned_on else "Untuned defaults apply.",
    ]
    if metrics["machine_aligned_reference"]:
        notes.append("Reference times are machine-aligned.")
    return " ".join(notes)


def _public(metrics: dict[str, Any]) -> dict[str, Any]:
    keys = [*_PUBLIC_KEYS, "categories"] if metrics.get("categories") else _PUBLIC_KEYS
    return {key: metrics[key] for key in keys}


def _section(set_dir: Path, by_system: dict[str, dict[str, Any]], tuned_on: str) -> str:
    blocks = [f"## {set_dir.name}", describe_set(next(iter(by_system.values())), tuned_on)]
    for table in (*tables_of(by_system), fusion_tests(set_dir, by_system)):
        if table.rows:
            blocks += [f"### {table.title}", markdown(table)]
    return "\n\n".join(blocks)


def _glossary(systems: Sequence[str]) -> str:
    terms = MEASURES | {system: describe_system(system) for system in systems}
    return "## Terms\n\n" + "\n".join(f"- `{name}`: {text}" for name, text in terms.items() if text)
