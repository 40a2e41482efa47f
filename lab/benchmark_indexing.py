#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Time `postkws index` against Whisper's transcription of the same audio, on one core, in one run.

Example: lab/benchmark_indexing.py --language cs exp/czech data/czech/source/audio
"""

import logging
from pathlib import Path

from lab.benchmark.indexing import indexing_table
from lab.benchmark.machine import install_peers, keep_to_one_core
from postkws import cli
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--language", required=True, help="as Whisper's code, such as en")
    parser.add_argument("--minutes", type=cli.positive_float, default=30.0, help="to index")
    parser.add_argument(
        "--peer-minutes", type=cli.positive_float, default=3.0, help="to transcribe"
    )
    parser.add_argument("model", type=Path, help="a model folder, or an experiment")
    parser.add_argument("folder", type=Path, help="of audio")
    args = parser.parse_args()
    install_peers(["faster_whisper"], Path("utils/install.sh"))
    keep_to_one_core()
    logging.getLogger("postkws").setLevel(logging.WARNING)
    print(
        markdown(
            indexing_table(args.model, args.folder, args.language, args.minutes, args.peer_minutes)
        )
    )


if __name__ == "__main__":
    cli.run(main)
