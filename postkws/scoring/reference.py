"""Where the keywords really occur, and which stretches of audio count."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from postkws.errors import Faults, InputError, some
from postkws.formats.nist.ecf import Excerpt, read_ecf
from postkws.formats.nist.kwlist import KeywordList, read_kwlist
from postkws.formats.nist.rttm import Word, read_rttm, read_unscored
from postkws.hits import Track
from postkws.lexicon.spelling import TextNormalizer, respelt

log = logging.getLogger(__name__)

_MAX_GAP_S = 0.5


class ScoredAudio:
    """The excerpts of an ECF, with NIST's count of trials."""

    def __init__(self, excerpts: Sequence[Excerpt]) -> None:
        spans: dict[Track, list[tuple[float, float]]] = defaultdict(list)
        for excerpt in excerpts:
            spans[excerpt.track].append((excerpt.start_s, excerpt.end_s))
        self.tracks = tuple(spans)
        self._spans = [np.array(sorted(track_spans)) for track_spans in spans.values()]
        self.duration_s = _counted_s(excerpts)
        self.num_trials = round(self.duration_s)

    def contains(self, track: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        """Tell which spans lie within one single excerpt; ``track`` indexes ``tracks``."""
        inside = np.zeros(len(track), dtype=bool)
        order = np.argsort(track, kind="stable")
        bounds = np.searchsorted(track[order], np.arange(len(self.tracks) + 1))
        for spans, (first, stop) in zip(self._spans, pairwise(bounds), strict=True):
            rows = order[first:stop]
            latest = np.searchsorted(spans[:, 0], start_s[rows], side="right") - 1
            reach_s = np.maximum.accumulate(spans[:, 1])
            inside[rows] = (latest >= 0) & (end_s[rows] <= reach_s[latest])
        return inside


@dataclass(frozen=True, eq=False)
class Reference:
    """The keywords' occurrences within the scored audio, as columns."""

    kwlist: KeywordList
    audio: ScoredAudio
    keyword: np.ndarray
    track: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray

    @property
    def targets_per_keyword(self) -> np.ndarray:
        """How often each keyword of the list occurs."""
        return np.bincount(self.keyword, minlength=len(self.kwlist.keywords))


@dataclass(frozen=True)
class ReferenceFiles:
    """The three files that say what should be found, and how to read them."""

    ecf: Path
    kwlist: Path
    rttm: Path
    spelling: TextNormalizer | None = None
    encoding: str = ""

    def paths(self) -> list[Path]:
        """Return the ECF, the keyword list and the RTTM."""
        return [self.ecf, self.kwlist, self.rttm]

    def options(self) -> dict[str, object]:
        """Return what else shapes the reference, for a fingerprint."""
        return {"spelling": self.spelling and self.spelling.record(), "encoding": self.encoding}

    def record(self) -> dict[str, Any]:
        """Return all of it as JSON can hold it."""
        return self.options() | {"paths": list(map(str, self.paths()))}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "ReferenceFiles":
        """Undo ``record``."""
        ecf, kwlist, rttm = map(Path, record["paths"])
        spelling = record["spelling"] and TextNormalizer.from_record(record["spelling"])
        return cls(ecf, kwlist, rttm, spelling, record["encoding"])

    def load(self) -> Reference:
        """Find the keywords' occurrences; raise InputError with the faults of all files."""
        return load_reference(self.ecf, self.kwlist, self.rttm, self.spelling, self.encoding)


def load_reference(
    ecf: Path, kwlist: Path, rttm: Path, spelling: TextNormalizer | None = None, encoding: str = ""
) -> Reference:
    """Find the keywords in an RTTM, by NIST's rules.

    Args:
        spelling: applied first to keywords and reference words. NIST has no such step.
    """
    faults = Faults()
    with faults.collect():
        audio = ScoredAudio(_without(read_ecf(ecf, encoding), read_unscored(rttm)))
    with faults.collect():
        keywords = read_kwlist(kwlist, encoding)
    with faults.collect():
        words = read_rttm(rttm, encoding)
    faults.raise_any()
    track_index = {track: index for index, track in enumerate(audio.tracks)}
    words = [word for word in words if word.track in track_index]
    if not words:
        log.warning("%s: no word is in a file and channel that %s lists", rttm, ecf)
    elif lacking := sorted({track.file for track in audio.tracks} - {w.track.file for w in words}):
        log.warning(
            "%s: has no word in %d files of %s, so every hit in them is a false alarm: %s",
            *(rttm, len(lacking), ecf, some(lacking, 10)),
        )
    texts = [keyword.text for keyword in keywords.keywords]
    if spelling:
        spelling = replace(spelling, keep_case=spelling.keep_case or not keywords.ignore_case)
        texts = [" ".join(spelling.reference_words(text)) for text in texts]
        words = respelt(words, spelling)
    if escaped := [text for text in texts if escape(text) != text]:
        log.warning(
            "%s: NIST compares &, < and > in their escaped form, so the plain spelling in the "
            "RTTM does not match %s",
            kwlist,
            some(escaped),
        )
    found = np.array(
        [
            (keyword, track_index[first.track], first.start_s, first.end_s, last.end_s)
            for keyword, first, last in _occurrences(texts, words, keywords.ignore_case, rttm)
        ]
    ).reshape(-1, 5)
    found = found[audio.contains(found[:, 1].astype(int), found[:, 2], found[:, 3])]
    reference = Reference(
        keywords, audio, found[:, 0].astype(int), found[:, 1].astype(int), found[:, 2], found[:, 4]
    )
    if audio.num_trials <= reference.targets_per_keyword.max():
        raise InputError(
            f"{ecf}: its {audio.num_trials} s leave no room for false alarms, as TWV counts one "
            "trial a second; score more audio"
        )
    return reference


def _without(excerpts: Sequence[Excerpt], unscored: Sequence[Excerpt]) -> list[Excerpt]:
    gaps: dict[Track, list[Excerpt]] = defaultdict(list)
    for gap in sorted(unscored):
        gaps[gap.track].append(gap)
    kept = []
    for excerpt in excerpts:
        for gap in gaps[excerpt.track]:
            if gap.start_s < excerpt.end_s and gap.end_s > excerpt.start_s:
                if gap.start_s > excerpt.start_s:
                    kept.append(excerpt._replace(end_s=gap.start_s))
                excerpt = excerpt._replace(start_s=min(gap.end_s, excerpt.end_s))
        kept.append(excerpt)
    return kept


def _occurrences(
    texts: Sequence[str], words: Sequence[Word], ignore_case: bool, rttm: Path
) -> Iterator[tuple[int, Word, Word]]:
    """Yield the keyword index, first word and last word of each occurrence."""

    def compared(text: str) -> str:
        # NIST lowers letter by letter, which differs from str.lower at a final sigma.
        return "".join(letter.lower() for letter in text) if ignore_case else text

    successor = _successors(words, rttm)
    compared_text = {text: compared(text) for text in {word.text for word in words}}
    starts: dict[str, list[int]] = defaultdict(list)
    for index, word in enumerate(words):
        if word.subtype not in ("fp", "frag"):
            starts[compared_text[word.text]].append(index)
    folded = [word.text.casefold() for word in words]
    for keyword, text in enumerate(texts):
        head, *tail = compared(escape(text)).split() or [""]
        tail = [word.casefold() for word in tail]
        for first in starts.get(head, ()):
            last = first
            for expected in tail:
                last = successor[last]
                if last < 0 or folded[last] != expected:
                    break
            else:
                yield keyword, words[first], words[last]


def _successors(words: Sequence[Word], rttm: Path) -> list[int]:
    """Return the index of the word that may follow each word in a phrase, or -1."""
    streams: dict[tuple[Track, str], list[int]] = defaultdict(list)
    for index, word in enumerate(words):
        streams[word.track, word.speaker].append(index)
    successor = [-1] * len(words)
    unsorted = []
    for (track, _), in_file_order in streams.items():
        in_time_order = sorted(in_file_order, key=lambda index: words[index].start_s)
        if in_time_order != in_file_order:
            unsorted.append(track.file)
        for index, following in zip(in_file_order, in_time_order[1:], strict=False):
            if round(words[following].start_s - words[index].end_s, 4) <= _MAX_GAP_S:
                successor[index] = following
    if unsorted:
        log.warning(
            "%s: words are out of time order in %s, so NIST's rule joins the wrong ones into "
            "phrases; sort the file by start time",
            rttm,
            some(unsorted),
        )
    return successor


def _counted_s(excerpts: Sequence[Excerpt]) -> float:
    by_file: dict[str, list[Excerpt]] = defaultdict(list)
    for excerpt in excerpts:
        by_file[excerpt.track.file].append(excerpt)
    total_s = 0.0
    nested = []
    for file, group in by_file.items():
        group.sort(key=lambda excerpt: (excerpt.start_s, excerpt.end_s))
        next_starts_s = [excerpt.start_s for excerpt in group[1:]] + [np.inf]
        for excerpt, next_start_s in zip(group, next_starts_s, strict=True):
            counted_s = min(excerpt.end_s, next_start_s) - excerpt.start_s
            total_s += counted_s / 2 if excerpt.source_type == "splitcts" else counted_s
        if any(inner.end_s < outer.end_s for outer, inner in pairwise(group)):
            nested.append(file)
    if nested:
        log.warning(
            "the ECF nests one excerpt in another in %s; NIST then counts no trials for the "
            "rest of the outer one",
            some(nested),
        )
    return total_s
