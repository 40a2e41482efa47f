"""Transcriber's files (.trs)."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from postkws.formats.annotations.tiers import UNCLEAR, Annotation, Tier, Transcript
from postkws.formats.text import parse_number
from postkws.formats.xml import read_tree

# Its codes for speech that is unintelligible, or too faint.
_UNCLEAR_EVENTS = ("pi", "pif")


def read_transcriber(path: Path, encoding: str = "") -> Transcript:
    """Return an unnamed tier for each speaker; raise InputError if the file is damaged."""
    root = read_tree(path, "Trans", "Transcriber", encoding)
    names = {one.get("id", ""): one.get("name", "") for one in root.iter("Speaker")}
    tiers: dict[str, Tier] = {}
    for turn in root.iter("Turn"):
        for speaker, annotation in _segments(turn, str(path)):
            tier = tiers.setdefault(speaker, Tier("", [], names.get(speaker) or speaker))
            tier.annotations.append(annotation)
    return Transcript(list(tiers.values()), [root.get("audio_filename", "")])


def _segments(turn: Element, place: str) -> Iterator[tuple[str, Annotation]]:
    """A Sync starts a segment. Where several speak at once, a Who says whose words follow."""
    speakers = dict(enumerate(turn.get("speaker", "").split(), start=1))
    times_s = [parse_number(turn.get("startTime", ""), place, "a turn's startTime")]
    who = 1
    pieces: list[dict[int, str]] = [{who: turn.text or ""}]
    for child in turn:
        text = child.tail or ""
        if child.tag == "Sync":
            times_s.append(parse_number(child.get("time", ""), place, "a Sync's time"))
            pieces.append({})
        elif child.tag == "Who":
            who = int(parse_number(child.get("nb", ""), place, "a Who's nb"))
        elif child.tag == "Event" and child.get("desc") in _UNCLEAR_EVENTS:
            text = f"{UNCLEAR} {text}"
        pieces[-1][who] = f"{pieces[-1].get(who, '')} {text}"
    times_s.append(parse_number(turn.get("endTime", ""), place, "a turn's endTime"))
    for number, text_of in enumerate(pieces):
        for who, text in text_of.items():
            if words := text.split():
                annotation = Annotation(" ".join(words), times_s[number], times_s[number + 1])
                yield speakers.get(who, ""), annotation
