"""Fit a head's layers to encoded speech."""

import logging
from collections.abc import Callable, Collection

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN
from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder import head
from postkws.acoustic.encoder.encoded import EncodedSpeech
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.acoustic.network import tdnn
from postkws.acoustic.network.optimize import PEAK_LEARNING_RATE, Inputs, Trainer

log = logging.getLogger(__name__)

_BATCH_CHUNKS, _CHUNK_STEPS = 48, 40
_INPUT_DROPOUT, _STEP_DROPOUT, _LAYER_DROPOUT = 0.3, 0.05, 0.1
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
    left_out: Collection[str] = (),
) -> dict[str, np.ndarray]:
    """Return the trained layers. On the way, they realign the speech once.

    Args:
        start: layers to go on from; random ones if None.
        left_out: the names of utterances not to learn from.
    """
    depth = len(head.DILATIONS)
    if start is None:
        num_outputs = FRAMES_PER_ENCODER_STEP * speech.untied.num_untied
        start = tdnn.random_layers(encoded.width, head.WIDTH, depth, num_outputs, rng)
    trainer = Trainer(start, head.DILATIONS, num_updates, _SMOOTHING, peak_rate)
    labels, labelled_steps = _step_labels(encoded, speech, left_out)
    for update in range(num_updates):
        if update == round(_REALIGN_AT * num_updates):
            realign(encoded, speech, head.Head(trainer.parameters))
            labels, labelled_steps = _step_labels(encoded, speech, left_out)
        firsts = rng.integers(0, len(labelled_steps), (_BATCH_CHUNKS, 1))
        steps = labelled_steps[(firsts + np.arange(_CHUNK_STEPS)) % len(labelled_steps)]
        masks = tdnn.dropout_mask((depth, _BATCH_CHUNKS, 1, head.WIDTH), _LAYER_DROPOUT, rng)
        frame_labels = labels[steps].reshape(_BATCH_CHUNKS, -1)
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


def _step_labels(
    encoded: EncodedSpeech, speech: LabelledSpeech, left_out: Collection[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return steps by their frames' labels, and the numbers of the steps that have any."""
    frame_labels = dict(zip(speech.names, speech.split(speech.labels), strict=True))
    for name in left_out:
        frame_labels[name] = np.array([UNKNOWN])
    labels = encoded.step_labels(frame_labels)
    return labels, np.flatnonzero(labels.max(axis=1) != UNKNOWN)
