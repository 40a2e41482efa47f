#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Cluster posterior vectors: all frames together, or with --alignments each unit apart.

Example: steps/make_codebook.py --size 1.2 exp/czech/eval/{posteriors,sym_codebook}
"""

from pathlib import Path

from postkws import cli
from postkws.search.symbolic.codebook import make_codebook


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--alignments", type=cli.optional_path, help="of these posteriors")
    parser.add_argument(
        "--size", type=cli.positive_float, required=True, help="centres for each unit"
    )
    parser.add_argument("--seed", type=int, default=0, help="of k-means")
    for name in ("posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    make_codebook(args.posteriors_dir, args.alignments, args.out_dir, args.size, args.seed)


if __name__ == "__main__":
    cli.run(main)
