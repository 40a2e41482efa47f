"""Subtitles (.srt and .vtt) through pysubs2, and plain transcripts (.txt and .lab)."""

import html
import re
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.spreadsheet import read_list
from postkws.formats.text import Line, read_lines, read_text
from postkws.formats.tiers import Annotation

# "ANNA:", "Speaker 2:" or ">>" at the start of a line.
_SPEAKER = re.compile(r"(?m)^[-\s]*(?:>>+\s*)?(?:([^\W\d][\w.]*(?: [\w.]+){0,2}):(?=\s|$))?")
# Audacity's and WaveSurfer's labels in seconds, or HTK's in units of 100 ns.
_TIME = r"([0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]{1,2})?)"
_TIMED_LINE = re.compile(rf"{_TIME}\s+{_TIME}(?:\s+(.*))?")
_HTK_UNITS_PER_S = 10_000_000


def read_subtitles(path: Path, encoding: str = "") -> list[Annotation]:
    """Return the cues in order, without markup, speakers' names, or lines that only roll on.

    Raises:
        InputError: if the file has text but no cue.
    """
    import pysubs2

    text = read_text(path, encoding)
    # pysubs2 takes a cue's name, a note or a style for more text of the cue before it.
    blocks = (re.search(r"(?ms)^[^\n]*-->.*", block) for block in re.split(r"\n\n+", text))
    cues = "\n\n".join(f"{n}\n{block[0]}" for n, block in enumerate(blocks, start=1) if block)
    cues = re.sub(r"(?m)^.*-->.*", lambda times: times[0].replace(",", "."), cues)
    try:
        events = pysubs2.SSAFile.from_string(re.sub(r"<[\d:.]+>", "", cues), "vtt").events
    except (ValueError, pysubs2.Pysubs2Error):
        events = []
    if len(events) < cues.count("-->") or (not events and text.strip() not in ("", "WEBVTT")):
        raise InputError(f"{path}: cannot be read as subtitles; write times as 00:01:02,500")
    result: list[Annotation] = []
    shown = ""
    for event in sorted(events):
        said = _SPEAKER.sub(_unless_speech, html.unescape(event.plaintext))
        lines = [line.strip() for line in said.split("\n") if line.strip()]
        is_rolling = result and event.start - 1000 * (result[-1].end_s or 0) < 50
        repeats = (
            bool(is_rolling) and lines[:1] == [shown] and (len(lines) > 1 or event.duration < 50)
        )
        shown = lines[-1] if lines else shown
        if words := " ".join(lines[repeats:]):
            result.append(Annotation(words, event.start / 1000, event.end / 1000))
    return result


def read_plain_transcript(path: Path, encoding: str = "") -> list[Annotation]:
    """Return the whole text with no times; or its lines, if they start with two times.

    Raises:
        InputError: if most lines have times, and one has none or ends before it starts.
    """
    # Audacity writes a label's frequencies on a line that starts with a backslash.
    lines = [line for line in read_list(path, encoding) if not line.text.startswith("\\")]
    rows = [match for line in lines if (match := _TIMED_LINE.fullmatch(line.text))]
    is_htk = all(row[2].isdecimal() and int(row[2]) >= _HTK_UNITS_PER_S / 100 for row in rows)
    # Two whole numbers before a space may be those of a chapter and a verse.
    is_seconds = all("\t" in row[0] or not row[2].isdecimal() for row in rows)
    if 2 * len(rows) < max(1, len(lines)) or not (is_htk or is_seconds):
        return [
            Annotation(" ".join(w for _, text in read_lines(path, encoding) for w in text.split()))
        ]
    times = [_times(line) for line in lines]
    unit = _HTK_UNITS_PER_S if is_htk else 1
    return [
        Annotation(row[3], start / unit, end / unit)
        for row, (start, end) in zip(rows, times, strict=True)
        if row[3] and not (is_htk and row[3] in ("sil", "sp", "pau"))
    ]


def _times(line: Line) -> list[float]:
    row = _TIMED_LINE.fullmatch(line.text)
    times = [float(row[at].replace(",", ".")) for at in (1, 2)] if row else []
    if not times or times[0] > times[1]:
        raise InputError(
            f"{line.place}: does not start with a start and an end time like the other lines; "
            "mend or remove it"
        )
    return times


def _unless_speech(match: re.Match[str]) -> str:
    """A label is in capitals, or has them at the start of each word."""
    return "" if not match[1] or match[1].isupper() or match[1].istitle() else match[0]
