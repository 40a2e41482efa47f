#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Normalise the scores of a hit list, keyword by keyword.

Example: steps/normalize.py --method sto exp/czech/eval/{raw/sdtw_bin,sdtw_bin_sto}
"""

from pathlib import Path

from postkws import cli
from postkws.normalize import METHODS, run_normalize


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--method", choices=METHODS, default="sto", help="see docs/search.md")
    parser.add_argument("hits", type=Path, help="a directory of hits, or a kwslist.xml")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    run_normalize(args.hits, args.out_dir, args.method)


if __name__ == "__main__":
    cli.run(main)
