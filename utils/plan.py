#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print all that must be made for some systems, in order, one name a line.

Example: utils/plan.py "sdtw_bin_sto sdtw_avg_lin"
"""

from postkws import cli
from postkws.systems import plan


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("systems")
    print("\n".join(plan(parser.parse_args().systems.split())))


if __name__ == "__main__":
    cli.run(main)
