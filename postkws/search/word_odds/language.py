"""All that the word-odds search knows of a language, before it hears any speech."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from postkws.acoustic.states import States
from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats
from postkws.lexicon.lang import SILENCE, Lang
from postkws.search.word_odds.background import (
    Loop,
    boundary_weights,
    build_loops,
    word_probabilities,
)

_ACOUSTIC_SCALE = 0.85
_OOV_PROBABILITY = 1e-5
# Keeps stored weights within float32.
_MAX_LOG_WEIGHT = 70.0

# The columns of a step that follow its units' likelihoods.
BEFORE, AFTER, PLAIN_BEFORE, PLAIN_SCALE, PLAIN_AFTER = range(-5, 0)


class OddsModel:
    def __init__(self, lang_dir: Path, stats_dir: Path) -> None:
        self.lang, self.stats = Lang(lang_dir), UnitStats.load(stats_dir)
        self.sources = [self.lang.stored, UNIT_STATS.open(stats_dir)]
        self.units: list[str] = self.sources[1].info["units"]
        self.frame_shift_s: float = self.sources[1].info["frame_shift_s"]
        self.silence = self.units.index(SILENCE)
        self._states = States(stats_dir)
        self.frames_per_step = self._states.frames_per_step
        self.stay = (1 - self.frames_per_step / self.stats.average_frames).clip(0.2, 0.95)
        self._lexicon = self.lang.spoken_words(self.units)
        sentences = self.lang.sentences()
        self._probabilities = word_probabilities(list(self._lexicon), sentences)
        self._pair_counts = Counter(pair for words in sentences for pair in pairwise(words))

    @cached_property
    def _loops(self) -> list[tuple[Loop, Loop]]:
        """The loop of words, and a plain one that knows only how words are spelt."""
        return [
            build_loops(self._lexicon, probabilities, len(self.units), self.silence)
            for probabilities in (self._probabilities, {})
        ]

    def steps(self, frames: np.ndarray) -> np.ndarray:
        """Return, for each step, the units' scaled likelihoods and then the five named columns."""
        scores = _ACOUSTIC_SCALE * self._states.scores(frames)
        words, plain = (boundary_weights(loops, np.exp(scores), self.stay) for loops in self._loops)
        plain[:, 1] = words[:, 1] - plain[:, 1]
        logs = np.hstack([scores - words[:, 1:2], words[:, ::2], plain])
        return np.exp(logs.clip(-_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT)).astype(np.float32)

    def text_evidence(self, words: Sequence[str]) -> tuple[float, float, float]:
        """Return the log probability, 1 for a phrase, and the log count of the rarest pair."""
        log_probability = sum(math.log(self._probabilities.get(w, _OOV_PROBABILITY)) for w in words)
        pair_count = min((self._pair_counts[pair] for pair in pairwise(words)), default=0)
        return log_probability, float(len(words) > 1), math.log1p(pair_count)
