#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print Tables 2 to 4 of Tejedor et al. (2008) with paired t-tests, and draw its DET curves.

Each experiment needs dev and eval scores of onebest, sublattice, hybrid and filler.
Example: utils/unit_tables.py exp/spanish_{monophone,triphone,monographeme,trigrapheme,units}
"""

from pathlib import Path

from postkws import cli
from postkws.report.unit_tables import write_unit_tables


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--data-root", type=Path, default="data", help="as in the recipe")
    parser.add_argument("exp_dirs", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    print(write_unit_tables(args.exp_dirs, args.data_root, args.out_dir))


if __name__ == "__main__":
    cli.run(main)
