"""A table, and its forms: Markdown, CSV, LaTeX and HTML."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from postkws.formats.exports import spreadsheet_text
from postkws.report.glossary import readable_name
from postkws.store import Kind, Output

Cell = str | int | float | None

_SYSTEM_COLUMNS = ("System", "Against")
_LATEX_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "_&%#${}"}
    | {mark: f"{{{mark}}}" for mark in "[*"}  # after the end of a row, they would be its options
    | {"<": "$<$", ">": "$>$", "|": "$|$", "~": r"\~{}", "^": r"\^{}", "\\": r"$\backslash$"}
)
_TABLES = Kind("tables", version=1, stage="11")


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: list[str]
    rows: list[list[Cell]]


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

    stream = io.StringIO()
    lines: list[Sequence[Cell]] = [table.header, *table.rows]
    csv.writer(stream, lineterminator="\n").writerows(map(spreadsheet_text, row) for row in lines)
    return stream.getvalue()


def as_latex(table: Table) -> str:
    """Return a ``tabular``, with systems' names made readable and special characters escaped."""

    def line(texts: Iterable[str]) -> str:
        return " & ".join(text.translate(_LATEX_ESCAPES) for text in texts) + r" \\"

    def row(cells: Sequence[Cell]) -> str:
        named = zip(table.header, map(format_cell, cells), strict=True)
        return line(
            readable_name(text) if name in _SYSTEM_COLUMNS else text for name, text in named
        )

    layout = "".join("l" if isinstance(cell, str) else "r" for cell in table.rows[0])
    head = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", line(table.header), r"\hline"]
    return "\n".join([*head, *map(row, table.rows), r"\hline", r"\end{tabular}", ""])


def latex_document(tables: Sequence[Table]) -> str:
    """Return a whole document, in which each table is as wide as the page at most."""
    lines = [r"\documentclass{article}", r"\usepackage{graphicx}", r"\begin{document}"]
    for table in tables:
        lines += [
            rf"\section*{{{table.title.translate(_LATEX_ESCAPES)}}}",
            rf"\sbox0{{{as_latex(table)}}}",
            r"\noindent\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
        ]
    return "\n".join([*lines, r"\end{document}", ""])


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
    """Write ``NAME.csv`` and ``NAME.tex`` for each table, and all of them as ``tables.tex``."""
    if tables:
        (directory / "tables.tex").write_text(latex_document(tables), encoding="utf-8")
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
