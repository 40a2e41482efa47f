"""Search a finished experiment or an index for typed or spoken words."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np

from postkws.errors import Faults, InputError
from postkws.formats.dictionaries import read_dictionary
from postkws.formats.nist.kwlist import Keyword
from postkws.index.manifest import require_index
from postkws.index.reader import IndexReader
from postkws.index.shards import method_of
from postkws.jobs.launch import Runner, queue_runner
from postkws.machine import num_cores
from postkws.model.folder import Model
from postkws.progress import Callback, watched
from postkws.retrieval.asking import Asked, Asker
from postkws.retrieval.examples import Example, ExampleReader
from postkws.retrieval.expanders import expander_of
from postkws.retrieval.hit import Hit
from postkws.retrieval.narrowing import Narrowing
from postkws.retrieval.reranking import MAX_RERANKED, Reranker, Stretch
from postkws.retrieval.retriever import Retriever
from postkws.written.matching import WrittenSearch
from postkws.written.store import Written

log = logging.getLogger(__name__)

SCANNED_HOURS = 100.0  # about a second for a word
# A recogniser hears well, so a near miss in a short clip must not become a YES for want of rivals.
_LEAST_HOURS_OF_A_RECOGNISER = 1 / 3


class Collection:
    """Speech that is ready to be searched.

    Args:
        directory: an index from ``index_audio``, or an experiment that ran ``best_nolattice``.
            A list of indexes of one model is searched as if one index held all their files.
        set_name: which set of an experiment; ``eval`` if it has one, else ``dev``.
        scanned_hours: of a larger index, only about so much is scanned for a word: the places
            where its sketch says that the word is likeliest. ``math.inf`` scans everything.
        standalone: give every hit its ``standalone_probability`` as its ``probability``.
        num_jobs: cores to use, or jobs for ``command``; with 0, all cores. The hits do not depend
            on either.
        command: a job runner, as ``index_audio`` takes it, that does each search of the indexes.
        recordings: give only the hits in recordings whose name or path fits one of these
            patterns, such as ``"1998*"``.
        speaker: give only the hits in the transcribed turns of this speaker or tier.
        transcripts: false searches the audio alone, even where an index has transcripts.

    Attributes:
        units: those that a pronunciation may use.
        hours: of its speech.

    Raises:
        InputError: if the directory is neither, or the indexes have different models.
    """

    def __init__(
        self,
        directory: str | Path | Sequence[str | Path],
        set_name: str = "",
        *,
        scanned_hours: float = SCANNED_HOURS,
        standalone: bool = False,
        num_jobs: int = 0,
        command: str = "",
        recordings: str | Sequence[str] = (),
        speaker: str = "",
        transcripts: bool = True,
    ) -> None:
        given = [directory] if isinstance(directory, str | os.PathLike) else directory
        directories = [Path(one) for one in given]
        if not directories:
            raise InputError("no index is given; give one or more")
        # Only the first one's copy of the model is used.
        model = Model(directories[0])
        runner = Runner(num_jobs or num_cores())
        if command.strip():
            require_index(directories[0])
            runner = queue_runner(num_jobs, command)
        self._method, self._expander = method_of(model), expander_of(model)
        self.units = self._expander.units
        self._index = IndexReader(directories, self._method, set_name)
        self.hours = float(self._index.hours)
        self._scanned_share = scanned_hours / max(self.hours, 1e-9)
        self._lang = model.lang
        self._written_of = [
            Written.load(one) if transcripts else Written(one) for one in directories
        ]
        self._written = WrittenSearch(self._written_of, self._index, model.normalizer)
        self._asker = Asker(self._expander, model.lang, has_transcripts=bool(self._written))
        self._narrowing = Narrowing(recordings, speaker, self._index, self._written.speakers())
        for notice in self._notices_of_transcripts():
            log.warning("%s", notice)
        self._retriever = Retriever(
            self._index,
            self._method,
            self._expander,
            runner,
            self._scanned_share,
            judges_together=(model.stores_sounds or model.is_recogniser) and not standalone,
            least_hours=_LEAST_HOURS_OF_A_RECOGNISER if model.is_recogniser else 0.0,
        )
        self._examples = ExampleReader(self._index, lambda: model.front_end)
        self._reranker = Reranker(lambda: model.front_end)

    def search(
        self,
        keyword: str,
        *,
        pronunciation: str = "",
        example: Example | Sequence[Example] | None = None,
        max_hits: int | None = None,
        min_probability: float = 0.05,
    ) -> list[Hit]:
        """Return the hits of a word or phrase, likeliest first. It need not be in the lexicon.

        Args:
            keyword: with ``*`` at its end it is a stem, and with one at its start an ending.
                ``a*ku`` has anything in the middle, and ``a|b`` is either word.
            pronunciation: its units, with spaces between, in place of the lexicon's or a guess.
            example: one or more audio files in which it is said, in place of a pronunciation.
                ``FILE@START-END`` is a stretch in seconds, of a file or an indexed recording.
            max_hits: a limit on their number. A warning tells if it cuts off a YES.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        asked = self._asked(keyword, pronunciation, example)
        hits = self._hits({keyword: asked}, min_probability)[keyword]
        if max_hits is not None and (num_cut := sum(hit.decision for hit in hits[max_hits:])):
            log.warning("%s: %d more YES hits are cut off by the limit", keyword, num_cut)
        return hits[:max_hits]

    def search_all(
        self,
        keywords: str | Path | Iterable[str | Keyword],
        *,
        min_probability: float = 0.05,
        progress: Callback | None = None,
        cancel: Event | None = None,
    ) -> dict[str, list[Hit]]:
        """Return the hits of each of some keywords, or of those in a list or a dictionary.

        They share their passes over the speech. One that is listed with several pronunciations
        gets the hits of all. ``progress`` and ``cancel`` are as ``index_audio`` takes them.

        Raises:
            InputError: before any search, if some cannot be searched.
        """
        if isinstance(keywords, str | Path):
            keywords = self.read_keywords(keywords)
        entries_of, asked_of, faults = _entries_by_text(keywords), {}, Faults()
        for text, entries in entries_of.items():
            with faults.collect():
                asked_of[text] = self._asker.of_entries(entries)
        faults.raise_any()
        with watched(progress, cancel):
            hits_of = self._hits(asked_of, min_probability)
        return {text: _described(hits, entries_of[text]) for text, hits in hits_of.items()}

    def read_keywords(self, path: str | Path, encoding: str = "") -> list[Keyword]:
        """Return the entries of a keyword list, a spreadsheet, or a LIFT or Toolbox dictionary.

        Raises:
            InputError: if the file is damaged, or has no entry.
        """
        return read_dictionary(Path(path), encoding, self._lang.spelling.letter_marks)

    def pronunciations(
        self,
        keyword: str | Keyword,
        *,
        pronunciation: str = "",
        example: Example | Sequence[Example] | None = None,
    ) -> dict[str, float]:
        """Return the strings of units that ``search`` looks for, pauses aside, with their weights.

        A known pronunciation weighs 1, and the guesses at an unknown one share that. A keyword
        that can be searched only in the transcripts has none.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        queries = self._asked(keyword, pronunciation, example).shown
        return dict(reading for query in queries for reading in self._expander.readings(query))

    def remarks(self, keyword: str | Keyword, *, pronunciation: str = "") -> list[str]:
        """Say which words a keyword can hardly be told from, and which of its sounds are replaced.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        return self._asker.remarks(self._asked(keyword, pronunciation, None))

    def heard(self, hit: Hit, context_s: float = 0.0) -> list[str]:
        """Return the units that the model hears at a hit, whatever was asked; a pause is ``_``."""
        return self._expander.heard(self._frames(hit, context_s))

    def reranked(
        self, hits: Sequence[Hit], right: Sequence[Hit], wrong: Sequence[Hit]
    ) -> list[Hit]:
        """Order a word's hits anew, by how like they sound to those found right and wrong.

        Their probabilities stay as the search gave them.
        """
        likeliest, others = hits[:MAX_RERANKED], hits[MAX_RERANKED:]
        order = self._reranker.order(
            np.array([hit.probability for hit in likeliest]),
            self._stretches(likeliest),
            self._stretches(right),
            self._stretches(wrong),
        )
        return [likeliest[number] for number in order] + list(others)

    def has_recording(self, name: str) -> bool:
        """Tell whether a recording of that name is searched. ``NAME#2`` is one channel of it."""
        return self._index.has_recording(name)

    def notices(self) -> list[str]:
        """Say which recordings are not searched, or have changed, and what to do about it."""
        return [*self._index.notices(), *self._notices_of_transcripts()]

    def transcript_files(self) -> dict[str, str]:
        """Return the file that each transcribed recording's text was read from."""
        return self._written.sources

    def warm_up(self) -> None:
        """Load or compile the search's kernels now, so that the first word does not wait."""
        self._method.warm_up(self._index.parts[0].speech, self._scanned_share)

    def _notices_of_transcripts(self) -> list[str]:
        return [
            f"{one.index}: its copy of the transcripts is damaged; run 'postkws index' again"
            for one in self._written_of
            if one.is_damaged
        ]

    def _asked(
        self,
        keyword: str | Keyword,
        pronunciation: str,
        example: Example | Sequence[Example] | None,
    ) -> Asked:
        if isinstance(keyword, str):
            keyword = Keyword("", keyword, tuple(pronunciation.split()))
        if not example:
            return self._asker.of_entries([keyword])
        examples = [example] if isinstance(example, Example) else example
        posteriors = [self._examples.posteriors(one) for one in examples]
        queries = self._expander.spoken(keyword.text, posteriors)
        return Asked(queries, queries)

    def _hits(self, asked_of: dict[str, Asked], min_probability: float) -> dict[str, list[Hit]]:
        queries_of = {keyword: asked.queries for keyword, asked in asked_of.items()}
        hits_of = self._retriever.hits(queries_of, min_probability)
        for keyword, hits in hits_of.items():
            if self._written:
                merged = self._written.merged(keyword, asked_of[keyword].patterns, hits)
                hits = [hit for hit in merged if hit.probability >= min_probability]
            hits_of[keyword] = self._narrowing.kept(hits)
        return hits_of

    def _frames(self, hit: Hit, context_s: float = 0.0) -> np.ndarray:
        start_s, end_s = hit.start_s - context_s, hit.end_s + context_s
        return self._index.frames(hit.recording, start_s, end_s, hit.channel)

    def _stretches(self, hits: Sequence[Hit]) -> list[Stretch]:
        return [Stretch.of(hit, self._frames(hit)) for hit in hits]


def _entries_by_text(keywords: Iterable[str | Keyword]) -> dict[str, list[Keyword]]:
    entries: dict[str, list[Keyword]] = {}
    for one in keywords:
        entry = Keyword("", one) if isinstance(one, str) else one
        entries.setdefault(entry.text, []).append(entry)
    return entries


def _described(hits: list[Hit], entries: Sequence[Keyword]) -> list[Hit]:
    """Homonyms share their hits, as no model can tell them apart."""
    entry, gloss = (
        "; ".join(dict.fromkeys(filter(None, texts)))
        for texts in zip(*((one.kwid, one.gloss) for one in entries), strict=True)
    )
    return [replace(hit, entry=entry, gloss=gloss) for hit in hits] if entry or gloss else hits
