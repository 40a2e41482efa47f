"""The tables of an experiment, apart from how they are printed."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from statistics import fmean
from typing import Any

from postkws.store import Kind, Output
from postkws.systems import PLAIN_SEARCHES, TABLE_1, TABLE_2

Cell = str | int | float | None
SetResults = Mapping[str, Mapping[str, Any]]

_TABLES = Kind("tables", version=1, stage="11")
_GROUPS = ("all", "iv", "oov")
_LENGTHS = {
    "1-4": range(5),
    "5-6": range(5, 7),
    "7-8": range(7, 9),
    "9-11": range(9, 12),
    "12+": range(12, 1000),
}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: list[str]
    rows: list[list[Cell]]


def tables_of(results: SetResults) -> list[Table]:
    """Return the overview of one set, then those of the papers' tables that have rows."""
    tables = [_overview(results), _table_1(results), _table_2(results), _subword(results)]
    tables.append(_categories(results))
    return [table for table in tables if table.rows]


def format_cell(cell: Cell) -> str:
    """Write a float with four decimals, and None as NA."""
    if cell is None:
        return "NA"
    return f"{cell:.4f}" if isinstance(cell, float) else str(cell)


def percent(share: float) -> str:
    """Write a share from 0 to 1 as a percentage, without the sign."""
    return f"{100 * share:.1f}"


def markdown(table: Table) -> str:
    """Return a table that has at least one row as aligned Markdown, without its title."""
    lines = [table.header, *([format_cell(cell) for cell in row] for row in table.rows)]
    lines = [[re.sub(r"([|*])", r"\\\1", text) for text in line] for line in lines]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    is_text = [isinstance(cell, str) for cell in table.rows[0]]
    rule = [
        "-" * w if left else "-" * (w - 1) + ":" for w, left in zip(widths, is_text, strict=True)
    ]
    lines.insert(1, rule)
    padded = (
        (
            t.ljust(w) if left else t.rjust(w)
            for t, w, left in zip(line, widths, is_text, strict=True)
        )
        for line in lines
    )
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def as_csv(table: Table) -> str:
    """Return CSV in which no text can run as a formula."""

    def guarded(cell: Cell) -> Cell:
        # A spreadsheet would run such text as a formula.
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    stream = io.StringIO()
    lines: list[Sequence[Cell]] = [table.header, *table.rows]
    csv.writer(stream, lineterminator="\n").writerows(
        [guarded(cell) for cell in row] for row in lines
    )
    return stream.getvalue()


def as_latex(table: Table) -> str:
    """Return a ``tabular``, with LaTeX's special characters escaped."""
    layout = "".join("l" if isinstance(cell, str) else "r" for cell in table.rows[0])
    lines: list[Sequence[Cell]] = [table.header, *table.rows]
    header, *rows = (
        " & ".join(re.sub(r"([_&%#$])", r"\\\1", format_cell(cell)) for cell in row) + r" \\"
        for row in lines
    )
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{layout}}}",
            r"\hline",
            header,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )


def as_html(table: Table) -> str:
    """Return a heading and an escaped table, with links to the files of ``write_tables``."""

    def row(tag: str, cells: Sequence[Cell]) -> str:
        opened = (
            f'<{tag} class="text">' if isinstance(c, str) else f"<{tag}>" for c in table.rows[0]
        )
        closed = (f"{escape(format_cell(cell))}</{tag}>" for cell in cells)
        return f"<tr>{''.join(map(str.__add__, opened, closed))}</tr>"

    links = f'<a href="{table.name}.csv">CSV</a> <a href="{table.name}.tex">LaTeX</a>'
    rows = "\n".join([row("th", table.header), *(row("td", cells) for cells in table.rows)])
    return f"<h2>{escape(table.title)} {links}</h2>\n<table>{rows}</table>"


def write_tables(tables: Sequence[Table], directory: Path) -> None:
    """Write ``NAME.csv`` and ``NAME.tex`` for each table."""
    for table in tables:
        (directory / f"{table.name}.csv").write_text(as_csv(table), encoding="utf-8")
        (directory / f"{table.name}.tex").write_text(as_latex(table), encoding="utf-8")


def publish_tables(
    tables: Sequence[Table], plots: Mapping[str, bytes], out_dir: Path, lead: str = ""
) -> str:
    """Store tables in every form, and plots as PDF; return the Markdown."""
    blocks = [lead, *(f"### {table.title}\n\n{markdown(table)}" for table in tables)]
    page = "\n\n".join(filter(None, blocks))
    with Output(out_dir, _TABLES, {}, []).writing() as work_dir:
        (work_dir / "TABLES.md").write_text(page + "\n", encoding="utf-8")
        write_tables(tables, work_dir)
        for name, pdf in plots.items():
            (work_dir / f"{name}.pdf").write_bytes(pdf)
    return page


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


def summary_table(results: SetResults, has_share_of_first: bool) -> Table:
    """Tabulate ATWV with two plain shares, which count only the keywords that occur."""
    header = ["Hits", "ATWV", "MTWV", "OOV MTWV", "Found (%)", "Right (%)"]
    first = next(iter(results.values()))["all"]["atwv"]
    rows: list[list[Cell]] = []
    for name, result in results.items():
        one = result["all"]
        totals = one["n_targets"], one["n_correct"] + one["n_false_alarms"]
        shares = [percent(one["n_correct"] / max(1, total)) for total in totals]
        if has_share_of_first:
            shares.append(percent((one["atwv"] or 0) / first) if first else "NA")
        rows.append([name, one["atwv"], one["mtwv"], result["oov"]["mtwv"], *shares])
    return Table("summary", "", header + ["ATWV kept (%)"] * has_share_of_first, rows)


def _overview(results: SetResults) -> Table:
    header = [
        "System",
        "ATWV",
        "MTWV",
        "IV",
        "OOV",
        "OTWV",
        "STWV",
        "MAP",
        "Correct",
        "False",
        "Missed",
    ]
    later = ("otwv", "stwv", "map", "n_correct", "n_false_alarms", "n_misses")
    rows = [
        [system, one["all"]["atwv"], *_by_group(one, "mtwv"), *(one["all"][name] for name in later)]
        for system, one in results.items()
    ]
    return Table("systems", "All systems (IV and OOV are MTWV)", header, rows)


def _table_1(results: SetResults) -> Table:
    rows: list[list[Cell]] = []
    earlier: dict[tuple[str, str], tuple[str, Any]] = {}
    for system, (search, query, norm) in TABLE_1.items():
        if one := results.get(system):
            # With one centre a unit, both kinds of query are the same string of symbols.
            first_query, first = earlier.setdefault((search, norm), (query, one))
            label = (
                f"{query} (same as {first_query})" if first is not one and first == one else query
            )
            rows.append([search, label, norm, *_by_group(one, "mtwv")])
    header = ["System", "Query", "Norm.", "All", "IV", "OOV"]
    return Table("table1", "Table 1: MTWV of the individual systems", header, rows)


def _table_2(results: SetResults) -> Table:
    rows = [
        [
            system,
            *_by_group(one, "mtwv"),
            one["mtwv_star"],
            *_by_group(one, "otwv"),
            *_by_group(one, "stwv"),
        ]
        for system in TABLE_2
        if (one := results.get(system))
    ]
    header = ["System", "MTWV", "IV", "OOV", "MTWV*", "OTWV", "IV", "OOV", "STWV", "IV", "OOV"]
    return Table(
        "table2",
        "Table 2: the lattice system and its fusions (_paper merges as the paper does)",
        header,
        rows,
    )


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
