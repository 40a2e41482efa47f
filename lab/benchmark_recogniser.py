#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Measure an index of a CTC recogniser on a transcribed set, whose recordings it holds.

Example: lab/benchmark_recogniser.py --minutes 10 --hours 1000 exp/calls data/world/eval/en-calls
"""

import logging
import shutil
import tempfile
from pathlib import Path

from lab.benchmark.archive import size_table
from lab.benchmark.recogniser import accuracy_table, cost_table
from lab.benchmark.transcribed import read_transcribed
from postkws import cli
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--minutes", type=cli.positive_float, help="time the indexing of so many")
    parser.add_argument("--hours", type=cli.positive_int, help="time words in so many, generated")
    parser.add_argument("index", type=Path)
    parser.add_argument("source", type=Path, help="from local/world_prepare.py")
    args = parser.parse_args()
    logging.getLogger("postkws").setLevel(logging.ERROR)
    print(markdown(accuracy_table(args.index, args.source)), flush=True)
    with tempfile.TemporaryDirectory(dir=args.index.parent) as scratch:
        if args.minutes:
            table = cost_table(args.index, args.source, args.minutes, Path(scratch))
            print(markdown(table), flush=True)
        if args.hours:
            copy = shutil.copytree(args.index, Path(scratch, "index"))
            print(markdown(size_table(copy, read_transcribed(args.source).drawn(), [args.hours])))


if __name__ == "__main__":
    cli.run(main)
