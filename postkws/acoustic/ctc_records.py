"""A frame of a CTC model's posteriors in 22 bytes, however many labels the model has.

A record has the six likeliest labels besides the blank, each as two bytes and one of 256 levels of
probability. Four more levels follow: of the blank, of any other label, and of a word's edge before
the frame and after it. Those last two do not depend on any keyword, so they are worked out once.
"""

from collections.abc import Iterable

import numpy as np

from postkws.acoustic.recogniser.labels import BLANK, DELIMITER
from postkws.compiled import compiled

KEPT_LABELS = 6
# A label's low byte, its high byte and its level follow one another.
ENTRY_BYTES = 3
BLANK_LEVEL, OTHER_LEVEL, EDGE_BEFORE, EDGE_AFTER = range(18, 22)
RECORD_BYTES = 22

_TOP_LEVEL = 255
_WORST_COST = 25.0
COSTS = _WORST_COST * (np.arange(_TOP_LEVEL + 1) / _TOP_LEVEL) ** 2
PROBABILITIES = np.exp(-COSTS)
# A label that is not kept is taken to be as likely as so many of the next are on average.
_NEXT_LABELS = 10
# Many models write no delimiter at the ends of an utterance, so such a pause is an edge too.
_PAUSE_S = 0.6


def encode(blocks: Iterable[np.ndarray], frame_shift_s: float, has_delimiter: bool) -> np.ndarray:
    """Return frames by RECORD_BYTES, given one stretch as blocks of frames by labels."""
    parts, edge_columns = [np.empty((0, RECORD_BYTES), np.uint8)], [np.empty((0, 2))]
    for block in blocks:
        parts.append(_likeliest(block))
        edge_columns.append(block[:, [BLANK, DELIMITER]])
    records = np.concatenate(parts)
    if has_delimiter:
        columns, pause_frames = np.concatenate(edge_columns), round(_PAUSE_S / frame_shift_s)
        records[:, EDGE_BEFORE] = _levels(_edges_before(columns, pause_frames))
        records[:, EDGE_AFTER] = _levels(_edges_before(columns[::-1].copy(), pause_frames)[::-1])
    return records


def dense_frames(records: np.ndarray, num_labels: int) -> np.ndarray:
    """Return the posteriors as they are stored, frames by labels."""
    frames = np.tile(PROBABILITIES[records[:, OTHER_LEVEL], None], num_labels)
    entries = records[:, :BLANK_LEVEL].reshape(len(records), KEPT_LABELS, ENTRY_BYTES).astype(int)
    labels = entries[..., 0] | entries[..., 1] << 8
    np.put_along_axis(frames, labels, PROBABILITIES[entries[..., 2]], axis=1)
    frames[:, BLANK] = PROBABILITIES[records[:, BLANK_LEVEL]]
    return frames.astype(np.float32)


@compiled(inline="always")
def best_label(records: np.ndarray, frame: int) -> int:
    """Return a frame's likeliest label, which may be the blank."""
    if records[frame, BLANK_LEVEL] <= records[frame, 2]:
        return BLANK
    return int(records[frame, 0]) + 256 * int(records[frame, 1])


@compiled()
def transcript(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels of the best path, without blanks and repeats, and the frame of each."""
    labels, frames = np.empty(len(records), np.uint16), np.empty(len(records), np.uint32)
    count, previous = 0, BLANK
    for frame in range(len(records)):
        label = best_label(records, frame)
        if label != BLANK and label != previous:
            labels[count], frames[count] = label, frame
            count += 1
        previous = label
    return labels[:count], frames[:count]


def _levels(probabilities: np.ndarray) -> np.ndarray:
    costs = -np.log(probabilities.clip(PROBABILITIES[-1], 1))
    return (_TOP_LEVEL * np.sqrt(costs / _WORST_COST)).round().astype(np.uint8)


def _likeliest(block: np.ndarray) -> np.ndarray:
    others = block[:, BLANK + 1 :]
    count = min(KEPT_LABELS + _NEXT_LABELS, others.shape[1])
    columns = np.argpartition(-others, count - 1, axis=1)[:, :count]
    values = np.take_along_axis(others, columns, axis=1)
    order = np.argsort(-values, axis=1, kind="stable")
    labels = BLANK + 1 + np.take_along_axis(columns, order, axis=1)
    values = np.take_along_axis(values, order, axis=1)
    kept = np.arange(KEPT_LABELS).clip(max=count - 1)  # with few labels, the last is repeated
    records = np.zeros((len(block), RECORD_BYTES), np.uint8)
    records[:, 0:BLANK_LEVEL:ENTRY_BYTES] = labels[:, kept] & 0xFF
    records[:, 1:BLANK_LEVEL:ENTRY_BYTES] = labels[:, kept] >> 8
    records[:, 2:BLANK_LEVEL:ENTRY_BYTES] = _levels(values[:, kept])
    records[:, BLANK_LEVEL] = _levels(block[:, BLANK])
    next_levels = _levels(values[:, min(KEPT_LABELS, count - 1) :])
    records[:, OTHER_LEVEL] = next_levels.mean(axis=1).round()
    return records


@compiled()
def _edges_before(columns: np.ndarray, pause_frames: int) -> np.ndarray:
    """Return the probability that a delimiter, or a pause, is the last thing before each frame."""
    edges = np.empty(len(columns))
    edge, silent_frames = 1.0, 0
    for frame in range(len(columns)):
        edges[frame] = edge
        blank, delimiter = columns[frame]
        silent_frames = silent_frames + 1 if blank > 0.5 else 0
        edge = blank + delimiter if silent_frames >= pause_frames else delimiter + blank * edge
    return edges
