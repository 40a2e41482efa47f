#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Write an experiment's HTML report, its tables as CSV and LaTeX, and its plots as PDF.

Example: steps/make_page.py data/czech exp/czech exp/czech/report
"""

from pathlib import Path

from postkws import cli
from postkws.report.html import write_report


def main() -> None:
    parser = cli.Parser(__doc__)
    for name in ("data_dir", "exp_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    write_report(args.data_dir, args.exp_dir, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
