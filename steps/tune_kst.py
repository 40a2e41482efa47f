#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Choose the best of several lattice searches, and its scale for KST, on a development set.

Example: steps/tune_kst.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/dev/raw/L_* exp/czech/kst
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.tuning.kst import tune_kst


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument("hits_dirs", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    tune_kst(args.hits_dirs, reference_files(args), args.out_dir)


if __name__ == "__main__":
    cli.run(main)
