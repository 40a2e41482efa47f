"""Decode speech into lattices of words or of units."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.states import PRIOR_SCALE, StoredStates
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search.lattice.collapse import collapse_to_words
from postkws.search.lattice.graph import GRAPH
from postkws.search.lattice.lattices import (
    LATTICES,
    Lattice,
    join_lattice_parts,
    write_lattice_part,
)
from postkws.search.lattice.tokens import DecodingGraph, decode_states
from postkws.search.windows import cut_windows
from postkws.store import Output

log = logging.getLogger(__name__)

_WINDOW_S = 60
_MARGIN_S = 5


@dataclass(frozen=True)
class DecodeOptions:
    """Beams are in nats. ``prior_scale`` is the power of the unit priors that is divided out.

    At most about ``max_active`` states go on from each step, which bounds the time on noise.
    """

    beam: float = 12.0
    lattice_beam: float = 6.0
    acoustic_scale: float = 0.7
    prior_scale: float = PRIOR_SCALE
    max_active: int = 2000


class Decoder:
    """Decodes with a graph whose labels follow ``postkws.search.lattice.graph``."""

    def __init__(
        self, graph: Path, num_words: int, options: DecodeOptions, is_thinned: bool = False
    ) -> None:
        self._graph, self._options = DecodingGraph.read(graph), options
        self._num_words, self._is_thinned = num_words, is_thinned

    def decode(self, scores: np.ndarray) -> np.ndarray:
        """Return word arcs timed in steps, for log scores given as steps by units."""
        own = self._options
        costs = np.ascontiguousarray(-own.acoustic_scale * scores, np.float32)
        lattice = decode_states(self._graph, costs, own.beam, own.lattice_beam, own.max_active)
        arcs = collapse_to_words(*lattice, 0, self._num_words, self._is_thinned)
        arcs["acoustic_cost"] /= own.acoustic_scale
        return arcs


def decode(
    graph_dir: Path,
    stats_dir: Path,
    posteriors_dir: Path,
    out_dir: Path,
    options: DecodeOptions,
    runner: Runner,
    front_end: tuple[Path, Path] | None = None,
) -> None:
    """Store lattices. With ``front_end``, as in ``StoredStates``, its own states are decoded."""
    states, graph = StoredStates(stats_dir, posteriors_dir, front_end), GRAPH.open(graph_dir)
    posteriors, inputs = states.posteriors, [graph, *states.sources]
    posteriors.check_matches(graph)
    if graph.info.get("num_classes", len(states.units)) != len(states.tying.untied):
        raise InputError(f"{graph_dir}: is for other states; give both steps the same front end")
    stamp = asdict(options)
    if options.max_active == DecodeOptions.max_active:  # lattices from before the cap stay valid
        del stamp["max_active"]
    output = Output(out_dir, LATTICES, stamp, inputs)
    if output.is_current():
        return
    with output.writing() as work_dir:
        speech = stats_dir, posteriors_dir, front_end
        jobs = runner.run(
            _decode,
            work_dir,
            "decoding",
            graph_dir=graph_dir,
            speech=speech,
            options=asdict(options),
        )
        sizes = [row[-1] for row in join_lattice_parts(jobs, _words(graph_dir), work_dir)]
        output.info.update(
            acoustic_scale=options.acoustic_scale, posteriors=posteriors.stored.digest
        )
    log.info(
        "%s: %d lattices, %.0f arcs a second",
        out_dir,
        len(sizes),
        sum(sizes) / max(1, posteriors.duration_s),
    )
    if 0 in sizes:
        log.warning("%s: %d lattices are empty; a wider beam may help", out_dir, sizes.count(0))


def _words(graph_dir: Path) -> list[str]:
    return (graph_dir / "words.txt").read_text(encoding="utf-8").split()


def _decode(
    job: Job, graph_dir: str, speech: tuple[str, str, Any], options: dict[str, Any]
) -> None:
    settings = DecodeOptions(**options)
    states = StoredStates(*speech, settings.prior_scale)
    words = _words(Path(graph_dir))
    decoder = Decoder(Path(graph_dir, "graph.fst"), len(words), settings, words == states.units)
    step, posteriors = states.frames_per_step, states.posteriors
    own, margin = (max(1, round(s / posteriors.frame_shift_s)) for s in (_WINDOW_S, _MARGIN_S))
    windows = cut_windows(posteriors.segments, own, margin)

    def lattices() -> Iterator[Lattice]:
        for window in job.track(job.share(windows, [window.num_frames for window in windows])):
            arcs = decoder.decode(states.read(window.segment, window.start, window.stop))
            for name in ("start", "end"):
                arcs[name] = np.minimum(window.start + step * arcs[name], window.stop)
            yield Lattice(window, arcs)

    write_lattice_part(job, lattices())
