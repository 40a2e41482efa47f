#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Write the tables of measured figures into the manual's pages, from their data file.

Example: lab/write_figures.py docs/figures.toml README.md docs/*.md
"""

from pathlib import Path

from lab.benchmark.figures import read_figures, with_figures
from postkws import cli


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("figures", type=Path)
    parser.add_argument("pages", type=Path, nargs="+", help="are changed in place")
    args = parser.parse_args()
    tables = read_figures(args.figures)
    for page in args.pages:
        page.write_text(with_figures(page.read_text(encoding="utf-8"), tables), encoding="utf-8")


if __name__ == "__main__":
    cli.run(main)
