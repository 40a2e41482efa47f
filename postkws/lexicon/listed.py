"""A word list as a stored language keeps it: in arrays, so that opening it costs nothing."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.formats.kaldi.lexicon import Pronunciation
from postkws.lexicon.word_lists import WordList
from postkws.store import read_arrays

_FILE = "word_list.npz"
_FORMAT_VERSION = 1


class ListedWords(NamedTuple):
    """A list with the likeliest pronunciation of each word. One that cannot be said has none.

    Attributes:
        units: of all words end to end, by their numbers in the language.
        lengths: how many of them each word has.
    """

    word_list: WordList
    units: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(
        cls, word_list: WordList, pronunciations: Sequence[Pronunciation], units: Sequence[str]
    ) -> "ListedWords":
        """Number the units. A word that has any others cannot be said."""
        number = {unit: at for at, unit in enumerate(units)}
        said = [one if number.keys() >= set(one) else () for one in pronunciations]
        numbers = np.array([number[unit] for one in said for unit in one], np.uint16)
        return cls(word_list, numbers, np.array(list(map(len, said)), np.uint16))

    @classmethod
    def read(cls, directory: Path) -> "ListedWords":
        """Read what ``write`` wrote."""
        arrays = read_arrays(directory / _FILE)
        name, script, *words = arrays["text"].tobytes().decode().split("\n")
        word_list = WordList(name, script, words, arrays["frequencies"].tolist())
        return cls(word_list, arrays["units"], arrays["lengths"])

    def write(self, directory: Path) -> None:
        """Add its file to a language."""
        name, script, words, frequencies = self.word_list
        np.savez(
            directory / _FILE,
            format_version=_FORMAT_VERSION,
            text=np.frombuffer("\n".join([name, script, *words]).encode(), np.uint8),
            frequencies=np.array(frequencies),
            units=self.units,
            lengths=self.lengths,
        )
