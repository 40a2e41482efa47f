#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Turn pronounced keywords into binary or average posteriorgram queries.

Example: steps/make_queries.py --kind avg data/czech/keywords exp/czech/{unit_stats,queries/avg}
"""

from pathlib import Path

from postkws import cli
from postkws.query.queries import QUERY_KINDS, QueryOptions, make_queries


def main() -> None:
    parser = cli.Parser(__doc__)
    default = QueryOptions()
    parser.add_argument("--kind", choices=QUERY_KINDS, default=default.kind, help="of query")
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
    for name in ("keywords_dir", "stats_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    options = QueryOptions(args.kind, args.unit_duration, args.optional_silence, args.max_readings)
    make_queries(args.keywords_dir, args.stats_dir, args.out_dir, options)


if __name__ == "__main__":
    cli.run(main)
