"""Hits while they are still spans of frames: one row of floats each."""

from collections.abc import Iterable, Sequence

import numpy as np
from numba import njit

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.hits import HitList
from postkws.jobs.worker import Job
from postkws.search.windows import Window

KEYWORD, SEGMENT, START, END, SCORE = range(5)
_MAX_WAITING_ROWS = 1 << 20


def best_disjoint(spans: np.ndarray, max_hits: int) -> np.ndarray:
    """Keep each keyword's best hits, dropping any that overlaps a better one."""
    keys = spans[:, END], spans[:, START], spans[:, SEGMENT], -spans[:, SCORE], spans[:, KEYWORD]
    ranked = spans[np.lexsort(keys)]
    places = np.lexsort((ranked[:, START], ranked[:, SEGMENT], ranked[:, KEYWORD]))
    longest = (ranked[:, END] - ranked[:, START]).max(initial=0)
    kept = ranked[_unbeaten(ranked, places, np.argsort(places), longest)]
    return first_of_each(kept, max_hits)


def first_of_each(rows: np.ndarray, count: int) -> np.ndarray:
    """Keep at most ``count`` rows for each value of the first column, by which they are sorted."""
    return rows[np.arange(len(rows)) - np.searchsorted(rows[:, 0], rows[:, 0]) < count]


def best_of_parts(parts: Iterable[np.ndarray], max_hits: int) -> np.ndarray:
    """Return ``best_disjoint`` of all parts, without holding them all."""
    held, num_waiting = [np.empty((0, 5))], 0
    for part in parts:
        held.append(part)
        num_waiting += len(part)
        if num_waiting > _MAX_WAITING_ROWS:
            held, num_waiting = [best_disjoint(np.concatenate(held), max_hits)], 0
    return best_disjoint(np.concatenate(held), max_hits)


def of_window(found: np.ndarray, window: Window) -> np.ndarray:
    """Make spans of those rows of (keyword, start, end, ...) that a window is to report."""
    return np.insert(found[window.owns(found[:, 2])], SEGMENT, window.segment, axis=1)


def gather(jobs: Sequence[Job], max_hits: int) -> np.ndarray:
    """Join the spans that jobs saved as their ``npy`` file."""
    return best_disjoint(np.concatenate([np.load(job.file("npy")) for job in jobs]), max_hits)


def to_hit_list(spans: np.ndarray, kwids: tuple[str, ...], posteriors: Posteriorgrams) -> HitList:
    keyword, segment, start, end = spans[:, :SCORE].astype(np.int64).T
    return posteriors.hit_list(kwids, keyword, segment, start, end, spans[:, SCORE]).ranked()


@njit(cache=True)
def _unbeaten(
    ranked: np.ndarray, places: np.ndarray, place_of: np.ndarray, longest: float
) -> np.ndarray:
    is_kept = np.ones(len(ranked), np.bool_)
    for row in range(len(ranked)):
        if not is_kept[row]:
            continue
        hit = ranked[row]
        for step in (-1, 1):
            place = place_of[row] + step
            while 0 <= place < len(places):
                other = ranked[places[place]]
                if other[KEYWORD] != hit[KEYWORD] or other[SEGMENT] != hit[SEGMENT]:
                    break
                if not hit[START] - longest < other[START] < hit[END]:
                    break
                if other[END] > hit[START]:
                    is_kept[places[place]] = False
                place += step
    return is_kept
