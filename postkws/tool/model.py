"""A trained model as one folder: language, unit statistics, calibration, and any network."""

import logging
from pathlib import Path

from postkws.acoustic.model import NETWORK
from postkws.acoustic.unit_stats import UNIT_STATS
from postkws.errors import InputError
from postkws.lexicon.lang import LANG
from postkws.scoring.calibrate import load_calibration
from postkws.store import Kind, Output, digest_of

log = logging.getLogger(__name__)

MODEL = Kind("model", version=1, stage="9")


def export_model(
    lang_dir: Path,
    stats_dir: Path,
    network_dir: Path | None,
    calibration_dir: Path | None,
    out_dir: Path,
) -> None:
    """Copy the parts into a folder that needs nothing outside itself.

    Args:
        network_dir: None where the posteriors were imported; such a model cannot index audio.
        calibration_dir: of ``best_nolattice``; None for the default one.
    """
    parts = [LANG.open(lang_dir), UNIT_STATS.open(stats_dir)]
    parts += [NETWORK.open(network_dir)] if network_dir else []
    calibration = load_calibration(calibration_dir, with_lattice=False)
    # As options and not inputs, so that the folder stays valid wherever it is copied.
    options = {
        "parts": [part.digest for part in parts],
        "calibration": digest_of(calibration.weights.tolist()),
    }
    output = Output(out_dir, MODEL, options, [])
    if output.is_current():
        return
    with output.writing() as work_dir:
        for part in parts:
            part.copy_to(work_dir)
        calibration.write(work_dir / "calibration.json")
    log.info("%s: written", out_dir)


def find_model(directory: Path) -> Path:
    """Return a model folder, given itself or the experiment or index that holds it."""
    if not directory.is_dir():
        raise InputError(f"{directory}: no such directory; give an experiment such as exp/czech")
    return MODEL.open(directory if MODEL.marker(directory).exists() else directory / "model").path
