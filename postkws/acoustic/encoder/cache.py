"""Encoded speech on the disk, under a digest of what it was made from.

Encoding is half the cost of training. With this, a killed run goes on where it stopped, a second
trial costs nothing, and the speech need not fit in memory.
"""

import hashlib
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from postkws.store import digest_of, replacing

FORMAT_VERSION = 1
# numpy reads a header with the ast module, which two threads of Python 3.11 cannot use at once.
_HEADER_LOCK = threading.Lock()


class EncodingCache:
    """A folder of arrays of the head's inputs.

    Args:
        settings: all that shapes every array, such as the encoder and the scaling of its outputs.
    """

    def __init__(self, folder: Path, settings: object) -> None:
        self._folder, self._settings = folder, digest_of([FORMAT_VERSION, settings])
        folder.mkdir(parents=True, exist_ok=True)

    def find_or_make(
        self, samples: np.ndarray, variant: object, encode: Callable[[], np.ndarray]
    ) -> Path:
        """Return the ``.npy`` file of a variant of some samples; ``encode`` makes a new one."""
        content = hashlib.sha256(np.ascontiguousarray(samples).data).hexdigest()
        path = self._folder / f"{digest_of([self._settings, content, variant])[:32]}.npy"
        try:
            with _HEADER_LOCK:
                np.load(path, mmap_mode="r")
        except (OSError, ValueError, EOFError):  # absent, or cut short by a crash
            with replacing(path) as partial, partial.open("wb") as stream:
                np.save(stream, encode())
        return path
