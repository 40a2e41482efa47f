"""The training of the weights and calibrations that ship in postkws/defaults."""
