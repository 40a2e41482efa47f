#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Turn pronounced keywords into posteriorgram queries.

Example: steps/make_queries.py --kind avg data/czech/keywords exp/czech/{unit_stats,queries/avg}
"""

from pathlib import Path

from postkws import cli
from postkws.query.making import make_queries
from postkws.query.queries import QUERY_KINDS, QueryOptions


def main() -> None:
    parser = cli.Parser(__doc__)
    default = QueryOptions()
    parser.add_argument(
        "--kind", type=cli.method(QUERY_KINDS), default=default.kind, help="of query"
    )
    parser.add_argument(
        "--unit-duration",
        type=cli.positive_float,
        default=default.unit_duration_s,
        help="seconds of each unit in a binary query",
    )
    parser.add_argument(
        "--optional-silence", type=cli.boolean, default="true", help="between a phrase's words"
    )
    parser.add_argument(
        "--max-readings", type=cli.positive_int, default=default.max_readings, help="of a keyword"
    )
    parser.add_argument(
        "--distance", type=cli.method(("logcos", "cos", "euc")), default="logcos", help="to frames"
    )
    parser.add_argument("--similarity", type=Path, help="a learned one, in place of the distance")
    parser.add_argument(
        "--training", type=Path, nargs=2, metavar=("POSTERIORS", "ALIGNMENTS"), help="for ex and cd"
    )
    parser.add_argument("--seed", type=int, default=default.seed, help="for ex and cd")
    for name in ("keywords_dir", "stats_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    options = QueryOptions(
        args.kind, args.unit_duration, args.optional_silence, args.max_readings, args.seed
    )
    make_queries(
        args.keywords_dir,
        args.stats_dir,
        args.out_dir,
        options,
        distance=args.similarity or args.distance,
        training=args.training,
    )


if __name__ == "__main__":
    cli.run(main)
