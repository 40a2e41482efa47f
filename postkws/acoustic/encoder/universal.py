"""The head that ships: trained on many languages, over one set of sounds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.model import ENCODER, GRAPH_FILE, HEAD_FILE, POOLING
from postkws.acoustic.encoder.registry import (
    ENCODERS,
    WHISPER_BASE,
    EncoderSpec,
    UniversalFiles,
    stored_encoder,
)
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.unit_stats import SOUND_MAP_FILE, UNIT_PAIRS_FILE, UNIT_STATS, UnitStats
from postkws.errors import InputError
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.lexicon.sounds import SOUNDS, distance, is_vowel
from postkws.store import Output, hash_file, read_arrays

# Version 2 names its encoder, and has pairs of sounds.
FORMAT_VERSION = 2
UNITS = (SILENCE, *sorted(SOUNDS))
# A sound's share in a unit falls by e for each such step of distance beyond the nearest unit's.
_SOFTNESS = 0.25
_FAR = 4.0
# A unit that is spelt with several sounds is this much further from each, for each other one.
_PART_DISTANCE = 0.3
# Languages draw the line between neighbouring vowels in different places, so these count as nearer.
_NEIGHBOURS = 1.0
_NEIGHBOUR_FACTOR = 0.2


@dataclass(frozen=True, eq=False)
class UniversalHead:
    """A head over the states of UNITS, with what its training speech was like.

    Attributes:
        frame_counts, average_frames: each sound's frames in all, and in one occurrence.
        sound_pairs: how many of 1,000 pairs of neighbours in a word are each pair of sounds. The
            last row and column are the word's edge. Version 1 has none.
    """

    head: Head
    frame_counts: np.ndarray
    average_frames: np.ndarray
    sound_pairs: np.ndarray | None = None

    @classmethod
    def load(cls, spec: EncoderSpec) -> "UniversalHead":
        """Read an encoder's head; raise InputError if it has none, or the file is another's."""
        path = universal_files(spec).head
        arrays = read_arrays(path)
        if arrays.pop("format_version") > FORMAT_VERSION:
            raise InputError(f"{path}: is newer than this postkws reads; upgrade postkws")
        trained_on = str(arrays.pop("encoder", WHISPER_BASE.name))
        if trained_on != spec.name:
            raise InputError(f"{path}: is a head for {trained_on}, not {spec.name}; give that")
        return cls.from_arrays(arrays)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "UniversalHead":
        """Take what ``arrays`` gave."""
        floats = {name: values.astype(np.float32) for name, values in arrays.items()}
        frame_counts, average_frames = floats.pop("frame_counts"), floats.pop("average_frames")
        sound_pairs = floats.pop("sound_pairs", None)
        return cls(Head(floats), frame_counts, average_frames, sound_pairs)

    def arrays(self) -> dict[str, np.ndarray]:
        """Return all that it consists of, by name."""
        statistics = {"frame_counts": self.frame_counts, "average_frames": self.average_frames}
        if self.sound_pairs is not None:
            statistics["sound_pairs"] = self.sound_pairs
        return {**self.head.parameters, **statistics}

    def save(self, path: Path, spec: EncoderSpec) -> None:
        """Write the head of this encoder, with its matrices in half precision."""
        arrays = {
            name: values.astype(np.float16) if values.ndim == 2 else values
            for name, values in self.arrays().items()
        }
        about = {"format_version": np.array(FORMAT_VERSION), "encoder": np.array(spec.name)}
        with path.open("wb") as stream:
            np.savez_compressed(stream, allow_pickle=False, **about, **arrays)


def universal_files(spec: EncoderSpec) -> UniversalFiles:
    """Return what ships for an encoder; raise InputError if nothing does."""
    if spec.universal is None:
        raise InputError(
            f"{spec.source}: no universal head ships for this encoder; use "
            f"{' or '.join(ENCODERS)}, or train a model from transcripts"
        )
    return spec.universal


def distances(lang: LangDirectory) -> np.ndarray:
    """Return UNITS by the language's units. A unit of unknown sound is equally far from all."""
    table = np.full((len(UNITS), len(lang.units)), np.inf)
    table[0, lang.units.index(SILENCE)] = 0
    for unit, own_sounds in lang.sounds().items():
        penalty = _PART_DISTANCE * (len(own_sounds) - 1)
        for row, sound in enumerate(UNITS[1:], start=1):
            apart = [_perceived_distance(sound, own) + penalty for own in own_sounds]
            table[row, lang.units.index(unit)] = min([_FAR, *apart])
    return table


def _perceived_distance(first: str, second: str) -> float:
    apart = distance(first, second)
    if is_vowel(first) and apart < _NEIGHBOURS:
        return apart * _NEIGHBOUR_FACTOR
    return apart


def shares(table: np.ndarray, axis: int) -> np.ndarray:
    """Turn ``distances`` into weights that sum to 1 along an axis, and are most for the nearest."""
    odds = np.exp((table.min(axis=axis, keepdims=True) - table) / _SOFTNESS)
    return (odds / odds.sum(axis=axis, keepdims=True)).astype(np.float32)


def adapt_universal(
    lang_dir: Path, out_dir: Path, rate_hz: int = 16000, spec: EncoderSpec = WHISPER_BASE
) -> None:
    """Store a front end that gives each sound to a language's nearest units, and their statistics.

    Raises:
        InputError: if the encoder has no universal head, or its weights cannot be had.
    """
    options = {"universal": hash_file(universal_files(spec).head), "rate_hz": rate_hz}
    _store(
        UniversalHead.load(spec), spec.build_graph, spec, options, LangDirectory(lang_dir), out_dir
    )


def readapt_universal(model_dir: Path, lang_dir: Path, out_dir: Path) -> EncoderSpec:
    """Do the same with the head and the graph of such a front end, and return its encoder."""
    stored = ENCODER.open(model_dir)
    spec = stored_encoder(stored.info["encoder"], model_dir)
    arrays = read_arrays(model_dir / HEAD_FILE)
    del arrays[POOLING]
    options = {"universal": stored.digest, "rate_hz": stored.info["rate_hz"]}
    read_graph = (model_dir / GRAPH_FILE).read_bytes
    _store(
        UniversalHead.from_arrays(arrays),
        read_graph,
        spec,
        options,
        LangDirectory(lang_dir),
        out_dir,
    )
    return spec


def _store(
    universal: UniversalHead,
    get_graph: Callable[[], bytes],
    spec: EncoderSpec,
    options: dict[str, Any],
    lang: LangDirectory,
    out_dir: Path,
) -> None:
    options = options | {"sounds": lang.sounds()}
    front_end = Output(out_dir, ENCODER, options, [])
    statistics = Output(out_dir, UNIT_STATS, options, [])
    if front_end.is_current() and statistics.is_current():
        return
    table = distances(lang)
    pooling = shares(table, axis=1)
    with front_end.writing() as work_dir:
        (work_dir / GRAPH_FILE).write_bytes(get_graph())
        arrays = universal.arrays() | {POOLING: pooling}
        np.savez(work_dir / HEAD_FILE, allow_pickle=False, **arrays)
        front_end.info.update(units=lang.units, rate_hz=options["rate_hz"], encoder=spec.name)
    average_frames = universal.average_frames @ shares(table, axis=0)
    stats = UnitStats(np.eye(len(lang.units)), average_frames, universal.frame_counts @ pooling)
    with statistics.writing() as work_dir:
        np.savez(work_dir / "unit_stats.npz", allow_pickle=False, **vars(stats))
        np.save(work_dir / SOUND_MAP_FILE, pooling)
        if universal.sound_pairs is not None:
            with_edge = block_diag(pooling, 1)
            np.save(work_dir / UNIT_PAIRS_FILE, with_edge.T @ universal.sound_pairs @ with_edge)
        statistics.info.update(units=lang.units, frame_shift_s=FRAME_SHIFT_S)
