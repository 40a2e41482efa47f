#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Normalise the scores of a hit list, keyword by keyword.

Example: steps/normalize.py --method sto exp/czech/eval/{raw/sdtw_bin,sdtw_bin_sto}
"""

from pathlib import Path

from postkws import cli
from postkws.combine.normalize import METHODS, run_normalize
from postkws.formats.ecf import read_ecf
from postkws.scoring.reference import ScoredAudio


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--method", choices=METHODS, default="sto", help="see docs/fusion.md")
    parser.add_argument("--ecf", type=Path, help="for kst: the audio that was searched")
    parser.add_argument("--ntrue-scale", type=cli.positive_float, default=1.0, help="for kst")
    parser.add_argument("hits", type=Path, help="a directory of hits, or a kwslist.xml")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    num_trials = ScoredAudio(read_ecf(args.ecf)).num_trials if args.ecf else 0
    run_normalize(args.hits, args.out_dir, args.method, num_trials, args.ntrue_scale)


if __name__ == "__main__":
    cli.run(main)
