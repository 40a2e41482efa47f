"""Store the queries of a keyword list, of any kind and for any distance."""

import logging
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS, read_alignments
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats
from postkws.errors import InputError, some
from postkws.lexicon.keywords import KEYWORDS, load_keywords, report_skipped
from postkws.lexicon.lang import SILENCE
from postkws.query.queries import MAX_QUERY_FRAMES, QUERIES, QueryOptions, QuerySet, build_queries
from postkws.query.similarity import SIMILARITY, Similarity
from postkws.query.templates import ContextModel, ExampleCutter, quantized_queries
from postkws.store import Output

log = logging.getLogger(__name__)

_MAX_DURATION_RATIO = 1.8
_TEMPLATE_MAKERS: dict[str, type[ExampleCutter | ContextModel]] = {
    "ex": ExampleCutter,
    "cd": ContextModel,
}


def make_queries(
    keywords_dir: Path,
    stats_dir: Path,
    out_dir: Path,
    options: QueryOptions,
    *,
    distance: str | Path = "logcos",
    training: tuple[Path, Path] | None = None,
) -> None:
    """Store queries.

    Args:
        distance: a name in DISTANCES, or the directory of a learned similarity.
        training: the posteriors and alignments that the kinds ``ex`` and ``cd`` draw on.
    """
    stored_stats, maker = UNIT_STATS.open(stats_dir), _TEMPLATE_MAKERS.get(options.kind)
    if maker and not training:
        raise InputError(f"{options.kind} queries are made from training speech; give --training")
    inputs = [KEYWORDS.open(keywords_dir), stored_stats]
    inputs += [SIMILARITY.open(distance)] if isinstance(distance, Path) else []
    inputs += [ALIGNMENTS.open(training[1])] if maker and training else []
    name = "sigmoid" if isinstance(distance, Path) else distance
    output = Output(out_dir, QUERIES, {**asdict(options), "distance": name}, inputs)
    if output.is_current():
        return
    units, frame_shift_s = stored_stats.info["units"], stored_stats.info["frame_shift_s"]
    keywords = load_keywords(keywords_dir)
    queries, reasons = build_queries(
        keywords, units, UnitStats.load(stats_dir), frame_shift_s, options
    )
    if options.kind == "bin":
        _check_unit_duration(options.unit_duration_s, stats_dir)
    if maker and training and queries.queries:
        posteriors = Posteriorgrams(training[0])
        model = maker(posteriors, list(read_alignments(training[1], posteriors)))
        templates = [(one.keyword, model.frames(one, queries.vectors)) for one in queries.queries]
        queries = quantized_queries(queries.kwids, templates, options.seed)
    if isinstance(distance, Path):
        queries = replace(
            queries, vectors=Similarity.load(distance).project(queries.vectors).astype(np.float32)
        )
    already_reported = {keyword.kwid for keyword in keywords if keyword.skipped_because}
    with output.writing() as work_dir:
        replace(queries, distance=name).save(work_dir)
        report_skipped(
            {k: why for k, why in reasons.items() if k not in already_reported}, work_dir, out_dir
        )
        output.info.update(units=units, frame_shift_s=frame_shift_s)
    log.info(
        "%s: %d queries for %d keywords",
        out_dir,
        len(queries.queries),
        len(keywords) - len(reasons),
    )


def _check_unit_duration(unit_duration_s: float, stats_dir: Path) -> None:
    stats, info = UnitStats.load(stats_dir), UNIT_STATS.open(stats_dir).info
    counts = stats.frame_counts * (np.array(info["units"]) != SILENCE)
    if not counts.any():
        return
    measured_s = counts.sum() / (counts / stats.average_frames).sum() * info["frame_shift_s"]
    if not 1 / _MAX_DURATION_RATIO < unit_duration_s / measured_s < _MAX_DURATION_RATIO:
        log.warning(
            "unit_duration is %g s, but the units of %s last %.2f s on average, so DTW with binary "
            "queries will find little; set unit_duration=%.2f, or use the bindur systems",
            *(unit_duration_s, stats_dir, measured_s, measured_s),
        )


def spoken_queries(examples: dict[str, np.ndarray], silence: int, seed: int = 0) -> QuerySet:
    """Make a query of each posteriorgram, less the silence around it.

    An example named ``KWID`` or ``KWID#anything`` stands for that keyword.
    """
    kwids = tuple(dict.fromkeys(name.partition("#")[0] for name in examples))
    speech = {
        name: np.flatnonzero(frames.argmax(axis=1) != silence) for name, frames in examples.items()
    }
    if unusable := [
        name for name, at in speech.items() if not len(at) or np.ptp(at) >= MAX_QUERY_FRAMES
    ]:
        raise InputError(
            f"{some(unusable)}: is silent, or over the limit of {MAX_QUERY_FRAMES} frames; "
            "cut the example to the keyword"
        )
    templates = [
        (kwids.index(name.partition("#")[0]), examples[name][at[0] : at[-1] + 1])
        for name, at in speech.items()
    ]
    return quantized_queries(kwids, templates, seed)


def make_spoken_queries(posteriors_dir: Path, out_dir: Path) -> None:
    """Store ``spoken_queries`` of every utterance of some posteriors."""
    posteriors = Posteriorgrams(posteriors_dir)
    output = Output(out_dir, QUERIES, {}, [posteriors.stored])
    if output.is_current():
        return
    examples = {segment.name: posteriors.read(segment) for segment in posteriors.segments}
    with output.writing() as work_dir:
        spoken_queries(examples, posteriors.units.index(SILENCE)).save(work_dir)
        output.info.update(units=posteriors.units, frame_shift_s=posteriors.frame_shift_s)
    log.info("%s: %d spoken queries", out_dir, len(examples))
