"""Praat's TextGrid files, through praatio."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.text import read_text
from postkws.formats.tiers import Annotation, Tier


def read_textgrid(path: Path, encoding: str = "") -> list[Tier]:
    """Return the interval tiers of the long or the short text form, without empty intervals.

    Raises:
        InputError: if the file is binary, cut or damaged.
    """
    from praatio.utilities import errors, textgrid_io

    text = read_text(path, encoding).strip() + "\n"
    try:
        if "TextGrid" not in text[:200]:
            raise ValueError("it has no header")
        tiers = textgrid_io.parseTextgridStr(text, includeEmptyIntervals=True)["tiers"]
        found = [len(tier["entries"]) for tier in tiers]
        if found != _stated_sizes(text):
            raise ValueError("it has fewer intervals than it says")
        result = [
            Tier(tier["name"], list(_labelled(tier["entries"])))
            for tier in tiers
            if tier["class"] == "IntervalTier"
        ]
    except (ValueError, IndexError, AttributeError, TypeError, errors.PraatioException) as error:
        raise InputError(
            f"{path}: cannot be read as a TextGrid ({error}); save it in Praat as a text file"
        ) from None
    return result


def textgrid_text(tiers: Sequence[Tier], end_s: float) -> str:
    """Return Praat's short text form. A tier's annotations are in order, and do not overlap."""
    items: list[object] = [0, end_s, "<exists>", len(tiers)]
    for tier in tiers:
        intervals = list(_covering(tier.annotations, end_s))
        items += ['"IntervalTier"', _quoted(tier.name), 0, end_s, len(intervals)]
        items += [item for text, *times_s in intervals for item in (*times_s, _quoted(text))]
    head = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
    return head + "".join(f"{item}\n" for item in items)


def _labelled(entries: Sequence[tuple[str, str, str]]) -> Iterator[Annotation]:
    for start, end, label in entries:
        if not math.isfinite(float(start) + float(end)):
            raise ValueError("a time is no number")
        if label.strip():
            yield Annotation(" ".join(label.split()), float(start), float(end))


def _stated_sizes(text: str) -> list[int]:
    """Return the number of items that each tier claims; praatio reads a cut file in silence."""
    plain = re.sub(r"(?m)^[ \t]*(?:\w+: size|xmin|xmax|name|class) = ", "", text)
    pattern = r'(?m)^"(?:IntervalTier|TextTier)"\s+"(?:[^"]|"")*"\s+\S+\s+\S+\s+(\d+)'
    sizes = [int(size) for size in re.findall(pattern, plain)]
    count = re.search(r"<exists>\s+(?:size = )?(\d+)", text)
    return sizes if count and int(count[1]) == len(sizes) else [-1]


def _covering(annotations: Sequence[Annotation], end_s: float) -> Iterator[Annotation]:
    """Praat wants a tier's intervals to cover it without gaps."""
    now_s = 0.0
    for annotation in annotations:
        if (annotation.start_s or 0) > now_s:
            yield Annotation("", now_s, annotation.start_s)
        yield annotation
        now_s = annotation.end_s or now_s
    if now_s < end_s:
        yield Annotation("", now_s, end_s)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
