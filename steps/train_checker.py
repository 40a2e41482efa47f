#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train the costs that check the filler spotter, on its hits and false alarms in a development set.

Example: steps/train_checker.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml exp/czech/{queries/bin,access_costs} \\
           exp/czech/{dev/{posteriors,unit_strings,raw/filler},checker}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.search.subword.hybrid import INPUTS
from postkws.tuning.checker import train_checker


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    for name in (*INPUTS, "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    directories = {name: getattr(args, name) for name in INPUTS}
    train_checker(directories, reference_files(args), args.out_dir)


if __name__ == "__main__":
    cli.run(main)
