#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Choose a weight for each member of a fusion on a development set, for fuse.py --tuned.

Example: steps/tune_fusion.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/{dev/{L,filler},weights/mine}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.systems import FUSION_METHODS
from postkws.tuning.fusion import tune_fusion


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument(
        "--method", type=cli.method(FUSION_METHODS), default="sum", help="of merging"
    )
    parser.add_argument("members", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    tune_fusion(args.members, args.method, reference_files(args), args.out_dir)


if __name__ == "__main__":
    cli.run(main)
