"""Spread a search over the cores of this machine, or over the jobs of a cluster."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.index.method import IndexMethod, Segments
from postkws.index.reader import OpenShard
from postkws.index.shards import method_of, open_shard
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.model.folder import Model
from postkws.progress import reporting
from postkws.store import write_json
from postkws.threads import map_in_order

_QUERIES_OF_A_TASK = 250


@dataclass(frozen=True)
class Request:
    """What to find: ``scanned_share`` is about how much of the speech is scanned for a query."""

    queries: Sequence[Any]
    min_probability: float
    scanned_share: float


@dataclass(frozen=True)
class _Task:
    """One shard, to be searched for every ``stride``-th query from the ``first``."""

    part: int
    index: str
    shard: int
    num_steps: int
    first: int
    stride: int

    @property
    def weight(self) -> float:
        return self.num_steps / self.stride

    def run(self, method: IndexMethod, speech: Segments, request: Request) -> np.ndarray:
        own = request.queries[self.first :: self.stride]
        places = method.likely_places(speech, own, request.min_probability, request.scanned_share)
        places["keyword"] = self.first + self.stride * places["keyword"]
        return places


def search_parts(
    method: IndexMethod, parts: Sequence[OpenShard], request: Request, runner: Runner
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield a part's number with some of its ``likely_places``, until all have come.

    The runner's jobs are threads, unless it has a command. They share the parts, and the queries
    too if those are many, or a part is too large for one job.

    Raises:
        InputError: if a job fails.
    """
    sizes, num_queries = [int(part.speech.num_steps.sum()) for part in parts], len(request.queries)
    tasks = []
    for number, (part, size) in enumerate(zip(parts, sizes, strict=True)):
        own_jobs = math.ceil(runner.num_jobs * size / max(1, sum(sizes)))
        stride = min(num_queries, max(own_jobs, math.ceil(num_queries / _QUERIES_OF_A_TASK)))
        place = number, str(part.directory.absolute()), part.shard, size
        tasks += [_Task(*place, first, stride) for first in range(stride)]
    tasks.sort(key=lambda task: -task.weight)  # so that the jobs end together
    runner = runner.at_most(len(tasks))

    def run_here(task: _Task) -> np.ndarray:
        return task.run(method, parts[task.part].speech, request)

    if runner.command and tasks:
        results = _run_queued(method, request, tasks, runner)
    else:
        results = map_in_order(run_here, tasks, runner.num_jobs)
    with reporting("searching") as report:
        for num_done, (task, places) in enumerate(zip(tasks, results, strict=True), start=1):
            report(num_done / len(tasks))
            yield task.part, places


def _run_queued(
    method: IndexMethod, request: Request, tasks: list[_Task], runner: Runner
) -> Iterator[np.ndarray]:
    # The nodes see this folder, and an index may be read-only. If a job fails, its log stays.
    scratch = Path(tempfile.mkdtemp(prefix="postkws-search-", dir=Path.cwd()))
    (scratch / "jobs").mkdir()
    write_json(scratch / "tasks.json", [asdict(task) for task in tasks])
    write_json(scratch / "queries.json", list(map(method.query_as_json, request.queries)))
    runner.run(
        _search_shards,
        scratch / "jobs",
        "searching",
        scratch_dir=scratch,
        scanned_share=min(1.0, request.scanned_share),
        min_probability=request.min_probability,
    )
    for number in range(len(tasks)):
        yield np.load(scratch / f"{number}.npy")
    shutil.rmtree(scratch, ignore_errors=True)


def _search_shards(
    job: Job, scratch_dir: str, scanned_share: float, min_probability: float
) -> None:
    scratch = Path(scratch_dir)
    tasks = [_Task(**fields) for fields in json.loads((scratch / "tasks.json").read_bytes())]
    method = method_of(Model(Path(tasks[0].index)))
    queries = map(method.query_from_json, json.loads((scratch / "queries.json").read_bytes()))
    request = Request(list(queries), min_probability, scanned_share)
    for number in job.track(job.share(range(len(tasks)), [task.weight for task in tasks])):
        task = tasks[number]
        speech = open_shard(Path(task.index), task.shard, method)
        np.save(scratch / f"{number}.npy", task.run(method, speech, request))
