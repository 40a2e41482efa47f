"""The files that Kaldi decoded some lattices with, and the proof that they belong together."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_records
from postkws.formats.kaldi.lattice import FINAL, KaldiArc, KaldiLattice, read_lattice
from postkws.formats.kaldi.specifiers import files_behind
from postkws.formats.kaldi.transition_model import read_transition_model
from postkws.formats.kaldi.word_boundary import (
    BEGIN,
    END,
    INTERNAL,
    NONWORD,
    SINGLETON,
    boundaries_from_tags,
    read_word_boundaries,
)
from postkws.formats.text import read_symbols
from postkws.lexicon.lang import LangDirectory
from postkws.search.lattice.lattices import ARC
from postkws.search.lattice.word_times import Boundaries, in_order, timed_words

_CHECKED_LATTICES = 100
_LETTERS = {NONWORD: "n", BEGIN: "b", INTERNAL: "i", END: "e", SINGLETON: "s"}
# The last word may be cut off by the end of the audio.
_WHOLE_WORDS = re.compile(r"(n|s|bi*e)*(bi*)?")
# Symbols of words.txt that only a graph's construction uses.
_NEVER_DECODED = re.compile(r"#\d+|</?s>")
_MIN_SHARE_AS_IN_LEXICON = 0.5
# Longer words have more phones, in any script. Fewer words than this do not show it.
_MIN_LENGTH_CORRELATION = 0.25
_MIN_WORDS_COMPARED = 50

_Spoken = tuple[int, tuple[int, ...]]


@dataclass(frozen=True)
class LatticeSource:
    """Kaldi's lattices with their tables.

    Attributes:
        acoustic_scale: 1 / LMWT.
        phones: the phones.txt of ``model``, which is the final.mdl that decoded them.
        word_boundary: word_boundary.int; without it, the tags in ``phones`` serve.
        is_aligned: they have been through ``lattice-align-words``, and so need no model.
        frame_shift_s: of their transition ids; None finds it from the utterances' lengths.
    """

    specifier: str
    words: Path
    acoustic_scale: float = 0.1
    phones: Path | None = None
    model: Path | None = None
    word_boundary: Path | None = None
    is_aligned: bool = False
    frame_shift_s: float | None = None

    def files(self) -> list[Path | None]:
        """Return all that is read."""
        tables = self.words, self.phones, self.model, self.word_boundary
        return [*tables, *files_behind(self.specifier)]


class DecodingFiles:
    """Raises InputError if a table is faulty, or nothing gives the words their times."""

    def __init__(self, source: LatticeSource) -> None:
        self._source = source
        self.words = read_symbols(source.words)
        self._is_word = np.zeros(max(self.words, default=0) + 1, bool)
        self._is_word[[n for n, w in self.words.items() if not _NEVER_DECODED.fullmatch(w)]] = True
        self._is_word[0] = True
        self._boundaries = None
        self._phones = read_symbols(source.phones) if source.phones else {}
        if source.is_aligned:
            return
        if source.word_boundary:
            self._positions = read_word_boundaries(source.word_boundary)
        else:
            self._positions = boundaries_from_tags(self._phones)
        if not (source.model and self._positions):
            raise InputError(
                f"{source.specifier}: nothing tells where its words begin; set lattice_model and "
                "word_boundary, or lattices_are_aligned=true after lattice-align-words"
            )
        self._model = read_transition_model(source.model)
        if unknown := set(self._model.phone[1:].tolist()) - self._positions.keys():
            raise InputError(
                f"{source.word_boundary or source.phones}: lacks phone {min(unknown)} of "
                f"{source.model}; give the lang directory of the model that decoded the lattices"
            )
        self._boundaries = Boundaries.of(self._model, self._positions)

    def timed_words(self, lattice: KaldiLattice, place: str) -> np.ndarray:
        """Return ``word_times.timed_words``; raise InputError for an id that the tables lack."""
        if not lattice.arcs:
            return np.empty(0, ARC)
        self._check_ids(lattice)
        return timed_words(lattice, self._boundaries, place)

    def check_belong_together(self, lang: LangDirectory) -> None:
        """Raise InputError if the first lattices are of another model or another words.txt."""
        spoken: list[_Spoken] = []
        records = read_records(self._source.specifier, read_lattice)
        for key, lattice in islice(records, _CHECKED_LATTICES):
            if arcs := in_order(lattice, f"{self._source.specifier}: {key}"):
                self._check_ids(lattice)
                if self._boundaries:
                    spoken += self._spoken_words(_best_path([arc for arc, _ in arcs]))
        self._check_pronunciations(set(spoken), lang)

    def _check_ids(self, lattice: KaldiLattice) -> None:
        words = np.array([arc.word for arc in lattice.arcs])
        if words.min() < 0 or words.max() >= len(self._is_word) or not self._is_word[words].all():
            raise self._other_words("they hold ids that are no words in it")
        ids = np.concatenate([arc.ids for arc in lattice.arcs])
        if self._boundaries and ((ids < 1) | (ids >= len(self._model.phone))).any():
            raise self._other_model(f"it has only {len(self._model.phone) - 1} transition ids")

    def _spoken_words(self, path: Sequence[KaldiArc]) -> Iterable[_Spoken]:
        """Return each word of a path with its phones."""
        ids = np.concatenate([arc.ids for arc in path])
        if not self._model.can_follow(ids).all():
            raise self._other_model("their frames are no paths through its HMMs")
        phones = self._model.phone[ids[self._model.is_phone_start[ids]]].tolist()
        letters = "".join(_LETTERS[self._positions[phone]] for phone in phones)
        labels = [arc.word for arc in path if arc.word]
        words = [tuple(phones[m.start() : m.end()]) for m in re.finditer("s|bi*e", letters)]
        if not _WHOLE_WORDS.fullmatch(letters) or abs(len(labels) - len(words)) > 1:
            table = self._source.word_boundary or self._source.phones
            raise self._other_model(f"by it and {table}, their phones do not make their words")
        return zip(labels, words, strict=False)

    def _check_pronunciations(self, spoken: set[_Spoken], lang: LangDirectory) -> None:
        unit_of = {number: lang.unit_of(symbol) for number, symbol in self._phones.items()}
        agrees = []
        if not lang.pronouncer and set(lang.units) <= set(unit_of.values()):
            for word, phones in spoken:
                if known := lang.lexicon.get(lang.spelling.normalize(self.words[word])):
                    agrees.append(tuple(unit_of.get(phone) for phone in phones) in known)
        if len(agrees) > len(spoken) / 2 and np.mean(agrees) >= _MIN_SHARE_AS_IN_LEXICON:
            return
        # The lexicon may be another than the decoder's, so lengths have the last word.
        lengths = np.array([(len(self.words[word]), len(phones)) for word, phones in spoken])
        if len(spoken) >= _MIN_WORDS_COMPARED and lengths.std(axis=0).all():
            is_foreign = np.corrcoef(lengths.T)[0, 1] < _MIN_LENGTH_CORRELATION
        else:
            is_foreign = False
        if is_foreign or (len(agrees) > len(spoken) / 2 and np.mean(agrees) < 0.1):
            raise self._other_words("by it, their words do not sound as they are written")

    def _other_words(self, cause: str) -> InputError:
        return InputError(
            f"{self._source.words}: is not the word table of {self._source.specifier}, as "
            f"{cause}; set lattice_words to that of the decoding graph"
        )

    def _other_model(self, cause: str) -> InputError:
        return InputError(
            f"{self._source.model}: did not decode {self._source.specifier}, as {cause}; "
            "set lattice_model to the one that did"
        )


def _best_path(arcs: Sequence[KaldiArc]) -> list[KaldiArc]:
    """Return the cheapest path through arcs in topological order, at an LMWT of 10."""
    costs, last_arc = {arcs[0].source: 0.0}, {}
    for arc in arcs:
        cost = costs.get(arc.source, math.inf) + arc.graph_cost + arc.acoustic_cost / 10
        if cost < costs.get(arc.target, math.inf):
            costs[arc.target], last_arc[arc.target] = cost, arc
    path, state = [], FINAL
    while state in last_arc:
        path.append(last_arc[state])
        state = path[-1].source
    return path[::-1]
