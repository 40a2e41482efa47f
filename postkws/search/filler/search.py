"""Run the word-and-filler spotter over a stored set."""

import logging
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.states import StoredStates
from postkws.hits import HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.query.queries import QUERIES, QuerySet
from postkws.search import spans
from postkws.search.filler.loops import FillerLoop, FillerOptions, KeywordLoop
from postkws.search.gathering import gather_hits, save_part
from postkws.search.windows import cut_windows
from postkws.store import Output

log = logging.getLogger(__name__)

_WINDOW_STEPS = 4000
_MARGIN_S = 10


def search_filler(
    queries_dir: Path,
    speech: tuple[Path, Path, tuple[Path, Path] | None],
    out_dir: Path,
    options: FillerOptions,
    max_hits: int,
    runner: Runner,
) -> None:
    """Store each keyword's best hits. ``speech`` holds the arguments of ``StoredStates``."""
    states, queries = StoredStates(*speech), QUERIES.open(queries_dir)
    states.posteriors.check_matches(queries)
    settings = {"options": asdict(options), "max_hits": max_hits}
    output = Output(out_dir, HITS, settings, [queries, *states.sources])
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.run(
            _filler, work_dir, "filler spotting", queries_dir=queries_dir, speech=speech, **settings
        )
        kwids = QuerySet.load(queries_dir).kwids
        num_hits = gather_hits(jobs, kwids, states.posteriors, max_hits, work_dir, runner)
    log.info("%s: %d hits", out_dir, num_hits)


def _filler(
    job: Job, queries_dir: str, speech: tuple[str, str, Any], options: dict[str, Any], max_hits: int
) -> None:
    states, queries = StoredStates(*speech), QuerySet.load(Path(queries_dir))
    keywords = KeywordLoop(queries, states.tying, states.step_s, FillerOptions(**options))
    step = states.frames_per_step
    margin = round(_MARGIN_S / states.step_s) * step
    windows = cut_windows(states.posteriors.segments, _WINDOW_STEPS * step, margin)

    def parts() -> Iterator[np.ndarray]:
        for window in job.track(job.share(windows, [window.num_frames for window in windows])):
            fillers = FillerLoop.of(states)
            values = fillers.advance(states.read(*window[:3]))
            found = np.concatenate([keywords.advance(values), keywords.finish()])
            for edge in ("start", "end"):
                found[edge] = np.minimum(window.start + step * found[edge], window.stop)
            yield spans.of_window(found, window)

    save_part(job, spans.best_of_parts(parts(), max_hits))
