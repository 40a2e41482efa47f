#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Adapt the model that turns the spotter's evidence into probabilities to a development set.

Example: steps/calibrate.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/{dev/raw/spotter,calibration/mine}
"""

from pathlib import Path

from postkws import cli
from postkws.options.reference import add_reference_options, reference_files
from postkws.scoring.calibrate import calibrate


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument("--lattice-hits", type=cli.optional_path, help="raw hits of L, as evidence")
    parser.add_argument(
        "--extra-hits", type=Path, action="append", default=[], help="raw hits of one more system"
    )
    for name in ("spotter_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    calibrate(
        args.spotter_dir, args.lattice_hits, reference_files(args), args.out_dir, args.extra_hits
    )


if __name__ == "__main__":
    cli.run(main)
