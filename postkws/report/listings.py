"""What the report shows of each keyword: its hits, false alarms and misses, with pictures."""

import base64
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.align.hmm import Graph
from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.formats.kwslist import decision_threshold
from postkws.hits import SCORE_DECIMALS, HitList, Track
from postkws.lexicon.keywords import PronouncedKeyword
from postkws.lexicon.lang import SILENCE
from postkws.scoring.pairing import match_targets
from postkws.scoring.score import read_metrics, reference_of

MAX_ROWS_OF_A_KIND = 25
_MAX_REJECTED_ROWS = 3
_PICTURES = 2
_PICTURE_MARGIN_S = 0.1


def list_keywords(
    system_dir: Path, keywords: list[PronouncedKeyword], posteriors: Posteriorgrams
) -> tuple[list[dict[str, Any]], tuple[Track, ...]]:
    """Return a record for each keyword, and the tracks that its rows number.

    A row is [kind, track, start, end, score or None], and may end with a picture.
    """
    reference, figures = reference_of(system_dir).load(), read_metrics(system_dir)["keywords"]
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
        for row in listed[:_PICTURES]:
            row.append(painter.paint(keyword, hits.tracks[row[1]], row[2], row[3]))
        listed += [
            ["miss", int(reference.track[at]), reference.start_s[at], reference.end_s[at], None]
            for at in unpaired[reference.keyword[unpaired] == index][:MAX_ROWS_OF_A_KIND]
        ]
        own = figures.get(keyword.kwid, {"n_false_alarms": int(is_yes[rows].sum())})
        records.append(
            {
                "kwid": keyword.kwid,
                "text": reference.kwlist.keywords[index].text,
                "oov": keyword.oov_count > 0,
                "units": sum(len(word[0]) for word in keyword.pronunciations),
                "skipped": keyword.skipped_because,
                **{
                    name: own.get(name, 0)
                    for name in ("n_targets", "n_correct", "n_false_alarms", "n_misses")
                },
                "twv": own.get("atwv"),
                "rows": listed,
            }
        )
    return records, hits.tracks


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
