#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Search the word-odds index, and gather the evidence on each hit.

Example: steps/spot.py data/czech/{lang,keywords} exp/czech/{unit_stats,queries/bin} \\
           exp/czech/eval/{posteriors,spotter_index,raw/spotter}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.combine.word_odds import run_word_odds
from postkws.jobs.launch import Runner

INPUTS = ("lang", "keywords", "stats", "queries", "posteriors", "index")


def main() -> None:
    parser = cli.Parser(__doc__)
    add_max_hits_option(parser)
    parser.add_job_options()
    for name in (*INPUTS, "out"):
        parser.add_argument(f"{name}_dir", type=Path)
    args = parser.parse_args()
    directories = {name: getattr(args, f"{name}_dir") for name in INPUTS}
    run_word_odds(directories, args.out_dir, max_hits(args), Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
