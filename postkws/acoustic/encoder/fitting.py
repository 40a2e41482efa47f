"""Fit a head to encoded speech, starting from nothing or from the universal head."""

import logging
from collections.abc import Callable, Collection, Mapping

import numpy as np

from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder import head
from postkws.acoustic.encoder.copies import Copy
from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP
from postkws.acoustic.encoder.universal import Universal, distances, shares
from postkws.acoustic.gaussians import STATES_PER_UNIT
from postkws.acoustic.network import tdnn
from postkws.acoustic.network.optimize import PEAK_LEARNING_RATE, Trainer
from postkws.lexicon.lang import Lang

log = logging.getLogger(__name__)

_BATCH_CHUNKS, _CHUNK_STEPS = 48, 40
_INPUT_DROPOUT, _STEP_DROPOUT, _LAYER_DROPOUT = 0.3, 0.05, 0.1
_SMOOTHING = 0.02
_REALIGN_AT = 0.4
# What each unit sounds like is learnt in so many passes, over so many frames, and its spelling
# counts for so many.
_SOUND_PASSES, _SOUND_FRAMES, _SPELLING_FRAMES = 3, 120_000, 30
_SCORE_FLOOR = 1e-5


class EncodedSpeech:
    """Copies of a set's utterances, end to end in one array of the head's inputs."""

    def __init__(self, copies: list[Copy]) -> None:
        """Take over the list, so that its inputs are never held twice."""
        size, first = sum(len(one.inputs) for one in copies), 0
        self.inputs, self.copies = np.empty((size, copies[0].inputs.shape[1]), np.int8), copies
        for number, copy in enumerate(copies):
            own = self.inputs[first : (first := first + len(copy.inputs))]
            own[:] = copy.inputs
            copies[number] = copy._replace(inputs=own)
        self.clean = {copy.name: copy.inputs for copy in copies if not copy.is_altered}
        self.num_frames = {name: FRAMES_PER_STEP * len(one) for name, one in self.clean.items()}

    def realign(self, speech: LabelledSpeech, trained: head.Head) -> None:
        """Label the speech anew by a head over its own states."""
        nothing = np.empty((0, speech.untied.num_untied))
        speech.realign(
            trained.predict(self.clean[name])[:length] if name in self.clean else nothing
            for name, length in zip(speech.names, speech.lengths, strict=True)
        )

    def fit(
        self,
        speech: LabelledSpeech,
        start: tdnn.Parameters | None,
        num_steps: int,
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
        depth, width = len(head.DILATIONS), self.inputs.shape[1]
        num_outputs = FRAMES_PER_STEP * speech.untied.num_untied
        start = start or tdnn.random_layers(width, head.WIDTH, depth, num_outputs, rng)
        trainer = Trainer(start, head.DILATIONS, num_steps, _SMOOTHING, peak_rate)
        labels, usable = self._labels(speech, left_out)
        for step in range(num_steps):
            if step == round(_REALIGN_AT * num_steps):
                self.realign(speech, head.Head(trainer.parameters))
                labels, usable = self._labels(speech, left_out)
            firsts = rng.integers(0, len(usable), (_BATCH_CHUNKS, 1))
            rows = usable[(firsts + np.arange(_CHUNK_STEPS)) % len(usable)]
            masks = tdnn.dropout_mask((depth, _BATCH_CHUNKS, 1, head.WIDTH), _LAYER_DROPOUT, rng)
            loss = trainer.step(
                labels[rows].reshape(len(rows), -1), self._dropped(rows, rng), masks
            )
            report(step / num_steps)
            if step % 100 == 0:
                log.info("step %d of %d: loss %.3f", step, num_steps, loss)
        return trainer.parameters

    def _dropped(self, rows: np.ndarray, rng: np.random.Generator) -> Callable[[slice], np.ndarray]:
        channels = tdnn.dropout_mask((len(rows), 1, self.inputs.shape[1]), _INPUT_DROPOUT, rng)
        is_lost = rng.random(rows.shape) < _STEP_DROPOUT

        def inputs(chunks: slice) -> np.ndarray:
            values = self.inputs[rows[chunks]]
            values[is_lost[chunks]] = 0
            return head.as_floats(values, channels[chunks] / (1 - _STEP_DROPOUT))

        return inputs

    def _labels(
        self, speech: LabelledSpeech, left_out: Collection[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return steps by their frames' labels, and the steps that have any."""
        original = dict(zip(speech.names, speech.split(speech.labels), strict=True))
        original |= dict.fromkeys(left_out, np.array([-1]))
        labels = np.concatenate([copy.labels(original[copy.name]) for copy in self.copies])
        return labels, np.flatnonzero(labels.max(axis=1) >= 0)


def start_from(
    universal: Universal, lang: Lang, speech: LabelledSpeech, clean: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Label the speech by the universal head, and return its layers with outputs for our units.

    A unit is a mixture of the universal sounds. Its spelling gives the first mixture, and each
    alignment a better one, so units whose names say nothing of their sound are learnt too.
    """
    spelt = mixtures = shares(distances(lang), axis=0)
    stride = 1 + speech.lengths.sum() // _SOUND_FRAMES
    priors = np.sqrt(universal.frame_counts / universal.frame_counts.max() + 1e-3)[:, None]

    def heard(at: int) -> np.ndarray:
        states = universal.head.predict(clean[speech.names[at]])
        return states.reshape(len(states), -1, STATES_PER_UNIT)

    def aligned(at: int, states: np.ndarray) -> np.ndarray | None:
        scores = (mixtures / priors).T.astype(np.float32) @ states
        return speech.align(at, np.log(scores.reshape(len(states), -1).clip(min=_SCORE_FLOOR)))

    sample = {at: heard(at) for at in range(0, len(speech.names), stride)}
    for _ in range(_SOUND_PASSES):
        counts = _SPELLING_FRAMES * spelt
        for at, states in sample.items():
            if (labels := aligned(at, states)) is not None:
                known = labels >= 0
                np.add.at(counts.T, labels[known] // STATES_PER_UNIT, states[known].sum(axis=2))
        # The first sound is silence. Short pauses must not teach a unit to be one.
        counts[0, spelt[0] == 0], counts[:, speech.silence] = 0, spelt[:, speech.silence]
        mixtures = counts / counts.sum(axis=0)
    speech.relabel(
        aligned(at, sample.pop(at) if at in sample else heard(at))
        for at in range(len(speech.names))
    )
    layers = {n: v for n, v in universal.head.parameters.items() if n not in ("centre", "spread")}
    return layers | {name: _mixed(layers[name], mixtures) for name in ("output", "output_bias")}


def _mixed(weights: np.ndarray, mixtures: np.ndarray) -> np.ndarray:
    by_sound = weights.reshape(*weights.shape[:-1], FRAMES_PER_STEP, len(mixtures), STATES_PER_UNIT)
    return (mixtures.T @ by_sound).reshape(*weights.shape[:-1], -1).astype(np.float32)
