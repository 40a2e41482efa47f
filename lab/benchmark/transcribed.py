"""A set's figures as ``postkws evaluate`` gives them, and how true its probabilities are."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from postkws.api.collection import Collection
from postkws.api.evaluation import searchable
from postkws.corpus.reading import read_source
from postkws.corpus.turns import Turn
from postkws.scoring.transcribed import MIN_PROBABILITY, TranscribedSet, figures_of, share

_NUM_ABSENT = 100


class SetFigures(NamedTuple):
    """Each is from 0 to 1, or None if it is a share of nothing.

    Attributes:
        absent_yes: the share of made-up words that get a YES.
        middling_right: the share that is right of the hits from 0.3 to 0.7.
    """

    mean_average_precision: float
    found: float
    yes_right: float | None
    absent_yes: float | None
    middling_right: float | None


def read_transcribed(source: Path) -> TranscribedSet:
    """Return a data directory's turns, by the stems of its recordings."""
    turns_of = defaultdict(list)
    for one in read_source(source):
        turns_of[Path(one.audio).stem].append(Turn(one.text or "", one.start_s, one.end_s))
    return TranscribedSet(turns_of)


def measure_set(
    transcribed: TranscribedSet, collection: Collection, words: list[str] | None = None
) -> SetFigures:
    """Search some words, or the usual draw, and 100 absent ones."""
    words = words or transcribed.drawn()
    absent = list(searchable(transcribed.made_up(words), collection))[:_NUM_ABSENT]
    asked = [*searchable(words, collection), *absent]
    hits_of = collection.search_all(asked, min_probability=MIN_PROBABILITY)
    judged = [transcribed.judge(word, hits_of.get(word, [])) for word in words]
    figures, hits = figures_of(judged), [pair for one in judged for pair in one.hits]
    return SetFigures(
        figures.mean_average_precision.value,
        figures.found.value,
        figures.right and figures.right.value,
        share([any(hit.decision for hit in hits_of[word]) for word in absent]),
        share([is_right for hit, is_right in hits if 0.3 <= hit.probability < 0.7]),
    )
