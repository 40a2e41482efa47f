"""Which tables an experiment has, and their rows."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from postkws.report.published import TABLE_1, TABLE_2
from postkws.report.tables import Cell, Table
from postkws.systems import PLAIN_SEARCHES

SetResults = Mapping[str, Mapping[str, Any]]

_GROUPS = ("all", "iv", "oov")
_LENGTHS = {
    "1-4": range(5),
    "5-6": range(5, 7),
    "7-8": range(7, 9),
    "9-11": range(9, 12),
    "12+": range(12, 1000),
}
_GROUP_NAMES = ("All", "IV", "OOV")
_TABLE_2_HEADER = [
    *(f"MTWV {group}" for group in _GROUP_NAMES),
    "MTWV*",
    *(f"{measure} {group}" for measure in ("OTWV", "STWV") for group in _GROUP_NAMES),
]


def tables_of(results: SetResults) -> list[Table]:
    """Return the overview of one set, then those of the other tables that have rows."""
    makers = _overview, _table_1, _table_2, _others, _subword, _categories
    return [table for make in makers if (table := make(results)).rows]


def by_length(keywords: Sequence[Mapping[str, Any]], system: str) -> Table:
    """Tabulate the mean TWV of the keywords that occur, by their number of units."""
    rows: list[list[Cell]] = []
    for label, sizes in _LENGTHS.items():
        rows.append([label])
        for is_oov in (False, True):
            twvs = [
                k["twv"]
                for k in keywords
                if k["n_targets"] and k["oov"] == is_oov and k["units"] in sizes
            ]
            rows[-1] += [len(twvs), fmean(twvs) if twvs else None]
    header = ["Units", "IV keywords", "IV ATWV", "OOV keywords", "OOV ATWV"]
    return Table("length", f"{system} by keyword length", header, rows)


def _overview(results: SetResults) -> Table:
    later = {
        "OTWV": "otwv",
        "STWV": "stwv",
        "MAP": "map",
        "Correct": "n_correct",
        "False": "n_false_alarms",
        "Missed": "n_misses",
    }
    rows = [
        [system, one["all"]["atwv"], *_by_group(one, "mtwv"), *map(one["all"].get, later.values())]
        for system, one in results.items()
    ]
    header = ["System", "ATWV", "MTWV", "IV", "OOV", *later]
    return Table("systems", "All systems (IV and OOV are MTWV)", header, rows)


def _table_1(results: SetResults) -> Table:
    rows: list[list[Cell]] = [
        [*labels, *_by_group(results[system], "mtwv"), *published]
        for system, (labels, published) in TABLE_1.items()
        if system in results
    ]
    published_names = (f"Published {group}" for group in _GROUP_NAMES)
    header = ["System", "Query", "Norm.", *_GROUP_NAMES, *published_names]
    title = "Table 1: MTWV of the paper's systems, beside its own for Babel Turkish"
    return Table("table1", title, header, rows)


def _table_2(results: SetResults) -> Table:
    run = {system: row for system, row in TABLE_2.items() if system in results}
    rows = [[label, *_table_2_cells(results[system])] for system, (label, _) in run.items()]
    rows += [[f"{label}, published", *published] for label, published in run.values()]
    title = "Table 2: the lattice system and the paper's fusions, above its own for Babel Turkish"
    return Table("table2", title, ["System", *_TABLE_2_HEADER], rows)


def _others(results: SetResults) -> Table:
    rows = [
        [system, *_table_2_cells(one)]
        for system, one in results.items()
        if system not in TABLE_1 and system not in TABLE_2
    ]
    title = "Systems that depart from that paper, or are not in it"
    return Table("others", title, ["System", *_TABLE_2_HEADER], rows)


def _table_2_cells(one: Mapping[str, Any]) -> list[Cell]:
    later = (cell for measure in ("otwv", "stwv") for cell in _by_group(one, measure))
    return [*_by_group(one, "mtwv"), one["mtwv_star"], *later]


def _subword(results: SetResults) -> Table:
    names = ("mtwv", "fom", "pooled_fom", "eer", "occ", "max_occ")
    rows = [
        [system, *(results[system]["all"].get(name) for name in names)]
        for system in PLAIN_SEARCHES
        if system in results
    ]
    header = ["System", "MTWV", "FOM", "Pooled FOM", "EER", "OCC", "Max. OCC"]
    return Table("subword", "The subword systems and the filler spotter", header, rows)


def _categories(results: SetResults) -> Table:
    shown = [name for name in dict.fromkeys([next(iter(results)), *TABLE_2]) if name in results]
    rows: list[list[Cell]] = []
    for category, one in results[shown[0]].get("categories", {}).items():
        if one["n_keywords_scored"]:
            own = (results[system]["categories"][category] for system in shown)
            figures = (figures[name] for figures in own for name in ("atwv", "mtwv"))
            rows.append([category, one["n_keywords_scored"], *figures])
    header = [f"{system} {name}" for system in shown for name in ("ATWV", "MTWV")]
    return Table(
        "categories", "The keyword list's categories", ["Category", "Keywords", *header], rows
    )


def _by_group(result: Mapping[str, Any], measure: str) -> list[Cell]:
    return [result[group][measure] for group in _GROUPS]
