#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Search a symbolic index by composition with queries and a confusion model.

Example: steps/search_symbolic.py exp/czech/{queries/bin,eval/{sym_index,posteriors,raw/sym_bin}}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.jobs.launch import Runner
from postkws.search.symbolic.search import SymbolicOptions, search_symbolic


def main() -> None:
    parser = cli.Parser(__doc__)
    default = SymbolicOptions()
    parser.add_argument(
        "--confusions", type=int, default=default.confusions, help="substitutes of each symbol"
    )
    add_max_hits_option(parser)
    parser.add_argument(
        "--min-score", type=cli.finite_float, default=default.min_score, help="of a hit; 1 is best"
    )
    parser.add_job_options()
    for name in ("queries_dir", "index_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    search_symbolic(
        args.queries_dir,
        args.index_dir,
        args.posteriors_dir,
        args.out_dir,
        SymbolicOptions(args.confusions, args.min_score, max_hits(args)),
        Runner(args.nj, args.cmd),
    )


if __name__ == "__main__":
    cli.run(main)
