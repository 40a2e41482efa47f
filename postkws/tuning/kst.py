"""Choose, on a development set, among lattice searches and among scales for KST."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from postkws.combine.normalize import normalize, normalize_as_kaldi
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.hits import HITS, HitList
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.scoring.measures import judge_hits, measure
from postkws.scoring.reference import Reference, ReferenceFiles
from postkws.search.lattice.lattices import LATTICES
from postkws.search.lattice.phrases import open_phrases
from postkws.search.lattice.search import LatticeOptions, hits_of, search_in_jobs
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

KST_CHOICE = Kind("kst_choice", version=1, stage="6")
NTRUE_SCALES = (1.0, 1.5, 2.5, 4.0)
# For an LMWT of 10 these are 7 to 17, as in Babel's scoring. The first of equals is chosen.
_LMWT_TENTHS = (10, 9, 11, 8, 12, 7, 13, 14, 15, 16, 17)


def weights_of_lmwts(lm_weights: Sequence[float], lattices_dir: Path) -> list[float]:
    """Return the acoustic weights that give stored lattices these LMWTs, or the usual ones."""
    if min(lm_weights, default=1) <= 0:
        raise InputError(f"an LMWT of {min(lm_weights):g} is impossible; give numbers above 0")
    scale = LATTICES.open(lattices_dir).info["acoustic_scale"]
    return [1 / (one * scale) for one in lm_weights] or [10 / tenths for tenths in _LMWT_TENTHS]


def tune_kst(
    candidates: Sequence[Path], scales: Sequence[float], files: ReferenceFiles, out_dir: Path
) -> None:
    """Write the name of the candidate with the best MTWV to ``best``, and its ``ntrue_scale``."""
    options = {**files.options(), "names": [path.name for path in candidates], "scales": scales}
    stored = [HITS.open(path) for path in candidates]
    output = Output(out_dir, KST_CHOICE, options, [*stored, *files.paths()])
    if output.is_current():
        return
    reference = files.load()
    trials = [
        _best_scale(HitList.load(one.path), reference, scales, one.info.get("is_kaldis", False))
        for one in stored
    ]
    best = max(range(len(trials)), key=lambda number: trials[number][0])
    (mtwv, scale), name = trials[best], candidates[best].name
    with output.writing() as work_dir:
        write_lines(work_dir / "best", [name])
        write_lines(work_dir / "ntrue_scale", [str(scale)])
        output.info["choice"] = f"Ntrue scale {scale:g}"
    log.info("%s: %s with Ntrue scale %g gives MTWV %.4f", out_dir, name, scale, mtwv)


def tune_lattices(
    directories: Sequence[Path],
    candidates: Sequence[LatticeOptions],
    scales: Sequence[float],
    files: ReferenceFiles,
    out_dir: Path,
    runner: Runner,
) -> None:
    """Store the search with the best MTWV and its ``ntrue_scale``, and all trials in a table.

    Args:
        directories: of the phrases, the lattices and the posteriors.
    """
    lattices = LATTICES.open(directories[1])
    options = {**files.options(), "tried": list(map(asdict, candidates)), "scales": scales}
    phrases = open_phrases(directories[0])
    output = Output(out_dir, KST_CHOICE, options, [phrases, lattices, *files.paths()])
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.at_most(len(candidates)).run(
            _score_searches,
            work_dir,
            "scoring the searches",
            directories=directories,
            searches=search_in_jobs(directories, candidates, work_dir, runner),
            max_hits=candidates[0].max_hits,
            scales=scales,
            reference=files.record(),
        )
        trials = [trial for job in jobs for trial in job.result()]
        best = max(range(len(trials)), key=lambda number: trials[number][0])
        chosen, (mtwv, scale) = candidates[best], trials[best]
        lines = [
            f"{_describe(one, lattices.info)}, Ntrue scale {own_scale:g}: MTWV {own_mtwv:.4f}"
            for one, (own_mtwv, own_scale) in zip(candidates, trials, strict=True)
        ]
        write_lines(work_dir / "tried.txt", lines)
        write_lines(work_dir / "ntrue_scale", [str(scale)])
        output.info.update(
            search={"acoustic_weight": chosen.acoustic_weight, "word_penalty": chosen.word_penalty},
            lm_weight=1 / (chosen.acoustic_weight * lattices.info["acoustic_scale"]),
            choice=f"{_describe(chosen, lattices.info)}, Ntrue scale {scale:g}",
        )
    log.info("%s: dev chose %s, with MTWV %.4f", out_dir, output.info["choice"], mtwv)


def tuned_ntrue_scale(directory: Path) -> float:
    """Return the scale that either kind of tuning stored."""
    return float((KST_CHOICE.open(directory).path / "ntrue_scale").read_text())


def _describe(options: LatticeOptions, info: dict[str, Any]) -> str:
    if "is_kaldis" not in info:
        return f"acoustic weight {options.acoustic_weight:g}"
    lm_weight = 1 / (options.acoustic_weight * info["acoustic_scale"])
    return f"LMWT {lm_weight:.4g}, word insertion penalty {options.word_penalty:g}"


def _score_searches(
    job: Job,
    directories: list[str],
    searches: list[list[str]],
    max_hits: int,
    scales: list[float],
    reference: dict[str, Any],
) -> list[tuple[float, float]]:
    loaded = ReferenceFiles.from_record(reference).load()
    is_kaldis = "is_kaldis" in LATTICES.open(Path(directories[1])).info
    return [
        _best_scale(hits_of(directories, parts, max_hits), loaded, scales, is_kaldis)
        for parts in job.track(job.share(searches))
    ]


def _best_scale(
    hits: HitList, reference: Reference, scales: Sequence[float], is_kaldis: bool
) -> tuple[float, float]:
    """Return the best MTWV, and the scale that gives it."""
    # KST keeps each keyword's order, so one pairing serves every scale.
    judged, trials = judge_hits(hits, reference), []
    for scale in scales:
        if is_kaldis:
            scaled = judge_hits(
                normalize_as_kaldi(hits, reference.audio.duration_s, scale), reference
            )
        else:
            scaled = replace(judged, hits=normalize(judged.hits, "kst", judged.num_trials, scale))
        trials.append((measure(scaled)[0]["mtwv"] or 0.0, scale))
    return max(trials, key=lambda trial: trial[0])
