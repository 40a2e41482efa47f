"""All that the word-odds search knows of a language, before it hears any speech."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from postkws.acoustic.states import PRIOR_SCALE, States
from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats
from postkws.lexicon.lang import SILENCE, Lang
from postkws.search.word_odds.background import (
    Loop,
    boundary_weights,
    build_loops,
    spelling_bigram,
    word_probabilities,
)

ACOUSTIC_SCALE = 0.85
OOV_PROBABILITY = 1e-5
# Keeps stored weights within float32.
_MAX_LOG_WEIGHT = 70.0

# The columns of a step that follow its units' likelihoods.
BEFORE, AFTER, PLAIN_BEFORE, PLAIN_SCALE, PLAIN_AFTER = range(-5, 0)


class OddsModel:
    """``probabilities`` are those of the lexicon's words; ``stay``, of each unit lasting a step."""

    def __init__(self, lang_dir: Path, stats_dir: Path) -> None:
        self.lang, self.stats = Lang(lang_dir), UnitStats.load(stats_dir)
        self.sources = [self.lang.stored, UNIT_STATS.open(stats_dir)]
        self.units: list[str] = self.sources[1].info["units"]
        self.frame_shift_s: float = self.sources[1].info["frame_shift_s"]
        self.silence = self.units.index(SILENCE)
        self._states = States(stats_dir)
        self.frames_per_step = self._states.frames_per_step
        self.stay = (1 - self.frames_per_step / self.stats.average_frames).clip(0.2, 0.95)
        self.prior_factors = np.exp(-ACOUSTIC_SCALE * self.stats.log_priors(PRIOR_SCALE))
        self.lexicon = self.lang.spoken_words(self.units)
        sentences = self.lang.sentences()
        self.probabilities = word_probabilities(list(self.lexicon), sentences)
        self._pair_counts = Counter(pair for words in sentences for pair in pairwise(words))

    @cached_property
    def _loops(self) -> list[tuple[Loop, Loop]]:
        """The loop of words, and a plain one that knows only how words are spelt."""
        return [
            build_loops(self.lexicon, probabilities, len(self.units), self.silence)
            for probabilities in (self.probabilities, {})
        ]

    @cached_property
    def spelling(self) -> np.ndarray:
        """The ``spelling_bigram`` of the lexicon."""
        return spelling_bigram(self.lexicon, len(self.units), self.silence)

    def steps(self, frames: np.ndarray) -> np.ndarray:
        """Return, for each step, the units' scaled likelihoods and then the five named columns."""
        scores, weights = self.log_weights(frames)
        logs = np.hstack([scores - weights[:, :1], weights[:, 1:]])
        return np.exp(logs.clip(-_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT)).astype(np.float32)

    def log_weights(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each step's log likelihoods, and the logs of its scale and the named columns."""
        scores = ACOUSTIC_SCALE * self._states.scores(frames)
        words, plain = (boundary_weights(loops, np.exp(scores), self.stay) for loops in self._loops)
        plain[:, 1] = words[:, 1] - plain[:, 1]
        weights = np.hstack([words[:, [1, 0, 2]], plain])
        return scores, weights.clip(-_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT)

    def text_evidence(self, words: Sequence[str]) -> tuple[float, float, float]:
        """Return the log probability, 1 for a phrase, and the log count of the rarest pair."""
        log_probability = sum(math.log(self.probabilities.get(w, OOV_PROBABILITY)) for w in words)
        pair_count = min((self._pair_counts[pair] for pair in pairwise(words)), default=0)
        return log_probability, float(len(words) > 1), math.log1p(pair_count)
