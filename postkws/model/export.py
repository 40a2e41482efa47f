"""Gather a model's parts into its folder."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from postkws.acoustic.front_ends import load_model
from postkws.acoustic.recogniser.model import RECOGNISER
from postkws.acoustic.unit_stats import UNIT_STATS
from postkws.combine.calibration import Calibration
from postkws.combine.evidence import CTC_EVIDENCE
from postkws.lexicon.lang import LANG
from postkws.model.folder import MODEL, PLAIN_CALIBRATION_FILE
from postkws.store import Output, Stored, digest_of
from postkws.tuning.calibrate import load_calibration

log = logging.getLogger(__name__)


def export_model(
    lang_dir: Path,
    stats_dir: Path,
    network_dir: Path | None,
    calibration_dir: Path | None,
    out_dir: Path,
    facts: Mapping[str, Any] | None = None,
    without_words: Calibration | None = None,
) -> None:
    """Copy the parts into a folder that needs nothing outside itself.

    Args:
        network_dir: a network or GMMs. With imported posteriors or a recogniser, the model
            cannot take audio.
        calibration_dir: of ``best_nolattice``; None for the default one.
        facts: kept in the folder's marker.
        without_words: for keywords in another script than the language's word list.
    """
    parts = [LANG.open(lang_dir), UNIT_STATS.open(stats_dir)]
    if network_dir and not RECOGNISER.marker(network_dir).exists():
        parts.append(load_model(network_dir).stored)
    calibration = load_calibration(calibration_dir) if calibration_dir else None
    if calibration is None or CTC_EVIDENCE in calibration.names:  # the folder is for word odds
        calibration = Calibration.default(with_lattice=False)
    write_model(parts, calibration, out_dir, facts, without_words)


def write_model(
    parts: Sequence[Stored],
    calibration: Calibration,
    out_dir: Path,
    facts: Mapping[str, Any] | None = None,
    without_words: Calibration | None = None,
) -> None:
    """Copy finished directories into a model folder."""
    # As options and not inputs, so that the folder stays valid wherever it is copied.
    options = {
        "parts": [part.digest for part in parts],
        "calibration": digest_of(calibration.weights.tolist()),
        **(facts or {}),
    }
    output = Output(out_dir, MODEL, options, [])
    if output.is_current():
        return
    with output.writing() as work_dir:
        for part in parts:
            part.copy_to(work_dir)
        calibration.write(work_dir / "calibration.json")
        if without_words:
            without_words.write(work_dir / PLAIN_CALIBRATION_FILE)
        output.info.update(facts or {})
    log.info("%s: written", out_dir)
