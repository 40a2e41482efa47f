#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print each scored system's figure, and its gain over the first, with a 95% interval and p-value.

Example: utils/compare_systems.py --measure mtwv --keywords oov exp/czech/eval/{L,L+PP_oov_paper}
"""

from pathlib import Path

from postkws import cli
from postkws.report.comparisons import comparison_table
from postkws.report.tables import markdown
from postkws.scoring.comparing import MEASURES


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--measure", choices=MEASURES, default="atwv", help="see docs/scoring.md")
    parser.add_argument("--keywords", default="all", help="or iv, oov, or a category 'NAME: VALUE'")
    parser.add_argument("score_dirs", type=Path, nargs="+", help="outputs of steps/score.py")
    args = parser.parse_args()
    tests = [(one, args.score_dirs[0], args.measure, args.keywords) for one in args.score_dirs]
    print(markdown(comparison_table(tests)))


if __name__ == "__main__":
    cli.run(main)
