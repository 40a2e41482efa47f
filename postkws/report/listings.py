"""What the report shows of each keyword: its hits, false alarms and misses, with pictures."""

import base64
from bisect import bisect_left
from collections import defaultdict
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.align.hmm import Graph
from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.formats.nist.kwslist import decision_threshold
from postkws.formats.nist.rttm import Word, read_rttm
from postkws.hits import SCORE_DECIMALS, HitList, Track
from postkws.lexicon.keywords import PronouncedKeyword
from postkws.lexicon.lang import SILENCE
from postkws.scoring.pairing import match_targets
from postkws.scoring.score import read_metrics, reference_of

MAX_ROWS_OF_A_KIND = 25
_MAX_REJECTED_ROWS = 3
_PICTURES = 2
_WORDS_AROUND = 3
_PICTURE_MARGIN_S = 0.1


def list_keywords(
    system_dir: Path, keywords: list[PronouncedKeyword], posteriors: Posteriorgrams
) -> tuple[list[dict[str, Any]], tuple[Track, ...]]:
    """Return a record for each keyword, and the tracks that its rows number.

    A row is [kind, track, start, end, score or None, the reference around it], and may end with a
    picture.
    """
    files, figures = reference_of(system_dir), read_metrics(system_dir)["keywords"]
    reference, said = files.load(), _Said(read_rttm(files.rttm, files.encoding))
    hits = (
        HitList.load(system_dir).ranked().renumbered(reference.kwlist.kwids, reference.audio.tracks)
    )
    hits = hits.take(reference.audio.contains(hits.track, hits.start_s, hits.end_s))
    hits = hits.with_scores(hits.score.round(SCORE_DECIMALS))
    target, is_yes = match_targets(hits, reference), hits.score >= decision_threshold(system_dir)
    kinds = np.where(
        is_yes,
        np.where(target >= 0, "hit", "false alarm"),
        np.where(target >= 0, "miss", "rejected"),
    )
    unpaired = np.setdiff1d(np.arange(len(reference.keyword)), target)
    painter, records = _Painter(posteriors), []
    for index, (keyword, rows) in enumerate(zip(keywords, hits.rows_by_keyword(), strict=True)):
        shown = np.sort(
            np.concatenate(
                [
                    rows[kinds[rows] == kind][
                        : _MAX_REJECTED_ROWS if kind == "rejected" else MAX_ROWS_OF_A_KIND
                    ]
                    for kind in ("hit", "false alarm", "miss", "rejected")
                ]
            )
        )
        columns = (
            kinds[shown],
            hits.track[shown],
            hits.start_s[shown],
            hits.end_s[shown].round(3),
            hits.score[shown].round(3),
        )
        listed = [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]
        pictures = [painter.paint(keyword, hits.tracks[r[1]], *r[2:4]) for r in listed[:_PICTURES]]
        listed += [
            ["miss", int(reference.track[at]), reference.start_s[at], reference.end_s[at], None]
            for at in unpaired[reference.keyword[unpaired] == index][:MAX_ROWS_OF_A_KIND]
        ]
        for row, picture in zip_longest(listed, pictures):
            row += [said.around(hits.tracks[row[1]], *row[2:4]), picture]
        own = figures.get(keyword.kwid, {"n_false_alarms": int(is_yes[rows].sum())})
        records.append(
            {
                **_facts(keyword),
                "text": reference.kwlist.keywords[index].text,
                **{
                    name: own.get(name, 0)
                    for name in ("n_targets", "n_correct", "n_false_alarms", "n_misses")
                },
                "twv": own.get("atwv"),
                "rows": listed,
            }
        )
    return records, hits.tracks


def list_unscored(
    system_dir: Path, keywords: list[PronouncedKeyword], posteriors: Posteriorgrams
) -> tuple[list[dict[str, Any]], tuple[Track, ...]]:
    """Return as ``list_keywords`` does for a set with no reference; a row's kind is YES or NO."""
    hits, painter, records = HitList.load(system_dir).ranked(), _Painter(posteriors), []
    is_yes = hits.score.round(SCORE_DECIMALS) >= decision_threshold(system_dir)
    for keyword, rows in zip(keywords, hits.rows_by_keyword(), strict=True):
        shown = [
            *rows[is_yes[rows]][:MAX_ROWS_OF_A_KIND],
            *rows[~is_yes[rows]][:_MAX_REJECTED_ROWS],
        ]
        listed = []
        for number, at in enumerate(shown):
            track, times_s = int(hits.track[at]), (hits.start_s[at], round(hits.end_s[at], 3))
            picture = (
                painter.paint(keyword, hits.tracks[track], *times_s) if number < _PICTURES else None
            )
            kind = "YES" if is_yes[at] else "NO"
            listed.append([kind, track, *times_s, round(hits.score[at], 3), None, picture])
        records.append({**_facts(keyword), "n_yes": int(is_yes[rows].sum()), "rows": listed})
    return records, hits.tracks


def _facts(keyword: PronouncedKeyword) -> dict[str, Any]:
    return {
        "kwid": keyword.kwid,
        "text": " ".join(keyword.words),
        "oov": keyword.oov_count > 0,
        "units": sum(len(word[0]) for word in keyword.pronunciations),
        "skipped": keyword.skipped_because,
    }


class _Said:
    def __init__(self, words: list[Word]) -> None:
        self._words: dict[Track, list[Word]] = defaultdict(list)
        for word in sorted(words, key=_middle_s):
            self._words[word.track].append(word)

    def around(self, track: Track, start_s: float, end_s: float) -> list[str]:
        """Return the reference's words before a stretch, in it, and after it."""
        words = self._words[track]
        first, stop = (bisect_left(words, time_s, key=_middle_s) for time_s in (start_s, end_s))
        parts = (
            words[max(0, first - _WORDS_AROUND) : first],
            words[first:stop],
            words[stop : stop + _WORDS_AROUND],
        )
        return [" ".join(word.text for word in part) for part in parts]


def _middle_s(word: Word) -> float:
    return word.start_s + word.duration_s / 2


class _Painter:
    def __init__(self, posteriors: Posteriorgrams) -> None:
        self._posteriors = posteriors
        self._segments: dict[Track, list[Segment]] = defaultdict(list)
        for segment in posteriors.segments:
            self._segments[segment.track].append(segment)

    def paint(
        self, keyword: PronouncedKeyword, track: Track, start_s: float, end_s: float
    ) -> dict[str, Any] | None:
        """Return the posteriors of the keyword's units, and the unit aligned to each frame."""
        units, shift_s = self._posteriors.units, self._posteriors.frame_shift_s
        middle_s = (start_s + end_s) / 2
        segment = next((s for s in self._segments[track] if s.start_s <= middle_s <= s.end_s), None)
        spoken = [unit for word in keyword.pronunciations for unit in word[0]]
        if segment is None or not spoken or not set(spoken) <= set(units):
            return None
        margin = round(_PICTURE_MARGIN_S / shift_s)
        start, end = (round((time_s - segment.start_s) / shift_s) for time_s in (start_s, end_s))
        frames, lead = (
            self._posteriors.read(segment, start - margin, end + margin),
            max(0, min(start, margin)),
        )
        numbers = [units.index(unit) for unit in spoken]
        graph = Graph([[[number]] for number in numbers], units.index(SILENCE), 1)
        path = graph.align(
            np.log(frames[lead : lead + end - start].clip(min=1e-5)), graph.classes(1)
        )
        values = np.column_stack(
            [frames[:, numbers], frames.sum(axis=1) - frames[:, sorted(set(numbers))].sum(axis=1)]
        )
        row_of_frame = np.full(len(frames), 255)
        if path is not None:
            row_of_frame[lead : lead + len(path.word)] = path.word % 256
        pixels = np.vstack([255 * values.T.clip(0, 1), row_of_frame]).astype(np.uint8)
        return {"units": [*spoken, "other"], "pixels": base64.b64encode(pixels.tobytes()).decode()}
