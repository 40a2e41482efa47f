"""Text search in a recogniser's word-timed transcript, such as Whisper's."""

import json
import logging
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import combinations, pairwise
from pathlib import Path
from statistics import fmean

import numpy as np

from postkws.corpus.folders import recording_name
from postkws.corpus.sets import DATA, load_utterances, on_tracks
from postkws.errors import InputError, some
from postkws.formats.annotations.whisper_json import read_whisper_json
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.kaldi.specifiers import expand
from postkws.formats.nist.rttm import Word, read_ctm
from postkws.hits import HITS, HitList, Track
from postkws.lexicon.keywords import KEYWORDS, load_keywords
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.spelling import TextNormalizer
from postkws.store import Output, write_json

log = logging.getLogger(__name__)

CONTEXT_EVIDENCE = ("likeness", "is_transcribed", "transcript_confidence", "transcript_count")
_FILE = "transcript.json"
# NIST's limit on a pause within a phrase.
_MAX_GAP_S = 0.5
# A recogniser may stretch a word back over the pause before it; its end is more exact.
_MAX_LETTER_S = 0.1
_MAX_EXTRA_S = 0.4
_SLACK_S = 0.15
_LOWEST_CONFIDENCE = 0.01
_HIGHEST_ROUNDED_CONFIDENCE = 1.5  # some recognisers pass 1 a little


def transcript_files(source: str) -> list[Path]:
    """Return the CTM and JSON files that a name, a pattern or a folder stands for, if any."""
    named = sorted(Path(source).rglob("*")) if Path(source).is_dir() else map(Path, expand(source))
    return [
        path
        for path in named
        if Path(path.name.lower().removesuffix(".gz")).suffix in (".ctm", ".json")
        or path.name == "ctm"
        if not path.name.startswith(".") and not path.name.endswith(".info.json")
    ]


def is_transcript(hits_dir: Path | None) -> bool:
    """Tell whether some stored hits were found in a transcript."""
    return hits_dir is not None and HITS.open(hits_dir).info.get("is_transcript", False)


class Transcript:
    """Normalised words in order of track and time, with the keywords' words by kwid."""

    def __init__(self, words: Sequence[Word], keywords: dict[str, list[str]]) -> None:
        self.words, self.keywords = sorted(words, key=lambda w: (w.track, w.start_s)), keywords

    def save(self, directory: Path) -> None:
        """Write it beside its hits."""
        rows = [[*w.track, w.start_s, w.duration_s, w.text, w.confidence] for w in self.words]
        write_json(directory / _FILE, {"keywords": self.keywords, "words": rows})

    @classmethod
    def beside(cls, hits_dir: Path) -> "Transcript | None":
        """Return the transcript that some stored hits were found in, if they were."""
        if not is_transcript(hits_dir):
            return None
        fields = json.loads((hits_dir / _FILE).read_bytes())
        words = [
            Word(Track(file, channel), start_s, duration_s, text, confidence=confidence)
            for file, channel, start_s, duration_s, text, confidence in fields["words"]
        ]
        return cls(words, fields["keywords"])

    def search(self) -> HitList:
        """Return every occurrence of each keyword, scored by its words' mean confidence."""
        places = defaultdict(list)
        for at, word in enumerate(self.words):
            places[word.text].append(at)
        rows = []
        for kwid, texts in self.keywords.items():
            for said in (
                self.words[at : at + len(texts)] for at in places[texts[0] if texts else ""]
            ):
                is_joined = all(
                    one.track == later.track and later.start_s - one.end_s <= _MAX_GAP_S
                    for one, later in pairwise(said)
                )
                if is_joined and [word.text for word in said] == texts:
                    score = fmean(word.confidence for word in said)
                    duration_s = round(said[-1].end_s - said[0].start_s, 3)
                    rows.append((kwid, said[0].track, said[0].start_s, duration_s, score))
        return HitList.from_rows(list(self.keywords), rows).ranked()

    def context(self, hits: HitList) -> np.ndarray:
        """Return hits by CONTEXT_EVIDENCE: what the recogniser wrote at each, and how surely.

        Likeness, from 0 to 1, is that of the keyword's letters to the closest run of words there.
        The count is the log of how often the recogniser wrote the keyword at all.
        """
        table = np.zeros((len(hits), len(CONTEXT_EVIDENCE)))
        found = self.search().renumbered(hits.kwids, hits.tracks).keyword
        table[:, 3] = np.log1p(np.bincount(found, minlength=len(hits.kwids)))[hits.keyword]
        letters = ["".join(self.keywords[kwid]) for kwid in hits.kwids]
        for row, near in enumerate(self._words_near(hits)):
            if near:
                texts = tuple(word.text for word in near)
                confidence = min(word.confidence for word in near)
                table[row, :3] = _likeness(letters[hits.keyword[row]], texts), 1, np.log(confidence)
        return table

    def _words_near(self, hits: HitList) -> Iterator[list[Word]]:
        by_track: dict[Track, list[Word]] = defaultdict(list)
        for word in self.words:
            by_track[word.track].append(word)
        for words in by_track.values():
            words.sort(key=_middle_s)
        for track, start_s, end_s in zip(hits.track, hits.start_s, hits.end_s, strict=True):
            words = by_track[hits.tracks[track]]
            first = bisect_left(words, start_s - _SLACK_S, key=_middle_s)
            yield words[first : bisect_left(words, end_s + _SLACK_S, key=_middle_s)]


def import_transcript(
    paths: Sequence[Path], data_dir: Path, keywords_dir: Path, lang_dir: Path | None, out_dir: Path
) -> None:
    """Store the keywords' hits in CTM or JSON files, and the transcript itself.

    Raises:
        InputError: if a file is malformed, or names speech that the set lacks.
    """
    lang = LangDirectory(lang_dir) if lang_dir else None
    inputs = [
        DATA.open(data_dir),
        KEYWORDS.open(keywords_dir),
        lang.stored if lang else None,
        *paths,
    ]
    output = Output(out_dir, HITS, {"names": [path.name for path in paths]}, inputs)
    if output.is_current():
        return
    utterances, spelling = load_utterances(data_dir), lang.spelling if lang else TextNormalizer()
    words = _read_words(paths, utterances)
    keywords = {keyword.kwid: _parts(keyword.words) for keyword in load_keywords(keywords_dir)}
    transcript = Transcript([one for word in words for one in _tidied(word, spelling)], keywords)
    hits = transcript.search()
    with output.writing() as work_dir:
        hits.save(work_dir)
        transcript.save(work_dir)
        output.info["is_transcript"] = True
    log.info("%s: %d hits in %d words", out_dir, len(hits), len(transcript.words))
    if silent := sorted({u.track.file for u in utterances} - {word.track.file for word in words}):
        log.warning("%s: the transcript has no word in %s", out_dir, some(silent))


def _read_words(paths: Sequence[Path], utterances: Sequence[Utterance]) -> list[Word]:
    """A JSON file is named after an utterance, a recording, or its audio file."""
    ids = {name: name for u in utterances for name in (u.name, u.recording, u.track.file)}
    of_audio = {
        recording_name(Path(Path(u.audio).name)): u.recording for u in utterances if u.audio
    }
    ends_s: dict[Track, float] = defaultdict(float)
    for utterance in utterances:
        ends_s[utterance.track] = max(ends_s[utterance.track], utterance.end_s or 0.0)
    words: list[Word] = []
    for path in paths:
        if path.suffix.lower() == ".json":
            name = recording_name(Path(path.stem))
            track = Track(ids.get(name) or of_audio.get(name, name), "1")
            own = [word._replace(track=track) for word in read_whisper_json(path)]
        else:
            own = read_ctm(path)
        own = on_tracks(own, utterances, path)
        if strange := sorted({word.track.file for word in own if word.track not in ends_s}):
            raise InputError(f"{path}: {some(strange)} not in the data; give this set's transcript")
        words += (_within(word, ends_s[word.track]) for word in own)
    return _with_probabilities(words)


def _with_probabilities(words: list[Word]) -> list[Word]:
    """Bring confidences that are logs or percentages between 0 and 1, in the same order."""
    values = np.array([word.confidence for word in words] or [1.0])
    if values.min() < 0:
        values -= max(0.0, values.max())
        values = np.exp(values / max(1.0, values.min() / np.log(_LOWEST_CONFIDENCE)))
    elif values.max() > _HIGHEST_ROUNDED_CONFIDENCE:
        values /= max(100.0, values.max())
    return [
        word._replace(confidence=one) for word, one in zip(words, values.tolist(), strict=False)
    ]


def _within(word: Word, end_s: float) -> Word:
    """NIST would drop a hit that passes the end of the audio."""
    start_s = min(max(word.start_s, 0.0), end_s - 0.002)
    return word._replace(start_s=start_s, duration_s=min(word.end_s, end_s - 0.002) - start_s)


def _tidied(word: Word, spelling: TextNormalizer) -> Iterator[Word]:
    longest_s = _MAX_EXTRA_S + _MAX_LETTER_S * len(word.text)
    start_s = max(word.start_s, word.end_s - longest_s)
    confidence = min(1.0, max(_LOWEST_CONFIDENCE, word.confidence))
    texts = _parts(spelling.words(word.text))
    share_s = (word.end_s - start_s) / max(1, len(texts))
    for at, text in enumerate(texts):
        times_s = round(start_s + at * share_s, 3), round(share_s, 3)
        yield Word(word.track, *times_s, text, confidence=confidence)


def _parts(words: Sequence[str]) -> list[str]:
    """Recognisers and transcribers hyphenate differently."""
    return [part for word in words for part in word.split("-") if part]


def _middle_s(word: Word) -> float:
    return word.start_s + word.duration_s / 2


def _likeness(letters: str, texts: tuple[str, ...]) -> float:
    runs = ("".join(texts[first:stop]) for first, stop in combinations(range(len(texts) + 1), 2))
    return max(SequenceMatcher(None, letters, run).ratio() for run in runs)
