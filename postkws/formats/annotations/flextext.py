"""Interlinear texts (.flextext), as FLEx, SayMore and ELAN export them."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation, Tier, Transcript, with_own_times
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
    systems = _writing_systems(root)
    turns: dict[str, list[tuple[str, Annotation]]] = {}
    for phrase, times_s in timed:
        speaker = phrase.get("speaker", "") if has_times else ""
        for system, text in _baselines(phrase, systems).items():
            turns.setdefault(system, []).append((speaker, Annotation(text, *times_s)))
    said: dict[tuple[str, str], list[Annotation]] = {}
    for system, own in turns.items():
        for speaker, annotation in with_own_times(own):
            said.setdefault((system, speaker), []).append(annotation)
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


def _writing_systems(root: Element) -> list[str]:
    """Return the commonest, and any that stands beside another. The rest are other languages."""
    counts: Counter[str] = Counter()
    alternatives = []
    for element in root.iter():
        own = list(_forms(element, "txt"))
        counts.update(own)
        alternatives += own if len(own) > 1 else []
    return list(dict.fromkeys([*(system for system, _ in counts.most_common(1)), *alternatives]))


def _baselines(phrase: Element, systems: Sequence[str]) -> dict[str, str]:
    """Return the text in each writing system: the phrase's own, or else that of its words.

    FLEx lists a word of another language as punctuation.
    """
    parts = [_forms(phrase, "txt")]
    if not parts[0]:
        words = phrase.findall("words/word")
        parts = [_forms(word, "txt") or _forms(word, "punct") for word in words]
        parts = [forms for forms in parts if any(map(str.isalnum, "".join(forms.values())))]
    if not parts:
        return {}
    return {
        system: " ".join(forms.get(system) or next(iter(forms.values())) for forms in parts)
        for system in systems
    }


def _forms(element: Element, kind: str) -> dict[str, str]:
    items = element.findall(f"item[@type='{kind}']")
    texts = {item.get("lang", "txt"): " ".join("".join(item.itertext()).split()) for item in items}
    return {system: text for system, text in texts.items() if text}
