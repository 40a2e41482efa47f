#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make queries of spoken examples: the posteriors of utterances named KWID or KWID#anything.

Example: steps/make_spoken_queries.py exp/mine/{examples/posteriors,queries/spoken}
"""

from pathlib import Path

from postkws import cli
from postkws.query.making import make_spoken_queries


def main() -> None:
    parser = cli.Parser(__doc__)
    for name in ("posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    make_spoken_queries(args.posteriors_dir, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
