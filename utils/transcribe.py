#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Transcribe a set with Whisper, into a CTM that can be the set's lattice_hits.

Example: utils/transcribe.py --language cs data/czech/eval exp/czech/eval/whisper
"""

import importlib.util
import subprocess
import sys
from pathlib import Path

from postkws import cli
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER
from postkws.acoustic.transcribing.whisper import transcribe
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--language", required=True, help="as Whisper's code, such as en")
    parser.add_argument("--model", default=DEFAULT_ENCODER, help="or a faster-whisper folder")
    parser.add_job_options()
    for name in ("data_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    if not importlib.util.find_spec("faster_whisper"):
        subprocess.run([Path(sys.argv[0]).with_name("install.sh"), "benchmark"], check=True)
    transcribe(args.data_dir, args.out_dir, args.model, args.language, Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
