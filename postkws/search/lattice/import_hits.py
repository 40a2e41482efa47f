"""Bring the hits of Kaldi's own keyword search into a hit list."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError, some
from postkws.formats.kaldi.datadir import Utterance, tracks_by_name
from postkws.formats.kaldi.results import hit_files, read_results
from postkws.formats.nist.kwslist import decision_threshold, read_kwslist
from postkws.formats.text import read_symbols
from postkws.hits import HITS, HitList
from postkws.lexicon.keywords import KEYWORDS, PronouncedKeyword, load_keywords
from postkws.search.transcript import import_transcript, transcript_files
from postkws.store import Output

log = logging.getLogger(__name__)

SCORE_KINDS = ("auto", "cost", "posterior", "normalized", "own")


def import_hits(
    patterns: str,
    data_dir: Path,
    keywords_dir: Path,
    out_dir: Path,
    *,
    utterance_map: Path | None = None,
    scores: str = "auto",
    lang_dir: Path | None = None,
    lm_weight: float = 10.0,
    allows_no_oov: bool = False,
) -> None:
    """Store kwslist.xml, ``result.*.gz`` or ``results`` files, as probabilities.

    CTM and JSON files are instead searched as a transcript, in the spelling of ``lang_dir``.

    Args:
        patterns: one or more, with spaces between. The OOV list that lies beside one is added.
        utterance_map: Kaldi's ``utter_id`` or ``utt.map``, for results with numbered utterances.
        scores: one of SCORE_KINDS. ``auto`` goes by the names that Kaldi gives its files, and
            so does ``own``, but it takes an XML list's scores and threshold as they are.
        lm_weight: ``LMWT`` in a pattern stands for the nearest one that Kaldi searched with.
        allows_no_oov: accept hits of no OOV keyword, where no list of those is found either.

    Raises:
        InputError: if a file is faulty or of another set, or the OOV hits are missing.
    """
    if paths := transcript_files(patterns):
        import_transcript(paths, data_dir, keywords_dir, lang_dir, out_dir)
        return
    paths = hit_files(patterns, lm_weight)
    kinds = {_score_kind(path, scores) for path in paths}
    if "normalized" in kinds and len(kinds) > 1:
        raise InputError(f"{patterns}: only some of these are normalised; give lists of one kind")
    inputs = [DATA.open(data_dir), KEYWORDS.open(keywords_dir), utterance_map, *paths]
    output = Output(out_dir, HITS, {"scores": sorted(kinds), "no_oov": allows_no_oov}, inputs)
    if output.is_current():
        return
    utterances, keywords = load_utterances(data_dir), load_keywords(keywords_dir)
    numbered = read_symbols(utterance_map) if utterance_map else None
    tracks = sorted({utterance.track for utterance in utterances})
    lists = []
    for path in paths:
        hits = _read(path, utterances, numbered)
        if unknown := sorted(set(hits.kwids) - {keyword.kwid for keyword in keywords}):
            raise InputError(f"{path}: {some(unknown)} not in the keywords; use Kaldi's kwlist.xml")
        hits = _as_probabilities(hits, _score_kind(path, scores), path)
        lists.append(hits.renumbered([keyword.kwid for keyword in keywords], tracks))
    hits = HitList.joined(lists).ranked()
    if not allows_no_oov and not any("oov_kws" in path.parent.name for path in paths):
        _require_oov_hits(hits, keywords, patterns)
    with output.writing() as work_dir:
        hits.save(work_dir)
        if "own" in kinds:
            output.info["default_threshold"] = min(map(decision_threshold, paths))
        output.info.update(
            is_normalized="normalized" in kinds, is_kaldis=kinds <= {"cost", "posterior"}
        )
    log.info("%s: %d hits of %s", out_dir, len(hits), some(paths))


def _score_kind(path: Path, told: str) -> str:
    if told not in ("auto", "own") or (told == "own" and ".xml" in path.suffixes):
        return told
    if ".xml" in path.suffixes:
        return "posterior" if "unnormalized" in path.name else "normalized"
    return "normalized" if path.parent.name == "details" else "cost"


def _read(path: Path, utterances: Sequence[Utterance], numbered: dict[int, str] | None) -> HitList:
    if ".xml" not in path.suffixes:
        return read_results(path, utterances, numbered)
    # Kaldi may name the utterance or the recording, but its times are always the recording's.
    aliases = tracks_by_name(utterances)
    known = set(aliases.values())
    hits = read_kwslist(path, file_ids={*aliases, *(track.file for track in known)}).hits
    if strange := [t.file for t in hits.tracks if t not in known and t.file not in aliases]:
        raise InputError(f"{path}: {some(strange)} not in the data; give this set's hit list")
    return replace(hits, tracks=tuple(t if t in known else aliases[t.file] for t in hits.tracks))


def _as_probabilities(hits: HitList, kind: str, path: Path) -> HitList:
    if kind == "cost":
        if len(hits) > 100 and hits.score.max() <= 1:
            log.warning("%s: no cost is above 1; if these are probabilities, say so", path)
        return hits.with_scores(np.exp(-hits.score.clip(min=0)))
    if kind != "own" and len(outside := hits.score[(hits.score < 0) | (hits.score > 1.001)]):
        raise InputError(
            f"{path}: {outside[0]} is not a probability; if these are costs, set "
            "lattice_scores=cost"
        )
    return hits


def _require_oov_hits(hits: HitList, keywords: Sequence[PronouncedKeyword], patterns: str) -> None:
    """A baseline that lacks its proxies would overstate what a fusion gains on OOV keywords."""
    is_oov = np.array([keyword.oov_count > 0 for keyword in keywords])
    if is_oov.any() and not is_oov[hits.keyword].any():
        raise InputError(
            f"{patterns}: has no hit of any of the {is_oov.sum()} OOV keywords; add Kaldi's list "
            "of those (oov_kws_*), or give the lattices instead, or set allow_no_oov_hits=true"
        )
