#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Learn the sigmoid similarity from friend and foe frames of the training alignments.

Example: steps/train_similarity.py exp/czech/{train/{posteriors,alignments},similarity/sig}
"""

from pathlib import Path

from postkws import cli
from postkws.query.similarity import make_similarity


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--asymmetric", type=cli.boolean, default="false", help="learn the query model too"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the pairs")
    for name in ("posteriors_dir", "alignments_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    make_similarity(
        args.posteriors_dir, args.alignments_dir, args.out_dir, args.asymmetric, args.seed
    )


if __name__ == "__main__":
    cli.run(main)
