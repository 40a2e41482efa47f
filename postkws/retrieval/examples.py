"""Spoken examples: from the name of a file or of an indexed stretch, to its posteriors."""

import contextlib
import os
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.interface import AcousticModel
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.index.reader import IndexReader

_MIN_S = 0.1
_MAX_S = 15
_CONTEXT_S = 3
_NUM_KEPT = 16

# An audio file, or ``FILE@START-END`` in seconds, where FILE may also be a recording's name.
Example = str | Path


class ExampleStretch(NamedTuple):
    """A stretch of a file or of an indexed recording."""

    name: str
    start_s: float
    end_s: float


def parse_excerpt(example: str) -> ExampleStretch | None:
    """Read ``NAME@START-END``, or return None."""
    match = re.fullmatch(r"(?s)(.+)@(\d+\.?\d*)-(\d+\.?\d*)", example)
    return ExampleStretch(match[1], float(match[2]), float(match[3])) if match else None


class ExampleReader:
    """``front_end`` is called only when audio is needed, and may raise InputError."""

    def __init__(self, index: IndexReader, front_end: Callable[[], AcousticModel]) -> None:
        self._index, self._front_end = index, front_end
        self._of_audio = lru_cache(_NUM_KEPT)(self._compute)

    def posteriors(self, example: Example) -> np.ndarray:
        """Return frames by units, from the index if they are there.

        Raises:
            InputError: if the example cannot be read, or is too short or too long.
        """
        name = str(example)
        excerpt = parse_excerpt(name)
        is_indexed = excerpt is not None and self._index.has_recording(excerpt.name)
        # A file's own name may look like a stretch.
        if excerpt is None or (not is_indexed and os.path.isfile(name)):  # noqa: PTH113
            frames = self._of_audio(ExampleStretch(name, 0.0, _MAX_S + 1), 0, _modified_ns(name))
        else:
            _check_length(name, excerpt.end_s - excerpt.start_s)
            if is_indexed:
                return self._index.frames(*excerpt)
            frames = self._of_audio(excerpt, _CONTEXT_S, _modified_ns(excerpt.name))
        _check_length(name, len(frames) * self._front_end().frame_shift_s)
        return frames

    def _compute(self, excerpt: ExampleStretch, context_s: float, modified_ns: int) -> np.ndarray:
        """The time only tells the cache that a file was recorded anew under the same name."""
        front_end, lead_s = self._front_end(), min(excerpt.start_s, context_s)
        with open_recording(_as_on_the_disk(excerpt.name), is_file=True) as recording:
            times_s = excerpt.start_s - lead_s, excerpt.end_s + context_s
            blocks = list(front_end.posteriors(recording.blocks(*times_s, front_end.rate_hz)))
        frames = np.concatenate([np.empty((0, len(front_end.units))), *blocks])
        first = round(lead_s / front_end.frame_shift_s)
        return frames[
            first : first + round((excerpt.end_s - excerpt.start_s) / front_end.frame_shift_s)
        ]


def _as_on_the_disk(path: str) -> str:
    """A name that was saved on a Mac has its accents decomposed."""
    forms = path, *(unicodedata.normalize(form, path) for form in ("NFD", "NFC"))
    return next(filter(os.path.isfile, forms), path)


def _modified_ns(path: str) -> int:
    with contextlib.suppress(OSError):
        return Path(path).stat().st_mtime_ns
    return 0


def _check_length(example: str, length_s: float) -> None:
    if not _MIN_S < length_s <= _MAX_S:
        raise InputError(f"{example}: must last {_MIN_S} to {_MAX_S} s; cut it to the word")
