"""The word-odds index: keyword-independent values for every 30 ms, in one memory-mapped file."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job, join_files
from postkws.search.windows import cut_windows
from postkws.search.word_odds import speech
from postkws.search.word_odds.model import BEFORE, OddsModel
from postkws.search.word_odds.variants import OddsQuery
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

ODDS_INDEX = Kind("spotter_index", version=1, stage="7")


class OddsIndex:
    """A stored index with its posteriors, as ``Speech`` of which every step is scanned.

    Attributes:
        steps: the rows of ``OddsModel.steps`` for all segments in turn.
    """

    has_sketch = False

    def __init__(self, directory: Path, posteriors: Posteriorgrams) -> None:
        self.stored, self.posteriors = ODDS_INDEX.open(directory), posteriors
        posteriors.check_source_of(self.stored)
        self._frames_per_step: int = self.stored.info["frames_per_step"]
        num_frames = np.array([segment.num_frames for segment in posteriors.segments])
        self.num_steps = -(-num_frames // self._frames_per_step)
        self._first_steps = np.cumsum([0, *self.num_steps])
        shape = int(self._first_steps[-1]), len(posteriors.units) - BEFORE
        self.steps = np.empty((0, shape[1]), "<f4")
        if shape[0]:  # an empty file cannot be mapped
            self.steps = np.asarray(np.memmap(directory / "steps.f32", "<f4", "r", shape=shape))
        self._stretches = speech.covering(self.num_steps)

    def stretches(self, queries: Sequence[OddsQuery], share: float) -> np.ndarray:
        """Return all of the speech."""
        return self._stretches

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        starts = self._first_steps[stretches["segment"]] + stretches["start"]
        rows = speech.joined_ranges(starts, stretches["stop"] - stretches["start"])
        return self.steps.take(rows, axis=0)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        parts = []
        for number, start, stop in stretches[["segment", "start", "stop"]].tolist():
            frames = start * self._frames_per_step, stop * self._frames_per_step
            parts.append(self.posteriors.read(self.posteriors.segments[number], *frames))
        return np.concatenate(parts), np.cumsum([0, *map(len, parts)])


def build_odds_index(
    lang_dir: Path, stats_dir: Path, posteriors_dir: Path, out_dir: Path, runner: Runner
) -> None:
    """Store the index of a set; raise InputError if the statistics are of other units."""
    model, posteriors = OddsModel(lang_dir, stats_dir), Posteriorgrams(posteriors_dir)
    posteriors.check_matches(model.sources[1])
    output = Output(out_dir, ODDS_INDEX, {}, [*model.sources, posteriors.stored])
    if output.is_current():
        return
    with output.writing() as work_dir:
        directories = {
            "lang_dir": lang_dir,
            "stats_dir": stats_dir,
            "posteriors_dir": posteriors_dir,
        }
        jobs = runner.run(_index, work_dir, "indexing", **directories)
        join_files(jobs, "f32", work_dir / "steps.f32")
        output.info.update(
            frames_per_step=model.frames_per_step, posteriors=posteriors.stored.digest
        )
    megabytes = (out_dir / "steps.f32").stat().st_size / 1e6
    log.info("%s: %.1f MB for %.2f h", out_dir, megabytes, posteriors.duration_s / 3600)


def _index(job: Job, lang_dir: str, stats_dir: str, posteriors_dir: str) -> None:
    model = OddsModel(Path(lang_dir), Path(stats_dir))
    posteriors = Posteriorgrams(Path(posteriors_dir))
    own_frames = speech.WINDOW_STEPS * model.frames_per_step
    margin_frames = speech.MARGIN_STEPS * model.frames_per_step
    windows = cut_windows(posteriors.segments, own_frames, margin_frames)
    with job.file("f32").open("wb") as stream:
        for window in job.track(job.share(windows, [window.num_frames for window in windows])):
            steps = model.steps(window.read(posteriors))
            first = (window.own_start - window.start) // model.frames_per_step
            stream.write(steps[first : first + speech.WINDOW_STEPS].tobytes())
