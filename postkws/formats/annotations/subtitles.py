"""Subtitles (.srt and .vtt), through pysubs2."""

import html
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation
from postkws.formats.text import read_text

# "ANNA:", "Speaker 2:" or ">>" at the start of a line.
_LABEL = re.compile(r"(?m)^[-\s]*(?:>>+\s*)?(?:([^\W\d][\w.]*(?: [\w.]+){0,2}):(?=\s|$))?")
_NOT_SHOWN = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)")
# Names such as "Anna:" are believed if each recurs, and this share of the cues has one.
_MIN_NAMED_SHARE = 0.2


def read_subtitles(
    path: Path, encoding: str = "", speakers: set[str] | None = None
) -> list[Annotation]:
    """Return the cues in order, without markup, speakers' names, or lines that only roll on.

    Args:
        speakers: gains the labels that were removed as speakers' names.

    Raises:
        InputError: if the file has text but no cue.
    """
    import pysubs2

    text = read_text(path, encoding)
    cues = "\n\n".join(f"{number}\n{cue}" for number, cue in enumerate(_cues(text), start=1))
    cues = re.sub(r"(?m)^.*-->.*", lambda times: times[0].replace(",", "."), cues)
    try:
        events = pysubs2.SSAFile.from_string(re.sub(r"<[\d:.]+>", "", cues), "vtt").events
    except (ValueError, pysubs2.Pysubs2Error):
        events = []
    if len(events) < cues.count("-->") or (not events and text.strip() not in ("", "WEBVTT")):
        raise InputError(f"{path}: cannot be read as subtitles; write times as 00:01:02,500")
    result: list[Annotation] = []
    shown, names = "", _speakers([html.unescape(event.plaintext) for event in events])
    if speakers is not None:
        speakers |= names

    def unless_speech(label: re.Match[str]) -> str:
        return "" if not label[1] or label[1] in names else label[0]

    for event in sorted(events):
        said = _LABEL.sub(unless_speech, html.unescape(event.plaintext))
        lines = [line.strip() for line in said.split("\n") if line.strip()]
        is_rolling = result and event.start - 1000 * (result[-1].end_s or 0) < 50
        repeats = (
            bool(is_rolling) and lines[:1] == [shown] and (len(lines) > 1 or event.duration < 50)
        )
        shown = lines[-1] if lines else shown
        if words := " ".join(lines[repeats:]):
            result.append(Annotation(words, event.start / 1000, event.end / 1000))
    return result


def _cues(text: str) -> Iterator[str]:
    """Yield each cue from its times on. pysubs2 would take a name or a note for its text."""
    cue: list[str] = []
    for block in re.split(r"\n\s*\n", text.strip()):
        lines = block.split("\n")
        if "-->" not in block and _NOT_SHOWN.match(block):
            continue
        for number, line in enumerate(lines):
            is_before_times = "-->" in "".join(lines[number + 1 : number + 2])
            if "-->" in line:
                yield from ["\n".join(cue)] if cue else []
                cue = [line]
            elif cue and not (is_before_times and (number == 0 or line.strip().isdecimal())):
                cue.append(line)
    yield from ["\n".join(cue)] if cue else []


def _speakers(texts: Sequence[str]) -> set[str]:
    """A word before a colon may well be speech, as in "Akasema: njoo"."""
    counts = Counter(label[1] for text in texts for label in _LABEL.finditer(text) if label[1])
    names = {label for label in counts if label.isupper() or label[-1].isdigit()}
    recurring = {label for label, count in counts.items() if label.istitle() and count > 1}
    if len(recurring) > 1 and sum(counts[one] for one in recurring) > _MIN_NAMED_SHARE * len(texts):
        names |= recurring
    return names
