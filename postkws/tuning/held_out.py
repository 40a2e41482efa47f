"""Search transcribed speech that a model has not heard, to calibrate it and to judge it."""

import random
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.align.forced import force_align
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.predicting import compute_posteriors
from postkws.combine.evidence import Evidence
from postkws.combine.word_odds import gather_evidence
from postkws.combine.word_rate import NEW_WORDS_AN_HOUR
from postkws.corpus.sets import load_utterances
from postkws.formats.nist.kwlist import Keyword, KeywordList, write_kwlist
from postkws.jobs.launch import Runner
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
from postkws.lexicon.spelling import is_tag
from postkws.scoring.reference import load_reference
from postkws.search.word_odds.index import OddsIndex, build_odds_index
from postkws.search.word_odds.model import OddsModel
from postkws.tuning.calibrate import label

MIN_UNITS = 4
# Held-out speech is short and has few speakers, so it moves a calibration less than a dev set does.
HELD_OUT_STIFFNESS = 200.0
_MAX_KEYWORDS_OF_A_KIND = 400
_MAX_HITS = 30
# A new word that someone asks for is taken to occur about once in this much speech.
_NEW_WORD_S = 3600 / NEW_WORDS_AN_HOUR


@dataclass(frozen=True, eq=False)
class HeldOutHits:
    """Hits with their truth.

    Attributes:
        counts: how many hits each stands for. New words are drawn from the searched speech itself,
            so a short set would have too few false alarms of them.
        targets: how often each keyword occurs.
    """

    evidence: Evidence
    is_correct: np.ndarray
    counts: np.ndarray
    targets: np.ndarray

    def found_and_right(self, probabilities: np.ndarray) -> tuple[float, float]:
        """Return the share of occurrences that get a YES, and of YES hits that are right."""
        is_yes = probabilities >= 0.5
        num_right = (is_yes & self.is_correct).sum()
        found = num_right / max(1, self.targets.sum())
        return float(found), float(num_right / max(1, self.counts[is_yes].sum()))

    def mean_average_precision(self, probabilities: np.ndarray) -> float:
        """Return MAP over the keywords that occur."""
        total, hits = 0.0, self.evidence.hits
        for rows, targets in zip(hits.rows_by_keyword(), self.targets, strict=True):
            is_right = self.is_correct[rows[np.argsort(-probabilities[rows], kind="stable")]]
            total += (np.cumsum(is_right) / np.arange(1, len(rows) + 1))[is_right].sum() / max(
                1, targets
            )
        return total / max(1, (self.targets > 0).sum())


def search_held_out(
    front_end_dir: Path,
    stats_dir: Path,
    lang_dir: Path,
    data_dir: Path,
    work_dir: Path,
    runner: Runner,
) -> HeldOutHits | None:
    """Search a set for a draw of the language's words, and for its own words that are new.

    Returns:
        None if there is no word of at least MIN_UNITS units.

    Raises:
        InputError: if none of the set can be aligned, or it is too short to score.
    """
    posteriors_dir, aligned_dir, index_dir = (
        work_dir / n for n in ("posteriors", "aligned", "index")
    )
    compute_posteriors(front_end_dir, data_dir, posteriors_dir, runner)
    force_align(data_dir, lang_dir, posteriors_dir, aligned_dir, runner)
    build_odds_index(lang_dir, stats_dir, posteriors_dir, index_dir, runner)
    model, index = (
        OddsModel(lang_dir, stats_dir),
        OddsIndex(index_dir, Posteriorgrams(posteriors_dir)),
    )
    if not (listed := _keywords(model, data_dir)):
        return None
    write_kwlist(work_dir / "kwlist.xml", KeywordList(listed))
    keywords = pronounce_keywords(listed, model.lang, 1, NUM_WEIGHTED_GUESSES)
    files = data_dir / "ecf.xml", work_dir / "kwlist.xml", aligned_dir / "ref.rttm"
    reference = load_reference(*files, model.lang.spelling)
    evidence, is_correct = label(gather_evidence(model, index, keywords, _MAX_HITS), reference)
    is_new = np.array([keyword.oov_count > 0 for keyword in keywords])[evidence.hits.keyword]
    repeats = max(1.0, _NEW_WORD_S / index.posteriors.duration_s)
    counts = np.where(is_new & ~is_correct, repeats, 1.0)
    return HeldOutHits(evidence, is_correct, counts, reference.targets_per_keyword)


def _keywords(model: OddsModel, data_dir: Path) -> tuple[Keyword, ...]:
    lang, rng = model.lang, random.Random(0)
    said = {w for one in load_utterances(data_dir) for w in lang.spelling.words(one.text or "")}
    known = Counter(word for words in lang.sentences() for word in words if word in lang.lexicon)
    new = sorted(word for word in said if word not in lang.lexicon and not is_tag(word))
    rng.shuffle(new)
    # Known words are drawn by their frequency in the text, whether or not they are said here.
    drawn = sorted(known, key=lambda word: rng.expovariate(known[word]))
    chosen = []
    for words in (drawn, new):
        spoken, _ = lang.pronounce(words[: 3 * _MAX_KEYWORDS_OF_A_KIND])
        chosen += [w for w in spoken if len(spoken[w][0]) >= MIN_UNITS][:_MAX_KEYWORDS_OF_A_KIND]
    return tuple(Keyword(f"KW-{number}", word) for number, word in enumerate(chosen))
