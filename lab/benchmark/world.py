"""The command with no transcripts on sets of many languages, and what marks then add."""

import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from lab.benchmark.transcribed import measure_set, read_transcribed
from lab.benchmark.trial import link_recordings
from lab.training.universal_head import language_of
from postkws.api.collection import Collection
from postkws.api.evaluation import searchable
from postkws.api.indexing import index_audio
from postkws.api.training import train_model
from postkws.corpus.reading import read_source
from postkws.lexicon.language import LanguageOptions
from postkws.machine import num_cores
from postkws.marks.marks import Marks
from postkws.model.universal import UNIVERSAL
from postkws.report.tables import Cell, Table, percent
from postkws.scoring.transcribed import MIN_PROBABILITY

_MARKS_A_WORD = 2


def world_table(
    sources: Sequence[Path], scratch: Path, encoder: str = "", word_list: bool = True
) -> Table:
    """Index each source by its language code and rules alone, and judge it by its transcripts."""
    rows: list[list[Cell]] = []
    all_figures = []
    for source in sources:
        language = replace(language_of(source), wants_list=word_list)
        collection = Collection(_universal_index(source, language, scratch / source.name, encoder))
        transcribed = read_transcribed(source)
        short = measure_set(
            transcribed, collection, transcribed.drawn(min_letters=3, max_letters=4)
        )
        all_figures.append(figures := (*measure_set(transcribed, collection), *short[:3]))
        rows.append([source.name, round(60 * collection.hours), *_cells(figures)])
    columns = (
        [one for one in column if one is not None] for column in zip(*all_figures, strict=True)
    )
    rows.append(["Mean", "", *_cells([fmean(column) if column else None for column in columns])])
    header = ["Set", "Minutes", "MAP", "Found (%)", "YES right (%)", "Absent with a YES (%)"]
    header += ["Right at 0.3 to 0.7 (%)", "Short: MAP", "Found (%)", "YES right (%)"]
    return Table("world", "", header, rows)


def marks_table(source: Path, language: LanguageOptions, num_marks: int, scratch: Path) -> Table:
    """Mark the first hits of some words as the transcripts say, learn, and search other words."""
    transcribed, index = read_transcribed(source), _universal_index(source, language, scratch)
    collection, marks = Collection(index), Marks(index)
    other_words = sorted(set(transcribed.vocabulary()) - set(transcribed.drawn()))
    random.Random(0).shuffle(other_words)
    verdicts: list[bool] = []
    for word in searchable(other_words, collection):
        judged = transcribed.judge(
            word, collection.search(word, min_probability=MIN_PROBABILITY)
        ).hits
        for hit, is_right in judged[: min(_MARKS_A_WORD, num_marks - len(verdicts))]:
            marks.set(word, hit.recording, hit.start_s, hit.end_s, is_right)
            verdicts.append(is_right)
        if len(verdicts) == num_marks:
            break
    train_model(None, scratch / "model", marks=index)
    index_audio(scratch / "model", scratch / "audio", scratch / "taught", num_jobs=num_cores())
    before, after = (
        measure_set(transcribed, one).mean_average_precision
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
        word_list=language.wants_list,
    )
    return scratch / "index"


def _cells(figures: Sequence[float | None]) -> list[Cell]:
    """Every fifth is a MAP, and the others are shares."""
    return [
        value if value is None or at % 5 == 0 else percent(value)
        for at, value in enumerate(figures)
    ]
