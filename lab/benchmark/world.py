"""The command with no transcripts on sets of many languages, and what marks then add."""

import random
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from lab.benchmark.transcribed import MIN_PROBABILITY, TranscribedSet, searchable
from lab.benchmark.trial import link_recordings
from lab.training.universal_head import language_of
from postkws.api.collection import Collection
from postkws.api.indexing import index_audio
from postkws.api.training import train_model
from postkws.corpus.reading import read_source
from postkws.lexicon.language import LanguageOptions
from postkws.machine import num_cores
from postkws.marks.marks import Marks
from postkws.model.universal import UNIVERSAL
from postkws.report.tables import Cell, Table, percent

_MARKS_A_WORD = 2


def world_table(sources: Sequence[Path], scratch: Path, encoder: str = "") -> Table:
    """Index each source by its language code and rules alone, and judge it by its transcripts."""
    rows: list[list[Cell]] = []
    all_figures = []
    for source in sources:
        collection = Collection(
            _universal_index(source, language_of(source), scratch / source.name, encoder)
        )
        transcribed = TranscribedSet(source)
        all_figures.append(figures := transcribed.figures(transcribed.search(collection)))
        rows.append([source.name, round(60 * collection.hours), *_cells(figures)])
    columns = (
        [one for one in column if one is not None] for column in zip(*all_figures, strict=True)
    )
    rows.append(["Mean", "", *_cells([fmean(column) if column else None for column in columns])])
    header = ["Set", "Minutes", "MAP", "Found (%)", "YES right (%)", "Absent with a YES (%)"]
    return Table("world", "", [*header, "Right at 0.3 to 0.7 (%)"], rows)


def marks_table(source: Path, language: LanguageOptions, num_marks: int, scratch: Path) -> Table:
    """Mark the first hits of some words as the transcripts say, learn, and search other words."""
    transcribed, index = TranscribedSet(source), _universal_index(source, language, scratch)
    collection, marks = Collection(index), Marks(index)
    other_words = sorted(set(transcribed.vocabulary) - set(transcribed.words))
    random.Random(0).shuffle(other_words)
    verdicts: list[bool] = []
    for word in searchable(other_words, collection):
        judged = list(
            transcribed.judge(word, collection.search(word, min_probability=MIN_PROBABILITY))
        )
        for hit, is_right in judged[: min(_MARKS_A_WORD, num_marks - len(verdicts))]:
            marks.set(word, hit.recording, hit.start_s, hit.end_s, is_right)
            verdicts.append(is_right)
        if len(verdicts) == num_marks:
            break
    train_model(None, scratch / "model", marks=index)
    index_audio(scratch / "model", scratch / "audio", scratch / "taught", num_jobs=num_cores())
    before, after = (
        transcribed.figures(transcribed.search(one)).mean_average_precision
        for one in (collection, Collection(scratch / "taught"))
    )
    row: list[Cell] = [source.name, len(verdicts), sum(verdicts), before, after]
    return Table("marks", "", ["Set", "Marks", "Right marks", "MAP before", "MAP after"], [row])


def _universal_index(
    source: Path, language: LanguageOptions, scratch: Path, encoder: str = ""
) -> Path:
    link_recordings(read_source(source), scratch / "audio")
    index_audio(
        UNIVERSAL,
        scratch / "audio",
        scratch / "index",
        num_jobs=num_cores(),
        language=language.code,
        rules=language.rules,
        encoder=encoder,
    )
    return scratch / "index"


def _cells(figures: Sequence[float | None]) -> list[Cell]:
    mean_average_precision, *shares = figures
    return [
        mean_average_precision,
        *(None if share is None else percent(share) for share in shares),
    ]
