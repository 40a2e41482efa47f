#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Measure `postkws train` and the universal model against the minutes that are transcribed.

Example: lab/measure_minutes.py --rules "bh:β gh:ɣ" exp/mboshi
"""

import logging
import tempfile
from pathlib import Path

from lab.benchmark.minutes import minutes_table
from lab.benchmark.trial import Trial
from postkws import cli
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--minutes",
        type=cli.finite_float,
        action="append",
        help="repeatable; 0, 2, 10 and 60 if not given",
    )
    parser.add_argument("--rules", default="", help="from letters to the IPA, for 0 minutes")
    parser.add_argument("--encoder", default="", help="as for postkws train")
    parser.add_argument("--set", default="eval", help="that is searched")
    parser.add_argument("exp_dir", type=Path, help="an experiment that was run from audio files")
    args = parser.parse_args()
    logging.getLogger("postkws").setLevel(logging.WARNING)
    trial, minutes = Trial(args.exp_dir, args.set), args.minutes or (0, 2, 10, 60)
    with tempfile.TemporaryDirectory(dir=args.exp_dir) as scratch:
        print(markdown(minutes_table(trial, minutes, args.rules, Path(scratch), args.encoder)))


if __name__ == "__main__":
    cli.run(main)
