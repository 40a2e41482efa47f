"""Hits while they are still spans of frames, as numpy records with named fields."""

from collections.abc import Iterable, Sequence

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.compiled import compiled
from postkws.hits import HitList
from postkws.search.windows import SearchWindow


def record_type(whole: str, real: str = "score") -> np.dtype:
    """Return the type of records with the named whole-number fields, and then the real ones."""
    return np.dtype([(n, "<i8") for n in whole.split()] + [(n, "<f8") for n in real.split()])


# ``start`` and ``end`` are frames of the segment, with the end excluded. A higher score is better.
SPAN = record_type("keyword segment start end")
_MAX_WAITING_ROWS = 1 << 20


def records(dtype: np.dtype, **columns: np.ndarray | float) -> np.ndarray:
    """Build records from columns. The first gives the length, and a field not named is 0."""
    result = np.zeros(np.size(next(iter(columns.values()))), dtype)
    for name, column in columns.items():
        result[name] = column
    return result


def named(table: np.ndarray, fields: str, dtype: np.dtype = SPAN) -> np.ndarray:
    """Turn the table that a compiled kernel returns into records, given its columns' names."""
    return records(dtype, **dict(zip(fields.split(), table.T, strict=True)))


def best_disjoint(spans: np.ndarray, max_hits: int) -> np.ndarray:
    """Keep each keyword's best spans, dropping any that overlaps a better one.

    The result is sorted by keyword, then best first. Fields beyond those of SPAN are kept.
    """
    keys = spans["end"], spans["start"], spans["segment"], -spans["score"], spans["keyword"]
    ranked = spans[np.lexsort(keys)]
    places = np.lexsort((ranked["start"], ranked["segment"], ranked["keyword"]))
    longest = (ranked["end"] - ranked["start"]).max(initial=0)
    kept = ranked[_unbeaten(ranked, places, np.argsort(places), longest)]
    return first_of_each(kept, "keyword", max_hits)


def first_of_each(rows: np.ndarray, field: str, count: int) -> np.ndarray:
    """Keep at most ``count`` records for each value of a field, by which they are sorted."""
    return rows[ranks(rows, field) < count]


def ranks(rows: np.ndarray, field: str) -> np.ndarray:
    """Return how many records before each have its value of a field, by which they are sorted."""
    return np.arange(len(rows)) - np.searchsorted(rows[field], rows[field])


def best_of_parts(parts: Iterable[np.ndarray], max_hits: int) -> np.ndarray:
    """Return ``best_disjoint`` of all parts, without holding them all."""
    held, num_waiting = [np.empty(0, SPAN)], 0
    for part in parts:
        held.append(part)
        num_waiting += len(part)
        if num_waiting > _MAX_WAITING_ROWS:
            held, num_waiting = [best_disjoint(np.concatenate(held), max_hits)], 0
    return best_disjoint(np.concatenate(held), max_hits)


def of_window(found: np.ndarray, window: SearchWindow) -> np.ndarray:
    """Return the spans that a window is to report, marked with its segment."""
    own = found[window.owns(found["end"])]
    own["segment"] = window.segment
    return own


def in_seconds(
    spans: np.ndarray,
    kwids: Sequence[str],
    posteriors: Posteriorgrams,
    frame_shift_s: float | None = None,
) -> HitList:
    """Return the spans, in their order, as hits in seconds of the recording.

    Args:
        frame_shift_s: of the spans, if they do not count the posteriors' frames.
    """
    segments, shift_s = posteriors.segments, frame_shift_s or posteriors.frame_shift_s
    tracks = sorted({one.track for one in segments})
    number = {track: index for index, track in enumerate(tracks)}
    track = np.array([number[one.track] for one in segments], dtype=np.int32)[spans["segment"]]
    first_s, last_s = np.array([(one.start_s, one.end_s) for one in segments])[spans["segment"]].T
    start_s, duration_s = seconds(spans["start"], spans["end"], shift_s, first_s, last_s)
    columns = spans["keyword"].astype(np.int32), track, start_s, duration_s, spans["score"].copy()
    return HitList(tuple(kwids), tuple(tracks), *columns)


def seconds(
    start: np.ndarray, end: np.ndarray, shift_s: float, first_s: np.ndarray, last_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and durations of spans of frames, given their segments' own times."""
    end_s = np.minimum(first_s + end * shift_s, last_s)
    start_s = np.minimum(first_s + start * shift_s, end_s).round(3)
    duration_s = (end_s - start_s).round(3)
    # NIST drops a hit whose start plus duration passes the end, even by a rounding error.
    duration_s = (duration_s - 0.001 * (start_s + duration_s > last_s)).round(3).clip(min=0)
    return start_s, duration_s


@compiled()
def _unbeaten(
    ranked: np.ndarray, places: np.ndarray, place_of: np.ndarray, longest: int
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
                if other.keyword != hit.keyword or other.segment != hit.segment:
                    break
                if not hit.start - longest < other.start < hit.end:
                    break
                if other.end > hit.start:
                    is_kept[places[place]] = False
                place += step
    return is_kept
