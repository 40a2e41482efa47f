"""Every turn of some recordings' transcripts, overlapping or not, with its speaker and tier."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from postkws.corpus.folders import Survey, name_of_parts, recording_name, survey
from postkws.corpus.pairing import AudioNames, plain_name
from postkws.corpus.reading import is_data_dir
from postkws.corpus.sidecars import SIDECAR_SUFFIXES, read_sidecar
from postkws.corpus.transcripts import KALDI_TEXTS, Transcripts
from postkws.errors import InputError
from postkws.formats.annotations.tiers import Tier
from postkws.formats.exports import is_export
from postkws.formats.kaldi.datadir import read_data_dir

_SAMPLE_LETTERS = 60


class Turn(NamedTuple):
    """What someone says. With no end, it covers all of the recording."""

    text: str
    start_s: float = 0.0
    end_s: float | None = None
    speaker: str = ""
    tier: str = ""


class Transcribed(NamedTuple):
    """A recording's turns in order of their start, and the file that they are from."""

    source: Path
    turns: list[Turn]


def read_turns(
    place: Path,
    audio: Sequence[Path],
    tiers: Sequence[str],
    encoding: str,
    skipped: dict[str, str],
) -> dict[Path, Transcribed]:
    """Return the transcripts of ``audio`` that lie in a folder or a Kaldi data directory.

    Args:
        place: for a file, those of its name beside it are read.
        skipped: gains each file or item that was left out, with the reason.

    Raises:
        InputError: with every fault of the transcripts, or if the tier is in doubt.
    """
    if place.is_dir() and is_data_dir(place):
        return _of_data_dir(place, audio, encoding, skipped)
    folder = place if place.is_dir() else place.parent
    names = {
        path: recording_name(path.relative_to(folder))
        if path.is_relative_to(folder)
        else name_of_parts(path.parts)
        for path in audio
    }
    transcripts = Transcripts(folder, names, encoding, skipped)
    transcripts.read(_other_files(place), tiers)
    return {
        path: Transcribed(transcripts.source_of[path], turns)
        for path, own in transcripts.of_audio.items()
        if (turns := _turns(own, str(transcripts.source_of[path]), skipped))
    }


def likely_transcripts(place: Path, audio: Sequence[Path], others: Sequence[Path]) -> list[Path]:
    """Return, without reading them, the files that seem to be transcripts of some audio."""
    names = AudioNames(audio)
    return [
        path
        for path in (others if place.is_dir() else _other_files(place))
        if path.name in (*KALDI_TEXTS, "validated.tsv")
        or (path.suffix.lower() in SIDECAR_SUFFIXES and names.has_name(path.stem))
        if not is_export(path)
    ]


def tier_samples(found: Survey) -> dict[str, str]:
    """Return some text of each tier in a folder's transcripts. A faulty file is passed over."""
    samples: dict[str, str] = {}
    for path in found.not_audio:
        if path.suffix.lower() in SIDECAR_SUFFIXES and not is_export(path):
            with contextlib.suppress(InputError):
                for name, annotations, *_ in read_sidecar(path, path, "", {}):
                    samples.setdefault(
                        name, annotations[len(annotations) // 2].text[:_SAMPLE_LETTERS]
                    )
    return samples


def _other_files(place: Path) -> list[Path]:
    if place.is_dir():
        return survey(place).not_audio
    stem = plain_name(place.stem)
    beside = (path for path in sorted(place.parent.iterdir()) if plain_name(path.stem) == stem)
    return [path for path in beside if path.suffix.lower() in SIDECAR_SUFFIXES]


def _turns(tiers: Sequence[Tier], source: str, skipped: dict[str, str]) -> list[Turn]:
    is_timed = any(one.end_s is not None for tier in tiers for one in tier.annotations)
    turns = []
    for tier in tiers:
        for text, start_s, end_s in tier.annotations:
            if is_timed and (end_s is None or end_s <= max(0.0, start_s or 0.0)):
                skipped[f"{source}: '{text[:30]}'"] = "has no times, or ends before it starts"
            elif text:
                turns.append(Turn(text, max(0.0, start_s or 0.0), end_s, tier.speaker, tier.name))
    return sorted(dict.fromkeys(turns), key=lambda turn: turn.start_s)


def _of_data_dir(
    directory: Path, audio: Sequence[Path], encoding: str, skipped: dict[str, str]
) -> dict[Path, Transcribed]:
    """No command of its wav.scp is run. A recording is known by its path, or else by its name."""
    by_path, by_stem = {path.resolve(): path for path in audio}, defaultdict(list)
    for path in audio:
        by_stem[path.stem].append(path)
    found: dict[Path, Transcribed] = {}
    for one in sorted(read_data_dir(directory, encoding), key=lambda one: one.start_s):
        namesakes = by_stem.get(Path(one.audio).stem) or by_stem.get(one.recording, [])
        own = by_path.get(Path(one.audio).resolve(), namesakes[0] if len(namesakes) == 1 else None)
        if own is None:
            skipped[f"{directory}: {one.recording}"] = "no recording of that name"
        elif one.text is not None:
            speaker = "" if one.speaker in (one.name, one.recording) else one.speaker
            turn = Turn(one.text, one.start_s, one.end_s, speaker)
            found.setdefault(own, Transcribed(directory / "text", [])).turns.append(turn)
    return found
