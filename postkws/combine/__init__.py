"""From raw hits to comparable scores: normalisation, fusion and calibration."""
