#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Build the decoding graph from the lexicon and an n-gram model of the training text.

Example: steps/make_graph.py data/czech/lang exp/czech/{train/posteriors,graph}
"""

from pathlib import Path

from postkws import cli
from postkws.search.lattice.graph import make_graph


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--order", type=cli.positive_int, default=2, help="of the n-gram model")
    for name in ("lang_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    make_graph(args.lang_dir, args.posteriors_dir, args.out_dir, args.order)


if __name__ == "__main__":
    cli.run(main)
