"""NIST's kwslist.xml: a hit list with decisions."""

from array import array
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.errors import InputError
from postkws.formats.text import parse_number, write_lines
from postkws.formats.xml import Element, escape, read_elements
from postkws.hits import HITS, SCORE_DECIMALS, HitList, Track
from postkws.store import Kind, Stored

KWSLIST = Kind("kwslist", version=1, stage="8 or 9")
_BLOCK_ROWS = 1 << 18
_PARENTS = {"kwslist": None, "detected_kwlist": "kwslist", "kw": "detected_kwlist"}


@dataclass(frozen=True, eq=False)
class Detections:
    """A hit list with what a kwslist adds to it.

    Attributes:
        is_yes: the decision on each hit.
        score_text: each score as written, in bytes, which NIST ranks by for MAP.
        oov_counts: OOV words in each keyword, where known.
        score_range: the declared lowest and highest score, if any.
    """

    hits: HitList
    is_yes: np.ndarray
    score_text: np.ndarray
    oov_counts: Mapping[str, int]
    score_range: tuple[float, float] | None = None

    @classmethod
    def at_threshold(
        cls, hits: HitList, threshold: float, oov_counts: Mapping[str, int]
    ) -> "Detections":
        """Round the scores as they will be written, and say YES from ``threshold`` up."""
        blocks = np.array_split(hits.score, 1 + len(hits) // _BLOCK_ROWS)
        written = ([f"{score:.{SCORE_DECIMALS}f}" for score in one.tolist()] for one in blocks)
        text = np.concatenate([np.array(block, dtype=bytes) for block in written])
        rounded = text.astype(float)
        return cls(hits.with_scores(rounded), rounded >= threshold, text, oov_counts)


def read_kwslist(path: Path, encoding: str = "", file_ids: Container[str] = ()) -> Detections:
    """Return the hits in file order; raise InputError, with the line, on a fault.

    As NIST has it, a file's name loses its folders, unless it is one of ``file_ids``.
    """
    kwids: dict[str, str] = {}
    oov_counts: dict[str, int] = {}
    tracks: dict[Track, int] = {}
    track_of_name: dict[tuple[str, str], int] = {}
    # Millions of hits must stay as small as their columns.
    keyword, track, decisions = array("i"), array("i"), bytearray()
    start_s, duration_s, score = array("d"), array("d"), array("d")
    texts, waiting_texts = [np.empty(0, bytes)], []
    for element in read_elements(path, _PARENTS, encoding):
        if element.tag == "kw":
            name = element.require("file"), element.require("channel")
            if name not in track_of_name:
                own = Track(*name) if name[0] in file_ids else _track(*name)
                track_of_name[name] = tracks.setdefault(own, len(tracks))
            keyword.append(len(kwids))
            track.append(track_of_name[name])
            for column, field in ((start_s, "tbeg"), (duration_s, "dur"), (score, "score")):
                column.append(parse_number(element.require(field), element.place, field))
            decisions.append(_read_decision(element))
            waiting_texts.append(element.attributes["score"].encode())
        elif element.tag == "detected_kwlist":
            kwid = element.require("kwid")
            if kwid in kwids:
                raise InputError(
                    f"{element.place}: '{kwid}' already has a block on {kwids[kwid]}; join the two"
                )
            kwids[kwid] = element.place
            if element.attributes.get("oov_count", "").isdecimal():
                oov_counts[kwid] = int(element.attributes["oov_count"])
            texts.append(np.array(waiting_texts, dtype=bytes))
            waiting_texts.clear()
    columns = map(np.asarray, (keyword, track, start_s, duration_s, score))
    hits = HitList(tuple(kwids), tuple(tracks), *columns).renumbered(list(kwids), sorted(tracks))
    score_range = _read_score_range(element, hits)  # the root closes last
    is_yes = np.frombuffer(decisions, bool)
    return Detections(hits, is_yes, np.concatenate(texts), oov_counts, score_range)


def hit_source(path: Path) -> Stored | Path:
    """Return what to fingerprint of a kwslist.xml or a directory of stored hits."""
    return path if path.is_file() or path.suffix == ".xml" else HITS.open(path)


def read_hits(path: Path) -> HitList:
    """Read a kwslist.xml or a directory of stored hits."""
    return HitList.load(path) if isinstance(hit_source(path), Stored) else read_kwslist(path).hits


def decision_threshold(path: Path) -> float:
    """Return the score from which a kwslist.xml, or a directory that has one, says YES."""
    if path.is_dir():
        return KWSLIST.open(path).info["threshold"]
    detections = read_kwslist(path)
    scores = detections.hits.score
    return float(
        scores[detections.is_yes].min(initial=scores.max(initial=0.0) + 10.0**-SCORE_DECIMALS)
    )


def write_kwslist(path: Path, detections: Detections, system_id: str, language: str) -> None:
    """Write a kwslist. Its search times are 0, so that reruns give the same bytes."""
    write_lines(path, kwslist_lines(detections, system_id, language))


def kwslist_lines(detections: Detections, system_id: str, language: str) -> Iterator[str]:
    """Yield the lines of a kwslist, with times in seconds to three decimals."""
    hits = detections.hits
    places = [f'file="{escape(file)}" channel="{escape(channel)}"' for file, channel in hits.tracks]
    columns = (hits.track, hits.start_s, hits.duration_s, detections.score_text, detections.is_yes)
    yield (
        f'<kwslist kwlist_filename="kwlist.xml" language="{escape(language)}" '
        f'system_id="{escape(system_id)}">'
    )
    for kwid, rows in zip(hits.kwids, hits.rows_by_keyword(), strict=True):
        yield (
            f'  <detected_kwlist kwid="{escape(kwid)}" search_time="0" '
            f'oov_count="{detections.oov_counts.get(kwid, "NA")}">'
        )
        for track, start_s, duration_s, score, is_yes in zip(
            *(column[rows].tolist() for column in columns), strict=True
        ):
            yield (
                f'    <kw {places[track]} tbeg="{start_s:.3f}" dur="{duration_s:.3f}" '
                f'score="{score.decode()}" decision="{"YES" if is_yes else "NO"}"/>'
            )
        yield "  </detected_kwlist>"
    yield "</kwslist>"


def _track(file: str, channel: str) -> Track:
    name = file.rpartition("/")[2]
    stem, _, extension = name.partition(".")
    return Track(stem if extension == "sph" else name, channel)


def _read_decision(element: Element) -> bool:
    decision = element.require("decision")
    if decision not in ("YES", "NO"):
        raise InputError(f"{element.place}: decision is '{decision}'; write YES or NO")
    return decision == "YES"


def _read_score_range(root: Element, hits: HitList) -> tuple[float, float] | None:
    names = ("min_score", "max_score")
    if not any(name in root.attributes for name in names):
        return None
    low, high = (parse_number(root.require(name), root.place, name) for name in names)
    outside = np.flatnonzero((hits.score < low) | (hits.score > high))
    if len(outside):
        raise InputError(
            f"{root.place}: '{hits.kwids[hits.keyword[outside[0]]]}' has the score "
            f"{hits.score[outside[0]]}, outside min_score to max_score; widen or drop the range"
        )
    return low, high
