"""Encoded training speech, which stays on the disk and is read a batch at a time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP


class EncodedUtterance(NamedTuple):
    """An ``.npy`` file of the head's inputs, steps by width, at ``speed`` times the real pace."""

    name: str
    path: Path
    speed: float = 1.0
    is_altered: bool = False


class EncodedSpeech:
    """All variants of a set's utterances. Their steps are numbered end to end.

    Attributes:
        width: of a step.
        num_frames: of each utterance as it really is, by name.
    """

    def __init__(self, variants: Sequence[EncodedUtterance]) -> None:
        self.variants = variants
        self._num_steps, self._header_bytes = [], []
        for variant in variants:
            mapped = np.load(variant.path, mmap_mode="r")
            self._num_steps.append(len(mapped))
            self._header_bytes.append(mapped.offset)
        self.width: int = mapped.shape[1]
        self._first_steps = np.cumsum([0, *self._num_steps])
        self._original_paths, self.num_frames = {}, {}
        for variant, num_steps in zip(variants, self._num_steps, strict=True):
            if not variant.is_altered:
                self._original_paths[variant.name] = variant.path
                self.num_frames[variant.name] = FRAMES_PER_ENCODER_STEP * num_steps

    def original(self, name: str) -> np.ndarray:
        """Return the inputs of an utterance as it really is; no steps if it was too short."""
        if name not in self._original_paths:
            return np.empty((0, self.width), np.int8)
        return np.load(self._original_paths[name])

    def read(self, steps: np.ndarray) -> np.ndarray:
        """Return the inputs of the numbered steps, with one more axis than ``steps``."""
        wanted = steps.ravel()
        inputs = np.empty((len(wanted), self.width), np.int8)
        variant_of = np.searchsorted(self._first_steps, wanted, "right") - 1
        starts_run = np.append(True, (np.diff(wanted) != 1) | (np.diff(variant_of) != 0))
        starts = np.flatnonzero(starts_run).tolist()
        for start, stop in zip(starts, [*starts[1:], len(wanted)], strict=True):
            number = variant_of[start]
            own_step = wanted[start] - self._first_steps[number]
            with self.variants[number].path.open("rb") as file:
                file.seek(self._header_bytes[number] + own_step * self.width)
                file.readinto(inputs[start:stop].data)
        return inputs.reshape(*steps.shape, self.width)

    def of_each_step(self, values: Mapping[str, float]) -> np.ndarray:
        """Return a value for every step, given one for each utterance by name."""
        return np.repeat([values[variant.name] for variant in self.variants], self._num_steps)

    def step_labels(self, frame_labels: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return all steps by their two frames' labels, given those of each real utterance."""
        parts = []
        for variant, num_steps in zip(self.variants, self._num_steps, strict=True):
            frames = np.arange(FRAMES_PER_ENCODER_STEP * num_steps)
            real_frames = (frames * variant.speed).round().astype(int)
            parts.append(frame_labels[variant.name].take(real_frames, mode="clip"))
        return np.concatenate(parts).reshape(-1, FRAMES_PER_ENCODER_STEP)
