#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Copy a set through a generated telephone line, room or noise; see docs/results.md.

Example: steps/degrade_data.py --channel telephone data/czech/eval data/czech/telephone_eval
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.degrading import CHANNELS, degrade_set


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--channel", choices=CHANNELS, required=True, help="to pass it through")
    parser.add_argument("--seed", type=cli.whole_number, default=0, help="of echoes and noise")
    parser.add_argument("source", type=Path, help="a data directory or a folder of audio")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    degrade_set(args.source, args.out_dir, args.channel, args.seed)


if __name__ == "__main__":
    cli.run(main)
