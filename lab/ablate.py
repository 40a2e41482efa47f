#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fit the calibration on dev without each kind of evidence, and print the loss in eval's ATWV.

Example: lab/ablate.py --other exp/czech/dev exp/librispeech_posteriors/{dev,eval}
"""

from pathlib import Path

from lab.training.ablation import LabelledSet, variants
from postkws import cli
from postkws.report.tables import Table, markdown
from postkws.scoring.bootstrap import describe_mean


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--other", type=Path, action="append", default=[], help="another corpus's dev"
    )
    parser.add_argument("dev_dir", type=Path)
    parser.add_argument("eval_dir", type=Path)
    args = parser.parse_args()
    dev, test, *others = map(LabelledSet, [args.dev_dir, args.eval_dir, *args.other])
    twvs = {title: test.twvs(model) for title, model in variants(dev, others)}
    full = next(iter(twvs.values()))
    rows = [[title, own.mean(), describe_mean(own - full, "+")] for title, own in twvs.items()]
    print(markdown(Table("", "", ["Calibration", "ATWV", "Change"], rows)))


if __name__ == "__main__":
    cli.run(main)
