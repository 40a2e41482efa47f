"""The manual's measured figures, which stand once in a data file, and the tables made from them.

In a page, the line ``<!-- figures: NAME -->`` stands for the table of that name, which follows it.
"""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from postkws.errors import InputError

_MARKED_TABLE = re.compile(r"^<!-- figures: (\w+) -->\n(?:\|.*\n)*", re.MULTILINE)
# A cell may quote another table's as {TABLE|ROW|COLUMN}, or rounded as {TABLE|ROW|COLUMN|.2f}.
_QUOTATION = re.compile(r"\{(\w+)\|([^|{}]*)\|([^|{}]*)(?:\|([^|{}]*))?\}")


@dataclass(frozen=True)
class FigureTable:
    """A table whose cells are text, so that they keep their decimals.

    Attributes:
        commands: that measured it, on the ``machine``. A table that only quotes has neither.
        num_labels: how many columns at the left name a row. A quotation joins them with ", ".
    """

    header: list[str]
    rows: list[list[str]]
    commands: tuple[str, ...] = ()
    machine: str = ""
    num_labels: int = 1

    def cell(self, label: str, column: str) -> str:
        """Return one cell; raise KeyError if there is none."""
        rows = {", ".join(row[: self.num_labels]): row for row in self.rows}
        return dict(zip(self.header, rows[label], strict=True))[column]


def read_figures(path: Path) -> dict[str, FigureTable]:
    """Return the tables of a data file, by name."""
    tables = tomllib.loads(path.read_text(encoding="utf-8"))["tables"]
    return {name: FigureTable(**fields) for name, fields in tables.items()}


def with_figures(page: str, tables: dict[str, FigureTable]) -> str:
    """Return a page with its marked tables written anew; raise InputError if a figure is absent."""

    def quoted(match: re.Match[str]) -> str:
        name, label, column, rounding = match.groups()
        cell = tables[name].cell(label, column)
        return format(float(cell), rounding) if rounding else cell

    def written(match: re.Match[str]) -> str:
        name = match[1]
        table = _QUOTATION.sub(quoted, _markdown(tables[name]))
        return f"<!-- figures: {name} -->\n{table}"

    try:
        return _MARKED_TABLE.sub(written, page)
    except KeyError as error:
        raise InputError(f"the figures have no table, row or column {error}; add it") from None


def _markdown(table: FigureTable) -> str:
    """A row's first label is left out where it repeats the one above."""
    rule = ["---"] * table.num_labels + ["--:"] * (len(table.header) - table.num_labels)
    lines, label_above = [_line(table.header), f"|{'|'.join(rule)}|\n"], None
    for label, *cells in table.rows:
        lines.append(_line(["" if label == label_above else label, *cells]))
        label_above = label
    return "".join(lines)


def _line(cells: list[str]) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells) + "\n"
