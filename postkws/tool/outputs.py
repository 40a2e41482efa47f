"""Hits as a table, JSON lines, CSV, kwslist.xml, Audacity labels or a Praat TextGrid."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict

from postkws.formats.kwslist import Detections, kwslist_lines
from postkws.hits import HitList, Track
from postkws.report.tables import Table, as_csv
from postkws.tool.collection import Hit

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
    rows = [("keyword", "recording", "start", "end", "probability", "decision")] + [
        (
            h.keyword,
            _track_name(h),
            f"{h.start_s:.2f}",
            f"{h.end_s:.2f}",
            f"{h.probability:.2f}",
            _decision(h),
        )
        for h in hits
    ]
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
    return as_csv(
        Table("", "", _COLUMNS, [[record[name] for name in _COLUMNS] for record in records])
    )


def kwslist(hits: Sequence[Hit]) -> str:
    """Return NIST's XML, with each keyword as its own id."""
    rows = [
        (h.keyword, Track(h.recording, h.channel), h.start_s, h.end_s - h.start_s, h.probability)
        for h in hits
    ]
    found = HitList.from_rows(list(dict.fromkeys(hit.keyword for hit in hits)), rows)
    return "\n".join(kwslist_lines(Detections.at_threshold(found, 0.5, {}), "postkws", "")) + "\n"


def audacity(hits: Sequence[Hit]) -> str:
    """Return the labels of one recording: start and end in seconds, then text."""
    ordered = sorted(hits, key=lambda hit: hit.start_s)
    return "".join(f"{hit.start_s:.3f}\t{hit.end_s:.3f}\t{_label(hit)}\n" for hit in ordered)


def textgrid(hits: Sequence[Hit]) -> str:
    """Write Praat's short text form, with a tier for each keyword."""
    keywords, end_s = (
        list(dict.fromkeys(h.keyword for h in hits)),
        max((h.end_s for h in hits), default=1),
    )
    items: list[object] = [0, end_s, "<exists>", len(keywords)]
    for keyword in keywords:
        own = sorted((hit for hit in hits if hit.keyword == keyword), key=lambda hit: hit.start_s)
        intervals = list(_intervals(own, end_s))
        items += ['"IntervalTier"', _quoted(keyword), 0, end_s, len(intervals)]
        items += [item for start, end, text in intervals for item in (start, end, _quoted(text))]
    return 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n' + "".join(
        f"{item}\n" for item in items
    )


FORMATS: dict[str, Callable[[Sequence[Hit]], str]] = {
    "table": table,
    "jsonl": json_lines,
    "csv": csv,
    "kwslist": kwslist,
    "audacity": audacity,
    "textgrid": textgrid,
}
# These describe one recording each.
LABEL_SUFFIXES = {"audacity": ".txt", "textgrid": ".TextGrid"}


def by_recording(hits: Sequence[Hit]) -> dict[str, list[Hit]]:
    """Group hits under file names that differ even where recordings share a name."""
    groups: dict[tuple[str, str], list[Hit]] = {}
    for hit in hits:
        groups.setdefault((_track_name(hit).replace("/", "-"), hit.path), []).append(hit)
    named: dict[str, list[Hit]] = {}
    for (name, _), group in sorted(groups.items()):
        named[f"{name}~{len(named)}" if name in named else name] = group
    return named


def _intervals(hits: Sequence[Hit], end_s: float) -> Iterator[tuple[float, float, str]]:
    """Praat wants a tier's intervals to cover it without gaps or overlaps."""
    now_s = 0.0
    for hit in hits:
        if hit.start_s > now_s:
            yield now_s, hit.start_s, ""
        if hit.end_s > now_s:
            yield max(now_s, hit.start_s), hit.end_s, _label(hit)
            now_s = hit.end_s
    if now_s < end_s:
        yield now_s, end_s, ""


def _track_name(hit: Hit) -> str:
    return hit.recording if hit.channel == "1" else f"{hit.recording}_{hit.channel}"


def _decision(hit: Hit) -> str:
    return "YES" if hit.decision else "NO"


def _label(hit: Hit) -> str:
    return f"{' '.join(hit.keyword.split())} {hit.probability:.2f}"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
