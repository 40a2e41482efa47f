"""Hits as labels for ELAN, Praat and Audacity: in new files, or in copies of the user's own."""

import logging
import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from pathlib import Path

from postkws.errors import InputError, some
from postkws.formats.annotations.elan import elan_text
from postkws.formats.annotations.elan_copy import elan_with_tier
from postkws.formats.annotations.praat import textgrid_text, textgrid_with_tier
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.exports import is_export
from postkws.retrieval.hit import TRANSCRIPT, Hit

log = logging.getLogger(__name__)

SUFFIXES = {"audacity": ".txt", "textgrid": ".TextGrid", "elan": ".eaf"}
# More keywords than this share one tier.
_MAX_TIERS = 8
_SHORTEST_S = 0.001


def audacity(hits: Sequence[Hit]) -> str:
    """Return the labels of one recording: start and end in seconds, then text."""
    ordered = sorted(hits, key=lambda hit: hit.start_s)
    return "".join(f"{hit.start_s:.3f}\t{hit.end_s:.3f}\t{_label(hit)}\n" for hit in ordered)


def textgrid(hits: Sequence[Hit]) -> str:
    """Return Praat's short text form for one recording."""
    end_s = max((max(hit.end_s, hit.recording_s) for hit in hits), default=1)
    return textgrid_text(_tiers(hits), end_s)


def elan(hits: Sequence[Hit], folder: Path | None = Path()) -> str:
    """Return an ELAN file for one recording, linked to it from ``folder``; None is its own."""
    return elan_text(_tiers(hits), Path(hits[0].path) if hits and hits[0].path else None, folder)


def own_files(hits: Sequence[Hit], form: str, transcripts: Mapping[str, str]) -> dict[str, Path]:
    """Return each recording's file of a form: the one that was indexed, or else one beside it.

    Raises:
        InputError: if files of that form hold no tiers.
    """
    if form not in ("elan", "textgrid"):
        raise InputError(
            f"{form}: cannot be added to a transcript; take the format elan or textgrid"
        )
    found, lacking, suffix = {}, [], SUFFIXES[form]
    for name, audio in {hit.recording: Path(hit.path) for hit in hits if hit.path}.items():
        bases = [Path(transcripts[name]), audio] if name in transcripts else [audio]
        forms = suffix, suffix.lower(), suffix.upper()
        paths = (base.with_suffix(one) for base in bases for one in forms)
        if own := next((path for path in paths if path.is_file() and not is_export(path)), None):
            found[name] = own
        else:
            lacking.append(name)
    if lacking:
        log.warning("these have no %s file of yours, and get a new one: %s", suffix, some(lacking))
    return found


def added_to(path: Path, hits: Sequence[Hit], folder: Path | None) -> str:
    """Return a copy of one recording's ELAN or Praat file, with its hits in one more tier."""
    if path.suffix.lower() == SUFFIXES["elan"]:
        return elan_with_tier(path, _in_one_tier(hits), Path(hits[0].path), folder)
    return textgrid_with_tier(path, _in_one_tier(hits))


def _tiers(hits: Sequence[Hit]) -> list[Tier]:
    """Neither Praat nor ELAN lets a tier's annotations overlap, so a keyword may need several."""
    layers_of: dict[str, list[list[Annotation]]] = {_plain(hit.keyword): [[]] for hit in hits}
    if len(layers_of) > _MAX_TIERS:
        return [Tier("hits", _in_one_tier(hits))]
    for hit in sorted(hits, key=lambda hit: hit.start_s):
        layers = layers_of[_plain(hit.keyword)]
        free = [one for one in layers if not one or (one[-1].end_s or 0) <= hit.start_s]
        if free:
            free[0].append(_annotation(hit))
        else:
            layers.append([_annotation(hit)])
    return [
        Tier(keyword if number == 1 else f"{keyword} ({number})", annotations)
        for keyword, layers in layers_of.items()
        for number, annotations in enumerate(layers, start=1)
    ]


def _in_one_tier(hits: Sequence[Hit]) -> list[Annotation]:
    """A hit that lies mostly on a likelier one joins its label. Any other is cut to fit beside."""
    placed: list[Annotation] = []
    for hit in sorted(hits, key=lambda hit: -hit.probability):
        text, start_s, end_s = _label(hit), hit.start_s, _end_s(hit)
        middle_s = (start_s + end_s) / 2
        at = bisect_left(placed, middle_s, key=lambda one: one.end_s or 0.0)
        if at < len(placed) and (placed[at].start_s or 0) <= middle_s:
            placed[at] = placed[at]._replace(text=f"{placed[at].text} | {text}")
            continue
        start_s = max(start_s, placed[at - 1].end_s or 0) if at else start_s
        end_s = min(end_s, placed[at].start_s or 0) if at < len(placed) else end_s
        placed.insert(at, Annotation(text, start_s, end_s))
    return placed


def _annotation(hit: Hit) -> Annotation:
    return Annotation(_label(hit), hit.start_s, _end_s(hit))


def _end_s(hit: Hit) -> float:
    return max(hit.end_s, hit.start_s + _SHORTEST_S)


def _plain(text: str) -> str:
    return " ".join(re.sub("[\0-\x1f\ud800-\udfff\ufffe\uffff]", " ", text).split())


def _label(hit: Hit) -> str:
    verdict = hit.mark or ("written" if hit.source == TRANSCRIPT else f"{hit.probability:.2f}")
    remarks = [f"channel {hit.channel}"] if hit.mixed_channels else []
    remarks += ["of earlier audio"] * hit.is_changed + ["the text differs"] * hit.is_contradicted
    remarks += filter(None, [hit.gloss, hit.note])
    return _plain(f"{hit.keyword} {verdict}" + f" ({'; '.join(remarks)})" * bool(remarks))
