"""Files for looking into a system's errors, and for testing it against another."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from postkws.formats.exports import spreadsheet_text
from postkws.scoring.measures import JudgedHits
from postkws.scoring.reference import Reference

CURVES_FILE = "twv_by_threshold.npz"
_NUM_THRESHOLDS = 400
# In a longer list, the rightly rejected hits would be nearly all of a file of gigabytes.
_MAX_ALIGNED_HITS = 1_000_000
_ALIGNMENT_HEADER = (
    "language,file,channel,termid,term,ref_bt,ref_et,sys_bt,sys_et,sys_score,sys_decision,alignment"
)
_KEYWORD_COLUMNS = (
    *("text", "oov", "n_targets", "n_correct", "n_false_alarms", "n_misses"),
    *("atwv", "otwv", "stwv", "average_precision"),
)


def write_keyword_table(path: Path, keywords: Mapping[str, Mapping[str, Any]]) -> None:
    """Write a row for each keyword that occurs, given the ``keywords`` of its metrics."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(["kwid", *_KEYWORD_COLUMNS])
        for kwid, one in keywords.items():
            table.writerow(map(spreadsheet_text, (kwid, *(one[name] for name in _KEYWORD_COLUMNS))))


def write_alignment(path: Path, judged: JudgedHits, reference: Reference) -> None:
    """Write NIST's ``alignment.csv``: each occurrence and hit, as CORR, MISS, FA or CORR!DET."""
    hits, target = judged.hits, judged.target
    is_shown = judged.is_yes | (target >= 0) | (len(hits) <= _MAX_ALIGNED_HITS)
    unpaired = np.setdiff1d(np.arange(len(reference.keyword)), target)
    with path.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(_ALIGNMENT_HEADER.split(","))
        for number, rows in enumerate(hits.rows_by_keyword()):
            keyword = reference.kwlist.keywords[number]

            def write(track: int, at: int, said: Sequence[Any], verdict: str) -> None:
                names = reference.kwlist.language, *hits.tracks[track], *keyword[:2]  # noqa: B023
                times = (reference.start_s[at], reference.end_s[at]) if at >= 0 else ("", "")
                table.writerow([*map(spreadsheet_text, names), *times, *said, verdict])

            rows = rows[is_shown[rows]]
            own = hits.take(rows)
            places = own.track, own.start_s, own.end_s.round(4)
            columns = *places, own.score, judged.is_yes[rows], target[rows]
            for track, *said, is_yes, at in zip(*(one.tolist() for one in columns), strict=True):
                verdicts = ("MISS", "CORR") if at >= 0 else ("CORR!DET", "FA")
                write(track, at, [*said, "YES" if is_yes else "NO"], verdicts[is_yes])
            for at in unpaired[reference.keyword[unpaired] == number].tolist():
                write(reference.track[at], at, [""] * 4, "MISS")


def write_curves(path: Path, judged: JudgedHits, best_thresholds: Sequence[float]) -> None:
    """Store each scored keyword's TWV at some thresholds, so that MTWV can be resampled.

    Only a correct hit's score can be a best threshold, so an even choice of those serves.
    """
    hits, is_scored = judged.hits, judged.targets_per_keyword > 0
    candidates = np.unique(hits.score[judged.is_correct])
    chosen = candidates[:: 1 + len(candidates) // _NUM_THRESHOLDS]
    thresholds = np.unique([*chosen, *best_thresholds] or [np.inf])
    highest_passed = np.searchsorted(thresholds, hits.score, side="right") - 1
    counts = highest_passed >= 0
    gains = np.zeros((len(hits.kwids), len(thresholds)))
    np.add.at(gains, (hits.keyword[counts], highest_passed[counts]), judged.twv_gain[counts])
    twv = np.cumsum(gains[is_scored, ::-1], axis=1)[:, ::-1]
    np.savez_compressed(path, thresholds=thresholds, twv=twv)
