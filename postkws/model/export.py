"""Gather a model's parts into its folder."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from postkws.acoustic.front_ends import load_model
from postkws.acoustic.unit_stats import UNIT_STATS
from postkws.lexicon.lang import LANG
from postkws.model.folder import MODEL
from postkws.store import Output, digest_of
from postkws.tuning.calibrate import load_calibration

log = logging.getLogger(__name__)


def export_model(
    lang_dir: Path,
    stats_dir: Path,
    network_dir: Path | None,
    calibration_dir: Path | None,
    out_dir: Path,
    facts: Mapping[str, Any] | None = None,
) -> None:
    """Copy the parts into a folder that needs nothing outside itself.

    Args:
        network_dir: a network or GMMs. With imported posteriors there is none, and the model
            cannot take audio.
        calibration_dir: of ``best_nolattice``; None for the default one.
        facts: kept in the folder's marker.
    """
    parts = [LANG.open(lang_dir), UNIT_STATS.open(stats_dir)]
    parts += [load_model(network_dir).stored] if network_dir else []
    calibration = load_calibration(calibration_dir, with_lattice=False)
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
        output.info.update(facts or {})
    log.info("%s: written", out_dir)
