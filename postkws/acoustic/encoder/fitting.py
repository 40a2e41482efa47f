"""Fit a head's layers to encoded speech."""

import logging
from collections.abc import Callable, Mapping

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN
from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder import head
from postkws.acoustic.encoder.encoded import EncodedSpeech
from postkws.acoustic.encoder.sequence_loss import mmi_gradients
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.acoustic.network import tdnn
from postkws.acoustic.network.optimize import PEAK_LEARNING_RATE, Inputs, Trainer

log = logging.getLogger(__name__)

_BATCH_CHUNKS = 48
_CHUNK_STEPS = 40
_INPUT_DROPOUT = 0.3
_STEP_DROPOUT = 0.05
_LAYER_DROPOUT = 0.1
_SMOOTHING = 0.02
_REALIGN_AT = 0.4


def fit_layers(
    encoded: EncodedSpeech,
    speech: LabelledSpeech,
    start: tdnn.Parameters | None,
    num_updates: int,
    rng: np.random.Generator,
    report: Callable[[float], None],
    *,
    peak_rate: float = PEAK_LEARNING_RATE,
    weights: Mapping[str, float] | None = None,
    realigns: bool = True,
    ends_with_mmi: bool = False,
) -> dict[str, np.ndarray]:
    """Return the trained layers. On the way, they realign the speech once, if ``realigns``.

    Args:
        start: layers to go on from; random ones if None.
        weights: how often each utterance's steps are drawn, by name; all alike if None.
        ends_with_mmi: whether the updates after that take a sequence loss.
    """
    depth = len(head.DILATIONS)
    if start is None:
        num_outputs = FRAMES_PER_ENCODER_STEP * speech.untied.num_untied
        start = tdnn.random_layers(encoded.width, head.WIDTH, depth, num_outputs, rng)
    trainer = Trainer(start, head.DILATIONS, num_updates, _SMOOTHING, peak_rate)
    batches = _Batches(encoded, speech, weights)
    for update in range(num_updates):
        if realigns and update == round(_REALIGN_AT * num_updates):
            realign(encoded, speech, head.Head(trainer.parameters))
            batches = _Batches(encoded, speech, weights)
            trainer.sequence_loss = mmi_gradients if ends_with_mmi else None
        steps, frame_labels = batches.draw(rng)
        masks = tdnn.dropout_mask((depth, _BATCH_CHUNKS, 1, head.WIDTH), _LAYER_DROPOUT, rng)
        loss = trainer.step(frame_labels, _with_dropout(encoded, steps, rng), masks)
        report(update / num_updates)
        if update % 100 == 0:
            log.info("step %d of %d: loss %.3f", update, num_updates, loss)
    return trainer.parameters


def realign(encoded: EncodedSpeech, speech: LabelledSpeech, trained: head.Head) -> None:
    """Label the speech anew by a head over its own states."""
    speech.realign(
        trained.predict(encoded.original(name))[:num_frames]
        for name, num_frames in zip(speech.names, speech.lengths, strict=True)
    )


def _with_dropout(encoded: EncodedSpeech, steps: np.ndarray, rng: np.random.Generator) -> Inputs:
    """Return what reads some chunks of a batch, with whole channels and whole steps dropped."""
    channel_factors = tdnn.dropout_mask((len(steps), 1, encoded.width), _INPUT_DROPOUT, rng)
    is_dropped = rng.random(steps.shape) < _STEP_DROPOUT

    def read(chunks: slice) -> np.ndarray:
        inputs = encoded.read(steps[chunks])
        inputs[is_dropped[chunks]] = 0
        return head.as_floats(inputs, channel_factors[chunks] / (1 - _STEP_DROPOUT))

    return read


class _Batches:
    """Draws chunks of the steps that have a label."""

    def __init__(
        self, encoded: EncodedSpeech, speech: LabelledSpeech, weights: Mapping[str, float] | None
    ) -> None:
        frame_labels = dict(zip(speech.names, speech.split(speech.labels), strict=True))
        self._labels = encoded.step_labels(frame_labels)
        is_usable = self._labels.max(axis=1) != UNKNOWN
        self._summed_weights = None
        if weights is not None:
            step_weights = encoded.of_each_step(weights)
            is_usable &= step_weights > 0
            self._summed_weights = step_weights[is_usable].cumsum()
        self._steps = np.flatnonzero(is_usable)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of chunks by steps, and the labels of chunks by frames."""
        if self._summed_weights is None:
            firsts = rng.integers(0, len(self._steps), (_BATCH_CHUNKS, 1))
        else:
            drawn = rng.uniform(0, self._summed_weights[-1], (_BATCH_CHUNKS, 1))
            firsts = np.searchsorted(self._summed_weights, drawn)
        steps = self._steps.take(firsts + np.arange(_CHUNK_STEPS), mode="wrap")
        return steps, self._labels[steps].reshape(_BATCH_CHUNKS, -1)
