#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Gather an experiment's scores into results.json and RESULTS.md, and print the last set's.

Example: steps/report.py --sets "dev eval" --systems "sdtw_bin_sto" --tuned-on dev exp/czech
"""

from pathlib import Path

from postkws import cli
from postkws.report.results import write_results


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--sets", default="dev eval", help="the scored sets")
    parser.add_argument("--systems", required=True, help="the systems, in the order to show them")
    parser.add_argument("--tuned-on", default="", help="the set that fixed the thresholds")
    parser.add_argument("exp_dir", type=Path)
    args = parser.parse_args()
    print(write_results(args.exp_dir, args.sets.split(), args.systems.split(), args.tuned_on))


if __name__ == "__main__":
    cli.run(main)
