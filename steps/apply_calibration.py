#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Turn word-odds evidence into probabilities, and those into scores with a threshold of 0.5.

Example: steps/apply_calibration.py --ecf data/czech/eval/ecf.xml \\
           exp/czech/eval/{raw/spotter,best_nolattice}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.evidence import add_evidence_arguments
from postkws.formats.nist.ecf import read_ecf
from postkws.scoring.reference import ScoredAudio
from postkws.tuning.calibrate import apply_calibration


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--ecf", type=Path, required=True, help="the audio that was searched")
    parser.add_argument("--calibration", type=cli.optional_path, help="the default if not given")
    add_evidence_arguments(parser)
    args = parser.parse_args()
    num_trials = ScoredAudio(read_ecf(args.ecf)).num_trials
    apply_calibration(
        args.spotter_dir,
        args.lattice_hits,
        args.calibration,
        num_trials,
        args.out_dir,
        args.extra_hits,
    )


if __name__ == "__main__":
    cli.run(main)
