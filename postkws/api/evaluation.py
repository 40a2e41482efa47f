"""How well some indexes find the words of the user's own transcripts, by their audio alone."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, TypeVar

from postkws.api.collection import Collection
from postkws.corpus.turns import Turn, read_turns
from postkws.errors import InputError, some
from postkws.formats.nist.kwlist import Keyword
from postkws.index.manifest import load_whole, require_index
from postkws.model.folder import Model
from postkws.progress import Callback
from postkws.retrieval.hit import Hit
from postkws.scoring.transcribed import (
    MIN_LETTERS,
    MIN_PROBABILITY,
    NUM_WORDS,
    Figures,
    JudgedWord,
    TranscribedSet,
    figures_of,
)

log = logging.getLogger(__name__)

_LENGTHS = {"3 or 4 letters": (3, 4), "5 to 7 letters": (5, 7), "8 or more": (8, 1000)}
_NUM_LISTED = 5
_MAX_HEARD_UNITS = 40
# A model that knows this share of the longer turns word for word has been given the transcripts.
_KNOWN_SHARE = 0.1
_LONG_TURN_WORDS = 4
Word = TypeVar("Word", str, Keyword)


class Mistake(NamedTuple):
    """A word that was missed, or a YES that is wrong, with the sounds and the text there."""

    word: str
    recording: str
    start_s: float
    probability: float
    searched: str
    heard: str
    text: str


@dataclass(frozen=True)
class Evaluation:
    """One index's results.

    Attributes:
        figures: of the words that were given, or else of up to 200 of five letters or more.
        by_length: of those, and of as many shorter ones if none were given.
        refused: the words that cannot be searched, which count as missed.
        knows_the_text: whether the model was taught these transcripts, which flatters it.
    """

    index: str
    figures: Figures
    by_length: dict[str, Figures]
    misses: list[Mistake]
    false_hits: list[Mistake]
    refused: list[str]
    knows_the_text: bool

    def record(self) -> dict[str, Any]:
        """Return all of it for JSON. A figure is its value, and the ends of its range."""
        return vars(self) | {
            "figures": self.figures._asdict(),
            "by_length": {name: one._asdict() for name, one in self.by_length.items()},
            "misses": [one._asdict() for one in self.misses],
            "false_hits": [one._asdict() for one in self.false_hits],
        }


def evaluate(
    indexes: str | Path | Sequence[str | Path],
    transcripts: str | Path,
    *,
    tiers: Sequence[str] = (),
    words: Iterable[str] | None = None,
    encoding: str = "",
    progress: Callback | None = None,
    cancel: Event | None = None,
) -> list[Evaluation]:
    """Judge each index on the same words, in the transcribed recordings that all of them hold.

    Args:
        transcripts: a folder of them in any form that ``train_model`` reads.
        words: those to search, in place of a seeded draw of the transcripts' own.

    Raises:
        InputError: if a transcript is faulty, or no recording or no word can be judged.
    """
    paths = [Path(one) for one in ([indexes] if isinstance(indexes, str | Path) else indexes)]
    turns_of = _shared_turns(paths, Path(transcripts), tiers, encoding)
    marks = "".join(Model(path).normalizer.letter_marks for path in paths)
    sets = [TranscribedSet(own, marks) for own in turns_of]
    main, short = sets[0].drawn(), sets[0].drawn(NUM_WORDS, 3, MIN_LETTERS - 1)
    if words is not None:
        given = dict.fromkeys(" ".join(sets[0].words_of(word)) for word in words)
        main, short = [word for word in given if sets[0].num_said(word)], []
        if absent := [word for word in given if word not in main]:
            log.warning("these are no single words of the transcripts: %s", some(absent))
    if not main:
        raise InputError(f"{transcripts}: has none of the words, or no long one; transcribe more")
    evaluations = []
    for path, turns, transcribed in zip(paths, turns_of, sets, strict=True):
        collection = Collection(path, transcripts=False)
        usable = list(searchable(main + short, collection))
        hits_of = collection.search_all(
            usable, min_probability=MIN_PROBABILITY, progress=progress, cancel=cancel
        )
        judged = [transcribed.judge(word, hits_of.get(word, [])) for word in main + short]
        by_length = {
            name: figures_of(own)
            for name, (least, most) in _LENGTHS.items()
            if (own := [one for one in judged if least <= len(one.word) <= most])
        }
        found = [one for one in judged[: len(main)] if one.word in hits_of]
        evaluations.append(
            Evaluation(
                str(path),
                figures_of(judged[: len(main)]),
                by_length,
                list(_misses(found, transcribed, collection, path)),
                _false_hits(found, transcribed, collection),
                [word for word in main + short if word not in hits_of],
                _knows(Model(path), [turn for own in turns.values() for turn in own]),
            )
        )
    return evaluations


def searchable(words: Iterable[Word], collection: Collection) -> Iterator[Word]:
    """Yield the words that the collection can pronounce."""
    for word in words:
        try:
            collection.pronunciations(word)
        except InputError:
            continue
        yield word


def _shared_turns(
    indexes: Sequence[Path], folder: Path, tiers: Sequence[str], encoding: str
) -> list[dict[str, list[Turn]]]:
    """Return, for each index, the turns by the paths under which it gives its hits."""
    paths_of: list[dict[str, str]] = []
    for index in indexes:
        require_index(index)
        manifest = load_whole(index)
        states = ((entry, manifest.state_of(path)) for path, entry in manifest.files.items())
        paths_of.append({e.fingerprint: state.path for e, state in states if not state.is_changed})
    contents_of = {Path(path): contents for contents, path in paths_of[0].items()}
    skipped: dict[str, str] = {}
    found = read_turns(folder, list(contents_of), tiers, encoding, skipped)
    shared = {
        contents_of[audio]: own.turns
        for audio, own in found.items()
        if all(contents_of[audio] in paths for paths in paths_of)
    }
    skipped |= {str(a): "not in every index" for a in found if contents_of[a] not in shared}
    reasons = some([f"{name} ({why})" for name, why in skipped.items()])
    if not shared:
        raise InputError(
            f"{folder}: has no transcript of an indexed recording ({reasons or 'no file fits'}); "
            "give each the name of its recording"
        )
    if skipped:
        log.warning("not judged: %s", reasons)
    return [{paths[contents]: turns for contents, turns in shared.items()} for paths in paths_of]


def _misses(
    words: Sequence[JudgedWord[Hit]],
    transcribed: TranscribedSet,
    collection: Collection,
    index: Path,
) -> Iterator[Mistake]:
    """Show each of the worst words at its best right hit, or with none, in its shortest turn."""
    manifest = load_whole(index)
    names = {manifest.state_of(path).path: name for path, name in manifest.names().items()}
    missed = [one for one in words if not any(one.yes)]
    for word, _, hits in sorted(missed, key=lambda w: (w.average_precision, -w.num_said))[
        :_NUM_LISTED
    ]:
        path, turn = min(transcribed.places_of(word), key=lambda place: len(place[1].text))
        end_s = min(turn.end_s or turn.start_s + 1, turn.start_s + 10)
        in_the_turn = Hit(word, names[path], "", turn.start_s, end_s, 0.0, path)
        yield _mistake(
            next((h for h, is_right in hits if is_right), in_the_turn), transcribed, collection
        )


def _false_hits(
    words: Sequence[JudgedWord[Hit]], transcribed: TranscribedSet, collection: Collection
) -> list[Mistake]:
    firsts = (next((hit for hit, is_right in one.hits if not is_right), None) for one in words)
    wrong = sorted((hit for hit in firsts if hit and hit.decision), key=lambda h: -h.probability)
    return [_mistake(hit, transcribed, collection) for hit in wrong[:_NUM_LISTED]]


def _mistake(hit: Hit, transcribed: TranscribedSet, collection: Collection) -> Mistake:
    searched = hit.pronunciation or next(iter(collection.pronunciations(hit.keyword)))
    try:
        heard = " ".join(collection.heard(hit)[:_MAX_HEARD_UNITS])
    except InputError:  # the turn lies beyond its recording
        heard = ""
    place = hit.recording, hit.start_s, hit.probability
    return Mistake(hit.keyword, *place, searched, heard, transcribed.text_at(hit))


def _knows(model: Model, turns: Sequence[Turn]) -> bool:
    known = set(map(tuple, model.lang.sentences()))
    said = [tuple(model.normalizer.words(turn.text)) for turn in turns]
    long = [words for words in said if len(words) >= _LONG_TURN_WORDS] or said
    return sum(words in known for words in long) > _KNOWN_SHARE * len(long)
