"""Fit the calibration that every CTC recogniser shares."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.ctc_records import encode
from postkws.acoustic.encoder.channels import any_channel
from postkws.acoustic.recogniser.labels import BLANK, DELIMITER
from postkws.acoustic.recogniser.model import Recogniser
from postkws.combine.calibration import Calibration
from postkws.combine.word_rate import NEW_WORDS_AN_HOUR
from postkws.corpus.reading import read_source
from postkws.formats.audio.recording import open_recording
from postkws.scoring.transcribed import plain_words
from postkws.search.ctc.search import (
    FEATURE_NAMES,
    CtcFormat,
    CtcQuery,
    CtcSpeech,
    confidence_features,
    find_candidates,
)

# Other models are less sure of themselves, or mark no edges of words. These stand in for them.
_TEMPERATURES_AND_DELIMITERS = ((1.0, True), (1.6, True), (2.5, True), (1.3, False))
_MIN_LETTERS = 3
_NUM_WORDS = 500
_MAX_HITS = 25
_STIFFNESS = 3.0

# An utterance's words, and its frames by labels.
Heard = tuple[list[str], np.ndarray]


def hear(
    model: Recogniser, source: Path, minutes: float, is_degraded: bool, cache_dir: Path
) -> Iterator[Heard]:
    """Yield a seeded draw of a set that has a file for each utterance."""
    utterances = read_source(source)
    random.Random(0).shuffle(utterances)
    cache_dir.mkdir(parents=True, exist_ok=True)
    for number, utterance in enumerate(utterances):
        path = cache_dir / f"{utterance.name}.npy"
        if not path.exists():
            with open_recording(utterance.audio) as recording:
                samples = np.concatenate(
                    [*recording.blocks(0, recording.duration_s, model.rate_hz)]
                )
            rng = np.random.default_rng(number)
            for _ in range(2 * is_degraded):  # once is too mild for the speech that it knows best
                samples = any_channel(samples, model.rate_hz, rng)
            np.save(path, np.concatenate([*model.posteriors([samples])]))
        frames = np.load(path)
        yield plain_words(utterance.text or ""), frames
        minutes -= len(frames) * model.frame_shift_s / 60
        if minutes <= 0:
            return


def fit_calibration(model: Recogniser, sets: Sequence[Sequence[Heard]]) -> Calibration:
    """Search each set for its own words, and learn which hits lie in an utterance that has one."""
    parts = [
        part
        for heard in sets
        for temperature, has_delimiter in _TEMPERATURES_AND_DELIMITERS
        for part in _judged_hits(model, heard, temperature, has_delimiter)
    ]
    table, is_correct, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    start = Calibration.untrained(FEATURE_NAMES, table)
    return start.fitted(table, is_correct, _STIFFNESS, counts)


def _judged_hits(
    model: Recogniser, heard: Sequence[Heard], temperature: float, has_delimiter: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each word's features, truth and weights, as if it were said once an hour."""
    form = CtcFormat(len(model.labels), model.frame_shift_s, has_delimiter)
    records = [
        encode([_changed(frames, temperature, has_delimiter)], *form[1:]) for _, frames in heard
    ]
    lengths = np.array(list(map(len, records)))
    speech = CtcSpeech(np.concatenate(records), np.cumsum(lengths) - lengths, lengths, form)
    hours = lengths.sum() * form.frame_shift_s / 3600
    vocabulary = sorted({word for words, _ in heard for word in words if len(word) >= _MIN_LETTERS})
    for word in random.Random(0).sample(vocabulary, min(_NUM_WORDS, len(vocabulary))):
        if not (spellings := model.labels.spellings(word)):
            continue
        query = CtcQuery(spellings[:1], [1.0])
        unclaimed = [words.count(word) for words, _ in heard]
        num_said = sum(unclaimed)
        places, is_correct = find_candidates(speech, query)[: _MAX_HITS + num_said], []
        for segment in places["segment"]:
            is_correct.append(unclaimed[segment] > 0)
            unclaimed[segment] -= 1
        counts = np.where(is_correct, 1 / num_said, 1 / (NEW_WORDS_AN_HOUR * hours))
        yield confidence_features(speech, query, places), np.array(is_correct, bool), counts


def _changed(frames: np.ndarray, temperature: float, has_delimiter: bool) -> np.ndarray:
    changed = frames ** (1 / temperature)
    if not has_delimiter:
        changed[:, BLANK] += changed[:, DELIMITER]
        changed[:, DELIMITER] = 0
    return changed / changed.sum(axis=1, keepdims=True)
