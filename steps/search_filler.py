#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Spot keywords with a loop of keywords and unit fillers.

Example: steps/search_filler.py exp/czech/{queries/bin,unit_stats,eval/{posteriors,raw/filler}}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.front_end import add_front_end_option
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.jobs.launch import Runner
from postkws.search.filler.loops import FillerOptions
from postkws.search.filler.search import search_filler


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--beam", type=cli.positive_float, default=FillerOptions.beam, help="in nats"
    )
    add_max_hits_option(parser)
    add_front_end_option(parser)
    parser.add_job_options()
    for name in ("queries_dir", "stats_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    speech, runner = (
        (args.stats_dir, args.posteriors_dir, args.front_end),
        Runner(args.nj, args.cmd),
    )
    options = FillerOptions(args.beam)
    search_filler(args.queries_dir, speech, args.out_dir, options, max_hits(args), runner)


if __name__ == "__main__":
    cli.run(main)
