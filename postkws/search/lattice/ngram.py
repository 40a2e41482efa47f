"""An interpolated Kneser-Ney n-gram model."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

BOUNDARY = -1  # starts and ends a sentence
UNKNOWN = -2  # a word outside the vocabulary; no n-gram spans one

History = tuple[int, ...]


class NgramModel:
    """Probabilities of the words ``0 .. num_words - 1`` and of the sentence end.

    Attributes:
        seen: for each history, the probability of each word that followed it. The empty history
            has every word.
        backoff: for each other history, the weight of the next shorter one.
    """

    def __init__(self, sentences: Iterable[Sequence[int]], num_words: int, order: int) -> None:
        self.seen: dict[History, dict[int, float]] = {}
        self.backoff: dict[History, float] = {}
        counts = _count(sentences, order)
        # Half a count keeps the lexicon's other words decodable.
        unigrams = {word: counts[0][()][word] + 0.5 for word in (BOUNDARY, *range(num_words))}
        total = sum(unigrams.values())
        self.seen[()] = {word: count / total for word, count in unigrams.items()}
        for by_history in counts[1:]:
            spectrum = Counter(count for words in by_history.values() for count in words.values())
            discount = (spectrum[1] + 1) / (spectrum[1] + 2 * spectrum[2] + 2)
            for history, words in sorted(by_history.items()):
                total = words.total()
                self.backoff[history] = weight = discount * len(words) / total
                self.seen[history] = {
                    word: (count - discount) / total + weight * self.probability(history[1:], word)
                    for word, count in sorted(words.items())
                }

    def probability(self, history: History, word: int) -> float:
        """Return the probability of a word after a history, backing off as far as needed."""
        if word in self.seen.get(history, ()):
            return self.seen[history][word]
        return self.backoff.get(history, 1.0) * self.probability(history[1:], word)

    def known_suffix(self, history: History) -> History:
        """Return the longest end of a history that was seen."""
        return history if history in self.seen else self.known_suffix(history[1:])


def _count(sentences: Iterable[Sequence[int]], order: int) -> list[dict[History, Counter[int]]]:
    """Count n-grams by length of history; below the top order, count their distinct contexts."""
    counts: list[dict[History, Counter[int]]] = [defaultdict(Counter) for _ in range(order)]
    for sentence in sentences:
        history: History = (BOUNDARY,)
        for word in (*sentence, BOUNDARY):
            if word == UNKNOWN:
                history = ()
                continue
            history = history[max(0, len(history) - order + 1) :]
            counts[len(history)][history][word] += 1
            history += (word,)
    for length in range(order - 1, 0, -1):
        for history, words in counts[length].items():
            counts[length - 1][history[1:]].update(words.keys())
    return counts
