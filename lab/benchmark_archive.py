#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print an index's size, query time and memory at 10, 100 and 1,000 hours, and time indexing.

It needs 8 GB in the scratch directory, and an experiment that was run from audio files.

Example: lab/benchmark_archive.py --language cs exp/czech exp/scratch
"""

import logging
import tempfile
from pathlib import Path

from lab.benchmark.archive import archive_tables
from lab.benchmark.indexing import indexing_table, lexicon_table, peak_table
from lab.benchmark.machine import install_peers, keep_to_one_core
from lab.benchmark.trial import Trial, link_recordings
from postkws import cli
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--language", default="", help="Whisper's code; if given, indexing is timed too"
    )
    parser.add_argument(
        "--hours", type=cli.positive_int, action="append", help="a size; repeatable"
    )
    parser.add_argument(
        "--varied-minutes", type=cli.positive_float, default=30.0, help="of altered copies"
    )
    parser.add_argument("--set", default="eval", help="that is searched")
    parser.add_argument("exp_dir", type=Path)
    parser.add_argument("scratch_dir", type=Path)
    args = parser.parse_args()
    logging.getLogger("postkws").setLevel(logging.WARNING)
    trial, hours = Trial(args.exp_dir, args.set), sorted(args.hours or (10, 100, 1000))
    args.scratch_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.scratch_dir) as scratch:
        for table in archive_tables(trial, args.exp_dir, hours, args.varied_minutes, Path(scratch)):
            print(markdown(table), end="\n\n", flush=True)
        if args.language:
            install_peers(["faster_whisper"], Path("utils/install.sh"))
            link_recordings(trial.utterances, folder := Path(scratch, "timed"))
            keep_to_one_core()
            print(markdown(indexing_table(args.exp_dir, folder, args.language, 30, 3)), end="\n\n")
            print(markdown(peak_table()), end="\n\n")
            print(markdown(lexicon_table(folder, (10_000, 200_000), 30)))


if __name__ == "__main__":
    cli.run(main)
