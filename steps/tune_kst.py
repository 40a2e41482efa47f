#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Choose the best of some imported hit lists, and its scale for KST, on a development set.

Example: steps/tune_kst.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/dev/raw/L exp/czech/kst
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.tuning.kst import NTRUE_SCALES, tune_kst


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument("--ntrue-scale", type=cli.auto_float, default="auto", help="to fix it")
    parser.add_argument("hits_dirs", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    scales = [args.ntrue_scale] if args.ntrue_scale else NTRUE_SCALES
    tune_kst(args.hits_dirs, scales, reference_files(args), args.out_dir)


if __name__ == "__main__":
    cli.run(main)
