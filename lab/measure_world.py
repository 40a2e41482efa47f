#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Measure `postkws index universal` on transcribed sets, with no use of their transcripts.

Example: lab/measure_world.py data/world/eval/*
"""

import logging
import tempfile
from pathlib import Path

from lab.benchmark.world import world_table
from postkws import cli
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--encoder", default="", help="as for postkws index")
    parser.add_argument("--word-list", type=cli.boolean, default="true", help="false does without")
    parser.add_argument("sources", type=Path, nargs="+", help="from local/world_prepare.py")
    args = parser.parse_args()
    logging.getLogger("postkws").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        print(markdown(world_table(args.sources, Path(scratch), args.encoder, args.word_list)))


if __name__ == "__main__":
    cli.run(main)
