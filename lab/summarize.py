#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print the ATWV of scored hit lists, with the shares of occurrences found and of YES hits right.

Example: lab/summarize.py exp/{czech,librispeech,mboshi}/eval/best
"""

from pathlib import Path

from lab.benchmark.summary import summary_table
from postkws import cli
from postkws.report.tables import markdown
from postkws.scoring.score import read_metrics


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--share-of-first", type=cli.boolean, default="false", help="of its ATWV, too"
    )
    parser.add_argument("score_dirs", type=Path, nargs="+", help="outputs of steps/score.py")
    args = parser.parse_args()
    results = {str(directory): read_metrics(directory) for directory in args.score_dirs}
    print(markdown(summary_table(results, args.share_of_first)))


if __name__ == "__main__":
    cli.run(main)
