"""Plain transcripts (.txt, .lab): running text, timed labels, or a table such as ELAN exports."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.annotations.spreadsheet import parse_clock, read_list
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.text import Line, read_lines, read_text

# Audacity's and WaveSurfer's labels in seconds, or HTK's in units of 100 ns.
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]{1,2})?"
_TIMED_LINE = re.compile(rf"({_NUMBER})\s+({_NUMBER})(?:\s+(.*))?")
_HTK_UNITS_PER_S = 10_000_000
_HTK_PAUSES = ("sil", "sp", "pau")
# No chapter has a verse of this number, and nobody says words as fast as this.
_MIN_SAMPLES = 1000
_MAX_WORDS_PER_S = 40
_ROUNDING_S = 0.05
_CLOCK = r"[0-9]+:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?"
_TIME_CELL = re.compile(rf"{_CLOCK}|{_NUMBER}")
# "3:16 For God" is a verse, but a time in brackets, alone, or with hours or decimals is a stamp.
_STAMP = re.compile(rf"[\[(<#]{_CLOCK}|^{_CLOCK}$|\d:\d\d[:.,]\d|\d\.\d+\W+\d+\.\d|\s\s{_CLOCK}$")
_TIME_HEADER = re.compile(r"(?i)(begin|start|end|duration|tmin|tmax)(\W*time)?( - .*| \(.*\))?")
_OTHER_HEADERS = ("file", "file path", "speaker", "participant")


def read_plain_transcript(path: Path, encoding: str = "") -> list[Tier]:
    """Return the whole text with no times, or the timed lines of each tier or column.

    Raises:
        InputError: if the file has times, columns or markers in a layout that is not known.
    """
    rows = _table_rows(path, encoding)
    if tiers := _under_a_header(rows) or _after_times(rows):
        return tiers
    # Audacity writes a label's frequencies on a line that starts with a backslash.
    lines = [line for line in read_list(path, encoding) if not line.text.startswith("\\\t")]
    if labels := _labels(lines):
        return [Tier("", labels)]
    texts = [line.text for line in read_lines(path, encoding)]
    _refuse_layouts(path, texts, rows)
    text = " ".join(word for line in texts for word in line.split())
    return [Tier("", [Annotation(text)] if text else [])]


class _Row(NamedTuple):
    place: str
    cells: list[str]


def _table_rows(path: Path, encoding: str) -> list[_Row]:
    """Keep the empty cells, as a column is known by its position. ELAN may name its media first."""
    lines = [
        Line(f"{path}:{number}", text)
        for number, text in enumerate(read_text(path, encoding).split("\n"), start=1)
        if text.strip() and not re.match(r'"?#file:|\\\t', text)
    ]
    delimiter = "\t"
    if lines and path.suffix.lower() == ".csv" and "\t" not in lines[0].text:
        delimiter = max(";,", key=lines[0].text.count)
    rows = []
    for place, text in lines:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, strict=True))
        except csv.Error:  # its quotes belong to the text
            cells = text.split(delimiter)
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            rows.append(_Row(place, [cell.strip() for cell in cells]))
    return rows


def _under_a_header(rows: Sequence[_Row]) -> list[Tier]:
    """Read a column for each tier, as ELAN may write; or Praat's table, with a column of tiers."""
    names = [name.lower() for name in rows[0].cells] if rows else []
    times = {
        at: match[1] for at, name in enumerate(names) if (match := _TIME_HEADER.fullmatch(name))
    }
    starts = [at for at, kind in times.items() if kind in ("begin", "start", "tmin")]
    ends = [at for at, kind in times.items() if kind in ("end", "tmax")]
    if not starts or not ends:
        return []
    is_ms = bool(re.search(r"(?<![.\w])(msec|ms)\b", names[starts[0]]))  # not ss.msec
    tiers: dict[tuple[str, str], Tier] = {}
    for place, cells in rows[1:]:
        if len(cells) > len(names):
            raise InputError(f"{place}: has more cells than the header; mend the row")
        cells = cells + [""] * (len(names) - len(cells))
        times_s = [_seconds(cells[at], place, is_ms) for at in (starts[0], ends[0])]
        told = dict(zip(names, cells, strict=True))
        speaker = told.get("speaker") or told.get("participant", "")
        for at, text in enumerate(cells):
            if text and at not in times and names[at] not in (*_OTHER_HEADERS, "tier"):
                _add(tiers, told.get("tier") or rows[0].cells[at], speaker, text, times_s)
    return list(tiers.values()) or [Tier("", [])]


def _seconds(cell: str, place: str, is_ms: bool) -> float:
    """A spreadsheet may have grouped the digits of milliseconds."""
    if is_ms and re.fullmatch(r"\d{1,3}(\D\d{3})+", cell):
        cell = re.sub(r"\D", "", cell)
    return parse_clock(cell, place) / (1000 if is_ms else 1)


def _after_times(rows: Sequence[_Row]) -> list[Tier]:
    """Read rows of ``[TIER [SPEAKER]] TIMES TEXT...``, where a time may stand in several forms."""
    spans = [_span_of_times(row.cells) for row in rows]
    known = Counter(span for span in spans if span)
    if 2 * known.total() < max(1, len(rows)):
        return []
    first = known.most_common(1)[0][0][0]
    # An annotation that is a number looks like one more time.
    stop = min(span[1] for span in known if span[0] == first)
    for row, span in zip(rows, spans, strict=True):
        if not span or span[0] != first:
            raise _without_times(row.place)
    first += _numbers_before_the_times([row.cells[first:stop] for row in rows], rows[0].place)
    tiers: dict[tuple[str, str], Tier] = {}
    for place, cells in rows:
        name, speaker, *_ = *cells[:first], "", ""
        times_s = _start_and_end_s(cells[first:stop], place, is_elans=first > 0)
        for number, text in enumerate(cells[stop:], start=stop + 1):
            if text and not (first and text.lower().endswith(".eaf")):
                column = f"column {number}" if number > stop + 1 or not name else ""
                _add(tiers, f"{name} {column}".strip(), speaker, text, times_s)
    if first == 0 and len(tiers) <= 1:  # plain labels, whose unit may be HTK's
        is_plain = stop == 2 and not any(":" in row.cells[0] for row in rows)
        return [] if is_plain else [tier._replace(name="") for tier in tiers.values()]
    return list(tiers.values())


def _span_of_times(cells: list[str]) -> tuple[int, int] | None:
    """Return the first run of two or more cells that are times."""
    kinds = "".join("t" if _TIME_CELL.fullmatch(cell) else "-" for cell in cells)
    run = re.search("tt+", kinds)
    return run.span() if run and run.start() <= 2 else None


def _numbers_before_the_times(runs: Sequence[list[str]], place: str) -> int:
    """Count the cells, such as a participant's number, that only look like times."""

    def has_duration(cells: list[str]) -> bool:
        alike = _in_the_first_form(cells, is_elans=True)
        for triple in (alike, cells):
            if len(triple) == 3:
                start_s, end_s, duration_s = (parse_clock(cell, place) for cell in triple)
                if abs(end_s - start_s - duration_s) < _ROUNDING_S:
                    return True
        return False

    def is_a_pair(cells: list[str]) -> bool:
        return len(cells) == 2 or len(_in_the_first_form(cells, is_elans=True)) == 2

    counts = (0, 1) if len(runs[0]) > 2 and all(run[0].isdecimal() for run in runs) else (0,)
    for fits in (has_duration, is_a_pair):
        for count in counts:
            if all(fits(run[count:]) for run in runs):
                return count
    raise InputError(
        f"{place}: which of its numbers are the start and the end is unclear; keep only those two, "
        "or name the columns in a first row"
    )


def _in_the_first_form(cells: list[str], is_elans: bool) -> list[str]:
    def form(cell: str) -> tuple[int, bool]:
        return cell.count(":"), is_elans and cell.isdecimal()

    return [cell for cell in cells if form(cell) == form(cells[0])]


def _start_and_end_s(cells: list[str], place: str, is_elans: bool) -> list[float]:
    """The end is the next cell in the start's form. ELAN's whole numbers are milliseconds."""
    ends = _in_the_first_form(cells, is_elans)[1:] or cells[1:]
    is_ms = is_elans and all(cell.isdecimal() for cell in (cells[0], ends[0]))
    times_s = [_seconds(cell, place, is_ms) for cell in (cells[0], ends[0])]
    if times_s[0] > times_s[1]:
        raise _without_times(place)
    return times_s


def _add(
    tiers: dict[tuple[str, str], Tier], name: str, speaker: str, text: str, times_s: list[float]
) -> None:
    tier = tiers.setdefault((name, speaker), Tier(name, [], speaker))
    tier.annotations.append(Annotation(" ".join(text.split()), *times_s))


def _labels(lines: Sequence[Line]) -> list[Annotation]:
    """Return the lines, if they start with two times."""
    rows = [match for line in lines if (match := _TIMED_LINE.fullmatch(line.text))]
    if 2 * len(rows) < max(1, len(lines)):
        return []
    ends = [int(row[2]) for row in rows if row[2].isdecimal()]
    is_counted = len(ends) == len(rows) and max(ends) >= _MIN_SAMPLES
    # Two small whole numbers before a space may be those of a chapter and a verse.
    if not is_counted and not all("\t" in row[0] or not row[2].isdecimal() for row in rows):
        return []
    unit = _HTK_UNITS_PER_S if is_counted else 1
    labels = []
    for line in lines:
        row = _TIMED_LINE.fullmatch(line.text)
        times = [float(row[at].replace(",", ".")) for at in (1, 2)] if row else []
        if not row or times[0] > times[1]:
            raise _without_times(line.place)
        if row[3] and not (is_counted and row[3] in _HTK_PAUSES):
            labels.append(Annotation(row[3], times[0] / unit, times[1] / unit))
    num_words = sum(len(label.text.split()) for label in labels)
    if is_counted and num_words > _MAX_WORDS_PER_S * max(ends) / unit:
        raise InputError(
            f"{lines[0].place}: its times seem to count samples or milliseconds, as TIMIT's do; "
            "give them in seconds, or remove them"
        )
    return labels


def _without_times(place: str) -> InputError:
    return InputError(
        f"{place}: does not start with a start and an end time like the other lines; "
        "mend or remove it"
    )


def _refuse_layouts(path: Path, texts: Sequence[str], rows: Sequence[_Row]) -> None:
    """Raise InputError rather than learn a table's columns or a file's stamps as speech."""
    counts = {
        "a table": sum(sum(map(bool, row.cells)) > 1 for row in rows),
        "text with time stamps": sum(bool(_STAMP.search(text)) for text in texts),
        "a Toolbox file": sum(bool(re.match(r"\\_?[a-z]+\s", text)) for text in texts),
    }
    for layout, count in counts.items():
        if 3 * count >= len(texts) > 0:
            raise InputError(
                f"{path}: seems to be {layout}, in a layout that postkws does not know; keep only "
                "what is said, or write START, END and TEXT with tabs between"
            )
