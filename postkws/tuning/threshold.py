"""The YES/NO threshold: fixed on a development set, then applied to any set."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.formats.nist.kwslist import KWSLIST, Detections, write_kwslist
from postkws.hits import HITS, SCORE_DECIMALS, HitList
from postkws.lexicon.keywords import KEYWORDS, load_keywords
from postkws.scoring.measures import judge_hits, measure
from postkws.scoring.reference import ReferenceFiles
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

THRESHOLD = Kind("threshold", version=1, stage="8 or 9")


def tune_threshold(hits_dir: Path, files: ReferenceFiles, out_dir: Path) -> None:
    """Store the threshold of the best TWV, moved halfway down to the next score.

    Nothing is accepted if no threshold gains. The hits' default stays if no keyword occurs.
    """
    stored = HITS.open(hits_dir)
    output = Output(out_dir, THRESHOLD, files.options(), [stored, *files.paths()])
    if output.is_current():
        return
    hits = HitList.load(hits_dir)
    score = hits.score.round(SCORE_DECIMALS)
    summary, _ = measure(judge_hits(hits.with_scores(score), files.load()))
    best = summary["mtwv_threshold"]
    if best is None:
        threshold = stored.info.get("default_threshold", 0.5)
        log.warning("%s: no hit of a keyword that occurs, so the default threshold stays", hits_dir)
    elif summary["mtwv"] <= 0:
        threshold = max(1.0, score.max()) + 10.0**-SCORE_DECIMALS
        log.warning("%s: no threshold gives a positive TWV, so every decision is NO", hits_dir)
    else:
        threshold = (best + score[score < best].max(initial=min(0.0, best))) / 2
    with output.writing():
        output.info["threshold"] = float(threshold)
    log.info("%s: threshold %.4f", out_dir, threshold)


def decide(
    hits_dir: Path,
    keywords_dir: Path,
    out_dir: Path,
    *,
    threshold: float | Path | None,
    system_id: str,
    raw_dir: Path | None = None,
) -> None:
    """Write ``kwslist.xml``.

    Args:
        threshold: a number, a directory from ``tune_threshold``, or None for the untuned
            default of the hits' normalisation.
        raw_dir: the same hits before normalisation, for ``kwslist.unnormalized.xml``.
    """
    stored, keywords = HITS.open(hits_dir), KEYWORDS.open(keywords_dir)
    if isinstance(threshold, Path):
        value = THRESHOLD.open(threshold).info["threshold"]
    else:
        value = stored.info.get("default_threshold", 0.5) if threshold is None else threshold
    raw = HITS.open(raw_dir) if raw_dir else None
    output = Output(
        out_dir, KWSLIST, {"threshold": value, "id": system_id}, [stored, keywords, raw]
    )
    if output.is_current():
        return
    oov_counts = {keyword.kwid: keyword.oov_count for keyword in load_keywords(keywords_dir)}
    detections = Detections.at_threshold(HitList.load(hits_dir).ranked(), value, oov_counts)
    with output.writing() as work_dir:
        write_kwslist(work_dir / "kwslist.xml", detections, system_id, keywords.info["language"])
        if raw and not raw.info.get("is_normalized"):
            before = _with_decisions(HitList.load(raw.path).ranked(), detections)
            path = work_dir / "kwslist.unnormalized.xml"
            write_kwslist(path, before, system_id, keywords.info["language"])
        output.info["threshold"] = value
    log.info(
        "%s: %d hits, %d YES",
        out_dir / "kwslist.xml",
        len(detections.hits),
        detections.is_yes.sum(),
    )


def _with_decisions(raw: HitList, decided: Detections) -> Detections:
    """Say YES to the hits whose keyword and place have one after normalisation."""

    def places(hits: HitList) -> np.ndarray:
        group = hits.keyword.astype(np.int64) * len(raw.tracks) + hits.track
        return (group << 30) + (1000 * hits.start_s).round().astype(np.int64)

    accepted = decided.hits.take(decided.is_yes).renumbered(raw.kwids, raw.tracks)
    undecided = Detections.at_threshold(raw, 0, decided.oov_counts)
    return replace(undecided, is_yes=np.isin(places(raw), places(accepted)))
