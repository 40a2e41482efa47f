"""The hits of ``kws-search``: lines of keyword, utterance, first frame, end frame and score."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.kaldi.specifiers import expand, split_command
from postkws.formats.text import parse_number, read_lines
from postkws.hits import HitList, Track

# Kaldi multiplies the frames of its results by any subsampling factor.
_FRAME_S = 0.01
_BLOCK_ROWS = 1 << 18
# Babel's recipes put the hits of proxies in oov_kws_10, beside the others in kws_10.
_KWS_FOLDER = re.compile(r"(?<![^/])(\w*?)(?<!oov_)kws_(\d+)(?=/)")


def hit_files(patterns: str, lm_weight: float = 10.0) -> list[Path]:
    """Return the files that some patterns name, and the OOV lists that lie beside them.

    ``LMWT`` in a pattern stands for the one nearest to ``lm_weight`` that Kaldi searched with.
    """

    def matches(pattern: str) -> list[Path]:
        return [Path(name) for name in expand(_with_nearest_lmwt(pattern, lm_weight))]

    paths = []
    for pattern in [patterns] if matches(patterns)[0].exists() else split_command(patterns):
        paths += matches(pattern)
        beside = _KWS_FOLDER.sub(r"\1oov_kws_\2", _with_nearest_lmwt(pattern, lm_weight))
        paths += [path for path in matches(beside) if path.exists()]
    return list(dict.fromkeys(paths)) or [Path(patterns)]


def _with_nearest_lmwt(pattern: str, lm_weight: float) -> str:
    if "LMWT" not in pattern:
        return pattern
    filled = {number: pattern.replace("LMWT", str(number)) for number in range(1, 51)}
    present = [number for number, one in filled.items() if Path(expand(one)[0]).exists()]
    return filled[min(present, key=lambda one: abs(one - lm_weight))] if present else pattern


def read_results(
    path: Path, utterances: Sequence[Utterance], numbered: Mapping[int, str] | None
) -> HitList:
    """Return the hits with their scores as written; raise InputError, with the line, on a fault.

    Args:
        numbered: the utterance of each number, if the file has numbers.
    """
    by_name = {utterance.name: utterance for utterance in utterances}
    kwids: dict[str, None] = {}

    def rows() -> Iterator[tuple[str, Track, float, float, float]]:
        for place, text in read_lines(path):
            if len(fields := text.split()) != 5:
                raise InputError(f"{place}: is not 'KWID UTTERANCE START END SCORE'; check it")
            kwid, name, *numbers = fields
            if numbered is not None:
                name = numbered.get(int(parse_number(name, place, "utterance")), name)
            if name not in by_name:
                raise InputError(
                    f"{place}: utterance {name} is not in the data; give the set's utter_id or "
                    "utt.map as its utterance map"
                )
            start, end, score = (parse_number(number, place, "the field") for number in numbers)
            start_s, duration_s = by_name[name].start_s + start * _FRAME_S, (end - start) * _FRAME_S
            kwids[kwid] = None
            yield kwid, by_name[name].track, round(start_s, 3), round(duration_s, 3), score

    parts, remaining = [HitList.from_rows([], [])], rows()
    while block := list(islice(remaining, _BLOCK_ROWS)):
        parts.append(HitList.from_rows(list(kwids), block))
    tracks = sorted({utterance.track for utterance in utterances})
    return HitList.joined([part.renumbered(list(kwids), tracks) for part in parts])


def result_lines(
    hits: HitList, utterances: Sequence[Utterance], number_of: Mapping[str, int]
) -> Iterator[str]:
    """Yield a line for each hit, in the utterance in which its middle lies."""
    on_track: dict[Track, list[Utterance]] = defaultdict(list)
    for utterance in sorted(utterances, key=lambda one: one.start_s):
        on_track[utterance.track].append(utterance)
    for kwid, rows in zip(hits.kwids, hits.rows_by_keyword(), strict=True):
        own = hits.take(rows)
        columns = own.track, own.start_s, own.end_s, own.score
        for track, start_s, end_s, score in zip(*(one.tolist() for one in columns), strict=True):
            candidates = on_track[hits.tracks[track]]
            at = bisect_right(candidates, (start_s + end_s) / 2, key=lambda one: one.start_s)
            utterance = candidates[max(0, at - 1)]
            start, end = (
                max(0, round((s - utterance.start_s) / _FRAME_S)) for s in (start_s, end_s)
            )
            yield f"{kwid} {number_of[utterance.name]} {start} {end} {score:.7g}"
