"""A checked set of utterances with its ECF, from whatever describes it."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from postkws.corpus.cutting import cut_recordings
from postkws.corpus.reading import is_data_dir, read_source
from postkws.errors import Faults, InputError, some
from postkws.formats.audio.media import FIRST_TRACK_ONLY
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import Utterance, channel_number, read_data_dir, write_data_dir
from postkws.formats.kaldi.specifiers import files_named
from postkws.formats.nist.ecf import Excerpt, read_ecf, write_ecf
from postkws.formats.nist.rttm import Word
from postkws.formats.text import write_lines
from postkws.hits import Track
from postkws.jobs.worker import Job
from postkws.progress import reporting
from postkws.store import Kind, Output, digest_of, fingerprint_inputs

log = logging.getLogger(__name__)

# Version 2 may have untranscribed utterances among the others, and groups of channels.
DATA = Kind("data", version=2, stage="1")
# Segment times are rounded, and frames stop short of the last sample.
_END_SLACK_S = 0.1
# As in Kaldi, an utterance that ends further past its audio is left out.
_MAX_OVERSHOOT_S = 0.5


@dataclass(frozen=True)
class OwnPosteriors:
    """What a set's own posteriors tell of it, for when it has no audio or no data directory."""

    name: str
    fingerprint: str
    measure_durations_s: Callable[[], dict[str, float]]


def load_utterances(data_dir: Path) -> list[Utterance]:
    """Return the utterances of a prepared set; raise InputError if it is not finished."""
    return read_data_dir(DATA.open(data_dir).path)


def audio_channels(utterances: Sequence[Utterance]) -> dict[str, int | None]:
    """Return the channel of each recording, from 0, or None to mix all channels.

    A channel is picked where the data names a second one in the same audio.
    """
    two_sided = {u.audio for u in utterances if u.track.channel != "1"}
    return {
        u.recording: int(u.track.channel) - 1 if u.audio in two_sided else None for u in utterances
    }


def in_audio_order(utterances: Iterable[Utterance]) -> list[Utterance]:
    """Sort utterances so that reading them decodes each recording once."""
    return sorted(utterances, key=lambda one: (one.recording, one.start_s))


def read_blocks(
    chosen: Iterable[Utterance], whole_set: Sequence[Utterance], rate_hz: int
) -> Iterator[tuple[Utterance, Iterator[np.ndarray]]]:
    """Yield some utterances of a set, each with blocks of mono samples to read before the next.

    A recording stays open for consecutive utterances. Unreadable audio raises InputError.
    """
    channels = audio_channels(whole_set)
    by_source = groupby(chosen, lambda one: (one.recording, one.audio, one.channels))
    for (name, audio, group), own in by_source:
        with open_recording(audio, None if group else channels[name], group=group) as recording:
            for one in own:
                yield one, recording.blocks(one.start_s, one.end_s or 0.0, rate_hz)


def read_samples(
    chosen: Iterable[Utterance], whole_set: Sequence[Utterance], rate_hz: int
) -> Iterator[tuple[Utterance, np.ndarray]]:
    """Yield as ``read_blocks`` does, with each utterance's samples in one array."""
    for utterance, blocks in read_blocks(chosen, whole_set, rate_hz):
        yield utterance, np.concatenate([*blocks])


def share_of_set(
    job: Job, data_dir: Path, rate_hz: int
) -> Iterator[tuple[Utterance, Iterator[np.ndarray]]]:
    """Yield ``read_blocks`` of one job's part of a set, and report its progress."""
    utterances = in_audio_order(load_utterances(data_dir))
    share = job.share(utterances, [utterance.duration_s for utterance in utterances])
    return read_blocks(job.track(share), utterances, rate_hz)


def on_tracks(words: Iterable[Word], utterances: Sequence[Utterance], source: Path) -> list[Word]:
    """Move words that are timed within an utterance or a recording onto NIST's file and channel.

    Raises:
        InputError: if a word's channel is unclear, or is one that its file lacks.
    """
    origins = {u.name: (u.track, u.start_s) for u in utterances}
    origins |= {u.recording: (u.track, 0.0) for u in utterances}
    channels: dict[str, set[str]] = defaultdict(set)
    for utterance in utterances:
        channels[utterance.track.file].add(utterance.track.channel)
    placed = []
    for word in words:
        file, channel = word.track.file, channel_number(word.track.channel)
        own = channels.get(file)
        if own and channel not in own:
            # Tools write 0, NA or a speaker's name where a file has one channel.
            if len(own) > 1 or (channel.isdecimal() and int(channel)):
                raise InputError(
                    f"{source}: '{word.text}' is on channel {word.track.channel} of {file}, but "
                    f"the data has only channel {' and '.join(sorted(own))}; mend the channel field"
                )
            (channel,) = own
        named = Track(file, channel), 0.0
        track, offset_s = named if own else origins.get(file, named)
        placed.append(word._replace(track=track, start_s=word.start_s + offset_s))
    return placed


def prepare_data(
    source: Path | None,
    out_dir: Path,
    *,
    ecf: Path | None = None,
    posteriors: OwnPosteriors | None = None,
    language: str = "",
    encoding: str = "",
    tiers: Sequence[str] = (),
    allows_commands: bool = True,
    is_searched: bool = False,
) -> None:
    """Check a set, and write it as a full Kaldi data directory with ``ecf.xml``.

    Args:
        source: a Kaldi data directory or a folder of audio files. Without one, each key of the
            posteriors is a recording.
        ecf: made from the utterances if not given.
        tiers: those of ELAN and Praat files that hold what is spoken.
        allows_commands: run the commands of a wav.scp, as Kaldi does.
        is_searched: keep all of a folder's audio, and not only what is transcribed.

    Raises:
        InputError: with every fault of its files. What is left out is listed in ``skipped.txt``.
    """
    if source is None and posteriors is None:
        raise InputError(f"{out_dir}: the set has neither data nor posteriors; name one in conf")
    if source and source.resolve() == out_dir.resolve():
        raise InputError(f"{source}: would be overwritten; give the run another --name")
    skipped: dict[str, str] = {}
    utterances = []
    if source:
        is_whole = is_searched and not posteriors
        utterances = read_source(source, encoding, skipped, tiers, allows_commands, is_whole)
    sources = dict.fromkeys(u.audio for u in utterances if u.audio and not posteriors)
    audio_digest = fingerprint_inputs(path for name in sources for path in files_named(name))
    is_measured = bool(utterances) and all(u.end_s is not None for u in utterances)
    options = {
        "language": language,
        "encoding": encoding,
        "utterances": digest_of([repr(utterance) for utterance in utterances]),
        "audio": audio_digest,
        "posteriors": posteriors.fingerprint if posteriors and not is_measured else "",
    }
    if is_searched:
        options["keeps"] = "all audio"
    output = Output(out_dir, DATA, options, [ecf])
    if output.is_current():
        _report(skipped, str(source))
        return
    excerpts = read_ecf(ecf, encoding) if ecf else []
    if not posteriors:
        utterances, durations_s = _measure_audio(utterances, source, skipped)
        if source and not is_data_dir(source):
            utterances = cut_recordings(utterances, durations_s, fills_gaps=is_searched)
    elif not is_measured:
        utterances = _measure_posteriors(utterances, posteriors, excerpts)
    if ecf:
        _check_coverage(utterances, excerpts, ecf)
        utterances = _trim_overhangs(utterances, excerpts)
    with output.writing() as work_dir:
        write_data_dir(work_dir, utterances)
        write_ecf(work_dir / "ecf.xml", excerpts or _whole_tracks(utterances), language)
        output.info["audio_digest"] = audio_digest
        list_skipped(skipped, work_dir, out_dir)
    hours = sum(utterance.duration_s for utterance in utterances) / 3600
    log.info("%s: %d utterances, %.2f h", out_dir, len(utterances), hours)


def store_measured(utterances: Sequence[Utterance], out_dir: Path) -> None:
    """Store some utterances of prepared sets as a set of their own."""
    audio = [path for name in {u.audio for u in utterances} for path in files_named(name)]
    options = {"utterances": digest_of([repr(utterance) for utterance in utterances])}
    output = Output(out_dir, DATA, options, sorted(audio))
    if not output.is_current():
        with output.writing() as work_dir:
            write_data_dir(work_dir, utterances)
            write_ecf(work_dir / "ecf.xml", _whole_tracks(utterances), "")
            output.info["audio_digest"] = fingerprint_inputs(sorted(audio))


def list_skipped(reasons: Mapping[str, str], work_dir: Path, out_dir: Path) -> None:
    """Write ``skipped.txt``, if anything was left out of a set, and warn of it."""
    if reasons:
        write_lines(work_dir / "skipped.txt", (f"{name}\t{why}" for name, why in reasons.items()))
    _report(reasons, str(out_dir / "skipped.txt"))


def _report(skipped: Mapping[str, str], place: str) -> None:
    if skipped:
        reasons = some([f"{name} ({why})" for name, why in skipped.items()])
        log.warning("%s: %d left out: %s", place, len(skipped), reasons)


def _measure_audio(
    utterances: list[Utterance], source: Path | None, skipped: dict[str, str]
) -> tuple[list[Utterance], dict[str, float]]:
    """Decode each recording for its true length, and leave out utterances that lie past it."""
    if not utterances[0].audio:
        raise InputError(f"{source}: has no wav.scp; add one, or name the set's posteriors")
    faults, durations_s = Faults(), {}
    sources = list(dict.fromkeys(utterance.audio for utterance in utterances))
    with reporting("reading audio") as show:
        for number, audio in enumerate(sources):
            with faults.collect(), open_recording(audio) as recording:
                durations_s[audio] = recording.duration_s
                for note in recording.notes:
                    if FIRST_TRACK_ONLY not in note or (source and is_data_dir(source)):
                        log.warning("%s", note)
            show(number / len(sources))
    faults.raise_any()
    measured, late = [], {}
    for utterance in utterances:
        duration_s = durations_s[utterance.audio]
        end_s = duration_s if utterance.end_s is None else utterance.end_s
        if max(utterance.start_s, end_s - _MAX_OVERSHOOT_S) > duration_s:
            late[utterance.name] = f"ends at {end_s} s, but its audio lasts {duration_s:.2f} s"
        else:
            measured.append(replace(utterance, end_s=round(min(end_s, duration_s), 4)))
    if len(late) > len(measured):
        name, reason = next(iter(late.items()))
        raise InputError(f"{source}: '{name}' {reason}, and most are like it; mend their times")
    skipped |= late
    return measured, durations_s


def _measure_posteriors(
    utterances: list[Utterance], posteriors: OwnPosteriors, excerpts: Sequence[Excerpt]
) -> list[Utterance]:
    durations_s = posteriors.measure_durations_s()
    if not durations_s:
        raise InputError(f"{posteriors.name}: holds no utterances; check the file")
    if not utterances:
        tracks = {excerpt.track.file: excerpt.track for excerpt in excerpts}
        if missing := [file for file in tracks if file not in durations_s]:
            raise InputError(
                f"{posteriors.name}: lacks {some(missing)} of the ECF; copy it again if it is "
                "cut, or give a data directory whose segments tie its keys to these files"
            )
        _check_pace(posteriors, durations_s, excerpts)
        utterances = [
            replace(Utterance.whole(name), track=tracks.get(name, Track(name, "1")))
            for name in sorted(durations_s)
        ]
    return [
        replace(u, end_s=round(u.end_s or u.start_s + durations_s.get(u.name, 0.0), 4))
        for u in utterances
    ]


def _check_pace(
    posteriors: OwnPosteriors, durations_s: dict[str, float], excerpts: Sequence[Excerpt]
) -> None:
    ends_s = {excerpt.track.file: excerpt.end_s for excerpt in sorted(excerpts)}
    ratios = [end_s / durations_s[file] for file, end_s in ends_s.items() if durations_s[file]]
    if ratios and (ratio := float(np.median(ratios))) > 1.5:
        raise InputError(
            f"{posteriors.name}: the ECF's recordings last {ratio:.1f} times as long as their "
            "posteriors; set frame_shift to the seconds from one row to the next"
        )


def _trim_overhangs(utterances: list[Utterance], excerpts: Sequence[Excerpt]) -> list[Utterance]:
    """Cut a last frame that passes the ECF's end, as NIST would drop the hits that end in it."""
    scored_ends_s = {excerpt.track: excerpt.end_s for excerpt in sorted(excerpts)}
    trimmed = []
    for utterance in utterances:
        end_s = scored_ends_s.get(utterance.track, math.inf)
        overhangs = utterance.start_s < end_s < (utterance.end_s or 0.0) <= end_s + _END_SLACK_S
        trimmed.append(replace(utterance, end_s=end_s) if overhangs else utterance)
    return trimmed


def _check_coverage(
    utterances: Sequence[Utterance], excerpts: Sequence[Excerpt], ecf: Path
) -> None:
    present = {utterance.track for utterance in utterances}
    scored = {excerpt.track for excerpt in excerpts}
    names = some([f"{file} (channel {channel})" for file, channel in sorted(scored - present)])
    if not scored & present:
        raise InputError(
            f"{ecf}: lists {names}, but the data has '{utterances[0].track.file}'; "
            "give the set's own ECF, or mend reco2file_and_channel"
        )
    if names:
        log.warning("%s: no utterance lies in %s; keywords there count as missed", ecf, names)


def _whole_tracks(utterances: Sequence[Utterance]) -> list[Excerpt]:
    ends_s: dict[Track, float] = defaultdict(float)
    for utterance in utterances:
        ends_s[utterance.track] = max(ends_s[utterance.track], utterance.end_s or 0.0)
    return [Excerpt(track, 0.0, end_s) for track, end_s in sorted(ends_s.items())]
