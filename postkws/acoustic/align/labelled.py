"""Training speech with a state for each frame, which better and better models refine."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN, Graph, WordUnits
from postkws.acoustic.align.pieces import LONG_S, PiecewiseGraph, cut_into_pieces
from postkws.acoustic.align.transcripts import pronounce_transcripts
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.gaussians import STATES_PER_UNIT, state_labels
from postkws.acoustic.tying import Tying
from postkws.corpus.sets import load_utterances
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.lexicon.lang import SILENCE, LangDirectory


class LabelledSpeech:
    """The utterances that have any frames.

    Args:
        words: each utterance's transcript, by name, over the numbers of ``units``.
        lengths: in frames, by name.

    Attributes:
        labels: the untied state of each frame of all utterances in turn, or UNKNOWN.
    """

    def __init__(
        self, words: Mapping[str, list[WordUnits]], units: Sequence[str], lengths: Mapping[str, int]
    ) -> None:
        self._all_names = list(words)
        self.names = [name for name, length in lengths.items() if length]
        self.lengths = np.array([lengths[name] for name in self.names])
        self.words = [words[name] for name in self.names]
        self.silence = units.index(SILENCE)
        self.untied = Tying.independent(len(units), STATES_PER_UNIT)
        self.labels = np.full(self.lengths.sum(), UNKNOWN)

    def graph(self, at: int, read: Callable[[int, int], np.ndarray]) -> Graph | PiecewiseGraph:
        """Return an utterance's HMM. A long one is cut by its log scores, frames by units."""
        if self.lengths[at] * FRAME_SHIFT_S <= LONG_S:
            return Graph(self.words[at], self.silence, STATES_PER_UNIT)
        pieces = cut_into_pieces(
            self.words[at], read, self.lengths[at], FRAME_SHIFT_S, self.silence
        )
        return PiecewiseGraph(pieces, self.words[at], self.silence, STATES_PER_UNIT)

    def align(self, at: int, scores: np.ndarray) -> np.ndarray | None:
        """Return an utterance's states, or None, given log scores as frames by untied states."""
        by_unit = scores.reshape(len(scores), scores.shape[1] // STATES_PER_UNIT, STATES_PER_UNIT)
        graph = self.graph(at, lambda start, stop: by_unit[start:stop].max(axis=2))
        path = graph.align(scores, graph.classes(STATES_PER_UNIT))
        return state_labels(path.unit, path.substate) if path else None

    def split(self, frames: np.ndarray) -> list[np.ndarray]:
        """Cut an array with a row for every frame of the set into a view for each utterance."""
        return np.split(frames, np.cumsum(self.lengths)[:-1])

    def relabel(self, found: Iterable[np.ndarray | None]) -> None:
        """Take the states of each utterance, or None where it could not be aligned."""
        self.labels = np.concatenate(
            [
                np.full(length, UNKNOWN) if states is None else states
                for states, length in zip(found, self.lengths, strict=True)
            ]
        )

    def realign(self, posteriors: Iterable[np.ndarray]) -> None:
        """Align again, given a model's posteriors of each utterance, frames by untied states."""
        priors = 0.5 * log_counts(self.labels, self.untied.num_untied).astype(np.float32)
        scores = (np.log(own.clip(min=1e-10)) - priors for own in posteriors)
        self.relabel(self.align(at, own) for at, own in enumerate(scores))

    def list_unaligned(self, data_dir: Path, path: Path) -> None:
        """Write the names of utterances with no label; raise InputError if they are the most."""
        labelled = zip(self.names, self.split(self.labels), strict=True)
        aligned = {name for name, own in labelled if (own != UNKNOWN).any()}
        unaligned = [name for name in self._all_names if name not in aligned]
        if len(unaligned) > len(aligned):
            raise InputError(
                f"{len(unaligned)} utterances of {data_dir}, such as {unaligned[0]}, do not "
                "fit their transcripts; check that the text belongs to this audio"
            )
        write_lines(path, (f"{name}\ttranscript does not fit" for name in unaligned))


def words_of_set(data_dir: Path, lang: LangDirectory) -> dict[str, list[WordUnits]]:
    """Return the ``words`` of ``LabelledSpeech``; raise InputError if a transcript is missing."""
    transcripts = pronounce_transcripts(load_utterances(data_dir), lang, lang.units)
    return {name: transcript.units for name, transcript in transcripts.items()}


def log_counts(labels: np.ndarray, num_classes: int) -> np.ndarray:
    """Return the log of the smoothed number of frames in each class."""
    return np.log(np.bincount(labels[labels >= 0], minlength=num_classes) + 100)
