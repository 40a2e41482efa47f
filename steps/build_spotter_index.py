#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Store the keyword-independent values that the word-odds search of `best` reads.

Example: steps/build_spotter_index.py data/czech/lang \\
           exp/czech/{unit_stats,eval/{posteriors,spotter_index}}
"""

from pathlib import Path

from postkws import cli
from postkws.jobs.launch import Runner
from postkws.search.word_odds.index import build_odds_index


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_job_options()
    for name in ("lang_dir", "stats_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    runner = Runner(args.nj, args.cmd)
    build_odds_index(args.lang_dir, args.stats_dir, args.posteriors_dir, args.out_dir, runner)


if __name__ == "__main__":
    cli.run(main)
