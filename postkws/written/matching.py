"""Find a keyword in the transcripts, and let those overrule what the model heard."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from postkws.index.entries import FileState
from postkws.index.reader import IndexReader, Place
from postkws.lexicon.graphemes import without_accents
from postkws.lexicon.spelling import TextNormalizer, is_tag, is_unspaced
from postkws.retrieval.hit import TRANSCRIPT, Hit, placed_hit
from postkws.written.store import AlignedTurn, Written

# Transcribers cut turns loosely.
_SLACK_S = 0.25
_CONTEXT_WORDS = 12
# A hit that the text denies keeps this share of its probability, as transcripts have faults too.
_DENIED_SHARE = 0.1
_WILDCARD = "\ue000"  # a character for private use, which is kept as a letter is


class _PlacedTurn(NamedTuple):
    place: Place
    aligned: AlignedTurn

    def context(self, first: int, last: int) -> str:
        """The turn as it was written, or of a long one, the words around some of its own."""
        words = self.aligned.words
        if len(words) <= 4 * _CONTEXT_WORDS:
            return self.aligned.turn.text
        return " ".join(words[max(0, first - _CONTEXT_WORDS) : last + 1 + _CONTEXT_WORDS])


class WrittenSearch:
    """The transcripts of the recordings that a reader has open. ``written`` are of its indexes."""

    def __init__(
        self, written: Sequence[Written], reader: IndexReader, spelling: TextNormalizer
    ) -> None:
        self._reader, self._spelling = reader, spelling
        self._turns: list[_PlacedTurn] = []
        self.sources: dict[str, str] = {}
        for place in reader.places():
            if recording := written[place.index_number].recordings.get(place.contents):
                self.sources[place.recording] = recording.source
                own = (one for one in recording.turns if one.channel == place.channel)
                self._turns += [_PlacedTurn(place, one) for one in own]

    def __bool__(self) -> bool:
        return bool(self._turns)

    def speakers(self) -> set[str]:
        """Return all who are named. A tier stands for its speaker where the file names none."""
        return {one.aligned.turn.speaker or one.aligned.turn.tier for one in self._turns} - {""}

    def merged(self, keyword: str, patterns: Sequence[str], heard: Iterable[Hit]) -> list[Hit]:
        """Return a keyword's written hits, and then those that were only heard.

        Args:
            patterns: its alternatives. With none, it has no spelling that a text could deny.
            heard: likeliest first.
        """
        sequences = [self._expressions(pattern) for pattern in patterns]
        spans = sorted({span for sequence in sequences for span in self._occurrences(sequence)})
        state_of = cache(self._reader.state_of)  # it may read a whole recording
        written = [self._written_hit(keyword, *span, state_of) for span in spans]
        unclaimed: dict[int, list[Hit]] = defaultdict(list)
        for (turn, _, _), hit in zip(spans, written, strict=True):
            unclaimed[turn].append(hit)
        in_turns = [(hit, self._turns_around(hit)) for hit in heard]
        taken = {n: list(own) for n, own in unclaimed.items()}
        apart = []
        for hit, turns in in_turns:
            same = [(n, one) for n in turns for one in taken.get(n, []) if _overlap(one, hit)]
            for number, one in same:
                unclaimed[number] = [other for other in unclaimed[number] if other is not one]
            if not same:
                apart.append((hit, turns))
        others = []
        for hit, turns in apart:
            # An alignment may be wrong, so a written word that no hit lay on takes the best nearby.
            if waiting := next(filter(None, (unclaimed[number] for number in turns)), None):
                waiting.pop()
            else:
                others.append(self._beside_the_text(hit, turns, patterns))
        current = [hit for hit in written if not hit.is_changed]
        return current + sorted(others, key=lambda hit: -hit.probability)

    @cached_property
    def _places_of(self) -> dict[str, list[tuple[int, int]]]:
        """Each word's turns, and its positions in them."""
        places = defaultdict(list)
        for number, turn in enumerate(self._turns):
            for at, word in enumerate(turn.aligned.words):
                if not is_tag(word):
                    places[_joined(word)].append((number, at))
        return dict(places)

    @cached_property
    def _spans_of(self) -> dict[tuple[str, str], tuple[list[float], list[float], list[int]]]:
        """For each track: its turns' starts, the latest end up to each, and their numbers."""
        tracks: dict[tuple[str, str], tuple[list[float], list[float], list[int]]] = {}
        for number, (place, aligned) in enumerate(self._turns):
            starts, ends, numbers = tracks.setdefault(
                (place.recording, place.channel), ([], [], [])
            )
            starts.append(aligned.turn.start_s)
            ends.append(max([*ends[-1:], aligned.turn.end_s or place.end_s]))
            numbers.append(number)
        return tracks

    def _expressions(self, pattern: str) -> list[str | re.Pattern[str]]:
        """Return each word of a pattern, as itself or as a regular expression."""
        if "*" not in self._spelling.letter_marks:
            pattern = pattern.replace("*", _WILDCARD)
        words = list(map(_joined, self._spelling.words(pattern)))
        if len(words) == 1 and is_unspaced(words[0]):
            words = [f"{_WILDCARD}{words[0]}{_WILDCARD}"]
        return [
            re.compile(".*".join(map(re.escape, word.split(_WILDCARD))))
            if _WILDCARD in word
            else word
            for word in words
        ]

    def _occurrences(
        self, sequence: Sequence[str | re.Pattern[str]]
    ) -> Iterator[tuple[int, int, int]]:
        """Yield the turn, the first word and the last word of each."""
        if not sequence:
            return
        first, *rest = sequence
        forms = [first] if isinstance(first, str) else filter(first.fullmatch, self._places_of)
        for number, at in (place for form in forms for place in self._places_of.get(form, [])):
            following = self._turns[number].aligned.words[at + 1 : at + len(sequence)]
            if len(following) == len(rest) and all(map(_fits, rest, map(_joined, following))):
                yield number, at, at + len(rest)

    def _written_hit(
        self,
        keyword: str,
        number: int,
        first: int,
        last: int,
        state_of: Callable[[Place], FileState],
    ) -> Hit:
        placed = self._turns[number]
        place, (turn, _, _, times_s, _) = placed
        hit = placed_hit(keyword, place, state_of(place), times_s[first][0], times_s[last][1], 1.0)
        context = placed.context(first, last)
        return replace(
            hit, source=TRANSCRIPT, context=context, speaker=turn.speaker, tier=turn.tier
        )

    def _turns_around(self, hit: Hit) -> list[int]:
        starts, ends, numbers = self._spans_of.get((hit.recording, hit.channel), ([], [], []))
        middle_s = (hit.start_s + hit.end_s) / 2
        near = numbers[
            bisect_left(ends, middle_s - _SLACK_S) : bisect_right(starts, middle_s + _SLACK_S)
        ]
        return [
            number
            for number in near
            if any(
                start_s - _SLACK_S <= middle_s <= end_s + _SLACK_S
                for start_s, end_s in self._turns[number].aligned.covered_s
            )
        ]

    def _beside_the_text(self, hit: Hit, numbers: list[int], patterns: Sequence[str]) -> Hit:
        """Speech that was not made out denies nothing, and neither does a word's other accent."""
        middle_s = (hit.start_s + hit.end_s) / 2
        turns = [
            placed
            for placed in (self._turns[number] for number in numbers)
            if any(start_s <= middle_s <= end_s for start_s, end_s in placed.aligned.covered_s)
        ]
        if not turns:
            return hit
        there = [
            word
            for _, aligned in turns
            for word, (start_s, end_s) in zip(aligned.words, aligned.times_s, strict=True)
            if start_s < hit.end_s and hit.start_s < end_s
        ]
        own = {without_accents(self._spelling.normalize(pattern)) for pattern in patterns}
        is_open = not patterns or any(is_tag(w) or without_accents(w) in own for w in there)
        aligned = turns[0].aligned
        at = bisect_left(aligned.times_s, [hit.start_s])
        return replace(
            hit,
            probability=hit.probability if is_open else round(_DENIED_SHARE * hit.probability, 4),
            is_contradicted=not is_open,
            context=turns[0].context(at, at),
            speaker=aligned.turn.speaker,
            tier=aligned.turn.tier,
        )


def _joined(word: str) -> str:
    """A transcript may part a word's morphemes by hyphens."""
    return word.replace("-", "")


def _fits(expression: str | re.Pattern[str], word: str) -> bool:
    return expression == word if isinstance(expression, str) else bool(expression.fullmatch(word))


def _overlap(first: Hit, second: Hit) -> bool:
    return first.start_s < second.end_s and second.start_s < first.end_s
