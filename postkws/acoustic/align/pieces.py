"""Cut a long recording and its loose transcript into short pieces that can be aligned exactly.

A coarse HMM has, before each word, a filler that matches any sound. It takes up speech that the
transcript lacks, and from one filler to the next a word is skipped. Only a band of states around
the best is kept, so time grows with the recording's length, and memory hardly at all.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN, Graph, Path, WordUnits
from postkws.compiled import compiled

# An utterance of up to this length is one piece, and its transcript is trusted.
LONG_S = 60.0
_STEP_S = 0.03
_PIECE_S = 15.0
_CHUNK_STEPS = 1024
_BAND_STATES = 8192
_STATES_BEHIND = 2048
# In nats. A step of filler costs this share of what a unit drawn at random would.
_FILLER_SHARE = 0.3
_WORST_COST = 9.0
_FILLER_ENTRY_COST = 15.0
_SKIP_COST = 2.0
# Fewer words than this between two gaps may match by chance.
_MIN_RUN_WORDS = 4
# A gap is forced like the rest, as badly heard speech, if it is within these limits.
_MAX_FORCED_WORDS = 8
_MAX_EXTRA_SPEECH_S = 1.0
_UNIT_S = (0.03, 0.16)
_PAUSE = -1
_FILLER = -2


class Piece(NamedTuple):
    """Some frames with their words. If they do not match, the piece is not to be aligned."""

    frames: range
    words: range
    matches: bool = True


class PiecewiseGraph:
    """Stands for a ``Graph`` over all pieces. Frames that are not aligned get the unit UNKNOWN."""

    def __init__(
        self, pieces: Sequence[Piece], words: Sequence[WordUnits], silence: int, states: int
    ) -> None:
        self._parts = [
            (piece, Graph([words[at] for at in piece.words], silence, states))
            for piece in pieces
            if piece.matches
        ]

    def classes(self, states_per_class: int) -> np.ndarray:
        """Return the columns of all pieces' states in turn."""
        columns = (graph.classes(states_per_class) for _, graph in self._parts)
        return np.concatenate([np.empty(0, int), *columns])

    def align(self, scores: np.ndarray, columns: np.ndarray) -> Path | None:
        """Return the pieces' paths end to end, or None if there is none."""
        table, first = np.full((4, len(scores)), UNKNOWN), 0
        for piece, graph in self._parts:
            frames = slice(piece.frames.start, piece.frames.stop)
            if path := graph.align(scores[frames], columns[first : first + graph.num_states]):
                word = np.where(path.word < 0, -1, path.word + piece.words.start)
                table[:, frames] = path.unit, path.substate, path.phone + first, word
            first += graph.num_states
        return Path(*table) if (table[0] != UNKNOWN).any() else None


def cut_into_pieces(
    words: Sequence[WordUnits],
    read: Callable[[int, int], np.ndarray],
    num_frames: int,
    frame_shift_s: float,
    silence: int,
) -> list[Piece]:
    """Return pieces that cover all frames and all words, in order.

    Args:
        read: gives log scores, frames by units, from one frame to before another.
    """
    if num_frames * frame_shift_s <= LONG_S:
        return [Piece(range(num_frames), range(len(words)))]
    per_step = max(1, round(_STEP_S / frame_shift_s))

    def costs(chunk: int) -> np.ndarray:
        scores = read(chunk * _CHUNK_STEPS * per_step, (chunk + 1) * _CHUNK_STEPS * per_step)
        steps = np.add.reduceat(scores, np.arange(0, len(scores), per_step)) / per_step
        return (steps.max(axis=1, keepdims=True) - steps).clip(max=_WORST_COST)

    num_chunks = -(-num_frames // (_CHUNK_STEPS * per_step))
    units = [list(variants[0]) if variants else [UNKNOWN] for variants in words]
    label, is_speech = _coarse_path(units, costs, num_chunks, silence)
    stretches = _stretches(label, is_speech, units, per_step * frame_shift_s)
    pieces = []
    for steps, said, matches in stretches:
        cuts = _cuts(label, steps, said, per_step * frame_shift_s) if matches else []
        edges = [(steps.start, said.start), *cuts, (steps.stop, said.stop)]
        pieces += [
            Piece(range(start * per_step, min(stop * per_step, num_frames)), range(a, b), matches)
            for (start, a), (stop, b) in pairwise(edges)
        ]
    return pieces


def _coarse_path(
    units: list[list[int]], costs: Callable[[int], np.ndarray], num_chunks: int, silence: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's word, _PAUSE or _FILLER, and whether it holds speech."""
    unit = np.array([one for word in [*units, []] for one in (UNKNOWN, silence, *word)])
    label = np.array(
        [
            one
            for at, word in enumerate([*units, []])
            for one in (_FILLER, _PAUSE, *[at] * len(word))
        ]
    )
    fillers = np.flatnonzero(label == _FILLER)
    arcs = _arcs(len(unit), fillers)
    said, is_speech, total = unit[(label >= 0) & (unit != UNKNOWN)], [], 0.0
    for table in map(costs, range(num_chunks)):
        is_speech.append(table[:, silence] > 0)
        shares = np.bincount(said, minlength=table.shape[1]) / max(1, len(said))
        total += (table[is_speech[-1]] @ shares).sum()
    filler_cost = _FILLER_SHARE * total / max(1, sum(map(np.sum, is_speech)))

    def advance(chunk: int, low: int, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        table, band = costs(chunk), slice(low, low + len(before))
        table = np.column_stack([table, table[:, silence].clip(max=filler_cost)])
        return _advance(table.astype(np.float32), unit[band], arcs[0][band], arcs[1][band], before)

    band = np.full(min(len(unit), _BAND_STATES), np.inf, np.float32)
    band[:2], low, starts = (_FILLER_ENTRY_COST, 0), 0, []
    for chunk in range(num_chunks):
        shift = min(max(0, int(band.argmin()) - _STATES_BEHIND), len(unit) - len(band) - low)
        low, band = low + shift, np.append(band[shift:] - band.min(), [np.inf] * shift)
        starts.append((low, band.astype(np.float32)))
        band, _ = advance(chunk, *starts[-1])
    words_left = len(fillers) - np.searchsorted(fillers, low + np.arange(len(band)), "right")
    state, path = low + int((band + _SKIP_COST * words_left).argmin()), []
    for chunk in reversed(range(num_chunks)):
        for jumps in advance(chunk, *starts[chunk])[1][::-1]:
            path.append(state)
            state -= int(jumps[state - starts[chunk][0]])
    return label[path[::-1]], np.concatenate(is_speech)


def _arcs(num_states: int, fillers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far back each state's three ways in start, and what they cost."""
    jumps, costs = np.ones((num_states, 3), np.int32), np.zeros((num_states, 3), np.float32)
    jumps[fillers + 1] = 2  # a pause follows a word
    jumps[fillers[:-1] + 2] = 1, 2, 3  # a word follows a pause, a filler or a word
    jumps[fillers, 1], jumps[fillers[1:], 2] = -1, np.diff(fillers)
    costs[fillers] = _FILLER_ENTRY_COST, _FILLER_ENTRY_COST, _SKIP_COST
    return jumps, costs


@compiled()
def _advance(
    table: np.ndarray, unit: np.ndarray, jumps: np.ndarray, costs: np.ndarray, before: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run Viterbi over a chunk; return the band's costs, and each step's jump into each state."""
    taken = np.zeros((len(table), len(unit)), np.int16)
    old, new = before.copy(), before.copy()
    for step in range(len(table)):
        for state in range(len(unit)):
            best, jump = old[state], 0
            for arc in range(3):
                source = state - jumps[state, arc]
                if 0 <= source < len(unit) and old[source] + costs[state, arc] < best:
                    best, jump = old[source] + costs[state, arc], jumps[state, arc]
            new[state], taken[step, state] = best + table[step, unit[state]], jump
        old, new = new, old
    return old, taken


def _stretches(
    label: np.ndarray, is_speech: np.ndarray, units: list[list[int]], step_s: float
) -> Iterator[tuple[range, range, bool]]:
    """Yield steps, their words, and whether they match; matching and other ones alternate."""
    edges = np.flatnonzero(np.diff(label == _FILLER, prepend=True, append=True)).reshape(-1, 2)
    runs = [(0, 0, 0, 0)]
    for start, stop in edges.tolist():
        said = label[start:stop][label[start:stop] >= 0]
        if len(said) and said[-1] - said[0] + 1 >= min(_MIN_RUN_WORDS, len(units)):
            runs.append((start, stop, int(said[0]), int(said[-1]) + 1))
    runs.append((len(label), len(label), len(units), len(units)))
    parts = []
    for (_, gap_start, _, skipped), (start, stop, first, last) in pairwise(runs):
        speech_s = is_speech[gap_start:start].sum() * step_s
        least_s, most_s = (s * sum(map(len, units[skipped:first])) for s in _UNIT_S)
        is_forced = (
            first - skipped <= _MAX_FORCED_WORDS and speech_s <= most_s + _MAX_EXTRA_SPEECH_S
        )
        is_forced = is_forced and (least_s <= (start - gap_start) * step_s or first - skipped < 3)
        parts += [
            (gap_start, start, skipped, first, bool(is_forced)),
            (start, stop, first, last, True),
        ]
    parts = [part for part in parts if part[1] > part[0] or part[3] > part[2]]
    for matches, group in groupby(parts, lambda part: part[4]):
        joined = list(group)
        yield range(joined[0][0], joined[-1][1]), range(joined[0][2], joined[-1][3]), matches


def _cuts(label: np.ndarray, steps: range, said: range, step_s: float) -> list[tuple[int, int]]:
    """Return the steps at which to cut a stretch, each with the word that follows it."""
    at = steps.start + np.flatnonzero(label[steps.start : steps.stop] >= 0)
    changes = np.flatnonzero(np.diff(label[at]) == 1)
    cuts, last = [], steps.start
    for end, start in zip(at[changes].tolist(), at[changes + 1].tolist(), strict=True):
        # A pause is the safest place, but any boundary serves if none comes.
        limit_s = _PIECE_S if start - end > 3 else 3 * _PIECE_S
        if (start - last) * step_s > limit_s and label[start] in said:
            cuts.append((last := (end + 1 + start) // 2, int(label[start])))
    return cuts
