"""Bring the hits of Kaldi's own keyword search into a hit list."""

import logging
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError, some
from postkws.formats.datadir import Utterance
from postkws.formats.kwslist import read_kwslist
from postkws.formats.specifiers import expand
from postkws.formats.text import parse_number, read_lines, read_symbols
from postkws.hits import HITS, HitList, Track
from postkws.lexicon.keywords import KEYWORDS, load_keywords
from postkws.search.transcript import import_transcript, transcript_files
from postkws.store import Output

log = logging.getLogger(__name__)

SCORE_KINDS = ("auto", "cost", "posterior", "normalized")
# Kaldi multiplies the frames of its results by any subsampling factor.
_RESULT_FRAME_S = 0.01
_DUPLICATE_S = 0.6

_Row = tuple[str, Track, float, float, float]


def import_hits(
    pattern: str,
    data_dir: Path,
    keywords_dir: Path,
    out_dir: Path,
    *,
    utterance_map: Path | None = None,
    scores: str = "auto",
    lang_dir: Path | None = None,
) -> None:
    """Store a kwslist.xml, or ``result.*.gz`` or ``results`` files, as probabilities.

    CTM and JSON files are instead searched as a transcript, in the spelling of ``lang_dir``.

    Args:
        utterance_map: Kaldi's ``utter_id`` or ``utt.map``, for results with numbered utterances.
        scores: one of SCORE_KINDS. ``auto`` goes by the names that Kaldi gives its files.
    """
    if paths := transcript_files(pattern):
        import_transcript(paths, data_dir, keywords_dir, lang_dir, out_dir)
        return
    paths = [Path(name) for name in expand(pattern)]
    kind = _score_kind(paths[0]) if scores == "auto" else scores
    inputs = [DATA.open(data_dir), KEYWORDS.open(keywords_dir), utterance_map, *paths]
    is_raw = kind == "cost" and not _is_xml(paths[0])
    options = {"scores": kind} | ({"duplicates_s": _DUPLICATE_S} if is_raw else {})
    output = Output(out_dir, HITS, options, inputs)
    if output.is_current():
        return
    utterances = {utterance.name: utterance for utterance in load_utterances(data_dir)}
    numbered = read_symbols(utterance_map) if utterance_map else None
    rows = [
        row
        for path in paths
        for row in (
            _xml_rows(path, utterances)
            if _is_xml(path)
            else _result_rows(path, utterances, numbered)
        )
    ]
    kwids = [keyword.kwid for keyword in load_keywords(keywords_dir)]
    if unknown := sorted({row[0] for row in rows} - set(kwids)):
        raise InputError(f"{pattern}: {some(unknown)} not in the keywords; use Kaldi's kwlist.xml")
    if kind == "cost":
        if len(rows) > 100 and max(row[4] for row in rows) <= 1:
            log.warning("%s: no cost is above 1; if these are probabilities, say so", pattern)
        rows = [(*row[:4], math.exp(-max(0.0, row[4]))) for row in rows]
    elif outside := [row[4] for row in rows if not 0 <= row[4] <= 1.001]:
        raise InputError(
            f"{pattern}: {outside[0]} is not a probability; if these are costs, set "
            "lattice_scores=cost"
        )
    if is_raw:
        num_raw, rows = len(rows), _without_duplicates(rows)
        log.info("%s: %d duplicates removed", pattern, num_raw - len(rows))
    with output.writing() as work_dir:
        HitList.from_rows(kwids, rows).ranked().save(work_dir)
        output.info["is_normalized"] = kind == "normalized"
    log.info("%s: %d hits, with %s scores", out_dir, len(rows), kind)


def _without_duplicates(rows: list[_Row]) -> list[_Row]:
    """Keep the best of a keyword's hits that start close together, as Kaldi's XML writer does."""
    starts_s: dict[tuple[str, Track], list[float]] = defaultdict(list)
    kept = []
    for row in sorted(rows, key=lambda row: -row[4]):
        better = starts_s[row[:2]]
        at = bisect_left(better, row[2])
        if all(round(abs(s - row[2]), 3) >= _DUPLICATE_S for s in better[max(0, at - 1) : at + 1]):
            better.insert(at, row[2])
            kept.append(row)
    return kept


def _is_xml(path: Path) -> bool:
    return ".xml" in path.suffixes


def _score_kind(path: Path) -> str:
    if _is_xml(path):
        return "posterior" if "unnormalized" in path.name else "normalized"
    return "normalized" if path.parent.name == "details" else "cost"


def _xml_rows(path: Path, utterances: dict[str, Utterance]) -> Iterator[_Row]:
    """Kaldi may name the utterance or the recording, but its times are always the recording's."""
    hits = read_kwslist(path).hits
    known = {utterance.track for utterance in utterances.values()}
    aliases = {name: u.track for u in utterances.values() for name in (u.name, u.recording)}
    if strange := [t.file for t in hits.tracks if t not in known and t.file not in aliases]:
        raise InputError(f"{path}: {some(strange)} not in the data; give this set's hit list")
    tracks = [track if track in known else aliases[track.file] for track in hits.tracks]
    columns = hits.keyword, hits.track, hits.start_s, hits.duration_s, hits.score
    for keyword, track, start_s, duration_s, score in zip(
        *(c.tolist() for c in columns), strict=True
    ):
        yield hits.kwids[keyword], tracks[track], start_s, duration_s, score


def _result_rows(
    path: Path, utterances: dict[str, Utterance], numbered: dict[int, str] | None
) -> Iterator[_Row]:
    for place, text in read_lines(path):
        if len(fields := text.split()) != 5:
            raise InputError(f"{place}: is not 'KWID UTTERANCE START END SCORE'; check the file")
        kwid, name, *numbers = fields
        if numbered is not None:
            name = numbered.get(int(parse_number(name, place, "utterance")), name)
        if name not in utterances:
            raise InputError(
                f"{place}: utterance {name} is not in the data; give the set's utter_id or "
                "utt.map as its utterance map"
            )
        start, end, score = (parse_number(number, place, "the field") for number in numbers)
        start_s = utterances[name].start_s + start * _RESULT_FRAME_S
        duration_s = (end - start) * _RESULT_FRAME_S
        yield kwid, utterances[name].track, round(start_s, 3), round(duration_s, 3), score
