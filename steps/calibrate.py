#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Adapt the model that turns word-odds evidence into probabilities to a development set.

Example: steps/calibrate.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/{dev/raw/spotter,calibration/mine}
"""

from postkws import cli
from postkws.cli.options.evidence import add_evidence_arguments
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.tuning.calibrate import calibrate


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    add_evidence_arguments(parser)
    args = parser.parse_args()
    calibrate(
        args.spotter_dir, args.lattice_hits, reference_files(args), args.out_dir, args.extra_hits
    )


if __name__ == "__main__":
    cli.run(main)
