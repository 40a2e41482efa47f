"""The word-odds index: keyword-independent values for every 30 ms, in one memory-mapped file."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job, join_files
from postkws.search import spans
from postkws.search.windows import Window, cut_windows
from postkws.search.word_odds.language import BEFORE, OddsModel
from postkws.search.word_odds.readings import Reading
from postkws.search.word_odds.speech import STRETCH
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

ODDS_INDEX = Kind("spotter_index", version=1, stage="7")
_WINDOW_STEPS = 4000
# The background forgets how a window began long before this, so windows join seamlessly.
_MARGIN_STEPS = 300


class OddsIndex:
    """A stored index with its posteriors, as ``Speech`` of which every step is scanned.

    Attributes:
        steps: the rows of ``OddsModel.steps`` for all segments in turn.
    """

    def __init__(self, directory: Path, posteriors: Posteriorgrams) -> None:
        self.stored, self.posteriors = ODDS_INDEX.open(directory), posteriors
        posteriors.check_source_of(self.stored)
        self._step = step = self.stored.info["frames_per_step"]
        self.num_steps = np.array([-(-one.num_frames // step) for one in posteriors.segments])
        self._firsts = np.cumsum([0, *self.num_steps])
        shape = int(self._firsts[-1]), len(posteriors.units) - BEFORE
        path = directory / "steps.f32"
        self.steps = (
            np.asarray(np.memmap(path, "<f4", "r", shape=shape))
            if shape[0]
            else np.empty(shape, "<f4")
        )
        self._stretches = covering(self.num_steps)

    def stretches(self, readings: Sequence[Reading]) -> np.ndarray:
        """Return all of the speech."""
        return self._stretches

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        starts, stops = (
            self._firsts[stretches["segment"]] + stretches[n] for n in ("start", "stop")
        )
        return np.concatenate([self.steps[a:b] for a, b in zip(starts, stops, strict=True)])

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        read, segments = self.posteriors.read, self.posteriors.segments
        places = stretches[["segment", "start", "stop"]].tolist()
        parts = [read(segments[at], a * self._step, b * self._step) for at, a, b in places]
        return np.concatenate(parts), np.cumsum([0, *map(len, parts)])


def covering(num_steps: np.ndarray) -> np.ndarray:
    """Return STRETCH records of bounded length that cover segments of these lengths."""
    counts = -(-num_steps // _WINDOW_STEPS)
    segment = np.repeat(np.arange(len(counts)), counts)
    start = _WINDOW_STEPS * (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment])
    return spans.records(
        STRETCH,
        segment=segment,
        start=(start - _MARGIN_STEPS).clip(min=0),
        stop=np.minimum(start + _WINDOW_STEPS + _MARGIN_STEPS, num_steps[segment]),
        own_start=start,
        own_stop=start + _WINDOW_STEPS,
    )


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
        join_files(
            runner.run(_index, work_dir, "indexing", **directories), "f32", work_dir / "steps.f32"
        )
        output.info.update(
            frames_per_step=model.frames_per_step, posteriors=posteriors.stored.digest
        )
    megabytes = (out_dir / "steps.f32").stat().st_size / 1e6
    log.info("%s: %.1f MB for %.2f h", out_dir, megabytes, posteriors.duration_s / 3600)


def _windows(posteriors: Posteriorgrams, frames_per_step: int) -> list[Window]:
    return cut_windows(
        posteriors.segments, _WINDOW_STEPS * frames_per_step, _MARGIN_STEPS * frames_per_step
    )


def _index(job: Job, lang_dir: str, stats_dir: str, posteriors_dir: str) -> None:
    model, posteriors = (
        OddsModel(Path(lang_dir), Path(stats_dir)),
        Posteriorgrams(Path(posteriors_dir)),
    )
    windows = _windows(posteriors, model.frames_per_step)
    with job.file("f32").open("wb") as stream:
        for window in job.track(job.share(windows, [window.num_frames for window in windows])):
            first = (window.own_start - window.start) // model.frames_per_step
            stream.write(
                model.steps(window.read(posteriors))[first : first + _WINDOW_STEPS].tobytes()
            )
