#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fix a system's YES/NO threshold on a development set.

Example: steps/tune_threshold.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/dev/sdtw_bin_sto{,}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.tuning.threshold import tune_threshold


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument("hits_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    tune_threshold(args.hits_dir, reference_files(args), args.out_dir)


if __name__ == "__main__":
    cli.run(main)
