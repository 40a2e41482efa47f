"""A trained model as one folder: language, unit statistics, calibration, and any front end."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from postkws.acoustic.front_ends import has_model, load_model
from postkws.acoustic.interface import AcousticModel
from postkws.acoustic.unit_stats import UNIT_STATS
from postkws.errors import InputError
from postkws.lexicon.lang import LANG
from postkws.store import Kind, Output, digest_of

log = logging.getLogger(__name__)

MODEL = Kind("model", version=1, stage="9")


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
    from postkws.tuning.calibrate import load_calibration  # a search needs none of the scoring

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


def find_model(directory: Path) -> Path:
    """Return a model folder, given itself or the experiment or index that holds it."""
    if not directory.is_dir():
        raise InputError(f"{directory}: no such directory; give a model, an index or an experiment")
    if MODEL.marker(directory).exists():
        return MODEL.open(directory).path
    if not (directory / "model").is_dir():
        raise InputError(
            f"{directory}: holds no model; make one with 'postkws train', or run the recipe to "
            "stage 9 with best_nolattice among its systems"
        )
    return MODEL.open(directory / "model").path


def digest_of_parts(model_dir: Path) -> str:
    """Return what equal models share, whenever they were made; "" if the marker is damaged."""
    parts = MODEL.stated_options(model_dir).get("parts")
    return digest_of(parts) if parts else ""


def require_front_end(model_dir: Path) -> Path:
    """Return a model folder; raise InputError if it cannot take audio."""
    if not has_model(model_dir):
        raise InputError(f"{model_dir}: has no network; use a model that was trained from audio")
    return model_dir


def front_end_of(model_dir: Path) -> AcousticModel:
    """Return a model folder's front end; raise InputError if it cannot take audio."""
    return load_model(require_front_end(model_dir))
