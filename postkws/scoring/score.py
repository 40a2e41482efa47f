"""Score a kwslist, and say where NIST's rules lead somewhere surprising."""

import json
import logging
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from postkws.errors import InputError, some
from postkws.formats.kaldi.datadir import read_segment_tracks
from postkws.formats.nist.kwlist import KeywordList
from postkws.formats.nist.kwslist import Detections, read_kwslist
from postkws.formats.nist.rttm import is_machine_aligned
from postkws.lexicon.spelling import TextNormalizer
from postkws.provenance.places import Places, no_experiment
from postkws.scoring import analysis
from postkws.scoring.measures import (
    JudgedHits,
    det_curve,
    judge,
    measure,
    mtwv_star,
    pooled_measures,
)
from postkws.scoring.reference import Reference, ReferenceFiles
from postkws.store import Kind, Output, write_json

log = logging.getLogger(__name__)

METRICS = Kind("metrics", version=1, stage="10")


def score_kwslist(
    kwslist: Path,
    *,
    ecf: Path,
    kwlist: Path,
    rttm: Path,
    spelling: TextNormalizer | None = None,
    encoding: str = "",
    check_decisions: bool = True,
    segments: Path | None = None,
) -> dict[str, Any]:
    """Score a hit list as NIST KWSEval 3.5.0 does.

    Args:
        spelling: respell keywords and reference words first. NIST has no such step.
        encoding: of any file that is not Unicode.
        check_decisions: refuse, like NIST, a list in which some NO outscores some YES.
        segments: Kaldi's, for a list that names utterances as its files. If it is not given, it
            is looked for beside the ECF and in the folder above.

    Returns:
        ``all``, ``iv`` and ``oov`` summaries, ``mtwv_star``, ``det`` and ``roc`` points,
        ``categories`` by "NAME: VALUE", and ``keywords`` by kwid. The kwslist's ``oov_count``
        says which keywords are OOV.

    Raises:
        InputError: if a file is malformed or the files do not belong together.
    """
    files = ReferenceFiles(Path(ecf), Path(kwlist), Path(rttm), spelling, encoding)
    return _score(Path(kwslist), files, files.load(), check_decisions, segments)[0]


def _score(
    kwslist: Path,
    files: ReferenceFiles,
    reference: Reference,
    check_decisions: bool,
    segments: Path | None,
) -> tuple[dict[str, Any], JudgedHits]:
    file_ids = {track.file for track in reference.audio.tracks}
    detections = read_kwslist(kwslist, files.encoding, file_ids)
    detections = _on_scored_tracks(detections, kwslist, reference, files.ecf, segments)
    kwids = reference.kwlist.kwids
    if unknown := sorted(set(detections.hits.kwids) - set(kwids)):
        raise InputError(
            f"{kwslist}: {some(unknown)} not in {files.kwlist}; give the list searched for"
        )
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
            if keyword.categories:
                keywords[keyword.kwid]["categories"] = list(map(": ".join, keyword.categories))
    rocs = [keyword["roc"] for keyword in keywords.values()]
    metrics = {
        "format_version": METRICS.version,
        "all": overall,
        "iv": iv,
        "oov": oov,
        "mtwv_star": mtwv_star(iv, oov) if is_classified else None,
        "n_trials": reference.audio.num_trials,
        "machine_aligned_reference": is_machine_aligned(files.rttm),
        "categories": {
            name: measure(judged, selected, keywords)[0]
            for name, selected in _categories(reference.kwlist).items()
        },
        "det": det_curve(judged, np.ones(len(kwids), bool)),
        "det_iv": det_curve(judged, oov_count == 0),
        "det_oov": det_curve(judged, oov_count > 0),
        "roc": np.mean(rocs, axis=0).tolist() if rocs else [],
        "keywords": keywords,
    }
    return metrics, judged


def write_metrics(
    kwslist: Path,
    files: ReferenceFiles,
    out_dir: Path,
    check_decisions: bool,
    segments: Path | None = None,
) -> None:
    """Store what ``score_kwslist`` returns as ``metrics.json``, with the files of ``analysis``."""
    options = files.options() | {"check_decisions": check_decisions}
    inputs = [kwslist, *files.paths(), segments or _segments_near(files.ecf)]
    output = Output(out_dir, METRICS, options, inputs)
    if not output.is_current():
        reference = files.load()
        metrics, judged = _score(kwslist, files, reference, check_decisions, segments)
        summaries = metrics["all"], metrics["iv"], metrics["oov"], *metrics["categories"].values()
        best = [one["mtwv_threshold"] for one in summaries if one["mtwv_threshold"] is not None]
        with output.writing() as work_dir:
            write_json(work_dir / "metrics.json", metrics)
            analysis.write_keyword_table(work_dir / "keywords.csv", metrics["keywords"])
            analysis.write_alignment(work_dir / "alignment.csv", judged, reference)
            analysis.write_curves(work_dir / analysis.CURVES_FILE, judged, best)
            places = Places.around(out_dir) or no_experiment()
            output.info.update(files.options(), paths=list(map(places.name, files.paths())))
    overall = read_metrics(out_dir)["all"]
    names = [name for name in ("atwv", "mtwv", "otwv", "stwv", "map") if overall[name] is not None]
    log.info("%s: %s", out_dir, ", ".join(f"{name.upper()} {overall[name]:.4f}" for name in names))


def reference_of(directory: Path) -> ReferenceFiles:
    """Return the files that the metrics in a directory were scored against."""
    info, places = METRICS.open(directory).info, Places.around(directory) or no_experiment()
    return ReferenceFiles.from_record(info | {"paths": list(map(places.shown, info["paths"]))})


def any_reference(set_dir: Path) -> ReferenceFiles:
    """Return the files that a set's systems were scored against; raise InputError if none was."""
    for directory in sorted(set_dir.iterdir()):
        if METRICS.is_finished(directory):
            return reference_of(directory)
    raise InputError(f"{set_dir}: has no scored system; run stage 10 first, with a reference")


def read_metrics(directory: Path) -> dict[str, Any]:
    """Return what ``write_metrics`` stored; raise InputError if it is missing or stale."""
    return json.loads((METRICS.open(directory).path / "metrics.json").read_bytes())


def _on_scored_tracks(
    detections: Detections, kwslist: Path, reference: Reference, ecf: Path, segments: Path | None
) -> Detections:
    """Babel's s5c writes the utterance as a hit's file, though its times are the recording's."""
    hits, scored_files = detections.hits, {track.file for track in reference.audio.tracks}
    if not hits.tracks or any(track.file in scored_files for track in hits.tracks):
        return detections
    segments = segments or _segments_near(ecf)
    aliases = read_segment_tracks(segments) if segments else {}
    tracks = tuple(aliases.get(track.file, track) for track in hits.tracks)
    if not any(track.file in scored_files for track in tracks):
        raise InputError(
            f"{kwslist}: none of its files, such as '{tracks[0].file}', is in {ecf}; give this "
            "list's ECF, or if those are Kaldi's utterances, the set's `segments`"
        )
    log.info("%s: its files are utterances, which %s maps to recordings", kwslist, segments)
    return replace(detections, hits=replace(hits, tracks=tracks))


def _segments_near(ecf: Path) -> Path | None:
    """Kaldi keeps the ECF in data/SET/kws."""
    candidates = (folder / "segments" for folder in ecf.absolute().parents[:2])
    return next((path for path in candidates if path.is_file()), None)


def _categories(kwlist: KeywordList) -> dict[str, np.ndarray]:
    """Tell which keywords are in each category, with numbered ones in their order."""
    members: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, keyword in enumerate(kwlist.keywords):
        for category in keyword.categories:
            members[category].append(number)
    order = sorted(
        members, key=lambda one: (one[0], one[1].zfill(9) if one[1].isdigit() else one[1])
    )
    numbers = np.arange(len(kwlist.keywords))
    return {": ".join(one): np.isin(numbers, members[one]) for one in order}


def _check_decisions(judged: JudgedHits, kwslist: Path) -> None:
    score = judged.hits.score
    lowest_yes = score[judged.is_yes].min(initial=np.inf)
    above = np.flatnonzero(~judged.is_yes & (score > lowest_yes))
    if len(above):
        raise InputError(
            f"{kwslist}: a NO of '{judged.hits.kwids[judged.hits.keyword[above[0]]]}' scores "
            f"{score[above[0]]}, above a YES at {lowest_yes}, which NIST refuses; normalise the "
            "scores so that one threshold decides, or make `check_decisions` false"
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
