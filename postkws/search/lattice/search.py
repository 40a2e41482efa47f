"""Search stored lattices, of words or of units, for keywords."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.hits import HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search import spans
from postkws.search.lattice.lattices import LATTICES, StoredLattices, path_costs
from postkws.search.lattice.occurrences import PhraseTree
from postkws.search.lattice.phrases import Phrases, load_phrases, open_phrases
from postkws.store import Output

log = logging.getLogger(__name__)

MAX_PAUSE_S = 0.5
_MIN_SCORE = 1e-8


@dataclass(frozen=True)
class LatticeOptions:
    """A path costs its graph cost plus its acoustic cost times ``acoustic_weight``.

    The weight multiplies the acoustic scale that the lattices were decoded with. With
    ``best_path``, a hit scores as its best path does against the lattice's, not as a posterior.
    """

    acoustic_weight: float = 1.0
    max_hits: int = 1000
    best_path: bool = False


def phrase_tree(phrases: dict[str, Phrases], words: list[str]) -> PhraseTree:
    """Return the tree of those phrases whose words are all in a lattice's ``words``."""
    number = {word: index for index, word in enumerate(words)}
    entries = (
        (string, keyword, weight)
        for keyword, strings in enumerate(phrases.values())
        for text, weight in strings.items()
        if -1 not in (string := [number.get(word, -1) for word in text.split()])
    )
    return PhraseTree(entries, len(words))


def search_lattices(
    phrases_dir: Path,
    lattices_dir: Path,
    posteriors_dir: Path,
    out_dir: Path,
    options: LatticeOptions,
    runner: Runner,
) -> None:
    """Store the hits. A score is a posterior probability, times the weight of a proxy."""
    posteriors, lattices = Posteriorgrams(posteriors_dir), LATTICES.open(lattices_dir)
    posteriors.check_source_of(lattices)
    output = Output(out_dir, HITS, asdict(options), [open_phrases(phrases_dir), lattices])
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.run(
            _search,
            work_dir,
            "lattice search",
            phrases_dir=phrases_dir,
            lattices_dir=lattices_dir,
            max_pause_frames=round(MAX_PAUSE_S / posteriors.frame_shift_s),
            options=asdict(options),
        )
        found = spans.gather(jobs, options.max_hits)
        spans.to_hit_list(found, tuple(load_phrases(phrases_dir)), posteriors).save(work_dir)
    log.info("%s: %d hits", out_dir, len(found))


def _search(
    job: Job, phrases_dir: str, lattices_dir: str, max_pause_frames: int, options: dict[str, Any]
) -> None:
    lattices = StoredLattices(Path(lattices_dir))
    tree = phrase_tree(load_phrases(Path(phrases_dir)), lattices.words)
    settings = LatticeOptions(**options)
    scale = settings.acoustic_weight * lattices.stored.info["acoustic_scale"]
    parts = [np.empty(0, spans.SPAN)]
    for index in job.track(job.share(range(len(lattices.sizes)), lattices.sizes)):
        window, arcs = lattices.read(index)
        found = tree.search(arcs, path_costs(arcs, scale), max_pause_frames, not settings.best_path)
        parts.append(spans.of_window(found[found["score"] >= _MIN_SCORE], window))
    np.save(job.file("npy"), np.concatenate(parts))
