#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Score the filler spotter's hits again, by lexical access in the units decoded during them.

Example: steps/check_hits.py --checker exp/czech/{checker,queries/bin,access_costs} \\
           exp/czech/eval/{posteriors,unit_strings,raw/{filler,hybrid}}
"""

from pathlib import Path

from postkws import cli
from postkws.search.subword.hybrid import INPUTS, check_hits


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--checker", type=cli.optional_path, help="an untuned one if not given")
    for name in (*INPUTS, "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    check_hits({name: getattr(args, name) for name in INPUTS}, args.checker, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
