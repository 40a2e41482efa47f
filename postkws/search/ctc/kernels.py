"""CTC's forward algorithm over a keyword's labels, from any start, and a hit's measurements."""

import numpy as np

from postkws.acoustic.ctc_records import (
    BLANK_LEVEL,
    COSTS,
    EDGE_AFTER,
    EDGE_BEFORE,
    ENTRY_BYTES,
    OTHER_LEVEL,
    PROBABILITIES,
    best_label,
)
from postkws.acoustic.recogniser.labels import BLANK, DELIMITER, GAP
from postkws.compiled import compiled

# Ends that lie within so many frames of a peak are the same hit.
_PEAK_FRAMES = 4
# A path is dropped once it is this unlikely, and so much more for each label that it has passed.
_FIRST_FLOOR = 1e-8
_FLOOR_FACTOR = 0.1
_LEAST_FLOOR = 1e-18
_EVEN_ODDS_LEVEL = int(np.searchsorted(COSTS, np.log(2)))
MEASUREMENTS = ("best_path", "errors", "edge_errors", "margin", "doubt")


@compiled(inline="always")
def _probability(records: np.ndarray, frame: int, label: int) -> float:
    low, high = label & 0xFF, label >> 8
    level = records[frame, OTHER_LEVEL]
    for at in range(0, BLANK_LEVEL, ENTRY_BYTES):
        is_it = (records[frame, at] == low) & (records[frame, at + 1] == high)
        level = records[frame, at + 2] if is_it else level
    return PROBABILITIES[level]


@compiled(fastmath=True)
def scan(
    records: np.ndarray, labels: np.ndarray, is_open_before: bool, is_open_after: bool
) -> list[tuple[int, int, float]]:
    """Return the (first frame, end frame, posterior) of each place where the labels may be said.

    The posterior is summed over all alignments. A closed end must touch the edge of a word.
    """
    size = len(labels)
    floors = np.maximum(_FIRST_FLOOR * _FLOOR_FACTOR ** np.arange(size), _LEAST_FLOOR)
    # Of the paths that are in each label, and in the blank after it; and where the best one began.
    in_label, in_blank = np.zeros(size), np.zeros(size)
    label_starts, blank_starts = np.zeros(size, np.int64), np.zeros(size, np.int64)
    peaks = [(0, 0, 0.0) for _ in range(0)]
    active, height, first_before = 0, 0.0, 0.0
    for frame in range(len(records)):
        blank = PROBABILITIES[records[frame, BLANK_LEVEL]]
        active = min(active + 1, size)
        completed = 0.0
        for at in range(active - 1, -1, -1):
            probability = _probability(
                records, frame, DELIMITER if labels[at] == GAP else labels[at]
            )
            if labels[at] == GAP:
                probability = max(0.0, 1 - blank - probability)
            if at:
                directly = in_label[at - 1] if labels[at] != labels[at - 1] else 0.0
                entering = in_blank[at - 1] + directly
                start = (
                    label_starts[at - 1] if directly > in_blank[at - 1] else blank_starts[at - 1]
                )
            else:
                edge = PROBABILITIES[records[frame, EDGE_BEFORE]]
                entering, start = 1 - first_before if is_open_before else edge, frame
                first_before = probability
            staying = in_label[at]
            if staying > in_blank[at]:
                blank_starts[at] = label_starts[at]
            if labels[at] == DELIMITER or labels[at] == GAP:  # these may go on after a blank
                staying += in_blank[at]
                label_starts[at] = blank_starts[at]
            if entering > staying:
                label_starts[at] = start
            if at == size - 1:
                completed = entering * probability
            else:
                in_blank[at] = (in_blank[at] + in_label[at]) * blank
            in_label[at] = (staying + entering) * probability
        if not is_open_after:
            completed = in_label[-1] * PROBABILITIES[records[frame, EDGE_AFTER]]
        if completed > floors[-1]:
            height = _add_to_peaks(peaks, height, label_starts[-1], frame + 1, completed)
        while active and in_label[active - 1] + in_blank[active - 1] < floors[active - 1]:
            active -= 1
            in_label[active] = in_blank[active] = 0.0
    return peaks


@compiled(inline="always")
def _add_to_peaks(
    peaks: list[tuple[int, int, float]], height: float, start: int, end: int, posterior: float
) -> float:
    if not peaks or end - peaks[-1][1] > _PEAK_FRAMES:
        peaks.append((start, end, posterior))
        return posterior
    old_start, old_end, total = peaks[-1]
    if posterior > height:
        peaks[-1] = (start, end, total + posterior)
        return posterior
    peaks[-1] = (old_start, old_end, total + posterior)
    return height


@compiled()
def scan_windows(
    records: np.ndarray,
    windows: np.ndarray,
    labels: np.ndarray,
    is_open_before: bool,
    is_open_after: bool,
) -> np.ndarray:
    """Return rows of (segment, first frame, end frame, posterior), given ``scanned_windows``."""
    found = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for window in range(len(windows)):
        segment, origin, start, stop, own_start, own_stop = windows[window]
        offset = float(start - origin)
        for first, end, posterior in scan(
            records[start:stop], labels, is_open_before, is_open_after
        ):
            if own_start < start + end <= own_stop:
                found.append((float(segment), offset + first, offset + end, posterior))
    return np.array(found) if found else np.empty((0, 4))


@compiled()
def measure(
    records: np.ndarray, bounds: np.ndarray, labels: np.ndarray, is_closed: np.ndarray
) -> np.ndarray:
    """Return hits by MEASUREMENTS.

    They are the log probability of the best path through a hit; the edits from its labels to the
    keyword's; how many closed ends it puts at no edge of a word; and around the hit, the mean lead
    in nats of a best label over the next, and its mean cost.

    Args:
        bounds: for each hit, the rows at which its surroundings start, it starts, it ends, and its
            surroundings end.
    """
    table = np.zeros((len(bounds), len(MEASUREMENTS)))
    for hit in range(len(bounds)):
        first, start, end, last = bounds[hit]
        edits = np.arange(len(labels) + 1)
        best_path = margins = doubts = 0.0
        num_spikes, previous = 0, BLANK
        for frame in range(first, last):
            label = best_label(records, frame)
            cost = COSTS[min(records[frame, 2], records[frame, BLANK_LEVEL])]
            if label != BLANK:
                margins += COSTS[min(records[frame, 5], records[frame, BLANK_LEVEL])] - cost
                doubts += cost
                num_spikes += 1
            if start <= frame < end:
                best_path -= cost
                if label != BLANK and label != previous:
                    _extend_edits(edits, labels, label)
                previous = label
        table[hit, 0], table[hit, 1] = best_path, edits[-1]
        table[hit, 2] += is_closed[0] and records[start, EDGE_BEFORE] > _EVEN_ODDS_LEVEL
        table[hit, 2] += is_closed[1] and records[end - 1, EDGE_AFTER] > _EVEN_ODDS_LEVEL
        table[hit, 3] = (margins + 1) / (num_spikes + 1)
        table[hit, 4] = doubts / (num_spikes + 1)
    return table


@compiled(inline="always")
def _extend_edits(edits: np.ndarray, labels: np.ndarray, heard: int) -> None:
    diagonal = edits[0]
    edits[0] += 1
    for at in range(1, len(edits)):
        replaced = diagonal + (labels[at - 1] != heard)
        diagonal = edits[at]
        edits[at] = min(replaced, edits[at] + 1, edits[at - 1] + 1)
        if labels[at - 1] == GAP and heard != DELIMITER:
            edits[at] = min(edits[at], diagonal, replaced - 1)


@compiled()
def lower_edit_distances(
    transcript: np.ndarray, masks: np.ndarray, size: int, least: np.ndarray
) -> None:
    """Lower ``least`` to the fewest edits by which a pattern ends at each label of a transcript.

    This is the bit-parallel algorithm of Myers (1999).

    Args:
        masks: for each label, the bits of the places in the pattern that hold it.
        size: of the pattern, at most 64.
    """
    one, last_bit = np.uint64(1), np.uint64(size - 1)
    rises, falls, distance = ~np.uint64(0), np.uint64(0), np.int64(size)
    for at in range(len(transcript)):
        matches = masks[transcript[at]]
        vertical = matches | falls
        horizontal = (((matches & rises) + rises) ^ rises) | matches
        grows, shrinks = falls | ~(horizontal | rises), rises & horizontal
        distance += np.int64(grows >> last_bit & one) - np.int64(shrinks >> last_bit & one)
        grows, shrinks = grows << one, shrinks << one
        rises, falls = shrinks | ~(vertical | grows), grows & vertical
        least[at] = min(least[at], distance)
