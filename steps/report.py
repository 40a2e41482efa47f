#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Gather an experiment's scores into results.json and RESULTS.md, and print the last set's.

Example: steps/report.py --systems "L sdtw_bin_sto" exp/czech
"""

from pathlib import Path

from postkws import cli
from postkws.errors import InputError
from postkws.report.results import last_report, write_results


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--sets", help="the scored sets; as in the last report if not given")
    parser.add_argument("--systems", help="in the order to show them; likewise")
    parser.add_argument("--searched", default="", help="the set whose hits the page is to show")
    parser.add_argument("--tuned-on", help="for scores that have no record of their tuning")
    parser.add_argument("--quiet", type=cli.boolean, default="false", help="print nothing")
    parser.add_argument("exp_dir", type=Path)
    args = parser.parse_args()
    last = last_report(args.exp_dir)
    sets = last["sets"] if args.sets is None else args.sets.split()
    if not (systems := args.systems.split() if args.systems else last["systems"]):
        raise InputError(f"{args.exp_dir}: has no scored system; run stage 10 first")
    tuned_on = last["tuned_on"] if args.tuned_on is None else args.tuned_on
    printed = write_results(args.exp_dir, sets, systems, args.searched, tuned_on)
    if not args.quiet:
        print(printed)


if __name__ == "__main__":
    cli.run(main)
