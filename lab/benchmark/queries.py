"""What marks and spoken examples are worth, simulated from a reference."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from statistics import fmean

import numpy as np

from lab.benchmark.trial import Trial
from postkws.acoustic.encoder.augmentation import Augmenter, untrained_head
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.model import GRAPH_FILE
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.runtime import Encoder
from postkws.api.collection import Collection
from postkws.errors import InputError
from postkws.report.tables import Cell, Table
from postkws.retrieval.hit import Hit
from postkws.retrieval.retriever import disjoint
from postkws.web.session import MIN_PROBABILITY

NUM_MARKS = NUM_EXAMPLES = 3
_STEP_S = 0.02
_DTW_PLACES = 3000


def average_precision(targets: np.ndarray, sought: Iterable[int]) -> float:
    """Score ranked hits by the rows that they pair with. Those of other rows are passed over."""
    rows = list(sought)
    is_right = np.isin(targets, rows)[(targets < 0) | np.isin(targets, rows)]
    ranks = np.flatnonzero(is_right) + 1
    return float((np.arange(1, len(ranks) + 1) / ranks).sum() / len(rows))


def feedback_table(trial: Trial, collection: Collection) -> Table:
    """Mark the first hits of each word, and score the others before and after re-ranking."""
    pairs = []
    for keyword, hits in trial.search(collection).items():
        target = dict(zip(hits, trial.targets(keyword, hits).tolist(), strict=True))
        marked, others = hits[:NUM_MARKS], hits[NUM_MARKS:]
        right, wrong = ([h for h in marked if (target[h] >= 0) == kind] for kind in (True, False))
        rows = np.flatnonzero(trial.reference.keyword == keyword).tolist()
        if sought := set(rows) - {target[hit] for hit in marked}:
            orders = others, collection.reranked(others, right, wrong)
            pairs.append(
                [average_precision(np.array([target[h] for h in one]), sought) for one in orders]
            )
    before, after = np.reshape(pairs, (-1, 2)).mean(axis=0).tolist()
    header = ["Keywords with more to find", "MAP", f"MAP after {NUM_MARKS} marks", "Gain"]
    return Table("feedback", "", header, [[len(pairs), before, after, after - before]])


def examples_table(trial: Trial, collection: Collection, model_dir: Path) -> Table:
    """Take some occurrences of each frequent word as examples, and look for the others."""
    reference, rng = trial.reference, np.random.default_rng(0)
    warping = _EncoderDtw(trial, model_dir)

    def asked(word: str, examples: Sequence[Hit]) -> list[Hit]:
        names = [f"{one.recording}@{one.start_s:.2f}-{one.end_s:.2f}" for one in examples]
        try:
            return collection.search(word, example=names, min_probability=MIN_PROBABILITY)
        except InputError:
            return []

    ways: dict[str, Callable[[str, list[Hit]], list[Hit]]] = {
        "Typed": lambda word, _: asked(word, []),
        "One example": lambda word, examples: asked(word, examples[:1]),
        f"{NUM_EXAMPLES} examples": asked,
        "DTW, one example": lambda _, examples: warping.search(examples[:1]),
        f"DTW, {NUM_EXAMPLES} examples": lambda _, examples: warping.search(examples),
    }
    precisions: dict[str, list[float]] = {title: [] for title in ways}
    for keyword in np.flatnonzero(reference.targets_per_keyword > NUM_EXAMPLES).tolist():
        rows = rng.permutation(np.flatnonzero(reference.keyword == keyword))
        places = ((*reference.audio.tracks[reference.track[row]], row) for row in rows)
        examples = [
            Hit("", file, channel, reference.start_s[row], reference.end_s[row], 1)
            for file, channel, row in places
        ][:NUM_EXAMPLES]
        for title, way in ways.items():
            targets = trial.targets(keyword, way(trial.words[keyword], examples))
            precisions[title].append(average_precision(targets, rows[NUM_EXAMPLES:]))
    lines: list[list[Cell]] = [[title, len(own), fmean(own)] for title, own in precisions.items()]
    return Table("examples", "", ["Query", "Keywords", "MAP"], lines)


class _EncoderDtw:
    """librosa's subsequence DTW on the cosines of the encoder's standardised outputs."""

    def __init__(self, trial: Trial, model_dir: Path) -> None:
        encoder = Encoder((model_dir / GRAPH_FILE).read_bytes(), RATE_HZ)
        scaling = untrained_head(encoder, trial.utterances)
        with tempfile.TemporaryDirectory() as scratch:
            augmenter = Augmenter(WHISPER_BASE, encoder, scaling, Path(scratch), seed=0)
            encoded = augmenter.encode(trial.utterances, 0, lambda done: None)
            utterances = [one for one in trial.utterances if one.name in encoded.num_frames]
            self._inputs = [encoded.original(one.name) for one in utterances]
        counts = list(map(len, self._inputs))
        self._recordings = np.repeat([one.track.file for one in utterances], counts)
        self._times_s = np.concatenate(
            [
                one.start_s + _STEP_S * np.arange(n)
                for one, n in zip(utterances, counts, strict=True)
            ]
        )
        self._known: dict[Hit, np.ndarray] = {}

    @cached_property
    def _vectors(self) -> np.ndarray:
        vectors = np.concatenate(self._inputs, dtype=np.float32)
        vectors -= vectors.mean(axis=0)
        return np.divide(vectors, np.linalg.norm(vectors, axis=1, keepdims=True), out=vectors)

    def search(self, examples: Sequence[Hit]) -> list[Hit]:
        """Rank the places by the mean of the examples' costs."""
        self._known = {
            one: self._known[one] if one in self._known else self._costs(one) for one in examples
        }
        costs = np.mean(list(self._known.values()), axis=0)
        length_s = fmean(one.end_s - one.start_s for one in examples)
        ends = np.argsort(costs, kind="stable")[:_DTW_PLACES]
        places = zip(self._recordings[ends].tolist(), self._times_s[ends], costs[ends], strict=True)
        return list(disjoint(Hit("", name, "1", t - length_s, t, 1 - c) for name, t, c in places))

    def _costs(self, example: Hit) -> np.ndarray:
        """Return the mean distance of the best match that ends about each step."""
        from librosa.sequence import dtw
        from scipy.ndimage import minimum_filter1d

        is_own = (self._times_s >= example.start_s) & (self._times_s < example.end_s + _STEP_S)
        query = self._vectors[is_own & (self._recordings == example.recording)]
        totals = dtw(
            C=1 - query @ self._vectors.T,
            step_sizes_sigma=np.array([[1, 1], [1, 2], [2, 1]]),
            weights_mul=np.array([1.0, 1.0, 2.0]),
            subseq=True,
            backtrack=False,
        )
        return minimum_filter1d(totals[-1].clip(max=len(query)) / max(1, len(query)), 5)
