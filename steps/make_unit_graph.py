#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Build the decoding graph of a loop of units, with a bigram of the training alignments.

Example: steps/make_unit_graph.py exp/czech/{unit_stats,train/{posteriors,alignments},unit_graph}
"""

from pathlib import Path

from postkws import cli
from postkws.search.subword.graph import make_unit_graph


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--insertion-penalty", type=cli.finite_float, default=-1.0, help="of a unit, in nats"
    )
    parser.add_argument("--model", type=cli.optional_path, help="use its own HMM states")
    for name in ("stats_dir", "posteriors_dir", "alignments_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    training = args.posteriors_dir, args.alignments_dir
    make_unit_graph(args.stats_dir, training, args.model, args.out_dir, args.insertion_penalty)


if __name__ == "__main__":
    cli.run(main)
