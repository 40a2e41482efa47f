"""The spotter on finished recordings: off-line, or repeated from stored values."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.screen import MODEL_FILE
from postkws.formats.audio.recording import open_recording
from postkws.search.filler.loops import num_values
from postkws.spotting.spotter import Spot, Spotter
from postkws.store import Kind, Output, digest_of, hash_file

log = logging.getLogger(__name__)

FILLER_VALUES = Kind("filler_values", version=1, stage="'postkws scan'")
_BLOCK_STEPS = 4000


def scan_recording(spotter: Spotter, path: Path, cache: Path | None = None) -> Iterator[Spot]:
    """Yield the hits in each channel of an audio file.

    Args:
        cache: a folder that keeps the keyword-independent values of each recording and model.
    """
    if cache is None:
        return spotter.spots(_computed(spotter, path))
    model = [stored.digest for stored in spotter.states.sources]
    options: dict[str, object] = {"model": model, "is_screened": spotter.is_screened}
    if spotter.is_screened:
        options["screen"] = hash_file(MODEL_FILE)
    directory = cache / digest_of([str(path.resolve()), options])[:24]
    output = Output(directory, FILLER_VALUES, options, [path])
    if not output.is_current():
        with output.writing() as work_dir, (work_dir / "values.f32").open("wb") as stream:
            for block in _computed(spotter, path):
                stream.write(block.astype("<f4").tobytes())
            output.info.update(path=str(path.resolve()), num_channels=block.shape[1])
    return spotter.spots(_stored(directory, num_values(spotter.states.tying)))


def _computed(spotter: Spotter, path: Path) -> Iterator[np.ndarray]:
    with open_recording(str(path), is_file=True) as recording:
        blocks = recording.raw_blocks()
        yield from spotter.values(blocks, recording.rate_hz, recording.num_channels, str(path))
        for note in recording.notes:
            log.warning("%s", note)


def _stored(directory: Path, width: int) -> Iterator[np.ndarray]:
    num_channels = FILLER_VALUES.open(directory).info["num_channels"]
    with (directory / "values.f32").open("rb") as stream:
        while len(block := np.fromfile(stream, "<f4", _BLOCK_STEPS * num_channels * width)):
            yield block.reshape(-1, num_channels, width)
