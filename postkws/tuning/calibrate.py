"""Fit the calibration of `best` on a development set, and apply it to any set."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from postkws.combine.calibration import Calibration, decision_scores
from postkws.combine.derived import LATTICE, with_rescaled
from postkws.combine.evidence import UNHEARD, Evidence
from postkws.errors import InputError
from postkws.hits import HITS
from postkws.scoring.pairing import label_hits
from postkws.scoring.reference import Reference, ReferenceFiles
from postkws.search.transcript import is_transcript
from postkws.store import Kind, Output, Stored, digest_of

log = logging.getLogger(__name__)

CALIBRATION = Kind("calibration", version=1, stage="9")
# The precision of the prior on the weights: around zero, and around the default model.
FRESH_STIFFNESS = 15.0
ADAPTING_STIFFNESS = 20.0


def label(evidence: Evidence, reference: Reference) -> tuple[Evidence, np.ndarray]:
    """Return the hits within the scored audio, and which of them are correct."""
    rows, is_correct = label_hits(evidence.hits, reference)
    return evidence.take(rows), is_correct


def calibrate(
    hits_dir: Path,
    lattice_dir: Path | None,
    files: ReferenceFiles,
    out_dir: Path,
    extra_dirs: Sequence[Path] = (),
) -> None:
    """Store the default calibration, adapted to a set's hits and its reference."""
    evidence = Evidence.load(hits_dir, lattice_dir, extra_dirs)
    model = default_calibration(evidence)
    options = {**files.options(), "start": digest_of(model.weights.tolist())}
    output = Output(
        out_dir,
        CALIBRATION,
        options,
        [*_stored(hits_dir, lattice_dir, *extra_dirs), *files.paths()],
    )
    if output.is_current():
        return
    evidence, is_correct = label(evidence, files.load())
    if is_correct.any():
        model = model.extended(evidence.names, evidence.table)
        model = model.fitted(evidence.columns(model.names), is_correct, ADAPTING_STIFFNESS)
    else:
        log.warning("%s: no hit is correct, so the default calibration stays", hits_dir)
    with output.writing() as work_dir:
        model.write(work_dir / "calibration.json")
    log.info(
        "%s: fitted to %d hits, %d of them correct", out_dir, len(is_correct), is_correct.sum()
    )


def store_calibration(model: Calibration, out_dir: Path) -> None:
    """Store a model that was fitted elsewhere."""
    output = Output(out_dir, CALIBRATION, {"model": digest_of(model.weights.tolist())}, [])
    if not output.is_current():
        with output.writing() as work_dir:
            model.write(work_dir / "calibration.json")


def default_calibration(evidence: Evidence) -> Calibration:
    """Return the one that ships for such evidence. That of CTC models gives ``L`` no weight."""
    if evidence.is_of_ctc:
        return Calibration.of_ctc().extended(evidence.names, evidence.table)
    return Calibration.default(LATTICE in evidence.names, UNHEARD in evidence.names)


def load_calibration(directory: Path) -> Calibration:
    """Return the calibration of its own directory, or of a model folder."""
    if not (directory / "model.info.json").exists():
        CALIBRATION.open(directory)
    return Calibration.read(directory / "calibration.json")


def apply_calibration(
    hits_dir: Path,
    lattice_dir: Path | None,
    calibration_dir: Path | None,
    num_trials: int,
    out_dir: Path,
    extra_dirs: Sequence[Path] = (),
) -> None:
    """Store hits whose threshold is 0.5, with their probabilities in ``probabilities.npy``."""
    evidence = Evidence.load(hits_dir, lattice_dir, extra_dirs)
    model = load_calibration(calibration_dir) if calibration_dir else default_calibration(evidence)
    if (LATTICE in model.names) != (lattice_dir is not None):
        raise InputError(f"{calibration_dir}: give lattice hits here if and only if it had them")
    if (UNHEARD in model.names) != is_transcript(lattice_dir):
        raise InputError(f"{lattice_dir}: only one of dev and this set has a transcript; give both")
    options = {"num_trials": num_trials, "model": digest_of(model.weights.tolist())}
    output = Output(out_dir, HITS, options, _stored(hits_dir, lattice_dir, *extra_dirs))
    if output.is_current():
        return
    if missing := [name for name in model.names if name not in with_rescaled(evidence.names)]:
        raise InputError(f"{calibration_dir}: was fitted with the hits of {missing[0]}; give them")
    probabilities = model.probabilities(evidence).ranked()
    with output.writing() as work_dir:
        decision_scores(probabilities, num_trials).save(work_dir)
        np.save(work_dir / "probabilities.npy", probabilities.score)


def _stored(*directories: Path | None) -> list[Stored]:
    return [HITS.open(directory) for directory in directories if directory]
