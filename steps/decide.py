#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Say YES or NO to each hit, and write NIST's kwslist.xml.

Example: steps/decide.py --tuned exp/czech/dev/sdtw_bin_sto \\
           data/czech/keywords exp/czech/eval/sdtw_bin_sto{,}
"""

from pathlib import Path

from postkws import cli
from postkws.tuning.threshold import decide


def main() -> None:
    parser = cli.Parser(__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--tuned", type=cli.optional_path, help="output of tune_threshold.py")
    choice.add_argument("--threshold", type=cli.finite_float, help="in place of the default one")
    parser.add_argument("--raw", type=cli.optional_path, help="hits for kwslist.unnormalized.xml")
    for name in ("keywords_dir", "hits_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    decide(
        args.hits_dir,
        args.keywords_dir,
        args.out_dir,
        threshold=args.tuned or args.threshold,
        system_id=args.out_dir.resolve().name,
        raw_dir=args.raw,
    )


if __name__ == "__main__":
    cli.run(main)
