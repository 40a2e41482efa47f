"""What a spreadsheet saves: transcripts under a header, such as Common Voice's, and plain lists."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation
from postkws.formats.text import Line, parse_seconds, read_lines, read_text

# The names of each column, most telling first, without case, spaces or punctuation.
_COLUMNS = {
    "audio": "path file filename filepath audio audiofile audiofilepath wav wavfilename "
    "recording id",
    "text": "sentence transcript transcription text",
    "start": "start starts starttime begin begintime onset",
    "end": "end ends endtime stop offset",
    "speaker": "speaker speakerid clientid",
}
MAX_TITLE_LINES = 5


class Row(NamedTuple):
    place: str
    audio: str
    annotation: Annotation
    speaker: str


def read_spreadsheet(path: Path, encoding: str = "") -> list[Row] | None:
    """Return the rows, or None if no header names a column of audio files and one of text.

    Raises:
        InputError: if a row does not fit the header, or a time cannot be read.
    """
    lines = read_text(path, encoding).split("\n")
    for number, line in enumerate(lines[:MAX_TITLE_LINES], start=1):
        delimiter = max("\t,;|", key=line.count)
        names = [re.sub(r"[\W_]", "", name.lower()) for name in line.split(delimiter)]
        columns = {
            role: names.index(name)
            for role, known in _COLUMNS.items()
            for name in reversed(known.split())
            if name in names
        }
        if {"audio", "text"} <= columns.keys():
            rows = _split(lines[number:], delimiter, len(names), columns["text"])
            return [_row(f"{path}:{number + at}", cells, columns, len(names)) for at, cells in rows]
    return None


def read_list(path: Path, encoding: str = "") -> list[Line]:
    """Return the lines that are not blank. If they are a table's rows, tabs part their cells."""
    return without_empty_cells(as_rows(list(read_lines(path, encoding)), path))


def as_rows(lines: Sequence[Line], path: Path) -> list[Line]:
    """Part the cells of a file's lines by tabs, if they are a table's rows."""
    lines = [line for line in lines if not re.fullmatch("sep=.", line.text)]
    if not (delimiter := _delimiter([line.text for line in lines], path.suffix.lower() == ".csv")):
        return lines
    try:
        rows = list(_quoted_rows(lines, delimiter))
    except csv.Error:  # its quotes belong to the text
        rows = [(line, line.text.split(delimiter)) for line in lines]
    inner = "\t" if delimiter == "\t" else " "  # a row that is quoted whole keeps its tabs
    return [
        line._replace(text="\t".join(cell.strip().replace("\t", inner) for cell in cells))
        for line, cells in rows
    ]


def _quoted_rows(lines: Sequence[Line], delimiter: str) -> Iterator[tuple[Line, list[str]]]:
    """Yield each row with its first line. A cell may hold line breaks, which become spaces."""
    reader = csv.reader((f"{line.text}\n" for line in lines), delimiter=delimiter, strict=True)
    first = 0
    for cells in reader:
        yield lines[first], [cell.replace("\n", " ") for cell in cells]
        first = reader.line_num


def without_empty_cells(rows: Sequence[Line]) -> list[Line]:
    """Close the gaps in rows of ``as_rows``, and drop those with no text."""
    closed = (row._replace(text=re.sub("\t+", "\t", row.text).strip()) for row in rows)
    return [row for row in closed if row.text]


def column_names(row: str) -> list[str]:
    """Return a row's cells without case, spaces or punctuation, as a header's are compared."""
    return [re.sub(r"[\W_]", "", cell.lower()) for cell in row.split("\t")]


def _delimiter(texts: list[str], is_csv: bool) -> str:
    """Return what parts the cells, or "" if the lines need no parting.

    Half of the lines decide, as a table may have a title, notes, or rows with one cell.
    """
    num_tabbed = sum("\t" in text for text in texts)
    if num_tabbed and not (is_csv and 2 * num_tabbed < len(texts)):
        # A lone quote is X-SAMPA's mark of stress, so only whole quoted rows lose theirs.
        return "\t" * all(re.fullmatch(r'"\S.*"', text) for text in texts)
    if is_csv:  # the further lines of a cell have no say
        joined = re.sub(r'"[^"]*"', lambda cell: cell[0].replace("\n", " "), "\n".join(texts))
        texts = joined.split("\n")
    for mark in ";,":
        # Elsewhere, a mark before a space is punctuation, and a comma between digits a decimal one.
        pattern = mark if is_csv else rf"(?!\d,\d)[^\s{mark}]{mark}(?!\s)"
        num_parted = sum(bool(re.search(pattern, text)) for text in texts)
        if num_parted >= max(len(texts) / 2, 1 if is_csv else 2):
            return mark
    return ""


def _split(
    lines: list[str], delimiter: str, width: int, text: int
) -> Iterator[tuple[int, list[str]]]:
    """Honour quotes where they are in order. Otherwise each line is a row, whatever its quotes."""
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, strict=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        rows = []
    # Two stray quotes would join the rows between them into one cell.
    if not rows or any("\n" in c and c.count(delimiter) >= width - 1 for _, r in rows for c in r):
        rows = [(at, line.split(delimiter)) for at, line in enumerate(lines, start=1)]
    for at, cells in rows:
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        if (extra := len(cells) - width) > 0:  # delimiters in a sentence that has no quotes
            cells[text : text + extra + 1] = [delimiter.join(cells[text : text + extra + 1])]
        if any(cell.strip() for cell in cells):
            yield at, [cell.strip() for cell in cells]


def _row(place: str, cells: list[str], columns: dict[str, int], width: int) -> Row:
    if len(cells) <= max(columns["audio"], columns["text"]):
        raise InputError(f"{place}: has {len(cells)} cells of the header's {width}; mend the row")
    own = {role: cells[at] if at < len(cells) else "" for role, at in columns.items()}
    start, end = (own.get(role, "").strip('"') for role in ("start", "end"))
    annotation = Annotation(" ".join(own["text"].split()))
    if start or end:
        annotation = Annotation(annotation.text, parse_clock(start, place), parse_clock(end, place))
    return Row(place, own["audio"].strip('"'), annotation, own.get("speaker", "").strip('"'))


def parse_clock(text: str, place: str) -> float:
    """Return the seconds of 62.5, 62,5 or 01:02.5; raise InputError for anything else."""
    if text.count(":") > 2:
        raise InputError(f"{place}: the time '{text[:20]}' counts frames; give seconds or hh:mm:ss")
    parts = reversed(text.replace(",", ".").split(":"))
    return sum(parse_seconds(part, place, "the time") * 60**at for at, part in enumerate(parts))
