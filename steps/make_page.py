#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Write an experiment's HTML report, its tables as CSV and LaTeX, and its plots as PDF.

Example: steps/make_page.py data/czech exp/czech exp/czech/report
"""

from pathlib import Path

from postkws import cli
from postkws.report.html import write_report
from postkws.report.results import summarize


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--summary", type=cli.boolean, default="false", help="end with a few lines")
    parser.add_argument("--plotted", default="", help="the systems of the curves")
    for name in ("data_dir", "exp_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    write_report(args.data_dir, args.exp_dir, args.out_dir, args.plotted.split())
    if args.summary:
        print(f"\n{summarize(args.data_dir, args.exp_dir)}")


if __name__ == "__main__":
    cli.run(main)
