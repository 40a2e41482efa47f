#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Turn the word times of a CTM into a ref.rttm that is marked as machine-aligned.

Example: steps/convert_ctm.py dev.ctm data/mine/dev exp/mine/dev/reference
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.align.forced import convert_ctm


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_encoding_option()
    for name in ("ctm", "data_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    convert_ctm(args.ctm, args.data_dir, args.out_dir, args.encoding)


if __name__ == "__main__":
    cli.run(main)
