"""From questions to their likely places in some speech, reading it as few times as possible."""

from collections.abc import Iterator, Sequence

import numpy as np

from postkws.combine.calibration import Calibration
from postkws.search.compact.shard import Shard
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.open_ends import OpenEnded
from postkws.search.word_odds.search import EVIDENCE_NAMES, find_places, measure_places
from postkws.search.word_odds.speech import Speech
from postkws.tool.asking import Question

# This bounds the places that are held at once.
_QUESTIONS_IN_A_PASS = 500
_FIRST_MEASURED = 64


def likely_places(
    model: OddsModel,
    calibration: Calibration,
    speech: Speech,
    questions: Sequence[Question],
    min_probability: float,
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Yield each question's number, its records as of ``find_places``, and their probabilities."""
    for sides, numbers in _passes(questions, speech):
        heard = OpenEnded(speech, model, sides) if any(sides) else speech
        for number, found in zip(
            numbers, _scanned(model, heard, [questions[at] for at in numbers]), strict=True
        ):
            question, probabilities = questions[number], np.empty(0)
            texts = np.array([question.text_evidence])
            # Places come in falling order of odds, and are judged until a long run is improbable.
            while (done := len(probabilities)) < len(found):
                more = found[done : done + max(_FIRST_MEASURED, done // 4)]
                table = measure_places(model, heard, texts, question.readings, more)
                probabilities = np.append(probabilities, calibration.judge(EVIDENCE_NAMES, table))
                if probabilities[-len(probabilities) // 4 :].max() < min_probability:
                    break
            likely = np.flatnonzero(probabilities >= min_probability)
            yield number, found[likely], probabilities[likely]


def _passes(
    questions: Sequence[Question], speech: Speech
) -> Iterator[tuple[tuple[bool, bool], list[int]]]:
    """Questions share a pass, unless a sketch picks other speech for each."""
    size = 1 if isinstance(speech, Shard) and speech.share < 1 else _QUESTIONS_IN_A_PASS
    by_sides: dict[tuple[bool, bool], list[int]] = {}
    for number, question in enumerate(questions):
        by_sides.setdefault(question.readings[0].open_sides, []).append(number)
    for sides, numbers in by_sides.items():
        yield from ((sides, numbers[at : at + size]) for at in range(0, len(numbers), size))


def _scanned(model: OddsModel, speech: Speech, questions: Sequence[Question]) -> list[np.ndarray]:
    """Return each question's places, numbered as if it had been searched alone."""
    readings = [
        one._replace(keyword=at) for at, own in enumerate(questions) for one in own.readings
    ]
    found = find_places(model, speech, readings, max_hits=1 << 40)
    firsts = np.cumsum([0, *(len(own.readings) for own in questions)])
    bounds = np.searchsorted(found["keyword"], np.arange(1, len(questions)))
    found["reading"] -= firsts[found["keyword"]]
    found["keyword"] = 0
    return np.split(found, bounds)
