"""All words that a language is known to have, and those among them that sound like a keyword."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from postkws.acoustic.align.hmm import WordUnits
from postkws.compiled import compiled
from postkws.lexicon.listed import ListedWords

# Beside the user's own text, a list counts as so many running words.
_LIST_WORDS = 2000
# Speech is unlike the writing that a list was counted in, so its frequencies are evened out.
_FREQUENCY_POWER = 0.75
# How a word stands to a string of units.
OTHER, SAME, NEAR, AROUND = range(4)


class Vocabulary:
    """Entries of a word and one pronunciation. A word that is also in the list has one more.

    Attributes:
        words, probabilities: of each entry; the probabilities sum to 1.
        units, bounds: the entries' units end to end, and where each starts, then the end.
        list_script: that of its word list; empty if it has none.
    """

    def __init__(
        self, lexicon: Mapping[str, WordUnits], probabilities: Mapping[str, float]
    ) -> None:
        entries = [(word, units) for word, variants in lexicon.items() for units in variants]
        self.words = [word for word, _ in entries]
        self.probabilities = np.array([probabilities[w] / len(lexicon[w]) for w in self.words])
        self.units = np.array([unit for _, units in entries for unit in units], np.int32)
        self.bounds = np.cumsum([0, *(len(units) for _, units in entries)])
        self.list_script = ""

    def add_list(self, listed: ListedWords, unit_numbers: np.ndarray, num_own_words: int) -> None:
        """Mix in a list.

        Args:
            unit_numbers: ours for each of the language's units, or -1.
            num_own_words: the length of the text that the other entries were counted in.
        """
        units, lengths = unit_numbers[listed.units], listed.lengths.astype(int)
        entry_of_unit = np.repeat(np.arange(len(lengths)), lengths)
        is_kept = (lengths > 0) & (np.bincount(entry_of_unit, units < 0, len(lengths)) == 0)
        if not is_kept.any():
            return
        weights = np.array(listed.word_list.frequencies)[is_kept] ** _FREQUENCY_POWER
        own_words = max(num_own_words, len(self.words)) if self.words else 0
        share = _LIST_WORDS / (_LIST_WORDS + own_words)
        self.words += [listed.word_list.words[at] for at in np.flatnonzero(is_kept).tolist()]
        mixed = (1 - share) * self.probabilities, share * weights / weights.sum()
        self.probabilities = np.concatenate(mixed)
        self.units = np.append(self.units, units[is_kept[entry_of_unit]]).astype(np.int32)
        self.bounds = np.append(self.bounds, self.bounds[-1] + np.cumsum(lengths[is_kept]))
        self.list_script = listed.word_list.script

    @cached_property
    def probability_of(self) -> dict[str, float]:
        """Each word's probability, over all its entries."""
        totals = dict.fromkeys(self.words, 0.0)
        for word, probability in zip(self.words, self.probabilities.tolist(), strict=True):
            totals[word] += probability
        return totals

    def entries(self) -> Iterator[tuple[list[int], float]]:
        """Yield each entry's units and probability."""
        units, bounds = self.units.tolist(), self.bounds.tolist()
        for at, probability in enumerate(self.probabilities.tolist()):
            yield units[bounds[at] : bounds[at + 1]], probability

    def relations(self, units: Sequence[int] | np.ndarray) -> np.ndarray:
        """Tell of each entry if it is the SAME, is NEAR by one edit, or is longer and AROUND it."""
        return _relations(self.units, self.bounds, np.array(units, np.int32))


@compiled()
def _relations(units: np.ndarray, bounds: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    relations, size = np.full(len(bounds) - 1, OTHER, np.uint8), len(wanted)
    for entry in range(len(relations)):
        first, length = bounds[entry], bounds[entry + 1] - bounds[entry]
        if abs(length - size) <= 1:
            shorter, head, tail = min(length, size), 0, 0
            while head < shorter and units[first + head] == wanted[head]:
                head += 1
            while head + tail < shorter and units[first + length - 1 - tail] == wanted[-1 - tail]:
                tail += 1
            if max(length, size) - head - tail <= 1:
                relations[entry] = SAME if head == length == size else NEAR
                continue
        for start in range(first, first + length - size + 1):
            matched = 0
            while matched < size and units[start + matched] == wanted[matched]:
                matched += 1
            if matched == size:
                relations[entry] = AROUND
    return relations
