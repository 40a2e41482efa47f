"""Tables that set systems against one another: tests, a fusion's keywords, and a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from postkws.provenance.calls import read_marker
from postkws.report.contents import SetResults
from postkws.report.tables import Cell, Table
from postkws.scoring.analysis import CURVES_FILE
from postkws.scoring.comparing import compare

_SWEPT = {"ATWV": ("all", "atwv"), "MTWV": ("all", "mtwv"), "OOV MTWV": ("oov", "mtwv")}


def comparison_table(tests: Iterable[tuple[Path, Path, str, str]]) -> Table:
    """Tabulate ``compare`` for each (system, baseline, measure, subset)."""
    rows: list[list[Cell]] = []
    for system, baseline, measure, subset in tests:
        named = system.name, baseline.name, measure.upper().replace("_STAR", "*"), subset
        rows.append([*named, *compare(system, baseline, measure, subset)])
    header = ["System", "Against", "Measure", "Keywords", "Figure", "Gain", "Low", "High", "p"]
    return Table("tests", "Gains, with 95% intervals over keywords", header, rows)


def fusions_of(set_dir: Path, results: SetResults) -> dict[str, str]:
    """Return each reported fusion with L, or else with its first member that is reported."""
    fusions = {}
    for system in results:
        marker = read_marker(set_dir / system / "hits.info.json")
        if marker and "num_whole" in marker["options"]:
            members = [Path(name).parent.name for name in marker["made_from"]]
            if reported := [name for name in members if name in results]:
                fusions[system] = "L" if "L" in reported else reported[0]
    return fusions


def fusion_tests(set_dir: Path, results: SetResults) -> Table:
    """Test each fusion's MTWV against its first member's, on all and on OOV keywords."""
    return comparison_table(
        (set_dir / system, set_dir / first, "mtwv", subset)
        for system, first in fusions_of(set_dir, results).items()
        for subset in ("all", "oov")
        if results[first][subset]["n_keywords_scored"] and (set_dir / system / CURVES_FILE).exists()
    )


def helped_and_hurt(system: str, first: str, results: SetResults) -> Table:
    """List the keywords whose TWV a fusion changed, from the most helped to the most hurt."""
    rows: list[list[Any]] = []
    for kwid, one in results[system]["keywords"].items():
        base = results[first]["keywords"][kwid]
        if abs(gain := one["atwv"] - base["atwv"]) > 1e-9:
            counts = (one[name] - base[name] for name in ("n_correct", "n_false_alarms"))
            kind = "OOV" if one["oov"] else "IV"
            rows.append([kwid, one["text"], kind, one["n_targets"], base["atwv"], gain, *counts])
    header = ["Id", "Keyword", "Kind", "Occurrences", f"TWV of {first}", "Gain"]
    header += ["More correct", "More false alarms"]
    title = f"The keywords that {system} helped and hurt"
    rows.sort(key=lambda row: -row[header.index("Gain")])
    return Table(f"helped_by_{system}", title, header, rows)


def sweep_table(results: Mapping[str, Mapping[str, SetResults]], systems: Sequence[str]) -> Table:
    """Tabulate each variant's ``results.json``, and mark each system's best MTWV on dev."""
    sets = [name for name in ("dev", "eval") if all(name in one for one in results.values())]
    rows: list[list[Cell]] = []
    for system in systems:
        on_dev = {
            label: round(one["dev"][system]["all"]["mtwv"] or 0, 9)  # a tie goes to the first
            for label, one in results.items()
            if "dev" in sets
        }
        chosen = max(on_dev, key=on_dev.__getitem__, default=None)
        for label, one in results.items():
            own = [one[name][system] for name in sets]
            figures = [scores[group][name] for scores in own for group, name in _SWEPT.values()]
            rows.append([system, label, *figures, "yes" if label == chosen else ""])
    columns = [f"{name} {measure}" for name in sets for measure in _SWEPT]
    title = "Chosen by MTWV on dev" if "dev" in sets else "With no dev set, nothing is chosen"
    return Table("sweep", title, ["System", "Settings", *columns, "Chosen"], rows)
