#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train the costs of lexical access, by setting decoded units against those that were said.

Example: steps/train_access_costs.py dev.rttm data/czech/lang \\
           exp/czech/{dev/{posteriors,unit_strings},access_costs}
"""

from pathlib import Path

from postkws import cli
from postkws.search.subword.costs import store_costs


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_encoding_option()
    parser.add_argument("reference", type=Path, help="an RTTM, or a directory of alignments")
    for name in ("lang_dir", "posteriors_dir", "strings_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    store_costs(
        args.reference,
        args.lang_dir,
        args.posteriors_dir,
        args.strings_dir,
        args.out_dir,
        args.encoding,
    )


if __name__ == "__main__":
    cli.run(main)
