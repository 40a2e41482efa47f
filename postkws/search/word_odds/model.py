"""The background model, and all else that the word-odds search knows of a language."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.states import PRIOR_SCALE, States
from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats, load_sound_map, load_unit_pairs
from postkws.lexicon.graphemes import without_accents
from postkws.lexicon.lang import SILENCE, LangDirectory, number_units
from postkws.lexicon.spelling import script_of
from postkws.search.word_odds.background import (
    Loop,
    boundary_weights,
    build_loops,
    spelling_bigram,
    word_probabilities,
)
from postkws.search.word_odds.vocabulary import SAME, Vocabulary
from postkws.store import digest_of

ACOUSTIC_SCALE = 0.85
OOV_PROBABILITY = 1e-5
# Keeps stored weights within float32.
_MAX_LOG_WEIGHT = 70.0

# The columns of a step that follow its units' likelihoods: the weights of a word boundary before
# and after it; and for a plain loop that knows no words, the same and a factor on the likelihoods.
BEFORE, AFTER, PLAIN_BEFORE, PLAIN_SCALE, PLAIN_AFTER = range(-5, 0)


class TextFeatures(NamedTuple):
    """A keyword's log probability, 1 if it is a phrase, and the log count of its rarest pair."""

    text_probability: float
    is_phrase: float
    pair_count: float


class OddsModel:
    """A language with the statistics of its units.

    Attributes:
        vocabulary: the lexicon's words, and those of any word list.
        gap: the number that stands in a query for any sounds within a word.
        stay: the probability that each unit lasts another step.
        sound_map: if the front end is the universal head, each of its sounds' share in each unit.
        num_stored_classes: those sounds, or else the units; an index holds their posteriors.
    """

    def __init__(self, lang_dir: Path, stats_dir: Path) -> None:
        self.lang, self.stats = LangDirectory(lang_dir), UnitStats.load(stats_dir)
        self.sources = [self.lang.stored, UNIT_STATS.open(stats_dir)]
        self.digest = digest_of([source.digest for source in self.sources])
        self.units: list[str] = self.sources[1].info["units"]
        self.frame_shift_s: float = self.sources[1].info["frame_shift_s"]
        self.silence, self.gap = self.units.index(SILENCE), len(self.units)
        self._states = States(stats_dir)
        self.frames_per_step = self._states.frames_per_step
        self.step_s = self.frames_per_step * self.frame_shift_s
        self.stay = (1 - self.frames_per_step / self.stats.average_frames).clip(0.2, 0.95)
        self.prior_factors = np.exp(-ACOUSTIC_SCALE * self.stats.log_priors(PRIOR_SCALE))
        self.sound_map = load_sound_map(stats_dir)
        self._unit_pairs = load_unit_pairs(stats_dir)
        self.num_stored_classes = len(self.units if self.sound_map is None else self.sound_map)
        lexicon, sentences = self.lang.spoken_words(self.units), self.lang.sentences()
        self.vocabulary = Vocabulary(lexicon, word_probabilities(list(lexicon), sentences))
        if self.lang.listed:
            number = {unit: at for at, unit in enumerate(self.units) if at != self.silence}
            numbers = np.array([number.get(unit, -1) for unit in self.lang.units])
            self.vocabulary.add_list(self.lang.listed, numbers, sum(map(len, sentences)))
        self._pair_counts = Counter(pair for words in sentences for pair in pairwise(words))

    @cached_property
    def _word_loops(self) -> tuple[Loop, Loop]:
        return build_loops(self.vocabulary, self.spelling, self.silence)

    @cached_property
    def _plain_loops(self) -> tuple[Loop, Loop]:
        """These know only how words are spelt."""
        return build_loops(Vocabulary({}, {}), self.spelling, self.silence)

    @cached_property
    def spelling(self) -> np.ndarray:
        """The ``spelling_bigram`` of the lexicon."""
        return spelling_bigram(self.vocabulary, len(self.units), self.silence, self._unit_pairs)

    def steps(self, frames: np.ndarray) -> np.ndarray:
        """Return, for each step, the units' scaled likelihoods and then the five named columns."""
        scores, weights = self.log_weights(frames)
        log_scale, named_columns = weights[:, :1], weights[:, 1:]
        logs = np.hstack([scores - log_scale, named_columns])
        return np.exp(logs.clip(-_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT)).astype(np.float32)

    def log_weights(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each step's log likelihoods, and the logs of its scale and the named columns."""
        scores = ACOUSTIC_SCALE * self._states.scores(frames)
        likelihoods = np.exp(scores)
        before, scale, after = boundary_weights(self._word_loops, likelihoods, self.stay).T
        plain = boundary_weights(self._plain_loops, likelihoods, self.stay)
        plain_before, plain_scale, plain_after = plain.T
        columns = scale, before, after, plain_before, scale - plain_scale, plain_after
        return scores, np.column_stack(columns).clip(-_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT)

    def text_features(self, words: Sequence[str]) -> TextFeatures:
        """Return what the language's text says of a keyword, given its normalised words."""
        log_probability = sum(math.log(self._probability(word)) for word in words)
        pair_count = min((self._pair_counts[pair] for pair in pairwise(words)), default=0)
        return TextFeatures(log_probability, float(len(words) > 1), math.log1p(pair_count))

    def is_foreign(self, words: Sequence[str]) -> bool:
        """Tell whether a word is in another script than the word list, and has no twin there."""
        script = self.vocabulary.list_script
        in_another = (word for word in words if script and script_of(word) not in ("", script))
        return any(self._probability(word) == OOV_PROBABILITY for word in in_another)

    def twins(self, word: str, units: Sequence[int] | np.ndarray) -> set[str]:
        """Return the known words that are taken for the same word, as a list may spell otherwise.

        They sound the same. If the word itself is known, they differ from it only in marks.
        """
        vocabulary = self.vocabulary
        alike = {vocabulary.words[at] for at in np.flatnonzero(vocabulary.relations(units) == SAME)}
        if word not in vocabulary.probability_of:
            return alike
        return {other for other in alike if _bare(other) == _bare(word)} | {word}

    @cached_property
    def _probability(self) -> Callable[[str], float]:
        return cache(self._look_up)

    def _look_up(self, word: str) -> float:
        known = self.vocabulary.probability_of
        if not self.vocabulary.list_script:
            return known.get(word, OOV_PROBABILITY)
        said, _ = self.lang.pronounce([word])
        (variants,) = number_units({word: said.get(word, [])}, self.units).values()
        twins = self.twins(word, variants[0]) if variants else set()
        return sum(known[one] for one in sorted(twins)) or OOV_PROBABILITY


def _bare(word: str) -> str:
    return "".join(filter(str.isalpha, without_accents(word)))
