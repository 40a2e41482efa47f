"""Fusion of hit lists. No result depends on the order of the lists."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from postkws.formats.kwslist import hit_source, read_hits
from postkws.hits import HITS, SCORE_DECIMALS, HitList
from postkws.lexicon.keywords import KEYWORDS, load_keywords
from postkws.store import Output

# Times are whole milliseconds, so hits that only touch overlap by less than this.
_TOUCH_S = 1e-4


def pool(lists: Sequence[HitList]) -> tuple[HitList, np.ndarray]:
    """Return all hits over shared tables, and the number of the list that each came from."""
    is_alike = len({hits.kwids for hits in lists}) == 1
    kwids = lists[0].kwids if is_alike else sorted({kwid for hits in lists for kwid in hits.kwids})
    tracks = sorted({track for hits in lists for track in hits.tracks})
    parts = [hits.renumbered(kwids, tracks) for hits in lists]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("keyword", "track", "start_s", "duration_s", "score")
    }
    return replace(parts[0], **columns), np.repeat(np.arange(len(lists)), [len(p) for p in parts])


def group_overlaps(lists: Sequence[HitList]) -> tuple[HitList, np.ndarray]:
    """Gather each keyword's hits around the best ones that they overlap.

    Returns:
        The best hit of each group, and the groups by lists table of scores: each list's best
        in the group, or NaN.
    """
    hits, origin = pool(lists)
    order = np.lexsort((hits.duration_s, hits.start_s, hits.track, hits.keyword))
    hits, origin = hits.take(order), origin[order]
    place = hits.keyword.astype(np.int64) * len(hits.tracks) + hits.track
    head = _heads(place, hits.start_s, hits.end_s, np.argsort(-hits.score, kind="stable"))
    heads, group = np.unique(head, return_inverse=True)
    table = np.full((len(heads), len(lists)), np.nan)
    np.fmax.at(table, (group, origin), hits.score)
    return hits.take(heads), table


def fuse(lists: Sequence[HitList], method: str = "mean") -> HitList:
    """Merge overlapping hits by one of METHODS. Times are those of the best-scoring hit."""
    hits, table = group_overlaps(lists)
    # Sorted, so that rounding cannot depend on the order of the lists.
    scores = METHODS[method](np.sort(np.nan_to_num(table), axis=1))
    return hits.with_scores(scores.round(SCORE_DECIMALS)).ranked()


def _mean_of_finders(table: np.ndarray) -> np.ndarray:
    """Sarı et al. (2015), section 4: the sum, over the number of systems with a non-zero score."""
    return table.sum(axis=1) / np.count_nonzero(table, axis=1).clip(min=1)


METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"mean": _mean_of_finders}


def run_fuse(
    sources: Sequence[Path],
    oov_sources: Sequence[Path],
    keywords_dir: Path | None,
    out_dir: Path,
    method: str,
) -> None:
    """Store the fusion. ``oov_sources`` take part only for the OOV keywords of ``keywords_dir``."""
    stored = [hit_source(path) for path in (*sources, *oov_sources)]
    inputs = [*stored, KEYWORDS.open(keywords_dir) if keywords_dir else None]
    output = Output(out_dir, HITS, {"method": method, "num_whole": len(sources)}, inputs)
    if output.is_current():
        return
    oov = {k.kwid for k in load_keywords(keywords_dir) if k.oov_count} if keywords_dir else set()
    lists = [read_hits(path) for path in sources]
    for hits in map(read_hits, oov_sources):
        lists.append(hits.take(np.array([kwid in oov for kwid in hits.kwids], bool)[hits.keyword]))
    with output.writing() as work_dir:
        fuse(lists, method).save(work_dir)


@njit(cache=True)
def _heads(
    place: np.ndarray, start_s: np.ndarray, end_s: np.ndarray, best_first: np.ndarray
) -> np.ndarray:
    """Return the row that each row joins. Rows are sorted by place, then start."""
    head = np.full(len(place), -1)
    longest_s = (end_s - start_s).max() if len(place) else 0.0
    for row in best_first:
        if head[row] >= 0:
            continue
        for step in (-1, 1):
            other = row
            while 0 <= other < len(place) and place[other] == place[row]:
                if not start_s[row] - longest_s <= start_s[other] <= end_s[row]:
                    break
                overlap_s = min(end_s[row], end_s[other]) - max(start_s[row], start_s[other])
                if head[other] < 0 and (overlap_s > _TOUCH_S or start_s[other] == start_s[row]):
                    head[other] = row
                other += step
    return head
