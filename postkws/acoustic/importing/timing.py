"""Find the frame shift of a user's posteriors from what else is known of their speech."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.frame_shift import likely_frame_shift_s
from postkws.acoustic.importing.source import PosteriorSource, num_frames_of
from postkws.corpus.reading import read_source
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.nist.ecf import read_ecf
from postkws.formats.nist.rttm import read_ctm, read_rttm

SAMPLED_UTTERANCES = 20
_USUAL_SHIFT_S = 0.01
_MAX_DRIFT_S = 0.5  # NIST's tolerance for a hit
_UNPAD = "if they are padded to a batch's length, cut each to its own"
# A recording's last word ends in this part of it.
_LAST_WORD_SHARES = (0.7, 1.05)


class KnownOfSet(NamedTuple):
    """A set's posteriors, with any of its data directory, ECF, and RTTM or CTM."""

    specifier: str
    data: Path | None = None
    ecf: Path | None = None
    reference: Path | None = None


def with_frame_shift(
    source: PosteriorSource,
    sets: Sequence[KnownOfSet],
    encoding: str = "",
    tiers: Sequence[str] = (),
) -> PosteriorSource:
    """Return the source with a frame shift: its own, or else the first that a set shows.

    Args:
        sets: the source's own, and then any others whose posteriors the same model made.

    Raises:
        InputError: if nothing shows it, or the source's own does not fit its audio.
    """
    for known in sets[:1] if source.frame_shift_s else sets:
        utterances = read_source(known.data, encoding, None, tiers) if known.data else []
        if source.frame_shift_s and all(u.end_s is not None or not u.audio for u in utterances):
            break  # given times are checked as each utterance is imported
        frames = _first_frames(source, known)
        lengths_s = _lengths_s([one for one in utterances if one.name in frames])
        if lengths_s:
            source = _fitted(source, lengths_s, frames)
            for key, length_s in lengths_s.items():
                check_length(source, key, frames[key], length_s)
            return source
        if known.ecf and not source.frame_shift_s:
            excerpts = sorted(read_ecf(known.ecf, encoding))
            lengths_s = {one.track.file: one.end_s for one in excerpts if one.track.file in frames}
        if lengths_s:
            return _fitted(source, lengths_s, frames)
    if source.frame_shift_s:
        return source
    if any(_words_end_with_usual_frames(source, known, encoding) for known in sets):
        return replace(source, frame_shift_s=_USUAL_SHIFT_S)
    raise InputError(
        f"{source.specifier}: no segments, audio or ECF tell how far apart its rows are; set "
        "frame_shift to that, such as 0.01 seconds"
    )


def check_length(source: PosteriorSource, key: str, num_frames: int, length_s: float) -> None:
    """Raise InputError if an utterance's frames last so much longer or shorter that times drift."""
    frames_s = num_frames * source.frame_shift_s
    if num_frames < 2 or abs(frames_s - length_s) <= min(_MAX_DRIFT_S, 0.15 + 0.1 * length_s):
        return
    remedy = _UNPAD if frames_s > length_s else "if each chunk lost some, compute them in one piece"
    raise InputError(
        f"{source.specifier}: {key} has {num_frames} frames, or {frames_s:.2f} s, but lasts "
        f"{length_s:.2f} s, so its times would drift; {remedy}; or else mend its times, or set "
        f"frame_shift={length_s / num_frames:.4g}"
    )


def _first_frames(source: PosteriorSource, known: KnownOfSet) -> dict[str, int]:
    records = replace(source, specifier=known.specifier).records()
    return {key: num_frames_of(record) for key, record in islice(records, SAMPLED_UTTERANCES)}


def _lengths_s(utterances: Sequence[Utterance]) -> dict[str, float]:
    lengths_s = {}
    for one in utterances:
        if one.end_s is not None:
            lengths_s[one.name] = one.duration_s
        elif one.audio:  # posteriors often travel without the audio that wav.scp names
            with contextlib.suppress(InputError), open_recording(one.audio) as recording:
                lengths_s[one.name] = recording.duration_s - one.start_s
    return lengths_s


def _fitted(
    source: PosteriorSource, length_s_of: dict[str, float], frames_of: dict[str, int]
) -> PosteriorSource:
    lengths_s, frames = list(length_s_of.values()), [frames_of[key] for key in length_s_of]
    if len(set(frames)) <= len(frames) / 2:
        spreads_s = (
            np.ptp([one for key, one in length_s_of.items() if frames_of[key] == count])
            for count in set(frames)
        )
        if max(spreads_s) > _MAX_DRIFT_S:
            raise InputError(f"{source.specifier}: unlike utterances have equal frames; {_UNPAD}")
    found_s = likely_frame_shift_s(lengths_s, frames)
    measured_s = sum(lengths_s) / max(1, sum(frames))
    if not source.frame_shift_s and found_s:
        return replace(source, frame_shift_s=found_s)
    if source.frame_shift_s == found_s or abs(source.frame_shift_s / measured_s - 1) < 0.1:
        return source
    raise InputError(
        f"{source.specifier}: by the length of its speech, its rows are {measured_s:.3g} s apart; "
        "set frame_shift to their true distance, or give this set's own posteriors"
    )


def _words_end_with_usual_frames(source: PosteriorSource, known: KnownOfSet, encoding: str) -> bool:
    if not known.reference:
        return False
    frames = _first_frames(source, known)
    read = read_ctm if ".ctm" in known.reference.suffixes else read_rttm
    words = sorted(read(known.reference, encoding), key=lambda word: word.end_s)
    last_s = {word.track.file: word.end_s for word in words if frames.get(word.track.file)}
    shares = [end_s / (frames[key] * _USUAL_SHIFT_S) for key, end_s in last_s.items()]
    return bool(shares) and _LAST_WORD_SHARES[0] < float(np.median(shares)) < _LAST_WORD_SHARES[1]
