#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Take the best string of units from each lattice of units.

Example: steps/best_units.py exp/czech/eval/{unit_lattices,posteriors,unit_strings}
"""

from pathlib import Path

from postkws import cli
from postkws.search.subword.strings import store_best_strings


def main() -> None:
    parser = cli.Parser(__doc__)
    for name in ("lattices_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    store_best_strings(args.lattices_dir, args.posteriors_dir, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
