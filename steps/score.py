#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Score any kwslist.xml by NIST's rules, and write OUT_DIR/metrics.json.

Example: steps/score.py --ecf ecf.xml --kwlist kwlist.xml --rttm ref.rttm kwslist.xml exp/score
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.scoring.score import write_metrics


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument(
        "--check-decisions",
        type=cli.boolean,
        default="true",
        help="refuse, like NIST, a list in which some NO outscores some YES",
    )
    parser.add_argument("--segments", type=cli.optional_path, help="if its files are utterances")
    parser.add_argument("kwslist", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    write_metrics(
        args.kwslist, reference_files(args), args.out_dir, args.check_decisions, args.segments
    )


if __name__ == "__main__":
    cli.run(main)
