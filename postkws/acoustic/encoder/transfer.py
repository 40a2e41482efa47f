"""Start a language's own head from the universal one."""

from collections.abc import Iterator

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN
from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder.encoded import EncodedSpeech
from postkws.acoustic.encoder.universal import UniversalHead, distances, shares
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.acoustic.gaussians import STATES_PER_UNIT
from postkws.lexicon.lang import LangDirectory

# What each unit sounds like is learnt in so many passes, over so many frames, and its spelling
# counts for so many.
_SOUND_PASSES = 3
_SOUND_FRAMES = 120_000
_SPELLING_FRAMES = 30
_SCORE_FLOOR = 1e-5
_SILENCE_SOUND = 0


def start_from_universal(
    universal: UniversalHead, lang: LangDirectory, speech: LabelledSpeech, encoded: EncodedSpeech
) -> dict[str, np.ndarray]:
    """Label the speech by the universal head, and return its layers with outputs for our units.

    A unit is a mixture of the universal sounds. Its spelling gives the first mixture, and each
    alignment a better one, so units whose names say nothing of their sound are learnt too.
    """
    aligner = _MixtureAligner(universal, speech, encoded)
    spelt_mixtures = shares(distances(lang), axis=0)
    stride = 1 + speech.lengths.sum() // _SOUND_FRAMES
    sample = {number: aligner.posteriors(number) for number in range(0, len(speech.names), stride)}
    mixtures = spelt_mixtures
    for _ in range(_SOUND_PASSES):
        counts = _SPELLING_FRAMES * spelt_mixtures
        for number, posteriors in sample.items():
            labels = aligner.align(number, posteriors, mixtures)
            if labels is not None:
                is_known = labels != UNKNOWN
                units = labels[is_known] // STATES_PER_UNIT
                np.add.at(counts.T, units, posteriors[is_known].sum(axis=2))
        # Short pauses must not teach a unit to be silence, nor silence to be a sound.
        counts[_SILENCE_SOUND, spelt_mixtures[_SILENCE_SOUND] == 0] = 0
        counts[:, speech.silence] = spelt_mixtures[:, speech.silence]
        mixtures = counts / counts.sum(axis=0)

    def final_labels() -> Iterator[np.ndarray | None]:
        for number in range(len(speech.names)):
            posteriors = sample.pop(number) if number in sample else aligner.posteriors(number)
            yield aligner.align(number, posteriors, mixtures)

    speech.relabel(final_labels())
    layers = universal.head.layers
    for name in ("output", "output_bias"):
        layers[name] = _mixed_outputs(layers[name], mixtures)
    return layers


class _MixtureAligner:
    """Aligns the numbered utterances of some speech, with each unit as a mixture of sounds."""

    def __init__(
        self, universal: UniversalHead, speech: LabelledSpeech, encoded: EncodedSpeech
    ) -> None:
        self._head, self._speech, self._encoded = universal.head, speech, encoded
        relative_counts = universal.frame_counts / universal.frame_counts.max()
        self._priors = np.sqrt(relative_counts + 1e-3)[:, None]

    def posteriors(self, number: int) -> np.ndarray:
        """Return frames by sounds by their states."""
        states = self._head.predict(self._encoded.original(self._speech.names[number]))
        return states.reshape(len(states), -1, STATES_PER_UNIT)

    def align(self, number: int, posteriors: np.ndarray, mixtures: np.ndarray) -> np.ndarray | None:
        """Return each frame's state, or None; ``mixtures`` is sounds by units."""
        scores = (mixtures / self._priors).T.astype(np.float32) @ posteriors
        by_state = scores.reshape(len(posteriors), -1).clip(min=_SCORE_FLOOR)
        return self._speech.align(number, np.log(by_state))


def _mixed_outputs(weights: np.ndarray, mixtures: np.ndarray) -> np.ndarray:
    """Turn weights whose last axis is frames by sounds by states into those of the units."""
    other_axes = weights.shape[:-1]
    by_sound = weights.reshape(*other_axes, FRAMES_PER_ENCODER_STEP, len(mixtures), STATES_PER_UNIT)
    return (mixtures.T @ by_sound).reshape(*other_axes, -1).astype(np.float32)
