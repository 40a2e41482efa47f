#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print what the scores of other systems would add to `best`, by cross-validation on dev.

Example: lab/try_evidence.py exp/czech/dev onebest sublattice hybrid filler
"""

from pathlib import Path

from lab.training.ablation import LabelledSet
from postkws import cli
from postkws.report.tables import Table, markdown
from postkws.scoring.bootstrap import describe_mean


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("dev_dir", type=Path)
    parser.add_argument("systems", nargs="+", help="which have run, as have L and best")
    args = parser.parse_args()
    dev = LabelledSet(args.dev_dir, args.systems)
    own = dev.evidence.names[: -len(args.systems)]
    choices = {"none": [], **{name: [name] for name in args.systems}, "all": args.systems}
    twvs = {title: dev.held_out_twvs([*own, *names]) for title, names in choices.items()}
    rows = [
        [title, one.mean(), describe_mean(one - twvs["none"], "+")] for title, one in twvs.items()
    ]
    print(markdown(Table("", "", ["Added", "ATWV", "Change"], rows)))


if __name__ == "__main__":
    cli.run(main)
