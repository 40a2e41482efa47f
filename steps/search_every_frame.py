#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Search the symbol of every frame, so that the durations of a query count.

Example: steps/search_every_frame.py exp/czech/{queries/avg,symsup_codebook} \\
           exp/czech/eval/{posteriors,raw/framesymsup_avg}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.jobs.launch import Runner
from postkws.search.symbolic.every_frame import search_every_frame


def main() -> None:
    parser = cli.Parser(__doc__)
    add_max_hits_option(parser)
    parser.add_argument(
        "--min-score", type=cli.finite_float, default=0.5, help="of a hit; 1 is best"
    )
    parser.add_job_options()
    for name in ("queries_dir", "codebook_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    directories = args.queries_dir, args.codebook_dir, args.posteriors_dir, args.out_dir
    search_every_frame(*directories, args.min_score, max_hits(args), Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
