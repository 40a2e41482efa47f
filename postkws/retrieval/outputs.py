"""Hits as a table, JSON lines, CSV, kwslist.xml, labels for other programs, or audio clips."""

import codecs
import json
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from postkws.combine.calibration import decision_scores
from postkws.errors import InputError
from postkws.formats.audio.clips import wav_clip
from postkws.formats.nist.kwslist import Detections, kwslist_lines
from postkws.hits import HitList, Track
from postkws.machine import relative_path
from postkws.report.tables import Cell, Table, as_csv
from postkws.retrieval import labels
from postkws.retrieval.hit import TRANSCRIPT, Hit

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
_CONTEXT_LETTERS = 80
# Each is there if any hit has it.
_FURTHER_COLUMNS: tuple[str, ...] = (
    "context",
    "speaker",
    "tier",
    "is_contradicted",
    "entry",
    "gloss",
    "copy_of",
)
_FURTHER_COLUMNS += ("is_changed", "note", "mark")
_CLIP_COLUMNS = (
    "keyword",
    "recording",
    "start_s",
    "end_s",
    "probability",
    "mark",
    "gloss",
    "context",
)


def table(hits: Sequence[Hit]) -> str:
    """Return aligned columns for a person to read."""
    rows = [("keyword", "recording", "start", "end", "probability", "decision", "")]
    for hit in hits:
        # A NO must not be rounded up to 0.50.
        probability = hit.probability if hit.decision else min(hit.probability, 0.49)
        figures = f"{hit.start_s:.2f}", f"{hit.end_s:.2f}", f"{probability:.2f}"
        rows.append((hit.keyword, _track_name(hit), *figures, _decision(hit), _remark(hit)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<>>><<", widths, strict=True))
    return "".join(layout.format(*row).rstrip() + "\n" for row in rows)


def json_lines(hits: Sequence[Hit]) -> str:
    """Return a JSON object a line."""
    return "".join(
        json.dumps({**vars(h), "decision": _decision(h)}, ensure_ascii=False) + "\n" for h in hits
    )


def csv(hits: Sequence[Hit]) -> str:
    """Return CSV with a header."""
    records = ({**vars(hit), "decision": _decision(hit)} for hit in hits)
    used = [name for name in _FURTHER_COLUMNS if any(getattr(hit, name) for hit in hits)]
    columns = [*_COLUMNS, *["source"] * ("context" in used), *used]
    return as_csv(Table("", "", columns, [[one[name] for name in columns] for one in records]))


def kwslist(hits: Sequence[Hit]) -> str:
    """Return NIST's XML, with each keyword as its own id."""
    detections = Detections.at_threshold(_as_hit_list(hits), 0.5, {})
    return "\n".join(kwslist_lines(detections, "postkws", "")) + "\n"


def with_twv_scores(hits: Sequence[Hit], hours: float) -> list[Hit]:
    """Rescale the probabilities, so that a hit is a YES if that raises the expected TWV."""
    scores = decision_scores(_as_hit_list(hits), num_trials=3600 * hours).score.round(6).tolist()
    return [replace(hit, probability=score) for hit, score in zip(hits, scores, strict=True)]


FORMATS: dict[str, Callable[[Sequence[Hit]], str]] = {
    "table": table,
    "jsonl": json_lines,
    "csv": csv,
    "kwslist": kwslist,
    "audacity": labels.audacity,
    "textgrid": labels.textgrid,
    "elan": labels.elan,
}


def files_of(
    hits: Sequence[Hit],
    form: str,
    output: Path | None,
    context_s: float = 0.0,
    transcripts: Mapping[str, str] | None = None,
) -> dict[Path, bytes]:
    """Return the contents of ``output``, or for labels and ``clips``, of the files in that folder.

    Args:
        output: None for a download, whose files are to lie beside their recordings.
        transcripts: if not None, labels are added to copies of the recordings' own files. It
            names those that are not beside them.

    Raises:
        InputError: if clips are asked of audio that is not there, or a transcript is damaged.
    """
    place = output or Path()
    own_files = {} if transcripts is None else labels.own_files(hits, form, transcripts)
    if form == "clips":
        return {place / name: data for name, data in _clips(hits, context_s)}
    if form not in labels.SUFFIXES:
        return {place: _encoded(FORMATS[form](hits))}
    files, names = {}, Counter(path.name.casefold() for path in own_files.values())
    for name, own in by_recording(hits).items():
        file_name = f"{name}{labels.SUFFIXES[form]}"
        if theirs := own_files.get(own[0].recording):
            text = labels.added_to(theirs, own, output)
            if names[theirs.name.casefold()] == 1 and place / theirs.name not in files:
                file_name = theirs.name
        else:
            text = labels.elan(own, output) if form == "elan" else FORMATS[form](own)
        while place / file_name in files:
            file_name = f"_{file_name}"
        files[place / file_name] = _encoded(text)
    return files


def by_recording(hits: Sequence[Hit]) -> dict[str, list[Hit]]:
    """Group hits under file names that differ, even on a disk that ignores case."""
    groups: dict[tuple[str, str], list[Hit]] = {}
    for hit in hits:
        groups.setdefault((_file_name(hit.recording, 200), hit.path), []).append(hit)
    named: dict[str, list[Hit]] = {}
    taken = set()
    for (name, _), group in sorted(groups.items()):
        named[f"{name}~{len(named)}" if name.casefold() in taken else name] = group
        taken.add(name.casefold())
    return named


def with_relative_paths(hits: Sequence[Hit], folder: Path) -> list[Hit]:
    """Count the recordings' paths from a folder, so that a table can travel with them."""
    paths = {path: relative_path(path, folder.resolve()) for path in {h.path for h in hits} if path}
    return [replace(hit, path=paths.get(hit.path, "")) for hit in hits]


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
    return wav_clip(Path(hit.path), *times_s, hit.mixed_channels, hit.recording_s)


def _clips(hits: Sequence[Hit], context_s: float) -> Iterator[tuple[str, bytes]]:
    rows: list[list[Cell]] = []
    for number, hit in enumerate(hits, start=1):
        name = f"{number:04d}-{_file_name(hit.keyword, 60)}-{_file_name(_track_name(hit), 120)}"
        name += f"-{hit.start_s:.2f}.wav"
        rows.append([name, *(getattr(hit, column) for column in _CLIP_COLUMNS)])
        yield name, clip_of(hit, context_s)
    table_text = as_csv(Table("", "", ["file", *_CLIP_COLUMNS], rows))
    yield "clips.csv", codecs.BOM_UTF8 + _encoded(table_text)  # or Excel would misread it


def _file_name(text: str, max_bytes: int) -> str:
    name = re.sub(r'[\0-\x20/\\:*?"<>|]|^\.', "-", text)
    name = _WINDOWS_DEVICE.sub(r"\g<0>_", name)
    return name.encode(errors="replace")[-max_bytes:].decode(errors="ignore")


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _track_name(hit: Hit) -> str:
    is_whole = hit.channel == "1" and not hit.mixed_channels
    return hit.recording if is_whole else f"{hit.recording}_{hit.channel}"


def _remark(hit: Hit) -> str:
    remarks = [f"a copy of {hit.copy_of}"] * bool(hit.copy_of)
    remarks += ["of earlier audio"] * hit.is_changed + [hit.gloss] * bool(hit.gloss)
    if hit.source == TRANSCRIPT or hit.is_contradicted:
        lead = "the text has" if hit.is_contradicted else "written"
        remarks.append(f"{lead}: {textwrap.shorten(hit.context, _CONTEXT_LETTERS)}")
    return "; ".join(remarks)


def _decision(hit: Hit) -> str:
    return "YES" if hit.decision else "NO"
