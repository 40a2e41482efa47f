"""Spread a search over the cores of this machine, or over the jobs of a cluster."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from postkws.combine.calibration import Calibration
from postkws.index.compact.calibrator import Calibrator
from postkws.index.reader import OpenShard
from postkws.index.shards import open_shard
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search.word_odds.model import OddsModel, TextFeatures
from postkws.search.word_odds.speech import Speech
from postkws.search.word_odds.variants import OddsQuery, OpenEnds, Variant
from postkws.store import write_json
from postkws.threads import map_in_order


class _Task(NamedTuple):
    """One part, to be searched for every ``stride``-th query from the ``first``."""

    part: int
    first: int
    stride: int

    def run(
        self, calibrator: Calibrator, speech: Speech, queries: Sequence[OddsQuery], least: float
    ) -> np.ndarray:
        places = calibrator.likely_places(speech, queries[self.first :: self.stride], least)
        places["keyword"] = self.first + self.stride * places["keyword"]
        return places


def search_parts(
    calibrator: Calibrator,
    parts: Sequence[OpenShard],
    queries: Sequence[OddsQuery],
    min_probability: float,
    runner: Runner,
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield a part's number with some of its ``Calibrator.likely_places``, until all have come.

    The runner's jobs are threads, unless it has a command. They share the parts, and if those are
    too few, the queries too.

    Raises:
        InputError: if a job fails.
    """
    stride = min(len(queries), math.ceil(runner.num_jobs / len(parts)))
    tasks = [_Task(part, first, stride) for part in range(len(parts)) for first in range(stride)]
    num_jobs = min(runner.num_jobs, len(tasks))

    def run_here(task: _Task) -> np.ndarray:
        return task.run(calibrator, parts[task.part].speech, queries, min_probability)

    if runner.command and tasks:
        queue = Runner(num_jobs, runner.command)
        results = _run_queued(calibrator, parts, queries, min_probability, tasks, queue)
    else:
        results = map_in_order(run_here, tasks, num_jobs)
    return zip([task.part for task in tasks], results, strict=True)


def _run_queued(
    calibrator: Calibrator,
    parts: Sequence[OpenShard],
    queries: Sequence[OddsQuery],
    min_probability: float,
    tasks: list[_Task],
    runner: Runner,
) -> Iterator[np.ndarray]:
    # The nodes see this folder, and an index may be read-only. If a job fails, its log stays.
    scratch = Path(tempfile.mkdtemp(prefix="postkws-search-", dir=Path.cwd()))
    (scratch / "jobs").mkdir()
    plan = {
        "shards": [(part.directory.absolute(), part.shard) for part in parts],
        "sizes": [int(parts[task.part].speech.num_steps.sum()) for task in tasks],
        "tasks": tasks,
        "queries": [_as_json(query) for query in queries],
    }
    write_json(scratch / "plan.json", plan)
    runner.run(
        _search_shards,
        scratch / "jobs",
        "searching",
        scratch_dir=scratch,
        scanned_share=min(1.0, calibrator.scanned_share),
        min_probability=min_probability,
    )
    for number in range(len(tasks)):
        yield np.load(scratch / f"{number}.npy")
    shutil.rmtree(scratch, ignore_errors=True)


def _search_shards(
    job: Job, scratch_dir: str, scanned_share: float, min_probability: float
) -> None:
    plan = json.loads(Path(scratch_dir, "plan.json").read_bytes())
    queries = [_from_json(*fields) for fields in plan["queries"]]
    model_dir = Path(plan["shards"][0][0], "model")
    model = OddsModel(model_dir, model_dir)
    calibrator = Calibrator(model, Calibration.read(model_dir / "calibration.json"), scanned_share)
    for number in job.track(job.share(range(len(plan["tasks"])), plan["sizes"])):
        task = _Task(*plan["tasks"][number])
        index, shard = plan["shards"][task.part]
        speech, _ = open_shard(Path(index), shard, model)
        np.save(
            Path(scratch_dir, f"{number}.npy"),
            task.run(calibrator, speech, queries, min_probability),
        )


def _as_json(query: OddsQuery) -> list[Any]:
    variants = [(variant.units.tolist(), *variant[1:]) for variant in query.variants]
    return [variants, query.text_features, query.open_ends]


def _from_json(
    variants: list[list], text_features: list[float], open_ends: list[bool]
) -> OddsQuery:
    return OddsQuery(
        [Variant(np.array(units, np.int32), *others) for units, *others in variants],
        TextFeatures(*text_features),
        OpenEnds(*open_ends),
    )
