"""Read a recording's own transcript file, of any form, and choose its tiers."""

import fnmatch
import re
from collections.abc import Sequence
from pathlib import Path

from postkws.corpus.pairing import plain_name
from postkws.errors import InputError, some
from postkws.formats.annotations.chat import read_chat
from postkws.formats.annotations.elan import ElanFile
from postkws.formats.annotations.flextext import read_flextext
from postkws.formats.annotations.labels import read_plain_transcript
from postkws.formats.annotations.praat import read_textgrid
from postkws.formats.annotations.subtitles import read_subtitles
from postkws.formats.annotations.tiers import HITS_TIER, UNCLEAR, Annotation, Tier
from postkws.formats.annotations.transcriber import read_transcriber

# Where a recording has several that pair equally well, the first of these is read.
SIDECAR_SUFFIXES = (
    *(".eaf", ".textgrid", ".trs", ".cha", ".flextext", ".srt", ".vtt", ".lab", ".txt"),
    *(".tsv", ".csv"),
)
_LINKED_READERS = {".trs": read_transcriber, ".cha": read_chat, ".flextext": read_flextext}
_NOT_SPEECH = re.compile(
    r"(?i)transla|trad|bersetz|gloss|note|comment|перевод"
    r"|(?<![a-z])(ft\w?|free|gls|ge|lit|ref|pos|en|eng|english|fr|fra|french|français)(?![a-z])"
)
_OUR_TIER = re.compile(rf"{HITS_TIER}( \d+)?")
_PAUSES = ("sil", "sp", "pau", "<sil>", "<eps>", "<p:>", "!sil", "{sp}", "{sl}", "<s>", "</s>")
_UNKNOWN_SPEECH = ("spn", "<unk>", "<usb>", "<spoken_noise>")
# A subtitle's times are loose, so cues are joined up to a length, and given a margin.
_CUE_GAP_S = 1.5
_CUE_LENGTH_S = 25.0
_CUE_MARGIN_S = 0.75
_WORD_GAP_S = 0.3
_WORD_LENGTH_S = 10.0


def linked_media(path: Path, encoding: str) -> list[str]:
    """Return the recordings that a transcript file names within it."""
    suffix = path.suffix.lower()
    if suffix == ".eaf":
        return list(ElanFile(path, encoding).origins_s)
    return _LINKED_READERS[suffix](path, encoding).media if suffix in _LINKED_READERS else []


def read_sidecar(path: Path, audio: Path, encoding: str, skipped: dict[str, str]) -> list[Tier]:
    """Return the tiers that have text. ``skipped`` gains any words that are taken for names."""
    suffix = path.suffix.lower()
    if suffix == ".eaf":
        tiers = ElanFile(path, encoding).tiers(audio)
    elif suffix == ".textgrid":
        tiers = read_textgrid(path, encoding)
    elif suffix in _LINKED_READERS:
        tiers = _LINKED_READERS[suffix](path, encoding).tiers
    elif suffix in (".srt", ".vtt"):
        speakers: set[str] = set()
        cues = _joined(read_subtitles(path, encoding, speakers), _CUE_GAP_S, _CUE_LENGTH_S)
        tiers = [Tier("", _widened(cues))]
        if speakers:
            skipped[f"{path}: labels"] = f"taken for speakers' names: {some(sorted(speakers), 20)}"
    else:
        tiers = read_plain_transcript(path, encoding)
    tiers = [_without_pauses(tier) for tier in tiers if not _OUR_TIER.fullmatch(tier.name)]
    return [_in_phrases(tier) for tier in tiers if tier.annotations]


def choose_tiers(files: dict[Path, list[Tier]], wanted: Sequence[str]) -> dict[Path, list[Tier]]:
    """Keep the tiers that are named, or a file's only one. ``*`` in a name stands for anything.

    Raises:
        InputError: with a sample of each tier, if the choice is open or a name matches none.
    """

    def matches(tier: Tier, name: str) -> bool:
        return plain_name(tier.name) == plain_name(name) or fnmatch.fnmatchcase(tier.name, name)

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
        if len({(t.name, t.kind) for t in tiers}) > 1
        or _has_twins(tiers)
        or any(_NOT_SPEECH.search(f"{t.name} {t.kind}") for t in tiers)
    ]
    if doubtful:
        raise InputError(
            f"{some(doubtful)}: which tiers hold what is spoken is unclear; name each with `tiers` "
            f"(in conf: tiers=NAME,NAME; * stands for anything){_listing(named)}"
        )
    return files


def _has_twins(tiers: Sequence[Tier]) -> bool:
    """Praat lets tiers share a name. Those of different speakers are only one tier's parts."""
    return len({(tier.name, tier.speaker) for tier in tiers if tier.name}) < sum(
        bool(tier.name) for tier in tiers
    )


def _listing(named: Sequence[tuple[Path, Tier]]) -> str:
    samples = {tier.name: (path, tier.annotations) for path, tier in reversed(named)}
    return "".join(
        f"\ntier '{name}' in {path.name}, {len(own)} annotations: {own[len(own) // 2].text[:60]}"
        for name, (path, own) in sorted(samples.items())
    )


def _without_pauses(tier: Tier) -> Tier:
    """Read an aligner's labels. Alone among the words of a tier, "sil" may be one of them."""
    labels = [one.text.lower() for one in tier.annotations]
    inner = set(labels[1:-1]) - {"sil", "pau"}
    if inner.union(labels[:1], labels[-1:]).isdisjoint(_PAUSES + _UNKNOWN_SPEECH):
        return tier
    kept = [
        one._replace(text=UNCLEAR) if label in _UNKNOWN_SPEECH else one
        for one, label in zip(tier.annotations, labels, strict=True)
        if label not in _PAUSES
    ]
    return tier._replace(annotations=kept)


def _in_phrases(tier: Tier) -> Tier:
    """A tier of single words is joined, as the encoder hears a word better in its context."""
    own = tier.annotations
    if any(one.start_s is None for one in own) or sum(" " in one.text for one in own) > 0.1 * len(
        own
    ):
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
