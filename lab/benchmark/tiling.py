"""Larger collections and keyword lists, made by repeating those of an experiment."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from postkws.acoustic.frames import Segment, join_parts, write_part
from postkws.acoustic.posteriorgrams import POSTERIORS, Posteriorgrams
from postkws.formats.kaldi.objects import Matrix
from postkws.jobs.worker import Job
from postkws.query.queries import QUERIES, QuerySet
from postkws.search.word_odds.index import ODDS_INDEX, OddsIndex
from postkws.store import Output


def tile_posteriors(
    source: Posteriorgrams, hours: float, out_dir: Path, *, as_one: bool = False
) -> None:
    """Repeat the utterances for so many hours, apart or joined into one recording."""
    chosen = list(_repeated(source, hours))
    groups = [chosen] if as_one else [[segment] for segment in chosen]

    def matrices() -> Iterator[tuple[Segment, Matrix]]:
        for number, group in enumerate(groups):
            name, size = f"{number:07d}", sum(segment.num_frames for segment in group)
            place = Segment(name, name, "1", 0.0, size * source.frame_shift_s, size, 0)
            yield place, Matrix(size, source.num_columns, map(source.read, group))

    output = Output(out_dir, POSTERIORS, {}, [])
    with output.writing() as work_dir:
        write_part(job := Job.alone(work_dir), matrices())
        join_parts([job], POSTERIORS, work_dir, out_dir)
        output.info.update(source.stored.info)


def tile_spotter_index(source: OddsIndex, tiled: Posteriorgrams, out_dir: Path) -> None:
    """Write the index of utterances that were tiled apart, by copying and not computing it."""
    step = source.stored.info["frames_per_step"]
    remaining = sum(-(-segment.num_frames // step) for segment in tiled.segments)
    output = Output(out_dir, ODDS_INDEX, {}, [])
    with output.writing() as work_dir, (work_dir / "steps.f32").open("wb") as stream:
        for left in range(remaining, 0, -len(source.steps)):
            source.steps[:left].tofile(stream)
        output.info.update(source.stored.info, posteriors=tiled.stored.digest)


def tile_queries(source_dir: Path, count: int, out_dir: Path) -> None:
    """Store the queries of so many keywords, drawn in a seeded order and then repeated."""
    source = QuerySet.load(source_dir)
    drawn = islice(cycle(np.random.default_rng(0).permutation(len(source.kwids)).tolist()), count)
    queries = [
        query._replace(keyword=number)
        for number, keyword in enumerate(drawn)
        for query in source.queries
        if query.keyword == keyword
    ]
    output = Output(out_dir, QUERIES, {}, [])
    with output.writing() as work_dir:
        replace(source, kwids=tuple(map(str, range(count))), queries=queries).save(work_dir)
        output.info.update(QUERIES.open(source_dir).info)


def _repeated(source: Posteriorgrams, hours: float) -> Iterator[Segment]:
    left_s = hours * 3600
    for segment in cycle(source.segments):
        yield segment
        if (left_s := left_s - segment.num_frames * source.frame_shift_s) <= 0:
            return
