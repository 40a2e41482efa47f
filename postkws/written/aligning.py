"""Give the words of a turn their times, from the posteriors that the index has stored."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from postkws.acoustic.align.hmm import Graph
from postkws.acoustic.align.pieces import Piece, cut_into_pieces
from postkws.corpus.turns import Turn
from postkws.retrieval.expansion import QueryExpander, WordsToAlign
from postkws.written.store import AlignedTurn

_LEAST_UNIT_S = 0.025
_SHORTEST_S = 0.01

# Returns the frames of a channel from one second to another, and the second at which they start.
ReadFrames = Callable[[str, float, float], tuple[np.ndarray, float]]


class TurnAligner:
    """Aligns the turns of one recording."""

    def __init__(
        self,
        expander: QueryExpander,
        read: ReadFrames,
        channels: Sequence[str],
        duration_s: float,
        frame_shift_s: float,
    ) -> None:
        self._expander, self._read, self._channels = expander, read, channels
        self._duration_s, self._shift_s = duration_s, frame_shift_s

    def align(self, turn: Turn, words: list[str]) -> AlignedTurn:
        """Take the channel that fits best. Words that cannot be aligned share the time evenly."""
        end_s = min(self._duration_s, np.inf if turn.end_s is None else turn.end_s)
        prepared = self._expander.aligner(words)
        tries = [self._on(channel, turn, end_s, words, prepared) for channel in self._channels]
        return max(tries, key=lambda pair: pair[0])[1]

    def _on(
        self, channel: str, turn: Turn, end_s: float, words: list[str], prepared: WordsToAlign
    ) -> tuple[float, AlignedTurn]:
        def seconds(frame: float) -> float:
            return round(turn.start_s + frame * self._shift_s, 3)

        def scores(first: int, stop: int) -> np.ndarray:
            stop = min(stop, num_frames)
            frames, start_s = self._read(channel, seconds(first), seconds(stop))
            lead = round((seconds(first) - start_s) / self._shift_s)
            rows = np.arange(lead, lead + stop - first)
            return prepared.scores(frames.take(rows, axis=0, mode="clip"))

        num_frames = max(1, int((end_s - turn.start_s) / self._shift_s))
        pieces = cut_into_pieces(
            prepared.units, scores, num_frames, self._shift_s, prepared.silence
        )
        fit, times_s, covered_s = 0.0, [], []
        for piece in pieces:
            own_fit, edges = self._edges(piece, prepared, scores)
            fit += own_fit
            for start, stop in edges:
                times_s.append([seconds(start), max(seconds(stop), seconds(start) + _SHORTEST_S)])
            if piece.matches:
                covered_s.append([seconds(piece.frames.start), seconds(piece.frames.stop)])
        return fit, AlignedTurn(turn, channel, words, times_s, covered_s)

    def _edges(
        self, piece: Piece, prepared: WordsToAlign, scores: Callable[[int, int], np.ndarray]
    ) -> tuple[float, list[tuple[float, float]]]:
        """Return how much better than silence the words fit, and the frames of each."""
        first, stop = piece.frames.start, piece.frames.stop
        if piece.matches and piece.words and piece.frames:
            units = [prepared.units[at] for at in piece.words]
            graph = Graph(units, prepared.silence, max(1, round(_LEAST_UNIT_S / self._shift_s)))
            table = scores(first, stop)
            if path := graph.align(table, graph.classes(1)):
                fit = table[np.arange(len(table)), path.unit] - table[:, prepared.silence]
                frames = [first + np.flatnonzero(path.word == at) for at in range(len(units))]
                return float(fit.sum()), [(int(own[0]), int(own[-1]) + 1) for own in frames]
        even = np.linspace(first, stop, len(piece.words) + 1).tolist()
        return 0.0, list(pairwise(even))
