#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Draw the DET curves of some scored systems into OUT_DIR/det.pdf.

Example: utils/plot_det.py --keywords oov exp/czech/eval/{L,L+PP_oov_paper} exp/czech/plots
"""

from pathlib import Path

from postkws import cli
from postkws.report.plots import det_pdf
from postkws.report.tables import publish_tables
from postkws.scoring.score import read_metrics


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--keywords", choices=("all", "iv", "oov"), default="all", help="to count")
    parser.add_argument("score_dirs", type=Path, nargs="+", help="outputs of steps/score.py")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    metrics = {directory.name: read_metrics(directory) for directory in args.score_dirs}
    publish_tables([], {"det": det_pdf(metrics, args.keywords)}, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
