"""The head that ships: trained on many languages, over one set of sounds."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.graph import build_graph
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.model import ENCODER, GRAPH_FILE, POOLING
from postkws.acoustic.encoder.weights import DEFAULT_ENCODER, MODEL_FILE, find_weights
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats
from postkws.lexicon.lang import SILENCE, Lang
from postkws.lexicon.sounds import SOUNDS, distance, is_vowel
from postkws.store import DEFAULTS_DIR, Output, hash_file, read_arrays

UNIVERSAL_FILE = DEFAULTS_DIR / "universal.npz"
FORMAT_VERSION = 1
UNITS = (SILENCE, *sorted(SOUNDS))
# A sound's share in a unit falls by e for each such step of distance beyond the nearest unit's.
_SOFTNESS = 0.25
_FAR = 4.0
# Languages draw the line between neighbouring vowels in different places, so these count as nearer.
_NEIGHBOURS, _NEIGHBOUR_FACTOR = 1.0, 0.2


@dataclass(frozen=True, eq=False)
class Universal:
    """A head over the states of UNITS, with each unit's frames and mean length in its training."""

    head: Head
    frame_counts: np.ndarray
    average_frames: np.ndarray

    @classmethod
    def load(cls, path: Path = UNIVERSAL_FILE) -> "Universal":
        """Read what ``save`` wrote."""
        arrays = read_arrays(path)
        del arrays["format_version"]
        arrays = {name: values.astype(np.float32) for name, values in arrays.items()}
        statistics = arrays.pop("frame_counts"), arrays.pop("average_frames")
        return cls(Head(arrays), *statistics)

    def save(self, path: Path) -> None:
        """Write the matrices in half precision."""
        arrays = {
            n: v.astype(np.float16) if v.ndim == 2 else v for n, v in self.head.parameters.items()
        }
        arrays |= {"frame_counts": self.frame_counts, "average_frames": self.average_frames}
        np.savez_compressed(path, allow_pickle=False, format_version=FORMAT_VERSION, **arrays)


def distances(lang: Lang) -> np.ndarray:
    """Return UNITS by the language's units. A unit of unknown sound is equally far from all."""
    sounds = lang.sounds()
    table = np.full((len(UNITS), len(lang.units)), np.inf)
    table[0, lang.units.index(SILENCE)] = 0
    for unit, said in sounds.items():
        table[1:, lang.units.index(unit)] = [
            min([_FAR, *(_heard_apart(sound, one) + 0.3 * (len(said) - 1) for one in said)])
            for sound in UNITS[1:]
        ]
    return table


def _heard_apart(first: str, second: str) -> float:
    apart = distance(first, second)
    return apart * _NEIGHBOUR_FACTOR if is_vowel(first) and apart < _NEIGHBOURS else apart


def shares(table: np.ndarray, axis: int) -> np.ndarray:
    """Turn ``distances`` into weights that sum to 1 along an axis, and are most for the nearest."""
    odds = np.exp((table.min(axis=axis, keepdims=True) - table) / _SOFTNESS)
    return (odds / odds.sum(axis=axis, keepdims=True)).astype(np.float32)


def adapt_universal(
    lang_dir: Path, out_dir: Path, rate_hz: int = 16000, source: Path = UNIVERSAL_FILE
) -> None:
    """Store a front end that gives each sound to a language's nearest units, and their statistics.

    Raises:
        InputError: if Whisper's weights cannot be had.
    """
    lang = Lang(lang_dir)
    table, universal = distances(lang), Universal.load(source)
    options = {"universal": hash_file(source), "sounds": lang.sounds(), "rate_hz": rate_hz}
    pooling, outputs = (
        shares(table, axis=1),
        [Output(out_dir, k, options, []) for k in (ENCODER, UNIT_STATS)],
    )
    if all(output.is_current() for output in outputs):
        return
    with outputs[0].writing() as work_dir:
        (work_dir / GRAPH_FILE).write_bytes(build_graph(find_weights(DEFAULT_ENCODER) / MODEL_FILE))
        parameters = {**universal.head.parameters, POOLING: pooling}
        np.savez(work_dir / "encoder.npz", allow_pickle=False, **parameters)
        outputs[0].info.update(units=lang.units, rate_hz=rate_hz)
    lengths = universal.average_frames @ shares(table, axis=0)
    stats = UnitStats(np.eye(len(lang.units)), lengths, universal.frame_counts @ pooling)
    with outputs[1].writing() as work_dir:
        np.savez(work_dir / "unit_stats.npz", allow_pickle=False, **vars(stats))
        outputs[1].info.update(units=lang.units, frame_shift_s=FRAME_SHIFT_S)
