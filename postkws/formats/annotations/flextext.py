"""Interlinear texts (.flextext), as FLEx, SayMore and ELAN export them."""

from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation, Tier, Transcript
from postkws.formats.text import parse_number
from postkws.formats.xml import read_tree


def read_flextext(path: Path, encoding: str = "") -> Transcript:
    """Return the baseline, by speaker. With several writing systems, tiers are named for theirs.

    Raises:
        InputError: if the file is damaged, or holds several texts or recordings.
    """
    root = read_tree(path, "document", "FLEx", encoding)
    # Some versions of FLEx call a phrase a word.
    phrases = [phrase for group in root.iter("phrases") for phrase in group]
    recordings = {phrase.get("media-file") for phrase in phrases} - {None, ""}
    if len(root.findall("interlinear-text")) > 1 or len(recordings) > 1:
        raise InputError(f"{path}: holds several texts or recordings; export each by itself")
    timed = [(phrase, _times_s(phrase, str(path))) for phrase in phrases]
    has_times = any(times_s for _, times_s in timed)
    said: dict[tuple[str, str], list[Annotation]] = {}
    for phrase, times_s in timed:
        speaker = phrase.get("speaker", "") if has_times else ""
        for system, text in _baselines(phrase).items():
            said.setdefault((system, speaker), []).append(Annotation(text, *times_s))
    has_one_system = len({system for system, _ in said}) == 1
    tiers = []
    for (system, speaker), annotations in said.items():
        if not has_times:
            annotations = [Annotation(" ".join(one.text for one in annotations))]
        tiers.append(Tier("" if has_one_system else system, annotations, speaker))
    return Transcript(tiers, [unquote(one.get("location", "")) for one in root.iter("media")])


def _times_s(phrase: Element, place: str) -> list[float]:
    names = "begin-time-offset", "end-time-offset"
    if not all(phrase.get(name) for name in names):
        return []
    return [parse_number(phrase.attrib[name], place, name) / 1000 for name in names]


def _baselines(phrase: Element) -> dict[str, str]:
    """Return the text in each writing system: the phrase's own, or else that of its words."""
    for query in ("item[@type='txt']", "words/word/item[@type='txt']"):
        words: dict[str, list[str]] = {}
        for item in phrase.findall(query):
            if own := "".join(item.itertext()).split():
                words.setdefault(item.get("lang", "txt"), []).extend(own)
        if words:
            return {system: " ".join(own) for system, own in words.items()}
    return {}
