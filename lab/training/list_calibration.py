"""Calibrate the universal head for a language that has a word list.

Each set is searched as a user would search it, and the fit is of the probabilities that the user
sees, after a word's hits have been judged together.
"""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from lab.benchmark.transcribed import read_transcribed
from postkws.combine.calibration import Calibration
from postkws.combine.derived import select_columns
from postkws.combine.word_rate import in_collection
from postkws.errors import InputError
from postkws.index.reader import IndexReader, OpenShard
from postkws.index.shards import method_of, open_shard
from postkws.model.folder import Model
from postkws.retrieval.hit import Hit
from postkws.retrieval.odds_expansion import OddsExpander
from postkws.search.word_odds.features import FEATURE_NAMES, WORD_FEATURES
from postkws.search.word_odds.search import Candidates, search
from postkws.search.word_odds.variants import VariantOptions

NAMES = FEATURE_NAMES + WORD_FEATURES
_MIN_LETTERS = 3
_NUM_SAID = 400
_NUM_ABSENT_OF_A_KIND = 50
_MAX_HITS = 300
_HITS_FOR_AN_OCCURRENCE = 3
_LEAST_HITS = 25
_STIFFNESS = 10.0
# The head has heard most of these sets, and is wrong more often in a user's.
_WRONG_WEIGHT = 1.5
_ROUNDS = 3
_SLACK = 1e-6


class Searched(NamedTuple):
    """A word's candidates by NAMES, with their truth, in a set of so many hours."""

    word: str
    num_said: int
    table: np.ndarray
    is_correct: np.ndarray
    hours: float

    def probabilities(self, calibration: Calibration) -> tuple[np.ndarray, np.ndarray]:
        """Return those of each place alone, and those that a search gives."""
        alone = calibration.judge(NAMES, self.table)
        text_probability = np.exp(self.table[0, NAMES.index("text_probability")])
        return alone, in_collection(alone, self.hours, text_probability)


def search_set(index: Path, source: Path) -> list[Searched]:
    """Search an index for words that its source has, for made-up ones, and for listed ones."""
    model, transcribed = Model(index), read_transcribed(source)
    method, expander = method_of(model), OddsExpander(model.background, VariantOptions())
    reader = IndexReader([index], method)
    (part,) = reader.parts
    listed = [word for word in model.background.vocabulary.words if len(word) >= _MIN_LETTERS]
    unsaid = [word for word in listed if not transcribed.num_said(word)]
    words = transcribed.drawn(_NUM_SAID, _MIN_LETTERS)
    words += transcribed.made_up(words)[:_NUM_ABSENT_OF_A_KIND]
    words += random.Random(0).sample(unsaid, min(_NUM_ABSENT_OF_A_KIND, len(unsaid)))
    queries = {}
    for word in words:
        try:
            (queries[word],) = expander.typed(word)
        except InputError:
            continue
    words, results = list(queries), []
    speech = open_shard(index, part.shard, method)
    for found in search(model.background, speech, list(queries.values()), _MAX_HITS):  # type: ignore[arg-type]
        word = words[found.query_number]
        num_said = transcribed.num_said(word)
        hits = list(_as_hits(found, part))[: _LEAST_HITS + _HITS_FOR_AN_OCCURRENCE * num_said]
        truth = dict(transcribed.judge(word, hits).hits)
        rows = [row for row, hit in enumerate(hits) if hit in truth]
        table = found.features(slice(len(hits)))[rows] if rows else np.empty((0, len(NAMES)))
        is_correct = np.array([truth[hits[row]] for row in rows], bool)
        results.append(Searched(word, num_said, table, is_correct, reader.hours))
    return results


def fit_calibration(start: Calibration, all_searched: Sequence[Searched]) -> Calibration:
    """A common word counts for no more than the root of its occurrences."""
    searched = [one for one in all_searched if len(one.table)]
    table = np.concatenate([one.table for one in searched])
    is_correct = np.concatenate([one.is_correct for one in searched])
    counts = np.concatenate([np.full(len(s.table), max(1, s.num_said) ** -0.5) for s in searched])
    counts = np.where(is_correct, counts, _WRONG_WEIGHT * counts)
    start = fitted = start.extended(NAMES, table)
    columns = select_columns(NAMES, table, start.names)
    for _ in range(_ROUNDS):
        pairs = np.hstack([one.probabilities(fitted) for one in searched]).clip(_SLACK, 1 - _SLACK)
        alone, together = logit(pairs)
        fitted = start.fitted(columns, is_correct, _STIFFNESS, counts, together - alone)
    return fitted


def _as_hits(found: Candidates, part: OpenShard) -> Iterator[Hit]:
    for candidate in found.places:
        place = part.places[candidate["segment"]][0]
        start_s, end_s = (float(candidate[edge] * found.model.step_s) for edge in ("start", "end"))
        yield Hit("", place.recording, place.channel, start_s, end_s, 0.0, place.path)
