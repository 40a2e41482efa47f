"""Word lattices, and how a set of them is stored."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.compiled import compiled
from postkws.formats.text import write_lines
from postkws.jobs.worker import Job, join_files
from postkws.search.windows import SearchWindow
from postkws.store import Kind

LATTICES = Kind("lattices", version=1, stage="6")
NO_WORD = -1
ARC = np.dtype(
    [(name, "<i4") for name in ("source", "target", "word", "start", "end")]
    + [("graph_cost", "<f4"), ("acoustic_cost", "<f4")]
)


class Lattice(NamedTuple):
    """The arcs of one window, sorted by source.

    Nodes are in topological order: 0 starts every path and the highest ends it. ``start`` and
    ``end`` are frames of the segment. Costs are negative natural logs.
    """

    window: SearchWindow
    arcs: np.ndarray


class StoredLattices:
    def __init__(self, directory: Path) -> None:
        self.stored = LATTICES.open(directory)
        self.words = (directory / "words.txt").read_text(encoding="utf-8").split("\n")[:-1]
        rows = json.loads((directory / "windows.json").read_bytes())
        self.windows = [SearchWindow(*row[:-1]) for row in rows]
        self.sizes = [row[-1] for row in rows]
        self._offsets = np.cumsum([0, *self.sizes]) * ARC.itemsize

    def read(self, index: int) -> Lattice:
        """Return the lattice of the window with that number."""
        path = self.stored.path / "arcs.bin"
        arcs = np.fromfile(path, ARC, self.sizes[index], offset=self._offsets[index])
        return Lattice(self.windows[index], arcs)


def write_lattice_part(job: Job, lattices: Iterable[Lattice]) -> None:
    """Write one job's lattices, for ``join_lattice_parts`` to collect."""
    rows = []
    with job.file("bin").open("wb") as stream:
        for window, arcs in lattices:
            stream.write(arcs.tobytes())
            rows.append([*window, len(arcs)])
    job.file("json").write_text(json.dumps(rows))


def join_lattice_parts(
    jobs: Sequence[Job], words: Iterable[str], work_dir: Path
) -> list[list[int]]:
    """Write the stored form, and return each window with its number of arcs."""
    rows = [row for job in jobs for row in json.loads(job.file("json").read_bytes())]
    (work_dir / "windows.json").write_text(json.dumps(rows))
    write_lines(work_dir / "words.txt", words)
    join_files(jobs, "bin", work_dir / "arcs.bin")
    return rows


def path_costs(arcs: np.ndarray, acoustic_scale: float) -> np.ndarray:
    """Return each arc's graph cost plus its scaled acoustic cost, in nats."""
    return arcs["graph_cost"].astype(float) + acoustic_scale * arcs["acoustic_cost"]


def best_path(arcs: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Return the arcs of the cheapest path, in order."""
    _, backward = forward_backward(arcs["source"], arcs["target"], costs, False)
    is_best = backward[arcs["target"]] - costs == backward[arcs["source"]]
    sources, firsts = np.unique(arcs["source"][is_best], return_index=True)
    arc_from = dict(zip(sources.tolist(), np.flatnonzero(is_best)[firsts].tolist(), strict=True))
    path, node = [], 0
    while node in arc_from:
        path.append(arc_from[node])
        node = int(arcs["target"][path[-1]])
    return arcs[path]


@compiled()
def forward_backward(
    source: np.ndarray, target: np.ndarray, costs: np.ndarray, is_summed: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log weight of all paths, or of the best, into each node and onward from it."""
    size = target.max() + 1 if len(target) else 1
    forward, backward = np.full(size, -np.inf), np.full(size, -np.inf)
    forward[0] = backward[-1] = 0.0
    for arc in range(len(costs)):
        old, new = forward[target[arc]], forward[source[arc]] - costs[arc]
        forward[target[arc]] = np.logaddexp(old, new) if is_summed else max(old, new)
    for arc in range(len(costs) - 1, -1, -1):
        old, new = backward[source[arc]], backward[target[arc]] - costs[arc]
        backward[source[arc]] = np.logaddexp(old, new) if is_summed else max(old, new)
    return forward, backward
