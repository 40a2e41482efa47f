"""A copy of a user's ELAN file with one more tier. Every element of theirs stays."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from postkws.formats.annotations.elan import ElanFile, media_links, relative_link
from postkws.formats.annotations.tiers import Annotation, free_tier_name
from postkws.formats.xml import read_tree

log = logging.getLogger(__name__)

# The schema's order of a document's first parts.
_ORDER = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE")
_LAST_ID = "lastUsedAnnotationId"


def elan_with_tier(
    path: Path, annotations: Sequence[Annotation], audio: Path, folder: Path | None
) -> str:
    """Return the copy for ``folder``, or with None, for that of the original.

    Args:
        annotations: in order, not overlapping, and timed in ``audio``.

    Raises:
        InputError: if the file is damaged.
    """
    origin_s = ElanFile(path).origin_s(audio)
    root = read_tree(path, "ANNOTATION_DOCUMENT", "ELAN", keeps_comments=True)
    header, order = (_part(root, tag) for tag in ("HEADER", "TIME_ORDER"))
    _relink(header, path.parent, audio, folder or path.parent)
    taken = {value for one in root.iter() for key, value in one.items() if key.endswith("_ID")}
    name = free_tier_name(taken)
    tier = Element("TIER", LINGUISTIC_TYPE_REF=name, TIER_ID=name)
    last_id = header.find(f"PROPERTY[@NAME='{_LAST_ID}']")
    used = [] if last_id is None else [f"a{(last_id.text or '').strip()}"]
    slot_ids, annotation_ids = _free_ids("ts", taken), _free_ids("a", {*taken, *used})
    slots = []
    for text, *times_s in annotations:
        start_ms, end_ms = (round(1000 * ((time_s or 0) - origin_s)) for time_s in times_s)
        if end_ms <= 0:
            log.warning("%s: '%s' lies before its time 0, and is left out", path, text)
            continue
        start, end = (
            Element("TIME_SLOT", TIME_SLOT_ID=next(slot_ids), TIME_VALUE=str(time_ms))
            for time_ms in (max(0, start_ms), max(end_ms, start_ms + 1))
        )
        slots += [start, end]
        references = {
            f"TIME_SLOT_REF{n}": one.attrib["TIME_SLOT_ID"] for n, one in ((1, start), (2, end))
        }
        own = {"ANNOTATION_ID": next(annotation_ids), **references}
        aligned = SubElement(SubElement(tier, "ANNOTATION"), "ALIGNABLE_ANNOTATION", own)
        SubElement(aligned, "ANNOTATION_VALUE").text = text
        if last_id is not None:
            last_id.text = own["ANNOTATION_ID"][1:]
    order[:] = _merged(list(order), slots)
    _insert(root, tier)
    kind = {"GRAPHIC_REFERENCES": "false", "LINGUISTIC_TYPE_ID": name, "TIME_ALIGNABLE": "true"}
    _insert(root, Element("LINGUISTIC_TYPE", kind))
    ElementTree.indent(root, "    ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _part(root: Element, tag: str) -> Element:
    if (part := root.find(tag)) is None:
        _insert(root, part := Element(tag))
    return part


def _insert(root: Element, part: Element) -> None:
    earlier = _ORDER[: _ORDER.index(part.tag) + 1]
    root.insert(max((at + 1 for at, one in enumerate(root) if one.tag in earlier), default=0), part)


def _free_ids(prefix: str, taken: set[str]) -> Iterator[str]:
    numbers = (int(match[1]) for one in taken if (match := re.fullmatch(rf"{prefix}(\d+)", one)))
    return (f"{prefix}{number}" for number in count(max(numbers, default=0) + 1))


def _merged(theirs: list[Element], ours: list[Element]) -> list[Element]:
    """A slot with no value is known by its place among the others, so theirs keep their order."""
    merged, waiting = [], ours[::-1]
    for slot in theirs:
        value = slot.get("TIME_VALUE", "")
        while waiting and value.isdecimal() and int(waiting[-1].attrib["TIME_VALUE"]) < int(value):
            merged.append(waiting.pop())
        merged.append(slot)
    return merged + waiting[::-1]


def _relink(header: Element, own_folder: Path, audio: Path, folder: Path) -> None:
    """Let relative links lead from the new folder, and the recording's to where it now is."""
    stems = set()
    for link in header:
        for key in ("RELATIVE_MEDIA_URL", "RELATIVE_LINK_URL"):
            target = unquote(link.get(key, "")).removeprefix("file:").replace("\\", "/")
            if target and (moved := relative_link((own_folder / target).resolve(), folder)):
                link.set(key, moved)
        name = Path(re.split(r"[/\\]", unquote(link.get("MEDIA_URL", "")))[-1])
        stems.add(name.stem.lower())
        if name.name.lower() == audio.name.lower():
            link.attrib |= {k: v for k, v in media_links(audio, folder).items() if "URL" in k}
    if audio.stem.lower() not in stems:
        own = Element("MEDIA_DESCRIPTOR", media_links(audio, folder))
        header.insert(len(header.findall("MEDIA_DESCRIPTOR")), own)
