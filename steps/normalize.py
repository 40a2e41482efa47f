#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Normalise the scores of a hit list, keyword by keyword.

Example: steps/normalize.py --method sto exp/czech/eval/{raw/sdtw_bin,sdtw_bin_sto}
"""

from pathlib import Path

from postkws import cli
from postkws.combine.normalize import METHODS, run_normalize
from postkws.formats.nist.ecf import read_ecf
from postkws.scoring.reference import ScoredAudio


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--method", type=cli.method(METHODS), default="sto", help="see docs/fusion.md"
    )
    parser.add_argument("--ecf", type=Path, help="for kst: the audio that was searched")
    parser.add_argument(
        "--ntrue-scale",
        type=cli.auto_float,
        default=1.0,
        help="for kst; auto is 1 for Kaldi's hits, and else 1.5",
    )
    parser.add_argument("--tuned", type=cli.optional_path, help="whose Ntrue scale to take instead")
    parser.add_argument("hits", type=Path, help="a directory of hits, or a kwslist.xml")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    duration_s = ScoredAudio(read_ecf(args.ecf)).duration_s if args.ecf else 0
    ntrue_scale = args.ntrue_scale
    if args.tuned:
        from postkws.tuning.kst import tuned_ntrue_scale  # numba is slow to import

        ntrue_scale = tuned_ntrue_scale(args.tuned)
    run_normalize(args.hits, args.out_dir, args.method, duration_s, ntrue_scale)


if __name__ == "__main__":
    cli.run(main)
