"""What was really said in stretches of a set, as units, paired with what was decoded there."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import read_alignments
from postkws.errors import InputError
from postkws.formats.nist.rttm import read_rttm
from postkws.hits import Track
from postkws.lexicon.lang import SILENCE, LangDirectory, number_units
from postkws.lexicon.spelling import is_tag, respelt
from postkws.search.subword.access import Pairs, pack
from postkws.search.subword.strings import UnitStrings

# Keeps each alignment small, however long the recording.
_MAX_STRETCH_UNITS = 300
_MAX_MARGIN_S = 0.5

# A track, a start and an end in seconds, and units; with none where they are unknown.
_Stretch = tuple[Track, float, float, list[int]]


def pairs_from_rttm(
    rttm: Path, lang: LangDirectory, strings: UnitStrings, encoding: str = ""
) -> Pairs:
    """Pair by the reference's words, each in its first pronunciation."""
    tracks = {segment.track for segment in strings.posteriors.segments}
    words = [word for word in read_rttm(rttm, encoding) if word.track in tracks]
    words = respelt(words, lang.spelling)
    known, _ = lang.pronounce(word.text for word in words if not is_tag(word.text))
    said = number_units(known, strings.posteriors.units)
    stretches = [
        (word.track, word.start_s, word.end_s, (said.get(word.text) or [[]])[0]) for word in words
    ]
    return _pairs(stretches, strings, rttm)


def pairs_from_alignments(alignments_dir: Path, strings: UnitStrings) -> Pairs:
    """Pair by frame alignments; raise InputError if they hold no speech of the set."""
    posteriors, stretches = strings.posteriors, []
    for segment, alignment in read_alignments(alignments_dir, posteriors):
        edges_s = segment.start_s + np.cumsum([0, *alignment.lengths]) * posteriors.frame_shift_s
        stretches += [
            (segment.track, edges_s[at], edges_s[at + 1], [unit] if unit >= 0 else [])
            for at, unit in enumerate(alignment.units.tolist())
            if unit != posteriors.units.index(SILENCE)
        ]
    return _pairs(stretches, strings, alignments_dir)


def _pairs(pieces: list[_Stretch], strings: UnitStrings, source: Path) -> Pairs:
    """Join pieces into stretches, which reach into the pauses around them."""
    silence = strings.posteriors.units.index(SILENCE)
    by_track: dict[Track, list[_Stretch]] = defaultdict(list)
    for piece in sorted(pieces):
        by_track[piece[0]].append(piece)
    joined: list[_Stretch] = []
    for track, own in by_track.items():
        starts_s, ends_s = np.array([piece[1:3] for piece in own]).T
        margins_s = (
            np.minimum(np.append(starts_s, np.inf) - np.append(-np.inf, ends_s), 2 * _MAX_MARGIN_S)
            / 2
        )
        is_open = False
        for at, (_, start_s, end_s, units) in enumerate(own):
            units = [unit for unit in units if unit != silence]
            start_s -= margins_s[at]
            if units and is_open and margins_s[at] < _MAX_MARGIN_S:
                _, start_s, _, before = joined.pop()
                units = before + units
            if units:
                joined.append((track, start_s, end_s + margins_s[at + 1], units))
            is_open = 0 < len(units) < _MAX_STRETCH_UNITS
    if not joined:
        raise InputError(f"{source}: has no word of {strings.stored.path}; give this set's own")
    tracks, starts_s, ends_s, said = zip(*joined, strict=True)
    bounds = strings.between(tracks, np.arange(len(tracks)), np.array(starts_s), np.array(ends_s))
    return Pairs(*pack(said), strings.unit, bounds)
