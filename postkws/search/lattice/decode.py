"""Decode speech into lattices of words or of units, with kaldi-decoder."""

import errno
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.states import PRIOR_SCALE, StoredStates
from postkws.errors import InputError
from postkws.formats.openfst import read_header
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search.lattice.collapse import collapse_to_words, unpack_states
from postkws.search.lattice.graph import GRAPH
from postkws.search.lattice.lattices import (
    ARC,
    LATTICES,
    Lattice,
    join_lattice_parts,
    write_lattice_part,
)
from postkws.search.windows import cut_windows
from postkws.store import Output

log = logging.getLogger(__name__)

_WINDOW_S, _MARGIN_S = 60, 5


@dataclass(frozen=True)
class DecodeOptions:
    """Beams are in nats. ``prior_scale`` is the power of the unit priors that is divided out."""

    beam: float = 12.0
    lattice_beam: float = 6.0
    acoustic_scale: float = 0.7
    prior_scale: float = PRIOR_SCALE


class Decoder:
    """Decodes with a graph whose labels follow ``postkws.search.lattice.graph``."""

    def __init__(
        self,
        graph: Path,
        num_words: int,
        options: DecodeOptions,
        scratch: Path,
        is_thinned: bool = False,
    ) -> None:
        import kaldi_decoder  # after pynini, which would otherwise abort on its errors
        import kaldifst

        self._graph = kaldifst.StdVectorFst.read(str(graph))
        config = kaldi_decoder.LatticeSimpleDecoderConfig(options.beam, options.lattice_beam)
        self._decoder = kaldi_decoder.LatticeSimpleDecoder(self._graph, config)
        self._is_thinned = is_thinned
        self._decodable = kaldi_decoder.DecodableCtc
        self._num_words, self._scale, self._scratch = num_words, options.acoustic_scale, scratch

    def decode(self, scores: np.ndarray) -> np.ndarray:
        """Return word arcs timed in steps, for log scores given as steps by units."""
        self._decoder.decode(self._decodable(np.float32(self._scale * scores)))
        is_found, lattice = self._decoder.get_raw_lattice()
        if not is_found:
            return np.empty(0, ARC)
        if not lattice.write(str(self._scratch)):  # a file is much faster than arc iterators
            raise OSError(errno.ENOSPC, "cannot write a lattice", str(self._scratch))
        with self._scratch.open("rb") as stream:
            header = read_header(stream, str(self._scratch))
            body = np.frombuffer(stream.read(), np.int32)
        arcs = collapse_to_words(
            *unpack_states(body, header.num_states), header.start, self._num_words, self._is_thinned
        )
        arcs["acoustic_cost"] /= self._scale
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
    output = Output(out_dir, LATTICES, asdict(options), inputs)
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
    decoder = Decoder(
        Path(graph_dir, "graph.fst"), len(words), settings, job.file("fst"), words == states.units
    )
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
