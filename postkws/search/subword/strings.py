"""The single best string of units of each utterance, with their times."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.hits import Track
from postkws.lexicon.lang import SILENCE
from postkws.search import spans
from postkws.search.lattice.lattices import NO_WORD, StoredLattices, best_path, path_costs
from postkws.search.lattice.search import MAX_PAUSE_S
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

UNIT_STRINGS = Kind("unit_strings", version=1, stage="7")
# Longer than any recording, so that one number orders both tracks and times.
_TRACK_S = 1e7
_STORED_COLUMNS = "keyword segment start end"


class UnitStrings:
    """The decoded units of a set, without silence, in order of track and time.

    Attributes:
        spans: a SPAN record for each, with the unit in the keyword's place.
        unit: that column alone.
    """

    def __init__(self, directory: Path, posteriors: Posteriorgrams) -> None:
        self.stored, self.posteriors = UNIT_STRINGS.open(directory), posteriors
        posteriors.check_source_of(self.stored)
        found = spans.named(np.load(directory / "units.npy", allow_pickle=False), _STORED_COLUMNS)
        timed = spans.in_seconds(found, posteriors.units, posteriors)
        places = timed.track * _TRACK_S + timed.start_s + timed.duration_s / 2
        order = np.argsort(places, kind="stable")
        self.spans, self._places, self._tracks = found[order], places[order], timed.tracks
        self.unit = self.spans["keyword"].astype(np.int32)

    def runs(self) -> np.ndarray:
        """Return the first row of each stretch that no long pause breaks, and then the end."""
        gaps = self.spans["start"][1:] - self.spans["end"][:-1]
        is_break = gaps * self.posteriors.frame_shift_s > MAX_PAUSE_S
        is_break |= np.diff(self.spans["segment"]) != 0
        return np.concatenate([[0], np.flatnonzero(is_break) + 1, [len(self.unit)]])

    def between(
        self, tracks: Sequence[Track], track: np.ndarray, start_s: np.ndarray, end_s: np.ndarray
    ) -> np.ndarray:
        """Return the (first, stop) rows of the units whose middles lie in each stretch of time."""
        number = {one: index for index, one in enumerate(self._tracks)}
        origin = np.array([number.get(one, -1) for one in tracks])[track] * _TRACK_S
        return np.searchsorted(self._places, np.column_stack([origin + start_s, origin + end_s]))


def store_best_strings(lattices_dir: Path, posteriors_dir: Path, out_dir: Path) -> None:
    """Store each lattice's best path; raise InputError if the lattices hold words."""
    lattices, posteriors = StoredLattices(lattices_dir), Posteriorgrams(posteriors_dir)
    posteriors.check_source_of(lattices.stored)
    if lattices.words != posteriors.units:
        raise InputError(f"{lattices_dir}: holds words; give lattices decoded with a unit graph")
    output = Output(out_dir, UNIT_STRINGS, {}, [lattices.stored])
    if output.is_current():
        return
    parts = [np.empty(0, spans.SPAN)]
    for window, arcs in map(lattices.read, range(len(lattices.windows))):
        path = best_path(arcs, path_costs(arcs, lattices.stored.info["acoustic_scale"]))
        path = path[~np.isin(path["word"], (NO_WORD, posteriors.units.index(SILENCE)))]
        units = spans.records(
            spans.SPAN, keyword=path["word"], start=path["start"], end=path["end"]
        )
        parts.append(spans.of_window(units, window))
    found = np.concatenate(parts)
    table = np.column_stack([found[name] for name in _STORED_COLUMNS.split()]).astype(np.int32)
    with output.writing() as work_dir:
        np.save(work_dir / "units.npy", table, allow_pickle=False)
        output.info["posteriors"] = posteriors.stored.digest
    log.info("%s: %d units", out_dir, len(found))
