"""ELAN's annotation files (.eaf), through pympi."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote
from xml.etree import ElementTree

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.audio.recording import VIDEO_SUFFIXES
from postkws.formats.xml import read_tree, unreadable
from postkws.machine import relative_path

_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"
_MEDIA_TYPES = {
    ".wav": "audio/x-wav",
    ".mp4": "video/mp4",
    ".mpg": "video/mpeg",
    ".mpeg": "video/mpeg",
    ".mov": "video/quicktime",
}


class ElanFile:
    """A parsed file.

    Attributes:
        origins_s: for each linked file's name, where in it the annotations' time 0 lies.

    Raises:
        InputError: if the file is not ELAN's, or is damaged.
    """

    def __init__(self, path: Path, encoding: str = "") -> None:
        self._path, self._eaf = path, _parse(path, encoding)
        self._slot_ranks = {slot: rank for rank, slot in enumerate(self._eaf.timeslots)}
        # For each tier, from an annotation's end to its start, and from its start to its end.
        self._slot_links = {
            name: [{one[1 - side]: one[side] for one in tier[0].values()} for side in (0, 1)]
            for name, tier in self._eaf.tiers.items()
        }
        self.origins_s: dict[str, float] = {}
        for media in self._eaf.media_descriptors:
            origin = media.get("TIME_ORIGIN", "")
            for url in (media.get("RELATIVE_MEDIA_URL"), media.get("MEDIA_URL")):
                name = re.split(r"[/\\]", unquote(url or ""))[-1]
                self.origins_s[name] = int(origin) / 1000 if re.fullmatch(r"-?\d+", origin) else 0
        self.origins_s.pop("", None)

    def origin_s(self, audio: Path) -> float:
        """Return the second of a recording at which the annotations' time 0 lies."""
        named = (s for name, s in self.origins_s.items() if name.lower() == audio.name.lower())
        alike = (s for name, s in self.origins_s.items() if Path(name).stem == audio.stem)
        return next(named, next(alike, next(iter(self.origins_s.values()), 0.0)))

    def tiers(self, audio: Path) -> list[Tier]:
        """Return the tiers, timed in ``audio``. Text that has no times takes its parent's."""
        origin_s = self.origin_s(audio)
        try:
            return [
                Tier(
                    name,
                    [
                        Annotation(text, origin_s + start_ms / 1000, origin_s + end_ms / 1000)
                        for start_ms, end_ms, text in sorted(self._timed(name))
                    ],
                    attributes.get("PARTICIPANT", ""),
                    attributes.get("LINGUISTIC_TYPE_REF", ""),
                )
                for name, (_, _, attributes, _) in self._eaf.tiers.items()
            ]
        except (KeyError, RecursionError) as error:
            raise InputError(
                f"{self._path}: refers to {error}, which it lacks; open and save it in ELAN"
            ) from None

    def _timed(self, tier: str) -> Iterator[tuple[int, int, str]]:
        """Annotations that share their known times, as the words of a sentence do, are joined."""
        aligned, references, *_ = self._eaf.tiers[tier]
        order = {name: self._place_in_parent(name, references) for name in references}
        order |= {name: (self._slot_ranks[one[0]],) for name, one in aligned.items()}
        rows = [(self._span_ms(name), order[name], one[2]) for name, one in aligned.items()]
        rows += [(self._span_ms(name), order[name], one[1]) for name, one in references.items()]
        for span, group in groupby(sorted(rows), lambda row: row[0]):
            if text := " ".join(" ".join(row[2] for row in group).split()):
                yield *span, text

    def _place_in_parent(self, name: str, references: Mapping[str, Any]) -> tuple[int, ...]:
        parent, _, previous, _ = references[name]
        count = 0
        while previous in references and count <= len(references):
            previous, count = references[previous][2], count + 1
        aligned, above, *_ = self._eaf.tiers[self._eaf.annotations[parent]]
        if parent in aligned:
            return self._slot_ranks[aligned[parent][0]], count
        return *self._place_in_parent(parent, above), count

    def _span_ms(self, name: str) -> tuple[int, int]:
        tier = self._eaf.annotations[name]
        aligned, references, *_ = self._eaf.tiers[tier]
        if name in references:
            return self._span_ms(references[name][0])
        return self._known_ms(aligned[name][0], tier, 0), self._known_ms(aligned[name][1], tier, 1)

    def _known_ms(self, slot: str, tier: str, side: int) -> int:
        """Follow a slot with no value along its tier, or else the file, to one that has a value."""
        times, links = self._eaf.timeslots, self._slot_links[tier][side]
        for _ in links:
            if times[slot] is not None or slot not in links:
                break
            slot = links[slot]
        if times[slot] is not None:
            return times[slot]
        values, rank = list(times.values()), self._slot_ranks[slot]
        beyond = values[rank:] if side else values[rank::-1]
        return next((one for one in beyond if one is not None), 0)


def elan_text(tiers: Sequence[Tier], media: Path | None, folder: Path | None) -> str:
    """Return a new file for ``folder``, linked to ``media``. Annotations must not overlap."""
    from pympi import Elan

    eaf = Elan.Eaf(author="postkws")
    eaf.adocument["DATE"] = "2000-01-01T00:00:00Z"  # the same hits give the same file
    eaf.remove_tier("default")
    if media:
        links = media_links(media, folder)
        eaf.add_linked_file(links["MEDIA_URL"], links.get("RELATIVE_MEDIA_URL"), links["MIME_TYPE"])
    for tier in tiers:
        eaf.add_tier(tier.name)
        for text, start_s, end_s in tier.annotations:
            start_ms, end_ms = round(1000 * (start_s or 0)), round(1000 * (end_s or 0))
            eaf.add_annotation(tier.name, start_ms, max(end_ms, start_ms + 1), text)
    with tempfile.TemporaryDirectory() as scratch:
        Elan.to_eaf(f"{scratch}/new.eaf", eaf)
        return Path(scratch, "new.eaf").read_text(encoding="utf-8")


def media_links(media: Path, folder: Path | None) -> dict[str, str]:
    """Return the attributes by which a file in a folder finds its media.

    A download may land anywhere. With no folder, it is taken to be moved beside the media.
    """
    links = {"MEDIA_URL": media.absolute().as_uri(), "MIME_TYPE": _media_type(media.suffix.lower())}
    if link := relative_link(media, folder or media.parent):
        links["RELATIVE_MEDIA_URL"] = link
    return links


def relative_link(target: Path, folder: Path) -> str:
    """Return a URI from a folder to a file, or "" if that is on another drive."""
    relative = relative_path(target, folder.resolve())
    return "" if Path(relative).is_absolute() else f"./{_as_uri(relative)}"


def _as_uri(path: str) -> str:
    """Escape only what XML's URIs forbid, as ELAN itself leaves spaces and letters as they are."""
    return re.sub(r"[\0-\x1f%#?[\]\udc80-\udcff]", lambda odd: quote(os.fsencode(odd[0])), path)


def _media_type(suffix: str) -> str:
    return _MEDIA_TYPES.get(suffix, "video/*" if suffix in VIDEO_SUFFIXES else "audio/*")


def _parse(path: Path, encoding: str) -> Any:
    """Hand pympi only what is needed, as it fails on optional parts that other programs omit."""
    from pympi import Elan

    root = read_tree(path, "ANNOTATION_DOCUMENT", "ELAN", encoding)
    try:
        root[:] = [one for one in root if one.tag in ("HEADER", "TIME_ORDER", "TIER")]
        for header in root.findall("HEADER"):
            header[:] = header.findall("MEDIA_DESCRIPTOR")
        root.set(_SCHEMA, "")
        with tempfile.TemporaryDirectory() as scratch:
            ElementTree.ElementTree(root).write(f"{scratch}/copy.eaf", "utf-8")
            eaf = Elan.Eaf(f"{scratch}/copy.eaf", suppress_version_warning=True)
    except (ElementTree.ParseError, KeyError, ValueError, IndexError) as error:
        raise unreadable(path, "ELAN", error) from None
    return eaf
