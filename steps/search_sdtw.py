#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Search posteriorgrams for queries by subsequence DTW.

Example: steps/search_sdtw.py --nj 2 exp/czech/{queries/bin,eval/posteriors,eval/raw/sdtw_bin}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.hits import NO_LIMIT
from postkws.jobs.launch import Runner
from postkws.search.dtw.search import MODES, SdtwOptions, run_sdtw


def main() -> None:
    parser = cli.Parser(__doc__)
    default = SdtwOptions()
    parser.add_argument(
        "--min-score", type=cli.finite_float, default=default.min_score, help="of a hit; 1 is best"
    )
    add_max_hits_option(parser)
    parser.add_argument(
        "--keep-all", type=cli.boolean, default="false", help="hits over --min-score, however many"
    )
    parser.add_argument("--mode", choices=MODES, default=default.mode, help="see docs/search.md")
    parser.add_job_options()
    for name in ("queries_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    options = SdtwOptions(args.min_score, NO_LIMIT if args.keep_all else max_hits(args), args.mode)
    run_sdtw(
        args.queries_dir, args.posteriors_dir, args.out_dir, options, Runner(args.nj, args.cmd)
    )


if __name__ == "__main__":
    cli.run(main)
