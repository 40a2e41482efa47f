#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fit the calibrations that ship with the package, on the dev sets of finished experiments.

Example: utils/fit_default_calibration.py exp/{librispeech_posteriors,czech}/dev postkws/defaults
"""

from pathlib import Path

from postkws import cli
from postkws.combine.evidence import LATTICE
from postkws.tuning.ablation import LabelledSet, fit_afresh


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("dev_dirs", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    sets = [LabelledSet(directory) for directory in args.dev_dirs]
    args.out_dir.mkdir(parents=True, exist_ok=True)
    fit_afresh(sets).write(args.out_dir / "best.json")
    fit_afresh(sets, [LATTICE]).write(args.out_dir / "best_nolattice.json")


if __name__ == "__main__":
    cli.run(main)
