"""A checked set of utterances with its ECF, from whatever describes it."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from postkws.errors import Faults, InputError, some
from postkws.formats.audio import AUDIO_SUFFIXES, open_recording
from postkws.formats.datadir import TABLES, Utterance, channel_number, read_data_dir, write_data_dir
from postkws.formats.ecf import Excerpt, read_ecf, write_ecf
from postkws.formats.rttm import Word
from postkws.formats.specifiers import files_named
from postkws.formats.text import read_table
from postkws.hits import Track
from postkws.jobs.worker import Job
from postkws.store import Kind, Output, digest_of, fingerprint_inputs

log = logging.getLogger(__name__)

DATA = Kind("data", version=1, stage="1")
_TRANSCRIPT_NAMES = ("text", "transcripts.txt")
# Segment times are rounded, and frames stop short of the last sample.
_END_SLACK_S = 0.1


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


def read_blocks(
    chosen: Iterable[Utterance], whole_set: Sequence[Utterance], rate_hz: int
) -> Iterator[tuple[Utterance, Iterator[np.ndarray]]]:
    """Yield some utterances of a set, each with blocks of mono samples to read before the next.

    A recording stays open for consecutive utterances. Unreadable audio raises InputError.
    """
    channels = audio_channels(whole_set)
    for (name, audio), group in groupby(chosen, lambda one: (one.recording, one.audio)):
        with open_recording(audio, channels[name]) as recording:
            for one in group:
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
    utterances = sorted(load_utterances(data_dir), key=lambda one: (one.recording, one.start_s))
    share = job.share(utterances, [utterance.duration_s for utterance in utterances])
    return read_blocks(job.track(share), utterances, rate_hz)


def on_tracks(words: Iterable[Word], utterances: Sequence[Utterance]) -> list[Word]:
    """Move words that are timed within an utterance or a recording onto NIST's file and channel."""
    origins = {u.name: (u.track, u.start_s) for u in utterances}
    origins |= {u.recording: (u.track, 0.0) for u in utterances}
    files, placed = {u.track.file for u in utterances}, []
    for word in words:
        file, channel = word.track
        named = Track(file, channel_number(channel)), 0.0
        track, offset_s = named if file in files else origins.get(file, named)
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
) -> None:
    """Check a set, and write it as a full Kaldi data directory with ``ecf.xml``.

    Args:
        source: a Kaldi data directory or a folder of audio files. Without one, each key of the
            posteriors is a recording.
        ecf: made from the utterances if not given.
    """
    if source is None and posteriors is None:
        raise InputError(f"{out_dir}: the set has neither data nor posteriors; name one in conf")
    if source and source.resolve() == out_dir.resolve():
        raise InputError(f"{source}: would be overwritten; give the run another --name")
    utterances = read_source(source, encoding) if source else []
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
    output = Output(out_dir, DATA, options, [ecf])
    if output.is_current():
        return
    excerpts = read_ecf(ecf, encoding) if ecf else []
    if not posteriors:
        utterances = _measure_audio(utterances, source)
    elif not is_measured:
        utterances = _measure_posteriors(utterances, posteriors, excerpts)
    if ecf:
        _check_coverage(utterances, excerpts, ecf)
        utterances = _trim_overhangs(utterances, excerpts)
    with output.writing() as work_dir:
        write_data_dir(work_dir, utterances)
        write_ecf(work_dir / "ecf.xml", excerpts or _whole_tracks(utterances), language)
        output.info["audio_digest"] = audio_digest
    hours = sum(utterance.duration_s for utterance in utterances) / 3600
    log.info("%s: %d utterances, %.2f h", out_dir, len(utterances), hours)


def read_source(source: Path, encoding: str = "") -> list[Utterance]:
    """Read a Kaldi data directory, or a folder of audio files with an optional transcript file."""
    if not source.is_dir():
        raise InputError(f"{source}: is not a directory; give a data directory or audio folder")
    is_kaldi = any((source / name).exists() for name in TABLES if name != "text")
    files = [] if is_kaldi else find_audio(source)
    if not files:
        return read_data_dir(source, encoding)
    transcripts = next((p for name in _TRANSCRIPT_NAMES if (p := source / name).exists()), None)
    texts = {}
    for key, line in (read_table(transcripts, encoding) if transcripts else {}).items():
        texts[recording_name(Path(key))] = line.text
    faults = Faults()
    utterances: dict[str, Utterance] = {}
    for path in files:
        name = recording_name(path.relative_to(source))
        if name in utterances:
            faults.add(f"{path}: has the same name as {utterances[name].audio}; rename one")
        text = texts.pop(name, None) if name in texts else texts.pop(path.stem, None)
        if transcripts and text is None:
            faults.add(f"{transcripts}: has no line for {name}; add it or move {path} away")
        utterances[name] = Utterance.whole(name, str(path), text)
    if texts:
        faults.add(f"{transcripts}: {some(list(texts))} have no audio file; remove the lines")
    faults.raise_any()
    return sorted(utterances.values(), key=lambda utterance: utterance.name)


def find_audio(folder: Path) -> list[Path]:
    """Return the audio files under a folder, sorted; raise InputError for unusable names."""
    paths = sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith(".")
    )
    # Such a name could not be written on one line of wav.scp.
    if odd := [repr(str(path)) for path in paths if re.search("[\0-\x1f\ud800-\udfff]", str(path))]:
        raise InputError(f"{some(odd)}: the name is not UTF-8, or has a line break; rename it")
    return paths


def recording_name(relative: Path) -> str:
    """Kaldi's keys hold no whitespace, and NIST's file ids no folders."""
    if relative.suffix.lower() in AUDIO_SUFFIXES:
        relative = relative.with_suffix("")
    return "_".join("-".join(relative.parts).split())


def _measure_audio(utterances: list[Utterance], source: Path | None) -> list[Utterance]:
    if not utterances[0].audio:
        raise InputError(f"{source}: has no wav.scp; add one, or name the set's posteriors")
    faults = Faults()
    durations_s = {}
    for audio in dict.fromkeys(utterance.audio for utterance in utterances):
        with faults.collect(), open_recording(audio) as recording:
            durations_s[audio] = recording.duration_s
    measured = []
    for utterance in utterances:
        if (duration_s := durations_s.get(utterance.audio)) is None:
            continue
        end_s = duration_s if utterance.end_s is None else utterance.end_s
        if max(utterance.start_s, end_s - 5 * _END_SLACK_S) > duration_s:
            faults.add(
                f"{source}: '{utterance.name}' ends at {end_s} s, but its audio lasts "
                f"{duration_s:.2f} s; mend segments"
            )
        measured.append(replace(utterance, end_s=round(min(end_s, duration_s), 4)))
    faults.raise_any()
    return measured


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
        utterances = [
            replace(Utterance.whole(name), track=tracks.get(name, Track(name, "1")))
            for name in sorted(durations_s)
        ]
    return [
        replace(u, end_s=round(u.end_s or u.start_s + durations_s.get(u.name, 0.0), 4))
        for u in utterances
    ]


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
