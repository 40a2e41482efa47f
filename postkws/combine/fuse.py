"""Fusion of hit lists. No result depends on the order of the lists."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.compiled import compiled
from postkws.errors import InputError
from postkws.formats.nist.kwslist import decision_threshold, hit_source, read_hits
from postkws.hits import HITS, SCORE_DECIMALS, HitList
from postkws.lexicon.keywords import KEYWORDS, load_keywords
from postkws.methods import find_method, fitting, is_users
from postkws.store import Output

# Times are whole milliseconds, so hits that only touch overlap by less than this.
_TOUCH_S = 1e-4
_BLOCK_ROWS = 1 << 20
_MAX_SHARE_CLIPPED = 0.05


def pool(lists: Sequence[HitList]) -> tuple[HitList, np.ndarray]:
    """Return all hits over shared tables, and the number of the list that each came from."""
    origins = np.repeat(np.arange(len(lists)), [len(hits) for hits in lists])
    return HitList.joined(_on_shared_tables(lists)), origins


def _on_shared_tables(lists: Sequence[HitList]) -> list[HitList]:
    is_alike = len({hits.kwids for hits in lists}) == 1
    kwids = lists[0].kwids if is_alike else sorted({kwid for hits in lists for kwid in hits.kwids})
    tracks = sorted({track for hits in lists for track in hits.tracks})
    return [hits.renumbered(kwids, tracks) for hits in lists]


def group_overlaps(lists: Sequence[HitList]) -> tuple[HitList, np.ndarray]:
    """Gather each keyword's hits around the best ones that they overlap.

    Returns:
        The best hit of each group, and the groups by lists table of scores: each list's best
        in the group, or NaN.
    """
    hits, origin = pool(lists)
    order = _by_place(hits)
    hits, origin = hits.take(order), origin[order]
    head = _head_rows(hits, np.argsort(-hits.score, kind="stable"))
    heads, group = np.unique(head, return_inverse=True)
    table = np.full((len(heads), len(lists)), np.nan)
    np.fmax.at(table, (group, origin), hits.score)
    return hits.take(heads), table


def best_overlapping(hits: HitList, others: HitList) -> np.ndarray:
    """Return, for each hit, the best score of the others of its keyword that overlap it, or 0.

    One of the others counts only for the first hit that it overlaps.
    """
    both, _ = pool([hits, others])
    order = _by_place(both)
    head = order[_head_rows(both.take(order), np.argsort(order))]
    is_added = (order >= len(hits)) & (head < len(hits))
    best = np.zeros(len(hits))
    np.maximum.at(best, head[is_added], both.score[order[is_added]])
    return best


def fuse(lists: Sequence[HitList], method: str = "mean", weights: Sequence[float] = ()) -> HitList:
    """Merge overlapping hits by one of METHODS, or by a user's ``FUNCTION@FILE``.

    Except in ``cube``, times are the best hit's, and each list's scores may have a weight.
    """
    if method == "cube":
        tops = [hits.score.max(initial=0.0) for hits in lists]
        lists = [
            hits.with_scores(hits.score * (max(tops) / (top or 1)))
            for hits, top in zip(lists, tops, strict=True)
        ]
    return HitList.joined([_fuse_block(block, method, weights) for block in _keyword_blocks(lists)])


def _keyword_blocks(lists: Sequence[HitList]) -> Iterator[list[HitList]]:
    """Yield the lists' hits of a few keywords at a time, so that long lists fit in memory."""
    parts = _on_shared_tables(lists)
    counts = sum(np.bincount(part.keyword, minlength=len(part.kwids)) for part in parts)
    block_of_keyword = np.cumsum(counts) // _BLOCK_ROWS
    for block in np.unique(block_of_keyword).tolist() or [0]:
        yield [part.take((block_of_keyword == block)[part.keyword]) for part in parts]


def _fuse_block(lists: Sequence[HitList], method: str, weights: Sequence[float]) -> HitList:
    if method == "cube":
        hits = _cube(lists)
    else:
        hits, table = group_overlaps(lists)
        hits = hits.with_scores(combine(table, method, weights))
    return hits.with_scores(hits.score.round(SCORE_DECIMALS)).ranked()


def combine(table: np.ndarray, method: str, weights: Sequence[float] = ()) -> np.ndarray:
    """Return each group's score, given the table of ``group_overlaps`` and each list's weight."""
    table, rule = np.nan_to_num(table) * (weights or 1), find_method(method, _COMBINERS)
    if is_users(method):
        return fitting(rule(table), (len(table),), rule)
    table = np.sort(table, axis=1)  # so that rounding cannot depend on the order of the lists
    return rule(table, np.count_nonzero(table, axis=1))


def aligned_lists(paths: Sequence[Path]) -> list[HitList]:
    """Read lists, each with its own threshold moved to 0.5; raise InputError if it cannot be."""
    lists = [read_hits(path) for path in paths]
    for path, hits in zip(paths, lists, strict=True):
        if len(hits) and np.mean((hits.score < 0) | (hits.score > 1)) > _MAX_SHARE_CLIPPED:
            raise InputError(
                f"{path}: its scores are not from 0 to 1; fuse a normalised form of it, such as "
                f"{path.name}_sto"
            )
    return [
        align_threshold(one, decision_threshold(p)) for one, p in zip(lists, paths, strict=True)
    ]


def align_threshold(hits: HitList, threshold: float) -> HitList:
    """Scale the odds of scores from 0 to 1, so that ``threshold`` becomes 0.5."""
    score, threshold = hits.score.clip(0, 1), min(max(threshold, 1e-6), 1 - 1e-6)
    return hits.with_scores(
        score * (1 - threshold) / (score * (1 - threshold) + threshold * (1 - score))
    )


def _by_place(hits: HitList) -> np.ndarray:
    return np.lexsort((hits.duration_s, hits.start_s, hits.track, hits.keyword))


def _head_rows(hits: HitList, priority: np.ndarray) -> np.ndarray:
    """Let the hits, which are in order of place, gather their overlaps in order of priority."""
    place = hits.keyword.astype(np.int64) * len(hits.tracks) + hits.track
    return _heads(place, hits.start_s, hits.end_s, priority)


def _cube(lists: Sequence[HitList]) -> HitList:
    """Equations 24 to 26 of Gündoğdu and Saraçlar, on intervals.

    Each list has been scaled up to the highest score of all. Each unbroken stretch of the lists'
    mean is then a hit, which scores its mean height.
    """
    hits, _ = pool(lists)
    hits = hits.take(
        np.lexsort((hits.score, hits.duration_s, hits.start_s, hits.track, hits.keyword))
    )
    hits = hits.take((hits.score > 0) & (hits.duration_s > 0))
    if not len(hits):
        return hits
    # Whole milliseconds, with each keyword and track in a time range of its own.
    place = np.cumsum(
        np.diff(hits.keyword.astype(np.int64) * len(hits.tracks) + hits.track, prepend=-1) != 0
    )
    start, end = (
        (place << 32) + (1000 * times).round().astype(np.int64)
        for times in (hits.start_s, hits.end_s)
    )
    firsts = np.flatnonzero(np.append(True, start[1:] > np.maximum.accumulate(end)[:-1]))
    duration_s = (np.maximum.reduceat(end, firsts) - start[firsts]).clip(min=1) / 1000
    score = np.add.reduceat(hits.score * hits.duration_s, firsts) / duration_s / len(lists)
    return replace(hits.take(firsts), duration_s=duration_s, score=score)


# Each takes the groups by lists table, with 0 for no hit, and the number of finders of each group.
_COMBINERS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "mean": lambda table, finders: table.sum(axis=1) / finders.clip(min=1),
    "sum": lambda table, finders: table.sum(axis=1),
    "mnz": lambda table, finders: table.sum(axis=1) * finders,
    "vote": lambda table, finders: (
        table.sum(axis=1) / finders.clip(min=1) * (2 * finders > table.shape[1])
    ),
    "power": lambda table, finders: np.sqrt(table.clip(min=0)).mean(axis=1) ** 2,
}
METHODS = (*_COMBINERS, "cube")


def run_fuse(
    sources: Sequence[Path],
    out_dir: Path,
    method: str,
    *,
    oov_sources: Sequence[Path] = (),
    keywords_dir: Path | None = None,
    aligns_thresholds: bool = False,
    weights: Sequence[float] = (),
) -> None:
    """Store the fusion of directories of hits or kwslist.xml files.

    Args:
        oov_sources: lists that take part only for the OOV keywords of ``keywords_dir``.
        aligns_thresholds: first move each list's own YES/NO threshold to 0.5.
        weights: one for each list, or none.
    """
    paths = [*sources, *oov_sources]
    thresholds = [decision_threshold(path) if aligns_thresholds else None for path in paths]
    inputs = [*map(hit_source, paths), KEYWORDS.open(keywords_dir) if keywords_dir else None]
    options = {"method": method, "num_whole": len(sources), "thresholds": thresholds}
    options["weights"] = weights
    output = Output(out_dir, HITS, options, inputs)
    if output.is_current():
        return
    oov = {k.kwid for k in load_keywords(keywords_dir) if k.oov_count} if keywords_dir else set()
    if weights and len(weights) != len(paths):
        raise InputError(f"there are {len(weights)} weights for {len(paths)} lists; give one each")
    lists = aligned_lists(paths) if aligns_thresholds else list(map(read_hits, paths))
    for index in range(len(sources), len(lists)):
        hits = lists[index]
        lists[index] = hits.take(np.array([kwid in oov for kwid in hits.kwids], bool)[hits.keyword])
    with output.writing() as work_dir:
        fuse(lists, method, weights).save(work_dir)
        # What two lists that just say YES add up to, for runs without a dev set.
        output.info["default_threshold"] = {"sum": 1.0, "mnz": 2.0, "power": 2 / 9}.get(method, 0.5)


@compiled()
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
