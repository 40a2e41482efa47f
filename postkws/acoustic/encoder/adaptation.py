"""Adapt a head to words that a listener has marked right or wrong.

A right mark is a transcript of one word. A wrong one says that the sounds which the head itself
prefers there are better than the word's. The speech around a mark keeps the head's own labels
where it is sure of them, so that it does not forget the sounds that no mark has.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN, Graph, WordUnits
from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder.augmentation import Augmenter
from postkws.acoustic.encoder.fitting import fit_layers
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.model import ENCODER, GRAPH_FILE, HEAD_FILE, POOLING
from postkws.acoustic.encoder.registry import stored_encoder
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.universal import UNITS
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.gaussians import STATES_PER_UNIT, state_labels
from postkws.formats.kaldi.datadir import Utterance
from postkws.lexicon.lang import SILENCE
from postkws.progress import reporting
from postkws.store import Output, read_arrays

_NUM_ALTERED = 4
_RATE = 1e-3
_UPDATES_A_MARK = 0.5
_MAX_UPDATES = 600
_SURE_POSTERIOR = 0.8
_SCORE_FLOOR = 1e-5


class MarkedClip(NamedTuple):
    """A short recording, in which the ``words`` are or are not said between the two times."""

    clip: Utterance
    start_s: float
    end_s: float
    words: list[WordUnits]
    is_right: bool


def adapt_head(model_dir: Path, marks: Sequence[MarkedClip], out_dir: Path) -> None:
    """Store a front end like that of ``model_dir``, whose head has learnt from the marks."""
    stored, graph = ENCODER.open(model_dir), (model_dir / GRAPH_FILE).read_bytes()
    head = Head(read_arrays(model_dir / HEAD_FILE))
    spec = stored_encoder(stored.info.get("encoder"), model_dir)
    labeller = _Labeller(head, stored.info["units"])
    output = Output(out_dir, ENCODER, {}, [])
    with output.writing() as work_dir:
        encoder = Encoder(graph, stored.info["rate_hz"])
        augmenter = Augmenter(spec, encoder, head, work_dir / "encoded", seed=0)
        with reporting("encoding") as show:
            encoded = augmenter.encode([mark.clip for mark in marks], _NUM_ALTERED, show)
        mark_of = {mark.clip.name: mark for mark in marks}
        speech = LabelledSpeech(
            {name: [] for name in mark_of}, labeller.classes, encoded.num_frames
        )
        speech.relabel(
            labeller.labels(mark_of[name], encoded.original(name)) for name in speech.names
        )
        num_updates = min(_MAX_UPDATES, 10 + round(_UPDATES_A_MARK * len(marks)))
        rng = np.random.default_rng(0)
        with reporting("training") as show:
            layers = fit_layers(
                encoded,
                speech,
                head.layers,
                num_updates,
                rng,
                show,
                peak_rate=_RATE,
                realigns=False,
            )
        np.savez(work_dir / HEAD_FILE, allow_pickle=False, **{**head.parameters, **layers})
        (work_dir / GRAPH_FILE).write_bytes(graph)
        output.info.update(stored.info)


class _Labeller:
    """``classes`` are the head's own: the language's units, or the universal sounds."""

    def __init__(self, head: Head, units: Sequence[str]) -> None:
        self._head, self._silence = head, units.index(SILENCE)
        self.classes = UNITS if POOLING in head.parameters else units
        self._pooling = head.parameters.get(POOLING, np.eye(len(units), dtype=np.float32))
        self._class_of_unit = np.array([self.classes.index(unit) for unit in units])

    def labels(self, mark: MarkedClip, inputs: np.ndarray) -> np.ndarray:
        """Return the state of each frame of a clip, or UNKNOWN."""
        posteriors = self._head.predict(inputs)
        by_class = posteriors.reshape(len(posteriors), -1, STATES_PER_UNIT)
        own_labels = posteriors.argmax(axis=1)
        labels = np.where(by_class.sum(axis=2).max(axis=1) > _SURE_POSTERIOR, own_labels, UNKNOWN)
        span = slice(round(mark.start_s / FRAME_SHIFT_S), round(mark.end_s / FRAME_SHIFT_S))
        aligned = self._aligned(mark.words, by_class[span])
        if aligned is None:
            labels[span] = UNKNOWN
        elif mark.is_right:
            labels[span] = aligned
        else:
            differs = aligned // STATES_PER_UNIT != own_labels[span] // STATES_PER_UNIT
            labels[span] = np.where(differs, own_labels[span], UNKNOWN)
        return labels

    def _aligned(self, words: list[WordUnits], by_class: np.ndarray) -> np.ndarray | None:
        scores = np.log((self._pooling.T @ by_class).clip(min=_SCORE_FLOOR))
        graph = Graph(words, self._silence, STATES_PER_UNIT)
        by_state = scores.reshape(len(scores), len(self._class_of_unit) * STATES_PER_UNIT)
        path = graph.align(by_state, graph.classes(STATES_PER_UNIT))
        return state_labels(self._class_of_unit[path.unit], path.substate) if path else None
