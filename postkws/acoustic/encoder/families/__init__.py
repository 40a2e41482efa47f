"""Families of encoders. Those of one family share their features and the shape of their layers."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from postkws.errors import InputError

# The key under which a graph's metadata names its family. A graph that names none is Whisper.
FAMILY_KEY = "family"
UNNAMED_FAMILY = "whisper"


class Family(Protocol):
    """What each module of this package offers."""

    def features(self, samples: np.ndarray, num_bins: int, warp: float) -> np.ndarray:
        """Return the graph's input, bins by frames, for at least one sample at 16 kHz.

        Args:
            warp: multiplies the frequencies, as a shorter vocal tract would.
        """

    def build_graph(self, weights: Path, layers: Sequence[int]) -> bytes:
        """Return a graph from (1, bins, frames) to the layers' outputs, (1, 20 ms steps, width)."""


def load_family(name: str) -> Family:
    """Return the module of that name; raise InputError if there is none."""
    if not name.isidentifier() or not (Path(__file__).parent / f"{name}.py").is_file():
        raise InputError(f"encoders of the family '{name}' are new; upgrade postkws")
    return cast(Family, importlib.import_module(f"{__name__}.{name}"))
