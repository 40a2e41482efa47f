"""Transcript files beside the audio: which one belongs to which recording, and which tier."""

import fnmatch
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from postkws.errors import InputError, some
from postkws.formats.elan import ElanFile
from postkws.formats.praat import read_textgrid
from postkws.formats.subtitles import read_plain_transcript, read_subtitles
from postkws.formats.tiers import Annotation, Tier

# Where a recording has several, the first of these is read.
SIDECAR_SUFFIXES = (".eaf", ".textgrid", ".srt", ".vtt", ".lab", ".txt")
_NOT_SPEECH = re.compile(
    r"(?i)transla|trad|bersetz|gloss|note|comment|перевод"
    r"|(?<![a-z])(ft\w?|free|gls|ge|lit|ref|pos|en|eng|english|fr|fra|french|français)(?![a-z])"
)
# A subtitle's times are loose, so cues are joined up to a length, and given a margin.
_CUE_GAP_S, _CUE_LENGTH_S, _CUE_MARGIN_S = 1.5, 25.0, 0.75
_WORD_GAP_S, _WORD_LENGTH_S = 0.3, 10.0


class AudioNames:
    """Finds a recording by whatever a transcript calls it."""

    def __init__(self, audio: Iterable[Path]) -> None:
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        # Of a video and its sound track with one stem, the WAV file is taken.
        for path in sorted(audio, key=lambda path: (path.suffix.lower() != ".wav", path)):
            for name in dict.fromkeys([path.name, path.stem]):
                self._by_name[_plain(name)].append(path)

    def find(self, name: str, near: Path) -> Path | None:
        """Return the recording with a file name or stem; of several, the one nearest a folder."""
        *folders, last = re.split(r"[/\\]", name)
        # The name may have another suffix than the recording, or a subtitle's language.
        found = self._by_name.get(_plain(last)) or self._by_name.get(_plain(Path(last).stem), [])
        wanted = near.joinpath(*folders)
        nearest = [p for p in found if p.parent == wanted] or [
            p for p in found if near in p.parents
        ]
        candidates = nearest or found
        return candidates[0] if len({path.parent for path in candidates}) == 1 else None


def read_sidecar(path: Path, names: AudioNames, encoding: str) -> tuple[Path | None, list[Tier]]:
    """Return the recording that a transcript file is of, if any, and its tiers that have text."""
    suffix, audio = path.suffix.lower(), names.find(path.stem, path.parent)
    if suffix == ".eaf":
        elan = ElanFile(path, encoding)
        linked = (names.find(name, path.parent) for name in elan.origins_s)
        audio = audio or next(filter(None, linked), None)
        tiers = elan.tiers(audio) if audio else []
    elif audio is None:
        tiers = []
    elif suffix == ".textgrid":
        tiers = read_textgrid(path, encoding)
    elif suffix in (".srt", ".vtt"):
        cues = _joined(read_subtitles(path, encoding), _CUE_GAP_S, _CUE_LENGTH_S)
        tiers = [Tier("", _widened(cues))]
    else:
        tiers = [Tier("", [one for one in read_plain_transcript(path, encoding) if one.text])]
    return audio, [_in_phrases(tier) for tier in tiers if tier.annotations]


def choose_tiers(files: dict[Path, list[Tier]], wanted: Sequence[str]) -> dict[Path, list[Tier]]:
    """Keep the tiers that are named, or a file's only one. ``*`` in a name stands for anything.

    Raises:
        InputError: with a sample of each tier, if the choice is open or a name matches none.
    """

    def matches(tier: Tier, name: str) -> bool:
        return _plain(tier.name) == _plain(name) or fnmatch.fnmatchcase(tier.name, name)

    named = [(path, tier) for path, tiers in files.items() for tier in tiers if tier.name]
    if unknown := [name for name in wanted if not any(matches(t, name) for _, t in named)]:
        raise InputError(f"no transcript has a tier '{unknown[0]}'{_listing(named)}")
    if wanted:
        return {
            path: [t for t in tiers if not t.name or any(matches(t, name) for name in wanted)]
            for path, tiers in files.items()
        }
    doubtful = [
        path
        for path, tiers in files.items()
        if len(tiers) > 1 or any(_NOT_SPEECH.search(f"{t.name} {t.kind}") for t in tiers)
    ]
    if doubtful:
        raise InputError(
            f"{some(doubtful)}: say which tiers hold what is spoken, with --tier NAME for each "
            f"(in conf: tiers=NAME,NAME; * stands for anything){_listing(named)}"
        )
    return files


def _listing(named: Sequence[tuple[Path, Tier]]) -> str:
    samples = {tier.name: (path, tier.annotations) for path, tier in reversed(named)}
    return "".join(
        f"\ntier '{name}' in {path.name}, {len(own)} annotations: {own[len(own) // 2].text[:60]}"
        for name, (path, own) in sorted(samples.items())
    )


def _plain(name: str) -> str:
    """macOS decomposes the accents in file names, and Windows ignores their case."""
    return "_".join(unicodedata.normalize("NFC", name).casefold().split())


def _in_phrases(tier: Tier) -> Tier:
    """A tier of single words is joined, as the encoder hears a word better in its context."""
    own = tier.annotations
    if own[0].start_s is None or sum(" " in one.text for one in own) > 0.1 * len(own):
        return tier
    return tier._replace(annotations=_joined(own, _WORD_GAP_S, _WORD_LENGTH_S))


def _joined(annotations: Sequence[Annotation], gap_s: float, length_s: float) -> list[Annotation]:
    joined: list[Annotation] = []
    for text, start_s, end_s in annotations:
        first_s, last_s = (joined[-1].start_s or 0, joined[-1].end_s or 0) if joined else (0, 0)
        if joined and (start_s or 0) - last_s < gap_s and (end_s or 0) - first_s < length_s:
            joined[-1] = Annotation(f"{joined[-1].text} {text}", first_s, max(last_s, end_s or 0))
        else:
            joined.append(Annotation(text, start_s, end_s))
    return joined


def _widened(cues: Sequence[Annotation]) -> list[Annotation]:
    """A last margin stays within what a segment may pass its audio by."""
    starts_s, ends_s = [cue.start_s or 0 for cue in cues], [cue.end_s or 0 for cue in cues]
    gaps_s = [start_s - end_s for start_s, end_s in zip(starts_s[1:], ends_s, strict=False)]
    margins_s = [_CUE_MARGIN_S, *(max(0, min(_CUE_MARGIN_S, gap_s / 2)) for gap_s in gaps_s), 0.4]
    return [
        Annotation(cue.text, max(0, starts_s[at] - margins_s[at]), ends_s[at] + margins_s[at + 1])
        for at, cue in enumerate(cues)
    ]
