"""An experiment's set, searched as a user would: whole recordings, through an index."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from postkws.api.collection import Collection
from postkws.api.evaluation import searchable
from postkws.combine.calibration import decision_scores
from postkws.corpus.sets import load_utterances
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.nist.kwslist import Detections
from postkws.hits import HitList, Track
from postkws.retrieval.hit import Hit
from postkws.scoring.measures import judge, measure
from postkws.scoring.pairing import match_targets
from postkws.scoring.score import any_reference
from postkws.web.session import MIN_PROBABILITY


class Trial:
    """A scored set whose recordings are plain files of one channel.

    Attributes:
        words: the keywords that occur, by their number in the list.

    Raises:
        InputError: if the set has not been scored.
    """

    def __init__(self, exp_dir: Path, set_name: str) -> None:
        files = any_reference(exp_dir / set_name)
        self.reference, self.data_dir = files.load(), files.ecf.parent
        self.utterances = load_utterances(self.data_dir)
        keywords = self.reference.kwlist.keywords
        occurring = np.flatnonzero(self.reference.targets_per_keyword).tolist()
        self.words = {number: keywords[number].text for number in occurring}

    def search(self, collection: Collection) -> dict[int, list[Hit]]:
        """Return the hits that the page would list. A keyword that cannot be searched is missed."""
        words = list(searchable(self.words.values(), collection))
        found = collection.search_all(words, min_probability=MIN_PROBABILITY)
        return {number: found.get(word, []) for number, word in self.words.items()}

    def figures(self, found: Mapping[int, Sequence[Hit]]) -> dict[str, Any]:
        """Return the summary of ``measure``, with decisions made as for ``best``."""
        hits, audio = self._listed(found), self.reference.audio
        hits = hits.take(audio.contains(hits.track, hits.start_s, hits.end_s))
        scores = decision_scores(hits, audio.num_trials)
        return measure(judge(Detections.at_threshold(scores, 0.5, {}), self.reference))[0]

    def found_and_right(self, found: Mapping[int, Sequence[Hit]]) -> tuple[float, float]:
        """Return the share of occurrences that get a YES, and of YES hits that are right."""
        yes = {number: [hit for hit in hits if hit.decision] for number, hits in found.items()}
        is_right = match_targets(self._listed(yes), self.reference) >= 0
        num_targets = self.reference.targets_per_keyword.sum()
        return is_right.sum() / num_targets, is_right.sum() / max(1, len(is_right))

    def targets(self, keyword: int, hits: Sequence[Hit]) -> np.ndarray:
        """Return the row of the reference that each hit pairs with, or -1."""
        return match_targets(self._listed({keyword: hits}), self.reference)

    def _listed(self, found: Mapping[int, Sequence[Hit]]) -> HitList:
        kwids = self.reference.kwlist.kwids
        rows = [
            (
                kwids[at],
                Track(h.recording, h.channel),
                h.start_s,
                h.end_s - h.start_s,
                h.probability,
            )
            for at, hits in found.items()
            for h in hits
        ]
        return HitList.from_rows(kwids, rows).renumbered(kwids, self.reference.audio.tracks)


def link_recordings(utterances: Iterable[Utterance], folder: Path) -> dict[str, Path]:
    """Give each recording a link under its own name; raise InputError if one is no plain file."""
    folder.mkdir(parents=True)
    links = {}
    for name, audio in {one.track.file: Path(one.audio) for one in utterances}.items():
        if not audio.is_file():
            raise InputError(f"{audio}: is no file; give an experiment that was run from audio")
        links[name] = folder / f"{name}{audio.suffix}"
        links[name].symlink_to(audio.resolve())
    return links
