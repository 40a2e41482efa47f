"""Search a finished experiment or an index for typed or spoken words."""

import logging
import os
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from threading import Event

import numpy as np

from postkws.errors import Faults, InputError
from postkws.formats.nist.kwlist import Keyword, read_kwlist
from postkws.index.manifest import require_index
from postkws.index.reader import IndexReader
from postkws.index.shards import method_of
from postkws.jobs.launch import Runner, queue_runner
from postkws.lexicon.lang import SILENCE
from postkws.machine import num_cores
from postkws.model.folder import Model
from postkws.progress import Callback, watched
from postkws.retrieval.examples import Example, ExampleReader
from postkws.retrieval.expansion import QueryExpander
from postkws.retrieval.hit import Hit
from postkws.retrieval.reranking import MAX_RERANKED, Reranker, Stretch
from postkws.retrieval.retriever import Retriever
from postkws.search.word_odds.examples import best_string, example_scores
from postkws.search.word_odds.variants import OddsQuery, VariantOptions

log = logging.getLogger(__name__)

SCANNED_HOURS = 100.0  # about a second for a word
# So that a list whose pronunciations were asked for is not pronounced again for its search.
_EXPANSIONS_KEPT = 20_000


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
        self._background, self._method = model.background, method_of(model)
        self.units = [unit for unit in self._background.units if unit != SILENCE]
        self._index = IndexReader(directories, self._method, set_name)
        self.hours = float(self._index.hours)
        self._scanned_share = scanned_hours / max(self.hours, 1e-9)
        options = VariantOptions(is_exact=not model.calibration.judges_guesses)
        self._expander = QueryExpander(self._background, options)
        self._typed = lru_cache(_EXPANSIONS_KEPT)(self._expander.typed)
        self._retriever = Retriever(
            self._index,
            self._method,
            self._expander,
            runner,
            self._scanned_share,
            judges_together=model.stores_sounds and not standalone,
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
            pronunciation: its units, with spaces between, in place of the lexicon's or a guess.
            example: one or more audio files in which it is said, in place of a pronunciation.
                ``FILE@START-END`` is a stretch in seconds, of a file or an indexed recording.
            max_hits: a limit on their number. A warning tells if it cuts off a YES.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        queries = self._queries(keyword, pronunciation, example)
        hits = self._retriever.hits({keyword: queries}, min_probability)[keyword]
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
        """Return the hits of each of some keywords, or of those in a file of the recipe's forms.

        They share their passes over the speech. One that is listed with several pronunciations
        gets the hits of all. ``progress`` and ``cancel`` are as ``index_audio`` takes them.

        Raises:
            InputError: before any search, if some cannot be searched.
        """
        if isinstance(keywords, str | Path):
            keywords = read_kwlist(Path(keywords)).keywords
        listed = (Keyword("", one) if isinstance(one, str) else one for one in keywords)
        queries_of: dict[str, list[OddsQuery]] = {}
        faults = Faults()
        for text, units in dict.fromkeys((one.text, one.typed_units) for one in listed):
            with faults.collect():
                queries_of.setdefault(text, []).extend(self._typed(text, " ".join(units)))
        faults.raise_any()
        with watched(progress, cancel):
            return self._retriever.hits(queries_of, min_probability)

    def pronunciations(
        self,
        keyword: str,
        *,
        pronunciation: str = "",
        example: Example | Sequence[Example] | None = None,
    ) -> dict[str, float]:
        """Return the strings of units that ``search`` looks for, pauses aside, with their weights.

        A known pronunciation weighs 1, and the guesses at an unknown one share that.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        queries = self._queries(keyword, pronunciation, example)
        if not example:
            queries = queries[:1]  # the others are the known forms of a stem
        weights = {}
        for query in queries:
            for text, variant in zip(self._expander.spelt(query), query.variants, strict=True):
                weights[text] = variant.weight
        return weights

    def heard(self, hit: Hit, context_s: float = 0.0) -> list[str]:
        """Return the units that the model hears at a hit, whatever was asked; a pause is ``_``."""
        frames = self._frames(hit, context_s)
        units = best_string(example_scores(frames, self._background))
        return [
            "_" if unit == self._background.silence else self._background.units[unit]
            for unit in units
        ]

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
        return list(self._index.notices())

    def warm_up(self) -> None:
        """Load or compile the search's kernels now, so that the first word does not wait."""
        self._method.warm_up(self._index.parts[0].speech, self._scanned_share)

    def _queries(
        self, keyword: str, pronunciation: str, example: Example | Sequence[Example] | None
    ) -> list[OddsQuery]:
        if not example:
            return self._typed(keyword, pronunciation)
        examples = [example] if isinstance(example, Example) else example
        return self._expander.spoken(keyword, [self._examples.posteriors(one) for one in examples])

    def _frames(self, hit: Hit, context_s: float = 0.0) -> np.ndarray:
        start_s, end_s = hit.start_s - context_s, hit.end_s + context_s
        return self._index.frames(hit.recording, start_s, end_s, hit.channel)

    def _stretches(self, hits: Sequence[Hit]) -> list[Stretch]:
        return [Stretch(hit, self._frames(hit)) for hit in hits]
