#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fit the calibrations that ship with the package, on the dev sets of finished experiments.

Where their L is a transcript, it fits the one for that case, and otherwise the other two.

Example: lab/fit_default_calibration.py exp/{czech,librispeech_posteriors}/dev postkws/defaults
"""

from pathlib import Path

from lab.training.ablation import LabelledSet, fit_afresh
from postkws import cli
from postkws.combine.calibration import default_file
from postkws.combine.derived import LATTICE, REPEAT_EVIDENCE
from postkws.combine.evidence import UNHEARD


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("dev_dirs", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    sets = [LabelledSet(directory) for directory in args.dev_dirs]
    args.out_dir.mkdir(parents=True, exist_ok=True)
    kinds = {UNHEARD in one.evidence.names for one in sets}
    if len(kinds) > 1:
        parser.error("L is a transcript in only some of the sets")
    fit_afresh(sets).write(args.out_dir / default_file(True, True in kinds))
    if True not in kinds:
        alone = fit_afresh(sets, [LATTICE, *REPEAT_EVIDENCE])
        alone.write(args.out_dir / default_file(False, False))


if __name__ == "__main__":
    cli.run(main)
