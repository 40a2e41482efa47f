"""Search stored lattices, of words or of units, for keywords."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.hits import HITS, HitList
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search import spans
from postkws.search.gathering import as_hit_list, by_keywords, parts_of, save_part
from postkws.search.lattice.kaldi_occurrences import cluster_arcs, search_clusters
from postkws.search.lattice.lattices import LATTICES, NO_WORD, StoredLattices, path_costs
from postkws.search.lattice.occurrences import PhraseTree
from postkws.search.lattice.phrases import Phrases, load_phrases, open_phrases
from postkws.store import Output

log = logging.getLogger(__name__)

MAX_PAUSE_S = 0.5
_MIN_SCORE = 1e-8
_MAX_WAITING_ROWS = 1 << 22


@dataclass(frozen=True)
class LatticeOptions:
    """A path costs its graph cost plus its acoustic cost times ``acoustic_weight``.

    Attributes:
        acoustic_weight: multiplies the acoustic scale that the lattices were stored with.
        max_hits: of a keyword. In Kaldi's lattices, it limits only the hits of our own proxies.
        best_path: a hit scores as its best path does against the lattice's, not as a posterior.
        word_penalty: the word insertion penalty, which is added to the cost of each word.
    """

    acoustic_weight: float = 1.0
    max_hits: int = 1000
    best_path: bool = False
    word_penalty: float = 0.0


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
    oov_hits_dir: Path | None = None,
) -> None:
    """Store the hits. A score is a posterior probability, times the weight of a proxy.

    Args:
        oov_hits_dir: Kaldi's own hits of OOV keywords, to add. Its scores must be posteriors.
    """
    lattices = LATTICES.open(lattices_dir)
    inputs = [open_phrases(phrases_dir), lattices, oov_hits_dir and HITS.open(oov_hits_dir)]
    output = Output(out_dir, HITS, asdict(options), inputs)
    if output.is_current():
        return
    directories = phrases_dir, lattices_dir, posteriors_dir
    with output.writing() as work_dir:
        (parts,) = search_in_jobs(directories, [options], work_dir, runner)
        num_hits = runner.run_one(
            _store_hits,
            work_dir,
            "gathering hits",
            directories=directories,
            parts=parts,
            max_hits=options.max_hits,
            oov_hits_dir=oov_hits_dir,
            out_dir=work_dir,
        )
        output.info["is_kaldis"] = "is_kaldis" in lattices.info
    log.info("%s: %d hits", out_dir, num_hits)


def search_in_jobs(
    directories: Sequence[Path], settings: Sequence[LatticeOptions], work_dir: Path, runner: Runner
) -> list[list[Path]]:
    """Search with each of the settings, and return for each the files that ``hits_of`` takes.

    Args:
        directories: of the phrases, the lattices and the posteriors.
    """
    Posteriorgrams(directories[2]).check_source_of(LATTICES.open(directories[1]))
    jobs = runner.run(
        _search,
        work_dir,
        "lattice search",
        directories=directories,
        settings=[asdict(options) for options in settings],
    )
    return [parts_of(jobs, f"{number}-*") for number in range(len(settings))]


def hits_of(directories: Sequence[str], parts: Sequence[str], max_hits: int) -> HitList:
    """Return the hits of one setting of ``search_in_jobs``."""
    phrases_dir, lattices_dir, posteriors_dir = map(Path, directories)
    phrases, info = load_phrases(phrases_dir), LATTICES.open(lattices_dir).info
    is_whole = np.array(["is_kaldis" in info and len(one) == 1 for one in phrases.values()])

    def limited(block: np.ndarray) -> np.ndarray:
        stays = is_whole[block["keyword"]]
        return np.concatenate([block[stays], spans.best_disjoint(block[~stays], max_hits)])

    blocks = map(limited, by_keywords(parts, len(phrases)))
    posteriors = Posteriorgrams(posteriors_dir)
    return as_hit_list(blocks, tuple(phrases), posteriors, info.get("frame_shift_s"))


def _store_hits(
    job: Job,
    directories: list[str],
    parts: list[str],
    max_hits: int,
    oov_hits_dir: str | None,
    out_dir: str,
) -> int:
    hits = hits_of(directories, parts, max_hits)
    if oov_hits_dir:
        if HITS.open(Path(oov_hits_dir)).info.get("is_normalized"):
            raise InputError(
                f"{oov_hits_dir}: is normalised already; give Kaldi's OOV hits as result.*.gz or "
                "kwslist.unnormalized.xml"
            )
        added = HitList.load(Path(oov_hits_dir)).renumbered(hits.kwids, hits.tracks)
        hits = HitList.joined([hits, added.take(~np.isin(added.keyword, hits.keyword))]).ranked()
    hits.save(Path(out_dir))
    return len(hits)


def _search(job: Job, directories: list[str], settings: list[dict[str, Any]]) -> None:
    phrases_dir, lattices_dir, posteriors_dir = map(Path, directories)
    lattices, all_options = StoredLattices(lattices_dir), [LatticeOptions(**o) for o in settings]
    tree, info = phrase_tree(load_phrases(phrases_dir), lattices.words), lattices.stored.info
    shift_s = info.get("frame_shift_s") or Posteriorgrams(posteriors_dir).frame_shift_s
    max_pause_frames = round(MAX_PAUSE_S / shift_s)
    waiting = [[np.empty(0, spans.SPAN)] for _ in settings]
    num_waiting = 0

    def save(name: str) -> None:
        for number, parts in enumerate(waiting):
            save_part(job, np.concatenate(parts), f"{number}-{name}")
            del parts[1:]

    for index in job.track(job.share(range(len(lattices.sizes)), lattices.sizes)):
        window, arcs = lattices.read(index)
        clusters = cluster_arcs(arcs) if "is_kaldis" in info else None
        for options, parts in zip(all_options, waiting, strict=True):
            costs = path_costs(arcs, options.acoustic_weight * info["acoustic_scale"])
            costs += options.word_penalty * (arcs["word"] != NO_WORD)
            if clusters is None or options.best_path:
                found = tree.search(arcs, costs, max_pause_frames, not options.best_path)
            else:
                found = search_clusters(tree, arcs, clusters, costs, max_pause_frames)
            parts.append(spans.of_window(found[found["score"] >= _MIN_SCORE], window))
            num_waiting += len(parts[-1])
        if num_waiting > _MAX_WAITING_ROWS:
            save(f"{index:09d}")
            num_waiting = 0
    save("last")
