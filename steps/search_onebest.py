#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Find keywords in the best string of units, by lexical access.

Example: steps/search_onebest.py exp/czech/{queries/bin,access_costs} \\
           exp/czech/eval/{posteriors,unit_strings,raw/onebest}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.jobs.launch import Runner
from postkws.search.subword.onebest import OnebestOptions, search_onebest

INPUTS = ("queries", "costs", "posteriors", "strings")


def main() -> None:
    parser = cli.Parser(__doc__)
    default = OnebestOptions()
    parser.add_argument("--max-cost", type=cli.optional_float, help="for each unit of a keyword")
    parser.add_argument(
        "--max-overlap",
        type=cli.finite_float,
        default=default.max_overlap,
        help="the share of a hit that better ones may cover",
    )
    parser.add_argument(
        "--beam", type=cli.positive_float, default=default.beam, help="above a stretch's best hit"
    )
    parser.add_argument(
        "--ratio", type=cli.boolean, default="true", help="set costs against a unigram"
    )
    add_max_hits_option(parser)
    parser.add_job_options()
    for name in (*INPUTS, "out"):
        parser.add_argument(f"{name}_dir", type=Path)
    args = parser.parse_args()
    options = OnebestOptions(args.max_cost, args.max_overlap, args.beam, args.ratio, max_hits(args))
    directories = {name: getattr(args, f"{name}_dir") for name in INPUTS}
    search_onebest(directories, args.out_dir, options, Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
