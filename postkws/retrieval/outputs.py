"""Hits as a table, JSON lines, CSV, kwslist.xml, labels for other programs, or audio clips."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from postkws.combine.calibration import decision_scores
from postkws.errors import InputError
from postkws.formats.annotations.elan import elan_text
from postkws.formats.annotations.praat import textgrid_text
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.audio.clips import wav_clip
from postkws.formats.nist.kwslist import Detections, kwslist_lines
from postkws.hits import HitList, Track
from postkws.report.tables import Table, as_csv
from postkws.retrieval.hit import Hit

# Windows takes a file of such a name for a device, whatever its suffix.
_WINDOWS_DEVICE = re.compile(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)")
_COLUMNS = [
    "keyword",
    "recording",
    "channel",
    "start_s",
    "end_s",
    "probability",
    "decision",
    "path",
    "pronunciation",
]


def table(hits: Sequence[Hit]) -> str:
    """Return aligned columns for a person to read."""
    rows = [("keyword", "recording", "start", "end", "probability", "decision")]
    for hit in hits:
        # A NO must not be rounded up to 0.50.
        probability = hit.probability if hit.decision else min(hit.probability, 0.49)
        figures = f"{hit.start_s:.2f}", f"{hit.end_s:.2f}", f"{probability:.2f}"
        rows.append((hit.keyword, _track_name(hit), *figures, _decision(hit)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<>>><", widths, strict=True))
    return "".join(layout.format(*row).rstrip() + "\n" for row in rows)


def json_lines(hits: Sequence[Hit]) -> str:
    """Return a JSON object a line."""
    return "".join(
        json.dumps({**asdict(h), "decision": _decision(h)}, ensure_ascii=False) + "\n" for h in hits
    )


def csv(hits: Sequence[Hit]) -> str:
    """Return CSV with a header."""
    records = ({**asdict(hit), "decision": _decision(hit)} for hit in hits)
    has_marks = any(hit.mark for hit in hits)
    columns = [*_COLUMNS, "mark"] if has_marks else _COLUMNS
    return as_csv(Table("", "", columns, [[one[name] for name in columns] for one in records]))


def kwslist(hits: Sequence[Hit]) -> str:
    """Return NIST's XML, with each keyword as its own id."""
    detections = Detections.at_threshold(_as_hit_list(hits), 0.5, {})
    return "\n".join(kwslist_lines(detections, "postkws", "")) + "\n"


def with_twv_scores(hits: Sequence[Hit], hours: float) -> list[Hit]:
    """Rescale the probabilities, so that a hit is a YES if that raises the expected TWV."""
    scores = decision_scores(_as_hit_list(hits), num_trials=3600 * hours).score.round(6).tolist()
    return [replace(hit, probability=score) for hit, score in zip(hits, scores, strict=True)]


def audacity(hits: Sequence[Hit]) -> str:
    """Return the labels of one recording: start and end in seconds, then text."""
    ordered = sorted(hits, key=lambda hit: hit.start_s)
    return "".join(f"{hit.start_s:.3f}\t{hit.end_s:.3f}\t{_label(hit)}\n" for hit in ordered)


def textgrid(hits: Sequence[Hit]) -> str:
    """Return Praat's short text form for one recording, with a tier for each keyword."""
    end_s = max((max(hit.end_s, hit.recording_s) for hit in hits), default=1)
    return textgrid_text(_tiers(hits), end_s)


def elan(hits: Sequence[Hit], folder: Path = Path()) -> str:
    """Return an ELAN file for one recording, linked to it from ``folder``."""
    return elan_text(_tiers(hits), Path(hits[0].path) if hits and hits[0].path else None, folder)


FORMATS: dict[str, Callable[[Sequence[Hit]], str]] = {
    "table": table,
    "jsonl": json_lines,
    "csv": csv,
    "kwslist": kwslist,
    "audacity": audacity,
    "textgrid": textgrid,
    "elan": elan,
}
# These describe one recording each.
LABEL_SUFFIXES = {"audacity": ".txt", "textgrid": ".TextGrid", "elan": ".eaf"}


def files_of(
    hits: Sequence[Hit], form: str, output: Path, context_s: float = 0.0
) -> dict[Path, bytes]:
    """Return the contents of ``output``, or for labels and ``clips``, of the files in that folder.

    Raises:
        InputError: if clips are asked of audio that is not there.
    """
    if form == "clips":
        return {output / name: data for name, data in _clips(hits, context_s)}
    if form not in LABEL_SUFFIXES:
        return {output: _encoded(FORMATS[form](hits))}
    render = partial(elan, folder=output) if form == "elan" else FORMATS[form]
    named = by_recording(hits).items()
    return {output / f"{name}{LABEL_SUFFIXES[form]}": _encoded(render(own)) for name, own in named}


def by_recording(hits: Sequence[Hit]) -> dict[str, list[Hit]]:
    """Group hits under file names that differ, even on a disk that ignores case."""
    groups: dict[tuple[str, str], list[Hit]] = {}
    for hit in hits:
        groups.setdefault((_file_name(_track_name(hit), 200), hit.path), []).append(hit)
    named: dict[str, list[Hit]] = {}
    taken = set()
    for (name, _), group in sorted(groups.items()):
        named[f"{name}~{len(named)}" if name.casefold() in taken else name] = group
        taken.add(name.casefold())
    return named


def _as_hit_list(hits: Sequence[Hit]) -> HitList:
    rows = [
        (h.keyword, Track(h.recording, h.channel), h.start_s, h.end_s - h.start_s, h.probability)
        for h in hits
    ]
    return HitList.from_rows(list(dict.fromkeys(hit.keyword for hit in hits)), rows)


def clip_of(hit: Hit, context_s: float) -> bytes:
    """Return a hit's channels as WAV; raise InputError if its file is gone or has changed."""
    if hit.is_missing or not hit.path:
        raise InputError(
            f"{hit.path or hit.recording}: its audio is not at hand; index the folder that it is in"
        )
    if hit.is_changed:
        raise InputError(f"{hit.path}: has changed since it was heard; run 'postkws index' again")
    times_s = max(0.0, hit.start_s - context_s), hit.end_s + context_s
    return wav_clip(Path(hit.path), *times_s, hit.mixed_channels)


def _clips(hits: Sequence[Hit], context_s: float) -> Iterator[tuple[str, bytes]]:
    for number, hit in enumerate(hits, start=1):
        name = f"{number:04d}-{_file_name(hit.keyword, 60)}-{_file_name(_track_name(hit), 120)}"
        yield f"{name}-{hit.start_s:.2f}.wav", clip_of(hit, context_s)


def _tiers(hits: Sequence[Hit]) -> list[Tier]:
    """Neither Praat nor ELAN lets a tier's annotations overlap, so a keyword may need several."""
    layers_of: dict[str, list[list[Annotation]]] = {_plain(hit.keyword): [[]] for hit in hits}
    for hit in sorted(hits, key=lambda hit: hit.start_s):
        layers = layers_of[_plain(hit.keyword)]
        free = [one for one in layers if not one or (one[-1].end_s or 0) <= hit.start_s]
        annotation = Annotation(_label(hit), hit.start_s, max(hit.end_s, hit.start_s + 0.001))
        if free:
            free[0].append(annotation)
        else:
            layers.append([annotation])
    return [
        Tier(keyword if number == 1 else f"{keyword} ({number})", annotations)
        for keyword, layers in layers_of.items()
        for number, annotations in enumerate(layers, start=1)
    ]


def _file_name(text: str, max_bytes: int) -> str:
    name = re.sub(r'[\0-\x20/\\:*?"<>|]|^\.', "-", text)
    name = _WINDOWS_DEVICE.sub(r"\g<0>_", name)
    return name.encode(errors="replace")[-max_bytes:].decode(errors="ignore")


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _plain(text: str) -> str:
    return " ".join(re.sub(r"[\0-\x1f]", " ", text).split())


def _track_name(hit: Hit) -> str:
    is_whole = hit.channel == "1" and not hit.mixed_channels
    return hit.recording if is_whole else f"{hit.recording}_{hit.channel}"


def _decision(hit: Hit) -> str:
    return "YES" if hit.decision else "NO"


def _label(hit: Hit) -> str:
    verdict = hit.mark or f"{hit.probability:.2f}"
    return f"{_plain(hit.keyword)} {verdict}"
