"""Read a set from a Kaldi data directory, or from a folder of recordings with transcripts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from postkws.corpus.folders import name_of_parts, recording_name, survey
from postkws.corpus.transcripts import Transcripts
from postkws.errors import InputError, some
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.kaldi.datadir import TABLES, Utterance, read_data_dir
from postkws.jobs.launch import shell_word
from postkws.provenance import tracing

# A turn is left out if others speak during more than so much, and such a share, of it.
_MAX_OVERLAP_S = 0.3
_MAX_OVERLAP_SHARE = 0.1


class _Turn(NamedTuple):
    said: Annotation
    tier: Tier

    @property
    def speaker(self) -> str:
        return name_of_parts((self.tier.speaker,))


def read_source(
    source: Path,
    encoding: str = "",
    skipped: dict[str, str] | None = None,
    tiers: Sequence[str] = (),
    allows_commands: bool = True,
    keeps_untranscribed: bool = False,
) -> list[Utterance]:
    """Return the utterances in order of name. If any has a transcript, only those that do.

    Args:
        skipped: gains each file or item that was left out, with the reason.
        tiers: those of ELAN and Praat files that hold what is spoken.
        allows_commands: accept a wav.scp whose audio comes from commands, which reading it runs.
        keeps_untranscribed: also return the recordings that have no usable transcript.

    Raises:
        InputError: with every fault of the transcripts, or if the tier is in doubt.
    """
    skipped = {} if skipped is None else skipped
    if not source.is_dir():
        raise InputError(f"{source}: is not a directory; give a data directory or audio folder")
    if is_data_dir(source):
        listed = read_data_dir(source, encoding)
        if not allows_commands:
            _refuse_commands(listed, source)
        return listed
    found = survey(source)
    if not found.audio and (source / "text").exists():
        return read_data_dir(source, encoding)
    if not found.audio:
        raise InputError(f"{source}: holds no audio; give a folder of recordings, or add wav.scp")
    skipped |= {str(path): why.partition(": ")[2] for path, why in found.failed.items()}
    names = _names(found.audio, source)
    transcripts = Transcripts(source, names, encoding, skipped)
    transcripts.read(found.not_audio, tiers)
    utterances: list[Utterance] = []
    for path, name in names.items():
        whole = Utterance.whole(name, _audio_entry(path))
        if path in transcripts.of_audio:
            turns = list(_cut(whole, transcripts.of_audio[path], skipped))
            utterances += turns or [whole] * keeps_untranscribed
        elif transcripts.of_audio and not keeps_untranscribed:
            skipped[str(path)] = "no transcript"
        else:
            utterances.append(whole)
    if not utterances:
        reasons = some([f"{name} ({why})" for name, why in skipped.items()])
        raise InputError(f"{source}: none of its transcripts has usable times: {reasons}")
    return sorted(utterances, key=lambda utterance: utterance.name)


def is_data_dir(source: Path) -> bool:
    """Tell Kaldi's tables, which say how the audio is cut, from a folder of recordings."""
    return any(tracing.exists(source / name) for name in TABLES if name != "text")


def _refuse_commands(utterances: Sequence[Utterance], source: Path) -> None:
    for utterance in utterances:
        if utterance.audio.endswith("|"):
            raise InputError(
                f"{source / 'wav.scp'}: '{utterance.recording}' is a command, and was not run; "
                "read all of the file's commands, and if you trust them, add `run_commands`"
            )


def _names(audio: Sequence[Path], folder: Path) -> dict[Path, str]:
    """Files that would share a name keep their suffixes, and failing that get a number."""
    plain = {path: recording_name(path.relative_to(folder)) for path in audio}
    counts, names, taken = Counter(plain.values()), {}, set()
    for number, (path, name) in enumerate(plain.items()):
        name = name_of_parts(path.relative_to(folder).parts) if counts[name] > 1 else name
        names[path] = f"{name}~{number}" if name in taken else name
        taken.add(names[path])
    return names


def _audio_entry(path: Path) -> str:
    """A name that wav.scp cannot hold, or that it would run, is given safely to cat."""
    is_odd = re.search(r"[\0-\x1f\ud800-\udfff\ufeff]|^\s|[\s|]$", str(path))
    return f"cat -- {shell_word(path)} |" if is_odd else str(path)


def _cut(whole: Utterance, tiers: Sequence[Tier], skipped: dict[str, str]) -> Iterator[Utterance]:
    turns = [_Turn(annotation, tier) for tier in tiers for annotation in tier.annotations]
    if all(turn.said.start_s is None for turn in turns):
        text = " ".join(dict.fromkeys(turn.said.text for turn in turns))
        yield replace(whole, text=text, speaker=turns[0].speaker or whole.name)
        return
    turns = _joined_if_at_once(sorted(turns, key=lambda turn: turn.said.start_s or 0))
    for number, (turn, overlap_s) in enumerate(zip(turns, _overlaps_s(turns), strict=True)):
        text, start_s, end_s = turn.said
        name, start_s = f"{whole.name}-{number:05d}", round(max(0.0, start_s or 0.0), 3)
        if end_s is None or end_s <= start_s:
            skipped[name] = f"'{text[:30]}' has no times, or ends before it starts"
        elif overlap_s > max(_MAX_OVERLAP_S, _MAX_OVERLAP_SHARE * (end_s - start_s)):
            skipped[name] = f"'{text[:30]}' at {start_s} s overlaps another speaker or tier"
        else:
            timed = replace(whole, start_s=start_s, end_s=round(end_s, 3))
            yield replace(timed, name=name, speaker=turn.speaker or whole.name, text=text)


def _joined_if_at_once(turns: Sequence[_Turn]) -> list[_Turn]:
    """Two turns of one speaker that share much of their time are one stretch with both texts."""
    joined: list[_Turn] = []
    last_of: dict[tuple[str, str], int] = {}
    for turn in turns:
        (text, start_s, end_s), voice = turn.said, (turn.tier.name, turn.speaker)
        last = joined[last_of[voice]].said if voice in last_of else Annotation("")
        shared_s = min(end_s or 0, last.end_s or 0) - (start_s or 0)
        if end_s and shared_s > (end_s - (start_s or 0)) / 2:
            both = Annotation(f"{last.text} {text}", last.start_s, max(end_s, last.end_s or 0))
            joined[last_of[voice]] = turn._replace(said=both)
        else:
            last_of[voice] = len(joined)
            joined.append(turn)
    return joined


def _overlaps_s(turns: Sequence[_Turn]) -> list[float]:
    """Return how long others speak during each turn. The turns are in order of their start."""
    overlaps_s = [0.0] * len(turns)
    for number, turn in enumerate(turns):
        for later in range(number + 1, len(turns)):
            other, end_s = turns[later], turn.said.end_s or 0
            start_s = other.said.start_s or 0
            if start_s >= end_s:
                break
            if (turn.tier.name, turn.speaker) != (other.tier.name, other.speaker):
                shared_s = max(0, min(end_s, other.said.end_s or 0) - start_s)
                overlaps_s[number] += shared_s
                overlaps_s[later] += shared_s
    return overlaps_s
