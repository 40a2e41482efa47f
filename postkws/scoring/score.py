"""Score a kwslist, and say where NIST's rules lead somewhere surprising."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from postkws.errors import InputError, some
from postkws.formats.kwslist import Detections, read_kwslist
from postkws.formats.rttm import is_machine_aligned
from postkws.lexicon.spelling import Spelling
from postkws.scoring.measures import JudgedHits, curves, judge, measure, mtwv_star, pooled_measures
from postkws.scoring.reference import Reference, ReferenceFiles, load_reference
from postkws.store import Kind, Output, write_json

log = logging.getLogger(__name__)

METRICS = Kind("metrics", version=1, stage="10")


def score_kwslist(
    kwslist: Path,
    *,
    ecf: Path,
    kwlist: Path,
    rttm: Path,
    spelling: Spelling | None = None,
    encoding: str = "",
    check_decisions: bool = True,
) -> dict[str, Any]:
    """Score a hit list as NIST KWSEval 3.5.0 does.

    Args:
        spelling: respell keywords and reference words first. NIST has no such step.
        encoding: of any file that is not Unicode.
        check_decisions: refuse, like NIST, a list in which some NO outscores some YES.

    Returns:
        ``all``, ``iv`` and ``oov`` summaries, ``mtwv_star``, ``det`` and ``roc`` points, and
        ``keywords`` by kwid. The kwslist's ``oov_count`` says which keywords are OOV.

    Raises:
        InputError: if a file is malformed or the files do not belong together.
    """
    reference = load_reference(ecf, kwlist, rttm, spelling, encoding)
    detections = read_kwslist(kwslist, encoding)
    kwids = reference.kwlist.kwids
    if unknown := sorted(set(detections.hits.kwids) - set(kwids)):
        raise InputError(f"{kwslist}: {some(unknown)} not in {kwlist}; give the list searched for")
    judged = judge(detections, reference)
    if check_decisions:
        _check_decisions(judged, kwslist)
    oov_count = np.array([detections.oov_counts.get(kwid, -1) for kwid in kwids])
    overall, keywords = measure(judged)
    iv, oov = (
        measure(judged, selected, keywords)[0] | pooled_measures(judged, selected)
        for selected in (oov_count == 0, oov_count > 0)
    )
    overall |= pooled_measures(judged, np.ones(len(kwids), bool))
    is_classified = iv["n_keywords_scored"] + oov["n_keywords_scored"] == len(keywords)
    _warn_of_surprises(detections, judged, reference, overall, kwslist)
    for keyword, count in zip(reference.kwlist.keywords, oov_count.tolist(), strict=True):
        if keyword.kwid in keywords:
            keywords[keyword.kwid].update(text=keyword.text, oov=count > 0 if count >= 0 else None)
    return {
        "format_version": METRICS.version,
        "all": overall,
        "iv": iv,
        "oov": oov,
        "mtwv_star": mtwv_star(iv, oov) if is_classified else None,
        "n_trials": reference.audio.num_trials,
        "machine_aligned_reference": is_machine_aligned(rttm),
        **curves(judged, keywords),
        "keywords": keywords,
    }


def write_metrics(
    kwslist: Path, files: ReferenceFiles, out_dir: Path, check_decisions: bool
) -> None:
    """Store what ``score_kwslist`` returns as ``metrics.json``."""
    options = {
        **files.options(),
        "paths": list(map(str, files.paths())),
        "check_decisions": check_decisions,
        "has_pooled_measures": True,  # so that metrics stored without them are made again
    }
    output = Output(out_dir, METRICS, options, [kwslist, *files.paths()])
    if not output.is_current():
        metrics = score_kwslist(kwslist, **vars(files), check_decisions=check_decisions)
        with output.writing() as work_dir:
            write_json(work_dir / "metrics.json", metrics)
            output.info.update(files.options(), paths=options["paths"])
    overall = read_metrics(out_dir)["all"]
    names = [name for name in ("atwv", "mtwv", "otwv", "stwv", "map") if overall[name] is not None]
    log.info("%s: %s", out_dir, ", ".join(f"{name.upper()} {overall[name]:.4f}" for name in names))


def reference_of(directory: Path) -> ReferenceFiles:
    """Return the files that the metrics in a directory were scored against."""
    info = METRICS.open(directory).info
    ecf, kwlist, rttm = map(Path, info["paths"])
    return ReferenceFiles(
        ecf,
        kwlist,
        rttm,
        info["spelling"] and Spelling.from_record(info["spelling"]),
        info["encoding"],
    )


def any_reference(set_dir: Path) -> ReferenceFiles:
    """Return the files that a set's systems were scored against; raise InputError if none was."""
    for directory in sorted(set_dir.iterdir()):
        if METRICS.is_finished(directory):
            return reference_of(directory)
    raise InputError(f"{set_dir}: has no scored system; run stage 10 first, with a reference")


def read_metrics(directory: Path) -> dict[str, Any]:
    """Return what ``write_metrics`` stored; raise InputError if it is missing or stale."""
    return json.loads((METRICS.open(directory).path / "metrics.json").read_bytes())


def _check_decisions(judged: JudgedHits, kwslist: Path) -> None:
    score = judged.hits.score
    lowest_yes = score[judged.is_yes].min(initial=np.inf)
    above = np.flatnonzero(~judged.is_yes & (score > lowest_yes))
    if len(above):
        raise InputError(
            f"{kwslist}: a NO of '{judged.hits.kwids[judged.hits.keyword[above[0]]]}' scores "
            f"{score[above[0]]}, above a YES at {lowest_yes}, which NIST refuses; normalise the "
            "scores so that one threshold decides, or pass --check-decisions false"
        )


def _warn_of_surprises(
    detections: Detections,
    judged: JudgedHits,
    reference: Reference,
    overall: dict[str, Any],
    kwslist: Path,
) -> None:
    if dropped := len(detections.hits) - len(judged.hits):
        unlisted = sorted(set(detections.hits.tracks) - set(reference.audio.tracks))
        names = some([f"{file} (channel {channel})" for file, channel in unlisted])
        log.warning(
            "%s: %d of %d hits lie outside the ECF's excerpts or the aligned speech, and are not "
            "scored%s",
            kwslist,
            dropped,
            len(detections.hits),
            f"; the ECF does not list {names}" if unlisted else "",
        )
    if not overall["n_keywords_scored"]:
        log.warning("%s: no keyword occurs in the reference, so there is no TWV", kwslist)
    elif overall["mtwv"] < 0:
        log.warning("%s: MTWV is negative, as NIST never tries rejecting every hit", kwslist)
    text_order = np.lexsort((judged.score_text, judged.hits.keyword))
    same_keyword = np.diff(judged.hits.keyword[text_order]) == 0
    if (same_keyword & (np.diff(judged.hits.score[text_order]) < 0)).any():
        log.warning(
            "%s: NIST ranks scores as text for MAP, which misorders these; write them with a "
            "fixed width, from 0 to below 10",
            kwslist,
        )
