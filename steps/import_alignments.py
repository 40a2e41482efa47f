#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Import frame alignments: phone ids, or with --model the transition ids of ali.*.gz.

Example: steps/import_alignments.py --phones phones.txt --model ali/final.mdl 'ark:ali/ali.*.gz' \\
           exp/mine/train/posteriors data/mine/lang exp/mine/train/alignments
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.importing.alignments import import_alignments
from postkws.cli.options import posteriors as options


def main() -> None:
    parser = cli.Parser(__doc__)
    options.add_inventory_options(parser)
    parser.add_argument("alignments", help="a read specifier")
    for name in ("posteriors_dir", "lang_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    import_alignments(
        args.alignments,
        args.posteriors_dir,
        args.lang_dir,
        args.out_dir,
        phones=args.phones,
        model=args.model,
        encoding=args.encoding,
    )


if __name__ == "__main__":
    cli.run(main)
